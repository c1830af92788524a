use meshstore::EntityType::{Hex, Vertex};
use meshstore::{Handle, Mesh, Store, TagSpec};

use crate::Bench;
use crate::support::meshes::{SIDE, box_store, centroid_sum, scattered};
use crate::support::{Target, folder, time};

const READS: usize = 2_000_000;

fn by_handle(mesh: &Mesh, cells: &[Handle]) -> f64 {
    let values = mesh.tags().reader::<_, 1>(mesh.tags().open::<f64>("cell").unwrap()).unwrap();
    cells.iter().map(|&cell| values.get(cell).unwrap()[0]).sum()
}

pub fn run(bench: &mut Bench) {
    let folder = folder();
    let store = box_store(&folder.path().join("box.mstore"), SIDE);
    let mut tx = store.transaction().unwrap();
    let values = Vec::from_iter((0..tx.count(Hex)).map(|cell| cell as f64));
    let tag = tx.tags_mut().create("cell", TagSpec::dense(1)).unwrap();
    tx.tags_mut().write(tag, Hex, &values).unwrap();
    tx.commit().unwrap();
    let mesh = store.snapshot().unwrap();

    let ([x, y, z], connectivity) = (
        mesh.coordinates().unwrap().map(<[f64]>::to_vec),
        mesh.connectivity(Hex).unwrap().to_vec(),
    );
    let ours = || centroid_sum(mesh.coordinates().unwrap(), mesh.connectivity(Hex).unwrap());
    let plain = || centroid_sum([&x, &y, &z], &connectivity);
    assert_eq!(ours(), plain());
    bench.pair(
        "Centroid sweep, Box",
        ("`Vec`s", Target::AtMost(1.05)),
        15,
        || time(ours),
        || time(plain),
    );

    let kept = scattered(READS, mesh.count(Vertex)).filter(|vertex| vertex % 80 != 0);
    let vertices = Vec::from_iter(kept.map(Handle::vertex));
    let cloud = Store::create(folder.path().join("cloud.mstore")).unwrap();
    let mut tx = cloud.transaction().unwrap();
    tx.add_vertices([&x, &y, &z]).unwrap();
    tx.delete(&(0..mesh.count(Vertex)).step_by(80).map(Handle::vertex).collect()).unwrap();
    tx.commit().unwrap();
    for (work, mesh) in [
        ("2M random positions by handle", &mesh),
        ("2M random positions after deleting 1.25%", &cloud.snapshot().unwrap()),
    ] {
        let ours = || {
            let positions = mesh.positions().unwrap();
            let each = vertices.iter().map(|&vertex| positions.get(vertex).unwrap());
            each.map(|[x, y, z]| x + y + z).sum::<f64>()
        };
        let [x, y, z] = mesh.coordinates().unwrap();
        let raw = || {
            vertices.iter().map(|v| v.index() as usize).map(|at| x[at] + y[at] + z[at]).sum::<f64>()
        };
        assert_eq!(ours(), raw());
        bench.pair(work, ("raw slices", Target::AtMost(1.5)), 11, || time(ours), || time(raw));
    }

    let kept = scattered(READS, mesh.count(Hex)).filter(|cell| cell % 80 != 0);
    let cells = Vec::from_iter(kept.map(|cell| Handle::new(Hex, cell)));
    let mut tx = store.transaction().unwrap();
    tx.delete(&(0..mesh.count(Hex)).step_by(80).map(|cell| Handle::new(Hex, cell)).collect())
        .unwrap();
    tx.commit().unwrap();
    let with_holes = store.snapshot().unwrap();
    let mut tx = store.transaction().unwrap();
    let half_zeros = Vec::from_iter(scattered(values.len(), 2).map(|bit| bit as f64));
    tx.tags_mut().write(tag, Hex, &half_zeros).unwrap();
    tx.commit().unwrap();
    for (work, mesh, target) in [
        ("2M random values by handle", &mesh, Target::AtMost(1.5)),
        ("2M random values after deleting 1.25%", &with_holes, Target::AtMost(1.5)),
        ("The same where half the values are zero", &store.snapshot().unwrap(), Target::None),
    ] {
        let slice = mesh.tags().slice(tag, Hex).unwrap();
        let raw = || cells.iter().map(|cell| slice[cell.index() as usize]).sum::<f64>();
        assert_eq!(by_handle(mesh, &cells), raw());
        bench.pair(
            work,
            ("raw slice", target),
            11,
            || time(|| by_handle(mesh, &cells)),
            || time(raw),
        );
    }
    let [after, before] = [&with_holes, &mesh].map(|mesh| || time(|| by_handle(mesh, &cells)));
    bench.pair(
        "2M random values after deleting 1.25%, again",
        ("before deleting", Target::AtMost(1.2)),
        11,
        after,
        before,
    );
}
