//! Making collections and links, and changing one slot at a time.

use zerocopy::IntoBytes;

use super::collection::{Collection, name_key};
use super::editor::{self, Editor};
use super::{Links, build, update};
use crate::error::{Error, ErrorKind, Result};
use crate::handle::{EntityType, Handle, Range, Reference, Run};
use crate::mesh::{Mesh, Transaction, types_of};
use crate::sequence::{ArrayId, Part};
use crate::storage::{check_name, reserved};
use crate::topology::MAX_WIDTH;

/// Edits to one collection of links. A call that is refused changes nothing.
///
/// Links are deleted like any other entity, by [`Transaction::delete`].
#[derive(Debug)]
pub struct LinksMut<'a> {
    tx: &'a mut Transaction,
    name: String,
    collection: Collection,
}

impl<'a> LinksMut<'a> {
    /// Makes an empty collection, whose links will have `slots` slots each.
    pub fn create(tx: &'a mut Transaction, name: &str, slots: usize) -> Result<Self> {
        check_name("link collection", name)?;
        if !(1..=MAX_WIDTH).contains(&slots) {
            let cause = format!("a link has from 1 to {MAX_WIDTH} slots, and cannot have {slots}");
            return Err(Error::invalid(cause));
        }
        let others = Collection::all(tx)?;
        if others.iter().any(|(other, _)| *other == name) {
            let cause = format!("there is already a link collection {name:?}");
            return Err(Error::new(ErrorKind::AlreadyExists, cause));
        }
        let mut taken = Vec::from_iter(others.iter().map(|(_, other)| other.number));
        taken.sort_unstable();
        let number = (0..).zip(taken).take_while(|(free, taken)| free == taken).count() as u64;
        let collection = Collection { number, slots };
        tx.apply(|mesh| mesh.catalog.put(&name_key(name), collection.as_bytes()))?;
        Ok(Self { tx, name: name.to_owned(), collection })
    }

    /// The collection with this name.
    pub fn open(tx: &'a mut Transaction, name: &str) -> Result<Self> {
        let (_, collection) = Collection::named(tx, name)?;
        Ok(Self { tx, name: name.to_owned(), collection })
    }

    /// The collection as it now is, to read.
    pub fn view(&self) -> Links<'_> {
        Links { mesh: self.tx, name: &self.name, collection: self.collection }
    }

    /// Deletes the collection with its links and its index.
    pub fn delete(self) -> Result<()> {
        let links = self.view().entities()?;
        self.tx.compose(|tx| {
            tx.apply(|mesh| self.collection.drop_index(mesh))?;
            tx.delete(&links)?;
            tx.apply(|mesh| mesh.catalog.delete(&name_key(&self.name)))
        })
    }

    /// Adds one link, from a [`Handle`], an `Option<Handle>` or a [`Reference`] for each slot.
    pub fn add<T: Copy + Into<Reference>>(&mut self, slots: &[T]) -> Result<Handle> {
        let (given, wanted) = (slots.len(), self.collection.slots);
        let link = if given == wanted { self.add_many(slots)?.first() } else { None };
        link.ok_or_else(|| {
            let name = &self.name;
            Error::invalid(format!("a link of {name:?} has {wanted} slots, and {given} were given"))
        })
    }

    /// Adds links from their slots, link after link. They take the handles of deleted links first,
    /// and are in the order of the returned range, as [`scatter`](crate::TagsMut::scatter) wants.
    pub fn add_many<T: Copy + Into<Reference>>(&mut self, slots: &[T]) -> Result<Range> {
        let collection = self.collection;
        if !slots.len().is_multiple_of(collection.slots) {
            let (given, each) = (slots.len(), collection.slots);
            return Err(Error::invalid(format!("{given} slots do not make whole links of {each}")));
        }
        let mut references = reserved::<Reference>(slots.len() as u64)?;
        references.extend(slots.iter().map(|&slot| slot.into()));
        let targets = || references.iter().filter_map(|slot| slot.get());
        targets().try_for_each(|target| self.tx.locate(target).map(drop))?;
        self.tx.apply(|mesh| {
            mesh.note_references(types_of(targets()))?;
            let (kind, slots) = ((EntityType::Link, collection.layout()), collection.slots);
            mesh.allocate_in_holes(kind, references.len() / slots, |mesh, links, at| {
                write_slots(mesh, collection, links, &references[at.start * slots..at.end * slots])
            })
        })
    }

    /// Declares a relation: points a slot of a link at an entity, in place of whatever it pointed at.
    pub fn set(&mut self, link: Handle, slot: usize, entity: Handle) -> Result<()> {
        self.replace(link, slot, Some(entity))
    }

    /// Destroys a relation: empties a slot of a link.
    pub fn clear(&mut self, link: Handle, slot: usize) -> Result<()> {
        self.replace(link, slot, None)
    }

    fn replace(&mut self, link: Handle, slot: usize, new: Option<Handle>) -> Result<()> {
        let (old, collection) = (self.view().get(link, slot)?, self.collection);
        new.map(|entity| self.tx.locate(entity)).transpose()?;
        if old == new {
            return Ok(());
        }
        self.tx.apply(|mesh| {
            mesh.note_references(types_of(new))?;
            for changed in [link].into_iter().chain(old) {
                mesh.journals.note(collection.watch(), changed.into());
            }
            let (block, rows) = mesh.sequences.rows(link.into())?;
            let column = block.column(&mesh.catalog, ArrayId::CONNECTIVITY, Part::References)?;
            mesh.catalog.write(
                column,
                rows.start * collection.slots + slot,
                &[Reference::from(new)],
            )
        })
    }

    /// Lends all slots to an [`Editor`], through which any number of threads set and clear
    /// them. `edit` also gets the mesh, to read anything but this collection.
    pub fn edit<R>(&mut self, edit: impl FnOnce(&Editor<'_>, &Mesh) -> R) -> Result<R> {
        self.tx.apply(|mesh| editor::run(mesh, self.collection, edit))
    }

    /// Brings the index from entities to links up to date, or builds it if there is none.
    ///
    /// It rewrites the lists of just those entities that a changed link points or pointed at.
    pub fn update_index(&mut self) -> Result<()> {
        if self.view().index_is_current()? {
            return Ok(());
        }
        self.tx.apply(|mesh| update::update(mesh, self.collection))
    }

    /// Builds the index anew, without the unused space that updates leave in it.
    pub fn rebuild_index(&mut self) -> Result<()> {
        self.tx.apply(|mesh| build::rebuild(mesh, self.collection))
    }

    /// Frees the index, and stops the record of changes that is kept for it.
    pub fn delete_index(&mut self) -> Result<()> {
        self.tx.apply(|mesh| self.collection.drop_index(mesh))
    }
}

fn write_slots(
    mesh: &mut Mesh,
    collection: Collection,
    links: Run,
    slots: &[Reference],
) -> Result<()> {
    mesh.journals.note(collection.watch(), links);
    let (block, rows) = mesh.sequences.rows(links)?;
    let mut filler = block.filler(&mut mesh.catalog, &collection.array(), rows)?;
    filler.write(&mut mesh.catalog, slots)?;
    filler.finish(&mut mesh.catalog)
}
