//! Finding the sets that hold an entity, for sets that track their members.
//!
//! There is a key for each tracking set and each bucket of 256 handles in which it has a member, so
//! a run of members costs little and a lookup has few sets to ask.

use super::TRACKING;
use super::list::{List, Which};
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Range, Run};
use crate::mesh::Mesh;

const TABLE: u8 = b'O';
const BUCKET: u64 = 256;

fn bucket_of(entity: Handle) -> Run {
    Run::new(Handle::new(entity.entity_type(), entity.index() / BUCKET * BUCKET), BUCKET)
}

fn prefix(bucket: Run) -> Vec<u8> {
    [&[TABLE], &bucket.first().to_bits().to_be_bytes()[..]].concat()
}

impl Mesh {
    /// Brings the keys of a set up to date for the buckets that `changed` touches.
    pub(super) fn track(&mut self, set: Handle, changed: &Range, tracking: bool) -> Result<()> {
        let list = List::open(self, set, Which::Members)?;
        let ordered = (tracking && list.is_ordered()).then(|| list.range(self)).transpose()?;
        let mut buckets = Vec::new();
        for run in changed.runs() {
            let indices =
                (run.indices().start / BUCKET * BUCKET..run.indices().end).step_by(BUCKET as usize);
            buckets.extend(indices.map(|index| bucket_of(Handle::new(run.entity_type(), index))));
        }
        buckets.dedup();
        for bucket in buckets {
            let key = [&prefix(bucket)[..], &set.index().to_be_bytes()].concat();
            let wanted = match &ordered {
                Some(members) => members.within(bucket).next().is_some(),
                None => tracking && list.meets(self, bucket)?,
            };
            match (wanted, self.catalog.contains(&key)?) {
                (true, false) => self.catalog.put(&key, &())?,
                (false, true) => self.catalog.delete(&key)?,
                _ => {}
            }
        }
        Ok(())
    }

    pub(super) fn is_tracking(&self, set: Handle) -> Result<bool> {
        Ok(self.set_flags(set)? & TRACKING != 0)
    }

    pub(super) fn owners_of(&self, entity: Handle) -> Result<Range> {
        self.locate(entity)?;
        let mut owners = Range::new();
        for (index, _) in self.catalog.scan(&prefix(bucket_of(entity)))? {
            let index =
                index.try_into().map_err(|_| Error::damaged("an owner key is malformed"))?;
            let set = Handle::new(EntityType::Set, u64::from_be_bytes(index));
            if List::open(self, set, Which::Members)?.meets(self, entity.into())? {
                owners.insert(set);
            }
        }
        Ok(owners)
    }
}
