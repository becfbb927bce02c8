//! `kernelcast._native`: the crate's public API for Python, with tables as Arrow IPC bytes.
//!
//! `kernelcast/_native.pyi` describes it. What concerns data frames is written in Python.

mod checkpoint;
mod engine;
mod error;
mod files;
mod options;
mod running;
mod side_tables;
mod tables;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::checkpoint::Checkpoint;
    #[pymodule_export]
    use crate::engine::{Engine, Request, State};
    #[pymodule_export]
    use crate::files::replace_file;
    #[pymodule_export]
    use crate::options::parse_size;
    #[pymodule_export]
    use crate::side_tables::{Events, Future};
    #[pymodule_export]
    use crate::tables::{Output, Panel, Predictions};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
