//! Why a whole call fails. Trouble with one series is a [`Status`](crate::Status) instead.

use crate::Status;

/// The result of a call into this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A model SPEC is wrong.
    #[error("in '{spec}': {problem}")]
    #[non_exhaustive]
    Spec {
        /// The SPEC as it was given.
        spec: String,
        /// The mistake, with the nearest valid name where there is one.
        problem: String,
    },
    /// An argument is out of range, or does not fit the others.
    #[error("{0}")]
    Argument(String),
    /// The input is past a documented limit.
    #[error("{what} is {actual}, over the limit of {limit}; {remedy}")]
    #[non_exhaustive]
    Limit {
        /// The quantity that is too large.
        what: String,
        /// Its value.
        actual: u64,
        /// The largest value allowed.
        limit: u64,
        /// The way round the limit.
        remedy: &'static str,
    },
    /// A table cannot be read as time series.
    #[error("{}{problem}", line.map(|line| format!("line {line}: ")).unwrap_or_default())]
    #[non_exhaustive]
    Data {
        /// The line at fault, counting from 1.
        line: Option<u64>,
        /// What is wrong there.
        problem: String,
    },
    /// [`Model::fit`](crate::Model::fit) or its forecast failed for this series.
    #[error("{model} has no answer for this series: {}", status.explanation())]
    #[non_exhaustive]
    Fit {
        /// The model, as a SPEC.
        model: String,
        /// The reason.
        status: Status,
    },
    /// The GPU or the threads that were asked for cannot be had.
    #[error("{0}")]
    Device(String),
    /// The job was stopped through its [`CancelToken`](crate::CancelToken).
    #[error("cancelled")]
    Cancelled,
    /// Reading or writing failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
}

/// A documented upper bound, and the way round it.
#[derive(Clone, Copy)]
pub(crate) struct Limit {
    pub most: usize,
    pub remedy: &'static str,
}

impl Limit {
    pub fn check(&self, what: impl std::fmt::Display, actual: usize) -> Result<()> {
        if actual <= self.most {
            return Ok(());
        }
        Err(Error::Limit {
            what: what.to_string(),
            actual: actual as u64,
            limit: self.most as u64,
            remedy: self.remedy,
        })
    }
}

/// Says that `given` is no known `what`, suggests the nearest name and lists them all.
pub(crate) fn unknown(what: &str, given: &str, known: &[&str]) -> String {
    let lower = given.to_lowercase();
    let nearest = known
        .iter()
        .map(|name| (strsim::damerau_levenshtein(&lower, name), name))
        .filter(|(edits, name)| {
            *edits <= name.len().div_ceil(3) || (lower.len() > 1 && name.starts_with(&lower))
        })
        .min_by_key(|(edits, _)| *edits);
    let hint = nearest.map_or(String::new(), |(_, name)| format!("; did you mean '{name}'?"));
    format!("unknown {what} '{given}'{hint} (choices: {})", known.join(", "))
}

/// Finds `given` among named choices.
pub(crate) fn choose<T: Copy>(what: &str, given: &str, choices: &[(&str, T)]) -> Result<T> {
    let found = choices.iter().find(|(name, _)| *name == given);
    found.map(|(_, choice)| *choice).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        Error::Argument(unknown(what, given, &names))
    })
}
