//! How the command ends.

use std::io;
use std::process::ExitCode;

const FAILURE: u8 = 1;
const BAD_USAGE: u8 = 2;
/// Under `--strict`, some series fell back or failed.
pub const FELL_BACK: u8 = 3;
/// What shells report for Ctrl-C.
pub const INTERRUPTED: i32 = 130;

/// A mistake on the command line that only shows after parsing it.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct Usage(pub String);

impl From<kernelcast::Error> for Usage {
    fn from(error: kernelcast::Error) -> Self {
        Self(error.to_string())
    }
}

pub fn code_of(error: &anyhow::Error) -> ExitCode {
    ExitCode::from(if error.is::<Usage>() { BAD_USAGE } else { FAILURE })
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let cause = match error.downcast_ref() {
        Some(kernelcast::Error::Io(cause)) => Some(cause),
        _ => error.downcast_ref(),
    };
    cause.is_some_and(|cause: &io::Error| cause.kind() == io::ErrorKind::BrokenPipe)
}
