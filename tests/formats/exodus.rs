//! Exodus II, from classic netCDF files that are put together here.

use meshstore::{EntityType, Handle};

use crate::support::{imported, refused, try_import};

/// A variable's name, shape, `elem_type` and values. Those named `coord` or `vals` are reals.
type Variable<'a> = (&'a str, &'a [usize], &'a str, &'a [i32]);

pub fn netcdf(variables: &[Variable]) -> Vec<u8> {
    let word = |value: usize| (value as u32).to_be_bytes().to_vec();
    let text = |text: &str| {
        [word(text.len()), text.into(), vec![0; text.len().wrapping_neg() % 4]].concat()
    };
    let header = |start: usize| {
        let (mut dimensions, mut list, mut data) = (Vec::new(), Vec::new(), Vec::new());
        for &(name, shape, element_type, values) in variables {
            list.extend([text(name), word(shape.len())].concat());
            for &length in shape {
                list.extend(word(dimensions.len()));
                dimensions.push([text(&format!("d{}", dimensions.len())), word(length)].concat());
            }
            let real = ["coord", "vals", "time"].iter().any(|start| name.starts_with(start));
            list.extend(
                [word(12), word(1), text("elem_type"), word(2), text(element_type)].concat(),
            );
            list.extend(
                [if real { 5 } else { 4 }, 4 * values.len(), start + data.len()].map(word).concat(),
            );
            data.extend(
                values
                    .iter()
                    .flat_map(|&v| if real { (v as f32).to_be_bytes() } else { v.to_be_bytes() }),
            );
        }
        let counts = [0, 10, dimensions.len()].map(word).concat();
        let between = [0, 0, 11, variables.len()].map(word).concat();
        ([b"CDF\x01".to_vec(), counts, dimensions.concat(), between, list].concat(), data)
    };
    let (header, data) = header(header(0).0.len());
    [header, data].concat()
}

pub const CORNERS: Variable = ("coord", &[3, 4], "", &[0, 12, 0, 0, 0, 0, 12, 0, 0, 0, 0, 12]);
pub const ONE_BLOCK: Variable = ("eb_prop1", &[1], "", &[7]);
pub const TET: Variable = ("connect1", &[1, 4], "tetra", &[1, 2, 3, 4]);

fn with_sides(elements: &[i32], sides: &[i32]) -> Vec<u8> {
    let shape = [sides.len()];
    let set = [
        ("ss_prop1", &[1][..], "", &[3][..]),
        ("elem_ss1", &shape, "", elements),
        ("side_ss1", &shape, "", sides),
    ];
    netcdf(
        &[&[CORNERS, ONE_BLOCK, TET, ("node_num_map", &[4], "", &[40, 30, 20, 10])], &set[..]]
            .concat(),
    )
}

#[test]
fn unnamed_blocks_and_sets_are_named_for_their_ids() {
    let model = imported("a.e", with_sides(&[1, 1], &[4, 2]));
    let (mesh, summary) = (&model.mesh, model.summary());
    assert_eq!(summary.groups, [("block_7".into(), 1), ("surface_3".into(), 2)].into());
    assert_eq!(summary.elements, [("tet", 1)].into());
    let block = mesh.sets().group("block_7").unwrap();
    assert_eq!(
        mesh.tags().value::<i32>(mesh.tags().open("MATERIAL_SET").unwrap(), block).unwrap(),
        7
    );
    assert_eq!(mesh.connectivity::<u32>(EntityType::Tri).unwrap(), [0, 2, 1, 1, 2, 3]);
    assert_eq!(mesh.ids().get(Handle::vertex(1)).unwrap(), Some(30));
}

#[test]
fn a_polyhedron_lists_the_faces_of_a_face_block() {
    let model = imported(
        "a.e",
        netcdf(&[
            CORNERS,
            ONE_BLOCK,
            ("fa_prop1", &[1], "", &[1]),
            ("fbconn1", &[12], "nsided", &[1, 2, 4, 2, 3, 4, 1, 4, 3, 1, 3, 2]),
            ("fbepecnt1", &[4], "", &[3; 4]),
            ("facconn1", &[4], "nfaced", &[4, 3, 2, 1]),
            ("ebepecnt1", &[1], "", &[4]),
        ]),
    );
    assert_eq!(model.summary().elements, [("polyhedron", 1)].into());
    let faces = model.mesh.nodes(Handle::new(EntityType::Polyhedron, 0)).unwrap();
    assert_eq!(model.mesh.nodes(faces[0]).unwrap(), [0, 2, 1].map(Handle::vertex));
}

#[test]
fn the_face_nodes_of_a_tet_are_found_in_either_order_that_writers_use() {
    let coordinates =
        [[0, 12, 0, 0, 4, 4, 0, 4], [0, 0, 12, 0, 0, 4, 4, 4], [0, 0, 0, 12, 4, 4, 4, 0]];
    for nodes in [[1, 2, 3, 4, 8, 6, 7, 5], [1, 2, 3, 4, 5, 6, 8, 7]] {
        let points = ("coord", &[3, 8][..], "", coordinates.as_flattened());
        let model =
            imported("a.e", netcdf(&[points, ONE_BLOCK, ("connect1", &[1, 8], "TETRA8", &nodes)]));
        assert_eq!(
            model.mesh.connectivity::<u32>(EntityType::Tet).unwrap(),
            [0, 1, 2, 3, 4, 5, 6, 7]
        );
    }
}

#[test]
fn steps_keep_their_times_and_global_values() {
    let steps =
        [("time_whole", &[2][..], "", &[5, 9][..]), ("vals_glo_var", &[2, 1], "", &[100, 80])];
    let model = imported("a.e", netcdf(&[CORNERS, ONE_BLOCK, TET, steps[0], steps[1]]));
    let checkpoints = model.mesh.checkpoints().list().unwrap();
    assert_eq!(Vec::from_iter(checkpoints.iter().map(|c| c.time())), [Some(5.0), Some(9.0)]);
    let first = model.store.snapshot_at(checkpoints[0].name()).unwrap();
    assert_eq!(
        first.tags().mesh_value(first.tags().open("global_1").unwrap()).unwrap(),
        Some(&[100.0][..])
    );
}

#[test]
fn wrong_numbers_are_refused_by_variable() {
    let block = |nodes: Variable| netcdf(&[CORNERS, ONE_BLOCK, nodes]);
    for (file, cause) in [
        (block(("connect1", &[1, 4], "TET4", &[1, 2, 3, 5])), "\"connect1\": there is no node 5"),
        (block(("connect1", &[1, 4], "HEX", &[1, 2, 3, 4])), "a hex cannot have 4 nodes"),
        (block(("connect1", &[1, 4], "BLOB", &[1, 2, 3, 4])), "\"BLOB\""),
        (block(("connect1", &[1 << 30, 4], "TET4", &[1, 2, 3, 4])), "cut off"),
        (with_sides(&[2], &[1]), "\"elem_ss1\": there is no element 2"),
        (with_sides(&[1], &[5]), "side 5 of element 1"),
    ] {
        let error = refused("a.e", file);
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
fn a_cut_file_is_refused_and_a_damaged_one_never_panics() {
    let (file, mut random) = (with_sides(&[1, 1], &[4, 2]), fastrand::Rng::with_seed(1));
    for length in (0..file.len()).step_by(7) {
        refused("a.e", &file[..length]);
        let mut damaged = file.clone();
        damaged[length] = random.u8(..);
        drop(try_import("a.e", damaged));
    }
}
