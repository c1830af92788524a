//! Forged archives: reading, verifying, copying and thinning one may fail, but never panic or hang.
//!
//! The input is a list of edits to the golden archive. A fuzzing build accepts every checksum, so the
//! edits reach the checks of structure, and the codec.
#![no_main]

use std::fs;
use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use meshstore::inspect::{Summary, Verification};
use meshstore::{OpenOptions, Result, Retention, Store, archive};

/// The root and the pack, each with its name.
static ORIGINALS: LazyLock<[(PathBuf, Vec<u8>); 2]> = LazyLock::new(|| {
    let golden = Path::new(env!("CARGO_MANIFEST_DIR")).join("../golden/version-1-archive");
    ["roots", "packs"].map(|folder| {
        let file = golden.join(folder).read_dir().unwrap().next().unwrap().unwrap();
        (Path::new(folder).join(file.file_name()), fs::read(file.path()).unwrap())
    })
});

/// Each edit is an object, an offset (2 bytes) and the bits to flip there.
fn forge(input: &[u8], archive: &Path) {
    let mut objects = ORIGINALS.clone();
    for &[object, low, high, bits] in input.as_chunks().0 {
        let bytes = &mut objects[usize::from(object % 4 > 0)].1;
        let at = usize::from(u16::from_le_bytes([low, high])) % bytes.len();
        bytes[at] ^= bits;
    }
    for (name, bytes) in objects {
        fs::create_dir_all(archive.join(&name).parent().unwrap()).unwrap();
        fs::write(archive.join(name), bytes).unwrap();
    }
}

fn read(archive: &Path) -> Result<()> {
    let mesh = Store::open(archive)?.snapshot()?;
    black_box((Summary::of(&mesh)?, mesh.checkpoints().lineage()?, mesh.coordinates()?));
    Ok(())
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let folder = tempfile::tempdir().unwrap();
    let (path, options) = (folder.path().join("archive"), OpenOptions::new().allow_lossy(true));
    forge(input, &path);
    let _ = read(&path);
    let _ = Verification::of(&path, &options);
    let _ = options.copy(&path, folder.path().join("copy.mstore"));
    let _ = archive::thin(&path, &Retention::last(1).and_every(3), &options);
    let _ = read(&path);
});
