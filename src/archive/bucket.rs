//! An archive under a prefix in an S3 bucket.

use std::path::{Path, PathBuf};

use super::objects::{Objects, Patience};
use crate::error::{Error, ErrorKind, Result};

pub(super) fn connect(_: &Path, _: Patience) -> Result<(Box<dyn Objects>, PathBuf)> {
    Err(Error::new(ErrorKind::Unsupported, "this build of meshstore cannot reach S3")
        .with_remedy("use the Python package's command, or build with `--features s3`"))
}
