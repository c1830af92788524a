//! Making entities from parcels: first all the entities, and then what they carry.

use std::collections::BTreeMap;

use zerocopy::IntoBytes;

use super::{Replicas, Words, malformed};
use crate::error::{Error, Result};
use crate::handle::EntityType::{self, Link, Polyhedron, Vertex};
use crate::handle::{Handle, Range, Reference, Run};
use crate::mesh::{Mesh, SetKind, Tag, TagInfo, TagSpec, Transaction, ValueType};
use crate::partition::distributed::Distributed;
use crate::partition::labels::{self, is_divided};
use crate::transfer::{Transfer, collection_like};

/// What the entities of one block have in common.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Kind<'a> {
    shape: EntityType,
    is_side: bool,
    /// The words of each entity: coordinates, or global ids.
    width: usize,
    collection: &'a str,
}

#[derive(Clone, Copy)]
struct Item<'a> {
    id: u64,
    owner: u32,
    kind: u32,
    body: &'a [u64],
}

/// One tag's values in one parcel.
struct Values<'a> {
    items: Vec<std::ops::Range<usize>>,
    lengths: &'a [usize],
    bytes: &'a [u8],
}

/// The contents of some parcels, whose entities are numbered through in one list.
#[derive(Default)]
pub(crate) struct Cargo<'a> {
    kinds: Vec<Kind<'a>>,
    items: Vec<Item<'a>>,
    ids: Vec<(usize, i64)>,
    /// By the tag's definition.
    tags: BTreeMap<&'a [u8], Vec<Values<'a>>>,
    members: Vec<(u64, std::ops::Range<usize>)>,
    positions: Vec<[u64; 3]>,
}

/// A mesh that is being made from parcels. It has its sets and properties from the start.
pub(crate) struct Landing {
    replicas: Replicas,
    /// Runs of global ids, each with its first handle, in order.
    made: Vec<(u64, Run)>,
    members: BTreeMap<Handle, Range>,
    /// A set, a position in it, and the member there, all by global id.
    positions: Vec<[u64; 3]>,
}

impl<'a> Cargo<'a> {
    fn add(&mut self, words: &mut Words<'a>, replicas: &Replicas) -> Result<()> {
        if words.word()? != replicas.checksum {
            let error = Error::invalid("the parts have other sets or properties than each other");
            return Err(error.with_remedy("make them on every part, in the same order"));
        }
        let first = self.items.len();
        for _ in 0..words.word()? {
            let (is_side, width, collection) = (words.word()? != 0, words.word()?, words.text()?);
            let (ids, owners, body) = (words.take::<u64>()?, words.take()?, words.take()?);
            let shape = ids.first().and_then(|&id| Handle::from_bits(id)).ok_or_else(malformed)?;
            let (shape, kind) = (shape.entity_type(), self.kinds.len() as u32);
            let width = if shape == Vertex { 3 } else { width as usize };
            self.kinds.push(Kind { shape, is_side, width, collection });
            let rows = ids.iter().zip(owners).zip(body.chunks_exact(width.max(1)));
            self.items.extend(rows.map(|((&id, &owner), body)| Item { id, owner, kind, body }));
        }
        let items = |&[row, count]: &[usize; 2]| first + row..first + row + count;
        let identified = words.take()?.iter().flat_map(items);
        self.ids.extend(identified.zip(words.take::<i64>()?.iter().copied()));
        for _ in 0..words.word()? {
            let (definition, items) = (words.take()?, words.take()?.iter().map(items).collect());
            let values = Values { items, lengths: words.take()?, bytes: words.take()? };
            self.tags.entry(definition).or_default().push(values);
        }
        let member = |&[set, row, count]: &[usize; 3]| (set as u64, items(&[row, count]));
        self.members.extend(words.take()?.iter().map(member));
        self.positions.extend_from_slice(words.take()?);
        Ok(())
    }
}

impl Landing {
    pub fn new(mesh: &Mesh) -> Result<Self> {
        let (made, members, positions) = Default::default();
        Ok(Self { replicas: Replicas::of(mesh)?, made, members, positions })
    }

    /// Starts in an empty mesh, with all that `source` has in common with the other parts.
    pub fn after(source: &Mesh, tx: &mut Transaction) -> Result<Self> {
        let (mut transfer, replicated) = (Transfer::new(source), labels::replicated(source)?);
        transfer.entities(tx, replicated.iter())?;
        transfer.data(tx, &replicated)?;
        labels::remove(tx)?;
        let distributed = Distributed::list(source)?;
        tx.copy_some_arrays_and_attributes(source, |name| !distributed.contains(&name))?;
        Self::new(tx)
    }

    /// Reads parcels. Each piece of `words` holds any number of them.
    pub fn open<'a>(&self, words: impl IntoIterator<Item = &'a [u64]>) -> Result<Cargo<'a>> {
        let mut cargo = Cargo::default();
        for mut words in words.into_iter().map(Words) {
            while !words.0.is_empty() {
                cargo.add(&mut words, &self.replicas)?;
            }
        }
        Ok(cargo)
    }

    fn find(&self, id: u64) -> Option<Handle> {
        let named = Handle::from_bits(id)?;
        if !is_divided(named.entity_type()) {
            return self.replicas.handles.get(named.index() as usize).copied();
        }
        let (first, run) = self.made[..self.made.partition_point(|run| run.0 <= id)].last()?;
        run.get(id - first)
    }

    fn expect(&self, id: u64) -> Result<Handle> {
        self.find(id).ok_or_else(|| Error::damaged(format!("no part owns global id {id:#x}")))
    }

    /// Makes the entities of a cargo, whose global ids must be above those of any cargo before it.
    ///
    /// For the `part` of that number, they are in its order and get their labels. Otherwise they are
    /// in the order of their global ids.
    pub fn create(&mut self, tx: &mut Transaction, cargo: &Cargo, part: Option<u32>) -> Result<()> {
        let (kind, mut items) =
            (|item: &Item| cargo.kinds[item.kind as usize], cargo.items.clone());
        items.sort_unstable_by_key(|item| item.id);
        if let Some(pair) = items.windows(2).find(|pair| pair[0].id == pair[1].id) {
            return Err(Error::damaged(format!("two parts own global id {:#x}", pair[0].id)));
        }
        if let Some(part) = part {
            items.sort_by_key(|item| (kind(item), item.owner != part, item.owner));
        }
        for block in items.chunk_by(|a, b| kind(a) == kind(b)) {
            let (made, known) = (self.add(tx, kind(&block[0]), block)?, self.made.len());
            for (entity, &Item { id, .. }) in made.iter().zip(block) {
                match self.made[known..].last_mut() {
                    Some((first, run))
                        if *first + run.len() == id && run.indices().end == entity.index() =>
                    {
                        *run = Run::new(run.first(), run.len() + 1)
                    }
                    _ => self.made.push((id, entity.into())),
                }
            }
            if part.is_some() {
                self.made.sort_by_key(|run| run.0);
                labels::set_ids(tx, &made, &Vec::from_iter(block.iter().map(|item| item.id)))?;
                labels::set_owners(tx, &made, &Vec::from_iter(block.iter().map(|it| it.owner)))?;
            }
        }
        Ok(())
    }

    fn add(&self, tx: &mut Transaction, kind: Kind, items: &[Item]) -> Result<Range> {
        let Kind { shape, is_side, width, collection } = kind;
        if shape == Link {
            // Slots can point at anything, later links too, so they are filled with the data.
            let slots = vec![Reference::NONE; items.len() * width];
            return collection_like(tx, collection, width)?.add_many(&slots);
        }
        if shape == Vertex {
            let along = |axis| Vec::from_iter(items.iter().map(|it| f64::from_bits(it.body[axis])));
            let [x, y, z] = [0, 1, 2].map(along);
            return tx.add_vertices([&x, &y, &z]).map(Range::from);
        }
        let stored = if shape == Polyhedron { Handle::to_bits } else { Handle::index };
        let listed = items.iter().flat_map(|item| item.body).map(|&id| self.expect(id).map(stored));
        let nodes = listed.collect::<Result<Vec<u64>>>()?;
        let add = if is_side { Transaction::add_sides } else { Transaction::add_elements };
        add(tx, shape, width, &nodes).map(Range::from)
    }

    /// Gives a cargo's entities their ids, values and slots, once all entities have been made. A
    /// reference to anything that is not here becomes empty.
    pub fn fill(&mut self, tx: &mut Transaction, cargo: &Cargo) -> Result<()> {
        let handles = cargo.items.iter().map(|item| self.expect(item.id));
        let handles = handles.collect::<Result<Vec<_>>>()?;
        let mut ids = Vec::from_iter(cargo.ids.iter().map(|&(at, id)| (handles[at], id)));
        ids.sort_unstable();
        let (identified, ids): (Vec<_>, Vec<_>) = ids.into_iter().unzip();
        tx.ids_mut().scatter(&identified.into_iter().collect(), &ids)?;

        for (definition, parcels) in &cargo.tags {
            let info = TagInfo::from_bytes(definition)?;
            let (tag, mut values) = (define(tx, &info)?, Vec::new());
            for Values { items, lengths, bytes } in parcels {
                let (mut lengths, mut bytes) = (lengths.iter().copied(), *bytes);
                for at in items.iter().cloned().flatten() {
                    let length = info.stride().or_else(|| lengths.next()).ok_or_else(malformed)?;
                    values.push((handles[at], bytes.split_off(..length).ok_or_else(malformed)?));
                }
            }
            values.sort_by_key(|value| value.0);
            let together = if info.stride().is_some() { usize::MAX } else { 1 };
            for values in values.chunks(together) {
                let bytes = Vec::from_iter(values.iter().map(|value| value.1)).concat();
                let entities = values.iter().map(|value| value.0).collect();
                tx.tags_mut().scatter(tag, &entities, &self.followed(&info, bytes))?;
            }
        }

        let items = Vec::from_iter(cargo.items.iter().zip(&handles));
        for block in items.chunk_by(|a, b| a.0.kind == b.0.kind) {
            let Kind { shape, width, collection, .. } = cargo.kinds[block[0].0.kind as usize];
            if shape != Link {
                continue;
            }
            let mut links = collection_like(tx, collection, width)?;
            for (item, link) in block {
                for (slot, &id) in item.body.iter().enumerate() {
                    self.find(id).map_or(Ok(()), |target| links.set(**link, slot, target))?;
                }
            }
        }

        let mut members = BTreeMap::<u64, Vec<Handle>>::new();
        for (set, items) in &cargo.members {
            members.entry(*set).or_default().extend(&handles[items.clone()]);
        }
        for (set, new) in members {
            let all = self.members.entry(self.expect(set)?).or_default();
            *all = &*all | &new.into_iter().collect();
        }
        self.positions.extend(&cargo.positions);
        Ok(())
    }

    /// Values of a tag, with any global ids in them turned into handles.
    fn followed(&self, info: &TagInfo, mut values: Vec<u8>) -> Vec<u8> {
        if info.value_type() == ValueType::Reference {
            for bytes in values.as_chunks_mut::<8>().0 {
                let target = self.find(u64::from_ne_bytes(*bytes));
                *bytes = target.map_or(0, Handle::to_bits).to_ne_bytes();
            }
        }
        values
    }

    /// Fills the sets, and takes what [`pack_common`](super::Packer::pack_common) gave. A part also
    /// keeps the positions of the members of its ordered sets.
    pub fn finish(mut self, tx: &mut Transaction, common: &[u64], is_part: bool) -> Result<()> {
        let mut words = Words(common);
        self.positions.extend_from_slice(words.take()?);
        while !words.0.is_empty() {
            let info = TagInfo::from_bytes(words.take()?)?;
            let (tag, holder) = (define(tx, &info)?, self.find(words.word()?));
            let value = self.followed(&info, words.take::<u64>()?.as_bytes().into());
            match holder {
                Some(holder) => tx.tags_mut().set(tag, holder, &value)?,
                None => tx.tags_mut().set_mesh_value(tag, &value)?,
            }
        }
        self.members.iter().try_for_each(|(&set, members)| tx.sets_mut().add(set, members))?;
        self.positions.sort_unstable();
        for entries in self.positions.chunk_by(|a, b| a[0] == b[0]) {
            let set = self.expect(entries[0][0])?;
            if tx.sets().kind(set)? == SetKind::Unique {
                return Err(Error::invalid(format!("{set} is ordered on some parts only")));
            }
            let members = entries.iter().map(|entry| self.expect(entry[2]));
            tx.sets_mut().clear(set)?;
            tx.sets_mut().add_in_order(set, &members.collect::<Result<Vec<_>>>()?)?;
            if is_part {
                labels::set_positions(tx, set, &Vec::from_iter(entries.iter().map(|it| it[1])))?;
            }
        }
        Ok(())
    }
}

fn define(tx: &mut Transaction, info: &TagInfo) -> Result<Tag<u8>> {
    tx.tags_mut().open_or_create(info.name(), TagSpec::from_schema(info.schema.clone()))
}
