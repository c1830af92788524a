//! Euler's formula and skins on real meshes, from the folder that `MESHSTORE_CORPUS` names.

use meshstore::adjacency::{Adjacency, create_sides, create_skin};
use meshstore::formats::{ImportOptions, import};
use meshstore::inspect::Stats;
use meshstore::{Mesh, OpenOptions, Range, Transaction};

use crate::{enclosed_volume, workload};

fn corner_count(mesh: &Mesh, edges: &Range) -> i64 {
    let ends = edges.iter().flat_map(|edge| mesh.nodes(edge).unwrap().into_iter().take(2));
    ends.collect::<Range>().len() as i64
}

/// V - E + F - C, for faces or solids.
fn euler(tx: &mut Transaction, cells: &Range) -> i64 {
    let edges = create_sides(tx, cells, 1).unwrap();
    let faces = &create_sides(tx, cells, 2).unwrap() | &cells.of_dimension(2);
    let [e, f, c] = [&edges, &faces, &cells.of_dimension(3)].map(|range| range.len() as i64);
    corner_count(tx, &edges) - e + f - c
}

fn with_mesh(file: &str, check: impl FnOnce(&mut Transaction)) {
    let Some(corpus) = crate::skip::corpus() else {
        return;
    };
    let (folder, _file) = (workload::folder(), workload::Whereabouts(|| file.to_owned()));
    let path = folder.path().join("mesh.mstore");
    import(corpus.join(file), &path, &ImportOptions::new()).unwrap();
    check(&mut OpenOptions::new().write(true).open(path).unwrap().transaction().unwrap());
}

#[test]
fn solids_obey_eulers_formula_and_their_skins_enclose_their_volume() {
    for (file, expected) in SOLIDS {
        with_mesh(file, |tx| {
            let (solids, volume) =
                (tx.entities_of_dimension(3).unwrap(), Stats::of(tx).unwrap().volume);
            let skin = create_skin(tx, &solids).unwrap();
            assert!((enclosed_volume(tx, &skin) / volume - 1.0).abs() < 1e-9);
            // The boundary of a solid manifold has twice its Euler characteristic.
            assert_eq!([euler(tx, &solids), euler(tx, &skin)], [expected, 2 * expected]);
            Adjacency::build(tx).unwrap();
            let adjacency = Adjacency::open(tx).unwrap();
            assert!(skin.iter().all(|face| adjacency.adjacent(face, 3).unwrap().len() == 1));
        });
    }
}

#[test]
fn a_cube_inscribed_in_a_dodecahedron_shares_just_its_corners() {
    with_mesh("h5m/moab-v3_dodec.h5m", |tx| {
        let solids = tx.entities_of_dimension(3).unwrap();
        assert_eq!(euler(tx, &solids), 20 - (30 + 12) + (12 + 6) - 2);
    });
}

#[test]
fn surfaces_obey_eulers_formula() {
    for (file, expected) in SURFACES {
        with_mesh(file, |tx| {
            let faces = tx.cells().unwrap().of_dimension(2);
            assert_eq!(euler(tx, &faces), expected);
        });
    }
}

/// Euler characteristics as the shapes have them: 1 for a ball or disc, 2 for a sphere.
const SOLIDS: [(&str, i64); 8] = [
    ("msh/skfem-quadratic_sphere_tet.msh", 1),
    ("msh/petsc-hybrid_3d_cube.msh", 1),
    ("msh/petsc-pyr_tet.msh", 1),
    ("msh/petsc-gmsh-hex-20node.msh", 1),
    ("mdpa/kratos-coarse_sphere_with_conditions.mdpa", 1),
    ("inp/ferrite-3D_UnitVolume_QuadraticHexahedron.inp", 1),
    ("h5m/moab-64bricks_512hex.h5m", 1),
    ("exodus/moab-polyh.exo", 1),
];
const SURFACES: [(&str, i64); 4] = [
    ("stl/trimesh-20mm-xyz-cube.stl", 2),
    ("h5m/moab-mpas_p8.h5m", 2),
    ("msh/dealii-lshaped_1.msh", 1),
    ("msh/petsc-square_bin_physnames.msh", 1),
];
