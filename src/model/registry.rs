//! The variables that a store knows, and the tags that hold their values.
//!
//! The visible tag of a variable's name holds step 0 where the variable has a history, and its
//! non-historical values everywhere else. Only where it has both do the latter need a hidden tag.

use std::collections::BTreeMap;

use super::history::{self, Locations};
use super::layout::Layout;
use super::record;
use super::variable::{Data, Resolved, Variable, mismatch};
use crate::error::{Error, ErrorKind, Result};
use crate::mesh::{Mesh, Storage, TagInfo, TagSpec, Transaction};
use crate::storage::check_name;

const DECLARATION: &str = "model.variable.";
/// Leaves room, within the limit on a tag's name, for the prefixes of hidden tags.
const MAX_NAME: usize = 200;

/// A variable's layout, and where any part has ever kept its history.
type Declaration = (Layout, Locations);

fn declaration(mesh: &Mesh, name: &str) -> Result<Option<Declaration>> {
    record::load(mesh, &format!("{DECLARATION}{name}"), None)
}

fn save(tx: &mut Transaction, name: &str, declaration: Declaration) -> Result<()> {
    record::save(tx, &format!("{DECLARATION}{name}"), None, &declaration)
}

pub(super) fn layout_of(mesh: &Mesh, name: &str) -> Result<Option<Layout>> {
    Ok(declaration(mesh, name)?.map(|(layout, _)| layout))
}

pub(super) fn beside_history(name: &str) -> String {
    format!("model.plain.{name}")
}

/// The variable that a hidden tag belongs to, if any.
pub(crate) fn variable_of(tag: &str) -> Option<&str> {
    // Each prefix, and how many numbers lie between it and the name.
    let forms = [(DECLARATION, 0), ("model.plain.", 0), ("model.fixed.", 1), ("model.step.", 2)];
    forms.into_iter().find_map(|(prefix, numbers): (&str, usize)| {
        tag.strip_prefix(prefix)?.splitn(numbers + 1, '.').nth(numbers)
    })
}

/// The variables that have been declared for data on entities, by name.
pub fn variables(mesh: &Mesh) -> Result<BTreeMap<String, Layout>> {
    let mut all = BTreeMap::new();
    for info in mesh.all_tags()?.iter().filter(|info| info.schema.hidden) {
        if let Some(name) = info.name().strip_prefix(DECLARATION) {
            all.extend(declaration(mesh, name)?.map(|(layout, _)| (name.to_owned(), layout)));
        }
    }
    Ok(all)
}

fn unknown(mesh: &Mesh, name: &str) -> Error {
    variables(mesh).map_or_else(|error| error, |all| Error::unknown("variable", name, all.keys()))
}

pub(super) fn find<'a, T: Data>(mesh: &Mesh, key: Variable<'a, T>) -> Result<Option<Resolved<'a>>> {
    key.resolve(|name| layout_of(mesh, name))
}

pub(super) fn resolve<'a, T: Data>(mesh: &Mesh, key: Variable<'a, T>) -> Result<Resolved<'a>> {
    find(mesh, key)?.ok_or_else(|| unknown(mesh, key.name()))
}

/// Refuses a tag that cannot hold the values of such a variable.
pub(super) fn check_tag(info: &TagInfo, layout: Layout) -> Result<()> {
    let wanted = (layout.kind.value_type(), layout.components());
    if (info.value_type(), info.components()) == wanted && info.storage() != Storage::MeshWide {
        return Ok(());
    }
    let cause = format!("tag {:?} is {}, which cannot hold {layout}", info.name(), info.schema);
    Err(Error::new(ErrorKind::TypeMismatch, cause))
}

/// Makes a variable known, with the tag of its name. A tag that exists and fits is adopted with its
/// values. Declaring a variable again does nothing, unless the layouts differ, which is an error.
///
/// A new vector `V` takes over the real scalars `V_X`, `V_Y` and `V_Z`, with their values, history and
/// fixity. Those names then mean its components, and their own tags are gone.
pub fn declare(tx: &mut Transaction, name: &str, layout: Layout) -> Result<()> {
    check_name("variable", name)?;
    if name.len() > MAX_NAME {
        return Err(Error::limit(format!("a variable's name can have at most {MAX_NAME} bytes")));
    }
    let known = declaration(tx, name)?;
    if let Some((stored, _)) = known.filter(|&(stored, _)| stored != layout) {
        return Err(mismatch(name, stored, layout));
    }
    match tx.find_tag(name, false)? {
        Some(info) => check_tag(info, layout)?,
        None => drop(tx.tags_mut().create(name, TagSpec::<u8>::from_schema(layout.schema()))?),
    }
    if known.is_some() {
        return Ok(());
    }
    tx.compose(|tx| {
        save(tx, name, (layout, Locations::default()))?;
        super::components::absorb(tx, name, layout)
    })
}

/// Makes a hidden tag like the visible one of a variable, unless there is one. Gives its id.
pub(super) fn twin(tx: &mut Transaction, variable: &str, name: &str) -> Result<u64> {
    let spec = TagSpec::<u8>::from_schema(tx.tags().info(variable)?.schema.clone()).hidden();
    Ok(tx.tags_mut().open_or_create(name, spec)?.0)
}

/// Gives the visible tag over to step 0 at these locations.
pub(super) fn note_history(tx: &mut Transaction, name: &str, at: Locations) -> Result<()> {
    let (layout, before) = declaration(tx, name)?.ok_or_else(|| unknown(tx, name))?;
    twin(tx, name, &beside_history(name))?;
    save(tx, name, (layout, before.with(at)))
}

/// A tag of a variable that must be there: the visible one, or the hidden one of this name.
pub(super) fn tag_of<'a>(
    mesh: &'a Mesh,
    variable: &str,
    hidden: Option<&str>,
) -> Result<&'a TagInfo> {
    mesh.find_tag(hidden.unwrap_or(variable), hidden.is_some())?.ok_or_else(|| {
        Error::new(ErrorKind::NotFound, format!("a tag of variable {variable:?} has been deleted"))
            .with_remedy("remove the variable, or declare it again")
    })
}

/// The tags of the non-historical values, on nodes and on other entities.
pub(super) fn plain_tags<'a>(mesh: &'a Mesh, name: &str) -> Result<[&'a TagInfo; 2]> {
    let historical = declaration(mesh, name)?.map(|(_, at)| at).unwrap_or_default();
    let hidden = beside_history(name);
    let [nodes, cells] = historical.flags().map(|has| tag_of(mesh, name, has.then_some(&hidden)));
    Ok([nodes?, cells?])
}

/// Drops a variable with its values on all entities, at all steps and in all parts, and its fixity.
pub fn delete_variable(tx: &mut Transaction, name: &str) -> Result<()> {
    declaration(tx, name)?.ok_or_else(|| unknown(tx, name))?;
    tx.compose(|tx| {
        history::forget(tx, name)?;
        super::dofs::forget(tx, name)?;
        record::delete_tag(tx, &beside_history(name), true)?;
        record::delete_tag(tx, &format!("{DECLARATION}{name}"), true)?;
        record::delete_tag(tx, name, false)
    })
}
