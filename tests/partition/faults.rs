//! Whatever goes wrong on one rank of a job is the same error on all, and no checkpoint is lost.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};

use meshstore::EntityType::{Edge, Vertex};
use meshstore::partition::{Distributed, Job, Mode, Part, Threads};
use meshstore::test_hooks::Disk;
use meshstore::{ErrorKind, Holder, OpenOptions, Result, TagSpec, Transaction};

use crate::jobs::{on, open};

fn write(job: &mut Job, step: u64) -> Result<()> {
    let mut tx = job.transaction()?;
    let ids = [job.rank() as u64, 100 + job.rank() as u64];
    job.agree(Distributed::put(&mut tx, "u", &ids, &[], &[step; 2]))?;
    job.checkpoint(tx, step.to_string())
}

fn expect_one_error(texts: Vec<String>, cause: &str) {
    assert!(
        texts[0].contains(cause) && texts.iter().all(|it| *it == texts[0]),
        "{cause}: {texts:?}"
    );
}

#[test]
fn a_checkpoint_on_which_ranks_disagree_is_refused_and_the_job_goes_on() {
    type Edit = fn(&mut Transaction, u64) -> Result<()>;
    fn points(tx: &mut Transaction, ids: [u64; 2], owned: Option<&[bool]>) -> Result<()> {
        let vertices = tx.add_vertices([&[0.0; 2]; 3])?;
        Part::label(tx, &vertices.into(), &ids, owned)
    }
    let cases: [(&str, Edit); 12] = [
        ("id 1 of array \"u\" has two owners: ranks 1 and 2", |tx, rank| {
            Distributed::put(tx, "u", &[rank.min(1)], &[], &[0_u64])
        }),
        ("rank 2 has written it twice", |tx, rank| {
            Distributed::put(tx, "u", &[rank, 4 - rank / 2 * 2 + 9 * (2 - rank)], &[], &[0_u64; 2])
        }),
        ("rank 2: it has distributed array \"v1\"", |tx, rank| {
            Distributed::put(tx, &format!("v{}", rank / 2), &[rank], &[], &[0.0])
        }),
        ("\"u\" of f32[], where rank 0 has distributed array \"u\" of u64[]", |tx, rank| {
            if rank == 1 { Distributed::put(tx, "u", &[1], &[], &[0_f32]) } else { Ok(()) }
        }),
        ("has 2 ids", |tx, _| tx.arrays_mut().append("u", &[0_u64])),
        ("attribute \"dt\" = 1", |tx, rank| tx.attributes_mut(Holder::Store)?.set("dt", rank)),
        ("common array \"a\"", |tx, rank| tx.arrays_mut().put("a", &[], &[rank])),
        ("field \"T\"", |tx, rank| {
            tx.tags_mut().create("T", TagSpec::<f64>::dense(1 + rank as usize)).map(drop)
        }),
        ("it lacks group \"inlet\"", |tx, rank| match rank {
            0 => tx.sets_mut().create_group("inlet", &Default::default()).map(drop),
            _ => Ok(()),
        }),
        ("the vertex with id 9 has two owners", |tx, rank| points(tx, [rank, 9], Some(&[true; 2]))),
        ("the vertex with id 9 is a ghost here", |tx, rank| {
            points(tx, [rank, 9], Some(&[true, false]))
        }),
        ("the edge with id 7 has two owners", |tx, _| {
            points(tx, [0, 1], None)?;
            let edge = tx.add_elements(Edge, 2, &[0_u32, 1])?;
            Part::label(tx, &edge.into(), &[7], None)
        }),
    ];
    let folder = tempfile::tempdir().unwrap();
    let texts = on(3, folder.path(), |job| {
        write(job, 1)?;
        let mut texts = Vec::new();
        for (_, edit) in cases {
            let mut tx = job.transaction()?;
            edit(&mut tx, job.rank() as u64)?;
            texts.push(job.checkpoint(tx, "bad").unwrap_err().to_string());
        }
        write(job, 2).map(|()| texts)
    });
    for (at, (cause, _)) in cases.iter().enumerate() {
        expect_one_error(texts.iter().map(|own| own[at].clone()).collect(), cause);
    }
    assert_eq!(Vec::from_iter(open(folder.path()).checkpoints()), ["1", "2"]);
}

#[test]
fn a_bad_request_on_one_rank_is_an_error_on_all() {
    type Call = fn(&mut Job, bool) -> Result<()>;
    let cases: [(&str, Call); 8] = [
        ("no rank wrote id 50 of array \"u\", which rank 1 wants", |job, odd| {
            job.read::<u64>("u", &[if odd { 50 } else { 0 }], None).map(drop)
        }),
        ("no distributed array \"w\"", |job, odd| {
            job.read::<u64>(if odd { "w" } else { "u" }, &[], None).map(drop)
        }),
        ("holds u64, not f64", |job, _| job.read::<f64>("u", &[0], None).map(drop)),
        ("no checkpoint \"9\"", |job, odd| {
            job.read::<u64>("u", &[0], odd.then_some("9")).map(drop)
        }),
        ("differ on which call", |job, odd| if odd { job.restore("1") } else { write(job, 2) }),
        ("differ on the checkpoint's name", |job, odd| write(job, 2 + u64::from(odd))),
        ("there is no rank 7", |job, odd| {
            let mut tx = job.transaction()?;
            let vertex = tx.add_vertex([0.0; 3])?;
            job.migrate(&mut tx, &[(vertex, if odd { 7 } else { 0 })]).map(drop)
        }),
        ("from 1 to 2 values for each vertex", |job, odd| {
            let mut tx = job.transaction()?;
            tx.add_vertex([0.0; 3])?;
            let part = job.synchronize(&mut tx)?;
            job.exchange(&part, Vertex, &mut [0.0; 2][usize::from(odd)..])
        }),
    ];
    let folder = tempfile::tempdir().unwrap();
    on(3, folder.path(), |job| write(job, 1));
    for (cause, call) in cases {
        let texts = on(3, folder.path(), |job| {
            job.store()?;
            Ok(call(job, job.rank() == 1).unwrap_err().to_string())
        });
        expect_one_error(texts, cause);
    }
}

fn attempt(
    ranks: usize,
    folder: &Path,
    mode: Mode,
    work: fn(&mut Job) -> Result<()>,
) -> Vec<String> {
    Threads::run(ranks, |ranks| {
        let job = Job::open(ranks, folder, mode, &OpenOptions::new());
        job.and_then(|mut job| work(&mut job)).err().map(|it| it.to_string()).unwrap_or_default()
    })
}

#[test]
fn modes_guard_a_folder_and_a_missing_part_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let run = folder.path().join("run");
    expect_one_error(attempt(2, &run, Mode::Write, |_| Ok(())), "manifest");
    on(3, &run, |job| {
        write(job, 1)?;
        let second = Job::open(Threads::alone(), &run, Mode::Overwrite, &OpenOptions::new());
        assert_eq!(second.unwrap_err().kind(), ErrorKind::Busy);
        job.agree(Ok(()))
    });
    expect_one_error(attempt(2, &run, Mode::Create, |_| Ok(())), "there is a run here");
    expect_one_error(attempt(2, folder.path(), Mode::Overwrite, |_| Ok(())), "but no manifest");
    expect_one_error(attempt(2, &run, Mode::Read, |job| write(job, 2)), "reading only");
    fs::remove_file(run.join("part-00002.mstore")).unwrap();
    for ranks in [2, 3, 4] {
        expect_one_error(
            attempt(ranks, &run, Mode::Write, |job| write(job, 2)),
            "part-00002.mstore",
        );
        let read = |job: &mut Job| job.read::<u64>("u", &[0], None).map(drop);
        expect_one_error(attempt(ranks, &run, Mode::Read, read), "part-00002.mstore");
    }
    assert_eq!(attempt(1, &run, Mode::Overwrite, |job| write(job, 1)), [""]);
    assert_eq!(crate::jobs::files(&run), ["part-00000.mstore"]);
}

#[test]
fn a_panic_in_the_solver_reaches_the_other_ranks() {
    let folder = tempfile::tempdir().unwrap();
    let mut texts = Threads::run(3, |ranks| {
        let work = std::panic::AssertUnwindSafe(|| {
            let mut job = Job::open(ranks, folder.path(), Mode::Append, &OpenOptions::new())?;
            write(&mut job, 1)?;
            assert_ne!(job.rank(), 2, "this test's own panic");
            let error = write(&mut job, 2);
            job.close().and(error)
        });
        std::panic::catch_unwind(work).ok().map(|result| result.unwrap_err().to_string())
    });
    assert_eq!(texts.pop(), Some(None));
    expect_one_error(texts.into_iter().flatten().collect(), "rank 2: panicked");
    assert_eq!(open(folder.path()).checkpoint(), "1");
}

/// A disk that is full, or panics, at one write, sync or rename.
struct Fuse(AtomicI64, bool);

impl Fuse {
    fn burn(&self) -> io::Result<()> {
        match (self.0.fetch_sub(1, SeqCst), self.1) {
            (0, true) => std::panic::resume_unwind(Box::new("the disk is on fire")),
            (0, false) => Err(io::ErrorKind::StorageFull.into()),
            _ => Ok(()),
        }
    }
}

impl Disk for Fuse {
    fn write_at(&self, file: &File, bytes: &[u8], offset: u64) -> io::Result<usize> {
        self.burn().and_then(|()| file.write_at(bytes, offset))
    }

    fn sync(&self, _: &File) -> io::Result<()> {
        self.burn()
    }

    fn rename(&self, from: &Path, to: &Path, _: bool) -> io::Result<()> {
        self.burn().and_then(|()| fs::rename(from, to))
    }

    fn sync_directory(&self, _: &Path) -> io::Result<()> {
        self.burn()
    }
}

#[test]
fn a_full_disk_or_a_panic_at_any_call_leaves_one_step_on_all_ranks() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    on(2, folder.path(), |job| write(job, 0));
    // The first two change the number of ranks, and so make new files.
    for (ranks, victim, panics) in [(3, 2, false), (2, 0, true), (2, 0, false)] {
        for calls in 0.. {
            let before: u64 = open(folder.path()).checkpoint().parse().unwrap();
            let errors = Threads::run(ranks, |ranks| {
                let fuse = Arc::new(Fuse((-1).into(), panics));
                let options = OpenOptions::new().disk(fuse.clone());
                let mut job = Job::open(ranks, folder.path(), Mode::Write, &options).unwrap();
                fuse.0.store(if job.rank() == victim { calls } else { -1 }, SeqCst);
                let error = write(&mut job, before + 1).err();
                fuse.0.store(-1, SeqCst);
                error.map(|error| error.to_string())
            });
            let partition = open(folder.path());
            let step: u64 = partition.checkpoint().parse().unwrap();
            let job = Job::open(Threads::alone(), folder.path(), Mode::Read, &OpenOptions::new())?;
            assert_eq!(job.read::<u64>("u", &[0, 1, 101], None)?, [step; 3]);
            if errors.iter().all(Option::is_none) {
                assert!(calls > 5 && step == before + 1 && partition.verify().is_sound());
                break;
            }
            let texts = errors.into_iter().map(Option::unwrap).collect();
            expect_one_error(texts, &format!("rank {victim}: "));
        }
    }
    Ok(())
}
