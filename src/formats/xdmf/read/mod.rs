//! Reads XDMF 2 and 3.
//!
//! Each time is a step, in which every series shows its grid of that time, or else its last one
//! before. Grids with the same points share them, and their cells too where those are the same. So
//! the functions and the markers that FEniCS writes as grids of their own come to lie on one mesh.

mod document;
mod geometry;
mod grids;
mod items;
mod topology;
mod values;
mod xpath;

use std::collections::BTreeMap;

use document::{Documents, Node, Texts};
use foldhash::{HashMap, HashSet};
use grids::Grid;
use items::{Fingerprint, Items};
use values::{Entities, group_of};

use crate::error::{ErrorKind, Result};
use crate::formats::builder::{Builder, Listing};
use crate::formats::input::Input;

/// A grid, and numbers that it shares with the grids that have the same points, the same cells on
/// those, and the same groups of those.
struct Known<'d> {
    grid: Grid<'d>,
    attributes: Vec<Node<'d>>,
    sets: Vec<Node<'d>>,
    points: usize,
    cells: usize,
    groups: usize,
}

/// Gives equal numbers to equal things.
struct Classes<'i> {
    items: &'i Items,
    numbers: HashMap<(String, Vec<Fingerprint>), usize>,
}

impl Classes<'_> {
    /// Tells each list of elements by the attributes that `describe` them and by their items'
    /// numbers. Those are read only if some items that could be equal lie in different places.
    fn of(&mut self, lists: &[(String, Vec<Node>)], describe: &[&[&str]]) -> Result<Vec<usize>> {
        let (mut outlines, mut places) =
            (Vec::new(), HashMap::<String, HashSet<String>>::default());
        for (context, nodes) in lists {
            let (mut outline, mut data) = (context.clone(), Vec::new());
            for &node in nodes {
                let own = node.find("DataItem")?;
                let lengths = own.iter().map(|item| {
                    item.word(&["Dimensions"]).and_then(|it| it.split_whitespace().next())
                });
                outline += &format!(
                    "{:?}{:?}",
                    Vec::from_iter(describe.iter().map(|it| node.keyword(it))),
                    Vec::from_iter(lengths)
                );
                data.extend(own);
            }
            places
                .entry(outline.clone())
                .or_default()
                .insert(data.iter().map(|&item| self.items.place(item) + "\n").collect());
            outlines.push((outline, data));
        }
        let number = |(outline, mut data): (String, Vec<Node>)| {
            data.retain(|_| places[&outline].len() > 1);
            let content =
                data.into_iter().map(|item| self.items.fingerprint(item)).collect::<Result<_>>()?;
            let next = self.numbers.len();
            Ok(*self.numbers.entry((outline, content)).or_insert(next))
        };
        outlines.into_iter().map(number).collect()
    }
}

fn classify<'d>(grids: Vec<Grid<'d>>, items: &Items) -> Result<Vec<Known<'d>>> {
    let mut classes = Classes { items, numbers: HashMap::default() };
    let list = |grid: &Grid<'d>| {
        Ok((format!("{:?}", geometry::structure(grid.topology)?), vec![grid.geometry]))
    };
    let points = classes.of(&grids.iter().map(list).collect::<Result<Vec<_>>>()?, &[])?;
    let lists = grids
        .iter()
        .zip(&points)
        .map(|(grid, points)| (format!("on {points}"), vec![grid.topology]));
    let cells =
        classes.of(&Vec::from_iter(lists), &[&["TopologyType", "Type"], &["BaseOffset"]])?;
    let (mut known, mut lists) = (Vec::new(), Vec::new());
    for ((grid, points), cells) in grids.into_iter().zip(points).zip(cells) {
        let (attributes, sets) = (grid.node.find("Attribute")?, grid.node.find("Set")?);
        let masks = attributes.iter().filter(|&&attribute| group_of(attribute).is_some());
        lists.push((format!("of {cells}"), sets.iter().chain(masks).copied().collect()));
        known.push(Known { grid, attributes, sets, points, cells, groups: 0 });
    }
    let groups = classes.of(&lists, &[&["Name"], &["SetType", "Center"]])?;
    known.iter_mut().zip(groups).for_each(|(known, groups)| known.groups = groups);
    Ok(known)
}

/// The times in order, each with the grids that it shows.
fn steps<'k, 'd>(all: &'k [Known<'d>], builder: &mut Builder) -> Vec<(f64, Vec<&'k Known<'d>>)> {
    let (mut timed, fixed): (Vec<_>, Vec<_>) =
        all.iter().partition(|it| it.grid.place.time.is_some());
    let time = |known: &Known| known.grid.place.time.unwrap_or(0.0);
    timed.sort_by(|a, b| time(a).total_cmp(&time(b)));
    let points_in_time: HashSet<usize> = timed.iter().map(|known| known.points).collect();
    let (mut steps, mut shown) = (Vec::new(), BTreeMap::<usize, Vec<&Known>>::new());
    for now in timed.chunk_by(|a, b| time(a) == time(b)) {
        for &known in now {
            let (place, entry) =
                (known.grid.place, shown.entry(known.grid.place.series).or_default());
            if let Some(last) = entry.last().map(|last| last.grid.place) {
                if last.time == place.time && last.entry != place.entry {
                    builder.warn("a series has a time twice, and its later values win");
                } else if last.time != place.time {
                    entry.clear();
                }
                entry.retain(|other| {
                    other.grid.place.entry == place.entry || other.cells == known.cells
                });
            }
            entry.push(known);
        }
        // A grid of no time that lends its points to a series goes when they do.
        let is_due = |known: &&Known| {
            !points_in_time.contains(&known.points)
                || shown.values().flatten().any(|it| it.points == known.points)
        };
        let grids = fixed.iter().copied().filter(is_due).chain(shown.values().flatten().copied());
        steps.push((time(now[0]), grids.collect()));
    }
    steps
}

pub(crate) fn read(input: &Input, builder: &mut Builder) -> Result<()> {
    let (texts, items) = (Texts::default(), Items::new(builder.scratch()));
    let documents = Documents::load(input, &texts, builder.scratch())?;
    let root = documents.root();
    if !root.is("Xdmf") {
        return Err(root.place.expected("<Xdmf>"));
    }
    let all = classify(grids::all(root, &items, builder)?, &items)?;
    if all.is_empty() {
        return Err(root.lacks("<Grid> with a mesh"));
    }
    let steps = steps(&all, builder);
    let classes = |grids: &[&Known], class: fn(&Known) -> Option<usize>| -> HashSet<usize> {
        grids.iter().filter_map(|known| class(known)).collect()
    };
    let outline = |grids: &[&Known]| {
        let has_groups = |it: &Known| {
            (!it.sets.is_empty() || it.attributes.iter().any(|&a| group_of(a).is_some()))
                .then_some(it.groups)
        };
        (classes(grids, |it| Some(it.cells)), classes(grids, has_groups))
    };
    if steps.windows(2).any(|pair| outline(&pair[0].1) != outline(&pair[1].1)) {
        for (step, (time, grids)) in steps.iter().enumerate() {
            builder.progress(step, steps.len());
            Mesh::add(grids, &items, builder)?.add_values(grids, builder)?;
            builder.end_frame(step as u64, *time)?;
        }
        return Ok(());
    }
    let fixed = Vec::from_iter(all.iter().filter(|known| known.grid.place.time.is_none()));
    let mut mesh = Mesh::add(steps.first().map_or(&fixed, |step| &step.1), &items, builder)?;
    mesh.add_values(&fixed, builder)?;
    for (step, (time, grids)) in steps.iter().enumerate() {
        builder.progress(step, steps.len());
        builder.enter_step(step as u64, *time);
        let due = grids.iter().copied().filter(|known| known.grid.place.time == Some(*time));
        mesh.add_values(&Vec::from_iter(due), builder)?;
    }
    Ok(())
}

/// The grids of one step in the builder.
struct Mesh<'i> {
    items: &'i Items,
    /// By the class of their cells.
    entities: HashMap<usize, Entities>,
}

/// Goes on after something that is sound but cannot be read, with a warning.
fn or_warn(result: Result<()>, node: Node, builder: &mut Builder) -> Result<()> {
    match result {
        Err(error) if error.kind() == ErrorKind::Unsupported => {
            let name = node.word(&["Name"]).unwrap_or_default();
            builder.warn(format!("dropped the {} {name:?}: {error}", node.name.to_lowercase()));
            Ok(())
        }
        other => other.map_err(|error| node.blame(error)),
    }
}

impl<'i> Mesh<'i> {
    fn add(grids: &[&Known], items: &'i Items, builder: &mut Builder) -> Result<Self> {
        let (mut entities, mut points) =
            (HashMap::<usize, Entities>::default(), HashMap::default());
        let has_parts = grids.iter().any(|known| known.points != grids[0].points);
        if has_parts {
            builder.expect_parts();
        }
        for &known in grids {
            let Grid { topology, geometry, place, .. } = known.grid;
            let is_new = !entities.contains_key(&known.cells);
            let marks = points.contains_key(&known.points) && !place.is_part;
            if let std::collections::hash_map::Entry::Vacant(entry) = points.entry(known.points) {
                let added = geometry::add(geometry, geometry::structure(topology)?, items, builder);
                let (vertices, cells) = added.map_err(|error| geometry.blame(error))?;
                entry.insert((vertices, cells, topology::Earlier::default()));
            }
            if let (true, Some((vertices, structured, earlier))) =
                (is_new, points.get_mut(&known.points))
            {
                let mut own =
                    Entities { points: Listing::new(builder), cells: Listing::new(builder) };
                own.points.push(*vertices)?;
                match *structured {
                    Some(cells) => own.cells.push(cells)?,
                    None => {
                        let added =
                            topology::add(topology, *vertices, earlier, marks, items, builder);
                        own.cells = added.map_err(|error| topology.blame(error))?;
                    }
                }
                if let Some(name) = place.name.filter(|_| has_parts && !marks) {
                    own.cells.add_to_group(0..own.cells.len(), name, builder)?;
                }
                entities.insert(known.cells, own);
            }
            let Some(own) = entities.get_mut(&known.cells) else { continue };
            for &set in &known.sets {
                or_warn(own.add_set(set, items, builder), set, builder)?;
            }
            for &attribute in &known.attributes {
                let name = attribute.word(&["Name"]).unwrap_or_default();
                let done = match group_of(attribute) {
                    Some(group) => own.add_marks(
                        attribute,
                        |mark| (mark != 0).then(|| group.into()),
                        items,
                        builder,
                    ),
                    // DOLFINx's mesh tags.
                    None if marks && place.time.is_none() && place.name == Some(name) => own
                        .add_marks(
                            attribute,
                            |mark| Some(format!("{name}_{mark}")),
                            items,
                            builder,
                        ),
                    None => Ok(()),
                };
                or_warn(done, attribute, builder)?;
            }
        }
        Ok(Self { items, entities })
    }

    fn add_values(&mut self, grids: &[&Known], builder: &mut Builder) -> Result<()> {
        // Who has given values of each name to some cells, or to their points.
        let mut givers = HashMap::<_, Vec<_>>::default();
        for known in grids {
            let Some(entities) = self.entities.get_mut(&known.cells) else { continue };
            let mut seen = Vec::new();
            for &attribute in known.attributes.iter().filter(|&&it| group_of(it).is_none()) {
                let name = attribute.word(&["Name"]).unwrap_or("unnamed");
                let key = (known.cells, name, attribute.keyword(&["Center"]) == "cell");
                let giver =
                    (known.grid.place.series, seen.iter().filter(|&other| *other == key).count());
                seen.push(key);
                let givers = givers.entry(key).or_default();
                givers.extend((!givers.contains(&giver)).then_some(giver));
                let own = match givers.iter().position(|other| *other == giver) {
                    Some(earlier @ 1..) => {
                        let own = format!("{name} ({})", earlier + 1);
                        builder.warn(format!("the name {name:?} is taken, so {own:?} is used"));
                        own
                    }
                    _ => name.to_owned(),
                };
                or_warn(
                    entities.add_attribute(attribute, &own, self.items, builder),
                    attribute,
                    builder,
                )?;
            }
        }
        Ok(())
    }
}
