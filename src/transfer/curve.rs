//! The order of entities along a Hilbert curve, on which entities near in order are near in space.

use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Range};
use crate::mesh::{Block, Mesh, Positions};
use crate::storage::reserved;
use crate::threads;
use crate::topology::measure::{Point, add, scale};

/// Bits of each coordinate, so that three fit in a key.
const BITS: u32 = 21;

/// The distance along the curve of a cell of the grid, by Skilling's method (AIP Conference
/// Proceedings 707, 2004): undo each level's turns and mirrors, then read the bits as a Gray code.
fn hilbert<const N: usize>(mut cell: [u32; N]) -> u64 {
    for level in (1..BITS).rev() {
        let below = (1 << level) - 1;
        for axis in 0..N {
            let is_upper = (cell[axis] >> level & 1).wrapping_neg();
            let swapped = (cell[0] ^ cell[axis]) & below & !is_upper;
            cell[0] ^= swapped | below & is_upper;
            cell[axis] ^= swapped;
        }
    }
    let bits = (0..BITS).rev().flat_map(|level| cell.map(|along| u64::from(along >> level & 1)));
    let gray = bits.fold(0, |code, bit| code << 1 | bit);
    [1, 2, 4, 8, 16, 32].into_iter().fold(gray, |code, shift| code ^ code >> shift)
}

/// A vertex's position, the mean of an element's corners, or the mean of that over a polyhedron's faces.
fn centre(
    mesh: &Mesh,
    positions: &Positions<'_>,
    entity: Handle,
    nodes: &mut Vec<u64>,
) -> Result<Point> {
    let (shape, (data, row)) = (entity.entity_type(), mesh.locate(entity)?);
    let position = |index: u64| {
        positions.at(index).ok_or_else(|| Error::damaged(format!("{entity} lacks a vertex")))
    };
    let mut sum = [0.0; 3];
    let count = match shape {
        EntityType::Vertex => return position(entity.index()),
        EntityType::Polyhedron => {
            let faces = mesh.nodes(entity)?;
            for &face in &faces {
                sum = add(sum, centre(mesh, positions, face, nodes)?);
            }
            faces.len()
        }
        _ if shape.is_element() => {
            let block = Block::new(mesh, data);
            nodes.resize(shape.corner_count().unwrap_or(block.width()), 0);
            block.element_reader(row..row + 1)?.read(0, nodes);
            for &node in nodes.iter() {
                sum = add(sum, position(node)?);
            }
            nodes.len()
        }
        _ => return Err(Error::invalid(format!("{entity} has no position")).about(entity)),
    };
    Ok(scale(sum, 1.0 / count as f64))
}

/// The least and the greatest finite coordinate along each axis.
pub(crate) fn bounds_of(points: &[Point]) -> [[f64; 2]; 3] {
    [0, 1, 2].map(|axis| {
        let along = points.iter().map(|point| point[axis]).filter(|along| along.is_finite());
        along.fold([f64::MAX, f64::MIN], |[low, high], along| [low.min(along), high.max(along)])
    })
}

fn keys(points: &[Point]) -> Vec<u64> {
    keys_within(points, bounds_of(points))
}

/// The keys of points on a curve through a bounding cube, or square if the bounds are flat.
pub(crate) fn keys_within(points: &[Point], bounds: [[f64; 2]; 3]) -> Vec<u64> {
    let side = bounds.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
    let axes = Vec::from_iter((0..3).filter(|&axis| bounds[axis][0] < bounds[axis][1]));
    let key = |point: &Point| {
        let cell = |axis: usize| {
            let cell = (point[axis] - bounds[axis][0]) / side * f64::from(1 << BITS);
            (cell as u32).min((1 << BITS) - 1)
        };
        match axes[..] {
            [] => 0,
            [axis] => cell(axis).into(),
            [u, v] => hilbert([u, v].map(cell)),
            _ => hilbert([0, 1, 2].map(cell)),
        }
    };
    threads::run(|| points.par_iter().map(key).collect())
}

/// Vertices and elements, of any mix of types, in the order of their centres along one curve. Those
/// at one place stay in handle order.
pub(crate) fn curve_order(mesh: &Mesh, entities: &Range) -> Result<Vec<Handle>> {
    let (positions, mut placed) = (mesh.positions()?, reserved(entities.len())?);
    placed.extend(entities.iter().map(|entity| (0, entity)));
    let centres = placed
        .par_iter()
        .map_init(Vec::new, |nodes, &(_, entity)| centre(mesh, &positions, entity, nodes));
    let keys = keys(&threads::run(|| centres.collect::<Result<Vec<_>>>())?);
    placed.iter_mut().zip(keys).for_each(|((own, _), key)| *own = key);
    threads::sort(&mut placed);
    Ok(placed.into_iter().map(|(_, entity)| entity).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_curve_steps_from_each_point_of_a_grid_to_a_neighbour() {
        for depth in [1, 16] {
            let points =
                (0..256 * depth).map(|at| [at % 16, at / 16 % 16, at / 256].map(f64::from));
            let points = Vec::from_iter(points);
            let mut ordered = Vec::from_iter(keys(&points).into_iter().zip(points));
            ordered.sort_by_key(|(key, _)| *key);
            for step in ordered.windows(2) {
                let length: f64 =
                    (0..3).map(|axis| (step[0].1[axis] - step[1].1[axis]).abs()).sum();
                assert_eq!(length, 1.0, "{step:?}");
            }
        }
    }
}
