//! Process info: the time, step and other values of a root part, with their history.

use super::part::ModelPart;
use super::record;
use super::values::Values;
use super::variable::{Data, Variable};
use crate::error::{Error, Result};
use crate::handle::Handle;
use crate::mesh::{Mesh, Transaction};
use crate::storage::Checkpoint;

/// The simulated time. It starts at zero.
pub const TIME: Variable<f64> = Variable::new("TIME");
/// The length of a step.
pub const DELTA_TIME: Variable<f64> = Variable::new("DELTA_TIME");
/// The number of steps taken. It starts at zero.
pub const STEP: Variable<i64> = Variable::new("STEP");

fn tag_name(step: usize) -> String {
    format!("model.info.{step}")
}

fn load(mesh: &Mesh, root: Handle, step: usize) -> Result<Values> {
    Ok(record::load(mesh, &tag_name(step), root)?.unwrap_or_default())
}

/// Gives a new root its process info.
pub(super) fn create(tx: &mut Transaction, root: Handle) -> Result<()> {
    let mut info = Values::new();
    info.set(TIME, 0.0)?;
    info.set(STEP, 0)?;
    record::save(tx, &tag_name(0), root, &info)
}

/// Follows a change of the buffer's depth.
pub(super) fn resize(tx: &mut Transaction, root: Handle, old: usize, new: usize) -> Result<()> {
    let oldest = load(tx, root, old - 1)?;
    (old..new).try_for_each(|step| record::save(tx, &tag_name(step), root, &oldest))?;
    (new..old).try_for_each(|step| record::remove(tx, &tag_name(step), &root.into()))
}

/// Process info and advancing. A nested part shares the process info of its root.
impl ModelPart {
    /// A copy of the process info as it was `age` steps ago.
    pub fn info(self, mesh: &Mesh, age: usize) -> Result<Values> {
        let (root, buffer) = self.buffer(mesh)?;
        buffer.check_step(age)?;
        load(mesh, root, age)
    }

    /// Sets one value of the current process info.
    pub fn set_info<T: Data>(
        self,
        tx: &mut Transaction,
        variable: Variable<'_, T>,
        value: T,
    ) -> Result<()> {
        let mut info = self.info(tx, 0)?;
        info.set(variable, value)?;
        self.replace_info(tx, &info)
    }

    /// Replaces all of the current process info.
    pub fn replace_info(self, tx: &mut Transaction, info: &Values) -> Result<()> {
        let root = self.root(tx)?.handle();
        record::save(tx, &tag_name(0), root, info)
    }

    /// Starts the next step of a root part, whose values equal those of the step before until they
    /// are written. [`STEP`] goes up by one, and [`TIME`] by [`DELTA_TIME`] if there is one.
    ///
    /// No values are copied, so the cost does not depend on the size of the mesh. Only values that
    /// were changed in place since the last commit are written to the file now, instead of by the next.
    pub fn advance(self, tx: &mut Transaction) -> Result<()> {
        self.advance_with(tx, |info, time| {
            info.find(DELTA_TIME)?.map_or(Ok(()), |delta| info.set(TIME, time + delta))
        })
    }

    /// As [`advance`](Self::advance), but to a given time, from which [`DELTA_TIME`] follows.
    pub fn advance_to(self, tx: &mut Transaction, time: f64) -> Result<()> {
        self.advance_with(tx, |info, before| {
            info.set(DELTA_TIME, time - before)?;
            info.set(TIME, time)
        })
    }

    fn advance_with(
        self,
        tx: &mut Transaction,
        set_time: impl FnOnce(&mut Values, f64) -> Result<()>,
    ) -> Result<()> {
        let (root, buffer) = self.buffer(tx)?;
        if root != self.handle() {
            let cause = format!("model part {:?} shares the steps of its root", self.path(tx)?);
            return Err(Error::invalid(cause).with_remedy("advance the root"));
        }
        let mut next = load(tx, root, 0)?;
        let time = next.find(TIME)?.unwrap_or(0.0);
        next.set(STEP, next.find(STEP)?.unwrap_or(0).saturating_add(1))?;
        set_time(&mut next, time)?;
        let older = (1..buffer.depth).map(|step| load(tx, root, step - 1));
        let infos: Vec<Values> = [Ok(next)].into_iter().chain(older).collect::<Result<_>>()?;
        let shifts = buffer.shifts(tx)?;
        tx.compose(|tx| {
            for (step, info) in infos.iter().enumerate() {
                record::save(tx, &tag_name(step), root, info)?;
            }
            tx.apply(|mesh| shifts.into_iter().try_for_each(|(from, to)| mesh.copy_tag(from, to)))
        })
    }

    /// Describes a checkpoint with this part's current time and step, to be given to
    /// [`CheckpointsMut::create`](crate::CheckpointsMut::create).
    pub fn describe_checkpoint(self, mesh: &Mesh, name: impl Into<String>) -> Result<Checkpoint> {
        let (info, mut checkpoint) = (self.info(mesh, 0)?, Checkpoint::new(name));
        if let Some(time) = info.find(TIME)? {
            checkpoint = checkpoint.with_time(time);
        }
        if let Some(step) = info.find(STEP)?.and_then(|step| step.try_into().ok()) {
            checkpoint = checkpoint.with_step(step);
        }
        Ok(checkpoint)
    }
}
