//! An archive as the list of checkpoints that one root has, which is how a store sees it.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use foldhash::HashMap;

use super::reader::Reader;
use super::remote::is_remote;
use super::root::{Listed, ROOTS, Root, SPARE};
use super::wire::malformed;
use super::workers;
use crate::error::{Error, Result};
use crate::storage::{Catalog, Checkpoint, Settings, States};

/// Whether a path leads to an archive: it is `s3://…`, or a folder that one was sent to.
pub fn is_archive(path: impl AsRef<Path>) -> bool {
    let path = path.as_ref();
    is_remote(path) || path.is_dir() && (path.join(SPARE).exists() || path.join(ROOTS).is_dir())
}

/// An archive that is open for reading.
#[derive(Clone)]
pub(crate) struct Archive(pub(super) Arc<Reader>);

impl Archive {
    /// The archive at `path`, or `None` if that is no archive.
    pub fn find(path: &Path, settings: &Settings) -> Result<Option<Self>> {
        is_archive(path).then(|| Reader::connect(path, settings).map(Self)).transpose()
    }

    pub fn path(&self) -> &Path {
        &self.0.records.path
    }

    pub(super) fn listing(&self) -> Result<Arc<Listing>> {
        Ok(Listing::new(&self.0, Root::newest(&self.0.records)?))
    }

    /// An empty state that lists the checkpoints. It needs none of them to be intact.
    pub fn checkpoints(&self) -> Result<Catalog> {
        self.listing()?.empty_state()
    }

    /// The newest checkpoint, or `None` if that is still `known`.
    pub fn head(&self, known: Option<&Catalog>) -> Result<Option<Catalog>> {
        let listing = self.listing()?;
        if known.and_then(Catalog::states).is_some_and(|known| known.edition() == listing.edition())
        {
            return Ok(None);
        }
        match listing.last() {
            Some(last) => listing.state(last.name()).map(Some),
            None => listing.empty_state().map(Some),
        }
    }
}

/// The checkpoints, oldest first, and the place of each name among them.
type Index = (Vec<Listed>, HashMap<String, usize>);

pub(super) struct Listing {
    pub reader: Arc<Reader>,
    pub root: Root,
    index: OnceLock<Index>,
}

impl Listing {
    pub fn new(reader: &Arc<Reader>, root: Root) -> Arc<Self> {
        Arc::new(Self { reader: reader.clone(), root, index: OnceLock::new() })
    }

    pub fn empty_state(self: Arc<Self>) -> Result<Catalog> {
        self.reader.clone().catalog(Default::default(), (0, 0), Some(self))
    }

    fn index(&self) -> Result<&Index> {
        if let Some(index) = self.index.get() {
            return Ok(index);
        }
        let records = &self.reader.records;
        if foldhash::HashSet::from_iter(&self.root.older).len() < self.root.older.len() {
            return Err(malformed("root").in_file(&records.path));
        }
        let older = workers::map(&self.root.older, |&at| {
            records.load::<Vec<Listed>>(at, "list of checkpoints")
        })?;
        let all = older.into_iter().flatten().chain(self.root.recent.iter().cloned());
        // A name that came round again, as after a rewind, stands for the later checkpoint alone.
        let mut seen = foldhash::HashSet::default();
        let mut all =
            Vec::from_iter(all.rev().filter(|it| seen.insert(it.checkpoint.name().to_owned())));
        all.reverse();
        let places =
            all.iter().enumerate().map(|(at, it)| (it.checkpoint.name().into(), at)).collect();
        Ok(self.index.get_or_init(|| (all, places)))
    }

    pub fn all(&self) -> Result<&[Listed]> {
        Ok(&self.index()?.0)
    }

    fn look_up(&self, name: &str) -> Result<Option<&Listed>> {
        match self.root.recent.iter().rfind(|it| it.checkpoint.name() == name) {
            Some(listed) => Ok(Some(listed)),
            None => self.index().map(|(all, places)| places.get(name).map(|&at| &all[at])),
        }
    }

    pub fn get(&self, name: &str) -> Result<&Listed> {
        match self.look_up(name)? {
            Some(listed) => Ok(listed),
            None => Err(Error::unknown(
                "checkpoint",
                name,
                self.all()?.iter().map(|it| it.checkpoint.name()),
            )),
        }
    }
}

impl States for Listing {
    fn edition(&self) -> u64 {
        self.root.number
    }

    fn list(&self) -> Result<Vec<Checkpoint>> {
        Ok(self.all()?.iter().map(|listed| listed.checkpoint.clone()).collect())
    }

    fn last(&self) -> Option<Checkpoint> {
        self.root.recent.last().map(|listed| listed.checkpoint.clone())
    }

    fn find(&self, name: &str) -> Result<Option<Checkpoint>> {
        Ok(self.look_up(name)?.map(|listed| listed.checkpoint.clone()))
    }

    fn bytes(&self, name: &str) -> Result<u64> {
        Ok(self.get(name)?.added)
    }

    fn state(self: Arc<Self>, name: &str) -> Result<Catalog> {
        let Listed { checkpoint, manifest, .. } = self.get(name)?;
        let blame = |error: Error| error.in_file(&self.reader.records.path);
        let (_, entries) = self.reader.manifest(*manifest).map_err(blame)?;
        let commit = (checkpoint.generation(), checkpoint.commit_id());
        self.reader.catalog(entries, commit, Some(self.clone()))
    }
}
