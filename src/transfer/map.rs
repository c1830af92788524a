//! The map from the handles of one mesh to those of their copies in another.

use crate::error::{Error, Result};
use crate::handle::{Handle, Range, Reference, Run};
use crate::mesh::Mesh;
use crate::storage::zeroed;

enum Images {
    None,
    /// The whole block went, in its order, to the handles from this one on.
    From(Handle),
    Each(Vec<Reference>),
}

/// Takes 8 bytes for each handle of a block that is mapped piecemeal, and none for the others.
pub(crate) struct HandleMap {
    blocks: Vec<(Run, Images)>,
}

impl HandleMap {
    /// A map of the handles of `source`, with none mapped yet.
    pub fn new(source: &Mesh) -> Self {
        let blocks = source.sequences.blocks().map(|block| (block.handles(), Images::None));
        Self { blocks: blocks.collect() }
    }

    /// The position of a handle's block, and its row.
    #[inline]
    fn locate(&self, from: Handle) -> Option<(usize, usize)> {
        let at = self.blocks.partition_point(|(run, _)| run.first() <= from).checked_sub(1)?;
        let run = self.blocks[at].0;
        run.contains(from).then(|| (at, (from.index() - run.first().index()) as usize))
    }

    #[inline]
    pub fn get(&self, from: Handle) -> Option<Handle> {
        let (at, row) = self.locate(from)?;
        match &self.blocks[at].1 {
            Images::None => None,
            Images::From(first) => Some(after(*first, row as u64)),
            Images::Each(images) => images[row].get(),
        }
    }

    /// The image of a stored reference.
    #[inline]
    pub fn follow(&self, reference: Reference) -> Reference {
        reference.get().and_then(|from| self.get(from)).into()
    }

    /// Maps a handle that is not mapped yet.
    #[inline]
    pub fn insert(&mut self, from: Handle, to: Handle) -> Result<()> {
        let refused = || Error::invalid(format!("{from} is not in the mesh, or is copied twice"));
        let (at, row) = self.locate(from).ok_or_else(refused)?;
        let (run, images) = &mut self.blocks[at];
        if let Images::None = images {
            *images = Images::Each(zeroed(run.len() as usize)?);
        }
        match images {
            Images::Each(images) if images[row] == Reference::NONE => images[row] = to.into(),
            _ => return Err(refused()),
        }
        Ok(())
    }

    /// Maps consecutive handles to as many from `first` on, at no cost if they are a whole block.
    pub fn insert_run(&mut self, from: Run, first: Handle) -> Result<()> {
        if let Some((at, _)) = self.locate(from.first())
            && let (run, images @ Images::None) = &mut self.blocks[at]
            && *run == from
        {
            *images = Images::From(first);
            return Ok(());
        }
        (0..).zip(from.iter()).try_for_each(|(row, from)| self.insert(from, after(first, row)))
    }

    /// The images of those of `handles` that are mapped.
    pub fn image(&self, handles: &Range) -> Range {
        let mut runs = Vec::new();
        for &wanted in handles.runs() {
            let from =
                self.blocks.partition_point(|(run, _)| run.to_bits()[1] <= wanted.to_bits()[0]);
            for (block, images) in &self.blocks[from..] {
                let Some(part) = block.overlap(wanted) else { break };
                let row = part.first().index() - block.first().index();
                match images {
                    Images::None => {}
                    Images::From(first) => runs.push(Run::new(after(*first, row), part.len())),
                    Images::Each(images) => {
                        let images = &images[row as usize..][..part.len() as usize];
                        runs.extend(images.iter().filter_map(|to| to.get()).map(Run::from));
                    }
                }
            }
        }
        runs.into_iter().collect()
    }
}

#[inline]
fn after(first: Handle, rows: u64) -> Handle {
    Handle::new(first.entity_type(), first.index() + rows)
}
