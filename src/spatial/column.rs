//! A column of an index, in memory or in the store.
//!
//! Opening one reads nothing, and a few queries check only the blocks that they touch. Once those
//! small checks have cost about what one check of everything would, it is read as a plain slice.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use zerocopy::{FromBytes, Immutable};

use crate::error::{Error, Result};
use crate::storage::{Catalog, ColumnId};

/// What one small read counts for.
const BYTES_PER_READ: usize = 4096;

/// A view of much data that is made only when enough small reads have gone without it.
pub(super) struct Earned<T> {
    view: OnceLock<T>,
    reads: AtomicUsize,
    price: usize,
}

impl<T> Earned<T> {
    /// For a view whose making checks this many bytes.
    pub fn new(bytes: usize) -> Self {
        Self { view: OnceLock::new(), reads: AtomicUsize::new(0), price: bytes / BYTES_PER_READ }
    }

    #[inline]
    pub fn get(&self) -> Option<&T> {
        self.view.get()
    }

    /// Counts a read that had no view. If the view cannot be made, small reads go on, and report
    /// whatever damage they meet themselves.
    pub fn count_read(&self, make: impl FnOnce() -> Result<T>) {
        if self.reads.fetch_add(1, Ordering::Relaxed) == self.price
            && let Ok(view) = make()
        {
            self.view.get_or_init(|| view);
        }
    }
}

pub(super) enum Column<'a, T> {
    Memory(Vec<T>),
    Stored { catalog: &'a Catalog, id: ColumnId, whole: Earned<&'a [T]> },
}

#[cold]
pub(super) fn malformed() -> Error {
    Error::damaged("a spatial index is malformed").with_remedy("build it again")
}

impl<'a, T: FromBytes + Immutable> Column<'a, T> {
    /// A stored column, which must have `len` values.
    pub fn open(catalog: &'a Catalog, key: &[u8], len: usize) -> Result<Self> {
        let id = catalog.column(key)?;
        if len.checked_mul(size_of::<T>()) != Some(catalog.len(id)) {
            return Err(malformed());
        }
        Ok(Self::Stored { catalog, id, whole: Earned::new(catalog.len(id)) })
    }

    /// All values, or none while they are read one by one.
    #[inline]
    pub fn at_hand(&self) -> &[T] {
        match self {
            Self::Memory(values) => values,
            Self::Stored { whole, .. } => whole.get().copied().unwrap_or_default(),
        }
    }

    #[inline]
    pub fn get(&self, index: usize) -> Result<&T> {
        self.at_hand().get(index).map_or_else(|| self.get_alone(index), Ok)
    }

    #[cold]
    fn get_alone(&self, index: usize) -> Result<&T> {
        let Self::Stored { catalog, id, whole } = self else { return Err(malformed()) };
        whole.count_read(|| catalog.read(*id, 0..catalog.len(*id) / size_of::<T>()));
        catalog.read(*id, index..index.saturating_add(1))?.first().ok_or_else(malformed)
    }

    pub fn all(&self) -> Result<&[T]> {
        match self {
            Self::Memory(values) => Ok(values),
            Self::Stored { catalog, id, .. } => {
                catalog.read(*id, 0..catalog.len(*id) / size_of::<T>())
            }
        }
    }
}
