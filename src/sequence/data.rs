//! A block of handles of one type and layout.
//!
//! Of its `capacity` handles the first `used` have been given out, and `holes` of those have since
//! been deleted. A block always has a live entity, and its last used handle is live.

use std::ops::Range;
use std::sync::OnceLock;

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::array::ArrayId;
use super::flags::{self, Flags};
use super::{EntitySequence, Lattice};
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Run};
use crate::storage::{Catalog, ColumnId};
use crate::topology::MAX_WIDTH;

pub(super) const TABLE: u8 = b'B';

/// What entities must have in common to share a block.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    FromBytes,
    IntoBytes,
    Immutable,
    KnownLayout,
)]
#[repr(C)]
pub(crate) struct Layout {
    /// For elements, [`SIDE`](Self::SIDE) or zero. For links, their collection.
    pub class: u64,
    /// Nodes of an element, faces of a polyhedron or slots of a link.
    pub width: u32,
    /// The size of each of those, 4 or 8, or zero where none are stored.
    pub index_bytes: u32,
}

impl Layout {
    /// Faces and edges that exist only to bound other elements.
    pub const SIDE: u64 = 1;
}

#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Record {
    capacity: u64,
    used: u64,
    holes: u64,
    layout: Layout,
}

pub(crate) struct SequenceData {
    entity_type: EntityType,
    start: u64,
    record: Record,
    lattice: Option<Box<Lattice>>,
    /// The built-in columns, once opened.
    pub(super) columns: [OnceLock<ColumnId>; 4],
    /// No hole comes before this row.
    first_hole: usize,
    unsaved: bool,
}

impl SequenceData {
    pub(super) fn new(
        first: Handle,
        capacity: u64,
        layout: Layout,
        lattice: Option<Lattice>,
    ) -> Self {
        Self {
            entity_type: first.entity_type(),
            start: first.index(),
            record: Record { capacity, used: 0, holes: 0, layout },
            lattice: lattice.map(Box::new),
            columns: Default::default(),
            first_hole: 0,
            unsaved: true,
        }
    }

    /// `key` is the block's key without the table's byte.
    pub(super) fn decode(key: &[u8], value: &[u8]) -> Result<Self> {
        let decode = || {
            let (&code, start) = key.split_first()?;
            let first = Handle::new(
                EntityType::from_code(code)?,
                u64::from_be_bytes(start.try_into().ok()?),
            );
            let (record, rest) = Record::read_from_prefix(value).ok()?;
            let lattice =
                if rest.is_empty() { None } else { Some(Lattice::read_from_bytes(rest).ok()?) };
            let block =
                Self { record, unsaved: false, ..Self::new(first, 0, record.layout, lattice) };
            block.is_valid().then_some(block)
        };
        decode().ok_or_else(|| Error::damaged("the record of a block of entities is malformed"))
    }

    fn is_valid(&self) -> bool {
        let Record { capacity, used, holes, layout } = self.record;
        let width = layout.width as usize;
        let layout_fits = match (self.entity_type, self.lattice()) {
            (_, Some(lattice)) if !lattice.is_valid() => false,
            (EntityType::Vertex, Some(lattice)) => capacity == lattice.vertex_count(),
            (shape, Some(lattice)) => {
                (shape, capacity, Some(width))
                    == (lattice.cell_type(), lattice.cell_count(), shape.corner_count())
            }
            (EntityType::Polyhedron, None) => {
                self.entity_type.accepts_width(width) && layout.index_bytes == 8
            }
            (shape, None) if shape.is_element() => {
                shape.accepts_width(width) && [4, 8].contains(&layout.index_bytes)
            }
            _ => width <= MAX_WIDTH,
        };
        let class_is_known = !self.entity_type.is_element() || layout.class <= Layout::SIDE;
        layout_fits
            && class_is_known
            && holes < used
            && used <= capacity
            && capacity <= Handle::INDEX_LIMIT - self.start
    }

    #[inline]
    pub(super) fn key_in(&self, table: u8) -> [u8; 10] {
        let mut key = [table, self.entity_type as u8, 0, 0, 0, 0, 0, 0, 0, 0];
        key[2..].copy_from_slice(&self.start.to_be_bytes());
        key
    }

    pub(super) fn save(&mut self, catalog: &mut Catalog) -> Result<()> {
        if std::mem::take(&mut self.unsaved) {
            let lattice = self.lattice().map_or(&[][..], IntoBytes::as_bytes);
            catalog.put(&self.key_in(TABLE), &[self.record.as_bytes(), lattice].concat()[..])?;
        }
        Ok(())
    }

    #[inline]
    pub fn entity_type(&self) -> EntityType {
        self.entity_type
    }

    /// The index of the first handle.
    #[inline]
    pub fn start(&self) -> u64 {
        self.start
    }

    #[inline]
    pub fn capacity(&self) -> usize {
        self.record.capacity as usize
    }

    #[inline]
    pub fn used(&self) -> usize {
        self.record.used as usize
    }

    #[inline]
    pub fn hole_count(&self) -> usize {
        self.record.holes as usize
    }

    #[inline]
    pub fn layout(&self) -> Layout {
        self.record.layout
    }

    /// The box whose arithmetic gives this block's coordinates or connectivity.
    #[inline]
    pub fn lattice(&self) -> Option<&Lattice> {
        self.lattice.as_deref()
    }

    /// The used handles, holes included.
    #[inline]
    pub fn handles(&self) -> Run {
        self.handles_of(0..self.used())
    }

    #[inline]
    pub fn handles_of(&self, rows: Range<usize>) -> Run {
        Run::of(self.entity_type, self.start + rows.start as u64..self.start + rows.end as u64)
    }

    /// The rows of handles that lie in this block.
    #[inline]
    pub fn rows_of(&self, handles: Run) -> Range<usize> {
        let Range { start, end } = handles.indices();
        (start - self.start) as usize..(end - self.start) as usize
    }

    #[inline]
    fn holes_column(&self, catalog: &Catalog) -> Result<ColumnId> {
        self.own_column(catalog, ArrayId::HOLES)
    }

    pub fn holes<'a>(&self, catalog: &'a Catalog) -> Result<Flags<'a>> {
        if self.hole_count() == 0 {
            Ok(Flags::default())
        } else {
            Flags::read(catalog, self.holes_column(catalog)?)
        }
    }

    #[inline]
    pub fn is_hole(&self, catalog: &Catalog, row: usize) -> Result<bool> {
        Ok(self.hole_count() > 0 && flags::get(catalog, self.holes_column(catalog)?, row)?)
    }

    pub fn sequences<'a>(
        &'a self,
        catalog: &'a Catalog,
    ) -> Result<impl Iterator<Item = EntitySequence> + 'a> {
        Ok(self.holes(catalog)?.runs(0..self.used(), false).map(|rows| self.handles_of(rows)))
    }

    /// Whether a new entity could go here.
    #[inline]
    pub(super) fn has_room(&self) -> bool {
        self.lattice.is_none() && (self.hole_count() > 0 || self.used() < self.capacity())
    }

    /// Gives out the first run of holes that is at least `least` long, up to `most` of it.
    pub(super) fn take_holes(
        &mut self,
        catalog: &mut Catalog,
        least: usize,
        most: usize,
    ) -> Result<Option<Run>> {
        if self.hole_count() < least {
            return Ok(None);
        }
        let holes = self.holes(catalog)?;
        let found = if least == 1 {
            // Looking no further than needed keeps refilling a long hole linear.
            let first = holes.first(self.first_hole..self.used());
            holes.runs(first..self.used().min(first.saturating_add(most)), true).next()
        } else {
            holes.runs(self.first_hole..self.used(), true).find(|rows| rows.len() >= least)
        };
        let Some(found) = found else { return Ok(None) };
        let rows = found.start..found.start + found.len().min(most);
        flags::set(catalog, self.holes_column(catalog)?, rows.clone(), false)?;
        if least == 1 {
            self.first_hole = rows.end;
        }
        self.record.holes = self.record.holes.saturating_sub(rows.len() as u64);
        self.unsaved = true;
        Ok(Some(self.handles_of(rows)))
    }

    /// Gives out the next `count` handles that have never been used, if there are that many.
    #[inline]
    pub(super) fn take_unused(&mut self, count: usize) -> Option<Run> {
        (count <= self.capacity() - self.used()).then(|| {
            let handles = self.handles_of(self.used()..self.used() + count);
            self.record.used += count as u64;
            // A store here would stall the next call, which loads this byte with its neighbours.
            if !self.unsaved {
                self.unsaved = true;
            }
            handles
        })
    }

    pub(super) fn grow(&mut self, catalog: &mut Catalog, capacity: usize) -> Result<()> {
        self.grow_arrays(catalog, capacity)?;
        (self.record.capacity, self.unsaved) = (capacity as u64, true);
        Ok(())
    }

    pub(super) fn set_layout(&mut self, layout: Layout) {
        (self.record.layout, self.unsaved) = (layout, true);
    }

    /// Frees live rows, in ascending order. Says whether any entity is left.
    pub(super) fn release(&mut self, catalog: &mut Catalog, rows: &[Range<usize>]) -> Result<bool> {
        let count: usize = rows.iter().map(Range::len).sum();
        if count + self.hole_count() >= self.used() {
            self.delete_arrays(catalog)?;
            catalog.delete(&self.key_in(TABLE))?;
            return Ok(false);
        }
        self.clear_arrays(catalog, rows)?;
        let column = self.holes_column(catalog)?;
        rows.iter().try_for_each(|rows| flags::set(catalog, column, rows.clone(), true))?;
        self.record.holes += count as u64;
        self.first_hole = self.first_hole.min(rows.first().map_or(0, |rows| rows.start));
        self.unsaved = true;
        if let Some(last) = rows.last().filter(|rows| rows.end == self.used()) {
            let holes = self.holes(catalog)?;
            let used = (0..last.start).rfind(|&row| !holes.get(row)).map_or(0, |row| row + 1);
            flags::set(catalog, column, used..last.end, false)?;
            self.record.holes = self.record.holes.saturating_sub((last.end - used) as u64);
            self.record.used = used as u64;
        }
        Ok(true)
    }
}
