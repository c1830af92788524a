//! Checks on what goes into an index or a query, after which no arithmetic can overflow.

use rayon::prelude::*;
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Range, Run};
use crate::mesh::Mesh;
use crate::storage::zeroed;
use crate::threads;
use crate::topology::measure::Point;

/// The geometry multiplies up to six lengths.
const GREATEST: f64 = 1e50;

/// The entities in one parallel task.
const TASK: u64 = 4096;

#[inline]
fn is_usable(point: Point) -> bool {
    point.iter().all(|part| part.abs() <= GREATEST)
}

#[cold]
fn unusable(what: impl std::fmt::Display, point: Point) -> Error {
    Error::invalid(format!("{what} is {point:?}, and coordinates must be numbers within ±1e50"))
}

#[inline]
pub(super) fn expect_point(what: &str, point: Point) -> Result<()> {
    if is_usable(point) { Ok(()) } else { Err(unusable(what, point)) }
}

#[inline]
pub(super) fn expect_position(vertex: Handle, position: Point) -> Result<()> {
    if is_usable(position) {
        return Ok(());
    }
    Err(unusable(format_args!("the position of {vertex}"), position).about(vertex))
}

/// A box may be flat or endless, but not inside out.
pub(crate) fn expect_box(low: Point, high: Point) -> Result<()> {
    if (0..3).all(|axis| low[axis] <= high[axis]) {
        return Ok(());
    }
    Err(Error::invalid(format!("{low:?} and {high:?} are not the low and high corners of a box")))
}

/// Refuses a selection unless all of it is live and `wanted`, which `what` names.
pub(super) fn expect_selection(
    mesh: &Mesh,
    selection: &Range,
    what: &str,
    wanted: fn(EntityType) -> bool,
) -> Result<()> {
    match selection.runs().iter().find(|run| !wanted(run.entity_type())).map(|run| run.first()) {
        Some(other) => {
            Err(Error::invalid(format!("this index holds {what}, and {other} is not one"))
                .about(other))
        }
        None => mesh.expect_all(selection),
    }
}

/// Cuts a selection into runs short enough to share among threads.
pub(super) fn tasks(selection: &Range) -> impl Iterator<Item = Run> {
    selection.runs().iter().flat_map(|run| {
        let (indices, entity_type) = (run.indices(), run.entity_type());
        let starts = indices.clone().step_by(TASK as usize);
        starts.map(move |start| Run::of(entity_type, start..indices.end.min(start + TASK)))
    })
}

/// One value for each entity of a selection, made in parallel. The first failure is the error.
pub(super) fn gather<T: FromBytes + Send>(
    selection: &Range,
    fill: impl Fn(Run, &mut [T]) -> Result<()> + Sync,
) -> Result<Vec<T>> {
    let mut values = zeroed::<T>(selection.len() as usize)?;
    let mut rest = &mut values[..];
    let shares = tasks(selection).map(|run| (run, rest.split_off_mut(..run.len() as usize)));
    let shares = Vec::from_iter(shares).into_par_iter();
    let failure = threads::run(|| {
        shares.find_map_first(|(run, own)| fill(run, own.unwrap_or_default()).err())
    });
    failure.map_or(Ok(values), Err)
}

/// A vertex and its position.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Site {
    pub position: Point,
    pub vertex: u64,
}

pub(super) fn sites(mesh: &Mesh, vertices: &Range) -> Result<Vec<Site>> {
    expect_selection(mesh, vertices, "vertices", |found| found == EntityType::Vertex)?;
    gather(vertices, |run, sites| {
        let positions = mesh.gather_positions(&run.into())?;
        run.iter().zip(positions).zip(sites).try_for_each(|((vertex, position), site)| {
            *site = Site { position, vertex: vertex.index() };
            expect_position(vertex, position)
        })
    })
}
