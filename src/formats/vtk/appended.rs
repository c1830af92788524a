//! Streams arrays into the appended data of an XML file, plain or in zlib blocks.

use flate2::{Compress, Compression, FlushCompress, Status};
use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::formats::output::Sink;
use crate::threads;
use zerocopy::IntoBytes;

const BLOCK_BYTES: usize = 128 << 10;

/// How many blocks are gathered, to be compressed side by side.
const BATCH_BLOCKS: usize = 64;

/// One array on its way to the file. Its header comes first, so its length must be known.
pub(super) struct Appender<'s> {
    sink: &'s mut Sink,
    /// The bytes still to come, which wraps round if there are too many.
    left: u64,
    blocks: Option<Blocks>,
}

struct Blocks {
    /// Where in the file the table of compressed lengths is.
    table: u64,
    lengths: Vec<u64>,
    pending: Vec<u8>,
}

impl<'s> Appender<'s> {
    pub(super) fn start(sink: &'s mut Sink, bytes: u64, compress: bool) -> Result<Self> {
        let mut blocks = None;
        if compress {
            let size = BLOCK_BYTES as u64;
            let count = bytes.div_ceil(size);
            sink.put([count, size, bytes % size].as_bytes())?;
            let table = sink.position()?;
            (0..count).try_for_each(|_| sink.put([0; 8]))?;
            blocks = Some(Blocks { table, lengths: Vec::new(), pending: Vec::new() });
        } else {
            sink.put(bytes.as_bytes())?;
        }
        Ok(Self { sink, left: bytes, blocks })
    }

    pub(super) fn put(&mut self, mut bytes: &[u8]) -> Result<()> {
        self.left = self.left.wrapping_sub(bytes.len() as u64);
        let Some(blocks) = &mut self.blocks else { return self.sink.put(bytes) };
        while let Some(head) = bytes.split_off(..BATCH_BLOCKS * BLOCK_BYTES - blocks.pending.len())
        {
            blocks.pending.extend_from_slice(head);
            blocks.flush(self.sink)?;
        }
        blocks.pending.extend_from_slice(bytes);
        Ok(())
    }

    pub(super) fn finish(self) -> Result<()> {
        if self.left != 0 {
            return Err(Error::damaged("an array is not as long as the mesh says"));
        }
        let Some(mut blocks) = self.blocks else { return Ok(()) };
        blocks.flush(self.sink)?;
        self.sink.patch(blocks.table, blocks.lengths.as_bytes())
    }
}

impl Blocks {
    fn flush(&mut self, sink: &mut Sink) -> Result<()> {
        // Mesh data shrinks little further at the slower levels.
        let start = || Compress::new(Compression::new(2), true);
        let packed: Result<Vec<_>> = threads::run(|| {
            self.pending.par_chunks(BLOCK_BYTES).map_init(start, deflate).collect()
        });
        for block in packed? {
            self.lengths.push(block.len() as u64);
            sink.put(block)?;
        }
        self.pending.clear();
        Ok(())
    }
}

fn deflate(state: &mut Compress, block: &[u8]) -> Result<Vec<u8>> {
    state.reset();
    let mut packed = Vec::with_capacity(block.len() + block.len() / 4 + 64);
    match state.compress_vec(block, &mut packed, FlushCompress::Finish) {
        Ok(Status::StreamEnd) => Ok(packed),
        _ => Err(Error::new(crate::ErrorKind::Io, "zlib failed to compress a block")),
    }
}
