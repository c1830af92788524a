//! A choice of fields and of checkpoints, for whatever takes a part of a run.

use std::fmt;
use std::num::NonZeroUsize;
use std::str::FromStr;

use super::{Mesh, Snapshot};
use crate::error::{Error, Result};
use crate::storage::Checkpoint;

/// Positions in a list, written as in Python: `10:50:5`, `-3:` for the last three, or `7` for one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Slice {
    start: Option<i64>,
    stop: Option<i64>,
    step: NonZeroUsize,
}

impl Slice {
    /// Every `step`th position from `start` on and before `stop`. Negative ones count from the end.
    pub fn new(start: Option<i64>, stop: Option<i64>, step: i64) -> Result<Self> {
        let forward = usize::try_from(step).ok().and_then(NonZeroUsize::new);
        let cause = || Error::invalid(format!("the step of a slice must be positive, not {step}"));
        Ok(Self { start, stop, step: forward.ok_or_else(cause)? })
    }

    fn of<T>(self, list: Vec<T>) -> Vec<T> {
        let len = list.len() as i64;
        let place = |at: i64| if at < 0 { (len + at).max(0) } else { at } as usize;
        let (start, stop) = (place(self.start.unwrap_or(0)), place(self.stop.unwrap_or(len)));
        list.into_iter().take(stop).skip(start).step_by(self.step.get()).collect()
    }
}

impl FromStr for Slice {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let refused = || {
            Error::invalid(format!("{text:?} is not a slice"))
                .with_remedy("write positions as START:STOP:STEP, such as 10:50, ::5 or -3:")
        };
        let number = |part: &str| (!part.is_empty()).then(|| part.parse()).transpose();
        let parts: Result<Vec<Option<i64>>, _> =
            text.split(':').map(str::trim).map(number).collect();
        match parts.map_err(|_| refused())?[..] {
            [Some(one)] => Self::new(Some(one), one.checked_add(1).filter(|&stop| stop != 0), 1),
            [start, stop] => Self::new(start, stop, 1),
            [start, stop, step] => Self::new(start, stop, step.unwrap_or(1)),
            _ => Err(refused()),
        }
    }
}

impl fmt::Display for Slice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [start, stop] =
            [self.start, self.stop].map(|at| at.map(|at| at.to_string()).unwrap_or_default());
        write!(f, "{start}:{stop}:{}", self.step)
    }
}

/// Some of the fields and some of the checkpoints of a store.
///
/// ```
/// let every_tenth = meshstore::Selection::new().fields(["T"]).checkpoints(Some("::10".parse()?));
/// # Ok::<(), meshstore::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Selection {
    pub(crate) fields: Option<Vec<String>>,
    pub(crate) slice: Option<Slice>,
}

impl Selection {
    /// Everything.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes only these fields and arrays. Each must be in some state that is taken.
    #[must_use]
    pub fn fields<S: Into<String>>(mut self, names: impl IntoIterator<Item = S>) -> Self {
        self.fields = Some(names.into_iter().map(Into::into).collect());
        self
    }

    /// Takes only these of the checkpoints, counted from the oldest. There must be at least one.
    #[must_use]
    pub fn checkpoints(mut self, slice: impl Into<Option<Slice>>) -> Self {
        self.slice = slice.into();
        self
    }

    /// A name also stands for the parts of a ragged field, `NAME@8`, or of a matrix, `NAME/indptr`.
    pub(crate) fn has_field(&self, name: &str) -> bool {
        let whole = name.rsplit_once(['@', '/']).map_or(name, |(whole, _part)| whole);
        self.fields.as_ref().is_none_or(|names| names.iter().any(|own| own == name || own == whole))
    }

    /// The chosen ones of the checkpoints that `mesh` lists, oldest first.
    pub(crate) fn checkpoints_of(&self, mesh: &Mesh) -> Result<Vec<Checkpoint>> {
        let all = mesh.checkpoints().list()?;
        let Some(slice) = self.slice else { return Ok(all) };
        match (all.len(), slice.of(all)) {
            (count, chosen) if chosen.is_empty() => Err(Error::invalid(format!(
                "the slice {slice} has none of the {count} checkpoints"
            ))),
            (_, chosen) => Ok(chosen),
        }
    }

    /// Refuses a field that none of `states` has. Opens no more of them than it must.
    pub(crate) fn expect_fields(
        &self,
        mut states: impl Iterator<Item = Result<Snapshot>>,
    ) -> Result<()> {
        let mut known = std::collections::BTreeSet::new();
        for name in self.fields.iter().flatten() {
            while !known.contains(name) {
                let state =
                    states.next().ok_or_else(|| Error::unknown("field", name, &known))??;
                known.extend(state.tags().list()?.iter().map(|info| info.name().to_owned()));
                known.extend(state.arrays().list()?.into_iter().map(|(name, _)| name.to_owned()));
            }
        }
        Ok(())
    }
}
