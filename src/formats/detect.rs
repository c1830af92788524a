//! Finds a file's format, or says what the file is instead.

use std::cell::OnceCell;

use memchr::memmem;

use super::input::{Cursor, Endian, Input};
use super::{Format, hdf5, unread};
use crate::error::{Error, ErrorKind, Result};

/// How much of a file's start is looked at.
const HEAD_BYTES: usize = 64 << 10;

/// The questions that tell formats apart.
pub(super) struct Probe<'a> {
    input: &'a Input,
    /// Empty for a binary STL file, whose free header may look like anything.
    head: &'a [u8],
    /// `None` if the file cannot be opened as HDF5.
    hdf5_members: OnceCell<Option<Vec<String>>>,
}

impl<'a> Probe<'a> {
    fn new(input: &'a Input) -> Self {
        let bytes = input.bytes();
        let head = &bytes[..bytes.len().min(HEAD_BYTES)];
        let facets = head.get(80..84).map(|count| Endian::Little.unsigned(count));
        let stl = facets.is_some_and(|n| 84 + 50 * n == bytes.len() as u64) && head.contains(&0);
        let container = head.starts_with(hdf5::SIGNATURE) || is_classic_netcdf(head);
        let head = if stl && !container { &[] } else { head };
        Self { input, head, hdf5_members: OnceCell::new() }
    }

    /// The file's first bytes.
    pub(super) fn head(&self) -> &'a [u8] {
        self.head
    }

    pub(super) fn is_binary_stl(&self) -> bool {
        self.head.is_empty()
    }

    pub(super) fn is_named(&self, extension: &str) -> bool {
        super::format::extension(self.input.path()).is_some_and(|own| own == extension)
    }

    pub(super) fn is_classic_netcdf(&self) -> bool {
        is_classic_netcdf(self.head)
    }

    /// Whether the start of the file has this text anywhere.
    pub(super) fn holds(&self, text: &str) -> bool {
        memmem::find(self.head, text.as_bytes()).is_some()
    }

    /// Whether this comes first but for white space, in any letter case.
    pub(super) fn starts(&self, prefix: &str) -> bool {
        let start = self.head.trim_ascii_start().get(..prefix.len());
        start.is_some_and(|start| start.eq_ignore_ascii_case(prefix.as_bytes()))
    }

    /// The first line that is no comment.
    pub(super) fn first_line(&self) -> Option<Cursor<'a>> {
        let mut text = Cursor::new(self.head);
        let is_comment = |line: &Cursor| matches!(line.rest(), [b'#', ..] | [b'/', b'/', ..]);
        // The title of a legacy VTK file may be any text.
        let found = std::iter::from_fn(|| text.line()).find(|line| !is_comment(line));
        found.filter(|_| !self.starts("# vtk DataFile"))
    }

    /// Whether the first line that is no comment starts with the words of one of these.
    pub(super) fn opens_with(&self, phrases: &[&str]) -> bool {
        let opens = |mut line: Cursor, phrase: &str| phrase.split(' ').all(|word| line.eat(word));
        self.first_line().is_some_and(|line| phrases.iter().any(|phrase| opens(line, phrase)))
    }

    /// Whether this is XML with such an element near its start, in any letter case.
    pub(super) fn has_tag(&self, name: &str) -> bool {
        let is_it = |at: usize| match self.head[at + 1..].split_at_checked(name.len()) {
            Some((found, [next, ..])) => {
                found.eq_ignore_ascii_case(name.as_bytes()) && !next.is_ascii_alphanumeric()
            }
            _ => false,
        };
        self.starts("<") && memchr::memchr_iter(b'<', self.head).any(is_it)
    }

    fn hdf5_members(&self) -> Option<&[String]> {
        let list = || hdf5::File::open(self.input).and_then(|file| file.members("")).ok();
        let is_hdf5 = self.head.starts_with(hdf5::SIGNATURE);
        self.hdf5_members.get_or_init(|| is_hdf5.then(list).flatten()).as_deref()
    }

    /// Whether this is an HDF5 file whose root group has a member of this name.
    pub(super) fn has_hdf5_member(&self, name: &str) -> bool {
        self.hdf5_members().is_some_and(|members| members.iter().any(|member| member == name))
    }
}

fn is_classic_netcdf(head: &[u8]) -> bool {
    matches!(head, [b'C', b'D', b'F', 1 | 2 | 5, ..])
}

/// Goes by the content, and then by the extension. The input must not be empty.
pub(super) fn detect(input: &Input) -> Result<Format> {
    let probe = Probe::new(input);
    if let Some(&format) = Format::ALL.iter().find(|format| (format.row().recognises)(&probe)) {
        return Ok(format);
    }
    unread::refuse_by_content(&probe)?;
    if let Some(format) = Format::from_path(input.path()) {
        return Ok(format);
    }
    if probe.head.starts_with(hdf5::SIGNATURE) {
        let members = hdf5::File::open(input)?.members("")?;
        let some = &members[..members.len().min(6)];
        let message = format!("this HDF5 file has no known layout of a mesh: it holds {some:?}");
        return Err(Error::new(ErrorKind::Unsupported, message)
            .with_remedy("if an .xdmf file describes it, give that one"));
    }
    if probe.has_tag("VTKFile") {
        return Ok(Format::Vtu);
    }
    unread::refuse_by_name(input.path())?;
    Err(Error::new(ErrorKind::Unsupported, "neither content nor name shows a known mesh format")
        .with_remedy("give the format (--format)"))
}
