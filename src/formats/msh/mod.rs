//! Gmsh's MSH format: versions 1, 2, 4.0 and 4.1, as text and binary. Version 4.1 is written.
//!
//! This file walks the sections. The large ones are cut into pieces that all cores parse.

mod blocks;
mod data;
mod elements;
mod entities;
mod groups;
mod kinds;
mod layout;
mod nodes;
mod steps;
mod write;

use memchr::memmem;

use self::layout::Layout;
pub(super) use self::write::write;
use super::builder::{Builder, IdMap};
use super::input::{Cursor, Input, decode_name, quoted};
use crate::error::Result;

struct Reader<'a> {
    builder: &'a mut Builder,
    layout: Layout,
    /// The length of the file, for progress.
    length: usize,
    nodes: IdMap,
    groups: groups::Groups,
    elements: elements::State,
    steps: steps::Steps,
}

pub(super) fn read(input: &Input, builder: &mut Builder) -> Result<()> {
    let mut reader = Reader {
        elements: elements::State::new(builder),
        builder,
        layout: Layout::FIRST,
        length: input.bytes().len(),
        nodes: IdMap::default(),
        groups: groups::Groups::default(),
        steps: steps::Steps::default(),
    };
    let mut cursor = input.cursor();
    let (mut nodes, mut elements): (Option<&[u8]>, Option<&[u8]>) = (None, None);
    while let Some(line) = cursor.line() {
        let Some(name) = line.rest().strip_prefix(b"$").map(decode_name) else {
            // Gmsh passes over text between sections, but a number there means a wrong count.
            if line.rest().first().is_some_and(u8::is_ascii_digit) {
                return Err(line.expected("a section such as $Nodes"));
            }
            reader.builder.warn_at(&line, "dropped text that lies in no section");
            continue;
        };
        let section = name.to_ascii_lowercase();
        let known = match &*section {
            "nodes" | "parametricnodes" | "nod" => &mut nodes,
            "elements" | "elm" => &mut elements,
            _ => &mut None,
        };
        let body = cursor;
        if let Some(repeat) = known.filter(|&text| body.rest().starts_with(text)) {
            // Gmsh writes the mesh again with each view that it appends to a file.
            cursor.advance(repeat.len());
        } else if reader.section(&section, &mut cursor, &line)? {
            reader.end_section(&mut cursor, &name)?;
            *known = Some(&body.rest()[..cursor.position() - body.position()]);
        } else {
            if skip_section(&mut cursor, &name).is_none() {
                let next = memmem::find(body.rest(), b"\n$").ok_or_else(|| {
                    line.error(format!("the section {:?} has no end", format!("${name}")))
                })?;
                cursor = body;
                cursor.advance(next);
                reader.end_section(&mut cursor, &name)?;
            }
            if section != "comments" {
                reader.builder.warn(format!("the section ${name} is dropped"));
            }
        }
    }
    if nodes.is_none() {
        return Err(cursor.error("the file ends without a $Nodes section"));
    }
    if elements.is_none() && reader.groups.expects_elements() {
        return Err(cursor.error("the file ends without an $Elements section"));
    }
    if let Some(error) = reader.elements.refusal() {
        return Err(error);
    }
    if elements.is_none() {
        reader.builder.warn("the file has no $Elements section");
    }
    reader.steps.finish(reader.builder);
    reader.groups.finish(reader.builder)
}

impl Reader<'_> {
    /// Takes the end of a section. As in Gmsh, any end will do, and so will the next section.
    fn end_section(&mut self, cursor: &mut Cursor, name: &str) -> Result<()> {
        let end = format!("$End{name}");
        if cursor.eat(&end) {
            return Ok(());
        }
        cursor.skip_space();
        let found = { *cursor }.word().unwrap_or_default();
        let word = found.to_ascii_lowercase();
        let is_cut_off =
            word.len() == cursor.rest().len() && end.to_lowercase().as_bytes().starts_with(&word);
        if !word.starts_with(b"$") || is_cut_off {
            return Err(cursor.expected(end));
        }
        self.builder.warn_at(cursor, format!("expected {end}, found {}", quoted(found)));
        if word.starts_with(b"$end") {
            cursor.word();
        }
        Ok(())
    }

    /// Reads the body of a section, or says that it is not one that we read.
    fn section(&mut self, name: &str, cursor: &mut Cursor, heading: &Cursor) -> Result<bool> {
        let has_format = self.layout.version > layout::Version::V1;
        match name {
            "meshformat" => self.layout = Layout::read(cursor)?,
            "nodes" | "elements" if !has_format => {
                return Err(heading.error("$MeshFormat must come before this section"));
            }
            "physicalnames" => self.groups.read_names(cursor, self.builder)?,
            "entities" => self.groups.read_entities(cursor, self.layout, false)?,
            "partitionedentities" => {
                self.builder.warn(PARTITIONS_DROPPED);
                self.groups.read_entities(cursor, self.layout, true)?;
            }
            "nodes" | "nod" => self.read_nodes(cursor, false)?,
            "parametricnodes" => self.read_nodes(cursor, true)?,
            "elements" | "elm" => self.read_elements(cursor)?,
            "nodedata" => self.read_view(cursor, data::On::Nodes)?,
            "elementdata" => self.read_view(cursor, data::On::Elements)?,
            "elementnodedata" => self.read_view(cursor, data::On::ElementNodes)?,
            _ => return Ok(false),
        }
        Ok(true)
    }
}

const PARTITIONS_DROPPED: &str = "the assignment of elements to partitions is dropped";

fn skip_section(cursor: &mut Cursor, name: &str) -> Option<()> {
    let (start, end) = (*cursor, format!("$End{name}"));
    memchr::memchr_iter(b'$', start.rest()).find_map(|at| {
        *cursor = start;
        cursor.advance(at);
        let word = cursor.rest().get(..end.len())?;
        cursor.advance(end.len());
        (word.eq_ignore_ascii_case(end.as_bytes()) && cursor.at_line_end()).then_some(())
    })
}

/// Takes the next line as a name, without the quotes around it.
fn name(cursor: &mut Cursor) -> Result<String> {
    let line = cursor.line().ok_or_else(|| cursor.expected("a name"))?;
    let name = match line.rest() {
        [b'"', rest @ ..] => {
            let end = memmem::rfind(rest, b"\"");
            &rest[..end.ok_or_else(|| line.error("the name has no closing quote"))?]
        }
        bare => bare,
    };
    Ok(decode_name(name).into_owned())
}
