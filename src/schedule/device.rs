//! Devices, and when a job gains from a GPU.

use std::fmt;
use std::str::FromStr;

use crate::backend::AdapterKind;
use crate::base::{Error, Result, choose};

/// Where the heavy work runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Device {
    /// A hardware GPU when the job is big enough to gain, never a software one; otherwise the CPU.
    #[default]
    Auto,
    /// The CPU, in f64.
    Cpu,
    /// Any adapter, a software one included. It is an error if there is none.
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

/// Opening a GPU and building a job's pipelines: about a second.
const SETUP_WORK: f64 = 1e9;
/// The cores that a GPU is taken to be worth: half of what its memory's bandwidth allows on the least
/// favourable job.
const DISCRETE_CORES: f64 = 12.0;
const INTEGRATED_CORES: f64 = 2.5;

/// A job's size, in kernel evaluations on one core.
#[derive(Clone, Copy, Default)]
pub(crate) struct Estimate {
    /// The work of the tasks that a GPU could take.
    pub portable: f64,
    /// What it would leave of that to the host.
    pub host: f64,
    /// The most bytes that one thread needs.
    pub scratch: usize,
}

impl Estimate {
    /// Whether a GPU of this kind would finish sooner than the machine's `cores`, by the model in
    /// `docs/performance.md`. The thread cap plays no part, since the device shows in the last digits.
    pub fn gains_from(&self, kind: AdapterKind, cores: usize) -> bool {
        let as_cores = match kind {
            AdapterKind::Discrete => DISCRETE_CORES,
            AdapterKind::Integrated | AdapterKind::Other => INTEGRATED_CORES,
            AdapterKind::Software => return false,
        };
        let cores = cores as f64;
        SETUP_WORK + (self.portable / as_cores).max(self.host / cores) < self.portable / cores
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_gpu_is_taken_for_large_jobs_that_leave_the_host_little() {
        let gains = |portable, host, kind, cores| {
            Estimate { portable, host, scratch: 0 }.gains_from(kind, cores)
        };
        assert!(
            gains(1e11, 1e9, AdapterKind::Discrete, 8)
                && gains(1e11, 1e9, AdapterKind::Integrated, 2)
        );
        assert!(
            !gains(1e9, 0.0, AdapterKind::Discrete, 8)
                && !gains(1e11, 1e11, AdapterKind::Discrete, 8)
        );
        assert!(
            !gains(1e11, 1e9, AdapterKind::Integrated, 8)
                && !gains(1e13, 0.0, AdapterKind::Software, 1)
        );
    }
}
