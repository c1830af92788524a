//! Which run a store's checkpoints belong to, and how many it has made.
//!
//! An identity alone would not do, as two runs often start from copies of one store. So each opening
//! of a writer that makes checkpoints is a *session* with a random id, and copies part at their next.

use zerocopy::IntoBytes;

use super::catalog::Catalog;
use super::units::random;
use crate::error::{Error, Result};

/// A restore leaves this key as it is.
pub(super) const KEY: &[u8] = b"Z";
/// The first session is remembered, and the newest up to this many in all.
const MAX_SESSIONS: usize = 32;

#[derive(Default, PartialEq)]
pub(crate) struct Provenance {
    /// The checkpoints that have ever been made, deleted ones included.
    pub made: u64,
    /// Oldest first: the checkpoints that were made before each session, and its id.
    sessions: Vec<[u64; 2]>,
}

impl Provenance {
    pub fn of(state: &Catalog) -> Result<Self> {
        Self::decode(state.get(KEY)?.unwrap_or_default())
    }

    pub fn decode(bytes: &[u8]) -> Result<Self> {
        let words =
            Vec::from_iter(bytes.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word)));
        match words.split_first() {
            None if bytes.is_empty() => Ok(Self::default()),
            Some((&made, rest)) if bytes.len() % 16 == 8 => {
                Ok(Self { made, sessions: rest.as_chunks().0.into() })
            }
            _ => Err(Error::damaged("the record of a run's sessions is malformed")),
        }
    }

    pub fn encode(&self) -> Vec<u8> {
        [self.made.as_bytes(), self.sessions.as_bytes()].concat()
    }

    /// Whether this is the run that was once at `earlier`, and no branch from before that.
    pub fn continues(&self, earlier: &Self) -> bool {
        let Some(&[_, session]) = earlier.sessions.last() else { return false };
        let began_later =
            |at: usize| self.sessions.get(at).is_none_or(|&[before, _]| before >= earlier.made);
        match self.sessions.iter().position(|&[_, id]| id == session) {
            Some(at) => began_later(at + 1),
            None => {
                self.sessions.len() == MAX_SESSIONS
                    && self.sessions[0] == earlier.sessions[0]
                    && began_later(1)
            }
        }
    }
}

impl Catalog {
    /// Counts a checkpoint that this transaction has made.
    pub fn count_checkpoint(&mut self) -> Result<()> {
        let Provenance { made, mut sessions } = Provenance::of(self)?;
        let session = *self.writer()?.session.get_or_insert_with(random);
        if sessions.last().is_none_or(|&[_, id]| id != session) {
            sessions.push([made, session]);
            sessions.drain(1..=sessions.len().saturating_sub(MAX_SESSIONS));
        }
        self.put(KEY, &Provenance { made: made.saturating_add(1), sessions }.encode()[..])
    }

    /// Makes a store that is being filled the heir of a run, under the name of its last commit.
    pub fn inherit(&mut self, run: &Provenance) -> Result<()> {
        if Provenance::of(self)? == *run {
            return Ok(());
        }
        self.put(KEY, &run.encode()[..])?;
        self.fold_as(self.commit)
    }
}
