//! One seeded run of a workload, which notes the states that the store may be in at each moment.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use meshstore::{Mesh, OpenOptions, PendingCommit, Result, Snapshot, Store, Transaction};

use super::disk::{Event, Fault, SimulatedDisk};
use super::{Rng, Whereabouts, Workload, assert_sound, folder};

#[derive(Clone, Copy, Debug)]
pub struct Plan {
    pub seed: u64,
    pub steps: usize,
    pub faults: bool,
}

/// What one commit should hold.
#[derive(Clone)]
pub struct State<W> {
    pub generation: u64,
    /// `None` until the workload has been set up.
    pub model: Option<Rc<W>>,
    pub checkpoints: BTreeMap<String, Rc<W>>,
    /// The checkpoints that led to the head, oldest first.
    pub line: Vec<String>,
    /// The same for each checkpoint, which is last in its own line.
    pub lines: BTreeMap<String, Vec<String>>,
}

impl<W: Workload> State<W> {
    fn delete(&mut self, name: &str) {
        self.checkpoints.remove(name);
        for line in self.lines.values_mut().chain([&mut self.line]) {
            line.retain(|other| other != name);
        }
    }

    pub fn check_head(&self, mesh: &Mesh) -> Result<()> {
        assert_eq!(mesh.generation(), self.generation);
        let listed = mesh.checkpoints().list()?;
        let mut names: Vec<&str> = listed.iter().map(|checkpoint| checkpoint.name()).collect();
        names.sort_unstable();
        assert_eq!(names, Vec::from_iter(self.checkpoints.keys()));
        // Those of one commit are one state, so any of them will do.
        let expected = self.line.last().map(|name| mesh.checkpoints().get(name)).transpose()?;
        let [found, expected] = [mesh.checkpoints().current()?, expected];
        assert_eq!(found.map(|it| it.generation()), expected.map(|it| it.generation()));
        self.model.as_ref().map_or(Ok(()), |model| model.check(mesh))
    }

    /// Checks the head and every checkpoint.
    pub fn check(&self, snapshot: &Snapshot) -> Result<()> {
        self.check_head(snapshot)?;
        self.checkpoints.iter().try_for_each(|(name, model)| model.check(&*snapshot.at(name)?))
    }
}

/// The last acknowledged state, then those in flight. Empty until the store is known to exist.
pub type Allowed<W> = Vec<Rc<State<W>>>;

/// The state among `allowed` that a mesh claims to be.
pub fn identify<W>(allowed: &Allowed<W>, mesh: &Mesh) -> Rc<State<W>> {
    let generation = mesh.generation();
    let found = allowed.iter().rfind(|state| state.generation == generation).cloned();
    let generations = Vec::from_iter(allowed.iter().map(|state| state.generation));
    found.unwrap_or_else(|| panic!("found generation {generation}, and not one of {generations:?}"))
}

/// All that a run did to the disk.
#[derive(Clone)]
pub struct Recording<W> {
    pub plan: Plan,
    pub events: Vec<Event>,
    /// What is allowed once so many events have happened.
    pub expected: Vec<(usize, Allowed<W>)>,
    /// The store's file at the end, closed.
    pub file: Vec<u8>,
}

impl<W> Recording<W> {
    /// The strictest demand on a crash after so many events.
    pub fn allowed_after(&self, events: usize) -> &Allowed<W> {
        &self.expected[self.expected.partition_point(|(from, _)| *from <= events) - 1].1
    }
}

/// Snapshots taken between one write and the next, each with the number of events before it.
type Intruders = Arc<Mutex<Vec<(usize, Result<Snapshot>)>>>;

struct Driver<'a, W> {
    empty: &'a W,
    rng: Rng,
    path: PathBuf,
    disk: Arc<SimulatedDisk>,
    store: Option<Store>,
    pending: Option<PendingCommit>,
    recording: Recording<W>,
    intruders: Intruders,
    readers: Vec<(Snapshot, Rc<State<W>>)>,
}

fn disk_with_intruders(path: &Path, seed: u64, intruders: Intruders) -> SimulatedDisk {
    let (path, rng) = (path.to_owned(), Mutex::new(Rng::with_seed(!seed)));
    SimulatedDisk::observed(move |events| {
        // Some runs have no such readers, so that space is reused as early as it can be.
        if seed % 2 == 1 && rng.lock().unwrap().u8(..12) == 0 && path.exists() {
            let snapshot = Store::open(&path).and_then(|store| store.snapshot());
            intruders.lock().unwrap().push((events, snapshot));
        }
    })
}

pub fn run<W: Workload>(empty: &W, plan: Plan) -> Recording<W> {
    let (folder, intruders) = (folder(), Intruders::default());
    let path = folder.path().join("run.mstore");
    let mut driver = Driver {
        empty,
        rng: Rng::with_seed(plan.seed),
        disk: Arc::new(disk_with_intruders(&path, plan.seed, intruders.clone())),
        path,
        store: None,
        pending: None,
        recording: Recording { plan, events: vec![], expected: vec![(0, vec![])], file: vec![] },
        intruders,
        readers: Vec::new(),
    };
    driver.create();
    for step in 0..plan.steps {
        let _place = Whereabouts(|| format!("in step {step} of {plan:?}"));
        if plan.faults && driver.rng.u8(..3) == 0 {
            driver.plan_fault();
        }
        if let Err(error) = driver.step() {
            driver.recover(&error);
        }
        driver.check_readers(false);
        if driver.rng.u8(..4) == 0 {
            assert_sound(&driver.path);
        }
    }
    let _place = Whereabouts(|| format!("at the end of {plan:?}"));
    driver.finish()
}

impl<W: Workload> Driver<'_, W> {
    fn allowed(&self) -> &Allowed<W> {
        self.recording.allowed_after(usize::MAX)
    }

    fn newest(&self) -> Rc<State<W>> {
        self.allowed().last().unwrap().clone()
    }

    fn allow(&mut self, states: Allowed<W>) {
        self.recording.expected.push((self.disk.event_count(), states));
    }

    fn options(&mut self) -> OpenOptions {
        let bound = self.rng.choice([0, 20_000, 1 << 30, 1 << 30]).unwrap();
        let options = OpenOptions::new().write(true).memory_bound(bound).disk(self.disk.clone());
        let reads = (self.recording.plan.seed as usize + self.disk.event_count()) % 3 == 2;
        if reads { options.no_mmap(true) } else { options }
    }

    fn store(&self) -> &Store {
        self.store.as_ref().unwrap()
    }

    fn create(&mut self) {
        self.store = Some(self.options().create(&self.path).unwrap());
        self.intruders.lock().unwrap().clear();
        let (checkpoints, line, lines) = Default::default();
        let blank = State { generation: 0, model: None, checkpoints, line, lines };
        self.allow(vec![Rc::new(blank.clone())]);
        let (mut tx, mut model) = (self.store().transaction().unwrap(), self.empty.clone());
        model.set_up(&mut tx, &mut self.rng).unwrap();
        self.commit(tx, State { model: Some(Rc::new(model)), ..blank }, false).unwrap();
    }

    fn plan_fault(&mut self) {
        let code = self.rng.choice([libc::EIO, libc::ENOSPC]).unwrap();
        let short = Fault::ShortWrite(self.rng.bool().then_some(code));
        let fault = self.rng.choice([Fault::Error(code), short, Fault::Sync, Fault::Kill]).unwrap();
        self.disk.plan(fault, self.rng.usize(..14));
    }

    fn step(&mut self) -> Result<()> {
        match self.rng.u8(..20) {
            0 => self.close().and_then(|()| self.open()),
            1 => {
                self.disk.plan(Fault::Kill, self.rng.usize(..6));
                self.close().and_then(|()| self.open())
            }
            2 => {
                self.close()?;
                self.options().compact(&self.path)?;
                self.open()
            }
            3 | 4 => {
                self.wait()?;
                self.readers.push((self.store().snapshot()?, self.newest()));
                Ok(())
            }
            _ => self.transact(),
        }?;
        // A kill that is still to come must not strike an edit that cannot take errors.
        if !self.recording.plan.faults {
            self.disk.heal();
        }
        Ok(())
    }

    fn wait(&mut self) -> Result<()> {
        if let Some(pending) = self.pending.take() {
            pending.wait()?;
            self.allow(vec![self.newest()]);
        }
        Ok(())
    }

    fn close(&mut self) -> Result<()> {
        self.wait()?;
        self.store.take().unwrap().close()
    }

    /// Opens the writer, which makes whatever it finds durable.
    fn open(&mut self) -> Result<()> {
        self.store = Some(self.options().open(&self.path)?);
        self.adopt_writers_state()
    }

    fn adopt_writers_state(&mut self) -> Result<()> {
        let tx = self.store().transaction()?;
        let state = identify(self.allowed(), &tx);
        state.check_head(&tx).unwrap();
        self.allow(vec![state]);
        Ok(())
    }

    fn recover(&mut self, error: &meshstore::Error) {
        let _whichever = self.pending.take().map(PendingCommit::wait);
        if self.disk.is_dead() {
            self.store = None;
        }
        assert!(self.disk.heal(), "an error on a sound disk: {error:?}");
        if self.store.is_some() && self.adopt_writers_state().is_ok() {
            return;
        }
        self.store = None;
        if self.recording.plan.faults && self.rng.bool() {
            self.plan_fault();
        }
        if let Err(error) = self.open() {
            self.recover(&error);
        }
    }

    fn transact(&mut self) -> Result<()> {
        let (mut tx, mut next) = (self.store().transaction()?, State::clone(&self.newest()));
        let (mut model, mut created) = (W::clone(next.model.as_ref().unwrap()), Vec::new());
        let with_checkpoints = self.rng.u8(..3) == 0;
        for _ in 0..self.rng.usize(1..6) {
            let name = format!("c{}", self.rng.u8(..4));
            match (with_checkpoints.then(|| self.rng.u8(..5)), next.checkpoints.get(&name)) {
                (Some(0), Some(past)) => {
                    tx.checkpoints_mut().restore(&name)?;
                    (model, next.line) = (W::clone(past), next.lines[&name].clone());
                    if self.rng.bool() {
                        tx.checkpoints_mut().delete(&name)?;
                        next.delete(&name);
                    }
                }
                (Some(1), Some(_)) => {
                    tx.checkpoints_mut().delete(&name)?;
                    next.delete(&name);
                }
                (Some(0 | 1), None) if !created.contains(&name) => {
                    tx.checkpoints_mut().create(&*name)?;
                    created.push(name);
                }
                _ => model.edit(&mut tx, &mut self.rng)?,
            }
        }
        if self.rng.bool() {
            model.check(&tx).unwrap();
        }
        let model = Rc::new(model);
        next.line.extend(created.iter().cloned());
        next.lines.extend(created.iter().map(|name| (name.clone(), next.line.clone())));
        next.checkpoints.extend(created.into_iter().map(|name| (name, model.clone())));
        next.model = Some(model);
        match self.rng.u8(..8) {
            0 => drop(tx),
            way => self.commit(tx, next, way < 3)?,
        }
        self.newest().check_head(&*self.store().transaction()?).unwrap();
        Ok(())
    }

    fn commit(&mut self, tx: Transaction, mut next: State<W>, background: bool) -> Result<()> {
        let before = self.newest();
        next.generation = before.generation + 1;
        self.allow([&self.allowed()[..], &[Rc::new(next.clone())]].concat());
        let pending = if background {
            Some(tx.commit_in_background()?)
        } else {
            tx.commit().map(|()| None)?
        };
        // A transaction that changed nothing makes no commit.
        next.generation = self.store().transaction()?.generation();
        self.allow(pending.iter().map(|_| before.clone()).chain([Rc::new(next)]).collect());
        self.pending = pending;
        Ok(())
    }

    /// Checks and drops some of the readers, which have meanwhile slept through other commits.
    fn check_readers(&mut self, all: bool) {
        for (events, snapshot) in std::mem::take(&mut *self.intruders.lock().unwrap()) {
            let snapshot = snapshot.unwrap();
            let state = identify(self.recording.allowed_after(events - 1), &snapshot);
            self.readers.push((snapshot, state));
        }
        for (snapshot, state) in self.readers.extract_if(.., |_| all || self.rng.u8(..3) == 0) {
            state.check(&snapshot).unwrap();
        }
    }

    fn finish(mut self) -> Recording<W> {
        while let Err(error) = self.close() {
            self.recover(&error);
        }
        self.check_readers(true);
        assert_sound(&self.path);
        self.newest().check(&Store::open(&self.path).unwrap().snapshot().unwrap()).unwrap();
        let file = std::fs::read(&self.path).unwrap();
        Recording { events: self.disk.take_events(), file, ..self.recording }
    }
}
