//! Opening stores, and the snapshots and transactions that are taken from them.
//!
//! A `meshstore_store *` points to a boxed [`Store`], and a `meshstore_mesh *` to a boxed [`View`].

use std::ffi::c_char;
use std::ops::Deref;

use meshstore::{Error, ErrorKind, Mesh, Result, Snapshot, Store, Transaction};

use crate::arguments::{
    self, give, invalid, object, object_mut, optional_text, options, out_object, take,
};
use crate::{Status, guard};

/// Opens the store as its one writer.
pub const MESHSTORE_WRITE: u32 = 1;
/// Lets a new store replace a file that exists, unless that has a writer or protected checkpoints.
pub const MESHSTORE_OVERWRITE: u32 = 2;
/// Goes on where the file system refuses locks. No other process may then read during a write.
pub const MESHSTORE_LOCK_FREE: u32 = 4;

/// One state of a mesh: a snapshot, which never changes, or a transaction, which shows its edits.
pub enum View {
    /// From `meshstore_snapshot`.
    Snapshot(Snapshot),
    /// From `meshstore_begin`.
    Transaction(Transaction),
}

impl Deref for View {
    type Target = Mesh;

    fn deref(&self) -> &Mesh {
        match self {
            Self::Snapshot(snapshot) => snapshot,
            Self::Transaction(transaction) => transaction,
        }
    }
}

fn read_only() -> Error {
    Error::new(ErrorKind::ReadOnly, "a snapshot cannot be changed; use meshstore_begin")
}

impl View {
    /// The argument `mesh`, to read.
    pub unsafe fn read<'a>(mesh: *const Self) -> Result<&'a Mesh> {
        match object("mesh", mesh)? {
            Self::Snapshot(snapshot) => Ok(snapshot),
            Self::Transaction(transaction) => transaction.own_view(),
        }
    }

    /// The argument `tx`, to change.
    pub unsafe fn edit<'a>(tx: *mut Self) -> Result<&'a mut Transaction> {
        match object_mut("tx", tx)? {
            Self::Snapshot(_) => Err(read_only()),
            Self::Transaction(transaction) => Ok(transaction),
        }
    }

    /// The argument `snapshot`, whose slices stay in place for as long as it lives.
    pub(crate) unsafe fn pinned<'a>(snapshot: *const Self) -> Result<&'a Snapshot> {
        match object("snapshot", snapshot)? {
            Self::Snapshot(snapshot) => Ok(snapshot),
            Self::Transaction(_) => Err(invalid(
                "a transaction gives no pointers, as its edits move data; use a call that copies",
            )),
        }
    }

    /// Takes back the argument `tx`, to end it.
    pub unsafe fn finish(tx: *mut Self) -> Result<Transaction> {
        match take("tx", tx)? {
            Self::Snapshot(_) => Err(read_only()),
            Self::Transaction(transaction) => Ok(transaction),
        }
    }
}

/// Makes an empty store and opens it for writing. `flags` is 0, or has `MESHSTORE_OVERWRITE` or
/// `MESHSTORE_LOCK_FREE`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_create(
    path: *const c_char,
    flags: u32,
    out_store: *mut *mut Store,
) -> Status {
    guard(|| {
        let place = out_object("out_store", out_store)?;
        options(flags)?.create(arguments::path("path", path)?).map(|store| give(place, store))
    })
}

/// Opens a store, in the same time at any size. `flags` is 0 to read, or has `MESHSTORE_WRITE` or
/// `MESHSTORE_LOCK_FREE`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_open(
    path: *const c_char,
    flags: u32,
    out_store: *mut *mut Store,
) -> Status {
    guard(|| {
        let place = out_object("out_store", out_store)?;
        options(flags)?.open(arguments::path("path", path)?).map(|store| give(place, store))
    })
}

/// Closes a store and frees it, whatever the status. Its snapshots stay valid. Does nothing to null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_close(store: *mut Store) -> Status {
    guard(|| if store.is_null() { Ok(()) } else { take("store", store)?.close() })
}

/// The state at a checkpoint, or the newest commit if `checkpoint` is null or "". Free it with
/// `meshstore_release`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_snapshot(
    store: *const Store,
    checkpoint: *const c_char,
    out_snapshot: *mut *mut View,
) -> Status {
    guard(|| {
        let (place, store) = (out_object("out_snapshot", out_snapshot)?, object("store", store)?);
        let snapshot = match optional_text("checkpoint", checkpoint)? {
            Some(name) => store.snapshot_at(name),
            None => store.snapshot(),
        };
        snapshot.map(|snapshot| give(place, View::Snapshot(snapshot)))
    })
}

/// Starts a transaction. There can be one at a time. End it with `meshstore_commit`, or roll it
/// back with `meshstore_release`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_begin(store: *mut Store, out_tx: *mut *mut View) -> Status {
    guard(|| {
        let place = out_object("out_tx", out_tx)?;
        object("store", store)?.transaction().map(|tx| give(place, View::Transaction(tx)))
    })
}

/// Makes the edits durable and shows them to readers, all at once. Frees `tx`, whatever the status.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_commit(tx: *mut View) -> Status {
    guard(|| View::finish(tx)?.commit())
}

/// As `meshstore_commit`, but leaves the syncs to another thread. If they fail, the next commit or
/// `meshstore_close` says so.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_commit_in_background(tx: *mut View) -> Status {
    guard(|| View::finish(tx)?.commit_in_background().map(drop))
}

/// Frees a snapshot, which ends the life of all pointers from it, or rolls a transaction back and
/// frees it. Does nothing to null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn meshstore_release(mesh: *mut View) {
    if !mesh.is_null() {
        guard(|| take("mesh", mesh).map(drop));
    }
}
