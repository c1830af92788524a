//! Where an archive lies: whole objects under names, in a folder or a bucket.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Doing, Result};
use crate::storage::{Disk, Settings, Temporary, folder_of};

/// Objects with names such as `packs/17`. One is seen whole or not at all.
pub trait Objects: Send + Sync {
    /// Readies the place to take objects in these folders.
    fn prepare(&self, folders: &[&str]) -> io::Result<()>;
    /// As many of these bytes as the object has.
    fn get(&self, name: &str, bytes: Range<u64>) -> io::Result<Vec<u8>>;
    /// Stores an object durably. Unless `replace` is set, fails if there is one of this name.
    fn put(&self, name: &str, bytes: &[u8], replace: bool) -> io::Result<()>;
    /// The name and size of each object directly in a folder, which is `""` for the top. An entry
    /// that is itself a folder may be listed too.
    fn list(&self, folder: &str) -> io::Result<Vec<(String, u64)>>;
    /// Removes an object, if it is there.
    fn delete(&self, name: &str) -> io::Result<()>;
}

/// How long to go on asking a server that fails.
#[derive(Clone, Copy, PartialEq)]
pub enum Patience {
    /// Through several failures.
    Long,
    /// A solver is waiting, and can do without the answer.
    Short,
}

/// The objects at a path or an address, and its name for messages. Nothing is asked of it yet.
pub(crate) fn connect(
    path: &Path,
    settings: &Settings,
    patience: Patience,
) -> Result<(Box<dyn Objects>, PathBuf)> {
    if let Some(bucket) = super::remote::connect(path, patience)? {
        return Ok(bucket);
    }
    let path = std::path::absolute(path).doing("open the archive")?;
    Ok((Box::new(Folder { path: path.clone(), disk: settings.disk.clone() }), path))
}

struct Folder {
    path: PathBuf,
    disk: Arc<dyn Disk>,
}

fn unless_absent<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        result => result.map(Some),
    }
}

impl Objects for Folder {
    fn prepare(&self, folders: &[&str]) -> io::Result<()> {
        let is_new = |path: &&Path| !path.exists();
        let made = Vec::from_iter(self.path.ancestors().take_while(is_new).map(folder_of));
        for folder in folders {
            fs::create_dir_all(self.path.join(folder))?;
        }
        Temporary::sweep(&self.path.join("object"));
        made.into_iter().chain([&*self.path]).try_for_each(|path| self.disk.sync_directory(path))
    }

    fn get(&self, name: &str, bytes: Range<u64>) -> io::Result<Vec<u8>> {
        // Without the flag, opening a named pipe would hang.
        let file =
            File::options().read(true).custom_flags(libc::O_NONBLOCK).open(self.path.join(name))?;
        let len = bytes.end.min(file.metadata()?.len()).saturating_sub(bytes.start);
        let mut held = vec![0; len as usize];
        file.read_exact_at(&mut held, bytes.start).map(|()| held)
    }

    // No folder is made here, so a destination that has vanished is an error and not a new archive.
    fn put(&self, name: &str, bytes: &[u8], replace: bool) -> io::Result<()> {
        let (temporary, file) = Temporary::file(&self.path.join("object"), 0o666)?;
        let mut done = 0;
        while done < bytes.len() {
            match self.disk.write_at(&file, &bytes[done..], done as u64) {
                Ok(0) => return Err(ErrorKind::WriteZero.into()),
                Ok(count) => done += count,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        self.disk.sync(&file)?;
        let target = self.path.join(name);
        self.disk.rename(temporary.path(), &target, replace)?;
        self.disk.sync_directory(folder_of(&target))
    }

    fn list(&self, folder: &str) -> io::Result<Vec<(String, u64)>> {
        let mut objects = Vec::new();
        for entry in unless_absent(fs::read_dir(self.path.join(folder)))?.into_iter().flatten() {
            let entry = entry?;
            let name = entry.file_name().to_string_lossy().into_owned();
            if let Some(metadata) =
                unless_absent(entry.metadata())?.filter(|_| !name.starts_with('.'))
            {
                objects.push((name, metadata.len()));
            }
        }
        Ok(objects)
    }

    fn delete(&self, name: &str) -> io::Result<()> {
        unless_absent(fs::remove_file(self.path.join(name))).map(drop)
    }
}
