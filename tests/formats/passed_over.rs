//! Everything that a reader passes over gives a warning. docs/formats.md has the same lists.

use crate::exodus::{CORNERS, ONE_BLOCK, TET, netcdf};
use crate::support::{import_folder, imported};

/// Checks that `plain` gives no warning, and that each change to it gives the one named.
#[track_caller]
fn check(name: &str, plain: &str, changes: &[(&str, &str, &str)]) {
    assert_eq!(imported(name, plain).warnings, [""; 0]);
    for (from, to, warning) in changes {
        assert!(plain.contains(from), "{from}");
        imported(name, plain.replacen(from, &to.replace('@', from), 1)).assert_warns(warning);
    }
}

#[test]
fn in_gmsh_files() {
    let plain = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 2 0 0\n3 0 2 0\n\
        $EndNodes\n$Elements\n3\n1 2 2 4 1 1 2 3\n2 15 2 0 1 1\n3 1 2 0 1 1 2\n$EndElements\n\
        $ElementData\n1\n\"u\"\n0\n3\n0\n1\n2\n1 7\n3 8\n$EndElementData\n";
    #[rustfmt::skip]
    check("a.msh", plain, &[
        ("$Nodes", "a note\n@", "line 4: dropped text"),
        ("$Nodes", "$Periodic\n0\n$EndPeriodic\n@", "$Periodic"),
        ("$Nodes", "$Mine\n0\n$EndYours\n@", "$Mine is dropped"),
        ("$EndNodes\n", "", "line 9: expected $EndNodes"),
        ("$Nodes", "$PhysicalNames\n2\n2 4 \"a\"\n2 4 \"b\"\n$EndPhysicalNames\n@", "named again"),
        ("$Nodes", "$ParametricNodes", "parametric"),
        ("1 2 2 4 1", "1 2 4 4 1 1 2", "partitions"),
        ("1 2 2 4 1", "1 2 2 -4 1", "reversed"),
        ("3 1 2 0 1 1 2", "3 34 2 0 1 3 1 2 3", "type 34"),
        ("2 15 2 0 1 1", "1 1 2 0 1 2 3", "share an id"),
        ("3 8", "9 8", "there is no element 9"),
        ("3 8", "2 8", "point elements"),
    ]);
}

#[test]
fn in_legacy_vtk_files() {
    let plain = "# vtk DataFile Version 3.0\nt\nASCII\nDATASET UNSTRUCTURED_GRID\n\
        POINTS 3 float\n0 0 0 1 0 0 0 1 0\nCELLS 2 8\n3 0 1 2\n3 2 1 0\nCELL_TYPES 2\n5 5\n\
        POINT_DATA 3\nSCALARS u int\n7 8 9\n";
    #[rustfmt::skip]
    check("a.vtk", plain, &[
        ("5 5", "5 2", "point cells"),
        ("5 5", "5 0", "empty cells"),
        ("5 5", "5 41", "convex point sets"),
        ("5 5", "5 99", "unknown type 99"),
        ("5 5", "5 3", "keep 2 of their 3"),
        ("CELLS", "POINTS 3 float\n0 0 0 2 0 0 0 2 0\n@", "several POINTS"),
        ("7 8 9", "@\nLOOKUP_TABLE t 1\n0 0 0 1", "lookup table"),
        ("7 8 9", "@\nFIELD f 1\nw 1 3 string\na\nb\nc", "text array"),
        ("7 8 9", "@\nFIELD f 1\nw 1 2 int 1 2", "whole mesh"),
        ("7 8 9", "@\nMETADATA\nCOMPONENT_NAMES\nx\n", "names of components"),
        ("7 8 9", "@\nMETADATA\nINFORMATION 1\nNAME GUI_HIDE LOCATION a\nDATA m\n", "GUI_HIDE"),
    ]);
}

const GRID: &str = r#"<VTKFile><ImageData><Piece Extent="0 1 0 0 0 0"><PointData>
<DataArray type="Int8" Name="u">1 2</DataArray></PointData></Piece></ImageData></VTKFile>"#;

#[test]
fn in_vtk_xml_files() {
    let value =
        |n| format!(r#"<FieldData><DataArray type="Int8" Name="n">{n}</DataArray></FieldData>"#);
    let twice = format!("{}</Piece>{}", value(1), value(2));
    #[rustfmt::skip]
    check("a.vti", GRID, &[
        ("1 2", "1 2 3", "too many"),
        ("Int8", "String", "text array"),
        ("Name", "ComponentName0=\"x\" @", "names of components"),
        ("1 2", "@<InformationKey name=\"GUI_HIDE\"/>", "GUI_HIDE"),
        ("</Piece>", "<RowData/>@", "<RowData> in <Piece>"),
        ("</Piece>", "<Points/><Points/>@", "first <Points>"),
        ("</VTKFile>", "<ImageData/>@", "beside the data set"),
        ("</Piece>", &twice, "several values"),
    ]);
    let timed = GRID.replace("<ImageData", "<ImageData TimeValues=\"0 1\"");
    let pieces = format!("<PImageData>{}<Piece Source=\"a.vti\"/></PImageData>", value(1));
    let series = "<Collection><DataSet name=\"wing\" file=\"a.vti\"/></Collection>";
    for (index, warning) in [(&*pieces, "field data of the index"), (series, "names of the parts")]
    {
        let file = import_folder(&[
            ("a", format!("<VTKFile>{index}</VTKFile>")),
            ("a.vti", timed.clone()),
        ]);
        file.assert_warns(warning);
        file.assert_warns("the last is read");
    }
}

#[test]
fn in_exodus_files() {
    let set = [("ns_prop1", &[1][..], "", &[1][..]), ("node_ns1", &[1], "", &[1])];
    assert_eq!(imported("a.e", netcdf(&[CORNERS, ONE_BLOCK, TET])).warnings, [""; 0]);
    for (more, warning) in [
        (("dist_fact_ns1", &[1][..], "", &[2][..]), "distribution factors"),
        (("eb_prop1", &[2], "", &[7, 7]), "\"block_7\" joins"),
        (("elem_map", &[1], "", &[2]), "order map"),
        (("assembly_entity1", &[1], "", &[7]), "\"assembly_entity\""),
        (("connect1", &[1, 12], "TET12", &[1; 12]), "only the corners"),
        (("connect1", &[1, 1], "SPHERE", &[1]), "one-node"),
    ] {
        imported("a.e", netcdf(&[CORNERS, ONE_BLOCK, TET, set[0], set[1], more]))
            .assert_warns(warning);
    }
    let mut file = netcdf(&[CORNERS, ONE_BLOCK, TET]);
    let first = file.windows(9).position(|name| name == b"elem_type").unwrap();
    file[first..][..9].copy_from_slice(b"long_name");
    imported("a.e", file).assert_warns("attribute \"long_name\"");
}

#[test]
fn in_abaqus_decks() {
    let plain = "*Node\n1,0,0,0\n2,1,0,0\n*Element,type=B31\n1,1,2\n";
    #[rustfmt::skip]
    check("a.inp", plain, &[
        ("*Node", "a title\n@", "line 1: dropped the text"),
        ("1,0,0,0", "@,0,0,1", "normals"),
        ("1,1,2", "@,1", "extra nodes"),
        ("1,1,2", "@\n*Step", "*STEP"),
        ("1,1,2", "@\n*Element,type=U1\n2,1,2\n*Surface,name=A\n2,S1", "\"U1\""),
        ("1,1,2", "@\n*Element,type=MASS\n2,1", "one-node"),
        ("1,1,2", "@\n*Nset,nset=A\n1,9", "name nothing"),
        ("1,1,2", "@\n*Surface,name=A,type=CYLINDER", "lists no faces"),
        ("1,1,2", "@\n*Surface,name=A,type=NODE\n1,0.5", "weights"),
        ("1,1,2", "@\n*Surface,name=A\n1,S1", "whole beam"),
        ("*Node", "*Part,name=A\n*End Part\n*Part,name=B\n*Node\n1\n*End Part\n\
            *Instance,name=I,part=A\n*End Instance\n@", "no instance"),
    ]);
}

#[test]
fn in_kratos_files() {
    let plain = "Begin Nodes\n1 0 0 0\n2 1 0 0\nEnd Nodes\nBegin Elements Element2D2N\n1 0 1 2\n\
        End Elements\n";
    let table = "Begin Table 1 TIME HEAT\n0 1\nEnd Table\n";
    #[rustfmt::skip]
    check("a.mdpa", plain, &[
        ("End Nodes", "@\nBegin Constraints C\n1 2\nEnd Constraints", "Constraints"),
        ("End Nodes", "@\nBegin Properties 1\nA 1\nA 2\nEnd Properties", "several values"),
        ("Begin Nodes", &format!("{table}{table}@"), "table 1"),
        ("End Nodes", "@\nBegin Conditions Blob3D11N\n5 0 1\nEnd Conditions\n\
            Begin ConditionalData A\n5 1.5\nEnd ConditionalData", "Blob3D11N"),
    ]);
}

#[test]
fn in_surface_files() {
    let stl = "solid\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\n\
        endloop\nendfacet\nendsolid\n";
    #[rustfmt::skip]
    check("a.stl", stl, &[
        ("0 0 1", "0 0 -1", "normals"),
        ("facet", "color 1 0 0\n@", "colours"),
        ("endsolid\n", "@saved today", "line 10"),
    ]);
    let binary = [format!("{:80}", "COLOR=abcd").as_bytes(), &[0; 4], b"end"].concat();
    for warning in ["colour", "3 bytes"] {
        imported("a.stl", &binary).assert_warns(warning);
    }
    #[rustfmt::skip]
    check("a.obj", "v 0 0 0\nv 1 0 0\nl 1 2\n", &[
        ("l 1", "vt 0 0\n@", "texture"),
        ("l 1", "mtllib a\n@", "mtllib"),
        ("l 1", "zz 1\n@", "line 3"),
        ("l 1", "p 1", "point elements"),
        ("1 0 0", "@ 2", "columns"),
    ]);
    let ply = "ply\nformat ascii 1.0\nelement vertex 2\nproperty float x\nproperty float y\n\
        element face 1\nproperty list uchar int vertex_indices\nend_header\n0 0\n1 0\n2 0 1\n";
    #[rustfmt::skip]
    check("a.ply", ply, &[
        ("element", "obj_info scanned\n@", "line 3"),
        ("element", "comment TextureFile a.png\n@", "notes"),
        ("face", "camera", "\"camera\""),
        ("2 0 1", "1 0", "fewer than two"),
    ]);
}
