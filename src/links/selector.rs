//! Selectors: entities named by unions, intersections and complements of sets.

use std::ops::{BitAnd, BitOr, Not};

use crate::error::Result;
use crate::handle::{EntityType, Handle, Range, Run};
use crate::mesh::Mesh;

#[derive(Clone, Debug)]
enum Step {
    All,
    Set(Handle),
    Group(String),
    Handles(Range),
    Not,
    And,
    Or,
}

/// A choice of entities, made of sets with `|`, `&` and `!`. It holds no members: the sets are read
/// each time that it is used.
///
/// ```
/// use meshstore::links::Selector;
///
/// let free_surface = (Selector::group("top") | Selector::group("side")) & !Selector::group("fixed");
/// ```
#[derive(Clone, Debug)]
pub struct Selector(
    /// In postfix order, so that no depth of nesting needs recursion.
    Vec<Step>,
);

impl Selector {
    /// Every entity.
    pub fn all() -> Self {
        Self(vec![Step::All])
    }

    /// The members of a set.
    pub fn set(set: Handle) -> Self {
        Self(vec![Step::Set(set)])
    }

    /// The members of the set with this name.
    pub fn group(name: &str) -> Self {
        Self(vec![Step::Group(name.to_owned())])
    }

    /// Those of `candidates` that are selected. Fails if a set does not exist.
    pub fn select(&self, mesh: &Mesh, candidates: &Range) -> Result<Range> {
        let (sets, mut stack) = (mesh.sets(), Vec::<Range>::new());
        for step in &self.0 {
            let mut operand = || stack.pop().unwrap_or_default();
            let value = match step {
                Step::All => candidates.clone(),
                Step::Set(set) => &sets.members(*set)? & candidates,
                Step::Group(name) => &sets.members(sets.group(name)?)? & candidates,
                Step::Handles(handles) => handles & candidates,
                Step::Not => candidates - &operand(),
                Step::And => &operand() & &operand(),
                Step::Or => &operand() | &operand(),
            };
            stack.push(value);
        }
        Ok(stack.pop().unwrap_or_default())
    }

    pub(super) fn is_all(&self) -> bool {
        matches!(self.0[..], [Step::All])
    }

    fn then(mut self, steps: impl IntoIterator<Item = Step>) -> Self {
        self.0.extend(steps);
        self
    }
}

impl From<Range> for Selector {
    fn from(handles: Range) -> Self {
        Self(vec![Step::Handles(handles)])
    }
}

impl From<EntityType> for Selector {
    fn from(entity_type: EntityType) -> Self {
        Range::from(Run::of(entity_type, 0..Handle::INDEX_LIMIT)).into()
    }
}

impl BitOr for Selector {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        self.then(other.0).then([Step::Or])
    }
}

impl BitAnd for Selector {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        self.then(other.0).then([Step::And])
    }
}

impl Not for Selector {
    type Output = Self;

    fn not(self) -> Self {
        self.then([Step::Not])
    }
}
