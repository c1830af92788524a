//! XDMF in the forms that DOLFINx and PETSc give it, with the numbers in the XML.

use meshstore::EntityType::{Edge, Tri, Vertex};
use meshstore::formats::ExportOptions;
use meshstore::{ErrorKind, Holder, Selection};

use crate::support::{Imported, assert_refused, import_path, imported, reals};

const SQUARE: &str = r#"
<Topology TopologyType="Triangle"><DataItem Dimensions="2 3" NumberType="Int">0 1 2 0 2 3</DataItem></Topology>
<Geometry GeometryType="XY"><DataItem Dimensions="4 2">0 0 1 0 1 1 0 1</DataItem></Geometry>"#;

fn document(grids: &str) -> String {
    format!("<Xdmf Version=\"3.0\"><Domain>{grids}</Domain></Xdmf>")
}

fn attribute(name: &str, centre: &str, values: &str) -> String {
    format!(
        r#"<Attribute Name="{name}" Center="{centre}"><Information Name="units" Value="m/s"/><DataItem>{values}</DataItem></Attribute>"#
    )
}

/// Each checkpoint's time, and its values of a field.
fn history(file: &Imported, field: &str) -> Vec<(f64, Vec<f64>)> {
    let checkpoints = file.mesh.checkpoints().list().unwrap();
    let step = |name| reals(&file.mesh.at(name).unwrap(), field).1;
    checkpoints.iter().map(|one| (one.time().unwrap(), step(one.name()))).collect()
}

/// Tags on some edges and cells, and two functions of which one is written less often.
fn as_dolfinx_writes() -> String {
    let points = r#"<xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>"#;
    let mesh = r#"<xi:include xpointer="xpointer(/Xdmf/Domain/Grid[@GridType='Uniform'][1]/*[self::Topology or self::Geometry])"/>"#;
    let tags = |name: &str, kind: &str, nodes: &str| {
        let values = attribute(name, "Cell", "5");
        format!(
            r#"<Grid Name="{name}">{points}<Topology {kind}><DataItem>{nodes}</DataItem></Topology>{values}</Grid>"#
        )
    };
    let series = |name: &str, centre: &str, steps: &[(f64, &str)]| {
        let step = |(time, values): &(f64, &str)| {
            format!(
                "<Grid>{mesh}<Time Value=\"{time}\"/>{}</Grid>",
                attribute(name, centre, values)
            )
        };
        let steps: String = steps.iter().map(step).collect();
        format!(r#"<Grid GridType="Collection" CollectionType="Temporal">{steps}</Grid>"#)
    };
    document(
        &[
            format!(r#"<Grid Name="mesh" GridType="Uniform">{SQUARE}</Grid>"#),
            tags("facets", r#"TopologyType="PolyLine" NodesPerElement="2""#, "1 2"),
            tags("cells", r#"TopologyType="Triangle""#, "3 0 2"),
            series(
                "u",
                "Node",
                &[(0.0, "0 0 0 0"), (0.5, "9 9 9 9"), (0.5, "1 2 3 4"), (1.0, "5 6 7 8")],
            ),
            series("p", "Cell", &[(0.0, "1 2"), (1.0, "3 4")]),
        ]
        .concat(),
    )
}

#[test]
fn functions_and_tags_come_to_lie_on_one_mesh() {
    let file = imported("a.xdmf", as_dolfinx_writes());
    let mesh = &file.mesh;
    assert_eq!((mesh.count(Vertex), mesh.cells().unwrap().len(), mesh.count(Edge)), (4, 2, 1));
    let u = [(0.0, vec![0.0; 4]), (0.5, vec![1., 2., 3., 4.]), (1.0, vec![5., 6., 7., 8.])];
    assert_eq!(history(&file, "u"), u);
    assert_eq!(
        history(&file, "p"),
        [(0.0, vec![1., 2.]), (0.5, vec![1., 2.]), (1.0, vec![3., 4.])]
    );
    let members = |name| {
        Vec::from_iter(mesh.sets().members(mesh.sets().group(name).unwrap()).unwrap().iter())
    };
    assert_eq!(members("cells_5"), Vec::from_iter(mesh.entities(Tri).unwrap().iter().skip(1)));
    assert_eq!(members("facets_5"), Vec::from_iter(mesh.entities(Edge).unwrap().iter()));
    assert_eq!(file.warnings, ["a series has a time twice, and its later values win"]);
}

#[test]
fn entities_references_slabs_and_functions_reach_into_other_files() {
    let folder = tempfile::tempdir().unwrap();
    // Time, point and component, after two bytes that look like the start of a gzip file.
    let numbers = (0..16).flat_map(|n| f64::from(n).to_be_bytes());
    std::fs::write(
        folder.path().join("v.bin"),
        Vec::from_iter([0x1f, 0x8b].into_iter().chain(numbers)),
    )
    .unwrap();
    std::fs::write(folder.path().join("mesh.xmf"), document(&format!("<Grid>{SQUARE}</Grid>")))
        .unwrap();
    let slab = |step, component| {
        format!(
            r#"<DataItem ItemType="HyperSlab"><DataItem Dimensions="3 3">{step} 0 {component} 1 1 1 1 4 1</DataItem>
            <DataItem Reference="XML">/Xdmf/Domain/DataItem[@Name="all"]</DataItem></DataItem>"#
        )
    };
    let step = |n| {
        format!(
            r#"<Grid><xi:include href="mesh.xmf" xpointer="xpointer(//Grid/*)"/><Attribute Name="v">
            <DataItem ItemType="Function" Function="JOIN($0, 2*$1)">{}{}</DataItem></Attribute></Grid>"#,
            slab(n, 1),
            slab(n, 0)
        )
    };
    let text = document(&format!(
        r#"<DataItem Name="all" Format="Binary" Endian="Big" Seek="2" Precision="8" Dimensions="&Shape;">&Heavy;</DataItem>
        <Grid GridType="Collection" CollectionType="Temporal">
        <Time TimeType="List"><DataItem>0.25 0.75</DataItem></Time>{}{}</Grid>"#,
        step(0),
        step(1)
    ));
    let entities = "<!DOCTYPE Xdmf SYSTEM \"Xdmf.dtd\" [\n<!ENTITY Heavy \"v.bin\">\n<!ENTITY Shape '2 4 2'>\n]>\n";
    std::fs::write(folder.path().join("a.xmf"), entities.to_owned() + &text).unwrap();
    let steps = history(&import_path(&folder.path().join("a.xmf")).unwrap(), "v");
    assert_eq!(steps[0], (0.25, vec![1., 0., 3., 4., 5., 8., 7., 12.]));
    assert_eq!(steps[1], (0.75, vec![9., 16., 11., 20., 13., 24., 15., 28.]));
}

#[test]
fn a_broken_file_names_its_line_and_the_cause() {
    let grid = |inside: &str| document(&format!("<Grid>{inside}</Grid>"));
    assert_refused([
        (grid(&SQUARE.replace("0 2 3", "0 2 4")), 2, "there is no point 4"),
        (grid(&SQUARE.replace("4 2", "5 2")), 3, "expected 10 values, found 8"),
        (grid(&SQUARE.replace("1 1 0 1", "1 x 0 1")), 3, "\"x\""),
        (grid(&SQUARE.replace("Triangle", "Blob")), 2, "\"blob\" is unknown"),
        (
            grid(&SQUARE.replace("\"4 2\">0 0", "\"4 2\" Format=\"HDF\">b.h5:/")),
            3,
            "no file \"b.h5\"",
        ),
        (grid("\n<xi:include xpointer=\"xpointer(//Nothing)\"/>"), 2, "selects nothing"),
        (grid("\n<xi:include xpointer=\"element(/1/1/1/1)\"/>"), 2, "circle"),
        (grid("<xi:include xpointer=\"element(/1/1/1)\"/>"), 1, "within themselves"),
    ]);
}

#[test]
fn an_export_takes_some_fields_and_checkpoints_or_says_why_not() {
    let file = imported("a.xdmf", as_dolfinx_writes());
    let select = |fields: &str, slice: &str| {
        ExportOptions::new()
            .select(Selection::new().fields([fields]).checkpoints(Some(slice.parse().unwrap())))
    };
    for name in ["a.vtkhdf", "a.e", "a.pvd", "b.xdmf"] {
        let back = import_path(&file.export(name, &select("p", "::2")).0).unwrap();
        // Exodus lists the cells block by block.
        let mut steps = history(&back, "p");
        steps.iter_mut().for_each(|step| step.1.sort_by(f64::total_cmp));
        assert_eq!(steps, [(0.0, vec![1., 2.]), (1.0, vec![3., 4.])], "{name}");
        let units = back.mesh.attributes(Holder::Field("p")).unwrap().get("units").unwrap();
        assert_eq!(units.as_text(), Some("m/s"), "{name}");
        assert!(!back.mesh.tags().contains("u").unwrap(), "{name}");
    }
    for name in ["a.vtu", "a.msh", "a.h5m"] {
        let back = import_path(&file.export(name, &select("u", "1")).0).unwrap();
        assert_eq!(reals(&back.mesh, "u").1, [1., 2., 3., 4.], "{name}");
        assert!(!back.mesh.tags().contains("p").unwrap(), "{name}");
    }
    let refusal = |options| {
        let path = file.folder.path().join("refused.vtu");
        meshstore::formats::export(&file.store, path, &options).unwrap_err().kind()
    };
    assert_eq!(refusal(select("u", "1:")), ErrorKind::InvalidInput);
    assert_eq!(refusal(select("U", "1")), ErrorKind::NotFound);
}
