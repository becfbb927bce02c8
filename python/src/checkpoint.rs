//! The file from which a sweep is resumed.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;

use crate::error::raised;

/// It holds the file until it is closed, so that a traceback cannot keep the file locked.
#[pyclass(frozen)]
pub struct Checkpoint(Mutex<Option<kernelcast::Checkpoint>>);

impl Checkpoint {
    pub fn lend(&self) -> MutexGuard<'_, Option<kernelcast::Checkpoint>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Checkpoint {
    #[new]
    fn new(path: PathBuf) -> PyResult<Self> {
        Ok(Self(Some(kernelcast::Checkpoint::open(path).map_err(raised)?).into()))
    }

    fn close(&self) {
        self.lend().take();
    }

    fn remove(&self) -> PyResult<()> {
        self.lend().take().map_or(Ok(()), kernelcast::Checkpoint::remove).map_err(raised)
    }
}
