//! Kratos files, and the model parts that they become.

use meshstore::formats::ExportOptions;
use meshstore::model::{CellType, Class, Datum, Field, ModelPart, On, Properties, Variable};
use meshstore::{EntityType, Store};

use crate::support::{import_path, imported, refused};

const MESH: &str = "Begin Nodes\n10 0 0 0\n20 1 0 0\n30 1 1 0 // a comment\n10 0 0 0\nEnd Nodes
Begin Elements VMS2D// names no count\n1 7 10 20 30\nEnd Elements\n";

const MODEL: &str = "Begin Table 4 TIME LOAD 0 1 2 5 End Table
Begin Properties 7 DENSITY 1.0D+03 LAW Elastic /* a\ncomment */ AXES [2,2]((1,2),(3,4))
  Begin Table TEMPERATURE VISCOSITY 0 0 1 8 End Table
End Properties
Begin Conditions PointLoad2D1N 1 0 30 End Conditions
Begin NodalData DISPLACEMENT_X 10 1 0.5 20 0 0.25 End NodalData
Begin ConditionalData POINT_LOAD 1 [3] (0, -9, 0) End ConditionalData
begin submodelpart Loads
  Begin SubModelPartData ACTIVE True End SubModelPartData
  Begin SubModelPart Tip
    Begin SubModelPartTables 4 End SubModelPartTables
    Begin SubModelPartConditions 1 End SubModelPartConditions
  End SubModelPart
end submodelpart
Begin Constraints Linear A A 1 0.0 [1.0] 10 20 End Constraints";

#[test]
fn a_file_becomes_model_parts_and_keeps_them_through_an_export() {
    let first = imported("a.mdpa", format!("{MESH}{MODEL}"));
    assert_eq!(first.warnings, ["Constraints blocks are dropped"]);
    let (path, warnings) = first.export("b.mdpa", &ExportOptions::new());
    assert_eq!(warnings, [""; 0]);
    for model in [&first, &import_path(&path).unwrap()] {
        let mesh = &model.mesh;
        assert_eq!(model.summary().groups, [("Loads".into(), 1), ("Loads.Tip".into(), 1)].into());
        let [root, loads] = ["", "Loads"].map(|name| ModelPart::open(mesh, name).unwrap());
        let element = root.get(mesh, Class::Element, 1).unwrap();
        assert_eq!(
            CellType::of(mesh, element).unwrap(),
            Some(CellType::new(Class::Element, "VMS2D"))
        );

        let properties = Properties::of(mesh, element).unwrap().unwrap();
        let values = properties.values(mesh).unwrap();
        assert_eq!(values.get(Variable::<f64>::new("DENSITY")).unwrap(), 1000.0);
        assert_eq!(
            values.get(Variable::<[[f64; 2]; 2]>::new("AXES")).unwrap(),
            [[1.0, 2.0], [3.0, 4.0]]
        );
        assert_eq!(values.datum("LAW").unwrap(), &Datum::Text("Elastic".into()));
        assert_eq!(properties.tables(mesh).unwrap()[0].at(0.5), Some(4.0));
        assert_eq!(loads.tables(mesh).unwrap()[&4].at(1.0), Some(3.0));
        assert_eq!(loads.values(mesh).unwrap().datum("ACTIVE").unwrap(), &Datum::Bool(true));

        let (shift, [left, right]) = (
            Variable::<f64>::new("DISPLACEMENT_X"),
            [10, 20].map(|id| root.get(mesh, Class::Node, id).unwrap()),
        );
        assert_eq!(root.fixed(mesh, shift).unwrap(), left.into());
        assert_eq!(root.historical(mesh, shift, 0).unwrap().get(mesh, right).unwrap(), 0.25);
        let (point, load) = (
            loads.get(mesh, Class::Condition, 1).unwrap(),
            Variable::<[f64; 3]>::new("POINT_LOAD"),
        );
        assert_eq!(
            Field::non_historical(mesh, load).unwrap().get(mesh, point).unwrap(),
            [0.0, -9.0, 0.0]
        );
    }
}

#[test]
fn a_solver_s_vector_is_fixed_by_its_components() {
    const DRIFT: Variable<[f64; 3]> = Variable::new("DRIFT");
    let model = imported("a.inp", "*NODE\n4,0,0\n6,1,0\n*ELEMENT,TYPE=T2D2\n1,4,6");
    let store = Store::open_writable(model.store.path()).unwrap();
    let mut tx = store.transaction().unwrap();
    let (part, nodes) = (
        ModelPart::create(&mut tx, "Truss.Ends").unwrap(),
        tx.entities(EntityType::Vertex).unwrap(),
    );
    part.add(&mut tx, Class::Node, &nodes).unwrap();
    part.add_historical(&mut tx, DRIFT, On::Nodes).unwrap();
    part.historical(&tx, DRIFT, 0)
        .unwrap()
        .scatter(&mut tx, &nodes, &[[1.0, 2.5, 3.0], [0.0; 3]])
        .unwrap();
    part.fix(&mut tx, DRIFT.y(), &nodes.first().unwrap().into()).unwrap();
    tx.commit().unwrap();

    let text = std::fs::read_to_string(model.export("a.mdpa", &ExportOptions::new()).0).unwrap();
    for expected in [
        "Begin Elements Element2D2N\n1 0 4 6\n",
        "Begin NodalData DRIFT\n4 0 [3] (1,2.5,3)\n",
        "Begin NodalData DRIFT_Y\n4 1 2.5\nEnd",
        "\nBegin SubModelPart Ends\n",
    ] {
        assert!(text.contains(expected), "{text}");
    }
    assert!(!text.contains("DRIFT_X") && !text.contains("Truss"));
}

#[test]
fn broken_files_are_refused_at_their_line() {
    for (tail, line, cause) in [
        ("Begin Nodes\n10 0 0 1\nEnd Nodes", 11, "two places"),
        ("Begin Nodes\n40 0 0 1", 11, "expected End Nodes"),
        ("Begin Nodes\nEnd Elements", 11, "Nodes after End"),
        (
            "Begin Elements Element2D3N\n1 0 10 20 30\nEnd Elements",
            11,
            "element 1 is defined twice",
        ),
        ("Begin Conditions Line2D2N\n1 0 10 99\nEnd Conditions", 11, "node 99 is not defined"),
        ("Begin Elements Blob3D11N\n2 0 10", 11, "expected End Elements"),
        ("Begin NodalData V\n10 0 [3](1,2)\nEnd NodalData", 11, "expected \",\""),
        ("Begin NodalData V\n10 0 1\n20 0 [1](1)\nEnd NodalData", 12, "real[1] here"),
        ("Begin SubModelPart A\nBegin SubModelPartElements\n5\n", 12, "element 5 is not defined"),
        (&"Begin SubModelPart A ".repeat(100_000), 10, "nest at most"),
    ] {
        let error = refused("a.mdpa", format!("{MESH}{tail}"));
        assert!(error.line() == Some(line) && error.to_string().contains(cause), "{error}");
    }
}

const VELOCITY: Variable<[f64; 3]> = Variable::new("VELOCITY");
const PART_OF_VELOCITY: &str = "Begin NodalData VELOCITY_X 10 1 5 20 0 6 End NodalData\n";

/// The velocities of nodes 10 and 20. Only the first component, on node 10, must be fixed.
fn velocities(mesh: &meshstore::Mesh, age: usize) -> [[f64; 3]; 2] {
    let root = ModelPart::open(mesh, "").unwrap();
    let nodes = [10, 20].map(|id| root.get(mesh, Class::Node, id).unwrap());
    assert_eq!(root.fixed(mesh, Variable::<f64>::new("VELOCITY_X")).unwrap(), nodes[0].into());
    assert!(root.fixed(mesh, VELOCITY.y()).unwrap().is_empty());
    nodes.map(|node| root.historical(mesh, VELOCITY, age).unwrap().get(mesh, node).unwrap())
}

#[test]
fn a_new_vector_takes_over_a_component_that_was_imported_alone() -> meshstore::Result<()> {
    let model = imported("a.mdpa", format!("{MESH}{PART_OF_VELOCITY}"));
    let store = Store::open_writable(model.store.path())?;
    let mut tx = store.transaction()?;
    let root = ModelPart::open(&tx, "")?;
    let node = root.get(&tx, Class::Node, 10)?;
    root.set_buffer_depth(&mut tx, 2)?;
    root.historical(&tx, Variable::new("VELOCITY_X"), 0)?.set(&mut tx, node, 7.0)?;
    root.add_historical(&mut tx, VELOCITY, On::Nodes)?;
    assert_eq!([0, 1].map(|age| velocities(&tx, age)[0]), [[7.0, 0.0, 0.0], [5.0, 0.0, 0.0]]);

    root.historical(&tx, VELOCITY, 0)?.set(&mut tx, node, [1.0, 2.0, 3.0])?;
    assert_eq!(root.historical(&tx, Variable::<f64>::new("VELOCITY_X"), 0)?.get(&tx, node)?, 1.0);
    tx.commit()?;
    let again = import_path(&model.export("b.mdpa", &ExportOptions::new()).0)?;
    assert_eq!(velocities(&again.mesh, 0), [[1.0, 2.0, 3.0], [6.0, 0.0, 0.0]]);
    Ok(())
}

#[test]
fn of_a_vector_and_its_component_in_one_file_the_later_counts() {
    let whole = "Begin NodalData VELOCITY 10 0 [3](1,2,3) End NodalData\n";
    for (blocks, x) in [([whole, PART_OF_VELOCITY], 5.0), ([PART_OF_VELOCITY, whole], 1.0)] {
        let model = imported("a.mdpa", format!("{MESH}{}", blocks.concat()));
        assert_eq!(velocities(&model.mesh, 0), [[x, 2.0, 3.0], [6.0, 0.0, 0.0]]);
    }
}

#[test]
fn a_plain_field_is_not_overridden_by_a_scalar_that_is_named_as_its_component()
-> meshstore::Result<()> {
    let model = imported("a.mdpa", format!("{MESH}{PART_OF_VELOCITY}"));
    let store = Store::open_writable(model.store.path())?;
    let mut tx = store.transaction()?;
    let field = tx.tags_mut().create("VELOCITY", meshstore::TagSpec::dense(3))?;
    tx.tags_mut().write(field, EntityType::Vertex, &[1.0, 2.0, 3.0].repeat(3))?;
    tx.commit()?;
    let (path, warnings) = model.export("b.mdpa", &ExportOptions::new());
    assert!(warnings[0].contains("not \"VELOCITY_X\""), "{warnings:?}");
    assert_eq!(velocities(&import_path(&path)?.mesh, 0), [[1.0, 2.0, 3.0]; 2]);
    Ok(())
}
