//! What holds for every format: encodings, detection, and files that appear only when complete.

use std::fs;
use std::io::Write;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use flate2::Compression;
use flate2::write::GzEncoder;
use meshstore::formats::{ExportOptions, Format, ImportOptions, export, import};
use meshstore::{EntityType, ErrorKind, Handle, Store, TagSpec};

use crate::msh::SQUARE;
use crate::support::{Summary, import_path, imported, refused};

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let marked = format!("\u{feff}{SQUARE}");
    let variants: [(&str, Vec<u8>); 13] = [
        ("CRLF", SQUARE.replace('\n', "\r\n").into()),
        ("CR", SQUARE.replace('\n', "\r").into()),
        ("byte-order mark", marked.clone().into()),
        ("UTF-16", marked.encode_utf16().flat_map(u16::to_le_bytes).collect()),
        ("unmarked UTF-16", SQUARE.encode_utf16().flat_map(u16::to_be_bytes).collect()),
        ("Latin-1", SQUARE.chars().map(|c| c as u8).collect()),
        ("tabs", SQUARE.replace(' ', "\t").into()),
        ("blank lines", SQUARE.replace('\n', "  \n\n \n ").into()),
        ("no final newline", SQUARE.trim_end().into()),
        ("Fortran", SQUARE.replace("e+00", "D+00").into()),
        ("letter case", SQUARE.replace("Nodes", "NODES").into()),
        ("gzip", gzip(SQUARE.as_bytes())),
        (
            "gzip in two members",
            [&SQUARE[..20], &SQUARE[20..]].map(|s| gzip(s.as_bytes())).concat(),
        ),
    ];
    let expected = imported("square.msh", SQUARE).summary();
    for (variant, bytes) in variants {
        assert_eq!(imported("no extension", bytes).summary(), expected, "{variant}");
    }
}

#[test]
fn content_counts_for_more_than_the_extension_and_the_option_for_most() {
    assert_eq!(imported("square.stl", SQUARE).summary().vertices, 4);
    assert_eq!(Format::from_path("Part.MSH.GZ"), Some(Format::Msh));
    assert_eq!(refused("notes.txt", "hello").kind(), ErrorKind::Unsupported);

    let folder = tempfile::tempdir().unwrap();
    let (input, store) = (folder.path().join("a.txt"), folder.path().join("a.mstore"));
    fs::write(&input, format!("a title\n{SQUARE}")).unwrap();
    assert!(import(&input, &store, &ImportOptions::new()).is_err());
    import(&input, &store, &ImportOptions::new().format(Format::Msh)).unwrap();
}

#[test]
fn a_format_that_is_not_read_is_named() {
    let files = [
        ("a.inp", "# cube\n8 1 0 0 0\n1 0 0 0\n", "AVS UCD", true),
        ("a.msh", "MESH dimension 3 ElemType Tetrahedra Nnode 4\nCoordinates\n", "GiD", false),
        ("a.msh", "(0 \"Grid:\")\n(2 3)\n", "Fluent", true),
        ("a.txt", "BEGIN BULK\nGRID,1,,0.,0.,0.\n", "Nastran", true),
        ("a.inp", "*KEYWORD\n*NODE\n1,0,0,0\n", "LS-DYNA", false),
        ("a.ele", "1 4 0\n1 1 2 3 4\n", "TetGen", true),
        ("a.vtu", "version https://git-lfs.github.com/spec/v1\n", "Git LFS", false),
    ];
    for (name, text, format, meshio) in files {
        let error = refused(name, text);
        assert!(error.kind() == ErrorKind::Unsupported && error.to_string().contains(format));
        assert_eq!(error.remedy().unwrap().contains("from_meshio"), meshio, "{error}");
    }
}

#[test]
fn a_bomb_and_a_cut_off_archive_are_refused() {
    let bomb = gzip(&vec![b' '; 1 << 20]);
    let mut best = GzEncoder::new(Vec::new(), Compression::best());
    best.write_all(&vec![b' '; 1 << 20]).unwrap();
    assert_eq!(refused("a.msh.gz", best.finish().unwrap().repeat(100)).kind(), ErrorKind::Limit);
    assert_eq!(refused("a.msh.gz", &bomb[..bomb.len() / 2]).kind(), ErrorKind::Malformed);
}

#[test]
fn an_import_replaces_a_store_only_on_request_and_only_when_it_succeeds() {
    let folder = tempfile::tempdir().unwrap();
    let (input, store) = (folder.path().join("a.msh"), folder.path().join("a.mstore"));
    let vertices = || Store::open(&store).unwrap().snapshot().unwrap().count(EntityType::Vertex);
    let force = ImportOptions::new().overwrite(true);
    Store::create(&store).unwrap().close().unwrap();

    fs::write(&input, &SQUARE[..300]).unwrap();
    assert_eq!(import(&input, &store, &force).unwrap_err().kind(), ErrorKind::Malformed);
    fs::write(&input, SQUARE).unwrap();
    let error = import(&input, &store, &ImportOptions::new()).unwrap_err();
    assert_eq!((error.kind(), vertices()), (ErrorKind::AlreadyExists, 0));
    assert_eq!(import(&input, &input, &force).unwrap_err().kind(), ErrorKind::InvalidInput);

    let calls = Arc::new(AtomicU64::new(0));
    let counter = calls.clone();
    let count = move |_| _ = counter.fetch_add(1, Ordering::Relaxed);
    import(&input, &store, &force.progress(count)).unwrap();
    assert_eq!(vertices(), 4);
    assert!(calls.load(Ordering::Relaxed) > 0);
}

#[test]
fn an_export_that_is_refused_leaves_the_folder_as_it_was() {
    let square = imported("square.msh", SQUARE);
    let (folder, plain) = (square.folder.path(), ExportOptions::new());
    fs::write(folder.join("old.msh"), "old").unwrap();
    let refusals = [
        ("old.msh", plain.clone(), ErrorKind::AlreadyExists),
        ("new.xyz", plain.clone(), ErrorKind::Unsupported),
        ("new.msh", plain.clone().group("flor"), ErrorKind::NotFound),
        ("new.msh", plain.clone().at("never"), ErrorKind::NotFound),
        ("imported.mstore", plain.format(Format::Msh).overwrite(true), ErrorKind::InvalidInput),
    ];
    for (name, options, kind) in refusals {
        assert_eq!(export(&square.store, folder.join(name), &options).unwrap_err().kind(), kind);
    }
    assert_eq!(folder.read_dir().unwrap().count(), 2);
    assert_eq!(fs::read(folder.join("old.msh")).unwrap(), b"old");
}

#[test]
fn an_export_skips_holes_and_warns_of_what_it_cannot_hold() {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::create(folder.path().join("a.mstore")).unwrap();
    let mut tx = store.transaction().unwrap();
    tx.add_vertices([&[0., 9., 1., 0.], &[0., 9., 0., 1.], &[0.; 4]]).unwrap();
    let tris = tx.add_elements(EntityType::Tri, 3, &[0_u32, 1, 2, 0, 2, 3]).unwrap();
    tx.sets_mut().create_group("a \"b\"\n", &tris.into()).unwrap();
    let note = tx.tags_mut().create("note", TagSpec::sparse(4).text()).unwrap();
    tx.tags_mut().set_text(note, Handle::vertex(0), "hi").unwrap();
    tx.delete(&[Handle::vertex(1), tris.first()].into_iter().collect()).unwrap();
    tx.commit().unwrap();

    let path = folder.path().join("a.msh");
    let warnings = export(&store, &path, &ExportOptions::new()).unwrap().warnings;
    assert!(
        matches!(&warnings[..], [a, b] if a.contains("'b'") && b.contains("\"note\"")),
        "{warnings:?}"
    );
    let groups = [("a 'b' ".to_owned(), 1)].into();
    let expected = Summary { groups, ..Summary::of(&store.snapshot().unwrap()) };
    assert_eq!(import_path(&path).unwrap().summary(), expected);
}
