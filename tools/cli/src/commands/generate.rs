use std::path::PathBuf;

use clap::{Args, Subcommand, value_parser};
use meshstore::{OpenOptions, generate};

use crate::output::{Outcome, spinner};

/// Make a store with a simple mesh
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore generate box 200 200 200 box.mstore
  meshstore generate box 1000 1000 1000 grid.mstore --structured")]
pub struct Arguments {
    #[command(subcommand)]
    shape: Shape,
}

#[derive(Subcommand)]
enum Shape {
    /// Hexes that fill the unit cube
    Box {
        /// Cells along x
        #[arg(value_parser = value_parser!(u64).range(1..))]
        nx: u64,
        /// Cells along y
        #[arg(value_parser = value_parser!(u64).range(1..))]
        ny: u64,
        /// Cells along z
        #[arg(value_parser = value_parser!(u64).range(1..))]
        nz: u64,
        /// The store to make
        store: PathBuf,
        /// Store no coordinates and no connectivity, as both follow from (i, j, k)
        #[arg(long)]
        structured: bool,
        /// Overwrite the store if it exists
        #[arg(long)]
        force: bool,
    },
}

impl Arguments {
    pub fn run(self, options: &OpenOptions) -> Outcome {
        let Shape::Box { nx, ny, nz, store, structured, force } = self.shape;
        let _spinner = spinner("generating");
        Ok(options.clone().overwrite(force).build(store, |store| {
            let mut tx = store.transaction()?;
            if structured {
                generate::structured_box(&mut tx, [nx, ny, nz])?;
            } else {
                generate::hex_box(&mut tx, [nx, ny, nz])?;
            }
            tx.commit()
        })?)
    }
}
