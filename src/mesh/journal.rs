//! Journals: the entities that have changed since some derived data was built.
//!
//! Whoever builds such data starts a journal under a name of its own. Both live in the catalog, so
//! a rollback or a restore takes them back together and they never disagree.

use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::Mesh;
use crate::error::{Error, Result};
use crate::handle::{EntityType, Range, Run};
use crate::storage::Catalog;

/// A journal's name to what it watches.
const WATCHES: u8 = b'W';
/// A journal's name to a column: a count and a spare word, then that many runs in any order.
const ENTRIES: u8 = b'J';

/// Kinds of change, which combine with `|`.
#[derive(Clone, Copy, Default, PartialEq, FromBytes, IntoBytes, Immutable)]
#[repr(transparent)]
pub(crate) struct Watch(u64);

impl Watch {
    /// Vertices that were moved.
    pub const POSITIONS: Self = Self(1);

    /// Entities of a type that were made or deleted, or whose connectivity changed.
    #[inline]
    pub const fn entities(entity_type: EntityType) -> Self {
        Self(1 << entity_type as u8)
    }

    /// The links of one collection whose slots changed, and the entities that those slots left.
    /// Collections whose numbers are 48 apart share a kind, and so hear of each other's changes.
    #[inline]
    pub const fn relations(collection: u64) -> Self {
        Self(1 << (16 + collection % 48))
    }

    /// [`entities`](Self::entities) for all edges, faces and solids.
    pub fn elements() -> Self {
        let types = EntityType::ALL.iter().filter(|entity_type| entity_type.is_element());
        types.fold(Self::default(), |all, &entity_type| all | Self::entities(entity_type))
    }
}

impl std::ops::BitOr for Watch {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

fn key(table: u8, name: &[u8]) -> Vec<u8> {
    [&[table], name].concat()
}

fn stored<'a>(catalog: &'a Catalog, name: &[u8]) -> Result<&'a [[u64; 2]]> {
    match stored_count(catalog, name)? {
        0 => Ok(&[]),
        count => catalog.read(catalog.column(&key(ENTRIES, name))?, 1..count.saturating_add(1)),
    }
}

fn stored_count(catalog: &Catalog, name: &[u8]) -> Result<usize> {
    let column = catalog.column(&key(ENTRIES, name))?;
    if catalog.len(column) == 0 { Ok(0) } else { catalog.value(column, 0) }
}

fn decode(runs: &[[u64; 2]]) -> Result<Range> {
    let runs = runs.iter().map(|&bits| Run::from_bits(bits));
    runs.collect::<Option<_>>().ok_or_else(|| Error::damaged("a journal is malformed"))
}

/// Adds to a journal at a cost in proportion to what is added. A full one drops its repeats.
fn append(catalog: &mut Catalog, name: &[u8], mut changed: Range) -> Result<()> {
    let column = catalog.column(&key(ENTRIES, name))?;
    let mut count = stored_count(catalog, name)?;
    if count.saturating_add(changed.runs().len()) >= catalog.len(column) / 16 {
        changed = &changed | &decode(stored(catalog, name)?)?;
        count = 0;
        catalog.grow(column, 16 * (2 * changed.runs().len()).max(8))?;
    }
    let runs: Vec<[u64; 2]> = changed.runs().iter().map(|run| run.to_bits()).collect();
    catalog.write(column, 1 + count, &runs)?;
    catalog.write(column, 0, &[count + runs.len()])
}

/// A transaction's changes that some journal watches, and that are not yet in the catalog.
#[derive(Default)]
pub(crate) struct Pending {
    watched: Watch,
    /// By the position of the bit of their kind.
    runs: Vec<Vec<Run>>,
}

impl Pending {
    pub(super) fn load(catalog: &Catalog) -> Result<Self> {
        let watched =
            watches(catalog)?.into_iter().fold(Watch::default(), |all, (_, watch)| all | watch);
        Ok(Self { watched, ..Self::default() })
    }

    #[inline]
    pub fn watches(&self, kind: Watch) -> bool {
        self.watched.0 & kind.0 != 0
    }

    /// `kind` is a single kind of change.
    #[inline]
    pub fn note(&mut self, kind: Watch, run: Run) {
        if self.watches(kind) {
            self.runs.resize_with(u64::BITS as usize, Vec::new);
            let runs = &mut self.runs[kind.0.trailing_zeros() as usize];
            match runs.last_mut() {
                Some(last) if last.to_bits()[1] == run.to_bits()[0] => {
                    *last = Run::new(last.first(), last.len() + run.len())
                }
                Some(last) if *last == run => {}
                _ => runs.push(run),
            }
        }
    }

    fn of(&self, watch: Watch) -> impl Iterator<Item = Run> {
        let kinds = self.runs.iter().enumerate().filter(move |(bit, _)| watch.0 >> bit & 1 == 1);
        kinds.flat_map(|(_, runs)| runs).copied()
    }

    pub(super) fn save(&mut self, catalog: &mut Catalog) -> Result<()> {
        if self.of(self.watched).next().is_some() {
            for (name, watch) in watches(catalog)? {
                let changed: Range = self.of(watch).collect();
                if !changed.is_empty() {
                    append(catalog, &name, changed)?;
                }
            }
            self.runs = Default::default();
        }
        Ok(())
    }
}

fn watches(catalog: &Catalog) -> Result<Vec<(Vec<u8>, Watch)>> {
    let decode =
        |(name, watch): (&[u8], &[u8])| Some((name.to_vec(), Watch::read_from_bytes(watch).ok()?));
    let all = catalog.scan(&[WATCHES])?.into_iter().map(decode).collect::<Option<_>>();
    all.ok_or_else(|| Error::damaged("a journal is malformed"))
}

impl Mesh {
    /// Starts a journal, or empties one.
    pub(crate) fn start_journal(&mut self, name: &[u8], watch: Watch) -> Result<()> {
        self.stop_journal(name)?;
        self.journals.watched = self.journals.watched | watch;
        self.catalog.put(&key(WATCHES, name), &watch)
    }

    pub(crate) fn stop_journal(&mut self, name: &[u8]) -> Result<()> {
        self.journals.save(&mut self.catalog)?;
        [WATCHES, ENTRIES].into_iter().try_for_each(|table| self.catalog.delete(&key(table, name)))
    }

    /// The handles in a journal, live or not, or `None` if there is no such journal.
    pub(crate) fn journal(&self, name: &[u8]) -> Result<Option<Range>> {
        let Some(watch) = self.catalog.get_record(&key(WATCHES, name))? else { return Ok(None) };
        Ok(Some(&decode(stored(&self.catalog, name)?)? | &self.journals.of(watch).collect()))
    }

    /// Whether a journal exists and is empty, in constant time.
    pub(crate) fn journal_is_clean(&self, name: &[u8]) -> Result<bool> {
        let Some(watch) = self.catalog.get_record(&key(WATCHES, name))? else { return Ok(false) };
        Ok(self.journals.of(watch).next().is_none() && stored_count(&self.catalog, name)? == 0)
    }
}
