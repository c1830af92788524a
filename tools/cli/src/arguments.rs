//! Arguments that several commands share.

use std::path::{Path, PathBuf};

use clap::Args;
use meshstore::archive::is_archive;
use meshstore::partition::Partition;
use meshstore::{
    Checkpoint, Mesh, OpenOptions, Range, Result, Selection, Slice, Snapshot, Transaction,
};

use crate::output;

/// The state that a command reads.
#[derive(Args)]
pub struct State {
    /// The store
    pub store: PathBuf,
    /// Read this checkpoint instead of the newest commit
    #[arg(long, value_name = "CHECKPOINT")]
    pub at: Option<String>,
}

impl State {
    /// The partition, if the path is a folder and no archive.
    pub fn partition(&self, options: &OpenOptions) -> Result<Option<Partition>> {
        let open = || open_partition(&self.store, self.at.as_deref(), options);
        (self.store.is_dir() && !is_archive(&self.store)).then(open).transpose()
    }

    pub fn open(&self, options: &OpenOptions) -> Result<Snapshot> {
        let store = options.open(&self.store)?;
        let mesh =
            self.at.as_ref().map_or_else(|| store.snapshot(), |name| store.snapshot_at(name))?;
        warn_if_lossy(&mesh, self.at.as_deref());
        Ok(mesh)
    }
}

/// The checkpoint that a mesh is, if that is lossy. `at` is its name, if it was opened by one.
pub fn lossy_checkpoint(mesh: &Mesh, at: Option<&str>) -> Option<Checkpoint> {
    let named =
        at.map_or_else(|| mesh.checkpoints().last(), |name| mesh.checkpoints().get(name).map(Some));
    named.ok()?.filter(|it| it.commit_id() == mesh.commit_id() && it.is_lossy())
}

pub fn warn_if_lossy(mesh: &Mesh, at: Option<&str>) {
    if let Some(checkpoint) = lossy_checkpoint(mesh, at) {
        let lossiness = output::lossiness(&checkpoint).unwrap_or_default();
        output::warn(format!("checkpoint {:?} is {lossiness}", checkpoint.name()));
    }
}

/// A partition at a checkpoint, or else at its newest.
pub fn open_partition(folder: &Path, at: Option<&str>, options: &OpenOptions) -> Result<Partition> {
    let newest = Partition::open(folder, options)?;
    match at {
        Some(name) => newest.at(name),
        None => Ok(newest),
    }
}

/// Some of a run's fields and checkpoints.
#[derive(Args)]
pub struct Choice {
    /// Take only these fields; none, if no name follows [default: all]
    #[arg(long, value_name = "NAMES", value_delimiter = ',', num_args = 0..=1)]
    fields: Option<Vec<String>>,
    /// Take only these checkpoints, by position, as in Python: 10:50, ::5, or -3: for the last three
    #[arg(long, value_name = "SLICE", allow_hyphen_values = true)]
    checkpoints: Option<Slice>,
}

impl Choice {
    pub fn selection(&self) -> Selection {
        let sliced = Selection::new().checkpoints(self.checkpoints);
        self.fields.iter().fold(sliced, Selection::fields)
    }
}

/// The store that a command changes.
#[derive(Args)]
pub struct Target {
    /// The store
    pub store: PathBuf,
}

impl Target {
    /// Commits what `edit` does, unless it fails.
    pub fn edit<T, E: From<meshstore::Error>>(
        &self,
        options: &OpenOptions,
        edit: impl FnOnce(&mut Transaction) -> Result<T, E>,
    ) -> Result<T, E> {
        let store = options.clone().write(true).open(&self.store)?;
        let mut tx = store.transaction()?;
        let value = edit(&mut tx)?;
        tx.commit()?;
        store.close()?;
        Ok(value)
    }
}

/// What `--group` selects, or without it all cells.
pub fn group_or_cells(mesh: &Mesh, group: Option<&str>) -> Result<Range> {
    let Some(name) = group else { return mesh.cells() };
    let selection = mesh.sets().selected(mesh.sets().group(name)?)?;
    if !selection.runs().iter().any(|run| run.entity_type().is_element()) {
        crate::output::warn(format_args!("the group {name:?} selects no elements"));
    }
    Ok(selection)
}
