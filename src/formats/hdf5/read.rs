//! Reads groups, attributes and datasets. Nothing outside the one file is ever opened.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use parking_lot::Mutex;
use rust_hdf5::swmr::SwmrFileReader;
use rust_hdf5::{ByteOrder, DatatypeMessage, FileLocking, H5File, LinkClass, StorageLayout};

use super::guard;
use super::zstd::Chunks;
use crate::error::{Error, ErrorKind, Result};
use crate::formats::array::{Array, Encoding, padded_text};
use crate::formats::input::{Endian, Input};
use crate::formats::spool::too_large;
use crate::mesh::ValueType;

/// An open file. Paths have no leading slash, and the root group's is empty.
pub(crate) struct File {
    file: H5File,
    /// The crate's only way to slabs of a type whose size is not known at compile time.
    slabs: Arc<Mutex<SwmrFileReader>>,
    length: usize,
    unpack_limit: usize,
    /// The links of the groups seen so far.
    links: RefCell<HashMap<String, Rc<HashSet<String>>>>,
}

/// What carries an attribute.
#[derive(Clone, Copy)]
pub(crate) enum Owner<'a> {
    Group(&'a str),
    Dataset(&'a str),
}

/// An HDF5 type of fixed size.
#[derive(Clone, Copy)]
pub(crate) struct Datatype {
    pub(crate) encoding: Encoding,
    /// The precision of a bit field.
    pub(crate) bits: Option<u16>,
}

/// The value of an attribute.
pub(crate) struct Attribute {
    pub(crate) encoding: Encoding,
    /// In this machine's byte order.
    pub(crate) bytes: Vec<u8>,
}

impl Datatype {
    /// What is no plain number or array of them is opaque bytes. `None` if the values lie elsewhere.
    fn of(datatype: &DatatypeMessage) -> Option<Self> {
        use DatatypeMessage as D;
        let size = datatype.element_size();
        let endian = match datatype.scalar_byte_order() {
            Some(ByteOrder::BigEndian) => Endian::Big,
            _ => Endian::Little,
        };
        let of =
            |kind, width| Some(Self { encoding: Encoding { kind, endian, width }, bits: None });
        let integer = |signed: bool| {
            use ValueType::*;
            let kinds = if signed { [I8, I16, I32, I64] } else { [U8, U16, U32, U64] };
            of(kinds.into_iter().find(|kind| kind.size() == size as usize)?, 1)
        };
        match datatype {
            _ if size == 0 || datatype.is_relocatable() => None,
            D::FixedPoint { signed, .. } => integer(*signed),
            D::BitField { bit_precision, .. } => {
                integer(false).map(|whole| Self { bits: Some(*bit_precision), ..whole })
            }
            D::FloatingPoint { .. } => match (datatype.ieee_format(), size) {
                (Some(_), 4) => of(ValueType::F32, 1),
                (Some(_), 8) => of(ValueType::F64, 1),
                _ => None,
            },
            D::Enum { base, .. } => Self::of(base),
            D::Array { base, .. } => {
                let base = Self::of(base)?.encoding;
                let width = size as usize / base.kind.size();
                Some(Self { encoding: Encoding { width, ..base }, bits: None })
            }
            _ => of(ValueType::Bytes, size as usize),
        }
    }
}

fn unsupported(path: &str, why: &str) -> Error {
    Error::new(ErrorKind::Unsupported, format!("{path:?} {why}"))
}

impl File {
    pub(crate) fn open(input: &Input) -> Result<Self> {
        let path = input.plain_path()?;
        let file = guard(|| H5File::options().no_locking().open(path))?;
        let mut slabs = guard(|| SwmrFileReader::open_with_locking(path, FileLocking::Disabled))?;
        slabs.set_metadata_read_attempts(std::num::NonZeroU32::MIN);
        let (length, unpack_limit) = (input.bytes().len(), input.unpack_limit());
        Ok(Self {
            file,
            slabs: Arc::new(slabs.into()),
            length,
            unpack_limit,
            links: RefCell::default(),
        })
    }

    fn group(&self, path: &str) -> rust_hdf5::Result<rust_hdf5::H5Group> {
        let root = self.file.root_group();
        if path.is_empty() { Ok(root) } else { root.group(path) }
    }

    fn links(&self, group: &str) -> Result<Rc<HashSet<String>>> {
        if let Some(links) = self.links.borrow().get(group) {
            return Ok(links.clone());
        }
        let names =
            if self.has(group)? { guard(|| self.group(group)?.link_names())? } else { vec![] };
        let links = Rc::new(HashSet::from_iter(names));
        self.links.borrow_mut().insert(group.to_owned(), links.clone());
        Ok(links)
    }

    /// The names in a group, sorted. A group that is not there has none.
    pub(crate) fn members(&self, group: &str) -> Result<Vec<String>> {
        let mut names: Vec<String> = self.links(group)?.iter().cloned().collect();
        names.sort_unstable();
        Ok(names)
    }

    /// Whether there is an object at this path. Call it before any other use of the path.
    pub(crate) fn has(&self, path: &str) -> Result<bool> {
        let (group, name) = path.rsplit_once('/').unwrap_or(("", path));
        if path.is_empty() || !self.links(group)?.contains(name) {
            return Ok(path.is_empty());
        }
        match guard(|| self.group(group)?.link_class(name))? {
            LinkClass::Hard => Ok(true),
            _ => Err(unsupported(path, "is a symbolic link, which is not followed")),
        }
    }

    /// Whether there is a dataset at this path, and not a group or a type.
    pub(crate) fn is_dataset(&self, path: &str) -> Result<bool> {
        Ok(self.has(path)? && guard(|| self.file.dataset(path)).is_ok())
    }

    /// Whether the object at this path is a dataset of texts of any length.
    pub(crate) fn holds_text(&self, path: &str) -> bool {
        guard(|| self.file.dataset(path)?.datatype()).is_ok_and(|of| of.is_relocatable())
    }

    /// The dataset at this path, if there is one.
    pub(crate) fn array(&self, path: &str) -> Result<Option<Array<'static>>> {
        if !self.has(path)? {
            return Ok(None);
        }
        let (datatype, shape, chunk, elsewhere) = guard(|| {
            let dataset = self.file.dataset(path)?;
            let elsewhere = dataset.storage_layout()? == StorageLayout::Virtual
                || !dataset.external_files()?.is_empty();
            let shape = if dataset.is_null() { vec![0] } else { dataset.shape()? };
            Ok((dataset.datatype()?, shape, dataset.chunk_dims().unwrap_or_default(), elsewhere))
        })?;
        if elsewhere {
            return Err(unsupported(path, "keeps its values in other files"));
        }
        let Some(Datatype { encoding, .. }) = Datatype::of(&datatype) else {
            return Err(unsupported(path, "has values of a type that cannot be read"));
        };
        // Chunks may be compressed or missing. Other values are all in the file or all unwritten.
        let room = match chunk.is_empty() {
            true => self.length.max(1 << 20) as u64,
            false => self.unpack_limit as u64,
        };
        let bytes = |shape: &[u64]| {
            shape
                .iter()
                .fold(encoding.item_bytes() as u64, |n, &axis| n.saturating_mul(axis.max(1)))
        };
        if bytes(&shape).max(bytes(&chunk)) > room {
            let length = self.length;
            let message = format!("{path:?} has the shape {shape:?}, too large for {length} bytes");
            return Err(if chunk.is_empty() {
                Error::malformed(message)
            } else {
                too_large(message)
            });
        }
        let (name, slabs) = (path.to_owned(), self.slabs.clone());
        let packed = guard(|| Chunks::of(&self.file.dataset(path)?, encoding.item_bytes()))?;
        Ok(Some(Array::new(path, [shape, chunk], encoding, move |starts, counts| {
            guard(|| match &packed {
                Some(chunks) => chunks.read(&mut slabs.lock(), &name, [starts, counts]),
                None => slabs.lock().read_slice_raw(&name, starts, counts),
            })
        })))
    }

    /// The texts of a dataset of strings, if there is one that can be read.
    pub(crate) fn strings(&self, path: &str) -> Option<Vec<String>> {
        guard(|| {
            let dataset = self.file.dataset(path)?;
            let plain = dataset.storage_layout()? == StorageLayout::Contiguous
                && dataset.external_files()?.is_empty()
                && dataset.total_elements()?
                    <= (self.length / dataset.element_size().max(1)) as u64;
            plain.then(|| dataset.read_strings_lossy()).transpose()
        })
        .ok()?
    }

    /// The committed type at this path, unless its values have no fixed size.
    pub(crate) fn datatype(&self, path: &str) -> Result<Option<Datatype>> {
        if !self.has(path)? {
            return Err(Error::malformed(format!("{path:?} is missing")));
        }
        Ok(Datatype::of(&guard(|| self.file.named_datatype(path)?.datatype())?))
    }

    /// The names of the attributes of the root group and of the datasets in it.
    pub(crate) fn attribute_names(&self) -> Result<Vec<String>> {
        let mut names = guard(|| self.file.attr_names())?;
        for member in self.members("")? {
            if self.is_dataset(&member)? {
                names.extend(guard(|| self.file.dataset(&member)?.attr_names())?);
            }
        }
        Ok(names)
    }

    fn with_attribute<T>(
        &self,
        owner: Owner,
        name: &str,
        read: impl FnOnce(rust_hdf5::H5Attribute) -> rust_hdf5::Result<T>,
    ) -> Result<Option<T>> {
        let listed = |names: Vec<String>| names.iter().any(|other| other == name);
        guard(|| {
            let attribute = match owner {
                Owner::Group("") => listed(self.file.attr_names()?).then(|| self.file.attr(name)),
                Owner::Group(path) => {
                    let group = self.group(path)?;
                    listed(group.attr_names()?).then(|| group.attr(name))
                }
                Owner::Dataset(path) => {
                    let dataset = self.file.dataset(path)?;
                    listed(dataset.attr_names()?).then(|| dataset.attr(name))
                }
            };
            attribute.map(|attribute| read(attribute?)).transpose()
        })
    }

    pub(crate) fn attribute(&self, owner: Owner, name: &str) -> Result<Option<Attribute>> {
        let found = self.with_attribute(owner, name, |a| Ok((a.datatype()?, a.read_raw()?)))?;
        let Some((datatype, stored)) = found else { return Ok(None) };
        match Datatype::of(&datatype) {
            Some(Datatype { encoding, .. }) => {
                Ok(Some(Attribute { encoding, bytes: encoding.to_native(stored) }))
            }
            None => Err(unsupported(name, "is an attribute of a type that cannot be read")),
        }
    }

    /// An attribute that holds one integer.
    pub(crate) fn integer(&self, owner: Owner, name: &str) -> Result<Option<i64>> {
        let Some(value) = self.attribute(owner, name)? else { return Ok(None) };
        let (Owner::Group(path) | Owner::Dataset(path)) = owner;
        match value.encoding.integers(&value.bytes).as_deref() {
            Ok(&[value]) => Ok(Some(value)),
            _ => Err(Error::malformed(format!("{path:?}: {name:?} is not an integer"))),
        }
    }

    /// An attribute that holds a text.
    pub(crate) fn text(&self, owner: Owner, name: &str) -> Result<Option<String>> {
        self.with_attribute(owner, name, |attribute| match attribute.datatype()? {
            DatatypeMessage::VarLenString { .. } => Ok(attribute.read_strings_lossy()?.concat()),
            _ => Ok(padded_text(&attribute.read_raw()?)),
        })
    }
}
