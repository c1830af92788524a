//! Writing a tag's columns again in one piece.

use super::{TagsMut, keyed, registry, sparse};
use crate::error::Result;
use crate::sequence::{ArrayId, Part};

impl TagsMut<'_> {
    /// As [`Transaction::flatten`](crate::Transaction::flatten), for one field or other tag.
    pub fn flatten(&mut self, name: &str) -> Result<()> {
        let info = self.0.tags().info(name)?;
        let (parts, mut prefixes) = (self.0.tags().ragged_parts(info)?, Vec::new());
        for id in parts.values().chain([info]).map(|info| info.id) {
            for block in self.0.sequences.blocks() {
                prefixes.extend(Part::ALL.map(|part| block.key(ArrayId(id), part).to_vec()));
            }
            let tables = [sparse::TABLE, keyed::TABLE, keyed::MESH_VALUES];
            prefixes.extend(tables.map(|table| registry::key(table, id).to_vec()));
        }
        self.0.apply(|mesh| mesh.catalog.flatten(&prefixes))
    }
}
