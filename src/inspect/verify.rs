//! Full verification of a store, which says what is damaged and in which states.

use std::fmt;
use std::path::Path;

use super::consistency::Passed;
use super::subject;
use crate::archive::Archive;
use crate::error::{Error, ErrorKind, Result};
use crate::mesh::{Mesh, OpenOptions};
use crate::storage::{Audit, Catalog, Checkpoint, Fault, Source};

/// The outcome of reading all of a store.
///
/// ```
/// use meshstore::{OpenOptions, Store, inspect::Verification};
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("run.mstore");
/// # Store::create(&path)?;
///
/// let verification = Verification::of(&path, &OpenOptions::new())?;
/// assert!(verification.is_sound(), "{:?}", verification.problems);
/// # Ok::<(), meshstore::Error>(())
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub struct Verification {
    /// All that is wrong.
    pub problems: Vec<Problem>,
    /// The checkpoints that were checked and have no problem, oldest first.
    pub intact_checkpoints: Vec<String>,
    /// The bytes that passed their checksums.
    pub bytes: u64,
}

/// One piece of damage. If it spoils no state, it is in the store's own bookkeeping.
#[derive(Debug)]
#[non_exhaustive]
pub struct Problem {
    /// What cannot be read, such as `field "pressure"`, if it is one thing.
    pub subject: Option<String>,
    /// Whether it spoils the newest commit.
    pub in_newest_commit: bool,
    /// The checkpoints that it spoils, oldest first.
    pub checkpoints: Vec<String>,
    /// What is wrong, and where in the file.
    pub error: Error,
}

impl Verification {
    /// Checks every checksum, the structure of the newest commit and of every checkpoint, and that
    /// each block has exactly one owner. In each state, elements and links must list what exists,
    /// and the indexes must match the mesh. The store may have a writer.
    ///
    /// Damage is reported in the value. An error means that the file could not be examined, as when
    /// the system fails a read.
    pub fn of(path: impl AsRef<Path>, options: &OpenOptions) -> Result<Self> {
        if let Some(archive) = Archive::find(path.as_ref(), &options.settings)? {
            return Self::of_archive(&archive, None);
        }
        let source = Source::salvage(path.as_ref(), &options.settings)?;
        let (catalog, log_error) = match source.newest() {
            Ok(head) => (head, None),
            Err(error) if error.kind() == ErrorKind::Damaged => (source.last_fold()?, Some(error)),
            Err(error) => return Err(error),
        };
        let (mut audit, checkpoints) = catalog.audit();
        audit.faults.extend(log_error.map(|error| Fault { in_head: true, ..error.into() }));
        Self::explain(audit, &catalog, true, &checkpoints)
    }

    /// Checks only what one checkpoint needs.
    pub fn of_checkpoint(
        path: impl AsRef<Path>,
        checkpoint: &str,
        options: &OpenOptions,
    ) -> Result<Self> {
        if let Some(archive) = Archive::find(path.as_ref(), &options.settings)? {
            return Self::of_archive(&archive, Some(checkpoint));
        }
        let catalog = Source::salvage(path.as_ref(), &options.settings)?.last_fold()?;
        let checkpoint = catalog.checkpoint(checkpoint).map_err(|error| error.in_file(path))?;
        Self::explain(catalog.audit_checkpoint(&checkpoint), &catalog, false, &[checkpoint])
    }

    fn of_archive(archive: &Archive, checkpoint: Option<&str>) -> Result<Self> {
        let (audit, catalog, checkpoints) = archive.audit(checkpoint)?;
        Self::explain(audit, &catalog, false, &checkpoints)
    }

    /// Whether nothing is wrong.
    pub fn is_sound(&self) -> bool {
        self.problems.is_empty()
    }

    fn explain(
        audit: Audit,
        catalog: &Catalog,
        with_head: bool,
        checkpoints: &[Checkpoint],
    ) -> Result<Self> {
        let open = |state: Option<&str>| {
            Mesh::load(
                state.map_or_else(|| Ok(catalog.duplicate()), |at| catalog.at_checkpoint(at))?,
            )
        };
        let explain = |Fault { key, error, in_head, checkpoints }| {
            let state = checkpoints.first().map(String::as_str);
            let subject = key.map(|key| subject::of_key(open(state).ok().as_ref(), &key));
            Problem { subject, in_newest_commit: in_head, checkpoints, error }
        };
        let problems = audit.faults.into_iter().map(explain).collect();
        let mut outcome = Self { problems, intact_checkpoints: Vec::new(), bytes: audit.bytes };

        let names = checkpoints.iter().map(|checkpoint| Some(checkpoint.name()));
        let mut passed = Passed::default();
        for state in names.chain(with_head.then_some(None)) {
            if outcome.problems.iter().any(|problem| problem.spoils(state)) {
                continue;
            }
            let mesh = open(state).and_then(|mesh| check_structure(&mesh).map(|()| mesh));
            match mesh.map_err(|error| (None, error)).and_then(|mesh| passed.check(&mesh)) {
                Ok(()) => outcome.intact_checkpoints.extend(state.map(String::from)),
                Err((subject, error)) => outcome.problems.push(Problem {
                    subject: subject.map(String::from),
                    in_newest_commit: state.is_none(),
                    checkpoints: Vec::from_iter(state.map(String::from)),
                    error,
                }),
            }
        }
        match outcome.problems.iter().position(|problem| problem.error.io_error().is_some()) {
            Some(failed) => Err(outcome.problems.swap_remove(failed).error.in_file(catalog.path())),
            None => Ok(outcome),
        }
    }
}

/// Checks that the records of blocks, tags and groups decode, and agree with their columns.
fn check_structure(mesh: &Mesh) -> Result<()> {
    mesh.all_tags()?;
    mesh.arrays().check()?;
    mesh.all_attributes()?;
    for block in mesh.sequences.blocks() {
        block.stored_arrays(&mesh.catalog)?;
        let live: u64 = block.sequences(&mesh.catalog)?.map(|run| run.len()).sum();
        if live != (block.used() - block.hole_count()) as u64 {
            let cause = format!("a {} block miscounts its holes", block.entity_type().name());
            return Err(Error::damaged(cause));
        }
    }
    for (name, set) in mesh.sets().groups()? {
        if !mesh.contains(set)? {
            return Err(Error::damaged(format!("the set of group {name:?} does not exist")));
        }
    }
    Ok(())
}

impl Problem {
    /// `state` is a checkpoint, or `None` for the newest commit.
    fn spoils(&self, state: Option<&str>) -> bool {
        state.map_or(self.in_newest_commit, |name| self.checkpoints.iter().any(|one| one == name))
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let checkpoints = self.checkpoints.iter().map(|name| format!("checkpoint {name:?}"));
        let head = self.in_newest_commit.then(|| "the newest commit".to_owned());
        let states = Vec::from_iter(head.into_iter().chain(checkpoints)).join(", ");
        match &self.subject {
            _ if states.is_empty() => write!(f, "{}", self.error),
            Some(subject) => write!(f, "{subject} in {states}: {}", self.error),
            None => write!(f, "{states}: {}", self.error),
        }
    }
}
