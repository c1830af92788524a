//! One list of handles of one set: its members, its parents or its children.
//!
//! A list is a cell of two words in its block. That holds up to two handles, or one run. A longer
//! list is cut into chunks with keys of their own, so that an edit rewrites only those it touches.
//! A chunk's key ends in its bound: for a sorted list the least handle that it may hold, and for an
//! ordered list a serial number. The first bound is zero, and a directory has the others.

use super::{ORDERED, set_key};
use crate::error::{Error, Result};
use crate::handle::{Handle, Range, Run};
use crate::mesh::Mesh;
use crate::sequence::{Array, ArrayId};

const TABLE: u8 = b'L';

/// The words in a full chunk, which with its checksums fills eight blocks.
const CHUNK: usize = 4092;

/// As a cell's first word: the list is in chunks, and the second word counts its handles.
const IN_CHUNKS: u64 = 1;
/// In a cell's first word: the two words are the start and end of a run.
const IS_RUN: u64 = 1 << 55;

pub(super) type Cell = [u64; 2];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Which {
    Members = 2,
    Parents = 3,
    Children = 4,
}

impl Which {
    pub const fn array(self) -> Array<'static> {
        Array::plain(ArrayId(self as u64), size_of::<Cell>())
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Operation {
    Unite,
    Intersect,
    Subtract,
}

fn malformed() -> Error {
    Error::damaged("a set's list is malformed")
}

/// The runs of a cell, in list order, or `None` if the list is in chunks.
#[inline]
pub(super) fn inline_runs(cell: Cell) -> Option<[Option<Run>; 2]> {
    match cell {
        [IN_CHUNKS, _] => None,
        [start, end] if start & IS_RUN != 0 => Some([Run::from_bits([start ^ IS_RUN, end]), None]),
        handles => Some(handles.map(|bits| Handle::from_bits(bits).map(Run::from))),
    }
}

fn range_of(chunk: &[u64]) -> Result<Range> {
    let mut range = Range::new();
    range.append_bits(chunk.as_chunks().0).ok_or_else(malformed)?;
    Ok(range)
}

#[derive(Clone, Copy)]
pub(super) struct List {
    set: Handle,
    which: Which,
    ordered: bool,
    cell: Cell,
}

impl List {
    pub fn open(mesh: &Mesh, set: Handle, which: Which) -> Result<Self> {
        let (block, row) = mesh.locate_set(set)?;
        let column = block.column(&mesh.catalog, which.array().id, which.array().part)?;
        let cell =
            if mesh.catalog.len(column) == 0 { [0; 2] } else { mesh.catalog.value(column, row)? };
        let ordered = which != Which::Members || mesh.set_flags(set)? & ORDERED != 0;
        Ok(Self { set, which, ordered, cell })
    }

    pub fn is_ordered(&self) -> bool {
        self.ordered
    }

    /// The key of the directory, which is also the prefix of the chunks' keys.
    fn directory_key(&self) -> Vec<u8> {
        [&set_key(TABLE, self.set)[..], &[self.which as u8]].concat()
    }

    fn chunk_key(&self, bound: u64) -> Vec<u8> {
        [&self.directory_key()[..], &bound.to_be_bytes()].concat()
    }

    fn bounds(&self, mesh: &Mesh) -> Result<Vec<u64>> {
        Ok([&[0], mesh.catalog.get_slice(&self.directory_key())?].concat())
    }

    /// The bounds of the chunks of a sorted list that can hold bits in `start..end`.
    fn bounds_between(&self, mesh: &Mesh, start: u64, end: u64) -> Result<Vec<u64>> {
        let later: &[u64] = mesh.catalog.get_slice(&self.directory_key())?;
        let (before, after) = later.split_at(later.partition_point(|&bound| bound <= start));
        let first = before.last().copied().unwrap_or(0);
        Ok([first]
            .into_iter()
            .chain(after.iter().copied().take_while(|&bound| bound < end))
            .collect())
    }

    fn chunk<'a>(&self, mesh: &'a Mesh, bound: u64) -> Result<&'a [u64]> {
        mesh.catalog.get_slice(&self.chunk_key(bound))
    }

    fn chunks<'a>(&self, mesh: &'a Mesh) -> Result<Vec<&'a [u64]>> {
        self.bounds(mesh)?.into_iter().map(|bound| self.chunk(mesh, bound)).collect()
    }

    pub fn len(&self) -> u64 {
        inline_runs(self.cell)
            .map_or(self.cell[1], |runs| runs.into_iter().flatten().map(Run::len).sum())
    }

    pub fn range(&self, mesh: &Mesh) -> Result<Range> {
        match inline_runs(self.cell) {
            Some(runs) => Ok(runs.into_iter().flatten().collect()),
            None if self.ordered => Ok(self.handles(mesh)?.into_iter().collect()),
            None => {
                let chunks = self.chunks(mesh)?;
                let mut all = Range::with_room(chunks.iter().map(|chunk| chunk.len() / 2).sum());
                chunks
                    .into_iter()
                    .try_for_each(|chunk| all.append_bits(chunk.as_chunks().0))
                    .ok_or_else(malformed)?;
                Ok(all)
            }
        }
    }

    /// The handles in list order.
    pub fn handles(&self, mesh: &Mesh) -> Result<Vec<Handle>> {
        if !self.ordered {
            let range = self.range(mesh)?;
            let mut handles = crate::storage::reserved(range.len())?;
            handles.extend(range.iter());
            return Ok(handles);
        }
        let words = if self.cell[0] == IN_CHUNKS {
            self.chunks(mesh)?.concat()
        } else {
            self.cell.to_vec()
        };
        let handles = words.into_iter().filter(|&bits| bits != 0).map(Handle::from_bits);
        handles.collect::<Option<_>>().ok_or_else(malformed)
    }

    /// Whether the list has any handle of `window`.
    pub fn meets(&self, mesh: &Mesh, window: Run) -> Result<bool> {
        if let Some(runs) = inline_runs(self.cell) {
            return Ok(runs.into_iter().flatten().any(|run| run.overlap(window).is_some()));
        }
        let [start, end] = window.to_bits();
        if self.ordered {
            return Ok(self
                .chunks(mesh)?
                .into_iter()
                .flatten()
                .any(|bits| (start..end).contains(bits)));
        }
        for bound in self.bounds_between(mesh, start, end)? {
            let runs: &[[u64; 2]] = self.chunk(mesh, bound)?.as_chunks().0;
            if runs.get(runs.partition_point(|run| run[1] <= start)).is_some_and(|run| run[0] < end)
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn write_cell(&mut self, mesh: &mut Mesh, cell: Cell) -> Result<()> {
        if std::mem::replace(&mut self.cell, cell) == cell {
            return Ok(());
        }
        let (block, row) = mesh.sequences.expect(&mesh.catalog, self.set)?;
        let column = block.column_to_write(&mut mesh.catalog, &self.which.array(), row..row + 1)?;
        mesh.catalog.write(column, row, &[cell])
    }

    pub fn clear(&mut self, mesh: &mut Mesh) -> Result<()> {
        if self.cell[0] == IN_CHUNKS {
            mesh.catalog.delete_prefix(&self.directory_key())?;
        }
        self.write_cell(mesh, [0; 2])
    }

    /// Stores `words` under `bound`, and whatever does not fit under further bounds, in `bounds`.
    fn write_chunks(
        &self,
        mesh: &mut Mesh,
        bound: u64,
        words: &[u64],
        bounds: &mut Vec<u64>,
    ) -> Result<()> {
        if words.is_empty() {
            return mesh.catalog.delete(&self.chunk_key(bound));
        }
        // Sorted lists split evenly, so that edits in the middle do not split them again at once.
        let size = if self.ordered {
            CHUNK
        } else {
            words.len().div_ceil(words.len().div_ceil(CHUNK)).next_multiple_of(2)
        };
        for (piece, at) in words.chunks(size).zip(0..) {
            let bound = if at == 0 || self.ordered { bound.saturating_add(at) } else { piece[0] };
            mesh.catalog.put(&self.chunk_key(bound), piece)?;
            bounds.push(bound);
        }
        Ok(())
    }

    fn write_directory(&mut self, mesh: &mut Mesh, bounds: &[u64], count: u64) -> Result<()> {
        let (key, later) = (self.directory_key(), bounds.strip_prefix(&[0]).unwrap_or(bounds));
        match later {
            [] => mesh.catalog.delete(&key)?,
            _ if mesh.catalog.get_slice::<u64>(&key)? == later => {}
            _ => mesh.catalog.put(&key, later)?,
        }
        self.write_cell(mesh, [IN_CHUNKS, count])
    }

    /// Makes a sorted list hold just `range`.
    pub fn replace(&mut self, mesh: &mut Mesh, range: &Range) -> Result<()> {
        self.clear(mesh)?;
        match range.runs() {
            [] => Ok(()),
            [run] => self.write_cell(mesh, [run.to_bits()[0] | IS_RUN, run.to_bits()[1]]),
            [a, b] if range.len() == 2 => {
                self.write_cell(mesh, [a, b].map(|run| run.first().to_bits()))
            }
            _ => {
                let mut bounds = Vec::new();
                self.write_chunks(mesh, 0, range.as_bits(), &mut bounds)?;
                self.write_directory(mesh, &bounds, range.len())
            }
        }
    }

    /// The handles of a sorted list whose bits lie in `start..end`.
    pub fn between(&self, mesh: &Mesh, start: u64, end: u64) -> Result<Range> {
        if self.ordered || self.cell[0] != IN_CHUNKS {
            return Ok(self.range(mesh)?.between(start, end));
        }
        let mut part = Range::with_room(CHUNK);
        for bound in self.bounds_between(mesh, start, end)? {
            let runs: &[[u64; 2]] = self.chunk(mesh, bound)?.as_chunks().0;
            let runs = &runs[runs.partition_point(|run| run[1] <= start)..];
            part.append_bits(&runs[..runs.partition_point(|run| run[0] < end)])
                .ok_or_else(malformed)?;
        }
        Ok(part.between(start, end))
    }

    /// Combines a sorted list with the handles that `other` gives for each stretch of bits, a chunk
    /// at a time, so that neither is ever held whole.
    pub fn combine(
        &mut self,
        mesh: &mut Mesh,
        operation: Operation,
        other: impl Fn(&Mesh, u64, u64) -> Result<Range>,
    ) -> Result<()> {
        let combine = |own: &Range, other: &Range| match operation {
            Operation::Unite => own | other,
            Operation::Intersect => own & other,
            Operation::Subtract => own - other,
        };
        if self.cell[0] != IN_CHUNKS {
            return self.replace(mesh, &combine(&self.range(mesh)?, &other(mesh, 0, u64::MAX)?));
        }
        let (old_bounds, mut bounds, mut count) = (self.bounds(mesh)?, Vec::new(), self.len());
        for (at, &bound) in old_bounds.iter().enumerate() {
            let here = other(mesh, bound, old_bounds.get(at + 1).copied().unwrap_or(u64::MAX))?;
            let untouched = here.is_empty() && operation != Operation::Intersect;
            let old = if untouched { Range::new() } else { range_of(self.chunk(mesh, bound)?)? };
            let new = combine(&old, &here);
            if new.len() == old.len() {
                bounds.push(bound);
            } else {
                count = count.wrapping_add(new.len()).wrapping_sub(old.len());
                self.write_chunks(mesh, bound, new.as_bits(), &mut bounds)?;
            }
        }
        self.write_directory(mesh, &bounds, count)?;
        if count <= 2 { self.replace(mesh, &self.range(mesh)?) } else { Ok(()) }
    }

    /// Adds to the end of an ordered list.
    pub fn append(
        &mut self,
        mesh: &mut Mesh,
        handles: impl IntoIterator<Item = Handle>,
    ) -> Result<()> {
        let in_chunks = self.cell[0] == IN_CHUNKS;
        let mut bounds = if in_chunks { self.bounds(mesh)? } else { Vec::new() };
        let last = bounds.pop().unwrap_or(0);
        let mut words =
            if in_chunks { self.chunk(mesh, last)?.to_vec() } else { self.cell.to_vec() };
        words.retain(|&bits| bits != 0);
        let kept = words.len();
        words.extend(handles.into_iter().map(Handle::to_bits));
        let count = self.len().saturating_add((words.len() - kept) as u64);
        if !in_chunks && count <= 2 {
            return self.write_cell(mesh, [0, 1].map(|at| words.get(at).copied().unwrap_or(0)));
        }
        self.write_chunks(mesh, last, &words, &mut bounds)?;
        self.write_directory(mesh, &bounds, count)
    }

    /// Takes out every occurrence of `handles`.
    pub fn remove(&mut self, mesh: &mut Mesh, handles: &Range) -> Result<()> {
        if !self.ordered {
            return self.combine(mesh, Operation::Subtract, |_, start, end| {
                Ok(handles.between(start, end))
            });
        }
        let stays =
            |bits: &u64| Handle::from_bits(*bits).is_some_and(|handle| !handles.contains(handle));
        if self.cell[0] == IN_CHUNKS {
            let (mut bounds, mut count) = (Vec::new(), 0);
            for bound in self.bounds(mesh)? {
                let old = self.chunk(mesh, bound)?;
                let new: Vec<u64> = old.iter().copied().filter(stays).collect();
                count += new.len() as u64;
                if new.len() == old.len() {
                    bounds.push(bound)
                } else {
                    self.write_chunks(mesh, bound, &new, &mut bounds)?
                }
            }
            self.write_directory(mesh, &bounds, count)?;
            if count > 2 {
                return Ok(());
            }
        }
        let mut rest = self.handles(mesh)?;
        rest.retain(|&handle| !handles.contains(handle));
        self.clear(mesh)?;
        self.append(mesh, rest)
    }
}
