//! The mdpa format.

use super::builder::Builder;
use super::input::Input;
use crate::error::{Error, ErrorKind, Result};

pub(super) fn read(_: &Input, _: &mut Builder) -> Result<()> {
    Err(Error::new(ErrorKind::Unsupported, "this format cannot be read yet"))
}
