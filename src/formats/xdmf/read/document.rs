//! The XML of an XDMF file and of those that it includes, with entities and XInclude undone.

use std::cell::{Cell, RefCell};
use std::ops::Deref;
use std::path::PathBuf;

use foldhash::HashMap;

use super::xpath;
use crate::error::{Error, ErrorKind, Result};
use crate::formats::input::{Cursor, Input, decode_name};
use crate::formats::spool::{Scratch, Spool};
use crate::formats::vtk::xml::{self, Element};

/// The most files that one import includes. Each stays mapped.
const MAX_FILES: usize = 30_000;

/// How deep inclusions, references and entities may be nested.
pub(super) const MAX_DEPTH: usize = 32;

/// What the documents borrow their text from.
#[derive(Default)]
pub(super) struct Texts {
    files: boxcar::Vec<Input>,
    expanded: boxcar::Vec<Spool<u8>>,
}

pub(super) struct Document<'a> {
    pub(super) input: &'a Input,
    root: Element<'a>,
    /// The document that each `href` names.
    included: HashMap<String, usize>,
}

/// Elements, each as the places of the children that lead to it.
type Matches = Vec<Vec<usize>>;

pub(super) struct Documents<'a> {
    all: Vec<Document<'a>>,
    /// What each path selects in each document. Every step of a series asks for the same.
    selected: RefCell<HashMap<(usize, String), Matches>>,
    /// How many more elements inclusions may bring, which a few bytes could multiply without end.
    budget: Cell<usize>,
}

/// An element, and the document that it is in.
#[derive(Clone, Copy)]
pub(super) struct Node<'d> {
    documents: &'d Documents<'d>,
    document: usize,
    element: &'d Element<'d>,
}

fn is_include(element: &Element) -> bool {
    element.name.rsplit(':').next().is_some_and(|name| name == "include")
}

fn includes_text(element: &Element) -> bool {
    is_include(element) && element.attribute("parse") == Some("text")
}

fn hrefs<'e>(element: &'e Element, found: &mut Vec<&'e str>) {
    if is_include(element) && !includes_text(element) {
        found.extend(element.attribute("href").filter(|href| !href.is_empty()));
    }
    element.children.iter().for_each(|child| hrefs(child, found));
}

impl<'a> Documents<'a> {
    pub(super) fn load(main: &'a Input, texts: &'a Texts, scratch: &Scratch) -> Result<Self> {
        let (mut inputs, mut all) = (vec![main], Vec::new());
        let identity = |input: &Input| input.path().canonicalize().unwrap_or(input.path().into());
        let mut known = HashMap::<PathBuf, usize>::from_iter([(identity(main), 0)]);
        while let Some(&input) = inputs.get(all.len()) {
            let root = expand(input, texts, scratch).and_then(xml::parse);
            let root = root.map_err(|error| error.in_file(input.path()))?;
            let (mut names, mut included) = (Vec::new(), HashMap::default());
            hrefs(&root, &mut names);
            for name in names {
                if included.contains_key(name) {
                    continue;
                }
                // One that is missing is an error where it is included, unless it has a fallback.
                let other = match input.open_relative(name) {
                    Err(error) if error.kind() == ErrorKind::NotFound => continue,
                    other => other?,
                };
                let number = *known.entry(identity(&other)).or_insert_with(|| {
                    inputs.push(&texts.files[texts.files.push(other)]);
                    inputs.len() - 1
                });
                if inputs.len() > MAX_FILES {
                    return Err(Error::limit(format!("more than {MAX_FILES} files are included")));
                }
                included.insert(name.to_owned(), number);
            }
            all.push(Document { input, root, included });
        }
        let bytes: usize = inputs.iter().map(|input| input.bytes().len()).sum();
        Ok(Self { all, selected: RefCell::default(), budget: Cell::new(bytes.max(1 << 18)) })
    }

    pub(super) fn root(&self) -> Node<'_> {
        Node { documents: self, document: 0, element: &self.all[0].root }
    }
}

/// The text from the root element on, with the entities of its `<!DOCTYPE>` replaced.
fn expand<'a>(input: &'a Input, texts: &'a Texts, scratch: &Scratch) -> Result<Cursor<'a>> {
    let (mut file, mut entities) = (input.cursor(), HashMap::default());
    let after = |file: &mut Cursor, end: &str| {
        let found = memchr::memmem::find(file.rest(), end.as_bytes());
        file.advance(found.map_or(usize::MAX, |at| at + end.len()));
    };
    loop {
        let skipped = file.rest().iter().take_while(|byte| **byte <= b' ' || b"]>".contains(byte));
        file.advance(skipped.count());
        match file.rest() {
            [b'<', b'!', b'-', b'-', ..] => after(&mut file, "-->"),
            [b'<', b'?', ..] => after(&mut file, "?>"),
            [b'<', b'!', b'E', b'N', ..] => {
                file.word();
                let (name, is_external) = (file.word().unwrap_or_default(), file.eat("SYSTEM"));
                file.skip_space();
                let Some((&quote @ (b'"' | b'\''), rest)) = file.rest().split_first() else {
                    return Err(file.expected("the value of an entity, in quotes"));
                };
                let mut value = &rest[..memchr::memchr(quote, rest).unwrap_or(rest.len())];
                file.advance(value.len() + 2);
                if is_external {
                    value = texts.files
                        [texts.files.push(input.open_relative(&decode_name(value))?)]
                    .bytes();
                }
                entities.entry(name).or_insert(value);
            }
            [b'<', b'!', rest @ ..] => {
                file.advance(3 + memchr::memchr2(b'[', b'>', rest).unwrap_or(rest.len()));
            }
            _ => break,
        }
    }
    if entities.is_empty() {
        return Ok(file);
    }
    let mut text = scratch.spool();
    (1..file.line_number()).try_for_each(|_| text.push(b'\n'))?;
    let mut room = input.unpack_limit();
    replace(file.rest(), &entities, 0, &mut room, &mut text)?;
    text.read()?;
    Ok(Cursor::new(texts.expanded[texts.expanded.push(text)].as_read()))
}

fn replace(
    mut text: &[u8],
    entities: &HashMap<&[u8], &[u8]>,
    depth: usize,
    room: &mut usize,
    out: &mut Spool<u8>,
) -> Result<()> {
    *room = room.checked_sub(text.len()).filter(|_| depth < MAX_DEPTH).ok_or_else(|| {
        Error::limit("the XML's entities stand for too much text, or for each other")
    })?;
    while let Some(at) = memchr::memchr(b'&', text) {
        let rest = &text[at + 1..];
        let name = memchr::memchr(b';', &rest[..rest.len().min(256)]).map(|end| &rest[..end]);
        match name.and_then(|name| entities.get_key_value(name)) {
            Some((name, value)) => {
                out.extend(&text[..at])?;
                replace(value, entities, depth + 1, room, out)?;
                text = &rest[name.len() + 1..];
            }
            None => {
                out.extend(&text[..=at])?;
                text = rest;
            }
        }
    }
    out.extend(text)
}

impl<'d> Deref for Node<'d> {
    type Target = Element<'d>;

    fn deref(&self) -> &Element<'d> {
        self.element
    }
}

impl<'d> Node<'d> {
    /// The file that this element is in, from whose folder it names other files.
    pub(super) fn input(self) -> &'d Input {
        self.documents.all[self.document].input
    }

    /// What tells this element from all others.
    pub(super) fn identity(self) -> usize {
        std::ptr::from_ref(self.element).addr()
    }

    pub(super) fn error(self, message: impl Into<String>) -> Error {
        self.place.error(message).in_file(self.input().path())
    }

    /// Gives this element's place to an error that has none.
    pub(super) fn blame(self, error: Error) -> Error {
        match (error.line(), error.path()) {
            (None, None) => error.at_line(self.place.line_number()).in_file(self.input().path()),
            _ => error.in_file(self.input().path()),
        }
    }

    /// The first of these attributes that has a value. XDMF has two names for many.
    pub(super) fn word(self, names: &[&str]) -> Option<&'d str> {
        let values = names.iter().filter_map(|name| self.element.attribute(name)).map(str::trim);
        values.into_iter().find(|value| !value.is_empty())
    }

    /// The same in lower case, or else an empty text.
    pub(super) fn keyword(self, names: &[&str]) -> String {
        self.word(names).unwrap_or_default().to_ascii_lowercase()
    }

    /// The element's own text, which is no data.
    pub(super) fn text(self) -> String {
        let text: String = self.texts.iter().map(|text| decode_name(text.rest())).collect();
        quick_xml::escape::unescape(text.trim()).map_or(text.trim().to_owned(), Into::into)
    }

    /// The files whose text this element includes.
    pub(super) fn included_texts(self) -> Result<Vec<Input>> {
        let open = |include: &Element| self.input().open_relative(include.required("href")?);
        self.element.children.iter().filter(|child| includes_text(child)).map(open).collect()
    }

    /// The children of this name, those that are included among them, each in place of any
    /// reference to it.
    pub(super) fn find(self, name: &str) -> Result<Vec<Self>> {
        let mut found = Vec::new();
        for element in &self.element.children {
            Self { element, ..self }.include(name, 0, &mut found)?;
        }
        found.into_iter().map(Self::referent).collect()
    }

    pub(super) fn first(self, name: &str) -> Result<Self> {
        let lacks = || self.blame(self.lacks(&format!("<{name}>")));
        self.find(name)?.into_iter().next().ok_or_else(lacks)
    }

    fn include(self, name: &str, depth: usize, found: &mut Vec<Self>) -> Result<()> {
        if !is_include(&self) || includes_text(&self) {
            found.extend(self.is(name).then_some(self));
            return Ok(());
        }
        let document = match self.word(&["href"]) {
            Some(href) => self.documents.all[self.document].included.get(href).copied(),
            None => Some(self.document),
        };
        let pointer = self.word(&["xpointer"]).unwrap_or("/*");
        let mut selected = document.map_or(Ok(Vec::new()), |at| self.select(at, pointer))?;
        if selected.is_empty() {
            let fallback = self.element.children.iter().find(|it| it.name.ends_with("fallback"));
            let fallback = fallback.ok_or_else(|| match (document, self.word(&["href"])) {
                (None, Some(href)) => self.error(format!("there is no file {href:?}")),
                _ => self.error(format!("{pointer:?} selects nothing")),
            })?;
            selected.extend(fallback.children.iter().map(|element| Self { element, ..self }));
        }
        if depth == MAX_DEPTH {
            return Err(self.error("the inclusions go round in a circle"));
        }
        selected.into_iter().try_for_each(|node| node.include(name, depth + 1, found))
    }

    fn referent(mut self) -> Result<Self> {
        for _ in 0..MAX_DEPTH {
            let path = match self.word(&["Reference"]) {
                None => return Ok(self),
                Some(word) if word.eq_ignore_ascii_case("XML") => self.text(),
                Some(path) => path.to_owned(),
            };
            // A path is meant for the whole, of which an included file becomes a part.
            let own = self.select(self.document, &path)?.first().copied();
            let found = own.map_or_else(
                || self.select(0, &path).map(|all| all.first().copied()),
                |it| Ok(Some(it)),
            )?;
            self = found.ok_or_else(|| self.error(format!("{path:?} selects nothing")))?;
        }
        Err(self.error("the references go round in a circle"))
    }

    fn select(self, document: usize, path: &str) -> Result<Vec<Self>> {
        let Documents { all, selected, budget } = self.documents;
        let (root, mut known) = (&all[document].root, selected.borrow_mut());
        let key = (document, path.to_owned());
        if !known.contains_key(&key) {
            let unknown = || self.error(format!("the path {path:?} is not understood"));
            known.insert(key.clone(), xpath::select(root, path).ok_or_else(unknown)?);
        }
        let left = budget.get().checked_sub(known[&key].len());
        budget.set(left.ok_or_else(|| self.error("inclusions repeat too many elements"))?);
        let follow = |way: &Vec<usize>| way.iter().fold(root, |at, &child| &at.children[child]);
        Ok(known[&key].iter().map(|way| Self { document, element: follow(way), ..self }).collect())
    }
}
