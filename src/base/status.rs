//! What became of one fit.

use std::fmt;

/// How a forecast or a score came about. It prints as the `status` column does.
///
/// After `Filled`, `Uneven`, `NoMinimum` and `Constant` there is still a score. The rest are failures: the
/// candidate has no score, and a forecast comes from a fallback model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Status {
    /// Nothing to report.
    #[default]
    Ok,
    /// Missing values in the training window took the value before them, or were skipped.
    Filled,
    /// The times are not evenly spaced, and the model took the values as if they were.
    Uneven,
    /// The pre-image found no minimum at some step, which repeats the value before it.
    NoMinimum,
    /// The training window is constant, so the forecast is its last value.
    Constant,
    /// The forecast is not finite, or left the data's range by a thousand times its width.
    Diverged,
    /// The equations have no finite solution.
    Singular,
    /// The score is too large for a 64-bit float.
    Overflow,
    /// The series has too few values for the model or for the windows.
    TooShort,
    /// There are no values to learn from or to score against.
    Empty,
}

impl Status {
    fn words(self) -> (&'static str, &'static str) {
        match self {
            Self::Ok => ("ok", "nothing to report"),
            Self::Filled => ("filled", "missing values were filled"),
            Self::Uneven => ("uneven", "the times are not evenly spaced"),
            Self::NoMinimum => ("no_minimum", "the pre-image found no minimum"),
            Self::Constant => ("constant", "the training window is constant"),
            Self::Diverged => ("diverged", "the forecast diverges"),
            Self::Singular => ("singular", "the equations have no finite solution"),
            Self::Overflow => ("overflow", "the score overflows"),
            Self::TooShort => ("too_short", "the series is too short"),
            Self::Empty => ("empty", "there are no values"),
        }
    }

    /// The word in the `status` column.
    pub fn as_str(self) -> &'static str {
        self.words().0
    }

    /// Whether a fallback stood in for the model, wholly or at some step, or there is no answer.
    pub fn fell_back(self) -> bool {
        !matches!(self, Self::Ok | Self::Filled | Self::Uneven)
    }

    /// What it means, as a clause such as "the series is too short".
    pub fn explanation(self) -> &'static str {
        self.words().1
    }

    pub(crate) fn is_failure(self) -> bool {
        self as u8 >= Self::Diverged as u8
    }

    /// The graver of two: variants are declared from mild to grave.
    pub(crate) fn worst(self, other: Self) -> Self {
        if other as u8 > self as u8 { other } else { self }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}
