//! Stores whose checksums are right and whose contents are wrong, as a faulty writer would leave them.

use crate::EntityType::{Hex, Vertex};
use crate::adjacency::Adjacency;
use crate::inspect::Verification;
use crate::links::LinksMut;
use crate::sequence::{ArrayId, Part};
use crate::spatial::{Bins, DEFAULT, ElementTree, PointTree};
use crate::{Handle, OpenOptions, Result, Store, Transaction, generate};

type Edit = fn(&mut Transaction) -> Result<()>;

/// The problem that a `forgery` is reported as, in a box that `prepare` has added to.
fn problem_after(prepare: Edit, forgery: Edit) -> Result<String> {
    let folder = tempfile::tempdir().unwrap();
    let store = Store::create(folder.path().join("forged.mstore"))?;
    let make_box: Edit = |tx| generate::hex_box(tx, [3; 3]).map(drop);
    for (name, edit) in [("bare", make_box), ("sound", prepare), ("forged", forgery)] {
        let mut tx = store.transaction()?;
        edit(&mut tx)?;
        tx.checkpoints_mut().create(name)?;
        tx.commit()?;
    }
    let found = Verification::of(store.path(), &OpenOptions::new())?;
    assert_eq!(found.intact_checkpoints, ["bare", "sound"], "{:?}", found.problems);
    Ok(found.problems[0].to_string())
}

/// Changes the first word of a block's first array, behind the back of the journals.
fn overwrite<T>(tx: &mut Transaction, of: Handle, part: Part, word: T) -> Result<()>
where
    T: zerocopy::IntoBytes + zerocopy::Immutable,
{
    let key = tx.locate(of)?.0.key(ArrayId::CONNECTIVITY, part);
    tx.apply(|mesh| mesh.catalog.write(mesh.catalog.column(&key)?, 0, &[word]))
}

const HEX: Handle = Handle::new(Hex, 0);
const LINK: Handle = Handle::new(crate::EntityType::Link, 0);

#[test]
fn an_element_that_lists_no_vertex_is_found() -> Result<()> {
    let found = problem_after(|_| Ok(()), |tx| overwrite(tx, HEX, Part::Rows, 64_u32))?;
    assert!(found.contains("connectivity") && found.contains("hex 0 lists a vertex"), "{found}");
    Ok(())
}

#[test]
fn an_adjacency_that_does_not_match_the_elements_is_found() -> Result<()> {
    let found = problem_after(Adjacency::build, |tx| overwrite(tx, HEX, Part::Rows, 63_u32))?;
    assert!(found.starts_with("adjacency"), "{found}");
    Ok(())
}

#[test]
fn a_link_to_nothing_and_a_link_index_that_does_not_match_are_found() -> Result<()> {
    let prepare: Edit = |tx| {
        let mut links = LinksMut::create(tx, "springs", 2)?;
        links.add(&[0, 1].map(Handle::vertex))?;
        links.update_index()
    };
    let to_nothing: Edit = |tx| overwrite(tx, LINK, Part::References, Handle::vertex(64).to_bits());
    let to_another: Edit = |tx| overwrite(tx, LINK, Part::References, Handle::vertex(5).to_bits());
    assert!(problem_after(prepare, to_nothing)?.contains("does not exist"));
    assert!(problem_after(prepare, to_another)?.contains("index of a link collection"));
    Ok(())
}

#[test]
fn each_kind_of_spatial_index_is_held_against_the_coordinates() -> Result<()> {
    let builds: [Edit; 3] = [
        |tx| PointTree::build(tx, DEFAULT, None),
        |tx| ElementTree::build(tx, DEFAULT, None),
        |tx| Bins::build(tx, DEFAULT, None, 0.5),
    ];
    for build in builds {
        let found =
            problem_after(build, |tx| overwrite(tx, Handle::new(Vertex, 0), Part::Rows, -1.0))?;
        assert!(found.starts_with("spatial indexes"), "{found}");
    }
    Ok(())
}
