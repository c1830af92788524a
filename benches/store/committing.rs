use std::cell::RefCell;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::time::Duration;

use meshstore::EntityType::Vertex;
use meshstore::{Handle, Store};
use zerocopy::IntoBytes;

use crate::Bench;
use crate::support::meshes::{SIDE, box_store};
use crate::support::peers::Peer;
use crate::support::{Target, files, folder, skipped, time};

/// Enough for several folds of a full log.
const COMMITS: u32 = 4000;

pub fn checkpoint(bench: &mut Bench) {
    let folder = folder();
    let store = box_store(&folder.path().join("box.mstore"), SIDE);
    let count = store.snapshot().unwrap().count(Vertex) as usize;
    let (fields, mut step) = (RefCell::new([vec![0.5; count], vec![0.5; 3 * count]]), 0);
    let mut ours = || {
        step += 1;
        fields.borrow_mut().iter_mut().flatten().for_each(|value| *value += 1.0);
        time(|| {
            let mut tx = store.transaction().unwrap();
            for (name, values) in ["scalar", "vector"].into_iter().zip(fields.borrow().iter()) {
                let tag = tx.tags().open::<f64>(name).unwrap();
                tx.tags_mut().write(tag, Vertex, values).unwrap();
            }
            tx.checkpoints_mut().create(format!("{step}")).unwrap();
            if step > 1 {
                tx.checkpoints_mut().delete(&format!("{}", step - 1)).unwrap();
            }
            tx.commit().unwrap();
        })
    };
    // Both sides are timed in their steady state, in which they write over space that they have.
    (0..2).for_each(|_| _ = ours());
    let file = File::create(folder.path().join("plain")).unwrap();
    for (other, target, pipelined) in
        [("write and sync", 1.0, false), ("pipelined write and sync", 1.15, true)]
    {
        let plain = || {
            time(|| {
                files::write_and_sync(
                    &file,
                    &fields.borrow().each_ref().map(|f| f.as_bytes()),
                    pipelined,
                )
            })
        };
        let work =
            format!("Durable checkpoint of 260 MB{}", if pipelined { ", again" } else { "" });
        bench.pair(&work, (other, Target::AtMost(target)), 21, &mut ours, plain);
    }
}

fn mean_of_commits(mut commit: impl FnMut(u64)) -> Duration {
    time(|| (0..COMMITS).for_each(|_| commit(fastrand::u64(..)))) / COMMITS
}

fn set_one_value(store: &Store, random: u64) {
    let mut tx = store.transaction().unwrap();
    let (tag, vertex) =
        (tx.tags().open("scalar").unwrap(), Handle::vertex(random % tx.count(Vertex)));
    tx.tags_mut().set(tag, vertex, &[random as f64]).unwrap();
    tx.commit().unwrap();
}

pub fn small(bench: &mut Bench) {
    let folder = folder();
    let file = File::create(folder.path().join("plain")).unwrap();
    (0..1024).for_each(|block| file.write_all_at(&[0; 4096], block * 4096).unwrap());
    let mut block = 0;
    let mut bare = |random: u64| {
        block = (block + 1) % 1024;
        file.write_all_at([random; 512].as_bytes(), block * 4096).unwrap();
        file.sync_data().unwrap();
    };
    let stores = [22, SIDE]
        .map(|side| (side, box_store(&folder.path().join(format!("{side}.mstore")), side)));
    for (side, store) in &stores {
        let work = format!("Small durable commit, {:.0e} cells", side.pow(3) as f64);
        let ours = || mean_of_commits(|random| set_one_value(store, random));
        bench.pair(&work, ("bare write and sync", Target::AtMost(1.2)), 15, ours, || {
            mean_of_commits(&mut bare)
        });
    }

    let ours = || mean_of_commits(|random| set_one_value(&stores[1].1, random));
    let database = redb::Database::create(folder.path().join("redb")).unwrap();
    let redb = |random: u64| {
        let tx = database.begin_write().unwrap();
        tx.open_table(redb::TableDefinition::<u64, u64>::new("values"))
            .unwrap()
            .insert(random % 10_000, random)
            .unwrap();
        tx.commit().unwrap();
    };
    bench.pair("Small durable commit, beside redb", ("redb", Target::None), 3, ours, || {
        mean_of_commits(redb)
    });
    for name in ["LMDB", "SQLite"] {
        let work = format!("Small durable commit, beside {name}");
        let Some(mut peer) = Peer::python("small_commits.py") else {
            skipped(&work, "no Python peers");
            continue;
        };
        let request = format!("{name} {COMMITS} {}", folder.path().join(name).display());
        bench.pair(&work, (name, Target::None), 3, ours, || peer.ask(&request).0);
    }
}
