//! The golden store with overlays and filed space, and the program that wrote it.
//!
//! It is kept gzipped, since most of it is free blocks.

use std::fs::{self, File};
use std::io::{self, Write};
use std::ops::Range;

use flate2::Compression;
use flate2::read::GzDecoder;
use flate2::write::GzEncoder;
use meshstore::{Mesh, Result, Store, Transaction};

use crate::golden::golden;
use crate::workload::{assert_sound, folder};

const NAME: &str = "version-1-overlays.mstore.gz";
const LEN: usize = 34_000;

/// Each checkpoint but the first, with the entries that it sets to minus its number.
const STEPS: [(&str, Range<usize>, usize); 4] = [
    ("patched", 0..LEN, 100),
    ("window", 10_000..17_000, 1),
    ("cut", 5_000..12_000, 1),
    ("grown", LEN..40_000, 1),
];

fn after(steps: usize) -> Vec<i64> {
    let mut values = Vec::from_iter((0..LEN as i64).map(|at| at % 7));
    for (number, (_, entries, step)) in (1..).zip(&STEPS[..steps]) {
        values.resize(values.len().max(entries.end), 0);
        entries.clone().step_by(*step).for_each(|at| values[at] = -number);
    }
    values
}

#[test]
#[ignore = "writes a file that is kept"]
fn make() -> Result<()> {
    let folder = folder();
    let store = Store::create(folder.path().join("golden"))?;
    let commit = |edit: &dyn Fn(&mut Transaction) -> Result<()>| {
        let mut tx = store.transaction()?;
        edit(&mut tx)?;
        tx.commit()
    };
    let fillers = || (0..700).map(|number| format!("{number:03}"));
    commit(&|tx| {
        fillers().try_for_each(|name| tx.arrays_mut().put(&name, &[1100], &[1_u8; 1100]))
    })?;
    commit(&|tx| fillers().step_by(2).try_for_each(|name| tx.arrays_mut().delete(&name)))?;
    for (steps, name) in ["start"].into_iter().chain(STEPS.map(|step| step.0)).enumerate() {
        commit(&|tx| {
            let values = after(steps);
            tx.arrays_mut().put("heat", &[values.len()], &values)?;
            tx.checkpoints_mut().create(name)
        })?;
    }
    // The first starts the log, and the second is a record.
    (0..2).try_for_each(|_| commit(&|tx| tx.arrays_mut().append("heat", &[-5_i64])))?;
    let mut packed = GzEncoder::new(File::create(golden(NAME)).unwrap(), Compression::best());
    packed.write_all(&fs::read(store.path()).unwrap()).unwrap();
    packed.finish().unwrap();
    Ok(())
}

#[test]
fn the_store_with_overlays_and_filed_space_is_read_and_can_be_written() -> Result<()> {
    let folder = folder();
    let path = folder.path().join("golden");
    let mut packed = GzDecoder::new(File::open(golden(NAME)).unwrap());
    io::copy(&mut packed, &mut File::create(&path).unwrap()).unwrap();
    assert_sound(&path);
    let check = |mesh: &Mesh, values: Vec<i64>| {
        let entries = mesh.arrays().info("heat").unwrap().entries();
        assert!(mesh.arrays().slice::<i64>("heat", 0..entries).unwrap() == values);
    };
    let head = Store::open(&path)?.snapshot()?;
    check(&head, [after(4), vec![-5; 2]].concat());
    for (steps, (name, ..)) in (1..).zip(STEPS) {
        check(&*head.at(name)?, after(steps));
    }

    let store = Store::open_writable(&path)?;
    let mut tx = store.transaction()?;
    tx.checkpoints_mut().restore("window")?;
    tx.checkpoints_mut().delete("cut")?;
    tx.commit()?;
    check(&*store.snapshot()?, after(2));
    assert_sound(&path);
    Ok(())
}
