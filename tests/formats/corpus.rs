//! Real files, against what other readers find in them.
//!
//! `MESHSTORE_CORPUS` names the folder. `MESHSTORE_ONLY` picks the files whose path starts with it.

use std::path::PathBuf;

use meshstore::formats::ExportOptions;
use serde_json::{Value, json};

use crate::support::{Summary, import_path};

/// Each file's path and expected values.
fn corpus() -> Vec<(PathBuf, Value)> {
    let Some(folder) = crate::skip::corpus() else {
        return Vec::new();
    };
    let text = std::fs::read(folder.join("expected.json")).unwrap();
    let only = std::env::var("MESHSTORE_ONLY").unwrap_or_default();
    let entries: Vec<Value> = serde_json::from_slice(&text).unwrap();
    let name = |entry: &Value| entry["file"].as_str().unwrap().to_owned();
    let chosen = entries.into_iter().filter(|entry| name(entry).starts_with(&only));
    let files: Vec<_> = chosen.map(|entry| (folder.join(name(&entry)), entry)).collect();
    assert!(!files.is_empty());
    files
}

fn is_near(found: &Value, expected: &Value, tolerance: f64) -> bool {
    match (found, expected) {
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| is_near(a, b, tolerance))
        }
        (Value::Number(a), Value::Number(b)) => {
            (a.as_f64().unwrap() - b.as_f64().unwrap()).abs() <= tolerance
        }
        _ => found == expected,
    }
}

/// How a mesh differs from its entry. What the entry leaves out is not checked.
fn differences(found: &Summary, expected: &Value) -> Vec<String> {
    let mut differences = Vec::new();
    let mut check = |what: &str, found: Value, expected: &Value, scale: f64| {
        if !expected.is_null() && !is_near(&found, expected, 1e-6 * scale) {
            differences.push(format!("{what} is {found}, not {expected}"));
        }
    };
    let size = found.bounds.as_flattened().iter().fold(0.0, |size, x| x.abs().max(size));
    let cells = found.elements.values().sum::<u64>() as f64;
    check("vertices", json!(found.vertices), &expected["vertices"], 0.0);
    check("elements", json!(found.elements), &expected["elements"], 0.0);
    check("bounds", json!(found.bounds), &expected["bounds"], size);
    check("centroid_sum", json!(found.centroid_sum), &expected["centroid_sum"], size * cells);
    for (name, count) in expected["groups"].as_object().into_iter().flatten() {
        check(&format!("group {name:?}"), json!(found.groups.get(name)), count, 0.0);
    }
    for (name, expected) in expected["fields"].as_object().into_iter().flatten() {
        let (field, what) = (found.fields.get(name), format!("field {name:?}"));
        let shape = json!([expected["on"], expected["components"]]);
        check(&what, json!(field.map(|field| (field.on, field.components))), &shape, 0.0);
        let magnitude = field.map_or(0.0, |field| field.magnitude);
        check(&what, json!(field.map(|field| field.sum)), &expected["sum"], magnitude);
    }
    differences
}

/// Runs `summarise` on each file that is `chosen`, and reports all failures together.
fn check_all(chosen: &str, summarise: impl Fn(&PathBuf) -> meshstore::Result<Summary>) {
    let mut files = corpus();
    files.retain(|(_, entry)| entry["file"].as_str().unwrap().starts_with(chosen));
    let mut failures = Vec::new();
    for (path, expected) in &files {
        let faults = summarise(path)
            .map_or_else(|error| vec![error.to_string()], |found| differences(&found, expected));
        if !faults.is_empty() {
            failures.push(format!("{}: {}", expected["file"], faults.join("; ")));
        }
    }
    eprintln!("{} of {} files match", files.len() - failures.len(), files.len());
    assert!(failures.is_empty(), "\n{}", failures.join("\n"));
}

#[test]
fn every_file_has_its_expected_values() {
    check_all("", |path| Ok(import_path(path)?.summary()));
}

#[test]
fn gmsh_files_keep_their_values_through_an_export() {
    for binary in [false, true] {
        check_all("msh/", |path| {
            let first = import_path(path)?;
            let (exported, _) = first.export("again.msh", &ExportOptions::new().binary(binary));
            Ok(import_path(&exported)?.summary())
        });
    }
}

#[test]
fn moab_and_kratos_files_keep_their_values_through_an_export() {
    for (folder, name) in [("h5m/", "again.h5m"), ("mdpa/", "again.mdpa")] {
        check_all(folder, |path| {
            let first = import_path(path)?;
            Ok(import_path(&first.export(name, &ExportOptions::new()).0)?.summary())
        });
    }
}
