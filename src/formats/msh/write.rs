//! Writes MSH 4.1, as text or binary.

use zerocopy::{Immutable, IntoBytes};

use super::entities::{Entity, Model};
use super::groups::{DIMENSION_TAG, PHYSICAL_TAG, REVERSED_TAG};
use super::kinds::{Kind, POINT};
use crate::error::Result;
use crate::formats::output::{Output, Printable, Sink};
use crate::formats::view::{Cells, Field, Holds, Names, Numbering, View, chunks};
use crate::handle::{EntityType, Range, Run};
use crate::mesh::TagInfo;
use crate::topology::lagrange::nodes;

/// Gmsh cuts a name off here.
const MAX_NAME: usize = 128;

/// A name that Gmsh reads back. The format has no way to escape a character.
pub(super) fn name(name: &str, taken: &mut Names, out: &mut Output) -> String {
    let short = &name[..name.floor_char_boundary(MAX_NAME)];
    let plain = short.replace('"', "'").replace(char::is_control, " ");
    if plain != name {
        out.warn(format!("MSH cannot hold the name {name:?}, so it is written as {plain:?}"));
    }
    taken.take_within(&plain, MAX_NAME, out)
}

/// The ids that the file gives to vertices, or to elements.
struct Tags<'a> {
    view: &'a View<'a>,
    numbering: &'a Numbering,
    /// Whether they are the store's. If not, they count from 1.
    kept: bool,
    /// The least and the greatest.
    bounds: [u64; 2],
}

impl<'a> Tags<'a> {
    fn new(view: &'a View, numbering: &'a Numbering, what: &str, out: &mut Output) -> Result<Self> {
        let (all, ids) = (numbering.range(), view.mesh.ids());
        let own = view.id_bounds(all)?;
        let (kept, bounds) =
            (own.is_some(), own.unwrap_or([numbering.len().min(1), numbering.len()]));
        if !kept
            && view
                .present(all)
                .first()
                .map(|first| ids.get(first))
                .transpose()?
                .flatten()
                .is_some()
        {
            out.warn(format!(
                "{what} are numbered anew: MSH needs distinct ids from 1 to 2^31 - 1"
            ));
        }
        Ok(Self { view, numbering, kept, bounds })
    }

    fn of(&self, entities: &Range) -> Result<Vec<u64>> {
        if self.kept {
            return Ok(self
                .view
                .mesh
                .ids()
                .gather(entities)?
                .iter()
                .map(|&id| id as u64)
                .collect());
        }
        Ok(entities.iter().filter_map(|entity| Some(self.numbering.number(entity)? + 1)).collect())
    }
}

struct Writer<'a> {
    view: &'a View<'a>,
    sink: Sink,
    binary: bool,
    /// Whether the line of text has a number on it.
    started: bool,
    /// Entities written and to be written, for progress.
    progress: [u64; 2],
}

impl Writer<'_> {
    #[inline]
    fn put<T: Printable + IntoBytes + Immutable>(&mut self, numbers: &[T]) -> Result<()> {
        if self.binary || numbers.is_empty() {
            return self.sink.put(numbers.as_bytes());
        }
        if std::mem::replace(&mut self.started, true) {
            self.sink.put(" ")?;
        }
        self.sink.numbers(numbers.iter().copied())
    }

    /// Writes the last numbers of a record.
    #[inline]
    fn end<T: Printable + IntoBytes + Immutable>(&mut self, numbers: &[T]) -> Result<()> {
        self.put(numbers)?;
        self.started = false;
        if self.binary { Ok(()) } else { self.sink.put("\n") }
    }

    fn section(&mut self, name: &str, body: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        writeln!(self.sink, "${name}")?;
        body(self)?;
        writeln!(self.sink, "{}$End{name}", if self.binary { "\n" } else { "" })
    }

    fn advance(&mut self, entities: &Range) {
        self.progress[0] += entities.len();
        self.view.progress(self.progress[0], self.progress[1]);
    }

    fn entities(&mut self, entities: &[Entity]) -> Result<()> {
        let (mut low, mut high) = ([f64::MAX; 3], [f64::MIN; 3]);
        for points in self.view.points() {
            for point in points? {
                low = [0, 1, 2].map(|axis| low[axis].min(point[axis]));
                high = [0, 1, 2].map(|axis| high[axis].max(point[axis]));
            }
        }
        let count = |dimension| entities.iter().filter(|e| e.key.0 == dimension).count() as u64;
        self.end(&[0, 1, 2, 3].map(count))?;
        for Entity { key, physicals, members } in entities {
            self.put(&[key.1])?;
            match members.first().filter(|_| key.0 == 0) {
                Some(vertex) => self.put(&self.view.mesh.position(vertex)?)?,
                // Gmsh works out the true bounds from the mesh, so the whole mesh's will do.
                None => self.put([low, high].as_flattened())?,
            }
            self.put(&[physicals.len() as u64])?;
            self.put(physicals)?;
            self.end::<u64>(if key.0 == 0 { &[] } else { &[0] })?;
        }
        Ok(())
    }

    /// Writes the vertices of point entities in blocks of their own, and the rest on the last entity.
    fn nodes(&mut self, entities: &[Entity], tags: &Tags) -> Result<()> {
        let points = entities.iter().filter(|entity| entity.key.0 == 0);
        let on_points: Range = points.clone().filter_map(|point| point.members.first()).collect();
        let others = self.view.vertices.range() - &on_points;
        let host = entities.last().filter(|_| !others.is_empty()).map(|host| (host.key, &others));
        let blocks: Vec<_> = points.map(|point| (point.key, &point.members)).chain(host).collect();
        self.put(&[blocks.len() as u64, self.view.vertices.len()])?;
        self.end(&tags.bounds)?;
        for ((dimension, number), vertices) in blocks {
            self.put(&[dimension.into(), number, 0])?;
            self.end(&[vertices.len()])?;
            for chunk in chunks(vertices, 1) {
                tags.of(&chunk)?.into_iter().try_for_each(|id| self.end(&[id]))?;
            }
            for chunk in chunks(vertices, 3) {
                self.view
                    .mesh
                    .gather_positions(&chunk)?
                    .iter()
                    .try_for_each(|xyz| self.end(xyz))?;
                self.advance(&chunk);
            }
        }
        Ok(())
    }

    fn elements(&mut self, entities: &[Entity], shapes: &[Shape], tags: [&Tags; 2]) -> Result<()> {
        let [node_tags, element_tags] = tags;
        let mut node_ids = Vec::with_capacity(self.view.vertices.len() as usize);
        for chunk in chunks(self.view.vertices.range(), 1) {
            node_ids.extend(node_tags.of(&chunk)?);
        }
        let (points, others) = entities.split_at(entities.partition_point(|e| e.key.0 == 0));
        let mut blocks = Vec::new();
        for entity in others {
            let parts =
                shapes.iter().map(|shape| (entity.key, shape, shape.part_of(&entity.members)));
            blocks.extend(parts.filter(|part| !part.2.is_empty()));
        }
        let ([least, most], extra) = (element_tags.bounds, points.len() as u64);
        let count = element_tags.numbering.len() + extra;
        self.end(&[blocks.len() as u64 + extra, count, least.max(count.min(1)), most + extra])?;
        for (point, id) in points.iter().zip(most + 1..) {
            self.put(&[0, point.key.1, POINT])?;
            self.end(&[1_u64])?;
            self.put(&[id])?;
            self.end(&node_tags.of(&point.members)?)?;
        }
        for ((dimension, number), Shape { kind, width, .. }, members) in blocks {
            self.put(&[dimension.into(), number, kind.number])?;
            self.end(&[members.len()])?;
            for chunk in chunks(&members, *width) {
                let mut nodes = self.view.connectivity(&chunk)?;
                nodes.iter_mut().for_each(|node| *node = node_ids[*node as usize]);
                for (id, nodes) in
                    element_tags.of(&chunk)?.into_iter().zip(nodes.chunks_mut(*width))
                {
                    let nodes = &mut nodes[..kind.width];
                    kind.order.iter().for_each(|order| order.to_format(nodes));
                    self.put(&[id])?;
                    self.end(nodes)?;
                }
                self.advance(&chunk);
            }
        }
        Ok(())
    }

    /// Writes a section of one step of one view, whose records `body` gives.
    fn data(
        &mut self,
        [section, name]: [&str; 2],
        width: usize,
        count: u64,
        body: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let checkpoint = self.view.options.checkpoint.as_ref();
        let checkpoint = checkpoint.map(|name| self.view.store.snapshot()?.checkpoints().get(name));
        let time = checkpoint.transpose()?.and_then(|checkpoint| checkpoint.time()).unwrap_or(0.0);
        self.section(section, |writer| {
            writeln!(writer.sink, "1\n\"{name}\"\n1\n{time:?}\n3\n0\n{width}\n{count}")?;
            body(writer)
        })
    }

    fn element_nodes(
        &mut self,
        data: &OnNodes,
        name: &str,
        shapes: &[Shape],
        tags: &Tags,
    ) -> Result<()> {
        let (mesh, OnNodes { info, elements, components }) = (&self.view.mesh, data);
        self.data(["ElementNodeData", name], *components, elements.len(), |writer| {
            for shape @ Shape { kind, .. } in shapes {
                for chunk in chunks(&shape.part_of(elements), 1) {
                    for (element, id) in chunk.iter().zip(tags.of(&chunk)?) {
                        let (bytes, mut values) = (mesh.own_value(info, element)?, Vec::new());
                        info.value_type().to_reals(bytes.unwrap_or_default(), &mut values);
                        let mut nodes = Vec::from_iter(values.chunks(*components).take(kind.width));
                        kind.order.iter().for_each(|order| order.to_format(&mut nodes));
                        writer.put(&[id as u32, kind.width as u32])?;
                        writer.end(&nodes.concat())?;
                    }
                }
            }
            Ok(())
        })
    }

    /// Writes a field as one view.
    fn field(&mut self, field: &Field, title: [&str; 2], tags: &Tags) -> Result<()> {
        let own = &(&field.vertices | &field.cells) & tags.numbering.range();
        if own.is_empty() {
            return Ok(());
        }
        let has_default = self.view.mesh.tags().default_of(field.info.raw())?.is_some();
        let entities = if has_default { tags.numbering.range() } else { &own };
        let width = field.components;
        self.data(title, width, entities.len(), |writer| {
            for chunk in chunks(entities, width) {
                let values = writer.view.reals(field, &chunk)?;
                for (id, values) in tags.of(&chunk)?.into_iter().zip(values.chunks(width)) {
                    writer.put(&[id as u32])?;
                    writer.end(values)?;
                }
            }
            Ok(())
        })
    }
}

/// A block of elements and the type that they are written as, which may have fewer nodes.
struct Shape<'a> {
    kind: &'static Kind,
    width: usize,
    entities: &'a Range,
}

impl Shape<'_> {
    /// Those of `elements` that are in this block.
    fn part_of(&self, elements: &Range) -> Range {
        let ends = self.entities.runs().first().zip(self.entities.runs().last());
        let span = ends.map(|(first, last)| [first.to_bits()[0], last.to_bits()[1]]);
        span.and_then(Run::from_bits).iter().flat_map(|&span| elements.within(span)).collect()
    }
}

fn shapes<'a>(view: &'a View, out: &mut Output) -> Vec<Shape<'a>> {
    let mut shapes = Vec::new();
    for &Cells { shape, width, ref entities } in &view.blocks {
        let like = match (shape, width) {
            (EntityType::Polygon, 3) => EntityType::Tri,
            (EntityType::Polygon, 4) => EntityType::Quad,
            _ => shape,
        };
        let corners = like.corner_count().unwrap_or(0);
        // Nodes in the middle of edges come first, if the element has them.
        let quadratic = corners + like.edges().len();
        let has_mid_edges = nodes(like, width)
            .zip(nodes(like, quadratic))
            .is_some_and(|(own, fewer)| own.starts_with(&fewer));
        let counts = [Some(width), has_mid_edges.then_some(quadratic), Some(corners)];
        let Some(kind) = counts.into_iter().flatten().find_map(|count| Kind::of(like, count))
        else {
            out.warn(format!("MSH has no {shape} elements, so they are dropped"));
            continue;
        };
        if kind.width < width {
            out.warn(format!("MSH has no {shape} of {width} nodes, so {} are kept", kind.width));
        }
        shapes.push(Shape { kind, width, entities });
    }
    shapes
}

/// A tag of varying length that has a scalar, a vector or a tensor at each node of its elements.
struct OnNodes {
    info: TagInfo,
    elements: Range,
    components: usize,
}

impl OnNodes {
    fn of(view: &View, info: TagInfo, shapes: &[Shape]) -> Result<Option<Self>> {
        if info.components().is_some() || !info.value_type().is_number() {
            return Ok(None);
        }
        let (tagged, size) = (view.mesh.tags().tagged(info.raw())?, info.value_type().size());
        let (mut elements, mut components) = (Range::new(), None);
        for shape in shapes {
            for element in (&tagged & shape.entities).iter() {
                let count = view.mesh.own_value(&info, element)?.map_or(0, <[u8]>::len) / size;
                let each = *components.get_or_insert(count / shape.width);
                if count != each * shape.width || ![1, 3, 9].contains(&each) {
                    return Ok(None);
                }
                elements.insert(element);
            }
        }
        let whole = !view.is_whole() || elements == tagged;
        Ok(components.filter(|_| whole).map(|components| Self { info, elements, components }))
    }
}

pub(in crate::formats) fn write(view: &View, out: &mut Output) -> Result<()> {
    let view = &view.with_sides_of_groups()?;
    let shapes = shapes(view, out);
    let elements =
        Numbering::new(shapes.iter().flat_map(|shape| shape.entities.runs()).copied().collect());
    // Gmsh takes all elements of one shape in an entity to have the same order.
    let mixed = |a: &&Shape| {
        shapes.iter().any(|b| a.kind.shape == b.kind.shape && a.kind.width > b.kind.width)
    };
    let apart: Vec<&Range> = shapes.iter().filter(mixed).map(|shape| shape.entities).collect();
    let Model { names, mut entities } =
        Model::new(view, &view.groups()?, elements.range(), &apart, out)?;
    let sets = view.mesh.tags().contains(DIMENSION_TAG)?;
    let mut on_nodes = Vec::new();
    for info in view.mesh.tags().list()? {
        on_nodes.extend(OnNodes::of(view, info, &shapes)?);
    }
    let mut tags = vec![PHYSICAL_TAG, DIMENSION_TAG, REVERSED_TAG];
    tags.extend(on_nodes.iter().map(|data| data.info.name()));
    let holds = Holds { fields: true, groups: true, sides: true, sets, ..Holds::default() };
    view.warn_of_losses(out, Holds { tags: &tags, ..holds })?;
    // Nodes need an entity to lie on.
    if view.vertices.len() > 0 && entities.last().is_none_or(|entity| entity.key.0 == 0) {
        entities.push(Entity { key: (3, 1), physicals: Vec::new(), members: Range::new() });
    }
    let node_tags = Tags::new(view, &view.vertices, "nodes", out)?;
    let element_tags = Tags::new(view, &elements, "elements", out)?;

    let (binary, progress) = (view.options.binary, [0, view.vertices.len() + elements.len()]);
    let mut writer = Writer { view, sink: out.create()?, binary, started: false, progress };
    writer.section("MeshFormat", |writer| {
        writeln!(writer.sink, "4.1 {} 8", u8::from(binary))?;
        if binary { writer.put(&[1_i32]) } else { Ok(()) }
    })?;
    if !names.is_empty() {
        writeln!(writer.sink, "$PhysicalNames\n{}", names.len())?;
        for ((dimension, number), name) in &names {
            writeln!(writer.sink, "{dimension} {number} \"{name}\"")?;
        }
        writeln!(writer.sink, "$EndPhysicalNames")?;
    }
    writer.section("Entities", |writer| writer.entities(&entities))?;
    writer.section("Nodes", |writer| writer.nodes(&entities, &node_tags))?;
    writer.section("Elements", |writer| {
        writer.elements(&entities, &shapes, [&node_tags, &element_tags])
    })?;
    let mut taken = Names::default();
    for field in view.fields()? {
        let (name, width) = (name(field.info.name(), &mut taken, out), field.components);
        if ![1, 3, 9].contains(&width) {
            out.warn(format!("{name:?} has {width} components, and Gmsh shows only 1, 3 or 9"));
        }
        writer.field(&field, ["NodeData", &name], &node_tags)?;
        writer.field(&field, ["ElementData", &name], &element_tags)?;
    }
    for data in &on_nodes {
        let name = name(data.info.name(), &mut taken, out);
        writer.element_nodes(data, &name, &shapes, &element_tags)?;
    }
    writer.sink.finish()
}
