//! What differs between the arrays and attributes of two states.

use std::collections::{BTreeMap, BTreeSet};

use super::{Change, Subject};
use crate::error::Result;
use crate::mesh::{ArrayInfo, Attribute, Mesh};

/// How many entries are compared at once, before any of them is looked at singly.
const PIECE: usize = 512;

/// A change, which may be empty, for each array and then each attribute of either state.
pub(super) fn changes(both @ [a, b]: [&Mesh; 2]) -> Result<Vec<Change>> {
    let mut changes = Vec::new();
    let arrays = [a.arrays().list()?, b.arrays().list()?];
    for name in BTreeSet::from_iter(arrays.iter().flatten().map(|entry| entry.0)) {
        changes.push(array(both, name)?);
    }
    let [before, after] = [attributes(a)?, attributes(b)?];
    for name in BTreeSet::from_iter(before.keys().chain(after.keys())) {
        let mut change = Change::new(Subject::Attribute(name.clone()));
        if let Some((a, b)) = change.count_one(before.get(name), after.get(name))
            && a.encode()? != b.encode()?
        {
            let (mut from, mut to) = (Vec::new(), Vec::new());
            a.numbers(&mut from).and(b.numbers(&mut to))?;
            change.note(None, &from, &to);
        }
        changes.push(change);
    }
    Ok(changes)
}

fn attributes(mesh: &Mesh) -> Result<BTreeMap<String, Attribute>> {
    let named = |(holder, name, value): (String, _, _)| match holder.is_empty() {
        true => (name, value),
        false => (format!("{holder}: {name}"), value),
    };
    Ok(mesh.all_attributes()?.into_iter().map(named).collect())
}

fn array([a, b]: [&Mesh; 2], name: &str) -> Result<Change> {
    let mut change = Change::new(Subject::Array(name.into()));
    let infos = [a.arrays().find(name)?, b.arrays().find(name)?];
    let [had, has] = infos.each_ref().map(|info| info.as_ref().map_or(0, ArrayInfo::entries));
    let common = had.min(has);
    (change.removed, change.added) = ((had - common) as u64, (has - common) as u64);
    let row = |info: &ArrayInfo| (info.number_type(), info.shape().get(1..).map(<[_]>::to_vec));
    match &infos {
        [Some(first), Some(second)] if row(first) == row(second) => {
            let (number_type, size) = (first.number_type(), first.number_type().size());
            let (from, to) = (a.arrays().bytes(name, ..common)?, b.arrays().bytes(name, ..common)?);
            let (mut old, mut new) = (Vec::new(), Vec::new());
            let pieces = from.chunks(PIECE * size).zip(to.chunks(PIECE * size));
            for (from, to) in pieces.filter(|(from, to)| from != to) {
                for (from, to) in from.chunks(size).zip(to.chunks(size)).filter(|(a, b)| a != b) {
                    old.clear();
                    new.clear();
                    number_type.to_f64(from, &mut old).and(number_type.to_f64(to, &mut new))?;
                    change.note(None, &old, &new);
                }
            }
        }
        _ => change.changed = (common as u64).max((had == has).into()),
    }
    Ok(change)
}
