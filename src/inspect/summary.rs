//! What a mesh holds, from its catalog alone.

use std::collections::BTreeMap;

use crate::error::Result;
use crate::handle::EntityType;
use crate::mesh::{ArrayInfo, Attribute, Holder, Mesh};

/// Counts and names, which take the same time to get at any size of mesh.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Summary {
    /// The version of the file format.
    pub format_version: u32,
    /// The number of commits that led to this state.
    pub generation: u64,
    /// The number of vertices.
    pub vertices: u64,
    /// The number of cells of each shape that has any.
    pub elements: BTreeMap<EntityType, u64>,
    /// The same for faces and edges that only bound other elements.
    pub sides: BTreeMap<EntityType, u64>,
    /// The number of members of each group.
    pub groups: BTreeMap<String, u64>,
    /// The fields by name.
    pub fields: BTreeMap<String, FieldSummary>,
    /// All other tags that have values, each with the place of those: `"mesh"`, `"set"` and so on.
    pub tags: BTreeMap<String, &'static str>,
    /// The names of the checkpoints, oldest first.
    pub checkpoints: Vec<String>,
    /// The type and shape of a value, for each of the fields that was made with them.
    pub shapes: BTreeMap<String, ArrayInfo>,
    /// Those of them that are [lossy](crate::Checkpoint::is_lossy).
    pub lossy_checkpoints: Vec<String>,
    /// The type and shape of each array.
    pub arrays: BTreeMap<String, ArrayInfo>,
    /// The attributes of the store itself.
    pub attributes: BTreeMap<String, Attribute>,
}

/// Where a field lives, and how wide it is.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FieldSummary {
    /// `"vertex"`, `"element"`, `"vertex and element"` or `"link"`.
    pub on: &'static str,
    /// The numbers on each entity, or 0 if their count varies.
    pub components: usize,
}

impl Summary {
    /// The summary of a mesh. Reads no coordinates, connectivity or values.
    pub fn of(mesh: &Mesh) -> Result<Self> {
        let checkpoints = mesh.checkpoints().list()?;
        let lossy = checkpoints.iter().filter(|one| one.is_lossy());
        let mut summary = Self {
            format_version: mesh.format_version(),
            generation: mesh.generation(),
            vertices: mesh.count(EntityType::Vertex),
            checkpoints: checkpoints.iter().map(|one| one.name().into()).collect(),
            lossy_checkpoints: lossy.map(|one| one.name().into()).collect(),
            ..Self::default()
        };
        for block in mesh.element_blocks() {
            let counts = if block.is_side() { &mut summary.sides } else { &mut summary.elements };
            *counts.entry(block.entity_type()).or_default() += block.count();
        }
        for (name, set) in mesh.sets().groups()? {
            summary.groups.insert(name.into(), mesh.sets().count(set)?);
        }
        for (info, on) in super::fields(mesh)? {
            summary.shapes.extend(info.schema.shaped.clone().map(|it| (info.name().into(), it)));
            let components = info.components().unwrap_or(0);
            summary.fields.insert(info.name().into(), FieldSummary { on, components });
        }
        for info in mesh.tags().list()?.iter().filter(|it| !summary.fields.contains_key(it.name()))
        {
            let on = match mesh.tags().entity_types(info)?.first() {
                Some(on) if on.is_element() => "element",
                Some(on) => on.name(),
                None if mesh.own_mesh_value(info)?.is_some() => "mesh",
                None => continue,
            };
            summary.tags.insert(info.name().into(), on);
        }
        summary.arrays.extend(mesh.arrays().list()?.into_iter().map(|it| (it.0.into(), it.1)));
        summary.attributes.extend(mesh.attributes(Holder::Store)?.list()?);
        Ok(summary)
    }
}
