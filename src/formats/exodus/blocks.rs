//! Element, face and edge blocks.

use super::shapes::{self, ElementType};
use super::{Family, Members, Reader};
use crate::error::{Error, Result};
use crate::formats::array::Array;
use crate::formats::builder::{Listing, Role};
use crate::handle::{EntityType, Handle};
use crate::topology::lagrange::NodeOrder;

/// How the file names the variables of one kind of block. Each is followed by the block's number.
pub(super) struct Names {
    pub(super) family: Family,
    role: Role,
    nodes: &'static str,
    counts: &'static str,
    /// The dimension that counts the elements.
    size: &'static str,
    /// The attributes' values and names.
    attributes: [&'static str; 2],
}

#[rustfmt::skip]
const EDGES: Names = Names {
    family: Family { prefix: "ed", variables: ["edge", "eb"], unnamed: "edgeblock", id_tag: "EDGE_BLOCK" },
    role: Role::Side, nodes: "ebconn", counts: "", size: "num_ed_in_blk",
    attributes: ["eattrb", "eattrib_name"],
};
#[rustfmt::skip]
const FACES: Names = Names {
    family: Family { prefix: "fa", variables: ["face", "fb"], unnamed: "faceblock", id_tag: "FACE_BLOCK" },
    role: Role::Side, nodes: "fbconn", counts: "fbepecnt", size: "num_fa_in_blk",
    attributes: ["fattrb", "fattrib_name"],
};
#[rustfmt::skip]
pub(super) const ELEMENTS: Names = Names {
    family: Family { prefix: "eb", variables: ["elem", "eb"], unnamed: "block", id_tag: "MATERIAL_SET" },
    role: Role::Cell, nodes: "connect", counts: "ebepecnt", size: "num_el_in_blk",
    attributes: ["attrib", "attrib_name"],
};

pub(super) struct Blocks {
    pub(super) edges: Members,
    pub(super) faces: Members,
    pub(super) elements: Members,
    /// Of each element block that has elements.
    pub(super) types: Vec<Option<ElementType>>,
}

impl Reader<'_> {
    pub(super) fn blocks(&mut self) -> Result<Blocks> {
        let (edges, _) = self.blocks_of(&EDGES, None)?;
        let (mut faces, _) = self.blocks_of(&FACES, None)?;
        let (elements, types) = self.blocks_of(&ELEMENTS, Some(&mut faces))?;
        if let Some(error) = self.unknown.take().filter(|_| types.iter().all(Option::is_none)) {
            return Err(error);
        }
        Ok(Blocks { edges, faces, elements, types })
    }

    fn blocks_of(
        &mut self,
        names: &'static Names,
        mut faces: Option<&mut Members>,
    ) -> Result<(Members, Vec<Option<ElementType>>)> {
        let (mut members, mut types) = (Members::new(&names.family, self.builder), Vec::new());
        let groups = self.groups(&names.family)?;
        for (number, &group) in (1..).zip(&groups) {
            self.builder.progress(number - 1, groups.len());
            types.push(self.block(names, number, faces.as_deref_mut(), &mut members.entities)?);
            let span = members.close(group, self.builder)?;
            let [values, titles] = names.attributes.map(|name| format!("{name}{number}"));
            self.attributes([&values, &titles], &mut members.entities, span)?;
        }
        Ok((members, types))
    }

    fn block(
        &mut self,
        names: &Names,
        number: usize,
        faces: Option<&mut Members>,
        listing: &mut Listing,
    ) -> Result<Option<ElementType>> {
        let (name, counts) =
            (format!("{}{number}", names.nodes), format!("{}{number}", names.counts));
        let Some(nodes) = self.file.variable(&name)? else {
            let list = faces.is_some().then(|| self.file.variable(&format!("facconn{number}")));
            let (Some(faces), Some(list)) = (faces, list.transpose()?.flatten()) else {
                // Later elements are numbered after these, even if they list no nodes.
                let count = self.file.dimension(&format!("{}{number}", names.size))?;
                if count > 0 {
                    self.builder.warn(format!("dropped {count} elements that list no nodes"));
                }
                return listing.skip(count).map(|()| None);
            };
            ragged(&list, &self.file.require(&counts)?, |numbers| {
                let lost = || Error::malformed("a polyhedron has a face of an unknown type");
                let found = numbers.iter().map(|&n| faces.numbered(n, "face")?.ok_or_else(lost));
                let found = found.collect::<Result<Vec<_>>>()?;
                listing.push(self.builder.add_polyhedra(found.len(), &found)?)
            })?;
            return ElementType::named("NFACED", 0, 3).map(Some);
        };
        let type_name = self.file.attribute(Some(&name), "elem_type")?.unwrap_or_default();
        let element_type = ElementType::named(&type_name, nodes.row_width(), self.axes.len());
        let element_type = match element_type {
            Ok(known) => known,
            Err(_) if nodes.rows() == 0 => return Ok(None),
            Err(error) => {
                self.builder.warn(format!("dropped a block of {} elements: {error}", nodes.rows()));
                self.unknown.get_or_insert(nodes.blame(error));
                return listing.skip(nodes.rows()).map(|()| None);
            }
        };
        match element_type.shape {
            EntityType::Polygon => ragged(&nodes, &self.file.require(&counts)?, |numbers| {
                let corners = self.vertices(numbers)?;
                listing.push(self.builder.add_face(names.role, &corners)?)
            })?,
            shape => self.uniform_block(&nodes, shape, names.role, listing)?,
        }
        Ok(Some(element_type))
    }

    fn uniform_block(
        &mut self,
        table: &Array,
        shape: EntityType,
        role: Role,
        listing: &mut Listing,
    ) -> Result<()> {
        let (width, order) = (table.row_width(), self.order(table, shape)?);
        table.for_integer_rows(|numbers| {
            let mut nodes = self.vertices(numbers)?;
            if shape == EntityType::Vertex {
                self.builder.warn("one-node elements are kept as their vertices");
                return nodes
                    .iter()
                    .try_for_each(|&node| listing.push(Handle::vertex(node.into())));
            }
            if order.len() < width {
                nodes = nodes.chunks(width).flat_map(|row| &row[..order.len()]).copied().collect();
            }
            order.to_canonical(&mut nodes);
            listing.push(self.builder.add_as(role, shape, order.len(), &nodes)?)
        })
    }

    /// The order of the nodes that are kept, which are only the corners for an unknown layout.
    fn order(&mut self, table: &Array, shape: EntityType) -> Result<NodeOrder> {
        let width = table.row_width();
        let Some(corners) = shape.corner_count().filter(|&corners| corners <= width) else {
            return Err(table.error(format!("a {shape} cannot have {width} nodes")));
        };
        if shape == EntityType::Tet && matches!(width, 8 | 14 | 15) && table.rows() > 0 {
            let mut points = vec![[0.0; 3]; width];
            let first = self.vertices(&table.integers(0..1)?).map_err(|e| table.blame(e))?;
            for (point, node) in points.iter_mut().zip(first.into_iter().map(u64::from)) {
                for (value, axis) in point.iter_mut().zip(&self.axes) {
                    *value = axis.reals(node..node + 1)?[0];
                }
            }
            if let Some(order) = shapes::tet_order(&points) {
                return Ok(order);
            }
        }
        Ok(shapes::order(shape, width).unwrap_or_else(|| {
            self.builder
                .warn(format!("of a {shape} with {width} nodes, only the corners are kept"));
            shapes::unchanged(corners)
        }))
    }

    /// The vertices with these numbers, which count from 1.
    fn vertices(&self, numbers: &[i64]) -> Result<Vec<u32>> {
        let count = self.builder.vertex_count();
        match numbers.iter().find(|&&number| number.wrapping_sub(1) as u64 >= count) {
            Some(number) => Err(Error::malformed(format!("there is no node {number}, of {count}"))),
            None => Ok(numbers.iter().map(|&number| (number - 1) as u32).collect()),
        }
    }
}

/// Gives `each` the rows of a flat list, whose lengths are `counts`.
fn ragged(list: &Array, counts: &Array, mut each: impl FnMut(&[i64]) -> Result<()>) -> Result<()> {
    let mut stream = list.stream();
    for rows in counts.slabs() {
        for count in counts.integers(rows)? {
            let wrong = || counts.error(format!("an element cannot have {count} nodes or faces"));
            let count = u16::try_from(count).map_err(|_| wrong())?;
            each(stream.take(count.into())?).map_err(|error| list.blame(error))?;
        }
    }
    Ok(())
}
