//! What every writer reads: one state of a mesh, whole or one group, with no holes.
//!
//! Exported vertices and cells are in handle order, and a vertex's *number* is its position among
//! the exported ones, from 0. Data comes in [`chunks`], so a writer's heap does not grow with the
//! mesh.

mod fields;
mod numbering;

pub(crate) use fields::{Field, Holds};
pub(crate) use numbering::Numbering;

use super::ExportOptions;
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Range};
use crate::mesh::{Snapshot, Store};
use crate::topology::outward_faces;

/// About how many numbers a chunk holds.
const CHUNK_VALUES: usize = 1 << 18;

/// Exported elements of one shape and width.
pub(crate) struct Cells {
    pub(crate) shape: EntityType,
    /// The nodes of each, or the faces of a polyhedron.
    pub(crate) width: usize,
    pub(crate) entities: Range,
}

/// A named set.
pub(crate) struct Group {
    pub(crate) name: String,
    pub(crate) set: Handle,
    /// The exported vertices and cells that it holds, itself or through the sets within it.
    pub(crate) members: Range,
    /// Whether it holds sides that are not exported.
    pub(crate) has_sides: bool,
}

/// The part of a mesh that is exported.
pub(crate) struct View<'a> {
    /// For writers that need more than one state, or the file itself.
    pub(crate) store: &'a Store,
    pub(crate) options: &'a ExportOptions,
    pub(crate) mesh: Snapshot,
    pub(crate) vertices: Numbering,
    /// All exported elements. Sides are among them only if the exported group holds them.
    pub(crate) cells: Range,
    /// The same by block, in handle order. None is empty.
    pub(crate) blocks: Vec<Cells>,
    /// What another part of a partition exports.
    pub(crate) ghosts: Range,
}

/// Cuts a range into pieces of a bounded size, given how many numbers each entity has.
pub(crate) fn chunks(entities: &Range, width: usize) -> impl Iterator<Item = Range> {
    let most = (CHUNK_VALUES / width.max(1)).max(1) as u64;
    let mut pieces = entities.runs().iter().flat_map(move |run| run.pieces(most)).peekable();
    std::iter::from_fn(move || {
        let (mut chunk, mut room) = (Range::new(), most);
        while let Some(piece) = pieces.next_if(|piece| piece.len() <= room) {
            chunk.insert(piece);
            room -= piece.len();
        }
        (room < most).then_some(chunk)
    })
}

fn elements_of(entities: &Range) -> Range {
    entities.runs().iter().copied().filter(|run| run.entity_type().is_element()).collect()
}

impl<'a> View<'a> {
    pub(crate) fn new(
        store: &'a Store,
        mesh: Snapshot,
        options: &'a ExportOptions,
    ) -> Result<Self> {
        let members = options
            .group
            .as_ref()
            .map(|name| mesh.sets().group(name).and_then(|set| mesh.sets().members_recursive(set)));
        let members = members.transpose()?;
        let cells = members.as_ref().map_or_else(|| mesh.cells(), |all| Ok(elements_of(all)))?;
        let mut view = Self::of_cells(store, mesh, options, cells);
        view.vertices = Numbering::new(match members {
            Some(members) => &members.of_type(EntityType::Vertex) | &view.used_vertices()?,
            None => view.mesh.entities(EntityType::Vertex)?,
        });
        Ok(view)
    }

    fn of_cells(
        store: &'a Store,
        mesh: Snapshot,
        options: &'a ExportOptions,
        cells: Range,
    ) -> Self {
        let blocks = mesh.element_blocks().map(|block| Cells {
            shape: block.entity_type(),
            width: block.width(),
            entities: cells.within(block.handles()).collect(),
        });
        let blocks = blocks.filter(|block| !block.entities.is_empty()).collect();
        Self {
            store,
            options,
            mesh,
            vertices: Numbering::default(),
            cells,
            blocks,
            ghosts: Range::new(),
        }
    }

    /// This view and the sides that groups hold, for formats in which a boundary condition needs
    /// elements to stand on.
    pub(crate) fn with_sides_of_groups(&self) -> Result<Self> {
        let mut cells = self.cells.clone();
        for group in self.groups()?.iter().filter(|group| group.has_sides) {
            cells = &cells | &elements_of(&self.mesh.sets().members_recursive(group.set)?);
        }
        let view = Self::of_cells(self.store, self.mesh.clone(), self.options, cells);
        Ok(Self { vertices: Numbering::new(self.vertices.range().clone()), ..view })
    }

    /// This view with links among its `cells`, though in none of its `blocks`, and with more
    /// vertices for them to end at.
    pub(crate) fn with_links(&self, links: &Range, vertices: &Range) -> Self {
        let view = Self::of_cells(self.store, self.mesh.clone(), self.options, &self.cells | links);
        Self { vertices: Numbering::new(self.vertices.range() | vertices), ..view }
    }

    /// This view without a part's ghosts, but for the vertices that its own elements use.
    pub(crate) fn without(&self, ghosts: Range) -> Result<Self> {
        let view =
            Self::of_cells(self.store, self.mesh.clone(), self.options, &self.cells - &ghosts);
        let vertices = &(self.vertices.range() - &ghosts) | &view.used_vertices()?;
        Ok(Self { vertices: Numbering::new(vertices), ghosts, ..view })
    }

    /// The same choice of entities at a checkpoint.
    pub(crate) fn at(&self, checkpoint: &str) -> Result<Self> {
        Self::new(self.store, self.mesh.at(checkpoint)?, self.options)
    }

    /// Whether the whole mesh is exported.
    pub(crate) fn is_whole(&self) -> bool {
        self.options.group.is_none()
    }

    /// Says how far the writing has come, in any unit.
    pub(crate) fn progress(&self, done: u64, total: u64) {
        self.options.observer.tell("writing", done, total);
    }

    fn used_vertices(&self) -> Result<Range> {
        // Only the words that have a vertex take memory, as an implicit box may have 2^48.
        let mut words = foldhash::HashMap::<u64, u64>::default();
        for block in &self.blocks {
            for chunk in chunks(&block.entities, block.width) {
                let mut indices = self.mesh.gather_connectivity(&chunk)?;
                if block.shape == EntityType::Polyhedron {
                    let faces = indices.into_iter().filter_map(Handle::from_bits).collect();
                    indices = self.mesh.gather_connectivity(&faces)?;
                }
                indices.iter().for_each(|n| *words.entry(n / 64).or_default() |= 1 << (n % 64));
            }
        }
        let mut words = Vec::from_iter(words);
        words.sort_unstable();
        let set_in = |(word, bits): (u64, u64)| {
            (0..64).filter(move |bit| bits >> bit & 1 == 1).map(move |bit| 64 * word + bit)
        };
        Ok(words.into_iter().flat_map(set_in).map(Handle::vertex).collect())
    }

    /// The positions of the exported vertices, in chunks.
    pub(crate) fn points(&self) -> impl Iterator<Item = Result<Vec<[f64; 3]>>> {
        chunks(self.vertices.range(), 3).map(|chunk| self.mesh.gather_positions(&chunk))
    }

    /// The vertex numbers of elements other than polyhedra, in canonical order.
    pub(crate) fn connectivity(&self, elements: &Range) -> Result<Vec<u64>> {
        let mut nodes = self.mesh.gather_connectivity(elements)?;
        for node in &mut nodes {
            *node = self.number_of(*node)?;
        }
        Ok(nodes)
    }

    /// The number of the vertex that an exported element names by this index.
    #[inline]
    pub(crate) fn number_of(&self, index: u64) -> Result<u64> {
        self.vertices
            .number(Handle::vertex(index))
            .ok_or_else(|| Error::damaged("an element names no vertex"))
    }

    /// The vertex indices of the corners of each face of a polyhedron, counter-clockwise from
    /// outside. A face that two polyhedra share is stored once, so as stored it may look inward.
    pub(crate) fn outward_faces(&self, polyhedron: Handle) -> Result<Vec<Vec<u64>>> {
        let faces = self.mesh.nodes(polyhedron)?.into_iter();
        let mut rings: Vec<_> =
            faces.map(|face| self.mesh.corner_indices(face)).collect::<Result<_>>()?;
        outward_faces(&mut rings, |index| self.mesh.position(Handle::vertex(index)))?;
        Ok(rings)
    }

    /// The groups, in the order of their names. When one group is exported, those that have
    /// nothing in common with it are left out.
    pub(crate) fn groups(&self) -> Result<Vec<Group>> {
        let (sets, exported) = (self.mesh.sets(), self.vertices.range() | &self.cells);
        let mut groups = Vec::new();
        for (name, set) in sets.groups()? {
            let all = sets.members_recursive(set)?;
            let members = &all & &exported;
            let has_sides = self.is_whole() && !elements_of(&(&all - &members)).is_empty();
            if self.is_whole() || !members.is_empty() {
                groups.push(Group { name: name.to_owned(), set, members, has_sides });
            }
        }
        Ok(groups)
    }

    /// Whether all these entities have ids, which are positive and all different, as most formats
    /// need. A writer that gets `false` numbers them itself.
    pub(crate) fn has_usable_ids(&self, entities: &Range) -> Result<bool> {
        let ids = self.mesh.ids();
        for &entity_type in EntityType::ALL {
            let own = entities.of_type(entity_type);
            if !own.is_empty() && !(&own - &ids.identified(entity_type)?).is_empty() {
                return Ok(false);
            }
        }
        let mut spans: Vec<[i64; 2]> = Vec::new();
        for chunk in chunks(entities, 1) {
            for id in ids.gather(&chunk)? {
                match spans.last_mut() {
                    Some([_, last]) if last.checked_add(1) == Some(id) => *last = id,
                    _ => spans.push([id, id]),
                }
            }
        }
        spans.sort_unstable();
        Ok(spans.first().is_none_or(|span| span[0] > 0) && spans.is_sorted_by(|a, b| a[1] < b[0]))
    }
}
