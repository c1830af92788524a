//! Fields as Exodus's variables: one for each component, on the nodes, in blocks and in side sets.

use std::collections::BTreeMap;

use super::layout::Layout;
use super::mesh::{NAME, names};
use crate::error::Result;
use crate::formats::netcdf::{Kind, Plan, Values};
use crate::formats::output::Output;
use crate::formats::view::{Names, View, chunks};
use crate::formats::vtk::attributes::places;
use crate::handle::Range;
use crate::mesh::Storage;

/// What the nodal variables are called that viewers move the mesh by.
const DISPLACEMENT: &str = "displ";

/// A field's name and its number of components.
type Key = (String, usize);

/// What the steps of one file have.
#[derive(Default)]
pub(super) struct Variables {
    /// Each with the entities that have a value at some step, and its units.
    fields: BTreeMap<Key, (Range, Option<String>)>,
    globals: BTreeMap<Key, ()>,
    pub(super) have_moved: bool,
}

/// One component of a field, on the nodes or in one block or set.
pub(super) struct Series<'a> {
    /// `None` for how far the vertices have moved.
    field: Option<&'a Key>,
    component: usize,
    entities: &'a Range,
}

fn component_names((name, components): &Key) -> Vec<String> {
    match components {
        1 => vec![name.clone()],
        2 | 3 => {
            ["x", "y", "z"][..*components].iter().map(|axis| format!("{name}_{axis}")).collect()
        }
        _ => (1..=*components).map(|number| format!("{name}_{number}")).collect(),
    }
}

fn globals(view: &View) -> Result<BTreeMap<Key, Vec<f64>>> {
    let mut all = BTreeMap::new();
    for info in view.mesh.tags().list()?.iter().filter(|it| it.storage() == Storage::MeshWide) {
        if let Some(bytes) =
            view.mesh.tags().mesh_value(info.raw())?.filter(|_| info.value_type().is_number())
        {
            let mut values = Vec::new();
            info.value_type().to_reals(bytes, &mut values);
            all.insert((info.name().to_owned(), values.len()), values);
        }
    }
    Ok(all)
}

impl Variables {
    pub(super) fn is_empty(&self) -> bool {
        self.fields.is_empty() && self.globals.is_empty()
    }

    /// Notes what one more step has.
    pub(super) fn add(&mut self, view: &View) -> Result<()> {
        for field in view.fields()? {
            let known =
                self.fields.entry((field.info.name().to_owned(), field.components)).or_default();
            *known = (&known.0 | &(&field.vertices | &field.cells), field.units);
        }
        self.globals.extend(globals(view)?.into_keys().map(|key| (key, ())));
        Ok(())
    }

    /// Declares the variables, and lists them in the order of a record.
    pub(super) fn declare<'a>(
        &'a self,
        plan: &mut Plan,
        vertices: &'a Range,
        layout: &'a Layout,
        out: &mut Output,
    ) -> Vec<Series<'a>> {
        let places: [(_, _, _, _, Vec<&Range>); 3] = [
            ("nod", "", "", "num_nodes", vec![vertices]),
            (
                "elem",
                "eb",
                "num_el_blk",
                "num_el_in_blk",
                layout.blocks.iter().map(|block| &block.0.members).collect(),
            ),
            (
                "sset",
                "ss",
                "num_side_sets",
                "num_side_ss",
                layout.side_sets.iter().map(|set| &set.members).collect(),
            ),
        ];
        let mut all = Vec::new();
        plan.series("time_whole", &["time_step"]);
        for (kind, prefix, count, length, parts) in places {
            let touches = |entities: &Range, part: &Range| !(entities & part).is_empty();
            let mut columns = Vec::new();
            // A viewer takes the first nodal variables whose names start so.
            if self.have_moved && kind == "nod" {
                out.warn(format!(
                    "the mesh moves, so {DISPLACEMENT}_x and so on say how far since the first step"
                ));
                let named = ["x", "y", "z"]
                    .iter()
                    .map(|axis| format!("{DISPLACEMENT}_{axis}"))
                    .take(layout.dimension);
                columns
                    .extend(named.zip(0..).map(|(name, axis)| (name, None, axis, vertices, None)));
            }
            for (key, (entities, units)) in
                self.fields.iter().filter(|it| parts.iter().any(|part| touches(&it.1.0, part)))
            {
                columns.extend(
                    component_names(key)
                        .into_iter()
                        .zip(0..)
                        .map(|(name, n)| (name, Some(key), n, entities, units.as_deref())),
                );
            }
            let (variables, mut taken) = (format!("num_{kind}_var"), Names::default());
            plan.dimension(&variables, columns.len() as u64);
            let listed =
                columns.iter().map(|column| taken.take_within(&column.0, NAME - 1, out)).collect();
            names(plan, &format!("name_{kind}_var"), &variables, listed);
            let table: Vec<i64> = parts
                .iter()
                .flat_map(|part| columns.iter().map(|column| touches(column.3, part).into()))
                .collect();
            plan.variable(
                &format!("{kind}_var_tab"),
                &[count, &variables],
                Kind::Small,
                move |to| to.integers(table.clone()),
            );
            for (number, &(_, field, component, on, units)) in (1..).zip(&columns) {
                for (place, &entities) in (1..).zip(&parts).filter(|(_, part)| touches(on, part)) {
                    let place = if prefix.is_empty() { String::new() } else { format!("{place}") };
                    let variable = plan.series(
                        &format!("vals_{kind}_var{number}{prefix}{place}"),
                        &["time_step", &format!("{length}{place}")],
                    );
                    variable.zip(units).map(|(variable, units)| variable.with("units", units));
                    all.push(Series { field, component, entities });
                }
            }
        }
        let mut taken = Names::default();
        let listed = Vec::from_iter(
            self.globals
                .keys()
                .flat_map(component_names)
                .map(|name| taken.take_within(&name, NAME - 1, out)),
        );
        plan.dimension("num_glo_var", listed.len() as u64);
        names(plan, "name_glo_var", "num_glo_var", listed);
        plan.series("vals_glo_var", &["time_step", "num_glo_var"]);
        all
    }

    /// Writes the record of one step. The file has the coordinates of `first`.
    pub(super) fn write(
        &self,
        series: &[Series],
        time: f64,
        [view, first]: [&View; 2],
        to: &mut Values,
        out: &mut Output,
    ) -> Result<()> {
        to.reals([time])?;
        let fields = view.fields()?;
        for &Series { field: key, component, entities } in series {
            let Some((name, components)) = key else {
                for (now, then) in view.points().zip(first.points()) {
                    to.reals(
                        now?.iter().zip(&then?).map(|(now, then)| now[component] - then[component]),
                    )?;
                }
                continue;
            };
            let field = fields
                .iter()
                .find(|field| (field.info.name(), field.components) == (name, *components));
            let absent = match field {
                Some(field) if view.mesh.tags().default_of(field.info.raw())?.is_some() => {
                    Range::new()
                }
                Some(field) => &(entities - &field.vertices) - &field.cells,
                None => entities.clone(),
            };
            if !absent.is_empty() {
                out.warn(format!("field {name:?} shows NaN where it has no value"));
            }
            for chunk in chunks(entities, *components) {
                let all = field
                    .map_or(Ok(vec![0.0; chunk.len() as usize * components]), |field| {
                        view.reals(field, &chunk)
                    })?;
                let mut values =
                    Vec::from_iter(all.into_iter().skip(component).step_by(*components));
                places(&chunk, &absent).for_each(|gap| values[gap].fill(f64::NAN));
                to.reals(values)?;
            }
        }
        let mut now = globals(view)?;
        self.globals
            .keys()
            .try_for_each(|key| to.reals(now.remove(key).unwrap_or(vec![f64::NAN; key.1])))
    }
}
