//! The tags of an import, and their names. No array of a file ever overwrites another.

use foldhash::HashMap;

use super::{Builder, storable};
use crate::error::{Error, Result};
use crate::handle::{EntityType, Range};
use crate::mesh::{Storage, Value, ValueType};

/// Describes a tag.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TagSpec {
    pub(crate) name: String,
    pub(crate) kind: ValueType,
    /// Components for each entity, or `None` if their number varies.
    pub(crate) width: Option<usize>,
    pub(crate) storage: Storage,
    /// In native byte order.
    pub(crate) default: Option<Vec<u8>>,
}

impl TagSpec {
    /// A tag with no default.
    pub(crate) fn new(name: &str, kind: ValueType, width: Option<usize>, storage: Storage) -> Self {
        Self { name: name.to_owned(), kind, width, storage, default: None }
    }
}

/// A tag of the builder's. It stays valid from one frame to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TagId(pub(super) usize);

pub(super) struct Entry {
    /// With the type in which the reader gives values, and the name that the store gets.
    pub(super) spec: TagSpec,
    /// The tag that takes the values. That is another one if they differ only in number type.
    pub(super) home: TagId,
    /// Of a home, a type that holds all values so far.
    pub(super) widest: ValueType,
}

#[derive(Default)]
pub(super) struct Tags {
    pub(super) all: Vec<Entry>,
    /// By what the reader asked for, and the place among those that are described alike.
    asked: HashMap<(TagSpec, usize), TagId>,
    /// The homes of arrays, by their description with no regard to number type, and by whether
    /// they lie on vertices.
    homes: HashMap<(TagSpec, bool), Vec<TagId>>,
    /// The tags that bring another number type to a home.
    guests: HashMap<(TagId, ValueType), TagId>,
    /// The units of the homes that have any.
    pub(super) units: HashMap<TagId, String>,
    /// How many tags wanted each name.
    names: HashMap<String, usize>,
    /// How many of them earlier frames declared.
    pub(super) stored: usize,
}

impl Tags {
    pub(super) fn spec(&self, tag: TagId) -> &TagSpec {
        &self.all[tag.0].spec
    }

    /// The type in which a tag's values are stored.
    pub(super) fn stored_kind(&self, tag: TagId) -> ValueType {
        self.all[self.all[tag.0].home.0].widest
    }

    /// A tag that takes numbers of this type, and stores them in `home`.
    fn guest(&mut self, home: TagId, kind: ValueType) -> TagId {
        if self.spec(home).kind == kind {
            return home;
        }
        *self.guests.entry((home, kind)).or_insert_with(|| {
            let Entry { spec, widest, .. } = &mut self.all[home.0];
            *widest = common_kind(*widest, kind);
            let guest = Entry { spec: TagSpec { kind, ..spec.clone() }, home, widest: kind };
            self.all.push(guest);
            TagId(self.all.len() - 1)
        })
    }
}

/// A type of eight bytes that holds the numbers of two others.
fn common_kind(first: ValueType, second: ValueType) -> ValueType {
    let both = |test: fn(ValueType) -> bool| test(first) && test(second);
    if both(|kind| kind.is_integer() && kind != ValueType::U64) {
        ValueType::I64
    } else if both(|kind| {
        matches!(kind, ValueType::U8 | ValueType::U16 | ValueType::U32 | ValueType::U64)
    }) {
        ValueType::U64
    } else {
        ValueType::F64
    }
}

impl Builder {
    /// The tag of this description, which is added if it is new. If another tag has the name,
    /// this one gets a number after it, with a warning.
    ///
    /// Asking twice gives one tag, so a name that the file chose needs [`Self::array_tag`].
    pub(crate) fn tag(&mut self, spec: TagSpec) -> Result<TagId> {
        self.nth_tag(spec, 0)
    }

    /// The dense [tag](Self::tag) of this name, type and number of components.
    pub(crate) fn field<T: Value>(&mut self, name: &str, components: usize) -> Result<TagId> {
        self.tag(TagSpec::new(name, T::TYPE, Some(components), Storage::Dense))
    }

    /// Says what units a tag's values are in. The first to say so decides.
    pub(crate) fn set_units(&mut self, tag: TagId, units: Option<&str>) {
        let Some(units) = units.map(str::trim).filter(|units| (1..1000).contains(&units.len()))
        else {
            return;
        };
        let known =
            self.tags.units.entry(self.tags.all[tag.0].home).or_insert_with(|| units.to_owned());
        if known != units {
            let message = format!(
                "{:?} is in {units} too, and is labelled as its first part",
                self.tags.spec(tag).name
            );
            self.warn(message);
        }
    }

    /// The tag for an array that `nth` others of the same name come before, in one list of a file.
    pub(crate) fn nth_tag(&mut self, spec: TagSpec, nth: usize) -> Result<TagId> {
        let key = (spec, nth);
        if let Some(&tag) = self.tags.asked.get(&key) {
            return Ok(tag);
        }
        let spec = &key.0;
        if spec.width == Some(0) {
            return Err(Error::malformed(format!("{:?} has no components", spec.name)));
        }
        let mut name = storable(&spec.name);
        while let Some(wanted) = self.tags.names.get_mut(&name) {
            *wanted += 1;
            name = format!("{name} ({wanted})");
        }
        if name != spec.name {
            self.warn(format!(
                "the name {:?} is taken or cannot be stored, so {name:?} is used",
                spec.name
            ));
        }
        let home = TagId(self.tags.all.len());
        self.tags.names.insert(name.clone(), 1);
        self.tags.all.push(Entry {
            spec: TagSpec { name, ..spec.clone() },
            home,
            widest: spec.kind,
        });
        self.tags.asked.insert(key, home);
        Ok(home)
    }

    /// The tag for a part of a field whose reader keeps names apart itself. The field's type is
    /// widened to hold all parts.
    pub(crate) fn part_tag(
        &mut self,
        name: &str,
        kind: ValueType,
        components: usize,
    ) -> Result<TagId> {
        self.array_tag(TagSpec::new(name, kind, Some(components), Storage::Dense), &Range::new())
    }

    /// The tag for an array that gives values to these entities. Ask once in each frame.
    ///
    /// Arrays of one name on different entities are parts of one field, whose type is widened to
    /// hold them all. One that would overwrite another gets a tag of its own, with a warning.
    pub(crate) fn array_tag(&mut self, spec: TagSpec, entities: &Range) -> Result<TagId> {
        let on_vertices = entities.first().is_some_and(|it| it.entity_type() == EntityType::Vertex);
        let any_number = if spec.kind.is_number() { ValueType::F64 } else { spec.kind };
        let key = (TagSpec { kind: any_number, ..spec.clone() }, on_vertices);
        let mut nth = 0;
        loop {
            let home = match self.tags.homes.get(&key).and_then(|homes| homes.get(nth)) {
                Some(&home) => home,
                None => {
                    let home = self.nth_tag(spec.clone(), nth)?;
                    self.tags.homes.entry(key.clone()).or_default().push(home);
                    home
                }
            };
            let covered = self.frame.covered.entry(home).or_default();
            if (&*covered & entities).is_empty() {
                *covered = &*covered | entities;
                return Ok(self.tags.guest(home, spec.kind));
            }
            nth += 1;
        }
    }
}

/// Counts the names in one list of a file, for [`Builder::nth_tag`].
#[derive(Default)]
pub(crate) struct Namesakes(HashMap<String, usize>);

impl Namesakes {
    /// How often this name came before.
    pub(crate) fn before(&mut self, name: &str) -> usize {
        let count = self.0.entry(name.to_owned()).or_default();
        std::mem::replace(count, *count + 1)
    }
}
