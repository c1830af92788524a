//! A catalog with no file, whose columns are decoded chunk by chunk as they are read.

use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::catalog::Catalog;
use super::checkpoint::Checkpoint;
use super::content::Content;
use super::extent::Bytes;
use super::header::{Commit, Header};
use super::map::{PrivateMemory, Unfilled};
use super::units::{BLOCK, Generation};
use super::volume::Volume;
use crate::error::{Error, Result};

/// The bytes of one column, in a form that must be decoded.
pub(crate) trait Decoder: Send + Sync {
    /// The number of bytes that it decodes to.
    fn len(&self) -> usize;

    /// The bytes in each chunk but the last: a multiple of 4,096, or else at least [`len`](Self::len).
    fn chunk_len(&self) -> usize;

    /// Fills `bytes`, which are zeros or as a failed call left them, with one or more whole
    /// chunks from `offset` on, which it has checked.
    ///
    /// It is asked for each chunk once, unless it fails, and by one thread at a time. It may read
    /// other columns, but not its own.
    fn decode(&self, offset: usize, bytes: &mut [u8]) -> Result<()>;

    /// A number that only decoders of the same bytes share.
    fn imprint(&self) -> u128;
}

/// The checkpoints of packed catalogs, which have no system tree to list them.
pub(crate) trait States: Send + Sync {
    /// A number that changes whenever the list does.
    fn edition(&self) -> u64;
    /// All of them, oldest first.
    fn list(&self) -> Result<Vec<Checkpoint>>;
    fn last(&self) -> Option<Checkpoint>;
    fn find(&self, name: &str) -> Result<Option<Checkpoint>>;
    /// The bytes that a checkpoint added.
    fn bytes(&self, name: &str) -> Result<u64>;
    fn state(self: Arc<Self>, name: &str) -> Result<Catalog>;
}

/// A column's decoder, and what it has decoded so far.
pub(super) struct Decoded {
    pub len: usize,
    pub decoder: Box<dyn Decoder>,
    memory: OnceLock<PrivateMemory>,
}

impl Decoded {
    #[inline(never)]
    pub fn read(&self, bytes: Range<usize>) -> Result<&[u8]> {
        if bytes.start > bytes.end || bytes.end > self.len {
            return Err(Error::damaged("a read passes the end of a value"));
        } else if bytes.is_empty() {
            return Ok(&[]);
        }
        let memory = match self.memory.get() {
            Some(memory) => memory,
            None => PrivateMemory::new(self.len).map(|new| self.memory.get_or_init(|| new))?,
        };
        if let Some(ready) = memory.ready(bytes.clone()) {
            return Ok(ready);
        }
        let chunk = self.decoder.chunk_len().clamp(1, self.len).next_multiple_of(BLOCK);
        let start = bytes.start / chunk * chunk;
        let chunks = start..bytes.end.next_multiple_of(chunk).min(self.len);
        let chunks = memory.get(chunks, |Unfilled { first, bytes: to, .. }| {
            let len = to.len().min(self.len - first * BLOCK);
            self.decoder.decode(first * BLOCK, &mut to[..len])
        })?;
        Ok(&chunks[bytes.start - start..bytes.end - start])
    }
}

/// The first bytes of a key of a packed catalog. Clones share what has been decoded.
#[derive(Clone)]
pub(crate) struct Packed(Bytes);

impl Packed {
    pub fn copy_of(bytes: &[u8]) -> Self {
        Self(Bytes::copy_of(bytes))
    }

    pub fn decoded_by(decoder: impl Decoder + 'static) -> Self {
        let (len, decoder) = (decoder.len(), Box::new(decoder));
        Self(Bytes::Packed(Arc::new(Decoded { len, decoder, memory: OnceLock::new() })))
    }
}

impl Catalog {
    /// A catalog to read, named `name` in messages. Each key comes with its length, and holds its
    /// packed bytes and then zeros.
    pub fn packed(
        name: &Path,
        (generation, commit_id): (u64, u64),
        keys: impl IntoIterator<Item = (Box<[u8]>, u64, Packed)>,
        states: Option<Arc<dyn States>>,
    ) -> Result<Self> {
        let mut catalog = Self::new(Volume::packed(name, states), Header::empty(), None);
        catalog.commit = Commit { generation: Generation(generation), id: commit_id };
        if !catalog.commit.is_possible() {
            return Err(Error::damaged("a state has an impossible generation").in_file(name));
        }
        for (key, len, Packed(base)) in keys {
            catalog.logged.insert(key, Some(Content::new(len, base, Vec::new())?));
        }
        Ok(catalog)
    }

    /// What lists the checkpoints, if this catalog is packed and has any.
    pub fn states(&self) -> Option<&Arc<dyn States>> {
        self.volume.states()
    }

    /// Commits the edits of a store that is being filled as the commit that made `checkpoints`.
    pub fn commit_as(&mut self, checkpoints: &[Checkpoint]) -> Result<()> {
        self.settle_all()?;
        self.wait_for_seal()?;
        checkpoints.iter().try_for_each(|checkpoint| self.create_checkpoint(checkpoint.clone()))?;
        self.fold_as(checkpoints.first().map_or(self.commit, |first| first.record.commit))?;
        self.close_columns();
        self.wait_for_seal()
    }
}

#[cfg(test)]
mod tests {
    use parking_lot::Mutex;

    use super::*;

    /// Each byte is its chunk's number, and chunk 3 is damaged.
    struct Numbered(Arc<Mutex<Vec<Range<usize>>>>);

    const CHUNK: usize = 3 * BLOCK;

    impl Decoder for Numbered {
        fn len(&self) -> usize {
            4 * CHUNK + 100
        }

        fn imprint(&self) -> u128 {
            0
        }

        fn chunk_len(&self) -> usize {
            CHUNK
        }

        fn decode(&self, offset: usize, bytes: &mut [u8]) -> Result<()> {
            self.0.lock().push(offset..offset + bytes.len());
            bytes.chunks_mut(CHUNK).zip(offset / CHUNK..).try_for_each(|(chunk, number)| {
                chunk.fill(number as u8);
                if number == 3 { Err(Error::damaged("a bad chunk")) } else { Ok(()) }
            })
        }
    }

    #[test]
    fn a_read_decodes_only_its_chunks_and_each_only_once() {
        let asked = Arc::new(Mutex::new(Vec::new()));
        let keys = [
            (b"large"[..].into(), 5 * CHUNK as u64, Packed::decoded_by(Numbered(asked.clone()))),
            (b"small"[..].into(), 2, Packed::copy_of(b"hi")),
        ];
        let catalog = Catalog::packed(Path::new("archive"), (7, 9), keys, None).unwrap();
        assert_eq!(catalog.get(b"small").unwrap().unwrap(), b"hi");
        let column = catalog.column(b"large").unwrap();
        let read = |start, len| catalog.read::<u8>(column, start..start + len);
        assert_eq!(read(CHUNK + 5, 1).unwrap(), [1]);
        assert_eq!(read(0, 3 * CHUNK).unwrap()[2 * CHUNK - 1..][..2], [1, 2]);
        assert_eq!(read(4 * CHUNK + 99, 2).unwrap(), [4, 0]);
        let last = 4 * CHUNK..4 * CHUNK + 100;
        assert_eq!(*asked.lock(), [CHUNK..2 * CHUNK, 0..CHUNK, 2 * CHUNK..3 * CHUNK, last]);
        assert!(read(3 * CHUNK, 1).is_err() && read(3 * CHUNK, 1).is_err());
        assert!(catalog.usage().is_err());
    }
}
