//! The header of a PLY file, which declares its tables.

use crate::error::Result;
use crate::formats::input::{Cursor, Endian, decode_name, quoted};
use crate::mesh::ValueType;

pub(super) struct Header<'a> {
    /// `None` for text.
    pub(super) endian: Option<Endian>,
    pub(super) tables: Vec<Table<'a>>,
    /// The first line that says something of the object, and is no plain comment.
    pub(super) note: Option<Cursor<'a>>,
}

/// What PLY calls an element: `count` rows of the same properties.
pub(super) struct Table<'a> {
    pub(super) name: String,
    pub(super) count: u64,
    pub(super) place: Cursor<'a>,
    pub(super) properties: Vec<Property>,
}

pub(super) struct Property {
    pub(super) name: String,
    pub(super) kind: ValueType,
    /// The type of the length, if this is a list.
    pub(super) length: Option<ValueType>,
}

impl Table<'_> {
    /// The place of the first list or scalar that has one of these names.
    pub(super) fn find(&self, names: &[&str], list: bool) -> Option<usize> {
        self.properties.iter().position(|property| {
            property.length.is_some() == list
                && names.iter().any(|name| property.name.eq_ignore_ascii_case(name))
        })
    }
}

/// Reads the header, and leaves `text` at the first byte of data.
pub(super) fn read<'a>(text: &mut Cursor<'a>) -> Result<Header<'a>> {
    text.keyword("ply")?;
    let (mut format, mut tables, mut note) = (None, Vec::<Table>::new(), None);
    loop {
        let Some(mut line) = text.line() else { return Err(text.expected("end_header")) };
        if line.eat("end_header") {
            let endian = format.ok_or_else(|| line.error("the header has no format line"))?;
            return Ok(Header { endian, tables, note });
        } else if line.eat("format") {
            let known = [
                ("ascii", None),
                ("binary_little_endian", Some(Endian::Little)),
                ("binary_big_endian", Some(Endian::Big)),
            ];
            let found = known.into_iter().find(|(name, _)| line.eat(name));
            format = Some(found.ok_or_else(|| line.expected("ascii or a binary format"))?.1);
        } else if line.eat("element") {
            let name = decode_name(line.word().unwrap_or_default()).to_lowercase();
            let count = line.number("the number of rows")?;
            tables.push(Table { name, count, place: line, properties: Vec::new() });
        } else if line.eat("property") {
            let length = if line.eat("list") { Some(kind(&mut line)?) } else { None };
            let kind = kind(&mut line)?;
            let name = decode_name(line.rest().trim_ascii()).into_owned();
            let table = tables.last_mut().ok_or_else(|| line.expected("an element line"))?;
            table.properties.push(Property { name, kind, length });
        } else if !line.rest().first().is_some_and(u8::is_ascii_alphabetic)
            || ["element", "property"].iter().any(|word| line.rest().starts_with(word.as_bytes()))
        {
            return Err(line.expected("a header line or end_header"));
        } else if !line.eat("comment") || line.eat("TextureFile") {
            note = note.or(Some(line));
        }
    }
}

fn kind(line: &mut Cursor) -> Result<ValueType> {
    let word = line.word().unwrap_or_default();
    Ok(match &word.to_ascii_lowercase()[..] {
        b"char" | b"int8" => ValueType::I8,
        b"uchar" | b"uint8" => ValueType::U8,
        b"short" | b"int16" => ValueType::I16,
        b"ushort" | b"uint16" => ValueType::U16,
        b"int" | b"int32" => ValueType::I32,
        b"uint" | b"uint32" => ValueType::U32,
        b"int64" => ValueType::I64,
        b"uint64" => ValueType::U64,
        b"float" | b"float32" => ValueType::F32,
        b"double" | b"float64" => ValueType::F64,
        _ => return Err(line.error(format!("{} is not a property type", quoted(word)))),
    })
}
