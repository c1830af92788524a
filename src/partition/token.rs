//! The random token that ties a checkpoint of each part to one entry of the manifest.

use crate::storage::Checkpoint;

/// The key of the note that holds it.
const TOKEN: &str = "partition.token";

/// A new checkpoint that is described as `like` is, without its token.
pub(super) fn unstamped(like: &Checkpoint) -> Checkpoint {
    let mut new = Checkpoint::new(like.name());
    new = like.step().into_iter().fold(new, Checkpoint::with_step);
    new = like.time().into_iter().fold(new, Checkpoint::with_time);
    let notes = like.metadata().iter().filter(|(key, _)| *key != TOKEN);
    notes.fold(new, |new, (key, note)| new.with_metadata(key, note))
}

pub(super) fn stamp(like: &Checkpoint, token: u64) -> Checkpoint {
    unstamped(like).with_metadata(TOKEN, format!("{token:016x}"))
}

pub(super) fn token_of(checkpoint: &Checkpoint) -> Option<u64> {
    u64::from_str_radix(checkpoint.metadata().get(TOKEN)?, 16).ok()
}
