//! Files that are replaced only on success.

use std::io::Write;
use std::path::{Path, PathBuf};

use kernelcast::AtomicFile;
use pyo3::prelude::*;

use crate::error::raised_for_file;

#[pyfunction]
pub fn replace_file(py: Python, path: PathBuf, content: &[u8]) -> PyResult<()> {
    py.detach(|| replace(&path, content)).map_err(|error| raised_for_file(error, path))
}

fn replace(path: &Path, content: &[u8]) -> kernelcast::Result<()> {
    let mut file = AtomicFile::create(path)?;
    file.write_all(content)?;
    file.commit()
}
