//! Cells that do not count: ghosts, which copy another piece's cells, and blanked ones.

use super::array::Array;
use crate::error::Result;
use crate::formats::builder::{Builder, Listing};
use crate::handle::{EntityType, Run};

/// The array of flags that VTK has on points and on cells.
const FLAGS: &str = "vtkGhostType";
const DUPLICATE_CELL: i64 = 1;
/// Finer cells cover it, or it is hidden.
const BLANKED_CELL: i64 = 8 | 32;
const HIDDEN_POINT: i64 = 2;

/// Cell arrays of older VTK and of VisIt, in which any value but 0 marks a ghost.
const LEVELS: [&str; 2] = ["vtkGhostLevels", "avtGhostZones"];

/// The point array of old legacy files, in which 0 marks a hidden point.
pub(super) const VISIBLE: &str = "BLANKING";

/// The indices of some cells of a grid, along each axis.
pub(super) type Window = [std::ops::Range<u64>; 3];

#[derive(Clone, Copy, Default, PartialEq)]
enum Mark {
    #[default]
    Counts,
    Ghost,
    Dropped,
}

/// What becomes of each cell of a piece. Cells past the last mark count.
#[derive(Default)]
pub(super) struct Marks(Vec<Mark>);

/// Calls `each` with the place and the value of every number in the arrays of these names.
fn for_values(
    arrays: &[Array],
    names: &[&str],
    mut each: impl FnMut(usize, i64) -> Result<()> + Send,
) -> Result<()> {
    let mut named = arrays.iter().filter(|it| names.contains(&&*it.name) && it.components == 1);
    named.try_for_each(|array| {
        array.integers(array.len, |first, values| {
            (first..).zip(values).try_for_each(|(place, &value)| each(place, value))
        })
    })
}

impl Marks {
    /// Ghosts are dropped if the other pieces are read too, and marked to be kept if not.
    pub(super) fn of_cells(cell_data: &[Array], builder: &mut Builder) -> Result<Self> {
        let (mut marks, mut ghosts, mut blanked) = (Self::default(), false, false);
        let ghost = if builder.has_all_parts() { Mark::Dropped } else { Mark::Ghost };
        for_values(cell_data, &LEVELS, |cell, level| {
            ghosts |= marks.set(cell, ghost, level != 0);
            Ok(())
        })?;
        for_values(cell_data, &[FLAGS], |cell, flags| {
            ghosts |= marks.set(cell, ghost, flags & DUPLICATE_CELL != 0);
            blanked |= marks.set(cell, Mark::Dropped, flags & BLANKED_CELL != 0);
            Ok(())
        })?;
        if ghosts && ghost == Mark::Dropped {
            builder.warn("dropped the ghost cells, which copy cells of other pieces");
        }
        if blanked {
            builder.warn(BLANKED);
        }
        Ok(marks)
    }

    /// Drops the cells of a grid that touch a hidden point, or that an earlier piece has.
    pub(super) fn add_grid(
        &mut self,
        size: [u64; 3],
        point_data: &[Array],
        repeated: &[Window],
        builder: &mut Builder,
    ) -> Result<()> {
        let cells = size.map(|points| points.saturating_sub(1).max(1));
        for window in repeated {
            self.drop_window(window, cells);
            builder.warn("dropped the cells that an earlier piece of the grid has too");
        }
        let mut blanked = false;
        let mut hide = |point: usize, hidden: bool| {
            let (n, [nx, ny, nz]) = (point as u64, size);
            if hidden && n < nx * ny * nz {
                let at = [n % nx, n / nx % ny, n / nx / ny];
                let around = [0, 1, 2].map(|n| at[n].saturating_sub(1)..cells[n].min(at[n] + 1));
                self.drop_window(&around, cells);
                blanked = true;
            }
            Ok(())
        };
        for_values(point_data, &[FLAGS], |point, flags| hide(point, flags & HIDDEN_POINT != 0))?;
        for_values(point_data, &[VISIBLE], |point, visible| hide(point, visible == 0))?;
        if blanked {
            builder.warn(BLANKED);
        }
        Ok(())
    }

    fn drop_window(&mut self, [is, js, ks]: &Window, [nx, ny, _]: [u64; 3]) {
        for (j, k) in ks.clone().flat_map(|k| js.clone().map(move |j| (j, k))) {
            for i in is.clone() {
                self.set(((k * ny + j) * nx + i) as usize, Mark::Dropped, true);
            }
        }
    }

    /// Marks a cell if `marked`, and passes that on.
    fn set(&mut self, cell: usize, mark: Mark, marked: bool) -> bool {
        if marked {
            self.0.resize(self.0.len().max(cell + 1), Mark::Counts);
            self.0[cell] = mark;
        }
        marked
    }

    #[inline]
    pub(super) fn is_dropped(&self, cell: usize) -> bool {
        self.0.get(cell) == Some(&Mark::Dropped)
    }

    pub(super) fn drops_any(&self) -> bool {
        self.0.contains(&Mark::Dropped)
    }

    /// Adds the cells of a grid that are not dropped. A structured box could not leave any out.
    pub(super) fn add_grid_cells(
        &self,
        vertices: Run,
        size: [u64; 3],
        listing: &mut Listing,
        builder: &mut Builder,
    ) -> Result<()> {
        let strides = [1, size[0], size[0] * size[1]];
        let steps: Vec<u64> = (0..3).filter(|&n| size[n] > 1).map(|n| strides[n]).collect();
        let (shape, corners) = match steps[..] {
            [a] => (EntityType::Edge, vec![0, a]),
            [a, b] => (EntityType::Quad, vec![0, a, a + b, b]),
            [a, b, c] => (EntityType::Hex, vec![0, a, a + b, b, c, a + c, a + b + c, b + c]),
            _ => return listing.skip(1),
        };
        let ([nx, ny, nz], mut nodes) = (size.map(|points| (points - 1).max(1)), Vec::new());
        for cell in 0..nx * ny * nz {
            if self.is_dropped(cell as usize) {
                listing.skip(1)?;
                continue;
            }
            let first = cell % nx + cell / nx % ny * strides[1] + cell / nx / ny * strides[2];
            nodes.clear();
            nodes.extend(corners.iter().map(|n| (vertices.indices().start + first + n) as u32));
            listing.push(builder.add_element(shape, &nodes)?)?;
        }
        Ok(())
    }

    /// Tells the builder of the ghosts that were kept.
    pub(super) fn group_ghosts(&self, listing: &mut Listing, builder: &mut Builder) -> Result<()> {
        let mut first = 0;
        for alike in self.0.chunk_by(|a, b| a == b) {
            let cells = first..listing.len().min(first + alike.len() as u64);
            first = cells.end;
            if alike[0] == Mark::Ghost {
                listing.visit(cells, |_, run| {
                    builder.add_ghosts(run);
                    Ok(())
                })?;
            }
        }
        Ok(())
    }
}

const BLANKED: &str = "dropped the blanked cells";

/// Whether a piece says itself which of its cells belong to others.
pub(super) fn are_marked(cell_data: &[Array]) -> bool {
    cell_data.iter().any(|array| array.name == FLAGS || LEVELS.contains(&&*array.name))
}

/// The cells of the piece with the extent `own` that the piece with the extent `other` has too.
pub(super) fn overlap(own: [i32; 6], other: [i32; 6]) -> Option<Window> {
    let window = [0, 2, 4].map(|at| {
        let [low, high] = [own[at].max(other[at]), own[at + 1].min(other[at + 1])];
        let is_flat = own[at] == own[at + 1];
        let from_own = |index: i32| (i64::from(index) - i64::from(own[at])).max(0) as u64;
        from_own(low)..from_own(high) + u64::from(is_flat && low == high)
    });
    window.iter().all(|range| !range.is_empty()).then_some(window)
}
