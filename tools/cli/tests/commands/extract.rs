//! `meshstore extract`.

use meshstore::EntityType::{Hex, Vertex};
use meshstore::{Result, Store, TagSpec, generate};

use crate::folder::Folder;

#[test]
fn an_extract_takes_a_box_some_fields_and_a_slice() -> Result<()> {
    let folder = Folder::new();
    let store = Store::create(folder.join("run"))?;
    for (step, name) in ["a", "b", "c", "d"].into_iter().enumerate() {
        let mut tx = store.transaction()?;
        if step == 0 {
            generate::hex_box(&mut tx, [2; 3])?;
        }
        let tag = tx.tags_mut().create(name, TagSpec::dense(1))?;
        tx.tags_mut().write(tag, Vertex, &[1.0; 27])?;
        tx.checkpoints_mut().create(name)?;
        tx.commit()?;
    }
    for (choice, hexes, fields, checkpoints) in [
        ("--box -inf -1 0 0.5 1 inf --fields a,c --checkpoints -3:", 4, "ac", "bcd"),
        ("--checkpoints ::2", 8, "abc", "ac"),
        ("--checkpoints -1 --fields", 8, "", "d"),
    ] {
        folder.run(&format!("extract run new --force {choice}"));
        let mesh = Store::open(folder.join("new"))?.snapshot()?;
        assert_eq!(mesh.count(Hex), hexes);
        assert_eq!(String::from_iter(mesh.tags().list()?.iter().map(|it| it.name())), fields);
        let listed = mesh.checkpoints().list()?;
        assert_eq!(String::from_iter(listed.iter().map(|it| it.name())), checkpoints);
    }
    folder.fails("extract run new", "--force");
    assert!(folder.ends("extract run other --checkpoints ::0", 2)[1].contains("must be positive"));
    assert!(folder.ends("extract run other --checkpoints a:b", 2)[1].contains("START:STOP"));
    Ok(())
}
