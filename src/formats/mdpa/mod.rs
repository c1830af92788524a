//! Kratos's `.mdpa`: one model part, as nested `Begin` and `End` blocks.

mod data;
mod names;
mod read;
mod text;

use std::collections::BTreeMap;

pub(super) use read::read;

use self::text::Value;
use crate::handle::Run;

/// What a model part lists. Each class has its own ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Class {
    Node,
    Element,
    Condition,
    Geometry,
}

impl Class {
    const ALL: [Self; 4] = [Self::Node, Self::Element, Self::Condition, Self::Geometry];

    /// The name of its block, of its data block, and of one of its members.
    fn words(self) -> [&'static str; 3] {
        match self {
            Self::Node => ["Nodes", "NodalData", "node"],
            Self::Element => ["Elements", "ElementalData", "element"],
            Self::Condition => ["Conditions", "ConditionalData", "condition"],
            Self::Geometry => ["Geometries", "GeometricalData", "geometry"],
        }
    }
}

/// Values by the name of their variable.
type Values = BTreeMap<String, Value>;

/// One variable as a piecewise linear function of another.
#[derive(Clone, Debug, PartialEq)]
struct Table {
    variables: [String; 2],
    rows: Vec<[f64; 2]>,
}

/// What elements and conditions share.
#[derive(Default)]
struct Properties {
    values: Values,
    tables: Vec<Table>,
}

/// A model part, with what it lists itself.
#[derive(Default)]
struct Part {
    name: String,
    values: Values,
    tables: Vec<i64>,
    properties: Vec<i64>,
    /// By [`Class`].
    members: [Vec<Run>; 4],
    children: Vec<Part>,
}
