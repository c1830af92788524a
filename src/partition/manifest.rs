//! The manifest: a few lines of text that say which parts and checkpoints make up a partition.
//!
//! A checkpoint exists for the partition only once the manifest lists it. Version 1 is a split
//! whose entities are fixed. Version 2 gives each checkpoint its own parts.

use std::sync::Arc;

use crate::error::{Error, ErrorKind, Result};
use crate::storage::Checkpoint;

const MAGIC: &str = "meshstore partition ";

/// Where the order of places is cut: part `p` owns the places from entry `p` up to entry `p + 1`.
#[derive(Clone, Debug)]
pub(super) struct Cuts(Vec<u64>);

impl Cuts {
    /// Fails unless every part gets something.
    pub fn even(places: u64, parts: usize) -> Result<Self> {
        if parts == 0 || parts as u64 > places.min(i32::MAX as u64) {
            let cause = format!("{places} elements cannot be split into {parts} parts");
            return Err(Error::invalid(cause).with_remedy("every part needs at least one"));
        }
        let cut = |part: usize| (u128::from(places) * part as u128 / parts as u128) as u64;
        Ok(Self((0..=parts).map(cut).collect()))
    }

    /// `None` if a size is zero, or there is none.
    pub fn from_sizes(sizes: &[u64]) -> Option<Self> {
        let mut cuts = vec![0_u64];
        for &size in sizes {
            cuts.push(cuts.last()?.checked_add(size).filter(|_| size > 0)?);
        }
        (!sizes.is_empty()).then_some(Self(cuts))
    }

    pub fn parts(&self) -> usize {
        self.0.len() - 1
    }

    pub fn total(&self) -> u64 {
        self.0[self.parts()]
    }

    pub fn places(&self, part: usize) -> std::ops::Range<u64> {
        self.0[part]..self.0[part + 1]
    }

    pub fn sizes(&self) -> impl Iterator<Item = u64> {
        self.0.windows(2).map(|pair| pair[1] - pair[0])
    }

    pub fn owner(&self, place: u64) -> u32 {
        self.0[1..self.parts()].partition_point(|&cut| cut <= place) as u32
    }
}

/// The largest of some sizes over their mean.
pub(super) fn imbalance(sizes: impl Iterator<Item = u64>) -> f64 {
    let (most, sum, count) = sizes.fold((0, 0.0, 0.0), |(most, sum, count), size: u64| {
        (size.max(most), sum + size as f64, count + 1.0)
    });
    if most == 0 { 1.0 } else { most as f64 * count / sum }
}

/// The stores that hold a checkpoint.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Layout {
    /// Tells their files from those of other numbers of ranks.
    pub series: u32,
    /// One for each part.
    pub sizes: Arc<[u64]>,
}

/// One collective checkpoint. The token tells it from any other that had its name.
#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub token: u64,
    pub name: String,
    pub step: Option<u64>,
    pub time: Option<f64>,
    pub layout: Layout,
}

impl Entry {
    pub fn new(checkpoint: &Checkpoint, token: u64, layout: Layout) -> Self {
        let (step, time) = (checkpoint.step(), checkpoint.time());
        Self { token, name: checkpoint.name().into(), step, time, layout }
    }

    pub fn described(&self) -> Checkpoint {
        let named = self.step.into_iter().fold(Checkpoint::new(&self.name), Checkpoint::with_step);
        self.time.into_iter().fold(named, Checkpoint::with_time)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Manifest {
    /// A random number, which every part of this partition carries too.
    pub run: u64,
    pub ghost_layers: u32,
    pub edge_cut: Option<u64>,
    /// Only version 1 has these.
    pub cuts: Option<Cuts>,
    /// Oldest first. In version 1 there is at least one.
    pub checkpoints: Vec<Entry>,
    /// The token of the one that the run goes on from. Version 1 goes on from its last.
    pub current: Option<u64>,
    /// How many manifests the run has had before this one, which orders a folder and its archive.
    pub revision: u64,
}

fn seal(body: &str) -> String {
    format!("crc32 {:08x}\n", crc32fast::hash(body.as_bytes()))
}

fn spaced(sizes: impl Iterator<Item = u64>) -> String {
    Vec::from_iter(sizes.map(|size| size.to_string())).join(" ")
}

fn hex(digits: &str) -> Option<u64> {
    u64::from_str_radix(digits, 16).ok()
}

/// `None` if it is malformed.
fn optional<T>(word: &str, parse: impl Fn(&str) -> Option<T>) -> Option<Option<T>> {
    if word == "unknown" { Some(None) } else { parse(word).map(Some) }
}

impl Manifest {
    pub fn new(run: u64, ghost_layers: u32, cuts: Option<Cuts>) -> Self {
        let (edge_cut, checkpoints, current) = (None, Vec::new(), None);
        Self { run, ghost_layers, edge_cut, cuts, checkpoints, current, revision: 0 }
    }

    /// One of version 2 for the same run, with other checkpoints.
    pub fn with(&self, checkpoints: Vec<Entry>) -> Self {
        Self { checkpoints, cuts: None, edge_cut: None, ..*self }
    }

    /// The position of the checkpoint that the run goes on from.
    pub fn current(&self) -> usize {
        let named = self.checkpoints.iter().position(|entry| Some(entry.token) == self.current);
        named.unwrap_or(self.checkpoints.len().saturating_sub(1))
    }

    pub fn encode(&self) -> String {
        let Self { run, ghost_layers, .. } = self;
        let known = |word: Option<String>| word.unwrap_or("unknown".into());
        let version = if self.cuts.is_some() { 1 } else { 2 };
        let mut text = format!("{MAGIC}{version}\nrun {run:016x}\nghost-layers {ghost_layers}\n");
        text += &match &self.cuts {
            Some(cuts) => {
                let edge_cut = known(self.edge_cut.map(|cut| cut.to_string()));
                format!("edge-cut {edge_cut}\nsizes {}\n", spaced(cuts.sizes()))
            }
            None => {
                let current = known(self.current.map(|token| format!("{token:016x}")));
                format!("revision {}\ncurrent {current}\n", self.revision)
            }
        };
        let mut last = None;
        for Entry { token, name, step, time, layout } in &self.checkpoints {
            // A name can hold anything but a NUL, and must stay on its line.
            let mut rest = name.replace('%', "%25").replace('\n', "%0A");
            if self.cuts.is_none() {
                if last.replace(layout) != Some(layout) {
                    let sizes = spaced(layout.sizes.iter().copied());
                    text += &format!("parts {} {sizes}\n", layout.series);
                }
                let time = known(time.map(|time| format!("{:016x}", time.to_bits())));
                rest = format!("{} {time} {rest}", known(step.map(|step| step.to_string())));
            }
            text += &format!("checkpoint {token:016x} {rest}\n");
        }
        let seal = seal(&text);
        text + &seal
    }

    pub fn decode(bytes: &[u8]) -> Result<Self> {
        if !bytes.starts_with(MAGIC.as_bytes()) {
            return Err(Error::new(ErrorKind::NotAStore, "this is not a partition's manifest"));
        }
        let sealed = str::from_utf8(bytes).ok().and_then(|text| {
            let (body, last) = text.split_at_checked(text.len().checked_sub(seal("").len())?)?;
            body.strip_prefix(MAGIC).filter(|_| last == seal(body))?.split_once('\n')
        });
        match sealed.ok_or_else(|| Error::damaged("the manifest fails its checksum"))? {
            (version @ ("1" | "2"), lines) => Self::parse(lines, version == "1")
                .ok_or_else(|| Error::damaged("the manifest is malformed")),
            (version, _) => {
                let cause = format!("the manifest has version {version:?}, and 1 and 2 are known");
                Err(Error::new(ErrorKind::Unsupported, cause))
            }
        }
    }

    fn parse(text: &str, is_fixed: bool) -> Option<Self> {
        let sizes = |words: &str| words.split(' ').map(|size| size.parse().ok()).collect();
        let mut lines = text.split_terminator('\n');
        let mut value = |key: &str| lines.next()?.strip_prefix(key);
        let (run, ghost_layers) = (hex(value("run ")?)?, value("ghost-layers ")?.parse().ok()?);
        let (mut manifest, mut layout) = (Self::new(run, ghost_layers, None), None);
        if is_fixed {
            manifest.edge_cut = optional(value("edge-cut ")?, |count| count.parse().ok())?;
            let sizes: Option<Arc<[u64]>> = sizes(value("sizes ")?);
            manifest.cuts = Some(Cuts::from_sizes(sizes.as_ref()?)?);
            layout = Some(Layout { series: 0, sizes: sizes? });
        } else {
            manifest.revision = value("revision ")?.parse().ok()?;
            manifest.current = optional(value("current ")?, hex)?;
        }
        for line in lines {
            if let Some(parts) = line.strip_prefix("parts ").filter(|_| !is_fixed) {
                let (series, rest) = parts.split_once(' ')?;
                layout = Some(Layout { series: series.parse().ok()?, sizes: sizes(rest)? });
                continue;
            }
            let (token, mut name) = line.strip_prefix("checkpoint ")?.split_once(' ')?;
            let (token, mut step, mut time) = (hex(token)?, None, None);
            if !is_fixed {
                let mut words = name.splitn(3, ' ');
                step = optional(words.next()?, |step| step.parse().ok())?;
                time = optional(words.next()?, hex)?.map(f64::from_bits);
                name = words.next()?;
            }
            let name = name.replace("%0A", "\n").replace("%25", "%");
            manifest.checkpoints.push(Entry { token, name, step, time, layout: layout.clone()? });
        }
        (!is_fixed || !manifest.checkpoints.is_empty()).then_some(manifest)
    }
}
