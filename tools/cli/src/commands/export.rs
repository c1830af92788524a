use std::path::PathBuf;

use clap::Args;
use meshstore::OpenOptions;
use meshstore::archive::is_archive;
use meshstore::formats::{ExportOptions, Format, export, export_partition};

use crate::arguments::{Choice, State};
use crate::output::Outcome;
use crate::transfer::with_progress;

/// Write a store's mesh to a file
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore export run.mstore last.vtu --compress
  meshstore export run.mstore inlet.stl --group inlet --at step-40
  meshstore export run.mstore run.vtkhdf --fields T,v --checkpoints ::10
  meshstore export run.mstore run.pvd     every checkpoint, as a series
  meshstore export run.mstore run.xdmf    the same as a view into the store, with nothing copied
  meshstore export run-64 run.pvtu        a partition's folder, with a piece for each part")]
pub struct Arguments {
    #[command(flatten)]
    state: State,
    /// The file to write
    output: PathBuf,
    /// vtu, vtkhdf, pvd, xdmf, exodus, msh, h5m, mdpa or stl [default: from the extension]
    #[arg(long)]
    format: Option<Format>,
    /// Write only this group, and the vertices that it uses
    #[arg(long, value_name = "NAME")]
    group: Option<String>,
    #[command(flatten)]
    choice: Choice,
    /// Compress the arrays of VTU and VTKHDF files
    #[arg(long)]
    compress: bool,
    /// Write MSH in binary
    #[arg(long)]
    binary: bool,
    /// Write prisms as VTK before 9.7 and ParaView up to 6.0 define them
    #[arg(long)]
    old_prisms: bool,
    /// Overwrite the file if it exists
    #[arg(long)]
    force: bool,
}

impl Arguments {
    pub fn run(self, open: &OpenOptions) -> Outcome {
        let options = ExportOptions::new()
            .format(self.format)
            .at(self.state.at.as_deref())
            .group(self.group.as_deref())
            .select(self.choice.selection())
            .compress(self.compress)
            .binary(self.binary)
            .old_prisms(self.old_prisms)
            .overwrite(self.force);
        if is_archive(&self.state.store) {
            // For its warning, if the checkpoint is lossy.
            self.state.open(open)?;
        }
        with_progress(|bar| match self.state.partition(open)? {
            Some(parts) => export_partition(&parts, &self.output, &options.progress(bar)),
            None => export(&open.open(&self.state.store)?, &self.output, &options.progress(bar)),
        })
    }
}
