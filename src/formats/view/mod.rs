//! What every writer reads: one state of a mesh, whole or one group, with no holes.
//!
//! Exported vertices and cells are in handle order, and a vertex's *number* is its position among
//! the exported ones, from 0. Data comes in [`chunks`], so a writer's heap does not grow with the
//! mesh.

mod fields;
mod group;
mod names;
mod numbering;

pub(crate) use fields::{Field, Holds};
pub(crate) use names::Names;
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
    /// `None` for the exported group, if it was made after this state.
    pub(crate) set: Option<Handle>,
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
    /// The members of the exported group.
    pub(crate) chosen: Option<Range>,
    /// Exported sides that were made after `mesh`, and a state that has them.
    later: Option<(Range, Snapshot)>,
    /// Warnings on the choice of entities.
    pub(super) notes: Vec<String>,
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

/// The warning for an exported group that is empty.
pub(crate) fn selects_nothing(group: &str) -> String {
    format!("the group {group:?} selects nothing, so the export is empty")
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
        let mut notes = Vec::new();
        let group = options.group.as_deref();
        let chosen = group.map(|name| group::Chosen::new(store, &mesh, name, &mut notes));
        let (chosen, later) = chosen.transpose()?.map(|it| (it.members, it.later)).unzip();
        let cells = chosen.as_ref().map_or_else(|| mesh.cells(), |all| Ok(elements_of(all)))?;
        let (vertices, blocks, ghosts, later) =
            (Numbering::default(), vec![], Range::new(), later.flatten());
        let mut view =
            Self { store, options, mesh, vertices, cells, blocks, ghosts, chosen, later, notes };
        view.blocks = view.blocks_of(&view.cells);
        view.vertices = Numbering::new(match &view.chosen {
            Some(members) => &members.of_type(EntityType::Vertex) | &view.used_vertices()?,
            None => view.mesh.entities(EntityType::Vertex)?,
        });
        if let Some(name) = group.filter(|_| view.is_empty()) {
            view.notes.push(selects_nothing(name));
        }
        Ok(view)
    }

    /// Whether there is neither a vertex nor a chosen link.
    pub(crate) fn is_empty(&self) -> bool {
        let has_links = |members: &Range| !members.of_type(EntityType::Link).is_empty();
        self.vertices.len() == 0 && !self.chosen.as_ref().is_some_and(has_links)
    }

    /// The state that has the nodes of the exported elements.
    pub(crate) fn topology(&self) -> &Snapshot {
        self.later.as_ref().map_or(&self.mesh, |later| &later.1)
    }

    /// Those of these entities that `mesh` has, and that can so have values and ids.
    pub(crate) fn present(&self, entities: &Range) -> Range {
        self.later.as_ref().map_or_else(|| entities.clone(), |later| entities - &later.0)
    }

    /// Fails if sides are taken from a later state, for writers that go to `mesh` for everything.
    pub(crate) fn expect_all_present(&self) -> Result<()> {
        let error = Error::invalid("the sides in the group were made after this checkpoint");
        let error = error.with_remedy("export them as vtu, msh or stl, or from the newest commit");
        if self.later.is_some() { Err(error) } else { Ok(()) }
    }

    fn blocks_of(&self, cells: &Range) -> Vec<Cells> {
        let blocks = self.topology().element_blocks().map(|block| Cells {
            shape: block.entity_type(),
            width: block.width(),
            entities: cells.within(block.handles()).collect(),
        });
        blocks.filter(|block| !block.entities.is_empty()).collect()
    }

    /// This view with other entities.
    pub(crate) fn with(&self, cells: Range, vertices: Range) -> Self {
        Self {
            mesh: self.mesh.clone(),
            vertices: Numbering::new(vertices),
            blocks: self.blocks_of(&cells),
            cells,
            ghosts: self.ghosts.clone(),
            chosen: self.chosen.clone(),
            later: self.later.clone(),
            notes: self.notes.clone(),
            ..*self
        }
    }

    /// This view and the sides that groups hold, for formats in which a boundary condition needs
    /// elements to stand on.
    pub(crate) fn with_sides_of_groups(&self) -> Result<Self> {
        let mut cells = self.cells.clone();
        for set in self.groups()?.iter().filter_map(|group| group.set.filter(|_| group.has_sides)) {
            cells = &cells | &elements_of(&self.mesh.sets().selected(set)?);
        }
        Ok(self.with(cells, self.vertices.range().clone()))
    }

    /// This view with links among its `cells`, though in none of its `blocks`, and with more
    /// vertices for them to end at.
    pub(crate) fn with_links(&self, links: &Range, vertices: &Range) -> Self {
        self.with(&self.cells | links, self.vertices.range() | vertices)
    }

    /// This view without a part's ghosts, but for the vertices that its own elements use.
    pub(crate) fn without(&self, ghosts: Range) -> Result<Self> {
        let view = self.with(&self.cells - &ghosts, Range::new());
        let vertices = &(self.vertices.range() - &ghosts) | &view.used_vertices()?;
        Ok(Self { vertices: Numbering::new(vertices), ghosts, notes: Vec::new(), ..view })
    }

    /// This view of the whole mesh with only the cells of `groups`, if any are named, and without
    /// `ghosts`. Its vertices are yet to be [found](Self::needed_vertices).
    #[cfg(feature = "unstable-bindings")]
    pub(crate) fn narrowed(
        mut self,
        groups: &[String],
        ghosts: Range,
        out: &mut super::output::Output,
    ) -> Result<Self> {
        for name in groups {
            let members = self.chosen.get_or_insert_default();
            match group::Chosen::new(self.store, &self.mesh, name, &mut self.notes) {
                Ok(own) => {
                    *members = &*members | &own.members;
                    let Some((sides, head)) = own.later else { continue };
                    self.later = Some((
                        self.later.take().map_or(sides.clone(), |known| &known.0 | &sides),
                        head,
                    ));
                }
                Err(error) if error.kind() == crate::ErrorKind::Damaged => return Err(error),
                Err(_) => out.warn(format!("some steps do not have the group {name:?}")),
            }
        }
        self.cells = &self.chosen.as_ref().map_or(self.cells, elements_of) - &ghosts;
        self.ghosts = ghosts;
        Ok(self)
    }

    /// The vertices of a view that was [narrowed](Self::narrowed).
    #[cfg(feature = "unstable-bindings")]
    pub(crate) fn needed_vertices(&self) -> Result<Range> {
        let own = &self
            .chosen
            .as_ref()
            .map_or(self.vertices.range().clone(), |all| all.of_type(EntityType::Vertex))
            - &self.ghosts;
        if self.is_whole() && self.ghosts.is_empty() {
            return Ok(own);
        }
        Ok(&own | &self.with(self.cells.clone(), Range::new()).used_vertices()?)
    }

    /// The same choice of entities at a checkpoint.
    pub(crate) fn at(&self, checkpoint: &str) -> Result<Self> {
        Self::new(self.store, self.mesh.at(checkpoint)?, self.options)
    }

    /// The least that it takes, in any format, to spell out what structured boxes leave implicit.
    pub(crate) fn least_bytes(&self) -> u64 {
        let of_box = |block: crate::Block<'_>| {
            self.cells.within(block.handles()).map(|run| run.len()).sum::<u64>()
                * 4
                * block.width() as u64
        };
        let bytes: u64 = self.mesh.element_blocks().filter(|it| it.is_implicit()).map(of_box).sum();
        // Indices keep rising, so they do not deflate far.
        if self.options.compress { bytes / 16 } else { bytes }
    }

    /// Whether the whole mesh is exported.
    pub(crate) fn is_whole(&self) -> bool {
        self.chosen.is_none()
    }

    /// Says how far the writing has come, in any unit.
    pub(crate) fn progress(&self, done: u64, total: u64) {
        self.options.observer.tell("writing", done, total);
    }

    fn used_vertices(&self) -> Result<Range> {
        let mesh = self.topology();
        let faces = mesh.gather_connectivity(&self.cells.of_type(EntityType::Polyhedron))?;
        mesh.vertices_of(
            &(&self.cells | &faces.into_iter().filter_map(Handle::from_bits).collect()),
        )
    }

    /// The positions of the exported vertices, in chunks.
    pub(crate) fn points(&self) -> impl Iterator<Item = Result<Vec<[f64; 3]>>> {
        chunks(self.vertices.range(), 3).map(|chunk| self.mesh.gather_positions(&chunk))
    }

    /// The vertex numbers of elements other than polyhedra, in canonical order.
    pub(crate) fn connectivity(&self, elements: &Range) -> Result<Vec<u64>> {
        let mut nodes = self.topology().gather_connectivity(elements)?;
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
            let all = sets.selected(set)?;
            let members = &all & &exported;
            let has_sides = self.is_whole() && !elements_of(&(&all - &members)).is_empty();
            if self.is_whole() || !members.is_empty() {
                groups.push(Group { name: name.to_owned(), set: Some(set), members, has_sides });
            }
        }
        if let (Some(name), Some(chosen)) = (&self.options.group, &self.chosen)
            && sets.find_group(name)?.is_none()
        {
            let (name, members) = (name.clone(), chosen & &exported);
            let place = groups.partition_point(|group| group.name < name);
            groups.insert(place, Group { name, set: None, members, has_sides: false });
        }
        Ok(groups)
    }

    /// The least and the greatest id of these entities, if each has an id of its own from 1 to
    /// 2³¹ − 1, as most formats need. A writer that gets `None` numbers them itself.
    pub(crate) fn id_bounds(&self, entities: &Range) -> Result<Option<[u64; 2]>> {
        let ids = self.mesh.ids();
        for &entity_type in EntityType::ALL {
            let own = entities.of_type(entity_type);
            if !own.is_empty() && !(&own - &ids.identified(entity_type)?).is_empty() {
                return Ok(None);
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
        let (Some(&[least, _]), Some(&[_, most])) = (spans.first(), spans.last()) else {
            return Ok(None);
        };
        let distinct = spans.is_sorted_by(|a, b| a[1] < b[0]);
        Ok((distinct && least > 0 && most <= i32::MAX.into())
            .then_some([least as u64, most as u64]))
    }
}
