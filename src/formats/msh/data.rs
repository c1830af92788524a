//! `$NodeData`, `$ElementData` and `$ElementNodeData`. Each section is one step of one view.

use std::collections::BTreeMap;

use super::Reader;
use super::layout::Layout;
use crate::error::Result;
use crate::formats::builder::{Builder, IdMap, TagSpec};
use crate::formats::input::Cursor;
use crate::formats::input::parallel::{self, PIECE_BYTES};
use crate::handle::{EntityType, Run};
use crate::mesh::{Storage, ValueType};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum On {
    Nodes,
    Elements,
    /// A value for each node of each element, which is kept as a tag of varying length.
    ElementNodes,
}

/// The steps seen so far.
#[derive(Default)]
pub(super) struct Views {
    /// The time of each step of each view.
    times: BTreeMap<(On, String), BTreeMap<u64, f64>>,
    has_start: bool,
    has_later: bool,
}

impl Views {
    fn enter(&mut self, builder: &mut Builder, view: (On, String), mut step: u64, time: f64) {
        let times = self.times.entry(view).or_default();
        // Some writers call every step 0, and change only the time.
        if times.get(&step).is_some_and(|&other| other != time)
            && let Some((&last, &last_time)) = times.last_key_value()
        {
            step = last + u64::from(last_time != time);
        }
        times.insert(step, time);
        if (step, time) == (0, 0.0) {
            self.has_start = true;
            builder.leave_step();
        } else {
            self.has_later = true;
            builder.enter_step(step, time);
        }
    }

    /// Data at step 0 and time 0 is a checkpoint only if other steps follow.
    pub(super) fn finish(&self, builder: &mut Builder) {
        if self.has_start && self.has_later {
            builder.enter_step(0, 0.0);
        }
        builder.leave_step();
    }
}

struct Header {
    name: String,
    time: f64,
    step: u64,
    components: usize,
    count: usize,
}

impl Header {
    fn read(cursor: &mut Cursor) -> Result<Self> {
        let strings = (0..Layout::text_count(cursor, "string tags")?).map(|_| super::name(cursor));
        let name = strings.collect::<Result<Vec<_>>>()?.into_iter().next().unwrap_or_default();
        let reals = (0..cursor.count("real tags", 2)?).map(|_| cursor.number("a real tag"));
        let time: f64 = reals.collect::<Result<Vec<_>>>()?.first().copied().unwrap_or(0.0);
        let integers = 0..cursor.count("integer tags", 2)?;
        let integers = integers.map(|_| cursor.number::<u32>("an integer tag"));
        let [step, components @ 1..=u32::MAX, count, ..] =
            integers.collect::<Result<Vec<_>>>()?[..]
        else {
            return Err(cursor.error("a view needs a step, a number of components and a count"));
        };
        if !time.is_finite() {
            return Err(cursor.error(format!("the time is {time}")));
        }
        let components = components as usize;
        let count = cursor.bounded(count.into(), "values", components);
        let count = count.map_err(|error| error.at_line(cursor.line_number()))?;
        cursor.end_line()?;
        Ok(Self { name, time, step: step.into(), components, count })
    }
}

#[derive(Default)]
struct Batch {
    /// Entities, and how many of `values` are theirs.
    runs: Vec<(Run, usize)>,
    values: Vec<f64>,
    position: usize,
}

impl Reader<'_> {
    pub(super) fn read_view(&mut self, cursor: &mut Cursor, on: On) -> Result<()> {
        let Header { name, time, step, components, count } = Header::read(cursor)?;
        let (builder, layout, length) = (&mut *self.builder, self.layout, self.length);
        let tag = match on {
            On::ElementNodes => {
                builder.tag(TagSpec::new(&name, ValueType::F64, None, Storage::Sparse))
            }
            _ => builder.field::<f64>(&name, components),
        }?;
        self.views.enter(builder, (on, name.clone()), step, time);
        let ids = if on == On::Nodes { &self.nodes } else { self.elements.by_id(builder)? };
        let jobs = parallel::pieces(count, |left| match (on, layout.binary) {
            (On::ElementNodes, Some(_)) => cut_varying(cursor, left, components, layout),
            _ => layout.cut(cursor, left, 4 + 8 * components),
        });
        let work = |(records, count)| parse(records, count, (on, components), layout, ids);
        parallel::ordered(jobs, work, |batch| {
            let mut rest = &batch.values[..];
            for &(run, count) in &batch.runs {
                let values;
                (values, rest) = rest.split_at(count);
                if on != On::Nodes && run.entity_type() == EntityType::Vertex {
                    builder.warn(format!("the values of {name:?} on point elements are dropped"));
                } else {
                    builder.put(tag, run, values)?;
                }
            }
            builder.progress(batch.position, length);
            Ok(())
        })
    }
}

/// Takes one job's worth of binary records that each give their number of nodes.
fn cut_varying<'a>(
    cursor: &mut Cursor<'a>,
    most: usize,
    components: usize,
    layout: Layout,
) -> (Cursor<'a>, usize) {
    let (start, mut count) = (*cursor, 0);
    while count < most && cursor.position() - start.position() < PIECE_BYTES {
        cursor.advance(4);
        // Parsing the piece reports a cut-off file.
        let nodes = layout.field::<u32>(cursor, "").unwrap_or(0) as usize;
        cursor.advance(nodes.saturating_mul(8 * components));
        count += 1;
    }
    (start.part(start.position()..cursor.position()), count)
}

fn parse(
    mut records: Cursor,
    count: usize,
    (on, components): (On, usize),
    layout: Layout,
    ids: &IdMap,
) -> Result<Batch> {
    let cursor = &mut records;
    let mut batch = Batch { position: cursor.position(), ..Batch::default() };
    for _ in 0..count {
        // A binary id has four bytes here in every version.
        let id = match layout.binary {
            Some(endian) => cursor.binary::<u32>(endian, "an id")?.into(),
            None => cursor.number("an id")?,
        };
        let entity = ids.get(id).ok_or_else(|| {
            let what = if on == On::Nodes { "node" } else { "element" };
            layout.error(cursor, format!("there is no {what} {id}"))
        })?;
        let nodes: u32 = if on == On::ElementNodes { layout.field(cursor, "a count")? } else { 1 };
        let width = components.saturating_mul(nodes as usize);
        let start = batch.values.len();
        for _ in 0..width {
            batch.values.push(layout.field(cursor, "a value")?);
        }
        layout.end_record(cursor)?;
        if on == On::ElementNodes {
            to_canonical(entity.entity_type(), components, &mut batch.values[start..]);
        }
        match batch.runs.last_mut() {
            Some((run, values))
                if on != On::ElementNodes && run.to_bits()[1] == entity.to_bits() =>
            {
                (*run, *values) = (Run::new(run.first(), run.len() + 1), *values + width);
            }
            _ => batch.runs.push((entity.into(), width)),
        }
    }
    Ok(batch)
}

/// Puts the values at an element's nodes in the order in which we list those nodes.
fn to_canonical(shape: EntityType, components: usize, values: &mut [f64]) {
    let kind = super::kinds::Kind::of(shape, values.len() / components);
    if let Some(order) = kind.and_then(|kind| kind.order.as_ref()) {
        let mut nodes: Vec<&[f64]> = values.chunks(components).collect();
        order.to_canonical(&mut nodes);
        let ordered = nodes.concat();
        values.copy_from_slice(&ordered);
    }
}
