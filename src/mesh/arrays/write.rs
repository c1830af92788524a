//! Making, changing and deleting arrays.

use zerocopy::IntoBytes;

use super::read::blame;
use super::{ArrayInfo, DESCRIPTIONS, ENTRIES, Holder, Number, NumberType, key};
use crate::error::{Error, Result};
use crate::mesh::{Mesh, Transaction};
use crate::storage::{Stream, check_name, zeroed};

/// Edits to arrays. A call that is refused changes nothing.
#[derive(Debug)]
pub struct ArraysMut<'a>(&'a mut Transaction);

impl Transaction {
    /// Makes, changes and deletes arrays.
    pub fn arrays_mut(&mut self) -> ArraysMut<'_> {
        ArraysMut(self)
    }
}

impl ArraysMut<'_> {
    /// Runs the part of an edit that comes after its checks, and leaves the array described by `new`.
    fn change(
        &mut self,
        name: &str,
        new: &ArrayInfo,
        edit: impl FnOnce(&mut Mesh) -> Result<()>,
    ) -> Result<()> {
        check_name("array", name)?;
        self.0.apply(|mesh| {
            edit(mesh).map_err(blame(name))?;
            let (key, description) = (key(DESCRIPTIONS, name), new.encode());
            match mesh.catalog.get(&key)? == Some(&description) {
                true => Ok(()),
                false => mesh.catalog.put(&key, &description[..]),
            }
        })
    }

    /// Makes or replaces an array, which keeps its attributes. Entries that are as they were take no
    /// new space, so a solver can put all of its state at every step.
    pub fn put<T: Number>(&mut self, name: &str, shape: &[usize], entries: &[T]) -> Result<()> {
        self.put_bytes(name, T::NUMBER_TYPE, shape, entries.as_bytes())
    }

    /// As [`put`](Self::put), for a type that is known only at run time.
    pub fn put_bytes(
        &mut self,
        name: &str,
        number_type: NumberType,
        shape: &[usize],
        entries: &[u8],
    ) -> Result<()> {
        let info = ArrayInfo::of(number_type, shape, entries).map_err(blame(name))?;
        self.change(name, &info, |mesh| {
            let (column, catalog) = (mesh.arrays().column(name)?, &mut mesh.catalog);
            let held = catalog.len(column);
            if (1..=entries.len()).contains(&held) {
                catalog.grow(column, entries.len())?;
                return catalog.write(column, 0, entries);
            }
            let is_only_cut = is_worth_keeping(held, entries.len())
                && catalog.read::<u8>(column, 0..entries.len()).is_ok_and(|old| old == entries);
            if is_only_cut { Ok(()) } else { catalog.put(&key(ENTRIES, name), entries) }
        })
    }

    /// Makes or replaces an array of zeros, which take no space until they are written.
    pub fn zeros(&mut self, name: &str, number_type: NumberType, shape: &[usize]) -> Result<()> {
        let info = ArrayInfo::new(number_type, shape).map_err(blame(name))?;
        self.change(name, &info, |mesh| {
            mesh.catalog.delete(&key(ENTRIES, name))?;
            mesh.catalog.grow(mesh.arrays().column(name)?, info.bytes())
        })
    }

    fn expect<T: Number>(&self, name: &str) -> Result<()> {
        self.0.arrays().info(name)?.expect::<T>().map_err(blame(name))
    }

    /// Overwrites the entries from number `first` on, counted row by row.
    pub fn write<T: Number>(&mut self, name: &str, first: usize, entries: &[T]) -> Result<()> {
        self.expect::<T>(name)?;
        self.write_bytes(name, first, entries.as_bytes())
    }

    /// As [`write`](Self::write), with the bytes of entries of the array's type.
    pub fn write_bytes(&mut self, name: &str, first: usize, entries: &[u8]) -> Result<()> {
        let info = self.0.arrays().info(name)?;
        let end = first.saturating_add(entries.len() / info.number_type().size());
        let bytes = info.number_type().check(entries).and_then(|()| info.bytes_of(first..end));
        let start = bytes.map_err(blame(name))?.start;
        self.0.apply(|mesh| mesh.write_entries(name, start, entries).map_err(blame(name)))
    }

    /// Adds whole rows at the end of the first axis.
    pub fn append<T: Number>(&mut self, name: &str, rows: &[T]) -> Result<()> {
        self.expect::<T>(name)?;
        self.append_bytes(name, rows.as_bytes())
    }

    /// As [`append`](Self::append), with the bytes of entries of the array's type.
    pub fn append_bytes(&mut self, name: &str, rows: &[u8]) -> Result<()> {
        let old = self.0.arrays().info(name)?;
        let new = longer(&old, rows).map_err(blame(name))?;
        self.change(name, &new, |mesh| {
            mesh.catalog.grow(mesh.arrays().column(name)?, new.bytes())?;
            mesh.write_entries(name, old.bytes(), rows)
        })
    }

    /// Gives the axes other lengths. Each entry that stays keeps its indices, and new ones are zero.
    /// A change of any axis but the first writes the array again.
    pub fn resize(&mut self, name: &str, shape: &[usize]) -> Result<()> {
        let old = self.0.arrays().info(name)?;
        if shape.len() != old.shape().len() {
            let error = Error::invalid(format!("{old} cannot be resized to {shape:?}"));
            return Err(blame(name)(error).with_remedy("keep the number of axes, or replace it"));
        }
        let new = ArrayInfo::new(old.number_type(), shape).map_err(blame(name))?;
        self.change(name, &new, |mesh| {
            let column = mesh.arrays().column(name)?;
            let held = mesh.catalog.len(column);
            if shape.get(1..) == old.shape().get(1..) && is_worth_keeping(held, new.bytes()) {
                let stale = held.min(new.bytes()).saturating_sub(old.bytes());
                mesh.write_entries(name, old.bytes(), &zeroed(stale)?)?;
            } else {
                let rows = shape.first().min(old.shape().first()).copied();
                let kept = Vec::from_iter(rows.into_iter().chain(shape.iter().skip(1).copied()));
                let kept = ArrayInfo::new(old.number_type(), &kept)?;
                let mut stream = mesh.catalog.stream(kept.bytes())?;
                let entries = mesh.catalog.read(column, 0..old.bytes())?;
                refit(&mut stream, entries, old.shape(), kept.shape(), old.number_type().size())?;
                mesh.catalog.attach(&key(ENTRIES, name), stream)?;
            }
            mesh.catalog.grow(column, new.bytes())
        })
    }

    /// Deletes an array with its attributes.
    pub fn delete(&mut self, name: &str) -> Result<()> {
        self.0.arrays().info(name)?;
        self.0.apply(|mesh| {
            mesh.forget_attributes(Holder::Array(name))?;
            mesh.catalog.delete(&key(ENTRIES, name))?;
            mesh.catalog.delete(&key(DESCRIPTIONS, name))
        })
    }
}

impl Mesh {
    fn write_entries(&mut self, name: &str, offset: usize, bytes: &[u8]) -> Result<()> {
        match bytes {
            [] => Ok(()),
            _ => self.catalog.write(self.arrays().column(name)?, offset, bytes),
        }
    }
}

/// Whether an array of `needed` bytes stays in its column, where checkpoints can share it, although
/// up to half of that is then unused.
fn is_worth_keeping(held: usize, needed: usize) -> bool {
    held > 0 && needed >= held.div_ceil(2)
}

/// The description of an array once it has these rows too.
fn longer(old: &ArrayInfo, rows: &[u8]) -> Result<ArrayInfo> {
    old.number_type().check(rows)?;
    let (mut shape, given) = (old.shape().to_vec(), rows.len() / old.number_type().size());
    let width: usize = shape.iter().skip(1).product();
    match shape.first_mut() {
        Some(count) if given.is_multiple_of(width) => *count += given / width.max(1),
        _ => return Err(Error::invalid(format!("{given} values are no whole rows of {old}"))),
    }
    ArrayInfo::new(old.number_type(), &shape)
}

/// Streams entries of `size` bytes and the shape `old`, cut or padded with zeros to the shape `new`.
fn refit(to: &mut Stream, entries: &[u8], old: &[usize], new: &[usize], size: usize) -> Result<()> {
    static ZEROS: [u8; 4096] = [0; 4096];
    let (Some((&had, old)), Some((&has, new))) = (old.split_first(), new.split_first()) else {
        return to.write(entries);
    };
    let [old_row, new_row] = [old, new].map(|shape| size * shape.iter().product::<usize>());
    let kept = if old_row == 0 || new_row == 0 { 0 } else { had.min(has) };
    if old == new {
        to.write(&entries[..kept * old_row])?;
    } else {
        let mut rows = entries.chunks(old_row.max(1)).take(kept);
        rows.try_for_each(|row| refit(to, row, old, new, size))?;
    }
    let padding = (has - kept) * new_row;
    let mut starts = (0..padding).step_by(ZEROS.len());
    starts.try_for_each(|start| to.write(&ZEROS[..ZEROS.len().min(padding - start)]))
}
