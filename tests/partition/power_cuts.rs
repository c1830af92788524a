//! Splitting and collective checkpoints under power cuts and failing calls.
//!
//! After a cut, each file and each folder is as it was last synced, or as it was at the cut. Torn
//! writes within one store are the business of the other workloads.

use std::collections::HashMap;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicI64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use meshstore::EntityType::Hex;
use meshstore::partition::{Partition, SplitOptions, split};
use meshstore::test_hooks::Disk;
use meshstore::{Checkpoint, Mesh, OpenOptions, Result, Retention, TagSpec};

use crate::meshes::cube;

const PARTS: usize = 2;
const STEPS: i64 = 3;

#[derive(Clone)]
enum Node {
    File(Vec<u8>),
    Folder(Vec<(OsString, u64)>),
}

/// Files and folders by inode.
type Nodes = HashMap<u64, Node>;

/// Reads all under `path`. Each inode is held open, so that no other file gets its number.
fn scan(path: &Path, nodes: &mut Nodes, held: &mut HashMap<u64, File>) -> u64 {
    let inode = fs::metadata(path).unwrap().ino();
    held.entry(inode).or_insert_with(|| File::open(path).unwrap());
    let node = match fs::read_dir(path) {
        Ok(entries) => Node::Folder(Vec::from_iter(
            entries.map(Result::unwrap).map(|it| (it.file_name(), scan(&it.path(), nodes, held))),
        )),
        Err(_) => Node::File(fs::read(path).unwrap()),
    };
    nodes.insert(inode, node);
    inode
}

#[derive(Default)]
struct Platter {
    synced: Nodes,
    cached: Nodes,
    held: HashMap<u64, File>,
    cuts: u64,
}

impl Platter {
    fn write_out(&self, inode: u64, to: &Path, keeps_cache: &mut impl FnMut() -> bool) {
        let synced = self.synced.get(&inode).filter(|_| !keeps_cache());
        let is_lost = !self.synced.contains_key(&inode) && !keeps_cache();
        match synced.unwrap_or(&self.cached[&inode]) {
            Node::File(bytes) => fs::write(to, if is_lost { &[][..] } else { bytes }).unwrap(),
            Node::Folder(entries) => {
                fs::create_dir_all(to).unwrap();
                for (name, inode) in entries.iter().filter(|_| !is_lost) {
                    self.write_out(*inode, &to.join(name), keeps_cache);
                }
            }
        }
    }
}

struct Machine {
    root: PathBuf,
    /// The last step that was reported as done. The split is step 0.
    acknowledged: AtomicI64,
    /// How many calls succeed before one fails, and whether all fail from then on.
    fuse: (AtomicI64, bool),
    platter: Option<Mutex<Platter>>,
}

impl Machine {
    fn new(root: &Path, fuse: (i64, bool), platter: Option<Platter>) -> Arc<Self> {
        let (root, fuse, platter) = (root.into(), (fuse.0.into(), fuse.1), platter.map(Mutex::new));
        Arc::new(Self { root, acknowledged: (-1).into(), fuse, platter })
    }

    fn admit(&self) -> io::Result<()> {
        match self.fuse.0.fetch_sub(1, SeqCst) {
            0 => Err(io::ErrorKind::StorageFull.into()),
            ..0 if self.fuse.1 => Err(io::ErrorKind::Other.into()),
            _ => Ok(()),
        }
    }

    /// Cuts the power, in a few ways, just before an inode is synced.
    fn cut_power(&self, then_synced: Option<u64>) {
        let Some(platter) = &self.platter else { return };
        let platter = &mut *platter.lock().unwrap();
        let root = scan(&self.root, &mut platter.cached, &mut platter.held);
        for kept_in_two in [0, 1] {
            platter.cuts += 1;
            let mut random = fastrand::Rng::with_seed(platter.cuts);
            let image = tempfile::tempdir().unwrap();
            platter.write_out(root, image.path(), &mut || random.u8(..2) < kept_in_two);
            self.check(image.path());
        }
        platter.synced.extend(then_synced.map(|inode| (inode, platter.cached[&inode].clone())));
    }

    /// All parts must be at the acknowledged step or the next, and a job must be able to go on.
    fn check(&self, root: &Path) {
        let (folder, acknowledged) = (root.join("parts"), self.acknowledged.load(SeqCst));
        if !folder.exists() {
            return assert_eq!(acknowledged, -1, "the partition is gone");
        }
        let partition = Partition::open(folder, &OpenOptions::new()).unwrap();
        let step = partition.checkpoint().parse().unwrap_or(0);
        assert!([acknowledged, acknowledged + 1].contains(&step), "{step} after {acknowledged}");
        let problems = partition.verify().problems;
        assert!(problems.is_empty(), "{problems:?}");
        for part in 0..PARTS {
            let store = partition.open_writable(part).unwrap();
            partition.rewind(&store).unwrap();
            assert_eq!(step_of(&store.snapshot().unwrap()), step);
        }
    }

    fn run(self: &Arc<Self>, mesh: &Mesh) -> Result<()> {
        let options = SplitOptions::new().open_options(&OpenOptions::new().disk(self.clone()));
        let mut partition = split(mesh, PARTS, self.root.join("parts"), &options)?;
        self.acknowledged.store(0, SeqCst);
        let stores: Vec<_> =
            (0..PARTS).map(|it| partition.open_writable(it)).collect::<Result<_>>()?;
        for step in 1..=STEPS {
            let (checkpoint, mut next) = (Checkpoint::new(step.to_string()), partition.clone());
            for store in &stores {
                let mut tx = store.transaction()?;
                let tag = tx.tags_mut().open_or_create("step", TagSpec::dense(1))?;
                let values = vec![step; tx.count(Hex) as usize];
                tx.tags_mut().write(tag, Hex, &values)?;
                next = partition.prepare(
                    &mut tx,
                    &checkpoint,
                    step as u64,
                    Some(&Retention::last(1)),
                )?;
                tx.commit()?;
            }
            next.publish()?;
            self.acknowledged.store(step, SeqCst);
            self.cut_power(None);
            partition = next;
        }
        Ok(())
    }
}

fn step_of(mesh: &Mesh) -> i64 {
    mesh.tags().open("step").map_or(0, |tag| mesh.tags().slice(tag, Hex).unwrap()[0])
}

impl Disk for Machine {
    fn write_at(&self, file: &File, bytes: &[u8], offset: u64) -> io::Result<usize> {
        self.admit().and_then(|()| file.write_at(bytes, offset))
    }

    fn sync(&self, file: &File) -> io::Result<()> {
        self.admit().and_then(|()| file.metadata()).map(|it| self.cut_power(Some(it.ino())))
    }

    fn rename(&self, from: &Path, to: &Path, _: bool) -> io::Result<()> {
        self.admit().and_then(|()| fs::rename(from, to))
    }

    fn sync_directory(&self, folder: &Path) -> io::Result<()> {
        self.admit().and_then(|()| folder.metadata()).map(|it| self.cut_power(Some(it.ino())))
    }
}

#[test]
fn a_power_cut_leaves_no_partition_or_all_parts_at_one_step() -> Result<()> {
    let [source, root] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let machine = Machine::new(root.path(), (i64::MAX, false), Some(Platter::default()));
    machine.run(&cube(source.path(), 2))?;
    assert!(machine.platter.as_ref().unwrap().lock().unwrap().cuts > 50);
    Ok(())
}

#[test]
fn so_does_a_call_that_fails_or_a_process_that_dies() {
    let source = tempfile::tempdir().unwrap();
    let mesh = cube(source.path(), 2);
    for calls in 0.. {
        let root = tempfile::tempdir().unwrap();
        let machine = Machine::new(root.path(), (calls, calls % 2 == 0), None);
        let outcome = machine.run(&mesh);
        machine.check(root.path());
        if outcome.is_ok() {
            return assert!(calls > 50);
        }
    }
}
