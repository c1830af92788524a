//! Which checkpoints a long run keeps, found without looking at all of them at every commit.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};

use super::catalog::Catalog;
use super::checkpoint::Checkpoint;
use super::system::CHECKPOINT;
use crate::error::Result;

/// Which checkpoints a long run keeps. See [`CheckpointsMut::retain`](crate::CheckpointsMut::retain).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Retention {
    last: usize,
    every: Option<u64>,
    prefix: String,
    keeper: Option<Keeper>,
}

/// A place that has a say in which checkpoints may go.
#[derive(Clone, Debug)]
pub(crate) struct Keeper {
    pub place: PathBuf,
    /// Those of some checkpoints, oldest first, that it lets go.
    pub released: fn(&Path, &Catalog, &[String]) -> Result<Vec<String>>,
}

impl PartialEq for Keeper {
    fn eq(&self, other: &Self) -> bool {
        self.place == other.place
    }
}

impl Eq for Keeper {}

impl Retention {
    /// Keeps the `count` that were made last.
    pub fn last(count: usize) -> Self {
        Self { last: count, every: None, prefix: String::new(), keeper: None }
    }

    /// Also keeps those whose step is a multiple of `steps`. It goes by steps because a checkpoint's
    /// place in the list changes as others are deleted.
    #[must_use]
    pub fn and_every(self, steps: u64) -> Self {
        Self { every: Some(steps), ..self }
    }

    /// Leaves alone, and does not count, those whose name does not start with `prefix`.
    #[must_use]
    pub fn among(self, prefix: impl Into<String>) -> Self {
        Self { prefix: prefix.into(), ..self }
    }

    pub(crate) fn asking(self, keeper: Keeper) -> Self {
        Self { keeper: Some(keeper), ..self }
    }
}

/// The newest checkpoints that a retention counts. It is shown them all, oldest first.
pub(crate) struct Window {
    retention: Retention,
    /// The name of each, if it is to go when newer ones push it out.
    counted: VecDeque<Option<String>>,
    /// The key of the last checkpoint that was shown.
    last_key: Vec<u8>,
}

impl Window {
    pub fn new(retention: &Retention) -> Self {
        Self { retention: retention.clone(), counted: VecDeque::new(), last_key: vec![CHECKPOINT] }
    }

    /// Takes in the next checkpoint, and names the one that then expires, if any does.
    pub fn admit(&mut self, checkpoint: &Checkpoint) -> Option<String> {
        let Retention { last, every, prefix, .. } = &self.retention;
        if !checkpoint.name().starts_with(prefix) {
            return None;
        }
        let on_grid = |(step, every): (u64, u64)| step.is_multiple_of(every);
        let stays = checkpoint.is_protected() || checkpoint.step().zip(*every).is_some_and(on_grid);
        self.counted.push_back((!stays).then(|| checkpoint.name().to_owned()));
        if self.counted.len() > *last { self.counted.pop_front()? } else { None }
    }
}

impl Catalog {
    /// Deletes the checkpoints that a retention does not keep, and gives their names.
    ///
    /// The writer keeps the window, so the next call looks only at what has been added since.
    pub fn retain_checkpoints(&mut self, retention: &Retention) -> Result<Vec<String>> {
        let known = self.writer()?.retained.take().filter(|known| known.retention == *retention);
        let mut window = known.unwrap_or_else(|| Window::new(retention));
        let unseen = self.checkpoints_from(&[&window.last_key[..], &[0]].concat())?;
        let mut expired = Vec::from_iter(unseen.iter().filter_map(|next| window.admit(next)));
        let due = expired.len();
        if let Some(Keeper { place, released }) = retention.keeper.as_ref().filter(|_| due > 0) {
            // Failing here would cost the solver its commit, and keeping them costs only space.
            expired = released(place, self, &expired).unwrap_or_default();
        }
        expired.iter().try_for_each(|name| self.delete_checkpoint(name))?;
        if let Some(last) = unseen.last() {
            window.last_key = last.key();
        }
        // Those that were spared must be looked at again.
        self.writer()?.retained = (expired.len() == due).then_some(window);
        Ok(expired)
    }

    /// Forgets the window if the checkpoint with this key, which has changed, was shown to it.
    pub(super) fn note_checkpoint_edit(&mut self, key: &[u8]) {
        if let Some(writer) = &mut self.writer {
            writer.retained.take_if(|window| key <= &window.last_key[..]);
        }
    }
}
