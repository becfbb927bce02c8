//! The kinds of device that a user can ask for.

use std::fmt;
use std::str::FromStr;

use crate::base::{Error, Result, choose};

/// Where the heavy work runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// A hardware GPU when the job is big enough to gain, never a software one; otherwise the CPU. It
    /// goes by the job's size, the physical cores and any saved [`Gains`](crate::Gains).
    #[default]
    Auto,
    /// The CPU, in f64.
    Cpu,
    /// Any adapter, a software one included. It is an error if there is none. If none will open, jobs
    /// run on the CPU with a warning.
    Gpu,
}

impl FromStr for Device {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose("device", name, &[("auto", Self::Auto), ("cpu", Self::Cpu), ("gpu", Self::Gpu)])
    }
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::Cpu => "cpu",
            Self::Gpu => "gpu",
        })
    }
}
