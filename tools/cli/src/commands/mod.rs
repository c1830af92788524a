//! The list of commands. Each has a module with its `Arguments` and their `run`.

use meshstore::OpenOptions;

use crate::output::Outcome;

mod archive;
mod checkpoint;
mod compact;
mod copy;
mod diff;
mod export;
mod extract;
mod face_table;
mod flatten;
mod generate;
mod get;
mod import;
mod index;
mod info;
mod layout;
mod merge;
mod partition;
mod probe;
mod set;
mod skin;
mod stats;
mod thin;
mod verify;
mod watch;

macro_rules! commands {
    ($($variant:ident => $module:ident,)*) => {
        #[derive(clap::Subcommand)]
        pub enum Command {
            $($variant($module::Arguments),)*
        }

        impl Command {
            pub fn run(self, options: &OpenOptions) -> Outcome {
                match self {
                    $(Self::$variant(arguments) => arguments.run(options),)*
                }
            }
        }
    };
}

commands! {
    Import => import,
    Export => export,
    Generate => generate,
    Info => info,
    Stats => stats,
    Index => index,
    Probe => probe,
    Skin => skin,
    FaceTable => face_table,
    Checkpoint => checkpoint,
    Diff => diff,
    Watch => watch,
    Get => get,
    Set => set,
    Verify => verify,
    Copy => copy,
    Extract => extract,
    Archive => archive,
    Thin => thin,
    Compact => compact,
    Flatten => flatten,
    Layout => layout,
    Partition => partition,
    Merge => merge,
}
