//! A tag of any storage as a plain map, with random edits to it.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use meshstore::{EntityType, Handle, Mesh, Range, Reference, Storage, TagSpec, Transaction, Value};

/// A component type, which the model holds as a number.
trait Component: Value + std::fmt::Debug {
    fn from(number: u64) -> Self;
}

impl Component for u8 {
    fn from(number: u64) -> Self {
        number as u8
    }
}

impl Component for f64 {
    fn from(number: u64) -> Self {
        number as f64
    }
}

impl Component for Reference {
    fn from(number: u64) -> Self {
        Handle::from_bits(number).into()
    }
}

fn typed<T: Component>(numbers: &[u64]) -> Vec<T> {
    numbers.iter().map(|&number| <T as Component>::from(number)).collect()
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Type {
    Byte,
    Float,
    Handle,
}

macro_rules! dispatch {
    ($tag:ident . $method:ident ( $($argument:expr),* )) => {
        match $tag.component {
            Type::Byte => $tag.$method::<u8>($($argument),*),
            Type::Float => $tag.$method::<f64>($($argument),*),
            Type::Handle => $tag.$method::<Reference>($($argument),*),
        }
    };
}

#[derive(Clone, Debug, PartialEq)]
pub struct TagModel {
    storage: Storage,
    component: Type,
    components: Option<usize>,
    default: Option<Vec<u64>>,
    on_mesh: Option<Vec<u64>>,
    values: BTreeMap<Handle, Vec<u64>>,
}

impl TagModel {
    pub fn create(rng: &mut Rng, tx: &mut Transaction, name: &str) -> Self {
        let storages =
            [Storage::Dense, Storage::Dense, Storage::Sparse, Storage::Bits(rng.u8(1..=8))];
        let storage = rng.choice(storages).unwrap();
        let (component, components) = match storage {
            Storage::Bits(_) => (Type::Byte, Some(1)),
            _ => (
                rng.choice([Type::Byte, Type::Float, Type::Float, Type::Handle]).unwrap(),
                rng.choice([Some(1), Some(1), Some(3), Some(33), None]).unwrap(),
            ),
        };
        let mut tag = Self {
            storage,
            component,
            components,
            default: None,
            on_mesh: None,
            values: BTreeMap::new(),
        };
        tag.default = rng.bool().then(|| tag.random_value(rng, &[]));
        dispatch!(tag.create_as(tx, name));
        tag
    }

    fn create_as<T: Component>(&self, tx: &mut Transaction, name: &str) {
        let mut spec = TagSpec::<T>::new(self.storage, self.components.unwrap_or(1));
        if self.components.is_none() {
            spec = spec.variable_length();
        }
        if let Some(default) = &self.default {
            spec = spec.with_default(&typed(default));
        }
        tx.tags_mut().create(name, spec).unwrap();
    }

    fn random_value(&self, rng: &mut Rng, targets: &[Handle]) -> Vec<u64> {
        let long = if rng.u8(..20) == 0 { 1500 } else { 5 };
        let count = self.components.unwrap_or_else(|| rng.usize(..long));
        let component = |_| match (self.storage, self.component) {
            (Storage::Bits(bits), _) => rng.u64(..1 << bits),
            (_, Type::Handle) => rng.choice(targets).map_or(0, |target| target.to_bits()),
            _ => rng.u64(..200),
        };
        (0..count).map(component).collect()
    }

    pub fn delete(&mut self, gone: &BTreeSet<Handle>) {
        self.values.retain(|handle, _| !gone.contains(handle));
        if self.component == Type::Handle {
            let references = self.values.values_mut().chain(&mut self.on_mesh).flatten();
            references
                .filter(|bits| Handle::from_bits(**bits).is_some_and(|h| gone.contains(&h)))
                .for_each(|bits| *bits = 0);
        }
    }

    fn has_slices(&self) -> bool {
        self.storage == Storage::Dense && self.components.is_some()
    }

    pub fn edit(
        &mut self,
        rng: &mut Rng,
        tx: &mut Transaction,
        name: &str,
        all: &[Handle],
        some: &Range,
    ) {
        dispatch!(self.edit_as(rng, tx, name, all, some));
    }

    fn edit_as<T: Component>(
        &mut self,
        rng: &mut Rng,
        tx: &mut Transaction,
        name: &str,
        all: &[Handle],
        some: &Range,
    ) {
        let tag = tx.tags().open::<T>(name).unwrap();
        let Some(first) = some.first() else { return };
        match rng.u8(..7) {
            0 => {
                tx.tags_mut().remove(tag, some).unwrap();
                self.values.retain(|&handle, _| !some.contains(handle));
            }
            1 => {
                let value = self.random_value(rng, all);
                tx.tags_mut().set_mesh_value(tag, &typed(&value)).unwrap();
                self.on_mesh = Some(value);
            }
            2 | 3 if self.has_slices() => {
                let block = tx
                    .blocks(first.entity_type())
                    .find(|block| block.handles().contains(first))
                    .unwrap();
                let (rows, live) = (block.handles(), block.entities().unwrap());
                let values: Vec<Vec<u64>> =
                    rows.iter().map(|_| self.random_value(rng, all)).collect();
                let flat = typed::<T>(&values.concat());
                if self.component == Type::Handle || rng.bool() {
                    tx.tags_mut().write(tag, rows, &flat).unwrap();
                } else {
                    tx.tags_mut()
                        .update(tag, rows, |slice, _| slice.copy_from_slice(&flat))
                        .unwrap();
                }
                self.values
                    .extend(rows.iter().zip(values).filter(|(handle, _)| live.contains(*handle)));
            }
            4 | 5 if self.components.is_some() => {
                let values: Vec<Vec<u64>> =
                    some.iter().map(|_| self.random_value(rng, all)).collect();
                tx.tags_mut().scatter(tag, some, &typed(&values.concat())).unwrap();
                self.values.extend(some.iter().zip(values));
            }
            _ => {
                for entity in some.iter().take(20) {
                    let value = self.random_value(rng, all);
                    tx.tags_mut().set(tag, entity, &typed(&value)).unwrap();
                    self.values.insert(entity, value);
                }
            }
        }
    }

    pub fn check(&self, mesh: &Mesh, name: &str, all: &[Handle]) {
        dispatch!(self.check_as(mesh, name, all));
    }

    fn check_as<T: Component>(&self, mesh: &Mesh, name: &str, all: &[Handle]) {
        let tags = mesh.tags();
        let tag = tags.open::<T>(name).unwrap();
        let or_default = |value: Option<&Vec<u64>>| {
            value.or(self.default.as_ref()).map(|value| typed::<T>(value))
        };
        let reader = (self.has_slices() && self.components == Some(3))
            .then(|| tags.reader::<T, 3>(tag).unwrap());
        for handle in all {
            let expected = or_default(self.values.get(handle));
            assert_eq!(tags.get(tag, *handle).unwrap(), expected.as_deref(), "{name} on {handle}");
            assert!(reader.as_ref().is_none_or(
                |reader| reader.get(*handle).map(|value| &value[..]) == expected.as_deref()
            ));
        }
        let rows = EntityType::ALL
            .iter()
            .flat_map(|&of| mesh.blocks(of))
            .flat_map(|block| block.handles().iter());
        let mut holes = rows.filter(|row| all.binary_search(row).is_err());
        assert!(reader.is_none_or(|reader| holes.all(|hole| reader.get(hole).is_none())));
        let tagged: Range = self.values.keys().copied().collect();
        assert_eq!(tags.tagged(tag).unwrap(), tagged);
        assert_eq!(tags.mesh_value(tag).unwrap(), or_default(self.on_mesh.as_ref()).as_deref());
        if let Some(value) = self.values.values().next() {
            let same =
                self.values.iter().filter(|(_, other)| *other == value).map(|(&handle, _)| handle);
            assert_eq!(tags.with_value(tag, &typed(value)).unwrap(), same.collect());
        }
        let Some(components) = self.components else { return };
        assert_eq!(
            tags.gather(tag, &tagged).unwrap(),
            typed::<T>(&Vec::from_iter(self.values.values().flatten().copied()))
        );
        let blocks = EntityType::ALL.iter().flat_map(|&entity_type| mesh.blocks(entity_type));
        for rows in blocks.map(|block| block.handles()).filter(|_| self.has_slices()) {
            if self.default.is_some() || !(&tagged & &rows.into()).is_empty() {
                let row = |handle| {
                    or_default(self.values.get(&handle))
                        .unwrap_or_else(|| typed(&vec![0; components]))
                };
                assert_eq!(
                    tags.slice(tag, rows).unwrap(),
                    Vec::from_iter(rows.iter().flat_map(row))
                );
            }
        }
    }
}
