//! A solver's own decomposition: written piece by piece, and read in any other way.

use meshstore::EntityType::{Edge, Hex, Quad, Vertex};
use meshstore::formats::{ExportOptions, export_partition};
use meshstore::partition::{Distributed, Job, Lookup, Part, SplitOptions, split};
use meshstore::{Handle, Mesh, Range, Result, TagSpec, Transaction};

use crate::jobs::{merged, on, open};
use crate::meshes::{assert_same, cube, rich};

/// The quads along each side of the square.
const SIDE: u64 = 12;

pub fn ids(mesh: &Mesh, entities: &Range) -> Vec<u64> {
    let bits = Part::global_ids(mesh, entities).unwrap().into_iter();
    bits.map(|bits| Handle::from_bits(bits).unwrap().index()).collect()
}

fn corners(quad: u64) -> [u64; 4] {
    let first = quad / SIDE * (SIDE + 1) + quad % SIDE;
    [first, first + 1, first + SIDE + 2, first + SIDE + 1].map(|at| 10 * at)
}

fn position(id: u64) -> [f64; 3] {
    [(id / 10 % (SIDE + 1)) as f64, (id / 10 / (SIDE + 1)) as f64, 0.0]
}

/// Deals the quads out like cards, with no ghosts, and the edges along y = 0 with their quads.
fn write_piece(job: &Job, tx: &mut Transaction) -> Result<()> {
    let quads = Vec::from_iter((job.rank() as u64..SIDE * SIDE).step_by(job.size()));
    let mut points = Vec::from_iter(quads.iter().flat_map(|&quad| corners(quad)));
    points.sort_unstable();
    points.dedup();
    let local = |id| points.binary_search(&id).unwrap() as u64;
    let [x, y, z] = [0, 1, 2].map(|at| Vec::from_iter(points.iter().map(|&id| position(id)[at])));
    let vertices = tx.add_vertices([&x, &y, &z])?;
    Part::label(tx, &vertices.into(), &points, None)?;
    let nodes = Vec::from_iter(quads.iter().flat_map(|&quad| corners(quad).map(local)));
    let cells = tx.add_elements(Quad, 4, &nodes)?;
    Part::label(tx, &cells.into(), &quads, None)?;
    let low = Vec::from_iter(quads.iter().copied().filter(|&quad| quad < SIDE));
    let ends = Vec::from_iter(low.iter().flat_map(|&it| [0, 1].map(|at| local(corners(it)[at]))));
    let edges = tx.add_sides(Edge, 2, &ends)?.into();
    Part::label(tx, &edges, &low, None)?;
    // The order in which ranks make their groups does not matter.
    for name in [["floor", "none"], ["none", "floor"]][job.rank() % 2] {
        tx.sets_mut()
            .create_group(name, &if name == "none" { Range::new() } else { edges.clone() })?;
    }
    let tag = tx.tags_mut().create("T", TagSpec::<f64>::dense(1))?;
    tx.tags_mut().write(tag, Vertex, &Vec::from_iter(points.iter().map(|&id| id as f64)))
}

#[test]
fn a_solvers_own_pieces_read_by_id_and_as_balanced_pieces_with_ghosts() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let run = folder.path().join("run");
    on(5, &run, |job| {
        let mut tx = job.transaction()?;
        write_piece(job, &mut tx)?;
        let (part, mut shares) =
            (job.synchronize(&mut tx)?, vec![0_i16; tx.count(Vertex) as usize]);
        tx.connectivity::<u32>(Quad)?.iter().for_each(|&node| shares[node as usize] += 1);
        job.sum_to_owner(&part, Vertex, &mut shares)?;
        job.exchange(&part, Vertex, &mut shares)?;
        let quads_at = |id| (0..SIDE * SIDE).filter(|&it| corners(it).contains(&id)).count() as i16;
        assert!(ids(&tx, &tx.entities(Vertex)?).into_iter().map(quads_at).eq(shares));
        job.checkpoint(tx, "first")?;
        let tx = job.transaction()?;
        job.checkpoint(tx, "second")?;
        assert!(job.read_part(None)?.checkpoints().exclusive_bytes("first")? <= 16_384);
        Ok(())
    });
    for ranks in [1, 3, 5, 7] {
        let owned = on(ranks, &run, |job| {
            let wanted = [1680, 10 * job.rank() as u64];
            assert_eq!(
                job.read::<f64>(Lookup::Field("T", Vertex), &wanted, None)?,
                wanted.map(|it| it as f64)
            );
            assert_eq!(
                job.read::<f64>(Lookup::Positions, &wanted, None)?,
                wanted.map(position).concat()
            );

            let mesh = job.read_mesh(None)?;
            let (part, points) = (Part::of(&mesh)?, ids(&mesh, &mesh.entities(Vertex)?));
            let (owned, held) =
                (ids(&mesh, &part.owned().of_type(Quad)), ids(&mesh, &mesh.entities(Quad)?));
            let touches = |quad: &u64| {
                owned.iter().any(|&it| corners(it).iter().any(|id| corners(*quad).contains(id)))
            };
            let mut sorted = held.clone();
            sorted.sort_unstable();
            assert_eq!(sorted, Vec::from_iter((0..SIDE * SIDE).filter(touches)));
            let nodes = mesh.connectivity::<u32>(Quad)?.iter().map(|&node| points[node as usize]);
            assert!(nodes.eq(held.iter().flat_map(|&quad| corners(quad))));
            let values = mesh.tags().slice::<f64>(mesh.tags().open("T")?, Vertex)?;
            assert!(values.iter().zip(&points).all(|(&value, &id)| value == id as f64));
            let floor = mesh.sets().members(mesh.sets().group("floor")?)?;
            assert_eq!(
                ids(&mesh, &floor),
                Vec::from_iter(held.iter().copied().filter(|&it| it < SIDE))
            );
            assert!(
                ids(&mesh, &(&floor & part.owned()))
                    .iter()
                    .eq(owned.iter().filter(|&&it| it < SIDE))
            );
            Ok(owned.len())
        });
        assert_eq!(owned.iter().sum::<usize>(), 144);
        assert!(owned.iter().all(|&count| count.abs_diff(144 / ranks) <= 1), "{owned:?}");
    }
    let partition = open(&run);
    assert!(partition.verify().is_sound());
    assert_eq!((partition.summary()?.vertices, partition.sizes().sum::<u64>()), (169, 144));
    let whole = merged(&partition).snapshot()?;
    assert_eq!(
        whole.ids().gather(&whole.entities(Vertex)?)?,
        Vec::from_iter((0..169).map(|it| 10 * it))
    );
    assert!(
        whole
            .connectivity::<u32>(Quad)?
            .iter()
            .map(|&it| 10 * u64::from(it))
            .eq((0..144).flat_map(corners))
    );
    for name in ["all.pvd", "one.msh", "pieces.pvtu"] {
        export_partition(&partition, folder.path().join(name), &ExportOptions::new())?;
    }
    let series = std::fs::read_to_string(folder.path().join("all.pvd")).unwrap();
    assert_eq!(series.matches("<DataSet").count(), 2);
    Ok(())
}

#[test]
fn a_mesh_with_some_of_everything_survives_any_moves() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let (whole, run) = (rich(folder.path()), folder.path().join("run"));
    for (ranks, layers) in [(4, 0), (7, 2), (1, 1), (3, 1)] {
        on(ranks, &run, |job| {
            job.set_ghost_layers(layers);
            let (mut tx, mut random) =
                (job.transaction()?, fastrand::Rng::with_seed(job.rank() as u64));
            if job.current().is_none() {
                job.distribute(&mut tx, &whole)?;
            }
            let owned = job.synchronize(&mut tx)?.owned().clone();
            let moves =
                Vec::from_iter(owned.iter().step_by(2).map(|it| (it, random.usize(..ranks))));
            job.migrate(&mut tx, &moves)?;
            job.checkpoint(tx, format!("scattered on {ranks}"))?;
            let mut tx = job.transaction()?;
            job.rebalance(&mut tx, &[])?;
            job.checkpoint(tx, format!("balanced on {ranks}"))
        });
    }
    assert!(open(&run).verify().is_sound());
    let store = merged(&open(&run));
    for name in open(&run).checkpoints() {
        assert_same(&whole, &*store.snapshot_at(name)?);
    }
    assert!(store.snapshot()?.checkpoints().exclusive_bytes("balanced on 7")? <= 32_768);
    Ok(())
}

#[test]
fn a_split_goes_on_as_a_job_on_its_own_number_of_ranks_or_another() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let (whole, run) = (cube(folder.path(), 4), folder.path().join("run"));
    split(&whole, 3, &run, &SplitOptions::new())?;
    for ranks in [3, 2] {
        let counts = on(ranks, &run, |job| {
            let mut tx = job.transaction()?;
            tx.add_vertex([9.0; 3])?;
            // The first layer of hexes weighs as much as all the rest.
            let hexes = tx.entities(Hex)?;
            let weight = |(hex, id): (Handle, u64)| (hex, if id < 16 { 300 } else { 100 });
            let weights = Vec::from_iter(hexes.iter().zip(ids(&tx, &hexes)).map(weight));
            let owned = job.rebalance(&mut tx, &weights)?.owned().of_type(Hex);
            let weight: u64 = ids(&tx, &owned).iter().map(|&id| if id < 16 { 3 } else { 1 }).sum();
            job.checkpoint(tx, ranks.to_string()).map(|()| weight)
        });
        assert!(counts.iter().all(|count| count.abs_diff(96 / ranks as u64) <= 3), "{counts:?}");
    }
    let store = merged(&open(&run));
    assert_eq!(store.snapshot_at("partitioned")?.coordinates()?, whole.coordinates()?);
    assert_eq!(store.snapshot()?.count(Vertex), 125 + 3 + 2);
    Ok(())
}

#[test]
fn a_merge_of_more_than_one_window_keeps_order_and_references() -> Result<()> {
    const POINTS: u64 = 70_000;
    let folder = tempfile::tempdir().unwrap();
    let run = folder.path().join("run");
    on(2, &run, |job| {
        let own = Vec::from_iter((0..POINTS).rev().filter(|id| id / 100 % 2 == job.rank() as u64));
        let (mut tx, x) = (job.transaction()?, Vec::from_iter(own.iter().map(|&id| id as f64)));
        let vertices = tx.add_vertices([&x; 3])?;
        Part::label(&mut tx, &vertices.into(), &own, None)?;
        tx.add_elements(Edge, 2, &[0, own.len() as u32 - 1])?;
        let tag = tx.tags_mut().create("x", TagSpec::dense(1))?;
        tx.tags_mut().write(tag, Vertex, &x)?;
        let rows = Vec::from_iter(x.iter().flat_map(|&x| [x; 5]));
        Distributed::put(&mut tx, "rows", &own, &[5], &rows)?;
        job.checkpoint(tx, "only")
    });
    let (whole, x) =
        (merged(&open(&run)).snapshot()?, Vec::from_iter((0..POINTS).map(|id| id as f64)));
    assert!(
        whole.coordinates()?[1] == x
            && whole.tags().slice::<f64>(whole.tags().open("x")?, Vertex)? == x
    );
    assert_eq!(whole.connectivity::<u32>(Edge)?, [69_899, 0, 69_999, 100]);
    assert!(whole.arrays().slice::<f64>("rows", ..)?.iter().step_by(5).eq(&x));
    assert!(whole.arrays().find("rows.ids")?.is_none());
    Ok(())
}
