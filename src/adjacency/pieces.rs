//! Cutting a selection of elements into pieces that threads can read on their own.

use rayon::prelude::*;

use crate::error::Result;
use crate::handle::{Range, Run};
use crate::mesh::{Block, ElementReader, Mesh};
use crate::threads;

/// The most elements in a piece.
const PIECE: u64 = 1 << 15;

pub(super) fn cut(run: Run) -> impl Iterator<Item = Run> {
    let (shape, indices) = (run.entity_type(), run.indices());
    let end = indices.end;
    indices.step_by(PIECE as usize).map(move |start| Run::of(shape, start..end.min(start + PIECE)))
}

/// Consecutive live elements of one block, with their connectivity checked.
pub(super) struct Piece<'a> {
    pub elements: Run,
    pub width: usize,
    pub reader: ElementReader<'a>,
}

/// The pieces of live elements, in handle order.
pub(super) fn pieces<'a>(mesh: &'a Mesh, elements: &Range) -> Result<Vec<Piece<'a>>> {
    let runs: Vec<Run> = mesh.pieces(elements.runs())?.into_iter().flat_map(cut).collect();
    let open = |elements| {
        let (data, rows) = mesh.sequences.rows(elements)?;
        let block = Block::new(mesh, data);
        Ok(Piece { elements, width: block.width(), reader: block.element_reader(rows)? })
    };
    threads::run(|| runs.into_par_iter().map(open).collect())
}
