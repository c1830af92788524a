//! The element tree of a VTK XML file.
//!
//! Such a file is XML only up to its appended data, and its text can run to gigabytes. So tags are
//! found here and their text is left in place; only the inside of a tag goes to the XML library.

use std::fmt::Write;

use quick_xml::XmlVersion;
use quick_xml::events::attributes::Attributes;
use quick_xml::parser::{ElementParser, Parser};

use crate::error::{Error, Result};
use crate::formats::input::{Cursor, Number, decode_name};

/// Far deeper than any VTK file, and shallow enough to drop by recursion.
const MAX_DEPTH: usize = 64;

pub(crate) struct Element<'a> {
    pub(crate) name: String,
    attributes: Vec<(String, String)>,
    pub(crate) children: Vec<Element<'a>>,
    /// The stretches of text between the children that are not blank. For `AppendedData`, the rest
    /// of the file.
    pub(crate) texts: Vec<Cursor<'a>>,
    /// Where the start tag is.
    pub(crate) place: Cursor<'a>,
}

impl<'a> Element<'a> {
    pub(crate) fn attribute(&self, name: &str) -> Option<&str> {
        let found = self.attributes.iter().find(|(key, _)| key.eq_ignore_ascii_case(name));
        found.map(|(_, value)| value.as_str())
    }

    pub(crate) fn required(&self, name: &str) -> Result<&str> {
        self.attribute(name).ok_or_else(|| self.lacks(name))
    }

    pub(crate) fn lacks(&self, what: &str) -> Error {
        self.place.error(format!("<{}> has no {what}", self.name.escape_debug()))
    }

    /// An attribute that holds any count of numbers. One that is missing holds none.
    pub(crate) fn list<T: Number>(&self, name: &str) -> Result<Vec<T>> {
        let words = self.attribute(name).unwrap_or_default().split_ascii_whitespace();
        words.map(|word| T::parse(word.as_bytes()).ok_or_else(|| self.wrong(name))).collect()
    }

    fn wrong(&self, name: &str) -> Error {
        self.place.error(format!("{name} cannot be {:?}", self.attribute(name).unwrap_or_default()))
    }

    /// An attribute that holds `N` numbers.
    pub(crate) fn numbers<T: Number, const N: usize>(&self, name: &str) -> Result<Option<[T; N]>> {
        let values = Some(self.list(name)?).filter(|values| !values.is_empty());
        values.map(|values| values.try_into().map_err(|_| self.wrong(name))).transpose()
    }

    pub(crate) fn number<T: Number>(&self, name: &str) -> Result<Option<T>> {
        Ok(self.numbers(name)?.map(|[value]| value))
    }

    /// What an attribute's value stands for, in any letter case.
    pub(crate) fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        let Some(text) = self.attribute(name).map(str::trim).filter(|text| !text.is_empty()) else {
            return Ok(None);
        };
        let found = choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(text));
        let unknown = || self.place.error(format!("{text:?} is not a known {name}"));
        found.map(|choice| Some(choice.1)).ok_or_else(unknown)
    }

    pub(crate) fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    pub(crate) fn all<'s>(&'s self, name: &'s str) -> impl Iterator<Item = &'s Self> {
        self.children.iter().filter(move |child| child.is(name))
    }

    pub(crate) fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.is(name))
    }

    fn start(tag: &str, place: Cursor<'a>) -> Result<Self> {
        let name = tag.split(|c: char| c.is_ascii_whitespace()).next().unwrap_or_default();
        let bad = |cause: &dyn std::fmt::Display| {
            place.error(format!(
                "<{}> is malformed: {}",
                name.escape_debug(),
                cause.to_string().escape_debug()
            ))
        };
        let mut attributes = Vec::new();
        for attribute in Attributes::new(tag, name.len()).with_checks(false) {
            let attribute = attribute.map_err(|cause| bad(&cause))?;
            // Many writers leave an ampersand in a name as it is.
            let value = attribute.normalized_value(XmlVersion::Implicit1_0);
            let value = value.unwrap_or_else(|_| attribute.value.clone());
            attributes.push((attribute.key.0.to_owned(), value.into_owned()));
        }
        Ok(Self { name: name.to_owned(), attributes, children: vec![], texts: vec![], place })
    }
}

/// Reads the root element.
pub(crate) fn parse(mut file: Cursor) -> Result<Element> {
    let mut open: Vec<Element> = Vec::new();
    let cut_off = |file: Cursor| file.part(usize::MAX..usize::MAX).error("the XML is cut off");
    loop {
        let length = memchr::memchr(b'<', file.rest()).ok_or_else(|| cut_off(file))?;
        let mut text = file.split_off(length);
        match (text.at_end(), open.last_mut()) {
            (true, _) => {}
            (false, Some(parent)) => parent.texts.push(text),
            (false, None) => return Err(text.expected("an XML tag")),
        }
        let (place, rest) = (file, file.rest());
        let others = [("<!--", "-->"), ("<?", "?>"), ("<![CDATA[", "]]>"), ("<!", ">")];
        if let Some((start, end)) =
            others.iter().find(|(start, _)| rest.starts_with(start.as_bytes()))
        {
            file.advance(start.len());
            let length = memchr::memmem::find(file.rest(), end.as_bytes());
            let inside = file.split_off(length.ok_or_else(|| cut_off(file))?);
            file.advance(end.len());
            if let (Some(parent), "]]>") = (open.last_mut(), *end) {
                parent.texts.push(inside);
            }
            continue;
        }
        let length = ElementParser::default().feed(rest).ok_or_else(|| cut_off(file))?;
        file.advance(length + 1);
        let tag = decode_name(&rest[1..length]);
        let mut closed = if let Some(name) = tag.strip_prefix('/') {
            let unmatched =
                || place.error(format!("</{}> closes nothing here", name.escape_debug()));
            open.pop().filter(|element| element.is(name.trim())).ok_or_else(unmatched)?
        } else if let Some(tag) = tag.strip_suffix('/') {
            Element::start(tag, place)?
        } else {
            let mut element = Element::start(&tag, place)?;
            if let (true, [root]) = (element.is("AppendedData"), &mut open[..]) {
                element.texts.push(file);
                root.children.push(element);
                return Ok(open.remove(0));
            } else if open.len() == MAX_DEPTH {
                return Err(place.error("the XML is nested too deeply"));
            }
            open.push(element);
            continue;
        };
        closed.children.shrink_to_fit();
        match open.last_mut() {
            Some(parent) => parent.children.push(closed),
            None => return Ok(closed),
        }
    }
}

/// Text that is safe inside an element or a quoted attribute. XML 1.0 has no way to write most
/// control characters, so those are spelled out, as in `\u{1b}`.
pub(crate) fn escape(text: &str) -> String {
    let mut out = String::new();
    for c in text.chars() {
        // Writing to a string cannot fail.
        _ = match c {
            '<' | '>' | '&' | '"' | '\'' | '\t' | '\n' | '\r' => write!(out, "&#{};", u32::from(c)),
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => write!(out, "{}", c.escape_unicode()),
            _ => write!(out, "{c}"),
        };
    }
    out
}
