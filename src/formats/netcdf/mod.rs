//! The variables and text attributes of a netCDF file, whichever way it is stored.

mod classic;
mod write;

use std::cell::RefCell;
use std::collections::BTreeSet;

pub(super) use write::{Kind, Plan, Value, Values};

use super::array::Array;
use super::hdf5::{self, Owner};
use super::input::Input;
use crate::error::{Error, Result};

/// What netCDF puts where no real number was written. It is the same in both precisions.
pub(super) const UNWRITTEN: f64 = 9.969_209_968_386_869e36;

enum Storage<'a> {
    Classic(classic::Header<'a>),
    Hdf5(Box<hdf5::File>),
}

/// An open file, which remembers what has been asked of it.
pub(super) struct File<'a> {
    storage: Storage<'a>,
    unread: RefCell<BTreeSet<String>>,
}

impl<'a> File<'a> {
    pub(super) fn open(input: &'a Input) -> Result<Self> {
        let (storage, unread) = if input.bytes().starts_with(hdf5::SIGNATURE) {
            let file = hdf5::File::open(input)?;
            let names = file.members("")?.into_iter().collect();
            (Storage::Hdf5(file.into()), names)
        } else {
            let header = classic::Header::parse(input.cursor())?;
            let names = header.names().collect();
            (Storage::Classic(header), names)
        };
        Ok(Self { storage, unread: RefCell::new(unread) })
    }

    pub(super) fn variable(&self, name: &str) -> Result<Option<Array<'_>>> {
        self.unread.borrow_mut().remove(name);
        match &self.storage {
            Storage::Classic(header) => header.variable(name),
            Storage::Hdf5(file) => file.array(name),
        }
    }

    /// The length of a dimension, or 0 if there is none of this name.
    pub(super) fn dimension(&self, name: &str) -> Result<u64> {
        Ok(match &self.storage {
            Storage::Classic(header) => header.dimension(name).unwrap_or(0),
            Storage::Hdf5(file) => file.array(name)?.map_or(0, |scale| scale.rows()),
        })
    }

    /// The names of all attributes, of the file and of its variables, but for netCDF's own.
    pub(super) fn attribute_names(&self) -> Result<BTreeSet<String>> {
        let mut names: BTreeSet<String> = match &self.storage {
            Storage::Classic(header) => header.attribute_names().collect(),
            Storage::Hdf5(file) => file.attribute_names()?.into_iter().collect(),
        };
        let scales = ["CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST"];
        names.retain(|name| !name.starts_with('_') && !scales.contains(&name.as_str()));
        Ok(names)
    }

    /// A variable that the file must have.
    pub(super) fn require(&self, name: &str) -> Result<Array<'_>> {
        let missing = || Error::malformed(format!("the variable {name:?} is missing"));
        self.variable(name)?.ok_or_else(missing)
    }

    /// The rows of a variable of characters, or none if there is no such variable.
    pub(super) fn texts(&self, name: &str) -> Result<Vec<String>> {
        self.variable(name)?.map_or(Ok(Vec::new()), |rows| rows.texts())
    }

    /// A text attribute of a variable that exists, or with `None` of the file.
    pub(super) fn attribute(&self, variable: Option<&str>, name: &str) -> Result<Option<String>> {
        match &self.storage {
            Storage::Classic(header) => Ok(header.attribute(variable, name)),
            Storage::Hdf5(file) => {
                file.text(variable.map_or(Owner::Group(""), Owner::Dataset), name)
            }
        }
    }

    /// The variables that nobody has asked for.
    pub(super) fn unread(&self) -> Result<Vec<String>> {
        let mut names = Vec::new();
        for name in self.unread.borrow().iter() {
            // netCDF-4 stores each dimension as an empty dataset with this mark.
            let is_dimension = match &self.storage {
                Storage::Hdf5(file) if file.is_dataset(name)? => file
                    .text(Owner::Dataset(name), "NAME")?
                    .is_some_and(|mark| mark.starts_with("This is a netCDF dimension")),
                _ => false,
            };
            names.extend((!is_dimension).then(|| name.clone()));
        }
        Ok(names)
    }
}
