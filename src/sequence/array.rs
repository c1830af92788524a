//! The arrays of a block: one row of fixed size for each handle that the block has room for.
//!
//! An array takes no space until it is first written. From then on it is as long as its block's
//! capacity, and every row that belongs to no live entity holds the fill. Coordinates and
//! connectivity are the exception: a hole keeps the row that it last had.

use std::ops::Range;

use zerocopy::{Immutable, IntoBytes};

use super::data::SequenceData;
use super::flags;
use crate::error::{Error, Result};

use crate::storage::{Catalog, ColumnId, Stream};

const TABLE: u8 = b'C';
const PREFIX: usize = 10;

/// Which array of a block. Tags use their own ids, which are all larger than these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ArrayId(pub u64);

impl ArrayId {
    /// Flags for the handles that were deleted.
    pub const HOLES: Self = Self(0);
    pub const COORDINATES: [Self; 3] = [Self(1), Self(2), Self(3)];
    /// Vertex indices of elements, face handles of polyhedra, or the slots of links.
    pub const CONNECTIVITY: Self = Self(1);
    pub const IDS: Self = Self(8);
    pub const FIRST_TAG: Self = Self(1 << 32);
}

/// The columns that make up an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    Rows = 0,
    /// Rows made of references, which deleting an entity must clear.
    References = 1,
    /// Flags for the entities that have a value.
    Presence = 2,
    /// One row that stands for no value, if that is not all zeros.
    Fill = 3,
    /// Bytes that mean something only to the array's owner.
    Extra = 4,
}

impl Part {
    pub const ALL: [Self; 5] =
        [Self::Rows, Self::References, Self::Presence, Self::Fill, Self::Extra];
}

/// How to find and size an array in any block.
#[derive(Clone, Copy)]
pub(crate) struct Array<'a> {
    pub id: ArrayId,
    /// [`Part::Rows`] or [`Part::References`].
    pub part: Part,
    /// Bytes in a row.
    pub stride: usize,
    /// One row, or nothing for zeros.
    pub fill: &'a [u8],
}

impl Array<'static> {
    /// Rows of `stride` bytes that hold no references and start as zeros.
    pub const fn plain(id: ArrayId, stride: usize) -> Self {
        Self { id, part: Part::Rows, stride, fill: &[] }
    }
}

impl Array<'_> {
    /// Resets rows to the fill.
    pub fn clear(&self, catalog: &mut Catalog, column: ColumnId, rows: Range<usize>) -> Result<()> {
        let step = ((1 << 20) / self.stride.max(1)).max(1);
        for first in rows.clone().step_by(step) {
            let bytes = first * self.stride..rows.end.min(first + step) * self.stride;
            let held: &[u8] = catalog.read(column, bytes.clone())?;
            if self.fill.is_empty() {
                if held.iter().any(|&byte| byte != 0) {
                    catalog.edit::<u8>(column, bytes)?.fill(0);
                }
            } else if held.chunks(self.stride).any(|row| row != self.fill) {
                catalog
                    .edit(column, bytes)?
                    .chunks_mut(self.stride)
                    .for_each(|row| row.copy_from_slice(self.fill));
            }
        }
        Ok(())
    }
}

/// Takes the bytes of consecutive rows, in pieces of any size. See [`SequenceData::filler`].
pub(crate) enum Filler {
    Fresh { key: [u8; 19], stream: Stream, full_len: usize },
    InPlace { column: ColumnId, at: usize, end: usize },
}

fn wrong_count() -> Error {
    Error::invalid("an array was given more or fewer values than it has entities")
}

impl Filler {
    pub fn write<T: IntoBytes + Immutable>(
        &mut self,
        catalog: &mut Catalog,
        values: &[T],
    ) -> Result<()> {
        match self {
            Self::Fresh { stream, .. } => stream.write(values),
            Self::InPlace { at, end, .. } if *at + size_of_val(values) > *end => Err(wrong_count()),
            Self::InPlace { column, at, .. } => {
                *at += size_of_val(values);
                catalog.write(*column, *at - size_of_val(values), values.as_bytes())
            }
        }
    }

    pub fn finish(self, catalog: &mut Catalog) -> Result<()> {
        match self {
            Self::Fresh { key, stream, full_len } => {
                catalog.attach(&key, stream)?;
                catalog.grow(catalog.column(&key)?, full_len)
            }
            Self::InPlace { at, end, .. } if at == end => Ok(()),
            Self::InPlace { .. } => Err(wrong_count()),
        }
    }
}

/// An array that a block has, as its keys describe it.
pub(crate) struct StoredArray {
    pub id: ArrayId,
    pub part: Part,
    pub column: ColumnId,
    pub stride: usize,
    fill: Vec<u8>,
}

impl StoredArray {
    fn array(&self) -> Array<'_> {
        Array { id: self.id, part: self.part, stride: self.stride, fill: &self.fill }
    }
}

impl SequenceData {
    #[inline]
    pub fn key(&self, id: ArrayId, part: Part) -> [u8; 19] {
        let mut key = [0; 19];
        key[..PREFIX].copy_from_slice(&self.key_in(TABLE));
        key[PREFIX..18].copy_from_slice(&id.0.to_be_bytes());
        key[18] = part as u8;
        key
    }

    /// A column of this block, which has length zero if it was never written.
    #[inline]
    pub fn column(&self, catalog: &Catalog, id: ArrayId, part: Part) -> Result<ColumnId> {
        catalog.column_by_alias(self.alias(id, part), || self.key(id, part))
    }

    #[inline]
    fn alias(&self, id: ArrayId, part: Part) -> [u64; 2] {
        [(self.entity_type() as u64) << 56 | (part as u64) << 52 | self.start(), id.0]
    }

    /// Some bytes of a column of this block, unless it was never written.
    #[inline]
    pub fn read<'a>(
        &self,
        catalog: &'a Catalog,
        id: ArrayId,
        part: Part,
        bytes: Range<usize>,
    ) -> Result<Option<&'a [u8]>> {
        catalog.read_by_alias(self.alias(id, part), || self.key(id, part), bytes)
    }

    /// As [`column`](Self::column), for the holes, the coordinates and the connectivity.
    #[inline]
    pub fn own_column(&self, catalog: &Catalog, id: ArrayId) -> Result<ColumnId> {
        let known = &self.columns[id.0 as usize];
        if let Some(&column) = known.get() {
            return Ok(column);
        }
        let part = if id == ArrayId::HOLES { Part::Presence } else { Part::Rows };
        self.column(catalog, id, part).map(|column| *known.get_or_init(|| column))
    }

    fn full_len(&self, array: &Array<'_>) -> usize {
        self.capacity().saturating_mul(array.stride)
    }

    /// An array's column, brought into being if need be. `replaced` rows are about to be written.
    #[inline]
    pub fn column_to_write(
        &self,
        catalog: &mut Catalog,
        array: &Array<'_>,
        replaced: Range<usize>,
    ) -> Result<ColumnId> {
        let column = self.column(catalog, array.id, array.part)?;
        if catalog.len(column) == 0 {
            self.create_array(catalog, array, column, replaced)?;
        }
        Ok(column)
    }

    #[cold]
    fn create_array(
        &self,
        catalog: &mut Catalog,
        array: &Array<'_>,
        column: ColumnId,
        replaced: Range<usize>,
    ) -> Result<()> {
        catalog.grow(column, self.full_len(array))?;
        if !array.fill.is_empty() {
            catalog.put(&self.key(array.id, Part::Fill), array.fill)?;
            array.clear(catalog, column, 0..replaced.start)?;
            array.clear(catalog, column, replaced.end..self.capacity())?;
        }
        Ok(())
    }

    /// Writes one row of the coordinates or the connectivity through `fill`.
    #[inline(always)]
    pub fn write_own_row(
        &self,
        catalog: &mut Catalog,
        (id, stride): (ArrayId, usize),
        row: usize,
        fill: impl FnOnce(&mut [u8]),
    ) -> Result<()> {
        if let Some(&column) = self.columns[id.0 as usize].get()
            && let Some(bytes) = catalog.reopen(column, row * stride..(row + 1) * stride)
        {
            fill(bytes);
        } else {
            fill(self.edit_own_row(catalog, &Array::plain(id, stride), row)?);
        }
        Ok(())
    }

    #[inline(never)]
    fn edit_own_row<'a>(
        &self,
        catalog: &'a mut Catalog,
        array: &Array<'_>,
        row: usize,
    ) -> Result<&'a mut [u8]> {
        let column = self.own_column(catalog, array.id)?;
        if self.used() == 1 && catalog.len(column) == 0 {
            self.create_array(catalog, array, column, row..row + 1)?;
        }
        catalog.edit(column, row * array.stride..(row + 1) * array.stride)
    }

    /// Starts writing rows. They stream straight to the file if they are all that the array holds.
    pub fn filler(
        &self,
        catalog: &mut Catalog,
        array: &Array<'_>,
        rows: Range<usize>,
    ) -> Result<Filler> {
        let column = self.column_to_write(catalog, array, rows.clone())?;
        let [at, end] = [rows.start, rows.end].map(|row| row.saturating_mul(array.stride));
        let needed = if array.fill.is_empty() { self.used() } else { self.capacity() };
        if rows != (0..needed) || rows.len() == 1 {
            return Ok(Filler::InPlace { column, at, end });
        }
        let (key, full_len) = (self.key(array.id, array.part), self.full_len(array));
        Ok(Filler::Fresh { key, stream: catalog.stream(end)?, full_len })
    }

    /// The columns of rows and of presence flags that this block has, but for its holes.
    pub fn stored_arrays(&self, catalog: &Catalog) -> Result<Vec<StoredArray>> {
        let (mut arrays, keys) = (Vec::new(), catalog.keys(&self.key_in(TABLE))?);
        for (at, key) in keys.iter().enumerate() {
            let parsed = key[PREFIX..].split_first_chunk().and_then(|(id, part)| {
                Some((
                    ArrayId(u64::from_be_bytes(*id)),
                    *Part::ALL.get(usize::from(*part.first()?))?,
                ))
            });
            let (id, part) =
                parsed.ok_or_else(|| Error::damaged("an array has a malformed key"))?;
            if id != ArrayId::HOLES && !matches!(part, Part::Fill | Part::Extra) {
                let column = catalog.column(key)?;
                let stride = catalog.len(column) / self.capacity();
                let fill_key = self.key(id, Part::Fill);
                let has_fill = keys[at..].iter().take(Part::ALL.len()).any(|key| **key == fill_key);
                let fill =
                    if has_fill { catalog.get_slice(&fill_key)?.to_vec() } else { Vec::new() };
                if part != Part::Presence && (stride == 0 || ![0, stride].contains(&fill.len())) {
                    return Err(Error::damaged("an array does not fit its block"));
                }
                arrays.push(StoredArray { id, part, column, stride, fill });
            }
        }
        Ok(arrays)
    }

    pub(super) fn grow_arrays(&self, catalog: &mut Catalog, capacity: usize) -> Result<()> {
        for stored in
            self.stored_arrays(catalog)?.iter().filter(|stored| stored.part != Part::Presence)
        {
            catalog.grow(stored.column, capacity.saturating_mul(stored.stride))?;
            if !stored.fill.is_empty() {
                let [start, end] = [self.capacity(), capacity].map(|rows| rows * stored.stride);
                catalog.tile(stored.column, start..end, &stored.fill)?;
                stored.array().clear(catalog, stored.column, self.capacity()..capacity)?;
            }
        }
        Ok(())
    }

    /// Leaves no trace of these rows for the entities that will reuse them.
    pub(super) fn clear_arrays(&self, catalog: &mut Catalog, rows: &[Range<usize>]) -> Result<()> {
        for stored in self.stored_arrays(catalog)? {
            for rows in rows.iter().cloned() {
                match stored.part {
                    Part::Presence => flags::set(catalog, stored.column, rows, false)?,
                    // Creating an entity writes these, and leaving them keeps the column unpatched.
                    Part::Rows
                        if stored.id.0 < ArrayId::IDS.0
                            && self.entity_type().dimension().is_some() =>
                    {
                        break;
                    }
                    _ => stored.array().clear(catalog, stored.column, rows)?,
                }
            }
        }
        Ok(())
    }

    pub(super) fn delete_arrays(&self, catalog: &mut Catalog) -> Result<()> {
        catalog.delete_prefix(&self.key_in(TABLE))
    }
}
