//! Writes a store's mesh to a file.

use std::path::Path;
use std::sync::Arc;

use super::output::Output;
use super::report::Observer;
use super::view::View;
use super::{Format, Progress, Report, vtk};
use crate::capacity::expect_disk;
use crate::error::{Doing, Error, ErrorKind, Result};
use crate::mesh::{Selection, Snapshot, Store};
use crate::partition::Partition;
use crate::storage::{Temporary, same_file};

/// Choices for [`export`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExportOptions {
    format: Option<Format>,
    overwrite: bool,
    pub(super) checkpoint: Option<String>,
    pub(super) group: Option<String>,
    pub(super) compress: bool,
    pub(super) binary: bool,
    pub(super) old_prisms: bool,
    /// Whether `old_prisms` is set for the VTK that will read, so that no warning is due.
    pub(super) knows_vtk: bool,
    pub(super) selection: Selection,
    pub(super) observer: Observer,
}

impl ExportOptions {
    /// The whole mesh at the newest commit, in the format that the file's extension names.
    pub fn new() -> Self {
        Self::default()
    }

    /// Writes this format, whatever the file is called.
    #[must_use]
    pub fn format(mut self, format: impl Into<Option<Format>>) -> Self {
        self.format = format.into();
        self
    }

    /// Replaces an existing file, once the new one is complete.
    #[must_use]
    pub fn overwrite(mut self, overwrite: bool) -> Self {
        self.overwrite = overwrite;
        self
    }

    /// Writes the state at a checkpoint.
    #[must_use]
    pub fn at<'a>(mut self, checkpoint: impl Into<Option<&'a str>>) -> Self {
        self.checkpoint = checkpoint.into().map(str::to_owned);
        self
    }

    /// Writes only the members of a group, and the vertices that they use.
    #[must_use]
    pub fn group<'a>(mut self, name: impl Into<Option<&'a str>>) -> Self {
        self.group = name.into().map(str::to_owned);
        self
    }

    /// Writes only some fields, and only some checkpoints. A format that holds one state needs a
    /// slice of one.
    #[must_use]
    pub fn select(mut self, selection: Selection) -> Self {
        self.selection = selection;
        self
    }

    /// Compresses the arrays of VTU and VTKHDF files. Any format is packed whole if its name ends in `.gz`.
    #[must_use]
    pub fn compress(mut self, compress: bool) -> Self {
        self.compress = compress;
        self
    }

    /// Writes MSH in binary instead of text.
    #[must_use]
    pub fn binary(mut self, binary: bool) -> Self {
        self.binary = binary;
        self
    }

    /// Writes prisms as VTK before 9.7 defines them, which is the mirror image of today's order.
    /// Each version takes the other's for inside out.
    #[must_use]
    pub fn old_prisms(mut self, old: bool) -> Self {
        self.old_prisms = old;
        self
    }

    /// Calls `callback` now and then, from any thread.
    #[must_use]
    pub fn progress(mut self, callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.observer = Observer(Some(Arc::new(callback)));
        self
    }
}

/// Whether a format is written with a step for each checkpoint.
fn is_series(format: Format) -> bool {
    matches!(format, Format::Pvd | Format::Xdmf | Format::VtkHdf | Format::Exodus)
}

impl ExportOptions {
    /// The state that is written, or that lists the checkpoints of a series.
    fn state(&self, store: &Store, is_series: bool) -> Result<Snapshot> {
        let Self { checkpoint, selection, .. } = self;
        if checkpoint.is_some() && selection.slice.is_some() {
            return Err(Error::invalid(
                "give a checkpoint or a slice of the checkpoints, not both",
            ));
        }
        let mut mesh =
            checkpoint.as_ref().map_or_else(|| store.snapshot(), |name| store.snapshot_at(name))?;
        let mut steps = Vec::new();
        if selection.slice.is_some()
            || is_series && checkpoint.is_none() && selection.fields.is_some()
        {
            steps = selection.checkpoints_of(&mesh)?;
        }
        match &steps[..] {
            [only] if !is_series => mesh = mesh.at(only.name())?,
            [_, ..] if !is_series => {
                let error = Error::invalid(format!(
                    "the format holds one state, and the slice has {}",
                    steps.len()
                ));
                return Err(error
                    .with_remedy("choose one checkpoint, or write vtkhdf, pvd, xdmf or exodus"));
            }
            _ => {}
        }
        let states = steps.iter().rev().map(|step| mesh.at(step.name())).filter(|_| is_series);
        let own = (steps.is_empty() || !is_series).then(|| Ok(mesh.clone()));
        selection.expect_fields(states.chain(own)).map(|()| mesh)
    }
}

/// Writes a mesh to the file `output`, which gets that name only when it is complete.
///
/// An XDMF file points into the store, so writing one opens that for writing, and protects the
/// checkpoints that it shows.
///
/// ```
/// use meshstore::formats::{ExportOptions, export};
/// # let folder = tempfile::tempdir().unwrap();
/// # let store = meshstore::Store::create(folder.path().join("part.mstore"))?;
/// # let path = folder.path().join("part.msh");
///
/// for warning in export(&store, &path, &ExportOptions::new())?.warnings {
///     eprintln!("warning: {warning}");
/// }
/// assert!(std::fs::read(&path).unwrap().starts_with(b"$MeshFormat"));
/// # Ok::<(), meshstore::Error>(())
/// ```
pub fn export(store: &Store, output: impl AsRef<Path>, options: &ExportOptions) -> Result<Report> {
    let path = output.as_ref();
    let format = options.format.or_else(|| Format::from_path(path));
    let Some((format, write)) = format.and_then(|format| Some((format, format.row().write?)))
    else {
        let written = Format::ALL.iter().filter(|format| format.row().write.is_some());
        let names: Vec<&str> = written.map(|format| format.name()).collect();
        let cause = match format {
            Some(Format::Pvtu) => "pvtu files are written from a partition's folder".to_owned(),
            Some(format) => format!("{format} files are read but not written"),
            None => "the extension names no format".to_owned(),
        };
        let error = Error::new(ErrorKind::Unsupported, cause).in_file(path);
        return Err(error.with_remedy(format!("choose one of {}", names.join(", "))));
    };
    if same_file(path, store.path()) {
        return Err(Error::invalid("the export would replace the store").in_file(path));
    }
    let mut out = Output::new(path, options.overwrite)?;
    let mesh =
        options.state(store, is_series(format)).map_err(|error| error.in_file(store.path()))?;
    let view = View::new(store, mesh, options).map_err(|error| error.in_file(store.path()))?;
    if format != Format::Stl {
        expect_disk("this export", path, view.least_bytes())
            .map_err(|error| error.in_file(path))?;
    }
    view.notes.iter().for_each(|note| out.warn(note));
    if let [(name, _), ..] = &view.mesh.arrays().list()?[..] {
        out.warn(format!("the format has no place for arrays, such as {name:?}"));
    }
    let warnings = write(&view, &mut out).and_then(|()| out.publish()).map_err(|error| {
        let of_store = error.kind() == ErrorKind::Damaged;
        error.in_file(if of_store { store.path() } else { path })
    })?;
    Ok(warnings.into_report(format))
}

/// Writes a partition as `.pvtu`, with one `.vtu` beside it for each part and no ghost cells. For any
/// other format it is first merged into a scratch store beside the output: for a series, with all its
/// checkpoints.
pub fn export_partition(
    partition: &Partition,
    output: impl AsRef<Path>,
    options: &ExportOptions,
) -> Result<Report> {
    let path = output.as_ref();
    if partition.has_file(path) {
        return Err(Error::invalid("the export would replace a part").in_file(path));
    }
    let named = options.checkpoint.as_deref().map(|name| partition.at(name)).transpose()?;
    let partition = named.as_ref().unwrap_or(partition);
    let format = options.format.or_else(|| Format::from_path(path));
    if format == Some(Format::Xdmf) {
        let error = Error::new(ErrorKind::Unsupported, "an xdmf file points into one store");
        return Err(error
            .in_file(path)
            .with_remedy("merge the parts first, or export pvd or pvtu"));
    }
    if format != Some(Format::Pvtu) {
        let scratch = Temporary::folder(path).doing("make a scratch folder");
        let scratch = scratch.map_err(|error| error.in_file(path))?;
        let (whole, stores) = (scratch.path().join("whole"), crate::OpenOptions::new());
        match named.is_none()
            && (format.is_some_and(is_series) || options.selection.slice.is_some())
        {
            true => partition.merge_all(&whole, &stores)?,
            false => partition.merge(&whole, &stores)?,
        }
        return export(&Store::open(whole)?, path, &options.clone().at(None));
    }
    let mut out = Output::new(path, options.overwrite)?;
    let written =
        vtk::pieces::write_pvtu(partition, options, &mut out).and_then(|()| out.publish());
    Ok(written.map_err(|error| error.in_file(path))?.into_report(Format::Pvtu))
}
