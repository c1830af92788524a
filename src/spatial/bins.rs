//! Bins, for all pairs of vertices within a cut-off.
//!
//! Vertices are sorted by the number of their bin, so empty bins take no space, however thin the
//! cloud. Three bins in a row are then one span, which only moves forward as the vertices go by.

use rayon::prelude::*;
use zerocopy::IntoBytes;

use super::column::Column;
use super::geometry::Bounds;
use super::input::{Site, sites};
use super::stored::{Header, IndexKind};
use crate::error::{Error, Result};
use crate::handle::{Handle, Range};
use crate::mesh::{Mesh, Transaction};
use crate::threads;
use crate::topology::measure::{dot, sub};

/// What a step along y and along z adds to the number of a bin.
const Y: u64 = 1 << 21;
const Z: u64 = 1 << 42;

/// The most bins along an axis, which leaves an unused bin on either side.
const MOST_BINS: usize = Y as usize - 4;

/// From a bin to the middles of the rows of its neighbours that come after it, its own row first.
const ROWS_AHEAD: [u64; 5] = [0, Y, Z - Y, Z, Z + Y];

/// The vertices in one parallel task.
const TASK: usize = 1024;

/// Finds all pairs of vertices that are no further apart than a cut-off.
///
/// ```
/// # use meshstore::{EntityType, Handle, spatial::Bins};
/// # let folder = tempfile::tempdir().unwrap();
/// # let store = meshstore::Store::create(folder.path().join("a.mstore"))?;
/// # let mut tx = store.transaction()?;
/// let beads = tx.add_vertices([&[0., 5., 0.9], &[0.; 3], &[0.; 3]])?;
/// let pairs = Bins::new(&tx, &beads.into(), 1.0)?.pairs()?;
/// assert_eq!(pairs, [[Handle::vertex(0), Handle::vertex(2)]]);
/// # Ok::<(), meshstore::Error>(())
/// ```
pub struct Bins<'a> {
    cutoff: f64,
    numbers: Column<'a, u64>,
    sites: Column<'a, Site>,
}

/// The bins along one axis. Coordinates that are within a width have the same bin or neighbours.
enum Axis {
    Even {
        low: f64,
        width: f64,
    },
    /// Where each bin starts, for a cloud that is too long for even bins. A gap then takes none, so
    /// a far vertex does not crowd the others together.
    Listed(Vec<f64>),
}

impl Axis {
    fn new(sites: &[Site], axis: usize, bounds: Bounds, width: f64) -> Self {
        let low = bounds.low[axis];
        if (bounds.high[axis] - low) / width <= MOST_BINS as f64 {
            return Self::Even { low, width };
        }
        let mut starts = Vec::from_iter(sites.iter().map(|site| site.position[axis]));
        threads::run(|| starts.par_sort_unstable_by(f64::total_cmp));
        starts.dedup_by(|next, start| *next - *start <= width);
        Self::Listed(starts.iter().copied().step_by(starts.len() / MOST_BINS + 1).collect())
    }

    /// Counted from 1.
    #[inline]
    fn bin(&self, coordinate: f64) -> u64 {
        match self {
            Self::Even { low, width } => 1 + ((coordinate - low) / width) as u64,
            Self::Listed(starts) => starts.partition_point(|&start| start <= coordinate) as u64,
        }
    }
}

fn columns(mesh: &Mesh, vertices: &Range, cutoff: f64) -> Result<(Header, Vec<u64>, Vec<Site>)> {
    if !(cutoff.is_finite() && cutoff > 0.0) {
        return Err(Error::invalid(format!(
            "a cut-off must be positive and finite, and is {cutoff}"
        )));
    }
    let sites = sites(mesh, vertices)?;
    let bounds = Bounds::of(sites.iter().map(|site| site.position));
    // A little wider than the cut-off, so that rounding cannot put a pair two bins apart.
    let axes = [0, 1, 2].map(|axis| Axis::new(&sites, axis, bounds, cutoff * (1.0 + 1e-6)));
    let number = |site: &Site| {
        let along = |axis: usize| axes[axis].bin(site.position[axis]);
        along(0) + along(1) * Y + along(2) * Z
    };
    let mut order: Vec<(u64, usize)> =
        threads::run(|| sites.par_iter().map(number).zip(0..sites.len()).collect());
    threads::sort(&mut order);
    let (numbers, sorted) =
        threads::run(|| order.par_iter().map(|&(number, at)| (number, sites[at])).unzip());
    Ok((Header { count: sites.len(), cutoff, ..Header::default() }, numbers, sorted))
}

impl<'a> Bins<'a> {
    /// Builds bins in memory.
    pub fn new(mesh: &'a Mesh, vertices: &Range, cutoff: f64) -> Result<Self> {
        let (_, numbers, sites) = columns(mesh, vertices, cutoff)?;
        Ok(Self { cutoff, numbers: Column::Memory(numbers), sites: Column::Memory(sites) })
    }

    /// Builds bins over some vertices, or over all, and stores them in place of any of that name.
    pub fn build(
        tx: &mut Transaction,
        name: &str,
        vertices: Option<&Range>,
        cutoff: f64,
    ) -> Result<()> {
        IndexKind::Bins.store(tx, name, vertices, |mesh, vertices| columns(mesh, vertices, cutoff))
    }

    /// Opens stored bins, at a cost that does not depend on their size. Fails if they are stale.
    pub fn open(mesh: &'a Mesh, name: &str) -> Result<Self> {
        let index = IndexKind::Bins.open(mesh, name)?;
        let Header { count, cutoff, .. } = index.header;
        Ok(Self {
            cutoff,
            numbers: index.column(mesh, 0, count)?,
            sites: index.column(mesh, 1, count)?,
        })
    }

    /// The greatest distance within a pair.
    pub fn cutoff(&self) -> f64 {
        self.cutoff
    }

    /// Whether it is what a build over these vertices gives.
    pub(super) fn finds(&self, mesh: &Mesh, vertices: &Range) -> Result<bool> {
        let (_, numbers, sites) = columns(mesh, vertices, self.cutoff)?;
        Ok(self.numbers.all()? == numbers && self.sites.all()?.as_bytes() == sites.as_bytes())
    }

    /// All pairs, sorted, each once and with the lesser handle first.
    pub fn pairs(&self) -> Result<Vec<[Handle; 2]>> {
        let mut pairs: Vec<_> = self.fold(|pairs: &mut Vec<_>, pair, _| pairs.push(pair))?.concat();
        threads::sort(&mut pairs);
        Ok(pairs)
    }

    /// Visits each pair once, in parallel, with the lesser handle first and with its distance.
    pub fn for_each_pair(&self, visit: impl Fn([Handle; 2], f64) + Sync) -> Result<()> {
        self.fold(|(), pair, distance| visit(pair, distance)).map(drop::<Vec<()>>)
    }

    /// Gives each task a state of its own to visit its pairs with.
    fn fold<S: Default + Send>(
        &self,
        visit: impl Fn(&mut S, [Handle; 2], f64) + Sync,
    ) -> Result<Vec<S>> {
        let (numbers, sites) = (self.numbers.all()?, self.sites.all()?);
        let reach = self.cutoff * self.cutoff * (1.0 + 4.0 * f64::EPSILON);
        let task = |(task, own): (usize, &[u64])| {
            let first_of_row = |number: u64, row: u64| number.saturating_add(row).saturating_sub(1);
            let start = |row| numbers.partition_point(|&other| other < first_of_row(own[0], row));
            let (mut state, mut starts) = (S::default(), ROWS_AHEAD.map(start));
            for (at, &number) in (task * TASK..).zip(own) {
                let site = sites[at];
                starts[0] = at + 1;
                for (start, row) in starts.iter_mut().zip(ROWS_AHEAD) {
                    let first = first_of_row(number, row);
                    *start += numbers[*start..].iter().take_while(|&&other| other < first).count();
                    let ahead = numbers[*start..].iter().zip(&sites[*start..]);
                    for (_, other) in
                        ahead.take_while(|&(&other, _)| other <= first.saturating_add(2))
                    {
                        let apart = sub(other.position, site.position);
                        let squared = dot(apart, apart);
                        if squared <= reach && squared.sqrt() <= self.cutoff {
                            let pair =
                                [site.vertex.min(other.vertex), site.vertex.max(other.vertex)];
                            visit(&mut state, pair.map(Handle::vertex), squared.sqrt());
                        }
                    }
                }
            }
            state
        };
        Ok(threads::run(|| numbers.par_chunks(TASK).enumerate().map(task).collect()))
    }
}

impl std::fmt::Debug for Bins<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Bins").field("cutoff", &self.cutoff).finish()
    }
}
