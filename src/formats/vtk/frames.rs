//! The states of a run, one after another, as VTK's arrays. What did not change is not made again.
//!
//! The arrays of the cells have VTKHDF's names and layout, which is also that of VTK in memory.

use foldhash::HashMap;
use zerocopy::IntoBytes;

use super::attributes::{Attribute, Origin, Put, Sources};
use super::links::DrawnLinks;
use super::order;
use super::planned::{Planned, in_batches};
use super::topology::{Irregular, Typed, put_indices};
use crate::error::Result;
use crate::formats::output::Output;
use crate::formats::view::{View, chunks};
use crate::handle::{EntityType, Handle, Range};
use crate::mesh::{Column, Snapshot, ValueType};

/// One array of a frame.
pub(super) struct Entry<'a> {
    pub(super) array: Planned<'a>,
    /// Whether the frame before had the same.
    pub(super) is_unchanged: bool,
    /// The column that is just this array, on these entities.
    pub(super) column: Option<(Column<'a>, &'a Range)>,
}

pub(super) struct Frame<'a> {
    pub(super) view: &'a View<'a>,
    pub(super) points: u64,
    pub(super) cells: u64,
    /// Whether a mask or the ids of the frame before are gone.
    #[cfg_attr(not(feature = "unstable-bindings"), expect(dead_code))]
    pub(super) has_lost: bool,
    /// Those of the cells are missing if they are unchanged.
    pub(super) entries: Vec<Entry<'a>>,
}

/// What a frame has left for the next one.
struct Last {
    mesh: Snapshot,
    chosen: Option<Range>,
    ghosts: Range,
    /// With the links, and the vertices that those need.
    cells: Range,
    vertices: Range,
    links: DrawnLinks,
    /// The points that no cell uses, if they get cells of their own.
    loose: u64,
    /// The members of each mask, and with `None` that there were ids.
    masks: HashMap<(&'static str, String), Option<Range>>,
}

#[derive(Default)]
pub(super) struct Frames {
    draws_points: bool,
    last: Option<Last>,
}

impl Frames {
    /// Gives a cell to each point that no cell uses, without which VTK does not draw it.
    #[cfg(feature = "unstable-bindings")]
    pub(super) fn drawing_points() -> Self {
        Self { draws_points: true, last: None }
    }

    /// Plans the next state. Its view has only its cells right, and `complete` gives it its vertices.
    pub(super) fn next<'v, R>(
        &mut self,
        view: &View<'v>,
        complete: impl FnOnce(&View<'v>) -> Result<Range>,
        out: &mut Output,
        then: impl FnOnce(Frame, &mut Output) -> Result<R>,
    ) -> Result<R> {
        let mut known = self.last.take();
        if let Some(last) = &known
            && !((&last.chosen, &last.ghosts) == (&view.chosen, &view.ghosts)
                && view.mesh.same_topology(&last.mesh)?)
        {
            known = None;
        }
        let is_same = known.is_some();
        let mut last = known
            .map_or_else(|| Last::new(&view.with(view.cells.clone(), complete(view)?), out), Ok)?;
        let view = &view.with(last.cells.clone(), last.vertices.clone());
        let (before, masks_before) =
            (std::mem::replace(&mut last.mesh, view.mesh.clone()), std::mem::take(&mut last.masks));
        let (vertices, anchors) = (view.vertices.len(), &last.links.anchors);

        let blocks =
            view.blocks.iter().filter(|block| !is_same && block.shape != EntityType::Polyhedron);
        let blocks: Vec<Typed> =
            blocks.map(|block| Typed::new(view, block, |_| true, out)).collect::<Result<_>>()?;
        let first = blocks.iter().map(Typed::len).sum();
        let mut irregular =
            (!is_same).then(|| Irregular::new(view, &last.links, first, out)).transpose()?;
        if let Some(irregular) = irregular.as_mut().filter(|_| self.draws_points) {
            last.loose = add_loose_points(view, anchors.len(), irregular)?;
        }
        let (points, cells) = (vertices + anchors.len(), view.cells.len() + last.loose);
        let (mut sources, tags) = (Sources::new(view)?, view.mesh.tags().list()?);
        sources.add_links(&last.links);
        let (on_points, on_cells) = (
            sources.attributes(view.vertices.range(), true, out)?,
            sources.attributes(&view.cells, true, out)?,
        );
        let mut entries =
            irregular.as_ref().map_or(Vec::new(), |rest| cell_entries(view, &blocks, rest, cells));

        entries.push(Entry {
            array: Planned::points(view, &last.links),
            is_unchanged: is_same && view.mesh.same_coordinates(&before)?,
            column: None,
        });

        let same_ids = is_same && view.mesh.same_ids(&before)?;
        let places: [(_, &[Attribute], _, _); 2] = [
            ("PointData", &on_points, view.vertices.range(), anchors.len()),
            ("CellData", &on_cells, &view.cells, last.loose),
        ];
        for (parent, attributes, entities, extra) in places {
            for attribute in attributes {
                let (key, mut is_unchanged) = ((parent, attribute.name.clone()), false);
                let mask = match attribute.origin() {
                    Origin::Field(_) => None,
                    Origin::Ids => Some(None),
                    Origin::Members(members) => Some(Some(Range::clone(members))),
                };
                if let Some(mask) = mask {
                    is_unchanged =
                        masks_before.get(&key) == Some(&mask) && (mask.is_some() || same_ids);
                    last.masks.insert(key, mask);
                }
                let column =
                    attribute.tag().filter(|_| extra == 0).map(|tag| (Column::Tag(tag), entities));
                entries.push(Entry {
                    array: Planned::of(parent, attribute, entities.len(), extra),
                    is_unchanged,
                    column,
                });
            }
        }
        entries.extend(Planned::mesh_values(view, &tags)?.into_iter().map(Entry::new));
        let has_lost = masks_before.keys().any(|key| !last.masks.contains_key(key));
        let result = then(Frame { view, points, cells, has_lost, entries }, out)?;
        self.last = Some(last);
        Ok(result)
    }
}

impl Last {
    fn new(view: &View, out: &mut Output) -> Result<Self> {
        let links = DrawnLinks::new(view, out)?;
        let (cells, vertices) =
            (&view.cells | &links.links, view.vertices.range() | &links.vertices);
        let (mesh, chosen, ghosts) = (view.mesh.clone(), view.chosen.clone(), view.ghosts.clone());
        Ok(Self {
            mesh,
            chosen,
            ghosts,
            cells,
            vertices,
            links,
            loose: 0,
            masks: HashMap::default(),
        })
    }
}

impl<'a> Entry<'a> {
    fn new(array: Planned<'a>) -> Self {
        Self { array, is_unchanged: false, column: None }
    }
}

/// Gives a cell to each vertex that has none, and says how many that is.
fn add_loose_points(view: &View, anchors: u64, irregular: &mut Irregular) -> Result<u64> {
    let mut is_used = crate::storage::zeroed::<u8>((view.vertices.len() + anchors) as usize)?;
    let mut mark = |points: &[u64]| points.iter().for_each(|&point| is_used[point as usize] = 1);
    for block in view.blocks.iter().filter(|block| block.shape != EntityType::Polyhedron) {
        chunks(&block.entities, block.width)
            .try_for_each(|chunk| view.connectivity(&chunk).map(|nodes| mark(&nodes)))?;
    }
    mark(irregular.points.as_read());
    let mut loose = (0..view.vertices.len()).filter(|&point| is_used[point as usize] == 0);
    let count = loose
        .try_fold(0, |count, point| irregular.push(order::VERTEX, &[point]).map(|()| count + 1))?;
    irregular.read().map(|()| count)
}

fn cell_entries<'a>(
    view: &'a View,
    blocks: &'a [Typed],
    irregular: &'a Irregular,
    cells: u64,
) -> Vec<Entry<'a>> {
    use ValueType::{I64, U8};
    let indices = blocks.iter().map(Typed::len).sum::<u64>() + irregular.points.len() as u64;
    let plan = |name, kind, tuples, stream: Box<dyn Fn(Put) -> Result<()> + 'a>| {
        Entry::new(Planned::new(("Cells", name), kind, tuples, stream))
    };
    let offsets =
        move |put: Put| put(&[0; 8]).and_then(|()| irregular.stream_ends(blocks, I64, put));
    let mut entries = vec![
        plan(
            "Connectivity",
            I64,
            indices,
            Box::new(move |put| irregular.stream_points(view, blocks, I64, put)),
        ),
        plan("Offsets", I64, cells + 1, Box::new(offsets)),
        plan("Types", U8, cells, Box::new(move |put| irregular.stream_types(blocks, put))),
    ];
    // Stored indices are point numbers if the points are the vertices from 0 on, with no gap.
    let has_no_gap =
        matches!(view.vertices.range().runs(), [run] if run.first() == Handle::vertex(0));
    if let ([only], true, 0) = (blocks, has_no_gap, irregular.types.len()) {
        entries[0].column =
            only.mapping.is_identity().then_some((Column::Connectivity, &only.block.entities));
    }
    if irregular.faces.len() == 0 {
        return entries;
    }
    let (polyhedra, before) =
        (irregular.face_ends.len() as u64, cells - irregular.types.len() as u64);
    let faces: u64 = irregular.polyhedra().map(|faces| faces.count() as u64).sum();
    let sums = |lengths: &mut dyn Iterator<Item = usize>, put: Put| {
        let mut end = 0;
        put(&[0; 8])?;
        lengths.map(|length| length as u64).try_for_each(|length| {
            end += length;
            put(end.as_bytes())
        })
    };
    let corners =
        move |put: Put| irregular.polyhedra().flatten().try_for_each(|face| put(face.as_bytes()));
    let face_ends =
        move |put: Put| sums(&mut irregular.polyhedra().flatten().map(<[u64]>::len), put);
    let in_order = move |put: Put| {
        let mut numbers = 0..;
        in_batches(faces, |count| {
            put_indices(&Vec::from_iter(numbers.by_ref().take(count)), I64, put)
        })
    };
    let cell_ends = move |put: Put| {
        let none = |cells: u64| std::iter::repeat_n(0, cells as usize);
        let own = irregular.polyhedra().map(Iterator::count);
        sums(&mut none(before).chain(own).chain(none(cells - before - polyhedra)), put)
    };
    entries.extend([
        plan(
            "FaceConnectivity",
            I64,
            irregular.faces.len() as u64 - polyhedra - faces,
            Box::new(corners),
        ),
        plan("FaceOffsets", I64, faces + 1, Box::new(face_ends)),
        plan("PolyhedronToFaces", I64, faces, Box::new(in_order)),
        plan("PolyhedronOffsets", I64, cells + 1, Box::new(cell_ends)),
    ]);
    entries
}
