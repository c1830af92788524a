//! Properties: values and tables that many elements and conditions share.

use super::field::Field;
use super::part::ModelPart;
use super::record;
use super::table::Table;
use super::values::{VALUES, Values};
use super::variable::{Data, Variable};
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Range, Reference};
use crate::mesh::{Mesh, TagSpec, Transaction};

const ASSIGNED: &str = "model.properties";
const TABLES: &str = "model.property_tables";

/// Values and tables that elements and conditions share. Make them with
/// [`ModelPart::create_properties`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Properties(Handle);

impl Properties {
    /// The properties that a handle names, such as one from [`ModelPart::get`].
    pub fn from_handle(handle: Handle) -> Result<Self> {
        match handle.entity_type() {
            EntityType::Property => Ok(Self(handle)),
            _ => Err(Error::invalid(format!("{handle} is not properties")).about(handle)),
        }
    }

    /// Their entity, which has their id.
    pub fn handle(self) -> Handle {
        self.0
    }

    /// The properties of an element or condition, if it has any.
    pub fn of(mesh: &Mesh, cell: Handle) -> Result<Option<Self>> {
        Ok(Self::gather(mesh, &cell.into())?.pop().flatten())
    }

    /// The properties of each of some elements or conditions, in handle order.
    pub fn gather(mesh: &Mesh, cells: &Range) -> Result<Vec<Option<Self>>> {
        mesh.expect_all(cells)?;
        let Some(info) = mesh.find_tag(ASSIGNED, true)? else {
            return Ok(cells.iter().map(|_| None).collect());
        };
        let assigned = mesh.tags().gather(info.tag::<Reference>()?, cells)?;
        assigned.into_iter().map(|one| one.get().map(Self::from_handle).transpose()).collect()
    }

    /// Makes these the properties of some elements or conditions.
    pub fn assign(self, tx: &mut Transaction, cells: &Range) -> Result<()> {
        tx.locate(self.0)?;
        tx.expect_all(cells)?;
        super::class::expect_cells(cells)?;
        let spec = TagSpec::dense(1).with_default(&[Reference::NONE]).hidden();
        let references = vec![Reference::from(self.0); cells.len() as usize];
        tx.compose(|tx| {
            let tag = tx.tags_mut().open_or_create(ASSIGNED, spec)?;
            tx.tags_mut().scatter(tag, cells, &references)
        })
    }

    /// A copy of their values.
    pub fn values(self, mesh: &Mesh) -> Result<Values> {
        mesh.locate(self.0)?;
        Ok(record::load(mesh, VALUES, self.0)?.unwrap_or_default())
    }

    /// Replaces all their values.
    pub fn replace_values(self, tx: &mut Transaction, values: &Values) -> Result<()> {
        tx.locate(self.0)?;
        record::save(tx, VALUES, self.0, values)
    }

    /// Sets one value.
    pub fn set<T: Data>(
        self,
        tx: &mut Transaction,
        variable: Variable<'_, T>,
        value: T,
    ) -> Result<()> {
        let mut values = self.values(tx)?;
        values.set(variable, value)?;
        self.replace_values(tx, &values)
    }

    /// Their own value of a variable if they have one, and otherwise that of a node, read as
    /// [`ModelPart::either`] does.
    pub fn value_at<T: Data>(
        self,
        mesh: &Mesh,
        part: ModelPart,
        variable: Variable<'_, T>,
        node: Handle,
    ) -> Result<T> {
        let on_node = |field: Field<T>| field.get(mesh, node);
        let own = self.values(mesh)?.find(variable)?;
        own.map_or_else(|| part.either(mesh, variable).and_then(on_node), Ok)
    }

    /// Their tables, in the order in which they were first set.
    pub fn tables(self, mesh: &Mesh) -> Result<Vec<Table>> {
        mesh.locate(self.0)?;
        Ok(record::load(mesh, TABLES, self.0)?.unwrap_or_default())
    }

    /// The table that gives `result` from `argument`, if they have one.
    pub fn table(self, mesh: &Mesh, argument: &str, result: &str) -> Result<Option<Table>> {
        let mut tables = self.tables(mesh)?.into_iter();
        Ok(tables.find(|table| (table.argument(), table.result()) == (argument, result)))
    }

    /// Adds a table, in place of any between the same two variables.
    pub fn set_table(self, tx: &mut Transaction, table: Table) -> Result<()> {
        let mut tables = self.tables(tx)?;
        let same =
            |old: &&mut Table| (old.argument(), old.result()) == (table.argument(), table.result());
        match tables.iter_mut().find(same) {
            Some(old) => *old = table,
            None => tables.push(table),
        }
        record::save(tx, TABLES, self.0, &tables)
    }
}
