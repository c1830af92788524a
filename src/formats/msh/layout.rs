//! How a file spells its numbers, so that one parser serves text and binary.

use crate::error::{Error, ErrorKind, Result};
use crate::formats::input::parallel::PIECE_BYTES;
use crate::formats::input::{Cursor, Endian, Number};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Version {
    V1,
    V2,
    V40,
    V41,
}

/// What `$MeshFormat` says.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub(super) version: Version,
    /// `None` for text.
    pub(super) binary: Option<Endian>,
    /// The bytes of a binary count.
    size_bytes: usize,
}

impl Layout {
    /// The layout of a file that has no `$MeshFormat`.
    pub(super) const FIRST: Self = Self { version: Version::V1, binary: None, size_bytes: 8 };

    pub(super) fn read(cursor: &mut Cursor) -> Result<Self> {
        let version = match cursor.number::<f64>("the format's version")? {
            1.4..3.0 => Version::V2,
            4.0 => Version::V40,
            4.1 => Version::V41,
            other => {
                let message = format!("MSH version {other} is not supported");
                let error = Error::new(ErrorKind::Unsupported, message);
                return Err(error.at_line(cursor.line_number()).with_remedy("save as 4.1 or 2.2"));
            }
        };
        let file_type: u8 = cursor.number_on_line("0 for text or 1 for binary")?;
        let size_bytes = cursor.number_on_line("the data size")?;
        if file_type == 0 {
            return Ok(Self { version, binary: None, size_bytes });
        }
        if size_bytes != 8 && (size_bytes, version) != (4, Version::V41) {
            return Err(cursor.error(format!("the data size cannot be {size_bytes}")));
        }
        cursor.end_line()?;
        let endian = match cursor.take(1, 4, "the byte-order mark")? {
            [1, 0, 0, 0] => Endian::Little,
            [0, 0, 0, 1] => Endian::Big,
            _ => return Err(cursor.binary_error("a binary file must have the integer 1 here")),
        };
        Ok(Self { version, binary: Some(endian), size_bytes })
    }

    /// Gives an error the place of the cursor.
    #[cold]
    pub(super) fn place(self, cursor: &Cursor, error: Error) -> Error {
        match self.binary {
            Some(_) => error.at_offset(cursor.position() as u64),
            None => error.at_line(cursor.line_number()),
        }
    }

    #[cold]
    pub(super) fn error(self, cursor: &Cursor, message: impl Into<String>) -> Error {
        self.place(cursor, Error::malformed(message))
    }

    /// Reads a number of a header, which in text may be on a later line.
    pub(super) fn number<T: Number>(self, cursor: &mut Cursor, what: &str) -> Result<T> {
        self.start_record(cursor);
        self.field(cursor, what)
    }

    /// Reads a `size_t`.
    pub(super) fn size(self, cursor: &mut Cursor, what: &str) -> Result<u64> {
        match (self.binary, self.size_bytes) {
            (Some(_), 4) => self.number::<u32>(cursor, what).map(u64::from),
            _ => self.number(cursor, what),
        }
    }

    /// Reads the number of `things`, which must fit in the rest of the file.
    pub(super) fn count(self, cursor: &mut Cursor, things: &str) -> Result<usize> {
        let count = self.size(cursor, "a count")?;
        cursor.bounded(count, things, 2).map_err(|error| self.place(cursor, error))
    }

    /// Reads a count that is text in any file, and the end of its line.
    pub(super) fn text_count(cursor: &mut Cursor, things: &str) -> Result<usize> {
        let count = cursor.count(things, 2)?;
        cursor.end_line().map(|()| count)
    }

    #[inline(always)]
    pub(super) fn start_record(self, cursor: &mut Cursor) {
        if self.binary.is_none() {
            cursor.skip_space();
        }
    }

    /// Reads a number of a record, which in text is one line.
    #[inline(always)]
    pub(super) fn field<T: Number>(self, cursor: &mut Cursor, what: &str) -> Result<T> {
        match self.binary {
            None => cursor.number_on_line(what),
            Some(endian) => cursor.binary(endian, what),
        }
    }

    #[inline(always)]
    pub(super) fn end_record(self, cursor: &mut Cursor) -> Result<()> {
        if self.binary.is_none() { cursor.end_line() } else { Ok(()) }
    }

    /// The bytes of a binary node or element id in `$Nodes` and `$Elements`.
    #[inline(always)]
    pub(super) fn id_bytes(self) -> usize {
        if self.version == Version::V41 { self.size_bytes } else { 4 }
    }

    #[inline(always)]
    pub(super) fn id(self, cursor: &mut Cursor, what: &str) -> Result<i64> {
        match self.binary {
            Some(endian) if self.id_bytes() == 4 => {
                cursor.binary::<u32>(endian, what).map(i64::from)
            }
            _ => self.field(cursor, what),
        }
    }

    /// Takes one job's worth of up to `most` records, and says how many that is. A binary record
    /// has `bytes` bytes.
    pub(super) fn cut<'a>(
        self,
        cursor: &mut Cursor<'a>,
        most: usize,
        bytes: usize,
    ) -> (Cursor<'a>, usize) {
        if self.binary.is_none() {
            return cursor.cut_lines(most);
        }
        let count = most.min(PIECE_BYTES.div_ceil(bytes));
        (cursor.split_off(count * bytes), count)
    }
}
