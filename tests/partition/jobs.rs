//! Distributed arrays and values, through any numbers of ranks in one folder.

use std::path::Path;

use meshstore::partition::{Distributed, Job, Lookup, Mode, Partition, Threads};
use meshstore::{Attribute, Checkpoint, Complex, Holder, OpenOptions, Result, Retention, Store};

/// Runs a job on so many threads, and fails if any of them does.
pub fn on<T: Send>(
    ranks: usize,
    folder: &Path,
    work: impl Fn(&mut Job) -> Result<T> + Sync,
) -> Vec<T> {
    let results = Threads::run(ranks, |ranks| {
        let mut job = Job::open(ranks, folder, Mode::Append, &OpenOptions::new())?;
        let value = work(&mut job)?;
        job.close().map(|()| value)
    });
    results.into_iter().map(Result::unwrap).collect()
}

pub fn open(folder: &Path) -> Partition {
    Partition::open(folder, &OpenOptions::new()).unwrap()
}

pub fn merged(partition: &Partition) -> Store {
    let path = partition.folder().with_extension("mstore");
    partition.merge_all(&path, &OpenOptions::new().overwrite(true)).unwrap();
    Store::open(path).unwrap()
}

pub fn files(folder: &Path) -> Vec<String> {
    let names = folder.read_dir().unwrap().map(|it| it.unwrap().file_name().into_string().unwrap());
    let mut names = Vec::from_iter(names.filter(|name| name.starts_with("part")));
    names.sort();
    names
}

/// Long runs, lone ids far apart, and both ends of the range.
fn all_ids() -> Vec<u64> {
    (0..1500)
        .chain((1..200).map(|at| at * at * 977 + 5000))
        .chain(u64::MAX - 2..=u64::MAX)
        .collect()
}

fn row(id: u64, step: u64) -> [f32; 3] {
    [(id % 9973) as f32, step as f32, -((id % 7) as f32)]
}

fn advance(job: &mut Job, step: u64) -> Result<()> {
    let mut ids = all_ids();
    fastrand::Rng::with_seed(job.size() as u64).shuffle(&mut ids[1000..]);
    // The last of several ranks has no rows.
    let size = ids.len().div_ceil((job.size() - 1).max(1));
    let ids = ids.chunks(size).nth(job.rank()).unwrap_or_default();
    let mut tx = job.transaction()?;
    let values = Vec::from_iter(ids.iter().flat_map(|&id| row(id, step)));
    Distributed::put(&mut tx, "u", ids, &[3], &values)?;
    if step == 1 {
        let values = Vec::from_iter(ids.iter().map(|&id| Complex { re: id as f64, im: 1.0 }));
        Distributed::put(&mut tx, "once", ids, &[], &values)?;
        tx.attributes_mut(Holder::Array("once"))?.set("units", "V")?;
        tx.arrays_mut().put("table", &[2], &[4, 2])?;
    }
    tx.attributes_mut(Holder::Store)?.set("step", step)?;
    tx.attributes_mut(Holder::Rank)?.set("seed", step * 100 + job.rank() as u64)?;
    job.checkpoint(tx, Checkpoint::new(format!("step {step}")).with_step(step).with_time(0.5))
}

fn expect_rows(job: &Job, checkpoint: Option<&str>, step: u64) -> Result<()> {
    let (all, mut random) = (all_ids(), fastrand::Rng::with_seed(job.rank() as u64));
    let mut ids = Vec::from_iter((0..300 * job.rank()).map(|_| all[random.usize(..all.len())]));
    ids.extend(&all[200 * job.rank()..]);
    let expected = Vec::from_iter(ids.iter().flat_map(|&id| row(id, step)));
    assert_eq!(job.read::<f32>("u", &ids, checkpoint)?, expected);
    let once = job.read::<Complex>("once", &ids, checkpoint)?;
    assert!(once.iter().zip(&ids).all(|(value, &id)| value.re == id as f64));
    let part = job.read_part(checkpoint)?;
    assert_eq!(part.attributes(Holder::Store)?.get("step")?, step.into());
    assert_eq!(part.attributes(Holder::Array("once"))?.get("units")?, "V".into());
    assert_eq!(part.arrays().slice::<i32>("table", ..)?, [4, 2]);
    Ok(())
}

#[test]
fn a_run_goes_on_in_one_folder_on_any_numbers_of_ranks() -> Result<()> {
    let folder = tempfile::tempdir().unwrap();
    let run = folder.path().join("run");
    for (ranks, step) in [2, 5, 5, 1, 3].into_iter().zip(1..) {
        on(ranks, &run, |job| {
            assert_eq!(job.current().and_then(|it| it.step()), (step > 1).then(|| step - 1));
            (1..step).try_for_each(|old| expect_rows(job, Some(&format!("step {old}")), old))?;
            advance(job, step)?;
            let seed = job.read_part(None)?.attributes(Holder::Rank)?.get("seed")?;
            assert_eq!(seed, Attribute::from(step * 100 + job.rank() as u64));
            expect_rows(job, None, step)
        });
    }
    let partition = open(&run);
    assert_eq!((partition.at("step 2")?.part_count(), files(&run).len()), (5, 11));
    let found = partition.verify();
    assert!(found.is_sound() && found.intact_checkpoints.len() == 5, "{found:?}");
    assert_eq!(partition.summary()?.arrays["u"].shape(), [all_ids().len(), 3]);

    let store = merged(&partition);
    for step in 1..=5 {
        let mesh = store.snapshot_at(&format!("step {step}"))?;
        assert_eq!(mesh.checkpoints().get(&format!("step {step}"))?.step(), Some(step));
        assert_eq!(mesh.arrays().slice::<u64>("u.ids", ..)?, all_ids());
        let expected = Vec::from_iter(all_ids().into_iter().flat_map(|id| row(id, step)));
        assert_eq!(mesh.arrays().slice::<f32>("u", ..)?, expected);
        assert_eq!(mesh.attributes(Holder::Array("once"))?.get("units")?, "V".into());
    }
    Ok(())
}

#[test]
fn retention_and_rewinding_drop_the_files_that_no_checkpoint_needs() {
    let folder = tempfile::tempdir().unwrap();
    let run = folder.path().join("run");
    on(3, &run, |job| (1..=2).try_for_each(|step| advance(job, step)));
    on(2, &run, |job| {
        advance(job, 3)?;
        job.restore("step 1")
    });
    assert_eq!((open(&run).checkpoint(), open(&run).checkpoints().count()), ("step 1", 3));
    on(3, &run, |job| {
        expect_rows(job, None, 1)?;
        assert!(advance(job, 2).unwrap_err().to_string().contains("already has"));
        job.rewind("step 1")?;
        (2..=3).try_for_each(|step| advance(job, step))
    });
    assert_eq!(files(&run), ["part-00000.mstore", "part-00001.mstore", "part-00002.mstore"]);
    on(2, &run, |job| {
        job.set_retention(Retention::last(2));
        (4..=5).try_for_each(|step| advance(job, step))?;
        expect_rows(job, Some("step 4"), 4)
    });
    assert_eq!(files(&run), ["part-00000-1.mstore", "part-00001-1.mstore"]);
    on(4, &run, |job| job.transaction().map(drop));
    assert_eq!(files(&run).len(), 2);
}

#[test]
fn a_folder_that_an_earlier_version_wrote_still_reads() -> Result<()> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden/version-2-parts");
    assert!(open(&folder).verify().is_sound());
    let job = Job::open(Threads::alone(), folder, Mode::Read, &OpenOptions::new())?;
    let current = job.current().unwrap();
    assert_eq!((current.name(), current.step(), current.time()), ("on 1", Some(2), Some(0.5)));
    for (at, factor) in [(Some("on 2"), 1.0), (None, 2.0)] {
        assert_eq!(job.read::<f64>("runs", &[3, 0], at)?, [3.0 * factor, 0.0]);
        assert_eq!(job.read::<i32>("list", &[1 << 40, 17], at)?, [2, 4]);
        assert_eq!(job.read::<f64>(Lookup::Positions, &[20], at)?, [2.0, 0.0, 0.0]);
    }
    let part = job.partition_at(Some("on 2"))?.snapshot(1)?;
    assert_eq!(part.attributes(Holder::Rank)?.get("rank")?, 1.into());
    Ok(())
}

#[test]
fn ids_that_stay_cost_nothing_and_arrays_share_theirs() {
    let folder = tempfile::tempdir().unwrap();
    let run = folder.path().join("run");
    let sizes = on(2, &run, |job| {
        let ids = Vec::from_iter((0..100_000).map(|at| 2 * at + job.rank() as u64));
        let mut sizes = Vec::new();
        for step in 0..4_u8 {
            let mut tx = job.transaction()?;
            for name in ["u", "v"] {
                Distributed::put(&mut tx, name, &ids, &[], &vec![step + 1; ids.len()])?;
            }
            job.checkpoint(tx, step.to_string())?;
            sizes.push(job.store()?.path().metadata().unwrap().len());
        }
        Ok(sizes)
    });
    let empty = Store::create(folder.path().join("empty")).unwrap();
    let empty = empty.path().metadata().unwrap().len();
    assert!(
        sizes[0][0] - empty < 1_700_000 && sizes[0][3] - sizes[0][0] < 790_000,
        "{sizes:?} {empty}"
    );
}
