//! A zone's vertices and cells, and the arrays that have a value for each of them.

use super::sections::{self, Elements};
use super::tree::{Children, Node};
use crate::error::Result;
use crate::formats::array::{Array, Stream};
use crate::formats::builder::{Builder, Listing};
use crate::handle::{EntityType, Run};

/// The most entities whose values go to the builder at a time.
const BATCH: u64 = 1 << 16;

/// A zone that is in the builder.
pub(super) struct Zone {
    pub(super) vertices: Run,
    /// In the order of the values of a solution.
    pub(super) cells: Listing,
    pub(super) elements: Elements,
    /// The vertices along each index of a structured zone. Empty for any other.
    pub(super) size: Vec<u64>,
}

/// Reads the values of an array in order, without the layers of ghosts that CGNS calls rind.
pub(super) struct Core {
    stream: Stream<'static, u8>,
    item: usize,
    /// Along each index: the rind before, the core and the whole.
    axes: Vec<[u64; 3]>,
    /// How many values of the core have been read, and of the array.
    done: [u64; 2],
}

impl Core {
    /// `siblings` may say what rind there is round the `size` values along each index.
    pub(super) fn new(array: &Array<'static>, size: &[u64], siblings: &Children) -> Result<Self> {
        let rind = siblings.labelled("Rind_t").next().map_or(Ok(Vec::new()), Node::integers)?;
        let layers = |n: usize| rind.get(n).map_or(0, |&layers| layers.clamp(0, 1 << 40) as u64);
        let axis = |(n, &core): (usize, &u64)| {
            [layers(2 * n), core, core.saturating_add(layers(2 * n) + layers(2 * n + 1))]
        };
        let mut axes: Vec<[u64; 3]> = size.iter().enumerate().map(axis).collect();
        let [_, core, whole] = [0, 1, 2].map(|n| product(axes.iter().map(|axis| axis[n])));
        if array.len() == core {
            axes = vec![[0, core, core]];
        } else if array.len() != whole {
            return Err(array.error(format!("expected {whole} values, found {}", array.len())));
        }
        let item = array.encoding().kind.size();
        Ok(Self { stream: array.byte_stream(), item, axes, done: [0; 2] })
    }

    /// The bytes of the next values, of which there are at most `BATCH` and may be fewer.
    pub(super) fn next(&mut self) -> Result<&[u8]> {
        let ([done, passed], [_, line, _]) = (self.done, self.axes[0]);
        let (mut rest, mut stride, mut start) = (done, 1, 0);
        for &[before, core, whole] in &self.axes {
            start += (before + rest % core) * stride;
            (rest, stride) = (rest / core, stride * whole);
        }
        for skipped in (passed..start).step_by(BATCH as usize) {
            self.stream.take(BATCH.min(start - skipped) as usize * self.item)?;
        }
        let count = BATCH.min(line - done % line);
        self.done = [done + count, start + count];
        self.stream.take(count as usize * self.item)
    }
}

pub(super) fn product(counts: impl IntoIterator<Item = u64>) -> u64 {
    counts.into_iter().fold(1, u64::saturating_mul)
}

impl Zone {
    /// `grid` holds the coordinates. `about` is the dimension of the base and the file's version.
    pub(super) fn add(
        node: &Node,
        children: &Children,
        grid: &Node,
        about: [i64; 2],
        builder: &mut Builder,
    ) -> Result<Self> {
        let counts = node.integers()?;
        let is_structured = node.label == "Zone_t"
            && children.text("ZoneType_t")?.is_none_or(|name| name == "Structured");
        let rank = if is_structured { counts.len() / 3 } else { 1 };
        let size = counts.get(..rank).filter(|size| (1..=3).contains(&size.len()));
        let size = size.and_then(|size| size.iter().map(|&n| n.try_into().ok()).collect());
        let size: Vec<u64> = size.ok_or_else(|| node.error(format!("{counts:?} is no size")))?;
        let vertices = add_vertices(grid, &size, is_structured, builder)?;
        let mut cells = Listing::new(builder);
        if is_structured {
            let padded = [0, 1, 2].map(|axis| size.get(axis).copied().unwrap_or(1));
            cells.push(builder.add_box_over(vertices, padded)?)?;
            return Ok(Self { vertices, cells, elements: Elements::default(), size });
        }
        let (mut elements, dimension) = sections::add(children, vertices, about, builder)?;
        elements.visit(|_, run| match run.entity_type().dimension() {
            Some(own @ 1..) if own == dimension => cells.push(run),
            _ => Ok(()),
        })?;
        Ok(Self { vertices, cells, elements, size: Vec::new() })
    }
}

fn add_vertices(
    grid: &Node,
    size: &[u64],
    is_structured: bool,
    builder: &mut Builder,
) -> Result<Run> {
    let (first, children) = (builder.vertex_count(), grid.children()?);
    let has = |axis: &str| children.named(&format!("Coordinate{axis}")).is_some();
    type Convert = fn([f64; 3]) -> [f64; 3];
    let (names, convert): ([&str; 3], Option<Convert>) = match has("R") && has("Theta") {
        false if has("R") && !has("Y") => ([if has("X") { "X" } else { "Z" }, "R", ""], None),
        false => (["X", "Y", "Z"], None),
        true if has("Phi") => (
            ["R", "Theta", "Phi"],
            Some(|[r, t, p]| [r * t.sin() * p.cos(), r * t.sin() * p.sin(), r * t.cos()]),
        ),
        true if has("X") => (["X", "R", "Theta"], Some(|[x, r, t]| [x, r * t.cos(), r * t.sin()])),
        true if has("Y") => (["Y", "R", "Theta"], Some(|[y, r, t]| [r * t.sin(), y, r * t.cos()])),
        true => (["Z", "R", "Theta"], Some(|[z, r, t]| [r * t.cos(), r * t.sin(), z])),
    };
    let (mut size, mut axes) = (size.to_vec(), Vec::new());
    for (axis, name) in names.iter().enumerate() {
        let Some(node) = children.named(&format!("Coordinate{name}")) else { continue };
        let array = node.array()?;
        if !is_structured && axes.is_empty() && children.labelled("Rind_t").next().is_some() {
            // Elements number these like any other node.
            size = vec![array.len()];
        }
        axes.push((axis, array.encoding().kind, Core::new(&array, &size, &children)?));
    }
    let count = product(size);
    if axes.is_empty() && count > 0 {
        return Err(grid.error("there are no coordinates"));
    }
    while builder.vertex_count() - first < count {
        let mut values = [(); 3].map(|()| Vec::new());
        for (axis, kind, core) in &mut axes {
            kind.to_reals(core.next()?, &mut values[*axis]);
        }
        let length = values[axes[0].0].len();
        if axes.iter().any(|(axis, ..)| values[*axis].len() != length) {
            return Err(grid.error("only some of the coordinates have rind"));
        }
        values.iter_mut().for_each(|axis| axis.resize(length, 0.0));
        for (n, convert) in (0..length).filter_map(|n| Some((n, convert?))) {
            let point = convert([0, 1, 2].map(|axis| values[axis][n]));
            (0..3).for_each(|axis| values[axis][n] = point[axis]);
        }
        builder.add_vertices(values.each_ref().map(Vec::as_slice)).map_err(|e| grid.blame(e))?;
    }
    Ok(Run::of(EntityType::Vertex, first..builder.vertex_count()))
}
