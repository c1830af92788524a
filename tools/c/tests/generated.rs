//! The C header and the raw Fortran interface are generated, and must match the Rust source.
//!
//! To write them anew: `MESHSTORE_REGENERATE=1 cargo test -p meshstore-c --test generated`.

use std::fmt::Write;
use std::path::Path;

const FOLDER: &str = env!("CARGO_MANIFEST_DIR");

fn header() -> String {
    let folder = Path::new(FOLDER);
    let config = cbindgen::Config::from_file(folder.join("cbindgen.toml")).unwrap();
    let builder = cbindgen::Builder::new().with_config(config).with_src(folder.join("src/lib.rs"));
    let mut header = Vec::new();
    builder.generate().unwrap().write(&mut header);
    String::from_utf8(header).unwrap()
}

/// The Fortran type of a C type that is not a pointer. Fortran has no unsigned integers.
fn fortran_type(c_type: &str) -> String {
    match c_type {
        "char" => "character(kind=c_char)".into(),
        "bool" => "logical(c_bool)".into(),
        "double" => "real(c_double)".into(),
        "size_t" => "integer(c_size_t)".into(),
        "int64_t" | "uint64_t" | "meshstore_handle" => "integer(c_int64_t)".into(),
        "int32_t" | "uint32_t" | "meshstore_status" | "meshstore_storage" => {
            "integer(c_int32_t)".into()
        }
        "meshstore_holder_kind"
        | "meshstore_named"
        | "meshstore_class"
        | "meshstore_entity_type"
        | "meshstore_value_type" => "integer(c_int32_t)".into(),
        "meshstore_transport" => "type(c_funptr)".into(),
        record => format!("type({record})"),
    }
}

/// A C declaration such as `const double **out_x`, as its type, its stars and its name.
fn parts(declaration: &str) -> (&str, usize, &str) {
    let mut words = declaration.split([' ', '*']).filter(|w| !["", "const", "struct"].contains(w));
    (words.next().unwrap(), declaration.matches('*').count(), words.next().unwrap())
}

/// A pointer is to one item if its name starts with `out_`, and otherwise to an array.
fn dummy_argument(declaration: &str) -> String {
    match parts(declaration) {
        (c_type, 0, name) => format!("{}, value :: {name}", fortran_type(c_type)),
        (_, 2, name) if !name.starts_with("out_") => format!("type(c_ptr) :: {name}(*)"),
        (_, 2, name) => format!("type(c_ptr) :: {name}"),
        (
            "void" | "meshstore_store" | "meshstore_mesh" | "meshstore_run" | "meshstore_archiver",
            _,
            name,
        ) => {
            format!("type(c_ptr), value :: {name}")
        }
        (c_type, _, name)
            if name.starts_with("out_")
                || ["meshstore_list", "meshstore_strings"].contains(&c_type) =>
        {
            format!("{} :: {name}", fortran_type(c_type))
        }
        (c_type, _, name) => format!("{} :: {name}(*)", fortran_type(c_type)),
    }
}

fn interface(prototype: &str) -> String {
    let (head, arguments) = prototype.trim_end_matches(')').split_once('(').unwrap();
    let arguments: Vec<&str> = arguments.split(',').filter(|&a| a != "void").collect();
    let names: Vec<&str> = arguments.iter().map(|argument| parts(argument).2).collect();
    let (result, stars, name) = parts(head);
    let kind = if result == "void" { "subroutine" } else { "function" };
    let mut text = format!("    {kind} {name}( &\n        {}) bind(c)\n", names.join(", "));
    text += "      import\n";
    if result != "void" {
        let result = if stars > 0 { "type(c_ptr)".into() } else { fortran_type(result) };
        writeln!(text, "      {result} :: {name}").unwrap();
    }
    for argument in arguments {
        writeln!(text, "      {}", dummy_argument(argument)).unwrap();
    }
    text + "    end " + kind + "\n"
}

fn record(name: &str, fields: &str) -> String {
    let mut text = format!("  type, bind(c) :: {name}\n");
    for field in fields.split_terminator(';').filter(|field| !field.trim().is_empty()) {
        let (c_type, stars, name) = parts(field);
        let field_type = if stars > 0 { "type(c_ptr)".into() } else { fortran_type(c_type) };
        writeln!(text, "    {field_type} :: {}", name.replace('[', "(").replace(']', ")")).unwrap();
    }
    text + "  end type\n"
}

fn fortran(header: &str) -> String {
    let mut text = String::from(
        "! The constants, records and functions of meshstore.h, one for one.\n\
         ! Generated from the header by tools/c/tests/generated.rs. Do not edit.\n\
         module meshstore_c\n  use, intrinsic :: iso_c_binding\n  implicit none\n\n",
    );
    for line in header.lines() {
        if let Some((name, value)) = line.strip_prefix("#define ").and_then(|l| l.split_once(' ')) {
            writeln!(text, "  integer(c_int32_t), parameter :: {name} = {value}").unwrap();
        }
    }
    let code = header.lines().map(str::trim).filter(|line| !line.starts_with(['/', '#']));
    let code = code.collect::<Vec<_>>().join(" ");
    let (types, functions) = code.split_once("extern \"C\" {").unwrap();
    for definition in types.split("typedef struct ").skip(1) {
        if let Some((name, rest)) = definition.split_once(" {") {
            write!(text, "\n{}", record(name, rest.split_once('}').unwrap().0)).unwrap();
        }
    }
    let prototypes = functions.split(';').filter(|prototype| prototype.contains('('));
    let interfaces: Vec<String> = prototypes.map(interface).collect();
    text + "\n  interface\n" + &interfaces.join("\n") + "  end interface\nend module\n"
}

/// The end of each specific procedure's name, its type, and the code of that.
const TYPES: [[&str; 3]; 7] = [
    ["int32", "integer(c_int32_t)", "MESHSTORE_INT32"],
    ["int64", "integer(c_int64_t)", "MESHSTORE_INT64"],
    ["float", "real(c_float)", "MESHSTORE_FLOAT"],
    ["double", "real(c_double)", "MESHSTORE_DOUBLE"],
    ["float_complex", "complex(c_float_complex)", "MESHSTORE_FLOAT_COMPLEX"],
    ["double_complex", "complex(c_double_complex)", "MESHSTORE_DOUBLE_COMPLEX"],
    ["bool", "logical(c_bool)", "MESHSTORE_BOOL"],
];

/// The procedures of `typed.in` for every type, and their bindings under the generic names.
fn typed() -> [String; 2] {
    let template = std::fs::read_to_string(Path::new(FOLDER).join("fortran/meshstore/typed.in"));
    let template = template.unwrap().split_once("\n\n").unwrap().1.to_owned();
    let notice = "! Generated from typed.in by tools/c/tests/generated.rs. Do not edit.\n";
    let (mut procedures, mut bindings) = (notice.to_owned(), notice.to_owned());
    for [name, declaration, code] in TYPES {
        let own = template.replace("@NAME@", name).replace("@TYPE@", declaration);
        write!(procedures, "\n{}", own.replace("@CODE@", code)).unwrap();
    }
    for head in procedures.lines().filter_map(|line| line.strip_prefix("  subroutine ")) {
        let specific = head.split_once('(').unwrap().0;
        if let Some((generic, _)) = specific.split_once("__") {
            writeln!(bindings, "    procedure, private :: {specific}").unwrap();
            writeln!(bindings, "    generic :: {generic} => {specific}").unwrap();
        }
    }
    [procedures, bindings]
}

#[test]
fn the_header_and_the_fortran_interface_match_the_source() {
    let (header, [procedures, bindings]) = (header(), typed());
    for (file, text) in [
        ("fortran/meshstore_c.f90", fortran(&header)),
        ("include/meshstore.h", header),
        ("fortran/meshstore/typed.inc", procedures),
        ("fortran/meshstore/typed_bindings.inc", bindings),
    ] {
        let path = Path::new(FOLDER).join(file);
        if std::env::var_os("MESHSTORE_REGENERATE").is_some() {
            std::fs::write(&path, &text).unwrap();
        }
        let kept = std::fs::read_to_string(&path).unwrap();
        assert!(kept == text, "{file} is out of date; run this test with MESHSTORE_REGENERATE=1");
    }
}
