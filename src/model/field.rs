//! Reading and writing the values of one variable, at one step or without a history.

use std::fmt;
use std::marker::PhantomData;

use zerocopy::{FromBytes, IntoBytes};

use super::history::On;
use super::registry;
use super::variable::{Data, Resolved, Variable};
use crate::error::{Error, ErrorKind, Result};
use crate::handle::{EntityType, Handle, Range};
use crate::mesh::{Mesh, Rows, Tag, TagInfo, Transaction};
use crate::storage::{cast, zeroed};

/// Where the values of one [`On`] are.
#[derive(Clone, Copy, Debug)]
pub(super) struct Source {
    tag: u64,
    historical: bool,
}

impl Source {
    pub fn new(info: &TagInfo, variable: Resolved<'_>, historical: bool) -> Result<Self> {
        registry::check_tag(info, variable.layout)?;
        Ok(Self { tag: info.id, historical })
    }

    fn tag<S>(self) -> Tag<S> {
        Tag::from_id(self.tag)
    }
}

/// The values of a variable at one step, or its non-historical values.
///
/// Get one from [`ModelPart::historical`](super::ModelPart::historical),
/// [`Field::non_historical`] or [`ModelPart::either`](super::ModelPart::either). It holds no data
/// and serves later commits too: after an advance, a field of step 1 reads the new step 1. Open it
/// again once its variable has been given a history.
///
/// A historical value that was never written is zero. A missing non-historical one is an error.
#[derive(Clone)]
pub struct Field<T> {
    name: Box<str>,
    /// By [`On`].
    sources: [Option<Source>; 2],
    /// The `T`s that the tag holds on each entity, if that is fixed.
    width: Option<usize>,
    /// This field is every `step`th of those, from `first` on.
    first: usize,
    step: usize,
    data: PhantomData<fn() -> T>,
}

impl<T: Data> Field<T> {
    pub(super) fn new(variable: Resolved<'_>, sources: [Option<Source>; 2]) -> Self {
        let Resolved { name, layout, component } = variable;
        let per_value = (size_of::<T>() / size_of::<T::Stored>()).max(1);
        let width = layout.components().map(|components| components / per_value);
        let step = component.and(width).map_or(1, |width| (width / layout.points.max(1)).max(1));
        let first = component.unwrap_or(0);
        Self { name: name.into(), sources, width, first, step, data: PhantomData }
    }

    pub(super) fn plain_sources(
        mesh: &Mesh,
        variable: Resolved<'_>,
    ) -> Result<[Option<Source>; 2]> {
        let tags = registry::plain_tags(mesh, variable.name)?;
        let [nodes, cells] = tags.map(|info| Source::new(info, variable, false));
        Ok([Some(nodes?), Some(cells?)])
    }

    /// The non-historical values of a declared variable, which belong to no part.
    pub fn non_historical(mesh: &Mesh, variable: Variable<'_, T>) -> Result<Self> {
        let variable = registry::resolve(mesh, variable)?;
        Ok(Self::new(variable, Self::plain_sources(mesh, variable)?))
    }

    /// As [`non_historical`](Self::non_historical), but declares the variable if it is new.
    pub fn add_non_historical(tx: &mut Transaction, variable: Variable<'_, T>) -> Result<Self> {
        let whole = registry::find(tx, variable)?.unwrap_or(variable.declared());
        registry::declare(tx, whole.name, whole.layout)?;
        Self::non_historical(tx, variable)
    }

    fn source(&self, location: On) -> Result<Source> {
        self.sources[location as usize].ok_or_else(|| {
            let cause = format!("variable {:?} is not historical on {location}", self.name);
            Error::new(ErrorKind::NotFound, cause).with_remedy("add it with `add_historical`")
        })
    }

    fn misuse(&self, rule: &str) -> Error {
        Error::new(ErrorKind::TypeMismatch, format!("variable {:?} {rule}", self.name))
    }

    fn width(&self) -> Result<usize> {
        self.width.ok_or_else(|| self.misuse("varies in length").with_remedy("go through `tag`"))
    }

    /// How many values of `T` each entity has: its integration points, for a key of fixed shape.
    /// `None` if that varies.
    pub fn values_per_entity(&self) -> Option<usize> {
        Some(self.width? / self.step)
    }

    /// The tag that holds the whole variable, for any call of [`Tags`](crate::Tags).
    pub fn tag(&self, location: On) -> Result<Tag<T::Stored>> {
        self.source(location).map(Source::tag)
    }

    /// Whether an entity has been given a value.
    pub fn has(&self, mesh: &Mesh, entity: Handle) -> Result<bool> {
        mesh.tags().has(self.tag(On::of(entity.entity_type()))?, entity)
    }

    /// The value on one entity. With several integration points, use [`gather`](Self::gather).
    pub fn get(&self, mesh: &Mesh, entity: Handle) -> Result<T> {
        if self.values_per_entity() != Some(1) {
            return Err(self
                .misuse("has several values on each entity")
                .with_remedy("use `gather`"));
        }
        let source = self.source(On::of(entity.entity_type()))?;
        match mesh.tags().get(source.tag::<u8>(), entity)?.map(cast::<T>).transpose()? {
            Some(values) => {
                values.get(self.first).copied().ok_or_else(|| self.misuse("is cut short"))
            }
            None if source.historical => Ok(T::new_zeroed()),
            None => {
                let cause = format!("variable {:?} has no value on {entity}", self.name);
                Err(Error::new(ErrorKind::NotFound, cause).about(entity))
            }
        }
    }

    /// Gives one entity its value.
    pub fn set(&self, tx: &mut Transaction, entity: Handle, value: T) -> Result<()> {
        self.scatter(tx, &entity.into(), &[value])
    }

    /// The entities of each location that has any, in handle order.
    fn split(&self, mesh: &Mesh, entities: &Range) -> Result<Vec<(Source, Range)>> {
        mesh.expect_all(entities)?;
        let nodes = entities.of_type(EntityType::Vertex);
        let cells = entities - &nodes;
        let halves = On::ALL.into_iter().zip([nodes, cells]);
        let used = halves.filter(|(_, entities)| !entities.is_empty());
        used.map(|(location, entities)| Ok((self.source(location)?, entities))).collect()
    }

    /// All that the tag holds on live entities, the other components included.
    fn whole(&self, mesh: &Mesh, source: Source, entities: &Range, strict: bool) -> Result<Vec<T>> {
        let mut values = zeroed::<T>((entities.len() as usize).saturating_mul(self.width()?))?;
        mesh.gather_bytes(mesh.tag_info(source.tag)?, entities, values.as_mut_bytes(), strict)?;
        Ok(values)
    }

    /// A copy of the values of any entities, in handle order.
    pub fn gather(&self, mesh: &Mesh, entities: &Range) -> Result<Vec<T>> {
        let mut values = Vec::new();
        for (source, entities) in self.split(mesh, entities)? {
            let whole = self.whole(mesh, source, &entities, !source.historical)?;
            if values.is_empty() && self.step == 1 {
                values = whole;
            } else {
                values.extend(whole.into_iter().skip(self.first).step_by(self.step));
            }
        }
        Ok(values)
    }

    /// Gives any entities their values, in handle order. Writing a component where there is no value
    /// makes the other components zero.
    pub fn scatter(&self, tx: &mut Transaction, entities: &Range, mut values: &[T]) -> Result<()> {
        let (halves, each) = (self.split(tx, entities)?, self.width()? / self.step);
        if values.len() as u64 != entities.len().saturating_mul(each as u64) {
            return Err(Error::invalid(format!(
                "variable {:?} has {each} values on each of {} entities, and {} were given",
                self.name,
                entities.len(),
                values.len()
            )));
        }
        if let Some((source, _)) = halves.first() {
            let schema = &tx.tag_info(source.tag)?.schema;
            if self.step == 1 {
                schema.check_values(values.as_bytes(), entities.len() as usize)?;
            }
        }
        tx.compose(|tx| {
            halves.iter().try_for_each(|(source, entities)| {
                let own = values.split_off(..entities.len() as usize * each).unwrap_or_default();
                if self.step == 1 {
                    return tx.tags_mut().scatter(source.tag::<u8>(), entities, own.as_bytes());
                }
                let mut whole = self.whole(tx, *source, entities, false)?;
                let picked = whole.iter_mut().skip(self.first).step_by(self.step);
                picked.zip(own).for_each(|(to, from)| *to = *from);
                tx.tags_mut().scatter(source.tag::<u8>(), entities, whole.as_bytes())
            })
        })
    }

    /// Takes away the values of entities, with all their components.
    pub fn remove(&self, tx: &mut Transaction, entities: &Range) -> Result<()> {
        let halves = self.split(tx, entities)?;
        let mut tags = tx.tags_mut();
        halves.iter().try_for_each(|(source, entities)| tags.remove(source.tag::<u8>(), entities))
    }

    /// The source of a slice, and the number of its rows.
    fn sliced(&self, mesh: &Mesh, rows: Rows) -> Result<(Source, usize)> {
        if self.step > 1 {
            return Err(self.misuse("has no slice of one component").with_remedy("use `gather`"));
        }
        let source = match mesh.resolve(rows)? {
            Some(run) => (self.source(On::of(run.entity_type()))?, run.len() as usize),
            None => (self.source(On::Nodes).or_else(|_| self.source(On::Cells))?, 0),
        };
        Ok(source)
    }

    /// The values of a block's entities with no copy, whichever parts they are in. See
    /// [`Tags::slice`](crate::Tags::slice).
    pub fn slice<'m>(&self, mesh: &'m Mesh, rows: impl Into<Rows>) -> Result<&'m [T]> {
        let rows = rows.into();
        let (source, count) = self.sliced(mesh, rows)?;
        match mesh.tags().slice(source.tag::<u8>(), rows) {
            Ok([]) => Ok(&[]),
            Err(error) if source.historical && error.handle().is_some() => {
                cast(mesh.catalog.repeated(T::new_zeroed().as_bytes(), count * self.width()?)?)
            }
            bytes => cast(bytes?),
        }
    }

    /// Replaces all that [`slice`](Self::slice) gives.
    pub fn write(&self, tx: &mut Transaction, rows: impl Into<Rows>, values: &[T]) -> Result<()> {
        let rows = rows.into();
        let (source, _) = self.sliced(tx, rows)?;
        tx.tags_mut().write(source.tag::<u8>(), rows, values.as_bytes())
    }

    /// Changes that slice in place. `update` also gets the mesh, to read older steps and the like.
    pub fn update<R>(
        &self,
        tx: &mut Transaction,
        rows: impl Into<Rows>,
        update: impl FnOnce(&mut [T], &Mesh) -> R,
    ) -> Result<R> {
        let rows = rows.into();
        let (source, _) = self.sliced(tx, rows)?;
        tx.tags_mut().update(source.tag::<T::Stored>(), rows, |stored, mesh| {
            let values = <[T]>::mut_from_bytes(stored.as_mut_bytes());
            Ok(update(values.map_err(|_| self.misuse("is cut short"))?, mesh))
        })?
    }
}

impl<T> fmt::Debug for Field<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Field").field(&self.name).finish()
    }
}
