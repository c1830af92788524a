//! One data set, as either syntax describes it, and its way into the builder.

use super::array::Array;
use super::cells::{Cells, Context};
use super::ghosts::{Marks, Window};
use super::{Content, GROUP_PREFIX};
use crate::error::Result;
use crate::formats::builder::{Builder, Listing, Namesakes, TagSpec};
use crate::formats::input::Cursor;
use crate::formats::spool::too_large;
use crate::handle::{EntityType, Range, Run};
use crate::mesh::{Storage, ValueType};

/// The cell array that gives the degrees of Lagrange and Bézier cells.
const DEGREES: &str = "HigherOrderDegrees";

pub(super) enum Geometry<'a> {
    Unstructured {
        count: usize,
        points: Array<'a>,
        cells: Vec<Cells<'a>>,
        old_hex_edges: bool,
    },
    Curvilinear {
        size: [u64; 3],
        points: Array<'a>,
    },
    Rectilinear {
        size: [u64; 3],
        axes: Box<[Array<'a>; 3]>,
    },
    /// Point `[i, j, k]` is at `origin + i * steps[0] + j * steps[1] + k * steps[2]`.
    Image {
        size: [u64; 3],
        origin: [f64; 3],
        steps: [[f64; 3]; 3],
    },
}

pub(super) struct Piece<'a> {
    /// Where the piece starts.
    pub(super) place: Cursor<'a>,
    pub(super) geometry: Geometry<'a>,
    pub(super) point_data: Vec<Array<'a>>,
    pub(super) cell_data: Vec<Array<'a>>,
}

impl Piece<'_> {
    pub(super) fn add(&self, builder: &mut Builder) -> Result<()> {
        self.add_without(&[], builder)
    }

    /// Leaves out the cells of a structured grid that are `repeated` from earlier pieces.
    pub(super) fn add_without(&self, repeated: &[Window], builder: &mut Builder) -> Result<()> {
        let mut marks = Marks::of_cells(&self.cell_data, builder)?;
        let (mut points, mut cells) = (Listing::new(builder), Listing::new(builder));
        let vertices = self.add_geometry(&mut marks, repeated, &mut cells, builder);
        points.push(vertices.map_err(|error| error.at_line(self.place.line_number()))?)?;
        marks.group_ghosts(&mut cells, builder)?;
        // The geometry is about as much work as four arrays.
        let (mut done, total) = (4, 4 + self.point_data.len() + self.cell_data.len());
        for (arrays, listing) in [(&self.point_data, &mut points), (&self.cell_data, &mut cells)] {
            let entities =
                listing.entities(0..if arrays.is_empty() { 0 } else { listing.len() })?;
            for array in arrays {
                builder.progress(done, total);
                done += 1;
                let count = listing.len() as usize;
                warn_of_surplus(array, count, builder);
                match array.name.strip_prefix(GROUP_PREFIX) {
                    Some(name) if array.kind == ValueType::U8 && array.components == 1 => {
                        add_group(name, array, listing, builder)?;
                    }
                    _ if matches!(array.content, Content::Ids | Content::IdsWithGaps) => {
                        add_ids(array, listing, builder)?
                    }
                    _ => add_field(array, &entities, listing, builder)?,
                }
            }
        }
        Ok(())
    }

    fn add_geometry(
        &self,
        marks: &mut Marks,
        repeated: &[Window],
        listing: &mut Listing,
        builder: &mut Builder,
    ) -> Result<Run> {
        if let Geometry::Curvilinear { size, .. }
        | Geometry::Rectilinear { size, .. }
        | Geometry::Image { size, .. } = self.geometry
            && !size.contains(&0)
        {
            // A grid that is refused later for its size must not be marked first.
            if point_count(size) <= self.most_points(builder) {
                marks.add_grid(size, &self.point_data, repeated, builder)?;
            }
        }
        let (vertices, size) = match &self.geometry {
            Geometry::Unstructured { count, points, cells, old_hex_edges } => {
                let context = Context {
                    vertices: add_points(points, *count, builder)?,
                    points,
                    degrees: self.cell_data.iter().find(|a| a.name == DEGREES && a.components == 3),
                    old_hex_edges: *old_hex_edges,
                    marks,
                };
                cells.iter().try_for_each(|cells| cells.add(&context, listing, builder))?;
                return Ok(context.vertices);
            }
            Geometry::Curvilinear { size, points } => {
                (add_points(points, point_count(*size), builder)?, *size)
            }
            Geometry::Rectilinear { size, axes } => {
                let mut ticks = [(); 3].map(|()| Vec::new());
                for ((ticks, array), &count) in ticks.iter_mut().zip(&**axes).zip(size) {
                    if (count, array.len) == (1, 0) {
                        builder.warn("the flat axis of the grid has no coordinate, so 0 is used");
                        ticks.push(0.0);
                        continue;
                    }
                    warn_of_surplus(array, count as usize, builder);
                    array.reals(count as usize, &mut |values| {
                        ticks.extend(values.iter().step_by(array.components));
                        Ok(())
                    })?;
                }
                let point = |at: [usize; 3]| [0, 1, 2].map(|axis| ticks[axis][at[axis]]);
                (self.add_lattice(*size, point, builder)?, *size)
            }
            Geometry::Image { size, origin, steps } => {
                let spacing = [0, 1, 2].map(|axis| steps[axis][axis]);
                let aligned = (0..9).all(|n| n % 4 == 0 || steps[n / 3][n % 3] == 0.0);
                if aligned
                    && spacing.iter().all(|&step| step > 0.0)
                    && !size.contains(&0)
                    && !marks.drops_any()
                {
                    let (vertices, cells) = builder.add_uniform_box(*size, *origin, spacing)?;
                    return list_box(vertices, cells, listing);
                }
                let point = |at: [usize; 3]| {
                    let along = |c: usize| (0..3).map(|n| at[n] as f64 * steps[n][c]).sum::<f64>();
                    [0, 1, 2].map(|c| origin[c] + along(c))
                };
                (self.add_lattice(*size, point, builder)?, *size)
            }
        };
        if vertices.is_empty() {
            return Ok(vertices);
        }
        if marks.drops_any() {
            return marks.add_grid_cells(vertices, size, listing, builder).map(|()| vertices);
        }
        list_box(vertices, builder.add_box_over(vertices, size)?, listing)
    }

    /// The most points that a rule in this file may stand for.
    fn most_points(&self, builder: &Builder) -> usize {
        builder.scratch().unpack_limit(self.place.position() + self.place.rest().len())
    }

    /// Adds the points of a grid whose file gives a rule for them.
    fn add_lattice(
        &self,
        size: [u64; 3],
        point: impl Fn([usize; 3]) -> [f64; 3],
        builder: &mut Builder,
    ) -> Result<Run> {
        let (first, count) = (builder.vertex_count(), point_count(size));
        if count > self.most_points(builder) {
            return Err(too_large(format!("a file of this size cannot stand for {count} points")));
        }
        let [nx, ny, _] = size.map(|points| points as usize);
        for start in (0..count).step_by(1 << 14) {
            let indices = start..count.min(start + (1 << 14));
            let points = indices.flat_map(|n| point([n % nx, n / nx % ny, n / nx / ny]));
            builder.add_points(&points.collect::<Vec<_>>(), 3)?;
        }
        Ok(Run::of(EntityType::Vertex, first..builder.vertex_count()))
    }
}

fn point_count(size: [u64; 3]) -> usize {
    size.into_iter().fold(1, u64::saturating_mul).try_into().unwrap_or(usize::MAX)
}

/// Lists the cells of a grid. To VTK, a grid of one point has one point cell.
fn list_box(vertices: Run, cells: Run, listing: &mut Listing) -> Result<Run> {
    if cells.is_empty() { listing.skip(1) } else { listing.push(cells) }.map(|()| vertices)
}

fn add_points(points: &Array, count: usize, builder: &mut Builder) -> Result<Run> {
    let first = builder.vertex_count();
    warn_of_surplus(points, count, builder);
    points.reals(count, &mut |values| builder.add_points(values, points.components).map(drop))?;
    Ok(Run::of(EntityType::Vertex, first..builder.vertex_count()))
}

fn warn_of_surplus(array: &Array, tuples: usize, builder: &mut Builder) {
    let surplus = array.len.saturating_sub(tuples.saturating_mul(array.components));
    let padding = if matches!(array.data, super::array::Data::Bits(_)) { 7 } else { 0 };
    if surplus > padding {
        builder.warn(format!("dropped {surplus} values too many in array {:?}", array.name));
    }
}

/// Streams an array's tuples, and calls `each` with the runs of entities that they belong to.
fn for_runs(
    array: &Array,
    listing: &mut Listing,
    mut each: impl FnMut(Run, &[u8]) -> Result<()> + Send,
) -> Result<()> {
    let (size, mut first) = (array.components * array.kind.size(), 0);
    array.bytes(listing.len() as usize, array.components, &mut |bytes| {
        let (start, end) = (first, first + (bytes.len() / size) as u64);
        first = end;
        listing.visit(start..end, |position, run| {
            each(run, &bytes[(position - start) as usize * size..][..run.len() as usize * size])
        })
    })
}

fn add_group(name: &str, mask: &Array, listing: &mut Listing, builder: &mut Builder) -> Result<()> {
    let group = builder.group(name);
    for_runs(mask, listing, |run, flags| {
        let members = run.iter().zip(flags).filter(|(_, flag)| **flag != 0);
        members.for_each(|(member, _)| builder.add_members(group, member));
        Ok(())
    })
}

fn add_ids(array: &Array, listing: &mut Listing, builder: &mut Builder) -> Result<()> {
    let mut ids = Vec::new();
    for_runs(array, listing, |run, bytes| {
        ids.clear();
        array.kind.to_integers(bytes, &mut ids);
        if array.content == Content::Ids {
            return builder.set_ids(run, &ids);
        }
        let mut known = run.iter().zip(&ids).filter(|(_, id)| **id != 0);
        known.try_for_each(|(entity, &id)| builder.set_ids_from(entity, id))
    })
}

fn add_field(
    array: &Array,
    entities: &Range,
    listing: &mut Listing,
    builder: &mut Builder,
) -> Result<()> {
    if entities.is_empty() {
        if listing.len() > 0 && !builder.has_all_parts() {
            builder.warn(format!("dropped {:?} with the cells that it lies on", array.name));
        }
        return Ok(());
    }
    let spec = TagSpec::new(&array.name, array.kind, Some(array.components), Storage::Dense);
    let (tag, mut reals) = (builder.array_tag(spec, entities)?, Vec::new());
    builder.set_units(tag, array.units.as_deref());
    for_runs(array, listing, |run, bytes| {
        if array.content != Content::ValuesWithGaps {
            return builder.put(tag, run, bytes);
        }
        let mut tuples = run.iter().zip(bytes.chunks(array.components * array.kind.size()));
        tuples.try_for_each(|(entity, tuple)| {
            reals.clear();
            array.kind.to_reals(tuple, &mut reals);
            match reals.iter().all(|value| value.is_nan()) {
                true => Ok(()),
                false => builder.put(tag, entity, tuple),
            }
        })
    })
}

/// Stores one list of arrays that belong to the data set as a whole.
pub(super) fn add_globals(arrays: &[Array], builder: &mut Builder) -> Result<()> {
    let mut names = Namesakes::default();
    for array in arrays {
        let mut value = Vec::new();
        array.bytes(array.len, 1, &mut |bytes| {
            value.extend_from_slice(bytes);
            Ok(())
        })?;
        let spec = TagSpec::new(&array.name, array.kind, None, Storage::MeshWide);
        let tag = builder.nth_tag(spec, names.before(&array.name))?;
        builder.put_global(tag, &value)?;
    }
    Ok(())
}

/// Warns of an information key of an array, unless it only caches the range of the values.
pub(super) fn warn_of_key(name: &str, builder: &mut Builder) {
    if !name.ends_with("RANGE") && !name.starts_with("PER_") {
        builder.warn(format!("dropped the information {name:?} of arrays"));
    }
}
