//! The members of a part: adding and removing them, and finding them by id.

use foldhash::HashMap;

use super::class::{CellType, Class};
use super::part::ModelPart;
use crate::error::{Error, ErrorKind, Result};
use crate::handle::{EntityType, Handle, Range};
use crate::mesh::{Mesh, Transaction};

/// One lookup in the stored index costs about as much as listing the ids of this many members.
const LOOKUP_COST: u64 = 64;

/// Those of `entities` that have an id, and their ids.
fn identified(mesh: &Mesh, entities: &Range) -> Result<(Range, Vec<i64>)> {
    let mut with_id = Range::new();
    for runs in entities.runs().chunk_by(|a, b| a.entity_type() == b.entity_type()) {
        with_id = &with_id | &(&mesh.ids().identified(runs[0].entity_type())? & entities);
    }
    let ids = mesh.ids().gather(&with_id)?;
    Ok((with_id, ids))
}

/// What of `entities` belongs in a part's annex, and what in its group.
fn split(entities: &Range) -> (Range, Range) {
    let annexed = &entities.of_type(EntityType::Set) | &entities.of_type(EntityType::Property);
    let grouped = entities - &annexed;
    (annexed, grouped)
}

/// Members.
impl ModelPart {
    /// The members of one class.
    pub fn members(self, mesh: &Mesh, class: Class) -> Result<Range> {
        let annexed = mesh.sets().members(self.annex(mesh)?)?;
        class.among(mesh, &(&mesh.sets().members(self.handle())? | &annexed))
    }

    /// Whether an entity is a member of this class.
    pub fn contains(self, mesh: &Mesh, class: Class, entity: Handle) -> Result<bool> {
        let (annex, sets) = (self.annex(mesh)?, mesh.sets());
        let listed = sets.contains(self.handle(), entity)? || sets.contains(annex, entity)?;
        Ok(listed && class.has(mesh, entity)?)
    }

    /// The member of a class that has this id, if there is one, in logarithmic time.
    pub fn find_member(self, mesh: &Mesh, class: Class, id: i64) -> Result<Option<Handle>> {
        self.annex(mesh)?;
        let types = EntityType::ALL.iter().filter(|&&of| class.admits(of) && mesh.count(of) > 0);
        for &entity_type in types {
            for candidate in mesh.ids().find(entity_type, id)?.iter() {
                if self.contains(mesh, class, candidate)? {
                    return Ok(Some(candidate));
                }
            }
        }
        Ok(None)
    }

    /// The member of a class that has this id.
    pub fn get(self, mesh: &Mesh, class: Class, id: i64) -> Result<Handle> {
        self.find_member(mesh, class, id)?.ok_or_else(|| self.lacks(mesh, class, id))
    }

    /// As [`get`](Self::get), for many ids at once.
    pub fn get_many(self, mesh: &Mesh, class: Class, ids: &[i64]) -> Result<Vec<Handle>> {
        let found = self.find_many(mesh, class, ids)?.into_iter().zip(ids);
        found.map(|(found, &id)| found.ok_or_else(|| self.lacks(mesh, class, id))).collect()
    }

    fn lacks(self, mesh: &Mesh, class: Class, id: i64) -> Error {
        let name = self.path(mesh).unwrap_or_default();
        Error::new(ErrorKind::NotFound, format!("model part {name:?} has no {class} {id}"))
    }

    fn find_many(self, mesh: &Mesh, class: Class, ids: &[i64]) -> Result<Vec<Option<Handle>>> {
        let listed = mesh.sets().count(self.annex(mesh)?)? + mesh.sets().count(self.handle())?;
        if (ids.len() as u64).saturating_mul(LOOKUP_COST) < listed {
            return ids.iter().map(|&id| self.find_member(mesh, class, id)).collect();
        }
        let (members, own) = identified(mesh, &self.members(mesh, class)?)?;
        let by_id: HashMap<i64, Handle> = own.into_iter().zip(members.iter()).collect();
        Ok(ids.iter().map(|id| by_id.get(id).copied()).collect())
    }

    /// Refuses ids that repeat, or that the root already has in this class.
    pub(super) fn expect_new_ids(self, mesh: &Mesh, class: Class, ids: &[i64]) -> Result<()> {
        let root = self.root(mesh)?;
        let mut sorted = ids.to_vec();
        sorted.sort_unstable();
        let repeated = sorted.windows(2).find(|pair| pair[0] == pair[1]).map(|pair| pair[0]);
        let mut known = root.find_many(mesh, class, ids)?.into_iter().zip(ids);
        let Some(id) = repeated.or_else(|| known.find_map(|(found, &id)| found.map(|_| id))) else {
            return Ok(());
        };
        let cause = format!("model part {:?} would have {class} {id} twice", root.path(mesh)?);
        Err(Error::new(ErrorKind::AlreadyExists, cause))
    }

    /// Adds entities of the mesh to this part and those above, without copying them. The nodes of a
    /// cell do not come with it.
    ///
    /// Entities need no ids. Fails if one has the id of another member of the root in its class, or
    /// is a cell of another class.
    pub fn add(self, tx: &mut Transaction, class: Class, entities: &Range) -> Result<()> {
        class.check(tx, entities)?;
        let new = entities - &self.root(tx)?.members(tx, class)?;
        if !new.is_empty() {
            self.expect_new_ids(tx, class, &identified(tx, &new)?.1)?;
        }
        let untyped = &new - &class.among(tx, &new)?;
        tx.compose(|tx| {
            if !untyped.is_empty() {
                CellType::new(class, "").assign(tx, &untyped)?;
            }
            self.enlist(tx, entities)
        })
    }

    /// Puts checked entities in the sets of this part and those above.
    pub(super) fn enlist(self, tx: &mut Transaction, entities: &Range) -> Result<()> {
        let (annexed, grouped) = split(entities);
        for part in self.lineage(tx)? {
            let annex = part.annex(tx)?;
            tx.sets_mut().add(annex, &annexed)?;
            tx.sets_mut().add(part.handle(), &grouped)?;
        }
        Ok(())
    }

    /// Takes entities out of this part and those below. They stay in the mesh and the parts above.
    pub fn remove(self, tx: &mut Transaction, entities: &Range) -> Result<()> {
        let parts = self.subtree(tx)?;
        let (annexed, grouped) = split(entities);
        tx.compose(|tx| {
            parts.into_iter().try_for_each(|part| {
                let annex = part.annex(tx)?;
                tx.sets_mut().remove(annex, &annexed)?;
                tx.sets_mut().remove(part.handle(), &grouped)
            })
        })
    }
}
