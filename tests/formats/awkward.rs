//! Small files of the kinds that go wrong in other tools, and their siblings in other formats.

use meshstore::formats::{ExportOptions, ImportOptions, import};
use meshstore::inspect::{Stats, Summary};
use meshstore::{EntityType, ErrorKind, Mesh, Store};

use crate::exodus::{CORNERS, ONE_BLOCK, TET, netcdf};
use crate::support::{Imported, import_folder, import_path, imported, input, reals, refused};

fn read(name: &str) -> Imported {
    import_path(&input(name)).unwrap()
}

fn text(name: &str) -> String {
    std::fs::read_to_string(input(name)).unwrap()
}

fn stats(mesh: &Mesh) -> Stats {
    Stats::of(mesh).unwrap()
}

fn sum(mesh: &Mesh, field: &str) -> f64 {
    stats(mesh).fields[field].sum
}

/// The time of each checkpoint, and the greatest value of a field there.
fn history(file: &Imported, field: &str) -> Vec<(f64, Option<f64>)> {
    let checkpoints = file.mesh.checkpoints().list().unwrap();
    let greatest = |name| stats(&file.mesh.at(name).unwrap()).fields.get(field).map(|it| it.max);
    checkpoints.iter().map(|one| (one.time().unwrap(), greatest(one.name()))).collect()
}

/// The vertices of each member of a group.
fn members(file: &Imported, group: &str) -> Vec<Vec<u64>> {
    let (mesh, sets) = (&file.mesh, file.mesh.sets());
    let all = sets.members(sets.group(group).unwrap()).unwrap();
    all.iter().map(|one| mesh.nodes(one).unwrap().iter().map(|it| it.index()).collect()).collect()
}

const TRIANGLE: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 2 0 0\n3 0 2 0\n\
    $EndNodes\n$Elements\n1\n1 2 2 4 1 1 2 3\n$EndElements\n";

fn view(name: &str, step: u32, time: f64, rows: &[(u32, u32)]) -> String {
    let lines: String = rows.iter().map(|(id, value)| format!("{id} {value}\n")).collect();
    format!(
        "$NodeData\n1\n\"{name}\"\n1\n{time}\n3\n{step}\n1\n{}\n{lines}$EndNodeData\n",
        rows.len()
    )
}

#[test]
fn of_two_arrays_with_one_name_both_are_kept() {
    let legacy = "# vtk DataFile Version 3.0\nt\nASCII\nDATASET POLYDATA\nPOINTS 1 float 0 0 0\n\
        POINT_DATA 1\nSCALARS a int\n3\nFIELD f 1\na 1 1 int 6\n";
    let ply = "ply\nformat ascii 1.0\nelement vertex 1\nproperty float x\nproperty float y\n\
        property int a\nproperty int a\nend_header\n0 0 3 6\n";
    let msh = [TRIANGLE, &view("a", 0, 0., &[(1, 3)]), &view("a", 0, 0., &[(1, 6)])].concat();
    let others = [imported("a", legacy), imported("a", ply), imported("a", msh)];
    for file in others.into_iter().chain([read("two_arrays_same_name.vtu")]) {
        assert_eq!([sum(&file.mesh, "a"), sum(&file.mesh, "a (2)")], [3., 6.]);
        file.assert_warns("\"a (2)\"");
    }
    let (file, name) = (read("two_vars_same_name.e"), "effective_plastic_strain_rate_in");
    assert_eq!([sum(&file.mesh, name), sum(&file.mesh, &format!("{name} (2)"))], [12., 1200.]);
    file.assert_warns("(2)");
    let file = read("two_celldata.vtu");
    assert_eq!([sum(&file.mesh, "zone"), sum(&file.mesh, "alloy")], [4., 9.]);
}

#[test]
fn the_parts_of_a_field_join_whatever_their_types() {
    let file = read("mixed_types.pvd");
    assert_eq!((reals(&file.mesh, "heat").1, file.warnings), (vec![1.5, 4.], vec![]));
    let halves = [TRIANGLE, &view("a", 0, 0., &[(1, 3)]), &view("a", 0, 0., &[(2, 6)])].concat();
    assert_eq!(reals(&imported("a", halves).mesh, "a").1, [3., 6.]);

    let entries = [(0, "b"), (1, "a"), (2, "b")].map(|(time, part)| entry(time, "", part)).concat();
    assert_eq!(
        history(&series(&entries), "heat"),
        [(0., Some(4.)), (1., Some(1.5)), (2., Some(4.))]
    );
}

fn entry(time: u32, part: &str, file: &str) -> String {
    let part = if part.is_empty() { String::new() } else { format!("part=\"{part}\"") };
    format!("<DataSet timestep=\"{time}\" {part} file=\"{file}.vtu\"/>")
}

/// A series of the two triangles `a` and `b`, whose `heat` is 1.5 and 4.
fn series(entries: &str) -> Imported {
    let index = format!("<VTKFile><Collection>{entries}</Collection></VTKFile>");
    import_folder(&[("a.pvd", index), ("a.vtu", text("part_a.vtu")), ("b.vtu", text("part_b.vtu"))])
}

#[test]
fn a_time_that_is_listed_again_replaces_the_earlier_entry_and_parts_add_up() {
    let file = read("rerun.pvd");
    assert_eq!((stats(&file.mesh).volume, history(&file, "u").len()), (2., 2));
    file.assert_warns("twice");
    for (entries, heat) in [
        (&[(0, "0", "a"), (0, "0", "b")][..], 4.),
        (&[(0, "", "a"), (1, "", "a"), (1, "", "b")], 4.),
        (&[(0, "", "a"), (1, "", "a"), (0, "", "b"), (1, "", "b")], 4.),
        (&[(1, "0", "a"), (1, "1", "a"), (0, "0", "a"), (1, "0", "b")], 4.),
        (&[(0, "", "a"), (0, "", "b"), (1, "", "a"), (1, "", "b")], 5.5),
    ] {
        let file = series(&String::from_iter(entries.iter().map(|it| entry(it.0, it.1, it.2))));
        assert_eq!((sum(&file.mesh, "heat"), file.warnings.len()), (heat, 1), "{entries:?}");
    }
}

#[test]
fn every_step_has_its_own_time() {
    let steps = history(&read("three_steps.vtu"), "u");
    assert_eq!(steps, [(0., Some(1.)), (0.5, Some(2.)), (1., Some(3.))]);
    let steps = history(&read("views_with_own_times.msh"), "p");
    assert_eq!(steps, [(0., Some(1.)), (0.5, Some(1.)), (1., Some(1.)), (7., Some(2.))]);
    assert_eq!(history(&read("times_only.exo"), ""), [(0.5, None), (1., None)]);

    let modes = [TRIANGLE, &view("u", 1, 5., &[(1, 3)]), &view("u", 2, 5., &[(1, 6)])].concat();
    let file = imported("a", modes);
    assert_eq!(history(&file, "u"), [(5., Some(3.)), (5., Some(6.))]);
    file.assert_warns("repeats");
}

#[test]
fn a_step_that_was_half_written_shows_no_stale_values() {
    let file = read("last_step_half_written.e");
    file.assert_warns("\"v\" was never written at step 3");
    assert!(reals(&file.mesh, "v").1.iter().all(|value| value.is_nan()));

    let short =
        [("time_whole", &[2][..], "", &[5, 9][..]), ("vals_nod_var1", &[1, 4], "", &[7; 4])];
    let file = imported("a.e", netcdf(&[CORNERS, ONE_BLOCK, TET, short[0], short[1]]));
    file.assert_warns("never written at step 2");
    assert!(
        matches!(history(&file, "nodal_1")[..], [(5., Some(7.)), (9., Some(nan))] if nan.is_nan())
    );
}

/// A row of unit squares from `first` to `last`.
fn strip(first: u32, last: u32, data: &str) -> String {
    format!("<Piece Extent=\"{first} {last} 0 1 0 0\">{data}</Piece>")
}

fn flags(parent: &str, name: &str, values: &str) -> String {
    format!("<{parent}><DataArray type=\"UInt8\" Name=\"{name}\">{values}</DataArray></{parent}>")
}

#[test]
fn ghosts_and_blanked_cells_do_not_count() {
    let file = read("ghost.pvtu");
    assert_eq!((stats(&file.mesh).volume, sum(&file.mesh, "mass")), (4., 4.));
    let cells = |name, values| flags("CellData", name, values);
    for (pieces, area) in [
        (strip(0, 3, &cells("vtkGhostType", "0 32 8")), 1.),
        (strip(0, 3, &flags("PointData", "vtkGhostType", "0 2 0 0 0 0 0 0")), 1.),
        (
            strip(0, 2, &cells("vtkGhostType", "0 1"))
                + &strip(0, 3, &cells("vtkGhostType", "1 0 0")),
            3.,
        ),
        (strip(0, 2, &cells("vtkGhostLevels", "0 2")) + &strip(1, 3, ""), 3.),
        (strip(0, 2, "") + &strip(1, 4, ""), 4.),
    ] {
        let file = imported("a.vti", format!("<VTKFile><ImageData>{pieces}</ImageData></VTKFile>"));
        assert_eq!(stats(&file.mesh).area, area, "{pieces}");
        file.assert_warns("dropped the");
    }
}

#[test]
fn one_part_of_a_split_mesh_keeps_its_ghosts_in_a_group() {
    for (name, cells, ghosts) in
        [("part_with_ghosts.msh", ("tet", 95), 45), ("gh_1.vtu", ("hex", 3), 1)]
    {
        let file = read(name);
        let summary = file.summary();
        assert_eq!((summary.elements[cells.0], summary.groups["ghosts"]), (cells.1, ghosts));
        file.assert_warns("\"ghosts\"");
    }
}

#[test]
fn the_sides_of_shells_are_numbered_as_their_writers_meant() {
    assert_eq!(members(&read("shell_S2.inp"), "LOADED"), [[0, 1, 2, 3]]);
    assert_eq!(members(&read("shell_S3.inp"), "LOADED"), [[0, 1]]);
    let plane = text("shell_S3.inp").replace("TYPE=S4", "TYPE=CPS4");
    assert_eq!(members(&imported("a.inp", plane), "LOADED"), [[2, 3]]);
    assert_eq!(members(&read("quad_shell_sides.exo"), "surface_1"), [[0, 1], [3, 0]]);
    let file = read("tri3_libmesh.exo");
    assert_eq!(members(&file, "surface_1"), [[0, 1], [1, 2], [2, 0]]);
    file.assert_warns("libMesh");
}

#[test]
fn no_group_is_lost() {
    let named_zero = TRIANGLE
        .replace("1 2 2 4", "1 2 2 0")
        .replace("$Nodes", "$PhysicalNames\n1\n2 0 \"all\"\n$EndPhysicalNames\n$Nodes");
    assert_eq!(imported("a", named_zero).summary().groups["all"], 1);
    for (name, groups) in [
        (
            "set1.inp",
            &[("Surf-1", 2), ("Bolt-1.Surf-1", 1), ("Plate-1.Surf-1", 1), ("Plate-1.Set-1", 1)][..],
        ),
        ("physical_zero.msh", &[("physical_curve_0", 1)]),
        ("unnamed_sets.h5m.gz", &[("block_7", 1), ("surface_3", 1), ("nodelist_5", 1)]),
    ] {
        let found = read(name).summary().groups;
        groups
            .iter()
            .for_each(|&(group, count)| assert_eq!(found.get(group), Some(&count), "{group}"));
    }
}

#[test]
fn the_sign_of_a_physical_tag_survives_an_export() {
    let file = read("reversed41.msh");
    let (path, _) = file.export("a.msh", &ExportOptions::new());
    let written = std::fs::read_to_string(path).unwrap();
    let entities = written.split("$Entities").nth(1).unwrap().split('$').next().unwrap();
    let signed = |line: &str| line.rsplit(' ').nth(1).unwrap().parse::<i32>().unwrap();
    assert_eq!(Vec::from_iter(entities.lines().skip(2).map(signed)), [5, -5, 5, -6]);
}

#[test]
fn all_stored_data_is_listed() {
    let file = read("element_node_data.msh");
    assert_eq!(
        (Summary::of(&file.mesh).unwrap().fields["strain"].on, sum(&file.mesh, "strain")),
        ("element", 7.)
    );
    for binary in [false, true] {
        let (path, _) = file.export("a.msh", &ExportOptions::new().binary(binary).overwrite(true));
        assert_eq!(sum(&import_path(&path).unwrap().mesh, "strain"), 7.);
    }
    assert_eq!(sum(&read("point_element_data.mdpa").mesh, "NODAL_MASS"), 2.5);
    let blank = stats(&read("all_nan.e").mesh).fields["u"];
    assert!(blank.min.is_nan() && blank.max.is_nan());

    let file =
        imported("a.e", netcdf(&[CORNERS, ONE_BLOCK, TET, ("vals_glo_var", &[1, 1], "", &[8])]));
    let tags = Summary::of(&file.mesh).unwrap().tags;
    assert_eq!((tags["global_1"], tags["MATERIAL_SET"]), ("mesh", "set"));
    assert_eq!(stats(&file.mesh).mesh_values["global_1"].sum, 8.);
}

#[test]
fn what_a_formats_own_tool_reads_is_read() {
    for (name, vertices, cells, size, warning) in [
        ("zstd.exo.gz", 2000, 1998, 1998., ""),
        ("meshio_vector.e.gz", 5, 3, 1., ""),
        ("unknown_block.exo", 4, 1, 4., "SUPER"),
        ("flat_empty_z.vtr", 6, 2, 6., "flat axis"),
        ("hex_with_20_points.vtk", 20, 1, 8., "8 of their 20"),
        ("node_redefined.inp", 8, 1, 1.25, "node 7"),
        ("element_without_comma.inp", 8, 1, 1., "element 1"),
        ("misspelt_end.msh", 3, 1, 2., "line 24"),
        ("stray_line.obj", 3, 1, 2., "line 2"),
        ("extra_row.ply", 2, 0, 0., "line 10"),
        ("cloud.ply", 1, 0, 0., "line 13"),
        ("mirrored.stl", 6, 8, 4. * 3_f64.sqrt(), ""),
    ] {
        let file = read(name);
        let (mesh, stats) = (&file.mesh, stats(&file.mesh));
        assert_eq!(
            (mesh.count(EntityType::Vertex), mesh.cells().unwrap().len()),
            (vertices, cells)
        );
        assert!((stats.area + stats.volume - size).abs() < 1e-9, "{name}");
        match warning {
            "" => assert!(file.warnings.is_empty(), "{:?}", file.warnings),
            warning => file.assert_warns(warning),
        }
    }
    assert_eq!(history(&read("zstd.exo.gz"), "T").len(), 2);
    assert_eq!(
        reals(&read("meshio_vector.e.gz").mesh, "v").1,
        Vec::from_iter((0..15).map(f64::from))
    );
    assert!(refused("ucd.inp", text("ucd.inp")).to_string().contains("AVS UCD"));
}

#[test]
fn faces_keep_their_corners_when_a_vertex_without_a_position_is_dropped() {
    let ply = "ply\nformat ascii 1.0\nelement vertex 4\nproperty float x\nproperty float y\n\
        element face 1\nproperty list uchar int vertex_indices\nend_header\n\
        0 0\nnan nan\n2 0\n0 2\n3 0 2 3\n";
    assert_eq!(stats(&imported("a", ply).mesh).area, 2.);
}

#[test]
fn the_limit_on_unpacked_size_can_be_lifted() {
    let folder = tempfile::tempdir().unwrap();
    let (mask, store) = (input("zeros.vti.gz"), &folder.path().join("a.mstore"));
    let error = import(&mask, store, &ImportOptions::new()).unwrap_err();
    assert!(error.kind() == ErrorKind::Limit && error.to_string().contains("--no-unpack-limit"));
    import(&mask, store, &ImportOptions::new().unpack_limit(false)).unwrap();
    let mesh = Store::open(store).unwrap().snapshot().unwrap();
    let tagged = mesh.tags().tagged(mesh.tags().open::<f32>("mask").unwrap()).unwrap();
    assert_eq!(tagged.len(), 301_u64.pow(3));
}
