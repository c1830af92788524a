//! `$NodeData`, `$ElementData` and `$ElementNodeData`. Each section is one step of one view.

use super::Reader;
use super::layout::Layout;
use crate::error::{Error, Result};
use crate::formats::builder::{IdMap, TagSpec};
use crate::formats::input::Cursor;
use crate::formats::input::parallel::{self, PIECE_BYTES};
use crate::handle::{EntityType, Range, Run};
use crate::mesh::{Storage, ValueType};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum On {
    Nodes,
    Elements,
    /// A value for each node of each element, which is kept as a tag of varying length.
    ElementNodes,
}

struct Header {
    name: String,
    time: f64,
    step: u64,
    components: usize,
    count: usize,
    partition: u32,
}

impl Header {
    fn read(cursor: &mut Cursor) -> Result<Self> {
        let strings = (0..Layout::text_count(cursor, "string tags")?).map(|_| super::name(cursor));
        let name = strings.collect::<Result<Vec<_>>>()?.into_iter().next().unwrap_or_default();
        let reals = (0..cursor.count("real tags", 2)?).map(|_| cursor.number("a real tag"));
        let time: f64 = reals.collect::<Result<Vec<_>>>()?.first().copied().unwrap_or(0.0);
        let integers = 0..cursor.count("integer tags", 2)?;
        let integers = integers.map(|_| cursor.number::<u32>("an integer tag"));
        let integers = integers.collect::<Result<Vec<_>>>()?;
        let partition = integers.get(3).copied().unwrap_or(0);
        let [step, components @ 1..=u32::MAX, count, ..] = integers[..] else {
            return Err(cursor.error("a view needs a step, a number of components and a count"));
        };
        if !time.is_finite() {
            return Err(cursor.error(format!("the time is {time}")));
        }
        let components = components as usize;
        let count = cursor.bounded(count.into(), "values", components);
        let count = count.map_err(|error| error.at_line(cursor.line_number()))?;
        cursor.end_line()?;
        Ok(Self { name, time, step: step.into(), components, count, partition })
    }
}

#[derive(Default)]
struct Batch {
    /// Entities, and how many of `values` are theirs.
    runs: Vec<(Run, usize)>,
    values: Vec<f64>,
    position: usize,
    /// The error for the first record whose id names nothing.
    unknown: Option<Error>,
}

impl Reader<'_> {
    pub(super) fn read_view(&mut self, cursor: &mut Cursor, on: On) -> Result<()> {
        let Header { name, time, step, components, count, partition } = Header::read(cursor)?;
        let (builder, layout, length) = (&mut *self.builder, self.layout, self.length);
        let spec = match on {
            On::ElementNodes => TagSpec::new(&name, ValueType::F64, None, Storage::Sparse),
            _ => TagSpec::new(&name, ValueType::F64, Some(components), Storage::Dense),
        };
        let mut tag = builder.tag(spec.clone())?;
        let repeats = self.steps.enter(builder, (on, name.clone()), (step, time), partition);
        let (mut unknown, mut found, lenient) =
            (None, false, on != On::Nodes && self.elements.skipped.is_some());
        let ids = if on == On::Nodes { &self.nodes } else { self.elements.by_id(builder)? };
        let jobs = parallel::pieces(count, |left| match (on, layout.binary) {
            (On::ElementNodes, Some(_)) => cut_varying(cursor, left, components, layout),
            _ => layout.cut(cursor, left, 4 + 8 * components),
        });
        let work = |(records, count)| parse(records, count, (on, components), layout, ids);
        parallel::ordered(jobs, work, |batch| {
            // As in Gmsh, values that come a second time belong to another view of that name.
            if repeats && !found && !batch.runs.is_empty() {
                let own: Range = batch.runs.iter().map(|run| run.0).collect();
                for nth in 1.. {
                    match (&own & &builder.valued(tag)?).len() {
                        0 => break,
                        shared if 2 * shared > own.len() => {
                            tag = builder.nth_tag(spec.clone(), nth)?
                        }
                        _ => {
                            builder
                                .warn(format!("where parts of {name:?} overlap, the last is kept"));
                            break;
                        }
                    }
                }
            }
            found |= !batch.runs.is_empty();
            unknown = unknown.take().or(batch.unknown);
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
        })?;
        match unknown {
            Some(error) if !found && !lenient => return Err(error),
            Some(error) => builder.warn(format!(
                "dropped the values of {name:?} on what is not in the mesh ({error})"
            )),
            None => {}
        }
        Ok(())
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
        let entity = ids.get(id);
        if entity.is_none() && batch.unknown.is_none() {
            let what = if on == On::Nodes { "node" } else { "element" };
            batch.unknown = Some(layout.error(cursor, format!("there is no {what} {id}")));
        }
        let nodes: u32 = if on == On::ElementNodes { layout.field(cursor, "a count")? } else { 1 };
        let width = components.saturating_mul(nodes as usize);
        let start = batch.values.len();
        for _ in 0..width {
            batch.values.push(layout.field(cursor, "a value")?);
        }
        layout.end_record(cursor)?;
        let Some(entity) = entity else {
            batch.values.truncate(start);
            continue;
        };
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
