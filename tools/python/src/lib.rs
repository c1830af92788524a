//! `meshstore._native`: the library's calls on flat arrays.
//!
//! The Python package gives them their form and converts the arguments. Here nothing is trusted
//! but the element type of an array, and all work is done without the interpreter's lock.

mod adjacency;
mod archive;
mod arrays;
mod attributes;
mod checkpoints;
mod communicator;
mod entities;
mod errors;
mod extract;
mod fields;
mod files;
mod geometry;
mod job;
mod links;
mod model;
mod names;
mod player;
mod series;
mod sets;
mod spatial;
mod store;
mod stored_arrays;
mod tags;
mod values;
mod work;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        archive::{Follower, copy_store, send_to_archive, thin_archive},
        entities::{Entities, entity_types},
        files::{from_vtk, import_file, run_command, to_vtk},
        job::Job,
        player::VtkPlayer,
        series::Series,
        store::{Pending, Store, View, build},
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn start(_module: &pyo3::Bound<'_, pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        #[cfg(feature = "s3")]
        meshstore_s3::enable();
        Ok(())
    }
}
