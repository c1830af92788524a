//! Model parts: their names and their nesting.
//!
//! A part is a group of its nodes and cells, linked as a child to its parent's. Members that are no
//! part of the mesh's geometry (properties, cells of one node) are in an unnamed annex, so that
//! exports and counts of the group are not disturbed by them.

use super::history::Buffer;
use super::values::{VALUES, Values};
use super::{process, record};
use crate::error::{Error, ErrorKind, Result};
use crate::handle::{EntityType, Handle, Range, Reference};
use crate::mesh::{Mesh, SetKind, TagSpec, Transaction};
use crate::storage::check_name;

/// On the set of each part: its annex, then its parent or nothing.
const PART: &str = "model.part";
/// Bounds a walk up the parents, which only damage could make endless.
const MAX_NESTING: usize = 256;

/// Nodes, elements, conditions, geometries and properties, with nested parts of them.
///
/// A part is named by its path, such as `Structure.Supports`, and is also the group of that name.
/// Whatever is in a part is in all parts above it. A part with no parent is a *root*: it has the
/// step buffer and the process info, and an id is unique within it and a [`Class`](super::Class).
/// A store can have many roots, and they can share entities.
///
/// One root can have the empty name, as the contents of an `.mdpa` file do. It is no group, and the
/// paths of its children do not mention it.
///
/// This is a handle, which serves every later state of the same store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ModelPart(pub(super) Handle);

impl ModelPart {
    /// Makes a part, and any parts on its path that are missing. Fails if a group has its name.
    pub fn create(tx: &mut Transaction, path: &str) -> Result<Self> {
        Self::create_under(tx, None, path)
    }

    /// As [`create`](Self::create), for a path that starts below this part.
    pub fn create_child(self, tx: &mut Transaction, path: &str) -> Result<Self> {
        check_name("model part", path)?;
        let path = match self.path(tx)? {
            "" => path.to_owned(),
            own => format!("{own}.{path}"),
        };
        Self::create_under(tx, Some(self), &path)
    }

    /// `top` is the parent of the first name on the path, if that has to be made.
    fn create_under(tx: &mut Transaction, top: Option<Self>, path: &str) -> Result<Self> {
        let taken = |what: &str, name: &str| {
            Error::new(ErrorKind::AlreadyExists, format!("there is already a {what} {name:?}"))
        };
        if !path.is_empty() {
            check_name("model part", path)?;
            if path.split('.').any(str::is_empty) {
                return Err(Error::invalid(format!("the path {path:?} has an empty name in it")));
            }
        }
        if Self::find(tx, path)?.is_some() {
            return Err(taken("model part", path));
        }
        let (mut parent, mut missing) = (top, Vec::new());
        for name in path.match_indices('.').map(|(at, _)| &path[..at]).chain([path]) {
            match Self::find(tx, name)? {
                Some(part) if missing.is_empty() => parent = Some(part),
                _ if tx.sets().find_group(name)?.is_some() => return Err(taken("group", name)),
                _ => missing.push(name),
            }
        }
        if let (Some(top), Some(parent)) = (top, parent)
            && top.root(tx)? != parent.root(tx)?
        {
            return Err(taken("model part", parent.root(tx)?.path(tx)?));
        }
        tx.compose(|tx| {
            let above = &missing[..missing.len().saturating_sub(1)];
            let parent = above
                .iter()
                .try_fold(parent, |parent, name| Self::make(tx, parent, name).map(Some))?;
            Self::make(tx, parent, path)
        })
    }

    fn make(tx: &mut Transaction, parent: Option<Self>, name: &str) -> Result<Self> {
        let mut sets = tx.sets_mut();
        let (set, annex) = (sets.create(SetKind::Unique)?, sets.create(SetKind::Unique)?);
        sets.set_name(set, Some(name).filter(|name| !name.is_empty()))?;
        let tag = tx.tags_mut().open_or_create(PART, TagSpec::<Reference>::sparse(2).hidden())?;
        tx.tags_mut().set(tag, set, &[annex.into(), parent.map(Self::handle).into()])?;
        match parent {
            Some(parent) => tx.sets_mut().add_child(parent.0, set)?,
            None => Buffer::create(tx, set).and_then(|()| process::create(tx, set))?,
        }
        Ok(Self(set))
    }

    /// The part with this path, if there is one.
    pub fn find(mesh: &Mesh, path: &str) -> Result<Option<Self>> {
        if !path.is_empty() {
            let Some(set) = mesh.sets().find_group(path)? else { return Ok(None) };
            return Ok(Self(set).references(mesh)?.map(|_| Self(set)));
        }
        for part in Self::roots(mesh)? {
            if part.path(mesh)?.is_empty() {
                return Ok(Some(part));
            }
        }
        Ok(None)
    }

    /// The part with this path. The error for an unknown one lists the nearest.
    pub fn open(mesh: &Mesh, path: &str) -> Result<Self> {
        let Some(part) = Self::find(mesh, path)? else {
            let names = Self::list(mesh)?.into_iter().map(|part| part.path(mesh));
            return Err(Error::unknown("model part", path, names.collect::<Result<Vec<_>>>()?));
        };
        Ok(part)
    }

    /// The model: all parts, nested ones too, in the order of their paths.
    pub fn list(mesh: &Mesh) -> Result<Vec<Self>> {
        Self::sorted(mesh, record::holders(mesh, PART)?.iter(), |_| Ok(true))
    }

    /// The parts that have no parent, in the order of their names.
    pub fn roots(mesh: &Mesh) -> Result<Vec<Self>> {
        let sets = record::holders(mesh, PART)?;
        Self::sorted(mesh, sets.iter(), |part| Ok(part.parent(mesh)?.is_none()))
    }

    /// The parts just below this one, in the order of their names.
    pub fn children(self, mesh: &Mesh) -> Result<Vec<Self>> {
        self.annex(mesh)?;
        Self::sorted(mesh, mesh.sets().children(self.0, 1)?, |part| {
            Ok(part.references(mesh)?.is_some_and(|[_, parent]| parent == Some(self.0)))
        })
    }

    fn sorted(
        mesh: &Mesh,
        sets: impl IntoIterator<Item = Handle>,
        wanted: impl Fn(Self) -> Result<bool>,
    ) -> Result<Vec<Self>> {
        let mut named = Vec::new();
        for part in sets.into_iter().map(Self) {
            if wanted(part)? {
                named.push((mesh.sets().name(part.0)?, part));
            }
        }
        named.sort_unstable();
        Ok(named.into_iter().map(|(_, part)| part).collect())
    }

    /// Its annex and its parent, if this is a part.
    fn references(self, mesh: &Mesh) -> Result<Option<[Option<Handle>; 2]>> {
        let Some(info) = mesh.find_tag(PART, true)? else { return Ok(None) };
        if !mesh.contains(self.0)? {
            return Ok(None);
        }
        Ok(match mesh.tags().get(info.tag::<Reference>()?, self.0)? {
            Some([annex, parent]) => Some([annex.get(), parent.get()]),
            _ => None,
        })
    }

    fn missing() -> Error {
        Error::new(ErrorKind::NotFound, "this state of the store does not have the model part")
            .with_remedy("it was deleted, rolled back or made later; open it by name")
    }

    pub(super) fn annex(self, mesh: &Mesh) -> Result<Handle> {
        self.references(mesh)?.and_then(|[annex, _]| annex).ok_or_else(Self::missing)
    }

    /// The set of its nodes and cells.
    pub fn handle(self) -> Handle {
        self.0
    }

    /// Its whole path.
    pub fn path(self, mesh: &Mesh) -> Result<&str> {
        self.references(mesh)?.ok_or_else(Self::missing)?;
        Ok(mesh.sets().name(self.0)?.unwrap_or_default())
    }

    /// The part just above, unless this is a root.
    pub fn parent(self, mesh: &Mesh) -> Result<Option<Self>> {
        Ok(self.references(mesh)?.ok_or_else(Self::missing)?[1].map(Self))
    }

    /// This part and all above it, with the root last.
    pub(super) fn lineage(self, mesh: &Mesh) -> Result<Vec<Self>> {
        let (mut lineage, mut next) = (Vec::new(), Some(self));
        while let Some(part) = next {
            if lineage.len() == MAX_NESTING {
                return Err(Error::damaged("model parts are nested in a circle"));
            }
            lineage.push(part);
            next = part.parent(mesh)?;
        }
        Ok(lineage)
    }

    /// This part and all below it.
    pub(super) fn subtree(self, mesh: &Mesh) -> Result<Vec<Self>> {
        // With no circle above this part there is none below, as each part has one parent.
        self.lineage(mesh)?;
        let (mut parts, mut visited) = (vec![self], 0);
        while let Some(part) = parts.get(visited) {
            parts.extend(part.children(mesh)?);
            visited += 1;
        }
        Ok(parts)
    }

    /// The root that this part is in, or is.
    pub fn root(self, mesh: &Mesh) -> Result<Self> {
        Ok(self.lineage(mesh)?.pop().unwrap_or(self))
    }

    /// A copy of the part's own values, which have no history and which its children do not share.
    pub fn values(self, mesh: &Mesh) -> Result<Values> {
        self.annex(mesh)?;
        Ok(record::load(mesh, VALUES, self.0)?.unwrap_or_default())
    }

    /// Replaces all of the part's own values.
    pub fn replace_values(self, tx: &mut Transaction, values: &Values) -> Result<()> {
        self.annex(tx)?;
        record::save(tx, VALUES, self.0, values)
    }

    /// Deletes this part and those below it, and for a root its older steps. The members stay in the
    /// mesh, with their current values, and in the parts above.
    pub fn delete(self, tx: &mut Transaction) -> Result<()> {
        let mut sets = Range::new();
        for part in self.subtree(tx)? {
            sets.insert(part.0);
            sets.insert(part.annex(tx)?);
        }
        let (root, buffer) = self.buffer(tx)?;
        tx.compose(|tx| {
            if root == self.0 {
                buffer.delete_steps(tx)?;
            }
            tx.delete(&sets.of_type(EntityType::Set))
        })
    }
}
