//! The tree of labelled nodes that a CGNS file is, in either container and with links followed.

use std::cell::{Cell, RefCell};
use std::path::PathBuf;
use std::rc::Rc;

use foldhash::HashMap;

use super::adf;
use crate::error::{Error, ErrorKind, Result};
use crate::formats::array::{Array, padded_text};
use crate::formats::hdf5::{self, Owner};
use crate::formats::input::Input;

/// The most links that the way to one node may pass.
const MAX_LINKS: u32 = 64;

/// The most values of a node that describes something, and is read whole.
const MAX_SMALL: u64 = 1 << 24;

enum Container {
    Adf(adf::File),
    Hdf5(Box<hdf5::File>),
}

struct File {
    input: Input,
    container: Container,
    /// The files that its links lead to.
    linked: RefCell<HashMap<String, Rc<File>>>,
}

#[derive(Clone)]
enum Place {
    Offset(usize),
    Group(String),
}

#[derive(Clone)]
pub(super) struct Node {
    pub(super) name: String,
    pub(super) label: String,
    /// From the root of the imported file.
    path: String,
    file: Rc<File>,
    place: Place,
    is_link: bool,
}

impl File {
    fn open(input: Input) -> Result<Rc<Self>> {
        let container = if input.bytes().get(4..).is_some_and(|it| it.starts_with(adf::SIGNATURE)) {
            adf::File::open(input.clone()).map(Container::Adf)
        } else if input.bytes().starts_with(hdf5::SIGNATURE) {
            hdf5::File::open(&input).map(|file| Container::Hdf5(file.into()))
        } else {
            Err(Error::malformed("this is neither ADF nor HDF5, so it is no CGNS file"))
        };
        let container = container.map_err(|error| error.in_file(input.path()))?;
        Ok(Rc::new(Self { input, container, linked: RefCell::default() }))
    }

    fn root(self: &Rc<Self>) -> Result<Node> {
        let place = match &self.container {
            Container::Adf(file) => Place::Offset(file.root()?),
            Container::Hdf5(_) => Place::Group(String::new()),
        };
        let (name, label, path) = Default::default();
        Ok(Node { name, label, path, file: self.clone(), place, is_link: false })
    }

    /// The file of this name, or else the one of its last part in this file's folder: links often
    /// hold a path of the machine that wrote them.
    fn linked(self: &Rc<Self>, name: &str) -> Result<Rc<Self>> {
        if name.is_empty() {
            return Ok(self.clone());
        }
        if let Some(known) = self.linked.borrow().get(name) {
            return Ok(known.clone());
        }
        let beside = PathBuf::from(name.replace('\\', "/"));
        let beside = beside.file_name().unwrap_or_default().to_string_lossy();
        let input = self.input.open_relative(name).or_else(|_| self.input.open_relative(&beside));
        let file = Self::open(input.map_err(|error| match error.kind() {
            ErrorKind::NotFound => Error::malformed(format!("there is no file {name:?}")),
            _ => error,
        })?)?;
        self.linked.borrow_mut().insert(name.to_owned(), file.clone());
        Ok(file)
    }
}

fn joined(group: &str, name: &str) -> String {
    if group.is_empty() { name.to_owned() } else { format!("{group}/{name}") }
}

impl Node {
    pub(super) fn root(input: &Input) -> Result<Self> {
        File::open(input.clone())?.root()
    }

    /// An error of the file's, at this node.
    pub(super) fn error(&self, message: impl Into<String>) -> Error {
        self.blame(Error::malformed(message))
    }

    /// Names this node in an error.
    pub(super) fn blame(&self, error: Error) -> Error {
        error.within(format_args!("{:?}", self.path))
    }

    pub(super) fn path(&self) -> &str {
        &self.path
    }

    /// The children as the container has them, some of which may be links.
    fn entries(&self) -> Result<Vec<Self>> {
        let child = |name: String, label, data_type: &str, place| {
            let (path, file) = (format!("{}/{name}", self.path), self.file.clone());
            Self { name, label, path, file, place, is_link: data_type == "LK" }
        };
        let entries: Result<Vec<Self>> = match (&self.file.container, &self.place) {
            (Container::Adf(file), &Place::Offset(node)) => file.children(node).and_then(|all| {
                let entry = |at| {
                    let adf::Header { name, label, data_type } = file.header(at)?;
                    Ok(child(name, label, &data_type, Place::Offset(at)))
                };
                all.into_iter().map(entry).collect()
            }),
            (Container::Hdf5(file), Place::Group(group)) => file.members(group).and_then(|all| {
                let entry = |name: String| {
                    let path = joined(group, &name);
                    let text =
                        |key| file.text(Owner::Group(&path), key).map(Option::unwrap_or_default);
                    let (label, data_type) = (text("label")?, text("type")?);
                    Ok(child(name, label, &data_type, Place::Group(path)))
                };
                // The container's own members start with a space.
                let nodes = all.into_iter().filter(|name| !name.starts_with(' '));
                let is_group =
                    |name: &String| !file.is_dataset(&joined(group, name)).unwrap_or(true);
                nodes.filter(is_group).map(entry).collect()
            }),
            _ => Ok(Vec::new()),
        };
        entries.map_err(|error| error.in_file(self.file.input.path()))
    }

    /// The node that this one stands for, under this one's name.
    fn resolved(self, links: &Cell<u32>) -> Result<Self> {
        if !self.is_link {
            return Ok(self);
        }
        if links.replace(links.get() + 1) == MAX_LINKS {
            return Err(self.error("the links go round in a circle"));
        }
        let (file, path) = match (&self.file.container, &self.place) {
            (Container::Hdf5(file), Place::Group(group)) => {
                let text = |name| match file.array(&joined(group, name))? {
                    Some(array) => self.small(array).map(|bytes| padded_text(&bytes)),
                    None => Ok(String::new()),
                };
                (text(" file")?, text(" path")?)
            }
            (Container::Adf(file), _) => {
                let link = self.text()?;
                let (file, path) = file.target(&link);
                (file.to_owned(), path.to_owned())
            }
            _ => Default::default(),
        };
        let mut node = self.file.linked(&file).map_err(|error| self.blame(error))?.root()?;
        for name in path.split('/').filter(|name| !name.is_empty()) {
            let found = node.entries()?.into_iter().find(|entry| entry.name == name);
            let missing = || self.error(format!("the link leads to {path:?}, which is not there"));
            node = found.ok_or_else(missing)?.resolved(links)?;
        }
        Ok(Self { name: self.name, path: self.path, ..node })
    }

    pub(super) fn children(&self) -> Result<Children> {
        let all = self.entries()?.into_iter().map(|entry| entry.resolved(&Cell::new(0)));
        Ok(Children { all: all.collect::<Result<_>>()?, parent: self.path.clone() })
    }

    /// The node's values, with the first of the file's indices varying fastest.
    pub(super) fn data(&self) -> Result<Option<Array<'static>>> {
        let array = match (&self.file.container, &self.place) {
            (Container::Adf(file), &Place::Offset(node)) => file.array(node, &self.path),
            (Container::Hdf5(file), Place::Group(group)) => file.array(&joined(group, " data")),
            _ => Ok(None),
        };
        let array = array.map_err(|error| error.in_file(self.file.input.path()))?;
        array.map(Array::squeezed).transpose()
    }

    pub(super) fn array(&self) -> Result<Array<'static>> {
        self.data()?.ok_or_else(|| self.error("the node has no values"))
    }

    fn small(&self, array: Array) -> Result<Vec<u8>> {
        match array.len() {
            0..=MAX_SMALL => array.bytes(0..array.rows()),
            count => Err(self.error(format!("{count} values are too many here"))),
        }
    }

    pub(super) fn bytes(&self) -> Result<Vec<u8>> {
        self.data()?.map_or(Ok(Vec::new()), |array| self.small(array))
    }

    pub(super) fn text(&self) -> Result<String> {
        self.bytes().map(|bytes| padded_text(&bytes))
    }

    /// The names in a list of fields of this width.
    pub(super) fn names(&self, width: usize) -> Result<Vec<String>> {
        Ok(self.bytes()?.chunks(width).map(padded_text).collect())
    }

    pub(super) fn integers(&self) -> Result<Vec<i64>> {
        let array = self.array()?;
        array.encoding().integers(&self.small(array)?).map_err(|error| self.blame(error))
    }

    pub(super) fn reals(&self) -> Result<Vec<f64>> {
        let (array, mut values) = (self.array()?, Vec::new());
        array.encoding().kind.to_reals(&self.small(array)?, &mut values);
        Ok(values)
    }
}

/// The nodes within a node.
#[derive(Default)]
pub(super) struct Children {
    pub(super) all: Vec<Node>,
    parent: String,
}

impl Children {
    pub(super) fn labelled<'s>(&'s self, label: &'s str) -> impl Iterator<Item = &'s Node> {
        self.all.iter().filter(move |node| node.label == label)
    }

    pub(super) fn named(&self, name: &str) -> Option<&Node> {
        self.all.iter().find(|node| node.name == name)
    }

    pub(super) fn required(&self, name: &str) -> Result<&Node> {
        self.named(name).ok_or_else(|| Error::malformed(format!("{:?} has no {name}", self.parent)))
    }

    /// The children of the first node that has this label, if there is one.
    pub(super) fn within(&self, label: &str) -> Result<Self> {
        self.labelled(label).next().map_or(Ok(Self::default()), Node::children)
    }

    /// The text of the first node that has this label.
    pub(super) fn text(&self, label: &str) -> Result<Option<String>> {
        self.labelled(label).next().map(Node::text).transpose()
    }
}
