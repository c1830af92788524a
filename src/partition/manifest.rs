//! The manifest: a few lines of text that say which parts and checkpoints make up a partition.
//!
//! A checkpoint exists for the partition only once the manifest lists it.

use std::fmt::Write;

use crate::error::{Error, ErrorKind, Result};

const MAGIC: &str = "meshstore partition ";
const VERSION: &str = "1";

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

    /// The largest part over the mean.
    pub fn imbalance(&self) -> f64 {
        self.sizes().max().unwrap_or(0) as f64 * self.parts() as f64 / self.total() as f64
    }
}

/// One collective checkpoint. The token tells it from any other that had its name.
#[derive(Clone, Debug)]
pub(super) struct Entry {
    pub token: u64,
    pub name: String,
}

#[derive(Clone, Debug)]
pub(super) struct Manifest {
    /// A random number, which every part of this partition carries too.
    pub run: u64,
    pub ghost_layers: u32,
    pub edge_cut: Option<u64>,
    pub cuts: Cuts,
    /// Oldest first, and never empty.
    pub checkpoints: Vec<Entry>,
}

fn seal(body: &str) -> String {
    format!("crc32 {:08x}\n", crc32fast::hash(body.as_bytes()))
}

impl Manifest {
    pub fn encode(&self) -> String {
        let Self { run, ghost_layers, .. } = self;
        let edge_cut = self.edge_cut.map_or("unknown".into(), |cut| cut.to_string());
        let sizes = Vec::from_iter(self.cuts.sizes().map(|size| size.to_string())).join(" ");
        let mut text = format!(
            "{MAGIC}{VERSION}\nrun {run:016x}\nghost-layers {ghost_layers}\n\
             edge-cut {edge_cut}\nsizes {sizes}\n"
        );
        for Entry { token, name } in &self.checkpoints {
            // A name can hold anything but a NUL, and must stay on its line.
            let name = name.replace('%', "%25").replace('\n', "%0A");
            let _a_string_takes_anything = writeln!(text, "checkpoint {token:016x} {name}");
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
            (VERSION, lines) => {
                Self::parse(lines).ok_or_else(|| Error::damaged("the manifest is malformed"))
            }
            (version, _) => {
                let cause = format!("the manifest has version {version:?}, and {VERSION} is known");
                Err(Error::new(ErrorKind::Unsupported, cause))
            }
        }
    }

    fn parse(text: &str) -> Option<Self> {
        let hex = |digits| u64::from_str_radix(digits, 16).ok();
        let mut lines = text.split_terminator('\n');
        let mut value = |key: &str| lines.next()?.strip_prefix(key);
        let (run, ghost_layers) = (hex(value("run ")?)?, value("ghost-layers ")?.parse().ok()?);
        let edge_cut = match value("edge-cut ")? {
            "unknown" => None,
            count => Some(count.parse().ok()?),
        };
        let sizes = value("sizes ")?.split(' ').map(|size| size.parse().ok());
        let cuts = Cuts::from_sizes(&sizes.collect::<Option<Vec<_>>>()?)?;
        let entries = lines.map(|line| {
            let (token, name) = line.strip_prefix("checkpoint ")?.split_once(' ')?;
            Some(Entry { token: hex(token)?, name: name.replace("%0A", "\n").replace("%25", "%") })
        });
        let checkpoints = entries.collect::<Option<Vec<_>>>().filter(|all| !all.is_empty())?;
        Some(Self { run, ghost_layers, edge_cut, cuts, checkpoints })
    }
}
