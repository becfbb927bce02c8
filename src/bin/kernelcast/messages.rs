//! Lines on standard error.

use std::fmt::Display;
use std::io::{self, Write};

/// Unlike `eprintln!`, this does not panic if standard error is closed.
pub fn tell(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

pub fn warn(message: impl Display) {
    tell(format_args!("warning: {message}"));
}
