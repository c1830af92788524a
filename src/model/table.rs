//! Tables: one variable as a piecewise linear function of another, and those that parts list by id.

use std::collections::BTreeMap;

use super::part::ModelPart;
use super::record::{self, Record};
use crate::error::{Error, ErrorKind, Result};
use crate::mesh::{Mesh, Transaction};

/// On a root, its tables by id.
const TABLES: &str = "model.tables";
/// On any part, the ids of those that it lists.
const LISTED: &str = "model.listed_tables";

/// One variable as a piecewise linear function of another.
///
/// ```
/// use meshstore::model::Table;
///
/// let table = Table::new("TEMPERATURE", "VISCOSITY", vec![[0.0, 4.0], [100.0, 2.0]])?;
/// assert_eq!(table.at(25.0), Some(3.5));
/// # Ok::<(), meshstore::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    argument: String,
    result: String,
    rows: Vec<[f64; 2]>,
}

impl Table {
    /// Takes rows of an argument and its result, and sorts them. Equal arguments make a jump.
    pub fn new(argument: &str, result: &str, mut rows: Vec<[f64; 2]>) -> Result<Self> {
        if rows.iter().any(|[x, _]| !x.is_finite()) {
            return Err(Error::invalid(format!("a table's {argument:?} must be finite")));
        }
        rows.sort_by(|a, b| (a[0] + 0.0).total_cmp(&(b[0] + 0.0)));
        Ok(Self { argument: argument.into(), result: result.into(), rows })
    }

    /// The name of the variable in the first column.
    pub fn argument(&self) -> &str {
        &self.argument
    }

    /// The name of the variable in the second column.
    pub fn result(&self) -> &str {
        &self.result
    }

    /// The rows, in the order of their arguments.
    pub fn rows(&self) -> &[[f64; 2]] {
        &self.rows
    }

    /// The result for an argument, unless there are no rows. As in Kratos, the first and the last
    /// piece go on beyond the ends.
    pub fn at(&self, x: f64) -> Option<f64> {
        let last = self.rows.len().checked_sub(1)?;
        let upper = self.rows.partition_point(|row| row[0] < x).max(1).min(last);
        let ([x0, y0], [x1, y1]) = (self.rows[upper.saturating_sub(1)], self.rows[upper]);
        Some(match x0 < x1 {
            true => y0 + (y1 - y0) * ((x - x0) / (x1 - x0)),
            false if x <= x0 => y0,
            false => y1,
        })
    }
}

impl Record for Table {
    fn encode(&self, bytes: &mut Vec<u8>) {
        self.argument.encode(bytes);
        self.result.encode(bytes);
        Vec::from_iter(self.rows.iter().map(|&[x, y]| (x, y))).encode(bytes);
    }

    fn decode(bytes: &mut &[u8]) -> Option<Self> {
        let ((argument, result), rows): ((String, String), Vec<(f64, f64)>) =
            Record::decode(bytes)?;
        Self::new(&argument, &result, rows.into_iter().map(Into::into).collect()).ok()
    }
}

/// Tables by id. An id names one table throughout a root.
impl ModelPart {
    fn root_tables(self, mesh: &Mesh) -> Result<BTreeMap<i64, Table>> {
        Ok(record::load(mesh, TABLES, self.root(mesh)?.handle())?.unwrap_or_default())
    }

    fn listed_tables(self, mesh: &Mesh) -> Result<Vec<i64>> {
        Ok(record::load(mesh, LISTED, self.handle())?.unwrap_or_default())
    }

    /// The tables that this part lists.
    pub fn tables(self, mesh: &Mesh) -> Result<BTreeMap<i64, Table>> {
        let (mut tables, listed) = (self.root_tables(mesh)?, self.listed_tables(mesh)?);
        tables.retain(|id, _| listed.binary_search(id).is_ok());
        Ok(tables)
    }

    /// Stores a table, in place of any with this id, and lists it here and in the parts above.
    pub fn set_table(self, tx: &mut Transaction, id: i64, table: Table) -> Result<()> {
        let (mut tables, root) = (self.root_tables(tx)?, self.root(tx)?.handle());
        tables.insert(id, table);
        record::save(tx, TABLES, root, &tables)?;
        tx.compose(|tx| self.list_table(tx, id))
    }

    /// Lists one of the root's tables here and in the parts above.
    pub fn add_table(self, tx: &mut Transaction, id: i64) -> Result<()> {
        if !self.root_tables(tx)?.contains_key(&id) {
            return Err(Error::new(ErrorKind::NotFound, format!("there is no table {id}")));
        }
        tx.compose(|tx| self.list_table(tx, id))
    }

    fn list_table(self, tx: &mut Transaction, id: i64) -> Result<()> {
        for part in self.lineage(tx)? {
            let mut listed = part.listed_tables(tx)?;
            if let Err(place) = listed.binary_search(&id) {
                listed.insert(place, id);
                record::save(tx, LISTED, part.handle(), &listed)?;
            }
        }
        Ok(())
    }
}
