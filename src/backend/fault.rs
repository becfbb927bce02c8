//! How an operation of a back end fails.

use crate::base::Error;

/// Why an operation gave no result.
#[derive(Debug)]
pub(crate) enum Fault {
    Cancelled,
    /// The GPU is lost, out of memory or too small. The CPU can still do the work.
    Device(String),
}

impl Fault {
    /// A device's failure, on one line.
    pub fn device(reason: impl std::fmt::Display) -> Self {
        Self::Device(reason.to_string().split_whitespace().collect::<Vec<_>>().join(" "))
    }
}

impl From<Fault> for Error {
    fn from(fault: Fault) -> Self {
        match fault {
            Fault::Cancelled => Self::Cancelled,
            Fault::Device(reason) => Self::Device(reason),
        }
    }
}
