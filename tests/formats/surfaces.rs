//! STL, OBJ and PLY.

use meshstore::formats::ExportOptions;
use meshstore::{EntityType, Handle};

use crate::support::{assert_refused, import_path, imported, reals, refused};

const STL: &str = "solid left wing
facet normal 0 0 1
outer loop
vertex 0 0 0
vertex 1 0 0
vertex 0 1 0
endloop
endfacet
endsolid left wing
SOLID
FACET NORMAL -1.#IND 0 0 OUTER LOOP
VERTEX 1.0D+00 0 0 VERTEX 1 1 0 VERTEX -0 1 0
ENDLOOP ENDFACET
ENDSOLID";

/// A flat face in the shape of a U, which no fan from its first corner covers.
const OBJ: &str = "o the part
v 0 0 0 # the origin
v 3 0 0
v 3 2 0
v 2 2 0
v 2 1 0
v 1 1 0
v 1 2 0
g a b
f 1/1 2//1 3/1/1 \\
  4 -3 -2 -1 8
v 0 2 0
g b
l 1 2 3
";

const PLY: &str = "ply
format ascii 1.0
element face 1
property list uchar int vertex_indices
property list uchar float weights
element vertex 4
property float x
property uchar red
property float y
element tristrips 1
property list int int vertex_indices
element camera 1
property float zoom
end_header
4 0 1 3 2 2 0.5 1.5
0 10 0
1 20 0
0 30 1
1 40 0.1
8 0 1 2 3 -1 2 1 0
2.5
";

#[test]
fn stl_corners_merge_when_they_are_equal_and_solids_become_groups() {
    let file = imported("a", STL);
    assert_eq!(file.mesh.connectivity::<u32>(EntityType::Tri).unwrap(), [0, 1, 2, 1, 3, 2]);
    assert_eq!(Vec::from_iter(file.summary().groups), [("left wing".to_owned(), 1)]);
}

#[test]
fn a_binary_stl_is_known_whatever_its_header_says_and_refused_when_cut_off() {
    let file = imported("a.stl", STL);
    let mut bytes = std::fs::read(file.export("out.stl", &ExportOptions::new()).0).unwrap();
    bytes[..6].copy_from_slice(b"solid ");
    assert_eq!(imported("a", &bytes).summary().centroid_sum, file.summary().centroid_sum);
    assert!(refused("a.stl", &bytes[..bytes.len() - 1]).to_string().contains("cut off"));
    bytes.extend(b"more");
    assert_eq!(imported("a.stl", &bytes).warnings, ["dropped 4 bytes after the last of 2 facets"]);
}

#[test]
fn obj_indices_may_look_back_or_ahead_and_elements_join_the_current_groups() {
    let file = imported("a", OBJ);
    let corners = |shape| file.mesh.connectivity::<u32>(shape).unwrap();
    assert_eq!(corners(EntityType::Polygon), [0, 1, 2, 3, 4, 5, 6, 7]);
    assert_eq!(corners(EntityType::Edge), [0, 1, 1, 2]);
    let groups = [("a", 1), ("b", 3), ("the part", 3)].map(|(name, n)| (name.to_owned(), n));
    assert_eq!(file.summary().groups, groups.into());
}

#[test]
fn a_face_that_is_not_convex_is_exported_as_triangles_that_cover_it_once() {
    let file = imported("a.obj", OBJ);
    let (path, _) = file.export("out.stl", &ExportOptions::new());
    let mesh = import_path(&path).unwrap().mesh;
    let [x, y, _] = mesh.coordinates().unwrap();
    let area = |corners: &[u32; 3]| {
        let [a, b, c] = corners.map(|corner| corner as usize);
        ((x[b] - x[a]) * (y[c] - y[a]) - (x[c] - x[a]) * (y[b] - y[a])) / 2.
    };
    let areas = mesh.connectivity::<u32>(EntityType::Tri).unwrap().as_chunks().0.iter().map(area);
    assert!(areas.clone().all(|area| area >= 0.));
    assert_eq!(areas.sum::<f64>(), 5.);
}

#[test]
fn a_triangle_on_the_skin_of_a_solid_is_exported_once() {
    let text = "# vtk DataFile Version 2.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\n\
        POINTS 5 float 0 0 0 1 0 0 0 1 0 0 0 1 -1 0 0\n\
        CELLS 3 13 4 0 1 2 3 3 0 1 2 3 0 2 4\nCELL_TYPES 3 10 5 5";
    let file = imported("a.vtk", text);
    let (path, _) = file.export("out.stl", &ExportOptions::new());
    assert_eq!(import_path(&path).unwrap().mesh.count(EntityType::Tri), 5);
}

#[test]
fn ply_properties_become_tags_in_any_order_of_tables() {
    let file = imported("a", PLY);
    assert_eq!(file.mesh.coordinates().unwrap()[1], [0., 0., 1., 0.1]);
    assert_eq!(
        file.mesh.connectivity::<u32>(EntityType::Tri).unwrap(),
        [0, 1, 2, 2, 1, 3, 2, 1, 0]
    );
    assert_eq!(reals(&file.mesh, "red").1, [10., 20., 30., 40.]);
    let (tags, face) = (file.mesh.tags(), Handle::new(EntityType::Quad, 0));
    assert_eq!(tags.get(tags.open::<f32>("weights").unwrap(), face).unwrap().unwrap(), [0.5, 1.5]);
    assert_eq!(file.warnings, ["dropped 1 \"camera\" rows"]);
}

#[test]
fn a_broken_file_is_refused_with_its_line_and_cause() {
    let cases = [
        (STL.replace("vertex 1 0 0", "vertex 1 0"), 6, "a coordinate"),
        (STL.replace("\nENDSOLID", ""), 13, "facet or endsolid"),
        (OBJ.replace("-1 8", "-1 9"), 11, "there is no vertex 9"),
        (OBJ.replace("l 1", "l 0"), 14, "there is no vertex 0"),
        (OBJ.replace("v 3 0 0", "v 3,5 0 0"), 3, "\"3,5\""),
        (OBJ.replace("v 3 0 0", "v 3 nan 0"), 3, "NaN"),
        (PLY.replace("4 0 1 3", "4 0 1 4"), 15, "there is no vertex 4"),
        (PLY.replace("vertex 4", "vertex 4000000000"), 6, "cannot fit"),
        (PLY.replace("1 20 0", "nan 20 0"), 17, "NaN"),
        (PLY.replace("float y", "float why"), 6, "no x and y"),
    ];
    assert_refused(cases);
}
