//! Finding one point in a mesh that may have no index, and following it through checkpoints.

use rayon::prelude::*;

use super::cells::Cells;
use super::elements::top_dimension;
use super::geometry::Cell;
use super::input::{expect_point, tasks};
use super::location::{Choice, Location};
use super::{DEFAULT, ElementTree, IndexKind};
use crate::error::Result;
use crate::handle::{Handle, Range};
use crate::mesh::Mesh;
use crate::storage::Imprint;
use crate::threads;
use crate::topology::measure::Point;

/// A fixed point in space, to be found among the cells of one state of a mesh after another.
///
/// It uses the [`DEFAULT`] element tree where that is current, and otherwise looks at every cell,
/// which for one point is faster than building a tree. In a uniform box it goes straight to the cell.
/// It searches again only once the mesh has changed, so once over the checkpoints of a fixed mesh.
#[derive(Clone, Debug)]
pub struct Probe {
    point: Point,
    /// Where the point was last time, and most likely still is.
    last: Option<Handle>,
    /// The geometry that was last searched, and what was found in it.
    known: Option<(Vec<Imprint>, Option<Location>)>,
}

impl Probe {
    /// A probe at a point.
    pub fn new(point: [f64; 3]) -> Result<Self> {
        expect_point("the point", point).map(|()| Self { point, last: None, known: None })
    }

    /// Whether the mesh has a current tree over all its cells, so that a probe need not scan them.
    pub fn is_indexed(mesh: &Mesh) -> Result<bool> {
        IndexKind::Elements.covers(mesh)
    }

    /// The cell that holds the point, chosen as by [`ElementTree::locate`].
    pub fn locate(&mut self, mesh: &Mesh) -> Result<Option<Location>> {
        let geometry = mesh.imprint_of_geometry()?;
        if let Some((_, found)) = self.known.as_ref().filter(|it| Some(&it.0) == geometry.as_ref())
        {
            return Ok(found.clone());
        }
        let found = match Self::is_indexed(mesh)? {
            true => ElementTree::open(mesh, DEFAULT)?.locate(self.point)?,
            false => self.scan(mesh)?,
        };
        self.last = found.as_ref().map(Location::element).or(self.last);
        self.known = geometry.map(|geometry| (geometry, found.clone()));
        Ok(found)
    }

    fn scan(&self, mesh: &Mesh) -> Result<Option<Location>> {
        let (mut all, cells) = (mesh.cells()?, Cells::new(mesh));
        let top_dimension = top_dimension(&all);
        for block in mesh.element_blocks() {
            let Some(lattice) = block.uniform_lattice() else { continue };
            let near = lattice.cells_near(self.point).into_iter();
            let near: Range = near.filter_map(|cell| block.handles().get(cell)).collect();
            all = &all - &(&Range::from(block.handles()) - &near);
        }
        let nothing = || Choice::new(self.point, top_dimension);
        let among = |elements: &mut dyn Iterator<Item = Handle>| {
            let (mut cell, mut choice) = (Cell::default(), nothing());
            for element in elements {
                cells.read_and_check(element, &mut cell)?;
                choice.consider(element, &cell);
            }
            Ok(choice)
        };
        let as_before: Result<Choice> =
            among(&mut self.last.into_iter().filter(|&last| all.contains(last)));
        let choice = match as_before? {
            choice if choice.is_final() => choice,
            _ => threads::run(|| {
                Vec::from_iter(tasks(&all))
                    .into_par_iter()
                    .map(|run| among(&mut run.iter()))
                    .try_reduce(nothing, |first, second| Ok(first.merge(second)))
            })?,
        };
        Ok(choice.into_location())
    }
}
