//! Reads CGNS, from HDF5 or from ADF.
//!
//! The zones of all bases add up, unmerged. Zones, sections, boundary conditions, regions and
//! families become groups, and the steps of a time series checkpoints.

mod adf;
mod sections;
mod shapes;
mod solutions;
mod subsets;
mod tree;
mod units;
mod zone;

use std::rc::Rc;

use foldhash::HashMap;
use tree::{Children, Node};
use zone::Zone;

use super::builder::{Builder, Listing};
use super::detect::Probe;
use super::input::Input;
use crate::error::{Error, Result};

/// The kinds of node in a base or a zone that are read, or that only describe the others.
#[rustfmt::skip]
const KNOWN: &[&str] = &[
    "Zone_t", "ParticleZone_t", "ZoneType_t", "GridCoordinates_t", "ParticleCoordinates_t",
    "Elements_t", "ZoneBC_t", "ZoneSubRegion_t", "FlowSolution_t", "ParticleSolution_t",
    "DiscreteData_t", "BaseIterativeData_t", "ZoneIterativeData_t", "ParticleIterativeData_t",
    "Family_t", "FamilyName_t", "AdditionalFamilyName_t", "SimulationType_t", "DataClass_t",
    "DimensionalUnits_t", "Ordinal_t",
];

pub(super) fn recognises(file: &Probe) -> bool {
    file.has_hdf5_member("CGNSLibraryVersion")
        || file.head().get(4..).is_some_and(|head| head.starts_with(adf::SIGNATURE))
}

/// A zone's nodes, and what its base says of it.
struct Source {
    node: Node,
    children: Children,
    base: String,
    /// The dimension of the base's cells, and the file's version in thousandths.
    about: [i64; 2],
    /// Whether the zone is there at each step. Empty if it always is.
    presence: Vec<bool>,
    /// The name of its grid at each step, if it moves.
    grids: Vec<String>,
    solutions: Vec<solutions::Solution>,
    /// The families that each family of the base belongs to.
    families: Rc<HashMap<String, Vec<String>>>,
}

pub(super) fn read(input: &Input, builder: &mut Builder) -> Result<()> {
    let root = Node::root(input)?.children()?;
    let version = root.named("CGNSLibraryVersion").map_or(Ok(Vec::new()), Node::reals)?;
    let version = (version.first().unwrap_or(&4.0) * 1000.0).round() as i64;
    let (mut sources, mut times) = (Vec::new(), Vec::new());
    for base in root.labelled("CGNSBase_t") {
        locate_zones(base, version, &mut times, &mut sources, builder)?;
    }
    if sources.is_empty() {
        let error = Error::malformed("there is no zone, so this is no CGNS mesh");
        return Err(match root.named("Base").filter(|base| base.label.is_empty()) {
            Some(_) => error.with_remedy("if meshio wrote it, read it with meshio and from_meshio"),
            None => error,
        });
    }
    let varies = |names: &[String]| names.iter().any(|name| *name != names[0]);
    if sources.iter().any(|zone| varies(&zone.grids) || zone.presence.contains(&false)) {
        for (step, &time) in times.iter().enumerate() {
            builder.progress(step, times.len());
            for (source, mut added) in add_zones(&sources, step, builder)? {
                solutions::add(source, &mut added, None, builder)?;
                solutions::add(source, &mut added, Some(step), builder)?;
            }
            builder.end_frame(step as u64, time)?;
        }
        return Ok(());
    }
    let mut zones = add_zones(&sources, 0, builder)?;
    for step in [None].into_iter().chain((0..times.len()).map(Some)) {
        if let Some(step) = step {
            builder.progress(step, times.len());
            builder.enter_step(step as u64, times[step]);
        }
        for (source, added) in &mut zones {
            solutions::add(source, added, step, builder)?;
        }
    }
    Ok(())
}

fn warn_of_others(children: &Children, builder: &mut Builder) {
    for node in children.all.iter().filter(|node| !KNOWN.contains(&&*node.label)) {
        builder.warn(format!("dropped the nodes of the kind {}", node.label));
    }
}

fn locate_zones(
    base: &Node,
    version: i64,
    times: &mut Vec<f64>,
    sources: &mut Vec<Source>,
    builder: &mut Builder,
) -> Result<()> {
    let mut children = base.children()?;
    // The CGNS library numbers zones in the order of their names.
    children.all.sort_by(|a, b| a.name.cmp(&b.name));
    warn_of_others(&children, builder);
    let series = children.within("BaseIterativeData_t")?;
    let values = series.named("TimeValues").or(series.named("IterationValues"));
    let own_times = values.map_or(Ok(Vec::new()), Node::reals)?;
    if let Some((node, time)) = values.zip(own_times.iter().find(|time| !time.is_finite())) {
        return Err(node.error(format!("a time cannot be {time}")));
    }
    if !times.starts_with(&own_times) && !own_times.starts_with(times) {
        builder.warn("the bases differ in their times, so their steps are paired in order");
    }
    times.extend(own_times.iter().skip(times.len()));
    let listed = series.named("ZonePointers").map(Node::bytes).transpose()?;
    let about = [base.integers()?.first().copied().unwrap_or(3), version];
    let own_families =
        |node: &Node| Ok((node.name.clone(), families(&node.children()?, &HashMap::default())?));
    let families = Rc::new(
        children.labelled("Family_t").map(own_families).collect::<Result<HashMap<_, _>>>()?,
    );
    for node in children.labelled("Zone_t").chain(children.labelled("ParticleZone_t")) {
        let own = node.children()?;
        warn_of_others(&own, builder);
        let is_zone = node.label == "Zone_t";
        let series =
            own.within(if is_zone { "ZoneIterativeData_t" } else { "ParticleIterativeData_t" })?;
        let grids = series.all.iter().find(|it| it.name.ends_with("CoordinatesPointers"));
        let presence = match (&listed, own_times.len()) {
            (Some(listed), steps @ 1..) if is_zone => presence(&node.name, listed, steps),
            _ => Vec::new(),
        };
        sources.push(Source {
            grids: grids.map_or(Ok(Vec::new()), |list| list.names(32))?,
            solutions: solutions::locate(
                &own,
                &series,
                own_times.len(),
                [&own, &children],
                builder,
            )?,
            node: node.clone(),
            children: own,
            base: base.name.clone(),
            about,
            presence,
            families: families.clone(),
        });
    }
    Ok(())
}

/// Whether each step's list of zones has this one. Empty if none has, as lists may be left blank.
fn presence(zone: &str, lists: &[u8], steps: usize) -> Vec<bool> {
    let length = (lists.len() / steps).max(1);
    // A name may follow that of its base, in a wider field.
    let width = if length.is_multiple_of(65) { 65 } else { 32 };
    let is_it = |field| super::array::padded_text(field).rsplit('/').next() == Some(zone);
    let presence: Vec<bool> =
        lists.chunks(length).map(|list| list.chunks(width).any(is_it)).collect();
    if presence.contains(&true) { presence } else { Vec::new() }
}

/// A zone in the builder, with the sides that its subsets have needed.
type Added = (Zone, subsets::Made);

/// Adds the zones that there are at a step, with their groups.
fn add_zones<'s>(
    sources: &'s [Source],
    step: usize,
    builder: &mut Builder,
) -> Result<Vec<(&'s Source, Added)>> {
    let (mut zones, several_bases) =
        (Vec::new(), sources.iter().any(|it| it.base != sources[0].base));
    for source in sources.iter().filter(|source| source.presence.get(step) != Some(&false)) {
        let Source { node, children, .. } = source;
        let is_grid = |node: &&Node| node.label.ends_with("Coordinates_t");
        let named = |name: &str| children.named(name).filter(is_grid);
        let grid = source.grids.get(step).and_then(|name| named(name)).or(named("GridCoordinates"));
        let grid = grid.or(children.all.iter().find(is_grid));
        let grid = grid.ok_or_else(|| node.error("the zone has no coordinates"))?;
        let is_used = |other: &&Node| other.name == grid.name || source.grids.contains(&other.name);
        if source.grids.is_empty() && !children.all.iter().filter(is_grid).all(|it| is_used(&it)) {
            builder.warn("dropped the further grids of a zone, which no step points at");
        }
        let mut zone = Zone::add(node, children, grid, source.about, builder)?;
        let mut names = families(children, &source.families)?;
        names.extend((sources.len() > 1).then(|| node.name.clone()));
        names.extend(several_bases.then(|| source.base.clone()));
        if zone.cells.len() == 0 {
            let mut vertices = Listing::new(builder);
            vertices.push(zone.vertices)?;
            add_to_groups(&names, &mut vertices, builder)?;
        }
        add_to_groups(&names, &mut zone.cells, builder)?;
        if sources.len() == 1 && zone.size.is_empty() {
            builder.set_ids_from(zone.vertices, 1)?;
            zone.elements.visit(|number, run| match run.entity_type().is_element() {
                true => builder.set_ids_from(run, number as i64),
                false => Ok(()),
            })?;
        }
        let mut added = (zone, subsets::Made::default());
        add_conditions(source, &mut added, builder)?;
        zones.push((source, added));
    }
    Ok(zones)
}

/// The families that these nodes name, and those that the families belong to, by `outer`.
fn families(children: &Children, outer: &HashMap<String, Vec<String>>) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for node in children.all.iter().filter(|node| node.label.ends_with("FamilyName_t")) {
        // Early files have the family as the node's name.
        names.push(Some(node.text()?).filter(|text| !text.is_empty()).unwrap_or(node.name.clone()));
    }
    let further =
        Vec::from_iter(names.iter().filter_map(|name| outer.get(name)).flatten().cloned());
    Ok([names, further].concat())
}

fn add_to_groups(names: &[String], members: &mut Listing, builder: &mut Builder) -> Result<()> {
    names.iter().try_for_each(|name| members.add_to_group(0..members.len(), name, builder))
}

/// Makes groups of a zone's boundary conditions and regions.
fn add_conditions(
    Source { children, families: outer, .. }: &Source,
    (zone, made): &mut Added,
    builder: &mut Builder,
) -> Result<()> {
    let conditions = children.within("ZoneBC_t")?;
    for node in conditions.labelled("BC_t").chain(children.labelled("ZoneSubRegion_t")) {
        let (own, mut patch) = (node.children()?, Listing::new(builder));
        if own.labelled("BCDataSet_t").next().is_some() {
            builder.warn("dropped the values that boundary conditions prescribe");
        }
        let Some(mut members) = subsets::find(&own, zone, made, Some(&mut patch), builder)? else {
            continue;
        };
        let names = [vec![node.name.clone()], families(&own, outer)?].concat();
        add_to_groups(&names, &mut members, builder)?;
        add_to_groups(&names, &mut patch, builder)?;
    }
    Ok(())
}
