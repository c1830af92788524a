//! A block of particles, joined by springs to their neighbours, that bursts and partly heals.
//!
//! `cargo run --release --example springs -- springs.mstore 2000`
//!
//! Kill it at any moment and give the same command again: it goes on from the last commit, and ends
//! in the same state, bit for bit. The springs and their rest lengths could not be found again from
//! the positions, so they have to be part of the store.

#[cfg(test)]
mod restart;

use std::path::Path;

use meshstore::EntityType::{Link, Vertex};
use meshstore::links::{Links, LinksMut, Selector};
use meshstore::spatial::Bins;
use meshstore::{Handle, Mesh, Range, Reference, Result, Store, Tag, TagSpec, Transaction};

const SPRINGS: &str = "springs";
/// Particles along each side of the block, one unit apart.
const SIDE: usize = 7;
/// Neighbours this close are joined, at the start and again at each commit.
const REACH: f64 = 1.2;
/// A spring breaks at this many times its rest length.
const BREAKING: f64 = 1.25;
const STIFFNESS: f64 = 40.0;
const TIME_STEP: f64 = 0.01;
const STEPS_PER_COMMIT: u64 = 5;

#[derive(Clone, Copy)]
struct Fields {
    step: Tag<u64>,
    velocity: Tag<f64>,
    rest_length: Tag<f64>,
}

impl Fields {
    fn open(tx: &mut Transaction) -> Result<Self> {
        let mut tags = tx.tags_mut();
        Ok(Self {
            step: tags.open_or_create("step", TagSpec::mesh_wide(1))?,
            velocity: tags.open_or_create("velocity", TagSpec::dense(3))?,
            rest_length: tags.open_or_create("rest_length", TagSpec::dense(1))?,
        })
    }
}

/// The vector from one particle to another, and its length.
fn span(coordinates: [&[f64]; 3], from: Handle, to: Handle) -> ([f64; 3], f64) {
    let vector = coordinates.map(|axis| axis[to.index() as usize] - axis[from.index() as usize]);
    (vector, vector.iter().map(|part| part * part).sum::<f64>().sqrt())
}

/// The particles of a spring.
fn ends(slots: &[Reference]) -> Option<[Handle; 2]> {
    Some([slots[0].get()?, slots[1].get()?])
}

fn set_up(tx: &mut Transaction, fields: Fields) -> Result<()> {
    let mut random = fastrand::Rng::with_seed(1);
    for at in 0..SIDE.pow(3) {
        let place =
            [1, SIDE, SIDE * SIDE].map(|stride| (at / stride % SIDE) as f64 - (SIDE / 2) as f64);
        let particle = tx.add_vertex(place.map(|part| part + 0.1 * random.f64()))?;
        let velocity = place.map(|part| 0.4 * part + 2.0 * (random.f64() - 0.5));
        tx.tags_mut().set(fields.velocity, particle, &velocity)?;
    }
    LinksMut::create(tx, SPRINGS, 2)?.update_index()
}

/// Joins the close pairs that have no spring, at rest as they are.
fn join_neighbours(tx: &mut Transaction, fields: Fields) -> Result<()> {
    let (springs, coordinates) = (Links::open(tx, SPRINGS)?, tx.coordinates()?);
    let (mut pairs, mut lengths) = (Vec::new(), Vec::new());
    for [first, second] in Bins::new(tx, &tx.entities(Vertex)?, REACH)?.pairs()? {
        let mut is_joined = false;
        for (spring, slot) in springs.links_of(first)? {
            is_joined |= springs.get(spring, 1 - slot)? == Some(second);
        }
        if !is_joined {
            pairs.extend([first, second]);
            lengths.push(span(coordinates, first, second).1);
        }
    }
    let mut springs = LinksMut::open(tx, SPRINGS)?;
    let added = springs.add_many(&pairs)?;
    springs.update_index()?;
    tx.tags_mut().scatter(fields.rest_length, &added, &lengths)
}

/// Each particle sums the pull of its own springs, so no two threads write to one velocity.
fn accelerate(velocities: &mut [f64], mesh: &Mesh, fields: Fields) -> Result<()> {
    let (coordinates, all) = (mesh.coordinates()?, Selector::all());
    let rest_lengths = mesh.tags().slice(fields.rest_length, Link)?;
    let (springs, velocities) = (Links::open(mesh, SPRINGS)?, velocities.as_chunks_mut::<3>().0);
    springs.for_each_linked_entity_mut(
        &all,
        &all,
        Vertex,
        velocities,
        |own, relations, velocity| {
            for relation in relations {
                let Some(other) = relation.link.slots()[1 - relation.slot].get() else { continue };
                let (vector, length) = span(coordinates, own, other);
                let kick =
                    TIME_STEP * STIFFNESS * (1.0 - rest_lengths[relation.link.row()] / length);
                (0..3).for_each(|axis| velocity[axis] += kick * vector[axis]);
            }
        },
    )
}

fn drift(coordinates: [&mut [f64]; 3], mesh: &Mesh, fields: Fields) -> Result<()> {
    let velocities = mesh.tags().slice(fields.velocity, Vertex)?.as_chunks::<3>().0;
    for (axis, positions) in coordinates.into_iter().enumerate() {
        positions.iter_mut().zip(velocities).for_each(|(at, speed)| *at += TIME_STEP * speed[axis]);
    }
    Ok(())
}

fn overstretched(mesh: &Mesh, fields: Fields) -> Result<Range> {
    let (springs, coordinates) = (Links::open(mesh, SPRINGS)?, mesh.coordinates()?);
    let rest_lengths = mesh.tags().slice(fields.rest_length, Link)?;
    let mut broken = vec![None; rest_lengths.len()];
    springs.for_each_link_mut(&Selector::all(), Link, &mut broken, |spring, broken| {
        let length = ends(spring.slots()).map_or(0.0, |[from, to]| span(coordinates, from, to).1);
        *broken = (length > BREAKING * rest_lengths[spring.row()]).then_some(spring.handle());
    })?;
    Ok(broken.into_iter().flatten().collect())
}

fn advance(tx: &mut Transaction, fields: Fields) -> Result<()> {
    tx.tags_mut()
        .update(fields.velocity, Vertex, |values, mesh| accelerate(values, mesh, fields))??;
    tx.update_coordinates(Vertex, |coordinates, mesh| drift(coordinates, mesh, fields))??;
    tx.delete(&overstretched(tx, fields)?)?;
    LinksMut::open(tx, SPRINGS)?.update_index()
}

/// Starts a run or takes it up again, and goes on to at least `last_step`.
fn simulate(path: &Path, last_step: u64) -> Result<()> {
    let store = if path.exists() { Store::open_writable(path) } else { Store::create(path) }?;
    loop {
        let mut tx = store.transaction()?;
        let fields = Fields::open(&mut tx)?;
        let step = match tx.tags().mesh_value(fields.step)? {
            Some(&[step]) if step >= last_step => break,
            Some(&[step]) => {
                (0..STEPS_PER_COMMIT).try_for_each(|_| advance(&mut tx, fields))?;
                step + STEPS_PER_COMMIT
            }
            _ => set_up(&mut tx, fields).map(|()| 0)?,
        };
        let kept = tx.count(Link);
        join_neighbours(&mut tx, fields)?;
        let new = tx.count(Link) - kept;
        tx.tags_mut().set_mesh_value(fields.step, &[step])?;
        tx.commit()?;
        println!("step {step}: {kept} springs kept, {new} new");
    }
    store.close()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [path, steps] = &arguments[..] else { return Err("usage: springs STORE STEPS".into()) };
    Ok(simulate(Path::new(path), steps.parse()?)?)
}
