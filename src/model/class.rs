//! What a member of a part is: its class and, for a cell, the name of its type.
//!
//! All cells of one class and type name are in one unnamed set, which costs a run or two. A cell is
//! in at most one such set, so it is the same thing in every part that shares it.

use std::fmt;

use super::record::{self, Record};
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Range};
use crate::mesh::{Mesh, SetKind, Transaction};

const CELL_TYPE: &str = "model.cell_type";

/// What a model part lists. Each class has its own ids. The numbers are part of the file format.
///
/// Elements, conditions and geometries are *cells*: edges, faces or solids. A cell of one node is a
/// set that holds its vertex, so that it can have an id and data of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Class {
    /// A vertex.
    Node = 1,
    /// A cell of the domain.
    Element,
    /// A cell that carries a boundary condition or a load.
    Condition,
    /// A cell with a shape and no formulation.
    Geometry,
    /// [`Properties`](super::Properties).
    Properties,
}

impl Class {
    pub(super) const CELLS: [Self; 3] = [Self::Element, Self::Condition, Self::Geometry];

    /// Whether an entity of this type can be of this class.
    pub(super) fn admits(self, entity_type: EntityType) -> bool {
        match self {
            Self::Node => entity_type == EntityType::Vertex,
            Self::Properties => entity_type == EntityType::Property,
            _ => entity_type.is_element() || entity_type == EntityType::Set,
        }
    }

    /// Refuses entities that cannot be of this class, by their type or because they are of another.
    pub(super) fn check(self, mesh: &Mesh, entities: &Range) -> Result<()> {
        mesh.expect_all(entities)?;
        self.check_types(entities)?;
        let others = type_sets(mesh)?.into_iter().filter(|(of, _)| of.class != self);
        for (other, set) in others.filter(|_| Self::CELLS.contains(&self)) {
            if let Some(cell) = (&mesh.sets().members(set)? & entities).first() {
                let cause = format!("{cell} is of the class {}, not {self}", other.class);
                return Err(Error::invalid(cause).about(cell));
            }
        }
        Ok(())
    }

    fn check_types(self, entities: &Range) -> Result<()> {
        match entities.runs().iter().find(|run| !self.admits(run.entity_type())) {
            Some(run) => {
                Err(Error::invalid(format!("{} cannot be of the class {self}", run.first()))
                    .about(run.first()))
            }
            None => Ok(()),
        }
    }

    /// Those of `entities` that are of this class.
    pub(super) fn among(self, mesh: &Mesh, entities: &Range) -> Result<Range> {
        match self {
            Self::Node => Ok(entities.of_type(EntityType::Vertex)),
            Self::Properties => Ok(entities.of_type(EntityType::Property)),
            _ => self.sets(mesh)?.try_fold(Range::new(), |all, set| {
                Ok(&all | &(&mesh.sets().members(set)? & entities))
            }),
        }
    }

    /// Whether an entity is of this class.
    pub(super) fn has(self, mesh: &Mesh, entity: Handle) -> Result<bool> {
        if !Self::CELLS.contains(&self) {
            return Ok(self.admits(entity.entity_type()));
        }
        self.sets(mesh)?
            .try_fold(false, |found, set| Ok(found || mesh.sets().contains(set, entity)?))
    }

    fn sets(self, mesh: &Mesh) -> Result<impl Iterator<Item = Handle>> {
        Ok(type_sets(mesh)?.into_iter().filter(move |(of, _)| of.class == self).map(|(_, set)| set))
    }
}

impl fmt::Display for Class {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

pub(super) fn expect_cells(entities: &Range) -> Result<()> {
    Class::Element.check_types(entities)
}

/// The class of a cell, with the name under which a solver knows its formulation.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct CellType {
    /// Element, condition or geometry.
    pub class: Class,
    /// Such as `SmallDisplacementElement3D4N`. Empty if the cells were given none.
    pub name: String,
}

impl Record for CellType {
    fn encode(&self, bytes: &mut Vec<u8>) {
        bytes.push(self.class as u8);
        self.name.encode(bytes);
    }

    fn decode(bytes: &mut &[u8]) -> Option<Self> {
        let (code, name): (u8, _) = Record::decode(bytes)?;
        Some(Self { class: Class::CELLS.into_iter().find(|&class| class as u8 == code)?, name })
    }
}

fn type_sets(mesh: &Mesh) -> Result<Vec<(CellType, Handle)>> {
    let mut all = Vec::new();
    for set in record::holders(mesh, CELL_TYPE)?.iter() {
        all.extend(record::load(mesh, CELL_TYPE, set)?.map(|cell_type| (cell_type, set)));
    }
    Ok(all)
}

impl CellType {
    /// Cells of a class, with this name.
    pub fn new(class: Class, name: impl Into<String>) -> Self {
        Self { class, name: name.into() }
    }

    /// Every type that has cells, with those cells, in the order in which the types were first used.
    pub fn list(mesh: &Mesh) -> Result<Vec<(Self, Range)>> {
        let with_cells = |(cell_type, set)| Ok((cell_type, mesh.sets().members(set)?));
        let mut all: Vec<_> =
            type_sets(mesh)?.into_iter().map(with_cells).collect::<Result<_>>()?;
        all.retain(|(_, cells): &(_, Range)| !cells.is_empty());
        Ok(all)
    }

    /// The type of a cell, if it has been given one or has been added to a part.
    pub fn of(mesh: &Mesh, cell: Handle) -> Result<Option<Self>> {
        mesh.locate(cell)?;
        for (cell_type, set) in type_sets(mesh)? {
            if mesh.sets().contains(set, cell)? {
                return Ok(Some(cell_type));
            }
        }
        Ok(None)
    }

    pub(super) fn check(&self) -> Result<()> {
        match Class::CELLS.contains(&self.class) {
            true => Ok(()),
            false => Err(Error::invalid(format!("the class {} has no cells", self.class))),
        }
    }

    /// Gives cells this type. Their name can change, but not their class.
    pub fn assign(&self, tx: &mut Transaction, cells: &Range) -> Result<()> {
        self.check()?;
        self.class.check(tx, cells)?;
        let (own, others): (Vec<_>, _) = type_sets(tx)?.into_iter().partition(|(of, _)| of == self);
        tx.compose(|tx| {
            others.iter().try_for_each(|&(_, set)| tx.sets_mut().remove(set, cells))?;
            let set = match own.first() {
                Some(&(_, set)) => set,
                None => {
                    let set = tx.sets_mut().create(SetKind::Unique)?;
                    record::save(tx, CELL_TYPE, set, self).map(|()| set)?
                }
            };
            tx.sets_mut().add(set, cells)
        })
    }
}
