use std::path::PathBuf;

use clap::Args;
use meshstore::OpenOptions;
use meshstore::formats::{Format, ImportOptions, import};

use crate::output::Outcome;
use crate::transfer::with_progress;

/// Make a store from a mesh file
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore import part.msh part.mstore
  meshstore import run.pvd run.mstore --force
  meshstore import deck.txt.gz deck.mstore --format abaqus")]
pub struct Arguments {
    /// The mesh file, which may be gzipped
    input: PathBuf,
    /// The store to make
    store: PathBuf,
    /// msh, vtk, vtu, pvtu, pvd, vtm, vtkhdf, xdmf, cgns, h5m, mdpa, exodus, abaqus, stl, obj or ply
    /// [default: detected]
    #[arg(long)]
    format: Option<Format>,
    /// Overwrite the store if it exists
    #[arg(long)]
    force: bool,
    /// Let a small file unpack to any size
    #[arg(long)]
    no_unpack_limit: bool,
}

impl Arguments {
    pub fn run(self, open: &OpenOptions) -> Outcome {
        let options = ImportOptions::new()
            .open_options(open)
            .format(self.format)
            .unpack_limit(!self.no_unpack_limit);
        with_progress(|bar| {
            import(&self.input, &self.store, &options.overwrite(self.force).progress(bar))
        })
    }
}
