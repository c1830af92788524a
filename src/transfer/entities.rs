//! Making the copies of entities: vertices, elements, boxes, sets, properties and links.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::HandleMap;
use crate::error::{Error, Result};
use crate::handle::EntityType::{self, Link, Polyhedron, Set, Vertex};
use crate::handle::{Handle, Range, Reference, Run};
use crate::links::{Links, LinksMut};
use crate::mesh::{Block, BoxVertices, Mesh, SetKind, StructuredBox, Transaction};
use crate::sequence::Layout;
use crate::threads;

/// Entities whose rows are made and written at a time.
const PIECE: usize = 1 << 16;

/// One copy from a mesh into a transaction on another store, which need not be empty.
///
/// Make the entities with [`entities`](Self::entities), in one call or several; then call
/// [`data`](Self::data). A failure leaves the transaction unable to commit.
pub(crate) struct Transfer<'a> {
    pub(super) source: &'a Mesh,
    /// To let an entity that the target already has stand for one of the source, insert the pair.
    pub map: HandleMap,
}

impl<'a> Transfer<'a> {
    pub fn new(source: &'a Mesh) -> Self {
        Self { source, map: HandleMap::new(source) }
    }

    /// Copies those of `entities` that are not mapped yet, without ids, tags or members.
    ///
    /// Those of one type and layout get consecutive handles, in the order given. The vertices of
    /// each element and the faces of each polyhedron must be among them, or be mapped. Cells of
    /// structured boxes get stored connectivity.
    pub fn entities(
        &mut self,
        tx: &mut Transaction,
        entities: impl IntoIterator<Item = Handle>,
    ) -> Result<()> {
        let mut kinds: BTreeMap<(EntityType, u64, usize), Vec<Handle>> = BTreeMap::new();
        for entity in entities.into_iter().filter(|&entity| self.map.get(entity).is_none()) {
            let Layout { class, width, .. } = self.source.locate(entity)?.0.layout();
            kinds.entry((entity.entity_type(), class, width as usize)).or_default().push(entity);
        }
        // Types are in an order in which each comes after all that its entities list.
        tx.compose(|tx| {
            for ((shape, class, width), entities) in kinds {
                let made = match shape {
                    Vertex => self.vertices(tx, &entities)?.into(),
                    Set => tx.sets_mut().create_many(SetKind::Unique, entities.len())?.into(),
                    Link => self.empty_links(tx, &entities)?,
                    _ if shape.is_element() => self.elements(tx, &entities, class, width)?.into(),
                    _ => {
                        let (layout, count) = (Layout::default(), entities.len());
                        tx.apply(|mesh| mesh.allocate(shape, layout, count, count))?.into()
                    }
                };
                let mut pairs = entities.into_iter().zip(made.iter());
                pairs.try_for_each(|(from, to)| self.map.insert(from, to))?;
            }
            Ok(())
        })
    }

    fn vertices(&self, tx: &mut Transaction, vertices: &[Handle]) -> Result<Run> {
        let positions = self.source.positions()?;
        tx.apply(|mesh| {
            let made = mesh.allocate_vertices(vertices.len())?;
            for axis in 0..3 {
                let mut filler = mesh.coordinate_filler(made, axis)?;
                for piece in vertices.chunks(PIECE) {
                    let along = |&vertex: &Handle| positions.get(vertex).unwrap_or_default()[axis];
                    filler.write(&mut mesh.catalog, &Vec::from_iter(piece.iter().map(along)))?;
                }
                filler.finish(&mut mesh.catalog)?;
            }
            Ok(made)
        })
    }

    fn elements(
        &self,
        tx: &mut Transaction,
        elements: &[Handle],
        class: u64,
        width: usize,
    ) -> Result<Run> {
        let shape = elements[0].entity_type();
        let base = if shape == Polyhedron { 0 } else { Handle::vertex(0).to_bits() };
        let read = |(nodes, &element): (&mut [u64], &Handle)| {
            let (data, row) = self.source.locate(element)?;
            Block::new(self.source, data).element_reader(row..row + 1)?.read(0, nodes);
            nodes.iter_mut().try_for_each(|node| {
                let copy =
                    Handle::from_bits(node.wrapping_add(base)).and_then(|at| self.map.get(at));
                let cause =
                    || Error::invalid(format!("{element} is copied without all that it lists"));
                *node = copy.ok_or_else(cause)?.to_bits().wrapping_sub(base);
                Ok(())
            })
        };
        tx.apply(|mesh| {
            let (made, mut filler) = mesh.allocate_elements(shape, width, class, elements.len())?;
            let mut nodes = Vec::new();
            for piece in elements.chunks((8 * PIECE / width).max(1)) {
                nodes.resize(piece.len() * width, 0);
                threads::run(|| nodes.par_chunks_mut(width).zip(piece).try_for_each(read))?;
                filler.write(mesh, &nodes)?;
            }
            filler.finish(mesh).map(|()| made)
        })
    }

    /// Slots can point at anything, later links too, so they are filled with the data.
    fn empty_links(&self, tx: &mut Transaction, links: &[Handle]) -> Result<Range> {
        for collection in Links::list(self.source)? {
            if collection.entities()?.contains(links[0]) {
                let slots = vec![Reference::NONE; links.len() * collection.slot_count()];
                return collection_like(tx, collection.name(), collection.slot_count())?
                    .add_many(&slots);
            }
        }
        Err(Error::damaged(format!("{} is in no collection", links[0])))
    }

    /// The coordinates of a box's vertices, if they are implicit and the box's own.
    pub fn uniform_vertices(&self, grid: &StructuredBox) -> Option<BoxVertices> {
        let (block, _) = self.source.sequences.rows(grid.vertices()).ok()?;
        let own = block.handles() == grid.vertices();
        let lattice = block.lattice().filter(|it| own && it.vertices == grid.vertex_counts())?;
        Some(BoxVertices::Uniform { origin: lattice.origin, spacing: lattice.spacing })
    }

    /// Copies a box that has all its cells as a box, and says whether that could be done. Its
    /// vertices must be uniform and not mapped, or be mapped to consecutive handles in their order.
    pub fn structured_box(&mut self, tx: &mut Transaction, grid: &StructuredBox) -> Result<bool> {
        let (from, images) = (grid.vertices(), self.map.image(&grid.vertices().into()));
        let in_order = |to: Run| {
            to.len() == from.len()
                && from.iter().zip(to.iter()).all(|(from, to)| self.map.get(from) == Some(to))
        };
        let vertices = match (images.runs(), self.uniform_vertices(grid)) {
            ([], Some(uniform)) => uniform,
            (&[run], _) if in_order(run) => BoxVertices::Existing(run),
            _ => return Ok(false),
        };
        let made =
            tx.add_box(&grid.cell_counts()[..grid.dimension()], &grid.periodic(), vertices)?;
        if images.is_empty() {
            self.map.insert_run(from, made.vertices().first())?;
        }
        self.map.insert_run(grid.cells(), made.cells().first()).map(|()| true)
    }
}

/// The target's collection of the same name, which is made if there is none.
pub(crate) fn collection_like<'a>(
    tx: &'a mut Transaction,
    name: &str,
    slots: usize,
) -> Result<LinksMut<'a>> {
    if Links::list(tx)?.iter().all(|own| own.name() != name) {
        return LinksMut::create(tx, name, slots);
    }
    match Links::open(tx, name)?.slot_count() {
        own if own == slots => LinksMut::open(tx, name),
        own => Err(Error::invalid(format!("links {name:?} have {own} slots here, {slots} there"))),
    }
}
