//! A job's archive: a manifest, and an ordinary archive for each part, under the part's own name.
//!
//! Ranks send in the background, and compare notes only within the job's own calls. So there are two
//! manifests. A checkpoint is *announced* in one as soon as it is made, and enters the other, which
//! readers see, once all ranks are known to have sent it. A restart looks for itself which of those
//! that were announced are whole, and so loses none that had arrived.

use std::collections::{HashSet, VecDeque};
use std::path::Path;

use super::courier::{Courier, Errand, has_part};
use super::share::parts_of;
use super::{Job, Mode};
use crate::archive::objects::{Patience, connect};
use crate::error::{Doing, Error, ErrorKind, Result};
use crate::mesh::OpenOptions;
use crate::partition::folder::{MANIFEST, Partition};
use crate::partition::manifest::{Entry, Manifest};
use crate::partition::ranks::{Ranks, Reduction};

const ANNOUNCED: &str = "announced";

/// What every rank knows of the archive, all alike.
pub(super) struct Archive {
    announced: Partition,
    /// The tokens of those checkpoints that all ranks have sent.
    whole: HashSet<u64>,
    courier: Courier,
    /// For each errand that is under way, the token of its checkpoint if it has one.
    errands: VecDeque<Option<u64>>,
    /// The outcomes of the first of those, here.
    outcomes: VecDeque<Result<bool>>,
}

/// The two manifests of an archive, if it has been started. Rank 0 reads them, and readies the place.
pub(super) fn find(
    ranks: &Ranks,
    archive: &Path,
    mode: Mode,
    options: &OpenOptions,
) -> Result<Option<[Partition; 2]>> {
    let (objects, path) = connect(archive, &options.settings, Patience::Long)?;
    let get = |name| match objects.get(name, 0..1 << 40) {
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(Vec::new()),
        read => read.doing("read the archive"),
    };
    let read = || {
        let texts = [get(ANNOUNCED)?, get(MANIFEST)?];
        let is_empty = objects.list("").doing("list the archive")?.is_empty();
        if !is_empty && (texts[0].is_empty() || matches!(mode, Mode::Create | Mode::Overwrite)) {
            let error = Error::new(ErrorKind::AlreadyExists, "a new run needs an empty archive");
            return Err(error.with_remedy("choose a new folder or prefix"));
        }
        objects.prepare(&[""]).doing("make the archive").map(|()| texts)
    };
    let texts = (ranks.own() == 0).then(read).transpose().map_err(|error| error.in_file(&path))?;
    let [announced, listed] = texts.unwrap_or_default();
    let (announced, listed) = (ranks.broadcast(announced)?, ranks.broadcast(listed)?);
    if announced.is_empty() {
        return Ok(None);
    }
    let announced = Partition::from_manifest(&path, &announced, options)?;
    let listed = match listed.is_empty() {
        true => announced.keeping(|_| false),
        false => Partition::from_manifest(&path, &listed, options)?,
    };
    Ok(Some([announced, listed]))
}

impl Partition {
    /// With just some of the checkpoints.
    fn keeping(&self, wanted: impl Fn(&Entry) -> bool) -> Self {
        let checkpoints =
            self.manifest.checkpoints.iter().filter(|it| wanted(it)).cloned().collect();
        self.listing(self.manifest.with(checkpoints))
    }

    fn tokens(&self) -> HashSet<u64> {
        self.manifest.checkpoints.iter().map(|entry| entry.token).collect()
    }

    /// With one checkpoint, which need not be among its own.
    fn only(&self, entry: &Entry) -> Self {
        self.listing(self.manifest.with(vec![entry.clone()]))
    }

    /// Whether every rank finds its share of the parts.
    fn is_whole(&self, ranks: &Ranks) -> Result<bool> {
        let found = parts_of(ranks, self.part_count()).map(|part| has_part(self, part));
        Ok(!ranks.any(found.collect::<Result<Vec<_>>>()?.contains(&false))?)
    }
}

impl Archive {
    /// Starts on an archive as [`find`] has found it, and gives the folder as the job is to see it.
    pub fn open(
        ranks: &Ranks,
        path: &Path,
        found: Option<[Partition; 2]>,
        mut folder: Partition,
    ) -> Result<(Self, Partition)> {
        let (_, path) = connect(path, &folder.options.settings, Patience::Long)?;
        let mut announced =
            Partition::with(&path, folder.manifest.with(Vec::new()), &folder.options);
        if let Some([hoped, listed]) = found {
            let is_new = folder.expect_checkpoint().is_err();
            if !is_new && hoped.manifest.run != folder.manifest.run {
                let cause =
                    format!("the archive is of another run than {}", folder.folder().display());
                return Err(Error::new(ErrorKind::AlreadyExists, cause).in_file(&path));
            }
            let mut whole = listed.tokens();
            for entry in &hoped.manifest.checkpoints {
                if !whole.contains(&entry.token) && hoped.only(entry).is_whole(ranks)? {
                    whole.insert(entry.token);
                }
            }
            announced = hoped.keeping(|entry| whole.contains(&entry.token));
            let is_behind = is_new || folder.manifest.revision < hoped.manifest.revision;
            let has_any = announced.expect_checkpoint().is_ok();
            if is_new || has_any && (is_behind || !folder.is_whole(ranks)?) {
                folder = fetch(ranks, &announced, &folder)?;
            }
        }
        let (whole, errands, outcomes) = (announced.tokens(), VecDeque::new(), VecDeque::new());
        let mut archive = Self { announced, whole, courier: Courier::start()?, errands, outcomes };
        // No part may arrive before the first manifest, and a destination that fails does so now.
        archive.tell(ranks);
        archive.settle(ranks, true)?;
        archive.announce(ranks, &folder);
        Ok((archive, folder))
    }

    pub fn has(&self, entry: &Entry) -> bool {
        self.whole.contains(&entry.token)
    }

    fn tell(&mut self, ranks: &Ranks) {
        let listed = self.announced.keeping(|entry| self.has(entry));
        let both = [(ANNOUNCED, self.announced.clone()), (MANIFEST, listed)];
        self.courier
            .ask(Errand::Manifests(both.into_iter().filter(|_| ranks.own() == 0).collect()));
        self.errands.push_back(None);
    }

    /// Starts sending those checkpoints of the folder that the archive lacks.
    fn announce(&mut self, ranks: &Ranks, folder: &Partition) {
        let known = self.announced.tokens();
        let new = Vec::from_iter(
            folder.manifest.checkpoints.iter().filter(|it| !known.contains(&it.token)),
        );
        let names: HashSet<&str> = new.iter().map(|entry| &*entry.name).collect();
        let old =
            self.announced.manifest.checkpoints.iter().filter(|it| !names.contains(&*it.name));
        let all = old.chain(new.iter().copied()).cloned().collect();
        self.announced = self.announced.listing(folder.manifest.with(all));
        self.tell(ranks);
        for entry in new {
            let parts = (ranks.own()..entry.layout.sizes.len()).step_by(ranks.count()).collect();
            self.courier.ask(Errand::Parts {
                from: folder.only(entry),
                to: self.announced.only(entry),
                parts,
            });
            self.errands.push_back(Some(entry.token));
        }
    }

    /// Takes in the errands that have ended on all ranks. A checkpoint that has not arrived is
    /// forgotten, so that the next announcement tries it again if the folder still has it.
    fn settle(&mut self, ranks: &Ranks, waits: bool) -> Result<()> {
        let open = self.errands.len() - self.outcomes.len();
        self.outcomes.extend(std::iter::from_fn(|| self.courier.outcome(waits)).take(open));
        let ended = ranks.least("errands", (), [self.outcomes.len() as i64, 0])?[0] as usize;
        let outcomes = Vec::from_iter(self.outcomes.drain(..ended));
        let mut arrived =
            Vec::from_iter(outcomes.iter().map(|it| i64::from(matches!(it, Ok(true)))));
        ranks.reduce(&mut arrived, Reduction::Min)?;
        let mut lost = HashSet::new();
        for (token, arrived) in self.errands.drain(..ended).zip(arrived) {
            if arrived == 1 { &mut self.whole } else { &mut lost }.extend(token);
        }
        if !lost.is_empty() {
            self.announced = self.announced.keeping(|entry| !lost.contains(&entry.token));
        }
        outcomes.into_iter().try_for_each(|outcome| outcome.map(drop))?;
        ranks.barrier()
    }

    /// Follows a change of the folder's manifest, and reports what has failed since the last one.
    pub fn follow(&mut self, ranks: &Ranks, folder: &Partition) -> Result<()> {
        let settled = ranks.together("archive", || self.settle(ranks, false));
        self.announce(ranks, folder);
        settled.map_err(|error| error.within("the folder is up to date, but sending has failed"))
    }

    /// Forgets the checkpoints after one, as the folder has.
    pub fn rewind(&mut self, token: u64) {
        let all = &self.announced.manifest.checkpoints;
        let kept = all.iter().position(|entry| entry.token == token).map_or(all.len(), |at| at + 1);
        self.announced = self.announced.listing(self.announced.manifest.with(all[..kept].to_vec()));
    }

    pub fn flush(&mut self, ranks: &Ranks, folder: &Partition) -> Result<()> {
        ranks.together("archive", || {
            self.announce(ranks, folder);
            self.settle(ranks, true)?;
            self.tell(ranks);
            self.settle(ranks, true)
        })
    }
}

/// Makes the folder hold the archive's current checkpoint, or the last whole one before it.
fn fetch(ranks: &Ranks, archive: &Partition, folder: &Partition) -> Result<Partition> {
    let mut found = None;
    for entry in archive.manifest.checkpoints.iter().take(archive.chosen + 1).rev() {
        if archive.only(entry).is_whole(ranks)? {
            found = Some(entry);
            break;
        }
    }
    if found.is_none() && archive.expect_checkpoint().is_ok() {
        let error = Error::damaged("the archive has no checkpoint with all its parts");
        return Err(error.in_file(archive.folder()));
    }
    let revision = archive.manifest.revision.max(folder.manifest.revision);
    let listing = archive.manifest.with(found.into_iter().cloned().collect());
    let fetched =
        folder.listing(Manifest { revision, current: found.map(|it| it.token), ..listing });
    if let Some(entry) = found {
        super::opening::make_folder(folder.folder(), &folder.options)?;
        let (from, count) = (archive.only(entry), entry.layout.sizes.len());
        let copy = |part| {
            let options = folder.options.clone().overwrite(true);
            options.copy_checkpoint(from.path_of(part), &entry.name, fetched.path_of(part))
        };
        // One rank fetches each part. Others that read some of it do so too if they cannot see that.
        let is_first = |part: &usize| part * ranks.count() >= ranks.own() * count;
        parts_of(ranks, count).filter(is_first).try_for_each(&copy)?;
        ranks.barrier()?;
        let lacking = parts_of(ranks, count).filter(|&part| fetched.snapshot(part).is_err());
        let copied = Vec::from_iter(lacking.map(|part| (part, copy(part))));
        ranks.barrier()?;
        for (part, result) in copied {
            result.or_else(|error| fetched.snapshot(part).map(drop).map_err(|_| error))?;
        }
    }
    ranks.barrier()?;
    (ranks.own() == 0).then(|| fetched.publish()).transpose().map(|_| fetched)
}

impl Job {
    /// Waits until the archive has every checkpoint of the folder, and lists them.
    pub fn flush(&mut self) -> Result<()> {
        self.archive.as_mut().map_or(Ok(()), |archive| archive.flush(&self.ranks, &self.partition))
    }
}
