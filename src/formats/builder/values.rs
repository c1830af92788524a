//! The values of tags, and the time steps that they belong to.

use std::collections::BTreeMap;

use foldhash::HashMap;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::{Builder, TagId, TagSpec};
use crate::error::{Error, Result};
use crate::formats::spool::{Scratch, Spool};
use crate::handle::{Handle, Range, Run};
use crate::mesh::{Storage, Value, ValueType};

/// Some values of one tag, whose bytes follow those of the record before.
#[derive(Clone, Copy, PartialEq, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Record {
    pub(super) tag: u64,
    /// The bits of the entities' run, or zeros for the mesh as a whole.
    pub(super) run: [u64; 2],
    pub(super) bytes: u64,
}

/// Where a stretch of records starts in the two spools, and how many it has.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    pub(super) first_record: usize,
    pub(super) first_byte: usize,
    pub(super) records: usize,
}

#[derive(Default)]
pub(super) struct Step {
    pub(super) time: f64,
    pub(super) stretches: Vec<Stretch>,
}

pub(super) struct Values {
    pub(super) records: Spool<Record>,
    pub(super) bytes: Spool<u8>,
    /// By step number. `None`, which sorts first, has the values that belong to no step.
    pub(super) steps: BTreeMap<Option<u64>, Step>,
    current: Option<u64>,
    /// A checksum of each value of the mesh as a whole, by step and tag.
    globals: HashMap<(Option<u64>, TagId), u32>,
}

impl Values {
    pub(super) fn new(scratch: &Scratch) -> Self {
        let (records, bytes) = (scratch.spool(), scratch.spool());
        Self { records, bytes, steps: BTreeMap::new(), current: None, globals: HashMap::default() }
    }

    fn add(&mut self, tag: TagId, run: [u64; 2], bytes: &[u8], joinable: bool) -> Result<()> {
        let record = Record { tag: tag.0 as u64, run, bytes: bytes.len() as u64 };
        let (first_record, first_byte) = (self.records.len(), self.bytes.len());
        self.bytes.extend(bytes)?;
        let stretches = &mut self.steps.entry(self.current).or_default().stretches;
        match stretches.last_mut().filter(|last| last.first_record + last.records == first_record) {
            Some(stretch) => match self.records.last_mut() {
                Some(last) if joinable && last.tag == record.tag && last.run[1] == run[0] => {
                    (last.run[1], last.bytes) = (run[1], last.bytes + record.bytes);
                    return Ok(());
                }
                _ => stretch.records += 1,
            },
            None => stretches.push(Stretch { first_record, first_byte, records: 1 }),
        }
        self.records.push(record)
    }
}

impl Builder {
    /// Gives values to entities, all components of one after another. A tag of varying length
    /// takes one entity at a time. `u8` serves for a tag of any kind, in native byte order.
    pub(crate) fn put<T: Value>(
        &mut self,
        tag: TagId,
        entities: impl Into<Run>,
        values: &[T],
    ) -> Result<()> {
        let run = entities.into();
        let fixed = self.check(tag, run.len(), values)?;
        match run.is_empty() {
            true => Ok(()),
            false => self.frame.values.add(tag, run.to_bits(), values.as_bytes(), fixed),
        }
    }

    /// Gives a value to the mesh as a whole.
    pub(crate) fn put_global<T: Value>(&mut self, tag: TagId, value: &[T]) -> Result<()> {
        self.check(tag, 1, value)?;
        let (values, sum) = (&mut self.frame.values, crc32fast::hash(value.as_bytes()));
        let key = (values.current, self.tags.all[tag.0].home);
        if values.globals.insert(key, sum).is_some_and(|earlier| earlier != sum) {
            let name = &self.tags.spec(tag).name;
            self.warnings.add(format!("{name:?} is given several values, and the last is kept"));
        }
        self.frame.values.add(tag, [0, 0], value.as_bytes(), false)
    }

    /// Gives an entity, or with `None` the mesh, a text under this name.
    pub(crate) fn put_text(&mut self, name: &str, on: Option<Handle>, text: &str) -> Result<()> {
        let storage = if on.is_some() { Storage::Sparse } else { Storage::MeshWide };
        let tag = self.tag(TagSpec::new(name, ValueType::Text, None, storage))?;
        match on {
            Some(entity) => self.put(tag, entity, text.as_bytes()),
            None => self.put_global(tag, text.as_bytes()),
        }
    }

    /// Checks that `values` suit `count` entities, and says whether the tag's length is fixed.
    fn check<T: Value>(&self, tag: TagId, count: u64, values: &[T]) -> Result<bool> {
        let TagSpec { name, kind, width, .. } = self.tags.spec(tag);
        let found = size_of_val(values) / kind.size();
        let fits = match width {
            Some(width) => count.checked_mul(*width as u64) == Some(found as u64),
            None => count == 1,
        };
        let whole = size_of_val(values).is_multiple_of(kind.size());
        if fits && whole && (T::TYPE == *kind || T::TYPE == ValueType::U8) {
            return Ok(width.is_some());
        }
        let given = T::TYPE;
        Err(Error::malformed(format!("{found} {given} values of {name:?} for {count} entities")))
    }

    /// Makes the values that follow belong to this time step, which becomes a checkpoint. Steps
    /// may be entered in any order and more than once; a value holds until a later step changes it.
    /// A time that is not finite stands for none.
    pub(crate) fn enter_step(&mut self, number: u64, time: f64) {
        let values = &mut self.frame.values;
        values.current = Some(number);
        values.steps.entry(values.current).or_insert(Step { time, stretches: Vec::new() });
    }

    /// Gives each step its final number and time, or with `None` makes its values those of no step.
    /// Steps that get the same number become one.
    pub(crate) fn renumber_steps(&mut self, mut becomes: impl FnMut(u64) -> Option<(u64, f64)>) {
        self.leave_step();
        let steps = &mut self.frame.values.steps;
        for (number, Step { stretches, .. }) in std::mem::take(steps) {
            let (number, time) = number.and_then(&mut becomes).unzip();
            let step = steps.entry(number).or_default();
            step.time = time.unwrap_or_default();
            step.stretches.extend(stretches);
        }
    }

    /// The entities that have been given a value of this tag in the current step.
    pub(crate) fn valued(&mut self, tag: TagId) -> Result<Range> {
        let Values { records, steps, current, .. } = &mut self.frame.values;
        let (records, stretches) = (records.read()?, steps.get(current).map(|it| &it.stretches));
        let records = stretches
            .into_iter()
            .flatten()
            .flat_map(|stretch| records[stretch.first_record..][..stretch.records].iter());
        let own = records.filter(|record| record.tag == tag.0 as u64);
        Ok(own.filter_map(|record| Run::from_bits(record.run)).collect())
    }

    /// Makes the values that follow hold from before the first step, as they do at the start.
    pub(crate) fn leave_step(&mut self) {
        self.frame.values.current = None;
    }
}
