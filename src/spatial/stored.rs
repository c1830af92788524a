//! Indexes in the store: their names, what they were built over, and whether that has changed.

use std::fmt;

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::cells::has_higher_order;
use super::column::{Column, malformed};
use crate::error::{Error, ErrorKind, Result};
use crate::handle::{EntityType, Range};
use crate::mesh::journal::Watch;
use crate::mesh::{Mesh, Transaction};
use crate::storage::check_name;
use crate::topology::measure::Point;

/// The name of the trees over the whole mesh, which `meshstore index` builds and a
/// [`Probe`](super::Probe) looks for.
pub const DEFAULT: &str = "default";

const TABLE: u8 = b'X';
const HEADER: u8 = b'H';
const SELECTION: u8 = b'S';
/// The keys of an index's own columns.
const COLUMNS: [u8; 2] = *b"01";

/// What an index is. Each kind has names of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum IndexKind {
    /// A [`PointTree`](super::PointTree).
    Points,
    /// An [`ElementTree`](super::ElementTree).
    Elements,
    /// [`Bins`](super::Bins).
    Bins,
}

impl IndexKind {
    const ALL: [Self; 3] = [Self::Points, Self::Elements, Self::Bins];

    fn key(self, part: u8, name: &str) -> Vec<u8> {
        [&[TABLE, self as u8, part], name.as_bytes()].concat()
    }

    /// What an index holds when it is given no selection.
    pub(super) fn everything(self, mesh: &Mesh) -> Result<Range> {
        if self == Self::Elements { mesh.cells() } else { mesh.entities(EntityType::Vertex) }
    }

    fn watch(self) -> Watch {
        let vertices = Watch::entities(EntityType::Vertex);
        Watch::POSITIONS | if self == Self::Elements { Watch::elements() } else { vertices }
    }

    /// Stores an index, in place of any of that name. `make` gets what to build it over.
    pub(super) fn store<A: IntoBytes + Immutable, B: IntoBytes + Immutable>(
        self,
        tx: &mut Transaction,
        name: &str,
        selection: Option<&Range>,
        make: impl FnOnce(&Mesh, &Range) -> Result<(Header, Vec<A>, Vec<B>)>,
    ) -> Result<()> {
        check_name("spatial index", name)?;
        let entities = selection.map_or_else(|| self.everything(tx), |given| Ok(given.clone()))?;
        let (header, first, second) = make(tx, &entities)?;
        let header = Header { is_whole: selection.is_none().into(), ..header };
        tx.apply(|mesh| {
            mesh.catalog.put(&self.key(HEADER, name), &header)?;
            mesh.catalog.put(&self.key(SELECTION, name), entities.as_bits())?;
            mesh.catalog.put(&self.key(COLUMNS[0], name), &first[..])?;
            mesh.catalog.put(&self.key(COLUMNS[1], name), &second[..])?;
            mesh.start_journal(&self.key(HEADER, name), self.watch())
        })
    }

    /// A stored index that is current.
    pub(super) fn open(self, mesh: &Mesh, name: &str) -> Result<StoredIndex> {
        let cure = "build it, or run `meshstore index`";
        match StoredIndex::find(mesh, self, name)? {
            Some(index) if index.is_current => Ok(index),
            Some(_) => {
                let cause = format!("the {self} {name:?} is out of date, as the mesh has changed");
                Err(Error::new(ErrorKind::Stale, cause)
                    .with_remedy("call `spatial::update_indexes`, or run `meshstore index`"))
            }
            None => {
                let error = Error::unknown(&self.to_string(), name, self.names(mesh)?);
                Err(if error.remedy().is_none() { error.with_remedy(cure) } else { error })
            }
        }
    }

    /// Whether the [`DEFAULT`] index of this kind is current, and is over everything.
    pub(super) fn covers(self, mesh: &Mesh) -> Result<bool> {
        let index = StoredIndex::find(mesh, self, DEFAULT)?;
        Ok(index
            .is_some_and(|it| it.is_current && it.header.is_whole != 0 && !it.ignores_curves(mesh)))
    }

    fn names(self, mesh: &Mesh) -> Result<Vec<&str>> {
        let prefix = self.key(HEADER, "");
        let keys = mesh.catalog.keys(&prefix)?.into_iter();
        keys.map(|key| str::from_utf8(&key[prefix.len()..]).map_err(|_| malformed())).collect()
    }
}

impl fmt::Display for IndexKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Points => "point tree",
            Self::Elements => "element tree",
            Self::Bins => "bin grid",
        })
    }
}

#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Header {
    pub count: usize,
    /// 1 if the index is over everything, so that new entities make it stale.
    pub is_whole: u64,
    /// The highest dimension in an element tree.
    pub dimension: u64,
    /// What an element tree's boxes are measured from.
    pub origin: Point,
    /// The cut-off of bins. In an element tree, 1 if its boxes allow for curved elements.
    pub cutoff: f64,
}

/// The description of an index in the store.
#[derive(Clone, Debug)]
pub struct StoredIndex {
    kind: IndexKind,
    name: String,
    pub(super) header: Header,
    is_current: bool,
}

impl StoredIndex {
    /// All stored indexes, by kind and then by name.
    pub fn list(mesh: &Mesh) -> Result<Vec<Self>> {
        let mut all = Vec::new();
        for kind in IndexKind::ALL {
            for name in kind.names(mesh)? {
                all.extend(Self::find(mesh, kind, name)?);
            }
        }
        Ok(all)
    }

    /// The index of a kind and a name, if there is one.
    pub fn find(mesh: &Mesh, kind: IndexKind, name: &str) -> Result<Option<Self>> {
        let Some(header) = mesh.catalog.get_record(&kind.key(HEADER, name))? else {
            return Ok(None);
        };
        let mut index = Self { kind, name: name.to_owned(), header, is_current: false };
        index.is_current = index.is_untouched(mesh)?;
        Ok(Some(index))
    }

    /// What the index is.
    pub fn kind(&self) -> IndexKind {
        self.kind
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of entities that it was built over.
    pub fn count(&self) -> u64 {
        self.header.count as u64
    }

    /// Whether it matched the mesh when this description was read.
    pub fn is_current(&self) -> bool {
        self.is_current
    }

    /// Takes the index out of the store.
    pub fn delete(&self, tx: &mut Transaction) -> Result<()> {
        tx.apply(|mesh| {
            mesh.stop_journal(&self.key(HEADER))?;
            let mut parts = [HEADER, SELECTION].into_iter().chain(COLUMNS);
            parts.try_for_each(|part| mesh.catalog.delete(&self.key(part)))
        })
    }

    fn key(&self, part: u8) -> Vec<u8> {
        self.kind.key(part, &self.name)
    }

    /// Whether this is an element tree whose boxes may be too small, as they go by corners alone.
    pub(super) fn ignores_curves(&self, mesh: &Mesh) -> bool {
        self.kind == IndexKind::Elements && self.header.cutoff == 0.0 && has_higher_order(mesh)
    }

    pub(super) fn cutoff(&self) -> f64 {
        self.header.cutoff
    }

    /// The first or second column, which must have `len` values.
    pub(super) fn column<'a, T: FromBytes + Immutable>(
        &self,
        mesh: &'a Mesh,
        which: usize,
        len: usize,
    ) -> Result<Column<'a, T>> {
        Column::open(&mesh.catalog, &self.key(COLUMNS[which]), len)
    }

    fn selection(&self, mesh: &Mesh) -> Result<Range> {
        let mut selection = Range::new();
        selection
            .append_bits(mesh.catalog.get_slice(&self.key(SELECTION))?)
            .ok_or_else(malformed)?;
        Ok(selection)
    }

    /// The handles of the selection that are in use, or `None` for an index of everything.
    pub(super) fn surviving_selection(&self, mesh: &Mesh) -> Result<Option<Range>> {
        let live = || mesh.entities_where(|block| block.entity_type().dimension().is_some());
        (self.header.is_whole == 0).then(|| Ok(&self.selection(mesh)? & &live()?)).transpose()
    }

    /// Whether no change since the build bears on the index.
    fn is_untouched(&self, mesh: &Mesh) -> Result<bool> {
        if mesh.journal_is_clean(&self.key(HEADER))? {
            return Ok(true);
        }
        let Some(changed) = mesh.journal(&self.key(HEADER))? else { return Ok(false) };
        let touches = |entities: Range| !(&changed & &entities).is_empty();
        // Which elements a moved vertex or a changed face belongs to is not known here, so any counts.
        let moved = !changed.of_type(EntityType::Vertex).is_empty();
        let reshaped = !changed.of_dimension(2).is_empty()
            && !self.selection(mesh)?.of_type(EntityType::Polyhedron).is_empty();
        let stale = (self.kind == IndexKind::Elements && (moved || reshaped))
            || touches(self.selection(mesh)?)
            || (self.header.is_whole != 0 && touches(self.kind.everything(mesh)?));
        Ok(!stale)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::spatial::{ElementTree, update_indexes};
    use crate::{Handle, Store};

    #[test]
    fn a_tree_that_went_by_corners_still_opens_and_finds_what_lies_under_a_bulge() -> Result<()> {
        let folder = tempfile::tempdir().unwrap();
        let store = Store::create(folder.path().join("old.mstore"))?;
        let mut tx = store.transaction()?;
        tx.add_vertices([&[0., 1., 0., 0.5, 0.5, 0.], &[0., 0., 1., 0., 0.5, 0.5], &[0.; 6]])?;
        tx.add_elements(EntityType::Tri, 6, &[0_u32, 1, 2, 3, 4, 5])?;
        ElementTree::build(&mut tx, DEFAULT, None)?;
        // What the first release stored for the curved triangle.
        let kind = IndexKind::Elements;
        let header = Header { cutoff: 0.0, ..kind.open(&tx, DEFAULT)?.header };
        tx.set_position(Handle::vertex(3), [0.5, -0.2, 0.0])?;
        tx.apply(|mesh| {
            mesh.catalog.put(&kind.key(HEADER, DEFAULT), &header)?;
            mesh.start_journal(&kind.key(HEADER, DEFAULT), kind.watch())
        })?;
        for is_renewed in [false, true] {
            assert_eq!(kind.covers(&tx)?, is_renewed);
            assert!(ElementTree::open(&tx, DEFAULT)?.locate([0.5, -0.1, 0.0])?.is_some());
            update_indexes(&mut tx)?;
        }
        Ok(())
    }
}
