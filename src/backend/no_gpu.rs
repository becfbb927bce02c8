//! Stands in for `gpu` when that feature is off: there are no adapters, so nothing here ever runs.

use super::{Adapter, Backend, Traffic};
use crate::base::{CancelToken, Result};

pub(crate) struct Gpu {
    pub adapter: Adapter,
    never: std::convert::Infallible,
}

pub(crate) fn adapters() -> Vec<Adapter> {
    Vec::new()
}

impl Gpu {
    pub fn open(_wanted: impl Fn(&Adapter) -> bool) -> Result<Option<Self>> {
        Ok(None)
    }

    pub fn backend(&self, _: &CancelToken, _: &Traffic, _memory: usize) -> Box<dyn Backend> {
        match self.never {}
    }
}
