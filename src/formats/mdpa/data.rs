//! Reads the values of variables on nodes, elements, conditions and geometries.
//!
//! Kratos knows a variable's type from its name. Here the values show it, so the blocks are read
//! once to find the type that suits them all, and again at the end to keep the values.

use super::Section;
use super::read::Reader;
use super::store::{Data, Drafts};
use super::text::Words;
use crate::error::{Error, Result};
use crate::formats::builder::TagSpec;
use crate::handle::Handle;
use crate::mesh::{Storage, ValueType};
use crate::model::{Class, Datum, Kind, Layout, Shape};

/// The blocks of one variable that are not empty.
pub(super) struct Blocks<'a> {
    layout: Layout,
    starts: Vec<(Section, Words<'a>)>,
}

/// The layout of a value. A flag has no value: its block only lists those that have it.
fn layout_of(value: Option<&Datum>) -> Layout {
    match value.map(Datum::layout) {
        None => Layout::new(Kind::Flag, Shape::Scalar),
        Some(empty) if empty.components() == Some(0) => Layout::new(Kind::Real, Shape::Varying),
        Some(layout) => layout,
    }
}

/// A layout that can hold the values of both.
fn common(first: Layout, second: Layout) -> Option<Layout> {
    let is_number = |of: Layout| matches!(of.kind, Kind::Real | Kind::Bool);
    let shape = match [first, second].map(|of| of.shape == Shape::Scalar) {
        _ if first == second => return Some(first),
        [true, true] if is_number(first) && is_number(second) => Shape::Scalar,
        [false, false] => Shape::Varying,
        _ => return None,
    };
    Some(Layout::new(Kind::Real, shape))
}

impl Reader<'_> {
    /// Takes one line of a data block: the entity, whether it is fixed, and its value.
    fn record(
        &mut self,
        class: Class,
        is_flag: bool,
    ) -> Result<(Option<Handle>, bool, Option<Datum>)> {
        let entity = self.entity(class)?;
        if is_flag {
            return Ok((entity, false, None));
        }
        let fixed =
            class == Class::Node && self.words.number::<u8>("0 or 1, for free or fixed")? != 0;
        Ok((entity, fixed, Some(self.words.value()?)))
    }

    /// Checks a data block, and notes where it is.
    pub(super) fn scan_data(&mut self, section: Section) -> Result<()> {
        let name = self.words.name("a variable")?;
        let (start, is_flag) = (self.words, self.words.left_on_line() == 1);
        let (mut known, mut is_empty) = (self.data.get(&name).map(|blocks| blocks.layout), true);
        while !self.words.ends(section.data)? {
            let found = layout_of(self.record(section.class, is_flag)?.2.as_ref());
            let before = known.unwrap_or(found);
            let unlike =
                || Error::malformed(format!("{name:?} is {found} here, and {before} above"));
            let layout = common(before, found).ok_or_else(unlike)?;
            if layout.shape == Shape::Varying
                && [before, found].iter().any(|of| matches!(of.shape, Shape::Matrix(..)))
            {
                self.builder.warn(format!(
                    "the matrices of {name:?} differ in size, so are kept as vectors"
                ));
            }
            (known, is_empty) = (Some(layout), false);
        }
        if let Some(layout) = known.filter(|_| !is_empty) {
            let blocks = self.data.entry(name).or_insert(Blocks { layout, starts: Vec::new() });
            blocks.layout = layout;
            blocks.starts.push((section, start));
        }
        Ok(())
    }

    /// Keeps the values of all the blocks that were scanned.
    pub(super) fn keep_data(&mut self) -> Result<()> {
        for (name, Blocks { layout, starts }) in std::mem::take(&mut self.data) {
            let (kind, storage) = match layout.kind {
                Kind::Flag => (ValueType::U8, Storage::Bits(1)),
                Kind::Bool => (ValueType::U8, Storage::Dense),
                Kind::Text => (ValueType::Text, Storage::Sparse),
                _ if layout.shape == Shape::Varying => (ValueType::F64, Storage::Sparse),
                _ => (ValueType::F64, Storage::Dense),
            };
            let tag = self.builder.tag(TagSpec::new(&name, kind, layout.components(), storage))?;
            let on_nodes = starts.iter().any(|(section, _)| section.class == Class::Node);
            let at = starts.last().map_or(0, |(_, start)| start.0.position());
            let mut data = Data { tag, layout, on_nodes, at, fixed: Drafts::default() };
            for (section, start) in starts {
                self.words = start;
                while !self.words.ends(section.data)? {
                    self.keep_record(section.class, &mut data, &name)?;
                }
            }
            self.model.variables.push(data);
        }
        Ok(())
    }

    fn keep_record(&mut self, class: Class, data: &mut Data, name: &str) -> Result<()> {
        let Data { tag, layout, .. } = *data;
        let (entity, fixed, value) = self.record(class, layout.kind == Kind::Flag)?;
        let Some(entity) = entity else { return Ok(()) };
        if fixed && layout.kind == Kind::Real && layout.shape != Shape::Varying {
            data.fixed.push(entity);
        } else if fixed {
            self.builder.warn(format!("{name:?} is {layout}, which cannot be fixed"));
        }
        match value {
            Some(Datum::Real(_, numbers)) => self.builder.put(tag, entity, &numbers),
            Some(Datum::Text(text)) => self.builder.put(tag, entity, text.as_bytes()),
            Some(Datum::Bool(value)) if layout.kind == Kind::Real => {
                self.builder.put(tag, entity, &[f64::from(value)])
            }
            other => self.builder.put(tag, entity, &[u8::from(other != Some(Datum::Bool(false)))]),
        }
    }
}
