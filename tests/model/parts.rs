//! Parts, their members and ids, properties and tables.

use meshstore::EntityType::{Edge, Tri, Vertex};
use meshstore::ErrorKind::{AlreadyExists, InvalidInput, NotFound};
use meshstore::inspect::Summary;
use meshstore::model::{CellType, Class, Field, ModelPart, On, Properties, Table, Values};
use meshstore::{Mesh, Range, Result};

use crate::{PRESSURE, line, new_store, refused};

fn names(mesh: &Mesh, parts: Vec<ModelPart>) -> Vec<&str> {
    parts.into_iter().map(|part| part.path(mesh).unwrap()).collect()
}

#[test]
fn members_of_a_nested_part_belong_to_its_parents_and_show_as_groups() -> Result<()> {
    let (_folder, store) = new_store();
    let mut tx = store.transaction()?;
    let (tip, nodes) = line(&mut tx, "Wing.Flap.Tip", 3)?;
    let (wing, flap) = (tip.root(&tx)?, ModelPart::open(&tx, "Wing.Flap")?);
    let shell = CellType::new(Class::Element, "Shell3D3N");
    let cell = flap.create_cells(&mut tx, &shell, Tri, &[1], &[10, 20, 30])?.first();
    wing.create_properties(&mut tx, 1)?;
    flap.remove(&mut tx, &nodes.first().into())?;
    tx.commit()?;

    let mesh = store.snapshot()?;
    let groups = Vec::from_iter(Summary::of(&mesh)?.groups);
    assert_eq!(groups, [("Wing".into(), 4), ("Wing.Flap".into(), 3), ("Wing.Flap.Tip".into(), 2)]);
    assert_eq!(names(&mesh, wing.children(&mesh)?), ["Wing.Flap"]);
    assert_eq!(wing.get(&mesh, Class::Element, 1)?, cell);
    assert_eq!(tip.find_member(&mesh, Class::Element, 1)?, None);
    assert_eq!(CellType::of(&mesh, cell)?, Some(shell));

    let mut tx = store.transaction()?;
    flap.delete(&mut tx)?;
    assert_eq!(names(&tx, ModelPart::list(&tx)?), ["Wing"]);
    assert_eq!(wing.members(&tx, Class::Node)?, nodes.into());
    assert_eq!(tip.members(&tx, Class::Node).unwrap_err().kind(), NotFound);
    Ok(())
}

#[test]
fn the_unnamed_root_is_no_group_and_is_left_out_of_paths() -> Result<()> {
    let (_folder, store) = new_store();
    let mut tx = store.transaction()?;
    let (root, _) = line(&mut tx, "", 2)?;
    let wall = root.create_child(&mut tx, "Inlet.Wall")?;
    assert_eq!(Vec::from_iter(Summary::of(&tx)?.groups.into_keys()), ["Inlet", "Inlet.Wall"]);
    assert_eq!((wall.root(&tx)?, ModelPart::open(&tx, "")?), (root, root));
    assert_eq!(ModelPart::create(&mut tx, "Inlet.Lip")?.root(&tx)?, root);
    Ok(())
}

#[test]
fn each_class_and_each_root_has_its_own_ids() -> Result<()> {
    let (_folder, store) = new_store();
    let mut tx = store.transaction()?;
    let ((solid, own), (fluid, other)) = (line(&mut tx, "Solid", 200)?, line(&mut tx, "Fluid", 2)?);
    let mut made = vec![(Class::Node, own.first())];
    for class in [Class::Element, Class::Condition, Class::Geometry] {
        let cells =
            solid.create_cells(&mut tx, &CellType::new(class, "Bar"), Edge, &[10], &[10, 20])?;
        made.push((class, cells.first()));
    }
    made.push((Class::Properties, solid.create_properties(&mut tx, 10)?.handle()));
    for (class, entity) in made {
        assert_eq!(solid.get(&tx, class, 10)?, entity, "{class}");
        assert_eq!(solid.get_many(&tx, class, &[10; 50])?, [entity; 50], "{class}");
    }
    assert_eq!(fluid.get(&tx, Class::Node, 10)?, other.first());

    let shared = own.get(5).unwrap();
    fluid.add(&mut tx, Class::Node, &shared.into())?;
    assert_eq!((fluid.get(&tx, Class::Node, 60)?, tx.count(Vertex)), (shared, 202));
    Ok(())
}

#[test]
fn conditions_on_one_node_have_their_own_ids_and_data() -> Result<()> {
    let (_folder, store) = new_store();
    let mut tx = store.transaction()?;
    let (part, nodes) = line(&mut tx, "Loads", 1)?;
    let load = CellType::new(Class::Condition, "PointLoadCondition3D1N");
    let points = part.create_cells(&mut tx, &load, Vertex, &[1, 2], &[10, 10])?;
    let pressure = Field::add_non_historical(&mut tx, PRESSURE)?;
    pressure.scatter(&mut tx, &points.into(), &[3.0, 4.0])?;

    let second = part.get(&tx, Class::Condition, 2)?;
    assert_eq!(pressure.get(&tx, second)?, 4.0);
    assert_eq!(CellType::nodes(&tx, second)?, [nodes.first()]);
    assert_eq!(CellType::list(&tx)?, [(load, points.into())]);
    Ok(())
}

#[test]
fn reading_through_properties_prefers_their_value_to_the_nodes() -> Result<()> {
    let (_folder, store) = new_store();
    let mut tx = store.transaction()?;
    let (part, nodes) = line(&mut tx, "Bar", 3)?;
    let bar = CellType::new(Class::Element, "Bar");
    let cells = Range::from(part.create_cells(&mut tx, &bar, Edge, &[1, 2], &[10, 20, 20, 30])?);
    let steel = part.create_properties(&mut tx, 4)?;
    steel.assign(&mut tx, &cells)?;
    part.add_historical(&mut tx, PRESSURE, On::Nodes)?;
    part.historical(&tx, PRESSURE, 0)?.set(&mut tx, nodes.first(), 79.3)?;

    assert_eq!(Properties::gather(&tx, &cells)?, [Some(steel); 2]);
    assert_eq!(steel.value_at(&tx, part, PRESSURE, nodes.first())?, 79.3);
    part.properties(&tx, 4)?.set(&mut tx, PRESSURE, 24.4)?;
    assert_eq!(steel.value_at(&tx, part, PRESSURE, nodes.first())?, 24.4);

    tx.delete(&steel.handle().into())?;
    assert_eq!(Properties::gather(&tx, &cells)?, [None; 2]);
    assert_eq!(part.create_properties(&mut tx, 4)?.values(&tx)?, Values::new());
    Ok(())
}

#[test]
fn tables_interpolate_and_are_listed_by_the_parts_above() -> Result<()> {
    let table = Table::new("TIME", "LOAD", vec![[2.0, 6.0], [0.0, 0.0], [1.0, 2.0], [1.0, 5.0]])?;
    let values = [-1.0, 0.5, 1.0, 1.5, 3.0].map(|x| table.at(x).unwrap());
    assert_eq!(values, [-2.0, 1.0, 2.0, 5.5, 7.0]);
    assert_eq!(Table::new("X", "Y", vec![[1.0, 8.0]])?.at(5.0), Some(8.0));
    assert_eq!(Table::new("X", "Y", vec![])?.at(5.0), None);

    let (_folder, store) = new_store();
    let mut tx = store.transaction()?;
    let (left, right) =
        (ModelPart::create(&mut tx, "A.Left")?, ModelPart::create(&mut tx, "A.Right")?);
    left.set_table(&mut tx, 3, table.clone())?;
    assert!(right.tables(&tx)?.is_empty());
    right.add_table(&mut tx, 3)?;
    for part in ModelPart::list(&tx)? {
        assert_eq!(Vec::from_iter(part.tables(&tx)?), [(3, table.clone())]);
    }
    let properties = left.create_properties(&mut tx, 1)?;
    properties.set_table(&mut tx, Table::new("TIME", "LOAD", vec![])?)?;
    properties.set_table(&mut tx, table.clone())?;
    assert_eq!(properties.tables(&tx)?.len(), 1);
    assert_eq!(properties.table(&tx, "TIME", "LOAD")?, Some(table));
    Ok(())
}

#[test]
fn bad_parts_and_ids_are_refused_and_change_nothing() -> Result<()> {
    let (_folder, store) = new_store();
    let mut tx = store.transaction()?;
    let ((part, _), (_, strangers)) = (line(&mut tx, "Structure", 3)?, line(&mut tx, "Fluid", 1)?);
    let child = part.create_child(&mut tx, "Supports")?;
    let bar = CellType::new(Class::Element, "Bar");
    let cell = Range::from(part.create_cells(&mut tx, &bar, Edge, &[1], &[10, 20])?);
    part.create_properties(&mut tx, 1)?;
    tx.sets_mut().create_group("Structure.skin", &cell)?;
    tx.commit()?;

    let s = &store;
    refused(s, NotFound, "\"Structure.Supports\"", |tx| ModelPart::open(tx, "Structure.Suports"));
    refused(s, AlreadyExists, "model part", |tx| ModelPart::create(tx, "Structure"));
    refused(s, AlreadyExists, "group", |tx| ModelPart::create(tx, "Structure.skin.top"));
    refused(s, InvalidInput, "empty name", |tx| ModelPart::create(tx, "New..Part"));
    refused(s, AlreadyExists, "node 20", |tx| child.create_nodes(tx, &[20], [&[0.0]; 3]));
    refused(s, AlreadyExists, "node 5", |tx| child.create_nodes(tx, &[5, 5], [&[0.0; 2]; 3]));
    refused(s, InvalidInput, "2 nodes", |tx| child.create_nodes(tx, &[5, 6], [&[0.0]; 3]));
    refused(s, AlreadyExists, "node 10", |tx| child.add(tx, Class::Node, &strangers.into()));
    refused(s, AlreadyExists, "element 1", |tx| {
        child.create_cells(tx, &bar, Edge, &[1], &[10, 30])
    });
    refused(s, NotFound, "node 99", |tx| child.create_cells(tx, &bar, Edge, &[2], &[10, 99]));
    refused(s, InvalidInput, "tri", |tx| child.create_cells(tx, &bar, Tri, &[2], &[10, 20]));
    refused(s, AlreadyExists, "properties 1", |tx| child.create_properties(tx, 1));
    refused(s, InvalidInput, "element", |tx| child.add(tx, Class::Condition, &cell));
    refused(s, InvalidInput, "node", |tx| child.add(tx, Class::Node, &cell));
    refused(s, NotFound, "table 7", |tx| child.add_table(tx, 7));
    Ok(())
}
