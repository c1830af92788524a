//! Checkpoints and restarts, with every value checked against its coordinates.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};

use meshstore::EntityType::{Hex, Vertex};
use meshstore::partition::Partition;
use meshstore::test_hooks::Disk;
use meshstore::{Checkpoint, ErrorKind, Handle, Mesh, OpenOptions, Result, Retention, TagSpec};
use meshstore_mpi::Job;
use mpi::collective::SystemOperation;
use mpi::topology::Color;
use mpi::traits::{Communicator, CommunicatorCollectives};

use crate::{World, play, split_cube, try_play};

fn value(mesh: &Mesh, entity: Handle, step: u64) -> Result<f64> {
    let vertex = if entity.entity_type() == Vertex { entity } else { mesh.nodes(entity)?[0] };
    let [x, y, z] = mesh.position(vertex)?;
    Ok(x + 10.0 * y + 100.0 * z + 1000.0 * step as f64)
}

fn step_of(partition: &Partition) -> u64 {
    partition.checkpoint().strip_prefix("step-").map_or(0, |step| step.parse().unwrap())
}

fn expect_values(mesh: &Mesh, step: u64) -> Result<()> {
    assert_eq!(mesh.tags().contains("u")?, step > 0);
    for entity in (&mesh.entities(Vertex)? | &mesh.entities(Hex)?).iter().filter(|_| step > 0) {
        assert_eq!(
            mesh.tags().value::<f64>(mesh.tags().open("u")?, entity)?,
            value(mesh, entity, step)?
        );
    }
    Ok(())
}

/// Opens a job, and checks that all ranks are at one step and have its values.
fn open(world: &World, folder: &str, options: &OpenOptions) -> Result<Job> {
    let job = Job::open(world, folder, options)?;
    let (step, mut least) = (step_of(job.partition()), 0);
    world.all_reduce_into(&step, &mut least, SystemOperation::min());
    assert_eq!(step, least);
    expect_values(&*job.store().snapshot()?, step).map(|()| job)
}

/// Takes the next checkpoint, with ghosts that are right or left stale.
fn advance(job: &mut Job, with_ghosts: bool) -> Result<()> {
    let (step, mut tx) = (step_of(job.partition()) + 1, job.transaction()?);
    let tag = tx.tags_mut().open_or_create("u", TagSpec::<f64>::dense(1))?;
    for entity in job.part().owned().iter() {
        let value = value(&tx, entity, step)?;
        tx.tags_mut().set(tag, entity, &[value])?;
    }
    if with_ghosts {
        job.exchange_tag(&mut tx, tag)?;
    }
    job.checkpoint(tx, Checkpoint::new(format!("step-{step}")).with_step(step))
}

/// Plays jobs of several sizes on the first ranks of six.
pub fn restarts(world: &World) -> Result<()> {
    let options = OpenOptions::new();
    let first = |count| {
        world.split_by_color(if world.rank() < count {
            Color::with_value(0)
        } else {
            Color::undefined()
        })
    };
    if let Some(four) = first(4) {
        let mut job = open(&four, "4", &options)?;
        advance(&mut job, false)?;
        advance(&mut job, false)?;
        job.close()?;
    }
    for (count, checkpoint, step) in [(1, None, 2), (3, Some("step-1"), 1), (6, None, 2)] {
        if let Some(ranks) = first(count) {
            let mut job = Job::restart(&ranks, "4", checkpoint, count.to_string(), &options)?;
            let mesh = job.store().snapshot()?;
            expect_values(&mesh, step)?;
            assert_eq!(job.part().owned().of_type(Hex).len().abs_diff(64 / count as u64) / 2, 0);
            assert_eq!(mesh.count(Hex) == 64, count == 1);
            advance(&mut job, true)?;
            expect_values(&*job.store().snapshot()?, step + 1)?;
        }
    }
    Ok(())
}

#[test]
fn a_checkpoint_on_four_ranks_restarts_on_one_three_and_six() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    split_cube(folder.path(), "4", 4);
    play(6, folder.path(), "restarts");
    for (name, step) in [("1", 3), ("3", 2), ("6", 3)] {
        let partition = Partition::open(folder.path().join(name), &OpenOptions::new())?;
        assert!(partition.verify().is_sound());
        assert_eq!(step_of(&partition), step);
    }
    Ok(())
}

/// A disk that fails or kills its process at one write, sync or rename.
struct Fuse {
    /// The calls that are left. It is negative until the fuse is lit.
    left: AtomicI64,
    kills: bool,
}

impl Fuse {
    fn new(kills: bool) -> (Arc<Self>, OpenOptions) {
        let fuse = Arc::new(Self { left: AtomicI64::new(-1), kills });
        (fuse.clone(), OpenOptions::new().disk(fuse))
    }

    #[allow(unsafe_code, reason = "a process is killed by a system call")]
    fn burn(&self) -> io::Result<()> {
        if self.left.fetch_sub(1, SeqCst) != 0 {
            return Ok(());
        }
        if self.kills {
            // SAFETY: the call takes no pointers.
            unsafe { libc::raise(libc::SIGKILL) };
        }
        Err(io::ErrorKind::StorageFull.into())
    }
}

impl Disk for Fuse {
    fn write_at(&self, file: &File, bytes: &[u8], offset: u64) -> io::Result<usize> {
        // A killed writer loses no write, and a job for each one would take minutes to start.
        if !self.kills || self.left.load(SeqCst) == 0 {
            self.burn()?;
        }
        file.write_at(bytes, offset)
    }

    fn sync(&self, _: &File) -> io::Result<()> {
        self.burn()?;
        self.burn()
    }

    fn rename(&self, from: &Path, to: &Path, _: bool) -> io::Result<()> {
        self.burn().and_then(|()| fs::rename(from, to))
    }

    fn sync_directory(&self, _: &Path) -> io::Result<()> {
        self.burn()
    }
}

pub fn die(world: &World, rank: i64, calls: i64) -> Result<()> {
    let (fuse, options) = Fuse::new(true);
    let mut job = open(world, "parts", &options)?;
    job.set_retention(Retention::last(1));
    if i64::from(world.rank()) == rank {
        fuse.left.store(calls, SeqCst);
    }
    advance(&mut job, true)?;
    fuse.left.store(-1, SeqCst);
    Ok(())
}

#[test]
fn a_rank_killed_at_any_stage_leaves_one_step_on_all() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let (parts, mut step) = (split_cube(folder.path(), "parts", 3), 0);
    for rank in [2, 0] {
        // Whether each kill came after the manifest was replaced. Each job restarts the last one.
        let mut outcomes = Vec::new();
        for calls in 0.. {
            let done = try_play(3, folder.path(), &format!("die {rank} {calls}"));
            let partition = Partition::open(parts.folder(), &OpenOptions::new())?;
            let before = std::mem::replace(&mut step, step_of(&partition));
            (0..3).try_for_each(|part| expect_values(&*partition.snapshot(part)?, step))?;
            assert!(partition.verify().is_sound());
            if done.status.success() {
                assert_eq!((step, partition.checkpoints().count()), (before + 1, 1));
                break;
            }
            assert_eq!(done.status.code(), Some(128 + libc::SIGKILL), "{done:?}");
            outcomes.push(step > before);
        }
        assert!(outcomes.len() >= 3 && outcomes.is_sorted(), "{outcomes:?}");
        assert_eq!(outcomes.contains(&true), rank == 0);
    }
    // Only the one that the manifest dropped last is left besides.
    let partition = Partition::open(parts.folder(), &OpenOptions::new())?;
    assert_eq!(partition.snapshot(1)?.checkpoints().list()?.len(), 2);
    Ok(())
}

pub fn fail(world: &World) -> Result<()> {
    for rank in [0, 1] {
        for calls in 0.. {
            let (fuse, options) = Fuse::new(false);
            let mut job = open(world, "parts", &options)?;
            if world.rank() == rank {
                fuse.left.store(calls, SeqCst);
            }
            let result = advance(&mut job, true);
            fuse.left.store(-1, SeqCst);
            let Err(error) = result else {
                assert!(calls > 2);
                break;
            };
            assert_eq!(error.kind(), ErrorKind::DiskFull);
            assert!(error.to_string().starts_with(&format!("rank {rank}: ")));
            assert_eq!(advance(&mut job, false).unwrap_err().kind(), ErrorKind::Poisoned);
        }
    }
    let mut job = open(world, "parts", &OpenOptions::new())?;
    let error = job.checkpoint(job.transaction()?, format!("mine-{}", world.rank())).unwrap_err();
    assert!(error.to_string().contains("the ranks differ"));
    advance(&mut job, true)
}

#[test]
fn a_full_disk_at_any_call_on_one_rank_is_an_error_on_all() {
    let folder = tempfile::tempdir().unwrap();
    split_cube(folder.path(), "parts", 2);
    play(2, folder.path(), "fail");
}

pub fn refuse(world: &World) {
    let refused = |job: Result<Job>, cause: &str| {
        let text = job.err().unwrap().to_string();
        assert!(text.contains(cause), "{text}");
    };
    let options = OpenOptions::new();
    for folder in ["missing", "damaged", "mixed"] {
        refused(Job::open(world, folder, &options), "part-00001.mstore");
        refused(Job::restart(world, folder, None, "new", &options), "part-00001.mstore");
    }
    refused(Job::open(world, "mixed", &options), "another run");
    refused(Job::open(world, "nowhere", &options), "manifest");
    refused(Job::open(world, "tiny", &options), "1 parts, and there are 3 ranks");
    refused(
        Job::restart(world, "tiny", None, "new", &options),
        "2 elements cannot be split into 3",
    );
    refused(Job::restart(world, "sound", Some("step-9"), "new", &options), "no checkpoint");
    refused(Job::restart(world, "sound", None, "tiny", &options), "not an empty folder");
}

#[test]
fn bad_folders_are_an_error_on_every_rank_and_stay_as_they_are() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let [sound, missing, damaged, mixed] = ["sound", "missing", "damaged", "mixed"]
        .map(|name| split_cube(folder.path(), name, 3).path_of(1));
    fs::remove_file(missing).unwrap();
    File::options().write(true).open(damaged).unwrap().set_len(10_000).unwrap();
    fs::copy(sound, mixed).unwrap();
    let mut tx = meshstore::Store::create(folder.path().join("tiny.mstore"))?.transaction()?;
    meshstore::generate::hex_box(&mut tx, [2, 1, 1])?;
    meshstore::partition::split(&tx, 1, folder.path().join("tiny"), &Default::default())?;

    let contents = || {
        let list =
            |folder: &Path| fs::read_dir(folder).into_iter().flatten().map(|it| it.unwrap().path());
        let all = list(folder.path())
            .flat_map(|path| list(&path).chain([path.clone()]).collect::<Vec<_>>());
        std::collections::BTreeMap::from_iter(all.map(|path| (path.clone(), fs::read(path).ok())))
    };
    let before = contents();
    play(3, folder.path(), "refuse");
    assert!(contents() == before);
    Ok(())
}
