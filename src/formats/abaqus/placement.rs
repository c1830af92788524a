//! The rigid motions of `*INSTANCE` and `*SYSTEM`.

use super::cards::Card;
use crate::error::{Error, Result};
use crate::topology::measure::cross;

pub(super) type Point = [f64; 3];

/// Takes a point to `origin` plus its coordinates times the `axes`.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Motion {
    origin: Point,
    axes: [Point; 3],
}

/// `base` plus `factor` times `direction`.
pub(super) fn along(base: Point, factor: f64, direction: Point) -> Point {
    [0, 1, 2].map(|axis| base[axis] + factor * direction[axis])
}

fn unit(vector: Point) -> Result<Point> {
    let length = vector[0].hypot(vector[1]).hypot(vector[2]);
    match length.is_normal() {
        true => Ok(vector.map(|value| value / length)),
        false => Err(Error::malformed("these points define no axis")),
    }
}

impl Motion {
    pub(super) const NONE: Self =
        Self { origin: [0.0; 3], axes: [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]] };

    pub(super) fn apply(&self, point: Point) -> Point {
        if *self == Self::NONE {
            return point;
        }
        (0..3).fold(self.origin, |sum, axis| along(sum, point[axis], self.axes[axis]))
    }

    /// A shift on the first line, then on the second a turn about the axis through two points.
    pub(super) fn of_instance(card: &Card) -> Result<Self> {
        let (mut motion, mut first) = (Self::NONE, true);
        card.lines(|mut fields| {
            let point = fields.point()?;
            if std::mem::take(&mut first) {
                motion.origin = point;
                return Ok(());
            }
            let (second, degrees) = (fields.point()?, fields.optional::<f64>("an angle")?);
            let Some(degrees) = degrees.filter(|&angle| angle != 0.0) else { return Ok(()) };
            let (axis, (sin, cos)) =
                (unit(along(second, -1.0, point))?, degrees.to_radians().sin_cos());
            let turn = |vector: Point| {
                let across = cross(axis, vector);
                along(along(vector, sin, across), 1.0 - cos, cross(axis, across))
            };
            let origin = along(point, 1.0, turn(along(motion.origin, -1.0, point)));
            motion = Self { origin, axes: motion.axes.map(turn) };
            Ok(())
        })?;
        Ok(motion)
    }

    /// An origin and a point on the x axis, then on the second line a point in the xy plane.
    pub(super) fn of_system(card: &Card) -> Result<Self> {
        let mut points = Vec::new();
        card.lines(|mut fields| {
            while !fields.is_blank() && points.len() < 3 {
                points.push(fields.point()?);
            }
            Ok(())
        })?;
        let [origin, on_x, in_plane] = match points[..] {
            [] => return Ok(Self::NONE),
            [origin] => return Ok(Self { origin, ..Self::NONE }),
            // The z axis stays as it is.
            [a, b] => [a, [b[0], b[1], a[2]], along(a, 1.0, [a[1] - b[1], b[0] - a[0], 0.0])],
            [a, b, c, ..] => [a, b, c],
        };
        let x = unit(along(on_x, -1.0, origin))?;
        let z = unit(cross(x, along(in_plane, -1.0, origin)))?;
        Ok(Self { origin, axes: [x, cross(z, x), z] })
    }
}

/// Turns coordinates in the system that a card names (`R`, `C` or `S`) into rectangular ones.
pub(super) fn rectangular(card: &Card) -> Result<fn(Point) -> Point> {
    fn cylindrical([radius, angle, z]: Point) -> Point {
        let (sin, cos) = angle.to_radians().sin_cos();
        [radius * cos, radius * sin, z]
    }
    fn spherical([radius, angle, elevation]: Point) -> Point {
        let (sin, cos) = elevation.to_radians().sin_cos();
        cylindrical([radius * cos, angle, radius * sin])
    }
    match card.option("SYSTEM").unwrap_or("R").to_ascii_uppercase().as_str() {
        "R" | "RC" => Ok(|point| point),
        "C" => Ok(cylindrical),
        "S" => Ok(spherical),
        other => Err(Error::malformed(format!("{other:?} is not a coordinate system"))),
    }
}
