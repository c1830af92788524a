//! Finding what a write changes in a column, and giving up as soon as that is most of it.

use super::content::Content;
use super::layer::{ENTRY, Patch};
use super::persist::{BULK, Standing, is_dense, is_most, outgrows};
use super::units::BLOCK;

/// The old bytes are fetched so many blocks at a time.
const STRIDE: usize = 32;

/// Gives `each` the runs of words in which `new` differs from `old`, joined where the gap is no
/// longer than a patch's entry. Says how many bytes they take in a layer.
pub(super) fn compare<'a>(
    old: &[u8],
    (offset, new): Patch<'a>,
    mut each: impl FnMut(Patch<'a>),
) -> usize {
    if old == new {
        return 0;
    }
    let ((old_words, old_rest), (words, rest)) = (old.as_chunks::<8>(), new.as_chunks::<8>());
    let differs = |word: usize| match (old_words.get(word), words.get(word)) {
        (Some(&old), Some(&new)) => u64::from_ne_bytes(old) != u64::from_ne_bytes(new),
        _ => old_rest != rest,
    };
    let (count, mut word, mut cost) = (new.len().div_ceil(8), 0, 0);
    while let Some(first) = (word..count).find(|&word| differs(word)) {
        let mut last = first;
        // The farthest first, so that a block which has changed all over takes a third of the looks.
        while let Some(next) = (last + 1..count.min(last + 2 + ENTRY / 8)).rfind(|&at| differs(at))
        {
            last = next;
        }
        let bytes = &new[8 * first..new.len().min(8 * (last + 1))];
        each((offset + 8 * first, bytes));
        (word, cost) = (last + 1, cost + ENTRY + bytes.len());
    }
    cost
}

/// Whether nearly all of a sample of `new` has changed all over. This spares a field that is
/// rewritten at every step a look at its old values.
fn looks_rewritten(old: &Content, new: &[Patch<'_>]) -> Option<bool> {
    const SAMPLES: u32 = 64;
    let (mut scratch, mut misses) = ([0; BLOCK], 0);
    for sample in 0..SAMPLES {
        // Steps of the golden ratio cover the column evenly, and keep time with no grid.
        let fraction = sample.wrapping_mul(0x9e37_79b9) as usize;
        let (offset, bytes) = new[(fraction * new.len()) >> 32];
        let old = &old.blocks(offset / BLOCK, &mut scratch).ok()?[offset % BLOCK..][..bytes.len()];
        misses += u32::from(!is_dense(compare(old, (offset, bytes), drop)));
        if misses > SAMPLES / 12 {
            return Some(false);
        }
    }
    Some(true)
}

/// What `new`, in order and with at most one piece for each block, changes in `old`.
///
/// `None` if a column of `written` bytes is better written anew, or must be because of damage.
pub(super) fn changes<'a>(
    old: &Content,
    new: &[Patch<'a>],
    written: usize,
    standing: Standing,
) -> Option<Vec<Patch<'a>>> {
    if written >= BULK && is_most(new.len() * BLOCK, written) && looks_rewritten(old, new)? {
        return None;
    }
    let (mut patches, mut scratch) = (Vec::new(), Vec::new());
    let (mut total, mut scattered, mut scattered_blocks) = (0, 0, 0);
    let runs = new.chunk_by(|a, b| a.0 / BLOCK + 1 == b.0 / BLOCK);
    for run in runs.flat_map(|run| run.chunks(STRIDE)) {
        scratch.resize(scratch.len().max(run.len() * BLOCK), 0);
        let blocks = old.blocks(run[0].0 / BLOCK, &mut scratch[..run.len() * BLOCK]).ok()?;
        for (block, &(offset, new)) in blocks.chunks(BLOCK).zip(run) {
            let old = &block[offset % BLOCK..][..new.len()];
            let cost = compare(old, (offset, new), |patch| patches.push(patch));
            total += cost;
            if cost > 0 && (standing == Standing::New || !is_dense(cost)) {
                (scattered, scattered_blocks) = (scattered + cost, scattered_blocks + 1);
            }
        }
        let is_too_much = match standing {
            _ if written < BULK => total > written / 2,
            Standing::Held => scattered > written / 2,
            _ => outgrows(scattered_blocks, scattered, written),
        };
        if is_too_much || is_most(total, written) {
            return None;
        }
    }
    Some(patches)
}
