//! Import and export of mesh files.

mod abaqus;
mod awkward;
mod corpus;
mod exodus;
mod exports;
mod files;
mod h5m;
mod mdpa;
mod msh;
mod passed_over;
#[path = "../support/skip.rs"]
mod skip;
mod support;
mod surfaces;
mod vtk;
mod xdmf;
