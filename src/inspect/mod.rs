//! Reports on a mesh: what it holds, how it is laid out, whether it is intact, and figures from a
//! scan of it.

mod consistency;
mod diff;
mod diff_state;
mod layout;
mod stats;
mod subject;
mod summary;
mod verify;

pub use diff::{Change, Diff, Largest, Subject};
pub use layout::{BlockLayout, FileLayout};
pub use stats::{FieldStats, Stats};
pub use summary::{FieldSummary, Summary};
pub use verify::{Problem, Verification};

use crate::error::Result;
use crate::handle::EntityType;
use crate::mesh::{Mesh, TagInfo};

/// The tags with numbers on vertices, elements or links, each with the name of that place.
fn fields(mesh: &Mesh) -> Result<Vec<(TagInfo, &'static str)>> {
    let mut fields = Vec::new();
    for info in mesh.tags().list()?.into_iter().filter(|info| info.value_type().is_number()) {
        let types = mesh.tags().entity_types(&info)?;
        let on_points = types.contains(&EntityType::Set) && is_variable(mesh, &info)?;
        let on_cells = on_points || types.iter().any(|t| t.is_element());
        let on = match (types.contains(&EntityType::Vertex), on_cells) {
            (true, true) => "vertex and element",
            (true, false) => "vertex",
            (false, true) => "element",
            (false, false) if types.contains(&EntityType::Link) => "link",
            (false, false) => continue,
        };
        fields.push((info, on));
    }
    Ok(fields)
}

/// Whether this is a variable of the model. The sets that have one are its cells of one node.
fn is_variable(mesh: &Mesh, info: &TagInfo) -> Result<bool> {
    Ok(crate::model::variables(mesh)?.contains_key(info.name()))
}
