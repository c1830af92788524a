//! Bad requests and bad folders get a clear error, and change nothing.

use std::fs;
use std::path::Path;

use meshstore::formats::{ExportOptions, export_partition};
use meshstore::partition::{Partition, SplitOptions, split};
use meshstore::{Checkpoint, EntityType, ErrorKind, Handle, OpenOptions, Result, Store};

use crate::meshes::cube;

fn names(folder: &Path) -> Vec<String> {
    let name = |entry: std::io::Result<fs::DirEntry>| entry.unwrap().file_name().into_string();
    let mut names = Vec::from_iter(fs::read_dir(folder).unwrap().map(|it| name(it).unwrap()));
    names.sort();
    names
}

#[test]
fn impossible_counts_and_taken_folders_are_refused() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let (mesh, path) = (cube(folder.path(), 2), folder.path().join("parts"));
    for parts in [0, 9, usize::MAX] {
        let error = split(&mesh, parts, &path, &SplitOptions::new()).unwrap_err();
        assert!(error.to_string().contains(&format!("8 elements cannot be split into {parts}")));
    }
    assert_eq!(names(folder.path()), ["cube.mstore"]);
    fs::create_dir(&path).unwrap();
    let partition = split(&mesh, 8, &path, &SplitOptions::new())?;
    assert_eq!(partition.resplit(2, &path).unwrap_err().kind(), ErrorKind::AlreadyExists);
    assert!(partition.merge(partition.path_of(3), &OpenOptions::new().overwrite(true)).is_err());
    assert!(partition.verify().is_sound());
    Ok(())
}

#[test]
fn a_missing_damaged_misplaced_or_foreign_part_is_named() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let (mesh, path) = (cube(folder.path(), 4), |name| folder.path().join(name));
    let ours = split(&mesh, 3, path("ours"), &SplitOptions::new())?;
    let theirs = split(&mesh, 3, path("theirs"), &SplitOptions::new())?;
    let mut damaged = fs::read(ours.path_of(1)).unwrap();
    let part = ours.snapshot(1)?;
    let x = Vec::from_iter(part.coordinates()?[0].iter().flat_map(|x| x.to_le_bytes()));
    let at = damaged.windows(x.len()).rposition(|bytes| bytes == x).unwrap();
    damaged[at] ^= 1;
    let before = names(folder.path());
    for (bytes, cause) in [
        (Some(damaged), "checksum"),
        (fs::read(ours.path_of(2)).ok(), "holds part 2"),
        (fs::read(theirs.path_of(1)).ok(), "another run"),
        (None, "No such file"),
    ] {
        fs::remove_file(ours.path_of(1)).unwrap();
        bytes.into_iter().for_each(|bytes| fs::write(ours.path_of(1), bytes).unwrap());
        for error in [
            ours.merge(path("merged"), &OpenOptions::new()).unwrap_err(),
            ours.resplit(2, path("anew")).unwrap_err(),
            ours.verify().problems.remove(0).error,
        ] {
            let text = error.to_string();
            assert!(text.contains("part-00001.mstore") && text.contains(cause), "{text}");
        }
        assert_eq!(names(folder.path()), before);
    }
    Ok(())
}

#[test]
fn any_change_to_the_manifest_is_noticed() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let made = split(&cube(folder.path(), 2), 2, folder.path().join("a"), &SplitOptions::new())?;
    let text = fs::read(made.folder().join("manifest")).unwrap();
    let read = |bytes: &[u8]| Partition::from_manifest(made.folder(), bytes, &OpenOptions::new());
    assert_eq!(read(&text)?.part_count(), 2);
    for at in 0..text.len() {
        let mut changed = text.clone();
        changed[at] ^= 1;
        assert!(read(&changed).is_err() && read(&text[..at]).is_err());
    }
    let error = Partition::open(folder.path(), &OpenOptions::new()).unwrap_err();
    assert!(error.to_string().contains("no manifest"));
    Ok(())
}

#[test]
fn a_checkpoint_that_could_not_be_restarted_is_refused() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let made = split(&cube(folder.path(), 2), 2, folder.path().join("a"), &SplitOptions::new())?;
    let store = made.open_writable(0)?;
    let mut tx = store.transaction()?;
    let taken = made.prepare(&mut tx, &Checkpoint::new("partitioned"), 1, None);
    assert_eq!(taken.unwrap_err().kind(), ErrorKind::AlreadyExists);
    tx.add_vertex([9.0; 3])?;
    let grown = made.prepare(&mut tx, &Checkpoint::new("next"), 1, None);
    assert!(grown.unwrap_err().to_string().contains("gained or lost"));
    Ok(())
}

#[test]
fn a_checkpoint_written_straight_to_a_part_is_not_passed_over_in_silence() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let (path, options) = (|name| folder.path().join(name), OpenOptions::new());
    let made = split(&cube(folder.path(), 2), 2, path("parts"), &SplitOptions::new())?;
    let store = Store::open_writable(made.path_of(1))?;
    let mut tx = store.transaction()?;
    tx.checkpoints_mut().create("step-1")?;
    tx.commit()?;
    for error in [
        made.merge(path("merged"), &options).unwrap_err(),
        made.resplit(3, path("anew")).unwrap_err(),
        export_partition(&made, path("parts.pvtu"), &ExportOptions::new()).unwrap_err(),
    ] {
        let text = error.to_string();
        assert!(text.contains("part-00001.mstore") && text.contains("\"step-1\""), "{text}");
    }
    assert!(made.verify().is_sound());
    made.at("partitioned")?.merge(path("merged"), &options)
}

#[test]
fn changed_connectivity_is_refused_and_a_change_that_was_undone_is_not() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let made = split(&cube(folder.path(), 6), 2, folder.path().join("a"), &SplitOptions::new())?;
    let store = made.open_writable(0)?;
    let mut tx = store.transaction()?;
    let hex = Handle::new(EntityType::Hex, 5);
    let nodes = tx.nodes(hex)?;
    tx.set_nodes(hex, &[&nodes[4..], &nodes[..4]].concat())?;
    for _committed in [false, true] {
        let error = made.prepare(&mut tx, &Checkpoint::new("next"), 1, None).unwrap_err();
        assert_eq!((error.kind(), error.handle()), (ErrorKind::Unsupported, Some(hex)));
        tx.commit()?;
        tx = store.transaction()?;
    }
    tx.set_nodes(hex, &nodes)?;
    made.prepare(&mut tx, &Checkpoint::new("next"), 1, None).map(drop)
}
