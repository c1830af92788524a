//! Any bytes as a mesh file: an import fails with an error, or makes a store that passes `verify`.
//!
//! `FUZZ_FORMAT` picks one parser, such as `msh`. Without it, the content does.
#![no_main]

use std::{env, fs};

use meshstore::OpenOptions;
use meshstore::formats::{Format, ImportOptions, import};
use meshstore::inspect::Verification;

libfuzzer_sys::fuzz_target!(
    // The library turns a panic of the HDF5 crate into an error. Any other still ends the run.
    init: drop(std::panic::take_hook()),
    |bytes: &[u8]| {
    let format = env::var("FUZZ_FORMAT").ok().map(|name| name.parse::<Format>().unwrap());
    let folder = tempfile::tempdir().unwrap();
    let [input, store] = ["input", "store"].map(|name| folder.path().join(name));
    fs::write(&input, bytes).unwrap();
    if import(&input, &store, &ImportOptions::new().format(format)).is_ok() {
        let problems = Verification::of(&store, &OpenOptions::new()).unwrap().problems;
        assert!(problems.is_empty(), "{problems:?}");
    }
});
