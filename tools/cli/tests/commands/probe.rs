//! `meshstore probe`, with and without `meshstore index`.

use std::path::Path;

use meshstore::EntityType::Vertex;
use meshstore::links::{Links, LinksMut};
use meshstore::{Checkpoint, Handle, Result, Store, TagSpec, generate};
use serde_json::{Value, json};

use crate::folder::Folder;

/// A cube from -1 to 0 whose field "heat" is `step * (x + 2y + 4z)`, from step 1 on.
fn heated_cube(path: &Path) -> Result<()> {
    let store = Store::create(path)?;
    for step in 0..3 {
        let mut tx = store.transaction()?;
        if step == 0 {
            generate::hex_box(&mut tx, [2; 3])?;
            tx.update_coordinates(Vertex, |axes, _| {
                axes.into_iter().flatten().for_each(|x| *x -= 1.0)
            })?;
            LinksMut::create(&mut tx, "ties", 1)?.add(&[Handle::vertex(0)])?;
        } else {
            let points = tx.gather_positions(&tx.entities(Vertex)?)?.into_iter();
            let heat =
                Vec::from_iter(points.map(|[x, y, z]| step as f64 * (x + 2.0 * y + 4.0 * z)));
            let tag = tx.tags_mut().open_or_create("heat", TagSpec::dense(1))?;
            tx.tags_mut().write(tag, Vertex, &heat)?;
        }
        tx.checkpoints_mut().create(Checkpoint::new(format!("step-{step}")).with_step(step))?;
        tx.commit()?;
    }
    store.close()
}

#[test]
fn a_probe_gives_the_same_answers_with_and_without_an_index() -> Result<()> {
    let folder = Folder::new();
    let store = &folder.join("cube");
    heated_cube(store)?;
    for is_indexed in [false, true] {
        let [out, errors] =
            folder.ends("probe cube -0.75 -6.25e-1 -1 --field heat --history --json", 0);
        assert_eq!(errors.contains("meshstore index"), !is_indexed, "{errors}");
        let report: Value = serde_json::from_str(&out).unwrap();
        assert_eq!(report["element"], json!({ "type": "hex", "index": 0, "id": null }));
        assert_eq!((&report["local"], &report["value"]), (&json!([0.5, 0.75, 0.0]), &json!(-12.0)));
        let history = report["history"].as_array().unwrap().iter();
        let history: Value = history.map(|entry| json!([entry["step"], entry["value"]])).collect();
        assert_eq!(history, json!([[0, null], [1, -6.0], [2, -12.0]]));

        let out = folder.run("probe cube 0 0 -0.25 --field heat --at step-1");
        assert_eq!(out, "element  hex 7\nlocal    1.0 1.0 0.5\nvalue    -1.0");
        for (arguments, words) in [
            ("0.5 0 0 --field heat", "is outside the mesh"),
            ("nan 0 0 --field heat", "coordinates must be numbers"),
            ("0 0 0 --field hate", "the nearest names are \"heat\""),
        ] {
            folder.fails(&format!("probe cube {arguments}"), words);
        }
        folder.run(if is_indexed { "index cube --rebuild" } else { "index cube" });
        assert!(Links::open(&*Store::open(store)?.snapshot()?, "ties")?.index_is_current()?);
    }
    Ok(())
}
