//! VTK's formats. tests/peers/test_vtk.py holds them against VTK itself.

use std::fs;
use std::io::Write;

use flate2::Compression;
use flate2::write::ZlibEncoder;
use meshstore::formats::{ExportOptions, export};
use meshstore::links::LinksMut;
use meshstore::{EntityType, ErrorKind, Handle, Run, Store, TagSpec};

use crate::support::{Summary, assert_refused, import_path, imported, reals, refused, try_import};

const POLYDATA: &str = "# vtk DataFile Version 3.0
a title
ASCII
DATASET POLYDATA
POINTS 5 float
0 0 0 1 0 0 0 1 0
1 1 0 0 2 0
TRIANGLE_STRIPS 1 6
5 0 1 2 3 4
LINES 1 4
3 0 1 3
VERTICES 1 2
1 4
CELL_DATA 3
SCALARS température%20max int
LOOKUP_TABLE default
10 20 30
";

const POINTS: &str = r#"<DataArray type="Float32" NumberOfComponents="3" format="ascii">
0 0 0 1 0 0 0 1 0 1 1 0</DataArray>"#;

/// Two triangles.
fn vtu(file_attributes: &str, points: &str, point_data: &str) -> String {
    format!(
        r#"<VTKFile type="UnstructuredGrid" {file_attributes}><UnstructuredGrid>
<Piece NumberOfPoints="4" NumberOfCells="2">
<Points>{points}</Points><Cells>
<DataArray type="Int32" Name="connectivity" format="ascii">0 1 2
1 3 2</DataArray>
<DataArray type="Int32" Name="offsets" format="ascii">3 6</DataArray>
<DataArray type="UInt8" Name="types" format="ascii">5 5</DataArray>
</Cells><PointData>{point_data}</PointData></Piece></UnstructuredGrid></VTKFile>"#
    )
}

/// A file whose one field is a compressed block that claims to unpack to `claimed` bytes.
fn with_block(compressor: &str, block: &[u8], claimed: u32) -> String {
    let header = [1, claimed, 0, block.len() as u32].map(u32::to_le_bytes).concat();
    let [header, block] = [&header, block].map(|b| base64_simd::STANDARD.encode_to_string(b));
    let array =
        format!(r#"<DataArray type="UInt8" Name="a" format="binary">{header}{block}</DataArray>"#);
    vtu(&format!(r#"compressor="vtk{compressor}DataCompressor""#), POINTS, &array)
}

fn zlib(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn strips_and_lines_are_split_and_share_their_cells_values() {
    let file = imported("a.vtk", POLYDATA);
    let corners = |shape| file.mesh.connectivity::<u32>(shape).unwrap();
    assert_eq!(corners(EntityType::Edge), [0, 1, 1, 3]);
    assert_eq!(corners(EntityType::Tri), [0, 1, 2, 2, 1, 3, 2, 3, 4]);
    assert_eq!(reals(&file.mesh, "température max").1, [20., 20., 30., 30., 30.]);
    assert_eq!(file.warnings, ["dropped the point cells, though not their points"]);
}

#[test]
fn a_legacy_file_reads_the_same_however_it_was_typed() {
    let variants: [Vec<u8>; 6] = [
        POLYDATA.to_lowercase().into(),
        POLYDATA.replace('\n', " \r\n\r\n").into(),
        POLYDATA.replace("a title", "").into(),
        POLYDATA.replace("a title", "ASCII art").into(),
        POLYDATA.replace("LOOKUP_TABLE default\n", "").replace("0 2 0", "0 2.0D+00 0").into(),
        POLYDATA.chars().map(|c| c as u8).collect(),
    ];
    for variant in variants {
        assert_eq!(imported("a", variant).summary(), imported("a", POLYDATA).summary());
    }
}

#[test]
fn texts_and_metadata_are_passed_and_bits_become_bytes() {
    let head =
        "# vtk DataFile Version 5.1\n\nBINARY\nDATASET STRUCTURED_POINTS\nDIMENSIONS 3 3 1\n";
    let rest = b"FIELD f 1\nnote 1 2 string\n\xc3a\nb\x80\x01c\nPOINT_DATA 9\nSCALARS on bit\n\
        LOOKUP_TABLE default\n\xa0\x80\nMETADATA\nCOMPONENT_NAMES\n\nINFORMATION 1\n\
        NAME K LOCATION L\nDATA 2\none\ntwo\n\nCELL_DATA 4\nSCALARS n char\nLOOKUP_TABLE t\n\n \t\x01";
    let file = imported("a.vtk", [head.as_bytes(), rest].concat());
    assert_eq!(reals(&file.mesh, "on").1, [1., 0., 1., 0., 0., 0., 0., 0., 1.]);
    assert_eq!(reals(&file.mesh, "n").1, [10., 32., 9., 1.]);
    assert_eq!(file.mesh.boxes()[0].vertex_counts(), [3, 3, 1]);
}

#[test]
fn a_broken_file_is_refused_with_its_line_and_cause() {
    let (legacy, xml) = (POLYDATA, &*vtu("", POINTS, ""));
    let cases = [
        (legacy.replace("3 0 1 3", "3 0 1 7"), 11, "there is no point 7"),
        (legacy.replace("3 0 1 3", "3 0 -1 3"), 11, "-1 is not an index"),
        (legacy.replace("3 0 1 3", "9 0 1 3"), 11, "need more than"),
        (legacy.replace("POINTS 5", "POINTS 6"), 8, "TRIANGLE_STRIPS"),
        (legacy.replace("POINTS 5", "POINTS 99999999999"), 5, "cannot fit"),
        (legacy.replace("1 1 0 0", "1 one 0 0"), 7, "\"one\""),
        (legacy.replace("CELL_DATA 3", "CELL_DATA 2").replace(" 30", ""), 16, "expected 3 values"),
        (xml.replace("1 3 2", "1 4 2"), 6, "there is no point 4"),
        (xml.replace(">3 6<", ">3 7<"), 7, "the offset 7"),
        (xml.replace(">5 5<", ">5 10<"), 6, "type 10 cannot have 3 points"),
        (xml.replace(">5 5<", ">200 200<"), 5, "200 is not a known cell type"),
        (xml.replace(">5 5<", ">5 42<"), 6, "faces are missing"),
        (xml.replace("Points=\"4\"", "Points=\"4000000000\""), 3, "found 12"),
        (xml.replace("</Cells>", ""), 9, "closes nothing"),
    ];
    assert_refused(cases);
}

#[test]
fn no_cut_off_or_damaged_file_causes_a_panic() {
    let square = imported("a.vtu", vtu("", POINTS, ""));
    let exported =
        |name, compress| fs::read(square.export(name, &ExportOptions::new().compress(compress)).0);
    let (plain, packed) =
        (exported("plain.vtu", false).unwrap(), exported("packed.vtu", true).unwrap());
    let mut random = fastrand::Rng::with_seed(3);
    for whole in [&plain, &packed] {
        let data_end = whole.len() - "\n  </AppendedData>\n</VTKFile>\n".len();
        (1..data_end).step_by(7).for_each(|length| _ = refused("a.vtu", &whole[..length]));
    }
    for whole in [plain, packed, POLYDATA.into(), with_block("ZLib", &zlib(&[7; 4]), 4).into()] {
        for _ in 0..100 {
            let mut bytes = whole.clone();
            bytes[random.usize(..whole.len())] = *random.choice(b"09-< \n\0\xff").unwrap();
            if let Err(error) = try_import("a", bytes) {
                assert!(error.path().is_some(), "{error}");
            }
        }
    }
}

#[test]
fn a_block_that_unpacks_to_too_much_is_refused() {
    let mut xz = Vec::new();
    lzma_rs::xz_compress(&mut &[7; 1 << 16][..], &mut xz).unwrap();
    for (compressor, block) in [("ZLib", zlib(&[7; 1 << 16])), ("LZMA", xz)] {
        let honest = imported("a.vtu", with_block(compressor, &block, 1 << 16));
        assert_eq!(reals(&honest.mesh, "a").1, [7.; 4]);
        assert_eq!(
            refused("a.vtu", with_block(compressor, &block, 4)).kind(),
            ErrorKind::Malformed
        );
        assert_eq!(
            refused("a.vtu", with_block(compressor, &block, 1 << 31)).kind(),
            ErrorKind::Limit
        );
    }
}

#[test]
fn an_array_in_one_large_block_is_read() {
    let values: Vec<u8> = [1, 2, 3, 4].into_iter().chain(vec![0; 9 << 20]).collect();
    let file = imported("a.vtu", with_block("ZLib", &zlib(&values), values.len() as u32));
    assert_eq!(reals(&file.mesh, "a").1, [1., 2., 3., 4.]);
}

#[test]
fn base64_may_be_wrapped_and_names_may_be_latin_1() {
    let array = "<DataArray type='UInt8' Name='é&amp;' format='binary'>BA\n AAAA==\r\nAQ ID\nBA</DataArray>";
    let bytes: Vec<u8> = vtu("", POINTS, array).chars().map(|c| c as u8).collect();
    assert_eq!(reals(&imported("a.vtu", bytes).mesh, "é&").1, [1., 2., 3., 4.]);
}

#[test]
fn an_index_that_names_itself_or_no_file_is_refused() {
    let series =
        |file| format!("<VTKFile><Collection>\n<DataSet file='{file}'/></Collection></VTKFile>");
    assert!(refused("a.pvd", series("a.pvd")).to_string().contains("an index too"));
    assert_eq!(refused("a.pvd", series("gone.vtu")).line(), Some(2));
}

#[test]
fn groups_ids_gaps_and_odd_names_survive_a_round_trip() {
    let square = imported("a.vtu", vtu("", POINTS, ""));
    let store = Store::open_writable(square.store.path()).unwrap();
    let mut tx = store.transaction().unwrap();
    let (corner, second) = (Handle::vertex(3), Handle::new(EntityType::Tri, 1));
    let name = "\"a\" <b> & c/\n\td";
    let tag = tx.tags_mut().create(name, TagSpec::<f32>::sparse(2)).unwrap();
    tx.tags_mut().set(tag, corner, &[1., 2.]).unwrap();
    tx.sets_mut().create_group(name, &[corner, second].into_iter().collect()).unwrap();
    tx.ids_mut().set(corner, 77).unwrap();
    tx.ids_mut().scatter(&Run::of(EntityType::Tri, 0..2).into(), &[0, -4]).unwrap();
    tx.sets_mut().create_group("\u{1b}[31m", &Default::default()).unwrap();
    tx.commit().unwrap();

    let (path, _) = square.export("whole.vtu", &ExportOptions::new());
    let mut expected = Summary::of(&store.snapshot().unwrap());
    expected.groups.pop_first();
    expected.groups.insert("\\u{1b}[31m".to_owned(), 0);
    let whole = import_path(&path).unwrap();
    assert_eq!(whole.summary(), expected);
    let ids = [Handle::vertex(0), corner, Handle::new(EntityType::Tri, 0), second];
    assert_eq!(
        ids.map(|one| whole.mesh.ids().get(one).unwrap()),
        [None, Some(77), Some(0), Some(-4)]
    );

    let (path, _) = square.export("part.vtu", &ExportOptions::new().group(name));
    let part = import_path(&path).unwrap();
    assert_eq!(part.mesh.coordinates().unwrap()[0], [1., 0., 1.]);
    assert_eq!(part.mesh.connectivity::<u32>(EntityType::Tri).unwrap(), [0, 2, 1]);
    assert_eq!(reals(&part.mesh, name), (Handle::vertex(2).into(), vec![1., 2.]));
}

#[test]
fn links_are_exported_as_cells_with_their_fields() {
    let heights = r#"<DataArray type="Float32" Name="height">1 2 3 4</DataArray>"#;
    let square = imported("a.vtu", vtu("", POINTS, heights));
    let store = Store::open_writable(square.store.path()).unwrap();
    let mut tx = store.transaction().unwrap();
    let (vertex, second) = (Handle::vertex, Handle::new(EntityType::Tri, 1));
    let spring =
        LinksMut::create(&mut tx, "springs", 2).unwrap().add(&[vertex(3), vertex(0)]).unwrap();
    let ends = [vertex(1), second, vertex(2)];
    let hinge = LinksMut::create(&mut tx, "hinges", 3).unwrap().add(&ends).unwrap();
    let stiffness = tx.tags_mut().create("stiffness", TagSpec::<f64>::dense(1)).unwrap();
    tx.tags_mut().set(stiffness, spring, &[5.]).unwrap();
    tx.tags_mut().set(stiffness, hinge, &[7.]).unwrap();
    tx.sets_mut().create_group("soft", &spring.into()).unwrap();
    tx.commit().unwrap();

    let whole = import_path(&square.export("whole.vtu", &ExportOptions::new()).0).unwrap().mesh;
    assert_eq!(whole.connectivity::<u32>(EntityType::Edge).unwrap(), [3, 0, 1, 4, 4, 2]);
    assert_eq!(whole.position(vertex(4)).unwrap(), [2. / 3., 2. / 3., 0.]);
    assert_eq!(reals(&whole, "stiffness").1, [5., 7., 7.]);
    assert_eq!(reals(&whole, "links:hinges").1, [0., 1., 1., 0., 0.]);
    assert_eq!(reals(&whole, "height").1, [1., 2., 3., 4.]);

    let (path, _) = square.export("soft.vtu", &ExportOptions::new().group("soft"));
    let soft = import_path(&path).unwrap().mesh;
    assert_eq!(soft.connectivity::<u32>(EntityType::Edge).unwrap(), [1, 0]);
    assert_eq!(reals(&soft, "height").1, [1., 4.]);
}

/// The file and the values behind each scalar attribute of a view.
fn viewed(view: &std::path::Path, count: usize) -> Vec<(String, Vec<f64>)> {
    let text = fs::read_to_string(view).unwrap();
    let item = |line: &str| {
        let (offset, rest) = line.split_once("Seek=\"").unwrap().1.split_once("\">").unwrap();
        let file = rest.split_once('<').unwrap().0;
        let bytes = fs::read(view.with_file_name(file)).unwrap();
        let values = bytes[offset.parse().unwrap()..][..8 * count].as_chunks().0;
        (file.to_owned(), values.iter().copied().map(f64::from_le_bytes).collect())
    };
    text.lines().filter(|line| line.starts_with("<Attribute")).map(item).collect()
}

#[test]
fn a_view_copies_only_patched_columns_and_outlasts_later_commits() {
    const COUNT: usize = 50_000;
    let folder = tempfile::tempdir().unwrap();
    let store = Store::create(folder.path().join("a.mstore")).unwrap();
    let mut values: Vec<f64> = (0..COUNT).map(|n| n as f64).collect();
    let mut tx = store.transaction().unwrap();
    tx.add_vertices([&values; 3].map(|axis| &axis[..])).unwrap();
    let tag = tx.tags_mut().create("u", TagSpec::<f64>::dense(1)).unwrap();
    tx.tags_mut().write(tag, EntityType::Vertex, &values).unwrap();
    tx.checkpoints_mut().create("whole").unwrap();
    tx.commit().unwrap();
    let mut expected = vec![("./a.mstore".to_owned(), values.clone())];
    values[7] = -1.;
    for name in ["patched", "same"] {
        let mut tx = store.transaction().unwrap();
        tx.tags_mut().set(tag, Handle::vertex(7), &[-1.]).unwrap();
        tx.checkpoints_mut().create(name).unwrap();
        tx.commit().unwrap();
        expected.push(("./a.xdmf.bin".to_owned(), values.clone()));
    }

    let view = folder.path().join("a.xdmf");
    let reader = Store::open(store.path()).unwrap();
    assert_eq!(export(&reader, &view, &ExportOptions::new()).unwrap_err().kind(), ErrorKind::Busy);
    assert!(!view.exists());
    export(&store, &view, &ExportOptions::new()).unwrap();
    assert_eq!(fs::metadata(folder.path().join("a.xdmf.bin")).unwrap().len(), 8 * COUNT as u64);
    for round in 0..5 {
        let mut tx = store.transaction().unwrap();
        assert_eq!(tx.checkpoints_mut().delete("whole").unwrap_err().kind(), ErrorKind::InUse);
        tx.tags_mut().write(tag, EntityType::Vertex, &vec![f64::from(round); COUNT]).unwrap();
        tx.checkpoints_mut().create(format!("later {round}")).unwrap();
        tx.commit().unwrap();
    }
    assert!(viewed(&view, COUNT) == expected);
}
