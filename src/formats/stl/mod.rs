//! STL, text and binary. Corners become one vertex when their coordinates are equal.

mod write;

pub(super) use write::write;

use std::collections::hash_map::Entry;

use foldhash::HashMap;
use zerocopy::FromBytes;
use zerocopy::little_endian::{F32, U16};

use super::builder::Builder;
use super::input::{Cursor, Endian, Input, decode_name};
use crate::error::Result;
use crate::handle::{EntityType, Handle, Run};
use crate::topology::measure::{Point, dot, vector_area};

const HEADER_BYTES: usize = 80;

/// A triangle in a binary file.
#[derive(FromBytes, zerocopy::IntoBytes, zerocopy::Immutable)]
#[repr(C)]
struct Facet {
    normal: [F32; 3],
    corners: [[F32; 3]; 3],
    attribute: U16,
}

pub(super) fn read(input: &Input, builder: &mut Builder) -> Result<()> {
    let mut soup = Soup { builder, vertices: HashMap::default(), flipped: 0 };
    // The free header of a binary file may start with "solid" too, but a NUL soon follows.
    match input.bytes().iter().take(512).any(|&byte| byte == 0) {
        true => soup.read_binary(input.cursor())?,
        false => soup.read_text(input.cursor())?,
    }
    if let flipped @ 1.. = soup.flipped {
        builder.warn(format!("dropped {flipped} normals that oppose their facet's corner order"));
    }
    Ok(())
}

struct Soup<'a> {
    builder: &'a mut Builder,
    vertices: HashMap<[u64; 3], u32>,
    /// How many facets give a normal that says more than their corners do.
    flipped: u64,
}

impl Soup<'_> {
    fn add(&mut self, normal: Point, corners: [Point; 3]) -> Result<Handle> {
        let mut nodes = [0; 3];
        for (node, corner) in nodes.iter_mut().zip(corners) {
            // Adding zero turns -0.0, which mirroring makes, into 0.0.
            *node = match self.vertices.entry(corner.map(|value| (value + 0.0).to_bits())) {
                Entry::Occupied(known) => *known.get(),
                Entry::Vacant(new) => *new.insert(self.builder.add_vertex(corner)?),
            };
        }
        self.flipped += u64::from(dot(vector_area(&corners), normal) < 0.0);
        self.builder.add_element(EntityType::Tri, &nodes)
    }

    fn read_binary(&mut self, mut file: Cursor) -> Result<()> {
        if memchr::memmem::find(file.take(HEADER_BYTES, 1, "the header")?, b"COLOR=").is_some() {
            self.builder.warn("dropped the colour in the header");
        }
        let mut count = file.binary::<u32>(Endian::Little, "the number of facets")? as usize;
        // A writer that streams never returns to fill in the count.
        if count == 0 && file.rest().len().is_multiple_of(size_of::<Facet>()) {
            count = file.rest().len() / size_of::<Facet>();
        }
        let start = file.position();
        let bytes = file.take(count, size_of::<Facet>(), &format!("{count} facets"))?;
        let facets = || {
            let records = bytes.chunks_exact(size_of::<Facet>());
            records.filter_map(|record| Facet::read_from_bytes(record).ok())
        };
        let attribute = match facets().any(|facet| facet.attribute != 0) {
            true => Some(self.builder.field::<u16>("attribute", 1)?),
            false => None,
        };
        let widen = |point: [F32; 3]| point.map(|value| f64::from(value.get()));
        for (number, facet) in facets().enumerate() {
            let offset = (start + number * size_of::<Facet>()) as u64;
            let added = self.add(widen(facet.normal), facet.corners.map(widen));
            let triangle = added.map_err(|error| error.at_offset(offset))?;
            if let Some(tag) = attribute {
                self.builder.put(tag, triangle, &[facet.attribute.get()])?;
            }
            if number % (1 << 16) == 0 {
                self.builder.progress(number, count);
            }
        }
        if let extra @ 1.. = file.rest().len() {
            self.builder.warn(format!("dropped {extra} bytes after the last of {count} facets"));
        }
        Ok(())
    }

    fn read_text(&mut self, mut text: Cursor) -> Result<()> {
        let length = text.rest().len();
        loop {
            text.keyword("solid")?;
            let name = decode_name(text.rest_of_line());
            let mut solid: Option<Run> = None;
            while !(text.eat("endsolid") || text.eat("end") && text.eat("solid")) {
                if text.eat("color") {
                    text.rest_of_line();
                    self.builder.warn("dropped the colours of solids");
                    continue;
                }
                let triangle = self.text_facet(&mut text)?;
                let grown =
                    solid.map_or(triangle.into(), |run| Run::new(run.first(), run.len() + 1));
                if solid.insert(grown).len().is_multiple_of(1 << 14) {
                    self.builder.progress(text.position(), length);
                }
            }
            text.rest_of_line();
            if let (Some(triangles), false) = (solid, name.is_empty()) {
                let group = self.builder.group(&name);
                self.builder.add_members(group, triangles);
            }
            if text.at_end() {
                return Ok(());
            }
            // What holds no further facet is a note, such as the mark that DOS ends a file with.
            let has_facets =
                text.rest().windows(6).any(|word| word.eq_ignore_ascii_case(b"vertex"));
            if !has_facets && !{ text }.eat("solid") {
                self.builder.warn_at(&text, "dropped the text after the last solid");
                return Ok(());
            }
        }
    }

    fn text_facet(&mut self, text: &mut Cursor) -> Result<Handle> {
        if !text.eat("facet") {
            text.skip_space();
            return Err(text.expected("facet or endsolid"));
        }
        let mut normal = [0.0; 3];
        if text.eat("normal") {
            // Degenerate facets have normals such as `-1.#IND`, and no normal is needed.
            let parse = super::input::Number::parse;
            normal = normal.map(|_| text.word().and_then(parse).unwrap_or(0.0));
        }
        text.keyword("outer")?;
        text.keyword("loop")?;
        let mut corners = [[0.0; 3]; 3];
        for corner in &mut corners {
            text.keyword("vertex")?;
            for value in corner {
                *value = text.number("a coordinate")?;
            }
        }
        let triangle = self.add(normal, corners).map_err(|e| e.at_line(text.line_number()))?;
        text.keyword("endloop")?;
        text.keyword("endfacet")?;
        Ok(triangle)
    }
}
