//! A solver's own state, which belongs to no entity: named arrays, and small attributes.
//!
//! An array is a description and one column, both keyed by its name. The column may be longer than
//! the array, after a shrink; what lies past the array's end means nothing, and is wiped on growth.

mod attribute;
mod attributes;
mod info;
mod number;
mod read;
mod write;

pub use attribute::Attribute;
pub use attributes::{Attributes, AttributesMut, Holder};
pub use info::ArrayInfo;
pub use number::{Complex, Complex32, Number, NumberType};
pub use read::Arrays;
pub use write::ArraysMut;

use super::{Mesh, Transaction};
use crate::error::Result;

const DESCRIPTIONS: u8 = b'D';
const ENTRIES: u8 = b'E';

fn key(table: u8, name: &str) -> Vec<u8> {
    [&[table], name.as_bytes()].concat()
}

impl Transaction {
    /// Takes over the arrays of `source`, and the attributes of its store, its arrays and those of
    /// its tags that are here too. The attributes of sets are tag values, and go with those.
    pub(crate) fn copy_arrays_and_attributes(&mut self, source: &Mesh) -> Result<()> {
        self.copy_some_arrays_and_attributes(source, |_| true)
    }

    /// The same, without the arrays whose names are not `wanted`.
    pub(crate) fn copy_some_arrays_and_attributes(
        &mut self,
        source: &Mesh,
        wanted: impl Fn(&str) -> bool,
    ) -> Result<()> {
        for (name, info) in source.arrays().list()?.into_iter().filter(|it| wanted(it.0)) {
            let entries = source.arrays().bytes(name, ..)?;
            self.arrays_mut().put_bytes(name, info.number_type(), info.shape(), entries)?;
            self.copy_attributes(source, Holder::Array(name))?;
        }
        for info in source.tags().list()? {
            if self.tags().contains(info.name())? {
                self.copy_attributes(source, Holder::Field(info.name()))?;
            }
        }
        self.copy_attributes(source, Holder::Store)
    }

    /// Gives a holder the attributes that its namesake has in `source`.
    pub(crate) fn copy_attributes(&mut self, source: &Mesh, holder: Holder<'_>) -> Result<()> {
        let mut copies = self.attributes_mut(holder)?;
        let all = source.attributes(holder)?.list()?;
        all.into_iter().try_for_each(|(name, value)| copies.set(&name, value))
    }
}
