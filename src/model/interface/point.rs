//! The choice between a median and a mean.

use std::fmt;
use std::str::FromStr;

use crate::base::{Error, Result, choose};

/// What a forecast holds, for a model that tells the two apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Point {
    /// As likely to be too high as too low. It has the least absolute error.
    Median,
    /// The expected value. It has the least squared error, and adds up over series and steps.
    Mean,
}

impl fmt::Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Median { "median" } else { "mean" })
    }
}

impl FromStr for Point {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose("point", name, &[("median", Self::Median), ("mean", Self::Mean)])
    }
}
