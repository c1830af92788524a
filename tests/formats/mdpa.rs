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
        ("Begin Elements Blob3D11N\n2 0 10", 11, "unknown"),
        ("Begin NodalData V\n10 0 [3](1,2)\nEnd NodalData", 11, "expected \",\""),
        ("Begin NodalData V\n10 0 1\n20 0 [1](1)\nEnd NodalData", 12, "real[1] here"),
        ("Begin SubModelPart A\nBegin SubModelPartElements\n5\n", 12, "element 5 is not defined"),
        (&"Begin SubModelPart A ".repeat(100_000), 10, "nest at most"),
    ] {
        let error = refused("a.mdpa", format!("{MESH}{tail}"));
        assert!(error.line() == Some(line) && error.to_string().contains(cause), "{error}");
    }
}
