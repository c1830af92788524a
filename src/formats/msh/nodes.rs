//! `$Nodes`.

use super::Reader;
use super::blocks::Blocks;
use super::groups::Key;
use super::layout::{Layout, Version};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::input::{Cursor, parallel};

/// A block of nodes, or a piece of one.
#[derive(Clone, Copy)]
struct Block<'a> {
    entity: Option<Key>,
    /// How many parametric coordinates follow x, y and z, or `None` for the rest of the line.
    parameters: Option<usize>,
    /// In version 4.1, all ids of a block come before its coordinates.
    ids: Option<Cursor<'a>>,
}

struct Job<'a> {
    block: Block<'a>,
    records: Cursor<'a>,
    count: usize,
}

struct Batch<'a> {
    job: Job<'a>,
    ids: Vec<i64>,
    axes: [Vec<f64>; 3],
}

impl Reader<'_> {
    pub(super) fn read_nodes<'a>(
        &mut self,
        cursor: &mut Cursor<'a>,
        parametric: bool,
    ) -> Result<()> {
        let layout = self.layout;
        if parametric && layout.binary.is_some() {
            let error = Error::new(ErrorKind::Unsupported, "binary $ParametricNodes are not read");
            return Err(layout.place(cursor, error).with_remedy("save as text or as version 4.1"));
        }
        let mut blocks = if layout.version >= Version::V40 {
            Blocks::read(cursor, layout, "nodes")?
        } else {
            let block = Block { entity: None, parameters: (!parametric).then_some(0), ids: None };
            Blocks::single(block, Layout::text_count(cursor, "nodes")?)
        };
        let header = |cursor: &mut Cursor<'a>, entity: Key, parametric, count| {
            layout.end_record(cursor)?;
            let ids = (layout.version == Version::V41).then(|| take_ids(cursor, layout, count));
            let parameters = Some(if parametric == 0 { 0 } else { entity.0.into() });
            Ok(Block { entity: Some(entity), parameters, ids })
        };
        let mut next = || {
            let Some((block, left)) = blocks.next(cursor, layout, "nodes", header)? else {
                return Ok(None);
            };
            let id_bytes = if block.ids.is_some() { 0 } else { layout.id_bytes() };
            let bytes = id_bytes + 8 * (3 + block.parameters.unwrap_or(0));
            let (records, count) = layout.cut(cursor, *left, bytes);
            *left -= count;
            let ids = block.ids.as_mut().map(|ids| take_ids(ids, layout, count));
            Ok(Some(Job { block: Block { ids, ..*block }, records, count }))
        };
        let jobs = std::iter::from_fn(|| next().transpose());
        parallel::ordered(jobs, |job| parse(job, layout), |batch| self.add_nodes(batch))?;
        self.nodes.index_vertices();
        Ok(())
    }

    fn add_nodes(&mut self, Batch { job, ids, axes }: Batch) -> Result<()> {
        let run = self.builder.add_vertices(axes.each_ref().map(Vec::as_slice))?;
        if let Err(error) = self.nodes.insert_all(&ids, run) {
            let at = ids.iter().zip(run.iter()).position(|(&id, v)| self.nodes.get(id) != Some(v));
            let place = job.place_of_id(at.unwrap_or(0), self.layout);
            return Err(self.layout.place(&place, error.within("nodes")));
        }
        self.builder.set_ids(run, &ids)?;
        if let Some(entity) = job.block.entity {
            self.groups.classify(entity, run);
        }
        if job.block.parameters != Some(0) {
            self.builder.warn("the parametric coordinates of nodes are dropped");
        }
        self.builder.progress(job.records.position(), self.length);
        Ok(())
    }
}

impl<'a> Job<'a> {
    /// Where the id of the `n`th node stands.
    fn place_of_id(&self, n: usize, layout: Layout) -> Cursor<'a> {
        let mut cursor = self.block.ids.unwrap_or(self.records);
        match (self.block.ids, layout.binary) {
            (Some(_), _) => _ = take_ids(&mut cursor, layout, n),
            (None, Some(_)) => cursor.advance(n * (cursor.rest().len() / self.count)),
            (None, None) => (0..n).for_each(|_| _ = cursor.line()),
        }
        layout.start_record(&mut cursor);
        cursor
    }
}

/// Takes `count` ids, which in text may be spread over lines in any way.
fn take_ids<'a>(cursor: &mut Cursor<'a>, layout: Layout, mut count: usize) -> Cursor<'a> {
    if layout.binary.is_some() {
        return cursor.split_off(count.saturating_mul(layout.id_bytes()));
    }
    let start = *cursor;
    while count > 0 {
        count -= cursor.cut_words(count, 1).1;
    }
    start.part(start.position()..cursor.position())
}

fn parse(job: Job, layout: Layout) -> Result<Batch> {
    let Job { block: Block { parameters, ids: mut own_ids, .. }, mut records, count } = job;
    let room = count.min(records.rest().len());
    let mut ids = Vec::with_capacity(room);
    let mut axes = [(); 3].map(|()| Vec::with_capacity(room));
    for _ in 0..count {
        layout.start_record(&mut records);
        let id_source = own_ids.as_mut().unwrap_or(&mut records);
        layout.start_record(id_source);
        ids.push(layout.id(id_source, "a node id")?);
        for axis in &mut axes {
            let value: f64 = layout.field(&mut records, "a coordinate")?;
            if !value.is_finite() {
                return Err(layout.error(&records, format!("a coordinate is {value}")));
            }
            axis.push(value);
        }
        let Some(parameters) = parameters else {
            records.rest_of_line();
            continue;
        };
        for _ in 0..parameters {
            layout.field::<f64>(&mut records, "a parametric coordinate")?;
        }
        layout.end_record(&mut records)?;
    }
    Ok(Batch { job, ids, axes })
}
