//! Finding the distinct sides of many elements, and how many elements use each. Needs no index.
//!
//! A side belongs to the window of vertices that holds its least corner, so equal sides meet in one
//! window. One pass notes which sides fall in which window, in runs. Each window is then matched in a
//! hash table that fits the processor's cache. No order depends on the threads.

use foldhash::HashMap;
use rayon::prelude::*;

use super::pieces::{Piece, pieces};
use super::rings::{Rings, corner_places};
use crate::capacity::expect_memory;
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Range};
use crate::mesh::Mesh;
use crate::threads;

const WINDOW_BITS: u32 = 10;
/// The most sides of one dimension that a fixed shape has: the edges of a hex.
const MOST_SIDES: usize = 12;
const NO_CORNER: u64 = u64::MAX;

/// The same for two rings just if they are one side, wherever they start and whichever way they run.
type Key = [u64; 4];

/// Consecutive elements of a piece whose sides in one window have the same numbers.
#[derive(Clone, Copy)]
struct Visit {
    window: u64,
    piece: u32,
    first: u16,
    count: u16,
    /// A bit for each side. Unused for polygons and polyhedra.
    sides: u16,
}

/// A distinct side, and the first element that has it.
#[derive(Clone, Copy)]
pub(super) struct Found {
    key: Key,
    piece: u32,
    row: u16,
    pub uses: u16,
    pub number: u32,
    /// Its corners are just those that the shape's table gives.
    pub is_plain: bool,
}

/// The sides of one window.
#[derive(Default)]
pub(super) struct Tally {
    /// In the order of their first elements.
    pub sides: Vec<Found>,
    /// Positions in `sides` and the entities that exist for them, in handle order.
    pub entities: Vec<(usize, Handle)>,
    /// One more than a position in `sides`, or zero.
    slots: Vec<u32>,
    /// A number for each ring that is too long for a key.
    long_rings: HashMap<Vec<u64>, u64>,
    rings: Rings,
}

/// The sides of a shape as places among its corners, padded to four by repeating the last.
#[derive(Clone, Copy, Default)]
struct Table {
    count: usize,
    places: [[u8; 4]; MOST_SIDES],
    lengths: [u8; MOST_SIDES],
}

impl Table {
    fn new(shape: EntityType, dimension: u8) -> Self {
        let mut table = Self::default();
        for (number, side) in corner_places(shape, dimension).into_iter().enumerate() {
            table.places[number] = [0, 1, 2, 3].map(|at| side[at.min(side.len() - 1)] as u8);
            (table.lengths[number], table.count) = (side.len() as u8, number + 1);
        }
        table
    }

    #[inline(always)]
    fn corners(&self, number: usize, nodes: &[u64; 8]) -> [u64; 4] {
        self.places[number].map(|at| nodes[usize::from(at & 7)])
    }
}

/// The key of a ring of one to four corners, unless a corner follows itself.
#[inline(always)]
fn short_key([a, b, c, d]: [u64; 4], length: u8) -> Option<Key> {
    let sorted = |x: u64, y: u64| (x.min(y), x.max(y));
    match length {
        4 => {
            // A ring of four is fixed by its two diagonals.
            let (one, other) = (sorted(a, c), sorted(b, d));
            let (low, high) = if one.0 < other.0 { (one, other) } else { (other, one) };
            ((a != b) & (b != c) & (c != d) & (d != a)).then_some([low.0, low.1, high.0, high.1])
        }
        3 => {
            let (low, high) = sorted(a, b);
            let key = [low.min(c), c.clamp(low, high), high.max(c), NO_CORNER];
            ((a != b) & (b != c) & (c != a)).then_some(key)
        }
        2 => (a != b).then_some([a.min(b), a.max(b), NO_CORNER, NO_CORNER]),
        1 => Some([a, NO_CORNER, NO_CORNER, NO_CORNER]),
        _ => None,
    }
}

/// The least of all ways to list a ring.
fn least_listing(ring: &[u64]) -> Vec<u64> {
    let (count, least) = (ring.len(), ring.iter().min());
    let listing =
        |start: usize, step: usize| (0..count).map(move |at| ring[(start + at * step) % count]);
    let starts = (0..count).filter(|&at| ring.get(at) == least);
    let all = starts.flat_map(|start| [listing(start, 1), listing(start, count - 1)]);
    all.min_by(|a, b| a.clone().cmp(b.clone())).into_iter().flatten().collect()
}

impl Tally {
    fn reset(&mut self) {
        // Neighbouring windows have about as many sides.
        let room = (4 * self.sides.len()).next_power_of_two().max(256);
        self.sides.clear();
        self.entities.clear();
        self.long_rings.clear();
        self.slots.clear();
        self.slots.resize(room, 0);
    }

    fn key(&mut self, ring: &[u64]) -> Option<Key> {
        if ring.len() <= 4 {
            let corners = std::array::from_fn(|at| ring.get(at).copied().unwrap_or(NO_CORNER));
            return short_key(corners, ring.len() as u8);
        }
        let next = self.long_rings.len() as u64;
        Some([NO_CORNER, *self.long_rings.entry(least_listing(ring)).or_insert(next), 0, 0])
    }

    /// The position of a side in `sides`, or else the empty slot for it.
    #[inline(always)]
    fn search(&self, key: Key) -> Result<usize, usize> {
        let [a, b, c, d] = key;
        let mixed = a ^ b.rotate_left(16) ^ c.rotate_left(32) ^ d.rotate_left(48);
        let product = u128::from(mixed) * 0x9e37_79b9_7f4a_7c15;
        let mut slot = ((product >> 64) as u64 ^ (product as u64 >> 32)) as usize;
        loop {
            slot &= self.slots.len() - 1;
            let Some(at) = (self.slots[slot] as usize).checked_sub(1) else { return Err(slot) };
            let [e, f, g, h] = self.sides[at].key;
            if (a ^ e) | (b ^ f) | (c ^ g) | (d ^ h) == 0 {
                return Ok(at);
            }
            slot += 1;
        }
    }

    #[inline(always)]
    fn count(&mut self, side: Found) {
        match self.search(side.key) {
            Ok(at) => self.sides[at].uses = self.sides[at].uses.saturating_add(1),
            Err(slot) => {
                self.sides.push(side);
                self.slots[slot] = self.sides.len() as u32;
                if 2 * self.sides.len() > self.slots.len() {
                    self.grow();
                }
            }
        }
    }

    #[cold]
    fn grow(&mut self) {
        self.slots = vec![0; 4 * self.slots.len()];
        for at in 0..self.sides.len() {
            if let Err(slot) = self.search(self.sides[at].key) {
                self.slots[slot] = at as u32 + 1;
            }
        }
    }
}

pub(super) struct Census<'a> {
    mesh: &'a Mesh,
    dimension: u8,
    /// Those of the elements, then those of the entities that may be their sides.
    pieces: Vec<Piece<'a>>,
    element_pieces: usize,
    tables: Vec<Table>,
}

impl<'a> Census<'a> {
    /// Of the sides of `elements`, which are live and above `dimension`. `entities`, of just that
    /// dimension, are matched to the sides.
    pub fn new(mesh: &'a Mesh, elements: &Range, dimension: u8, entities: &Range) -> Result<Self> {
        // Elements that lie together take about one visit for each window of vertices.
        let visits = elements.len() >> WINDOW_BITS;
        expect_memory("matching these sides", visits, 2 * size_of::<Visit>() as u64)?;
        let mut all = pieces(mesh, elements)?;
        let element_pieces = all.len();
        all.append(&mut pieces(mesh, entities)?);
        if all.len() > u32::MAX as usize {
            return Err(Error::limit("a selection cannot have 2^32 runs of elements"));
        }
        let tables = EntityType::ALL.iter().map(|&shape| Table::new(shape, dimension)).collect();
        Ok(Self { mesh, dimension, pieces: all, element_pieces, tables })
    }

    /// The first element that has a side.
    #[inline]
    pub fn element(&self, side: &Found) -> Handle {
        let first = self.pieces[side.piece as usize].elements.first();
        Handle::new(first.entity_type(), first.index() + u64::from(side.row))
    }

    /// The corners of a plain side of a linear element, and how many they are.
    #[inline]
    pub fn linear_corners(&self, side: &Found) -> Option<([u64; 4], usize)> {
        let piece = &self.pieces[side.piece as usize];
        let shape = piece.elements.entity_type();
        (side.is_plain && shape.corner_count() == Some(piece.width)).then(|| {
            let (table, mut nodes) = (&self.tables[shape.ordinal()], [0; 8]);
            piece.reader.read(side.row.into(), &mut nodes);
            let number = side.number as usize;
            (table.corners(number, &nodes), table.lengths[number].into())
        })
    }

    fn visits(&self, at: usize) -> Result<Vec<Visit>> {
        let piece = &self.pieces[at];
        let (table, mut visits) = (&self.tables[piece.elements.entity_type().ordinal()], vec![]);
        let visit = |window, rows: std::ops::Range<usize>, sides| {
            let (first, count) = (rows.start as u16, rows.len() as u16);
            Visit { window, piece: at as u32, first, count, sides }
        };
        if table.count == 0 {
            let (mut rings, mut windows) = (Rings::default(), Vec::new());
            for (row, element) in piece.elements.iter().enumerate() {
                rings.read(self.mesh, element, self.dimension)?;
                windows.extend(rings.iter().filter_map(window_of));
                windows.sort_unstable();
                windows.dedup();
                visits.extend(windows.drain(..).map(|window| visit(window, row..row + 1, 0)));
            }
            return Ok(visits);
        }
        let mut note = |corners: &[u64; 8], rows: std::ops::Range<usize>| {
            let start = visits.len();
            for number in 0..table.count {
                let window = table.corners(number, corners).into_iter().fold(u64::MAX, u64::min);
                match visits[start..].iter_mut().find(|visit| visit.window == window) {
                    Some(visit) => visit.sides |= 1 << number,
                    None => visits.push(visit(window, rows.clone(), 1 << number)),
                }
            }
        };
        // Elements whose corners lie in the same windows have their sides in the same windows.
        let corners = piece.elements.entity_type().corner_count().unwrap_or(0);
        let (rows, mut first, mut run, mut nodes) =
            (piece.elements.len() as usize, 0, [0; 8], [0; 8]);
        for row in 0..rows {
            piece.reader.read(row, &mut nodes[..corners]);
            let windows = nodes.map(|node| node >> WINDOW_BITS);
            if windows.iter().zip(run).fold(0, |differ, (a, b)| differ | (a ^ b)) != 0 {
                if row > first {
                    note(&run, first..row);
                }
                (first, run) = (row, windows);
            }
        }
        note(&run, first..rows);
        Ok(visits)
    }

    #[inline(always)]
    fn enter(&self, tally: &mut Tally, side: Found) {
        if (side.piece as usize) < self.element_pieces {
            tally.count(side);
        } else if let Ok(at) = tally.search(side.key) {
            tally.entities.push((at, self.element(&side)));
        }
    }

    /// Enters those sides of an element that no table gives: all of a polygon's or polyhedron's in
    /// a window, or the one that `side` numbers if it has repeated corners.
    #[inline(never)]
    fn enter_rings(&self, tally: &mut Tally, side: Found, window: Option<u64>) -> Result<()> {
        let mut rings = std::mem::take(&mut tally.rings);
        rings.read(self.mesh, self.element(&side), self.dimension)?;
        for (number, ring) in (0..).zip(rings.iter()) {
            if window.map_or(number == side.number, |_| window_of(ring) == window)
                && let Some(key) = tally.key(ring)
            {
                self.enter(tally, Found { key, number, ..side });
            }
        }
        tally.rings = rings;
        Ok(())
    }

    fn tally(&self, visits: &[Visit], tally: &mut Tally) -> Result<()> {
        tally.reset();
        for &Visit { window, piece, first, count, sides } in visits {
            let Piece { elements, reader, .. } = &self.pieces[piece as usize];
            let (table, mut nodes) = (&self.tables[elements.entity_type().ordinal()], [0; 8]);
            for row in first..first + count {
                let side = Found { key: [0; 4], piece, row, uses: 1, number: 0, is_plain: false };
                if table.count == 0 {
                    self.enter_rings(tally, side, Some(window))?;
                    continue;
                }
                reader.read(row.into(), &mut nodes);
                let mut rest = sides;
                while rest != 0 {
                    let number = rest.trailing_zeros();
                    rest &= rest - 1;
                    let at = number as usize;
                    match short_key(table.corners(at, &nodes), table.lengths[at]) {
                        Some(key) => {
                            self.enter(tally, Found { key, number, is_plain: true, ..side })
                        }
                        None => self.enter_rings(tally, Found { number, ..side }, None)?,
                    }
                }
            }
        }
        Ok(())
    }

    /// Shows each window's tally to `take`, with a value that gathers those of some consecutive
    /// windows. Gives these values in order.
    pub fn gather<T: Default + Send>(
        &self,
        take: impl Fn(&Tally, &mut T) -> Result<()> + Sync,
    ) -> Result<Vec<T>> {
        threads::run(|| {
            let visits = (0..self.pieces.len()).into_par_iter().map(|at| self.visits(at));
            let mut visits = visits.collect::<Result<Vec<_>>>()?.concat();
            visits.par_sort_unstable_by_key(|visit| (visit.window, visit.piece, visit.first));
            let windows: Vec<&[Visit]> = visits.chunk_by(|a, b| a.window == b.window).collect();
            let batch = (windows.len() / (16 * rayon::current_num_threads())).clamp(1, 256);
            let batches = windows.par_chunks(batch).map_init(Tally::default, |tally, windows| {
                let mut gathered = T::default();
                for visits in windows {
                    self.tally(visits, tally)?;
                    take(tally, &mut gathered)?;
                }
                Ok(gathered)
            });
            batches.collect()
        })
    }
}

fn window_of(ring: &[u64]) -> Option<u64> {
    ring.iter().min().map(|least| least >> WINDOW_BITS)
}
