//! Ranks with disks of their own, which lose them.

use std::fs;
use std::path::{Path, PathBuf};

use meshstore::EntityType::Hex;
use meshstore::partition::{Communicator, Distributed, Job, Mode, Threads};
use meshstore::{Holder, OpenOptions, Result, Retention};

use crate::jobs::{merged, open};
use crate::meshes::cube;

fn disk(root: &Path, rank: usize) -> PathBuf {
    root.join(format!("node-{rank}/run"))
}

fn on<T: Send>(
    ranks: usize,
    root: &Path,
    work: impl Fn(Job) -> Result<T> + Sync,
) -> Vec<Result<T>> {
    Threads::run(ranks, |ranks| {
        let (folder, archive) = (disk(root, ranks.rank()), root.join("archive"));
        work(Job::open_with_archive(
            ranks,
            folder,
            Some(&archive),
            Mode::Append,
            &OpenOptions::new(),
        )?)
    })
}

/// Checks the current checkpoint, makes the next, and gives its step.
fn advance(job: &mut Job) -> Result<u64> {
    let step = job.current().map_or(0, |it| it.name().parse().unwrap());
    if step > 0 {
        assert_eq!(job.read::<u64>("u", &[59, 0, 31], None)?, [59 * step, 0, 31 * step]);
    }
    let (mut tx, ids) =
        (job.transaction()?, Vec::from_iter((job.rank() as u64..60).step_by(job.size())));
    Distributed::put(
        &mut tx,
        "u",
        &ids,
        &[],
        &Vec::from_iter(ids.iter().map(|id| id * (step + 1))),
    )?;
    tx.attributes_mut(Holder::Rank)?.set("rank", job.rank() as u64)?;
    job.checkpoint(tx, (step + 1).to_string()).map(|()| step + 1)
}

#[test]
fn a_run_that_loses_a_disk_restarts_from_the_archive_on_any_number_of_ranks() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let (root, whole) = (folder.path(), cube(folder.path(), 3));
    let started = on(3, root, |mut job| {
        let mut tx = job.transaction()?;
        job.distribute(&mut tx, &whole)?;
        job.checkpoint(tx, "0")?;
        advance(&mut job)?;
        job.close()
    });
    started.into_iter().collect::<Result<()>>()?;
    for ((lost, ranks), step) in [(1, 3), (0, 3), (2, 2), (1, 5)].into_iter().zip(2..) {
        fs::remove_dir_all(disk(root, lost)).unwrap();
        let steps = on(ranks, root, |mut job| {
            job.set_retention(Retention::last(1));
            if ranks == 3 {
                let own = job.read_part(None)?.attributes(Holder::Rank)?.get("rank")?;
                assert_eq!(own, (job.rank() as u64).into());
            }
            let step = advance(&mut job)?;
            job.close().map(|()| step)
        });
        assert_eq!(steps.into_iter().collect::<Result<Vec<_>>>()?, vec![step; ranks]);
    }
    let archive = open(&root.join("archive"));
    assert_eq!(Vec::from_iter(archive.checkpoints()), ["0", "1", "2", "3", "4", "5"]);
    assert!(archive.verify().is_sound(), "{:?}", archive.verify());
    let store = merged(&archive);
    assert_eq!(store.snapshot()?.connectivity::<u32>(Hex)?, whole.connectivity::<u32>(Hex)?);
    assert_eq!(store.snapshot_at("2")?.arrays().slice::<u64>("u", 7..8)?, [14]);
    Ok(())
}

#[test]
fn a_restart_takes_what_was_only_announced_if_all_its_parts_have_arrived() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let (root, archive) = (folder.path(), folder.path().join("archive"));
    let step = || {
        let steps =
            on(2, root, |mut job| advance(&mut job).and_then(|it| job.close().map(|()| it)));
        steps.into_iter().collect::<Result<Vec<_>>>().map(|steps| steps[0])
    };
    step()?;
    let listed = fs::read(archive.join("manifest")).unwrap();
    step()?;
    fs::write(archive.join("manifest"), listed).unwrap();
    fs::remove_dir_all(disk(root, 0)).unwrap();
    assert_eq!(step()?, 3);

    // Checkpoint 4 gets no further than one part's archive.
    let part = fs::read_dir(&archive).unwrap().map(|it| it.unwrap().path()).max().unwrap();
    let roots =
        Vec::from_iter(fs::read_dir(part.join("roots")).unwrap().map(|it| it.unwrap().path()));
    let before =
        [archive.join("manifest"), part.join("meshstore-archive")].into_iter().chain(roots);
    let before = Vec::from_iter(before.map(|path| (fs::read(&path).unwrap(), path)));
    step()?;
    fs::remove_dir_all(part.join("roots")).unwrap();
    fs::create_dir(part.join("roots")).unwrap();
    before.iter().for_each(|(bytes, path)| fs::write(path, bytes).unwrap());
    fs::remove_dir_all(disk(root, 1)).unwrap();
    assert_eq!((step()?, step()?), (4, 5));
    assert!(open(&archive).verify().is_sound());
    Ok(())
}

#[test]
fn an_archive_that_fails_is_reported_on_all_ranks_and_is_tried_again() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let [archive, away] = ["archive", "away"].map(|name| folder.path().join(name));
    let ended = on(2, folder.path(), |mut job| {
        let rename = |job: &Job, from, to| {
            job.agree(Ok((job.rank() == 0).then(|| fs::rename(from, to).unwrap())))
        };
        advance(&mut job)?;
        job.flush()?;
        rename(&job, &archive, &away)?;
        assert!(job.flush().unwrap_err().to_string().contains("cannot write to the archive"));
        rename(&job, &away, &archive)?;
        advance(&mut job)?;
        job.rewind("1")?;
        advance(&mut job)?;
        job.close()
    });
    ended.into_iter().collect::<Result<()>>()?;
    assert_eq!(Vec::from_iter(open(&archive).checkpoints()), ["1", "2"]);
    assert_eq!(merged(&open(&archive)).snapshot()?.arrays().slice::<u64>("u", 7..8)?, [14]);
    let other = folder.path().join("other");
    let other = Job::open_with_archive(
        Threads::alone(),
        other,
        Some(&archive),
        Mode::Create,
        &OpenOptions::new(),
    );
    assert!(other.unwrap_err().to_string().contains("needs an empty archive"));
    Ok(())
}
