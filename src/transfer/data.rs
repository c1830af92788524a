//! Copying what entities carry: ids, tag values, the contents of sets and the slots of links.

use super::Transfer;
use super::entities::collection_like;
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Range};
use crate::links::Links;
use crate::mesh::{SetKind, TagInfo, TagSpec, Transaction, ValueType};
use crate::storage::reserved;
use crate::threads;

/// Takes values from the order of some entities to that of their copies.
#[derive(Default)]
struct Shuffle {
    sources: Range,
    targets: Range,
    /// For each of `targets`, the position of its source in `sources`.
    order: Vec<usize>,
}

impl Shuffle {
    fn apply<T: Copy>(&self, values: &[T], each: usize) -> Result<Vec<T>> {
        let mut shuffled = reserved(values.len() as u64)?;
        self.order.iter().for_each(|at| shuffled.extend_from_slice(&values[at * each..][..each]));
        Ok(shuffled)
    }
}

/// The last shuffle of each type, since most tags are on the same entities.
type Shuffles = [Shuffle; EntityType::ALL.len()];

impl Transfer<'_> {
    /// Gives the copies of `carriers`, which must all be mapped, what those carry. Also copies the
    /// definition and the mesh's own value of every tag, hidden ones too, and every link collection.
    ///
    /// What the target has is overwritten, but a set that has members gains the new ones.
    pub fn data(&self, tx: &mut Transaction, carriers: &Range) -> Result<()> {
        tx.compose(|tx| {
            self.tags(tx, carriers, |_| true)?;
            self.relations(tx, carriers)
        })
    }

    /// The part of [`data`](Self::data) that is in the `wanted` tags.
    pub fn tags(
        &self,
        tx: &mut Transaction,
        carriers: &Range,
        wanted: impl Fn(&TagInfo) -> bool,
    ) -> Result<()> {
        let (all, mut shuffles) = (self.source.all_tags()?, Shuffles::default());
        let mut wanted = all.iter().filter(|info| wanted(info));
        tx.compose(|tx| wanted.try_for_each(|info| self.tag(tx, info, carriers, &mut shuffles)))
    }

    /// The rest of it: ids, the contents of sets and the slots of links.
    pub fn relations(&self, tx: &mut Transaction, carriers: &Range) -> Result<()> {
        let mut shuffles = Shuffles::default();
        tx.compose(|tx| {
            for &shape in EntityType::ALL {
                let sources = &self.source.ids().identified(shape)? & carriers;
                if !sources.is_empty() {
                    let ids = self.source.ids().gather(&sources)?;
                    let shuffle = self.shuffle(sources, &mut shuffles[shape.ordinal()])?;
                    tx.ids_mut().scatter(&shuffle.targets, &shuffle.apply(&ids, 1)?)?;
                }
            }
            carriers.of_type(EntityType::Set).iter().try_for_each(|set| self.set(tx, set))?;
            self.slots(tx, carriers)
        })
    }

    pub fn copy_of(&self, entity: Handle) -> Result<Handle> {
        let unmapped = || Error::invalid(format!("{entity} has no copy to take its data"));
        self.map.get(entity).ok_or_else(unmapped)
    }

    fn shuffle<'s>(&self, sources: Range, last: &'s mut Shuffle) -> Result<&'s Shuffle> {
        if last.sources != sources {
            let mut pairs = reserved(sources.len())?;
            for (at, source) in sources.iter().enumerate() {
                pairs.push((self.copy_of(source)?, at));
            }
            threads::sort(&mut pairs);
            let targets = pairs.iter().map(|&(target, _)| target).collect();
            *last = Shuffle { sources, targets, order: pairs.into_iter().map(|at| at.1).collect() };
        }
        Ok(last)
    }

    /// Values of a tag with any references in them mapped.
    fn followed(&self, info: &TagInfo, mut values: Vec<u8>) -> Vec<u8> {
        if info.value_type() == ValueType::Reference {
            for bytes in values.as_chunks_mut::<8>().0 {
                *bytes = zerocopy::transmute!(self.map.follow(zerocopy::transmute!(*bytes)));
            }
        }
        values
    }

    fn tag(
        &self,
        tx: &mut Transaction,
        info: &TagInfo,
        carriers: &Range,
        shuffles: &mut Shuffles,
    ) -> Result<()> {
        let (source, mut tags) = (self.source, tx.tags_mut());
        let tag =
            tags.open_or_create(info.name(), TagSpec::<u8>::from_schema(info.schema.clone()))?;
        if let Some(value) = source.own_mesh_value(info)? {
            tags.set_mesh_value(tag, &self.followed(info, value.to_vec()))?;
        }
        let tagged = &source.tags().tagged(info.raw())? & carriers;
        let Some(stride) = info.stride() else {
            return tagged.iter().try_for_each(|entity| {
                let value = source.own_value(info, entity)?.unwrap_or_default();
                tags.set(tag, self.copy_of(entity)?, &self.followed(info, value.to_vec()))
            });
        };
        for runs in tagged.runs().chunk_by(|a, b| a.entity_type() == b.entity_type()) {
            let last = &mut shuffles[runs[0].entity_type().ordinal()];
            let shuffle = self.shuffle(runs.iter().copied().collect(), last)?;
            let values =
                shuffle.apply(&source.tags().gather(info.raw(), &shuffle.sources)?, stride)?;
            tags.scatter(tag, &shuffle.targets, &self.followed(info, values))?;
        }
        Ok(())
    }

    fn set(&self, tx: &mut Transaction, set: Handle) -> Result<()> {
        let (from, mut to, copy) = (self.source.sets(), tx.sets_mut(), self.copy_of(set)?);
        let mapped = |all: Vec<Handle>| all.into_iter().filter_map(|entity| self.map.get(entity));
        to.set_kind(copy, from.kind(set)?)?;
        if from.kind(set)? == SetKind::Unique {
            to.add(copy, &self.map.image(&from.members(set)?))?;
        } else {
            to.add_in_order(copy, &Vec::from_iter(mapped(from.members_in_order(set)?)))?;
        }
        to.set_tracking(copy, from.is_tracking(set)?)?;
        to.set_name(copy, from.name(set)?)?;
        mapped(from.children(set, 1)?).try_for_each(|child| to.add_child(copy, child))
    }

    fn slots(&self, tx: &mut Transaction, carriers: &Range) -> Result<()> {
        for from in Links::list(self.source)? {
            let mut to = collection_like(tx, from.name(), from.slot_count())?;
            for link in (&from.entities()? & carriers).iter() {
                for (slot, &old) in from.slots_of(link)?.iter().enumerate() {
                    if let Some(target) = self.map.follow(old).get() {
                        to.set(self.copy_of(link)?, slot, target)?;
                    }
                }
            }
        }
        Ok(())
    }
}
