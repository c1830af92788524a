//! The root: the one object that says which checkpoints an archive has.
//!
//! Every change stores its packs and then the next root, under a name that only one writer can take.
//! So a kill leaves the archive as it was, and of two writers the second finds out.

use std::io;
use std::time::SystemTime;

use super::records::{Address, PACKS, Records};
use super::wire::{Wire, malformed, wire};
use crate::error::{Doing, Error, ErrorKind, Result};
use crate::storage::{Checkpoint, agree, check_name};

pub(super) const ROOTS: &str = "roots";
/// A second copy of the newest root, so that the loss of one object never loses them all.
pub(super) const SPARE: &str = "meshstore-archive";
const MAGIC: &[u8; 8] = b"\x89MSARCH\n";
const VERSION: u8 = 1;
const MAX_ROOT: u64 = 64 << 20;

/// A checkpoint, and where its state is.
#[derive(Clone)]
pub(super) struct Listed {
    pub checkpoint: Checkpoint,
    pub manifest: Address,
    /// The bytes that sending it added to the archive.
    pub added: u64,
}
wire!(Listed { checkpoint, manifest, added });

impl Wire for Checkpoint {
    fn put(&self, to: &mut Vec<u8>) {
        let created = self.created().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        (self.name().to_owned(), (self.generation(), self.commit_id())).put(to);
        (created.as_secs(), (self.step(), self.time())).put(to);
        Vec::from_iter(self.metadata().clone()).put(to);
    }

    fn take(from: &mut &[u8]) -> Option<Self> {
        let (name, commit): (String, _) = Wire::take(from)?;
        let (created, (step, time)): (_, (Option<u64>, Option<f64>)) = Wire::take(from)?;
        let notes: Vec<(String, String)> = Wire::take(from)?;
        check_name("checkpoint", &name).ok()?;
        let bare = step.into_iter().fold(Self::recorded(name, created, commit)?, Self::with_step);
        let timed = time.into_iter().fold(bare, Self::with_time);
        Some(notes.into_iter().fold(timed, |all, (key, value)| all.with_metadata(key, value)))
    }
}

#[derive(Clone, Default)]
pub(super) struct Root {
    pub number: u64,
    /// How many states have ever been sent, and the greatest generation among them.
    pub sent: u64,
    pub generation: u64,
    /// The stored [provenance](crate::storage::Provenance) of the last of them.
    pub provenance: Vec<u8>,
    /// Lists of checkpoints, oldest first. They keep the root small however long the run.
    pub older: Vec<Address>,
    /// The checkpoints after those. Empty only if the archive is.
    pub recent: Vec<Listed>,
}
wire!(Root { number, sent, generation, provenance, older, recent });

fn name(number: u64) -> String {
    format!("{ROOTS}/{number:010}")
}

fn numbers(records: &Records) -> Result<Vec<u64>> {
    let listed = records.objects.list(ROOTS).doing("list the archive")?;
    Ok(listed.iter().filter_map(|(name, _)| name.parse().ok()).collect())
}

impl Root {
    /// The bytes of recent checkpoints at which they move to a list of their own.
    const RECENT_BYTES: usize = 8 << 10;

    fn read(records: &Records, name: &str) -> Result<Self> {
        let fault = |what| Error::damaged(format!("the object {name} {what}"));
        let bytes = match records.objects.get(name, 0..MAX_ROOT) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                return Err(fault("is missing"));
            }
            read => read.doing("read the archive")?,
        };
        let is_whole =
            |(body, sum): &(&[u8], &[u8; 4])| agree(crc32fast::hash(body).to_le_bytes(), **sum);
        let body = bytes
            .split_last_chunk()
            .filter(is_whole)
            .and_then(|(body, _)| body.strip_prefix(MAGIC));
        match body.and_then(<[u8]>::split_first).ok_or_else(|| fault("fails its checksum"))? {
            (&VERSION, body) => {
                let root = Self::decode(body, "root")?;
                let is_possible = root.number.max(root.sent) < 1 << 60
                    && (root.older.is_empty() || !root.recent.is_empty());
                is_possible.then_some(root).ok_or_else(|| malformed("root"))
            }
            (version, _) => {
                let cause = format!(
                    "the archive has format version {version}, and this library knows only {VERSION}"
                );
                Err(Error::new(ErrorKind::Unsupported, cause).with_remedy("use a newer meshstore"))
            }
        }
    }

    /// The newest root, with what is wrong with either copy of it, or `None` if there is no archive.
    pub fn examine(records: &Records) -> Result<Option<(Self, Option<Error>)>> {
        loop {
            let is_damage = |error: &Error| error.kind() == ErrorKind::Damaged;
            let spare = match Self::read(records, SPARE) {
                Err(error) if !is_damage(&error) => return Err(error),
                read => read,
            };
            let newest = numbers(records)?.into_iter().max();
            let named = newest.or(spare.as_ref().ok().map(|spare| spare.number));
            let Some(number) = named else {
                let top = records.objects.list("").doing("list the archive")?;
                let has_parts = top.iter().any(|(name, _)| name == SPARE)
                    || !records.objects.list(PACKS).doing("list the archive")?.is_empty();
                return if has_parts { spare.map(|_| None) } else { Ok(None) };
            };
            let own = Self::read(records, &name(number));
            if own.as_ref().is_err_and(is_damage) && numbers(records)?.into_iter().max() != newest {
                continue;
            }
            return Ok(Some(match (own, spare) {
                (Ok(root), Ok(spare)) => {
                    (if spare.number > root.number { spare } else { root }, None)
                }
                // The first root is published before there is any spare.
                (Ok(root), Err(error)) => (root, (number > 0).then_some(error)),
                (Err(error), Ok(spare)) if is_damage(&error) && spare.number >= number => {
                    (spare, Some(error))
                }
                (Err(error), _) => return Err(error),
            }));
        }
    }

    pub fn newest(records: &Records) -> Result<Self> {
        let none = || {
            Error::new(ErrorKind::NotFound, "there is no archive here")
                .with_remedy("make one with `meshstore archive STORE DEST`")
        };
        let found = Self::examine(records).and_then(|found| found.ok_or_else(none));
        found.map(|(root, _)| root).map_err(|error| error.in_file(&records.path))
    }

    /// The newest root of an archive that is to be written, which is made if the place is empty.
    pub fn for_writing(records: &Records) -> Result<Self> {
        let found = Self::examine(records)?;
        let top = records.objects.list("").doing("list the archive")?;
        if found.is_none() && top.iter().any(|(name, _)| ![ROOTS, PACKS, SPARE].contains(&&**name))
        {
            return Err(Error::new(
                ErrorKind::AlreadyExists,
                "this is neither an archive nor empty",
            )
            .with_remedy("choose a new folder or prefix"));
        }
        records.objects.prepare(&[ROOTS, PACKS]).doing("make the archive")?;
        let root = match found {
            Some((root, None)) if top.iter().any(|(name, _)| name == SPARE) => root,
            Some((root, _)) => {
                [&name(root.number), SPARE]
                    .iter()
                    .try_for_each(|name| root.put(records, name, true))?;
                root
            }
            None => Self::default().store(records).map(|()| Self::default())?,
        };
        records.aim_at(root.number + 1);
        Ok(root)
    }

    fn put(&self, records: &Records, name: &str, replace: bool) -> Result<()> {
        let mut bytes = [&MAGIC[..], &[VERSION], &self.encode()].concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        match records.objects.put(name, &bytes, replace) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Err(overtaken()),
            stored => stored.doing("write to the archive"),
        }
    }

    fn store(&self, records: &Records) -> Result<()> {
        self.put(records, &name(self.number), false)?;
        // The name was also free if later roots have come, and deleted an earlier one of this number.
        let numbers = numbers(records)?;
        if numbers.iter().any(|&number| number > self.number) {
            return Err(overtaken());
        }
        self.put(records, SPARE, true)?;
        let mut older = numbers.into_iter().filter(|&number| number < self.number);
        older.try_for_each(|number| records.objects.delete(&name(number)).doing("tidy the archive"))
    }

    /// Makes this, an edit of the newest root, the next one. Fails as busy if another came first.
    pub fn publish(&mut self, records: &Records) -> Result<()> {
        records.flush()?;
        if Self::newest(records)?.number != self.number {
            return Err(overtaken());
        }
        self.number += 1;
        records.aim_at(self.number + 1);
        self.store(records)
    }

    pub fn add(&mut self, records: &Records, listed: Listed) -> Result<()> {
        let recent = self.recent.encode();
        if recent.len() >= Self::RECENT_BYTES {
            self.older.push(records.append(&recent)?);
            self.recent.clear();
        }
        self.recent.push(listed);
        Ok(())
    }
}

fn overtaken() -> Error {
    Error::new(ErrorKind::Busy, "another process has changed the archive meanwhile")
        .with_remedy("run one archiver for each archive, and try again")
}
