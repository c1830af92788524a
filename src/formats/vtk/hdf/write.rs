//! Writes VTKHDF: one unstructured grid, with a step for each checkpoint. Points, cells, groups and
//! ids are written again only at a step that changes them.

use std::collections::BTreeMap;

use zerocopy::IntoBytes;

use super::{CELLS, FACES, FACES_OF_CELLS, ROOT};
use crate::error::Result;
use crate::formats::hdf5::{Group, Table, Type, Writer};
use crate::formats::output::Output;
use crate::formats::view::{Names, View};
use crate::formats::vtk::Content;
use crate::formats::vtk::attributes::filler;
use crate::formats::vtk::frames::{Entry, Frame, Frames};
use crate::formats::vtk::planned::{Planned, in_batches};
use crate::formats::vtk::write::{chosen_checkpoints, holds, times};
use crate::handle::EntityType;
use crate::mesh::ValueType;

const PARENTS: [&str; 3] = ["PointData", "CellData", "FieldData"];

/// What makes an array the same from step to step.
type Key = (&'static str, String, usize, String);

fn key(array: &Planned) -> Key {
    (array.parent, array.name.to_owned(), array.components, array.kind.to_string())
}

/// An array of some step. A reader wants it at every step, so the others get fillers.
struct Declared {
    name: String,
    kind: ValueType,
    content: Content,
    units: Option<String>,
    steps: usize,
}

/// Runs through the steps, or through the one state of a store that has none.
fn for_frames(
    view: &View,
    names: &[&str],
    out: &mut Output,
    mut each: impl FnMut(Frame, &mut Output) -> Result<()>,
) -> Result<()> {
    let mut frames = Frames::default();
    (0..names.len().max(1)).try_for_each(|step| {
        let own = names.get(step).map(|name| view.at(name)).transpose()?;
        let complete = |view: &View| Ok(view.vertices.range().clone());
        frames.next(own.as_ref().unwrap_or(view), complete, out, &mut each)
    })
}

pub(crate) fn write(view: &View, out: &mut Output) -> Result<()> {
    let checkpoints =
        if view.options.checkpoint.is_some() { Vec::new() } else { chosen_checkpoints(view)? };
    let (times, names) =
        (times(&checkpoints, out), Vec::from_iter(checkpoints.iter().map(|one| one.name())));
    let (mut declared, mut has_polyhedra) = (BTreeMap::<Key, Declared>::new(), false);
    let mut taken = PARENTS.map(|_| Names::default());
    for_frames(view, &names, out, |frame, out| {
        frame.view.warn_of_losses(out, holds())?;
        has_polyhedra |= !frame.view.cells.of_type(EntityType::Polyhedron).is_empty();
        for Entry { array, .. } in &frame.entries {
            let Some(parent) = PARENTS.iter().position(|parent| *parent == array.parent) else {
                continue;
            };
            let known = declared.entry(key(array)).or_insert_with(|| {
                let name =
                    if array.name == "." { "_".to_owned() } else { array.name.replace('/', "_") };
                if name != array.name {
                    out.warn(format!(
                        "HDF5 cannot hold the name {:?}, so {name:?} is used",
                        array.name
                    ));
                }
                let (name, units) =
                    (taken[parent].take(&name, out), array.units.map(str::to_owned));
                Declared { name, kind: array.kind, content: array.content, units, steps: 0 }
            });
            known.steps += 1;
            known.content = if array.content == known.content {
                known.content
            } else {
                known.content.with_gaps(known.kind)
            };
        }
        Ok(())
    })?;
    for ((parent, name, ..), array) in declared.iter_mut().filter(|it| it.1.steps < names.len()) {
        array.content = array.content.with_gaps(array.kind);
        if *parent != "FieldData" {
            out.warn(format!("{name:?} shows fillers at the steps that do not have it"));
        }
    }

    let path = out.path().to_owned();
    let file = Writer::create(&out.reserve(&path)?)?;
    let root = file.root().group(ROOT)?;
    root.integers("Version", &[2, if has_polyhedra { 5 } else { 2 }])?;
    root.text("Type", "UnstructuredGrid")?;
    let groups = PARENTS.iter().map(|name| root.group(name)).collect::<Result<Vec<_>>>()?;
    let mut steps = Steps::new(&root, &groups, &declared, has_polyhedra, view.options.compress);
    let mut done = 0;
    for_frames(view, &names, out, |frame, _| {
        done += 1;
        view.progress(done, names.len().max(1) as u64);
        steps.add(&frame)
    })?;
    steps.finish(&root, &declared, &times)?;
    file.finish()
}

/// The datasets while they grow.
struct Steps<'a> {
    has_polyhedra: bool,
    /// The points and the arrays of the cells.
    mesh: BTreeMap<&'static str, Table<'a>>,
    data: Vec<(&'a Key, ValueType, Table<'a>)>,
    /// By their paths from the root: what each part counts, and where each step starts.
    counts: BTreeMap<String, Vec<u64>>,
    starts: BTreeMap<String, Vec<u64>>,
}

impl<'a> Steps<'a> {
    fn new(
        root: &'a Group,
        groups: &'a [Group],
        declared: &'a BTreeMap<Key, Declared>,
        has_polyhedra: bool,
        compress: bool,
    ) -> Self {
        let table = |group: &'a Group, name, kind, components: usize| {
            group
                .table(name, &Type::of(kind, 1), Some(components).filter(|&n| n > 1))
                .compressed(compress)
        };
        let lists =
            [&CELLS, &FACES, &FACES_OF_CELLS].into_iter().take(if has_polyhedra { 3 } else { 1 });
        let lists =
            lists.flat_map(|names| [names.items, names.ends]).map(|name| (name, ValueType::I64, 1));
        let mesh = lists.chain([("Points", ValueType::F64, 3), ("Types", ValueType::U8, 1)]);
        let data = declared.iter().map(|(key, array)| {
            let group = &groups[PARENTS.iter().position(|parent| *parent == key.0).unwrap_or(0)];
            (key, array.kind, table(group, &array.name, array.kind, key.2))
        });
        let mesh = mesh
            .map(|(name, kind, components)| (name, table(root, name, kind, components)))
            .collect();
        Self {
            has_polyhedra,
            mesh,
            data: data.collect(),
            counts: BTreeMap::new(),
            starts: BTreeMap::new(),
        }
    }

    /// Notes where this step starts, which with `None` is where the last one did.
    fn start(starts: &mut BTreeMap<String, Vec<u64>>, name: &str, at: Option<u64>) {
        let list = starts.entry(name.to_owned()).or_default();
        list.push(at.or(list.last().copied()).unwrap_or(0));
    }

    fn add(&mut self, frame: &Frame) -> Result<()> {
        let find = |parent, name: &str| {
            frame.entries.iter().find(|it| (it.array.parent, it.array.name) == (parent, name))
        };
        let is_new = find("Cells", "Types").is_some();
        let parts = self.counts.get("NumberOfPoints").map_or(0, Vec::len) as u64;
        Self::start(&mut self.starts, "PartOffsets", is_new.then_some(parts));
        Self::start(&mut self.starts, "NumberOfParts", Some(1));
        let mut counts = BTreeMap::from([("NumberOfPoints", frame.points)]);
        let mut starts = BTreeMap::new();
        for names in [&CELLS, &FACES, &FACES_OF_CELLS].into_iter().take(if self.has_polyhedra {
            3
        } else {
            1
        }) {
            let length = |name| find("Cells", name).map(|entry| entry.array.tuples);
            let lists = length(names.ends)
                .map_or(if names.ends == FACES.ends { 0 } else { frame.cells }, |ends| ends - 1);
            counts.extend(names.counts.into_iter().zip([length(names.items).unwrap_or(0), lists]));
            let before = [self.mesh[names.items].rows(), self.mesh[names.ends].rows() - parts];
            starts.extend(names.starts.into_iter().zip(before));
            if let (true, None, Some(ends)) =
                (is_new, length(names.ends), self.mesh.get_mut(names.ends))
            {
                in_batches(lists + 1, |count| ends.extend(&vec![0; 8 * count]))?;
            }
        }
        starts
            .into_iter()
            .for_each(|(name, at)| Self::start(&mut self.starts, name, is_new.then_some(at)));
        counts
            .into_iter()
            .filter(|_| is_new)
            .for_each(|(name, count)| self.counts.entry(name.into()).or_default().push(count));
        let have_moved = find("Points", "Points").is_some_and(|points| !points.is_unchanged);
        Self::start(
            &mut self.starts,
            "PointOffsets",
            have_moved.then(|| self.mesh["Points"].rows()),
        );
        for Entry { array, .. } in frame
            .entries
            .iter()
            .filter(|it| !it.is_unchanged && !PARENTS.contains(&it.array.parent))
        {
            self.mesh
                .get_mut(array.name)
                .map(|table| (array.stream)(&mut |bytes| table.extend(bytes)))
                .transpose()?;
        }
        for (number, (wanted, kind, table)) in self.data.iter_mut().enumerate() {
            let entry = frame
                .entries
                .iter()
                .find(|entry| entry.array.name == wanted.1 && key(&entry.array) == **wanted);
            let (is_unchanged, before) =
                (entry.is_some_and(|entry| entry.is_unchanged), table.rows());
            Self::start(&mut self.starts, &number.to_string(), (!is_unchanged).then_some(before));
            match (entry, wanted.0) {
                _ if is_unchanged => {}
                (Some(entry), _) => (entry.array.stream)(&mut |bytes| table.extend(bytes))?,
                (None, "FieldData") => {}
                (None, parent) => {
                    let tuples = if parent == "PointData" { frame.points } else { frame.cells };
                    in_batches(tuples * wanted.2 as u64, |count| {
                        table.extend(&filler(*kind).repeat(count))
                    })?;
                }
            }
            if wanted.0 == "FieldData" {
                self.starts
                    .entry(format!("{number} sizes"))
                    .or_default()
                    .extend([1, table.rows() - before]);
            }
        }
        Ok(())
    }

    fn finish(
        mut self,
        root: &Group,
        declared: &BTreeMap<Key, Declared>,
        times: &[f64],
    ) -> Result<()> {
        let whole = |group: &Group, name: &str, kind, columns, bytes: &[u8]| {
            let mut table = group.table(name, &Type::of(kind, 1), columns);
            table.extend(bytes)?;
            table.finish_with(&[])
        };
        self.mesh.into_values().try_for_each(|table| table.finish_with(&[]))?;
        for ((.., table), array) in self.data.into_iter().zip(declared.values()) {
            let content = Content::NAMES
                .iter()
                .find(|row| row.1 == array.content)
                .map(|row| (Content::ATTRIBUTE, row.0));
            table.finish_with(&Vec::from_iter(
                content.into_iter().chain(array.units.as_deref().map(|units| ("units", units))),
            ))?;
        }
        self.counts.iter().try_for_each(|(name, counts)| {
            whole(root, name, ValueType::I64, None, counts.as_bytes())
        })?;
        if times.is_empty() {
            return Ok(());
        }
        let steps = root.group("Steps")?;
        steps.attribute("NSteps", &Type::of(ValueType::I64, 1), (times.len() as i64).as_bytes())?;
        whole(&steps, "Values", ValueType::F64, None, times.as_bytes())?;
        for (parent, what) in
            PARENTS.map(|parent| (parent, "Offsets")).into_iter().chain([("FieldData", "Sizes")])
        {
            let group = steps.group(&format!("{parent}{what}"))?;
            for (number, (_, array)) in
                declared.iter().enumerate().filter(|(_, (key, _))| key.0 == parent)
            {
                let (name, columns) = if what == "Sizes" {
                    (format!("{number} sizes"), Some(2))
                } else {
                    (number.to_string(), None)
                };
                whole(
                    &group,
                    &array.name,
                    ValueType::I64,
                    columns,
                    self.starts.remove(&name).unwrap_or_default().as_bytes(),
                )?;
            }
        }
        self.starts.iter().try_for_each(|(name, starts)| {
            whole(&steps, name, ValueType::I64, None, starts.as_bytes())
        })
    }
}
