//! Arrays, attributes and ragged fields against a plain model, through commits, restores and crashes.

use std::collections::BTreeMap;

use meshstore::EntityType::Vertex;
use meshstore::{Attribute, Handle, Holder, Mesh, NumberType, Range, Result, Transaction};

use crate::workload::{Rng, Workload, check_crashes, check_faults, check_model};

const VERTICES: usize = 12;

#[derive(Clone, Default)]
struct OwnState {
    widest: usize,
    /// The width and the rows of each array.
    arrays: BTreeMap<&'static str, (usize, Vec<Vec<u32>>)>,
    /// By the name of their holder, and their own.
    attributes: BTreeMap<(&'static str, String), Attribute>,
    /// The points on each vertex.
    ragged: Vec<Vec<i64>>,
}

fn holder(mesh: &Mesh, name: &'static str) -> Result<Holder<'static>> {
    Ok(match name {
        "store" => Holder::Store,
        "field" => Holder::Field("field"),
        "group" => Holder::Set(mesh.sets().group("group")?),
        array => Holder::Array(array),
    })
}

fn random_value(rng: &mut Rng, depth: u8) -> Result<Attribute> {
    Ok(match rng.u8(..4 + 2 * depth.min(1)) {
        0 => rng.u128(..).into(),
        1 => rng.f64().into(),
        2 => "é".repeat(rng.usize(..900)).into(),
        3 => Attribute::array(&[1, 2], &[rng.bool(), true])?,
        4 => Attribute::List(vec![random_value(rng, depth - 1)?, Attribute::None]),
        _ => Attribute::Map(vec![(rng.i64(..).into(), random_value(rng, depth - 1)?)]),
    })
}

impl OwnState {
    fn holders(&self) -> Vec<&'static str> {
        self.arrays.keys().copied().chain(["store", "field", "group"]).collect()
    }

    fn edit_array(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        let (name, count, fresh) = (["a", "ab"][rng.usize(..2)], rng.usize(..90), rng.u32(..));
        let (mut arrays, other_width) = (tx.arrays_mut(), rng.usize(1..self.widest));
        let way = if self.arrays.contains_key(name) { rng.u8(..12) } else { 0 };
        let (width, rows) = self.arrays.entry(name).or_default();
        match way {
            0 => {
                (*width, *rows) = (other_width, vec![vec![0; other_width]; count]);
                arrays.zeros(name, NumberType::U32, &[count, *width])
            }
            1..=3 => {
                rows.resize(count, vec![fresh; *width]);
                arrays.put(name, &[count, *width], &rows.concat())
            }
            4 | 5 => {
                rows.extend(vec![vec![fresh; *width]; count % 5]);
                arrays.append(name, &vec![fresh; count % 5 * *width])
            }
            6..=8 => {
                *width = if way == 6 { other_width } else { *width };
                rows.resize(count, Vec::new());
                rows.iter_mut().for_each(|row| row.resize(*width, 0));
                arrays.resize(name, &[count, *width])
            }
            9 | 10 if !rows.is_empty() => {
                let row = count % rows.len();
                rows[row].fill_with(|| rng.u32(..));
                arrays.write(name, row * *width, &rows[row])
            }
            _ => {
                self.arrays.remove(name);
                self.attributes.retain(|key, _| key.0 != name);
                arrays.delete(name)
            }
        }
    }

    fn edit_attribute(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        let key = (rng.choice(self.holders()).unwrap(), "b".repeat(rng.usize(1..4)));
        let mut attributes = tx.attributes_mut(holder(tx, key.0)?)?;
        if rng.bool() && self.attributes.remove(&key).is_some() {
            return attributes.delete(&key.1);
        }
        let value = random_value(rng, 3)?;
        self.attributes.insert(key.clone(), value.clone());
        attributes.set(&key.1, value)
    }

    fn points_of(&self, vertices: &Range) -> (Vec<usize>, Vec<i64>) {
        let (mut offsets, mut values) = (vec![0], Vec::new());
        for vertex in vertices.iter() {
            values.extend(&self.ragged[vertex.index() as usize]);
            offsets.push(values.len());
        }
        (offsets, values)
    }

    fn edit_ragged(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        let some: Range = (0..VERTICES as u64).filter(|_| rng.bool()).map(Handle::vertex).collect();
        for vertex in some.iter() {
            self.ragged[vertex.index() as usize] = vec![rng.i64(..); rng.usize(..4)];
        }
        let (tag, (offsets, values)) = (tx.tags().open("field")?, self.points_of(&some));
        tx.tags_mut().scatter_ragged(tag, &some, &offsets, &values)
    }
}

impl Workload for OwnState {
    fn set_up(&mut self, tx: &mut Transaction, _: &mut Rng) -> Result<()> {
        self.ragged = vec![Vec::new(); VERTICES];
        let vertices = tx.add_vertices([&[0.0; VERTICES]; 3])?;
        tx.sets_mut().create_group("group", &vertices.into())?;
        tx.tags_mut().create_ragged("field", NumberType::I64, &[]).map(drop)
    }

    fn edit(&mut self, tx: &mut Transaction, rng: &mut Rng) -> Result<()> {
        match rng.u8(..7) {
            0 => self.edit_ragged(tx, rng),
            1 | 2 => self.edit_attribute(tx, rng),
            _ => self.edit_array(tx, rng),
        }
    }

    fn check(&self, mesh: &Mesh) -> Result<()> {
        let listed = mesh.arrays().list()?;
        assert!(listed.iter().map(|entry| &entry.0).eq(self.arrays.keys()));
        for ((name, info), (width, rows)) in listed.iter().zip(self.arrays.values()) {
            assert_eq!(info.shape(), [rows.len(), *width]);
            assert!(mesh.arrays().slice::<u32>(name, ..)? == rows.concat(), "{name} differs");
        }
        let mut attributes = BTreeMap::new();
        for name in self.holders() {
            let own = mesh.attributes(holder(mesh, name)?)?.list()?;
            attributes.extend(own.into_iter().map(|(own, value)| ((name, own), value)));
        }
        assert_eq!(attributes, self.attributes);
        let (tag, vertices) = (mesh.tags().open("field")?, mesh.entities(Vertex)?);
        assert_eq!(mesh.tags().gather_ragged(tag, &vertices)?, self.points_of(&vertices));
        Ok(())
    }
}

/// Arrays that fit the tree's pages, the log, and neither.
fn sizes() -> [OwnState; 3] {
    [4, 60, 3000].map(|widest| OwnState { widest, ..OwnState::default() })
}

#[test]
fn arrays_and_attributes_read_as_their_model() {
    for (seed, empty) in (0..).step_by(2).zip(sizes()) {
        check_model(&empty, seed..seed + 2, 60);
    }
}

#[test]
fn arrays_and_attributes_survive_power_cuts_and_failing_disks() {
    let [small, medium, large] = sizes();
    let states = check_crashes(&medium, 0..1, 20) + check_crashes(&large, 1..2, 10);
    assert!(states + check_faults(&small, 2..4, 20) > 300);
}
