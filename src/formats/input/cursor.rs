//! A position in a file, with the calls that read text from it.
//!
//! Lines are counted only when an error needs one, so a cursor is cheap to copy and to split.

use std::fmt::Display;
use std::ops::Range;

use super::{Number, quoted};
use crate::error::{Error, Result};

/// Reads forward through part of a file. Each `what` names the thing expected, such as
/// `"a node id"`, for the error.
#[derive(Clone, Copy)]
pub(crate) struct Cursor<'a> {
    /// The file from its first byte to the end of the part.
    bytes: &'a [u8],
    at: usize,
    /// Whether the part ends where the file does.
    last: bool,
}

#[inline(always)]
pub(super) fn is_space(byte: u8) -> bool {
    byte <= b' '
}

impl<'a> Cursor<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0, last: true }
    }

    /// A cursor over these bytes of the same file, whose errors give the file's lines.
    pub(crate) fn part(&self, range: Range<usize>) -> Self {
        let end = range.end.min(self.bytes.len());
        let last = self.last && end == self.bytes.len();
        Self { bytes: &self.bytes[..end], at: range.start.min(end), last }
    }

    /// The offset in the file.
    #[inline]
    pub(crate) fn position(&self) -> usize {
        self.at
    }

    /// What is still to be read.
    #[inline(always)]
    pub(crate) fn rest(&self) -> &'a [u8] {
        self.bytes.get(self.at..).unwrap_or_default()
    }

    /// Moves on by `count` bytes, or to the end.
    #[inline]
    pub(crate) fn advance(&mut self, count: usize) {
        self.at += count.min(self.rest().len());
    }

    /// Takes the next `count` bytes, or all that are left, as a cursor of their own.
    pub(crate) fn split_off(&mut self, count: usize) -> Self {
        let start = self.at;
        self.advance(count);
        self.part(start..self.at)
    }

    /// The line of the position, from 1. This counts from the start of the file.
    pub(crate) fn line_number(&self) -> u64 {
        // The end of a file belongs to its last line.
        let at_end = self.last && self.rest().is_empty();
        let before = &self.bytes[..self.at.saturating_sub(at_end.into())];
        1 + memchr::memchr_iter(b'\n', before).count() as u64
    }

    /// An error of the file's, at this line.
    #[cold]
    pub(crate) fn error(&self, message: impl Into<String>) -> Error {
        Error::malformed(message).at_line(self.line_number())
    }

    /// The error that `what` should come next on this line, which says what does.
    #[cold]
    pub(crate) fn expected(&self, what: impl Display) -> Error {
        let mut ahead = *self;
        let found = match (!ahead.at_line_end(), ahead.word()) {
            (true, Some(word)) => quoted(word),
            (_, None) if self.last => "the end of the file".to_owned(),
            _ => "the end of the line".to_owned(),
        };
        self.error(format!("expected {what}, found {found}"))
    }

    /// Skips white space, across lines.
    #[inline]
    pub(crate) fn skip_space(&mut self) {
        while self.bytes.get(self.at).is_some_and(|&byte| is_space(byte)) {
            self.at += 1;
        }
    }

    /// Skips white space, and says whether nothing is left.
    #[inline]
    pub(crate) fn at_end(&mut self) -> bool {
        self.skip_space();
        self.at >= self.bytes.len()
    }

    /// Skips white space within the line, and says whether the line has no more.
    #[inline(always)]
    pub(crate) fn at_line_end(&mut self) -> bool {
        loop {
            match self.bytes.get(self.at) {
                Some(&byte) if !is_space(byte) => return false,
                None | Some(b'\n') => return true,
                Some(_) => self.at += 1,
            }
        }
    }

    /// Moves to the next line, of which this one must have no more.
    #[inline]
    pub(crate) fn end_line(&mut self) -> Result<()> {
        if !self.at_line_end() {
            return Err(self.expected("the end of the line"));
        }
        self.advance(1);
        Ok(())
    }

    /// Takes the rest of this line, even if it is blank, without the white space around it.
    pub(crate) fn rest_of_line(&mut self) -> &'a [u8] {
        let rest = self.rest();
        let length = memchr::memchr(b'\n', rest).unwrap_or(rest.len());
        self.advance(length + 1);
        rest[..length].trim_ascii()
    }

    /// Takes the next line that is not blank, trimmed, as a cursor of its own.
    pub(crate) fn line(&mut self) -> Option<Self> {
        if self.at_end() {
            return None;
        }
        let start = self.at;
        let length = self.rest_of_line().len();
        Some(self.part(start..start + length))
    }

    /// The number of words that are left.
    pub(crate) fn count_words(&self) -> usize {
        let bytes = self.rest();
        let starts =
            bytes.iter().zip(bytes.iter().skip(1)).filter(|&(&a, &b)| (a <= b' ') & (b > b' '));
        starts.count() + usize::from(bytes.first().is_some_and(|&byte| byte > b' '))
    }

    /// Takes the next word, on this line or a later one.
    #[inline]
    pub(crate) fn word(&mut self) -> Option<&'a [u8]> {
        self.skip_space();
        let rest = self.rest();
        let length = rest.iter().position(|&byte| is_space(byte)).unwrap_or(rest.len());
        self.at += length;
        (length > 0).then(|| &rest[..length])
    }

    /// Takes the next word if it is `keyword`, in any letter case.
    pub(crate) fn eat(&mut self, keyword: &str) -> bool {
        let mut ahead = *self;
        let found = ahead.word().is_some_and(|word| word.eq_ignore_ascii_case(keyword.as_bytes()));
        if found {
            *self = ahead;
        }
        found
    }

    /// Takes the next word, which must be `keyword` in any letter case.
    pub(crate) fn keyword(&mut self, keyword: &str) -> Result<()> {
        self.skip_space();
        if self.eat(keyword) { Ok(()) } else { Err(self.expected(keyword)) }
    }

    /// Takes the next word, on this line or a later one, as a number.
    #[inline]
    pub(crate) fn number<T: Number>(&mut self, what: &str) -> Result<T> {
        self.skip_space();
        self.number_here(what)
    }

    /// Takes the next word of this line as a number.
    #[inline(always)]
    pub(crate) fn number_on_line<T: Number>(&mut self, what: &str) -> Result<T> {
        self.at_line_end();
        self.number_here(what)
    }

    #[inline(always)]
    fn number_here<T: Number>(&mut self, what: &str) -> Result<T> {
        let rest = self.rest();
        match T::parse_prefix(rest) {
            Some((value, used)) if rest.get(used).is_none_or(|&byte| is_space(byte)) => {
                self.at += used;
                Ok(value)
            }
            _ => Err(self.expected(what)),
        }
    }

    /// Takes the number of `things`, each of which needs at least `least_bytes` of what is left.
    pub(crate) fn count(&mut self, things: &str, least_bytes: usize) -> Result<usize> {
        self.skip_space();
        let count = self.number(&format!("the number of {things}"))?;
        self.bounded(count, things, least_bytes).map_err(|error| error.at_line(self.line_number()))
    }

    /// Checks that what is left has room for `count` things, so that the count is safe to allocate
    /// by. The caller adds the place to the error.
    pub(crate) fn bounded(&self, count: u64, things: &str, least_bytes: usize) -> Result<usize> {
        let left = self.rest().len();
        match usize::try_from(count) {
            Ok(count) if count <= left / least_bytes.max(1) => Ok(count),
            _ => Err(Error::malformed(format!(
                "{count} {things} cannot fit in the {left} bytes that follow: the count is wrong \
                 or the file is cut off"
            ))),
        }
    }
}
