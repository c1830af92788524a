//! Error bounds, as users give them.

use std::str::FromStr;

use crate::error::{Error, Result};

/// How far any value of a field may be from the store's. NaN and the infinities are always kept.
///
/// ```
/// use meshstore::archive::Bound;
///
/// assert_eq!("1e-3".parse::<Bound>()?, Bound::Absolute(0.001));
/// assert_eq!("50%".parse::<Bound>()?, Bound::Relative(0.5));
/// # Ok::<(), meshstore::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Bound {
    /// So much, in the field's own units.
    Absolute(f64),
    /// This fraction of the field's range at each checkpoint: its greatest finite value less its least.
    Relative(f64),
}

impl Bound {
    pub(super) fn check(self) -> Result<Self> {
        match self {
            Self::Absolute(size) | Self::Relative(size) if size.is_finite() && size >= 0.0 => {
                Ok(self)
            }
            _ => Err(Error::invalid("an error bound must be finite, and not negative")),
        }
    }

    /// The absolute bound for values with these extremes. It is 0 where they must be kept exactly.
    pub(super) fn within(self, [low, high]: [f64; 2]) -> f64 {
        let bound = match self {
            Self::Absolute(bound) => bound,
            Self::Relative(fraction) => fraction * (high - low).clamp(0.0, f64::MAX),
        };
        // A step of nearly twice the bound, and its inverse, must be ordinary numbers.
        if bound < 1e-300 { 0.0 } else { bound.min(1e300) }
    }
}

impl FromStr for Bound {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let bound = match text.trim().strip_suffix('%') {
            Some(percent) => {
                percent.trim().parse().map(|percent: f64| Self::Relative(percent / 100.0))
            }
            None => text.trim().parse().map(Self::Absolute),
        };
        let unreadable = |_| {
            Error::invalid(format!("{text:?} is not an error bound"))
                .with_remedy("give a number such as 1e-4, or a share of the range such as 0.1%")
        };
        bound.map_err(unreadable)?.check()
    }
}
