//! Writes ids, tags and their values to the store.
//!
//! A file with mixed shapes gives these in short stretches that alternate between blocks. They are
//! gathered by block first, so that a whole column is one write.

use std::collections::BTreeMap;

use zerocopy::IntoBytes;

use super::entities::locate;
use super::ids::Span;
use super::tags::Tags;
use super::values::{Record, Values};
use super::{Placement, TagId};
use crate::error::{Error, Result};
use crate::formats::UNITS;
use crate::formats::spool::{Scratch, Spool};
use crate::handle::{EntityType, Handle, Reference, Run};
use crate::mesh::{Holder, Schema, TagSpec, Transaction, ValueType};

/// The most ids that go to the store at once.
const IDS: u64 = 1 << 16;

/// The most columns that are gathered side by side, each of which may have a file open.
const COLUMNS: usize = 128;

fn block_of(draft: Run) -> (EntityType, usize) {
    (draft.entity_type(), locate(draft.first()).0)
}

/// The run of both, if the second starts where the first ends.
fn joined(first: Run, second: Run) -> Option<Run> {
    let follows = first.to_bits()[1] == second.to_bits()[0];
    follows.then(|| Run::new(first.first(), first.len() + second.len()))
}

pub(super) fn store_ids(spans: &[Span], tx: &mut Transaction, placement: &Placement) -> Result<()> {
    let mut flush = |run, ids: &mut Vec<i64>| {
        tx.ids_mut().scatter(&placement.run(run).into(), ids).map(|()| ids.clear())
    };
    let mut pending = BTreeMap::new();
    for (run, first_id) in spans.iter().filter_map(|span| Some((span.run()?, span.id))) {
        let (held, ids) =
            pending.entry(block_of(run)).or_insert((Run::new(run.first(), 0), Vec::new()));
        for (piece, id) in run.pieces(IDS).zip((first_id..=i64::MAX).step_by(IDS as usize)) {
            *held = match joined(*held, piece) {
                Some(both) if both.len() <= IDS => both,
                _ => flush(*held, ids).map(|()| piece)?,
            };
            ids.extend(id..id + piece.len() as i64);
        }
    }
    pending.into_values().try_for_each(|(run, mut ids)| flush(run, &mut ids))
}

impl Tags {
    /// Makes the tags that this frame declares or gives values to, unless the store has them.
    pub(super) fn store(
        &mut self,
        values: &mut Values,
        tx: &mut Transaction,
        placement: &mut Placement,
    ) -> Result<()> {
        placement.tags.resize(self.all.len(), None);
        let earlier = if self.stored == 0 { &[] } else { values.records.read()? };
        let used = earlier.iter().map(|record| record.tag as usize);
        for number in used.chain(self.stored..self.all.len()) {
            let home = self.all[number].home;
            let (spec, slot) = (self.spec(home), &mut placement.tags[home.0]);
            if slot.is_none() {
                let mut schema = Schema::new(spec.storage, self.stored_kind(home), spec.width);
                spec.default.iter().for_each(|default| schema.set_default(default));
                *slot = Some(tx.tags_mut().create(&spec.name, TagSpec::from_schema(schema))?);
                if let Some(units) = self.units.get(&home) {
                    tx.attributes_mut(Holder::Field(&spec.name))?.set(UNITS, &**units)?;
                }
            }
            placement.tags[number] = placement.tags[home.0];
        }
        self.stored = self.all.len();
        Ok(())
    }
}

/// The values of one tag on consecutive entities.
struct Column<'a> {
    run: Run,
    /// The first record's, which need no copy unless another record follows.
    first: &'a [u8],
    all: Spool<u8>,
}

struct Writer<'a> {
    tags: &'a Tags,
    tx: &'a mut Transaction,
    placement: &'a Placement,
}

impl Writer<'_> {
    /// Writes to entities, or with `None` to the mesh.
    fn write(&mut self, id: TagId, entities: Option<Run>, bytes: &[u8]) -> Result<()> {
        let tag = self.placement.tag(id).ok_or_else(|| Error::invalid("a tag was never made"))?;
        let (mut references, mut reals, mut integers) = (Vec::new(), Vec::new(), Vec::new());
        let (given, stored) = (self.tags.spec(id).kind, self.tags.stored_kind(id));
        let bytes = if given != stored && stored.is_real() {
            given.to_reals(bytes, &mut reals);
            reals.as_bytes()
        } else if given != stored {
            given.to_integers(bytes, &mut integers);
            integers.as_bytes()
        } else if given == ValueType::Reference {
            let drafts = bytes.as_chunks().0.iter().map(|&bits| u64::from_ne_bytes(bits));
            let place = |bits| Handle::from_bits(bits).map(|draft| self.placement.handle(draft));
            references.extend(drafts.map(place).map(Reference::from));
            references.as_bytes()
        } else {
            bytes
        };
        match entities.map(|run| self.placement.run(run)) {
            Some(run) if run.len() == 1 => self.tx.tags_mut().set(tag, run.first(), bytes),
            Some(run) => self.tx.tags_mut().scatter(tag, &run.into(), bytes),
            None => self.tx.tags_mut().set_mesh_value(tag, bytes),
        }
    }

    fn flush(&mut self, tag: TagId, Column { run, first, mut all }: Column) -> Result<()> {
        self.write(tag, Some(run), if all.len() == 0 { first } else { all.read()? })
    }
}

impl Values {
    /// Writes the values of one step, or of none.
    pub(super) fn store(
        &mut self,
        step: Option<u64>,
        tags: &Tags,
        tx: &mut Transaction,
        placement: &Placement,
        scratch: &Scratch,
    ) -> Result<()> {
        let (records, all_bytes) = (self.records.read()?, self.bytes.read()?);
        let mut writer = Writer { tags, tx, placement };
        let mut pending: BTreeMap<_, Column> = BTreeMap::new();
        for stretch in self.steps.get(&step).iter().flat_map(|step| &step.stretches) {
            let mut rest = &all_bytes[stretch.first_byte..];
            for &Record { tag, run, bytes } in &records[stretch.first_record..][..stretch.records] {
                let (tag, values) = (TagId(tag as usize), &rest[..bytes as usize]);
                rest = &rest[values.len()..];
                let run = match Run::from_bits(run) {
                    Some(run) if tags.spec(tag).width.is_some() => run,
                    entity => {
                        writer.write(tag, entity, values)?;
                        continue;
                    }
                };
                let key = (tag, block_of(run));
                if let Some(column) = pending.get_mut(&key)
                    && let Some(both) = joined(column.run, run)
                {
                    column.all.extend(std::mem::take(&mut column.first))?;
                    column.all.extend(values)?;
                    column.run = both;
                    continue;
                }
                let column = Column { run, first: values, all: scratch.spool() };
                pending.insert(key, column).map(|old| writer.flush(tag, old)).transpose()?;
                if pending.len() > COLUMNS {
                    let mut all = std::mem::take(&mut pending).into_iter();
                    all.try_for_each(|((tag, _), column)| writer.flush(tag, column))?;
                }
            }
        }
        pending.into_iter().try_for_each(|((tag, _), column)| writer.flush(tag, column))
    }
}
