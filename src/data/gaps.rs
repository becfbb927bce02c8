//! What becomes of missing values.

use std::fmt;
use std::str::FromStr;

use crate::base::{Error, Message, Result, choose};

/// What becomes of a missing value, or of a step with no row, after a series' first value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Gaps {
    /// It stays missing: models fill it from the past and say so, and it is never scored.
    #[default]
    Fill,
    /// It is zero, as a day with no sales is.
    Zero,
    /// It is an error, and so are uneven times.
    Error,
}

/// A gap that [`Gaps::Error`] refuses.
pub(crate) struct RefusedGap {
    pub index: usize,
}

impl Gaps {
    /// Treats the missing ones among `values`, which lie after their series' start, and counts them.
    pub(crate) fn apply(self, values: &mut [f64]) -> Result<usize, RefusedGap> {
        let mut count = 0;
        for (index, value) in values.iter_mut().enumerate().filter(|(_, value)| !value.is_finite())
        {
            match self {
                Self::Fill => {}
                Self::Zero => *value = 0.0,
                Self::Error => return Err(RefusedGap { index }),
            }
            count += 1;
        }
        Ok(count)
    }

    /// Says that [`Gaps::Error`] is why `problem` ends the job.
    pub(crate) fn refusal(problem: String) -> Message {
        Message::from(problem).then(", which ").option_set("gaps", Self::Error).then(" refuses")
    }
}

impl fmt::Display for Gaps {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Fill => "fill",
            Self::Zero => "zero",
            Self::Error => "error",
        })
    }
}

impl FromStr for Gaps {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let choices = [("fill", Self::Fill), ("zero", Self::Zero), ("error", Self::Error)];
        choose("treatment of gaps", name, &choices)
    }
}
