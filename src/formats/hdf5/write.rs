//! Writes groups, types, attributes and datasets, in the layout that every HDF5 release reads.

use std::path::Path;

use rust_hdf5::{
    BitPad, ByteOrder, DatatypeMessage, H5Dataset, H5File, H5Group, Hdf5Error, LibverBound,
};

use crate::error::{Error, ErrorKind, Result};
use crate::mesh::ValueType;

/// A dataset that outgrows this is written in chunks of about this size.
const CHUNK_BYTES: usize = 1 << 20;

fn failure(error: Hdf5Error) -> Error {
    match error {
        Hdf5Error::Io(source) => Error::io("write the exported file", source),
        other => Error::new(ErrorKind::Unsupported, format!("cannot write HDF5: {other}")),
    }
}

/// An HDF5 type. The crate builds for little-endian machines only, so native bytes fit it.
#[derive(Clone)]
pub(crate) struct Type(DatatypeMessage);

impl Type {
    /// One value, or an array of `width`.
    pub(crate) fn of(kind: ValueType, width: usize) -> Self {
        match Self::array(kind, width) {
            Self(DatatypeMessage::Array { base, .. }) if width == 1 => Self(*base),
            array => array,
        }
    }

    /// An array, even of one value. Bytes and text are opaque.
    pub(crate) fn array(kind: ValueType, width: usize) -> Self {
        use DatatypeMessage as D;
        let scalar = match kind {
            ValueType::Bytes | ValueType::Text => {
                return Self(D::Opaque { size: width as u32, tag: String::new() });
            }
            ValueType::U8 => D::u8_type(),
            ValueType::I8 => D::i8_type(),
            ValueType::U16 => D::u16_type(),
            ValueType::I16 => D::i16_type(),
            ValueType::U32 => D::u32_type(),
            ValueType::I32 => D::i32_type(),
            ValueType::U64 | ValueType::Reference => D::u64_type(),
            ValueType::I64 => D::i64_type(),
            ValueType::F32 => D::f32_type(),
            ValueType::F64 => D::f64_type(),
        };
        Self(D::array(vec![width as u32], scalar))
    }

    /// The low bits of a byte.
    pub(crate) fn bits(count: u8) -> Self {
        Self(DatatypeMessage::BitField {
            size: 1,
            byte_order: ByteOrder::LittleEndian,
            bit_offset: 0,
            bit_precision: count.into(),
            lsb_pad: BitPad::Zero,
            msb_pad: BitPad::Zero,
        })
    }

    /// A byte with names for its values, from 1 up.
    pub(crate) fn enumeration<'a>(names: impl Iterator<Item = &'a str>) -> Self {
        use rust_hdf5::format::messages::datatype::EnumMember;
        let members = names
            .zip(1..)
            .map(|(name, value)| EnumMember { name: name.into(), value: vec![value] });
        Self(DatatypeMessage::enumeration(DatatypeMessage::u8_type(), members.collect()))
    }
}

/// A file being written.
pub(crate) struct Writer(H5File);

impl Writer {
    pub(crate) fn create(path: &Path) -> Result<Self> {
        let options =
            H5File::options().no_locking().track_times(false).libver(LibverBound::Earliest);
        options.create(path).map(Self).map_err(failure)
    }

    pub(crate) fn root(&self) -> Group {
        Group(self.0.root_group())
    }

    /// Completes the file. The caller makes it durable.
    pub(crate) fn finish(self) -> Result<()> {
        self.0.close_no_sync().map_err(failure)
    }
}

pub(crate) struct Group(H5Group);

impl Group {
    pub(crate) fn group(&self, name: &str) -> Result<Self> {
        self.0.create_group(name).map(Self).map_err(failure)
    }

    pub(crate) fn commit(&self, name: &str, of: &Type) -> Result<()> {
        self.0.commit_datatype(name, of.0.clone()).map_err(failure)
    }

    pub(crate) fn attribute(&self, name: &str, of: &Type, value: &[u8]) -> Result<()> {
        self.0.set_attr_typed(name, of.0.clone(), value.to_vec()).map_err(failure)
    }

    /// An attribute that is a list.
    pub(crate) fn integers(&self, name: &str, values: &[i64]) -> Result<()> {
        self.0.set_attr_array_numeric(name, values).map_err(failure)
    }

    /// An attribute that is an ASCII text of fixed length.
    pub(crate) fn text(&self, name: &str, text: &str) -> Result<()> {
        self.attribute(
            name,
            &Type(DatatypeMessage::fixed_string(text.len() as u32)),
            text.as_bytes(),
        )
    }

    pub(crate) fn strings(&self, name: &str, lines: &[&str]) -> Result<()> {
        self.0.write_vlen_strings(name, lines).map(drop).map_err(failure)
    }

    /// Starts a dataset with one value in a row, or with so many `columns`.
    pub(crate) fn table<'a>(
        &'a self,
        name: &'a str,
        of: &Type,
        columns: Option<usize>,
    ) -> Table<'a> {
        let row_bytes = of.0.element_size() as usize * columns.unwrap_or(1);
        let (of, chunk_bytes) = (of.clone(), (CHUNK_BYTES / row_bytes).max(1) * row_bytes);
        Table {
            group: self,
            name,
            of,
            columns,
            row_bytes,
            chunk_bytes,
            buffer: Vec::new(),
            chunks: 0,
            dataset: None,
            compress: false,
        }
    }
}

/// A dataset that is appended to, and holds one chunk in memory. It must be finished.
#[must_use]
pub(crate) struct Table<'a> {
    group: &'a Group,
    name: &'a str,
    of: Type,
    columns: Option<usize>,
    row_bytes: usize,
    chunk_bytes: usize,
    buffer: Vec<u8>,
    chunks: u64,
    dataset: Option<H5Dataset>,
    compress: bool,
}

impl Table<'_> {
    /// Has the chunks of a large dataset packed with zlib.
    pub(crate) fn compressed(self, compress: bool) -> Self {
        Self { compress, ..self }
    }

    pub(crate) fn rows(&self) -> u64 {
        (self.chunks * self.chunk_bytes as u64 + self.buffer.len() as u64) / self.row_bytes as u64
    }

    fn shape(&self, rows: u64) -> Vec<u64> {
        [rows].into_iter().chain(self.columns.map(|columns| columns as u64)).collect()
    }

    #[inline]
    pub(crate) fn extend(&mut self, mut bytes: &[u8]) -> Result<()> {
        while let Some((head, tail)) = bytes.split_at_checked(self.chunk_bytes - self.buffer.len())
        {
            self.buffer.extend_from_slice(head);
            self.write_chunk().map_err(failure)?;
            bytes = tail;
        }
        self.buffer.extend_from_slice(bytes);
        Ok(())
    }

    fn write_chunk(&mut self) -> rust_hdf5::Result<()> {
        let dataset = match self.dataset.take() {
            Some(dataset) => dataset,
            None => {
                let chunk = self.shape((self.chunk_bytes / self.row_bytes) as u64);
                let most: Vec<_> =
                    [None].into_iter().chain(chunk[1..].iter().copied().map(Some)).collect();
                let new = self.group.0.new_dataset::<u8>().datatype(self.of.0.clone());
                let new = if self.compress { new.shuffle_deflate(1) } else { new };
                new.shape(self.shape(0)).chunk(&chunk).max_shape(&most).create(self.name)?
            }
        };
        dataset.extend(&self.shape(self.rows()))?;
        self.buffer.resize(self.chunk_bytes, 0);
        dataset.write_chunk(self.chunks, &self.buffer)?;
        self.buffer.clear();
        (self.chunks, self.dataset) = (self.chunks + 1, Some(dataset));
        Ok(())
    }

    fn complete(&mut self) -> rust_hdf5::Result<&H5Dataset> {
        if self.compress && self.chunks == 0 && !self.buffer.is_empty() {
            self.chunk_bytes = self.buffer.len();
        }
        if !self.buffer.is_empty() && (self.chunks > 0 || self.compress) {
            self.write_chunk()?;
        }
        if let Some(dataset) = self.dataset.take() {
            return Ok(self.dataset.insert(dataset));
        }
        let new = self.group.0.new_dataset::<u8>().datatype(self.of.0.clone());
        let dataset = new.shape(self.shape(self.rows())).create(self.name)?;
        dataset.write_raw_bytes(&self.buffer)?;
        Ok(self.dataset.insert(dataset))
    }

    /// Completes the dataset, with any integer attribute. One without rows is left out.
    pub(crate) fn finish(mut self, attribute: Option<(&str, i64)>) -> Result<()> {
        if self.rows() == 0 {
            return Ok(());
        }
        let dataset = self.complete().map_err(failure)?;
        let Some((name, value)) = attribute else { return Ok(()) };
        dataset
            .set_attr_typed(name, DatatypeMessage::i64_type(), value.to_le_bytes().to_vec())
            .map_err(failure)
    }

    /// Completes the dataset, even without rows, with attributes that are texts.
    pub(crate) fn finish_with(mut self, attributes: &[(&str, &str)]) -> Result<()> {
        let dataset = self.complete().map_err(failure)?;
        attributes.iter().try_for_each(|(name, text)| {
            let of = DatatypeMessage::fixed_string_utf8(text.len() as u32 + 1);
            dataset.set_attr_typed(name, of, [text.as_bytes(), &[0]].concat()).map_err(failure)
        })
    }
}
