//! The numbers that a `<DataItem>` stands for: in the XML, in HDF5, in a binary file, or made of
//! other items.

use std::cell::RefCell;
use std::hash::{BuildHasher, Hasher};
use std::path::PathBuf;
use std::rc::Rc;

use foldhash::HashMap;
use zerocopy::IntoBytes;

use super::document::Node;
use crate::error::{Error, ErrorKind, Result};
use crate::formats::array::{Array, Encoding, product};
use crate::formats::hdf5;
use crate::formats::input::{Cursor, Endian, Input, parallel};
use crate::formats::numeric::with_type;
use crate::formats::spool::{Scratch, Spool};
use crate::mesh::ValueType;

/// How many HDF5 files are kept open.
const OPEN_FILES: usize = 16;

/// The most items that one item is made of, however they are nested.
const MAX_PARTS: u32 = 256;

/// Stands for an item's numbers. Two items with the same one have the same numbers.
pub(super) type Fingerprint = [u64; 2];

pub(super) struct Items {
    scratch: Scratch,
    files: RefCell<HashMap<PathBuf, Rc<hdf5::File>>>,
    /// By the item, and by the place that an item names.
    fingerprints: RefCell<HashMap<String, Fingerprint>>,
    hashers: [foldhash::quality::RandomState; 2],
}

fn unsupported(what: String) -> Error {
    Error::new(ErrorKind::Unsupported, what)
}

/// The lengths in an attribute, slowest first.
pub(super) fn dimensions(node: Node, names: &[&str]) -> Result<Option<Vec<u64>>> {
    let Some(text) = node.word(names) else { return Ok(None) };
    let words = text.split(|c: char| c.is_whitespace() || c == ',').filter(|word| !word.is_empty());
    let lengths: Option<Vec<u64>> = words.map(|word| word.parse().ok()).collect();
    let lengths = lengths.filter(|lengths| lengths.len() <= 32);
    lengths.map(Some).ok_or_else(|| node.error(format!("the dimensions cannot be {text:?}")))
}

/// `is_text` keeps all digits of numbers whose precision is not stated.
fn number_type(node: Node, is_text: bool) -> Result<ValueType> {
    use ValueType::*;
    let name = node.keyword(&["NumberType", "DataType"]);
    Ok(match (&*name, node.number::<u8>("Precision")?) {
        ("" | "float", Some(8)) | ("double", _) => F64,
        ("" | "float", None) if is_text => F64,
        ("" | "float", None | Some(4)) => F32,
        ("char", _) | ("int", Some(1)) => I8,
        ("uchar", _) | ("uint", Some(1)) => U8,
        ("short", _) | ("int", Some(2)) => I16,
        ("ushort", _) | ("uint", Some(2)) => U16,
        ("int" | "integer", None | Some(4)) => I32,
        ("uint", None | Some(4)) => U32,
        ("int" | "integer", Some(8)) => I64,
        ("uint", Some(8)) => U64,
        (_, size) => {
            let size = size.map_or(String::new(), |size| format!(" of {size} bytes"));
            return Err(unsupported(format!("values of the type {name:?}{size} cannot be read")));
        }
    })
}

fn spooled(kind: ValueType, shape: Vec<u64>, mut bytes: Spool<u8>) -> Result<Array<'static>> {
    bytes.read()?;
    let encoding = Encoding { kind, endian: Endian::NATIVE, width: 1 };
    Array::over("DataItem", shape, encoding, bytes, Spool::as_read)
}

impl Items {
    pub(super) fn new(scratch: &Scratch) -> Self {
        let (files, fingerprints, hashers) = Default::default();
        Self { scratch: scratch.clone(), files, fingerprints, hashers }
    }

    /// An item's numbers, in the shape that they are stored in.
    pub(super) fn array(&self, item: Node) -> Result<Array<'static>> {
        self.nested(item, &mut 0)?.squeezed()
    }

    /// The numbers of an item that describes something, and is read whole.
    pub(super) fn reals(&self, item: Node) -> Result<Vec<f64>> {
        small(&self.array(item)?).map_err(|error| item.blame(error))
    }

    /// An item's numbers, to be looked up in any order.
    pub(super) fn whole(&self, item: Node) -> Result<(ValueType, Spool<u8>)> {
        let (array, mut bytes) = (self.array(item)?, self.scratch.spool());
        array.for_records(1, |piece| bytes.extend(piece)).map_err(|error| item.blame(error))?;
        bytes.read()?;
        Ok((array.encoding().kind, bytes))
    }

    /// What is equal for two items that name the same place, with none of it read.
    pub(super) fn place(&self, item: Node) -> String {
        match &*item.keyword(&["Format"]) {
            "hdf" | "binary" if item.children.is_empty() => {
                let about =
                    ["Dimensions", "Seek", "NumberType", "Precision"].map(|it| item.word(&[it]));
                format!("{:?}{}{about:?}", item.input().path().parent(), item.text())
            }
            _ => item.identity().to_string(),
        }
    }

    pub(super) fn fingerprint(&self, item: Node) -> Result<Fingerprint> {
        let place = self.place(item);
        if let Some(&known) = self.fingerprints.borrow().get(&place) {
            return Ok(known);
        }
        let (array, mut hashers) =
            (self.array(item)?, self.hashers.each_ref().map(|it| it.build_hasher()));
        // Pieces of one size, so that the way of storing makes no difference.
        let (mut stream, size) = (array.byte_stream(), array.encoding().kind.size());
        for done in (0..array.len()).step_by(1 << 16) {
            let piece = stream.take((array.len() - done).min(1 << 16) as usize * size);
            let piece = piece.map_err(|error| item.blame(error))?;
            hashers.iter_mut().for_each(|hasher| hasher.write(piece));
        }
        let fingerprint = hashers.map(|hasher| hasher.finish() ^ array.len());
        self.fingerprints.borrow_mut().insert(place, fingerprint);
        Ok(fingerprint)
    }

    fn nested(&self, item: Node, parts: &mut u32) -> Result<Array<'static>> {
        *parts += 1;
        if *parts > MAX_PARTS {
            return Err(item.error("the item is made of too many others, or of itself"));
        }
        let mut array = || {
            let inner = item.find("DataItem")?.into_iter().map(|inner| self.nested(inner, parts));
            let inner: Vec<Array> = inner.collect::<Result<_>>()?;
            let shape = dimensions(item, &["Dimensions"])?;
            match (&*item.keyword(&["ItemType", "Type"]), &inner[..]) {
                ("hyperslab", [choice, source]) => {
                    let declared = dimensions(item.find("DataItem")?[1], &["Dimensions"])?;
                    self.hyperslab(&small(choice)?, source, declared)
                }
                ("function", _) => {
                    self.function(item.word(&["Function"]).unwrap_or(&item.text()), &inner)
                }
                ("" | "uniform", _) => match &*item.keyword(&["Format"]) {
                    "" | "xml" => self.text(item, shape),
                    "hdf" | "hdf5" | "h5" => self.dataset(item, shape),
                    "binary" => binary(item, shape),
                    other => {
                        Err(unsupported(format!("data in the format {other:?} cannot be read")))
                    }
                },
                ("hyperslab", _) => Err(Error::malformed("a hyperslab needs two items")),
                (other, _) => {
                    Err(unsupported(format!("items of the type {other:?} cannot be read")))
                }
            }
        };
        array().map_err(|error| item.blame(error))
    }

    fn text(&self, item: Node, shape: Option<Vec<u64>>) -> Result<Array<'static>> {
        let (kind, mut bytes) = (number_type(item, true)?, self.scratch.spool());
        let mut parse = |mut text: Cursor| {
            let words = text.count_words();
            with_type!(kind, T => parallel::numbers(&mut text, words, 1, "a value", |values: &[T], _| {
                bytes.extend(values.as_bytes())
            }))
        };
        item.texts.iter().try_for_each(|&text| parse(text))?;
        for file in item.included_texts()? {
            parse(file.cursor()).map_err(|error| error.in_file(file.path()))?;
        }
        let found = (bytes.len() / kind.size()) as u64;
        match shape.unwrap_or(vec![found]) {
            shape if product(&shape) == found => spooled(kind, shape, bytes),
            // Some writers give only the number of rows.
            shape if found > 0 && found.is_multiple_of(product(&shape)) => {
                spooled(kind, vec![found], bytes)
            }
            shape => {
                Err(Error::malformed(format!("expected {} values, found {found}", product(&shape))))
            }
        }
    }

    fn dataset(&self, item: Node, shape: Option<Vec<u64>>) -> Result<Array<'static>> {
        let text = item.text();
        // A file's name may start with a drive, and XDMF 3 puts a selection after the dataset.
        let (place, selection) = text.split_once('|').unwrap_or((&text, ""));
        let split = place.rfind(":/").filter(|&at| at > 1).or(place.rfind(':'));
        let split =
            split.ok_or_else(|| Error::malformed(format!("{place:?} is not FILE:DATASET")))?;
        let (name, path) = (place[..split].trim(), place[split + 1..].trim());
        let path = Vec::from_iter(path.split('/').filter(|part| !part.is_empty())).join("/");
        let key = item.input().path().with_file_name(name);
        let mut files = self.files.borrow_mut();
        if !files.contains_key(&key) {
            if files.len() == OPEN_FILES {
                files.clear();
            }
            let input = heavy_file(item, name, Input::open_relative)?;
            let file = hdf5::File::open(&input).map_err(|error| error.in_file(input.path()))?;
            files.insert(key.clone(), file.into());
        }
        let missing = || Error::malformed(format!("{name:?} has no dataset {path:?}"));
        let array = files[&key].array(&path)?.ok_or_else(missing)?;
        if !array.encoding().kind.is_number() {
            return Err(unsupported(format!("{path:?} does not hold numbers")));
        }
        if !selection.is_empty() {
            let words = selection.split(':').take(3).flat_map(str::split_whitespace);
            let choice: Vec<f64> = words.map(|word| word.parse().unwrap_or(-1.0)).collect();
            return self.hyperslab(&choice, &array, None);
        }
        // A dataset may have rows to spare.
        if let (Some([rows, width @ ..]), [stored, own @ ..]) = (shape.as_deref(), array.shape())
            && (width == own && rows < stored)
        {
            return array.within(0..*rows);
        }
        match shape.map(|shape| product(&shape)) {
            Some(declared) if declared > array.len() => {
                Err(array.error(format!("expected {declared} values, found {}", array.len())))
            }
            _ => Ok(array),
        }
    }

    /// `choice` has the start on each axis of `source`, then the strides, then the counts.
    fn hyperslab(
        &self,
        choice: &[f64],
        source: &Array<'static>,
        declared: Option<Vec<u64>>,
    ) -> Result<Array<'static>> {
        let rank = choice.len() / 3;
        let shapes = [Some(source.shape().to_vec()), declared, Some(vec![source.len()])];
        let fits = |shape: &Vec<u64>| shape.len() == rank && product(shape) == source.len();
        let whole = |value: &f64| (*value >= 0.0 && value.fract() == 0.0).then_some(*value as u64);
        let numbers: Option<Vec<u64>> = choice.iter().map(whole).collect();
        let outside =
            || source.error(format!("the slab {choice:?} is not within {:?}", source.shape()));
        let (mut shape, numbers) =
            shapes.into_iter().flatten().find(fits).zip(numbers).ok_or_else(outside)?;
        let mut axes: Vec<[u64; 3]> =
            (0..rank).map(|n| [0, 1, 2].map(|part| numbers[part * rank + n])).collect();
        let is_within = |(&[start, stride, count], &length): (&[u64; 3], &u64)| {
            count == 0
                || (stride > 0 && start.saturating_add((count - 1).saturating_mul(stride)) < length)
        };
        if rank == 0 || !axes.iter().zip(&shape).all(is_within) {
            return Err(outside());
        }
        let (mut source, counts) =
            (source.clone(), Vec::from_iter(axes.iter().map(|axis| axis[2])));
        while axes.len() > 1 && axes[0][2] == 1 && source.shape().first() == Some(&shape[0]) {
            source = source.at(axes.remove(0)[0])?;
            shape.remove(0);
        }
        if axes.iter().zip(&shape).all(|(axis, &length)| axis[2] == length) {
            return Ok(source);
        }
        let (kind, mut picked) = (source.encoding().kind, self.scratch.spool());
        let mut at = vec![0; shape.len()];
        source.for_records(1, |bytes| {
            for value in bytes.chunks(kind.size()) {
                let is_chosen = |(&index, &[start, stride, count]): (&u64, &[u64; 3])| {
                    let offset = index.checked_sub(start).filter(|_| count > 0);
                    offset.is_some_and(|offset| offset % stride == 0 && offset / stride < count)
                };
                if at.iter().zip(&axes).all(is_chosen) {
                    picked.extend(value)?;
                }
                for (index, &length) in at.iter_mut().zip(&shape).rev() {
                    *index = if *index + 1 == length { 0 } else { *index + 1 };
                    if *index > 0 {
                        break;
                    }
                }
            }
            Ok(())
        })?;
        spooled(kind, counts, picked)
    }

    /// `JOIN` of items, side by side after commas or end to end after semicolons. An operand may
    /// have a factor, as the `0*$0` that pads a vector has.
    fn function(&self, text: &str, items: &[Array<'static>]) -> Result<Array<'static>> {
        let unknown = || unsupported(format!("the function {text:?} cannot be evaluated"));
        let plain: String = text.to_ascii_uppercase().split_whitespace().collect();
        let list =
            plain.strip_prefix("JOIN(").and_then(|rest| rest.strip_suffix(')')).unwrap_or(&plain);
        let operand = |text: &str| {
            let (a, b) = text.split_once('*').unwrap_or(("1", text));
            let (factor, item) = if a.starts_with('$') { (b, a) } else { (a, b) };
            Some((
                factor.parse::<f64>().ok()?,
                items.get(item.strip_prefix('$')?.parse::<usize>().ok()?)?,
            ))
        };
        let operands: Option<Vec<_>> = list.split([',', ';']).map(operand).collect();
        let operands =
            operands.filter(|all| all.len() <= MAX_PARTS as usize).ok_or_else(unknown)?;
        let side_by_side = if list.contains(';') { 1 } else { operands.len() };
        if list.contains(';') && list.contains(',') {
            return Err(unknown());
        }
        let mut joined = self.scratch.spool();
        for group in operands.chunks(side_by_side) {
            let rows = group[0].1.len();
            if group.iter().any(|(_, item)| item.len() != rows) {
                return Err(Error::malformed(format!("the items of {text:?} differ in length")));
            }
            let mut streams = Vec::from_iter(group.iter().map(|(_, item)| item.real_stream()));
            for done in (0..rows).step_by(1 << 12) {
                let count = (rows - done).min(1 << 12) as usize;
                let mut table = vec![0.0; count * group.len()];
                for (column, (stream, (factor, _))) in streams.iter_mut().zip(group).enumerate() {
                    let cells = table.iter_mut().skip(column).step_by(group.len());
                    cells.zip(stream.take(count)?).for_each(|(cell, value)| *cell = factor * value);
                }
                joined.extend(table.as_bytes())?;
            }
        }
        let rows = (joined.len() / size_of::<f64>() / side_by_side) as u64;
        spooled(ValueType::F64, vec![rows, side_by_side as u64], joined)
    }
}

fn small(array: &Array) -> Result<Vec<f64>> {
    match array.len() {
        0..=0xff_ffff => array.reals(0..array.rows()),
        count => Err(array.error(format!("{count} values are too many here"))),
    }
}

/// Opens the file of this name, or else the one of its last part beside the XML: many writers put
/// down a path from where they ran.
fn heavy_file(
    item: Node,
    name: &str,
    open: impl Fn(&Input, &str) -> Result<Input>,
) -> Result<Input> {
    let beside = name.rsplit(['/', '\\']).next().unwrap_or(name);
    let is_missing = |error: &Error| error.kind() == ErrorKind::NotFound;
    match open(item.input(), name) {
        Err(error) if is_missing(&error) => open(item.input(), beside),
        found => found,
    }
    .map_err(|error| {
        if is_missing(&error) { item.error(format!("there is no file {name:?}")) } else { error }
    })
}

fn binary(item: Node, shape: Option<Vec<u64>>) -> Result<Array<'static>> {
    let name = item.text();
    let file = match &*item.keyword(&["Compression"]) {
        "" | "raw" => heavy_file(item, &name, Input::open_raw)?,
        "zlib" => heavy_file(item, &name, Input::open_relative)?,
        other => return Err(unsupported(format!("the compression {other:?} cannot be undone"))),
    };
    let orders = [("Big", Endian::Big), ("Little", Endian::Little), ("Native", Endian::NATIVE)];
    let endian = item.choice("Endian", &orders)?.unwrap_or(Endian::NATIVE);
    let encoding = Encoding { kind: number_type(item, false)?, endian, width: 1 };
    let seek = item.number::<u64>("Seek")?.unwrap_or(0) as usize;
    let shape = shape.ok_or_else(|| item.lacks("Dimensions"))?;
    Array::over(&name, shape, encoding, file, move |file| {
        file.bytes().get(seek..).unwrap_or_default()
    })
}
