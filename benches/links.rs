//! Five million springs between a million particles: summing their forces, and keeping up the index.

mod support;

use std::time::Duration;

use meshstore::EntityType::{Link, Vertex};
use meshstore::links::{Links, LinksMut, Relation, Selector};
use meshstore::spatial::Bins;
use meshstore::{Handle, Mesh, Store, TagSpec};
use rayon::prelude::*;
use support::{Target, compare, folder, report_times, time, wanted};

const SIDE: usize = 100;
const PARTICLES: usize = SIDE * SIDE * SIDE;
const LINKS: usize = 5_000_000;

/// A shaken lattice, with springs between the particles that are near each other.
fn fill(store: &Store) {
    let (mut tx, mut random) = (store.transaction().unwrap(), fastrand::Rng::with_seed(1));
    let [x, y, z] = [1, SIDE, SIDE * SIDE].map(|stride| {
        Vec::from_iter((0..PARTICLES).map(|at| (at / stride % SIDE) as f64 + 0.5 * random.f64()))
    });
    let particles = tx.add_vertices([&x, &y, &z]).unwrap();
    let mut pairs = Bins::new(&tx, &particles.into(), 1.4).unwrap().pairs().unwrap();
    random.shuffle(&mut pairs);
    pairs[..LINKS].par_sort_unstable();
    let mut springs = LinksMut::create(&mut tx, "springs", 2).unwrap();
    springs.add_many(pairs[..LINKS].as_flattened()).unwrap();
    springs.update_index().unwrap();
    let lengths = Vec::from_iter((0..LINKS).map(|_| 1.0 + 0.1 * random.f64()));
    let tag = tx.tags_mut().create("rest", TagSpec::dense(1)).unwrap();
    tx.tags_mut().write(tag, Link, &lengths).unwrap();
    tx.commit().unwrap();
}

#[inline]
fn pull([x, y, z]: [&[f64]; 3], own: [f64; 3], other: usize, rest: f64, force: &mut [f64; 3]) {
    let span = [x[other] - own[0], y[other] - own[1], z[other] - own[2]];
    let factor = 1.0 - rest / (span[0] * span[0] + span[1] * span[1] + span[2] * span[2]).sqrt();
    (0..3).for_each(|axis| force[axis] += factor * span[axis]);
}

fn rest_lengths(mesh: &Mesh) -> &[f64] {
    mesh.tags().slice(mesh.tags().open("rest").unwrap(), Link).unwrap()
}

fn sum_forces(mesh: &Mesh, forces: &mut [[f64; 3]]) {
    let (coordinates, rest, all) =
        (mesh.coordinates().unwrap(), rest_lengths(mesh), Selector::all());
    let springs = Links::open(mesh, "springs").unwrap();
    let summed =
        springs.for_each_linked_entity_mut(&all, &all, Vertex, forces, |own, relations, force| {
            let (own, mut sum) = (coordinates.map(|axis| axis[own.index() as usize]), [0.0; 3]);
            for Relation { link, slot, .. } in relations {
                if let Some(other) = link.slots()[1 - slot].get() {
                    pull(coordinates, own, other.index() as usize, rest[link.row()], &mut sum);
                }
            }
            *force = sum;
        });
    summed.unwrap();
}

/// The same springs in vectors, with the 32-bit indices that one would choose by hand.
struct ByHand {
    coordinates: [Vec<f64>; 3],
    rest: Vec<f64>,
    /// Two for each spring.
    ends: Vec<u32>,
    offsets: Vec<u32>,
    /// Positions in `ends`, particle by particle.
    entries: Vec<u32>,
}

impl ByHand {
    fn of(mesh: &Mesh) -> Self {
        let slots = Links::open(mesh, "springs").unwrap().slots(Link).unwrap();
        let ends = Vec::from_iter(slots.iter().map(|slot| slot.get().unwrap().index() as u32));
        let mut entries = Vec::from_iter(0..ends.len() as u32);
        entries.par_sort_by_key(|&at| ends[at as usize]);
        let start = |particle| entries.partition_point(|&at| ends[at as usize] < particle) as u32;
        Self {
            coordinates: mesh.coordinates().unwrap().map(<[f64]>::to_vec),
            rest: rest_lengths(mesh).to_vec(),
            offsets: (0..=PARTICLES as u32).map(start).collect(),
            ends,
            entries,
        }
    }

    fn sum_forces(&self, forces: &mut [[f64; 3]]) {
        let coordinates = self.coordinates.each_ref().map(Vec::as_slice);
        forces.par_iter_mut().enumerate().for_each(|(own, force)| {
            let (position, mut sum) = (coordinates.map(|axis| axis[own]), [0.0; 3]);
            for &at in &self.entries[self.offsets[own] as usize..self.offsets[own + 1] as usize] {
                let other = self.ends[at as usize ^ 1] as usize;
                pull(coordinates, position, other, self.rest[at as usize / 2], &mut sum);
            }
            *force = sum;
        });
    }
}

fn forces(store: &Store) {
    let mesh = store.snapshot().unwrap();
    let by_hand = ByHand::of(&mesh);
    let [mut ours, mut theirs] = [(); 2].map(|()| vec![[0.0; 3]; PARTICLES]);
    compare(
        "Force sum over 5M links",
        "hand-written CSR",
        Target::AtMost(1.1),
        15,
        || time(|| sum_forces(&mesh, &mut ours)),
        || time(|| by_hand.sum_forces(&mut theirs)),
    );
    assert!(ours == theirs);
    let [one, two] =
        [1, 2].map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
    compare(
        "The same on two cores",
        "one core",
        Target::FasterBy(1.6),
        15,
        || time(|| two.install(|| sum_forces(&mesh, &mut ours))),
        || time(|| one.install(|| sum_forces(&mesh, &mut theirs))),
    );
    assert!(ours == theirs);
}

/// A checksum of the index, which depends on the order within each list.
fn digest(mesh: &Mesh) -> Vec<u64> {
    let (mut digests, all) = (vec![0_u64; PARTICLES], Selector::all());
    let springs = Links::open(mesh, "springs").unwrap();
    let done = springs.for_each_linked_entity_mut(
        &all,
        &all,
        Vertex,
        &mut digests,
        |_, relations, digest| {
            for own in relations {
                *digest =
                    digest.wrapping_mul(31).wrapping_add((2 * own.link.row() + own.slot) as u64);
            }
        },
    );
    done.map(|()| digests).unwrap()
}

/// Points one end of a random 1% of the links at a random particle, and catches up in both ways.
fn update_and_rebuild(store: &Store, random: &mut fastrand::Rng) -> (Duration, Duration) {
    let mut tx = store.transaction().unwrap();
    let mut springs = LinksMut::open(&mut tx, "springs").unwrap();
    for _ in 0..LINKS / 100 {
        let link = Handle::new(Link, random.u64(..LINKS as u64));
        let particle = Handle::vertex(random.u64(..PARTICLES as u64));
        springs.set(link, random.usize(..2), particle).unwrap();
    }
    tx.commit().unwrap();
    let mut tx = store.transaction().unwrap();
    // The loops of a solver would have read the slots by now.
    let read = Links::open(&tx, "springs").unwrap().slots(Link).map(<[_]>::len);
    assert_eq!(read.unwrap(), 2 * LINKS);
    let update = time(|| LinksMut::open(&mut tx, "springs").unwrap().update_index().unwrap());
    let updated = digest(&tx);
    let rebuild = time(|| LinksMut::open(&mut tx, "springs").unwrap().rebuild_index().unwrap());
    assert!(digest(&tx) == updated);
    tx.commit().unwrap();
    (update, rebuild)
}

fn main() {
    let folder = folder();
    let store = Store::create(folder.path().join("springs.mstore")).unwrap();
    fill(&store);
    if wanted("forces") {
        forces(&store);
    }
    if wanted("update") {
        let mut random = fastrand::Rng::with_seed(2);
        let pairs = Vec::from_iter((0..6).map(|_| update_and_rebuild(&store, &mut random)).skip(1));
        report_times(
            "Update the index after 1% of 5M links change",
            "rebuild",
            Target::FasterBy(5.0),
            &pairs,
        );
    }
}
