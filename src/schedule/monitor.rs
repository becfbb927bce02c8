//! Watching a job, and counting what it did.

use super::{Device, Estimate};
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
    /// Fits that a GPU refined, since their first f32 solution was too rough.
    pub refined: u64,
    /// Batches of commands that were submitted to a GPU.
    pub submissions: u64,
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
    /// The adapter that the jobs were given, or the first of several.
    pub adapter: Option<Adapter>,
    /// Each adapter that they were given, with its share of `gpu_fits`.
    pub adapters: Vec<AdapterFits>,
    /// Why the largest job was given its devices, in words that may change.
    pub reason: String,
    /// The work that a GPU could take, as estimated beforehand. It is counted in kernel evaluations, of
    /// which a core does about 10⁹ a second.
    pub portable_work: f64,
    /// The fits that no GPU could take. Empty under [`Device::Cpu`].
    pub cpu_fits: Vec<CpuFits>,
    /// Why work that was meant for the GPU went to the CPU.
    pub warnings: Vec<String>,
    pub(super) largest: LargestJob,
}

/// The job with the most work for a GPU.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LargestJob {
    pub estimate: Estimate,
    pub threads: usize,
}

/// What one adapter did.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AdapterFits {
    /// The adapter.
    pub adapter: Adapter,
    /// Fits whose answer is this adapter's.
    pub fits: u64,
}

/// Fits of one model that no GPU could take, for one reason.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CpuFits {
    /// The model's name.
    pub model: String,
    /// How many there were.
    pub fits: u64,
    /// The limit on their size that they passed, such as `order over 64`. None if they would run on the
    /// CPU at any size: the model has no GPU form with their settings, or they were saved fits.
    pub limit: Option<String>,
}

impl Stats {
    /// [`Device::Gpu`] if any shader ran, otherwise [`Device::Cpu`].
    pub fn device(&self) -> Device {
        if self.dispatches > 0 { Device::Gpu } else { Device::Cpu }
    }

    pub(super) fn note_job(
        &mut self,
        estimate: &Estimate,
        threads: usize,
        reason: String,
        warnings: Vec<String>,
    ) {
        self.portable_work += estimate.total();
        if estimate.total() >= self.largest.estimate.total() {
            self.largest = LargestJob { estimate: *estimate, threads };
            self.reason = reason;
        }
        self.warn(warnings);
    }

    /// Adds those that it does not have yet.
    pub(crate) fn warn(&mut self, warnings: Vec<String>) {
        for warning in warnings {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
    }

    pub(super) fn add_adapter_fits(&mut self, adapter: &Adapter, fits: u64) {
        self.adapter.get_or_insert_with(|| adapter.clone());
        match self.adapters.iter_mut().find(|own| own.adapter == *adapter) {
            Some(own) => own.fits += fits,
            None => self.adapters.push(AdapterFits { adapter: adapter.clone(), fits }),
        }
    }

    pub(super) fn add_cpu_fits(&mut self, model: &str, limit: Option<String>, fits: u64) {
        match self.cpu_fits.iter_mut().find(|own| own.model == model && own.limit == limit) {
            Some(own) => own.fits += fits,
            None => self.cpu_fits.push(CpuFits { model: model.into(), fits, limit }),
        }
    }
}
