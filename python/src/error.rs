//! The crate's errors and notes in Python's terms.

use std::path::PathBuf;

use kernelcast::{Error, Message};
use pyo3::PyErr;
use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};

pub fn raised(error: Error) -> PyErr {
    match error {
        Error::Io(error) => error.into(),
        Error::Device(_) | Error::Cancelled => PyRuntimeError::new_err(error.to_string()),
        _ => PyValueError::new_err(with_keywords(&error.message())),
    }
}

/// As [`raised`], but an `OSError` gets its `errno` and `filename`, as Python's own have.
pub fn raised_for_file(error: Error, path: PathBuf) -> PyErr {
    if let Error::Io(cause) = &error
        && let Some(code) = cause.raw_os_error()
    {
        // On Windows the fourth argument is the system's code, from which Python finds the first.
        return PyOSError::new_err((code, cause.to_string(), path.into_os_string(), code));
    }
    raised(error)
}

/// The text with options as keywords, such as `train_size=` and `gaps="error"`.
pub fn with_keywords(message: &Message) -> String {
    message.spelled(|name, value| {
        let keyword = name.replace('-', "_");
        match value {
            None => format!("{keyword}="),
            Some(number) if number.parse::<i64>().is_ok() => format!("{keyword}={number}"),
            Some(text) => format!("{keyword}={text:?}"),
        }
    })
}
