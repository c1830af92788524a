//! One rank's thread that sends to the archive. It never talks to other ranks.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::mpsc::{Receiver, Sender, channel};

use crate::archive::Archiver;
use crate::archive::objects::{Patience, connect};
use crate::error::{Doing, Error, ErrorKind, Result};
use crate::partition::folder::Partition;

#[expect(clippy::large_enum_variant, reason = "a checkpoint has two")]
pub(super) enum Errand {
    /// Stores manifests under these names.
    Manifests(Vec<(&'static str, Partition)>),
    /// Sends some parts of a checkpoint, given as it is in the folder and as it will be in the archive.
    Parts { from: Partition, to: Partition, parts: Vec<usize> },
}

/// Runs errands in order, and says of each whether all that it names is now in the archive.
pub(super) struct Courier {
    errands: Sender<Errand>,
    outcomes: Receiver<Result<bool>>,
}

/// Whether a part is there and is the right one. A failure of the system says nothing of that.
pub(super) fn has_part(partition: &Partition, part: usize) -> Result<bool> {
    match partition.snapshot(part) {
        Err(error)
            if matches!(error.kind(), ErrorKind::Io | ErrorKind::Busy | ErrorKind::Limit) =>
        {
            Err(error)
        }
        opened => Ok(opened.is_ok()),
    }
}

fn run(errand: Errand, archivers: &mut HashMap<PathBuf, Archiver>) -> Result<bool> {
    match errand {
        Errand::Manifests(all) => {
            for (name, archive) in all {
                let (objects, path) =
                    connect(archive.folder(), &archive.options.settings, Patience::Long)?;
                let stored = objects.put(name, archive.manifest().as_bytes(), true);
                stored.doing("write to the archive").map_err(|error| error.in_file(path))?;
            }
            Ok(true)
        }
        Errand::Parts { from, to, parts } => {
            let paths = Vec::from_iter(parts.iter().map(|&part| from.path_of(part)));
            archivers.retain(|path, _| paths.contains(path));
            for (part, path) in parts.into_iter().zip(paths) {
                // Retention may have taken the file, or just the checkpoint.
                if path.exists() {
                    let new = || Archiver::new(&path, to.path_of(part)).options(&from.options);
                    archivers.entry(path.clone()).or_insert_with(new).send()?;
                }
                if !has_part(&to, part)? {
                    return Ok(false);
                }
            }
            Ok(true)
        }
    }
}

impl Courier {
    pub fn start() -> Result<Self> {
        let ((errands, waiting), (done, outcomes)) = (channel(), channel());
        let work = move || {
            let mut archivers = HashMap::new();
            let _the_job_has_ended =
                waiting.iter().try_for_each(|it| done.send(run(it, &mut archivers)));
        };
        let thread = std::thread::Builder::new().name("meshstore-courier".into()).spawn(work);
        thread.doing("start the archiver's thread").map(|_| Self { errands, outcomes })
    }

    pub fn ask(&self, errand: Errand) {
        let _its_outcome_will_say_that_the_thread_has_ended = self.errands.send(errand);
    }

    /// The outcome of the oldest errand that has not been reported, if it has ended or `waits` is set.
    pub fn outcome(&self, waits: bool) -> Option<Result<bool>> {
        let panicked = || Err(Error::new(ErrorKind::Poisoned, "the archiver panicked"));
        match self.outcomes.try_recv() {
            Ok(outcome) => Some(outcome),
            Err(std::sync::mpsc::TryRecvError::Empty) if !waits => None,
            Err(_) => Some(self.outcomes.recv().unwrap_or_else(|_| panicked())),
        }
    }
}
