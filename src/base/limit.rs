//! The documented upper bounds.

use std::fmt;

use super::{Error, Result};

/// A documented upper bound, and the way round it.
#[derive(Clone, Copy)]
pub(crate) struct Limit {
    pub most: usize,
    remedy: &'static str,
    option: Option<&'static str>,
}

impl Limit {
    pub const fn new(most: usize, remedy: &'static str) -> Self {
        Self { most, remedy, option: None }
    }

    /// Ends the remedy with the option that carries it out.
    pub const fn with_option(self, name: &'static str) -> Self {
        Self { option: Some(name), ..self }
    }

    pub fn check(&self, what: impl fmt::Display, actual: usize) -> Result<()> {
        if actual <= self.most {
            return Ok(());
        }
        Err(Error::Limit {
            what: what.to_string(),
            actual: actual as u64,
            limit: self.most as u64,
            remedy: self.remedy,
            option: self.option,
        })
    }
}
