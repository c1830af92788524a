//! Where the numbers of a view lie: in the store if they can be pointed at, or else in a side file.

use std::fmt::Write;
use std::hash::{DefaultHasher, Hasher};
use std::path::{Component, Path, PathBuf};

use foldhash::HashMap;

use crate::error::{Doing, Result};
use crate::formats::output::{Output, Sink};
use crate::formats::vtk::attributes::Put;
use crate::formats::vtk::escape;
use crate::mesh::ValueType;

/// A table of numbers.
#[derive(Clone, Copy)]
pub(super) struct Table {
    pub(super) kind: ValueType,
    pub(super) rows: u64,
    pub(super) columns: usize,
}

pub(super) struct Heavy {
    /// The store's path from the view's folder, so that the two can move together.
    store: String,
    side_name: String,
    side: Option<Sink>,
    /// Where the side file has each content, by its length and two hashes. What several
    /// checkpoints share is then written once.
    written: HashMap<(u64, u64, u32), u64>,
    /// A number for each text of coordinates or of cells.
    meshes: HashMap<String, usize>,
}

impl Heavy {
    pub(super) fn new(store: &Path, out: &mut Output) -> Result<Self> {
        let resolve =
            |path: &Path| path.canonicalize().doing("find the path from the view to the store");
        let store = relative(&resolve(store)?, &resolve(out.scratch().folder())?);
        let store = store.to_string_lossy().into_owned();
        if !store.is_ascii() {
            out.warn(format!("VTK's XDMF reader cannot open {store:?}, as that path is not ASCII"));
        }
        let mut side_name = String::new();
        for &byte in out.path().file_name().unwrap_or_default().as_encoded_bytes() {
            _ = match byte.is_ascii_alphanumeric() || b"._-".contains(&byte) {
                true => write!(side_name, "{}", char::from(byte)),
                false => write!(side_name, "%{byte:02X}"),
            };
        }
        Ok(Self {
            store,
            side_name: side_name + ".bin",
            side: None,
            written: HashMap::default(),
            meshes: HashMap::default(),
        })
    }

    /// The `<DataItem>` for a table that lies at `offset` in the store, or else that `stream` gives.
    pub(super) fn item(
        &mut self,
        table: Table,
        offset: Option<u64>,
        stream: impl Fn(Put) -> Result<()>,
        out: &mut Output,
    ) -> Result<String> {
        let (offset, file) = match offset {
            Some(offset) => (offset, self.store.clone()),
            None => (self.copy(stream, out)?, format!("./{}", self.side_name)),
        };
        let number_type = match table.kind {
            ValueType::I8 => "Char",
            ValueType::I16 => "Short",
            ValueType::U16 => "UShort",
            ValueType::U32 => "UInt",
            // XDMF has no unsigned type of eight bytes.
            ValueType::I32 | ValueType::I64 | ValueType::U64 => "Int",
            ValueType::F32 | ValueType::F64 => "Float",
            _ => "UChar",
        };
        let (rows, size) = (table.rows, table.kind.size());
        let columns = if table.columns > 1 { format!(" {}", table.columns) } else { String::new() };
        Ok(format!(
            "<DataItem Format=\"Binary\" Endian=\"Little\" NumberType=\"{number_type}\" \
             Precision=\"{size}\" Dimensions=\"{rows}{columns}\" Seek=\"{offset}\">{}</DataItem>",
            escape(&file)
        ))
    }

    /// These items of coordinates or cells, with their paths spelled as no other items have them.
    ///
    /// VTK's reader keeps a mesh for as long as the text of its path stays the same, and does not
    /// look at `Seek`. So a number goes into the path, with `./` and `.//` for its binary digits.
    pub(super) fn uncached(&mut self, items: String) -> String {
        let next = self.meshes.len();
        let number = *self.meshes.entry(items.clone()).or_insert(next);
        let bits = 0..usize::BITS - number.leading_zeros();
        let steps: String = bits.map(|bit| ["./", ".//"][number >> bit & 1]).collect();
        items.replace("\">./", &format!("\">./{steps}"))
    }

    fn copy(&mut self, stream: impl Fn(Put) -> Result<()>, out: &mut Output) -> Result<u64> {
        let (mut length, mut hash, mut crc) = (0, DefaultHasher::new(), crc32fast::Hasher::new());
        stream(&mut |bytes| {
            length += bytes.len() as u64;
            hash.write(bytes);
            crc.update(bytes);
            Ok(())
        })?;
        let content = (length, hash.finish(), crc.finalize());
        if let Some(&offset) = self.written.get(&content) {
            return Ok(offset);
        }
        let side = match &mut self.side {
            Some(side) => side,
            none => none.insert(out.create_at(&out.path().with_file_name(&self.side_name))?),
        };
        let offset = side.position()?;
        stream(&mut |bytes| side.put(bytes))?;
        self.written.insert(content, offset);
        Ok(offset)
    }

    pub(super) fn finish(self) -> Result<()> {
        self.side.map_or(Ok(()), Sink::finish)
    }
}

/// The way from `folder` to `file`. Both are absolute and free of links.
fn relative(file: &Path, folder: &Path) -> PathBuf {
    let shared = file.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    let up = folder.components().skip(shared).map(|_| Component::ParentDir);
    // Readers trim the text, so it must not start with a name, which may start with a space.
    [Component::CurDir].into_iter().chain(up).chain(file.components().skip(shared)).collect()
}
