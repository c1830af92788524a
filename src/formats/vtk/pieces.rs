//! Writes `.pvtu`: an index, and one `.vtu` for each part of a partition, with no ghost cells.

use super::escape;
use super::write::{Declared, declared_arrays, stem, type_name, write_grid};
use crate::error::{Error, Result};
use crate::formats::ExportOptions;
use crate::formats::output::Output;
use crate::formats::view::{View, selects_nothing};
use crate::partition::{Part, Partition};

fn with_view<R>(
    partition: &Partition,
    part: usize,
    options: &ExportOptions,
    read: impl FnOnce(&View) -> Result<R>,
) -> Result<R> {
    let (store, mesh) = partition.open_part(part, false)?;
    partition.expect_newest(&mesh).map_err(|error| error.in_file(store.path()))?;
    let ghosts = Part::of(&mesh)?.ghosts().clone();
    read(&View::new(&store, mesh, options)?.without(ghosts)?)
}

pub(crate) fn write_pvtu(
    partition: &Partition,
    options: &ExportOptions,
    out: &mut Output,
) -> Result<()> {
    if options.selection.slice.is_some() {
        let error = Error::invalid("a pvtu file holds one state, and takes no slice");
        return Err(error.with_remedy("name its checkpoint (--at)"));
    }
    options
        .selection
        .expect_fields((0..partition.part_count()).map(|part| partition.snapshot(part)))?;
    // A reader drops any array that one piece lacks, so every piece gets those of all.
    let (parts, mut arrays) = (partition.part_count(), Vec::<Declared>::new());
    let mut is_empty = true;
    for part in 0..parts {
        let declare = |view: &View| {
            is_empty &= view.is_empty();
            declared_arrays(view, out)
        };
        for array in with_view(partition, part, options, declare)? {
            if !arrays.iter().any(|known| known.is_called(array.parent, &array.name)) {
                arrays.push(array);
            }
        }
    }
    options.group.iter().filter(|_| is_empty).for_each(|name| out.warn(selects_nothing(name)));
    let mut index = out.create()?;
    writeln!(
        index,
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"PUnstructuredGrid\" version=\"1.0\">"
    )?;
    writeln!(index, "  <PUnstructuredGrid GhostLevel=\"0\">")?;
    for parent in ["PointData", "CellData", "Points"] {
        writeln!(index, "    <P{parent}>")?;
        for array in arrays.iter().filter(|array| array.parent == parent) {
            let (kind, name) = (type_name(array.kind).unwrap_or_default(), escape(&array.name));
            write!(index, "      <PDataArray type=\"{kind}\" Name=\"{name}\"")?;
            writeln!(index, " NumberOfComponents=\"{}\"/>", array.components)?;
        }
        writeln!(index, "    </P{parent}>")?;
    }
    for part in 0..parts {
        let name = format!("{}_{part:04}.vtu", stem(out));
        let sink = out.create_at(&out.path().with_file_name(&name))?;
        with_view(partition, part, options, |view| {
            write_grid(view, &arrays, sink, out, &|_, _| {})?;
            view.progress(part as u64 + 1, parts as u64);
            Ok(())
        })?;
        writeln!(index, "    <Piece Source=\"{}\"/>", escape(&name))?;
    }
    writeln!(index, "  </PUnstructuredGrid>\n</VTKFile>")?;
    index.finish()
}
