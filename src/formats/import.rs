//! Makes a store from a mesh file.

use std::path::Path;
use std::sync::Arc;

use super::builder::Builder;
use super::detect::detect;
use super::input::Input;
use super::report::Observer;
use super::spool::Scratch;
use super::{Format, Progress, Report};
use crate::error::{Error, ErrorKind, Result};
use crate::mesh::OpenOptions;
use crate::storage::same_file;

/// The memory for values that a file gives in scattered order. All else streams to the store.
const EDIT_BYTES: usize = 96 << 20;

/// Choices for [`import`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportOptions {
    format: Option<Format>,
    overwrite: bool,
    unlimited: bool,
    open: OpenOptions,
    observer: Observer,
}

impl ImportOptions {
    /// Detects the format, keeps an existing store and reports no progress.
    pub fn new() -> Self {
        Self::default()
    }

    /// Reads the file as this format, whatever its content and name suggest.
    #[must_use]
    pub fn format(mut self, format: impl Into<Option<Format>>) -> Self {
        self.format = format.into();
        self
    }

    /// Replaces an existing store, once the new one is complete.
    #[must_use]
    pub fn overwrite(mut self, overwrite: bool) -> Self {
        self.overwrite = overwrite;
        self
    }

    /// With `false`, a small file may unpack to any size. The limit, which is there by default,
    /// keeps a hostile file from filling the disk.
    #[must_use]
    pub fn unpack_limit(mut self, limited: bool) -> Self {
        self.unlimited = !limited;
        self
    }

    /// Makes the store with these options, but for those on overwriting and on memory.
    #[must_use]
    pub fn open_options(mut self, options: &OpenOptions) -> Self {
        self.open = options.clone();
        self
    }

    /// Calls `callback` now and then, from any thread.
    #[must_use]
    pub fn progress(mut self, callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.observer = Observer(Some(Arc::new(callback)));
        self
    }
}

/// Reads the mesh file `input` into a new store at `store`.
///
/// The store is durable when this returns, and a failure leaves none behind. The file is mapped,
/// so nothing may change it meanwhile. Temporary files go to the store's folder.
///
/// ```
/// use meshstore::formats::{ImportOptions, import};
/// # let folder = tempfile::tempdir().unwrap();
/// # let (input, store) = (folder.path().join("tri.obj"), folder.path().join("tri.mstore"));
/// # std::fs::write(&input, "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n").unwrap();
///
/// for warning in import(&input, &store, &ImportOptions::new())?.warnings {
///     eprintln!("warning: {warning}");
/// }
/// let mesh = meshstore::Store::open(&store)?.snapshot()?;
/// assert_eq!(mesh.cells()?.len(), 1);
/// # Ok::<(), meshstore::Error>(())
/// ```
pub fn import(
    input: impl AsRef<Path>,
    store: impl AsRef<Path>,
    options: &ImportOptions,
) -> Result<Report> {
    let (path, store) = (input.as_ref(), store.as_ref());
    let mut scratch = Scratch::beside(store).no_mmap(options.open.settings.no_mmap);
    scratch.unlimited = options.unlimited;
    let input = Input::open(path, &scratch)?;
    if input.bytes().is_empty() {
        return Err(Error::malformed("the file is empty").in_file(path));
    }
    if same_file(path, store) {
        return Err(Error::invalid("the store would replace the mesh file").in_file(store));
    }
    let format = options.format.map_or_else(|| detect(&input), Ok);
    let format = format.map_err(|error| error.in_file(path))?;
    let Some(read) = format.row().read else {
        let message = format!("{format} files are written but not read");
        return Err(Error::new(ErrorKind::Unsupported, message).in_file(path));
    };
    let open = options.open.clone().overwrite(options.overwrite).memory_bound(EDIT_BYTES);
    open.build(store, |store| {
        let mut builder = Builder::new(store, scratch, options.observer.clone());
        let warnings = read(&input, &mut builder).and_then(|()| builder.finish());
        Ok(warnings.map_err(|error| error.in_file(path))?.into_report(format))
    })
}
