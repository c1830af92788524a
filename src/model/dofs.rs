//! Degrees of freedom: which entries of a historical variable are fixed on which nodes.

use super::part::ModelPart;
use super::record;
use super::variable::{Data, Variable};
use super::{Class, On};
use crate::error::{Error, ErrorKind, Result};
use crate::handle::{Handle, Range};
use crate::mesh::{Mesh, TagSpec, Transaction};

const FIXED: &str = "model.fixed.";

fn tag_name(variable: &str, entry: usize) -> String {
    format!("{FIXED}{entry}.{variable}")
}

/// Frees a variable everywhere.
pub(super) fn forget(tx: &mut Transaction, variable: &str) -> Result<()> {
    for info in tx.all_tags()?.iter().filter(|info| info.schema.hidden) {
        let rest = info.name().strip_prefix(FIXED).and_then(|rest| rest.split_once('.'));
        if rest.is_some_and(|(_entry, name)| name == variable) {
            tx.tags_mut().delete_tag(info.raw())?;
        }
    }
    Ok(())
}

/// Fixes entry `index` of a vector wherever a scalar is fixed.
pub(super) fn hand_over(tx: &mut Transaction, scalar: &str, to: &str, index: usize) -> Result<()> {
    let nodes = record::holders(tx, &tag_name(scalar, 0))?;
    if nodes.is_empty() { Ok(()) } else { set_fixed(tx, &tag_name(to, index), &nodes) }
}

fn set_fixed(tx: &mut Transaction, name: &str, nodes: &Range) -> Result<()> {
    let tag = tx.tags_mut().open_or_create(name, TagSpec::bits(1).hidden())?;
    tx.tags_mut().scatter(tag, nodes, &vec![1; nodes.len() as usize])
}

/// Fixity. The key of a vector stands for all its components. Fixity belongs to the node, so parts
/// that share a node agree on it.
impl ModelPart {
    /// The names of the tags of the entries that a key stands for.
    fn dof_tags<T: Data>(self, mesh: &Mesh, key: Variable<'_, T>) -> Result<Vec<String>> {
        self.historical(mesh, key, 0)?.tag(On::Nodes)?;
        let found = super::registry::resolve(mesh, key)?;
        let entries = match found.component {
            Some(index) => {
                let each = T::DECLARED.shape.entries().unwrap_or(1);
                index * each..(index + 1) * each
            }
            None => 0..found.layout.shape.entries().unwrap_or(0),
        };
        Ok(entries.map(|entry| tag_name(found.name, entry)).collect())
    }

    fn expect_nodes(self, mesh: &Mesh, nodes: &Range) -> Result<()> {
        let stranger = match nodes.first() {
            Some(node) if nodes.len() == 1 && self.contains(mesh, Class::Node, node)? => None,
            _ => (nodes - &self.members(mesh, Class::Node)?).first(),
        };
        let Some(stranger) = stranger else { return Ok(()) };
        let cause = format!("{stranger} is not a node of model part {:?}", self.path(mesh)?);
        Err(Error::new(ErrorKind::NotFound, cause).about(stranger))
    }

    /// Fixes a historical variable on some of this part's nodes.
    pub fn fix<T: Data>(
        self,
        tx: &mut Transaction,
        dof: Variable<'_, T>,
        nodes: &Range,
    ) -> Result<()> {
        let names = self.dof_tags(tx, dof)?;
        self.expect_nodes(tx, nodes)?;
        tx.compose(|tx| names.iter().try_for_each(|name| set_fixed(tx, name, nodes)))
    }

    /// Undoes [`fix`](Self::fix).
    pub fn free<T: Data>(
        self,
        tx: &mut Transaction,
        dof: Variable<'_, T>,
        nodes: &Range,
    ) -> Result<()> {
        let names = self.dof_tags(tx, dof)?;
        self.expect_nodes(tx, nodes)?;
        tx.compose(|tx| names.iter().try_for_each(|name| record::remove(tx, name, nodes)))
    }

    /// The nodes of this part on which a variable is fixed.
    pub fn fixed<T: Data>(self, mesh: &Mesh, dof: Variable<'_, T>) -> Result<Range> {
        let nodes = self.members(mesh, Class::Node)?;
        let names = self.dof_tags(mesh, dof)?;
        names.iter().try_fold(nodes, |nodes, name| Ok(&nodes & &record::holders(mesh, name)?))
    }

    /// Whether a variable is fixed on one of this part's nodes.
    pub fn is_fixed<T: Data>(
        self,
        mesh: &Mesh,
        dof: Variable<'_, T>,
        node: Handle,
    ) -> Result<bool> {
        self.expect_nodes(mesh, &node.into())?;
        self.dof_tags(mesh, dof)?.iter().try_fold(true, |fixed, name| {
            let Some(info) = mesh.find_tag(name, true)? else { return Ok(false) };
            Ok(fixed && mesh.own_value(info, node)?.is_some())
        })
    }
}
