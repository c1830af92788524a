//! A mesh file as one slice of bytes, and the means to parse it.
//!
//! Whatever people's tools do to a file is undone here, once: gzip, a byte-order mark, UTF-16 and
//! bare carriage returns. Readers see ASCII-compatible bytes whose lines end in `\n`, and take
//! any byte up to a space for white space.

mod binary;
mod cursor;
mod decode;
mod number;
pub(crate) mod parallel;
mod rows;

use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use memmap2::{Mmap, MmapOptions};

pub(crate) use binary::Endian;
pub(crate) use cursor::Cursor;
pub(crate) use decode::{decode_name, quoted};
pub(crate) use number::Number;

use super::spool::{self, Scratch, Spool};
use crate::error::{Doing, Error, Result};
use crate::storage::Temporary;

/// An opened mesh file.
#[derive(Clone)]
pub(crate) struct Input {
    path: PathBuf,
    content: Arc<Content>,
    /// The length of the byte-order mark.
    mark: usize,
    scratch: Scratch,
    copy: Arc<OnceLock<Temporary>>,
}

enum Content {
    Mapped(Mmap),
    Read(Vec<u8>),
    Decoded(Spool<u8>),
}

impl Content {
    fn bytes(&self) -> &[u8] {
        match self {
            Self::Mapped(map) => map,
            Self::Read(bytes) => bytes,
            Self::Decoded(spool) => spool.as_read(),
        }
    }

    fn decoded(scratch: &Scratch, fill: impl FnOnce(&mut Spool<u8>) -> Result<()>) -> Result<Self> {
        let mut spool = scratch.spool();
        fill(&mut spool)?;
        spool.read()?;
        Ok(Self::Decoded(spool))
    }

    fn raw(path: &Path, scratch: &Scratch) -> Result<Self> {
        let file = File::open(path).doing("open the mesh file")?;
        let metadata = file.metadata().doing("open the mesh file")?;
        if metadata.is_dir() {
            return Err(Error::invalid("this is a folder, not a mesh file"));
        }
        Ok(match metadata.is_file() {
            true => match scratch.map(&file, &MmapOptions::new()) {
                Some(map) => Self::Mapped(map),
                None => Self::Read(spool::read_values(&file, 0, metadata.len() as usize)?),
            },
            false => Self::decoded(scratch, |out| drain(&file, out, |_| Ok(())))?,
        })
    }

    fn open(path: &Path, scratch: &Scratch) -> Result<Self> {
        let mut content = Self::raw(path, scratch)?;
        if decode::is_gzip(content.bytes()) {
            let limit = scratch.unpack_limit(content.bytes().len());
            content = Self::decoded(scratch, |out| decode::gunzip(content.bytes(), limit, out))?;
        }
        if let Some(wide) = decode::WideText::detect(content.bytes()) {
            content = Self::decoded(scratch, |out| wide.to_utf8(content.bytes(), out))?;
        }
        if decode::has_bare_returns(content.bytes()) {
            content = Self::decoded(scratch, |out| decode::mend_returns(content.bytes(), out))?;
        }
        Ok(content)
    }
}

/// Copies a stream to a spool, telling `check` the length so far.
fn drain(
    mut from: impl Read,
    to: &mut Spool<u8>,
    check: impl Fn(usize) -> Result<()>,
) -> Result<()> {
    let mut piece = Vec::new();
    while from.by_ref().take(1 << 20).read_to_end(&mut piece).doing("read the mesh file")? > 0 {
        check(to.len() + piece.len())?;
        to.extend(&piece)?;
        piece.clear();
    }
    Ok(())
}

impl Input {
    pub(crate) fn open(path: &Path, scratch: &Scratch) -> Result<Self> {
        let content = Content::open(path, scratch).map_err(|error| error.in_file(path))?;
        let mark = if content.bytes().starts_with("\u{feff}".as_bytes()) { 3 } else { 0 };
        let (path, scratch) = (path.to_owned(), scratch.clone());
        Ok(Self { path, content: content.into(), mark, scratch, copy: Arc::default() })
    }

    /// Opens a file that this one names, relative to this one's folder. The caller names that
    /// file in the errors of parsing it, with `Error::in_file`.
    pub(crate) fn open_relative(&self, name: &str) -> Result<Self> {
        Self::open(&self.locate(name)?, &self.scratch)
    }

    /// The same for a file of bare numbers, whose bytes may look like anything and stay as they are.
    pub(crate) fn open_raw(&self, name: &str) -> Result<Self> {
        let path = self.locate(name)?;
        let content =
            Content::raw(&path, &self.scratch).map_err(|error| error.in_file(&path))?.into();
        Ok(Self { path, content, mark: 0, scratch: self.scratch.clone(), copy: Arc::default() })
    }

    fn locate(&self, name: &str) -> Result<PathBuf> {
        let folder = self.path.parent().unwrap_or(Path::new(""));
        let spellings = [name.to_owned(), name.replace('\\', "/"), format!("{name}.gz")];
        let found = spellings.iter().map(|name| folder.join(name)).find(|path| path.exists());
        let path = found.unwrap_or_else(|| folder.join(name));
        // A pipe or a device could block for ever, or never end.
        if path.exists() && !path.is_file() {
            return Err(Error::malformed(format!("{name:?} is not a regular file")));
        }
        Ok(path)
    }

    /// The path that the user gave.
    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.content.bytes()[self.mark..]
    }

    /// The most that this file's content may unpack to.
    pub(crate) fn unpack_limit(&self) -> usize {
        self.scratch.unpack_limit(self.bytes().len())
    }

    pub(crate) fn cursor(&self) -> Cursor<'_> {
        Cursor::new(self.bytes())
    }

    /// A path at which [`bytes`](Self::bytes) can be read, for libraries that open files
    /// themselves.
    pub(crate) fn plain_path(&self) -> Result<&Path> {
        if matches!(*self.content, Content::Mapped(_) | Content::Read(_)) {
            return Ok(&self.path);
        }
        if let Some(copy) = self.copy.get() {
            return Ok(copy.path());
        }
        let failure = |source| self.scratch.failure(source);
        let name = self.scratch.folder().join(self.path.file_name().unwrap_or("input".as_ref()));
        Temporary::sweep(&name);
        let (copy, mut file) = Temporary::file(&name, 0o600).map_err(failure)?;
        file.write_all(self.bytes()).map_err(failure)?;
        Ok(self.copy.get_or_init(|| copy).path())
    }
}
