//! Where columns lie in the file, for programs that read them from there themselves.

use super::{Mesh, TagInfo};
use crate::error::Result;
use crate::handle::Run;
use crate::sequence::{ArrayId, Part};

/// One of the columns of a block.
#[derive(Clone, Copy)]
pub(crate) enum Column<'a> {
    Coordinate(usize),
    Connectivity,
    Tag(&'a TagInfo),
}

impl Mesh {
    /// The file offset of these entities' rows and the bytes of each, if they lie there in one
    /// piece, just as they are read. Rows that are patched, implicit or in several blocks do not.
    pub(crate) fn place_in_file(&self, run: Run, column: Column) -> Result<Option<(u64, usize)>> {
        let pieces: Vec<_> = self.sequences.split(run).take(2).collect::<Result<_>>()?;
        let [(block, rows)] = &pieces[..] else { return Ok(None) };
        let layout = block.layout();
        let (id, part, stride) = match column {
            Column::Tag(info) => match info.array() {
                Ok(array) => (array.id, array.part, array.stride),
                Err(_) => return Ok(None),
            },
            _ if block.lattice().is_some() => return Ok(None),
            Column::Coordinate(axis) => (ArrayId::COORDINATES[axis], Part::Rows, size_of::<f64>()),
            Column::Connectivity => {
                (ArrayId::CONNECTIVITY, Part::Rows, (layout.width * layout.index_bytes) as usize)
            }
        };
        let column = block.column(&self.catalog, id, part)?;
        let start = self.catalog.file_offset(column, rows.end * stride);
        Ok(start.map(|start| (start + (rows.start * stride) as u64, stride)))
    }
}
