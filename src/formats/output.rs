//! Exported files, which appear under their names only when all of them are complete.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, Write};
use std::path::{Path, PathBuf};

use flate2::Compression;
use flate2::write::GzEncoder;

use super::report::Warnings;
use super::spool::Scratch;
use crate::error::{Doing, Error, ErrorKind, Result};
use crate::storage::{Disk, SystemDisk, Temporary, folder_of};

const WRITING: &str = "write the exported file";

/// The files of one export, and its warnings.
pub(crate) struct Output {
    path: PathBuf,
    overwrite: bool,
    /// Each temporary file, and the name that it is to get.
    files: Vec<(Temporary, PathBuf)>,
    warnings: Warnings,
}

impl Output {
    pub(super) fn new(path: &Path, overwrite: bool) -> Result<Self> {
        let (files, warnings) = Default::default();
        let output = Self { path: path.to_owned(), overwrite, files, warnings };
        output.check_free(path)?;
        Temporary::sweep(path);
        Ok(output)
    }

    /// For work that makes no file, but may need spools and give warnings.
    #[cfg(feature = "unstable-bindings")]
    pub(super) fn nowhere() -> Self {
        let (files, warnings) = Default::default();
        Self { path: std::env::temp_dir().join("meshstore"), overwrite: false, files, warnings }
    }

    #[cfg(feature = "unstable-bindings")]
    pub(super) fn into_warnings(self) -> Vec<String> {
        self.warnings.into_report(super::Format::Vtu).warnings
    }

    /// The name that the user asked for.
    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// Where a writer's spools go.
    pub(crate) fn scratch(&self) -> Scratch {
        Scratch::beside(&self.path)
    }

    /// Says in one line what the format cannot hold. Repeats are left out.
    pub(crate) fn warn(&mut self, message: impl AsRef<str>) {
        self.warnings.add(message);
    }

    /// Starts the file that the user asked for.
    pub(crate) fn create(&mut self) -> Result<Sink> {
        self.create_at(&self.path.clone())
    }

    /// Starts a file that goes with the main one.
    pub(crate) fn create_at(&mut self, path: &Path) -> Result<Sink> {
        let file = File::options().write(true).open(self.reserve(path)?).doing(WRITING)?;
        Ok(Sink(BufWriter::with_capacity(256 << 10, file)))
    }

    /// The name of an empty file that is to become `path`, for a library that opens files itself.
    pub(crate) fn reserve(&mut self, path: &Path) -> Result<PathBuf> {
        self.check_free(path)?;
        let temporary = temporary_for(&self.path, path)?;
        let name = temporary.path().to_owned();
        self.files.push((temporary, path.to_owned()));
        Ok(name)
    }

    fn check_free(&self, path: &Path) -> Result<()> {
        let error = match fs::metadata(path) {
            Ok(other) if !other.is_file() => {
                Error::invalid("this exists and is not a regular file")
            }
            Ok(_) if !self.overwrite => Error::new(ErrorKind::AlreadyExists, "the file exists")
                .with_remedy("choose another name, or overwrite it (--force)"),
            _ => return Ok(()),
        };
        Err(error.in_file(path))
    }

    /// Makes the files durable and names them, the main one last, since it refers to the others.
    pub(super) fn publish(mut self) -> Result<Warnings> {
        self.files.sort_by_key(|(_, path)| *path == self.path);
        for (temporary, path) in &mut self.files {
            if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz")) {
                let packed = temporary_for(&self.path, path)?;
                gzip(temporary.path(), packed.path()).doing(WRITING)?;
                *temporary = packed;
            }
            File::open(temporary.path()).and_then(|file| SystemDisk.sync(&file)).doing(WRITING)?;
        }
        for (temporary, path) in self.files {
            let named = SystemDisk.rename(temporary.path(), &path, self.overwrite);
            named.doing("name the file").map_err(|error| error.in_file(&path))?;
        }
        SystemDisk.sync_directory(folder_of(&self.path)).doing(WRITING)?;
        Ok(self.warnings)
    }
}

/// A file that is to become `path`. It is named after the export's `main` file, so that the next
/// attempt at that finds it.
fn temporary_for(main: &Path, path: &Path) -> Result<Temporary> {
    let made = Temporary::file(&path.with_file_name(main.file_name().unwrap_or_default()), 0o666);
    made.map(|(temporary, _)| temporary).doing(WRITING).map_err(|error| error.in_file(path))
}

fn gzip(from: &Path, to: &Path) -> io::Result<()> {
    let mut encoder = GzEncoder::new(File::create(to)?, Compression::fast());
    io::copy(&mut File::open(from)?, &mut encoder)?;
    encoder.finish().map(drop)
}

/// A number that can be written as text, in the fewest digits that read back the same.
pub(crate) trait Printable: Copy {
    fn print(self, sink: &mut Sink) -> Result<()>;
}

macro_rules! printable {
    ($library:ident: $($type:ty),*) => {$(
        impl Printable for $type {
            #[inline]
            fn print(self, sink: &mut Sink) -> Result<()> {
                sink.put($library::Buffer::new().format(self))
            }
        }
    )*};
}

printable!(itoa: u8, i8, u16, i16, u32, i32, u64, i64, usize);
printable!(zmij: f32, f64);

/// A buffered file. `write!` works on it, and it must be [finished](Self::finish).
#[must_use]
pub(crate) struct Sink(BufWriter<File>);

impl Sink {
    #[inline]
    pub(crate) fn put(&mut self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.0.write_all(bytes.as_ref()).doing(WRITING)
    }

    pub(crate) fn write_fmt(&mut self, text: std::fmt::Arguments) -> Result<()> {
        self.0.write_fmt(text).doing(WRITING)
    }

    /// Writes numbers with a space between them.
    #[inline]
    pub(crate) fn numbers<T: Printable>(&mut self, all: impl IntoIterator<Item = T>) -> Result<()> {
        all.into_iter().enumerate().try_for_each(|(n, number)| {
            if n > 0 {
                self.put(" ")?;
            }
            number.print(self)
        })
    }

    /// Writes numbers with a space between them, and ends the line.
    #[inline]
    pub(crate) fn line<T: Printable>(&mut self, all: impl IntoIterator<Item = T>) -> Result<()> {
        self.numbers(all)?;
        self.put("\n")
    }

    /// The number of bytes written so far.
    pub(crate) fn position(&mut self) -> Result<u64> {
        self.0.stream_position().doing(WRITING)
    }

    /// Replaces bytes that were written before, such as a length that was not yet known.
    pub(crate) fn patch(&mut self, position: u64, bytes: &[u8]) -> Result<()> {
        self.0.flush().doing(WRITING)?;
        std::os::unix::fs::FileExt::write_all_at(self.0.get_ref(), bytes, position).doing(WRITING)
    }

    pub(crate) fn finish(mut self) -> Result<()> {
        self.0.flush().doing(WRITING)
    }
}
