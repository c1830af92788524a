//! The values of a zone: which nodes hold them, at which steps, and their way into the builder.

use foldhash::HashSet;

use super::subsets::{self, Location};
use super::tree::{Children, Node};
use super::zone::Core;
use super::{Added, Source};
use crate::error::Result;
use crate::formats::builder::{Builder, Listing};

const LABELS: [&str; 4] =
    ["FlowSolution_t", "ParticleSolution_t", "DiscreteData_t", "ZoneSubRegion_t"];

/// A node that holds arrays.
pub(super) struct Solution {
    node: Node,
    /// The steps that it belongs to. If there are none, it holds throughout.
    steps: Vec<usize>,
    /// The units that it inherits.
    units: Option<Node>,
}

/// Finds the solutions among a zone's `children`. Its `series` points at them, for `steps` steps.
/// Units come from the first of `outer` that has any.
pub(super) fn locate(
    children: &Children,
    series: &Children,
    steps: usize,
    outer: [&Children; 2],
    builder: &mut Builder,
) -> Result<Vec<Solution>> {
    let units = outer.iter().find_map(|nodes| nodes.labelled("DimensionalUnits_t").next());
    let nodes = children.all.iter().filter(|node| LABELS.contains(&&*node.label));
    let solution =
        |node: &Node| Solution { node: node.clone(), steps: vec![], units: units.cloned() };
    let mut all: Vec<Solution> = nodes.map(solution).collect();
    // HDF5 lists them by name, and ADF as they were written. This puts 9 before 10 in both.
    all.sort_by_key(|it| (it.node.name.len(), it.node.name.clone()));
    let lists = series.all.iter().filter(|list| list.name.ends_with("Pointers"));
    for list in
        lists.filter(|list| list.name.contains("Solution") || list.name.contains("SubRegion"))
    {
        for (step, name) in list.names(32)?.into_iter().enumerate().take(steps) {
            match all.iter_mut().find(|solution| solution.node.name == name) {
                Some(solution) => solution.steps.push(step),
                None if name.is_empty() || name == "Null" => {}
                None => builder.warn(format!("a step points at {name:?}, which its zone lacks")),
            }
        }
    }
    let is_flow = |solution: &Solution| solution.node.label == LABELS[0];
    if all.iter().all(|it| it.steps.is_empty())
        && all.iter().filter(|it| is_flow(it)).count() == steps
    {
        if steps > 1 {
            builder.warn(
                "no step points at a solution, so they are taken in the order of their names",
            );
        }
        all.iter_mut().filter(|it| is_flow(it)).zip(0..).for_each(|(it, step)| it.steps.push(step));
    }
    Ok(all)
}

/// Adds the values of one step, or with `None` those that belong to no step.
pub(super) fn add(
    source: &Source,
    (zone, made): &mut Added,
    step: Option<usize>,
    builder: &mut Builder,
) -> Result<()> {
    let mut taken = HashSet::default();
    let is_due = |it: &&Solution| step.map_or(it.steps.is_empty(), |step| it.steps.contains(&step));
    for Solution { node, units, .. } in source.solutions.iter().filter(is_due) {
        let children = node.children()?;
        if children.labelled("DataArray_t").next().is_none() {
            continue;
        }
        // A region may take its members from a boundary condition.
        let condition = children.named("BCRegionName").map(Node::text).transpose()?;
        let condition =
            condition.map(|name| source.children.within("ZoneBC_t")?.required(&name)?.children());
        let condition = condition.transpose()?;
        let extent = condition.as_ref().unwrap_or(&children);
        let location = Location::of(extent)?;
        let mut own = subsets::find(extent, zone, made, None, builder)?;
        let is_whole = own.is_none();
        let mut size = if is_whole { zone.size.clone() } else { Vec::new() };
        let entities = match (&mut own, location) {
            (Some(subset), _) => subset,
            (none, Location::Vertices) if node.label != "ZoneSubRegion_t" => {
                let vertices = none.insert(Listing::new(builder));
                vertices.push(zone.vertices)?;
                vertices
            }
            (None, Location::Cells) if node.label != "ZoneSubRegion_t" => {
                size.iter_mut().for_each(|length| *length = length.saturating_sub(1).max(1));
                &mut zone.cells
            }
            (None, _) => {
                builder.warn(format!("dropped {:?}, which does not list its faces", node.name));
                continue;
            }
        };
        if size.is_empty() {
            size.push(entities.len());
        }
        for field in children.labelled("DataArray_t") {
            let located = field.array().and_then(|array| {
                let core = Core::new(&array, &size, &children)?;
                match array.encoding().kind {
                    kind if kind.is_number() => Ok((kind, core)),
                    _ => Err(field.error("the values are not real or whole numbers")),
                }
            });
            let (kind, mut core) = match located {
                Ok(found) => found,
                Err(error) if error.offset().is_some() => return Err(error),
                Err(error) => {
                    builder.warn(format!("dropped a field: {error}"));
                    continue;
                }
            };
            // Solutions of one step that share a field's name must not overwrite each other.
            let mut name = field.name.clone();
            if !taken.insert((name.clone(), location))
                && (is_whole || location == Location::Vertices)
            {
                name = format!("{}/{name}", node.name);
            }
            let tag = builder.part_tag(&name, kind, 1)?;
            builder.set_units(tag, super::units::of(field, &children, units.as_ref())?.as_deref());
            let mut done = 0;
            while done < entities.len() {
                let bytes = core.next()?;
                entities.put(done, tag, kind.size(), bytes, builder)?;
                done += (bytes.len() / kind.size()) as u64;
            }
        }
    }
    Ok(())
}
