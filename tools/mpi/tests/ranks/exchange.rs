//! Ghost exchange and sums, from Rust and from C, against what the coordinates say.

use std::path::Path;
use std::process::Command;

use meshstore::EntityType::{Hex, Vertex};
use meshstore::{Handle, Mesh, OpenOptions, Reference, Result, TagSpec};
use meshstore_mpi::{Job, open_shared};
use mpi::traits::Communicator;

use crate::{World, expect_success, launch, play, split_cube};

/// How many hexes of the cube meet at a vertex.
fn valence(mesh: &Mesh, vertex: Handle) -> i32 {
    mesh.position(vertex)
        .unwrap()
        .map(|x| if x == 0.0 || x == 1.0 { 1 } else { 2 })
        .iter()
        .product()
}

pub fn role(world: &World) -> Result<()> {
    let job = Job::open(world, "parts", &OpenOptions::new())?;
    let (mut tx, owned) = (job.transaction()?, job.part().owned());
    let (vertices, hexes) = (tx.entities(Vertex)?, tx.entities(Hex)?);
    assert!(!job.part().ghosts().is_empty());

    let positions = tx.gather_positions(&vertices)?;
    let known = |(vertex, &position)| if owned.contains(vertex) { position } else { [-1.0; 3] };
    let mut values = Vec::from_iter(vertices.iter().zip(&positions).flat_map(known));
    job.exchange(Vertex, &mut values)?;
    assert_eq!(values, positions.concat());

    let mut counts = vec![0; positions.len()];
    tx.gather_connectivity(&(&hexes & owned))?.iter().for_each(|&node| counts[node as usize] += 1);
    let count = tx.tags_mut().create("count", TagSpec::<i32>::dense(1))?;
    tx.tags_mut().write(count, Vertex, &counts)?;
    job.sum_to_owner(Vertex, &mut counts)?;
    job.exchange(Vertex, &mut counts)?;
    job.sum_tag_to_owner(&mut tx, count)?;
    job.exchange_tag(&mut tx, count)?;
    assert_eq!(counts, Vec::from_iter(vertices.iter().map(|vertex| valence(&tx, vertex))));
    assert_eq!(counts, tx.tags().slice(count, Vertex)?);

    // Text of varying length, on the cells of the lower half alone.
    let note = tx.tags_mut().create("note", TagSpec::sparse(1).variable_length().text())?;
    let text = |mesh: &Mesh, hex| {
        let corner = mesh.position(mesh.nodes(hex).unwrap()[0]).unwrap();
        (corner[2] < 0.5).then(|| format!("{corner:?}"))
    };
    for hex in hexes.iter() {
        if let Some(text) = if owned.contains(hex) { text(&tx, hex) } else { Some("stale".into()) }
        {
            tx.tags_mut().set_text(note, hex, &text)?;
        }
    }
    job.exchange_tag(&mut tx, note)?;
    for hex in hexes.iter() {
        assert_eq!(tx.tags().text(note, hex)?, text(&tx, hex).as_deref());
    }

    let is_odd = world.rank() == 2;
    let refused = |result: Result<()>, cause: &str| {
        let text = result.unwrap_err().to_string();
        assert!(text.contains(cause), "{text}");
    };
    refused(job.exchange(Vertex, &mut values[usize::from(is_odd)..]), "rank 2: ");
    let narrow = if is_odd { positions.len() } else { values.len() };
    refused(job.exchange(Vertex, &mut values[..narrow]), "values for each vertex");
    refused(job.exchange::<f64>(if is_odd { Hex } else { Vertex }, &mut []), "the ranks differ");
    refused(job.exchange::<Reference>(Vertex, &mut []), "global ids");

    assert_eq!(open_shared(world, "cube.mstore", None, &OpenOptions::new())?.count(Hex), 64);
    let other = if is_odd { "parts/part-00000.mstore" } else { "cube.mstore" };
    refused(open_shared(world, other, None, &OpenOptions::new()).map(drop), "the ranks differ");
    Ok(())
}

#[test]
fn ghosts_get_their_owners_values_and_a_mistake_on_one_rank_fails_all() {
    let folder = tempfile::tempdir().unwrap();
    split_cube(folder.path(), "parts", 5);
    play(5, folder.path(), "exchange");
}

#[test]
fn a_solver_in_c_exchanges_checkpoints_and_restarts() {
    let (folder, root) = (tempfile::tempdir().unwrap(), Path::new(env!("CARGO_MANIFEST_DIR")));
    split_cube(folder.path(), "parts", 2);
    let (program, test) = (folder.path().join("solver"), std::env::current_exe().unwrap());
    let mut compile = Command::new("mpicc");
    compile.current_dir(root).args(["-Wall", "-Wextra", "-Werror", "-Iinclude", "-I../c/include"]);
    compile.arg("tests/ranks/solver.c").arg(test.with_file_name("libmeshstore_mpi.so"));
    expect_success(compile.arg("-o").arg(&program).output().unwrap());
    expect_success(launch::mpirun(3, &program).current_dir(folder.path()).output().unwrap());
}
