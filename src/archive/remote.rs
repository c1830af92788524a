//! Archives in buckets. The client is heavy, so a crate of its own provides it.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

pub use super::objects::{Objects, Patience};
use crate::error::{Doing, Error, ErrorKind, Result};

/// Gives the objects in a bucket that lie under a prefix.
pub type Client = fn(&str, &str, Patience) -> io::Result<Box<dyn Objects>>;

static CLIENT: OnceLock<Client> = OnceLock::new();

/// Makes addresses that start with `s3://` work.
#[cfg(feature = "unstable-bindings")]
pub fn provide(client: Client) {
    CLIENT.get_or_init(|| client);
}

/// The bucket and the prefix of an address. A path type may have merged its first two slashes.
fn location(path: &Path) -> Option<(&str, &str)> {
    let rest = path.to_str()?.strip_prefix("s3:/")?.trim_matches('/');
    Some(rest.split_once('/').unwrap_or((rest, "")))
}

pub(crate) fn is_remote(path: &Path) -> bool {
    location(path).is_some()
}

/// The objects at an address and its name for messages, or `None` if the path is no address.
pub(super) fn connect(
    path: &Path,
    patience: Patience,
) -> Result<Option<(Box<dyn Objects>, PathBuf)>> {
    let unsupported = |cause: &str| Error::new(ErrorKind::Unsupported, cause);
    let Some((bucket, prefix)) = location(path) else {
        let scheme = path.to_str().and_then(|text| text.split_once("://"));
        return match scheme.is_some_and(|(scheme, _)| !scheme.contains('/')) {
            true => Err(unsupported("an archive lies in a folder or at s3://bucket/prefix")),
            false => Ok(None),
        };
    };
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._".contains(&byte);
    // It may hold keys, so it is not repeated.
    if bucket.is_empty() || !bucket.bytes().all(is_plain) || prefix.contains('?') {
        return Err(Error::invalid("the address is not of the form s3://bucket/prefix")
            .with_remedy("give keys and the endpoint in the AWS_* variables"));
    }
    let name = PathBuf::from(format!("s3://{bucket}/{prefix}"));
    let client = CLIENT.get().ok_or_else(|| {
        unsupported("this build of meshstore cannot reach S3")
            .with_remedy("use the Python package's command, or build with `--features s3`")
    });
    let objects = client.and_then(|client| client(bucket, prefix, patience).doing("use S3"));
    Ok(Some((objects.map_err(|error| error.in_file(&name))?, name)))
}
