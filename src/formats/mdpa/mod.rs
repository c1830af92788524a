//! Kratos's `.mdpa`: one model part, as nested `Begin` and `End` blocks.
//!
//! The file's part is the root that has no name, so its sub model parts are the groups `Inlet`,
//! `Inlet.Left` and so on.

mod data;
mod names;
mod read;
mod store;
mod text;
mod write;
mod write_data;
mod write_parts;

pub(super) use read::read;
pub(super) use write::write;

use crate::model::Class;

/// How the file speaks of one class of members.
#[derive(Clone, Copy)]
struct Section {
    class: Class,
    block: &'static str,
    data: &'static str,
}

const NODES: Section = Section { class: Class::Node, block: "Nodes", data: "NodalData" };

/// In the order in which they are written.
const SECTIONS: [Section; 4] = [
    NODES,
    Section { class: Class::Geometry, block: "Geometries", data: "GeometricalData" },
    Section { class: Class::Element, block: "Elements", data: "ElementalData" },
    Section { class: Class::Condition, block: "Conditions", data: "ConditionalData" },
];
