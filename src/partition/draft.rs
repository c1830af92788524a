//! A partition in the making. It is written under a temporary name, and renamed when it is whole.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use foldhash::{HashMap, HashSet};

use super::assemble::Assembly;
use super::folder::Partition;
use super::labels::{self, Label};
use super::manifest::{Cuts, Entry, Manifest};
use super::part::{Identity, store_shared};
use super::reach::Reach;
use super::token::stamp;
use crate::error::{Doing, Error, ErrorKind, Result};
use crate::handle::{EntityType, Range};
use crate::mesh::{Mesh, SetKind};
use crate::storage::Checkpoint;
use crate::storage::Temporary;
use crate::transfer::{Transfer, build_indexes};

/// Another part, and the global ids of some ghosts, in the order of the part that holds them.
pub type Request = (usize, Vec<u64>);

/// The steps of [`Partition::resplit`], for many processes to take together.
///
/// Each process makes the same draft, [writes](Self::write_part) its parts, delivers their
/// requests to the owners, and [finishes](Self::finish_part) its parts. When all have, one of them
/// [publishes](Self::publish).
#[derive(Debug)]
pub struct Draft {
    /// The new partition, in its temporary folder.
    staged: Partition,
    target: PathBuf,
    /// The one checkpoint that it starts with.
    checkpoint: Checkpoint,
}

impl Draft {
    /// Starts to split the state that `old` shows into `parts`. The `folder` must be new or empty.
    /// All processes give the same random `token`.
    pub fn new(old: &Partition, parts: usize, folder: &Path, token: u64) -> Result<Self> {
        let cuts = Cuts::even(old.manifest.cuts.total(), parts)?;
        // Its step and time come from the old parts, as they are read.
        let checkpoint = Checkpoint::new(old.checkpoint());
        let manifest = Manifest { run: token, edge_cut: None, cuts, ..old.manifest.clone() };
        Self::start(Partition { manifest, ..old.clone() }, checkpoint, folder)
    }

    /// `plan` has all of the new partition but its folder and its checkpoint.
    pub(super) fn start(plan: Partition, checkpoint: Checkpoint, folder: &Path) -> Result<Self> {
        let start = || {
            let target = fs::canonicalize(folder).or_else(|_| std::path::absolute(folder));
            let target = target.doing("make the folder")?;
            if target.exists() && !fs::read_dir(&target).is_ok_and(|mut all| all.next().is_none()) {
                let error = Error::new(ErrorKind::AlreadyExists, "this is not an empty folder");
                return Err(error.with_remedy("choose another name, or remove it"));
            }
            let (run, mut staged) = (plan.manifest.run, plan);
            Temporary::sweep_but(&target, Some(run));
            staged.manifest.checkpoints =
                vec![Entry { token: run, name: checkpoint.name().into() }];
            (staged.folder, staged.chosen) = (Temporary::joint_name(&target, run), 0);
            Ok(Self { staged, target, checkpoint })
        };
        start().map_err(|error| error.in_file(folder))
    }

    /// Writes one new part from the old ones that it touches, and gives its request to each part
    /// that owns some of its ghosts. Memory goes with the size of one old part and the new one.
    pub fn write_part(&mut self, old: &Partition, part: usize) -> Result<Vec<Request>> {
        self.staged.expect_part(part)?;
        let made = fs::create_dir(&self.staged.folder);
        if !self.staged.folder.is_dir() {
            made.doing("make the folder").map_err(|error| error.in_file(&self.target))?;
        }
        let (cuts, layers) = (&self.staged.manifest.cuts, self.staged.manifest.ghost_layers);
        let (places, mut wanted, mut owners) = (cuts.places(part), HashSet::default(), Vec::new());
        let [first, last] = [places.start, places.end - 1].map(|it| old.manifest.cuts.owner(it));
        for source in first..=last {
            let mesh = old.snapshot(source as usize)?;
            self.checkpoint = mesh.checkpoints().get(old.checkpoint())?;
            let labels = labels::read(&mesh)?;
            let ours = labels.iter().filter(|it| it.owner == source && places.contains(&it.place));
            let held = Reach::new(&mesh)?.of(&ours.map(|it| it.entity).collect(), layers)?;
            for label in held.iter().filter_map(|entity| labels::of(&labels, entity)) {
                wanted.insert(label.id);
                owners.push(label.owner as usize);
            }
            owners.sort_unstable();
            owners.dedup();
        }
        let path = self.staged.path_of(part);
        let assembly = Assembly::gather(old, &owners, |id| wanted.contains(&id), &path)?;
        let mut labels = assembly.labels();
        labels.iter_mut().for_each(|label| label.owner = cuts.owner(label.place));
        self.write(&assembly.mesh, labels, part)
    }

    /// Writes a part that holds the labelled entities of `source`.
    pub(super) fn write(
        &self,
        source: &Mesh,
        mut labels: Vec<Label>,
        part: usize,
    ) -> Result<Vec<Request>> {
        labels.sort_unstable_by_key(|it| (it.owner as usize != part, it.owner, it.id));
        let replicated = labels::replicated(source)?;
        let held: Range = labels.iter().map(|label| label.entity).collect();
        self.staged.options.build(self.staged.path_of(part), |store| {
            let (mut tx, mut transfer) = (store.transaction()?, Transfer::new(source));
            transfer
                .entities(&mut tx, labels.iter().map(|it| it.entity).chain(replicated.iter()))?;
            transfer.data(&mut tx, &(&held | &replicated))?;
            for set in replicated.of_type(EntityType::Set).iter() {
                if source.sets().kind(set)? != SetKind::Unique {
                    let mut members = labels::positioned(source, set)?;
                    members.retain(|&(_, member)| transfer.map.get(member).is_some());
                    let positions = Vec::from_iter(members.iter().map(|member| member.0));
                    labels::set_positions(&mut tx, transfer.copy_of(set)?, &positions)?;
                }
            }
            for label in &mut labels {
                label.entity = transfer.copy_of(label.entity)?;
            }
            labels.sort_unstable_by_key(|label| label.entity);
            labels::write(&mut tx, &labels)?;
            build_indexes(source, &mut tx)?;
            let (run, parts) = (self.staged.manifest.run, self.staged.part_count() as u64);
            let identity = Identity { run, index: part as u64, parts, entities: held.len() };
            tx.apply(|mesh| identity.store(mesh))?;
            tx.commit()
        })?;
        let mut requests = BTreeMap::<usize, Vec<u64>>::new();
        for label in labels.iter().filter(|label| label.owner as usize != part) {
            requests.entry(label.owner as usize).or_default().push(label.id);
        }
        Ok(requests.into_iter().collect())
    }

    /// Completes a part that this draft has written, given the request to it of each other part.
    pub fn finish_part(&self, part: usize, requests: &[Request]) -> Result<()> {
        let store = self.staged.options.clone().write(true).open(self.staged.path_of(part))?;
        let mut tx = store.transaction()?;
        let owned = labels::read(&tx)?.into_iter().filter(|label| label.owner as usize == part);
        let handles: HashMap<u64, u64> = owned.map(|it| (it.id, it.entity.to_bits())).collect();
        for (other, ids) in requests {
            self.staged.expect_part(*other)?;
            let shared: Option<Vec<u64>> = ids.iter().map(|id| handles.get(id).copied()).collect();
            let cause = || format!("part {other} has a ghost that its owner, part {part}, lacks");
            let shared = shared.ok_or_else(|| Error::damaged(cause()))?;
            tx.apply(|mesh| store_shared(mesh, *other as u32, &shared))?;
        }
        tx.checkpoints_mut().create(stamp(&self.checkpoint, self.staged.manifest.run))?;
        tx.commit()?;
        store.close()
    }

    /// Writes the manifest, and gives the folder its name.
    pub fn publish(&self) -> Result<Partition> {
        self.staged.save()?;
        let disk = &self.staged.options.settings.disk;
        let renamed = disk.rename(&self.staged.folder, &self.target, true);
        let named = renamed
            .and_then(|()| disk.sync_directory(self.target.parent().unwrap_or(&self.target)));
        named.doing("give the folder its name").map_err(|error| error.in_file(&self.target))?;
        Ok(Partition { folder: self.target.clone(), ..self.staged.clone() })
    }

    /// Removes all that any process has written for this draft.
    pub fn abandon(&self) {
        let _the_first_failure_is_the_one_to_report = fs::remove_dir_all(&self.staged.folder);
    }

    /// Takes all the steps in this process.
    pub(super) fn complete(
        mut self,
        mut write: impl FnMut(&mut Self, usize) -> Result<Vec<Request>>,
    ) -> Result<Partition> {
        // Under this process's own name, the folder is known for a leftover once that has died.
        let folder = Temporary::folder(&self.target).doing("make the folder");
        let folder = folder.map_err(|error| error.in_file(&self.target))?;
        self.staged.folder = folder.path().to_owned();

        let mut received = vec![Vec::new(); self.staged.part_count()];
        for part in 0..received.len() {
            for (owner, ids) in write(&mut self, part)? {
                received[owner].push((part, ids));
            }
        }
        received.iter().enumerate().try_for_each(|(part, all)| self.finish_part(part, all))?;
        self.publish()
    }
}

impl Partition {
    /// Writes the state that this shows as a new partition of `parts`, without ever holding the
    /// whole mesh. Global ids are kept, and so is the checkpoint's name, step and time.
    pub fn resplit(&self, parts: usize, folder: impl AsRef<Path>) -> Result<Self> {
        let draft = Draft::new(self, parts, folder.as_ref(), crate::storage::random())?;
        draft.complete(|draft, part| draft.write_part(self, part))
    }
}
