//! Reading sets.

use std::collections::HashSet;

use super::list::{List, Which};
use super::{BY_NAME, NAMES, SetKind, name_key, set_key};
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Range, Run};
use crate::mesh::Mesh;

/// The sets of a mesh. A set is an entity, so it can carry tags and be a member of other sets. A
/// set with a name is a group.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let store = meshstore::Store::create(folder.path().join("sets.mstore"))?;
/// let mut tx = store.transaction()?;
/// let vertices = tx.add_vertices([&[0., 1.], &[0., 0.], &[0., 0.]])?;
/// tx.sets_mut().create_group("inlet", &vertices.into())?;
///
/// let inlet = tx.sets().group("inlet")?;
/// assert_eq!(tx.sets().members(inlet)?, vertices.into());
/// # Ok::<(), meshstore::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Sets<'a>(&'a Mesh);

impl Mesh {
    /// Reads sets and groups.
    pub fn sets(&self) -> Sets<'_> {
        Sets(self)
    }
}

fn malformed() -> Error {
    Error::damaged("the name of a group is malformed")
}

fn named_set(bytes: &[u8]) -> Result<Handle> {
    bytes.try_into().ok().map(u64::from_le_bytes).and_then(Handle::from_bits).ok_or_else(malformed)
}

impl<'a> Sets<'a> {
    /// All groups with their sets, in the order of their names.
    pub fn groups(self) -> Result<Vec<(&'a str, Handle)>> {
        let decode =
            |(name, set)| Ok((str::from_utf8(name).map_err(|_| malformed())?, named_set(set)?));
        self.0.catalog.scan(&[BY_NAME])?.into_iter().map(decode).collect()
    }

    /// The set with this name, if there is one.
    pub fn find_group(self, name: &str) -> Result<Option<Handle>> {
        self.0.catalog.get(&name_key(name))?.map(named_set).transpose()
    }

    /// The set with this name. The error for an unknown name lists the nearest ones.
    pub fn group(self, name: &str) -> Result<Handle> {
        match self.find_group(name)? {
            Some(set) => Ok(set),
            None => {
                Err(Error::unknown("group", name, self.0.catalog.names_near(&[BY_NAME], name)?))
            }
        }
    }

    /// The name of a set, if it has one.
    pub fn name(self, set: Handle) -> Result<Option<&'a str>> {
        self.0.locate_set(set)?;
        let name = self.0.catalog.get(&set_key(NAMES, set))?;
        name.map(|name| str::from_utf8(name).map_err(|_| malformed())).transpose()
    }

    fn contents(self, set: Handle) -> Result<List> {
        List::open(self.0, set, Which::Members)
    }

    /// How a set keeps its members.
    pub fn kind(self, set: Handle) -> Result<SetKind> {
        Ok(if self.contents(set)?.is_ordered() { SetKind::Ordered } else { SetKind::Unique })
    }

    /// The number of members, repeats included, in constant time.
    pub fn count(self, set: Handle) -> Result<u64> {
        Ok(self.contents(set)?.len())
    }

    /// Whether a set itself holds an entity.
    pub fn contains(self, set: Handle, entity: Handle) -> Result<bool> {
        self.contents(set)?.meets(self.0, entity.into())
    }

    /// The members. Narrow them with [`Range::of_type`] or [`Range::of_dimension`].
    pub fn members(self, set: Handle) -> Result<Range> {
        self.contents(set)?.range(self.0)
    }

    /// The members in the set's own order, with any repeats.
    pub fn members_in_order(self, set: Handle) -> Result<Vec<Handle>> {
        self.contents(set)?.handles(self.0)
    }

    /// The members of a set and of all the sets within it, those sets included.
    pub fn members_recursive(self, set: Handle) -> Result<Range> {
        let (mut runs, mut seen, mut waiting) = (Vec::new(), HashSet::from([set]), vec![set]);
        while let Some(set) = waiting.pop() {
            let members = self.members(set)?;
            let nested = members.of_type(EntityType::Set);
            self.0.expect_all(&nested)?;
            waiting.extend(nested.iter().filter(|&inner| seen.insert(inner)));
            runs.extend_from_slice(members.runs());
        }
        Ok(runs.into_iter().collect())
    }

    /// What choosing a set selects: its [members](Self::members_recursive), and for each set among
    /// them that holds no element, those of its children. A DAGMC volume has only surfaces as
    /// children, while a meshed one does not bring its boundary along.
    pub fn selected(self, set: Handle) -> Result<Range> {
        let (mut runs, mut seen, mut waiting) = (Vec::new(), HashSet::from([set]), vec![set]);
        while let Some(set) = waiting.pop() {
            let members = self.members(set)?;
            let nested = members.of_type(EntityType::Set);
            self.0.expect_all(&nested)?;
            let meshed = members.runs().iter().any(|run| run.entity_type().is_element());
            let children = self.children(set, usize::from(!meshed))?;
            runs.extend(children.iter().map(|&child| Run::from(child)));
            waiting.extend(nested.iter().chain(children).filter(|&inner| seen.insert(inner)));
            runs.extend_from_slice(members.runs());
        }
        Ok(runs.into_iter().collect())
    }

    /// The sets up to `hops` child links away, nearest first. `usize::MAX` gives all descendants.
    pub fn children(self, set: Handle, hops: usize) -> Result<Vec<Handle>> {
        self.relatives(set, hops, Which::Children)
    }

    /// The sets up to `hops` parent links away, nearest first. `usize::MAX` gives all ancestors.
    pub fn parents(self, set: Handle, hops: usize) -> Result<Vec<Handle>> {
        self.relatives(set, hops, Which::Parents)
    }

    fn relatives(self, set: Handle, hops: usize, which: Which) -> Result<Vec<Handle>> {
        self.0.locate_set(set)?;
        let (mut found, mut seen, mut frontier) = (Vec::new(), HashSet::from([set]), vec![set]);
        for _ in 0..hops {
            let start = found.len();
            for &set in &frontier {
                found.extend(
                    List::open(self.0, set, which)?
                        .handles(self.0)?
                        .into_iter()
                        .filter(|&next| seen.insert(next)),
                );
            }
            frontier = found[start..].to_vec();
            if frontier.is_empty() {
                break;
            }
        }
        Ok(found)
    }

    /// Whether [`owners`](Self::owners) reports this set.
    pub fn is_tracking(self, set: Handle) -> Result<bool> {
        self.0.is_tracking(set)
    }

    /// The tracking sets that hold an entity.
    pub fn owners(self, entity: Handle) -> Result<Range> {
        self.0.owners_of(entity)
    }
}
