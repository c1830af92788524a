//! The user's own ids for entities, and the stored index that finds an entity by its id.
//!
//! A block stores each id as its distance from `base + row`, so consecutive ids take no space. The
//! index of a type is a few sorted levels of runs, each eight times the size of the one before.
//! Entries are only ever added, and a lookup checks what it finds against the stored id.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::{Mesh, Transaction};
use crate::error::{Error, ErrorKind, Result};
use crate::handle::{EntityType, Handle, Range, Run};
use crate::sequence::flags::{self, Flags};
use crate::sequence::{Array, ArrayId, Part, SequenceData};
use crate::storage::reserved;

const DISTANCES: Array<'static> = Array::plain(ArrayId::IDS, size_of::<i64>());
const INDEX: u8 = b'I';
const FIRST_LEVEL: usize = 32;
/// What outgrows these levels is stored in parts that are never merged, which bounds the memory.
const LEVELS: u8 = 6;
const PIECE: u64 = 1 << 20;
const LONGEST_RUN: u32 = 4096;

/// Consecutive ids of consecutive entities.
#[derive(
    Clone, Copy, PartialEq, Eq, PartialOrd, Ord, FromBytes, IntoBytes, Immutable, KnownLayout,
)]
#[repr(C)]
struct Entry {
    id: i64,
    index: u64,
    count: u32,
    /// How many ids from `id` on this entry or any before it covers.
    reach: u32,
}

/// The ids that entities had in their file or were given. Ids need not be unique.
#[derive(Clone, Copy, Debug)]
pub struct Ids<'a>(&'a Mesh);

/// Edits to ids.
#[derive(Debug)]
pub struct IdsMut<'a>(&'a mut Transaction);

impl Transaction {
    /// Gives entities ids.
    pub fn ids_mut(&mut self) -> IdsMut<'_> {
        IdsMut(self)
    }
}

impl Mesh {
    /// The user's own ids.
    pub fn ids(&self) -> Ids<'_> {
        Ids(self)
    }

    fn id_base(&self, block: &SequenceData) -> Result<Option<i64>> {
        let column = block.column(&self.catalog, ArrayId::IDS, Part::Extra)?;
        (self.catalog.len(column) > 0).then(|| self.catalog.value(column, 0)).transpose()
    }

    /// The ids of rows, with arbitrary values for those that have none.
    fn ids_of_rows(
        &self,
        block: &SequenceData,
        rows: std::ops::Range<usize>,
    ) -> Result<impl Iterator<Item = i64>> {
        let column = block.column(&self.catalog, ArrayId::IDS, Part::Rows)?;
        let distances: &[i64] = if self.catalog.len(column) == 0 {
            &[]
        } else {
            self.catalog.read(column, rows.clone())?
        };
        let first = self.id_base(block)?.unwrap_or(0).wrapping_add(rows.start as i64);
        Ok((0..rows.len()).map(move |at| {
            first.wrapping_add(at as i64).wrapping_add(distances.get(at).copied().unwrap_or(0))
        }))
    }

    /// Gives ids to live entities of one block, and adds their runs to `entries`.
    fn write_ids(&mut self, entities: Run, ids: &[i64], entries: &mut Vec<Entry>) -> Result<()> {
        let (block, rows) = self.sequences.rows(entities)?;
        let known = self.id_base(block)?;
        let base = known.unwrap_or(ids.first().map_or(0, |id| id.wrapping_sub(rows.start as i64)));
        let catalog = &mut self.catalog;
        if known.is_none() {
            catalog.put(&block.key(ArrayId::IDS, Part::Extra), &base)?;
        }
        let distances = || {
            ids.iter()
                .zip(rows.clone())
                .map(|(id, row)| id.wrapping_sub(base).wrapping_sub(row as i64))
        };
        if catalog.len(block.column(catalog, ArrayId::IDS, Part::Rows)?) > 0
            || distances().any(|distance| distance != 0)
        {
            let column = block.column_to_write(catalog, &DISTANCES, rows.clone())?;
            catalog.write(column, rows.start, &Vec::from_iter(distances()))?;
        }
        flags::set(catalog, block.column(catalog, ArrayId::IDS, Part::Presence)?, rows, true)?;
        self.index_ids(entities, ids, entries)
    }

    /// Adds the runs of `ids` to `entries`, which move to the index once they are many.
    fn index_ids(&mut self, entities: Run, ids: &[i64], entries: &mut Vec<Entry>) -> Result<()> {
        let mut index = entities.first().index();
        let runs = ids.chunk_by(|a, b| a.checked_add(1) == Some(*b));
        for run in runs.flat_map(|run| run.chunks(LONGEST_RUN as usize)) {
            entries.push(Entry { id: run[0], index, count: run.len() as u32, reach: 0 });
            index += run.len() as u64;
        }
        if entries.len() as u64 >= PIECE {
            self.store_entries(entities.entity_type(), std::mem::take(entries))?;
        }
        Ok(())
    }

    /// Merges entries into the first level that has room for them, and says which that is.
    fn store_entries(&mut self, entity_type: EntityType, mut entries: Vec<Entry>) -> Result<u8> {
        let mut key = vec![INDEX, entity_type as u8, 0];
        while key[2] < LEVELS {
            entries.extend_from_slice(self.catalog.get_slice(&key)?);
            if entries.len() <= FIRST_LEVEL << (3 * key[2]) {
                break;
            }
            self.catalog.delete(&key)?;
            key[2] += 1;
        }
        if key[2] == LEVELS {
            key.extend((self.catalog.keys(&key)?.len() as u64).to_be_bytes());
        }
        entries.sort();
        entries.dedup_by_key(|entry| (entry.id, entry.index, entry.count));
        let mut end = i128::MIN;
        for entry in &mut entries {
            end = end.max(i128::from(entry.id) + i128::from(entry.count));
            entry.reach = (end - i128::from(entry.id)) as u32;
        }
        if !entries.is_empty() {
            self.catalog.put(&key, &entries[..])?;
        }
        Ok(key[2])
    }

    /// Builds an index afresh if over half of it must be stale, which keeps the cost linear.
    fn weed_index(&mut self, entity_type: EntityType) -> Result<()> {
        let (prefix, catalog) = ([INDEX, entity_type as u8], &self.catalog);
        let lengths =
            catalog.keys(&prefix)?.into_iter().map(|key| Ok(catalog.len(catalog.column(key)?)));
        let held = lengths.sum::<Result<usize>>()? / size_of::<Entry>();
        if held as u64 <= 2 * self.count(entity_type).max(FIRST_LEVEL as u64) {
            return Ok(());
        }
        self.catalog.delete_prefix(&prefix)?;
        let mut entries = Vec::new();
        for piece in
            self.ids().identified(entity_type)?.runs().iter().flat_map(|run| run.pieces(PIECE))
        {
            self.index_ids(piece, &self.ids().gather(&piece.into())?, &mut entries)?;
        }
        self.store_entries(entity_type, entries).map(drop)
    }
}

impl Ids<'_> {
    /// The id of an entity, if it has one.
    pub fn get(self, entity: Handle) -> Result<Option<i64>> {
        let ((block, row), catalog) = (self.0.locate(entity)?, &self.0.catalog);
        if !flags::get(catalog, block.column(catalog, ArrayId::IDS, Part::Presence)?, row)? {
            return Ok(None);
        }
        Ok(self.0.ids_of_rows(block, row..row + 1)?.next())
    }

    fn has(self, entity: Handle, id: i64) -> Result<bool> {
        Ok(self.0.contains(entity)? && self.get(entity)? == Some(id))
    }

    /// The entities of a type that have this id, in logarithmic time.
    pub fn find(self, entity_type: EntityType, id: i64) -> Result<Range> {
        let mut found = Range::new();
        for key in self.0.catalog.keys(&[INDEX, entity_type as u8])? {
            let catalog = &self.0.catalog;
            let level = catalog.column(key)?;
            let (mut low, mut high) = (0, catalog.len(level) / size_of::<Entry>());
            while low < high {
                let middle = low.midpoint(high);
                (low, high) = if catalog.value::<Entry>(level, middle)?.id <= id {
                    (middle + 1, high)
                } else {
                    (low, middle)
                };
            }
            for at in (0..low).rev() {
                let entry: Entry = catalog.value(level, at)?;
                let distance = id.abs_diff(entry.id);
                if distance >= entry.reach.into() {
                    break;
                }
                let candidate = Handle::new(entity_type, entry.index.saturating_add(distance));
                if distance < entry.count.into() && self.has(candidate, id)? {
                    found.insert(candidate);
                }
            }
        }
        Ok(found)
    }

    /// The entities of a type that have an id.
    pub fn identified(self, entity_type: EntityType) -> Result<Range> {
        let (catalog, mut all) = (&self.0.catalog, Range::new());
        for block in self.0.sequences.of(entity_type).blocks() {
            let present =
                Flags::read(catalog, block.column(catalog, ArrayId::IDS, Part::Presence)?)?;
            present.runs(0..block.used(), true).for_each(|rows| all.insert(block.handles_of(rows)));
        }
        Ok(all)
    }

    /// The ids of entities, in handle order. Fails if one of them has none.
    pub fn gather(self, entities: &Range) -> Result<Vec<i64>> {
        self.0.expect_all(entities)?;
        let (catalog, mut ids) = (&self.0.catalog, reserved(entities.len())?);
        for piece in entities.runs().iter().flat_map(|&run| self.0.sequences.split(run)) {
            let (block, rows) = piece?;
            let present =
                Flags::read(catalog, block.column(catalog, ArrayId::IDS, Part::Presence)?)?;
            if let Some(missing) = present.runs(rows.clone(), false).next() {
                let handle = block.handles_of(missing).first();
                return Err(
                    Error::new(ErrorKind::NotFound, format!("{handle} has no id")).about(handle)
                );
            }
            ids.extend(self.0.ids_of_rows(block, rows)?);
        }
        Ok(ids)
    }
}

impl IdsMut<'_> {
    /// Gives one entity an id.
    pub fn set(&mut self, entity: Handle, id: i64) -> Result<()> {
        self.scatter(&entity.into(), &[id])
    }

    /// Gives entities ids, in handle order.
    pub fn scatter(&mut self, entities: &Range, mut ids: &[i64]) -> Result<()> {
        if entities.len() != ids.len() as u64 {
            return Err(Error::invalid(format!(
                "{} ids were given for {} entities",
                ids.len(),
                entities.len()
            )));
        }
        self.0.expect_all(entities)?;
        self.0.apply(|mesh| {
            for runs in entities.runs().chunk_by(|a, b| a.entity_type() == b.entity_type()) {
                let mut entries = Vec::new();
                for piece in mesh.pieces(runs)?.into_iter().flat_map(|run| run.pieces(PIECE)) {
                    let own = ids.split_off(..piece.len() as usize).unwrap_or_default();
                    mesh.write_ids(piece, own, &mut entries)?;
                }
                if mesh.store_entries(runs[0].entity_type(), entries)? > 0
                    || entities.len() >= PIECE
                {
                    mesh.weed_index(runs[0].entity_type())?;
                }
            }
            Ok(())
        })
    }
}
