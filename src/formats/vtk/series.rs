//! `.pvd`: which of the files that it lists make up each time.
//!
//! A run that is started again lists its times again, and a parallel run lists each time once for
//! every part. The first must not add up, and the second must.

use std::collections::BTreeMap;

use super::xml::Element;
use crate::error::Result;
use crate::formats::builder::Builder;

/// A `<DataSet>`, with its place in the list.
type Entry<'e, 'a> = (usize, &'e Element<'a>);

/// Each time in ascending order, with its parts.
pub(super) fn steps<'e, 'a>(
    series: &'e Element<'a>,
    builder: &mut Builder,
) -> Result<Vec<(f64, Vec<&'e Element<'a>>)>> {
    let mut listed = Vec::new();
    for (place, part) in series.all("DataSet").enumerate() {
        match part.number::<f64>("timestep")?.unwrap_or(0.0) {
            time if time.is_finite() => listed.push((time + 0.0, (place, part))),
            time => return Err(part.place.error(format!("a time step cannot be {time}"))),
        }
        if ["name", "group"].iter().any(|key| part.attribute(key).is_some_and(|it| !it.is_empty()))
        {
            builder.warn("dropped the names of the parts of the series");
        }
    }
    if listed.is_empty() {
        return Err(series.lacks("<DataSet>"));
    }
    listed.sort_by(|a, b| a.0.total_cmp(&b.0));
    let times: Vec<(f64, Vec<Entry>)> = listed
        .chunk_by(|a, b| a.0 == b.0)
        .map(|entries| (entries[0].0, entries.iter().map(|entry| entry.1).collect()))
        .collect();
    let files_are_parts = files_are_parts(&times);
    let mut steps = Vec::new();
    for (time, entries) in times {
        let (mut kept, mut labels) = (BTreeMap::new(), BTreeMap::new());
        for &(place, part) in &entries {
            // The first part starts the time anew, as the next run may have fewer parts.
            if identity(part, files_are_parts) == identity(entries[0].1, files_are_parts) {
                kept.clear();
            }
            kept.insert(identity(part, files_are_parts), (place, part));
            labels.insert(identity(part, false), ());
        }
        if kept.len() < entries.len() {
            builder.warn("the series lists some times twice, and the later entries are read");
        } else if labels.len() < kept.len() {
            builder.warn("files of one time have no distinct part numbers, and are read as parts");
        }
        let mut parts: Vec<Entry> = kept.into_values().collect();
        parts.sort_by_key(|entry| entry.0);
        steps.push((time, parts.into_iter().map(|entry| entry.1).collect()));
    }
    Ok(steps)
}

/// What tells a part from the others of its time.
fn identity<'e>(part: &'e Element, by_file: bool) -> [&'e str; 4] {
    let text = |key| part.attribute(key).unwrap_or_default().trim();
    [text("part"), text("group"), text("name"), if by_file { text("file") } else { "" }]
}

/// Whether every time lists the same number of files one after another, as no restart does.
fn files_are_parts(times: &[(f64, Vec<Entry>)]) -> bool {
    let regular = |entries: &[Entry]| {
        entries.len() == times[0].1.len() && entries.is_sorted_by(|a, b| a.0 + 1 == b.0)
    };
    let says_so =
        |(_, part): &Entry| part.attribute("part").and(part.attribute("timestep")).is_some();
    match times {
        [(_, entries)] => !entries.iter().all(says_so),
        _ => times.iter().all(|(_, entries)| regular(entries)),
    }
}
