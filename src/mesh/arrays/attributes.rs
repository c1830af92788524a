//! Attributes: small named values on the store, a field, an array or a set.
//!
//! Each has a key of its own, so setting one costs the same however many there are. Those of sets
//! are the values of hidden tags instead, which follow a set wherever its handle goes.

use super::Attribute;
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle};
use crate::mesh::{Mesh, TagSpec, Transaction};
use crate::storage::check_name;

const TABLE: u8 = b'M';
/// Leaves room, within the limit on a tag's name, for [`Attributes::TAG_PREFIX`].
const MAX_NAME: usize = 200;

/// What has attributes. They last as long as it does, through any change of its values or name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Holder<'a> {
    /// The store as a whole.
    Store,
    /// The field, or other tag, of this name.
    Field(&'a str),
    /// The array of this name.
    Array(&'a str),
    /// A set, such as a group.
    Set(Handle),
    /// The rank of a [job](crate::partition::Job) that writes this part, for values such as its
    /// random state. All other attributes are the same on every part.
    Rank,
}

/// Where the attributes of a holder are.
#[derive(Clone, Debug)]
enum Place {
    /// At this prefix, followed by their names.
    Keys(Vec<u8>),
    Set(Handle),
}

/// The attributes of one [`Holder`].
///
/// ```
/// use meshstore::{Attribute, Holder, TagSpec};
/// # let folder = tempfile::tempdir().unwrap();
/// # let store = meshstore::Store::create(folder.path().join("attributes.mstore"))?;
/// let mut tx = store.transaction()?;
/// tx.tags_mut().create("T", TagSpec::<f64>::dense(1))?;
/// tx.attributes_mut(Holder::Field("T"))?.set("units", "K")?;
/// tx.attributes_mut(Holder::Store)?.set("seed", u128::MAX)?;
///
/// assert_eq!(tx.attributes(Holder::Field("T"))?.get("units")?.as_text(), Some("K"));
/// assert_eq!(tx.attributes(Holder::Store)?.get("seed")?, Attribute::Unsigned(u128::MAX));
/// # Ok::<(), meshstore::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Attributes<'a>(&'a Mesh, Place);

/// Edits to the attributes of one [`Holder`]. A call that is refused changes nothing.
#[derive(Debug)]
pub struct AttributesMut<'a>(&'a mut Transaction, Place);

impl Mesh {
    /// Reads the attributes of a holder, which must exist.
    pub fn attributes(&self, holder: Holder<'_>) -> Result<Attributes<'_>> {
        let place = match holder {
            Holder::Store => Place::Keys(vec![TABLE, 0]),
            Holder::Rank => Place::Keys(vec![TABLE, 3]),
            Holder::Field(name) => {
                Place::Keys([&[TABLE, 1], &self.tags().info(name)?.id.to_be_bytes()[..]].concat())
            }
            Holder::Array(name) => {
                self.arrays().info(name)?;
                Place::Keys([&[TABLE, 2], name.as_bytes(), &[0]].concat())
            }
            Holder::Set(set) => self.sets().kind(set).map(|_| Place::Set(set))?,
        };
        Ok(Attributes(self, place))
    }

    /// Drops the attributes of a field or an array that is about to be deleted.
    pub(in crate::mesh) fn forget_attributes(&mut self, holder: Holder<'_>) -> Result<()> {
        match self.attributes(holder)?.1 {
            Place::Keys(prefix) => self.catalog.delete_prefix(&prefix),
            Place::Set(_) => Ok(()),
        }
    }

    /// Every attribute with its name, after words for its holder such as `field T`. The store has none.
    pub(crate) fn all_attributes(&self) -> Result<Vec<(String, String, Attribute)>> {
        let mut all = Vec::new();
        let mut add = |words: String, attributes: Attributes<'_>| {
            all.extend(attributes.list()?.into_iter().map(|it| (words.clone(), it.0, it.1)));
            Result::Ok(())
        };
        add(String::new(), self.attributes(Holder::Store)?)?;
        for (name, _) in self.arrays().list()? {
            add(format!("array {name}"), self.attributes(Holder::Array(name))?)?;
        }
        let tags = self.all_tags()?;
        for info in tags.iter().filter(|info| !info.schema.hidden) {
            add(format!("field {}", info.name()), self.attributes(Holder::Field(info.name()))?)?;
        }
        for info in tags.iter().filter(|info| info.schema.hidden) {
            let Some(name) = info.name().strip_prefix(Attributes::TAG_PREFIX) else { continue };
            for set in self.tags().tagged(info.raw())?.of_type(EntityType::Set).iter() {
                let words =
                    self.sets().name(set)?.map_or(set.to_string(), |it| format!("group {it}"));
                all.push((words, name.into(), Attributes(self, Place::Set(set)).get(name)?));
            }
        }
        Ok(all)
    }
}

impl Transaction {
    /// Changes the attributes of a holder, which must exist.
    pub fn attributes_mut(&mut self, holder: Holder<'_>) -> Result<AttributesMut<'_>> {
        let place = self.attributes(holder)?.1;
        Ok(AttributesMut(self, place))
    }
}

fn blame(name: &str) -> impl Fn(Error) -> Error {
    move |error| error.within(format_args!("attribute {name:?}"))
}

fn tag_name(name: &str) -> String {
    format!("{}{name}", Attributes::TAG_PREFIX)
}

impl<'a> Attributes<'a> {
    /// Starts the name of each hidden tag that holds an attribute of sets.
    pub(crate) const TAG_PREFIX: &'static str = "attribute.";

    fn stored(&self, name: &str) -> Result<Option<&'a [u8]>> {
        match &self.1 {
            Place::Keys(prefix) => self.0.catalog.get(&[prefix, name.as_bytes()].concat()),
            Place::Set(set) => match self.0.find_tag(&tag_name(name), true)? {
                Some(info) => self.0.own_value(info, *set),
                None => Ok(None),
            },
        }
    }

    /// Their names, in order.
    pub fn names(&self) -> Result<Vec<String>> {
        let mut names = Vec::new();
        match &self.1 {
            Place::Keys(prefix) => {
                for key in self.0.catalog.keys(prefix)? {
                    let name = str::from_utf8(&key[prefix.len()..]);
                    let malformed = |_| Error::damaged("the name of an attribute is malformed");
                    names.push(name.map_err(malformed)?.into());
                }
            }
            Place::Set(set) => {
                for info in self.0.all_tags()?.iter().filter(|info| info.schema.hidden) {
                    if let Some(name) = info.name().strip_prefix(Self::TAG_PREFIX) {
                        names.extend(self.0.own_value(info, *set)?.map(|_| name.into()));
                    }
                }
            }
        }
        Ok(names)
    }

    /// All of them, in the order of their names.
    pub fn list(&self) -> Result<Vec<(String, Attribute)>> {
        self.names()?.into_iter().map(|name| self.get(&name).map(|value| (name, value))).collect()
    }

    /// The value of this name, if there is one.
    pub fn find(&self, name: &str) -> Result<Option<Attribute>> {
        self.stored(name)?.map(Attribute::decode).transpose().map_err(blame(name))
    }

    /// The value of this name. The error for an unknown name lists the nearest ones.
    pub fn get(&self, name: &str) -> Result<Attribute> {
        match self.find(name)? {
            Some(value) => Ok(value),
            None => Err(Error::unknown("attribute", name, self.names()?)),
        }
    }
}

impl AttributesMut<'_> {
    fn read(&self) -> Attributes<'_> {
        Attributes(self.0, self.1.clone())
    }

    /// Gives a name a value of any type, which can take up to 1 MiB.
    pub fn set(&mut self, name: &str, value: impl Into<Attribute>) -> Result<()> {
        check_name("attribute", name)?;
        if name.len() > MAX_NAME {
            return Err(Error::limit(format!("an attribute's name can have {MAX_NAME} bytes")));
        }
        let bytes = value.into().encode().map_err(blame(name))?;
        if self.read().stored(name).is_ok_and(|old| old == Some(&bytes)) {
            return Ok(());
        }
        self.0.compose(|tx| match &self.1 {
            Place::Keys(prefix) => {
                tx.apply(|mesh| mesh.catalog.put(&[prefix, name.as_bytes()].concat(), &bytes[..]))
            }
            Place::Set(set) => {
                let spec = TagSpec::sparse(1).variable_length().bytes().hidden();
                let tag = tx.tags_mut().open_or_create(&tag_name(name), spec)?;
                tx.tags_mut().set(tag, *set, &bytes)
            }
        })
    }

    /// Deletes the attribute of this name.
    pub fn delete(&mut self, name: &str) -> Result<()> {
        if let Ok(None) = self.read().stored(name) {
            return Err(Error::unknown("attribute", name, self.read().names()?));
        }
        match &self.1 {
            Place::Keys(prefix) => {
                self.0.apply(|mesh| mesh.catalog.delete(&[prefix, name.as_bytes()].concat()))
            }
            Place::Set(set) => {
                let tag = self.0.find_tag(&tag_name(name), true)?.map(|info| info.raw());
                tag.map_or(Ok(()), |tag| self.0.tags_mut().remove(tag, &(*set).into()))
            }
        }
    }
}
