//! The bounding-volume tree over elements. Its boxes choose candidates, and the geometry decides.

use smallvec::SmallVec;

use super::boxes::{BoxTree, Boxed, Frontier, Node, PACKET, level_starts, nodes};
use super::cells::{Cells, has_higher_order};
use super::column::{Column, malformed};
use super::geometry::{Bounds, Cell, Ray};
use super::input::{expect_box, expect_point, expect_selection, gather};
use super::location::{Choice, Location};
use super::order::map_in_spatial_order;
use super::stored::{DEFAULT, Header, IndexKind};
use crate::error::{Error, Result};
use crate::handle::{Balance, EntityType, Handle, Range};
use crate::hint::prefetch;
use crate::mesh::{Mesh, Transaction};
use crate::topology::measure::{Point, sub};

/// Finds the element that holds a point, that is nearest to one, or that a ray meets first.
///
/// It takes edges, faces and solids of every shape, in any mixture. A higher-order element is as
/// curved as its nodes make it. An element holds the points that are within 10⁻¹² of its size from
/// it, or within the rounding of its coordinates.
pub struct ElementTree<'a> {
    header: Header,
    boxes: BoxTree<'a>,
    elements: Column<'a, u64>,
    cells: Cells<'a>,
}

/// The highest dimension among elements.
pub(super) fn top_dimension(elements: &Range) -> u8 {
    elements.runs().last().and_then(|run| run.entity_type().dimension()).unwrap_or(0)
}

fn columns(mesh: &Mesh, elements: &Range) -> Result<(Header, Vec<Node>, Vec<u64>)> {
    expect_selection(mesh, elements, "elements", EntityType::is_element)?;
    let (cells, mut first) = (Cells::new(mesh), Cell::default());
    elements.first().map(|element| cells.read_and_check(element, &mut first)).transpose()?;
    let origin = first.corners.first().copied().unwrap_or_default();
    let mut boxes = gather(elements, |run, boxes| {
        let mut cell = Cell::default();
        run.iter().zip(boxes).try_for_each(|(element, boxed)| {
            cells.read_and_check(element, &mut cell)?;
            *boxed = Boxed::new(element.to_bits(), cell.bounds().with_tolerance(), origin);
            Ok(())
        })
    })?;
    let (nodes, dimension) = (nodes(&mut boxes), top_dimension(elements).into());
    let cutoff = f64::from(has_higher_order(mesh));
    let header = Header { count: boxes.len(), dimension, origin, cutoff, ..Header::default() };
    Ok((header, nodes, boxes.iter().map(|boxed| boxed.item).collect()))
}

impl<'a> ElementTree<'a> {
    fn of(
        mesh: &'a Mesh,
        header: Header,
        nodes: Column<'a, Node>,
        elements: Column<'a, u64>,
    ) -> Self {
        let boxes = BoxTree { origin: header.origin, starts: level_starts(header.count), nodes };
        Self { header, boxes, elements, cells: Cells::new(mesh) }
    }

    /// Builds a tree in memory.
    pub fn new(mesh: &'a Mesh, elements: &Range) -> Result<Self> {
        let (header, nodes, elements) = columns(mesh, elements)?;
        Ok(Self::of(mesh, header, Column::Memory(nodes), Column::Memory(elements)))
    }

    /// Builds a tree over some elements, or over all [cells](Mesh::cells), and stores it in place of
    /// any of that name.
    pub fn build(tx: &mut Transaction, name: &str, elements: Option<&Range>) -> Result<()> {
        IndexKind::Elements.store(tx, name, elements, columns)
    }

    /// A tree over all cells: the stored [`DEFAULT`] one while it is current, or else one in memory.
    pub fn of_mesh(mesh: &'a Mesh) -> Result<Self> {
        match IndexKind::Elements.covers(mesh)? {
            true => Self::open(mesh, DEFAULT),
            false => Self::new(mesh, &IndexKind::Elements.everything(mesh)?),
        }
    }

    /// Opens a stored tree, at a cost that does not depend on its size. Fails if it is stale.
    ///
    /// One that the first release built over higher-order elements is built again, in memory.
    pub fn open(mesh: &'a Mesh, name: &str) -> Result<Self> {
        let index = IndexKind::Elements.open(mesh, name)?;
        if index.ignores_curves(mesh) {
            let elements = index.surviving_selection(mesh)?.map_or_else(|| mesh.cells(), Ok)?;
            return Self::new(mesh, &elements);
        }
        let count = index.header.count;
        let nodes = index.column(mesh, 0, level_starts(count).pop().unwrap_or(0))?;
        Ok(Self::of(mesh, index.header, nodes, index.column(mesh, 1, count)?))
    }

    #[inline]
    fn element(&self, position: usize) -> Result<Handle> {
        Handle::from_bits(*self.elements.get(position)?).ok_or_else(malformed)
    }

    /// Whether it holds just these elements, each within all the boxes on the way to it.
    pub(super) fn finds(&self, elements: &Range) -> Result<bool> {
        let (mut balance, mut cell) = (Balance::default(), Cell::default());
        elements.iter().for_each(|element| balance.expect(element));
        for position in 0..self.header.count {
            let element = self.element(position)?;
            balance.find(element);
            if !elements.contains(element) {
                return Ok(false);
            }
            self.cells.read(element, &mut cell)?;
            if !self.boxes.encloses(position, Bounds::of(cell.corners.iter().copied()))? {
                return Ok(false);
            }
        }
        Ok(balance.is_even() && self.boxes.is_nested()?)
    }

    /// The element that holds a point, if any does.
    ///
    /// On a shared face, edge or corner it is the one of the highest dimension, and of those the one
    /// with the least handle. Where elements overlap, it is any of them.
    pub fn locate(&self, point: [f64; 3]) -> Result<Option<Location>> {
        expect_point("the point", point)?;
        let mut only = None;
        self.locate_packet(&[point], &mut Frontier::new(), |found| {
            only = found;
            Ok(())
        })?;
        Ok(only)
    }

    /// Hands `take` the location of each of up to [`PACKET`] points.
    #[inline]
    fn locate_packet(
        &self,
        points: &[Point],
        frontier: &mut Frontier,
        mut take: impl FnMut(Option<Location>) -> Result<()>,
    ) -> Result<()> {
        let boxes = points.iter().map(|&point| Bounds { low: point, high: point });
        let near = |position| prefetch(self.elements.at_hand(), position);
        let (mut candidates, mut counts) = (SmallVec::<[Handle; 256]>::new(), [0; PACKET]);
        for met in self.boxes.meeting(boxes, frontier, near)? {
            candidates.push(self.element(met.position())?);
            counts[met.query()] += 1;
        }
        self.cells.prefetch(&candidates);
        let (mut cell, mut rest) = (Cell::default(), &candidates[..]);
        for (&point, count) in points.iter().zip(counts) {
            let own = rest.split_off(..count).unwrap_or_default();
            let mut choice = Choice::new(point, self.header.dimension as u8);
            for &element in self.cells.guess_holder(own, point).iter().chain(own) {
                self.cells.read(element, &mut cell)?;
                choice.consider(element, &cell);
                if choice.is_final() {
                    break;
                }
            }
            take(choice.into_location())?;
        }
        Ok(())
    }

    /// [Locates](Self::locate) many points on all cores, and gives what `take` makes of each, in the
    /// order of the points. They are visited in an order of their own, which spares the cache.
    pub fn locate_each<T: Send>(
        &self,
        points: &[[f64; 3]],
        take: impl Fn(Option<Location>) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        points.iter().try_for_each(|&point| expect_point("a point", point))?;
        map_in_spatial_order(points, |points| {
            let (mut frontier, mut taken) = (Frontier::new(), Vec::with_capacity(points.len()));
            for packet in points.chunks(PACKET) {
                self.locate_packet(packet, &mut frontier, |found| {
                    take(found).map(|it| taken.push(it))
                })?;
            }
            Ok(taken)
        })
    }

    /// The elements whose bounding boxes meet a box, or touch it.
    pub fn meeting_box(&self, low: [f64; 3], high: [f64; 3]) -> Result<Range> {
        expect_box(low, high)?;
        let (bounds, mut cell, mut found) = (Bounds { low, high }, Cell::default(), Vec::new());
        for met in self.boxes.meeting([bounds].into_iter(), &mut Frontier::new(), |_| {})? {
            let element = self.element(met.position())?;
            self.cells.read(element, &mut cell)?;
            found.extend(cell.bounds().meets(bounds).then_some(element));
        }
        Ok(found.into_iter().collect())
    }

    /// The point of the elements that is closest to `point`, unless the tree is empty. Solids count
    /// with their insides; for the distance to their surface, build a tree over their skin.
    pub fn closest_point(&self, point: [f64; 3]) -> Result<Option<Location>> {
        expect_point("the point", point)?;
        let from = sub(point, self.header.origin);
        self.best(
            |bounds| bounds.distance_to(from),
            |element, cell| Some(Location::new(element, cell, cell.closest(point))),
        )
    }

    /// Where a ray first meets an element, which is at its origin if an element holds that. The
    /// direction may have any length but zero.
    pub fn cast_ray(&self, origin: [f64; 3], direction: [f64; 3]) -> Result<Option<Location>> {
        expect_point("the origin of the ray", origin)?;
        let ray = Ray::new(origin, direction).ok_or_else(|| {
            Error::invalid(format!("{direction:?} cannot be the direction of a ray"))
        })?;
        self.best(
            |bounds| ray.entry(bounds, self.header.origin),
            |element, cell| Some(Location::new(element, cell, cell.hit(&ray)?)),
        )
    }

    /// The least distant of what `find` gives for the elements.
    fn best(
        &self,
        least: impl Fn(Bounds) -> f64,
        find: impl Fn(Handle, &Cell) -> Option<Location>,
    ) -> Result<Option<Location>> {
        let (mut cell, mut best) = (Cell::default(), None::<Location>);
        self.boxes.best_first(least, |position| {
            let element = self.element(position)?;
            self.cells.read(element, &mut cell)?;
            let found = find(element, &cell);
            if let Some(found) =
                found.filter(|found| best.as_ref().is_none_or(|best| found.precedes(best)))
            {
                best = Some(found);
            }
            Ok(best.as_ref().map_or(f64::MAX, Location::distance))
        })?;
        Ok(best)
    }
}

impl std::fmt::Debug for ElementTree<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("ElementTree").field("elements", &self.header.count).finish()
    }
}
