//! Imports bytes in a temporary folder, and sums a mesh up in a form that tests compare.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use meshstore::formats::{ExportOptions, ImportOptions, export, import};
use meshstore::{EntityType, Error, Mesh, Range, Snapshot, Store, TagInfo, Value, ValueType};
use tempfile::TempDir;

/// A store that an import made.
pub struct Imported {
    pub mesh: Snapshot,
    pub store: Store,
    pub warnings: Vec<String>,
    pub folder: TempDir,
}

/// Imports a file, and checks that a failure leaves nothing behind.
pub fn import_path(path: &Path) -> Result<Imported, Error> {
    let folder = tempfile::tempdir().unwrap();
    let store = folder.path().join("imported.mstore");
    let report = import(path, &store, &ImportOptions::new());
    assert_eq!(folder.path().read_dir().unwrap().count(), usize::from(report.is_ok()));
    let warnings = report?.warnings;
    let store = Store::open(store)?;
    Ok(Imported { mesh: store.snapshot()?, store, warnings, folder })
}

/// Imports `content` as a file called `name`.
pub fn try_import(name: &str, content: impl AsRef<[u8]>) -> Result<Imported, Error> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), content).unwrap();
    import_path(&folder.path().join(name))
}

/// Writes files to one folder, and imports the first.
pub fn import_folder(files: &[(&str, String)]) -> Imported {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
    import_path(&folder.path().join(files[0].0)).unwrap()
}

/// The path of a file that is kept with the tests.
pub fn input(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/formats/inputs").join(name)
}

#[track_caller]
pub fn imported(name: &str, content: impl AsRef<[u8]>) -> Imported {
    try_import(name, content).unwrap()
}

#[track_caller]
pub fn refused(name: &str, content: impl AsRef<[u8]>) -> Error {
    try_import(name, content).err().expect("the file was accepted")
}

/// Checks that each text is refused at its line, with its cause in the message.
#[track_caller]
pub fn assert_refused(cases: impl IntoIterator<Item = (String, u64, &'static str)>) {
    for (text, line, cause) in cases {
        let error = refused("a", text);
        assert!(error.to_string().contains(cause) && error.line() == Some(line), "{error}");
    }
}

impl Imported {
    /// Exports to a file called `name`, and gives its path and the warnings.
    pub fn export(&self, name: &str, options: &ExportOptions) -> (PathBuf, Vec<String>) {
        let path = self.folder.path().join(name);
        let warnings = export(&self.store, &path, options).unwrap().warnings;
        (path, warnings)
    }

    #[track_caller]
    pub fn assert_warns(&self, of: &str) {
        assert!(self.warnings.iter().any(|line| line.contains(of)), "{of}: {:?}", self.warnings);
    }

    pub fn summary(&self) -> Summary {
        Summary::of(&self.mesh)
    }
}

/// The values that entities have of a field, in handle order.
pub fn reals(mesh: &Mesh, name: &str) -> (Range, Vec<f64>) {
    fn read<T: Value>(mesh: &Mesh, info: &TagInfo, real: fn(T) -> f64) -> (Range, Vec<f64>) {
        let tag = info.tag::<T>().unwrap();
        let entities = mesh.tags().tagged(tag).unwrap();
        let values = mesh.tags().gather(tag, &entities).unwrap();
        (entities, values.into_iter().map(real).collect())
    }
    let info = mesh.tags().info(name).unwrap();
    match info.value_type() {
        ValueType::I8 => read::<i8>(mesh, info, f64::from),
        ValueType::I16 => read::<i16>(mesh, info, f64::from),
        ValueType::I32 => read::<i32>(mesh, info, f64::from),
        ValueType::I64 => read::<i64>(mesh, info, |value| value as f64),
        ValueType::U8 => read::<u8>(mesh, info, f64::from),
        ValueType::U16 => read::<u16>(mesh, info, f64::from),
        ValueType::U32 => read::<u32>(mesh, info, f64::from),
        ValueType::U64 => read::<u64>(mesh, info, |value| value as f64),
        ValueType::F32 => read::<f32>(mesh, info, f64::from),
        _ => read::<f64>(mesh, info, f64::from),
    }
}

#[derive(Debug, PartialEq)]
pub struct Field {
    /// `"vertex"`, `"element"` or `"both"`.
    pub on: &'static str,
    pub components: usize,
    pub sum: f64,
    pub magnitude: f64,
}

/// What the corpus says of each of its files.
#[derive(Debug, Default, PartialEq)]
pub struct Summary {
    pub vertices: u64,
    pub elements: BTreeMap<&'static str, u64>,
    pub bounds: [[f64; 3]; 2],
    pub centroid_sum: [f64; 3],
    pub groups: BTreeMap<String, u64>,
    pub fields: BTreeMap<String, Field>,
}

impl Summary {
    pub fn of(mesh: &Mesh) -> Self {
        let mut summary = Self { vertices: mesh.count(EntityType::Vertex), ..Self::default() };
        let points = mesh.gather_positions(&mesh.entities(EntityType::Vertex).unwrap()).unwrap();
        summary.bounds = [f64::min, f64::max].map(|pick| {
            [0, 1, 2].map(|axis| points.iter().map(|p| p[axis]).reduce(pick).unwrap_or(0.0))
        });
        for cell in mesh.cells().unwrap().iter() {
            let shape = cell.entity_type();
            *summary.elements.entry(shape.name()).or_default() += 1;
            if shape != EntityType::Polyhedron {
                let mut corners = mesh.nodes(cell).unwrap();
                corners.truncate(shape.corner_count().unwrap_or(usize::MAX));
                for (axis, sum) in summary.centroid_sum.iter_mut().enumerate() {
                    let along = corners.iter().map(|&corner| mesh.position(corner).unwrap()[axis]);
                    *sum += along.sum::<f64>() / corners.len() as f64;
                }
            }
        }
        for (name, set) in mesh.sets().groups().unwrap() {
            summary.groups.insert(name.to_owned(), mesh.sets().count(set).unwrap());
        }
        for info in mesh.tags().list().unwrap().iter().filter(|info| info.is_field()) {
            let (entities, values) = reals(mesh, info.name());
            let on_elements = entities.runs().iter().any(|run| run.entity_type().is_element());
            let on = match (!entities.of_dimension(0).is_empty(), on_elements) {
                (true, true) => "both",
                (true, false) => "vertex",
                (false, true) => "element",
                (false, false) => continue,
            };
            let (sum, magnitude) = (values.iter().sum(), values.iter().map(|v| v.abs()).sum());
            let field = Field { on, components: info.components().unwrap(), sum, magnitude };
            summary.fields.insert(info.name().to_owned(), field);
        }
        summary
    }
}
