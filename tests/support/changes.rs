//! Runs that change a part of one column at each checkpoint, and what their files grow by.

use std::ops::Range;
use std::path::Path;

use fastrand::Rng;
use meshstore::EntityType::{Edge, Vertex};
use meshstore::model::{ModelPart, On, Variable};
use meshstore::{Handle, Mesh, Result, Run, Store, Tag, TagSpec, Transaction};

const HEAT: Variable<f64> = Variable::new("HEAT");

/// A column with rows of 8 bytes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Subject {
    Field,
    /// A field whose default is not zero.
    FieldWithDefault,
    /// The x coordinates.
    Coordinates,
    /// That of edges, which can be changed only singly.
    Connectivity,
    /// A variable that keeps three steps.
    History,
}

/// What each step changes, as a share of the rows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    /// A window that moves on by its width.
    Window(f64),
    Scattered(f64),
    /// New vertices, with their coordinates and values.
    Growth(f64),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Way {
    Singly,
    /// One call for each run of changed rows.
    Runs,
    InPlace,
    Whole,
}

pub struct Simulation {
    store: Store,
    subject: Subject,
    values: Vec<f64>,
    rng: Rng,
    steps: usize,
}

fn vertices(rows: Range<usize>) -> Run {
    Run::of(Vertex, rows.start as u64..rows.end as u64)
}

/// The nodes that stand for a value, in an edge.
fn nodes(value: f64) -> [u32; 2] {
    [0, 16].map(|shift| u32::from((value.to_bits() >> shift) as u16))
}

impl Simulation {
    /// Makes the store with a first checkpoint. There must be 65,536 rows or more.
    pub fn start(path: &Path, subject: Subject, rows: usize) -> Result<Self> {
        let (store, rng) = (Store::create(path)?, Rng::with_seed(1));
        let mut tx = store.transaction()?;
        let mut run = Self { store, subject, values: Vec::new(), rng, steps: 0 };
        run.add_vertices(&mut tx, rows)?;
        match subject {
            Subject::Field => drop(tx.tags_mut().create("u", TagSpec::<f64>::dense(1))?),
            Subject::FieldWithDefault => {
                tx.tags_mut().create("u", TagSpec::dense(1).with_default(&[f64::NAN]))?;
            }
            Subject::History => {
                let part = ModelPart::create(&mut tx, "Part")?;
                part.set_buffer_depth(&mut tx, 3)?;
                part.add_historical(&mut tx, HEAT, On::Nodes)?;
            }
            Subject::Connectivity => {
                tx.add_elements(
                    Edge,
                    2,
                    &Vec::from_iter(run.values.iter().flat_map(|&v| nodes(v))),
                )?;
            }
            Subject::Coordinates => {}
        }
        if subject != Subject::Connectivity {
            run.write(&mut tx, 0..rows)?;
        }
        tx.checkpoints_mut().create("start")?;
        tx.commit()?;
        Ok(run)
    }

    fn add_vertices(&mut self, tx: &mut Transaction, count: usize) -> Result<Range<usize>> {
        let first = self.values.len();
        self.values.extend((0..count).map(|_| 1.0 + self.rng.f64()));
        tx.add_vertices([&self.values[first..]; 3])?;
        Ok(first..first + count)
    }

    fn tag(&self, mesh: &Mesh) -> Result<Tag<f64>> {
        match self.subject {
            Subject::History => {
                ModelPart::open(mesh, "Part")?.historical(mesh, HEAT, 0)?.tag(On::Nodes)
            }
            _ => mesh.tags().open("u"),
        }
    }

    fn write(&self, tx: &mut Transaction, rows: Range<usize>) -> Result<()> {
        let (run, values) = (vertices(rows.clone()), &self.values[rows]);
        if self.subject == Subject::Coordinates {
            let [_, y, z] = tx.coordinates_of(run)?.map(<[f64]>::to_vec);
            return tx.write_coordinates(run, [values, &y, &z]);
        }
        let tag = self.tag(tx)?;
        tx.tags_mut().write(tag, run, values)
    }

    fn write_singly(
        &self,
        tx: &mut Transaction,
        mut rows: impl Iterator<Item = usize>,
    ) -> Result<()> {
        let tag = self.tag(tx);
        rows.try_for_each(|row| {
            let (value, vertex) = (self.values[row], Handle::vertex(row as u64));
            match self.subject {
                Subject::Coordinates => {
                    let [_, y, z] = tx.position(vertex)?;
                    tx.set_position(vertex, [value, y, z])
                }
                Subject::Connectivity => {
                    let nodes = nodes(value).map(|node| Handle::vertex(node.into()));
                    tx.set_nodes(Handle::new(Edge, row as u64), &nodes)
                }
                _ => tx.tags_mut().set(*tag.as_ref().unwrap(), vertex, &[value]),
            }
        })
    }

    fn write_in_place(&self, tx: &mut Transaction) -> Result<()> {
        if self.subject == Subject::Coordinates {
            return tx.update_coordinates(Vertex, |[x, ..], _| x.copy_from_slice(&self.values));
        }
        let tag = self.tag(tx)?;
        tx.tags_mut().update(tag, Vertex, |all, _| all.copy_from_slice(&self.values))
    }

    /// Makes one checkpoint, and says how many bytes it changed.
    fn step(&mut self, step: usize, change: Change, way: Way) -> Result<usize> {
        let (mut tx, rows) = (self.store.transaction()?, self.values.len());
        let count = |share| (rows as f64 * share) as usize;
        if self.subject == Subject::History {
            ModelPart::open(&tx, "Part")?.advance(&mut tx)?;
        }
        let (runs, columns) = match change {
            Change::Window(share) => {
                let first = step * count(share) % (rows - count(share) + 1);
                (Vec::from_iter(Some(first..first + count(share))), 1)
            }
            Change::Scattered(share) => {
                let rows = (0..count(share)).map(|_| self.rng.usize(..rows));
                (rows.map(|row| row..row + 1).collect(), 1)
            }
            Change::Growth(share) => (vec![self.add_vertices(&mut tx, count(share))?], 4),
        };
        let changed = || runs.iter().cloned().flatten();
        changed().for_each(|row| self.values[row] = 1.0 + self.rng.f64());
        match way {
            Way::Singly => self.write_singly(&mut tx, changed())?,
            Way::Runs => runs.iter().try_for_each(|run| self.write(&mut tx, run.clone()))?,
            Way::InPlace => self.write_in_place(&mut tx)?,
            Way::Whole => self.write(&mut tx, 0..self.values.len())?,
        }
        tx.checkpoints_mut().create(step.to_string())?;
        tx.commit()?;
        Ok(8 * columns * changed().count())
    }

    /// The means over `steps` checkpoints of the file's growth and of the bytes that changed.
    pub fn run(&mut self, change: Change, way: Way, steps: usize) -> Result<(f64, f64)> {
        let (before, mut changed) = (self.file_len(), 0);
        for step in self.steps..self.steps + steps {
            changed += self.step(step, change, way)?;
        }
        self.steps += steps;
        self.check(&*self.store.snapshot()?)?;
        Ok(((self.file_len() - before) as f64 / steps as f64, changed as f64 / steps as f64))
    }

    /// Closes the store.
    pub fn into_values(self) -> Vec<f64> {
        self.values
    }

    fn file_len(&self) -> u64 {
        self.store.path().metadata().unwrap().len()
    }

    /// Panics unless a mesh has the values of the last step.
    pub fn check(&self, mesh: &Mesh) -> Result<()> {
        assert!(match self.subject {
            Subject::Coordinates => mesh.coordinates()?[0] == self.values,
            Subject::Connectivity => {
                let expected = self.values.iter().flat_map(|&value| nodes(value));
                mesh.connectivity::<u32>(Edge)?.iter().copied().eq(expected)
            }
            _ => mesh.tags().slice(self.tag(mesh)?, Vertex)? == self.values,
        });
        Ok(())
    }
}
