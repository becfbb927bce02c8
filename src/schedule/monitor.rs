//! Watching a job, and counting what it did.

use super::Device;
use crate::backend::Adapter;

/// How far a job has come, in fits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Fits made or ruled out. It starts at 0, never falls, and ends at `total`.
    pub done: u64,
    /// Fits planned.
    pub total: u64,
}

/// What an engine has done. A fit is one series × candidate × origin.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Stats {
    /// All fits, those for tuning included.
    pub fits: u64,
    /// Fits whose answer is the GPU's.
    pub gpu_fits: u64,
    /// Fits that f32 could not resolve, and the CPU redid. They are not among `gpu_fits`.
    pub cpu_redone: u64,
    /// Shader dispatches.
    pub dispatches: u64,
    /// Bytes sent to the GPU.
    pub bytes_up: u64,
    /// Bytes read back from it.
    pub bytes_down: u64,
    /// Time spent in jobs, by the clock.
    pub seconds: f64,
    /// Time spent opening the GPU and making its pipelines and buffers. Opening is not in `seconds`.
    pub setup_seconds: f64,
    /// Time spent sending to the GPU.
    pub upload_seconds: f64,
    /// Time spent waiting for its shaders.
    pub compute_seconds: f64,
    /// Time spent reading back from it.
    pub download_seconds: f64,
    /// The part of `seconds` in which the GPU had nothing to do: the CPU's solves, checks and redone
    /// fits, as far as they did not overlap its work.
    pub host_seconds: f64,
    /// The adapter that the jobs were given.
    pub adapter: Option<Adapter>,
    /// Why work that was meant for the GPU went to the CPU.
    pub warnings: Vec<String>,
}

impl Stats {
    /// [`Device::Gpu`] if any shader ran, otherwise [`Device::Cpu`].
    pub fn device(&self) -> Device {
        if self.dispatches > 0 { Device::Gpu } else { Device::Cpu }
    }
}
