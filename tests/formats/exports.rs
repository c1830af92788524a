//! What all writers share: the choice of a group, the order of times, and distinct names.

use std::fs;

use meshstore::formats::{ExportOptions, export};
use meshstore::inspect::Stats;
use meshstore::{Checkpoint, EntityType, Handle, Range, Store, TagSpec};

use crate::support::{Imported, import_path, input, reals};

fn writable(name: &str) -> (Imported, Store) {
    let file = import_path(&input(name)).unwrap();
    let store = Store::open_writable(file.store.path()).unwrap();
    (file, store)
}

#[test]
fn a_group_selects_through_child_sets_and_warns_if_it_is_empty() {
    let file = import_path(&input("dagmc_group.h5m.gz")).unwrap();
    for name in ["a.vtu", "a.msh", "a.stl", "a.h5m", "a.mdpa"] {
        let (path, _) = file.export(name, &ExportOptions::new().group("mat:tin"));
        assert_eq!(import_path(&path).unwrap().summary().elements, [("tri", 4)].into(), "{name}");
    }
    let file = import_path(&input("unknown_block.exo")).unwrap();
    for name in ["a.vtu", "a.pvd", "a.xdmf", "a.msh", "a.stl", "a.h5m", "a.mdpa"] {
        let (_, warnings) = file.export(name, &ExportOptions::new().group("block_2"));
        assert!(warnings.iter().any(|line| line.contains("selects nothing")), "{name}");
    }
}

#[test]
fn a_group_made_after_a_run_selects_from_its_checkpoints() {
    let (file, store) = writable("moving.pvd");
    let mut tx = store.transaction().unwrap();
    let cell = Range::from(Handle::new(EntityType::Hex, 1));
    tx.sets_mut().create_group("top", &cell).unwrap();
    let cells = tx.cells().unwrap();
    let skin = meshstore::adjacency::create_skin(&mut tx, &cells).unwrap();
    tx.sets_mut().create_group("skin", &skin).unwrap();
    tx.commit().unwrap();

    for (group, size, left) in [("top", 1., 1.), ("skin", 10., 0.)] {
        let options = ExportOptions::new().group(group).overwrite(true);
        let series = import_path(&file.export("a.pvd", &options).0).unwrap();
        for step in 0..3 {
            let (name, whole) = (format!("step-{step}"), &file.mesh);
            let stats = Stats::of(&series.mesh.at(&name).unwrap()).unwrap();
            assert_eq!(
                (stats.area + stats.volume, stats.bounds.unwrap()[0][0]),
                (size, left + 10. * f64::from(step))
            );
            assert_eq!(
                stats.fields["u"].max,
                Stats::of(&whole.at(&name).unwrap()).unwrap().fields["u"].max
            );
        }
        for name in ["a.vtu", "a.msh", "a.stl"] {
            let first = import_path(&file.export(name, &options.clone().at("step-0")).0).unwrap();
            assert_eq!(first.summary().bounds[0][0], left);
        }
        export(&store, file.folder.path().join("a.xdmf"), &options).unwrap();
    }

    let mut tx = store.transaction().unwrap();
    tx.set_nodes(Handle::new(EntityType::Hex, 1), &[7, 6, 5, 4, 3, 2, 1, 0].map(Handle::vertex))
        .unwrap();
    tx.commit().unwrap();
    let error =
        export(&store, file.folder.path().join("b.pvd"), &ExportOptions::new().group("top"));
    assert!(error.unwrap_err().to_string().contains("another mesh"));
}

#[test]
fn times_are_sorted_after_a_rewind() {
    let (file, store) = writable("moving.pvd");
    let mut tx = store.transaction().unwrap();
    tx.checkpoints_mut().restore("step-0").unwrap();
    tx.checkpoints_mut().create(Checkpoint::new("again").with_time(0.5)).unwrap();
    tx.commit().unwrap();
    for (name, before) in [("a.pvd", "timestep=\""), ("a.xdmf", "<Time Value=\"")] {
        let path = file.folder.path().join(name);
        export(&store, &path, &ExportOptions::new()).unwrap();
        let text = fs::read_to_string(path).unwrap();
        let times = text.split(before).skip(1).map(|rest| rest.split('"').next().unwrap());
        assert_eq!(Vec::from_iter(times), ["0.0", "0.5", "1.0", "2.0"]);
    }
}

#[test]
fn names_that_a_format_would_make_alike_stay_apart() {
    let (file, store) = writable("prism.msh");
    let (mut tx, long) = (store.transaction().unwrap(), "x".repeat(130));
    let names = ["a\"", "a'", &format!("{long}1"), &format!("{long}2")];
    for (name, value) in names.into_iter().zip(1..) {
        let tag = tx.tags_mut().create(name, TagSpec::<i32>::dense(1)).unwrap();
        tx.tags_mut().write(tag, EntityType::Prism, &[value]).unwrap();
        tx.sets_mut().create_group(name, &Handle::vertex(value as u64).into()).unwrap();
    }
    tx.commit().unwrap();
    let again = import_path(&file.export("a.msh", &ExportOptions::new()).0).unwrap();
    let summary = again.summary();
    assert_eq!(Vec::from_iter(summary.groups.into_values()), [1; 4]);
    assert_eq!(
        Vec::from_iter(summary.fields.keys().flat_map(|name| reals(&again.mesh, name).1)),
        [1., 2., 4., 3.]
    );

    let file = import_path(&input("tensor_name_clash.vtk")).unwrap();
    let text = fs::read_to_string(file.export("a.xdmf", &ExportOptions::new()).0).unwrap();
    assert_eq!(["\"s6_0\"", "\"s6_0_\""].map(|name| text.matches(name).count()), [1, 1]);
}

#[test]
fn ids_that_kratos_refuses_are_renumbered() {
    let file = import_path(&input("id_2pow31.msh")).unwrap();
    let (path, warnings) = file.export("a.mdpa", &ExportOptions::new());
    let mesh = import_path(&path).unwrap().mesh;
    assert_eq!(mesh.ids().gather(&mesh.entities(EntityType::Vertex).unwrap()).unwrap(), [1, 2, 3]);
    assert!(warnings.iter().any(|line| line.contains("renumbered")));
}

#[test]
fn prisms_of_either_definition_are_named_in_a_warning_and_read_back() {
    let file = import_path(&input("prism.msh")).unwrap();
    let [new, old] = [false, true].map(|old| {
        let (path, warnings) =
            file.export(&format!("{old}.vtu"), &ExportOptions::new().old_prisms(old));
        assert!(warnings.iter().any(|line| line.contains("--old-prisms")));
        let again = import_path(&path).unwrap().mesh;
        assert_eq!(again.connectivity::<u32>(EntityType::Prism).unwrap(), [0, 1, 2, 3, 4, 5]);
        fs::read(path).unwrap()
    });
    assert_ne!(new, old);
}
