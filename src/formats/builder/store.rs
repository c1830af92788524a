//! Writes what the builder has collected to the store: entities here, and the order of it all.

use super::entities::{Block, Entities, Role, Rows, locate};
use super::store_values::store_ids;
use super::{Builder, Frame, TagId};
use crate::error::{Error, Result};
use crate::formats::report::Warnings;
use crate::formats::spool::{Plain, Spool};
use crate::handle::{EntityType, Handle, Run};
use crate::mesh::{BoxVertices, Tag, Transaction};
use crate::sequence::Layout;
use crate::storage::Checkpoint;

pub(super) type Hook = Box<dyn FnOnce(&mut Transaction, &Placement) -> Result<()> + Send>;

/// Turns draft handles into the store's. Those of vertices and sets stay as they are.
#[derive(Default)]
pub(crate) struct Placement {
    /// The index of each block's first element.
    starts: Vec<u64>,
    pub(super) tags: Vec<Option<Tag<u8>>>,
}

impl Placement {
    #[inline]
    pub(crate) fn handle(&self, draft: Handle) -> Handle {
        let (block, place) = locate(draft);
        match self.starts.get(block) {
            Some(start) if draft.entity_type().is_element() => {
                Handle::new(draft.entity_type(), start + place)
            }
            _ => draft,
        }
    }

    #[inline]
    pub(crate) fn run(&self, draft: Run) -> Run {
        Run::new(self.handle(draft.first()), draft.len())
    }

    /// The store's tag, through which values are bytes.
    pub(crate) fn tag(&self, tag: TagId) -> Option<Tag<u8>> {
        *self.tags.get(tag.0)?
    }
}

impl Builder {
    /// The next checkpoint. A time that is not finite stands for none.
    fn checkpoint(&mut self, step: u64, time: f64) -> Checkpoint {
        let checkpoint = Checkpoint::new(format!("step-{step}")).with_step(step);
        if !time.is_finite() {
            self.warn("a step whose time was never written, or is no number, has no time");
            return checkpoint;
        }
        if self.time.replace(time).is_some_and(|before| time <= before) {
            self.warn("the time repeats or goes back; every step is kept, in the file's order");
        }
        checkpoint.with_time(time)
    }

    /// Runs `hook` once entities, ids, sets and the values of no step are in the store.
    pub(crate) fn then(
        &mut self,
        hook: impl FnOnce(&mut Transaction, &Placement) -> Result<()> + Send + 'static,
    ) {
        self.frame.hooks.push(Box::new(hook));
    }

    /// Stores all that was added as the checkpoint of this step, and starts again from an empty
    /// mesh, for a series in which each step is a whole file.
    pub(crate) fn end_frame(&mut self, step: u64, time: f64) -> Result<()> {
        let checkpoint = self.checkpoint(step, time);
        self.store_frame(Some(checkpoint))
    }

    pub(in crate::formats) fn finish(mut self) -> Result<Warnings> {
        if self.stored.is_none() {
            self.store_frame(None)?;
        }
        Ok(self.warnings)
    }

    fn store_frame(&mut self, name: Option<Checkpoint>) -> Result<()> {
        self.leave_step();
        self.settle_names()?;
        let mut frame = std::mem::replace(&mut self.frame, Frame::new(&self.scratch));
        let mut tx = self.store.transaction()?;
        let mut previous = self.stored.take().filter(|_| self.tags.stored == self.tags.all.len());
        let same = previous.as_mut().map(|(other, _)| frame.same_but_for_numbers(other));
        let mut placement = match (previous, same.transpose()?) {
            // The checkpoints then share all that did not change.
            (Some((_, placement)), Some(true)) => {
                let axes = frame.entities.axes()?;
                if !axes[0].is_empty() {
                    tx.write_coordinates(EntityType::Vertex, axes)?;
                }
                placement
            }
            _ => {
                tx.clear()?;
                let tell = |done, total| self.observer.tell("storing", done, total);
                let placement = frame.entities.store(&mut tx, name.is_some(), tell)?;
                frame.sets.store(&mut tx, &placement)?;
                store_ids(frame.ids.0.read()?, &mut tx, &placement)?;
                placement
            }
        };
        self.tags.store(&mut frame.values, &mut tx, &mut placement)?;
        frame.values.store(None, &self.tags, &mut tx, &placement, &self.scratch)?;
        frame.hooks.drain(..).try_for_each(|hook| hook(&mut tx, &placement))?;

        let steps = frame.values.steps.iter().filter_map(|(&n, step)| Some((n?, step.time)));
        let steps: Vec<(u64, f64)> = steps.filter(|_| name.is_none()).collect();
        for (done, &(step, time)) in steps.iter().enumerate() {
            self.observer.tell("storing steps", done as u64, steps.len() as u64);
            frame.values.store(Some(step), &self.tags, &mut tx, &placement, &self.scratch)?;
            tx.checkpoints_mut().create(self.checkpoint(step, time))?;
            tx.commit()?;
            tx = self.store.transaction()?;
        }
        name.map(|name| tx.checkpoints_mut().create(name)).transpose()?;
        self.stored = Some((frame, placement));
        tx.commit()
    }
}

impl Frame {
    /// Whether the two differ at most in coordinates and in the values of tags.
    fn same_but_for_numbers(&mut self, other: &mut Self) -> Result<bool> {
        Ok(self.hooks.is_empty()
            && self.sets.all == other.sets.all
            && self.ids.0.read()? == other.ids.0.read()?
            && self.values.records.read()? == other.values.records.read()?
            && self.entities.same_topology(&mut other.entities)?)
    }
}

impl Entities {
    fn axes(&mut self) -> Result<[&[f64]; 3]> {
        let [x, y, z] = &mut self.coordinates;
        Ok([x.read()?, y.read()?, z.read()?])
    }

    /// With `keep`, the spools stay to be compared with the next frame's.
    fn store(
        &mut self,
        tx: &mut Transaction,
        keep: bool,
        tell: impl Fn(u64, u64),
    ) -> Result<Placement> {
        if self.vertices_needed > self.vertex_count {
            let (index, count) = (self.vertices_needed - 1, self.vertex_count);
            let message = format!("an element names vertex {index}, and there are only {count}");
            return Err(Error::malformed(message));
        }
        tx.add_vertices(self.axes()?)?;
        if !keep {
            self.coordinates.iter_mut().for_each(Spool::clear);
        }
        let mut placement = Placement { starts: vec![0; self.blocks.len()], tags: Vec::new() };
        for grid in &self.grids {
            let Some(block) = grid.block else { continue };
            let cells: Vec<u64> = grid.size.iter().filter(|&&n| n > 1).map(|n| n - 1).collect();
            let vertices = match grid.uniform {
                Some([origin, spacing]) => BoxVertices::Uniform { origin, spacing },
                None => BoxVertices::Existing(grid.vertices),
            };
            placement.starts[block] = tx.add_box(&cells, &[], vertices)?.cells().first().index();
        }

        // In this order faces come before the polyhedra that list them, and cells before sides.
        let mut blocks: Vec<_> = self.blocks.iter_mut().enumerate().collect();
        blocks.retain(|(_, block)| block.count > 0 && !matches!(block.rows, Rows::Implicit));
        blocks.sort_by_key(|(_, block)| (block.shape, block.role == Role::Side));
        let total = blocks.iter().map(|(_, block)| block.count * block.width as u64).sum();
        let mut done = 0;
        for (number, block) in blocks {
            let advance = |indices| {
                done += indices as u64;
                tell(done, total);
            };
            placement.starts[number] = block.store(tx, &placement, keep, advance)?.first().index();
        }
        Ok(placement)
    }
}

fn hand_over<T: Plain>(
    spool: &mut Spool<T>,
    keep: bool,
    each: impl FnMut(&[T]) -> Result<()>,
) -> Result<()> {
    if keep { spool.read()?.chunks(1 << 20).try_for_each(each) } else { spool.drain(each) }
}

impl Block {
    fn store(
        &mut self,
        tx: &mut Transaction,
        placement: &Placement,
        keep: bool,
        mut advance: impl FnMut(usize),
    ) -> Result<Run> {
        let class = if self.role == Role::Side { Layout::SIDE } else { 0 };
        tx.apply(|mesh| {
            let (elements, mut filler) =
                mesh.allocate_elements(self.shape, self.width, class, self.count as usize)?;
            match &mut self.rows {
                Rows::Nodes(nodes) => hand_over(nodes, keep, |piece| {
                    filler.write(mesh, piece).map(|()| advance(piece.len()))
                })?,
                Rows::Faces(faces) => hand_over(faces, keep, |piece| {
                    let drafts = piece.iter().copied().filter_map(Handle::from_bits);
                    let faces = drafts.map(|face| placement.handle(face).to_bits());
                    filler.write(mesh, &Vec::from_iter(faces)).map(|()| advance(piece.len()))
                })?,
                Rows::Implicit => {}
            }
            filler.finish(mesh).map(|()| elements)
        })
    }
}
