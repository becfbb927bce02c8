//! Stands in for `gpu` when that feature is off: there are no adapters, so nothing here ever runs.

use std::convert::Infallible;

use super::{Adapter, Backend, Segment, Traffic};
use crate::base::{CancelToken, Result};

pub(crate) struct Found {
    pub adapter: Adapter,
    never: Infallible,
}

pub(crate) struct Gpu {
    pub adapter: Adapter,
    never: Infallible,
}

pub(crate) fn adapters() -> Vec<Adapter> {
    Vec::new()
}

pub(crate) fn scores_kem(_: &Segment, _horizon: usize) -> bool {
    false
}

impl Found {
    pub fn all() -> Vec<Self> {
        Vec::new()
    }

    pub fn open(&self) -> Result<Gpu> {
        match self.never {}
    }
}

impl Gpu {
    #[cfg(test)]
    pub fn open(_wanted: impl Fn(&Adapter) -> bool) -> Result<Option<Self>> {
        Ok(None)
    }

    pub fn backend(&self, _: &CancelToken, _: &Traffic, _memory: usize) -> Box<dyn Backend> {
        match self.never {}
    }
}
