//! Holding stored indexes against the mesh: each must find all that it was built over, where it is.

use super::column::malformed;
use super::{Bins, ElementTree, IndexKind, PointTree, StoredIndex};
use crate::error::Result;
use crate::mesh::Mesh;

/// Checks the indexes that are current. The others are never used.
pub(crate) fn check(mesh: &Mesh) -> Result<()> {
    for index in StoredIndex::list(mesh)? {
        if !index.is_current() || index.ignores_curves(mesh) {
            continue;
        }
        let (kind, name) = (index.kind(), index.name());
        let check = || {
            let wanted =
                index.surviving_selection(mesh)?.map_or_else(|| kind.everything(mesh), Ok)?;
            let matches = wanted.len() == index.count()
                && match kind {
                    IndexKind::Points => PointTree::open(mesh, name)?.finds(mesh, &wanted)?,
                    IndexKind::Elements => ElementTree::open(mesh, name)?.finds(&wanted)?,
                    IndexKind::Bins => Bins::open(mesh, name)?.finds(mesh, &wanted)?,
                };
            if matches { Ok(()) } else { Err(malformed()) }
        };
        check().map_err(|error| error.within(format_args!("{kind} {name:?}")))?;
    }
    Ok(())
}
