//! Power cuts: the files that a recorded run could leave behind, and the check of each.
//!
//! Of what no sync has covered, any sector may be kept or lost, and one may hold noise. Growth,
//! truncation and renames may be lost too.

use std::collections::HashSet;
use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::Arc;

use meshstore::OpenOptions;
use meshstore::inspect::{Problem, Verification};

use super::disk::{Event, FileId, SimulatedDisk};
use super::driver::{Allowed, Recording, identify};
use super::{Rng, Whereabouts, Workload, folder};

const SECTOR: usize = 512;

/// One state in this many is also recovered by a writer, with the power cut again as it works.
const RECOVERED: u8 = 16;

#[derive(Clone, Default)]
struct Platter<'a> {
    durable: Vec<u8>,
    unsynced: Vec<&'a Event>,
}

fn put(file: &mut Vec<u8>, offset: usize, bytes: &[u8]) {
    if file.len() < offset + bytes.len() {
        file.extend_from_slice(&vec![0; offset + bytes.len() - file.len()]);
    }
    file[offset..][..bytes.len()].copy_from_slice(bytes);
}

impl Platter<'_> {
    fn sync(&mut self, mut keeps: impl FnMut() -> bool) {
        for event in self.unsynced.drain(..) {
            match event {
                Event::Write(_, offset, bytes) if keeps() => put(&mut self.durable, *offset, bytes),
                Event::Write(_, offset, bytes) => put(&mut self.durable, offset + bytes.len(), &[]),
                Event::Truncate(_, len) => self.durable.truncate(*len),
                _ => unreachable!(),
            }
        }
    }

    fn after_power_cut(&self, file: &mut Vec<u8>, rng: &mut Rng) {
        file.clone_from(&self.durable);
        // The chances in 16 that a write is lost, and that a sector of a kept one is.
        let [lost, torn] = [[0, 2, 8, 8], [0, 0, 1, 8]].map(|odds| rng.choice(odds).unwrap());
        let (noisy, mut lens) = (rng.usize(..=2 * self.unsynced.len()), vec![file.len()]);
        for (index, event) in self.unsynced.iter().enumerate() {
            match event {
                _ if rng.u8(..16) < lost => {}
                Event::Write(_, offset, bytes) => {
                    put(file, offset + bytes.len(), &[]);
                    let sectors = (*offset..).step_by(SECTOR).zip(bytes.chunks(SECTOR));
                    for (offset, sector) in sectors.filter(|_| rng.u8(..16) >= torn) {
                        put(file, offset, sector);
                    }
                    if index == noisy {
                        // Headers and records start with what matters most.
                        let sector = if rng.bool() { 0 } else { rng.usize(..bytes.len()) / SECTOR };
                        let end = bytes.len().min((sector + 1) * SECTOR);
                        rng.fill(&mut file[offset + sector * SECTOR..offset + end]);
                    }
                }
                Event::Truncate(_, len) => file.truncate(*len),
                _ => unreachable!(),
            }
            lens.push(file.len());
        }
        if rng.u8(..4) == 0 {
            file.truncate(rng.choice(lens).unwrap());
        }
    }
}

/// The disk as a record of events unfolds.
#[derive(Default)]
struct Machine<'a> {
    files: Vec<Platter<'a>>,
    /// The file that durably has the store's name, then those that have had it since.
    named: Vec<Option<FileId>>,
}

impl<'a> Machine<'a> {
    fn file(&mut self, id: FileId) -> &mut Platter<'a> {
        self.files.resize(self.files.len().max(id + 1), Platter::default());
        &mut self.files[id]
    }

    fn apply(&mut self, event: &'a Event, rng: &mut Rng) {
        match *event {
            Event::Write(id, ..) | Event::Truncate(id, _) => self.file(id).unsynced.push(event),
            Event::Sync(id) => self.file(id).sync(|| true),
            Event::FailedSync(id) => self.file(id).sync(|| rng.bool()),
            Event::Rename(id) => self.named.push(Some(id)),
            Event::SyncDirectory => drop(self.named.drain(..self.named.len() - 1)),
        }
    }
}

/// A file that shows one image after another, rewriting only the blocks that differ.
pub struct Stage {
    pub path: PathBuf,
    file: File,
    shown: Vec<u8>,
    _folder: tempfile::TempDir,
}

impl Stage {
    pub fn new() -> Self {
        let folder = folder();
        let path = folder.path().join("staged.mstore");
        Self { file: File::create_new(&path).unwrap(), path, shown: Vec::new(), _folder: folder }
    }

    pub fn show(&mut self, image: &[u8]) {
        if self.shown.len() != image.len() {
            self.file.set_len(image.len() as u64).unwrap();
            self.shown.truncate(image.len());
        }
        for (offset, block) in (0..).step_by(4096).zip(image.chunks(4096)) {
            if self.shown.get(offset..offset + block.len()) != Some(block) {
                self.file.write_all_at(block, offset as u64).unwrap();
                put(&mut self.shown, offset, block);
            }
        }
    }

    /// Notes that something else has written the file.
    pub fn forget(&mut self) {
        self.shown.clear();
    }
}

struct Checker {
    stage: Stage,
    rng: Rng,
    tries: usize,
    /// Each image is checked and counted once for each set of states that it may hold.
    seen: HashSet<(u32, usize, Vec<u64>)>,
}

/// Cuts the power `tries` times after each event. Gives the number of different states checked.
pub fn everywhere<W: Workload>(recording: &Recording<W>, tries: usize) -> u64 {
    let rng = Rng::with_seed(recording.plan.seed);
    let mut checker = Checker { stage: Stage::new(), rng, tries, seen: HashSet::new() };
    let mut machine = Machine { named: vec![None], ..Machine::default() };
    for (index, event) in recording.events.iter().enumerate() {
        let _place = Whereabouts(|| format!("in a crash at event {index} of {:?}", recording.plan));
        machine.apply(event, &mut checker.rng);
        checker.crash(&machine, recording.allowed_after(index + 1), true);
    }
    checker.seen.len() as u64
}

impl Checker {
    fn crash<W: Workload>(&mut self, machine: &Machine<'_>, allowed: &Allowed<W>, recover: bool) {
        let mut image = Vec::new();
        for _ in 0..self.tries {
            let Some(id) = *self.rng.choice(&machine.named).unwrap() else {
                assert!(allowed.is_empty(), "the store is gone");
                continue;
            };
            machine.files[id].after_power_cut(&mut image, &mut self.rng);
            let generations = allowed.iter().map(|state| state.generation).collect();
            if self.seen.insert((crc32fast::hash(&image), image.len(), generations)) {
                self.check(&image, allowed, recover);
            }
            if machine.named.len() == 1 && machine.files[id].unsynced.is_empty() {
                break;
            }
        }
    }

    fn check<W: Workload>(&mut self, image: &[u8], allowed: &Allowed<W>, recover: bool) {
        self.stage.show(image);
        let mut options = OpenOptions::new();
        if self.seen.len().is_multiple_of(3) {
            options = options.no_mmap(true);
        }
        let snapshot = options.open(&self.stage.path).unwrap().snapshot().unwrap();
        if allowed.is_empty() {
            return assert_eq!(snapshot.generation(), 0);
        }
        let state = identify(allowed, &snapshot);
        state.check(&snapshot).unwrap();
        drop(snapshot);
        // Noise in a header slot is harmless, but no verification can tell it from damage.
        let problems = Verification::of(&self.stage.path, &options).unwrap().problems;
        let is_noisy_slot = |problem: &Problem| {
            let slot = problem.error.offset().filter(|&at| at == 0 || at == 4096);
            slot.is_some_and(|at| !image[at as usize..].starts_with(b"\x89MSTORE"))
        };
        assert!(problems.iter().all(is_noisy_slot), "{problems:#?}");
        if !recover || self.rng.u8(..RECOVERED) != 0 {
            return;
        }

        let _place = Whereabouts(|| "in the recovery from it".into());
        let disk = Arc::new(SimulatedDisk::default());
        let options = options.write(true).disk(disk.clone());
        let store = options.open(&self.stage.path).unwrap();
        state.check_head(&store.transaction().unwrap()).unwrap();
        store.close().unwrap();
        self.stage.forget();
        let (events, allowed) = (disk.take_events(), vec![state]);
        let platter = Platter { durable: image.to_vec(), unsynced: Vec::new() };
        let mut machine = Machine { files: vec![platter], named: vec![Some(0)] };
        for event in &events {
            machine.apply(event, &mut self.rng);
            self.crash(&machine, &allowed, false);
        }
    }
}
