//! Forged stores: reading, verifying, copying and writing one may fail, but never panic or hang.
//!
//! The input is a list of edits to a golden store, which keeps it short. A fuzzing build accepts
//! every checksum, so the edits reach the checks of structure.
#![no_main]

use std::fs;
use std::hint::black_box;
use std::path::Path;
use std::sync::LazyLock;

use meshstore::inspect::{Layout, Summary, Verification};
use meshstore::{EntityType, Mesh, OpenOptions, Range, Result, Store};

/// A file, and the offsets of the words in it that are worth an edit.
static ORIGINALS: LazyLock<[(Vec<u8>, Vec<usize>); 2]> = LazyLock::new(|| {
    ["version-1.mstore", "version-1-log.mstore"].map(|name| {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../golden");
        let file = fs::read(folder.join(name)).unwrap();
        let is_used = |&at: &usize| file[at.saturating_sub(8)..at + 8] != [0; 16];
        let words = (0..file.len()).step_by(8).filter(is_used).collect();
        (file, words)
    })
});

/// The first byte picks the store. Each edit is then a word (2 bytes), a way and an operand.
fn forge(input: &[u8]) -> Option<Vec<u8>> {
    let (choice, edits) = input.split_first()?;
    let (original, words) = &ORIGINALS[usize::from(choice % 2)];
    let mut file = original.clone();
    for &[low, high, way, operand] in edits.as_chunks().0 {
        let index = usize::from(u16::from_le_bytes([low, high]));
        let word = |index: usize| words[index % words.len()];
        let read = |at: usize| u64::from_le_bytes(*file[at..].first_chunk().unwrap());
        let (at, shift) = (word(index), way / 4 % 8 * 8);
        let value = match way % 4 {
            0 => read(at) ^ u64::from(operand) << shift,
            1 => read(at).wrapping_add((operand as i8 as u64) << shift),
            2 => u64::MAX.unbounded_shr(u32::from(operand % 65)),
            _ => read(word(index + usize::from(operand))),
        };
        file[at..at + 8].copy_from_slice(&value.to_le_bytes());
    }
    // A slot that differs from the other would mostly be passed over.
    file.copy_within(..512, 4096);
    Some(file)
}

/// A few entities of each block, since a forged block may rightly claim billions.
fn sample(mesh: &Mesh) -> Range {
    let blocks = EntityType::ALL.iter().flat_map(|&entity_type| mesh.blocks(entity_type));
    blocks
        .flat_map(|block| block.handles().iter().take(3).chain(block.handles().iter().next_back()))
        .collect()
}

fn read(mesh: &Mesh) {
    let (tags, sets, ids) = (mesh.tags(), mesh.sets(), mesh.ids());
    let _ = black_box((Summary::of(mesh), Layout::of(mesh), mesh.boxes(), mesh.coordinates()));
    let infos = tags.list().unwrap_or_default();
    for entity in sample(mesh).iter() {
        let _ = black_box((mesh.position(entity), mesh.nodes(entity), sets.owners(entity)));
        let _ =
            black_box(ids.get(entity).map(|id| ids.find(entity.entity_type(), id.unwrap_or(1))));
        let _ = black_box((sets.members(entity), sets.children(entity, 2), sets.name(entity)));
        for info in &infos {
            let _ = black_box(info.tag::<f64>().and_then(|tag| tags.get(tag, entity)));
            let _ = black_box(info.tag::<i32>().and_then(|tag| tags.get(tag, entity)));
            let _ = black_box(info.tag::<u8>().and_then(|tag| tags.get(tag, entity)));
        }
    }
}

fn write(path: &Path) -> Result<()> {
    let store = Store::open_writable(path)?;
    let mut tx = store.transaction()?;
    let _ = tx.add_vertex([1.0, 2.0, 3.0]);
    let _ = tx.delete(&sample(&tx).of_type(EntityType::Tet));
    let _ = tx.commit();
    let mut tx = store.transaction()?;
    tx.checkpoints_mut().restore("first")?;
    tx.checkpoints_mut().delete("first")?;
    tx.commit()
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some(file) = forge(input) else { return };
    let (folder, options) = (tempfile::tempdir().unwrap(), OpenOptions::new());
    let [path, copy] = ["forged", "copy"].map(|name| folder.path().join(name));
    fs::write(&path, file).unwrap();
    if let Ok(store) = Store::open(&path) {
        [store.snapshot(), store.snapshot_at("first")].iter().flatten().for_each(|mesh| read(mesh));
    }
    let is_sound = Verification::of(&path, &options).is_ok_and(|found| found.is_sound());
    let _ = options.copy(&path, &copy);
    // A writer trusts the accounts of space. If they are forged it may overwrite what it has mapped.
    if is_sound {
        let _ = write(&path);
    }
});
