//! Writes values, tables and properties, and a sub model part for each group.

use std::collections::{BTreeMap, BTreeSet};

use super::text::{Real, spelled};
use super::write::Writer;
use super::{SECTIONS, names};
use crate::error::Result;
use crate::formats::view::{Group, chunks};
use crate::handle::{EntityType, Handle, Range};
use crate::model::{Class, ModelPart, Properties, Table, Values};

/// The parts of the file.
pub(super) struct Tree {
    /// The store's roots.
    pub(super) roots: Vec<ModelPart>,
    /// The root that the file as a whole stands for: the unnamed one, or the only one.
    top: Option<ModelPart>,
    /// The groups that are written inside each part, or with `None` at the top.
    children: BTreeMap<Option<ModelPart>, Vec<(Group, Option<ModelPart>)>>,
    tables: BTreeMap<i64, Table>,
}

impl Writer<'_> {
    pub(super) fn tree(&mut self) -> Result<Tree> {
        let mesh = &*self.view.mesh;
        let roots = ModelPart::roots(mesh)?;
        let top = if let [only] = roots[..] { Some(only) } else { ModelPart::find(mesh, "")? };
        let mut children = BTreeMap::<_, Vec<_>>::new();
        for group in self.view.groups()? {
            let part = ModelPart::find(mesh, &group.name)?;
            let parent = part.map_or(Ok(None), |part| part.parent(mesh))?;
            if part.is_none() || part != top {
                children.entry(parent.filter(|_| parent != top)).or_default().push((group, part));
            }
        }
        let mut tables = BTreeMap::new();
        for root in &roots {
            for (id, table) in root.tables(mesh)? {
                if *tables.entry(id).or_insert_with(|| table.clone()) != table {
                    self.out.warn(format!("of the tables with the id {id}, only one is written"));
                }
            }
            let unused =
                |value: &crate::model::Datum| spelled(value).is_some_and(|text| text == "0");
            if root.buffer_depth(mesh)? > 1
                || !root.info(mesh, 0)?.iter().all(|(_, value)| unused(value))
            {
                self.out.warn("the format has no place for process info or older steps");
            }
        }
        let links = mesh.count(EntityType::Link);
        if links > 0 {
            self.out.warn(format!("the format has no place for links, of which there are {links}"));
        }
        if roots.is_empty() && mesh.count(EntityType::Set) > mesh.sets().groups()?.len() as u64 {
            self.out.warn("the format has no place for sets that have no name");
        }
        Ok(Tree { roots, top, children, tables })
    }

    fn values(&mut self, indent: &str, values: &Values) -> Result<()> {
        for (name, value) in values.iter() {
            match spelled(value).filter(|_| names::word(name) == name) {
                Some(value) => writeln!(self.sink, "{indent}  {name} {value}")?,
                None => self.out.warn(format!("the format cannot spell the value {name:?}")),
            }
        }
        Ok(())
    }

    fn table(&mut self, indent: &str, id: Option<i64>, table: &Table) -> Result<()> {
        let id = id.map(|id| format!("{id} ")).unwrap_or_default();
        let [argument, result] = [table.argument(), table.result()].map(names::word);
        writeln!(self.sink, "{indent}Begin Table {id}{argument} {result}")?;
        for &[x, y] in table.rows() {
            writeln!(self.sink, "{indent}  {} {}", Real(x), Real(y))?;
        }
        writeln!(self.sink, "{indent}End Table")
    }

    /// Writes what comes ahead of the nodes.
    pub(super) fn shared_values(&mut self, tree: &Tree) -> Result<()> {
        let mesh = &*self.view.mesh;
        self.sink.put("Begin ModelPartData\n")?;
        self.values("", &tree.top.map_or(Ok(Values::new()), |top| top.values(mesh))?)?;
        self.sink.put("End ModelPartData\n\n")?;
        for (&id, table) in &tree.tables {
            self.table("", Some(id), table)?;
            self.sink.put("\n")?;
        }
        for (handle, id) in self.properties.clone() {
            writeln!(self.sink, "Begin Properties {id}")?;
            if let Some(properties) = handle.map(Properties::from_handle).transpose()? {
                self.values("", &properties.values(mesh)?)?;
                properties
                    .tables(mesh)?
                    .iter()
                    .try_for_each(|table| self.table("  ", None, table))?;
            }
            self.sink.put("End Properties\n\n")?;
        }
        Ok(())
    }

    pub(super) fn parts(&mut self, tree: &Tree) -> Result<()> {
        self.parts_within(tree, None, "")
    }

    fn parts_within(&mut self, tree: &Tree, parent: Option<ModelPart>, indent: &str) -> Result<()> {
        let (mut taken, inner) = (BTreeSet::new(), format!("{indent}  "));
        for (group, part) in tree.children.get(&parent).into_iter().flatten() {
            let own = group
                .name
                .rsplit_once('.')
                .filter(|_| part.is_some())
                .map_or(&*group.name, |split| split.1);
            let mut name = names::word(own).replace('.', "_");
            while !taken.insert(name.clone()) {
                name.push('_');
            }
            if name != own {
                self.out.warn(format!("the group {:?} is written as {name:?}", group.name));
            }
            writeln!(self.sink, "{indent}Begin SubModelPart {name}")?;
            self.contents(group, *part, &inner)?;
            if part.is_some() {
                self.parts_within(tree, *part, &inner)?;
            }
            writeln!(self.sink, "{indent}End SubModelPart\n")?;
        }
        Ok(())
    }

    fn list(
        &mut self,
        indent: &str,
        kind: &str,
        ids: impl Iterator<Item = Result<Vec<i64>>>,
    ) -> Result<()> {
        let mut begun = false;
        for some in ids {
            for id in some? {
                if !std::mem::replace(&mut begun, true) {
                    writeln!(self.sink, "{indent}Begin SubModelPart{kind}")?;
                }
                self.sink.put(indent)?;
                self.sink.line([id])?;
            }
        }
        if begun { writeln!(self.sink, "{indent}End SubModelPart{kind}") } else { Ok(()) }
    }

    fn contents(&mut self, group: &Group, part: Option<ModelPart>, indent: &str) -> Result<()> {
        let mesh = &*self.view.mesh;
        if let Some(part) = part {
            writeln!(self.sink, "{indent}Begin SubModelPartData")?;
            self.values(indent, &part.values(mesh)?)?;
            writeln!(self.sink, "{indent}End SubModelPartData")?;
            let properties = part.members(mesh, Class::Properties)?;
            let properties = properties
                .iter()
                .filter_map(|one| self.properties.get(&Some(one)).copied())
                .collect();
            for (kind, ids) in
                [("Tables", part.tables(mesh)?.into_keys().collect()), ("Properties", properties)]
            {
                self.list(indent, kind, [Ok(ids)].into_iter())?;
            }
        }
        for section in SECTIONS {
            let listed = match part {
                Some(part) => part.members(mesh, section.class)?,
                None if section.class == Class::Node => self.with_nodes(&group.members)?,
                None => group.members.clone(),
            };
            // Taken out for a moment, so that the ids can be made as they are written.
            let members = self.members.remove(&section.class).unwrap_or_default();
            let listed = &listed & members.all.range();
            self.list(
                indent,
                section.block,
                chunks(&listed, 1).map(|chunk| members.ids(mesh, &chunk)),
            )?;
            self.members.insert(section.class, members);
        }
        Ok(())
    }

    /// Kratos applies a condition to the nodes that a part lists, so a group brings its cells' nodes.
    fn with_nodes(&self, members: &Range) -> Result<Range> {
        let mut nodes = members.of_type(EntityType::Vertex);
        for block in self.view.blocks.iter().filter(|block| block.shape != EntityType::Polyhedron) {
            for chunk in chunks(&(members & &block.entities), block.width) {
                let used = self.view.mesh.gather_connectivity(&chunk)?;
                nodes = &nodes | &used.into_iter().map(Handle::vertex).collect();
            }
        }
        Ok(nodes)
    }
}
