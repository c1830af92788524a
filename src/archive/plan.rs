//! What each column of a state is, and so how it is best packed and how closely it must be kept.

use std::collections::BTreeMap;
use std::ops::Range;

use foldhash::HashMap;

use super::bound::Bound;
use super::codec::plain::Words;
use super::field::{MAX_COMPONENTS, MAX_ROWS, Numbers, widen};
use super::manifest::{MAX_CHUNK, PART};
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle};
use crate::mesh::{Mesh, TagInfo, ValueType};
use crate::sequence::flags::Flags;
use crate::sequence::{ArrayId, Part};

/// The floats at the start of a column.
#[derive(Clone, PartialEq)]
pub(super) struct Floats {
    pub numbers: Numbers,
    pub rows: usize,
    /// The vertex or element of the first row, if the rows have places.
    pub first: Option<Handle>,
}

#[derive(Clone, PartialEq)]
pub(super) struct Plan {
    /// The visible field or array that the column belongs to.
    pub name: Option<String>,
    pub words: Words,
    pub floats: Option<Floats>,
}

impl Plan {
    pub const OTHER: Self = Self { name: None, words: Words { size: 8, lag: 1 }, floats: None };

    /// `fill` is a row that stands for no value, or nothing for zeros.
    fn new(kind: ValueType, width: usize, rows: usize, first: Option<Handle>, fill: &[u8]) -> Self {
        let size = kind.size() as u8;
        if !matches!(kind, ValueType::F32 | ValueType::F64) {
            return Self {
                words: Words { size, lag: width.try_into().unwrap_or(1) },
                ..Self::OTHER
            };
        }
        let (width, rows, first) = match width {
            1..=MAX_COMPONENTS => (width, rows, first),
            _ => (1, rows.saturating_mul(width), None),
        };
        let fills = fill.chunks(size.into()).map(widen).chain(std::iter::repeat(0)).take(width);
        let numbers = Numbers { size, fills: fills.collect(), bound: 0.0 };
        Self {
            name: None,
            words: Words { size, lag: 0 },
            floats: Some(Floats { numbers, rows, first }),
        }
    }

    /// The chunks of a column of `len` bytes, each with whether it is a span of its floats.
    pub fn cut(&self, len: usize) -> Vec<(Range<usize>, bool)> {
        let (end, span) = self.floats.as_ref().map_or((0, PART), |floats| {
            let stride = floats.numbers.stride();
            let rows = MAX_ROWS.min(1 << (MAX_CHUNK / stride).ilog2());
            (floats.rows.min(len / stride) * stride, rows * stride)
        });
        let spans = (0..end).step_by(span).map(|start| (start..end.min(start + span), true));
        spans
            .chain((end..len).step_by(PART).map(|start| (start..len.min(start + PART), false)))
            .collect()
    }
}

/// The plan of each key that has more to it than [`Plan::OTHER`], and the bound of each lossy field.
#[derive(Default)]
pub(super) struct Plans {
    pub by_key: HashMap<Vec<u8>, Plan>,
    pub bounds: BTreeMap<String, f64>,
}

/// The field that a tag is, or whose values at an earlier step it holds.
fn field_of(info: &TagInfo) -> Option<&str> {
    match info.is_hidden() {
        true => info.name().strip_prefix("model.step.")?.splitn(3, '.').nth(2),
        false => Some(info.name()),
    }
}

/// The least and the greatest finite value so far.
struct Extremes([f64; 2]);

impl Extremes {
    fn admit(&mut self, mesh: &Mesh, key: &[u8], bytes: Range<usize>, size: usize) -> Result<()> {
        for start in bytes.clone().step_by(MAX_CHUNK) {
            // What a catalog has to copy in order to read it goes with the catalog.
            let catalog = mesh.catalog.duplicate();
            let piece: &[u8] =
                catalog.read(catalog.column(key)?, start..bytes.end.min(start + MAX_CHUNK))?;
            for value in piece.chunks_exact(size).map(|value| f64::from_bits(widen(value))) {
                let [low, high] = &mut self.0;
                if !(*low..=*high).contains(&value) && value.is_finite() {
                    (*low, *high) = (low.min(value), high.max(value));
                }
            }
        }
        Ok(())
    }
}

impl Plans {
    pub fn of(mesh: &Mesh, bounds: &BTreeMap<String, Bound>) -> Result<Self> {
        let mut plans = Self::default();
        for block in
            mesh.sequences.blocks().filter(|block| block.entity_type().dimension().is_some())
        {
            let (first, layout) = (Handle::new(block.entity_type(), block.start()), block.layout());
            let (arrays, plan) = match (block.entity_type(), layout.index_bytes) {
                (EntityType::Vertex, _) => (
                    &ArrayId::COORDINATES[..],
                    Plan::new(ValueType::F64, 1, block.used(), Some(first), &[]),
                ),
                (_, 4) => (
                    &[ArrayId::CONNECTIVITY][..],
                    Plan::new(ValueType::U32, layout.width as usize, 0, None, &[]),
                ),
                _ => (
                    &[ArrayId::CONNECTIVITY][..],
                    Plan::new(ValueType::U64, layout.width as usize, 0, None, &[]),
                ),
            };
            plans.by_key.extend(
                arrays.iter().map(|&array| (block.key(array, Part::Rows).into(), plan.clone())),
            );
        }
        for info in mesh.all_tags()? {
            plans.add_tag(mesh, &info, field_of(&info).and_then(|name| bounds.get(name)))?;
        }
        for (name, info) in mesh.arrays().list()? {
            let (kind, each) = info.number_type().components();
            let width = info
                .shape()
                .iter()
                .skip(1)
                .fold(each, |width, &len| width.saturating_mul(len))
                .max(1);
            let plan = Plan::new(kind, width, info.entries() * each / width, None, &[]);
            let (key, mut extremes) =
                ([b"E", name.as_bytes()].concat(), Extremes([f64::MAX, f64::MIN]));
            if let Some(Bound::Relative(_)) = bounds.get(name) {
                extremes.admit(mesh, &key, 0..info.bytes(), kind.size())?;
            }
            plans.add(
                Some(name),
                vec![(key, plan)],
                bounds.get(name).map(|bound| bound.within(extremes.0)),
            )?;
        }
        Ok(plans)
    }

    fn add_tag(&mut self, mesh: &Mesh, info: &TagInfo, bound: Option<&Bound>) -> Result<()> {
        let Ok(array) = info.array() else {
            return if bound.is_some() { Err(unboundable(info.name())) } else { Ok(()) };
        };
        let (kind, mut columns, mut extremes) =
            (info.value_type(), Vec::new(), Extremes([f64::MAX, f64::MIN]));
        for block in mesh.sequences.blocks() {
            let key = block.key(array.id, array.part).to_vec();
            if !mesh.catalog.contains(&key)? {
                continue;
            }
            if let Some(Bound::Relative(_)) = bound {
                let presence = Flags::read(
                    &mesh.catalog,
                    block.column(&mesh.catalog, array.id, Part::Presence)?,
                )?;
                for rows in presence.runs(0..block.used(), true) {
                    extremes.admit(
                        mesh,
                        &key,
                        rows.start * array.stride..rows.end * array.stride,
                        kind.size(),
                    )?;
                }
            }
            let first = block
                .entity_type()
                .dimension()
                .map(|_| Handle::new(block.entity_type(), block.start()));
            columns.push((
                key,
                Plan::new(kind, array.stride / kind.size(), block.used(), first, array.fill),
            ));
        }
        self.add(field_of(info), columns, bound.map(|bound| bound.within(extremes.0)))
    }

    fn add(
        &mut self,
        name: Option<&str>,
        columns: Vec<(Vec<u8>, Plan)>,
        bound: Option<f64>,
    ) -> Result<()> {
        for (key, mut plan) in columns {
            if let Some((name, bound)) = name.zip(bound) {
                plan.floats.as_mut().ok_or_else(|| unboundable(name))?.numbers.bound = bound;
                let widest = self.bounds.entry(name.into()).or_default();
                *widest = widest.max(bound);
            }
            self.by_key.insert(key, Plan { name: name.map(String::from), ..plan });
        }
        Ok(())
    }
}

fn unboundable(name: &str) -> Error {
    Error::invalid(format!("{name:?} cannot have an error bound"))
        .with_remedy("give bounds to dense fields and arrays of floats")
}
