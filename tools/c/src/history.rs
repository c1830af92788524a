//! The step history of a model part's variables.

use std::ffi::{c_char, c_void};

use meshstore::model::{self, Kind, Layout, On, Variable};
use meshstore::{Error, ErrorKind, Mesh, Result};

use crate::arguments::{array, fill, invalid, out, run, text};
use crate::parts::open;
use crate::types::{
    self, EntityCode, HandleBits, MESHSTORE_BOOL, MESHSTORE_DOUBLE, MESHSTORE_DOUBLE_COMPLEX,
    MESHSTORE_FLOAT, MESHSTORE_INT64, ValueCode,
};
use crate::value::shape_of;
use crate::{Status, View, guard};

fn kind(value_type: ValueCode) -> Result<Kind> {
    Ok(match value_type {
        MESHSTORE_DOUBLE => Kind::Real,
        MESHSTORE_FLOAT => Kind::Real32,
        MESHSTORE_INT64 => Kind::Integer,
        MESHSTORE_DOUBLE_COMPLEX => Kind::Complex,
        MESHSTORE_BOOL => Kind::Bool,
        _ => {
            return Err(invalid(
                "a variable holds doubles, floats, int64, complex doubles or bools",
            ));
        }
    })
}

/// How many components make one item of a variable that is given as `value_type`.
fn components(mesh: &Mesh, name: &str, value_type: ValueCode) -> Result<usize> {
    if kind(value_type)? != Kind::Complex {
        return Ok(1);
    }
    match model::variables(mesh)?.get(name) {
        Some(layout) if layout.kind != Kind::Complex => {
            let cause = format!("variable {name:?} is {layout}, not complex");
            Err(Error::new(ErrorKind::TypeMismatch, cause))
        }
        _ => Ok(2),
    }
}

/// Evaluates `$body` with `$key` as the key of the variable `$name`, whose items are of this type.
macro_rules! with_key {
    ($value_type:expr, $name:expr, $key:ident => $body:expr) => {
        with_key!(@ $value_type, $name, $key, $body, Kind::Real32 => f32, Kind::Integer => i64, Kind::Bool => u8, _ => f64)
    };
    (@ $value_type:expr, $name:expr, $key:ident, $body:expr, $($kind:pat => $type:ty),*) => {
        match kind($value_type)? {
            $($kind => {
                let $key = Variable::<$type>::any_shape($name);
                $body
            })*
        }
    };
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
    let (shape, rank) = (&raw const components, usize::from(components != 1));
    meshstore_history_add_as(tx, part, variable, entity_type, shape, rank, MESHSTORE_DOUBLE)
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
    meshstore_history_values_as(
        snapshot,
        part,
        variable,
        age,
        first,
        count,
        MESHSTORE_DOUBLE,
        out_values.cast(),
        out_length,
    )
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
    meshstore_history_read_as(
        mesh,
        part,
        variable,
        age,
        first,
        count,
        MESHSTORE_DOUBLE,
        values.cast(),
        length,
    )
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
    meshstore_history_write_as(
        tx,
        part,
        variable,
        age,
        first,
        count,
        MESHSTORE_DOUBLE,
        values.cast(),
        length,
    )
}

/// As `meshstore_history_add`, for a scalar, a vector or a matrix (`rank` 0, 1 or 2) of
/// `MESHSTORE_DOUBLE`, `_FLOAT`, `_INT64`, `_DOUBLE_COMPLEX` or `_BOOL`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_history_add_as(
    tx: *mut View,
    part: *const c_char,
    variable: *const c_char,
    entity_type: EntityCode,
    shape: *const usize,
    rank: usize,
    value_type: ValueCode,
) -> Status {
    guard(|| {
        let (tx, name) = (View::edit(tx)?, text("variable", variable)?);
        let (part, location) = (open(tx, part)?, On::of(types::entity_type(entity_type)?));
        let layout = Layout::new(kind(value_type)?, shape_of(array("shape", shape, rank)?)?);
        model::declare(tx, name, layout)?;
        with_key!(value_type, name, key => part.add_historical(tx, key, location))
    })
}

/// As `meshstore_history_values`, for a variable of any type.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_history_values_as(
    snapshot: *const View,
    part: *const c_char,
    variable: *const c_char,
    age: usize,
    first: HandleBits,
    count: usize,
    value_type: ValueCode,
    out_values: *mut *const c_void,
    out_length: *mut usize,
) -> Status {
    guard(|| {
        let (mesh, name) = (View::pinned(snapshot)?, text("variable", variable)?);
        let (part, each) = (open(mesh, part)?, components(mesh, name, value_type)?);
        with_key!(value_type, name, key => {
            let values = part.historical(mesh, key, age)?.slice(mesh, run(first, count)?)?;
            out("out_length", out_length)?.write(values.len() / each);
            out("out_values", out_values)?.write(values.as_ptr().cast());
            Ok(())
        })
    })
}

/// As `meshstore_history_read`, for a variable of any type.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_history_read_as(
    mesh: *const View,
    part: *const c_char,
    variable: *const c_char,
    age: usize,
    first: HandleBits,
    count: usize,
    value_type: ValueCode,
    values: *mut c_void,
    length: usize,
) -> Status {
    guard(|| {
        let (mesh, name) = (View::read(mesh)?, text("variable", variable)?);
        let (part, each) = (open(mesh, part)?, components(mesh, name, value_type)?);
        with_key!(value_type, name, key => {
            let copy = part.historical(mesh, key, age)?.gather(mesh, &run(first, count)?.into())?;
            fill("values", values.cast(), length.saturating_mul(each), &copy)
        })
    })
}

/// As `meshstore_history_write`, for a variable of any type.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_history_write_as(
    tx: *mut View,
    part: *const c_char,
    variable: *const c_char,
    age: usize,
    first: HandleBits,
    count: usize,
    value_type: ValueCode,
    values: *const c_void,
    length: usize,
) -> Status {
    guard(|| {
        let (tx, name) = (View::edit(tx)?, text("variable", variable)?);
        let (part, each) = (open(tx, part)?, components(tx, name, value_type)?);
        with_key!(value_type, name, key => {
            let values = array("values", values.cast(), length.saturating_mul(each))?;
            part.historical(tx, key, age)?.scatter(tx, &run(first, count)?.into(), values)
        })
    })
}
