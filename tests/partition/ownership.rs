//! Who owns and who holds what, against brute force on the whole mesh.

use std::collections::{BTreeMap, BTreeSet};

use meshstore::EntityType::{self, Hex, Vertex};
use meshstore::links::Links;
use meshstore::partition::{Part, Partition, SplitOptions, split};
use meshstore::{Handle, Mesh, Range, Result, generate};

use crate::meshes::{build, cube, rich};

/// The handles in the whole mesh of some entities of a part.
fn originals(part: &Mesh, entities: impl IntoIterator<Item = Handle>) -> Vec<Handle> {
    let id = |entity: Handle| Part::global_ids(part, &entity.into()).unwrap()[0];
    entities.into_iter().map(|entity| Handle::from_bits(id(entity)).unwrap()).collect()
}

/// What each part owns, and what it holds.
fn shares(partition: &Partition) -> Vec<[Range; 2]> {
    let share = |index| {
        let mesh = partition.snapshot(index).unwrap();
        let part = Part::of(&mesh).unwrap();
        [part.owned(), &(part.owned() | part.ghosts())]
            .map(|entities| originals(&mesh, entities.iter()).into_iter().collect())
    };
    (0..partition.part_count()).map(share).collect()
}

#[test]
fn each_layer_adds_the_cells_that_touch_the_one_before() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let mesh = cube(folder.path(), 6);
    let hexes = mesh.entities(Hex)?;
    for layers in 0..3 {
        let options = SplitOptions::new().ghost_layers(layers);
        let partition = split(&mesh, 5, folder.path().join(layers.to_string()), &options)?;
        assert_eq!(Vec::from_iter(partition.sizes()), [43, 43, 43, 43, 44]);
        for [owned, held] in shares(&partition) {
            let nodes = |hex| mesh.nodes(hex).unwrap();
            let vertices = |cells: &Range| cells.iter().flat_map(nodes).collect::<Range>();
            let mut cells = owned.of_type(Hex);
            for _ in 0..layers {
                let touched = vertices(&cells);
                let touches = |&hex: &Handle| nodes(hex).iter().any(|&it| touched.contains(it));
                cells = hexes.iter().filter(touches).collect();
            }
            assert_eq!(held, &cells | &vertices(&cells));
        }
    }
    Ok(())
}

#[test]
fn halves_and_eighths_of_a_cube_cut_its_middle_planes() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let mesh = cube(folder.path(), 4);
    for (parts, cut) in [(1, 0), (2, 16), (8, 48)] {
        let made =
            split(&mesh, parts, folder.path().join(parts.to_string()), &SplitOptions::new())?;
        assert_eq!((made.edge_cut(), made.imbalance()), (Some(cut), 1.0));
    }
    Ok(())
}

#[test]
fn everything_has_one_owner_and_neighbours_list_the_same_entities() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let mesh = rich(folder.path());
    let partition = split(&mesh, 4, folder.path().join("parts"), &SplitOptions::new())?;
    let mut owners = BTreeMap::new();
    for (index, [owned, _]) in shares(&partition).iter().enumerate() {
        owned.iter().for_each(|entity| assert_eq!(owners.insert(entity, index), None));
    }
    let all: u64 = EntityType::ALL.iter().map(|&it| mesh.count(it)).sum();
    assert_eq!(owners.len() as u64, all - mesh.count(EntityType::Set));

    let (mut sent, mut received) = (BTreeSet::new(), BTreeSet::new());
    for index in 0..4 {
        let own = partition.snapshot(index)?;
        let part = Part::of(&own)?;
        for entity in (part.owned() | part.ghosts()).iter() {
            assert_eq!(part.owner(entity), Some(owners[&originals(&own, [entity])[0]]));
        }
        assert_eq!(part.owned().of_type(Vertex).runs().len(), 1);
        for other in part.neighbours() {
            sent.insert((index, other.part, originals(&own, other.shared.iter().copied())));
            received.insert((other.part, index, originals(&own, other.ghosts.iter())));
        }
    }
    assert!(sent.len() >= 6);
    assert_eq!(sent, received);
    Ok(())
}

#[test]
fn a_link_and_what_it_joins_see_each_other_even_without_ghost_layers() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let (mesh, options) = (rich(folder.path()), SplitOptions::new().ghost_layers(0));
    let shares = shares(&split(&mesh, 6, folder.path().join("parts"), &options)?);
    let ties = Links::open(&mesh, "ties")?;
    for link in ties.entities()?.iter() {
        let slots = ties.slots_of(link)?.iter().filter_map(|slot| slot.get());
        let all: Range = slots.chain([link]).collect();
        for [_, held] in shares.iter().filter(|[owned, _]| !(owned & &all).is_empty()) {
            assert_eq!(&all - held, Range::new());
        }
    }
    Ok(())
}

#[test]
fn points_and_structured_boxes_are_split_too() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    let along = [3.0, 0.0, 2.0, 1.0];
    let points = build(&path("points"), |tx| tx.add_vertices([&along; 3]).map(drop));
    let halves = shares(&split(&points, 2, path("a"), &SplitOptions::new())?);
    assert!(halves.iter().all(|[owned, held]| owned.len() == 2 && owned == held));

    let grid = build(&path("grid"), |tx| generate::structured_box(tx, [4; 3]).map(drop));
    let halves = shares(&split(&grid, 2, path("b"), &SplitOptions::new())?);
    assert!(
        halves.iter().all(|share| share.each_ref().map(|it| it.of_type(Hex).len()) == [32, 48])
    );
    Ok(())
}
