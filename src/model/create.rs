//! Making nodes, cells and properties with ids, as members of a part.

use super::class::{CellType, Class};
use super::part::ModelPart;
use super::properties::Properties;
use crate::error::{Error, Result};
use crate::handle::{EntityType, Handle, Run};
use crate::mesh::{Mesh, SetKind, Transaction};
use crate::sequence::Layout;

/// Cells of one node: a set for each vertex.
fn create_points(tx: &mut Transaction, vertices: &[Handle]) -> Result<Run> {
    tx.compose(|tx| {
        let points = tx.sets_mut().create_many(SetKind::Unique, vertices.len())?;
        let mut pairs = points.iter().zip(vertices);
        pairs.try_for_each(|(point, &vertex)| tx.sets_mut().add(point, &vertex.into()))?;
        Ok(points)
    })
}

impl CellType {
    /// The vertices of a cell, which may be one of a single node.
    pub fn nodes(mesh: &Mesh, cell: Handle) -> Result<Vec<Handle>> {
        match cell.entity_type() {
            EntityType::Set => mesh.sets().members_in_order(cell),
            _ => mesh.nodes(cell),
        }
    }
}

/// Making members. Each goes into the parts above too, and an id that the root has is refused.
impl ModelPart {
    fn adopt(self, tx: &mut Transaction, entities: Run, ids: &[i64]) -> Result<Run> {
        tx.compose(|tx| {
            tx.ids_mut().scatter(&entities.into(), ids)?;
            self.enlist(tx, &entities.into()).map(|()| entities)
        })
    }

    /// Makes nodes from their ids and their x, y and z.
    pub fn create_nodes(
        self,
        tx: &mut Transaction,
        ids: &[i64],
        coordinates: [&[f64]; 3],
    ) -> Result<Run> {
        if coordinates.iter().any(|axis| axis.len() != ids.len()) {
            return Err(Error::invalid(format!("{} nodes need as many x, y and z", ids.len())));
        }
        self.expect_new_ids(tx, Class::Node, ids)?;
        let nodes = tx.add_vertices(coordinates)?;
        self.adopt(tx, nodes, ids)
    }

    /// Makes cells of one type and shape from their ids and the ids of their nodes, cell after cell.
    /// The nodes must be in the root. The shape of a cell of one node is `Vertex`.
    ///
    /// ```
    /// use meshstore::model::{CellType, Class, ModelPart};
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let store = meshstore::Store::create(folder.path().join("cells.mstore"))?;
    ///
    /// let mut tx = store.transaction()?;
    /// let bar = ModelPart::create(&mut tx, "Truss.Bar")?;
    /// bar.create_nodes(&mut tx, &[10, 20], [&[0., 1.], &[0., 0.], &[0., 0.]])?;
    /// let truss = CellType::new(Class::Element, "TrussElement3D2N");
    /// let cells = bar.create_cells(&mut tx, &truss, meshstore::EntityType::Edge, &[1], &[10, 20])?;
    ///
    /// assert_eq!(ModelPart::open(&tx, "Truss")?.get(&tx, Class::Element, 1)?, cells.first());
    /// # Ok::<(), meshstore::Error>(())
    /// ```
    pub fn create_cells(
        self,
        tx: &mut Transaction,
        cell_type: &CellType,
        shape: EntityType,
        ids: &[i64],
        node_ids: &[i64],
    ) -> Result<Run> {
        cell_type.check()?;
        let width = node_ids.len().checked_div(ids.len()).unwrap_or(0);
        let fits = match shape {
            EntityType::Vertex => width == 1,
            _ => {
                shape.is_element() && shape != EntityType::Polyhedron && shape.accepts_width(width)
            }
        };
        if width * ids.len() != node_ids.len() || !(fits || ids.is_empty()) {
            let (cells, nodes) = (ids.len(), node_ids.len());
            return Err(Error::invalid(format!("{nodes} nodes do not make {cells} {shape} cells")));
        }
        self.expect_new_ids(tx, cell_type.class, ids)?;
        let nodes = self.root(tx)?.get_many(tx, Class::Node, node_ids)?;
        let indices = || nodes.iter().map(|node| node.index());
        let cells = if ids.is_empty() {
            return Ok(Run::of(shape, 0..0));
        } else if shape == EntityType::Vertex {
            create_points(tx, &nodes)?
        } else if let Ok(narrow) = indices().map(u32::try_from).collect::<Result<Vec<_>, _>>() {
            tx.add_elements(shape, width, &narrow)?
        } else {
            tx.add_elements(shape, width, &Vec::from_iter(indices()))?
        };
        tx.compose(|tx| cell_type.assign(tx, &cells.into()))?;
        self.adopt(tx, cells, ids)
    }

    /// Makes properties with no values.
    pub fn create_properties(self, tx: &mut Transaction, id: i64) -> Result<Properties> {
        self.expect_new_ids(tx, Class::Properties, &[id])?;
        let entity =
            tx.apply(|mesh| mesh.allocate(EntityType::Property, Layout::default(), 1, 1))?;
        Properties::from_handle(self.adopt(tx, entity, &[id])?.first())
    }

    /// This part's properties of this id.
    pub fn properties(self, mesh: &Mesh, id: i64) -> Result<Properties> {
        Properties::from_handle(self.get(mesh, Class::Properties, id)?)
    }
}
