//! Nothing is lost on the way through any number of parts.

use std::path::PathBuf;

use meshstore::EntityType::Vertex;
use meshstore::formats::{ImportOptions, import};
use meshstore::inspect::{Diff, Summary};
use meshstore::partition::{Part, Partition, SplitOptions, split};
use meshstore::{Checkpoint, OpenOptions, Result, Snapshot, Store, TagSpec};

use crate::meshes::{assert_same, cube, rich};

fn merged(partition: &Partition) -> Result<Snapshot> {
    let path = partition.folder().with_extension("mstore");
    partition.merge(&path, &OpenOptions::new())?;
    Store::open(path)?.snapshot()
}

#[test]
fn partition_then_merge_gives_the_original() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let mesh = rich(folder.path());
    for (parts, layers) in [(1, 1), (3, 0), (4, 1), (7, 2)] {
        let options = SplitOptions::new().ghost_layers(layers);
        let partition = split(&mesh, parts, folder.path().join(parts.to_string()), &options)?;
        assert_same(&mesh, &*merged(&partition)?);
        assert!(partition.verify().is_sound());
        let (ours, theirs) = (partition.summary()?, Summary::of(&mesh)?);
        assert_eq!(
            (ours.vertices, ours.elements, ours.sides, ours.groups, ours.fields),
            (theirs.vertices, theirs.elements, theirs.sides, theirs.groups, theirs.fields)
        );
    }
    Ok(())
}

#[test]
fn splitting_anew_gives_the_parts_that_the_whole_mesh_would() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let mesh = rich(folder.path());
    for layers in 0..3 {
        let options = SplitOptions::new().ghost_layers(layers);
        let path =
            |name: &str, parts: usize| folder.path().join(format!("{name}-{layers}-{parts}"));
        let mut partition = split(&mesh, 4, path("first", 4), &options)?;
        for parts in [6, 1, 3] {
            partition = partition.resplit(parts, path("anew", parts))?;
            let direct = split(&mesh, parts, path("direct", parts), &options)?;
            for part in 0..parts {
                let (ours, theirs) = (partition.snapshot(part)?, direct.snapshot(part)?);
                assert_eq!(Part::of(&ours)?.neighbours(), Part::of(&theirs)?.neighbours());
                assert_eq!(ours.coordinates()?, theirs.coordinates()?);
            }
        }
        assert_same(&mesh, &*merged(&partition)?);
    }
    Ok(())
}

#[test]
fn values_and_positions_come_from_owners_and_never_from_stale_ghosts() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let mesh = cube(folder.path(), 4);
    let first = split(&mesh, 4, folder.path().join("four"), &SplitOptions::new())?;
    let (checkpoint, mut next) =
        (Checkpoint::new("odd\n%0A name").with_step(7).with_time(0.5), None);
    for index in 0..4 {
        let store = first.open_writable(index)?;
        let mut tx = store.transaction()?;
        let owned = Part::of(&tx)?.owned().of_type(Vertex);
        let tag = tx.tags_mut().create("x", TagSpec::<f64>::dense(1).with_default(&[-1.0]))?;
        for vertex in owned.iter() {
            let moved = tx.position(vertex)?.map(|along| along + 10.0);
            tx.set_position(vertex, moved)?;
            tx.tags_mut().set(tag, vertex, &moved[..1])?;
        }
        tx.sets_mut().create_group("all", &owned)?;
        next = Some(first.prepare(&mut tx, &checkpoint, 77, None)?);
        tx.commit()?;
    }
    let reopened = || Partition::open(first.folder(), &OpenOptions::new());
    assert_eq!(reopened()?.checkpoint(), "partitioned");
    next.unwrap().publish()?;

    let three = reopened()?.resplit(3, folder.path().join("three"))?;
    let kept = three.snapshot(2)?.checkpoints().get(checkpoint.name())?;
    assert_eq!((kept.step(), kept.time()), (Some(7), Some(0.5)));
    for mesh in [three.snapshot(0)?, three.snapshot(1)?, three.snapshot(2)?, merged(&three)?] {
        let [x, ..] = mesh.coordinates()?;
        assert!(x.iter().all(|&x| x >= 10.0));
        assert_eq!(mesh.tags().slice(mesh.tags().open::<f64>("x")?, Vertex)?, x);
        assert_eq!(mesh.sets().members(mesh.sets().group("all")?)?, mesh.entities(Vertex)?);
    }
    assert_eq!(merged(&reopened()?.at("partitioned")?)?.coordinates()?, mesh.coordinates()?);
    Ok(())
}

#[test]
fn small_files_of_the_corpus_come_back_unchanged() -> Result<()> {
    let Some(corpus) = crate::skip::corpus() else {
        return Ok(());
    };
    let list =
        |folder: PathBuf| folder.read_dir().into_iter().flatten().map(|it| it.unwrap().path());
    let mut files = Vec::from_iter(list(corpus).flat_map(list));
    files.retain(|file| (1_000..12_000).contains(&file.metadata().unwrap().len()));
    files.sort();
    let mut compared = 0;
    for file in files.iter().step_by(files.len().div_ceil(40).max(1)) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("whole");
        if import(file, &path, &ImportOptions::new()).is_err() {
            continue;
        }
        let mesh = Store::open(path)?.snapshot()?;
        match split(&mesh, 3, folder.path().join("parts"), &SplitOptions::new()) {
            Err(error) => {
                assert!(error.to_string().contains("cannot be split"), "{file:?}: {error}")
            }
            Ok(parts) => {
                let back = merged(&parts.resplit(2, folder.path().join("anew"))?)?;
                let changes = Diff::between(&mesh, &back)?.changes;
                assert!(changes.is_empty(), "{file:?}: {changes:?}");
                compared += 1;
            }
        }
    }
    assert!(compared > 5, "{compared}");
    Ok(())
}
