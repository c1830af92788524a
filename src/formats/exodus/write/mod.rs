//! Writes Exodus II, with a time step for each checkpoint.
//!
//! A file has one mesh. So where the topology changes, the run goes on in `NAME-s002` and so on,
//! which is how MOOSE writes adapted meshes and how ParaView reads them.

mod layout;
mod mesh;
mod sides;
mod variables;

use layout::Layout;
use variables::Variables;

use crate::error::Result;
use crate::formats::builder::SHARED_NAME;
use crate::formats::netcdf::{Kind, Plan, Value};
use crate::formats::output::{Output, Sink};
use crate::formats::view::{Holds, View};
use crate::formats::vtk::write::{chosen_checkpoints, times};

/// The tags that become ids and texts.
#[rustfmt::skip]
const TAGS: &[&str] = &[
    "MATERIAL_SET", "DIRICHLET_SET", "NEUMANN_SET", "ELEMENT_SET", "FACE_BLOCK", "GMSH_PHYSICAL",
    SHARED_NAME, "title", "info", "history",
];

/// The bytes of a line of text, with the zero that ends it.
const LINE: usize = 81;

/// A checkpoint, or the one state of a store that has none, and its time.
type Step<'c> = (Option<&'c str>, f64);

fn state<'a>(view: &View<'a>, (name, _): Step) -> Result<View<'a>> {
    name.map_or_else(
        || Ok(view.with(view.cells.clone(), view.vertices.range().clone())),
        |name| view.at(name),
    )
}

pub(crate) fn write(view: &View, out: &mut Output) -> Result<()> {
    let checkpoints = chosen_checkpoints(view)?;
    let mut steps: Vec<Step> =
        checkpoints.iter().map(|one| Some(one.name())).zip(times(&checkpoints, out)).collect();
    steps.extend(checkpoints.is_empty().then_some((None, 0.0)));
    let (mut done, mut files) = (0, 0);
    while done < steps.len() {
        let (first, mut variables, mut count) =
            (state(view, steps[done])?, Variables::default(), 0);
        let (mut axes, mut last) = (axes(&first)?, state(view, steps[done])?);
        for &step in &steps[done..] {
            let own = state(view, step)?;
            if (&own.cells, own.vertices.range()) != (&first.cells, first.vertices.range())
                || !own.mesh.same_cells(&last.mesh)?
            {
                break;
            }
            if !own.mesh.same_coordinates(&last.mesh)? {
                (variables.have_moved, axes) = (true, axes.max(self::axes(&own)?));
            }
            let members = |view: &View| {
                Ok::<_, crate::Error>(Vec::from_iter(
                    view.groups()?.into_iter().map(|it| (it.name, it.members)),
                ))
            };
            if members(&own)? != members(&last)? {
                out.warn("groups change from step to step, and those of the last are written");
            }
            let holds = Holds {
                fields: true,
                groups: true,
                sides: true,
                mesh_values: true,
                units: true,
                tags: TAGS,
                ..Holds::default()
            };
            let with_sides = own.with_sides_of_groups()?;
            with_sides.warn_of_losses(out, holds)?;
            variables.add(&with_sides)?;
            (last, count) = (own, count + 1);
        }
        files += 1;
        let path = file_name(out, files);
        if files > 1 {
            out.warn(
                "the mesh changes, so the run goes on in files whose names end in -s002 and so on",
            );
        }
        let own = if variables.is_empty() && checkpoints.is_empty() {
            &[]
        } else {
            &steps[done..done + count]
        };
        let file = File { first: &first, last: &last, axes, variables };
        file.write(own, out.create_at(&path)?, out, |step| {
            view.progress((done + step) as u64, steps.len() as u64)
        })?;
        done += count;
    }
    if file_name(out, files + 1).exists() {
        out.warn(format!(
            "viewers take {:?} for a part of this run; delete it",
            file_name(out, files + 1)
        ));
    }
    Ok(())
}

/// The name of a file of the run. They count from 1.
fn file_name(out: &Output, number: usize) -> std::path::PathBuf {
    let mut path = out.path().to_owned();
    if number > 1 {
        path.as_mut_os_string().push(format!("-s{number:03}"));
    }
    path
}

/// How many of the coordinates are not all 0.
fn axes(view: &View) -> Result<usize> {
    let used =
        |point: &[f64; 3]| point.iter().rposition(|&value| value != 0.0).map_or(0, |axis| axis + 1);
    view.points().try_fold(0, |most, points| Ok(points?.iter().map(used).fold(most, usize::max)))
}

/// Steps that have one topology.
struct File<'a> {
    first: &'a View<'a>,
    last: &'a View<'a>,
    axes: usize,
    variables: Variables,
}

impl File<'_> {
    fn text(&self, name: &str) -> String {
        let tags = self.last.mesh.tags();
        let info = tags.info(name).ok().filter(|info| info.value_type() == crate::ValueType::Text);
        let bytes = info.and_then(|info| tags.mesh_value(info.raw()).ok()?);
        String::from_utf8_lossy(bytes.unwrap_or_default()).into_owned()
    }

    fn write(
        &self,
        steps: &[Step],
        sink: Sink,
        out: &mut Output,
        progress: impl Fn(usize),
    ) -> Result<()> {
        let view = self.last.with_sides_of_groups()?;
        let layout = Layout::new(&view, &self.last.cells, self.axes, out)?;
        let mut plan = Plan::new("time_step");
        for (name, length) in
            [("len_string", 33), ("len_line", LINE), ("four", 4), ("len_name", mesh::NAME)]
        {
            plan.dimension(name, length as u64);
        }
        mesh::declare(&mut plan, &view, self.first, &layout, out)?;
        let series = self.variables.declare(&mut plan, view.vertices.range(), &layout, out);
        let notes = [self.text("history"), self.text("info")];
        let lines = Vec::from_iter(
            notes
                .iter()
                .flat_map(|text| text.lines())
                .map(|line| line[..line.floor_char_boundary(LINE - 1)].to_owned()),
        );
        plan.dimension("num_info", lines.len() as u64);
        plan.variable("info_records", &["num_info", "len_line"], Kind::Text, move |to| {
            lines.iter().try_for_each(|line| to.text(line, LINE))
        });
        let title = self.text("title");
        plan.attributes = vec![
            ("api_version", Value::Real(8.03)),
            ("version", Value::Real(8.03)),
            ("floating_point_word_size", Value::Integer(8)),
            ("file_size", Value::Integer(1)),
            ("maximum_name_length", Value::Integer(mesh::NAME as i32 - 1)),
            // The bits for maps, ids and bulk data of 64 bits.
            ("int64_status", Value::Integer(if plan.is_wide { 0x1c00 } else { 0 })),
            ("title", Value::Text(title[..title.floor_char_boundary(LINE - 1)].to_owned())),
        ];
        let mut values = plan.write(steps.len(), sink)?;
        for (done, &step) in (1..).zip(steps) {
            let own = state(self.last, step)?.with_sides_of_groups()?;
            self.variables.write(&series, step.1, [&own, self.first], &mut values, out)?;
            progress(done);
        }
        values.finish()
    }
}
