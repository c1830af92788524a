//! Import and export of mesh files.

mod abaqus;
mod corpus;
mod exodus;
mod files;
mod h5m;
mod mdpa;
mod msh;
#[path = "../support/skip.rs"]
mod skip;
mod support;
mod surfaces;
mod vtk;
