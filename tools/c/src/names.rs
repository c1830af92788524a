//! Lists of strings, and the calls that say what a mesh has.

use std::ffi::{CString, c_char};
use std::ptr;

use meshstore::links::Links;
use meshstore::model::ModelPart;
use meshstore::{Mesh, Result};

use crate::arguments::{invalid, out};
use crate::{Status, View, guard};

/// Strings that you own. Free them with `meshstore_strings_free`.
#[repr(C)]
pub struct Strings {
    /// The strings.
    pub items: *mut *mut c_char,
    /// How many there are.
    pub count: usize,
}

impl Strings {
    const EMPTY: Self = Self { items: ptr::null_mut(), count: 0 };

    /// The caller's output, made empty so that it can be freed after a failure too.
    pub(crate) unsafe fn out<'a>(name: &str, strings: *mut Self) -> Result<&'a mut Self> {
        Ok(out(name, strings)?.write(Self::EMPTY))
    }

    pub(crate) fn fill<S: AsRef<str>>(&mut self, texts: impl IntoIterator<Item = S>) {
        let own = |text: S| CString::new(text.as_ref().replace('\0', "\\0")).unwrap_or_default();
        let items: Box<[_]> = texts.into_iter().map(|text| own(text).into_raw()).collect();
        let items = Box::into_raw(items);
        *self = Self { items: items.cast(), count: items.len() };
    }
}

/// Frees strings and leaves their list empty. Does nothing to null or to an empty list.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_strings_free(strings: *mut Strings) {
    if let Some(strings) = strings.as_mut().filter(|strings| !strings.items.is_null()) {
        let items = Box::from_raw(ptr::slice_from_raw_parts_mut(strings.items, strings.count));
        items.into_iter().for_each(|item| drop(CString::from_raw(item)));
        *strings = Strings::EMPTY;
    }
}

/// What has a name: `MESHSTORE_TAGS`, `MESHSTORE_GROUPS` and so on.
pub type NamedCode = i32;

/// Fields and all other tags.
pub const MESHSTORE_TAGS: NamedCode = 1;
/// Sets with names.
pub const MESHSTORE_GROUPS: NamedCode = 2;
/// Arrays.
pub const MESHSTORE_ARRAYS: NamedCode = 3;
/// Model parts, by path.
pub const MESHSTORE_PARTS: NamedCode = 4;
/// Collections of links.
pub const MESHSTORE_LINK_COLLECTIONS: NamedCode = 5;

fn names(mesh: &Mesh, of: NamedCode) -> Result<Vec<String>> {
    Ok(match of {
        MESHSTORE_TAGS => mesh.tags().list()?.iter().map(|info| info.name().into()).collect(),
        MESHSTORE_GROUPS => mesh.sets().groups()?.iter().map(|group| group.0.into()).collect(),
        MESHSTORE_ARRAYS => mesh.arrays().list()?.iter().map(|array| array.0.into()).collect(),
        MESHSTORE_LINK_COLLECTIONS => {
            Links::list(mesh)?.iter().map(|it| it.name().into()).collect()
        }
        MESHSTORE_PARTS => {
            let paths = ModelPart::list(mesh)?.into_iter().map(|part| Ok(part.path(mesh)?.into()));
            return paths.collect();
        }
        _ => return Err(invalid(format!("{of} is not a kind of thing with a name"))),
    })
}

/// The names of all tags, groups, arrays, parts or link collections, in order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_names(
    mesh: *const View,
    of: NamedCode,
    out_names: *mut Strings,
) -> Status {
    guard(|| {
        let place = Strings::out("out_names", out_names)?;
        names(View::read(mesh)?, of).map(|names| place.fill(names))
    })
}
