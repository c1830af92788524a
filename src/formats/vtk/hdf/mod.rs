//! VTKHDF: VTK's data sets in HDF5, with the parts and the steps of a run end to end in each array.
//!
//! Datasets beside the arrays count what each part has, and those in `Steps` say where each step
//! starts. Steps that start at the same place share what is there.

mod read;
mod write;

pub(crate) use read::read;
pub(crate) use write::write;

const ROOT: &str = "VTKHDF";

/// A list of lists: its items, the ends of its lists, and the counts of both in each part. In
/// `Steps`, where the items and the lists of each step start.
struct Names {
    items: &'static str,
    ends: &'static str,
    counts: [&'static str; 2],
    starts: [&'static str; 2],
}

const CELLS: Names = Names {
    items: "Connectivity",
    ends: "Offsets",
    counts: ["NumberOfConnectivityIds", "NumberOfCells"],
    starts: ["ConnectivityIdOffsets", "CellOffsets"],
};

const FACES: Names = Names {
    items: "FaceConnectivity",
    ends: "FaceOffsets",
    counts: ["NumberOfFaceConnectivityIds", "NumberOfFaces"],
    starts: ["FaceConnectivityOffsets", "FaceOffsetsOffsets"],
};

const FACES_OF_CELLS: Names = Names {
    items: "PolyhedronToFaces",
    ends: "PolyhedronOffsets",
    counts: ["NumberOfPolyhedronToFaceIds", "NumberOfCells"],
    starts: ["PolyhedronToFaceIdOffsets", "CellOffsets"],
};
