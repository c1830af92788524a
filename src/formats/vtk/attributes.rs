//! Fields, ids and groups as the arrays that VTK expects, with a value for every point or cell.

use zerocopy::IntoBytes;

use super::links::DrawnLinks;
use super::{Content, GROUP_PREFIX};
use crate::error::Result;
use crate::formats::output::Output;
use crate::formats::view::{Field, Group, Names, View, chunks};
use crate::handle::{EntityType, Range};
use crate::mesh::{TagInfo, ValueType};

/// Takes the bytes of an array, piece by piece.
pub(crate) type Put<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

/// Everything in a view that becomes arrays.
pub(crate) struct Sources<'a> {
    view: &'a View<'a>,
    fields: Vec<Field>,
    /// The name and the members of each array of 0 and 1.
    masks: Vec<(String, Range)>,
}

/// One array over some entities.
pub(crate) struct Attribute<'a> {
    pub(crate) name: String,
    pub(crate) kind: ValueType,
    pub(crate) components: usize,
    view: &'a View<'a>,
    entities: &'a Range,
    source: Origin<'a>,
    /// The entities that have no value, and show a filler.
    absent: Range,
}

/// What an array is made of.
pub(super) enum Origin<'a> {
    Field(&'a Field),
    Ids,
    Members(&'a Range),
}

impl<'a> Sources<'a> {
    pub(crate) fn new(view: &'a View) -> Result<Self> {
        let mask = |group: Group| (format!("{GROUP_PREFIX}{}", group.name), group.members);
        Ok(Self {
            view,
            fields: view.fields()?,
            masks: view.groups()?.into_iter().map(mask).collect(),
        })
    }

    pub(super) fn add_mask(&mut self, name: String, members: Range) {
        self.masks.push((name, members));
    }

    pub(super) fn add_links(&mut self, links: &DrawnLinks) {
        for (name, members) in links.collections.iter().filter(|(_, members)| !members.is_empty()) {
            self.add_mask(format!("links:{name}"), members.clone());
        }
    }

    /// The fields and groups that some of these entities have a part in, under distinct names.
    pub(crate) fn attributes(
        &'a self,
        entities: &'a Range,
        with_ids: bool,
        out: &mut Output,
    ) -> Result<Vec<Attribute<'a>>> {
        let (view, mut all) = (self.view, Vec::new());
        let mut add = |name: String, kind, components, source, absent| {
            all.push(Attribute { name, kind, components, view, entities, source, absent });
        };
        for field in &self.fields {
            let (name, kind) = (field.info.name(), field.info.value_type());
            let mut absent = &(entities - &field.vertices) - &field.cells;
            if absent.len() == entities.len() {
                continue;
            }
            if view.mesh.tags().default_of(field.info.raw())?.is_some() {
                absent = Range::new();
            } else if !absent.is_empty() {
                let filler = if kind.is_real() { "NaN" } else { "0" };
                out.warn(format!("field {name:?} shows {filler} where it has no value"));
            }
            add(name.to_owned(), kind, field.components, Origin::Field(field), absent);
        }
        if with_ids {
            let mut absent = entities.clone();
            for &entity_type in EntityType::ALL {
                absent = &absent - &view.mesh.ids().identified(entity_type)?;
            }
            if absent.len() < entities.len() {
                add("id".to_owned(), ValueType::I64, 1, Origin::Ids, absent);
            }
        }
        for (name, members) in &self.masks {
            // A group without members is kept too, on the points.
            let on_points = entities == view.vertices.range();
            if !(members & entities).is_empty() || (members.is_empty() && on_points) {
                add(name.clone(), ValueType::U8, 1, Origin::Members(members), Range::new());
            }
        }
        let mut names = Names::default();
        all.iter_mut().for_each(|one| one.name = names.take(&one.name, out));
        Ok(all)
    }
}

/// What stands for a missing number.
pub(crate) fn filler(kind: ValueType) -> &'static [u8] {
    match kind {
        ValueType::F32 => f32::NAN.as_bytes(),
        ValueType::F64 => f64::NAN.as_bytes(),
        kind => &[0; 8][..kind.size()],
    }
}

impl Attribute<'_> {
    /// The bytes of each entity.
    fn stride(&self) -> usize {
        self.components * self.kind.size()
    }

    /// Whether NaN stands for the values that some entities lack.
    fn nan_is_absent(&self) -> bool {
        self.kind.is_real() && !self.absent.is_empty()
    }

    /// What import is to make of this array, if it is `padded` with fillers or not.
    pub(super) fn content(&self, padded: bool) -> Content {
        match (&self.source, padded || !self.absent.is_empty()) {
            (Origin::Ids, false) => Content::Ids,
            (Origin::Ids, true) => Content::IdsWithGaps,
            (_, true) if self.kind.is_real() => Content::ValuesWithGaps,
            _ => Content::Values,
        }
    }

    pub(super) fn origin(&self) -> &Origin<'_> {
        &self.source
    }

    pub(crate) fn units(&self) -> Option<&str> {
        match self.source {
            Origin::Field(field) => field.units.as_deref(),
            _ => None,
        }
    }

    /// The tag whose stored values are just this array.
    pub(crate) fn tag(&self) -> Option<&TagInfo> {
        match self.source {
            Origin::Field(field) if !self.nan_is_absent() => Some(&field.info),
            _ => None,
        }
    }

    /// What stands for a missing value in each component.
    pub(super) fn filler(&self) -> &'static [u8] {
        filler(self.kind)
    }

    pub(crate) fn stream(&self, put: Put) -> Result<()> {
        for chunk in chunks(self.entities, self.components) {
            let bytes = match self.source {
                Origin::Field(field) => {
                    let mut bytes = self.view.bytes(field, &chunk)?;
                    if self.nan_is_absent() {
                        let nan = self.filler();
                        let gaps = places(&chunk, &self.absent);
                        for gap in
                            gaps.map(|gap| gap.start * self.stride()..gap.end * self.stride())
                        {
                            bytes[gap].chunks_mut(nan.len()).for_each(|to| to.copy_from_slice(nan));
                        }
                    }
                    bytes
                }
                Origin::Ids => {
                    let present = &chunk - &self.absent;
                    let mut ids = vec![0; chunk.len() as usize];
                    let known = self.view.mesh.ids().gather(&present)?;
                    places(&chunk, &present).flatten().zip(known).for_each(|(at, id)| ids[at] = id);
                    ids.as_bytes().to_vec()
                }
                Origin::Members(members) => {
                    let mut flags = vec![0; chunk.len() as usize];
                    places(&chunk, members).for_each(|span| flags[span].fill(1));
                    flags
                }
            };
            put(&bytes)?;
        }
        Ok(())
    }
}

/// The positions in `chunk` of the entities that `chosen` has too.
pub(crate) fn places(
    chunk: &Range,
    chosen: &Range,
) -> impl Iterator<Item = std::ops::Range<usize>> {
    let mut passed = 0;
    chunk.runs().iter().flat_map(move |&run| {
        let (before, first) = (passed, run.indices().start);
        passed += run.len();
        let place = move |index: u64| (before + index - first) as usize;
        chosen.within(run).map(move |part| place(part.indices().start)..place(part.indices().end))
    })
}
