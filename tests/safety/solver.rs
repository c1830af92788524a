//! A workload that takes every path through storage: inline values, extents, patches, growth and
//! deletion, in commits small enough for the log and too large for it.

use std::collections::BTreeMap;

use meshstore::{EntityType, Handle, Mesh, Result, Run, TagSpec, Transaction};

use crate::workload::{Rng, Workload};

#[derive(Clone, Default)]
pub struct Solver {
    /// Around how many vertices the mesh starts with.
    size: usize,
    /// Many of its edits change or add long runs of rows.
    has_windows: bool,
    x: Vec<f64>,
    fields: BTreeMap<&'static str, Vec<i64>>,
    /// Values of any length, on the first few vertices.
    notes: BTreeMap<u64, Vec<u8>>,
}

pub fn vertices(count: usize) -> Run {
    Run::of(EntityType::Vertex, 0..count as u64)
}

impl Solver {
    /// Columns of a few blocks, which are rewritten at each fold.
    pub const SMALL: usize = 300;
    /// Columns long enough to keep patches.
    pub const MEDIUM: usize = 5_000;
    /// Columns too long for the log.
    pub const LARGE: usize = 40_000;

    pub fn new(size: usize) -> Self {
        Self { size, ..Self::default() }
    }

    /// Large columns that get overlays.
    pub fn with_windows() -> Self {
        Self { has_windows: true, ..Self::new(Self::LARGE) }
    }

    fn write_window(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        let len = rng.usize(4_000..9_000);
        let Some((name, values)) = self.fields.iter_mut().next().filter(|_| rng.u8(..6) > 0) else {
            return match rng.u8(..3) {
                0 if self.x.len() < 3 * Self::LARGE / 2 => self.add_vertices(tx, len, rng),
                _ => self.write_field(tx, rng),
            };
        };
        let (tag, first) = (tx.tags().open(name)?, rng.usize(..values.len() - len));
        let window = Run::of(EntityType::Vertex, first as u64..(first + len) as u64);
        values[first..][..len].fill(rng.i64(..1 << 60));
        match rng.bool() {
            true => tx.tags_mut().write(tag, window, &values[first..][..len]),
            false => tx.tags_mut().write(tag, vertices(values.len()), values),
        }
    }

    fn add_vertices(&mut self, tx: &mut Transaction, count: usize, rng: &mut Rng) -> Result<()> {
        let x: Vec<f64> = (0..count).map(|_| rng.f64()).collect();
        tx.add_vertices([&x, &vec![0.0; count], &vec![0.0; count]])?;
        self.x.extend(x);
        Ok(())
    }

    pub fn move_vertex(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        let at = rng.usize(..self.x.len());
        self.x[at] = rng.f64();
        tx.set_position(Handle::vertex(at as u64), [self.x[at], 0.0, 0.0])
    }

    fn write_field(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        let (name, count) = (rng.choice(["pressure", "heat"]).unwrap(), self.x.len());
        let tag = tx.tags_mut().open_or_create(name, TagSpec::<i64>::dense(1))?;
        let values = self.fields.entry(name).or_default();
        match rng.u8(..8) {
            way if way == 0 || values.is_empty() => {
                let start = rng.i64(..1 << 60);
                *values = (start..).take(count).collect();
                tx.tags_mut().write(tag, vertices(count), values)
            }
            1 => {
                let step = rng.choice([1, 700]).unwrap();
                let advance = |all: &mut [i64]| all.iter_mut().step_by(step).for_each(|v| *v += 1);
                advance(values);
                tx.tags_mut().update(tag, vertices(values.len()), |stored, _| advance(stored))
            }
            2 if rng.bool() => {
                self.fields.remove(name);
                tx.tags_mut().delete(name)
            }
            _ => {
                let at = rng.usize(..values.len());
                values[at] = rng.i64(..1 << 60);
                tx.tags_mut().set(tag, Handle::vertex(at as u64), &values[at..=at])
            }
        }
    }

    fn write_note(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        let (tag, index) = (tx.tags().open::<u8>("note")?, rng.u64(..12));
        if rng.u8(..4) == 0 {
            self.notes.remove(&index);
            return tx.tags_mut().remove(tag, &[Handle::vertex(index)].into_iter().collect());
        }
        let mut note = vec![0; rng.choice([1, 900, 1000, 1025, 6000]).unwrap()];
        rng.fill(&mut note);
        tx.tags_mut().set(tag, Handle::vertex(index), &note)?;
        self.notes.insert(index, note);
        Ok(())
    }
}

/// As `assert_eq`, but as fast as `memcmp` in a debug build, and brief about long slices.
fn assert_same<T: zerocopy::IntoBytes + zerocopy::Immutable>(found: &[T], held: &[T], what: &str) {
    use zerocopy::IntoBytes;
    assert!(found.as_bytes() == held.as_bytes(), "{what} differs from the model");
}

impl Workload for Solver {
    fn set_up(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        tx.tags_mut().create("note", TagSpec::<u8>::sparse(1).variable_length())?;
        self.add_vertices(tx, self.size + rng.usize(..100), rng)
    }

    fn edit(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        match rng.u8(..10) {
            _ if self.has_windows && rng.bool() => self.write_window(tx, rng),
            0 => self.add_vertices(tx, rng.usize(1..40), rng),
            1 => self.move_vertex(tx, rng),
            2..5 => self.write_note(tx, rng),
            _ => self.write_field(tx, rng),
        }
    }

    fn check(&self, mesh: &Mesh) -> Result<()> {
        assert_same(mesh.coordinates()?[0], &self.x, "x");
        let tags = mesh.tags();
        assert_eq!(tags.list()?.len(), self.fields.len() + 1);
        for (name, values) in &self.fields {
            assert_same(tags.slice(tags.open(name)?, vertices(values.len()))?, values, name);
        }
        let note = tags.open::<u8>("note")?;
        assert_eq!(tags.tagged(note)?.len(), self.notes.len() as u64);
        for (&index, held) in &self.notes {
            assert_same(tags.get(note, Handle::vertex(index))?.unwrap(), held, "a note");
        }
        Ok(())
    }
}
