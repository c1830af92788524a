//! Model parts by path: their members, their clock and the fixity of their nodes.

use std::ffi::c_char;

use meshstore::model::{Class, ModelPart, STEP, TIME, Variable};
use meshstore::{Mesh, Range, Result};

use crate::arguments::{handles, invalid, out, text};
use crate::list::List;
use crate::types::HandleBits;
use crate::{Status, View, guard};

/// What a model part lists: `MESHSTORE_NODES`, `MESHSTORE_ELEMENTS` or `MESHSTORE_CONDITIONS`.
pub type ClassCode = i32;

/// Vertices.
pub const MESHSTORE_NODES: ClassCode = 1;
/// Cells of the domain.
pub const MESHSTORE_ELEMENTS: ClassCode = 2;
/// Cells that carry a boundary condition or a load.
pub const MESHSTORE_CONDITIONS: ClassCode = 3;

fn class(code: ClassCode) -> Result<Class> {
    match code {
        MESHSTORE_NODES => Ok(Class::Node),
        MESHSTORE_ELEMENTS => Ok(Class::Element),
        MESHSTORE_CONDITIONS => Ok(Class::Condition),
        _ => Err(invalid(format!("{code} is not a class of members"))),
    }
}

pub(crate) unsafe fn open(mesh: &Mesh, part: *const c_char) -> Result<ModelPart> {
    ModelPart::open(mesh, text("part", part)?)
}

/// Makes a model part, and any parts on its path, such as "Structure.Supports", that are missing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_part_create(tx: *mut View, part: *const c_char) -> Status {
    guard(|| ModelPart::create(View::edit(tx)?, text("part", part)?).map(drop))
}

/// Makes entities members of a part and of those above it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_part_add(
    tx: *mut View,
    part: *const c_char,
    member_class: ClassCode,
    entities: *const HandleBits,
    count: usize,
) -> Status {
    guard(|| {
        let (tx, entities) = (View::edit(tx)?, handles::<Range>("entities", entities, count)?);
        open(tx, part)?.add(tx, class(member_class)?, &entities)
    })
}

/// Makes a part keep `depth` steps, the current one included. It starts with 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_part_set_buffer_depth(
    tx: *mut View,
    part: *const c_char,
    depth: usize,
) -> Status {
    guard(|| {
        let tx = View::edit(tx)?;
        open(tx, part)?.set_buffer_depth(tx, depth)
    })
}

/// Starts the next step, at `time`. Its values equal those of the step before until they are
/// written. Nothing is copied, so the cost does not depend on the size of the mesh.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_part_advance(
    tx: *mut View,
    part: *const c_char,
    time: f64,
) -> Status {
    guard(|| {
        let tx = View::edit(tx)?;
        open(tx, part)?.advance_to(tx, time)
    })
}

/// The number and the time of the step that lies `age` steps back. Age 0 is the current one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_part_clock(
    mesh: *const View,
    part: *const c_char,
    age: usize,
    out_step: *mut i64,
    out_time: *mut f64,
) -> Status {
    guard(|| {
        let mesh = View::read(mesh)?;
        let info = open(mesh, part)?.info(mesh, age)?;
        out("out_step", out_step)?.write(info.get(STEP)?);
        out("out_time", out_time)?.write(info.get(TIME)?);
        Ok(())
    })
}

/// The members of one class, in handle order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_part_members(
    mesh: *const View,
    part: *const c_char,
    member_class: ClassCode,
    out_list: *mut List,
) -> Status {
    guard(|| {
        let (list, mesh) = (List::out(out_list)?, View::read(mesh)?);
        open(mesh, part)?.members(mesh, class(member_class)?).map(|all| list.fill(all.iter()))
    })
}

/// Fixes a historical variable of doubles, or a component such as "DISPLACEMENT_X", on some of a
/// part's nodes, or else frees it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_part_fix(
    tx: *mut View,
    part: *const c_char,
    dof: *const c_char,
    nodes: *const HandleBits,
    count: usize,
    fixed: bool,
) -> Status {
    guard(|| {
        let (tx, dof) = (View::edit(tx)?, Variable::<f64>::any_shape(text("dof", dof)?));
        let change = if fixed { ModelPart::fix } else { ModelPart::free };
        change(open(tx, part)?, tx, dof, &handles("nodes", nodes, count)?)
    })
}

/// The nodes of a part on which a variable or a component is fixed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_part_fixed(
    mesh: *const View,
    part: *const c_char,
    dof: *const c_char,
    out_list: *mut List,
) -> Status {
    guard(|| {
        let (list, mesh) = (List::out(out_list)?, View::read(mesh)?);
        let dof = Variable::<f64>::any_shape(text("dof", dof)?);
        open(mesh, part)?.fixed(mesh, dof).map(|nodes| list.fill(nodes.iter()))
    })
}
