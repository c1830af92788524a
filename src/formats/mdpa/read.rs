//! Reads the blocks of an `.mdpa` file.

use std::collections::BTreeMap;

use super::store::{Model, Part};
use super::text::Words;
use super::{SECTIONS, Section, data, names};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::builder::{Builder, IdMap};
use crate::formats::input::Input;
use crate::formats::spool::Spool;
use crate::handle::{EntityType, Handle};
use crate::model::{CellType, Class, Table, Values};

/// Bounds the stack, far above what anyone nests.
const MAX_DEPTH: usize = 64;

pub(super) struct Reader<'a> {
    pub(super) words: Words<'a>,
    pub(super) builder: &'a mut Builder,
    pub(super) model: Model,
    /// By the name of the variable.
    pub(super) data: BTreeMap<String, data::Blocks<'a>>,
    nodes: IdMap,
    cells: BTreeMap<Class, IdMap>,
    /// To tell a node that is repeated from one that is redefined.
    points: Spool<[f64; 3]>,
    /// The classes of which a block was dropped, each with the reason.
    dropped: BTreeMap<Class, Error>,
}

pub(in crate::formats) fn read(input: &Input, builder: &mut Builder) -> Result<()> {
    let (words, points) = (Words(input.cursor()), builder.scratch().spool());
    let (model, data, nodes, cells, dropped) = Default::default();
    let mut reader = Reader { words, builder, model, data, nodes, cells, points, dropped };
    let mut root = Part::default();
    // A file of nothing but comments is refused too.
    loop {
        reader.builder.progress(reader.words.0.position(), input.bytes().len());
        reader.block(&mut root).map_err(|error| reader.words.blame(error))?;
        if reader.words.peek().is_none() {
            break;
        }
    }
    if let Some((_, error)) =
        reader.dropped.first_entry().filter(|_| reader.cells.is_empty()).map(|it| it.remove_entry())
    {
        return Err(error);
    }
    reader.keep_data()?;
    let model = Model { root, ..reader.model };
    builder.then(move |tx, placement| model.store(tx, placement));
    Ok(())
}

fn section(name: &str, title: impl Fn(&Section) -> &'static str) -> Option<Section> {
    SECTIONS.into_iter().find(|section| title(section).eq_ignore_ascii_case(name))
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
        match (
            block.to_ascii_lowercase().as_str(),
            section(&block, |s| s.block),
            section(&block, |s| s.data),
        ) {
            ("nodes", ..) => self.nodes(),
            (_, Some(section), _) => self.cells(section),
            (_, _, Some(section)) => self.scan_data(section),
            ("modelpartdata", ..) => self.values(&block, &mut root.values, None),
            ("table", ..) => {
                let id = self.words.number("the id of the table")?;
                let table = self.table()?;
                if self.model.tables.insert(id, table).is_some() {
                    self.builder
                        .warn(format!("the table {id} is defined twice, and the last is kept"));
                }
                Ok(())
            }
            ("properties", ..) => {
                let id = self.words.number("the id of the properties")?;
                let mut properties = self.model.properties.remove(&id).unwrap_or_default();
                self.values(&block, &mut properties.values, Some(&mut properties.tables))?;
                self.model.properties.insert(id, properties);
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
            let Some(first) = self.nodes.insert(id, vertex)? else {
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
        self.nodes.index_vertices();
        Ok(())
    }

    /// Takes an id, and finds what has it. `None` if that may have been dropped.
    pub(super) fn entity(&mut self, class: Class) -> Result<Option<Handle>> {
        let id = self.words.number("an id")?;
        let missing = || Error::malformed(format!("the {class} {id} is not defined"));
        let ids = if class == Class::Node { Some(&self.nodes) } else { self.cells.get(&class) };
        match ids.and_then(|ids| ids.get(id)) {
            None if !self.dropped.contains_key(&class) => Err(missing()),
            found => Ok(found),
        }
    }

    fn cells(&mut self, Section { class, block, .. }: Section) -> Result<()> {
        let name = self.words.name("a type name")?;
        if self.words.ends(block)? {
            return Ok(());
        }
        let leading = if class == Class::Geometry { 1 } else { 2 };
        let width =
            names::stated_width(&name).unwrap_or(self.words.left_on_line().saturating_sub(leading));
        let Some(shape) = names::shape(class, &name, width) else {
            let message = format!("the shape of {name:?} with {width} nodes is unknown");
            self.builder.warn(format!("dropped a block: {message}"));
            let error = self.words.blame(Error::new(ErrorKind::Unsupported, message));
            self.dropped.entry(class).or_insert(error);
            return self.words.skip_block(block).map(drop);
        };
        let (order, mut nodes) = (names::order(shape, width), vec![0; width]);
        let ids = self.cells.entry(class).or_default();
        let typed = self.model.types.entry(CellType::new(class, name)).or_default();
        while !self.words.ends(block)? {
            let id = self.words.number("an id")?;
            let properties = (class != Class::Geometry)
                .then(|| self.words.number("the id of the properties"))
                .transpose()?;
            for node in &mut nodes {
                let id = self.words.number("the id of a node")?;
                let missing = || Error::malformed(format!("the node {id} is not defined"));
                *node = self.nodes.vertex(id).ok_or_else(missing)?;
            }
            order.to_canonical(&mut nodes);
            let cell = match shape {
                EntityType::Vertex => {
                    let point = self.builder.add_set(false);
                    self.builder.add_members(point, Handle::vertex(nodes[0].into()));
                    point
                }
                _ => self.builder.add_element(shape, &nodes)?,
            };
            if ids.insert(id, cell)?.is_some() {
                return Err(Error::malformed(format!("the {class} {id} is defined twice")));
            }
            self.builder.set_ids_from(cell, id)?;
            typed.push(cell);
            if let Some(id) = properties {
                self.model.properties.entry(id).or_default().cells.push(cell);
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
                let name = self.words.name("a variable")?;
                let value = self.words.value()?;
                if values.iter().any(|(other, earlier)| other == name && *earlier != value) {
                    self.builder
                        .warn(format!("{name:?} is given several values, and the last is kept"));
                }
                values.remove(&name);
                values.insert(&name, value)?;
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
        let [argument, result] = [self.words.name("a variable")?, self.words.name("a variable")?];
        let mut rows = Vec::new();
        while !self.words.ends("Table")? {
            rows.push([self.words.number("a number")?, self.words.number("a number")?]);
        }
        Table::new(&argument, &result, rows)
    }

    /// Takes the id of a table or of properties, and lists it in a part.
    fn share(&mut self, part: &mut Part, is_table: bool) -> Result<()> {
        let id = self.words.number("an id")?;
        if !is_table {
            self.model.properties.entry(id).or_default();
            part.properties.push(id);
        } else if self.model.tables.contains_key(&id) {
            part.tables.push(id);
        } else {
            return Err(Error::malformed(format!("the table {id} is not defined")));
        }
        Ok(())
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
        if name.contains('.') {
            self.builder.warn(format!("a dot would nest the part {name:?}, so it becomes _"));
        }
        let part = parent.children.entry(name.replace('.', "_")).or_default();
        while !self.words.ends(block)? {
            let inner = self.begin()?;
            let lower = inner.to_ascii_lowercase();
            let kind = lower.strip_prefix(&block.to_ascii_lowercase()).unwrap_or("unknown");
            match (kind, section(kind, |section| section.block)) {
                (_, Some(Section { class, .. })) => {
                    let members = part.members.entry(class).or_default();
                    while !self.words.ends(&inner)? {
                        self.entity(class)?.into_iter().for_each(|member| members.push(member));
                    }
                }
                ("", _) => self.part(&inner, part, depth + 1)?,
                ("data", _) => self.values(&inner, &mut part.values, None)?,
                ("tables" | "properties", _) => {
                    while !self.words.ends(&inner)? {
                        self.share(part, kind == "tables")?;
                    }
                }
                _ => self.skip(&inner)?,
            }
        }
        Ok(())
    }
}
