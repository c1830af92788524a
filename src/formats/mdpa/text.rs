//! The words and values of an `.mdpa` file, between white space and C++ comments.

use std::fmt;

use super::names;
use crate::error::{Error, Result};
use crate::formats::input::{Cursor, Number, decode_name, quoted};
use crate::model::{Datum, Shape};

/// Takes words from a file. Like Kratos, it mostly ignores where lines end.
#[derive(Clone, Copy)]
pub(super) struct Words<'a>(pub(super) Cursor<'a>);

fn starts_comment(text: &[u8]) -> bool {
    matches!(text, [b'/', b'/' | b'*', ..])
}

impl<'a> Words<'a> {
    /// Moves to the next word, and gives its first byte.
    #[inline]
    pub(super) fn peek(&mut self) -> Option<u8> {
        loop {
            self.0.skip_space();
            match self.0.rest() {
                [b'/', b'/', ..] => drop(self.0.rest_of_line()),
                [b'/', b'*', rest @ ..] => {
                    self.0.advance(memchr::memmem::find(rest, b"*/").unwrap_or(rest.len()) + 4);
                }
                rest => return rest.first().copied(),
            }
        }
    }

    pub(super) fn word(&mut self, what: &str) -> Result<&'a [u8]> {
        self.peek().ok_or_else(|| self.0.expected(what))?;
        let rest = self.0.rest();
        let ends = |&at: &usize| rest[at] <= b' ' || starts_comment(&rest[at..]);
        Ok(self.0.split_off((0..rest.len()).find(ends).unwrap_or(rest.len())).rest())
    }

    pub(super) fn name(&mut self, what: &str) -> Result<String> {
        Ok(decode_name(self.word(what)?).into_owned())
    }

    /// Takes the next word if it is `keyword`, in any letter case.
    pub(super) fn eat(&mut self, keyword: &str) -> bool {
        let mut ahead = *self;
        let found = ahead.word("").is_ok_and(|word| word.eq_ignore_ascii_case(keyword.as_bytes()));
        if found {
            *self = ahead;
        }
        found
    }

    /// Takes the end of the block, if it comes next.
    #[inline]
    pub(super) fn ends(&mut self, block: &str) -> Result<bool> {
        match self.peek() {
            Some(b'E' | b'e') if self.eat("End") => {
                self.peek();
                if self.eat(block) {
                    Ok(true)
                } else {
                    Err(self.0.expected(format_args!("{block} after End")))
                }
            }
            Some(_) => Ok(false),
            None => Err(self.0.expected(format_args!("End {block}"))),
        }
    }

    #[inline]
    pub(super) fn number<T: Number>(&mut self, what: &str) -> Result<T> {
        self.peek();
        let rest = self.0.rest();
        match T::parse_prefix(rest) {
            Some((value, used))
                if rest.get(used).is_none_or(|b| *b <= b' ' || b"/,)]".contains(b)) =>
            {
                self.0.advance(used);
                Ok(value)
            }
            _ => Err(self.0.expected(what)),
        }
    }

    /// How many words the line of the next word has, from that one on and before any `End`.
    pub(super) fn left_on_line(mut self) -> usize {
        self.peek();
        let mut line = Self(self.0.line().unwrap_or(self.0));
        let words = std::iter::from_fn(|| line.peek().and_then(|_| line.word("").ok()));
        words.take_while(|word| !word.eq_ignore_ascii_case(b"End")).count()
    }

    fn mark(&mut self, mark: u8) -> Result<()> {
        if self.peek() != Some(mark) {
            return Err(self.0.expected(quoted(&[mark])));
        }
        self.0.advance(1);
        Ok(())
    }

    /// Takes `count` items in parentheses.
    fn list(&mut self, count: usize, mut item: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        self.mark(b'(')?;
        for place in 0..count {
            if place > 0 {
                self.mark(b',')?;
            }
            item(self)?;
        }
        self.mark(b')')
    }

    /// Takes a number, `[2](1,2)`, `[2,1]((1),(2))`, a truth value or a word. The file does not
    /// say whether a number is meant to be whole, so all are reals.
    pub(super) fn value(&mut self) -> Result<Datum> {
        if self.peek() != Some(b'[') {
            let word = self.word("a value")?;
            return Ok(match f64::parse(word) {
                Some(number) => Datum::Real(Shape::Scalar, vec![number]),
                None if word.eq_ignore_ascii_case(b"true") => Datum::Bool(true),
                None if word.eq_ignore_ascii_case(b"false") => Datum::Bool(false),
                None => Datum::Text(decode_name(word).into_owned()),
            });
        }
        self.mark(b'[')?;
        let rows = self.number("a size")?;
        let columns = self.mark_if(b',').then(|| self.number("a size")).transpose()?;
        self.mark(b']')?;
        let mut numbers = Vec::new();
        let mut number =
            |words: &mut Self| words.number("a number").map(|value| numbers.push(value));
        match columns {
            Some(columns) => self.list(rows, |words| words.list(columns, &mut number))?,
            None => self.list(rows, number)?,
        }
        Ok(Datum::Real(columns.map_or(Shape::Vector(rows), |n| Shape::Matrix(rows, n)), numbers))
    }

    fn mark_if(&mut self, mark: u8) -> bool {
        let found = self.peek() == Some(mark);
        self.0.advance(found.into());
        found
    }

    /// Skips the rest of a block, and says whether it held anything.
    pub(super) fn skip_block(&mut self, block: &str) -> Result<bool> {
        let (mut depth, mut held) = (0usize, false);
        while !(depth == 0 && self.ends(block)?) {
            let word = self.word(&format!("End {block}"))?;
            depth += usize::from(word.eq_ignore_ascii_case(b"Begin"));
            depth = depth.saturating_sub(word.eq_ignore_ascii_case(b"End").into());
            held = true;
        }
        Ok(held)
    }

    /// Places an error at the last word taken.
    #[cold]
    pub(super) fn blame(&self, error: Error) -> Error {
        error.at_line(self.0.line_number())
    }
}

/// A number in its shortest exact form, with no point if it is whole: Kratos reads integers so.
pub(super) struct Real(pub(super) f64);

impl fmt::Display for Real {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 == 0.0 || (1e-5..1e16).contains(&self.0.abs()) {
            true => write!(f, "{}", self.0),
            false => write!(f, "{:e}", self.0),
        }
    }
}

/// A value as the file spells it, unless it is complex or a text that is not one word.
pub(super) fn spelled(value: &Datum) -> Option<String> {
    let (shape, entries): (_, Vec<String>) = match value {
        Datum::Real(shape, entries) => {
            (shape, entries.iter().map(|&n| Real(n).to_string()).collect())
        }
        Datum::Integer(shape, entries) => (shape, entries.iter().map(i64::to_string).collect()),
        Datum::Bool(value) => return Some(value.to_string()),
        Datum::Text(text) if names::word(text) == *text && !text.starts_with('[') => {
            return Some(text.clone());
        }
        _ => return None,
    };
    Some(match *shape {
        Shape::Scalar => entries.concat(),
        Shape::Matrix(rows, columns) => {
            let row = |row| format!("({})", entries[row * columns..][..columns].join(","));
            format!("[{rows},{columns}] ({})", Vec::from_iter((0..rows).map(row)).join(","))
        }
        _ => format!("[{}] ({})", entries.len(), entries.join(",")),
    })
}
