//! An open store, from which snapshots and transactions are taken.

use std::path::Path;
use std::sync::Arc;

use parking_lot::{ArcMutexGuard, Mutex, RawMutex};

use super::snapshot::{Origin, Reader};
use super::{Mesh, OpenOptions, Snapshot, Transaction};
use crate::archive::Archive;
use crate::error::{Error, ErrorKind, Result};
use crate::storage::{Settings, Source};

/// One `.mstore` file, open for reading or as its one writer.
///
/// ```
/// use meshstore::{EntityType, Store};
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("one-tet.mstore");
///
/// let store = Store::create(&path)?;
/// let mut tx = store.transaction()?;
/// tx.add_vertices([&[0., 1., 0., 0.], &[0., 0., 1., 0.], &[0., 0., 0., 1.]])?;
/// tx.add_elements(EntityType::Tet, 4, &[0_u32, 1, 2, 3])?;
/// tx.commit()?;
///
/// let mesh = Store::open(&path)?.snapshot()?;
/// assert_eq!(mesh.coordinates()?[0], [0., 1., 0., 0.]);
/// # Ok::<(), meshstore::Error>(())
/// ```
pub struct Store {
    reader: Arc<Reader>,
    writer: Option<Arc<Mutex<Mesh>>>,
}

pub(super) fn read_only_archive(path: &Path) -> Error {
    Error::new(ErrorKind::ReadOnly, "an archive cannot be changed as a store is")
        .with_remedy("make a store of it with `meshstore copy`")
        .in_file(path)
}

impl Store {
    /// Opens a store for reading. This needs no write permission and never waits for the writer.
    ///
    /// The path may also lead to an [archive](crate::archive), whose newest checkpoint is then the
    /// newest commit.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        OpenOptions::new().open(path)
    }

    /// Opens a store as its one writer, and recovers it if the last writer crashed.
    pub fn open_writable(path: impl AsRef<Path>) -> Result<Self> {
        OpenOptions::new().write(true).open(path)
    }

    /// Makes an empty store and opens it for writing. Fails if the file exists.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        OpenOptions::new().create(path)
    }

    pub(super) fn open_with(path: &Path, write: bool, settings: &Settings) -> Result<Self> {
        if let Some(archive) = Archive::find(path, settings)? {
            if write {
                return Err(read_only_archive(path));
            }
            archive.checkpoints()?;
            return Ok(Self {
                reader: Arc::new(Reader::new(Origin::Archive(archive))),
                writer: None,
            });
        }
        let (source, writer) = match write {
            true => {
                Source::open_writer(path, settings).map(|(source, head)| (source, Some(head)))?
            }
            false => (Source::open(path, settings)?, None),
        };
        let writer = writer.map(Mesh::load).transpose()?.map(|mesh| Arc::new(Mutex::new(mesh)));
        Ok(Self { reader: Arc::new(Reader::new(Origin::File(source))), writer })
    }

    /// Opens the same path as its writer, with the options that this store was opened with.
    pub(crate) fn reopen_writable(&self) -> Result<Self> {
        match &self.reader.source {
            Origin::File(source) => Self::open_with(self.path(), true, source.settings()),
            Origin::Archive(_) => Err(read_only_archive(self.path())),
        }
    }

    /// Another handle to the same reader and writer.
    pub(crate) fn share(&self) -> Self {
        Self { reader: self.reader.clone(), writer: self.writer.clone() }
    }

    /// The store's path, made absolute.
    pub fn path(&self) -> &Path {
        self.reader.source.path()
    }

    /// The newest commit.
    pub fn snapshot(&self) -> Result<Snapshot> {
        self.reader.head()
    }

    /// The state at a checkpoint. It opens as fast as the newest commit, and does not need that to
    /// be intact.
    pub fn snapshot_at(&self, checkpoint: &str) -> Result<Snapshot> {
        self.reader.checkpoint(&self.reader.source.checkpoints()?, checkpoint)
    }

    fn writer(&self) -> Result<ArcMutexGuard<RawMutex, Mesh>> {
        let writer = self.writer.as_ref().ok_or_else(|| {
            Error::new(ErrorKind::ReadOnly, "the store is open for reading only")
                .with_remedy("open it as writable")
        })?;
        writer.try_lock_arc().ok_or_else(|| {
            Error::new(ErrorKind::Busy, "another transaction is open on this store")
                .with_remedy("commit or drop it first")
        })
    }

    /// Starts a transaction. There can be one at a time.
    pub fn transaction(&self) -> Result<Transaction> {
        self.writer().and_then(Transaction::begin).map_err(|error| error.in_file(self.path()))
    }

    /// Closes the store as dropping it does, but reports a failure, that of a background commit
    /// included. Snapshots stay valid.
    pub fn close(self) -> Result<()> {
        if self.writer.is_none() {
            return Ok(());
        }
        self.writer()
            .and_then(|mut mesh| mesh.catalog.close())
            .map_err(|error| error.in_file(self.path()))
    }
}

impl std::fmt::Debug for Store {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Store")
            .field("path", &self.path())
            .field("writable", &self.writer.is_some())
            .finish()
    }
}
