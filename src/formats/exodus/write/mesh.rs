//! Declares the variables that hold the mesh: coordinates, blocks, sets and ids.

use super::layout::{Layout, Part, type_name};
use crate::error::Result;
use crate::formats::exodus::shapes;
use crate::formats::netcdf::{Kind, Plan, Values};
use crate::formats::output::Output;
use crate::formats::view::{Numbering, View, chunks};
use crate::handle::{EntityType, Handle, Range};

/// The bytes of a name, with the zero that ends it.
pub(super) const NAME: usize = 256;

/// Declares a list of names, whose length is the dimension `count`.
pub(super) fn names(plan: &mut Plan, variable: &str, count: &str, names: Vec<String>) {
    plan.variable(variable, &[count, "len_name"], Kind::Text, move |to| {
        names.iter().try_for_each(|name| to.text(&name[..name.floor_char_boundary(NAME - 1)], NAME))
    });
}

/// Declares the ids and the names of all blocks or sets of a kind.
fn family(plan: &mut Plan, prefix: &str, count: &str, parts: &[&Part]) {
    plan.dimension(count, parts.len() as u64);
    let (ids, used): (Vec<_>, Vec<_>) =
        parts.iter().map(|part| (part.id, i64::from(!part.members.is_empty()))).unzip();
    plan.variable(&format!("{prefix}_status"), &[count], Kind::Small, move |to| {
        to.integers(used.clone())
    });
    plan.variable(&format!("{prefix}_prop1"), &[count], Kind::Integer, move |to| {
        to.integers(ids.clone())
    })
    .map(|ids| ids.with("name", "ID"));
    names(
        plan,
        &format!("{prefix}_names"),
        count,
        parts.iter().map(|part| part.name.clone()).collect(),
    );
}

/// Writes a number for each of some entities.
fn each(to: &mut Values, entities: &Range, number: impl Fn(Handle) -> i64) -> Result<()> {
    chunks(entities, 1).try_for_each(|chunk| to.integers(chunk.iter().map(&number)))
}

fn from_one(numbers: Vec<u64>) -> impl Iterator<Item = i64> {
    numbers.into_iter().map(|number| number as i64 + 1)
}

/// `view` has the topology, and `first` the coordinates.
pub(super) fn declare<'a>(
    plan: &mut Plan<'a>,
    view: &'a View,
    first: &'a View,
    layout: &'a Layout,
    out: &mut Output,
) -> Result<()> {
    let elements = layout.elements();
    plan.dimension("num_dim", layout.dimension as u64);
    plan.dimension("num_nodes", view.vertices.len());
    plan.dimension("num_elem", elements.len());
    for (axis, name) in
        ["coordx", "coordy", "coordz"].into_iter().enumerate().take(layout.dimension)
    {
        plan.variable(name, &["num_nodes"], Kind::Real, move |to| {
            first.points().try_for_each(|points| to.reals(points?.iter().map(|point| point[axis])))
        });
    }
    names(
        plan,
        "coor_names",
        "num_dim",
        ["x", "y", "z"][..layout.dimension].iter().map(|&it| it.into()).collect(),
    );

    let faces = declare_faces(plan, view, &elements)?;
    family(plan, "eb", "num_el_blk", &Vec::from_iter(layout.blocks.iter().map(|block| &block.0)));
    for (number, (Part { members, .. }, shape, width)) in (1..).zip(&layout.blocks) {
        let (rows, columns) = (format!("num_el_in_blk{number}"), format!("num_nod_per_el{number}"));
        plan.dimension(&rows, members.len());
        let counts = format!("ebepecnt{number}");
        match shape {
            EntityType::Polygon => ragged(
                plan,
                view,
                members.clone(),
                [&format!("connect{number}"), &columns, &counts, &rows],
                "ELEM",
                None,
            ),
            EntityType::Polyhedron => {
                let names = [format!("facconn{number}"), format!("num_fac_per_el{number}")];
                ragged(
                    plan,
                    view,
                    members.clone(),
                    [&names[0], &names[1], &counts, &rows],
                    "ELEM",
                    Some(Numbering::new(faces.clone())),
                );
            }
            &shape => {
                let order = shapes::order(shape, *width).unwrap_or_else(|| {
                    out.warn(format!(
                        "the format has no {shape} of {width} nodes, so each keeps its corners"
                    ));
                    shapes::unchanged(shape.corner_count().unwrap_or(*width))
                });
                let name = type_name(shape, order.len(), layout.dimension);
                plan.dimension(&columns, order.len() as u64);
                let fill = move |to: &mut Values| {
                    chunks(members, *width).try_for_each(|chunk| {
                        let all = view.connectivity(&chunk)?;
                        let mut nodes = Vec::from_iter(
                            all.chunks(*width).flat_map(|row| &row[..order.len()]).copied(),
                        );
                        order.to_format(&mut nodes);
                        to.integers(from_one(nodes))
                    })
                };
                plan.variable(&format!("connect{number}"), &[&rows, &columns], Kind::Integer, fill)
                    .map(|it| it.with("elem_type", &name));
            }
        }
    }
    declare_sets(plan, view, layout);
    let in_blocks = Vec::from_iter(layout.blocks.iter().map(|block| &block.0.members));
    declare_ids(
        plan,
        view,
        ["node_num_map", "num_nodes"],
        view.vertices.range(),
        vec![view.vertices.range()],
        out,
    )?;
    declare_ids(plan, view, ["elem_num_map", "num_elem"], &elements, in_blocks, out)
}

/// Declares the one block that holds the faces of all polyhedra, and gives those.
fn declare_faces<'a>(plan: &mut Plan<'a>, view: &'a View, elements: &Range) -> Result<Range> {
    let mut faces = Range::new();
    for block in view.blocks.iter().filter(|block| block.shape == EntityType::Polyhedron) {
        for chunk in chunks(&(&block.entities & elements), block.width) {
            faces = &faces
                | &view
                    .mesh
                    .gather_connectivity(&chunk)?
                    .into_iter()
                    .filter_map(Handle::from_bits)
                    .collect();
        }
    }
    if !faces.is_empty() {
        plan.dimension("num_face", faces.len());
        family(
            plan,
            "fa",
            "num_fa_blk",
            &[&Part { name: String::new(), id: 1, members: faces.clone() }],
        );
        plan.dimension("num_fa_in_blk1", faces.len());
        ragged(
            plan,
            view,
            faces.clone(),
            ["fbconn1", "num_nod_per_fa1", "fbepecnt1", "num_fa_in_blk1"],
            "FACE",
            None,
        );
    }
    Ok(faces)
}

/// Declares a block whose lists differ in length: of corners, or of the `faces` of polyhedra.
fn ragged<'a>(
    plan: &mut Plan<'a>,
    view: &'a View,
    members: Range,
    [list, length, counts, rows]: [&str; 4],
    owner: &str,
    faces: Option<Numbering>,
) {
    let by_width = view.mesh.element_blocks().map(|block| {
        let kept = block.entity_type().corner_count().unwrap_or(block.width());
        (Range::from_iter(members.within(block.handles())), block.width(), kept)
    });
    let by_width: Vec<_> = by_width.filter(|block| !block.0.is_empty()).collect();
    plan.dimension(length, by_width.iter().map(|(own, _, kept)| own.len() * *kept as u64).sum());
    let (lengths, (kind, item)) =
        (by_width.clone(), if faces.is_some() { ("NFACED", "FACE") } else { ("NSIDED", "NODE") });
    let fill = move |to: &mut Values| {
        for (own, width, kept) in &by_width {
            for chunk in chunks(own, *width) {
                let all = view.mesh.gather_connectivity(&chunk)?;
                let number = |&item: &u64| match &faces {
                    Some(faces) => {
                        Ok(Handle::from_bits(item).and_then(|face| faces.number(face)).unwrap_or(0))
                    }
                    None => view.number_of(item),
                };
                to.integers(from_one(
                    all.chunks(*width)
                        .flat_map(|row| &row[..*kept])
                        .map(number)
                        .collect::<Result<_>>()?,
                ))?;
            }
        }
        Ok(())
    };
    plan.variable(list, &[length], Kind::Integer, fill).map(|it| it.with("elem_type", kind));
    let fill = move |to: &mut Values| {
        lengths.iter().try_for_each(|(own, _, kept)| each(to, own, |_| *kept as i64))
    };
    plan.variable(counts, &[rows], Kind::Small, fill)
        .map(|it| it.with("entity_type1", item).with("entity_type2", owner));
}

fn declare_sets<'a>(plan: &mut Plan<'a>, view: &'a View, layout: &'a Layout) {
    type Number = fn(&View, &Layout, Handle) -> i64;
    let node: Number =
        |view, _, vertex| view.vertices.number(vertex).map_or(0, |number| number as i64 + 1);
    let element: Number = |_, layout, element| layout.number(element);
    let owner: Number =
        |_, layout, side| layout.owners.get(&side).map_or(0, |owner| layout.number(owner.0));
    let side: Number = |_, layout, side| layout.owners.get(&side).map_or(0, |owner| owner.1);
    let kinds: [(_, _, _, _, &[(&str, Number)]); 3] = [
        (&layout.node_sets, "ns", "num_node_sets", "num_nod_ns", &[("node_ns", node)]),
        (
            &layout.side_sets,
            "ss",
            "num_side_sets",
            "num_side_ss",
            &[("elem_ss", owner), ("side_ss", side)],
        ),
        (&layout.element_sets, "els", "num_elem_sets", "num_ele_els", &[("elem_els", element)]),
    ];
    for (sets, prefix, count, length, lists) in kinds {
        family(plan, prefix, count, &Vec::from_iter(sets));
        for (place, set) in (1..).zip(sets) {
            let length = format!("{length}{place}");
            plan.dimension(&length, set.members.len());
            for &(name, number) in lists {
                let fill = move |to: &mut Values| {
                    each(to, &set.members, |member| number(view, layout, member))
                };
                plan.variable(&format!("{name}{place}"), &[&length], Kind::Integer, fill);
            }
        }
    }
}

/// Declares the map of ids, if `all` have such ids as Exodus takes. They are written `in_order`.
fn declare_ids<'a>(
    plan: &mut Plan<'a>,
    view: &'a View,
    [name, count]: [&str; 2],
    all: &Range,
    in_order: Vec<&'a Range>,
    out: &mut Output,
) -> Result<()> {
    let ids = view.mesh.ids();
    if view.id_bounds(all)?.is_none() {
        for run in all.runs() {
            if !(&ids.identified(run.entity_type())? & &Range::from(*run)).is_empty() {
                out.warn(
                    "some ids are missing, repeated or out of range, so new ones count from 1",
                );
                break;
            }
        }
        return Ok(());
    }
    plan.variable(name, &[count], Kind::Integer, move |to| {
        in_order
            .iter()
            .flat_map(|own| chunks(own, 1))
            .try_for_each(|chunk| to.integers(ids.gather(&chunk)?))
    });
    Ok(())
}
