//! Finding the checkpoints that an archive lacks, and publishing them in batches.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::bound::Bound;
use super::packer::Packer;
use super::plan::Plans;
use super::reader::Reader;
use super::records::PACK_SIZE;
use super::report::{Gap, Report};
use super::root::{Listed, Root};
use crate::error::{Error, ErrorKind, Result};
use crate::mesh::Mesh;
use crate::storage::{Catalog, Checkpoint, Provenance, Settings};

/// While more wait, checkpoints are published this often. It bounds the work that a kill loses.
const PATIENCE: Duration = Duration::from_secs(2);

impl Root {
    /// Refuses a store that does not continue what the archive has.
    pub fn expect_run(&self, store: &Catalog) -> Result<()> {
        let ours = Provenance::decode(&self.provenance)?;
        let mut is_ours = self.recent.is_empty() || Provenance::of(store)?.continues(&ours);
        // Checkpoints that a writer made without a provenance are known only by their commit ids.
        for Listed { checkpoint, .. } in self.recent.iter().filter(|_| ours.made == 0) {
            let same_name = store.find_checkpoint(checkpoint.name())?;
            is_ours |= same_name.is_some_and(|it| it.commit_id() == checkpoint.commit_id());
        }
        if is_ours {
            return Ok(());
        }
        let cause = format!("the archive is of another run than {}", store.path().display());
        Err(Error::new(ErrorKind::AlreadyExists, cause)
            .with_remedy("choose another destination, or go on from a copy out of this archive"))
    }

    /// Whether the archive has come as far as a checkpoint of its run, so that it will not be sent.
    pub fn has_passed(&self, store: &Catalog, checkpoint: &Checkpoint) -> Result<bool> {
        Ok(checkpoint.generation() <= self.generation
            && Provenance::of(&store.at_checkpoint(checkpoint.name())?)?.made
                <= Provenance::decode(&self.provenance)?.made)
    }
}

/// How closely checkpoints are kept.
#[derive(Clone, Debug, Default)]
pub(super) struct Fidelity {
    pub bounds: BTreeMap<String, Bound>,
    pub exact_every: Option<u64>,
}

/// An archive that is being written. After an error it is of no more use.
pub(super) struct Sender {
    reader: Arc<Reader>,
    /// The newest root, with the checkpoints that have been packed since.
    root: Root,
    /// The number of the last root that it read or published, and the states sent by then.
    published: (u64, u64),
    /// Made on first use.
    packer: Option<Packer>,
    /// What those add to the report once they are published.
    unpublished: Report,
}

impl Sender {
    pub fn open(destination: &Path, settings: &Settings) -> Result<Self> {
        let reader = Reader::connect(destination, settings)?;
        let root = Root::for_writing(&reader.records)
            .map_err(|error| error.in_file(&reader.records.path))?;
        let published = (root.number, root.sent);
        Ok(Self { reader, root, published, packer: None, unpublished: Report::default() })
    }

    /// Sends what `store` lists and the archive lacks, for as long as `progress` says to go on.
    pub fn send(
        &mut self,
        store: &Catalog,
        fidelity: &Fidelity,
        report: &mut Report,
        progress: &mut dyn FnMut(&Report) -> bool,
    ) -> Result<()> {
        self.root.expect_run(store)?;
        let lacking =
            store.checkpoints_since(|checkpoint| self.root.has_passed(store, checkpoint))?;
        report.pending = lacking.len();
        let mut since = Instant::now();
        for group in lacking.chunk_by(|a, b| a.commit_id() == b.commit_id()) {
            if !progress(report) {
                break;
            }
            let blame =
                |error: Error| error.within(format_args!("checkpoint {:?}", group[0].name()));
            self.pack(store, group, fidelity).map_err(blame)?;
            report.pending -= group.len();
            if self.unpublished.total.packed >= PACK_SIZE as u64 / 2 || since.elapsed() >= PATIENCE
            {
                self.publish(report)?;
                since = Instant::now();
            }
        }
        self.publish(report)
    }

    /// Packs the state of one commit, and lists its checkpoints.
    fn pack(&mut self, store: &Catalog, group: &[Checkpoint], fidelity: &Fidelity) -> Result<()> {
        let (records, mesh) =
            (&self.reader.records, Mesh::load(store.at_checkpoint(group[0].name())?)?);
        let is_exact =
            fidelity.exact_every.is_some_and(|every| self.root.sent.is_multiple_of(every));
        let plans =
            Plans::of(&mesh, if is_exact { const { &BTreeMap::new() } } else { &fidelity.bounds })?;
        let before = records.appended();
        let pack = |known: Option<Packer>, last| {
            let mut packer = known.map_or_else(|| Packer::new(&self.reader, last), Ok)?;
            packer.pack(&mesh, &plans).map(|packed| (packer, packed))
        };
        let (packer, (manifest, sizes)) =
            match pack(self.packer.take(), self.root.recent.last().map(|it| it.manifest)) {
                // Damage to earlier checkpoints must not keep later ones from being saved.
                Err(error)
                    if error.kind() == ErrorKind::Damaged && error.path() != Some(store.path()) =>
                {
                    self.unpublished
                        .damage
                        .push(format!("{error}; {:?} was sent whole", group[0].name()));
                    pack(None, None)?
                }
                packed => packed?,
            };
        self.packer = Some(packer);
        let mut added = records.appended() - before;

        let report = &mut self.unpublished;
        report.total.packed += added;
        for (name, sizes) in sizes {
            report.total.raw = report.total.raw.saturating_add(sizes.raw);
            name.into_iter().for_each(|name| report.fields.entry(name).or_default().add(sizes));
        }
        let (provenance, known) =
            (Provenance::of(&mesh.catalog)?, Provenance::decode(&self.root.provenance)?);
        let count = provenance.made.saturating_sub(known.made).saturating_sub(group.len() as u64);
        report.missed.extend((count > 0).then(|| Gap { count, before: group[0].name().into() }));
        for checkpoint in group {
            let checkpoint = checkpoint.clone().with_error_bounds(&plans.bounds);
            report.sent.push(checkpoint.name().into());
            self.root
                .add(records, Listed { checkpoint, manifest, added: std::mem::take(&mut added) })?;
        }
        self.root.sent += 1;
        self.root.generation = self.root.generation.max(mesh.generation());
        self.root.provenance = provenance.encode();
        Ok(())
    }

    fn publish(&mut self, report: &mut Report) -> Result<()> {
        if !self.unpublished.sent.is_empty() {
            self.root.publish(&self.reader.records)?;
            self.published = (self.root.number, self.root.sent);
            report.absorb(std::mem::take(&mut self.unpublished));
        }
        Ok(())
    }

    /// Whether others have only thinned the archive meanwhile, so that sending can start afresh.
    pub fn was_only_thinned(&self) -> bool {
        Root::newest(&self.reader.records)
            .is_ok_and(|newest| newest.number > self.published.0 && newest.sent == self.published.1)
    }

    pub fn path(&self) -> &Path {
        &self.reader.records.path
    }
}
