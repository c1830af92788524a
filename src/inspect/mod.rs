//! Reports on a mesh: what it holds, how it is laid out, whether it is intact, and figures from a
//! scan of it.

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

/// The fields that have values on vertices, elements or links, each with the name of that place.
fn fields(mesh: &Mesh) -> Result<Vec<(TagInfo, &'static str)>> {
    let mut fields = Vec::new();
    for info in mesh.tags().list()?.into_iter().filter(TagInfo::is_field) {
        let types = mesh.tags().entity_types(&info)?;
        let on = match (types.contains(&EntityType::Vertex), types.iter().any(|t| t.is_element())) {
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
