//! The crate's errors and notes in Python's terms.

use kernelcast::Error;
use pyo3::PyErr;
use pyo3::exceptions::{PyRuntimeError, PyValueError};

pub fn raised(error: Error) -> PyErr {
    match error {
        Error::Io(error) => error.into(),
        Error::Device(_) | Error::Cancelled => PyRuntimeError::new_err(error.to_string()),
        _ => PyValueError::new_err(reworded(&error.to_string())),
    }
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
