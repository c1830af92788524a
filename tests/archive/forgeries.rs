//! Archives whose checksums are right and whose contents are not.

use std::fs;
use std::io::Write;
use std::path::Path;

use meshstore::archive::{collect_garbage, thin};
use meshstore::inspect::Verification;
use meshstore::{ErrorKind, OpenOptions, Result, Retention, Store};

use crate::golden;
use crate::run::files;

fn numbers(numbers: &[u64]) -> Vec<u8> {
    let digits = |&number: &u64| {
        let count = number.max(1).ilog2() / 7 + 1;
        (0..count).map(move |at| (number >> (7 * at)) as u8 & 0x7f | u8::from(at + 1 < count) << 7)
    };
    numbers.iter().flat_map(digits).collect()
}

/// A pack that is written by hand, from the specification.
#[derive(Default)]
struct Pack(Vec<u8>);

impl Pack {
    /// Gives the record's address.
    fn add(&mut self, record: &[u8]) -> Vec<u8> {
        let place = numbers(&[self.0.len() as u64, record.len() as u64]);
        self.0.extend(record);
        [&[1, 0, 0, 0, 0], &place[..], &crc32fast::hash(record).to_le_bytes()].concat()
    }

    /// Publishes the checkpoint `only`, whose one key `?` has a length and then `rest`.
    fn publish(mut self, folder: &Path, len: u64, rest: &[u8]) {
        let mut page = flate2::write::DeflateEncoder::new(Vec::new(), Default::default());
        page.write_all(&[&[1, 1, b'?'], &numbers(&[len])[..], rest].concat()).unwrap();
        let page = self.add(&page.finish().unwrap());
        let manifest = self.add(&[&[1], &page[..], &[0]].concat());
        let checkpoint = [b"\x04only\x01\x01\0\0\0\0", &manifest[..], &[0]].concat();
        let mut root = [b"\x89MSARCH\n\x01\x01\x01\x01\0\0\x01", &checkpoint[..]].concat();
        root.extend(crc32fast::hash(&root).to_le_bytes());
        let objects = [
            ("roots/0000000001", &root),
            ("meshstore-archive", &root),
            ("packs/0000000001-00000000", &self.0),
        ];
        for (name, bytes) in objects {
            fs::create_dir_all(folder.join(name).parent().unwrap()).unwrap();
            fs::write(folder.join(name), bytes).unwrap();
        }
    }
}

#[test]
fn forged_sizes_are_refused_before_memory_is_taken_for_them() {
    const HUGE: u64 = 1 << 60;
    let chunk =
        |len: u64, packing: &[u8]| [&[0, 1], &numbers(&[len])[..], &[0; 16], packing].concat();
    let span = |pack: &mut Pack, rows: u64, components: u64| {
        let fills = [numbers(&[components]), vec![0; components.min(100) as usize]].concat();
        let tile = pack.add(&[1, 1, 0]);
        let record = [&numbers(&[rows])[..], &[0, 8], &fills, &[0; 10], &[1], &tile].concat();
        chunk(8, &[&[2], &pack.add(&record)[..]].concat())
    };
    let bomb = |pack: &mut Pack| {
        let mut part =
            flate2::write::DeflateEncoder::new(vec![0, 0, 0, 0, 1, 0], Default::default());
        part.write_all(&vec![0; 1 << 22]).unwrap();
        chunk(8, &[&[1, 1], &pack.add(&part.finish().unwrap())[..]].concat())
    };
    let far_address = [&[1, 1, 1, 0, 0, 0, 0], &numbers(&[0, HUGE])[..], &[0; 4]].concat();
    type Forge<'a> = &'a dyn Fn(&mut Pack) -> Vec<u8>;
    let cases: [(u64, Forge); 12] = [
        (8, &|_| chunk(8, &[0])),
        (HUGE, &|_| vec![0, 0]),
        (8, &|_| numbers(&[HUGE])),
        (8, &|_| numbers(&[0, HUGE])),
        (1 << 40, &|_| chunk(1 << 40, &[0])),
        (4, &|_| chunk(8, &[0])),
        (1 << 26, &|_| chunk(1 << 26, &[1, 0])),
        (8, &|_| chunk(8, &far_address)),
        (8, &bomb),
        (8, &|pack| span(pack, HUGE, 1)),
        (8, &|pack| span(pack, 1, HUGE)),
        (8, &|pack| span(pack, 1 << 16, 64)),
    ];
    for (case, (len, rest)) in cases.into_iter().enumerate() {
        let (folder, mut pack) = (tempfile::tempdir().unwrap(), Pack::default());
        let (archive, rest) = (folder.path().join("archive"), rest(&mut pack));
        pack.publish(&archive, len, &rest);
        let copied = OpenOptions::new().copy(&archive, folder.path().join("copy"));
        let found = Verification::of(&archive, &OpenOptions::new()).unwrap();
        // The first case is sound, which shows that the others fail for their sizes.
        assert_eq!(
            copied.err().map(|error| error.kind()),
            (case > 0).then_some(ErrorKind::Damaged),
            "{case}"
        );
        assert_eq!(found.is_sound(), case == 0, "{case}");
    }
}

#[test]
fn changes_that_keep_the_checksums_never_cause_a_panic_or_a_wrong_value() {
    /// The polynomial of CRC-32, which changes no checksum wherever it is added.
    const UNSEEN: u64 = 0x1_db71_0641;
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(9));
    let read = |path: &Path| -> Result<Vec<u64>> {
        let mesh = Store::open(path)?.snapshot_at("step-1")?;
        let values =
            mesh.tags().slice::<f64>(mesh.tags().open("q")?, meshstore::EntityType::Tri)?;
        Ok(values.iter().map(|value| value.to_bits()).collect())
    };
    let (original, mut refused) = (read(&golden::path()).unwrap(), 0);
    for case in 0..120 {
        let archive = folder.path().join(case.to_string());
        for file in files(&golden::path()) {
            let (name, mut bytes) =
                (file.strip_prefix(golden::path()).unwrap(), fs::read(&file).unwrap());
            if name.starts_with(if case % 8 == 0 { "roots" } else { "packs" }) {
                let at = random.usize(..if case % 8 == 0 { 60 } else { bytes.len() / 3 });
                let change = (UNSEEN << random.u8(..8)).to_le_bytes();
                bytes[at..].iter_mut().zip(change).for_each(|(byte, change)| *byte ^= change);
            }
            fs::create_dir_all(archive.join(name).parent().unwrap()).unwrap();
            fs::write(archive.join(name), bytes).unwrap();
        }
        match read(&archive) {
            Ok(values) => assert_eq!(values, original),
            Err(_) => refused += 1,
        }
        if case % 12 == 0 {
            let _ = collect_garbage(&archive, &OpenOptions::new());
            let _ = thin(&archive, &Retention::last(1), &OpenOptions::new());
        }
    }
    assert!(refused > 10, "{refused}");
}
