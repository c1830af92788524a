//! Datasets that are packed with Zstandard, read chunk by chunk.
//!
//! The HDF5 crate's own decoder needs a newer Rust than we do, so it only finds the chunks and
//! undoes the other filters.

use rust_hdf5::format::FormatError;
use rust_hdf5::format::messages::filter::reverse_filters_masked_bounded;
use rust_hdf5::swmr::SwmrFileReader;
use rust_hdf5::{FillValue, Filter, FilterPipeline, H5Dataset, Result};
use ruzstd::decoding::FrameDecoder;

const ZSTD: u16 = 32015;

/// Room for what a filter adds to a chunk before it is packed, such as a checksum.
const SLACK: usize = 1024;

pub(super) struct Chunks {
    filters: Vec<Filter>,
    /// The shape of a chunk.
    shape: Vec<u64>,
    /// One item, as it reads where no chunk was written.
    fill: Vec<u8>,
}

fn invalid(cause: impl ToString) -> rust_hdf5::Hdf5Error {
    FormatError::InvalidData(cause.to_string()).into()
}

/// Calls `each` with every index from `low` up to `high`, the last axis varying fastest.
fn for_indices(
    low: &[u64],
    high: &[u64],
    mut each: impl FnMut(&[u64]) -> Result<()>,
) -> Result<()> {
    let mut index = low.to_vec();
    loop {
        each(&index)?;
        let Some(axis) = (0..index.len()).rfind(|&axis| index[axis] + 1 < high[axis]) else {
            return Ok(());
        };
        index[axis] += 1;
        index[axis + 1..].copy_from_slice(&low[axis + 1..]);
    }
}

/// The place of an item in the box with these starts and counts.
fn place(index: &[u64], starts: &[u64], counts: &[u64]) -> usize {
    (0..index.len()).fold(0, |at, axis| at * counts[axis] + index[axis] - starts[axis]) as usize
}

impl Chunks {
    /// `None` for a dataset that the crate can read by itself.
    pub(super) fn of(dataset: &H5Dataset, item_bytes: usize) -> Result<Option<Self>> {
        let Some(shape) = dataset.chunk_dims() else { return Ok(None) };
        let filters = dataset.filters()?;
        if filters.iter().all(|filter| filter.id != ZSTD) {
            return Ok(None);
        }
        if shape.is_empty() || shape.contains(&0) || shape.len() != dataset.shape()?.len() {
            return Err(invalid("the chunks do not fit their dataset"));
        }
        let fill = match dataset.fill_value()? {
            FillValue::UserDefined(item) if item.len() == item_bytes => item,
            _ => vec![0; item_bytes],
        };
        Ok(Some(Self { filters, shape, fill }))
    }

    /// The stored bytes of a box that is not empty and lies within the dataset.
    pub(super) fn read(
        &self,
        file: &mut SwmrFileReader,
        name: &str,
        [starts, counts]: [&[u64]; 2],
    ) -> Result<Vec<u8>> {
        let (shape, size, last) = (&self.shape, self.fill.len(), self.shape.len() - 1);
        let each_axis = |of: &dyn Fn(usize) -> u64| Vec::from_iter((0..=last).map(of));
        let ends = each_axis(&|n| starts[n] + counts[n]);
        let mut out = self.fill.repeat(counts.iter().product::<u64>() as usize);
        let first = each_axis(&|n| starts[n] / shape[n]);
        for_indices(&first, &each_axis(&|n| ends[n].div_ceil(shape[n])), |chunk| {
            let Some((stored, skipped)) = file.read_chunk_raw(name, chunk)? else { return Ok(()) };
            let items = self.unpack(stored, skipped)?;
            let origin = each_axis(&|n| chunk[n] * shape[n]);
            let low = each_axis(&|n| origin[n].max(starts[n]));
            let mut high = each_axis(&|n| ends[n].min(origin[n] + shape[n]));
            // Each line along the last axis is one copy.
            let length = (std::mem::replace(&mut high[last], 0) - low[last]) as usize * size;
            for_indices(&low, &high, |line| {
                let from = &items[place(line, &origin, shape) * size..][..length];
                out[place(line, starts, counts) * size..][..length].copy_from_slice(from);
                Ok(())
            })
        })?;
        Ok(out)
    }

    /// Undoes the filters, but for those whose bits are set in `skipped`.
    fn unpack(&self, mut bytes: Vec<u8>, skipped: u32) -> Result<Vec<u8>> {
        let length = self.shape.iter().product::<u64>() as usize * self.fill.len();
        let applied =
            self.filters.iter().take(32).enumerate().filter(|(n, _)| skipped >> n & 1 == 0);
        for (_, filter) in applied.rev() {
            bytes = if filter.id == ZSTD {
                let mut plain = Vec::with_capacity(length + SLACK);
                FrameDecoder::new().decode_all_to_vec(&bytes, &mut plain).map_err(invalid)?;
                plain
            } else {
                let pipeline = FilterPipeline { filters: vec![filter.clone()] };
                reverse_filters_masked_bounded(&pipeline, &bytes, 0, length + SLACK)?
            };
        }
        match bytes.len() == length {
            true => Ok(bytes),
            false => Err(invalid("a chunk unpacks to another size than declared")),
        }
    }
}
