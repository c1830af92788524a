//! Checkpoints: named roots of the catalog, which a transaction creates, deletes and restores.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::catalog::{Catalog, Found};
use super::content::Content;
use super::header::Commit;
use super::system::{self, CHECKPOINT, METADATA, NAME, malformed};
use super::tree::{MAX_VALUE, PageRef};
use super::units::{BLOCK, Epoch, Generation};
use super::{lineage, provenance};
use crate::error::{Error, ErrorKind, Result};

/// Starts the key of a note that holds the error bound of the field that the rest names.
const BOUND_NOTE: &str = "meshstore.lossy.";
const MAX_NAME: usize = 255;
const MAX_METADATA: usize = 64 * MAX_VALUE;

/// Refuses a name that cannot be stored for a `what`, such as "tag".
pub(crate) fn check_name(what: &str, name: &str) -> Result<()> {
    if name.len() > MAX_NAME {
        let cause =
            format!("the {what} name of {} bytes passes the limit of {MAX_NAME}", name.len());
        return Err(Error::limit(cause));
    }
    if name.is_empty() || name.contains('\0') {
        return Err(Error::invalid(format!(
            "{what} names cannot be empty or hold a NUL: {name:?}"
        )));
    }
    Ok(())
}

#[derive(Clone, Copy, Debug, Default, PartialEq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(super) struct Record {
    pub root: PageRef,
    pub commit: Commit,
    /// Seconds since 1970.
    created: u64,
    time: f64,
    step: u64,
    flags: u64,
}

const HAS_TIME: u64 = 1;
const HAS_STEP: u64 = 2;
const PROTECTED: u64 = 4;
const HAS_METADATA: u64 = 8;

/// A named state of a store, or the description of one to be made.
///
/// ```
/// use meshstore::Checkpoint;
///
/// let checkpoint = Checkpoint::new("step-40").with_step(40).with_time(0.2).with_metadata("scheme", "BDF2");
/// assert_eq!(checkpoint.step(), Some(40));
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use = "a description makes no checkpoint until it is given to `CheckpointsMut::create`"]
pub struct Checkpoint {
    name: String,
    metadata: BTreeMap<String, String>,
    pub(super) epoch: Epoch,
    pub(super) record: Record,
}

impl Checkpoint {
    /// Describes a checkpoint that has only a name.
    pub fn new(name: impl Into<String>) -> Self {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let record = Record { created: now.as_secs(), ..Record::default() };
        Self { name: name.into(), metadata: BTreeMap::new(), epoch: Epoch(0), record }
    }

    /// One that a commit has made, at so many seconds since 1970, if that commit is possible.
    pub(crate) fn recorded(
        name: String,
        created: u64,
        (generation, id): (u64, u64),
    ) -> Option<Self> {
        let commit = Commit { generation: Generation(generation), id };
        let record = Record { commit, created, ..Record::default() };
        commit.is_possible().then(|| Self { record, ..Self::new(name) })
    }

    /// Gives it a simulation time.
    pub fn with_time(mut self, time: f64) -> Self {
        self.record.time = time;
        self.record.flags |= HAS_TIME;
        self
    }

    /// Gives it a step number.
    pub fn with_step(mut self, step: u64) -> Self {
        self.record.step = step;
        self.record.flags |= HAS_STEP;
        self
    }

    /// Adds a note of your own. All notes together can take 64 KiB, and none can hold a NUL.
    pub fn with_metadata(mut self, key: impl Into<String>, value: impl Into<String>) -> Self {
        self.metadata.insert(key.into(), value.into());
        self
    }

    /// The name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The simulation time, if it was given one.
    pub fn time(&self) -> Option<f64> {
        (self.record.flags & HAS_TIME != 0).then_some(self.record.time)
    }

    /// The step number, if it was given one.
    pub fn step(&self) -> Option<u64> {
        (self.record.flags & HAS_STEP != 0).then_some(self.record.step)
    }

    /// The notes given by [`with_metadata`](Self::with_metadata).
    pub fn metadata(&self) -> &BTreeMap<String, String> {
        &self.metadata
    }

    /// The generation of the commit that made it, or 0 before that commit.
    pub fn generation(&self) -> u64 {
        self.record.commit.generation.0
    }

    /// The [commit id](crate::Mesh::commit_id) of its state, or 0 before its commit.
    pub fn commit_id(&self) -> u64 {
        self.record.commit.id
    }

    /// When it was made, to the second.
    pub fn created(&self) -> SystemTime {
        let since = Duration::from_secs(self.record.created);
        SystemTime::UNIX_EPOCH.checked_add(since).unwrap_or(SystemTime::UNIX_EPOCH)
    }

    /// Whether it is kept from deletion, retention and compaction, as for an exported view.
    pub fn is_protected(&self) -> bool {
        self.record.flags & PROTECTED != 0
    }

    /// Whether it has been through an [archive](crate::archive) that did not keep every bit.
    pub fn is_lossy(&self) -> bool {
        !self.error_bounds().is_empty()
    }

    /// For each field or array that an archive did not keep exactly, how far a value may be off.
    /// They are also among the notes, so they stay with the checkpoint wherever it is copied.
    pub fn error_bounds(&self) -> BTreeMap<&str, f64> {
        let notes = self.metadata.iter();
        notes
            .filter_map(|(key, value)| Some((key.strip_prefix(BOUND_NOTE)?, value.parse().ok()?)))
            .collect()
    }

    /// Adds to the errors that it may already have.
    pub(crate) fn with_error_bounds(mut self, bounds: &BTreeMap<String, f64>) -> Self {
        for (name, bound) in bounds.iter().filter(|(_, bound)| **bound > 0.0) {
            let total = bound + self.error_bounds().get(&**name).unwrap_or(&0.0);
            self.metadata.insert(format!("{BOUND_NOTE}{name}"), format!("{total:e}"));
        }
        self
    }

    fn expect_unprotected(&self) -> Result<()> {
        if self.is_protected() {
            let name = &self.name;
            let cause =
                format!("checkpoint {name:?} is protected, as an exported view may point into it");
            return Err(Error::new(ErrorKind::InUse, cause)
                .with_remedy("release it with `meshstore checkpoint release`"));
        }
        Ok(())
    }

    pub(super) fn key(&self) -> Vec<u8> {
        system::key(CHECKPOINT, self.epoch.0, self.name.as_bytes())
    }

    /// The key of one piece of the metadata, which may be larger than a tree value.
    fn metadata_key(&self, piece: u8) -> Vec<u8> {
        system::key(METADATA, self.epoch.0, &[self.name.as_bytes(), &[0, piece]].concat())
    }

    /// Each note's key and value, each followed by a NUL.
    fn encode_metadata(&self) -> Result<String> {
        let texts = || self.metadata.iter().flat_map(|(key, value)| [key, value]);
        if texts().any(|text| text.contains('\0')) {
            return Err(Error::invalid("a checkpoint's metadata cannot hold a NUL"));
        }
        let encoded: String = texts().flat_map(|text| [text.as_str(), "\0"]).collect();
        if encoded.len() > MAX_METADATA {
            return Err(Error::limit(format!(
                "a checkpoint's metadata passes the limit of {MAX_METADATA} bytes"
            )));
        }
        Ok(encoded)
    }
}

impl From<&str> for Checkpoint {
    fn from(name: &str) -> Self {
        Self::new(name)
    }
}

impl From<String> for Checkpoint {
    fn from(name: String) -> Self {
        Self::new(name)
    }
}

/// Keys, each with its new content or none.
pub(super) type Difference = Vec<(Box<[u8]>, Option<Content>)>;

fn name_key(name: &str) -> Vec<u8> {
    [&[NAME], name.as_bytes()].concat()
}

impl Catalog {
    fn decode_checkpoint(&self, key: &[u8], value: &[u8]) -> Result<Checkpoint> {
        let (epoch, name) = system::split_key(key)?;
        let name = str::from_utf8(name).map_err(|_| malformed())?.to_owned();
        let (record, metadata) = (system::record(value)?, BTreeMap::new());
        let mut checkpoint = Checkpoint { name, metadata, epoch: Epoch(epoch), record };
        if !checkpoint.record.commit.is_possible() {
            return Err(malformed());
        }
        if checkpoint.record.flags & HAS_METADATA != 0 {
            let [from, to] = [0, u8::MAX].map(|piece| checkpoint.metadata_key(piece));
            let pieces = self.system_range(&from, &to)?.into_iter().flat_map(|(_, piece)| piece);
            let encoded = String::from_utf8(pieces.copied().collect()).map_err(|_| malformed())?;
            let mut texts = encoded.split_terminator('\0').map(str::to_owned);
            checkpoint.metadata = std::iter::from_fn(|| texts.next().zip(texts.next())).collect();
        }
        Ok(checkpoint)
    }

    /// All checkpoints, oldest first.
    pub fn checkpoints(&self) -> Result<Vec<Checkpoint>> {
        self.states().map_or_else(|| self.checkpoints_from(&[CHECKPOINT]), |states| states.list())
    }

    /// The checkpoints after the newest one that `is_known`, found without listing the earlier ones.
    pub fn checkpoints_since(
        &self,
        mut is_known: impl FnMut(&Checkpoint) -> Result<bool>,
    ) -> Result<Vec<Checkpoint>> {
        let (mut end, mut newer) = (vec![CHECKPOINT + 1], Vec::new());
        while let Some(epoch) = self.checkpoint_before(&end)? {
            let start = system::key(CHECKPOINT, epoch.0, &[]);
            for (key, value) in self.system_range(&start, &end)?.into_iter().rev() {
                match self.decode_checkpoint(key, value)? {
                    checkpoint if is_known(&checkpoint)? => {
                        return Ok(newer.into_iter().rev().collect());
                    }
                    checkpoint => newer.push(checkpoint),
                }
            }
            end = start;
        }
        Ok(newer.into_iter().rev().collect())
    }

    /// The checkpoints whose keys do not come before `from`, oldest first.
    pub(super) fn checkpoints_from(&self, from: &[u8]) -> Result<Vec<Checkpoint>> {
        let entries = self.system_range(from, &[CHECKPOINT + 1])?;
        entries.into_iter().map(|(key, value)| self.decode_checkpoint(key, value)).collect()
    }

    /// The newest checkpoint, found without listing the others.
    pub fn last_checkpoint(&self) -> Result<Option<Checkpoint>> {
        if let Some(states) = self.states() {
            return Ok(states.last());
        }
        let from = self.checkpoint_before(&[CHECKPOINT + 1])?.unwrap_or_default();
        let mut newest =
            self.system_range(&system::key(CHECKPOINT, from.0, &[]), &[CHECKPOINT + 1])?;
        newest.pop().map(|(key, value)| self.decode_checkpoint(key, value)).transpose()
    }

    pub fn find_checkpoint(&self, name: &str) -> Result<Option<Checkpoint>> {
        if let Some(states) = self.states() {
            return states.find(name);
        }
        let Some(epoch) = self.system_get(&name_key(name))? else { return Ok(None) };
        let key = system::key(CHECKPOINT, system::record(epoch)?, name.as_bytes());
        self.decode_checkpoint(&key, self.system_get(&key)?.ok_or_else(malformed)?).map(Some)
    }

    pub fn checkpoint(&self, name: &str) -> Result<Checkpoint> {
        match self.find_checkpoint(name)? {
            Some(checkpoint) => Ok(checkpoint),
            None => Err(Error::unknown("checkpoint", name, self.checkpoint_names_near(name)?)),
        }
    }

    /// The bytes that deleting just this checkpoint would free.
    pub fn checkpoint_bytes(&self, name: &str) -> Result<u64> {
        if let Some(states) = self.states() {
            return states.bytes(name);
        }
        let held = self.held_only_by(&self.checkpoint(name)?.key())?;
        Ok(held.iter().fold(0, |sum: u64, entry| {
            sum.saturating_add(entry.blocks.saturating_mul(BLOCK as u64))
        }))
    }

    /// The catalog of a checkpoint. The pin of the epoch that lists it covers it too, because
    /// what a deletion frees dies in the epoch of that deletion.
    pub fn at_checkpoint(&self, name: &str) -> Result<Self> {
        if let Some(states) = self.states() {
            return states.clone().state(name);
        }
        let Checkpoint { epoch, record, .. } = self.checkpoint(name)?;
        if epoch > self.header.epoch {
            return Err(Error::invalid(format!(
                "checkpoint {name:?} has no state until it is committed"
            )));
        }
        Ok(self.at_root(record.root, record.commit))
    }

    pub(super) fn at_root(&self, root: PageRef, commit: Commit) -> Self {
        let mut catalog = Self::new(self.volume.clone(), self.header, self.pin.clone());
        (catalog.root, catalog.commit) = (root, commit);
        catalog
    }

    pub(super) fn save_checkpoint(&mut self, checkpoint: &Checkpoint) {
        self.system_edits.insert(checkpoint.key(), Some(checkpoint.record.as_bytes().to_vec()));
    }

    /// Names the state that this transaction will commit.
    pub fn create_checkpoint(&mut self, mut checkpoint: Checkpoint) -> Result<()> {
        check_name("checkpoint", &checkpoint.name)?;
        let metadata = checkpoint.encode_metadata()?;
        if self.find_checkpoint(&checkpoint.name)?.is_some() {
            let cause = format!("there is already a checkpoint {:?}", checkpoint.name);
            return Err(Error::new(ErrorKind::AlreadyExists, cause)
                .with_remedy("delete it, or choose another name"));
        }
        checkpoint.epoch = self.writer()?.space.epoch();
        self.note_checkpoint_edit(&checkpoint.key());
        checkpoint.record.commit = Commit::default();
        checkpoint.record.flags &= !PROTECTED;
        checkpoint.record.flags |= if metadata.is_empty() { 0 } else { HAS_METADATA };
        for (index, piece) in (0..).zip(metadata.as_bytes().chunks(MAX_VALUE)) {
            self.system_edits.insert(checkpoint.metadata_key(index), Some(piece.to_vec()));
        }
        self.system_edits
            .insert(name_key(&checkpoint.name), Some(checkpoint.epoch.as_bytes().to_vec()));
        self.save_checkpoint(&checkpoint);
        Ok(())
    }

    /// The checkpoints that this transaction has created.
    pub(super) fn new_checkpoints(&self) -> Result<Vec<Checkpoint>> {
        self.checkpoints_from(&system::key(CHECKPOINT, self.header.epoch.plus(1).0, &[]))
    }

    pub fn delete_checkpoint(&mut self, name: &str) -> Result<()> {
        let checkpoint = self.checkpoint(name)?;
        checkpoint.expect_unprotected()?;
        let pieces = checkpoint.encode_metadata()?.len().div_ceil(MAX_VALUE);
        self.note_checkpoint_edit(&checkpoint.key());
        let metadata = (0..pieces as u8).map(|piece| checkpoint.metadata_key(piece));
        self.system_edits
            .extend(metadata.chain([name_key(name), checkpoint.key()]).map(|key| (key, None)));
        Ok(())
    }

    pub fn protect_checkpoint(&mut self, name: &str, protect: bool) -> Result<()> {
        let mut checkpoint = self.checkpoint(name)?;
        if checkpoint.is_protected() != protect {
            self.note_checkpoint_edit(&checkpoint.key());
            checkpoint.record.flags ^= PROTECTED;
            self.save_checkpoint(&checkpoint);
        }
        Ok(())
    }

    /// The edits that turn this state into `other`, which must be of the same file.
    pub(super) fn difference(
        &self,
        other: &Self,
        is_edited: impl Fn(&[u8]) -> bool,
    ) -> Result<Difference> {
        let (mut wanted, mut edits) = (BTreeMap::from_iter(other.find_all(&[])?), Vec::new());
        for (key, now) in self.find_all(&[])? {
            match (now, wanted.remove(key)) {
                (Found::Tree(a), Some(Found::Tree(b))) if a == b && !is_edited(key) => {}
                (_, then) => edits.push((key, then)),
            }
        }
        edits.extend(wanted.into_iter().map(|(key, found)| (key, Some(found))));
        let content = |found: Option<_>| found.map(|found| other.content_of(found)).transpose();
        edits.into_iter().map(|(key, found)| Ok((key.into(), content(found)?))).collect()
    }

    /// Makes every key what it was at a checkpoint, by edits like any others. No data is copied.
    pub fn restore(&mut self, name: &str) -> Result<()> {
        let (past, checkpoint) = (self.at_checkpoint(name)?, self.checkpoint(name)?);
        let lineage = self.lineage_of_restore(&checkpoint)?;
        let edited = self.columns.iter().filter(|(_, column)| column.is_edited());
        let edited: foldhash::HashSet<&[u8]> = edited.map(|(_, column)| &*column.key).collect();
        let mut edits = self.difference(&past, |key| edited.contains(key))?;
        edits.retain(|(key, _)| ![lineage::KEY, provenance::KEY].contains(&&**key));
        self.writer()?.may_revive(checkpoint.epoch);
        edits.into_iter().try_for_each(|(key, content)| self.replace(&key, content))?;
        self.record_lineage(&lineage)
    }

    /// The names of the checkpoints of later commits than this one's, if all can be deleted.
    pub fn deletable_after(&self, name: &str) -> Result<Vec<String>> {
        let next = self.checkpoint(name)?.epoch.plus(1);
        let later = self.checkpoints_from(&system::key(CHECKPOINT, next.0, &[]))?;
        later.into_iter().map(|one| one.expect_unprotected().map(|()| one.name)).collect()
    }
}
