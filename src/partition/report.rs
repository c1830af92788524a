//! Summing up and verifying a whole partition, one part at a time.

use std::collections::BTreeMap;

use zerocopy::IntoBytes;

use super::distributed::Distributed;
use super::folder::Partition;
use super::labels;
use super::manifest::Entry;
use super::parcel::Naming;
use super::part::Part;
use crate::error::{Error, Result};
use crate::handle::{EntityType, Range};
use crate::inspect::{Problem, Summary, Verification};
use crate::mesh::ArrayInfo;

/// For an owner and a holder, the number and checksum of the global ids that each of the two lists.
type Lists = BTreeMap<(usize, usize), [(usize, u32); 2]>;

impl Partition {
    /// The summary of the whole mesh, in which no ghost is counted. A distributed array has the
    /// rows of all parts.
    pub fn summary(&self) -> Result<Summary> {
        let mut whole = Summary::default();
        for index in (0..self.part_count()).rev() {
            let mesh = self.snapshot(index)?;
            let (own, part) = (Summary::of(&mesh)?, Part::of(&mesh)?);
            (whole.format_version, whole.generation) = (own.format_version, own.generation);
            whole.fields.extend(own.fields);
            whole.tags.extend(own.tags);
            whole.attributes = own.attributes;
            let distributed = Distributed::list(&mesh)?;
            for (name, mut info) in own.arrays {
                let before = whole.arrays.get(&name).filter(|_| distributed.contains(&&*name));
                if let Some(&rows) = before.and_then(|before| before.shape().first()) {
                    let (more, row) = Distributed::describe(&mesh, &name)?;
                    info =
                        ArrayInfo::new(row.number_type(), &[&[rows + more], row.shape()].concat())?;
                }
                whole.arrays.insert(name, info);
            }
            whole.vertices += part.owned().of_type(EntityType::Vertex).len();
            for block in mesh.element_blocks() {
                let counts = if block.is_side() { &mut whole.sides } else { &mut whole.elements };
                let owned = part.owned().within(block.handles()).map(|run| run.len());
                *counts.entry(block.entity_type()).or_default() += owned.sum::<u64>();
            }
            let replicated = if index == 0 { labels::replicated(&mesh)? } else { Range::new() };
            let counted = part.owned() | &replicated;
            for (name, set) in mesh.sets().groups()? {
                let members = mesh.sets().members_in_order(set)?.into_iter();
                let count = members.filter(|&member| counted.contains(member)).count();
                *whole.groups.entry(name.into()).or_default() += count as u64;
            }
        }
        Ok(Summary { checkpoints: self.checkpoints().map(String::from).collect(), ..whole })
    }

    /// Verifies every part as a store, that it has every checkpoint of the manifest, and that
    /// neighbours agree on what they share.
    pub fn verify(&self) -> Verification {
        self.verify_states(false)
    }

    /// As [`verify`](Self::verify), for just the checkpoint that this shows.
    pub fn verify_checkpoint(&self) -> Verification {
        self.verify_states(true)
    }

    fn verify_states(&self, only_this: bool) -> Verification {
        let mut series = BTreeMap::<u32, Vec<String>>::new();
        let wanted = |entry: &&Entry| !only_this || entry.name == self.checkpoint();
        for entry in self.manifest.checkpoints.iter().filter(wanted) {
            series.entry(entry.layout.series).or_default().push(entry.name.clone());
        }
        let mut all =
            Verification { problems: Vec::new(), intact_checkpoints: Vec::new(), bytes: 0 };
        for names in series.into_values() {
            let is_here = names.iter().any(|name| name == self.checkpoint());
            let last = names.last().filter(|_| !is_here).and_then(|name| self.at(name).ok());
            let found = last.as_ref().unwrap_or(self).verify_series(names, only_this);
            all.problems.extend(found.problems);
            all.intact_checkpoints.extend(found.intact_checkpoints);
            all.bytes += found.bytes;
        }
        all
    }

    /// Verifies the files of this checkpoint, which hold those with these names.
    fn verify_series(&self, names: Vec<String>, only_this: bool) -> Verification {
        let (mut intact, mut problems, mut bytes) = (names.clone(), Vec::new(), 0);
        let problem = |error, checkpoints: &[String]| Problem {
            subject: None,
            in_newest_commit: false,
            checkpoints: checkpoints.to_vec(),
            error,
        };
        let mut lists = Lists::new();
        for part in 0..self.part_count() {
            let path = self.path_of(part);
            let found = match only_this {
                true => Verification::of_checkpoint(&path, self.checkpoint(), &self.options),
                false => Verification::of(&path, &self.options),
            };
            match found {
                Err(error) => problems.push(problem(error, &names)),
                Ok(found) if !found.is_sound() => {
                    intact.retain(|name| found.intact_checkpoints.contains(name));
                    let placed = |it: Problem| Problem { error: it.error.in_file(&path), ..it };
                    problems.extend(found.problems.into_iter().map(placed));
                }
                Ok(found) => {
                    bytes += found.bytes;
                    for name in names.chunks(1) {
                        let opened = self.at(&name[0]).and_then(|at| at.snapshot(part));
                        problems.extend(opened.err().map(|error| problem(error, name)));
                    }
                    if problems.is_empty() {
                        let noted = self.note_lists(part, &mut lists);
                        problems.extend(noted.err().map(|it| problem(it.in_file(&path), &names)));
                    }
                }
            }
        }
        if problems.is_empty() {
            for ((owner, holder), _) in lists.iter().filter(|(_, [ours, theirs])| ours != theirs) {
                let cause = format!("parts {owner} and {holder} differ on what they share");
                problems.push(problem(Error::damaged(cause).in_file(&self.folder), &names));
            }
        }
        intact.retain(|name| problems.iter().all(|it| !it.checkpoints.contains(name)));
        Verification { problems, intact_checkpoints: intact, bytes }
    }

    fn note_lists(&self, index: usize, lists: &mut Lists) -> Result<()> {
        let mesh = self.snapshot(index)?;
        Distributed::list(&mesh)?
            .iter()
            .try_for_each(|it| Distributed::ids(&mesh, it).map(drop))?;
        let naming = Naming::new(&mesh)?;
        let digest = |entities: &mut dyn Iterator<Item = _>| {
            let ids = Vec::from_iter(entities.filter_map(|it| naming.id(it).ok()));
            (ids.len(), crc32fast::hash(ids.as_bytes()))
        };
        for other in Part::of(&mesh)?.neighbours() {
            let (shared, ghosts) = (&mut other.shared.iter().copied(), &mut other.ghosts.iter());
            lists.entry((index, other.part)).or_default()[0] = digest(shared);
            lists.entry((other.part, index)).or_default()[1] = digest(ghosts);
        }
        Ok(())
    }
}
