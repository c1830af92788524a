//! Links as cells: a point, a line or a polyline through what the slots point at, in slot order.
//!
//! A slot that points at an element gets a point of its own, at the mean of that element's corners.
//! Those points follow the vertices.

use super::order::{LINE, POLY_LINE, VERTEX};
use super::topology::Irregular;
use crate::error::Result;
use crate::formats::output::Output;
use crate::formats::view::{Numbering, View};
use crate::handle::{EntityType, Handle, Range};
use crate::links::Links;
use crate::mesh::Mesh;
use crate::topology::measure::mean;

/// The links of a view that point at something with a position.
pub(super) struct DrawnLinks {
    pub(super) links: Range,
    /// The name and the drawn links of each collection.
    pub(super) collections: Vec<(String, Range)>,
    /// The vertices that they point at, if the view may lack them.
    pub(super) vertices: Range,
    /// The elements that they point at.
    pub(super) anchors: Numbering,
}

/// What a link points at, without empty slots and entities that are nowhere.
fn targets<'a>(collection: Links<'a>, link: Handle) -> Result<impl Iterator<Item = Handle> + 'a> {
    let filled = collection.slots_of(link)?.iter().filter_map(|slot| slot.get());
    Ok(filled.filter(|target| target.entity_type().dimension().is_some()))
}

impl DrawnLinks {
    pub(super) fn new(view: &View, out: &mut Output) -> Result<Self> {
        let chosen = match &view.chosen {
            Some(members) => members.clone(),
            None => view.mesh.entities(EntityType::Link)?,
        };
        let chosen = &chosen - &view.ghosts;
        let (mut links, mut collections, mut needed) = (Range::new(), Vec::new(), Vec::new());
        for collection in Links::list(&view.mesh)? {
            let (name, mut drawn, mut whole) = (collection.name(), Range::new(), true);
            for link in (&collection.entities()? & &chosen).iter() {
                let count = targets(collection, link)?.count();
                whole &= count == collection.slot_count();
                if count > 0 {
                    drawn.insert(link);
                }
                needed.extend(
                    targets(collection, link)?.filter(|&to| view.vertices.number(to).is_none()),
                );
            }
            if !whole {
                out.warn(format!(
                    "links of {name:?} are drawn without the slots that hold no vertex or element"
                ));
            }
            links = &links | &drawn;
            collections.push((name.to_owned(), drawn));
        }
        let needed: Range = needed.into_iter().collect();
        let vertices = needed.of_type(EntityType::Vertex);
        Ok(Self { links, collections, anchors: Numbering::new(&needed - &vertices), vertices })
    }

    /// Adds the cells, in handle order. `view` must have the [`vertices`](Self::vertices).
    pub(super) fn add_cells(&self, view: &View, cells: &mut Irregular) -> Result<()> {
        let collections = Links::list(&view.mesh)?;
        let blocks = collections
            .iter()
            .flat_map(|&one| one.blocks().map(move |block| (block.handles(), one)));
        let (mut blocks, mut points) = (blocks.collect::<Vec<_>>(), Vec::new());
        blocks.sort_by_key(|(handles, _)| handles.first());
        for (handles, collection) in blocks {
            for link in self.links.within(handles).flat_map(|run| run.iter()) {
                points.clear();
                for target in targets(collection, link)? {
                    points.push(match self.anchors.number(target) {
                        Some(anchor) => view.vertices.len() + anchor,
                        None => view.number_of(target.index())?,
                    });
                }
                let code = [VERTEX, LINE].get(points.len() - 1).unwrap_or(&POLY_LINE);
                cells.push(*code, &points)?;
            }
        }
        Ok(())
    }
}

/// The mean of an element's corners.
pub(super) fn anchor(mesh: &Mesh, element: Handle) -> Result<[f64; 3]> {
    let mut corners = Vec::new();
    match element.entity_type() {
        EntityType::Polyhedron => {
            for face in mesh.nodes(element)? {
                corners.extend(mesh.corner_indices(face)?);
            }
            corners.sort_unstable();
            corners.dedup();
        }
        _ => corners = mesh.corner_indices(element)?,
    }
    let positions = corners.into_iter().map(|corner| mesh.position(Handle::vertex(corner)));
    Ok(mean(&positions.collect::<Result<Vec<_>>>()?))
}
