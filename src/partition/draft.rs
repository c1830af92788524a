//! A partition in the making. It is written under a temporary name, and renamed when it is whole.

use std::fs;
use std::path::{Path, PathBuf};

use foldhash::HashMap;

use super::folder::Partition;
use super::labels::{self, Label};
use super::manifest::{Cuts, Entry, Layout, Manifest};
use super::migration::Delivery;
use super::parcel::{Landing, Packer};
use super::part::{Identity, Part, store_shared};
use super::ranks::Mail;
use super::reach::Reach;
use super::token::stamp;
use crate::error::{Doing, Error, ErrorKind, Result};
use crate::handle::{EntityType, Range};
use crate::mesh::{Mesh, OpenOptions, SetKind, Transaction};
use crate::storage::{Checkpoint, Temporary};
use crate::transfer::{Transfer, build_indexes};

/// A split that any number of processes write together: first every part, then every part's list
/// of neighbours, and last the manifest.
pub(super) struct Draft {
    staged: Partition,
    cuts: Cuts,
    target: PathBuf,
    checkpoint: Checkpoint,
}

impl Partition {
    fn cuts(&self) -> Result<&Cuts> {
        self.manifest.cuts.as_ref().ok_or_else(|| {
            let error =
                Error::new(ErrorKind::Unsupported, "a job's parts are no stretches of one order");
            error
                .in_file(&self.folder)
                .with_remedy("open it as a job on any number of ranks, or merge it")
        })
    }
}

impl Draft {
    /// Starts on `old` in another number of parts. Every process gives the same random `token`.
    pub fn new(old: &Partition, parts: usize, folder: &Path, token: u64) -> Result<Self> {
        let cuts = Cuts::even(old.cuts()?.total(), parts)?;
        let plan = Manifest::new(token, old.ghost_layers(), None);
        Self::start(plan, cuts, old.checkpoint().into(), folder, &old.options)
    }

    pub fn start(
        plan: Manifest,
        cuts: Cuts,
        checkpoint: Checkpoint,
        folder: &Path,
        options: &OpenOptions,
    ) -> Result<Self> {
        let start = || {
            let target = fs::canonicalize(folder).or_else(|_| std::path::absolute(folder));
            let target = target.doing("make the folder")?;
            if target.exists() && !fs::read_dir(&target).is_ok_and(|mut all| all.next().is_none()) {
                let error = Error::new(ErrorKind::AlreadyExists, "this is not an empty folder");
                return Err(error.with_remedy("choose another name, or remove it"));
            }
            Temporary::sweep_but(&target, Some(plan.run));
            let staged = Temporary::joint_name(&target, plan.run);
            let layout = Layout { series: 0, sizes: cuts.sizes().collect() };
            let checkpoints = vec![Entry::new(&checkpoint, plan.run, layout)];
            let manifest = Manifest { checkpoints, cuts: Some(cuts.clone()), ..plan };
            let staged = Partition::with(&staged, manifest, options);
            Ok(Self { staged, cuts, target, checkpoint })
        };
        start().map_err(|error| error.in_file(folder))
    }

    /// Writes one new part from the old ones that it touches. Memory goes with the size of one old
    /// part and the new one.
    pub fn write_part(&mut self, old: &Partition, part: usize) -> Result<Mail> {
        let made = fs::create_dir(&self.staged.folder);
        if !self.staged.folder.is_dir() {
            made.doing("make the folder").map_err(|error| error.in_file(&self.target))?;
        }
        let (cuts, own) = (old.cuts()?, self.cuts.places(part));
        let (mut places, mut owners) = (HashMap::default(), Vec::new());
        for source in cuts.owner(own.start)..=cuts.owner(own.end - 1) {
            let mesh = old.snapshot(source as usize)?;
            self.checkpoint = mesh.checkpoints().get(old.checkpoint())?;
            let labels = labels::read(&mesh)?;
            let ours = labels.iter().filter(|it| it.owner == source && own.contains(&it.place));
            let held =
                Reach::new(&mesh)?.of(&ours.map(|it| it.entity).collect(), old.ghost_layers())?;
            for label in held.iter().filter_map(|entity| labels::of(&labels, entity)) {
                places.insert(label.id, label.place);
                owners.push(label.owner as usize);
            }
            owners.sort_unstable();
            owners.dedup();
        }
        let mut delivery = Delivery { parcels: Mail::new(), common: Vec::new() };
        for &source in owners.iter().rev() {
            let mut pack = || {
                let mesh = old.snapshot(source)?;
                old.expect_newest(&mesh)?;
                let (part, mut wanted, mut owners) = (Part::of(&mesh)?, Range::new(), Vec::new());
                for (entity, id) in part.owned().iter().zip(labels::ids(&mesh, part.owned())?) {
                    let Some(&place) = places.get(&id) else { continue };
                    wanted.insert(entity);
                    owners.push(self.cuts.owner(place));
                }
                let packer = Packer::new(&mesh, wanted)?;
                delivery.common = packer.pack_common()?.0;
                packer.pack(&packer.carried, &owners, delivery.parcels.entry(source).or_default())
            };
            pack().map_err(|error| error.in_file(old.path_of(source)))?;
        }
        let first = old.snapshot(owners.first().copied().unwrap_or_default())?;
        self.build(&first, part, |tx| {
            delivery.unpack(Landing::after(&first, tx)?, tx, part)?;
            let all = labels::divided(tx)?;
            if all.len() != places.len() as u64 {
                return Err(
                    Error::damaged("a part lacks an entity of its own").in_file(old.folder())
                );
            }
            let places = labels::ids(tx, &all)?.into_iter().map(|id| places[&id]);
            labels::set_places(tx, &all, &Vec::from_iter(places))
        })
    }

    /// Writes a part that holds the labelled entities of a whole mesh.
    pub fn write(&self, source: &Mesh, mut labels: Vec<Label>, part: usize) -> Result<Mail> {
        labels.sort_unstable_by_key(|it| (it.owner as usize != part, it.owner, it.id));
        let replicated = labels::replicated(source)?;
        let held: Range = labels.iter().map(|label| label.entity).collect();
        self.build(source, part, |tx| {
            let mut transfer = Transfer::new(source);
            transfer.entities(tx, labels.iter().map(|it| it.entity).chain(replicated.iter()))?;
            transfer.data(tx, &(&held | &replicated))?;
            tx.copy_arrays_and_attributes(source)?;
            for set in replicated.of_type(EntityType::Set).iter() {
                if source.sets().kind(set)? != SetKind::Unique {
                    let mut members = labels::positioned(source, set)?;
                    members.retain(|&(_, member)| transfer.map.get(member).is_some());
                    let positions = Vec::from_iter(members.iter().map(|member| member.0));
                    labels::set_positions(tx, transfer.copy_of(set)?, &positions)?;
                }
            }
            for label in &mut labels {
                label.entity = transfer.copy_of(label.entity)?;
            }
            labels.sort_unstable_by_key(|label| label.entity);
            labels::write(tx, &labels)
        })
    }

    /// Makes a part's store, and gives for each other part the global ids of its ghosts here.
    fn build(
        &self,
        like: &Mesh,
        part: usize,
        fill: impl FnOnce(&mut Transaction) -> Result<()>,
    ) -> Result<Mail> {
        self.staged.options.build(self.staged.path_of(part), |store| {
            let mut tx = store.transaction()?;
            fill(&mut tx)?;
            build_indexes(like, &mut tx)?;
            let (all, mut requests) = (labels::divided(&tx)?, Mail::new());
            let labels = labels::ids(&tx, &all)?.into_iter().zip(labels::owners(&tx, &all)?);
            for (id, owner) in labels.filter(|&(_, owner)| owner as usize != part) {
                requests.entry(owner as usize).or_default().push(id);
            }
            let (run, parts) = (self.staged.manifest.run, self.staged.part_count() as u64);
            let identity = Identity { run, index: part as u64, parts, entities: all.len() };
            tx.apply(|mesh| identity.store(mesh))?;
            tx.commit().map(|()| requests)
        })
    }

    /// Completes a part that this draft has written, given what each other part has asked of it.
    pub fn finish_part(&self, part: usize, requests: &Mail) -> Result<()> {
        let store = self.staged.options.clone().write(true).open(self.staged.path_of(part))?;
        let mut tx = store.transaction()?;
        let owned = labels::read(&tx)?.into_iter().filter(|label| label.owner as usize == part);
        let handles: HashMap<u64, u64> = owned.map(|it| (it.id, it.entity.to_bits())).collect();
        for (other, ids) in requests {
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
    pub fn complete(
        mut self,
        mut write: impl FnMut(&mut Self, usize) -> Result<Mail>,
    ) -> Result<Partition> {
        // Under this process's own name, the folder is known for a leftover once that has died.
        let folder = Temporary::folder(&self.target).doing("make the folder");
        let folder = folder.map_err(|error| error.in_file(&self.target))?;
        self.staged.folder = folder.path().to_owned();

        let mut received = vec![Mail::new(); self.staged.part_count()];
        for part in 0..received.len() {
            for (owner, ids) in write(&mut self, part)? {
                received[owner].insert(part, ids);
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
