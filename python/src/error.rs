//! The crate's errors and notes in Python's terms.

use std::path::PathBuf;

use kernelcast::Error;
use pyo3::PyErr;
use pyo3::exceptions::{PyOSError, PyRuntimeError, PyValueError};

pub fn raised(error: Error) -> PyErr {
    match error {
        Error::Io(error) => error.into(),
        Error::Device(_) | Error::Cancelled => PyRuntimeError::new_err(error.to_string()),
        _ => PyValueError::new_err(reworded(&error.to_string())),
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

/// Spells the command's options as keywords: `--train-size` becomes `train_size=`.
pub fn reworded(message: &str) -> String {
    let keyword = |word: &str| {
        let rest = word.strip_prefix("--")?;
        let end = rest.find(|c: char| !c.is_ascii_lowercase() && c != '-').unwrap_or(rest.len());
        let (name, after) = rest.split_at(end);
        name.starts_with(char::is_alphabetic).then(|| format!("{}={after}", name.replace('-', "_")))
    };
    let words = message.split(' ').map(|word| keyword(word).unwrap_or_else(|| word.into()));
    words.collect::<Vec<_>>().join(" ")
}
