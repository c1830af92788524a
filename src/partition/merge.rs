//! Putting the parts together as one store, without ever holding the whole mesh.
//!
//! It is a sort on disk. Each part in turn is cut by global id into *windows* of about equal size,
//! which go to a scratch file. Then each window in turn is written, so every column grows at its end.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use zerocopy::IntoBytes;

use super::distributed::Distributed;
use super::folder::Partition;
use super::labels;
use super::parcel::{Landing, Packer, Words, put};
use super::part::Part;
use super::token::unstamped;
use crate::error::{Doing, Error, Result};
use crate::handle::Range;
use crate::mesh::{Holder, Mesh, OpenOptions, Store, Transaction};
use crate::storage::{Checkpoint, Temporary, folder_of, zeroed};
use crate::transfer::build_indexes;

/// The entities in a window, and the bytes in a window of an array.
const ENTITIES: usize = 1 << 16;
const BYTES: usize = 1 << 22;
/// The ids that are looked at for each window, to find where to cut.
const SAMPLES: usize = 32;
/// What a transaction may hold in memory.
const MEMORY: usize = 32 << 20;

/// A scratch file of words, sorted into windows by id.
struct Spool {
    file: File,
    length: u64,
    /// The first id of each window but the first.
    cuts: Vec<u64>,
    /// Where each piece of each window is, and its length in words.
    pieces: Vec<Vec<(u64, usize)>>,
}

impl Spool {
    /// Takes a fair sample of the ids, [`SAMPLES`] for each window.
    fn new(mut samples: Vec<u64>, folder: &Path) -> Result<Self> {
        samples.sort_unstable();
        let cuts = Vec::from_iter(samples.into_iter().step_by(SAMPLES).skip(1));
        let file = tempfile::tempfile_in(folder).doing("make a scratch file")?;
        Ok(Self { file, length: 0, pieces: vec![Vec::new(); cuts.len() + 1], cuts })
    }

    /// For each window that has any, the positions of its ids.
    fn sort(&self, ids: &[u64]) -> std::collections::BTreeMap<usize, Vec<usize>> {
        let mut windows = std::collections::BTreeMap::<_, Vec<_>>::new();
        for (at, &id) in ids.iter().enumerate() {
            windows.entry(self.cuts.partition_point(|&cut| cut <= id)).or_default().push(at);
        }
        windows
    }

    fn add(&mut self, window: usize, words: &[u64]) -> Result<()> {
        self.file.write_all_at(words.as_bytes(), self.length).doing("write a scratch file")?;
        self.pieces[window].push((self.length, words.len()));
        self.length += size_of_val(words) as u64;
        Ok(())
    }

    fn windows(&self) -> impl Iterator<Item = Result<Vec<Vec<u64>>>> {
        let read = |&(offset, length): &(u64, usize)| {
            let mut words: Vec<u64> = zeroed(length)?;
            let read = self.file.read_exact_at(words.as_mut_bytes(), offset);
            read.doing("read a scratch file").map(|()| words)
        };
        self.pieces.iter().map(move |pieces| pieces.iter().map(read).collect())
    }
}

impl Partition {
    /// Writes the whole mesh as one store, with the owner's values for every entity.
    ///
    /// Entities are in the order of their global ids. So they have the handles that they had before
    /// the split, unless that mesh had unused handles between them. A distributed array `u` has its
    /// rows in the order of their ids, which are in an array `u.ids` unless they count from 0.
    pub fn merge(&self, store: impl AsRef<Path>, options: &OpenOptions) -> Result<()> {
        self.build(store.as_ref(), options, |store| {
            let mut tx = store.transaction()?;
            self.merge_into(&mut tx, folder_of(store.path()))?;
            tx.commit()
        })
    }

    /// As [`merge`](Self::merge), with every checkpoint. What they have in common is stored once,
    /// and the store is left in the state of this one.
    pub fn merge_all(&self, store: impl AsRef<Path>, options: &OpenOptions) -> Result<()> {
        self.build(store.as_ref(), options, |store| {
            self.for_each_part(|mesh| self.expect_newest(mesh))?;
            let folder = Temporary::folder(store.path()).doing("make a scratch folder")?;
            let (path, options) = (folder.path().join("state"), OpenOptions::new().overwrite(true));
            for name in self.checkpoints() {
                let at = self.at(name)?;
                let first = at.snapshot(0)?;
                at.build(&path, &options, |scratch| {
                    let mut state = scratch.transaction()?;
                    // With the tags of the first part, equal values come to lie under equal keys.
                    for info in first.all_tags()? {
                        state.apply(|it| {
                            it.register_tag(Some(info.id), info.name(), info.schema.clone())
                        })?;
                    }
                    at.merge_into(&mut state, folder.path())?;
                    state.commit()
                })?;
                let mut tx = store.transaction()?;
                tx.take_state(&*Store::open(&path)?.snapshot()?)?;
                tx.checkpoints_mut().create(unstamped(&first.checkpoints().get(name)?))?;
                tx.commit()?;
            }
            let mut tx = store.transaction()?;
            if tx.checkpoints().last()?.as_ref().map(Checkpoint::name) != Some(self.checkpoint()) {
                tx.checkpoints_mut().restore(self.checkpoint())?;
            }
            tx.commit()
        })
    }

    fn build(
        &self,
        path: &Path,
        options: &OpenOptions,
        fill: impl FnOnce(&Store) -> Result<()>,
    ) -> Result<()> {
        if self.has_file(path) {
            return Err(Error::invalid("the merged store would replace a part").in_file(path));
        }
        options.clone().memory_bound(options.settings.memory_bound.min(MEMORY)).build(path, fill)
    }

    /// Opens one part at a time.
    fn for_each_part(&self, mut visit: impl FnMut(&Mesh) -> Result<()>) -> Result<()> {
        (0..self.part_count()).try_for_each(|part| {
            visit(&*self.snapshot(part)?).map_err(|error| error.in_file(self.path_of(part)))
        })
    }

    fn merge_into(&self, tx: &mut Transaction, scratch: &Path) -> Result<()> {
        let mut samples = Vec::new();
        self.for_each_part(|mesh| {
            self.expect_newest(mesh)?;
            let ids = labels::ids(mesh, Part::of(mesh)?.owned())?;
            samples.extend(ids.into_iter().step_by(ENTITIES / SAMPLES));
            Ok(())
        })?;
        let (mut spool, mut common) = (Spool::new(samples, scratch)?, None);
        self.for_each_part(|mesh| {
            let packer = Packer::new(mesh, Part::of(mesh)?.owned().clone())?;
            let handles = Vec::from_iter(packer.carried.iter());
            for (window, rows) in spool.sort(&labels::ids(mesh, &packer.carried)?) {
                let (entities, mut words) =
                    (Range::from_iter(rows.iter().map(|&at| handles[at])), vec![]);
                packer.pack(&entities, &vec![0; rows.len()], &mut words)?;
                spool.add(window, &words)?;
            }
            if common.is_none() {
                common = Some(packer.pack_common()?.0);
            }
            Ok(())
        })?;

        let first = self.snapshot(0)?;
        let mut landing = Landing::after(&first, tx)?;
        for window in spool.windows() {
            landing.create(tx, &landing.open(window?.iter().map(Vec::as_slice))?, None)?;
        }
        for window in spool.windows() {
            landing.fill(tx, &landing.open(window?.iter().map(Vec::as_slice))?)?;
        }
        landing.finish(tx, &common.unwrap_or_default(), false)?;
        build_indexes(&first, tx)?;
        Distributed::list(&first)?
            .into_iter()
            .try_for_each(|name| self.merge_array(tx, &first, name, scratch))
    }

    fn merge_array(
        &self,
        tx: &mut Transaction,
        first: &Mesh,
        name: &str,
        scratch: &Path,
    ) -> Result<()> {
        let (row, mut samples) = (Distributed::describe(first, name)?.1, Vec::new());
        let (stride, mut count, mut most) = (row.bytes(), 0, None);
        self.for_each_part(|mesh| {
            if Distributed::describe(mesh, name)?.1 != row {
                return Err(Error::damaged(format!(
                    "the parts differ on the type of array {name:?}"
                )));
            }
            let ids = Distributed::ids(mesh, name)?;
            samples.extend(ids.iter().step_by(1 + BYTES / (stride + 32) / SAMPLES));
            (count, most) = (count + ids.len() as u64, most.max(ids.iter().max().copied()));
            Ok(())
        })?;
        let mut spool = Spool::new(samples, scratch)?;
        self.for_each_part(|mesh| {
            let (ids, bytes) = (Distributed::ids(mesh, name)?, mesh.arrays().bytes(name, ..)?);
            spool.sort(&ids).into_iter().try_for_each(|(window, rows)| {
                let (mut words, row) = (Vec::new(), |&at: &usize| &bytes[at * stride..][..stride]);
                put(&mut words, &Vec::from_iter(rows.iter().map(|&at| ids[at])));
                put(&mut words, &Vec::from_iter(rows.iter().map(row)).concat());
                spool.add(window, &words)
            })
        })?;

        let ids_name = most.is_some_and(|most| most != count - 1).then(|| format!("{name}.ids"));
        if let Some(ids_name) = &ids_name {
            if first.arrays().find(ids_name)?.is_some() {
                return Err(Error::invalid(format!(
                    "array {ids_name:?} is in the way of the ids of {name:?}"
                )));
            }
            tx.arrays_mut().zeros(ids_name, crate::NumberType::U64, &[count as usize])?;
        }
        tx.arrays_mut().zeros(
            name,
            row.number_type(),
            &[&[count as usize], row.shape()].concat(),
        )?;
        let mut done = 0;
        for window in spool.windows() {
            let (window, mut rows) = (window?, Vec::new());
            for mut words in window.iter().map(|piece| Words(piece)) {
                let (ids, bytes) = (words.take::<u64>()?, words.take::<u8>()?);
                rows.extend(
                    ids.iter().enumerate().map(|(at, &id)| (id, &bytes[at * stride..][..stride])),
                );
            }
            rows.sort_by_key(|row| row.0);
            let (ids, rows): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
            tx.arrays_mut().write_bytes(name, done * row.entries(), &rows.concat())?;
            ids_name.iter().try_for_each(|name| tx.arrays_mut().write(name, done, &ids))?;
            done += ids.len();
        }
        tx.copy_attributes(first, Holder::Array(name))
    }
}
