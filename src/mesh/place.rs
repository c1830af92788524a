//! Where columns lie in the file, for programs that read them from there themselves.

use std::ops::Range;

use super::{Mesh, TagInfo};
use crate::error::Result;
use crate::handle::Run;
use crate::sequence::{ArrayId, Part};
use crate::storage::ColumnId;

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
        let Some((column, bytes, stride)) = self.rows_in_column(run, column)? else {
            return Ok(None);
        };
        let start = self.catalog.file_offset(column, bytes.end);
        Ok(start.map(|start| (start + bytes.start as u64, stride)))
    }

    /// Rows that have a [place in the file](Self::place_in_file), checked and in a map that may be
    /// written to with no effect on the store. It must not outlive this state.
    #[cfg(feature = "unstable-bindings")]
    pub(crate) fn map_privately(
        &self,
        run: Run,
        column: Column,
    ) -> Result<Option<memmap2::MmapMut>> {
        let rows = self.rows_in_column(run, column)?;
        rows.map_or(Ok(None), |(column, bytes, _)| self.catalog.map_privately(column, bytes))
    }

    /// The column that holds all these rows, their bytes in it, and the bytes of each.
    fn rows_in_column(
        &self,
        run: Run,
        column: Column,
    ) -> Result<Option<(ColumnId, Range<usize>, usize)>> {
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
        Ok(Some((column, rows.start * stride..rows.end * stride, stride)))
    }
}
