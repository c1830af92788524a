//! Solver state beside Kratos: advancing, saving and restarting a million nodes with four values
//! each, three steps deep. Then the stall of a background checkpoint, and stores of many checkpoints.

mod support;

use std::cell::RefCell;
use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::time::Duration;

use meshstore::EntityType::Vertex;
use meshstore::model::{ModelPart, On, STEP, Variable};
use meshstore::{Handle, Mesh, OpenOptions, Result, Retention, Store, Transaction};
use support::peers::Peer;
use support::{Target, compare, report_times, time, wanted};
use zerocopy::IntoBytes;

const NODES: usize = 1_000_000;
const DEPTH: usize = 3;
const TEMPERATURE: Variable<f64> = Variable::new("TEMPERATURE");
const DISPLACEMENT: Variable<[f64; 3]> = Variable::new("DISPLACEMENT");

/// The values of one step, as a solver has them in memory. Each counts up from `first`.
struct Step {
    temperatures: Vec<f64>,
    displacements: Vec<[f64; 3]>,
}

impl Step {
    fn new(nodes: usize, first: usize) -> Self {
        let value = |at| (first + at) as f64;
        let displacements = (0..nodes).map(|at| [0, 1, 2].map(|axis| value(3 * at + axis)));
        Self {
            temperatures: (0..nodes).map(value).collect(),
            displacements: displacements.collect(),
        }
    }

    /// Advances, and streams the values to the file.
    fn write(&self, tx: &mut Transaction, part: ModelPart) -> Result<()> {
        part.advance(tx)?;
        part.historical(tx, TEMPERATURE, 0)?.write(tx, Vertex, &self.temperatures)?;
        part.historical(tx, DISPLACEMENT, 0)?.write(tx, Vertex, &self.displacements)
    }

    /// Advances, and changes the values in place.
    fn update(&self, tx: &mut Transaction, part: ModelPart) -> Result<()> {
        part.advance(tx)?;
        let (scalar, vector) =
            (part.historical(tx, TEMPERATURE, 0)?, part.historical(tx, DISPLACEMENT, 0)?);
        scalar.update(tx, Vertex, |all, _| all.copy_from_slice(&self.temperatures))?;
        vector.update(tx, Vertex, |all, _| all.copy_from_slice(&self.displacements))
    }
}

type Way = fn(&Step, &mut Transaction, ModelPart) -> Result<()>;
const WAYS: [(&str, Way); 2] = [("in place", Step::update), ("as whole fields", Step::write)];

/// What the nodes are made from.
struct Nodes(Vec<i64>, [Vec<f64>; 3]);

impl Nodes {
    fn new(count: usize) -> Self {
        let x = (0..count).map(|at| at as f64).collect();
        Self((1..=count as i64).collect(), [x, vec![0.0; count], vec![0.0; count]])
    }

    fn create(&self, tx: &mut Transaction) -> Result<ModelPart> {
        let part = ModelPart::create(tx, "Solid")?;
        part.set_buffer_depth(tx, DEPTH)?;
        part.add_historical(tx, TEMPERATURE, On::Nodes)?;
        part.add_historical(tx, DISPLACEMENT, On::Nodes)?;
        part.create_nodes(tx, &self.0, self.1.each_ref().map(|axis| &axis[..]))?;
        Ok(part)
    }

    fn store(&self, path: &Path) -> Result<(Store, ModelPart)> {
        let store = Store::create(path)?;
        let mut tx = store.transaction()?;
        let part = self.create(&mut tx)?;
        tx.commit().map(|()| (store, part))
    }
}

fn checkpoint(tx: &mut Transaction, part: ModelPart) -> Result<()> {
    let checkpoint =
        part.describe_checkpoint(tx, format!("step-{}", part.info(tx, 0)?.get(STEP)?))?;
    tx.checkpoints_mut().create(checkpoint)
}

/// The sum of the temperatures at all steps, which is exact and which Kratos gives too.
fn total(mesh: &Mesh, part: ModelPart) -> Result<f64> {
    let sum = |step| {
        Ok(part.historical(mesh, TEMPERATURE, step)?.slice(mesh, Vertex)?.iter().sum::<f64>())
    };
    (0..DEPTH).map(sum).sum()
}

fn timed<T>(work: impl FnOnce() -> Result<T>) -> Duration {
    time(|| work().unwrap())
}

fn advancing(kratos: &mut Peer, folder: &Path) -> Result<()> {
    for (name, way) in WAYS {
        // A store for each way, as a field that was once updated in place stays in memory.
        let (store, part) = Nodes::new(NODES).store(&folder.join(format!("advancing {name}")))?;
        let mut rounds = Vec::new();
        for round in 0..12 {
            let (step, mut tx) = (Step::new(NODES, round), store.transaction()?);
            let alone = (timed(|| part.advance(&mut tx)), kratos.ask("advance").0);
            let written = timed(|| way(&step, &mut tx, part));
            let (theirs, sums) = kratos.ask(&format!("step {round}"));
            assert!(round == 0 || sums == [total(&tx, part)?]);
            let uncommitted = (timed(|| part.advance(&mut tx)), kratos.ask("advance").0);
            tx.commit()?;
            rounds.push([alone, (written, alone.1), (written, theirs), uncommitted]);
        }
        let pairs = |row: usize| Vec::from_iter(rounds[3..].iter().map(|round| round[row]));
        let work = format!("Advance and write all values {name}");
        report_times(
            &format!("Advance a step that was written {name}"),
            "Kratos",
            Target::FasterBy(100.0),
            &pairs(0),
        );
        report_times(&work, "Kratos, advancing only", Target::FasterBy(2.0), &pairs(1));
        report_times(&work, "Kratos, writing too", Target::FasterBy(2.0), &pairs(2));
        let work = format!("Advance a step that was written {name} and not committed");
        report_times(&work, "Kratos", Target::None, &pairs(3));
        store.close()?;
    }
    Ok(())
}

fn saving(kratos: &mut Peer, folder: &Path) -> Result<()> {
    let (nodes, steps) = (Nodes::new(NODES), [0, 1, 2].map(|first| Step::new(NODES, first)));
    (0..DEPTH).for_each(|first| drop(kratos.ask(&format!("step {first}"))));
    let (path, theirs) = (folder.join("saving.mstore"), folder.join("kratos"));
    let mut rounds = Vec::new();
    for _ in 0..4 {
        let _ = fs::remove_file(&path);
        let mut made = None;
        let whole = timed(|| {
            let store = Store::create(&path)?;
            let mut tx = store.transaction()?;
            let part = nodes.create(&mut tx)?;
            steps.iter().try_for_each(|step| step.write(&mut tx, part))?;
            checkpoint(&mut tx, part)?;
            tx.commit().map(|()| made = Some((store, part)))
        });
        let (store, part) = made.unwrap();
        let mut one = Duration::ZERO;
        for step in &steps {
            let mut tx = store.transaction()?;
            step.update(&mut tx, part)?;
            one = timed(|| checkpoint(&mut tx, part).and_then(|()| tx.commit()));
        }
        store.close()?;

        let mut restarted = None;
        let open = timed(|| {
            let store = Store::open_writable(&path)?;
            let tx = store.transaction()?;
            let part = ModelPart::open(&tx, "Solid")?;
            part.historical(&tx, TEMPERATURE, 2)?.get(&tx, Handle::vertex(7))?;
            restarted = Some((tx, store));
            Ok(())
        });
        let (tx, store) = restarted.unwrap();
        let read = timed(|| {
            for step in 0..DEPTH {
                part.historical(&tx, TEMPERATURE, step)?.slice(&tx, Vertex)?;
                part.historical(&tx, DISPLACEMENT, step)?.slice(&tx, Vertex)?;
            }
            tx.coordinates()
        });
        let sum = total(&tx, part)?;
        drop((tx, store));

        let save = kratos.ask(&format!("save {}", theirs.display())).0;
        let (load, sums) = kratos.ask(&format!("load {}", theirs.display()));
        assert_eq!(sums, [sum]);
        rounds.push([(one, save), (whole, save), (open, load), (open + read, load)]);
    }
    let rows = [
        ("Save a step, synced", 20.0),
        ("Make and save the whole model, synced", 20.0),
        ("Restart, to the first value", 100.0),
        ("Restart, with every value checked", 100.0),
    ];
    for (row, (work, factor)) in rows.into_iter().enumerate() {
        let pairs = Vec::from_iter(rounds[1..].iter().map(|round| round[row]));
        report_times(work, "Kratos", Target::FasterBy(factor), &pairs);
    }
    Ok(())
}

/// The time from having a step's values in memory to being free to go on.
fn stalling(folder: &Path) -> Result<()> {
    let (steps, plain) = ([0, 1].map(|first| Step::new(NODES, first)), folder.join("plain"));
    for (name, in_place) in [("in place", true), ("as whole fields", false)] {
        let (store, part) = Nodes::new(NODES).store(&folder.join(format!("stalling {name}")))?;
        let mut pairs = Vec::new();
        for step in steps.iter().cycle().take(20) {
            let (mut tx, mut pending) = (store.transaction()?, None);
            if in_place {
                step.update(&mut tx, part)?;
            }
            let ours = timed(|| {
                if !in_place {
                    step.write(&mut tx, part)?;
                }
                checkpoint(&mut tx, part)?;
                tx.checkpoints_mut().retain(&Retention::last(2))?;
                tx.commit_in_background().map(|started| pending = Some(started))
            });
            pending.unwrap().wait()?;
            let mut file = File::create(&plain).unwrap();
            let fields = [step.temperatures.as_bytes(), step.displacements.as_bytes()];
            pairs.push((ours, time(|| fields.map(|bytes| file.write_all(bytes).unwrap()))));
            file.sync_all().unwrap();
        }
        let work = format!("Stall of a background checkpoint, written {name}");
        report_times(&work, "plain unsynced write", Target::AtMost(1.2), &pairs[7..]);
        store.close()?;
    }
    Ok(())
}

fn many_checkpoints(folder: &Path) -> Result<()> {
    let step = |tx: &mut Transaction, part: ModelPart| {
        part.advance(tx)?;
        let number = part.info(tx, 0)?.get(STEP)?;
        part.historical(tx, TEMPERATURE, 0)?.set(tx, Handle::vertex(7), number as f64)
    };
    let make = |count: usize| {
        let path = folder.join(format!("{count}.mstore"));
        let part = OpenOptions::new().build(&path, |store| {
            let mut tx = store.transaction()?;
            let part = Nodes::new(500).create(&mut tx)?;
            for _ in 0..count {
                step(&mut tx, part)?;
                checkpoint(&mut tx, part)?;
                tx.commit()?;
                tx = store.transaction()?;
            }
            Result::Ok(part)
        });
        part.map(|part| (path, part))
    };
    let (many, few) = (make(10_000)?, make(10)?);
    let row = |work: &str, target, rounds, run: &dyn Fn(usize) -> Duration| {
        compare(
            &format!("{work}, 10,000 checkpoints"),
            "10 checkpoints",
            target,
            rounds,
            || run(0),
            || run(1),
        );
    };
    let (sides, twice) = ([many, few], Target::AtMost(2.0));
    let value = |mesh: &Mesh, side: usize| {
        sides[side].1.historical(mesh, TEMPERATURE, 0)?.get(mesh, Handle::vertex(7))
    };
    row("Open and read a value", twice, 101, &|side| {
        timed(|| value(&*Store::open(&sides[side].0)?.snapshot()?, side))
    });
    row("Open a checkpoint and read a value", twice, 101, &|side| {
        timed(|| value(&*Store::open(&sides[side].0)?.snapshot_at("step-5")?, side))
    });
    row("Open to write", twice, 31, &|side| timed(|| Store::open_writable(&sides[side].0)));

    let stores = [Store::open_writable(&sides[0].0)?, Store::open_writable(&sides[1].0)?];
    let commit = |side: usize, finish: &dyn Fn(&mut Transaction, ModelPart) -> Result<()>| {
        timed(|| {
            let mut tx = stores[side].transaction()?;
            step(&mut tx, sides[side].1)?;
            finish(&mut tx, sides[side].1)?;
            tx.commit()
        })
    };
    row("Commit a step", twice, 101, &|side| commit(side, &|_, _| Ok(())));
    let made = RefCell::new([(); 2].map(|()| Vec::new()));
    row("Commit a checkpoint, and delete one", twice, 101, &|side| {
        commit(side, &|tx, part| {
            checkpoint(tx, part)?;
            let mut made = made.borrow_mut();
            made[side].drain(..).try_for_each(|name: String| tx.checkpoints_mut().delete(&name))?;
            made[side].extend(tx.checkpoints().last()?.map(|last| last.name().to_owned()));
            Ok(())
        })
    });
    row("Commit a checkpoint with retention", twice, 101, &|side| {
        commit(side, &|tx, part| {
            checkpoint(tx, part)?;
            tx.checkpoints_mut().retain(&Retention::last([10_000, 10][side])).map(drop)
        })
    });
    Ok(())
}

fn main() -> Result<()> {
    let folder = support::folder();
    type Rows = fn(&mut Peer, &Path) -> Result<()>;
    for (name, rows) in [("advancing", advancing as Rows), ("saving", saving)] {
        match wanted(name).then(|| Peer::python("kratos.py")) {
            Some(Some(mut kratos)) => {
                kratos.ask(&NODES.to_string());
                rows(&mut kratos, folder.path())?;
            }
            Some(None) => support::skipped(name, "MESHSTORE_PYTHON is not set"),
            None => {}
        }
    }
    if wanted("stalling") {
        stalling(folder.path())?;
    }
    if wanted("many") {
        many_checkpoints(folder.path())?;
    }
    Ok(())
}
