//! Snapshots: one commit, pinned for as long as any clone lives.

use std::ops::Deref;
use std::path::Path;
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use super::Mesh;
use crate::archive::Archive;
use crate::error::{Error, Result};
use crate::storage::{Catalog, Source};

/// Where a store's commits are read from.
pub(super) enum Origin {
    File(Source),
    Archive(Archive),
}

impl Origin {
    pub fn path(&self) -> &Path {
        match self {
            Self::File(source) => source.path(),
            Self::Archive(archive) => archive.path(),
        }
    }

    fn head(&self, known: Option<&Catalog>) -> Result<Option<Catalog>> {
        match self {
            Self::File(source) => source.head(known),
            Self::Archive(archive) => archive.head(known),
        }
    }

    /// A state that lists every checkpoint, and needs no other to be intact.
    pub fn checkpoints(&self) -> Result<Catalog> {
        match self {
            Self::File(source) => source.last_fold(),
            Self::Archive(archive) => archive.checkpoints(),
        }
    }
}

/// The reading half of a store, which its snapshots share.
pub(super) struct Reader {
    pub source: Origin,
    /// Saves reading the log again. Weak, so that an idle store pins nothing.
    latest: Mutex<Weak<Mesh>>,
}

impl Reader {
    pub fn new(source: Origin) -> Self {
        Self { source, latest: Mutex::default() }
    }

    pub fn head(self: &Arc<Self>) -> Result<Snapshot> {
        let known = self.latest.lock().upgrade();
        let mesh = match self.source.head(known.as_ref().map(|mesh| &mesh.catalog))? {
            Some(catalog) => Arc::new(Mesh::load(catalog)?),
            None => known.ok_or_else(|| Error::damaged("the store has no commit"))?,
        };
        *self.latest.lock() = Arc::downgrade(&mesh);
        Ok(Snapshot { mesh, reader: self.clone() })
    }

    pub fn checkpoint(self: &Arc<Self>, listing: &Catalog, name: &str) -> Result<Snapshot> {
        let catalog =
            listing.at_checkpoint(name).map_err(|error| error.in_file(self.source.path()))?;
        Ok(Snapshot { mesh: Arc::new(Mesh::load(catalog)?), reader: self.clone() })
    }
}

/// One commit of a store, which never changes. Dereferences to [`Mesh`].
///
/// It is cheap to clone, can be shared between threads, and outlives its [`Store`](super::Store).
/// The writer does not reuse the space that it sees, so drop or refresh it when done.
///
/// ```
/// # use meshstore::{EntityType::Vertex, Store};
/// # let folder = tempfile::tempdir().unwrap();
/// # let store = Store::create(folder.path().join("points.mstore"))?;
/// let mut mesh = store.snapshot()?;
/// let mut tx = store.transaction()?;
/// tx.add_vertex([0.0; 3])?;
/// tx.commit()?;
///
/// assert_eq!(mesh.count(Vertex), 0);
/// assert!(mesh.refresh()?);
/// assert_eq!(mesh.count(Vertex), 1);
/// # Ok::<(), meshstore::Error>(())
/// ```
#[derive(Clone)]
pub struct Snapshot {
    mesh: Arc<Mesh>,
    reader: Arc<Reader>,
}

impl Snapshot {
    /// Commits are found by looking, at intervals that grow up to this.
    const LONGEST_PAUSE: Duration = Duration::from_millis(20);

    /// The state at a checkpoint that this snapshot lists, even if it has since been deleted.
    pub fn at(&self, checkpoint: &str) -> Result<Self> {
        self.reader.checkpoint(&self.mesh.catalog, checkpoint)
    }

    /// Moves to the newest commit, and says whether that is another one.
    pub fn refresh(&mut self) -> Result<bool> {
        let before = self.commit_id();
        *self = self.reader.head()?;
        Ok(self.commit_id() != before)
    }

    /// Moves to the newest commit once there is another, or says that `timeout` passed first.
    pub fn wait_for_commit(&mut self, timeout: Duration) -> Result<bool> {
        let (start, mut pause) = (Instant::now(), Duration::from_micros(100));
        while !self.refresh()? {
            let Some(left) = timeout.checked_sub(start.elapsed()) else { return Ok(false) };
            std::thread::sleep(pause.min(left));
            pause = Self::LONGEST_PAUSE.min(pause * 2);
        }
        Ok(true)
    }
}

impl Deref for Snapshot {
    type Target = Mesh;

    #[inline]
    fn deref(&self) -> &Mesh {
        &self.mesh
    }
}

impl std::fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Snapshot").field(&*self.mesh).finish()
    }
}
