//! Splitting a whole mesh.

use std::path::Path;

use super::draft::Draft;
use super::folder::Partition;
use super::labels;
use super::manifest::Manifest;
use super::places::{Placement, place};
use super::reach::Reach;
use crate::capacity::expect_memory;
use crate::error::Result;
use crate::handle::Range;
use crate::mesh::{Mesh, OpenOptions};
use crate::storage::random;

/// How elements are dealt out to parts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Equal stretches of a Hilbert curve through their centres.
    #[default]
    Curve,
    /// METIS, which cuts fewer sides. It needs the cargo feature `metis`.
    Metis,
}

/// Choices for [`split`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SplitOptions {
    ghost_layers: u32,
    method: Method,
    stores: OpenOptions,
}

impl Default for SplitOptions {
    fn default() -> Self {
        Self { ghost_layers: 1, method: Method::default(), stores: OpenOptions::new() }
    }
}

impl SplitOptions {
    /// One layer of ghosts, and the curve.
    pub fn new() -> Self {
        Self::default()
    }

    /// Each layer adds the elements that have a vertex in common with what a part has so far.
    #[must_use]
    pub fn ghost_layers(mut self, layers: u32) -> Self {
        self.ghost_layers = layers;
        self
    }

    /// Deals elements out in this way.
    #[must_use]
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// Makes the parts' stores with these options.
    #[must_use]
    pub fn open_options(mut self, options: &OpenOptions) -> Self {
        self.stores = options.clone();
        self
    }
}

/// Writes a mesh as `parts` stores and a manifest, in a `folder` that must be new or empty. The
/// folder appears only when it is complete, with one checkpoint, called `partitioned`.
pub fn split(
    mesh: &Mesh,
    parts: usize,
    folder: impl AsRef<Path>,
    options: &SplitOptions,
) -> Result<Partition> {
    let entities = labels::divided(mesh)?.len();
    expect_memory("splitting this mesh", entities, size_of::<labels::Label>() as u64)?;
    let (reach, ghost_layers) = (Reach::new(mesh)?, options.ghost_layers);
    let Placement { labels, cuts, edge_cut } =
        place(mesh, &reach.adjacency, parts, options.method)?;
    let mut owned = vec![Range::new(); parts];
    labels.iter().for_each(|label| owned[label.owner as usize].insert(label.entity));

    let plan = Manifest { edge_cut: Some(edge_cut), ..Manifest::new(random(), ghost_layers, None) };
    Draft::start(plan, cuts, "partitioned".into(), folder.as_ref(), &options.stores)?.complete(
        |draft, part| {
            let held = reach.of(&owned[part], ghost_layers)?;
            draft.write(mesh, held.iter().filter_map(|it| labels::of(&labels, it)).collect(), part)
        },
    )
}
