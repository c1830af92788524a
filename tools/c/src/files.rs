//! Import, export and extraction.

use std::ffi::c_char;

use meshstore::formats::{self, ExportOptions, Format, ImportOptions, Report};
use meshstore::{ExtractOptions, Result, Selection, Store};

use crate::arguments::{self, invalid, object, optional_text, options, rows, texts};
use crate::names::Strings;
use crate::store::MESHSTORE_OVERWRITE;
use crate::{Status, guard};

/// Compresses the arrays of exported VTU files.
pub const MESHSTORE_COMPRESS: u32 = 256;
/// Exports MSH in binary.
pub const MESHSTORE_BINARY: u32 = 512;

/// A part of a run. Start from all zeros, which is everything.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct SelectionInfo {
    /// The name of a group, or null.
    pub group: *const c_char,
    /// The low and then the high corner of a box that the cells' centres must be in, or null.
    pub corners: *const f64,
    /// The names of the fields and arrays to take, or null for all.
    pub fields: *const *const c_char,
    /// How many names there are.
    pub field_count: usize,
    /// A slice of the checkpoints as in Python, such as "10:50", "::5" or "-3:", or null.
    pub checkpoints: *const c_char,
    /// Zeros, for later versions to use.
    pub reserved: [u64; 8],
}

#[derive(Default)]
struct Chosen<'a> {
    group: Option<&'a str>,
    corners: Option<[[f64; 3]; 2]>,
    selection: Selection,
}

unsafe fn chosen<'a>(selection: *const SelectionInfo) -> Result<Chosen<'a>> {
    if selection.is_null() {
        return Ok(Chosen::default());
    }
    let given = object("selection", selection)?;
    let slice = optional_text("checkpoints", given.checkpoints)?.map(str::parse).transpose()?;
    let mut selection = Selection::new().checkpoints(slice);
    if !given.fields.is_null() || given.field_count > 0 {
        selection = selection.fields(texts("fields", given.fields, given.field_count)?);
    }
    let corners =
        (!given.corners.is_null()).then(|| rows("corners", given.corners, 2)).transpose()?;
    let corners = corners.and_then(<[_]>::first_chunk).copied();
    Ok(Chosen { group: optional_text("group", given.group)?, corners, selection })
}

unsafe fn named_format(format: *const c_char) -> Result<Option<Format>> {
    optional_text("format", format)?.map(str::parse).transpose()
}

/// Runs a conversion, and gives its warnings to a caller who has asked for them.
unsafe fn converting(out_warnings: *mut Strings, work: impl FnOnce() -> Result<Report>) -> Status {
    guard(|| {
        let wanted = (!out_warnings.is_null()).then(|| Strings::out("out_warnings", out_warnings));
        let (place, report) = (wanted.transpose()?, work()?);
        place.into_iter().for_each(|place| place.fill(&report.warnings));
        Ok(())
    })
}

/// Reads a mesh file into a new store at `path`. A failure leaves none. `format` is a name such as
/// "msh", or null to tell it from the content. `flags` is as for `meshstore_create`.
/// `out_warnings`, unless it is null, gets a line for each thing that was dropped.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_import(
    file: *const c_char,
    path: *const c_char,
    format: *const c_char,
    flags: u32,
    out_warnings: *mut Strings,
) -> Status {
    converting(out_warnings, || {
        let choices = ImportOptions::new()
            .format(named_format(format)?)
            .open_options(&options(flags)?)
            .overwrite(flags & MESHSTORE_OVERWRITE != 0);
        formats::import(arguments::path("file", file)?, arguments::path("path", path)?, &choices)
    })
}

/// Writes a mesh file, which gets its name only when it is whole. `format` is null to go by the
/// extension, `checkpoint` is null for the newest commit, and `selection` is null for everything; it
/// cannot have a box. `flags` can have `MESHSTORE_OVERWRITE`, `MESHSTORE_COMPRESS` and
/// `MESHSTORE_BINARY`. `out_warnings` is as for `meshstore_import`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_export(
    store: *const Store,
    file: *const c_char,
    format: *const c_char,
    checkpoint: *const c_char,
    selection: *const SelectionInfo,
    flags: u32,
    out_warnings: *mut Strings,
) -> Status {
    converting(out_warnings, || {
        let Chosen { group, corners: None, selection } = chosen(selection)? else {
            return Err(invalid("an export takes no box; extract that first"));
        };
        options(flags & !(MESHSTORE_COMPRESS | MESHSTORE_BINARY))?;
        let choices = ExportOptions::new()
            .format(named_format(format)?)
            .at(optional_text("checkpoint", checkpoint)?)
            .group(group)
            .select(selection)
            .overwrite(flags & MESHSTORE_OVERWRITE != 0)
            .compress(flags & MESHSTORE_COMPRESS != 0)
            .binary(flags & MESHSTORE_BINARY != 0);
        formats::export(object("store", store)?, arguments::path("file", file)?, &choices)
    })
}

/// Makes a new store at `path` from a part of a run, with its ids, groups and sharing. `flags` is
/// as for `meshstore_create`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_extract(
    store: *const Store,
    path: *const c_char,
    selection: *const SelectionInfo,
    flags: u32,
) -> Status {
    guard(|| {
        let Chosen { group, corners, selection } = chosen(selection)?;
        let choices = ExtractOptions::new().group(group).within(corners).select(selection);
        let (store, path) = (object("store", store)?, arguments::path("path", path)?);
        meshstore::extract(store, path, &choices.open_options(&options(flags)?))
    })
}
