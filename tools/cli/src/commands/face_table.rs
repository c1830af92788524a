use std::io::{self, BufWriter, Write};

use clap::Args;
use meshstore::adjacency::FaceTable;
use meshstore::{EntityType, Handle, Mesh, OpenOptions, Result};

use crate::arguments::{State, group_or_cells};
use crate::output::{Failure, Outcome};

/// Print the faces as a SEDRIS mesh face table
#[derive(Args)]
#[command(after_help = "Examples:
  meshstore face-table terrain.mstore --adjacent
  meshstore face-table part.mstore --group skin --json")]
pub struct Arguments {
    #[command(flatten)]
    state: State,
    /// Take the faces of this group instead of all cells that are faces
    #[arg(long)]
    group: Option<String>,
    /// Also give the face across each edge
    #[arg(long)]
    adjacent: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    /// In the order of their ids, since handles sort by shape. Those without an id come last.
    fn faces(&self, mesh: &Mesh) -> Result<Vec<Handle>> {
        let selection = group_or_cells(mesh, self.group.as_deref())?;
        let with_id = |face| mesh.ids().get(face).map(|id| (id.is_none(), id, face));
        let mut faces =
            selection.of_dimension(2).iter().map(with_id).collect::<Result<Vec<_>>>()?;
        faces.sort_unstable();
        Ok(faces.into_iter().map(|(.., face)| face).collect())
    }

    pub fn run(self, options: &OpenOptions) -> Outcome {
        let mesh = self.state.open(options)?;
        let faces = self.faces(&mesh)?;
        if faces.is_empty() {
            return Err(Failure::Other(
                "there are no faces to list; for the surface of solids, run `meshstore skin` and \
                 pass `--group skin`"
                    .into(),
            ));
        }
        let table = FaceTable::of(&mesh, &faces, &mesh.entities(EntityType::Vertex)?)?;
        let adjacent = self.adjacent.then(|| table.adjacent_faces()).transpose()?;
        let mut out = BufWriter::new(io::stdout().lock());
        if self.json {
            write_json(&mut out, &table, adjacent.as_deref())?;
        } else {
            write_text(&mut out, &table, adjacent.as_deref())?;
        }
        Ok(out.flush()?)
    }
}

/// Written as it goes, a row to a line, since a table can have millions of rows.
fn write_json(out: &mut impl Write, table: &FaceTable, adjacent: Option<&[u64]>) -> io::Result<()> {
    write!(out, "{{\n  \"mesh_face_count\": {},", table.face_count())?;
    write!(out, "\n  \"maximum_vertices_per_face\": {}", table.width())?;
    let mut write_rows = |key: &str, rows: &mut dyn Iterator<Item = &[u64]>| {
        write!(out, ",\n  \"{key}\": [")?;
        for (at, row) in rows.enumerate() {
            write!(out, "{}\n    {row:?}", if at == 0 { "" } else { "," })?;
        }
        write!(out, "\n  ]")
    };
    write_rows("faces", &mut table.rows())?;
    adjacent.map_or(Ok(()), |cells| write_rows("adjacent", &mut cells.chunks(table.width())))?;
    writeln!(out, "\n}}")
}

fn write_text(out: &mut impl Write, table: &FaceTable, adjacent: Option<&[u64]>) -> io::Result<()> {
    for (face, row) in table.rows().enumerate() {
        write!(out, "{}:", face + 1)?;
        for (cell, vertex) in (face * table.width()..).zip(row) {
            match adjacent {
                Some(adjacent) => write!(out, " {vertex},{}", adjacent[cell])?,
                None => write!(out, " {vertex}")?,
            }
        }
        writeln!(out)?;
    }
    Ok(())
}
