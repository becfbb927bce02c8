//! A job's size, and roughly how long it takes with a GPU and without.

use crate::model::{Cost, OnGpu, WorkKind};

/// What one core does in a second, in kernel evaluations.
const WORK_PER_SECOND: f64 = 1e9;
/// Opening a GPU and building a job's pipelines. It counts even once that is done, so that a job's
/// device does not depend on the jobs before it.
const SETUP_SECONDS: f64 = 1.0;

/// A job's size, in kernel evaluations on one core.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Estimate {
    /// The work that a GPU could take, by its kind.
    pub portable: [f64; WorkKind::ALL.len()],
    /// What it would leave of that to the host.
    pub host: f64,
    /// The most bytes that one thread needs.
    pub scratch: usize,
    /// The bytes that the candidates take for as long as the job runs.
    pub held: usize,
}

impl Estimate {
    pub fn of(kind: WorkKind, work: f64, host: f64) -> Self {
        let mut estimate = Self::default();
        estimate.add(&Cost { work, on_gpu: OnGpu::Runs { kind, host }, scratch: 0 }, 1.0);
        estimate
    }

    pub fn add(&mut self, cost: &Cost, times: f64) {
        if let OnGpu::Runs { kind, host } = cost.on_gpu {
            self.portable[kind as usize] += times * cost.work;
            self.host += times * host;
        }
    }

    pub(super) fn total(&self) -> f64 {
        self.portable.iter().sum()
    }

    /// The kinds of work that it has, with how much of each.
    fn parts(&self) -> impl Iterator<Item = (WorkKind, f64)> {
        WorkKind::ALL.into_iter().zip(self.portable).filter(|(_, work)| *work > 0.0)
    }

    pub(super) fn main_kind(&self) -> Option<WorkKind> {
        self.parts().max_by(|a, b| a.1.total_cmp(&b.1)).map(|(kind, _)| kind)
    }

    /// The main kind, if the others are small beside it.
    pub(super) fn only_kind(&self) -> Option<WorkKind> {
        const LEAST_SHARE: f64 = 0.8;
        self.main_kind().filter(|&kind| self.portable[kind as usize] >= LEAST_SHARE * self.total())
    }

    pub(super) fn cpu_seconds(&self, cores: usize) -> f64 {
        self.total() / cores as f64 / WORK_PER_SECOND
    }

    /// With a GPU that does each kind of work as fast as `worth` cores, while `cores` do the host's part.
    pub(super) fn gpu_seconds(&self, cores: usize, worth: impl Fn(WorkKind) -> f64) -> f64 {
        let on_device: f64 = self.parts().map(|(kind, work)| work / worth(kind)).sum();
        SETUP_SECONDS + on_device.max(self.host / cores as f64) / WORK_PER_SECOND
    }
}
