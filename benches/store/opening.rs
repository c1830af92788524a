use std::hint::black_box;

use meshstore::Handle;

use crate::Bench;
use crate::support::meshes::{SIDE, box_store};
use crate::support::{Target, files, folder, time};

fn open(bench: &mut Bench, side: u64) {
    let folder = folder();
    let path = folder.path().join("box.mstore");
    box_store(&path, side).close().unwrap();
    let vertex = side.pow(3) / 2;
    let ours =
        || assert_eq!(files::open_and_read(&path, "scalar", Handle::vertex(vertex)), vertex as f64);
    bench.pair(
        &format!("Open and read one value, {:.0e} cells", side.pow(3) as f64),
        ("bare mmap", Target::AtMost(5.0)),
        300,
        || time(ours),
        || time(|| black_box(files::map_and_read(&path))),
    );
}

pub fn usual_sizes(bench: &mut Bench) {
    [22, SIDE].into_iter().for_each(|side| open(bench, side));
}

pub fn huge(bench: &mut Bench) {
    open(bench, 465);
}
