//! Sending a store's checkpoints to an archive.

use std::path::{Path, PathBuf};

use super::bound::Bound;
use super::report::Report;
use super::sender::{Fidelity, Sender};
use crate::error::{Error, Result};
use crate::mesh::{Mesh, OpenOptions};
use crate::storage::{Catalog, Source};

/// Sends the checkpoints of a store that an archive lacks. It only reads the store, so the solver goes on.
///
/// ```
/// use meshstore::archive::{Archiver, Bound};
/// use meshstore::{EntityType::Vertex, Store, TagSpec};
/// # let folder = tempfile::tempdir().unwrap();
/// # let [run, archive] = ["run.mstore", "archive"].map(|name| folder.path().join(name));
///
/// let store = Store::create(&run)?;
/// let mut tx = store.transaction()?;
/// meshstore::generate::hex_box(&mut tx, [8, 8, 8])?;
/// let heat = Vec::from_iter(tx.coordinates()?[0].iter().map(|x| 300.0 + x.sin()));
/// let field = tx.tags_mut().create("T", TagSpec::<f64>::dense(1))?;
/// tx.tags_mut().write(field, Vertex, &heat)?;
/// tx.checkpoints_mut().create("step-1")?;
/// tx.commit()?;
///
/// let report = Archiver::new(&run, &archive).bound("T", Bound::Absolute(0.01)).send()?;
/// assert_eq!(report.sent, ["step-1"]);
///
/// let mesh = Store::open(&archive)?.snapshot_at("step-1")?;
/// let kept: &[f64] = mesh.tags().slice(field, Vertex)?;
/// assert!(kept.iter().zip(&heat).all(|(kept, exact)| (kept - exact).abs() <= 0.01));
/// # Ok::<(), meshstore::Error>(())
/// ```
pub struct Archiver {
    store: PathBuf,
    destination: PathBuf,
    options: OpenOptions,
    fidelity: Fidelity,
    /// Both are opened on first use.
    source: Option<Source>,
    sender: Option<Sender>,
    pub(super) report: Report,
}

impl Archiver {
    /// An archiver that keeps every bit. `destination` is a folder or `s3://bucket/prefix`, and the
    /// archive is made there if need be.
    pub fn new(store: impl AsRef<Path>, destination: impl AsRef<Path>) -> Self {
        Self {
            store: store.as_ref().into(),
            destination: destination.as_ref().into(),
            options: OpenOptions::new(),
            fidelity: Fidelity::default(),
            source: None,
            sender: None,
            report: Report::default(),
        }
    }

    /// Lets each value of a field or array of floats be off by so much.
    #[must_use]
    pub fn bound(mut self, name: impl Into<String>, bound: Bound) -> Self {
        let name = name.into();
        self.report.unused_bounds.insert(name.clone());
        self.fidelity.bounds.insert(name, bound);
        self
    }

    /// Keeps every bit of the archive's first checkpoint and of every `count`-th after it, whatever
    /// the bounds, so that a run can restart from those.
    #[must_use]
    pub fn exact_every(mut self, count: u64) -> Self {
        self.fidelity.exact_every = Some(count);
        self
    }

    /// Opens the store with these options. Their memory bound is the archiver's too.
    #[must_use]
    pub fn options(self, options: &OpenOptions) -> Self {
        Self { options: options.clone(), ..self }
    }

    /// Sends what the archive lacks, and reports all that this archiver has done.
    ///
    /// After an error or a kill, the archive has whole checkpoints only, and the next call goes on
    /// from those.
    pub fn send(&mut self) -> Result<Report> {
        self.send_with_progress(|_| true)
    }

    /// As [`send`](Self::send), with a call of `progress` before each checkpoint. Once that
    /// gives `false`, the rest is left for another time.
    pub fn send_with_progress(
        &mut self,
        mut progress: impl FnMut(&Report) -> bool,
    ) -> Result<Report> {
        let store = self.listing()?;
        self.expect_bounded_names(&store)?;
        self.send_listed(&store, &mut progress)?;
        Ok(self.report.clone())
    }

    /// The store's checkpoints, which stay readable for as long as this lives.
    pub(super) fn listing(&mut self) -> Result<Catalog> {
        let source = match &mut self.source {
            Some(source) => source,
            unopened => {
                for (name, bound) in &self.fidelity.bounds {
                    bound.check().map_err(|error| error.within(format_args!("{name:?}")))?;
                }
                if self.fidelity.exact_every == Some(0) {
                    return Err(Error::invalid("exact checkpoints cannot come every 0"));
                }
                unopened.insert(Source::open(&self.store, &self.options.settings)?)
            }
        };
        source.last_fold()
    }

    /// Refuses a bound for a name that the store has nowhere, before anything is sent without it.
    fn expect_bounded_names(&self, store: &Catalog) -> Result<()> {
        let names_in = |state: Catalog| -> Result<Vec<String>> {
            let mesh = Mesh::load(state)?;
            let tags = mesh.tags().list()?.into_iter().map(|info| info.name().to_owned());
            Ok(tags.chain(mesh.arrays().list()?.into_iter().map(|(name, _)| name.into())).collect())
        };
        'names: for name in &self.report.unused_bounds {
            let newest = names_in(store.duplicate())?;
            if newest.contains(name) || store.last_checkpoint()?.is_none() {
                continue;
            }
            for checkpoint in store.checkpoints()? {
                if names_in(store.at_checkpoint(checkpoint.name())?)?.contains(name) {
                    continue 'names;
                }
            }
            return Err(Error::unknown("field", name, newest).in_file(store.path()));
        }
        Ok(())
    }

    pub(super) fn connect(&mut self) -> Result<Sender> {
        self.sender
            .take()
            .map_or_else(|| Sender::open(&self.destination, &self.options.settings), Ok)
    }

    pub(super) fn send_listed(
        &mut self,
        store: &Catalog,
        progress: &mut dyn FnMut(&Report) -> bool,
    ) -> Result<()> {
        loop {
            let mut sender = self.connect()?;
            match sender.send(store, &self.fidelity, &mut self.report, progress) {
                Err(_) if sender.was_only_thinned() => self.destination = sender.path().into(),
                Err(error) => return Err(error.in_file(sender.path())),
                Ok(()) => {
                    self.sender = Some(sender);
                    return Ok(());
                }
            }
        }
    }
}

impl std::fmt::Debug for Archiver {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Archiver").field("store", &self.store).finish_non_exhaustive()
    }
}
