//! One list of handles of one set: its members, its parents or its children.
//!
//! A list is a cell of two words in its block. That holds up to two handles, or one run. A longer
//! list is cut into chunks with keys of their own, so that an edit rewrites only those it touches.
//! A chunk's key ends in its bound: for a sorted list the least handle that it may hold, and for an
//! ordered list a serial number. The first bound is zero, and a directory has the others.

use super::algebra::{Operand, Operation};
use super::{ORDERED, set_key};
use crate::error::{Error, Result};
use crate::handle::{Handle, Range, Run};
use crate::mesh::Mesh;
use crate::sequence::{Array, ArrayId};
use crate::storage::Blob;

const TABLE: u8 = b'L';

/// The words in a full chunk, which with its checksums fills eight blocks.
const CHUNK: usize = 4092;

/// As a cell's first word: the list is in chunks, and the second word counts its handles.
const IN_CHUNKS: u64 = 1;
/// In a cell's first word: the two words are the start and end of a run.
const IS_RUN: u64 = 1 << 55;

pub(super) type Cell = [u64; 2];

/// Chunks that are yet to be stored, each with its bound.
pub(super) type Chunks = Vec<(u64, Blob)>;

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

pub(super) fn range_of(chunk: &[u64]) -> Result<Range> {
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

    pub fn is_in_chunks(&self) -> bool {
        self.cell[0] == IN_CHUNKS
    }

    /// The key of the directory, which is also the prefix of the chunks' keys.
    fn directory_key(&self) -> Vec<u8> {
        [&set_key(TABLE, self.set)[..], &[self.which as u8]].concat()
    }

    fn chunk_key(&self, bound: u64) -> Vec<u8> {
        [&self.directory_key()[..], &bound.to_be_bytes()].concat()
    }

    pub fn bounds(&self, mesh: &Mesh) -> Result<Vec<u64>> {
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

    pub fn chunk<'a>(&self, mesh: &'a Mesh, bound: u64) -> Result<&'a [u64]> {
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
        let words =
            if self.is_in_chunks() { self.chunks(mesh)?.concat() } else { self.cell.to_vec() };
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
        if self.is_in_chunks() {
            mesh.catalog.delete_prefix(&self.directory_key())?;
        }
        self.write_cell(mesh, [0; 2])
    }

    /// The chunks for `words`: one under `bound`, and whatever does not fit under further bounds.
    pub fn cut(&self, bound: u64, words: &[u64]) -> Chunks {
        // Sorted lists split evenly, so that edits in the middle do not split them again at once.
        let pieces = words.len().div_ceil(CHUNK).max(1);
        let size =
            if self.ordered { CHUNK } else { words.len().div_ceil(pieces).next_multiple_of(2) };
        let chunk = |(piece, at): (&[u64], u64)| {
            let bound = if at == 0 || self.ordered { bound.saturating_add(at) } else { piece[0] };
            (bound, Blob::of(piece))
        };
        words.chunks(size.max(1)).zip(0..).map(chunk).collect()
    }

    /// Stores chunks in place of the one under `bound`, and adds their bounds to `bounds`.
    pub fn put_chunks(
        &self,
        mesh: &mut Mesh,
        bound: u64,
        chunks: Chunks,
        bounds: &mut Vec<u64>,
    ) -> Result<()> {
        if chunks.is_empty() {
            return mesh.catalog.delete(&self.chunk_key(bound));
        }
        bounds.extend(chunks.iter().map(|(bound, _)| bound));
        chunks
            .into_iter()
            .try_for_each(|(bound, words)| mesh.catalog.put_blob(&self.chunk_key(bound), words))
    }

    fn write_chunks(
        &self,
        mesh: &mut Mesh,
        bound: u64,
        words: &[u64],
        bounds: &mut Vec<u64>,
    ) -> Result<()> {
        self.put_chunks(mesh, bound, self.cut(bound, words), bounds)
    }

    pub fn write_directory(&mut self, mesh: &mut Mesh, bounds: &[u64], count: u64) -> Result<()> {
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
        if self.ordered || !self.is_in_chunks() {
            return Ok(self.range(mesh)?.between(start, end));
        }
        let mut part = Range::with_room(CHUNK);
        for bound in self.bounds_between(mesh, start, end)? {
            let mut runs: &[[u64; 2]] = self.chunk(mesh, bound)?.as_chunks().0;
            // A search is a dozen waits for memory, and most chunks are cut at one end at most.
            if runs.first().is_some_and(|run| run[1] <= start) {
                runs = &runs[runs.partition_point(|run| run[1] <= start)..];
            }
            if runs.last().is_some_and(|run| run[0] >= end) {
                runs = &runs[..runs.partition_point(|run| run[0] < end)];
            }
            part.append_bits(runs).ok_or_else(malformed)?;
        }
        Ok(part.clipped(start, end))
    }

    /// Adds to the end of an ordered list.
    pub fn append(
        &mut self,
        mesh: &mut Mesh,
        handles: impl IntoIterator<Item = Handle>,
    ) -> Result<()> {
        let in_chunks = self.is_in_chunks();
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
            return self.combine(mesh, Operation::Subtract, Operand::Handles(handles));
        }
        let stays =
            |bits: &u64| Handle::from_bits(*bits).is_some_and(|handle| !handles.contains(handle));
        if self.is_in_chunks() {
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
