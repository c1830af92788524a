//! The mesh of a run on many ranks: global ids, ghosts and migration.

use std::ffi::{c_char, c_void};

use meshstore::partition::{Job, Part};
use meshstore::{Error, ErrorKind, Handle, Range};

use crate::arguments::{self, array, array_mut, fill, handles, invalid, object, out, text};
use crate::list::List;
use crate::numbers::number_type;
use crate::run::{OpenRun, together};
use crate::types::{EntityCode, HandleBits, ValueCode, entity_type, value_code};
use crate::{Status, View, guard};

/// Gives `?` and `return` a place to stop at.
fn attempt<T>(work: impl FnOnce() -> meshstore::Result<T>) -> meshstore::Result<T> {
    work()
}

/// Evaluates `$body` with `$T` as the Rust type of the [`ValueCode`] of a plain number.
macro_rules! with_number {
    ($job:ident, $code:expr, $T:ident => $body:expr) => {{
        let typed = attempt(|| crate::types::with_value_type!($code, $T, Ok($body),
            MESHSTORE_INT8 i8, MESHSTORE_INT16 i16, MESHSTORE_INT32 i32, MESHSTORE_INT64 i64,
            MESHSTORE_UINT8 u8, MESHSTORE_UINT16 u16, MESHSTORE_UINT32 u32, MESHSTORE_UINT64 u64,
            MESHSTORE_FLOAT f32, MESHSTORE_DOUBLE f64));
        let refusal = || invalid("these values mean nothing on another rank");
        typed.unwrap_or_else(|_| $job.agree(Err(refusal())))
    }};
}

/// Gives `count` consecutive entities their global ids, which are below 2^48. Each type counts by
/// itself. `owned` says which are this rank's, and which are ghosts. If it is null, a vertex or a side
/// goes to the lowest rank that has it, and anything else is this rank's.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_label(
    run: *mut OpenRun,
    tx: *mut View,
    first: HandleBits,
    count: usize,
    ids: *const u64,
    owned: *const c_void,
) -> Status {
    let label = |_: &Job| {
        let entities = if count == 0 { Range::new() } else { arguments::run(first, count)?.into() };
        let flags =
            (!owned.is_null()).then(|| array("owned", owned.cast::<u8>(), count)).transpose()?;
        let owned = flags.map(|flags| Vec::from_iter(flags.iter().map(|&flag| flag != 0)));
        Part::label(View::edit(tx)?, &entities, array("ids", ids, count)?, owned.as_deref())
    };
    together(run, label, |job, ()| job.agree(Ok(())))
}

/// Fills `ids` with `count` global ids that no entity of a type has had. If `width` is not 0, there is
/// a key of so many numbers for each, and equal keys get the same id on all ranks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_new_ids(
    run: *mut OpenRun,
    tx: *mut View,
    of: EntityCode,
    keys: *const u64,
    width: usize,
    ids: *mut u64,
    count: usize,
) -> Status {
    let check = |_: &Job| {
        let keys = array("keys", keys, count.saturating_mul(width))?;
        Ok((View::edit(tx)?, entity_type(of)?, keys, array_mut("ids", ids, count)?))
    };
    together(run, check, |job, (tx, of, keys, ids)| {
        match width {
            0 => {
                ids.iter_mut().zip(job.new_ids(tx, of, count as u64)?).for_each(|(to, id)| *to = id)
            }
            _ => ids.copy_from_slice(&job.new_ids_for(tx, of, keys, width)?),
        }
        Ok(())
    })
}

/// Finds ids and owners for what ranks have added, and drops the ghosts of what they have deleted. A
/// checkpoint and a migration do so by themselves.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_synchronize(run: *mut OpenRun, tx: *mut View) -> Status {
    together(run, |_| View::edit(tx), |job, tx| job.synchronize(tx).map(drop))
}

/// Gives each rank a balanced piece of a whole mesh, of which it reads only its share.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_distribute(
    run: *mut OpenRun,
    tx: *mut View,
    snapshot: *const View,
) -> Status {
    let check = |_: &Job| Ok((View::pinned(snapshot)?, View::edit(tx)?));
    together(run, check, |job, (whole, tx)| job.distribute(tx, whole).map(drop))
}

/// Gives `count` entities of this rank to other `ranks`, with all that they carry, and makes ghosts
/// anew. Vertices and links follow their elements. All their handles change.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_migrate(
    run: *mut OpenRun,
    tx: *mut View,
    entities: *const HandleBits,
    ranks: *const u32,
    count: usize,
) -> Status {
    let check = |_: &Job| {
        let entities: Vec<Handle> = handles("entities", entities, count)?;
        let ranks = array("ranks", ranks, count)?.iter().map(|&rank| rank as usize);
        Ok((View::edit(tx)?, Vec::from_iter(entities.into_iter().zip(ranks))))
    };
    together(run, check, |job, (tx, moves)| job.migrate(tx, &moves).map(drop))
}

/// Migrates so that all ranks own the same weight. An element that is not among `entities` weighs 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_rebalance(
    run: *mut OpenRun,
    tx: *mut View,
    entities: *const HandleBits,
    weights: *const u32,
    count: usize,
) -> Status {
    let check = |_: &Job| {
        let (entities, weights): (Vec<Handle>, _) =
            (handles("entities", entities, count)?, array("weights", weights, count)?);
        Ok((View::edit(tx)?, Vec::from_iter(entities.into_iter().zip(weights.iter().copied()))))
    };
    together(run, check, |job, (tx, weights)| job.rebalance(tx, &weights).map(drop))
}

/// The global id and the owner of each of a part's `count` entities of a type. One rank can ask alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_labels(
    run: *const OpenRun,
    mesh: *const View,
    of: EntityCode,
    ids: *mut u64,
    owners: *mut i32,
    count: usize,
) -> Status {
    guard(|| {
        let mesh = View::read(mesh)?;
        let (part, all) = (object("run", run)?.0.part(mesh)?, mesh.entities(entity_type(of)?)?);
        let global = Part::global_ids(mesh, &all)?.into_iter().filter_map(Handle::from_bits);
        fill("ids", ids, count, &Vec::from_iter(global.map(Handle::index)))?;
        let ranks = all.iter().filter_map(|entity| part.owner(entity));
        fill("owners", owners, count, &Vec::from_iter(ranks.map(|rank| rank as i32)))
    })
}

/// A part's neighbour number `position`, from 0, or `MESHSTORE_ERROR_NOT_FOUND` past the last. Of the
/// entities of a type, `out_shared` has those of which the neighbour has ghosts, in the order of its
/// `out_ghosts`. Free both lists. One rank can ask alone.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_neighbour(
    run: *const OpenRun,
    mesh: *const View,
    of: EntityCode,
    position: usize,
    out_rank: *mut i32,
    out_shared: *mut List,
    out_ghosts: *mut List,
) -> Status {
    guard(|| {
        let (shared, ghosts) = (List::out(out_shared)?, List::out(out_ghosts)?);
        let (part, of) = (object("run", run)?.0.part(View::read(mesh)?)?, entity_type(of)?);
        let none = || Error::new(ErrorKind::NotFound, format!("there is no neighbour {position}"));
        let other = part.neighbours().get(position).ok_or_else(none)?;
        out("out_rank", out_rank)?.write(other.part as i32);
        shared.fill(other.shared.iter().copied().filter(|entity| entity.entity_type() == of));
        ghosts.fill(other.ghosts.of_type(of).iter());
        Ok(())
    })
}

/// Gives each ghost the values of its owner, or with `sum` adds each ghost's to its owner's. `values`
/// has `length` in all: the same number for each of the part's entities of a type, in handle order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_exchange(
    run: *mut OpenRun,
    mesh: *const View,
    of: EntityCode,
    sum: bool,
    value_type: ValueCode,
    values: *mut c_void,
    length: usize,
) -> Status {
    let check = |job: &Job| {
        let kind = number_type(value_type)?;
        if sum && matches!(kind, meshstore::NumberType::Bool | meshstore::NumberType::F16) {
            return Err(invalid(format!("values of {kind} cannot be summed")));
        }
        Ok((job.part(View::read(mesh)?)?, entity_type(of)?, kind.components()))
    };
    together(run, check, |job, (part, of, (component, each))| {
        with_number!(job, value_code(component), T => {
            job.pass_on(array_mut("values", values.cast::<T>(), length.saturating_mul(each))).and_then(|values| {
                if sum { job.sum_to_owner(&part, of, values) } else { job.exchange(&part, of, values) }
            })
        })
    })
}

/// As `meshstore_run_exchange`, for the values of a tag.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_run_exchange_tag(
    run: *mut OpenRun,
    tx: *mut View,
    name: *const c_char,
    sum: bool,
) -> Status {
    let check = |job: &Job| {
        let tx = View::edit(tx)?;
        Ok((job.part(tx)?, tx.tags().info(text("name", name)?)?.clone(), tx))
    };
    together(run, check, |job, (part, info, tx)| {
        with_number!(job, value_code(info.value_type()), T => {
            job.pass_on(info.tag::<T>()).and_then(|tag| {
                if sum { job.sum_tag_to_owner(&part, tx, tag) } else { job.exchange_tag(&part, tx, tag) }
            })
        })
    })
}
