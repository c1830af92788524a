//! Reading arrays.

use std::ops::RangeBounds;

use super::{ArrayInfo, DESCRIPTIONS, ENTRIES, Number, key};
use crate::error::{Error, Result};
use crate::mesh::Mesh;
use crate::storage::ColumnId;

/// The named arrays of a store: numbers of any shape that belong to no entity.
///
/// ```
/// # let folder = tempfile::tempdir().unwrap();
/// # let store = meshstore::Store::create(folder.path().join("arrays.mstore"))?;
/// let mut tx = store.transaction()?;
/// tx.arrays_mut().put("krylov", &[1, 3], &[1.0, 0.0, 0.0])?;
/// tx.arrays_mut().append("krylov", &[0.0, 0.6, 0.8])?;
/// tx.commit()?;
///
/// let mesh = store.snapshot()?;
/// assert_eq!(mesh.arrays().info("krylov")?.shape(), [2, 3]);
/// assert_eq!(mesh.arrays().slice::<f64>("krylov", 3..)?, [0.0, 0.6, 0.8]);
/// # Ok::<(), meshstore::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Arrays<'a>(&'a Mesh);

impl Mesh {
    /// Reads arrays.
    pub fn arrays(&self) -> Arrays<'_> {
        Arrays(self)
    }
}

/// Names an array in an error.
pub(super) fn blame(name: &str) -> impl Fn(Error) -> Error {
    move |error| error.within(format_args!("array {name:?}"))
}

impl<'a> Arrays<'a> {
    /// All arrays, in the order of their names. Reads no entries.
    pub fn list(self) -> Result<Vec<(&'a str, ArrayInfo)>> {
        let decode = |(name, info)| {
            let name = str::from_utf8(name)
                .map_err(|_| Error::damaged("the name of an array is malformed"))?;
            Ok((name, ArrayInfo::decode(info).map_err(blame(name))?))
        };
        self.0.catalog.scan(&[DESCRIPTIONS])?.into_iter().map(decode).collect()
    }

    /// The type and shape of the array of this name, if there is one.
    pub fn find(self, name: &str) -> Result<Option<ArrayInfo>> {
        let stored = self.0.catalog.get(&key(DESCRIPTIONS, name))?;
        stored.map(ArrayInfo::decode).transpose().map_err(blame(name))
    }

    /// The type and shape of an array. The error for an unknown name lists the nearest ones.
    pub fn info(self, name: &str) -> Result<ArrayInfo> {
        match self.find(name)? {
            Some(info) => Ok(info),
            None => Err(Error::unknown("array", name, self.list()?.iter().map(|entry| entry.0))),
        }
    }

    /// Some entries, counted row by row, with no copy. Only their blocks are read and checked.
    pub fn slice<T: Number>(self, name: &str, entries: impl RangeBounds<usize>) -> Result<&'a [T]> {
        self.info(name)?.expect::<T>().map_err(blame(name))?;
        T::view(self.bytes(name, entries)?).map_err(blame(name))
    }

    /// As [`slice`](Self::slice), as bytes, whatever the type.
    pub fn bytes(self, name: &str, entries: impl RangeBounds<usize>) -> Result<&'a [u8]> {
        let bytes = self.info(name)?.bytes_of(entries).map_err(blame(name))?;
        self.0.catalog.read(self.column(name)?, bytes).map_err(blame(name))
    }

    pub(super) fn column(self, name: &str) -> Result<ColumnId> {
        self.0.catalog.column(&key(ENTRIES, name))
    }

    /// Checks that every array has a column that holds it.
    pub(crate) fn check(self) -> Result<()> {
        self.list()?.into_iter().try_for_each(|(name, info)| {
            let is_short = self.0.catalog.len(self.column(name)?) < info.bytes();
            if is_short { Err(blame(name)(Error::damaged("it is cut short"))) } else { Ok(()) }
        })
    }
}
