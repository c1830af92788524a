//! Import and export of mesh files.

mod corpus;
mod files;
mod msh;
mod support;
mod surfaces;
mod vtk;
