//! The part of XPointer and XPath that XDMF's writers use.
//!
//! Steps go to children or, after `//`, to descendants. A predicate is a position, `last()`, or
//! tests of the forms `@Name="x"`, `@Name` and `self::Name`, joined by `and` and `or`.

use crate::formats::vtk::xml::Element;

/// An element, and the positions of the children that lead to it from the root.
type Found<'e> = (&'e Element<'e>, Vec<usize>);

/// The ways to the elements that `pointer` selects, in the document's order.
pub(super) fn select(root: &Element, pointer: &str) -> Option<Vec<Vec<usize>>> {
    let within = |scheme: &str| pointer.trim().strip_prefix(scheme)?.strip_suffix(')');
    let path = match within("element(") {
        Some(positions) => positions.split('/').skip(1).map(|at| format!("/*[{at}]")).collect(),
        None => within("xpointer(").unwrap_or(pointer).to_owned(),
    };
    let mut ways = Vec::new();
    for path in split(&path, "|") {
        ways.extend(follow(root, path.trim())?.into_iter().map(|found| found.1));
    }
    ways.sort_unstable();
    ways.dedup();
    Some(ways)
}

/// Splits at each `separator` that is outside quotes and brackets.
fn split<'t>(text: &'t str, separator: &str) -> Vec<&'t str> {
    let (mut parts, mut start, mut depth, mut quote) = (Vec::new(), 0, 0, None);
    for (at, c) in text.char_indices() {
        if quote.is_none() && depth == 0 && at >= start && text[at..].starts_with(separator) {
            parts.push(&text[start..at]);
            start = at + separator.len();
        }
        match (quote, c) {
            (Some(open), _) if open == c => quote = None,
            (None, '"' | '\'') => quote = Some(c),
            (None, '[') => depth += 1,
            (None, ']') => depth -= 1,
            _ => {}
        }
    }
    parts.push(&text[start..]);
    parts
}

fn children<'e>((element, way): &Found<'e>) -> Vec<Found<'e>> {
    element.children.iter().zip(0..).map(|(child, at)| (child, [way, &[at][..]].concat())).collect()
}

fn follow<'e>(root: &'e Element<'e>, path: &str) -> Option<Vec<Found<'e>>> {
    // Each list holds the children of one parent, among which a position counts.
    let (mut families, mut found) = (vec![vec![(root, Vec::new())]], Vec::new());
    for step in split(path.strip_prefix('/').unwrap_or(path), "/").into_iter().map(str::trim) {
        if step.is_empty() {
            let mut at = 0;
            while let Some(family) = families.get(at) {
                let more: Vec<_> =
                    family.iter().map(children).filter(|it| !it.is_empty()).collect();
                families.extend(more);
                at += 1;
            }
            families.sort_by(|a, b| a.first().map(|it| &it.1).cmp(&b.first().map(|it| &it.1)));
            families.dedup_by(|a, b| a.first().map(|it| &it.1) == b.first().map(|it| &it.1));
            continue;
        }
        let parts = split(step, "[");
        found.clear();
        for mut family in families {
            family.retain(|(element, _)| parts[0] == "*" || element.is(parts[0]));
            for predicate in &parts[1..] {
                family = filter(family, predicate.trim().strip_suffix(']')?.trim())?;
            }
            found.extend(family);
        }
        families = found.iter().map(children).collect();
    }
    Some(found)
}

fn filter<'e>(mut family: Vec<Found<'e>>, predicate: &str) -> Option<Vec<Found<'e>>> {
    let position = if predicate == "last()" { Ok(family.len()) } else { predicate.parse() };
    if let Ok(position) = position {
        return Some(Vec::from_iter(family.drain(..).nth(position.wrapping_sub(1))));
    }
    let mut kept = Vec::new();
    for found in family {
        let mut any = false;
        for all in split(predicate, " or ") {
            let mut tests = split(all, " and ").into_iter();
            any |= tests.try_fold(true, |all, test| Some(all & holds(found.0, test.trim())?))?;
        }
        kept.extend(any.then_some(found));
    }
    Some(kept)
}

fn holds(element: &Element, test: &str) -> Option<bool> {
    if let Some(name) = test.strip_prefix("self::") {
        return Some(element.is(name));
    }
    let test = test.strip_prefix('@')?;
    let Some((name, value)) = test.split_once('=') else {
        return Some(element.attribute(test).is_some());
    };
    let value = value.trim().strip_prefix(['"', '\''])?.strip_suffix(['"', '\''])?;
    Some(match name.trim().strip_suffix('!') {
        Some(name) => element.attribute(name.trim()).is_some_and(|own| own != value),
        None => element.attribute(name.trim()) == Some(value),
    })
}
