//! The `meshstore` command as a function, so that the Python package can offer it too.

mod arguments;
mod commands;
mod output;
mod settings;
mod transfer;

use std::ffi::OsString;
use std::io::{self, Write};

use clap::Parser;

use crate::output::Failure;

/// A persistent, memory-mapped mesh database for simulation.
#[derive(Parser)]
#[command(name = "meshstore", bin_name = "meshstore", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
    /// Go on where the file system refuses locks. No other process may then read the store while
    /// one writes it
    #[arg(long, global = true)]
    lock_free: bool,
    /// Read files instead of mapping them, on a file system where maps stall
    #[arg(long, global = true)]
    no_mmap: bool,
}

const EXAMPLES: &str = "\
Examples:
  meshstore import part.msh part.mstore
  meshstore info part.mstore
  meshstore checkpoint create part.mstore before-run
  meshstore export part.mstore part.vtu --at before-run

The exit status is 0 on success, 1 on failure and 2 on wrong usage.";

/// Runs the command line, whose first word is the program's name, and gives the exit status.
pub fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let cli = match Cli::try_parse_from(arguments) {
        Ok(cli) => cli,
        Err(usage) => {
            let _ = usage.print();
            return if usage.use_stderr() { 2 } else { 0 };
        }
    };
    meshstore::clean_up_on_signals();
    #[cfg(feature = "s3")]
    meshstore_s3::enable();
    let mut options = meshstore::OpenOptions::new();
    if cli.no_mmap {
        options = options.no_mmap(true);
    }
    if cli.lock_free {
        options = options.lock_free(true);
    }
    match cli.command.run(&options).and_then(|()| Ok(io::stdout().flush()?)) {
        Ok(()) => 0,
        // The reader of our output, such as `head`, has seen enough.
        Err(Failure::Output(error)) if error.kind() == io::ErrorKind::BrokenPipe => 0,
        Err(failure) => {
            let _ = writeln!(io::stderr(), "error: {}", output::printable(&failure.to_string()));
            1
        }
    }
}
