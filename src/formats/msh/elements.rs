//! `$Elements`.

use super::blocks::Blocks;
use super::groups::Key;
use super::kinds::{Kind, LAST_TYPE};
use super::layout::{Layout, Version};
use super::{PARTITIONS_DROPPED, Reader};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::builder::{Builder, IdMap};
use crate::formats::input::parallel::{self, PIECE_BYTES};
use crate::formats::input::{Cursor, Number};
use crate::formats::spool::Spool;
use crate::handle::{EntityType, Handle, Run};

/// What is remembered from one batch of elements to the next.
pub(super) struct State {
    /// The ids that name no new element, each with the bits of what it stands for: a point's
    /// vertex, or the element that a repeat repeats.
    aliases: Spool<[u64; 2]>,
    last: Option<(Label, Handle)>,
    last_nodes: Vec<u32>,
    /// Built only if there is element data.
    by_id: Option<IdMap>,
    /// The error for the first element that was passed over for its type.
    pub(super) skipped: Option<Error>,
}

impl State {
    pub(super) fn new(builder: &Builder) -> Self {
        Self {
            aliases: builder.scratch().spool(),
            last: None,
            last_nodes: Vec::new(),
            by_id: None,
            skipped: None,
        }
    }

    /// The error for a file that has no elements but those that were passed over.
    pub(super) fn refusal(&mut self) -> Option<Error> {
        self.skipped.take().filter(|_| self.last.is_none())
    }

    pub(super) fn by_id(&mut self, builder: &mut Builder) -> Result<&IdMap> {
        if self.by_id.is_none() {
            let mut map = builder.element_ids()?;
            for &[id, bits] in self.aliases.read()? {
                Handle::from_bits(bits).map(|entity| map.insert(id as i64, entity)).transpose()?;
            }
            self.by_id = Some(map);
        }
        Ok(self.by_id.get_or_insert_default())
    }

    fn alias(&mut self, id: i64, entity: Handle) -> Result<()> {
        self.aliases.push([id as u64, entity.to_bits()])
    }
}

/// What a stretch of elements has in common.
#[derive(Clone, Copy)]
struct Label {
    kind: &'static Kind,
    entity: Key,
    /// Before version 4, each element names its own group. Zero is none.
    physical: i32,
}

impl Label {
    fn key(self) -> (i32, Key, i32) {
        (self.kind.number, self.entity, self.physical)
    }
}

/// The header of some binary version 2 elements.
#[derive(Clone, Copy)]
struct Header {
    kind: &'static Kind,
    tags: usize,
    left: usize,
}

impl Header {
    /// The header that the next element falls under, which is read if `current` is used up.
    fn next<'h>(
        current: &'h mut Option<Self>,
        cursor: &mut Cursor,
        layout: Layout,
    ) -> Result<&'h mut Self> {
        loop {
            if let Some(header) = current.take().filter(|header| header.left > 0) {
                return Ok(current.insert(header));
            }
            let kind = layout.field(cursor, "an element type")?;
            let kind = kind_of(kind, cursor, layout)?;
            let left = layout.field::<u32>(cursor, "a count")? as usize;
            let tags = layout.field::<u32>(cursor, "the number of tags")? as usize;
            *current = Some(Self { kind, tags, left });
        }
    }
}

#[derive(Clone, Copy)]
enum Source {
    /// From version 4 on, a block's elements share a label.
    Block(Label),
    /// Before that they are mixed, and a binary piece may start under an earlier header.
    Mixed(Option<Header>),
    /// A block of text whose type has no element here.
    Skipped(i32),
}

#[derive(Clone, Copy)]
struct Job<'a> {
    source: Source,
    records: Cursor<'a>,
    count: usize,
}

#[derive(Default)]
struct Batch {
    stretches: Vec<(Label, usize)>,
    ids: Vec<i64>,
    /// In canonical order.
    nodes: Vec<u32>,
    partitioned: bool,
    /// The types that were passed over, each with the error that it would have been.
    skipped: Vec<(i32, Error)>,
    position: usize,
}

fn kind_of(number: i32, cursor: &Cursor, layout: Layout) -> Result<&'static Kind> {
    Kind::from_number(number).ok_or_else(|| {
        let message = format!("element type {number} is not supported");
        layout.place(cursor, Error::new(ErrorKind::Unsupported, message))
    })
}

/// Whether Gmsh has this type and we do not, and its elements can be passed over line by line.
fn is_skipped(number: i32, layout: Layout) -> bool {
    layout.binary.is_none()
        && (1..=LAST_TYPE).contains(&number)
        && Kind::from_number(number).is_none()
}

/// Takes one job's worth of up to `most` binary version 2 elements. Gmsh gives each element a
/// header of its own, and other writers give one to millions.
fn cut_headed<'a>(
    cursor: &mut Cursor<'a>,
    current: &mut Option<Header>,
    most: usize,
    layout: Layout,
) -> Result<(Cursor<'a>, usize)> {
    let (start, mut count) = (*cursor, 0);
    while count < most && cursor.position() - start.position() < PIECE_BYTES {
        let header = Header::next(current, cursor, layout)?;
        if header.left > most - count {
            return Err(cursor.binary_error("the blocks hold more elements than declared"));
        }
        let bytes = 4 * (1 + header.tags + header.kind.width);
        let taken = header.left.min(PIECE_BYTES.div_ceil(bytes));
        cursor.take(taken, bytes, "an element")?;
        header.left -= taken;
        count += taken;
    }
    Ok((start.part(start.position()..cursor.position()), count))
}

impl Reader<'_> {
    pub(super) fn read_elements<'a>(&mut self, cursor: &mut Cursor<'a>) -> Result<()> {
        let layout = self.layout;
        let mut blocks = match layout.version >= Version::V40 {
            true => Blocks::read(cursor, layout, "elements")?,
            false => Blocks::single(Source::Mixed(None), Layout::text_count(cursor, "elements")?),
        };
        let header = |cursor: &mut Cursor<'a>, entity, number, _| {
            if is_skipped(number, layout) {
                return layout.end_record(cursor).map(|()| Source::Skipped(number));
            }
            let kind = kind_of(number, cursor, layout)?;
            layout.end_record(cursor).map(|()| Source::Block(Label { kind, entity, physical: 0 }))
        };
        let mut next = || {
            let Some((block, left)) = blocks.next(cursor, layout, "elements", header)? else {
                return Ok(None);
            };
            let source = *block;
            let (records, count) = match block {
                Source::Block(label) => {
                    layout.cut(cursor, *left, layout.id_bytes() * (1 + label.kind.width))
                }
                Source::Skipped(_) => cursor.cut_lines(*left),
                Source::Mixed(_) if layout.binary.is_none() => cursor.cut_lines(*left),
                Source::Mixed(header) => cut_headed(cursor, header, *left, layout)?,
            };
            *left -= count;
            Ok(Some(Job { source, records, count }))
        };
        let nodes = std::mem::take(&mut self.nodes);
        let jobs = std::iter::from_fn(|| next().transpose());
        parallel::ordered(jobs, |job| parse(job, layout, &nodes), |batch| self.add_batch(batch))?;
        self.nodes = nodes;
        self.elements.by_id = None;
        Ok(())
    }

    fn add_batch(&mut self, batch: Batch) -> Result<()> {
        for (number, error) in batch.skipped {
            self.builder.warn(format!("dropped the elements of the unsupported type {number}"));
            self.elements.skipped.get_or_insert(error);
        }
        let (mut all_ids, mut all_nodes) = (&batch.ids[..], &batch.nodes[..]);
        for &(label, count) in &batch.stretches {
            let (mut ids, mut nodes);
            (ids, all_ids) = all_ids.split_at(count);
            (nodes, all_nodes) = all_nodes.split_at(count * label.kind.width);
            // Version 2 lists an element again for each further group that it is in.
            if let Some((last, element)) = self.elements.last
                && (last.kind.number, last.entity) == (label.kind.number, label.entity)
                && last.physical != label.physical
                && nodes.starts_with(&self.elements.last_nodes)
            {
                self.elements.alias(ids[0], element)?;
                self.groups.add(label.entity, label.physical, element.into());
                (ids, nodes) = (&ids[1..], &nodes[label.kind.width..]);
            }
            if !ids.is_empty() {
                self.add_stretch(label, ids, nodes)?;
            }
        }
        if batch.partitioned {
            self.builder.warn(PARTITIONS_DROPPED);
        }
        self.builder.progress(batch.position, self.length);
        Ok(())
    }

    fn add_stretch(&mut self, label: Label, ids: &[i64], nodes: &[u32]) -> Result<()> {
        let &Kind { shape, width, number, ref order } = label.kind;
        if shape == EntityType::Vertex {
            return ids.iter().zip(nodes).try_for_each(|(&id, &node)| {
                let vertex = Handle::vertex(node.into());
                self.groups.add(label.entity, label.physical, vertex.into());
                self.elements.alias(id, vertex)
            });
        }
        let run: Run = if order.is_some() {
            self.builder.add_elements(shape, width, nodes)?
        } else {
            self.builder.warn(format!("elements of type {number} keep only their corners"));
            let corners = shape.corner_count().unwrap_or(width);
            let kept: Vec<u32> = nodes.chunks(width).flat_map(|e| &e[..corners]).copied().collect();
            self.builder.add_elements(shape, corners, &kept)?
        };
        self.builder.set_ids(run, ids)?;
        self.groups.add(label.entity, label.physical, run);
        self.elements.last = run.iter().next_back().map(|element| (label, element));
        nodes[nodes.len() - width..].clone_into(&mut self.elements.last_nodes);
        Ok(())
    }
}

fn parse(job: Job, layout: Layout, ids: &IdMap) -> Result<Batch> {
    let plain = layout.binary.is_none().then(|| parse_plain(job, layout, ids)).flatten();
    let mut batch = plain.map_or_else(|| parse_any(job, layout, ids), Ok)?;
    let mut rest = &mut batch.nodes[..];
    for (Label { kind, .. }, count) in &batch.stretches {
        let nodes;
        (nodes, rest) = rest.split_at_mut(count * kind.width);
        kind.order.iter().for_each(|order| order.to_canonical(nodes));
    }
    Ok(batch)
}

/// The fast way through text as Gmsh writes it. Gives `None` for all else, errors included.
fn parse_plain(job: Job, layout: Layout, ids: &IdMap) -> Option<Batch> {
    let rows = job.records.plain_rows()?;
    let mut batch = Batch::for_job(job);
    for row in rows.iter() {
        let (label, nodes) = match (job.source, &row[1..]) {
            (Source::Block(label), nodes) => (label, nodes),
            (Source::Mixed(_), &[number, 2, physical, entity, ref nodes @ ..])
                if layout.version == Version::V2 =>
            {
                let (kind, physical) = (Kind::from_number(number as i32)?, physical as i32);
                (Label { kind, entity: (kind.dimension(), entity as i32), physical }, nodes)
            }
            _ => return None,
        };
        if nodes.len() != label.kind.width {
            return None;
        }
        batch.ids.push(row[0].into());
        batch.nodes.extend_from_slice(nodes);
        if let Source::Mixed(_) = job.source {
            batch.label(label, 1);
        }
    }
    if let Source::Block(label) = job.source {
        batch.label(label, job.count);
    }
    (batch.ids.len() == job.count && ids.to_vertices(&mut batch.nodes)).then_some(batch)
}

fn parse_any(job: Job, layout: Layout, ids: &IdMap) -> Result<Batch> {
    let (mut batch, cursor) = (Batch::for_job(job), &mut { job.records });
    match job.source {
        Source::Block(label) => {
            for _ in 0..job.count {
                layout.start_record(cursor);
                batch.ids.push(layout.id(cursor, "an element id")?);
                batch.read_nodes(cursor, label.kind.width, layout, ids)?;
            }
            batch.label(label, job.count);
        }
        Source::Skipped(number) => batch.skip(number, cursor, layout),
        Source::Mixed(mut header) => {
            for _ in 0..job.count {
                let mut ahead = *cursor;
                if layout.binary.is_none()
                    && let (Some(_), Some(number)) =
                        (ahead.word(), ahead.word().and_then(i32::parse))
                    && is_skipped(number, layout)
                {
                    batch.skip(number, &ahead, layout);
                    ahead.rest_of_line();
                    *cursor = ahead;
                    continue;
                }
                let label = batch.read_label(cursor, &mut header, layout)?;
                batch.read_nodes(cursor, label.kind.width, layout, ids)?;
                batch.label(label, 1);
            }
        }
    }
    Ok(batch)
}

impl Batch {
    fn for_job(Job { source, records, count }: Job) -> Self {
        let width = if let Source::Block(label) = source { label.kind.width } else { 4 };
        let room = |wanted: usize| wanted.min(records.rest().len());
        Self {
            ids: Vec::with_capacity(room(count)),
            nodes: Vec::with_capacity(room(count.saturating_mul(width))),
            position: records.position(),
            ..Self::default()
        }
    }

    fn skip(&mut self, number: i32, place: &Cursor, layout: Layout) {
        if !self.skipped.iter().any(|known| known.0 == number) {
            self.skipped.extend(kind_of(number, place, layout).err().map(|error| (number, error)));
        }
    }

    /// Gives the elements that were read last their label.
    #[inline(always)]
    fn label(&mut self, label: Label, count: usize) {
        match self.stretches.last_mut() {
            Some((last, before)) if last.key() == label.key() => *before += count,
            _ => self.stretches.push((label, count)),
        }
    }

    /// Reads what comes before the nodes of an element of version 1 or 2.
    #[inline(always)]
    fn read_label(
        &mut self,
        cursor: &mut Cursor,
        header: &mut Option<Header>,
        layout: Layout,
    ) -> Result<Label> {
        let (kind, tags) = if layout.binary.is_some() {
            let header = Header::next(header, cursor, layout)?;
            header.left -= 1;
            self.ids.push(layout.id(cursor, "an element id")?);
            (header.kind, header.tags)
        } else {
            self.ids.push(cursor.number("an element id")?);
            let number = cursor.number_on_line("an element type")?;
            let kind = kind_of(number, cursor, layout)?;
            match layout.version {
                // The third is the number of nodes.
                Version::V1 => (kind, 3),
                _ => (kind, cursor.number_on_line("the number of tags")?),
            }
        };
        let mut first = [0; 4];
        for n in 0..tags {
            let tag = layout.field(cursor, "a tag")?;
            first.get_mut(n).into_iter().for_each(|slot| *slot = tag);
        }
        let [physical, entity, _, partition] = first;
        self.partitioned |= partition != 0;
        Ok(Label { kind, entity: (kind.dimension(), entity), physical })
    }

    #[inline(always)]
    fn read_nodes(
        &mut self,
        cursor: &mut Cursor,
        width: usize,
        layout: Layout,
        ids: &IdMap,
    ) -> Result<()> {
        for _ in 0..width {
            let id = layout.id(cursor, "a node id")?;
            match ids.vertex(id) {
                Some(vertex) => self.nodes.push(vertex),
                None => return Err(layout.error(cursor, format!("there is no node {id}"))),
            }
        }
        layout.end_record(cursor)
    }
}
