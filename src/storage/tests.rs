//! Columns of bytes against vectors, over more steps and overlays than the tests of meshes reach.

use std::collections::BTreeMap;
use std::sync::Arc;

use fastrand::Rng;

use super::units::BLOCK;
use super::{Catalog, Existing, Settings, Source, Staging, SystemDisk};

pub(super) fn staged(folder: &tempfile::TempDir, no_mmap: bool, memory_bound: usize) -> Staging {
    let disk = Arc::new(SystemDisk);
    let settings = Settings { disk, lock_free: false, no_mmap, memory_bound, staged: None };
    Staging::new(&folder.path().join("test.mstore"), Existing::Refuse, &settings).unwrap()
}

fn noise(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut pattern = [0; 251];
    rng.fill(&mut pattern);
    pattern.repeat(len.div_ceil(251))[..len].to_vec()
}

fn write(catalog: &mut Catalog, key: &[u8], model: &mut [u8], at: usize, bytes: &[u8]) {
    let bytes = &bytes[..bytes.len().min(model.len() - at)];
    model[at..][..bytes.len()].copy_from_slice(bytes);
    catalog.write(catalog.column(key).unwrap(), at, bytes).unwrap();
}

type Model = BTreeMap<&'static [u8], Vec<u8>>;

fn edit(catalog: &mut Catalog, model: &mut Model, rng: &mut Rng) {
    let [key, other] = [[b"a", b"b"], [b"b", b"a"]][usize::from(rng.u8(..4) == 0)];
    let bytes = model.get_mut(&key[..]).unwrap();
    let (at, blocks) = (rng.usize(..bytes.len()), rng.choice([2, 14, 14, 70, 200]).unwrap());
    let new = rng.usize(1..blocks * BLOCK);
    let new = noise(rng, new);
    match rng.u8(..16) {
        0..6 => write(catalog, key, bytes, at, &new),
        6..11 => (0..rng.choice([1, 30, 900]).unwrap()).for_each(|_| {
            let at = rng.usize(..bytes.len());
            write(catalog, key, bytes, at, &noise(rng, 1 + at % 20));
        }),
        11 => {
            let end = bytes.len();
            bytes.resize(end + new.len().min(20 * BLOCK) + rng.usize(..2) * 9000, 0);
            catalog.grow(catalog.column(key).unwrap(), bytes.len()).unwrap();
            write(catalog, key, bytes, end, &new[..new.len().min(20 * BLOCK)]);
        }
        14 if bytes.len() < 3_000_000 && rng.u8(..4) == 0 => {
            let (end, pattern) = (bytes.len(), &new[..new.len().min(rng.choice([8, 24]).unwrap())]);
            let (column, room) = (catalog.column(key).unwrap(), pattern.repeat(34_000));
            bytes.resize(end + room.len(), 0);
            catalog.grow(column, bytes.len()).unwrap();
            catalog.tile(column, end..bytes.len(), pattern).unwrap();
            let tiled = catalog.read::<u8>(column, end..bytes.len()).unwrap();
            let middle = room.len() / 2..room.len() / 2 + 9;
            assert!(tiled[middle.clone()] == [0; 9] || tiled[middle.clone()] == room[middle]);
            write(catalog, key, bytes, end, &room);
        }
        12 | 13 => {
            let len = new.len().min(bytes.len() - at);
            bytes[at..][..len].copy_from_slice(&new[..len]);
            bytes[at / 2] ^= 1;
            catalog.put(key, &bytes[..]).unwrap();
        }
        14 if rng.u8(..8) == 0 => catalog.flatten(&[key]).unwrap(),
        _ => {
            catalog.copy(key, other).unwrap();
            model.insert(other, model[&key[..]].clone());
        }
    }
}

fn check(catalog: &Catalog, model: &Model, rng: &mut Rng) {
    for (key, bytes) in model {
        let column = catalog.column(key).unwrap();
        for _ in 0..3 {
            let start = rng.usize(..bytes.len());
            let part = start..bytes.len().min(start + rng.usize(..3 * BLOCK));
            assert!(catalog.read::<u8>(column, part.clone()).unwrap() == &bytes[part]);
        }
        assert!(catalog.get(key).unwrap().unwrap() == bytes);
    }
}

fn assert_sound(source: &Source) {
    let faults = source.newest().unwrap().audit().0.faults;
    assert!(faults.is_empty(), "{}", faults[0].error);
}

#[test]
fn columns_equal_vectors_under_windows_patches_growth_copies_and_restores() {
    for seed in 0..4 {
        let (folder, mut rng) = (tempfile::tempdir().unwrap(), Rng::with_seed(seed));
        let staging = staged(&folder, seed == 1, if seed == 2 { 100_000 } else { 1 << 30 });
        let (source, mut catalog) =
            Source::open_writer(staging.store().0, staging.store().1).unwrap();
        let mut model = Model::from([b"a", b"b"].map(|key| (&key[..], noise(&mut rng, 2_000_003))));
        model.iter().for_each(|(key, bytes)| catalog.put(key, &bytes[..]).unwrap());
        let mut saved = BTreeMap::<String, Model>::new();
        for step in 0..100 {
            let name = rng.u8(..6).to_string();
            if let Some(past) = saved.get(&name).filter(|_| rng.u8(..12) == 0) {
                catalog.restore(&name).unwrap();
                model.clone_from(past);
            }
            (0..rng.usize(1..4)).for_each(|_| edit(&mut catalog, &mut model, &mut rng));
            if rng.u8(..4) == 0 {
                check(&catalog, &model, &mut rng);
            }
            // One run has no checkpoints, and so rewrites early.
            if seed != 3 && (step == 0 || rng.bool()) {
                if saved.insert(name.clone(), model.clone()).is_some() {
                    catalog.delete_checkpoint(&name).unwrap();
                }
                catalog.create_checkpoint(name.into()).unwrap();
            }
            catalog.commit(false).unwrap().wait().unwrap();
            check(&source.newest().unwrap(), &model, &mut rng);
        }
        assert_sound(&source);
        let (folder, head) = (tempfile::tempdir().unwrap(), source.newest().unwrap());
        let staging = staged(&folder, false, 1 << 30);
        let (copy, mut writer) = Source::open_writer(staging.store().0, staging.store().1).unwrap();
        writer.copy_from(&head, &head.checkpoints().unwrap()).unwrap();
        assert_sound(&copy);
        for head in [head, copy.newest().unwrap()] {
            check(&head, &model, &mut rng);
            saved
                .iter()
                .for_each(|(name, past)| check(&head.at_checkpoint(name).unwrap(), past, &mut rng));
        }
    }
}

#[test]
fn appends_and_windows_keep_within_the_budget_of_overlays_at_a_bounded_cost() {
    const RUN: usize = 9 * BLOCK;
    for appends in [true, false] {
        let (folder, mut rng) = (tempfile::tempdir().unwrap(), Rng::with_seed(5));
        let staging = staged(&folder, false, 1 << 30);
        let (source, mut catalog) =
            Source::open_writer(staging.store().0, staging.store().1).unwrap();
        let mut bytes = noise(&mut rng, if appends { 8 * RUN } else { 1000 * RUN });
        catalog.put(b"a", &bytes[..]).unwrap();
        let mut before = 0;
        for step in 0..320 {
            catalog.create_checkpoint(step.to_string().into()).unwrap();
            catalog.commit(false).unwrap().wait().unwrap();
            before = if step == 0 { catalog.header.end.offset() } else { before };
            let at = if appends { bytes.len() } else { step * 3 * RUN };
            bytes.resize(bytes.len().max(at + RUN), 0);
            catalog.grow(catalog.column(b"a").unwrap(), bytes.len()).unwrap();
            write(&mut catalog, b"a", &mut bytes, at, &noise(&mut rng, RUN));
        }
        catalog.commit(false).unwrap().wait().unwrap();
        let head = source.newest().unwrap();
        let [(_, pieces)] = &head.pieces().unwrap()[..] else { panic!("one column") };
        assert!((200..=256).contains(&pieces.overlays) || page_is_large(), "{}", pieces.overlays);
        assert_eq!(pieces.patched == 0, appends && !page_is_large());
        assert!((head.header.end.offset() - before) / 320 < 3 * RUN as u64);
        assert!(head.get(b"a").unwrap().unwrap() == bytes);
        assert_sound(&source);
    }
}

fn page_is_large() -> bool {
    super::map::page_size() > 8 * BLOCK
}

#[test]
fn a_fold_writes_little_however_many_runs_are_free_and_a_failed_one_loses_none() {
    let (folder, mut rng) = (tempfile::tempdir().unwrap(), Rng::with_seed(6));
    let staging = staged(&folder, false, 1 << 30);
    let open = || Source::open_writer(staging.store().0, staging.store().1).unwrap();
    let (mut source, mut catalog) = open();
    let key = u16::to_be_bytes;
    (0..4000).for_each(|at| catalog.put(&key(at), &[1_u8; 2000]).unwrap());
    catalog.commit(false).unwrap().wait().unwrap();
    (0..4000).step_by(2).for_each(|at| catalog.delete(&key(at)).unwrap());
    for step in 0..120 {
        catalog.create_checkpoint(step.to_string().into()).unwrap();
        catalog.commit(false).unwrap().wait().unwrap();
        assert_eq!(catalog.header.optional_features != 0, step > 0);
        assert!(step == 0 || catalog.header.space.blocks() <= 2, "step {step}");
        if step % 10 == 0 {
            // All of a fold but its header.
            catalog.put(&key(1), &noise(&mut rng, 3000)[..]).unwrap();
            let mut writer = catalog.writer.take().unwrap();
            writer.space.begin_allocating().unwrap();
            catalog.fold(&mut writer.space, catalog.commit, 0, None).unwrap();
            catalog.writer = Some(writer);
            catalog.roll_back();
        }
        if step % 25 == 24 {
            assert_sound(&source);
            drop(catalog);
            (source, catalog) = open();
        }
        catalog.put(&key(rng.u16(..4000)), &noise(&mut rng, 2000)[..]).unwrap();
    }
    (0..120).for_each(|step| catalog.delete_checkpoint(&step.to_string()).unwrap());
    catalog.delete_prefix(&[]).unwrap();
    for name in ["emptied", "reclaimed", "unfiled"] {
        catalog.create_checkpoint(name.into()).unwrap();
        catalog.commit(false).unwrap().wait().unwrap();
        assert_sound(&source);
    }
    assert_eq!(catalog.header.optional_features, 0);
}
