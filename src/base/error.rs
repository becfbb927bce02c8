//! Why a whole call fails. Trouble with one series is a [`Status`](crate::Status) instead.

use super::{Message, Status};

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
    #[error("{}", self.message())]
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
        /// The option that carries the remedy out, such as `train-size`.
        option: Option<&'static str>,
    },
    /// A table cannot be read as time series, or a saved file cannot be loaded.
    #[error("{}", self.message())]
    #[non_exhaustive]
    Data {
        /// The line at fault, counting from 1.
        line: Option<u64>,
        /// What is wrong there.
        problem: String,
        /// The same, with the options that it names kept as data.
        message: Message,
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

impl Error {
    /// What it prints, with the options that it names kept as data.
    pub fn message(&self) -> Message {
        match self {
            Self::Limit { what, actual, limit, remedy, option } => {
                let text = format!("{what} is {actual}, over the limit of {limit}; {remedy}");
                match option {
                    Some(name) => Message::from(text).then(" with ").option(name),
                    None => text.into(),
                }
            }
            Self::Data { line: Some(line), message, .. } => {
                Message::from(format!("line {line}: ")).then(message.clone())
            }
            Self::Data { line: None, message, .. } => message.clone(),
            _ => self.to_string().into(),
        }
    }

    /// What is wrong with the input, at a `line` or as a whole.
    pub(crate) fn data(line: Option<u64>, message: impl Into<Message>) -> Self {
        let message = message.into();
        Self::Data { line, problem: message.to_string(), message }
    }
}
