//! Lets meshstore keep archives in S3, and in servers that speak its protocol.
//!
//! ```no_run
//! meshstore_s3::enable();
//! meshstore::archive::Archiver::new("run.mstore", "s3://bucket/run").send()?;
//! # Ok::<(), meshstore::Error>(())
//! ```

mod settings;

use std::io::{self, ErrorKind};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use meshstore::archive::remote::{self, Objects, Patience};
use object_store::aws::AmazonS3;
use object_store::path::Path;
use object_store::{ObjectStore, ObjectStoreExt, PutMode};
use tokio::runtime::{Builder, Handle, Runtime};

use crate::settings::Settings;

/// Makes `s3://bucket/prefix` work wherever an archive's path is taken. Keys and the endpoint are
/// read from the `AWS_*` variables each time that an archive is opened.
pub fn enable() {
    remote::provide(|bucket, prefix, patience| {
        let prefix =
            Path::parse(prefix).map_err(|error| io::Error::new(ErrorKind::InvalidInput, error))?;
        let settings = Settings::from_environment(bucket, patience == Patience::Long)?;
        let client = Mutex::new(Client::new(&settings)?);
        Ok(Box::new(Bucket { settings, prefix, client }))
    });
}

struct Client {
    store: AmazonS3,
    /// It has no threads of its own: those that wait for a request drive it.
    runtime: Option<Runtime>,
    process: u32,
}

impl Client {
    fn new(settings: &Settings) -> io::Result<Arc<Self>> {
        let runtime = Some(Builder::new_current_thread().enable_all().build()?);
        Ok(Arc::new(Self { store: settings.store()?, runtime, process: std::process::id() }))
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        match self.runtime.take() {
            Some(runtime) if self.process == std::process::id() => runtime.shutdown_background(),
            // After a fork its sockets are the parent's too, and must stay as they are.
            inherited => std::mem::forget((inherited, self.store.clone())),
        }
    }
}

struct Bucket {
    settings: Settings,
    prefix: Path,
    client: Mutex<Arc<Client>>,
}

impl Bucket {
    fn path(&self, name: &str) -> Path {
        self.prefix.parts().chain(Path::from(name).parts()).collect()
    }

    fn ask<T: Send>(
        &self,
        request: impl AsyncFnOnce(&AmazonS3) -> object_store::Result<T> + Send,
    ) -> io::Result<T> {
        let client = {
            let mut client = self.client.lock().unwrap_or_else(PoisonError::into_inner);
            if client.process != std::process::id() {
                *client = Client::new(&self.settings)?;
            }
            client.clone()
        };
        let runtime = client.runtime.as_ref().ok_or(ErrorKind::NotConnected)?;
        let wait = || runtime.block_on(request(&client.store));
        // A thread of the caller's own runtime may not wait for another.
        let answer = match Handle::try_current() {
            Ok(_) => std::thread::scope(|scope| scope.spawn(wait).join())
                .map_err(|_| ErrorKind::Other)?,
            Err(_) => wait(),
        };
        answer.map_err(|error| self.settings.explain(&error))
    }
}

impl Objects for Bucket {
    fn prepare(&self, _: &[&str]) -> io::Result<()> {
        Ok(())
    }

    fn get(&self, name: &str, bytes: Range<u64>) -> io::Result<Vec<u8>> {
        match self.ask(async |store| store.get_range(&self.path(name), bytes).await) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => Ok(Vec::new()),
            answer => answer.map(Vec::from),
        }
    }

    fn put(&self, name: &str, bytes: &[u8], replace: bool) -> io::Result<()> {
        let mode = if replace { PutMode::Overwrite } else { PutMode::Create };
        match self.ask(async |store| {
            store.put_opts(&self.path(name), bytes.to_vec().into(), mode.into()).await
        }) {
            // A first try may have been stored though its answer was lost, and the second refused.
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                let stored = self.get(name, 0..bytes.len() as u64 + 1);
                if stored.is_ok_and(|stored| stored == bytes) { Ok(()) } else { Err(error) }
            }
            answer => answer.map(drop),
        }
    }

    fn list(&self, folder: &str) -> io::Result<Vec<(String, u64)>> {
        let found =
            self.ask(async |store| store.list_with_delimiter(Some(&self.path(folder))).await)?;
        let objects = found.objects.into_iter().map(|object| (object.location, object.size));
        let all = objects.chain(found.common_prefixes.into_iter().map(|folder| (folder, 0)));
        // Some tools mark a folder by an empty object of its own name.
        let within = all.filter(|(path, _)| *path != self.path(folder));
        Ok(within.filter_map(|(path, size)| Some((path.filename()?.into(), size))).collect())
    }

    fn delete(&self, name: &str) -> io::Result<()> {
        match self.ask(async |store| store.delete(&self.path(name)).await) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            answer => answer,
        }
    }
}
