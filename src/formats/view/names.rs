//! Keeps the names in an exported file apart, where the format's rules would make two alike.

use foldhash::HashSet;

use crate::formats::output::Output;

/// The names that are taken in one list of a file.
#[derive(Default)]
pub(crate) struct Names(HashSet<String>);

impl Names {
    /// `wanted`, or with a warning that name and as many `_` as make it new.
    pub(crate) fn take(&mut self, wanted: &str, out: &mut Output) -> String {
        self.take_within(wanted, usize::MAX, out)
    }

    /// The same for a format whose names have at most so many bytes, as `wanted` has.
    pub(crate) fn take_within(&mut self, wanted: &str, most: usize, out: &mut Output) -> String {
        let (mut name, mut tries) = (wanted.to_owned(), 0);
        while !self.0.insert(name.clone()) {
            tries += 1;
            let end =
                if wanted.len() + tries <= most { "_".repeat(tries) } else { format!("_{tries}") };
            name = wanted[..wanted.floor_char_boundary(most.saturating_sub(end.len()))].to_owned()
                + &end;
        }
        if tries > 0 {
            out.warn(format!("the name {wanted:?} is taken, so {name:?} is used"));
        }
        name
    }
}
