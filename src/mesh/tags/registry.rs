//! The stored definitions of tags, by id and by name.
//!
//! Ids are random, so a handle to a tag that was deleted or rolled back never names another.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use foldhash::HashMap;
use parking_lot::RwLock;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::spec::{Schema, Storage, TagInfo, ValueType};
use crate::error::{Error, ErrorKind, Result};
use crate::mesh::{ArrayInfo, Mesh};
use crate::sequence::ArrayId;
use crate::storage::random;

const DEFINITIONS: u8 = b'T';
const NAMES: u8 = b'N';
const SHAPES: u8 = b'F';
const DENSE: u8 = 0;

/// Followed by the name, then the default.
#[derive(FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
struct Record {
    /// Zero for variable length.
    components: u32,
    name_len: u16,
    storage: u8,
    bits: u8,
    value_type: u8,
    has_default: u8,
    hidden: u8,
    zero: [u8; 5],
}

/// The key of a tag in one of the tables that are keyed by tag.
pub(super) fn key(table: u8, id: u64) -> [u8; 9] {
    let mut key = [table; 9];
    key[1..].copy_from_slice(&id.to_be_bytes());
    key
}

fn name_key(name: &str, hidden: bool) -> Vec<u8> {
    [&[NAMES, hidden.into()], name.as_bytes()].concat()
}

fn encode(info: &TagInfo) -> Vec<u8> {
    let (storage, bits) = match info.storage() {
        Storage::Dense => (DENSE, 0),
        Storage::Sparse => (1, 0),
        Storage::Bits(bits) => (2, bits),
        Storage::MeshWide => (3, 0),
    };
    let record = Record {
        components: info.components().unwrap_or(0) as u32,
        name_len: info.name.len() as u16,
        storage,
        bits,
        value_type: info.value_type() as u8,
        has_default: info.schema.default.is_some().into(),
        hidden: info.schema.hidden.into(),
        zero: [0; 5],
    };
    [record.as_bytes(), info.name.as_bytes(), info.schema.default().unwrap_or_default()].concat()
}

fn decode(mesh: &Mesh, id: u64, bytes: &[u8]) -> Result<TagInfo> {
    let shaped = mesh.catalog.get(&key(SHAPES, id))?.map(ArrayInfo::decode).transpose()?;
    decode_shaped(id, bytes, shaped)
}

impl TagInfo {
    /// The definition, for another store to make the same tag from.
    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        let shape = self.schema.shaped.as_ref().map(ArrayInfo::encode).unwrap_or_default();
        [shape.len().as_bytes(), &shape, &encode(self)].concat()
    }

    pub(crate) fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (length, rest) = usize::read_from_prefix(bytes).unwrap_or_default();
        let (shape, rest) = rest.split_at_checked(length).unwrap_or_default();
        let shaped = (length > 0).then(|| ArrayInfo::decode(shape)).transpose()?;
        decode_shaped(ArrayId::FIRST_TAG.0, rest, shaped)
    }
}

fn decode_shaped(id: u64, bytes: &[u8], shaped: Option<ArrayInfo>) -> Result<TagInfo> {
    let decode = || {
        let (record, rest) = Record::read_from_prefix(bytes).ok()?;
        let (name, default) = rest.split_at_checked(record.name_len.into())?;
        let storages =
            [Storage::Dense, Storage::Sparse, Storage::Bits(record.bits), Storage::MeshWide];
        let mut schema = Schema {
            storage: *storages.get(usize::from(record.storage))?,
            value_type: ValueType::ALL
                .into_iter()
                .find(|&known| known as u8 == record.value_type)?,
            components: Some(record.components as usize).filter(|&count| count > 0),
            default: None,
            hidden: record.hidden != 0,
            shaped,
        };
        if record.has_default != 0 {
            schema.set_default(default);
        }
        let name = str::from_utf8(name).ok()?.to_owned();
        let is_sound = schema.check().is_ok() && schema.fits_shape() && id >= ArrayId::FIRST_TAG.0;
        is_sound.then_some(TagInfo { id, name, schema })
    };
    decode().ok_or_else(|| Error::damaged("the definition of a tag is malformed"))
}

/// The definitions that a view has read.
#[derive(Default)]
pub(in crate::mesh) struct Cache {
    infos: boxcar::Vec<Arc<TagInfo>>,
    positions: RwLock<HashMap<u64, usize>>,
    /// By the last bits of an id, the position last asked for, which saves taking the lock.
    guesses: [AtomicUsize; 32],
}

impl Cache {
    pub fn clear(&mut self) {
        self.infos.clear();
        self.positions.get_mut().clear();
    }
}

impl Mesh {
    /// The definition of a tag that must exist.
    #[inline]
    pub(crate) fn tag_info(&self, id: u64) -> Result<&Arc<TagInfo>> {
        let guess = &self.tag_cache.guesses[id as usize % 32];
        match self.tag_cache.infos.get(guess.load(Ordering::Relaxed)) {
            Some(info) if info.id == id => Ok(info),
            _ => self.load_tag(id).map(|position| {
                guess.store(position, Ordering::Relaxed);
                &self.tag_cache.infos[position]
            }),
        }
    }

    #[cold]
    fn load_tag(&self, id: u64) -> Result<usize> {
        let Cache { infos, positions, .. } = &self.tag_cache;
        if let Some(&position) = positions.read().get(&id) {
            return Ok(position);
        }
        let stored = self.catalog.get(&key(DEFINITIONS, id))?.ok_or_else(|| {
            Error::new(ErrorKind::NotFound, "this state of the store does not have the tag")
                .with_remedy("it was deleted, rolled back or made later, or is another store's; open it by name")
        })?;
        let position = infos.push(decode(self, id, stored)?.into());
        positions.write().insert(id, position);
        Ok(position)
    }

    pub(crate) fn find_tag(&self, name: &str, hidden: bool) -> Result<Option<&TagInfo>> {
        let id = self.catalog.get_record(&name_key(name, hidden))?;
        id.map(|id| self.tag_info(id).map(|info| &**info)).transpose()
    }

    pub(super) fn unknown_tag(&self, name: &str) -> Result<Error> {
        Ok(Error::unknown("tag", name, self.catalog.names_near(&name_key("", false), name)?))
    }

    /// Every tag, hidden ones too, in the order of their names.
    pub(crate) fn all_tags(&self) -> Result<Vec<TagInfo>> {
        self.tags_where(|_| true)
    }

    /// As [`all_tags`](Self::all_tags), without those that are only numbers in the arrays of blocks.
    pub(super) fn tags_beyond_blocks(&self) -> Result<Vec<TagInfo>> {
        self.tags_where(|record| {
            let is_dense = record.storage == DENSE && record.components > 0;
            !is_dense || record.value_type == ValueType::Reference as u8
        })
    }

    fn tags_where(&self, is_wanted: impl Fn(&Record) -> bool) -> Result<Vec<TagInfo>> {
        let mut all = Vec::new();
        for (id, bytes) in self.catalog.scan(&[DEFINITIONS])? {
            if Record::read_from_prefix(bytes).map_or(true, |(record, _)| is_wanted(&record)) {
                all.push(decode(self, id.try_into().map_or(0, u64::from_be_bytes), bytes)?);
            }
        }
        all.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        Ok(all)
    }

    /// Stores a definition, under a new id unless one is given.
    pub(crate) fn register_tag(
        &mut self,
        id: Option<u64>,
        name: &str,
        schema: Schema,
    ) -> Result<u64> {
        let id = id.unwrap_or_else(|| random() | ArrayId::FIRST_TAG.0);
        self.catalog.put(&name_key(name, schema.hidden), &id)?;
        if let Some(shaped) = &schema.shaped {
            self.catalog.put(&key(SHAPES, id), &shaped.encode()[..])?;
        }
        self.catalog
            .put(&key(DEFINITIONS, id), &encode(&TagInfo { id, name: name.into(), schema })[..])?;
        Ok(id)
    }

    pub(super) fn unregister_tag(&mut self, info: &TagInfo) -> Result<()> {
        self.tag_cache.clear();
        self.catalog.delete(&name_key(&info.name, info.schema.hidden))?;
        self.catalog.delete(&key(SHAPES, info.id))?;
        self.catalog.delete(&key(DEFINITIONS, info.id))
    }
}
