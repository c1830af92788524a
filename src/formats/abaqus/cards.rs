//! Splits a deck and the files that it includes into cards: a keyword line and its data lines.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::formats::builder::Builder;
use crate::formats::input::{Cursor, Input, Number, decode_name, quoted};

/// Bounds the work when files include each other many times over without a loop.
const MAX_INCLUDES: usize = 4096;
const MAX_DEPTH: usize = 64;

/// A keyword with its options and data.
pub(super) struct Card<'a> {
    /// In upper case, without blanks.
    pub(super) keyword: String,
    options: Vec<(String, String)>,
    place: Piece<'a>,
    /// An include can cut the data into pieces.
    data: Vec<Piece<'a>>,
}

#[derive(Clone, Copy)]
struct Piece<'a> {
    path: &'a Path,
    text: Cursor<'a>,
}

/// What is left of a data line.
#[derive(Clone)]
pub(super) struct Fields<'a>(Option<&'a [u8]>);

impl<'a> Iterator for Fields<'a> {
    type Item = &'a [u8];

    /// The next field, trimmed and perhaps blank. A comma at the end of the line starts none.
    fn next(&mut self) -> Option<&'a [u8]> {
        let rest = self.0.filter(|rest| !rest.is_empty())?;
        let mut in_quotes = false;
        let comma = rest.iter().position(|&byte| {
            in_quotes ^= byte == b'"';
            byte == b',' && !in_quotes
        });
        self.0 = comma.map(|comma| rest[comma + 1..].trim_ascii_start());
        Some(rest[..comma.unwrap_or(rest.len())].trim_ascii())
    }
}

impl Fields<'_> {
    /// The next field as a number, or `None` if it is blank or missing.
    pub(super) fn optional<T: Number>(&mut self, what: &str) -> Result<Option<T>> {
        self.next().filter(|field| !field.is_empty()).map(|field| number(field, what)).transpose()
    }

    pub(super) fn number<T: Number>(&mut self, what: &str) -> Result<T> {
        self.optional(what)?.ok_or_else(|| Error::malformed(format!("expected {what}")))
    }

    /// Three coordinates, of which blank and missing ones are 0.
    pub(super) fn point(&mut self) -> Result<[f64; 3]> {
        let mut next = || self.optional("a coordinate").map(Option::unwrap_or_default);
        Ok([next()?, next()?, next()?])
    }

    pub(super) fn is_blank(&self) -> bool {
        Self(self.0).all(<[u8]>::is_empty)
    }

    /// Whether the line ends in a comma.
    pub(super) fn is_continued(&self) -> bool {
        self.0.is_some_and(|rest| rest.ends_with(b","))
    }
}

pub(super) fn number<T: Number>(field: &[u8], what: &str) -> Result<T> {
    let wrong = || Error::malformed(format!("expected {what}, found {}", quoted(field)));
    T::parse(field).ok_or_else(wrong)
}

/// A name without its quotes.
pub(super) fn name(field: &[u8]) -> String {
    decode_name(field.trim_ascii()).replace('"', "")
}

fn squeezed(word: &[u8]) -> String {
    name(word).split_whitespace().collect::<String>().to_uppercase()
}

impl<'a> Card<'a> {
    /// The value of an option, which is empty for a bare one.
    pub(super) fn option(&self, name: &str) -> Option<&str> {
        self.options.iter().find(|option| option.0 == name).map(|option| option.1.as_str())
    }

    pub(super) fn required(&self, name: &str) -> Result<&str> {
        let missing = || self.blame(Error::malformed(format!("*{} needs {name}=", self.keyword)));
        self.option(name).filter(|value| !value.is_empty()).ok_or_else(missing)
    }

    /// Places an error at the keyword line, unless it has a place.
    #[cold]
    pub(super) fn blame(&self, error: Error) -> Error {
        error.at_line(self.place.text.line_number()).in_file(self.place.path)
    }

    /// Calls `each` for every data line, and places its errors there.
    pub(super) fn lines(&self, mut each: impl FnMut(Fields<'a>) -> Result<()>) -> Result<()> {
        self.lines_ahead(|fields, _| each(fields))
    }

    /// The same, with a way to the fields of the next line.
    pub(super) fn lines_ahead(
        &self,
        mut each: impl FnMut(Fields<'a>, &dyn Fn() -> Fields<'a>) -> Result<()>,
    ) -> Result<()> {
        for &Piece { path, mut text } in &self.data {
            while let Some(line) = text.line() {
                each(Fields(Some(line.rest())), &|| {
                    Fields({ text }.line().map(|next| next.rest()))
                })
                .map_err(|error| error.at_line(line.line_number()).in_file(path))?;
            }
        }
        Ok(())
    }

    /// Takes a keyword line, and the lines that continue it.
    fn parse(path: &'a Path, text: &mut Cursor<'a>) -> Self {
        let place = Piece { path, text: *text };
        let mut line = text.rest_of_line()[1..].to_vec();
        while line.ends_with(b",") {
            // Many decks end a keyword line in a needless comma, so look before taking the next.
            let mut ahead = *text;
            let next = ahead.rest_of_line();
            let bare = ["GENERATE", "UNSORTED", "INTERNAL"].contains(&squeezed(next).as_str());
            if next.starts_with(b"*") || !(bare || next.contains(&b'=')) {
                break;
            }
            line.extend(next);
            *text = ahead;
        }
        let mut fields = Fields(Some(&line));
        let keyword = squeezed(fields.next().unwrap_or_default());
        let options = fields.map(|field| {
            let mut halves = field.splitn(2, |&byte| byte == b'=');
            (squeezed(halves.next().unwrap_or_default()), name(halves.next().unwrap_or_default()))
        });
        Self { keyword, options: options.collect(), place, data: Vec::new() }
    }
}

/// The cards of a deck, in order. `included` keeps the other files open for them.
pub(super) fn split<'a>(
    input: &'a Input,
    included: &'a boxcar::Vec<Input>,
    builder: &mut Builder,
) -> Result<Vec<Card<'a>>> {
    let mut splitter = Splitter { included, cards: Vec::new(), open: Vec::new(), stray: None };
    splitter.file(input)?;
    if let Some(text) = splitter.stray {
        if splitter.cards.is_empty() || text.rest().first().is_some_and(u8::is_ascii_digit) {
            return Err(text.expected("a keyword, which starts with *"));
        }
        builder.warn_at(&text, "dropped the text before the first keyword");
    }
    Ok(splitter.cards)
}

struct Splitter<'a> {
    included: &'a boxcar::Vec<Input>,
    cards: Vec<Card<'a>>,
    /// The files that are being read, outermost first.
    open: Vec<PathBuf>,
    /// Text ahead of all keywords.
    stray: Option<Cursor<'a>>,
}

impl<'a> Splitter<'a> {
    fn file(&mut self, input: &'a Input) -> Result<()> {
        let (path, mut text) = (input.path(), input.cursor());
        let identity = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        if self.open.contains(&identity) {
            return Err(Error::malformed(format!("{path:?} includes itself, in a loop")));
        }
        self.open.push(identity);
        while !text.at_end() {
            if text.rest().starts_with(b"**") {
                text.rest_of_line();
            } else if text.rest().starts_with(b"*") {
                self.card(input, Card::parse(path, &mut text))?;
            } else {
                let rest = text.rest();
                let starts_line = |&star: &usize| {
                    rest[..star].iter().rfind(|byte| !matches!(byte, b' ' | b'\t')) == Some(&b'\n')
                };
                let end = memchr::memchr_iter(b'*', rest).find(starts_line).unwrap_or(rest.len());
                match (text.split_off(end), self.cards.last_mut()) {
                    (text, Some(card)) => card.data.push(Piece { path, text }),
                    (text, None) => self.stray = self.stray.or(Some(text)),
                }
            }
        }
        self.open.pop();
        Ok(())
    }

    fn card(&mut self, input: &Input, card: Card<'a>) -> Result<()> {
        let place = card.place;
        let other = match card.keyword.as_str() {
            "INCLUDE" => Some(card.required("INPUT")?),
            "NODE" | "ELEMENT" | "NSET" | "ELSET" => card.option("INPUT"),
            _ => None,
        };
        let other = other.map(str::to_owned);
        if card.keyword != "INCLUDE" {
            self.cards.push(card);
        }
        let Some(other) = other else { return Ok(()) };
        self.include(input, &other).map_err(|error| match error.line() {
            Some(_) => error,
            None => {
                let error = Error::new(error.kind(), format!("cannot include {other:?}: {error}"));
                error.at_line(place.text.line_number()).in_file(place.path)
            }
        })
    }

    fn include(&mut self, from: &Input, name: &str) -> Result<()> {
        if self.included.count() >= MAX_INCLUDES || self.open.len() > MAX_DEPTH {
            let message = format!("a deck includes at most {MAX_INCLUDES} files, {MAX_DEPTH} deep");
            return Err(Error::limit(message));
        }
        let included = self.included;
        // Abaqus takes a nested name from the job's folder, and other tools from the includer's.
        let in_job = self.open[0].with_file_name(name);
        let from_job = |error| from.open_relative(&in_job.to_string_lossy()).or(Err(error));
        self.file(&included[included.push(from.open_relative(name).or_else(from_job)?)])
    }
}
