//! The arrays of a frame in memory, for a viewer: mapped where VTK's layout is ours, and with the
//! parts of a job joined.

use memmap2::MmapMut;
use zerocopy::IntoBytes;

use super::attributes::filler;
use super::frames::{Entry, Frame};
use crate::error::{Error, Result};
use crate::mesh::{Snapshot, ValueType};

/// A shorter array is quicker to copy than to map.
const WORTH_MAPPING: u64 = 16 << 10;

/// The values of an array. The viewer may write to them, and the store never sees it.
pub enum VtkValues {
    /// A copy.
    Copied(Vec<u8>),
    /// The store's own pages, and the state that keeps them as they are.
    Mapped(MmapMut, Snapshot),
}

impl VtkValues {
    /// They stay where they are when this is moved.
    pub fn bytes(&mut self) -> &mut [u8] {
        match self {
            Self::Copied(bytes) => bytes,
            Self::Mapped(map, _) => map,
        }
    }
}

/// One array of a grid.
pub struct VtkArray {
    /// `Points`, `Cells`, `PointData`, `CellData` or `FieldData`.
    pub parent: &'static str,
    /// Those of `Cells` have the names that VTKHDF gives them.
    pub name: String,
    /// The type of its numbers.
    pub kind: ValueType,
    /// The numbers in a tuple.
    pub components: usize,
    /// The units of a field.
    pub units: Option<String>,
    /// `None` if they are those of the frame before.
    pub values: Option<VtkValues>,
}

/// The arrays of one part.
pub(super) struct Grid {
    points: u64,
    cells: u64,
    has_lost: bool,
    arrays: Vec<VtkArray>,
}

impl VtkArray {
    fn is_like(&self, other: &Self) -> bool {
        (self.parent, &self.name) == (other.parent, &other.name)
    }
}

impl Grid {
    /// Leaves out the `hidden` arrays on points and on cells.
    pub(super) fn of(frame: &Frame, hidden: &[Vec<String>; 2], may_map: bool) -> Result<Self> {
        let (mesh, mut arrays) = (&frame.view.mesh, Vec::<VtkArray>::new());
        for Entry { array, is_unchanged, column } in &frame.entries {
            let hidden = ["PointData", "CellData"].iter().zip(hidden);
            if hidden.into_iter().any(|(parent, names)| {
                *parent == array.parent && names.iter().any(|name| name == array.name)
            }) {
                continue;
            }
            // VTK wants offsets of the type of the connectivity, which is stored in 32 bits.
            let is_narrow = array.name == "Offsets"
                && arrays.first().is_some_and(|first| first.kind == ValueType::I32);
            let is_index = array.parent == "Cells";
            let (mut kind, mut values) = (array.kind, None);
            if let (Some((column, entities)), true) =
                (column, may_map && array.bytes() >= WORTH_MAPPING)
                && let [run] = entities.runs()
                && (!is_index || frame.points.max(array.tuples) <= i32::MAX as u64)
                && let Some(map) = mesh.map_privately(*run, *column)?
            {
                kind = if is_index && map.len() as u64 != array.bytes() {
                    ValueType::I32
                } else {
                    kind
                };
                values = Some(VtkValues::Mapped(map, mesh.clone()));
            } else if !is_unchanged {
                let mut bytes = Vec::new();
                let too_large =
                    |_| Error::limit(format!("{:?} does not fit in memory", array.name));
                bytes.try_reserve_exact(array.bytes() as usize).map_err(too_large)?;
                (array.stream)(&mut |piece| {
                    bytes.extend_from_slice(piece);
                    Ok(())
                })?;
                if is_narrow && is_index {
                    let narrow =
                        bytes.as_chunks().0.iter().map(|&index| i64::from_ne_bytes(index) as i32);
                    (kind, bytes) = (ValueType::I32, Vec::from_iter(narrow).as_bytes().to_vec());
                }
                values = Some(VtkValues::Copied(bytes));
            }
            let (name, units) = (array.name.to_owned(), array.units.map(str::to_owned));
            arrays.push(VtkArray {
                parent: array.parent,
                name,
                kind,
                components: array.components,
                units,
                values,
            });
        }
        Ok(Self { points: frame.points, cells: frame.cells, has_lost: frame.has_lost, arrays })
    }

    /// Whether all parts have new cells or none has, and likewise each array that they have.
    pub(super) fn agree(all: &[Self]) -> bool {
        let has_cells = |piece: &Self| piece.arrays.iter().any(|array| array.parent == "Cells");
        let mut is_new = foldhash::HashMap::default();
        let mut arrays = all.iter().flat_map(|piece| &piece.arrays);
        all.iter().all(|piece| {
            has_cells(piece) == has_cells(&all[0]) && (all.len() == 1 || !piece.has_lost)
        }) && arrays.all(|it| {
            *is_new.entry((it.parent, &it.name)).or_insert(it.values.is_some())
                == it.values.is_some()
        })
    }

    fn bytes(&self, like: &VtkArray) -> Option<&[u8]> {
        let is_it = |array: &&VtkArray| {
            array.is_like(like) && (array.kind, array.components) == (like.kind, like.components)
        };
        match &self.arrays.iter().find(is_it)?.values {
            Some(VtkValues::Copied(bytes)) => Some(bytes),
            _ => None,
        }
    }

    /// The arrays of one grid that has the parts side by side.
    pub(super) fn join(mut all: Vec<Self>) -> Vec<VtkArray> {
        if all.len() == 1 {
            return all.remove(0).arrays;
        }
        let mut joined = Vec::<VtkArray>::new();
        for like in all.iter().flat_map(|piece| &piece.arrays) {
            if joined.iter().any(|known| known.is_like(like)) {
                continue;
            }
            let values = like.values.as_ref().map(|_| VtkValues::Copied(Self::joined(&all, like)));
            joined.push(VtkArray {
                name: like.name.clone(),
                units: like.units.clone(),
                values,
                ..*like
            });
        }
        joined
    }

    fn joined(all: &[Self], like: &VtkArray) -> Vec<u8> {
        let is_offsets = like.parent == "Cells" && like.name.ends_with("Offsets");
        let (mut bytes, mut shift) = (vec![0; if is_offsets { 8 } else { 0 }], 0);
        for piece in all {
            let own = piece.bytes(like);
            match (like.parent, own) {
                ("FieldData", Some(own)) => return own.to_vec(),
                ("Cells", _) if like.kind == ValueType::I64 => {
                    let none = vec![
                        0;
                        if like.name == "PolyhedronOffsets" {
                            8 * piece.cells as usize + 8
                        } else {
                            0
                        }
                    ];
                    let indices = own
                        .unwrap_or(&none)
                        .as_chunks()
                        .0
                        .iter()
                        .map(|&index| u64::from_ne_bytes(index));
                    bytes.extend(
                        indices
                            .clone()
                            .skip(is_offsets.into())
                            .flat_map(|index| (index + shift).to_ne_bytes()),
                    );
                    shift += match &*like.name {
                        _ if is_offsets => { indices }.next_back().unwrap_or(0),
                        "PolyhedronToFaces" => indices.len() as u64,
                        _ => piece.points,
                    };
                }
                (_, Some(own)) => bytes.extend_from_slice(own),
                ("FieldData", None) => {}
                (parent, None) => {
                    let tuples = if parent == "PointData" { piece.points } else { piece.cells };
                    bytes.extend(filler(like.kind).repeat(tuples as usize * like.components));
                }
            }
        }
        bytes
    }
}
