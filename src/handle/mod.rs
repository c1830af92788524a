//! Handles and sets of handles. No I/O.
//!
//! A handle is a type in the top 8 bits and an index within that type below, so sorted handles
//! group by type and by dimension.

mod balance;
mod range;
mod run;

use std::fmt;
use std::num::NonZeroU64;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

pub(crate) use balance::Balance;
pub use range::Range;
pub use run::{Handles, Run};

const TYPE_SHIFT: u32 = 56;

/// What an entity is. The numbers are part of the file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(u8)]
#[non_exhaustive]
pub enum EntityType {
    /// A point with coordinates.
    Vertex = 1,
    /// A line segment.
    Edge,
    /// A triangle.
    Tri,
    /// A quadrilateral.
    Quad,
    /// A face with any number of corners.
    Polygon,
    /// A tetrahedron.
    Tet,
    /// A pyramid on a quadrilateral base.
    Pyramid,
    /// A triangular prism, or wedge.
    Prism,
    /// A hexahedron with one face collapsed, which leaves seven corners.
    Knife,
    /// A hexahedron.
    Hex,
    /// A solid that lists its faces.
    Polyhedron,
    /// A set of other entities.
    Set,
    /// A relation between other entities.
    Link,
    /// Material data shared by elements.
    Property,
}

impl EntityType {
    /// Every type, in handle order.
    pub const ALL: &[Self] = &[
        Self::Vertex,
        Self::Edge,
        Self::Tri,
        Self::Quad,
        Self::Polygon,
        Self::Tet,
        Self::Pyramid,
        Self::Prism,
        Self::Knife,
        Self::Hex,
        Self::Polyhedron,
        Self::Set,
        Self::Link,
        Self::Property,
    ];

    #[inline]
    pub(crate) fn from_code(code: u8) -> Option<Self> {
        Self::ALL.get(usize::from(code).wrapping_sub(1)).copied()
    }

    /// The position in [`ALL`](Self::ALL).
    #[inline]
    pub(crate) const fn ordinal(self) -> usize {
        self as usize - 1
    }

    /// The lower-case name, such as `"tet"`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Vertex => "vertex",
            Self::Edge => "edge",
            Self::Tri => "tri",
            Self::Quad => "quad",
            Self::Polygon => "polygon",
            Self::Tet => "tet",
            Self::Pyramid => "pyramid",
            Self::Prism => "prism",
            Self::Knife => "knife",
            Self::Hex => "hex",
            Self::Polyhedron => "polyhedron",
            Self::Set => "set",
            Self::Link => "link",
            Self::Property => "property",
        }
    }
}

impl fmt::Display for EntityType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The name of an entity, which stays the same across commits, checkpoints and compaction.
///
/// A vertex's [`index`](Self::index) is its position in the coordinate slices, and is what
/// connectivity holds. `Option<Handle>` takes 8 bytes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(transparent)]
pub struct Handle(NonZeroU64);

impl Handle {
    /// One past the largest index that an entity can have.
    pub const INDEX_LIMIT: u64 = 1 << 48;

    /// The handle of a type and an index. An index past the limit gives a handle that names no
    /// entity in any mesh.
    #[inline]
    pub const fn new(entity_type: EntityType, index: u64) -> Self {
        let index = if index < Self::INDEX_LIMIT { index } else { Self::INDEX_LIMIT };
        Self::from_valid_bits((entity_type as u64) << TYPE_SHIFT | index)
    }

    /// The handle of the vertex at `index`.
    #[inline]
    pub const fn vertex(index: u64) -> Self {
        Self::new(EntityType::Vertex, index)
    }

    /// The handle with these bits, if they are those of a handle.
    #[inline]
    pub fn from_bits(bits: u64) -> Option<Self> {
        // With the top two bytes swapped, one comparison tests both the type and the index.
        let code = ((bits >> 48) as u16).swap_bytes();
        let handle = Self(NonZeroU64::new(bits)?);
        if usize::from(code).wrapping_sub(1) >= EntityType::ALL.len() {
            crate::hint::cold_path();
            return None;
        }
        Some(handle)
    }

    /// As [`new`](Self::new), with the index cut to its low bits, so that a loop can be vector code.
    #[inline]
    pub(crate) fn wrapping(entity_type: EntityType, index: u64) -> Self {
        Self(Self::new(entity_type, 0).0 | (index % Self::INDEX_LIMIT))
    }

    #[inline]
    const fn from_valid_bits(bits: u64) -> Self {
        match NonZeroU64::new(bits) {
            Some(bits) => Self(bits),
            None => Self(NonZeroU64::MAX),
        }
    }

    /// The handle as a number, as C and Python see it.
    #[inline]
    pub const fn to_bits(self) -> u64 {
        self.0.get()
    }

    /// What the entity is.
    #[inline]
    pub fn entity_type(self) -> EntityType {
        let code = (self.to_bits() >> TYPE_SHIFT) as u8;
        EntityType::from_code(code).unwrap_or(EntityType::Vertex)
    }

    /// The zero-based index within the type.
    #[inline]
    pub const fn index(self) -> u64 {
        self.to_bits() & ((1 << TYPE_SHIFT) - 1)
    }
}

impl fmt::Display for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.entity_type(), self.index())
    }
}

impl fmt::Debug for Handle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A stored handle, or nothing. Deleting an entity empties every stored reference to it.
#[derive(
    Clone, Copy, Default, PartialEq, Eq, Hash, FromBytes, IntoBytes, Immutable, KnownLayout,
)]
#[repr(transparent)]
pub struct Reference(u64);

impl Reference {
    /// The reference to nothing.
    pub const NONE: Self = Self(0);

    /// The entity referred to.
    #[inline]
    pub fn get(self) -> Option<Handle> {
        Handle::from_bits(self.0)
    }

    /// The bits of the handle, or zero.
    #[inline]
    pub(crate) fn to_bits(self) -> u64 {
        self.0
    }
}

impl From<Handle> for Reference {
    #[inline]
    fn from(handle: Handle) -> Self {
        Self(handle.to_bits())
    }
}

impl From<Option<Handle>> for Reference {
    #[inline]
    fn from(handle: Option<Handle>) -> Self {
        handle.map_or(Self::NONE, Self::from)
    }
}

impl fmt::Debug for Reference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}
