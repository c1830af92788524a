//! Small named values: attributes, and those of process info, of model parts and of properties.

use std::ffi::{c_char, c_void};

use meshstore::model::{ModelPart, Properties, Values};
use meshstore::{Holder, Mesh, Result, Transaction};

use crate::arguments::{handle, invalid, object, text};
use crate::names::Strings;
use crate::numbers::Description;
use crate::types::{HandleBits, ValueCode};
use crate::value::Value;
use crate::{Status, View, guard};

/// What has values: `MESHSTORE_OF_STORE`, `MESHSTORE_OF_FIELD` and so on.
pub type HolderCode = i32;

/// The attributes of the store as a whole.
pub const MESHSTORE_OF_STORE: HolderCode = 0;
/// The attributes of the tag `name`.
pub const MESHSTORE_OF_FIELD: HolderCode = 1;
/// The attributes of the array `name`.
pub const MESHSTORE_OF_ARRAY: HolderCode = 2;
/// The attributes of the group `name`.
pub const MESHSTORE_OF_GROUP: HolderCode = 3;
/// The own values of the model part `name`.
pub const MESHSTORE_OF_PART: HolderCode = 4;
/// The current process info of the model part `name`.
pub const MESHSTORE_OF_PROCESS_INFO: HolderCode = 5;
/// The values of the properties `entity`.
pub const MESHSTORE_OF_PROPERTIES: HolderCode = 6;
/// The values of the rank that writes this part of a run. All other attributes are common to all.
pub const MESHSTORE_OF_RANK: HolderCode = 7;

/// Whose attributes a call is about, such as `{.kind = MESHSTORE_OF_FIELD, .name = "T"}`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct HolderInfo {
    /// What it is.
    pub kind: HolderCode,
    /// Its name, for the kinds that have one.
    pub name: *const c_char,
    /// Its handle, for properties.
    pub entity: HandleBits,
}

#[derive(Clone, Copy)]
enum Place<'a> {
    Attributes(Holder<'a>),
    Model(ModelPlace),
}

#[derive(Clone, Copy)]
enum ModelPlace {
    Part(ModelPart),
    Info(ModelPart),
    Properties(Properties),
}

impl ModelPlace {
    fn values(self, mesh: &Mesh) -> Result<Values> {
        match self {
            Self::Part(part) => part.values(mesh),
            Self::Info(part) => part.info(mesh, 0),
            Self::Properties(properties) => properties.values(mesh),
        }
    }

    fn change(
        self,
        tx: &mut Transaction,
        by: impl FnOnce(&mut Values) -> Result<()>,
    ) -> Result<()> {
        let mut values = self.values(tx)?;
        by(&mut values)?;
        match self {
            Self::Part(part) => part.replace_values(tx, &values),
            Self::Info(part) => part.replace_info(tx, &values),
            Self::Properties(properties) => properties.replace_values(tx, &values),
        }
    }
}

unsafe fn place<'a>(mesh: &Mesh, holder: *const HolderInfo) -> Result<Place<'a>> {
    if holder.is_null() {
        return Ok(Place::Attributes(Holder::Store));
    }
    let &HolderInfo { kind, name, entity } = object("holder", holder)?;
    let name = || text("holder->name", name);
    Ok(match kind {
        MESHSTORE_OF_STORE => Place::Attributes(Holder::Store),
        MESHSTORE_OF_RANK => Place::Attributes(Holder::Rank),
        MESHSTORE_OF_FIELD => Place::Attributes(Holder::Field(name()?)),
        MESHSTORE_OF_ARRAY => Place::Attributes(Holder::Array(name()?)),
        MESHSTORE_OF_GROUP => Place::Attributes(Holder::Set(mesh.sets().group(name()?)?)),
        MESHSTORE_OF_PART => Place::Model(ModelPlace::Part(ModelPart::open(mesh, name()?)?)),
        MESHSTORE_OF_PROCESS_INFO => {
            Place::Model(ModelPlace::Info(ModelPart::open(mesh, name()?)?))
        }
        MESHSTORE_OF_PROPERTIES => {
            Place::Model(ModelPlace::Properties(Properties::from_handle(handle(entity)?)?))
        }
        _ => return Err(invalid(format!("{kind} is not a kind of holder"))),
    })
}

unsafe fn value(mesh: *const View, holder: *const HolderInfo, name: &str) -> Result<Value> {
    let mesh = View::read(mesh)?;
    match place(mesh, holder)? {
        Place::Attributes(holder) => {
            Value::of_attribute(name, &mesh.attributes(holder)?.get(name)?)
        }
        Place::Model(holder) => Value::of_datum(holder.values(mesh)?.datum(name)?),
    }
}

/// Gives an attribute a value of `rank` axes, which is 0 for one number, from its `length` items. A
/// text has the type `MESHSTORE_TEXT` and no shape, and its `length` leaves out the NUL. A null
/// `holder` is the store. A value of a model keeps its type and shape until it is deleted.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_attribute_set(
    tx: *mut View,
    holder: *const HolderInfo,
    name: *const c_char,
    shape: *const usize,
    rank: usize,
    value_type: ValueCode,
    values: *const c_void,
    length: usize,
) -> Status {
    guard(|| {
        let (tx, name) = (View::edit(tx)?, text("name", name)?);
        let value = Value::given(shape, rank, value_type, values, length)?;
        match place(tx, holder)? {
            Place::Attributes(holder) => {
                tx.attributes_mut(holder)?.set(name, value.into_attribute()?)
            }
            Place::Model(holder) => holder.change(tx, |all| all.insert(name, value.into_datum()?)),
        }
    })
}

/// Copies the `length` items of an attribute. Integers can be read as any integer type that they
/// fit. For `MESHSTORE_TEXT`, `length` is the room for the text and its NUL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_attribute_get(
    mesh: *const View,
    holder: *const HolderInfo,
    name: *const c_char,
    value_type: ValueCode,
    values: *mut c_void,
    length: usize,
) -> Status {
    guard(|| {
        let name = text("name", name)?;
        value(mesh, holder, name)?.give(name, value_type, values, length)
    })
}

/// The type and shape of an attribute. A list of like numbers counts as an array. Maps, other lists
/// and integers past 64 bits give `MESHSTORE_ERROR_TYPE_MISMATCH`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_attribute_describe(
    mesh: *const View,
    holder: *const HolderInfo,
    name: *const c_char,
    out_description: *mut Description,
) -> Status {
    guard(|| value(mesh, holder, text("name", name)?)?.describe().give(out_description))
}

/// The names of a holder's attributes, in order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_attribute_names(
    mesh: *const View,
    holder: *const HolderInfo,
    out_names: *mut Strings,
) -> Status {
    guard(|| {
        let (names, mesh) = (Strings::out("out_names", out_names)?, View::read(mesh)?);
        match place(mesh, holder)? {
            Place::Attributes(holder) => names.fill(mesh.attributes(holder)?.names()?),
            Place::Model(holder) => names.fill(holder.values(mesh)?.iter().map(|(name, _)| name)),
        }
        Ok(())
    })
}

/// Deletes an attribute.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_attribute_delete(
    tx: *mut View,
    holder: *const HolderInfo,
    name: *const c_char,
) -> Status {
    guard(|| {
        let (tx, name) = (View::edit(tx)?, text("name", name)?);
        match place(tx, holder)? {
            Place::Attributes(holder) => tx.attributes_mut(holder)?.delete(name),
            Place::Model(holder) => holder.change(tx, |all| {
                all.datum(name)?;
                all.remove(name);
                Ok(())
            }),
        }
    })
}
