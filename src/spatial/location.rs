//! A point of an element: what queries on elements give, and fields are interpolated at.

use std::cmp::Reverse;

use smallvec::SmallVec;

use super::geometry::{Cell, Spot};
use crate::error::{Error, ErrorKind, Result};
use crate::handle::Handle;
use crate::mesh::{Mesh, TagInfo};
use crate::topology::basis::Basis;
use crate::topology::lagrange;
use crate::topology::measure::{Point, add, scale};

/// A point of an element.
#[derive(Clone, Debug, PartialEq)]
pub struct Location {
    element: Handle,
    point: Point,
    distance: f64,
    weights: SmallVec<[(Handle, f64); 8]>,
}

impl Location {
    #[inline]
    pub(super) fn new(element: Handle, cell: &Cell, spot: Spot) -> Self {
        let vertices = cell.vertices.iter().map(|&vertex| Handle::vertex(vertex));
        let weights = vertices.zip(spot.weights.iter().copied()).collect();
        Self { element, point: spot.point, distance: spot.distance, weights }
    }

    /// Whether this is nearer, or else of a higher dimension, or else of a lesser handle.
    pub(super) fn precedes(&self, other: &Self) -> bool {
        let rank = |one: &Self| {
            (one.distance, Reverse(one.element.entity_type().dimension()), one.element)
        };
        rank(self) < rank(other)
    }

    /// The element.
    pub fn element(&self) -> Handle {
        self.element
    }

    /// The point, in the coordinates of the mesh.
    pub fn point(&self) -> [f64; 3] {
        self.point
    }

    /// How far it is from the point that was asked about, or from the origin of the ray.
    pub fn distance(&self) -> f64 {
        self.distance
    }

    /// Each corner of the element with its weight. The weights are not negative and sum to one.
    /// They are those of the linear element; see also [`node_weights`](Self::node_weights).
    pub fn weights(&self) -> &[(Handle, f64)] {
        &self.weights
    }

    /// The coordinates in the reference element, which has its first corner at the origin and edges
    /// of length one along the axes. `None` for a polygon, a knife or a polyhedron.
    pub fn local(&self) -> Option<[f64; 3]> {
        let corners = lagrange::corners(self.element.entity_type());
        let terms = corners.iter().zip(&self.weights).map(|(corner, &(_, weight))| {
            scale(corner.map(|part| f64::from(part / lagrange::UNIT)), weight)
        });
        terms.reduce(add)
    }

    /// Each node of the element with the value of its shape function, which may be negative. For
    /// an element that has only corners, or counts by them, these are the [`weights`](Self::weights).
    pub fn node_weights(&self, mesh: &Mesh) -> Result<Vec<(Handle, f64)>> {
        Ok(self.higher_weights(mesh)?.unwrap_or_else(|| self.weights.to_vec()))
    }

    fn higher_weights(&self, mesh: &Mesh) -> Result<Option<Vec<(Handle, f64)>>> {
        let width = mesh.locate(self.element)?.0.layout().width as usize;
        let basis = Basis::of_higher_order(self.element.entity_type(), width);
        let Some(jets) = basis.and_then(|basis| Some(basis.at(self.local()?))) else {
            return Ok(None);
        };
        Ok(Some(mesh.nodes(self.element)?.into_iter().zip(jets.iter().map(|jet| jet[0])).collect()))
    }

    /// The components of a tag of numbers at this point: interpolated if the corners have values,
    /// and otherwise the element's own value. A default stands in for values that are missing.
    ///
    /// The order is that of the element. A field that has values only on the corners, as the
    /// pressure of a Taylor–Hood pair does, is linear.
    pub fn interpolate(&self, mesh: &Mesh, field: &str) -> Result<Vec<f64>> {
        let info = mesh.tags().info(field)?;
        if !info.value_type().is_number() || info.components().is_none() {
            let cause = format!("tag {field:?} does not hold a fixed count of numbers");
            return Err(Error::new(ErrorKind::TypeMismatch, cause));
        }
        let (higher, corners) = (self.higher_weights(mesh)?, self.weights.len());
        let mut weights = higher.as_deref().unwrap_or(&self.weights);
        let at_nodes = weights.iter().map(|&(vertex, _)| mesh.own_value(info, vertex));
        let at_nodes: Vec<_> = at_nodes.collect::<Result<_>>()?;
        let (at_corners, at_others) = at_nodes.split_at(corners.min(at_nodes.len()));
        let has_gap = at_others.contains(&None) && info.schema.default().is_none();
        if has_gap || at_others.iter().all(Option::is_none) {
            weights = &self.weights;
        }
        let own = mesh.own_value(info, self.element)?;
        if let Some(own) = own.filter(|_| at_corners.contains(&None)) {
            return numbers(info, own);
        }
        let mut sum = vec![0.0; info.components().unwrap_or(0)];
        for (&(vertex, weight), value) in weights.iter().zip(at_nodes) {
            let missing = || {
                let cause =
                    format!("tag {field:?} has no value on {} or on its {vertex}", self.element);
                Error::new(ErrorKind::NotFound, cause).about(vertex)
            };
            let value = numbers(info, value.or(info.schema.default()).ok_or_else(missing)?)?;
            sum.iter_mut().zip(value).for_each(|(sum, value)| *sum += weight * value);
        }
        Ok(sum)
    }
}

fn numbers(info: &TagInfo, bytes: &[u8]) -> Result<Vec<f64>> {
    let mut numbers = Vec::new();
    info.value_type().to_f64(bytes, &mut numbers).map(|()| numbers)
}

/// Chooses among the elements that hold a point, the same way in whatever order they come.
pub(super) struct Choice {
    point: Point,
    top_dimension: u8,
    best: Option<Location>,
    /// The point is well inside the best element, so no neighbour can hold it too.
    is_final: bool,
}

impl Choice {
    pub fn new(point: Point, top_dimension: u8) -> Self {
        Self { point, top_dimension, best: None, is_final: false }
    }

    #[inline]
    pub fn consider(&mut self, element: Handle, cell: &Cell) {
        if let Some(spot) = cell.hold(self.point) {
            let is_final = spot.is_inner && cell.shape.dimension() == Some(self.top_dimension);
            self.offer(Location::new(element, cell, spot), is_final);
        }
    }

    #[inline]
    fn offer(&mut self, found: Location, is_final: bool) {
        if !self.is_final
            && (is_final || self.best.as_ref().is_none_or(|best| found.precedes(best)))
        {
            (self.best, self.is_final) = (Some(found), is_final);
        }
    }

    pub fn merge(mut self, other: Self) -> Self {
        other.best.into_iter().for_each(|found| self.offer(found, other.is_final));
        self
    }

    #[inline]
    pub fn is_final(&self) -> bool {
        self.is_final
    }

    pub fn into_location(self) -> Option<Location> {
        self.best
    }
}
