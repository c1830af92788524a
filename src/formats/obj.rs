//! Wavefront OBJ: vertices, faces and lines, with objects, groups and materials as groups.

use super::builder::{Builder, Role, TagId};
use super::input::{Cursor, Input, Number, decode_name, quoted};
use crate::error::Result;
use crate::handle::{EntityType, Handle, Run};

/// The statements of the specification that say nothing of a polygon mesh.
#[rustfmt::skip]
const OTHER_STATEMENTS: &[&str] = &[
    "bevel", "bmat", "bsp", "bzp", "c_interp", "call", "cdc", "cdp", "con", "csh", "cstype",
    "ctech", "curv", "curv2", "d_interp", "deg", "end", "hole", "lod", "maplib", "mg", "mtllib",
    "parm", "res", "s", "scrv", "shadow_obj", "sp", "stech", "step", "surf", "trace_obj", "trim",
    "usemap", "vp",
];

pub(super) fn read(input: &Input, builder: &mut Builder) -> Result<()> {
    let mut text = Statements(input.cursor());
    let mut reader =
        Reader { builder, groups: Default::default(), color: None, furthest: None, faces: 0 };
    let (mut nodes, mut due) = (Vec::new(), 0);
    while let Some(keyword) = text.next_statement() {
        let done = reader.statement(keyword, &mut text, &mut nodes);
        done.map_err(|error| error.at_line(text.0.line_number()))?;
        if text.0.position() >= due {
            reader.builder.progress(text.0.position(), input.bytes().len());
            due += 1 << 20;
        }
    }
    match (reader.furthest, builder.vertex_count()) {
        (_, 0) => Err(text.0.error("the file has no vertices")),
        (Some((node, place)), count) if u64::from(node) >= count => {
            let number = u64::from(node) + 1;
            Err(place.error(format!("there is no vertex {number}: the file has {count}")))
        }
        _ => Ok(()),
    }
}

/// Splits text into statements and their words, minding comments and continued lines.
struct Statements<'a>(Cursor<'a>);

impl<'a> Statements<'a> {
    /// The first word of the next statement. The one before must have been read to its end.
    fn next_statement(&mut self) -> Option<&'a [u8]> {
        while !self.0.at_end() {
            match self.next() {
                Some(keyword) => return Some(keyword),
                None => self.0.rest_of_line(),
            };
        }
        None
    }
}

impl<'a> Iterator for Statements<'a> {
    type Item = &'a [u8];

    /// The next word of this statement.
    fn next(&mut self) -> Option<&'a [u8]> {
        while !self.0.at_line_end() && !self.0.rest().starts_with(b"#") {
            let word = self.0.word()?;
            match word.strip_suffix(b"\\") {
                Some(start) if self.0.at_line_end() => {
                    self.0.advance(1);
                    if !start.is_empty() {
                        return Some(start);
                    }
                }
                _ => return Some(word),
            }
        }
        None
    }
}

/// The part of a word ahead of any texture or normal index, as a number.
fn number<T: Number>(word: &[u8], what: &str, place: &Cursor) -> Result<T> {
    match T::parse_prefix(word) {
        Some((value, used)) if matches!(word.get(used), None | Some(b'/')) => Ok(value),
        _ => Err(place.error(format!("expected {what}, found {}", quoted(word)))),
    }
}

struct Reader<'a, 'b> {
    builder: &'b mut Builder,
    /// What new elements join, as set by the last `o`, `g` and `usemtl`.
    groups: [Vec<Group>; 3],
    color: Option<TagId>,
    /// How many faces there were. Their ids keep the file's order, which their shapes would lose.
    faces: i64,
    /// The greatest vertex named ahead of its definition, and where.
    furthest: Option<(u32, Cursor<'a>)>,
}

/// A group, which gets its set with its first member.
struct Group {
    name: String,
    set: Option<Handle>,
}

impl<'a> Reader<'a, '_> {
    fn statement(
        &mut self,
        keyword: &[u8],
        words: &mut Statements<'a>,
        nodes: &mut Vec<u32>,
    ) -> Result<()> {
        let is = |name: &str| keyword.eq_ignore_ascii_case(name.as_bytes());
        if is("v") {
            self.vertex(words)?;
        } else if is("f") || is("fo") {
            self.nodes(words, 3, nodes)?;
            let face = self.builder.add_face(Role::Cell, nodes)?;
            self.faces += 1;
            self.builder.set_ids_from(face, self.faces)?;
            self.join_groups(face.into());
        } else if is("l") {
            self.nodes(words, 2, nodes)?;
            for ends in nodes.windows(2) {
                let edge = self.builder.add_element(EntityType::Edge, ends)?;
                self.join_groups(edge.into());
            }
        } else if is("p") {
            self.nodes(words, 1, nodes)?;
            self.builder.warn("point elements are kept as their vertices");
            nodes.iter().for_each(|&node| self.join_groups(Handle::vertex(node.into()).into()));
        } else if let Some(which) = ["o", "g", "usemtl"].into_iter().position(is) {
            let mut names: Vec<String> = words.map(|word| decode_name(word).into_owned()).collect();
            if !is("g") && !names.is_empty() {
                let prefix = if is("usemtl") { "material:" } else { "" };
                names = vec![format!("{prefix}{}", names.join(" "))];
            }
            self.groups[which] = names.into_iter().map(|name| Group { name, set: None }).collect();
        } else if is("vt") || is("vn") {
            self.builder.warn("dropped the texture coordinates and normals of face corners");
        } else if let Some(name) = OTHER_STATEMENTS.iter().find(|name| is(name)) {
            self.builder.warn(format!("dropped the {name:?} statements"));
        } else if keyword.first().is_some_and(u8::is_ascii_alphabetic) && keyword.is_ascii() {
            self.builder
                .warn_at(&words.0, format!("dropped the unknown {} statements", quoted(keyword)));
        } else if !words.0.rest().iter().take(64).any(|&byte| byte == 0) {
            self.builder.warn_at(&words.0, "dropped this line and any other that is no statement");
        } else {
            return Err(words.0.error(format!("expected a statement, found {}", quoted(keyword))));
        }
        words.for_each(drop);
        Ok(())
    }

    fn vertex(&mut self, words: &mut Statements) -> Result<()> {
        let (mut values, mut count) = ([0.0; 7], 0);
        while let Some(word) = words.next() {
            let value = number(word, "a coordinate", &words.0)?;
            values.get_mut(count).into_iter().for_each(|slot| *slot = value);
            count += 1;
        }
        let [x, y, z, red, green, blue, _] = values;
        if count < 3 {
            return Err(words.0.expected("a coordinate"));
        }
        let vertex = Handle::vertex(self.builder.add_vertex([x, y, z])?.into());
        if matches!(count, 6 | 7) {
            let tag = self.color.map_or_else(|| self.builder.field::<f64>("color", 3), Ok)?;
            self.builder.put(*self.color.insert(tag), vertex, &[red, green, blue])?;
        }
        if !matches!((count, values[3]), (3 | 6, _) | (4, 1.0)) {
            self.builder.warn("dropped the vertex columns that are neither position nor colour");
        }
        Ok(())
    }

    fn nodes(
        &mut self,
        words: &mut Statements<'a>,
        least: usize,
        out: &mut Vec<u32>,
    ) -> Result<()> {
        out.clear();
        let count = self.builder.vertex_count() as i64;
        while let Some(word) = words.next() {
            let number: i64 = number(word, "a vertex number", &words.0)?;
            let index = if number < 0 { count + number } else { number - 1 };
            let missing = |_| words.0.error(format!("there is no vertex {number}"));
            let node = u32::try_from(index).map_err(missing)?;
            if index >= count && self.furthest.is_none_or(|(furthest, _)| node > furthest) {
                self.furthest = Some((node, words.0));
            }
            out.push(node);
        }
        if out.len() < least { Err(words.0.expected("a vertex number")) } else { Ok(()) }
    }

    fn join_groups(&mut self, entities: Run) {
        for Group { name, set } in self.groups.iter_mut().flatten() {
            let set = *set.get_or_insert_with(|| self.builder.group(name));
            self.builder.add_members(set, entities);
        }
    }
}
