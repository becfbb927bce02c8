//! The tables that go with a panel: its future and its events.

use kernelcast::{Message, ReadOptions};
use pyo3::prelude::*;

use crate::error::with_keywords;
use crate::running::released;
use crate::tables::Panel;

#[pyclass(frozen)]
pub struct Future(pub kernelcast::Future);

#[pymethods]
impl Future {
    #[new]
    fn new(py: Python, table: &[u8], panel: &Panel, threads: Option<usize>) -> PyResult<Self> {
        let read = || kernelcast::Future::read(table, &panel.series, &ReadOptions::new());
        released(py, threads, read).map(Self)
    }

    fn notes(&self) -> Vec<String> {
        spelled(self.0.notes())
    }
}

#[pyclass(frozen)]
pub struct Events(pub kernelcast::Events);

#[pymethods]
impl Events {
    #[new]
    fn new(py: Python, table: &[u8], panel: &Panel, threads: Option<usize>) -> PyResult<Self> {
        let read = || kernelcast::Events::read(table, &panel.series, &ReadOptions::new());
        released(py, threads, read).map(Self)
    }

    fn notes(&self) -> Vec<String> {
        spelled(self.0.notes())
    }
}

fn spelled(notes: &[Message]) -> Vec<String> {
    notes.iter().map(with_keywords).collect()
}
