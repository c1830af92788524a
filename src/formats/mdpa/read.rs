//! Reads the blocks of an `.mdpa` file.

use std::collections::BTreeMap;

use super::text::Words;
use super::{Class, Part, Properties, Table, Values, names};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::builder::{Builder, IdMap};
use crate::formats::input::Input;
use crate::formats::spool::Spool;
use crate::handle::{EntityType, Handle, Run};

/// Bounds the stack, far above what anyone nests.
const MAX_DEPTH: usize = 64;

pub(super) struct Reader<'a> {
    pub(super) words: Words<'a>,
    pub(super) builder: &'a mut Builder,
    /// By [`Class`]. A one-node element stands for its vertex.
    ids: [IdMap; 4],
    /// To tell a node that is repeated from one that is redefined.
    points: Spool<[f64; 3]>,
    properties: BTreeMap<i64, Properties>,
    tables: BTreeMap<i64, Table>,
}

pub(in crate::formats) fn read(input: &Input, builder: &mut Builder) -> Result<()> {
    let (words, points) = (Words(input.cursor()), builder.scratch().spool());
    let (ids, properties, tables) = Default::default();
    let mut reader = Reader { words, builder, ids, points, properties, tables };
    let mut root = Part::default();
    while reader.words.peek().is_some() {
        reader.builder.progress(reader.words.0.position(), input.bytes().len());
        reader.block(&mut root).map_err(|error| reader.words.blame(error))?;
    }
    for part in &root.children {
        group(reader.builder, part, &part.name);
    }
    Ok(())
}

fn group(builder: &mut Builder, part: &Part, path: &str) -> Handle {
    let set = builder.group(path);
    let mut members = part.members.concat();
    for child in &part.children {
        let child = group(builder, child, &format!("{path}.{}", child.name));
        members.extend(builder.members(child));
    }
    members.into_iter().for_each(|run| builder.add_members(set, run));
    set
}

/// The class whose block, or with `word` 1 data block, has this name.
fn class_of(name: &str, word: usize) -> Option<Class> {
    Class::ALL.into_iter().find(|class| class.words()[word].eq_ignore_ascii_case(name))
}

impl Reader<'_> {
    /// Takes the start of a block, and gives its name.
    fn begin(&mut self) -> Result<String> {
        self.words.peek();
        if !self.words.eat("Begin") {
            return Err(self.words.0.expected("Begin"));
        }
        self.words.name("the name of a block")
    }

    fn block(&mut self, root: &mut Part) -> Result<()> {
        let block = self.begin()?;
        match (block.to_ascii_lowercase().as_str(), class_of(&block, 0), class_of(&block, 1)) {
            (_, Some(Class::Node), _) => self.nodes(),
            (_, Some(class), _) => self.cells(class),
            (_, _, Some(class)) => self.data(class),
            ("modelpartdata", ..) => self.values(&block, &mut root.values, None),
            ("table", ..) => {
                let id = self.words.number("the id of the table")?;
                let table = self.table()?;
                self.tables.insert(id, table);
                Ok(())
            }
            ("properties", ..) => {
                let id = self.words.number("the id of the properties")?;
                let mut properties = self.properties.remove(&id).unwrap_or_default();
                self.values(&block, &mut properties.values, Some(&mut properties.tables))?;
                self.properties.insert(id, properties);
                Ok(())
            }
            ("submodelpart" | "mesh", ..) => self.part(&block, root, 0),
            _ => self.skip(&block),
        }
    }

    fn skip(&mut self, block: &str) -> Result<()> {
        if self.words.skip_block(block)? {
            self.builder.warn(format!("{block:.60} blocks are dropped"));
        }
        Ok(())
    }

    fn nodes(&mut self) -> Result<()> {
        while !self.words.ends("Nodes")? {
            let id = self.words.number("the id of a node")?;
            let mut coordinate = || self.words.number::<f64>("a coordinate");
            let point = [coordinate()?, coordinate()?, coordinate()?];
            let vertex = Handle::vertex(self.builder.vertex_count());
            let Some(first) = self.ids[Class::Node as usize].insert(id, vertex)? else {
                self.builder.add_vertex(point)?;
                self.builder.set_ids_from(vertex, id)?;
                self.points.push(point)?;
                continue;
            };
            // The tolerance is Kratos's.
            let earlier = self.points.read()?[first.index() as usize];
            if !(0..3).all(|axis| (earlier[axis] - point[axis]).abs() <= 1000.0 * f64::EPSILON) {
                return Err(Error::malformed(format!(
                    "the node {id} is defined twice, in two places"
                )));
            }
        }
        self.ids[Class::Node as usize].index_vertices();
        Ok(())
    }

    /// Takes an id, and finds what has it.
    pub(super) fn entity(&mut self, class: Class) -> Result<Handle> {
        let id = self.words.number("an id")?;
        let missing = || Error::malformed(format!("the {} {id} is not defined", class.words()[2]));
        self.ids[class as usize].get(id).ok_or_else(missing)
    }

    fn cells(&mut self, class: Class) -> Result<()> {
        let ([block, _, member], name) = (class.words(), self.words.name("a type name")?);
        if self.words.ends(block)? {
            return Ok(());
        }
        let leading = if class == Class::Geometry { 1 } else { 2 };
        let width =
            names::stated_width(&name).unwrap_or(self.words.left_on_line().saturating_sub(leading));
        let Some(shape) = names::shape(class, &name, width) else {
            let message = format!("the shape of {name:?} with {width} nodes is unknown");
            return Err(Error::new(ErrorKind::Unsupported, message));
        };
        let (order, mut nodes) = (names::order(shape, width), vec![0; width]);
        while !self.words.ends(block)? {
            let id = self.words.number("an id")?;
            if class != Class::Geometry {
                let properties = self.words.number("the id of the properties")?;
                self.properties.entry(properties).or_default();
            }
            for node in &mut nodes {
                let id = self.words.number("the id of a node")?;
                let missing = || Error::malformed(format!("the node {id} is not defined"));
                *node = self.ids[Class::Node as usize].vertex(id).ok_or_else(missing)?;
            }
            order.to_canonical(&mut nodes);
            let cell = match shape {
                EntityType::Vertex => Handle::vertex(nodes[0].into()),
                _ => self.builder.add_element(shape, &nodes)?,
            };
            if self.ids[class as usize].insert(id, cell)?.is_some() {
                return Err(Error::malformed(format!("the {member} {id} is defined twice")));
            }
            if shape != EntityType::Vertex {
                self.builder.set_ids_from(cell, id)?;
            }
        }
        Ok(())
    }

    /// Reads pairs of a variable and its value, and any tables among them.
    fn values(
        &mut self,
        block: &str,
        values: &mut Values,
        mut tables: Option<&mut Vec<Table>>,
    ) -> Result<()> {
        while !self.words.ends(block)? {
            if !self.words.eat("Begin") {
                values.insert(self.words.name("a variable")?, self.words.value()?);
                continue;
            }
            match (self.words.name("the name of a block")?, &mut tables) {
                (inner, Some(tables)) if inner.eq_ignore_ascii_case("Table") => {
                    tables.push(self.table()?)
                }
                (inner, _) => self.skip(&inner)?,
            }
        }
        Ok(())
    }

    fn table(&mut self) -> Result<Table> {
        let variables = [self.words.name("a variable")?, self.words.name("a variable")?];
        let mut rows = Vec::new();
        while !self.words.ends("Table")? {
            rows.push([self.words.number("a number")?, self.words.number("a number")?]);
        }
        Ok(Table { variables, rows })
    }

    /// Reads a `SubModelPart`, or its forerunner, a `Mesh`.
    fn part(&mut self, block: &str, parent: &mut Part, depth: usize) -> Result<()> {
        if depth == MAX_DEPTH {
            return Err(Error::limit(format!("model parts nest at most {MAX_DEPTH} deep")));
        }
        let mut name = self.words.name("the name of the part")?;
        if block.eq_ignore_ascii_case("Mesh") {
            name.insert_str(0, "Mesh_");
        }
        let place =
            parent.children.iter().position(|part| part.name == name).unwrap_or_else(|| {
                parent.children.push(Part { name, ..Part::default() });
                parent.children.len() - 1
            });
        let part = &mut parent.children[place];
        while !self.words.ends(block)? {
            let inner = self.begin()?;
            let lower = inner.to_ascii_lowercase();
            let kind = lower.strip_prefix(&block.to_ascii_lowercase()).unwrap_or("unknown");
            match (kind, class_of(kind, 0)) {
                (_, Some(class)) => {
                    self.members(&inner, class, &mut part.members[class as usize])?
                }
                ("", _) => self.part(&inner, part, depth + 1)?,
                ("data", _) => self.values(&inner, &mut part.values, None)?,
                ("tables" | "properties", _) => {
                    let ids =
                        if kind == "tables" { &mut part.tables } else { &mut part.properties };
                    while !self.words.ends(&inner)? {
                        ids.push(self.words.number("an id")?);
                    }
                }
                _ => self.skip(&inner)?,
            }
        }
        Ok(())
    }

    fn members(&mut self, block: &str, class: Class, runs: &mut Vec<Run>) -> Result<()> {
        while !self.words.ends(block)? {
            let entity = self.entity(class)?;
            match runs.last_mut() {
                Some(run) if run.to_bits()[1] == entity.to_bits() => {
                    *run = Run::new(run.first(), run.len() + 1)
                }
                _ => runs.push(entity.into()),
            }
        }
        Ok(())
    }
}
