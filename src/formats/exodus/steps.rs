//! The variables of each time step, of which a run that was stopped may have written only some.

use std::collections::BTreeMap;
use std::ops::Range;

use super::values::name_at;
use super::{Members, Reader};
use crate::error::Result;
use crate::formats::UNITS;
use crate::formats::array::Array;
use crate::formats::builder::{Listing, Namesakes, TagId, TagSpec};
use crate::formats::netcdf::UNWRITTEN;
use crate::mesh::{Storage, ValueType};

/// One variable's values on one block or set, or on all nodes.
struct Series<'a> {
    name: String,
    tag: TagId,
    /// With a row for each step.
    values: Array<'a>,
    /// Which row of each step it is, where all nodal variables share an array.
    row: Option<u64>,
    /// The numbers for each entity. Exodus has only scalars, but meshio writes vectors too.
    width: usize,
    /// Which family's members have the values; `None` for the nodes.
    family: Option<usize>,
    span: Range<u64>,
    /// Whether a step has had values, which would show in a later one that has none.
    begun: bool,
}

/// Turns the values that were never written into NaN, and counts them.
fn blank_unwritten(kind: ValueType, bytes: &mut [u8]) -> usize {
    fn blank<const N: usize>(bytes: &mut [u8], fill: [u8; N], nan: [u8; N]) -> usize {
        let unwritten = bytes.as_chunks_mut().0.iter_mut().filter(|value| **value == fill);
        unwritten.fold(0, |count, value| {
            *value = nan;
            count + 1
        })
    }
    match kind {
        ValueType::F32 => blank(bytes, (UNWRITTEN as f32).to_ne_bytes(), f32::NAN.to_ne_bytes()),
        ValueType::F64 => blank(bytes, UNWRITTEN.to_ne_bytes(), f64::NAN.to_ne_bytes()),
        _ => 0,
    }
}

impl<'a> Reader<'a> {
    fn nodal_series(&mut self, nodes: &mut Listing) -> Result<Vec<Series<'a>>> {
        let (names, shared) =
            (self.file.texts("name_nod_var")?, self.file.variable("vals_nod_var")?);
        let count = shared.as_ref().and_then(|all| all.shape().get(1)).map_or(0, |&n| n as usize);
        let (mut all, span) = (Vec::new(), 0..nodes.len());
        let entities = nodes.entities(span.clone())?;
        for place in 0.. {
            let variable = format!("vals_nod_var{}", place + 1);
            let own = self.file.variable(&variable)?;
            let (row, name) =
                (own.is_none().then_some(place as u64), name_at(&names, place, "nodal"));
            let values = match own.or(shared.clone().filter(|_| place < count)) {
                Some(values) => values,
                None if place < names.len() => {
                    self.builder.warn(format!("the variable {name:?} has no values"));
                    continue;
                }
                None => break,
            };
            let axes = values.shape().iter().skip(2).filter(|_| row.is_none());
            let width = axes.product::<u64>() as usize;
            let spec = TagSpec::new(&name, values.encoding().kind, Some(width), Storage::Dense);
            let (tag, span) = (self.builder.array_tag(spec, &entities)?, span.clone());
            if row.is_none() {
                self.builder
                    .set_units(tag, self.file.attribute(Some(&variable), UNITS)?.as_deref());
            }
            all.push(Series { name, tag, values, row, width, family: None, span, begun: false });
        }
        Ok(all)
    }

    fn family_series(&mut self, family: usize, members: &mut Members) -> Result<Vec<Series<'a>>> {
        let [of, on] = members.family.variables;
        let storage = if of.ends_with("set") { Storage::Sparse } else { Storage::Dense };
        let (mut all, names) = (Vec::new(), self.file.texts(&format!("name_{of}_var"))?);
        // Most variables lie on the same blocks.
        let mut known = BTreeMap::new();
        for place in 0..names.len() {
            let (name, mut parts, mut units) = (name_at(&names, place, of), Vec::new(), None);
            for (number, span) in (1..).zip(members.spans.iter().cloned()) {
                let variable = format!("vals_{of}_var{}{on}{number}", place + 1);
                let values = self.file.variable(&variable)?;
                if values.is_some() && units.is_none() {
                    units = self.file.attribute(Some(&variable), UNITS)?;
                }
                parts.extend(values.map(|values| (values, span)));
            }
            let Some(kind) = parts.first().map(|part| part.0.encoding().kind) else {
                self.builder.warn(format!("the variable {name:?} has no values"));
                continue;
            };
            let spans = Vec::from_iter(parts.iter().map(|part| (part.1.start, part.1.end)));
            if !known.contains_key(&spans) {
                let each = parts.iter().map(|part| members.entities.entities(part.1.clone()));
                let each = each.collect::<Result<Vec<_>>>()?;
                let entities: crate::Range =
                    each.iter().flat_map(|it| it.runs()).copied().collect();
                let overlap = entities.len() < each.iter().map(crate::Range::len).sum();
                known.insert(spans.clone(), (entities, overlap));
            }
            let (entities, overlap) = &known[&spans];
            if *overlap {
                self.builder.warn(format!("where sets overlap, {name:?} has the last one's value"));
            }
            let tag =
                self.builder.array_tag(TagSpec::new(&name, kind, Some(1), storage), entities)?;
            self.builder.set_units(tag, units.as_deref());
            for (values, span) in parts {
                if values.encoding().kind != kind {
                    return Err(values.error("the type is not that of the variable's other values"));
                }
                let (name, family) = (name.clone(), Some(family));
                all.push(Series {
                    name,
                    tag,
                    values,
                    row: None,
                    width: 1,
                    family,
                    span,
                    begun: false,
                });
            }
        }
        Ok(all)
    }

    /// Reads one step of a series, and says whether all of it was written.
    fn step(&mut self, series: &mut Series, step: u64, on: &mut Listing) -> Result<bool> {
        let Series { tag, width, ref span, .. } = *series;
        let kind = series.values.encoding().kind;
        let size = width * kind.size();
        // In netCDF-4, each array ends at the last step that was written to it.
        if step >= series.values.rows() {
            let nan = crate::formats::vtk::attributes::filler(kind).repeat(width);
            let stale = if series.begun { span.clone() } else { 0..0 };
            on.visit(stale, |_, run| {
                run.iter().try_for_each(|one| self.builder.put(tag, one, &nan))
            })?;
            return Ok(span.is_empty());
        }
        let values = series.values.at(step)?;
        let values = series.row.map_or(Ok(values.clone()), |row| values.at(row))?;
        let (values, mut whole) = (values.sized(span.end - span.start, width)?, true);
        for rows in values.slabs() {
            let (first, end) = (span.start + rows.start, span.start + rows.end);
            let mut bytes = values.bytes(rows)?;
            let unwritten = blank_unwritten(kind, &mut bytes);
            whole &= unwritten == 0;
            series.begun |= unwritten * kind.size() < bytes.len();
            on.visit(if series.begun { first..end } else { 0..0 }, |position, run| {
                let bytes = &bytes[(position - first) as usize * size..];
                self.builder.put(tag, run, &bytes[..run.len() as usize * size])
            })?;
        }
        Ok(whole)
    }

    pub(super) fn time_steps(
        &mut self,
        nodes: &mut Listing,
        families: &mut [Members],
    ) -> Result<()> {
        let mut all = self.nodal_series(nodes)?;
        for (family, members) in families.iter_mut().enumerate() {
            all.extend(self.family_series(family, members)?);
        }
        let (names, globals) =
            (self.file.texts("name_glo_var")?, self.file.variable("vals_glo_var")?);
        let (mut global_tags, mut namesakes) = (Vec::new(), Namesakes::default());
        for place in 0..globals.as_ref().filter(|all| all.rows() > 0).map_or(0, Array::row_width) {
            let name = name_at(&names, place, "global");
            let spec = TagSpec::new(&name, ValueType::F64, Some(1), Storage::MeshWide);
            global_tags.push((self.builder.nth_tag(spec, namesakes.before(&name))?, name));
        }
        let times = self.file.variable("time_whole")?;
        let times = times.map_or(Ok(Vec::new()), |times| times.reals(0..times.rows()))?;
        let timed = times.iter().rposition(|&time| time != UNWRITTEN).map_or(0, |last| last + 1);
        let arrays = all.iter().map(|series| &series.values).chain(&globals);
        let steps = arrays.map(Array::rows).fold(timed as u64, u64::max);

        // For each variable, the first and the last step that it lacks.
        let mut gaps = BTreeMap::<String, [u64; 2]>::new();
        for step in 0..steps {
            let mut lacks =
                |name: &str| gaps.entry(name.into()).or_insert([step + 1; 2])[1] = step + 1;
            self.builder.progress(step as usize, steps as usize);
            let time = times.get(step as usize).filter(|&&time| time != UNWRITTEN);
            self.builder.enter_step(step + 1, time.copied().unwrap_or(f64::NAN));
            for series in &mut all {
                let on = series.family.map_or(&mut *nodes, |family| &mut families[family].entities);
                if !self.step(series, step, on)? {
                    lacks(&series.name);
                }
            }
            let row = globals.as_ref().filter(|all| step < all.rows());
            let row = row.map_or(Ok(Vec::new()), |all| all.reals(step..step + 1))?;
            for (place, (tag, name)) in global_tags.iter().enumerate() {
                let value = row.get(place).copied().filter(|&value| value != UNWRITTEN);
                value.is_none().then(|| lacks(name));
                self.builder.put_global(*tag, &[value.unwrap_or(f64::NAN)])?;
            }
        }
        self.builder.leave_step();
        for (name, [first, last]) in gaps {
            let more =
                if last > first { format!(" and others up to {last}") } else { String::new() };
            self.builder.warn(format!(
                "some or all of {name:?} was never written at step {first}{more}, and is NaN or \
                 absent there"
            ));
        }
        Ok(())
    }
}
