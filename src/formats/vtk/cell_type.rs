//! The order of nodes in VTK's cells, for programs that exchange arrays instead of files.

use super::order::{self, Dialect, Mapping};
use crate::handle::EntityType;

/// A VTK cell type beside the shape that stands for it here.
///
/// ```
/// use meshstore::{EntityType::Hex, formats::VtkCellType};
///
/// let quadratic = VtkCellType::from_shape(Hex, 20).unwrap();
/// assert_eq!((quadratic.code, quadratic.places[12]), (25, 16));
/// assert_eq!(VtkCellType::from_code(25, 20).unwrap().shape, Hex);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct VtkCellType {
    /// VTK's number for the type.
    pub code: u8,
    /// Our shape.
    pub shape: EntityType,
    /// For each node of the converted cell, its place in the given one. Nodes that the other side
    /// has no place for are left out.
    pub places: Vec<usize>,
}

impl VtkCellType {
    /// How to give VTK an element of `width` nodes. `None` for a polyhedron.
    pub fn from_shape(shape: EntityType, width: usize) -> Option<Self> {
        let (code, mapping) = order::to_vtk(shape, width, |_| true)?;
        Some(Self { code, shape, places: places(&mapping, width) })
    }

    /// The same for VTK before 9.7, whose prisms are mirrored.
    pub fn from_shape_for_old_vtk(shape: EntityType, width: usize) -> Option<Self> {
        let (code, mapping) = order::to_vtk(shape, width, |_| true)?;
        Some(Self {
            code,
            shape,
            places: places(&mapping.for_old_vtk(code).unwrap_or(mapping), width),
        })
    }

    /// How to take a VTK cell of `count` nodes. `None` for a type that has no fixed corners.
    pub fn from_code(code: u8, count: usize) -> Option<Self> {
        let mapping = order::from_vtk(code, count, true, Dialect::default())?;
        Some(Self { code, shape: order::shape_of(code)?, places: places(&mapping, count) })
    }
}

fn places(mapping: &Mapping, source_width: usize) -> Vec<usize> {
    let mut places = Vec::new();
    mapping.apply(&Vec::from_iter(0..source_width), &mut places);
    places
}
