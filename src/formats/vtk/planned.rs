//! Arrays that are described now and streamed later.

use zerocopy::IntoBytes;

use super::Content;
use super::attributes::{Attribute, Put, filler};
use super::links::{DrawnLinks, anchor};
use super::write::Declared;
use crate::error::Result;
use crate::formats::view::View;
use crate::mesh::{Storage, TagInfo, ValueType};

/// An array that is yet to be written.
pub(super) struct Planned<'a> {
    pub(super) parent: &'static str,
    pub(super) name: &'a str,
    pub(super) kind: ValueType,
    pub(super) components: usize,
    pub(super) tuples: u64,
    pub(super) content: Content,
    pub(super) units: Option<&'a str>,
    pub(super) stream: Box<dyn Fn(Put) -> Result<()> + 'a>,
}

impl<'a> Planned<'a> {
    pub(super) fn new(
        (parent, name): (&'static str, &'a str),
        kind: ValueType,
        tuples: u64,
        stream: impl Fn(Put) -> Result<()> + 'a,
    ) -> Self {
        let stream = Box::new(stream);
        Self {
            parent,
            name,
            kind,
            components: 1,
            tuples,
            content: Content::Values,
            units: None,
            stream,
        }
    }

    /// An attribute, and then fillers for `extra` more tuples.
    pub(super) fn of(parent: &'static str, attribute: &'a Attribute, own: u64, extra: u64) -> Self {
        let Attribute { kind, components, .. } = *attribute;
        let plain = Self::new((parent, &attribute.name), kind, own + extra, move |put| {
            attribute.stream(put)?;
            in_batches(extra * components as u64, |count| put(&attribute.filler().repeat(count)))
        });
        Self {
            components,
            content: attribute.content(extra > 0),
            units: attribute.units(),
            ..plain
        }
    }

    /// An array of nothing but fillers.
    pub(super) fn blank(like: &'a Declared, tuples: u64) -> Self {
        let Declared { parent, kind, components, .. } = *like;
        let plain = Self::new((parent, &like.name), kind, tuples, move |put| {
            in_batches(tuples * components as u64, |count| put(&filler(kind).repeat(count)))
        });
        Self { components, content: like.content.with_gaps(kind), ..plain }
    }

    /// The vertices, and after them the points of the elements that links end at.
    pub(super) fn points(view: &'a View, links: &'a DrawnLinks) -> Self {
        let stream = |put: Put| {
            view.points().try_for_each(|chunk| put(chunk?.as_bytes()))?;
            links
                .anchors
                .range()
                .iter()
                .try_for_each(|one| put(anchor(&view.mesh, one)?.as_bytes()))
        };
        let count = view.vertices.len() + links.anchors.len();
        Self { components: 3, ..Self::new(("Points", "Points"), ValueType::F64, count, stream) }
    }

    /// The numbers that these tags have on the mesh as a whole.
    pub(super) fn mesh_values(view: &'a View, tags: &'a [TagInfo]) -> Result<Vec<Self>> {
        let mut arrays = Vec::new();
        for info in tags.iter().filter(|info| info.storage() == Storage::MeshWide) {
            let kind = info.value_type();
            if let (Some(value), true) =
                (view.mesh.tags().mesh_value(info.raw())?, kind.is_number())
            {
                let count = (value.len() / kind.size()) as u64;
                arrays.push(Self::new(("FieldData", info.name()), kind, count, |put| put(value)));
            }
        }
        Ok(arrays)
    }

    pub(super) fn bytes(&self) -> u64 {
        self.tuples * (self.components * self.kind.size()) as u64
    }
}

pub(super) fn in_batches(count: u64, mut each: impl FnMut(usize) -> Result<()>) -> Result<()> {
    (0..count).step_by(1 << 16).try_for_each(|first| each((count - first).min(1 << 16) as usize))
}
