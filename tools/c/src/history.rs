//! Model parts by path, and the step history of their real variables.

use std::ffi::c_char;

use meshstore::model::{
    self, Class, Field, Kind, Layout, ModelPart, On, STEP, Shape, TIME, Variable,
};
use meshstore::{Mesh, Range, Result};

use crate::arguments::{array, fill, handles, invalid, out, run, text};
use crate::types::{self, EntityCode, HandleBits};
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

unsafe fn open(mesh: &Mesh, part: *const c_char) -> Result<ModelPart> {
    ModelPart::open(mesh, text("part", part)?)
}

unsafe fn field(
    mesh: &Mesh,
    part: *const c_char,
    variable: *const c_char,
    age: usize,
) -> Result<Field<f64>> {
    open(mesh, part)?.historical(mesh, Variable::any_shape(text("variable", variable)?), age)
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

/// Starts to keep the history of a variable of `components` doubles: on nodes if `entity_type` is
/// `MESHSTORE_VERTEX`, and otherwise on cells. Its current values are the tag of the same name.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_history_add(
    tx: *mut View,
    part: *const c_char,
    variable: *const c_char,
    entity_type: EntityCode,
    components: usize,
) -> Status {
    guard(|| {
        let (tx, name) = (View::edit(tx)?, text("variable", variable)?);
        let (part, location) = (open(tx, part)?, On::of(types::entity_type(entity_type)?));
        let shape = if components == 1 { Shape::Scalar } else { Shape::Vector(components) };
        model::declare(tx, name, Layout::new(Kind::Real, shape))?;
        part.add_historical(tx, Variable::<f64>::any_shape(name), location)
    })
}

/// As `meshstore_tag_values`, for a variable as it was `age` steps back. The pointer is valid until
/// `snapshot` is released.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_history_values(
    snapshot: *const View,
    part: *const c_char,
    variable: *const c_char,
    age: usize,
    first: HandleBits,
    count: usize,
    out_values: *mut *const f64,
    out_length: *mut usize,
) -> Status {
    guard(|| {
        let mesh = View::pinned(snapshot)?;
        let values = field(mesh, part, variable, age)?.slice(mesh, run(first, count)?)?;
        out("out_length", out_length)?.write(values.len());
        out("out_values", out_values)?.write(values.as_ptr());
        Ok(())
    })
}

/// As `meshstore_tag_read`, for a variable as it was `age` steps back. What was never written is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_history_read(
    mesh: *const View,
    part: *const c_char,
    variable: *const c_char,
    age: usize,
    first: HandleBits,
    count: usize,
    values: *mut f64,
    length: usize,
) -> Status {
    guard(|| {
        let mesh = View::read(mesh)?;
        let copy = field(mesh, part, variable, age)?.gather(mesh, &run(first, count)?.into())?;
        fill("values", values, length, &copy)
    })
}

/// As `meshstore_tag_write`, for a variable `age` steps back: 0, unless to set initial conditions.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_history_write(
    tx: *mut View,
    part: *const c_char,
    variable: *const c_char,
    age: usize,
    first: HandleBits,
    count: usize,
    values: *const f64,
    length: usize,
) -> Status {
    guard(|| {
        let (tx, values) = (View::edit(tx)?, array("values", values, length)?);
        field(tx, part, variable, age)?.scatter(tx, &run(first, count)?.into(), values)
    })
}
