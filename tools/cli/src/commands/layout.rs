use std::collections::BTreeSet;

use clap::Args;
use indicatif::HumanBytes;
use meshstore::OpenOptions;
use meshstore::inspect::{BlockLayout, FileLayout};
use serde_json::{Map, json};

use crate::arguments::State;
use crate::output::{self, Outcome, say};

/// The characters in a bar.
const WIDTH: u64 = 40;

/// Draw the blocks of each type with their holes, and show where the file's bytes go
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore layout run.mstore
  meshstore layout run.mstore --at step-100 --json")]
pub struct Arguments {
    #[command(flatten)]
    state: State,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub fn run(self, options: &OpenOptions) -> Outcome {
        let mesh = self.state.open(options)?;
        let (layout, mut exclusive) = (FileLayout::of(&mesh)?, Vec::new());
        for checkpoint in mesh.checkpoints().list()? {
            let name = checkpoint.name();
            exclusive.push((name.to_owned(), mesh.checkpoints().exclusive_bytes(name)?));
        }
        if self.json {
            return print_json(&layout, exclusive);
        }
        print_blocks(&layout.blocks)?;
        print_bytes(&layout, &exclusive)?;
        print_pieces(&layout)
    }
}

/// A character for each fortieth of a block's capacity.
fn bar(block: &BlockLayout) -> String {
    let (used, runs) = (block.used.indices(), block.sequences.runs());
    let cell = |cell: u64| {
        let from = used.start + block.capacity * cell / WIDTH;
        let to = (used.start + block.capacity * (cell + 1) / WIDTH).max(from + 1);
        let first = runs.get(runs.partition_point(|run| run.indices().end <= from));
        match first.map(|run| run.indices()) {
            _ if from >= used.end => '.',
            Some(live) if live.start <= from && live.end >= to.min(used.end) => '#',
            Some(live) if live.start < to => '+',
            _ => '-',
        }
    };
    (0..WIDTH).map(cell).collect()
}

fn print_blocks(blocks: &[BlockLayout]) -> Outcome {
    let head = [
        "type",
        "first",
        "# live  + mixed  - holes  . unused",
        "live",
        "holes",
        "sequences",
        "capacity",
    ];
    let mut rows = vec![head.map(String::from)];
    rows.extend(blocks.iter().map(|block| {
        [
            block.used.entity_type().name().into(),
            block.used.indices().start.to_string(),
            bar(block),
            block.sequences.len().to_string(),
            (block.used.len() - block.sequences.len()).to_string(),
            block.sequences.runs().len().to_string(),
            block.capacity.to_string(),
        ]
    }));
    output::table(&rows)?;
    say("")
}

fn print_bytes(layout: &FileLayout, exclusive: &[(String, u64)]) -> Outcome {
    let mut parts = Vec::from_iter(layout.data.iter().map(|(what, &bytes)| (what.clone(), bytes)));
    parts.extend(
        exclusive.iter().map(|(name, bytes)| (format!("only checkpoint {name:?}"), *bytes)),
    );
    let shared =
        exclusive.iter().fold(layout.checkpoints, |rest, (_, bytes)| rest.saturating_sub(*bytes));
    parts.extend([
        ("shared by checkpoints".into(), shared),
        (format!("held by readers (older states: {})", layout.reader_states), layout.readers),
        ("log".into(), layout.log),
        ("catalog".into(), layout.catalog),
        ("free".into(), layout.free),
        ("file".into(), layout.file),
    ]);
    let rows = parts.into_iter().filter(|&(_, bytes)| bytes > 0).map(|(what, bytes)| {
        let share = bytes.div_ceil(layout.file.div_ceil(WIDTH).max(1)).min(WIDTH);
        [what, HumanBytes(bytes).to_string(), "#".repeat(share as usize)]
    });
    output::table(&Vec::from_iter(rows))
}

/// What has overlays or patches, with their number and the bytes that each reader copies.
fn pieces(layout: &FileLayout) -> impl Iterator<Item = (&String, u64, u64)> {
    let subjects = BTreeSet::from_iter(layout.overlays.keys().chain(layout.patched.keys()));
    subjects.into_iter().map(|subject| {
        let [overlays, patched] =
            [&layout.overlays, &layout.patched].map(|all| all.get(subject).copied().unwrap_or(0));
        (subject, overlays, patched)
    })
}

fn print_pieces(layout: &FileLayout) -> Outcome {
    let mut rows = vec![["not flat", "overlays", "copied by each reader"].map(String::from)];
    rows.extend(pieces(layout).map(|(subject, overlays, patched)| {
        [subject.clone(), overlays.to_string(), HumanBytes(patched).to_string()]
    }));
    if rows.len() == 1 {
        return Ok(());
    }
    say("")?;
    output::table(&rows)
}

fn print_json(layout: &FileLayout, exclusive: Vec<(String, u64)>) -> Outcome {
    let describe = |block: &BlockLayout| {
        json!({
            "type": block.used.entity_type().name(),
            "first": block.used.indices().start,
            "live": block.sequences.len(),
            "holes": block.used.len() - block.sequences.len(),
            "sequences": block.sequences.runs().len(),
            "capacity": block.capacity,
        })
    };
    let exclusive = exclusive.into_iter().map(|(name, bytes)| (name, bytes.into()));
    output::json(&json!({
        "blocks": Vec::from_iter(layout.blocks.iter().map(describe)),
        "bytes": {
            "file": layout.file,
            "data": Vec::from_iter(layout.data.iter().map(|(subject, bytes)| json!({ "subject": subject, "bytes": bytes }))),
            "checkpoints": layout.checkpoints,
            "readers": layout.readers,
            "log": layout.log,
            "catalog": layout.catalog,
            "free": layout.free,
        },
        "not_flat": Vec::from_iter(pieces(layout).map(|(subject, overlays, patched)| json!({ "subject": subject, "overlays": overlays, "patched_bytes": patched }))),
        "exclusive_bytes": Map::from_iter(exclusive),
        "reader_states": layout.reader_states,
    }))
}
