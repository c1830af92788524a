//! The VTK format.

use super::builder::Builder;
use super::input::Input;
use crate::error::{Error, ErrorKind, Result};

pub(super) fn read_legacy(_: &Input, _: &mut Builder) -> Result<()> {
    Err(Error::new(ErrorKind::Unsupported, "this format cannot be read yet"))
}

pub(super) fn read_vtu(_: &Input, _: &mut Builder) -> Result<()> {
    Err(Error::new(ErrorKind::Unsupported, "this format cannot be read yet"))
}

pub(super) fn read_pvtu(_: &Input, _: &mut Builder) -> Result<()> {
    Err(Error::new(ErrorKind::Unsupported, "this format cannot be read yet"))
}

pub(super) fn read_pvd(_: &Input, _: &mut Builder) -> Result<()> {
    Err(Error::new(ErrorKind::Unsupported, "this format cannot be read yet"))
}
