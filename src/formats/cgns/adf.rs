//! ADF, the container that CGNS had before HDF5: a tree of nodes that point at each other.
//!
//! A node's header has its name, its label, a table of its children and the pieces of its data.
//! Counts are hexadecimal text. So were pointers and dimensions, until version B made them binary.

use std::ops::Range;

use crate::error::{Error, ErrorKind, Result};
use crate::formats::array::{Array, Encoding, padded_text};
use crate::formats::input::{Endian, Input};
use crate::mesh::ValueType;

/// What follows the first four bytes of a file.
pub(super) const SIGNATURE: &[u8] = b"ADF Database Version ";

const POINTER: usize = 12;
const NAME: usize = 32;
/// The tag and the pointer to its end that a table or a piece of data starts with.
const LEAD: usize = 4 + POINTER;

pub(super) struct File {
    input: Input,
    endian: Endian,
    is_binary: bool,
}

/// What a node's header says.
pub(super) struct Header {
    pub(super) name: String,
    pub(super) label: String,
    pub(super) data_type: String,
}

fn wrong(at: usize, what: &str) -> Error {
    Error::malformed(format!("the file is damaged or cut off: expected {what}"))
        .at_offset(at as u64)
}

impl File {
    pub(super) fn open(input: Input) -> Result<Self> {
        let head = input.bytes().get(..186).ok_or_else(|| wrong(0, "ADF's header"))?;
        let endian = match head[100] {
            b'B' => Endian::Big,
            b'L' => Endian::Little,
            _ => {
                let cause = "the file has the numbers of a Cray, or of an unknown machine";
                return Err(Error::new(ErrorKind::Unsupported, cause).at_offset(100));
            }
        };
        Ok(Self { endian, is_binary: head[25] == b'B', input })
    }

    fn bytes(&self, at: usize, length: usize, what: &str) -> Result<&[u8]> {
        let rest = self.input.bytes().get(at..);
        rest.and_then(|rest| rest.get(..length)).ok_or_else(|| wrong(at, what))
    }

    fn expect(&self, at: usize, tag: &str, what: &str) -> Result<()> {
        let is_it = self.bytes(at, 4, what)?.eq_ignore_ascii_case(tag.as_bytes());
        if is_it { Ok(()) } else { Err(wrong(at, what)) }
    }

    fn hex(&self, at: usize, digits: usize) -> Result<usize> {
        let text = str::from_utf8(self.bytes(at, digits, "a number")?).ok();
        text.and_then(|text| usize::from_str_radix(text, 16).ok())
            .ok_or_else(|| wrong(at, "a number"))
    }

    fn number(&self, at: usize, length: usize) -> Result<usize> {
        match self.is_binary {
            true => Ok(self.endian.unsigned(self.bytes(at, length, "a number")?) as usize),
            false => self.hex(at, length),
        }
    }

    /// A pointer is a block of 4 KiB and an offset. One past the end is cut down to the end.
    fn pointer(&self, at: usize) -> Result<usize> {
        let target =
            self.number(at, 8)?.saturating_mul(4096).saturating_add(self.number(at + 8, 4)?);
        Ok(target.min(self.input.bytes().len()))
    }

    pub(super) fn root(&self) -> Result<usize> {
        self.pointer(134)
    }

    pub(super) fn header(&self, node: usize) -> Result<Header> {
        self.expect(node, "NoDe", "a node")?;
        self.expect(node + 242, "TaiL", "the end of a node")?;
        let text = |at| self.bytes(node + at, NAME, "a node").map(padded_text);
        Ok(Header { name: text(4)?, label: text(36)?, data_type: text(96)?.to_ascii_uppercase() })
    }

    pub(super) fn children(&self, node: usize) -> Result<Vec<usize>> {
        let count = self.hex(node + 68, 8)?;
        if count == 0 {
            return Ok(Vec::new());
        }
        let table = self.pointer(node + 84)?;
        self.expect(table, "SNTb", "a table of nodes")?;
        (0..count).map(|n| self.pointer(table + LEAD + n * (NAME + POINTER) + NAME)).collect()
    }

    /// Where the node's data lies.
    fn pieces(&self, node: usize) -> Result<Vec<Range<usize>>> {
        let (count, first) = (self.hex(node + 226, 4)?, self.pointer(node + 230)?);
        if count > 1 {
            self.expect(first, "DCtb", "a table of data")?;
        }
        let piece = |n: usize| {
            let start =
                if count > 1 { self.pointer(first + LEAD + 2 * POINTER * n)? } else { first };
            self.expect(start, "DaTa", "a node's data")?;
            let end = self.pointer(start + 4)?;
            self.expect(end, "dEnD", "the end of a node's data")?;
            Ok(start + LEAD..end.max(start + LEAD))
        };
        (0..count).map(piece).collect()
    }

    /// The node's values as one list, unless it has none.
    pub(super) fn array(&self, node: usize, name: &str) -> Result<Option<Array<'static>>> {
        use ValueType::*;
        let data_type = self.header(node)?.data_type;
        let kind = match &*data_type {
            "MT" | "" => return Ok(None),
            "C1" | "LK" | "B1" => U8,
            "I4" => I32,
            "U4" => U32,
            "I8" => I64,
            "U8" => U64,
            "R4" => F32,
            "R8" => F64,
            _ => {
                let cause = format!("{name:?} has values of the type {data_type:?}");
                return Err(Error::new(ErrorKind::Unsupported, cause));
            }
        };
        let rank = self.hex(node + 128, 2)?.min(12);
        let mut count = usize::from(rank > 0);
        for axis in 0..rank {
            count = count.saturating_mul(self.number(node + 130 + 8 * axis, 8)?);
        }
        let (pieces, size) = (self.pieces(node)?, kind.size());
        let held = pieces.iter().map(Range::len).sum::<usize>().min(self.input.bytes().len());
        if count > held / size {
            return Err(wrong(node, &format!("{count} values of {name:?}")));
        }
        let input = self.input.clone();
        let fetch = move |starts: &[u64], counts: &[u64]| {
            let (mut skip, wanted) = (starts[0] as usize * size, counts[0] as usize * size);
            let mut bytes = Vec::with_capacity(wanted);
            for piece in &pieces {
                let rest = &input.bytes()[piece.clone()][skip.min(piece.len())..];
                skip = skip.saturating_sub(piece.len());
                bytes.extend_from_slice(&rest[..rest.len().min(wanted - bytes.len())]);
            }
            Ok(bytes)
        };
        let encoding = Encoding { kind, endian: self.endian, width: 1 };
        Ok(Some(Array::new(name, [vec![count as u64], Vec::new()], encoding, fetch)))
    }

    /// The file, which is empty for this one, and the path that the data of a link names.
    pub(super) fn target<'t>(&self, link: &'t str) -> (&'t str, &'t str) {
        let is_early = self.input.bytes()[25..28] < b"A02"[..];
        link.split_once(if is_early { ' ' } else { '>' }).unwrap_or(("", link))
    }
}
