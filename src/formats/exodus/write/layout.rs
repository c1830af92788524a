//! Sorts a mesh into Exodus's blocks and sets.
//!
//! Every cell is in one block, of one type. Groups of cells become blocks where they do not overlap,
//! and element sets otherwise. Faces that bound the solids become side sets, as solvers expect.

use foldhash::HashSet;

use super::sides::{self, Owners};
use crate::error::Result;
use crate::formats::builder::SHARED_NAME;
use crate::formats::exodus::{Family, blocks::ELEMENTS, sets::PLAIN, sets::SIDES};
use crate::formats::output::Output;
use crate::formats::view::View;
use crate::handle::{EntityType, Handle, Range, Run};

/// A block or a set.
pub(super) struct Part {
    /// Empty if it has none.
    pub(super) name: String,
    pub(super) id: i64,
    pub(super) members: Range,
}

pub(super) struct Layout {
    pub(super) dimension: usize,
    /// Each with its shape and width.
    pub(super) blocks: Vec<(Part, EntityType, usize)>,
    pub(super) node_sets: Vec<Part>,
    pub(super) side_sets: Vec<Part>,
    pub(super) element_sets: Vec<Part>,
    pub(super) owners: Owners,
    /// The runs of all blocks in handle order, each with the number of its first element.
    numbers: Vec<(Run, i64)>,
}

/// A group, or one of several sets that a file gave one name.
struct Named {
    name: String,
    set: Option<Handle>,
    members: Range,
}

pub(super) fn type_name(shape: EntityType, width: usize, dimension: usize) -> String {
    let name = match (shape, dimension) {
        (EntityType::Polygon, _) => return "NSIDED".to_owned(),
        (EntityType::Polyhedron, _) => return "NFACED".to_owned(),
        (EntityType::Edge, _) => "BAR",
        (EntityType::Tri, 3) => "TRISHELL",
        (EntityType::Quad, 3) => "SHELL",
        (EntityType::Tet, _) => "TETRA",
        (EntityType::Prism, _) => "WEDGE",
        _ => &shape.name().to_ascii_uppercase(),
    };
    format!("{name}{width}")
}

impl Named {
    fn all(view: &View) -> Result<Vec<Self>> {
        let (tags, mut all) = (view.mesh.tags(), Vec::new());
        if let Ok(tag) = tags.open::<u8>(SHARED_NAME) {
            for set in tags.tagged(tag)?.of_type(EntityType::Set).iter() {
                let members =
                    &view.mesh.sets().selected(set)? & &(view.vertices.range() | &view.cells);
                let name = tags.text(tag, set)?.unwrap_or_default().to_owned();
                all.extend((view.is_whole() || !members.is_empty()).then_some(Self {
                    name,
                    set: Some(set),
                    members,
                }));
            }
        }
        let shared: HashSet<String> = all.iter().map(|one| one.name.clone()).collect();
        let groups = view.groups()?.into_iter().filter(|group| !shared.contains(&group.name));
        all.extend(groups.map(|group| Self {
            name: group.name,
            set: group.set,
            members: group.members,
        }));
        all.sort_by_key(|one| one.set);
        Ok(all)
    }

    /// The last number of a tag of this set.
    fn number(&self, view: &View, tag: &str) -> Option<i64> {
        let (tags, mut numbers) = (view.mesh.tags(), Vec::new());
        let info = tags.info(tag).ok().filter(|info| info.value_type().is_integer())?;
        info.value_type().to_integers(view.mesh.own_value(info, self.set?).ok()??, &mut numbers);
        numbers.pop()
    }

    /// The id is the one that it had in a file of Exodus or of Gmsh, or else -1.
    fn part(&self, view: &View, family: &Family, members: Range) -> Part {
        let id = self
            .number(view, family.id_tag)
            .or_else(|| self.number(view, "GMSH_PHYSICAL"))
            .unwrap_or(-1);
        let is_made_up = self.name == format!("{}_{id}", family.unnamed);
        Part { name: if is_made_up { String::new() } else { self.name.clone() }, id, members }
    }
}

/// Gives a new id to each that has none, or one that is taken.
fn settle_ids<'p>(parts: impl Iterator<Item = &'p mut Part>) {
    let mut taken = HashSet::default();
    let lacking: Vec<_> = parts
        .filter(|part| !(0..=i32::MAX.into()).contains(&part.id) || !taken.insert(part.id))
        .collect();
    lacking
        .into_iter()
        .zip((1..).filter(|id| !taken.contains(id)))
        .for_each(|(part, id)| part.id = id);
}

impl Layout {
    /// `view` has the sides of groups among its cells, and `cells` are the others. Coordinates
    /// past the first `axes` are all 0.
    pub(super) fn new(view: &View, cells: &Range, axes: usize, out: &mut Output) -> Result<Self> {
        let named = Named::all(view)?;
        let top =
            cells.runs().iter().filter_map(|run| run.entity_type().dimension()).max().unwrap_or(0);
        let (true_sides, highest) = (&view.cells - cells, cells.of_dimension(top));
        let has_fronts = top > 0 && !true_sides.of_dimension(top).is_empty();
        let dimension = axes.max(usize::from(top) + usize::from(has_fronts)).clamp(1, 3);
        let is_block = |one: &Named| one.number(view, ELEMENTS.family.id_tag).is_some();

        let (mut owners, mut in_groups, mut in_blocks) =
            (Owners::default(), Range::new(), Range::new());
        for one in &named {
            let all = if is_block(one) { &mut in_blocks } else { &mut in_groups };
            *all = &*all | &one.members;
        }
        let bounding =
            &(&(&in_groups - &in_blocks) & cells).of_dimension(top.max(2) - 1) - &highest;
        sides::find(view, &bounding, &highest, dimension, &mut owners)?;
        let mut left = cells - &owners.keys().copied().collect();
        sides::find(view, &true_sides, &left, dimension, &mut owners)?;
        let (elements, found): (_, Range) = (left.clone(), owners.keys().copied().collect());

        let (blocks, node_sets, side_sets, element_sets, numbers) = Default::default();
        let mut layout =
            Self { dimension, blocks, node_sets, side_sets, element_sets, owners, numbers };
        let is_set = |one: &Named| one.number(view, PLAIN[3].0.id_tag).is_some();
        for one in named
            .iter()
            .filter(|one| is_block(one))
            .chain(named.iter().filter(|one| !is_block(one)))
        {
            let (vertices, own, faces) = (
                one.members.of_type(EntityType::Vertex),
                &one.members & &elements,
                &one.members & &found,
            );
            // The faces of polyhedra are written in any case.
            let is_of_faces = one.number(view, "FACE_BLOCK").is_some()
                && !cells.of_type(EntityType::Polyhedron).is_empty();
            if !(&(&one.members & &true_sides) - &found).is_empty() && !is_of_faces {
                out.warn(format!("the group {:?} loses the sides that are no element's", one.name));
            }
            if !faces.is_empty() && !is_of_faces
                || one.members.is_empty() && one.number(view, SIDES.id_tag).is_some()
            {
                layout.side_sets.push(one.part(view, &SIDES, faces));
            } else if one.members.is_empty() {
                layout.node_sets.push(one.part(view, &PLAIN[0].0, Range::new()));
            }
            if !vertices.is_empty() {
                layout.node_sets.push(one.part(view, &PLAIN[0].0, vertices));
            }
            let before = layout.blocks.len();
            if !is_set(one) && (&own - &left).is_empty() {
                left = &left - &own;
                layout.add_blocks(view, one.part(view, &ELEMENTS.family, own.clone()));
            }
            if !own.is_empty() && layout.blocks.len() != before + 1 {
                layout.element_sets.push(one.part(view, &PLAIN[3].0, own));
            }
        }
        layout.add_blocks(view, Part { name: String::new(), id: -1, members: left });
        settle_ids(layout.blocks.iter_mut().map(|block| &mut block.0));
        [&mut layout.node_sets, &mut layout.side_sets, &mut layout.element_sets]
            .into_iter()
            .for_each(|sets| settle_ids(sets.iter_mut()));
        let mut next = 1;
        for &run in layout.blocks.iter().flat_map(|block| block.0.members.runs()) {
            layout.numbers.push((run, next));
            next += run.len() as i64;
        }
        layout.numbers.sort_unstable_by_key(|(run, _)| run.first());
        Ok(layout)
    }

    /// Adds a block for each type of cell. Polygons of all sizes are one type, as are polyhedra.
    fn add_blocks(&mut self, view: &View, Part { name, id, members }: Part) {
        let mut types = std::collections::BTreeMap::<_, Range>::new();
        for block in &view.blocks {
            let own = &block.entities & &members;
            if !own.is_empty() {
                let all = types
                    .entry((block.shape, block.shape.corner_count().map_or(0, |_| block.width)))
                    .or_default();
                *all = &*all | &own;
            }
        }
        let is_split = types.len() > 1 && !name.is_empty();
        self.blocks.extend(types.into_iter().map(|((shape, width), members)| {
            let suffix = type_name(shape, width, self.dimension).to_lowercase();
            let name = if is_split { format!("{name}_{suffix}") } else { name.clone() };
            (Part { name, id, members }, shape, width)
        }));
    }

    /// The number of an element, which counts from 1 through all blocks.
    pub(super) fn number(&self, element: Handle) -> i64 {
        let after = self.numbers.partition_point(|(run, _)| run.first() <= element);
        self.numbers[..after]
            .last()
            .map_or(0, |(run, first)| first + (element.index() - run.first().index()) as i64)
    }

    pub(super) fn elements(&self) -> Range {
        self.numbers.iter().map(|(run, _)| *run).collect()
    }
}
