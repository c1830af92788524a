//! What an `.mdpa` file holds beside its mesh, and how that becomes model parts.

use std::collections::BTreeMap;

use crate::error::Result;
use crate::formats::builder::{Placement, TagId};
use crate::handle::{EntityType, Handle, Range, Run};
use crate::mesh::Transaction;
use crate::model::{
    self, CellType, Class, Layout, ModelPart, On, Table, Values, Variable, components,
};

/// The most cells that are given their properties at once.
const PIECE: u64 = 1 << 20;

/// Draft handles, in the order of the file.
#[derive(Default)]
pub(super) struct Drafts(Vec<Run>);

impl Drafts {
    #[inline]
    pub(super) fn push(&mut self, entity: Handle) {
        match self.0.last_mut() {
            Some(run) if run.to_bits()[1] == entity.to_bits() => {
                *run = Run::new(run.first(), run.len() + 1)
            }
            _ => self.0.push(entity.into()),
        }
    }

    fn placed(&self, placement: &Placement) -> Range {
        self.0.iter().map(|&run| placement.run(run)).collect()
    }
}

#[derive(Default)]
pub(super) struct Properties {
    pub(super) values: Values,
    pub(super) tables: Vec<Table>,
    pub(super) cells: Drafts,
}

/// A model part, with what it lists itself.
#[derive(Default)]
pub(super) struct Part {
    pub(super) values: Values,
    pub(super) tables: Vec<i64>,
    pub(super) properties: Vec<i64>,
    pub(super) members: BTreeMap<Class, Drafts>,
    pub(super) children: BTreeMap<String, Part>,
}

/// A variable that has data blocks.
pub(super) struct Data {
    pub(super) tag: TagId,
    pub(super) layout: Layout,
    pub(super) on_nodes: bool,
    /// Where in the file its last block is.
    pub(super) at: usize,
    pub(super) fixed: Drafts,
}

#[derive(Default)]
pub(super) struct Model {
    pub(super) root: Part,
    pub(super) types: BTreeMap<CellType, Drafts>,
    pub(super) properties: BTreeMap<i64, Properties>,
    pub(super) tables: BTreeMap<i64, Table>,
    pub(super) variables: Vec<Data>,
}

impl Model {
    pub(super) fn store(self, tx: &mut Transaction, placement: &Placement) -> Result<()> {
        let (root, nodes) = (ModelPart::create(tx, "")?, tx.entities(EntityType::Vertex)?);
        root.add(tx, Class::Node, &nodes)?;
        let mut classes = BTreeMap::<Class, Range>::new();
        for (cell_type, cells) in &self.types {
            let (cells, all) =
                (cells.placed(placement), classes.entry(cell_type.class).or_default());
            cell_type.assign(tx, &cells)?;
            *all = &*all | &cells;
        }
        classes.iter().try_for_each(|(&class, cells)| root.add(tx, class, cells))?;
        for (id, Properties { values, tables, cells }) in self.properties {
            let properties = root.create_properties(tx, id)?;
            properties.replace_values(tx, &values)?;
            tables.into_iter().try_for_each(|table| properties.set_table(tx, table))?;
            for piece in cells.placed(placement).runs().iter().flat_map(|run| run.pieces(PIECE)) {
                properties.assign(tx, &piece.into())?;
            }
        }
        self.tables.into_iter().try_for_each(|(id, table)| root.set_table(tx, id, table))?;
        self.root.store(root, tx, placement)?;
        // A vector takes over the components that have been declared, so those go first.
        let (scalars, others): (Vec<_>, Vec<_>) =
            self.variables.iter().partition(|data| data.layout.shape == model::Shape::Scalar);
        scalars.iter().try_for_each(|data| data.store(root, tx, placement, &[]))?;
        others.iter().try_for_each(|data| data.store(root, tx, placement, &scalars))
    }
}

impl Part {
    fn store(&self, part: ModelPart, tx: &mut Transaction, placement: &Placement) -> Result<()> {
        part.replace_values(tx, &self.values)?;
        self.tables.iter().try_for_each(|&id| part.add_table(tx, id))?;
        let properties = part.root(tx)?.get_many(tx, Class::Properties, &self.properties)?;
        part.add(tx, Class::Properties, &properties.into_iter().collect())?;
        for (&class, members) in &self.members {
            let members = members.placed(placement);
            part.add(tx, class, &members)?;
            // A cell of one node stands for its vertex in the part's group.
            let mut vertices = Vec::new();
            for point in members.of_type(EntityType::Set).iter() {
                vertices.extend(CellType::nodes(tx, point)?);
            }
            part.add(tx, Class::Node, &vertices.into_iter().collect())?;
        }
        self.children
            .iter()
            .try_for_each(|(name, child)| child.store(part.create_child(tx, name)?, tx, placement))
    }
}

impl Data {
    /// As in Kratos, nodal data is historical and other data is not, and of a vector and its
    /// component among the `scalars`, the later counts.
    fn store(
        &self,
        root: ModelPart,
        tx: &mut Transaction,
        placement: &Placement,
        scalars: &[&Self],
    ) -> Result<()> {
        let Some(tag) = placement.tag(self.tag) else { return Ok(()) };
        let name = tx.tag_info(tag.0)?.name().to_owned();
        for (index, component) in components::strays(tx, &name, self.layout)? {
            let id = tx.tags().info(&component)?.id;
            let mut later = scalars.iter().filter(|scalar| scalar.at > self.at);
            if later.any(|scalar| placement.tag(scalar.tag).is_some_and(|tag| tag.0 == id)) {
                components::copy_entry(tx, [id, tag.0], index, &Range::new())?;
            }
        }
        model::declare(tx, &name, self.layout)?;
        match self.layout.kind {
            _ if !self.on_nodes || self.layout.components().is_none() => Ok(()),
            model::Kind::Real => {
                root.add_historical(tx, Variable::<f64>::any_shape(&name), On::Nodes)?;
                root.fix(tx, Variable::<f64>::any_shape(&name), &self.fixed.placed(placement))
            }
            model::Kind::Bool => root.add_historical(tx, Variable::<u8>::new(&name), On::Nodes),
            _ => Ok(()),
        }
    }
}
