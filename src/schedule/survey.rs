//! Looks a job over before it starts: refuses what is past a limit, and sizes the rest.

use super::group::Group;
use super::origins::RawPanel;
use super::{Origins, Plan};
use crate::backend::AdapterKind;
use crate::base::Result;

/// The series whose costs stand for all.
const SAMPLE: usize = 16;
/// Opening a GPU and building a job's pipelines: about a second.
const SETUP_WORK: f64 = 1e9;

/// A job's size, in kernel evaluations on one core.
#[derive(Clone, Copy, Default)]
pub(crate) struct Estimate {
    /// The tasks that a GPU could take, and what it would leave of them to the host.
    pub portable: f64,
    pub host: f64,
    /// The most bytes that one thread needs.
    pub scratch: usize,
}

impl Estimate {
    /// Whether a GPU of this kind would finish sooner than the machine's `cores`, by the model in
    /// `docs/performance.md`. The thread cap plays no part, since the device shows in the last digits.
    pub fn gains_from(&self, kind: AdapterKind, cores: usize) -> bool {
        // Half of what memory bandwidth allows on the least favourable job.
        let as_cores = match kind {
            AdapterKind::Discrete => 12.0,
            AdapterKind::Integrated | AdapterKind::Other => 2.5,
            AdapterKind::Software => return false,
        };
        let cores = cores as f64;
        SETUP_WORK + (self.portable / as_cores).max(self.host / cores) < self.portable / cores
    }
}

/// Each subject runs all groups at its `origins`, `repeats` times.
pub(crate) fn survey(
    panel_rows: &RawPanel,
    groups: &[Group],
    origins: &[Origins],
    plan: &Plan,
    repeats: usize,
) -> Result<Estimate> {
    let mut estimate = Estimate::default();
    let Some((index, longest)) =
        origins.iter().enumerate().rev().max_by_key(|(_, origins)| origins.longest(plan))
    else {
        return Ok(estimate);
    };
    let sample: Vec<_> = origins.iter().step_by(origins.len().div_ceil(SAMPLE)).collect();
    let weight = repeats as f64 * origins.len() as f64 / sample.len() as f64;
    for group in groups.iter().filter(|_| longest.count > 0) {
        let model = group.most_demanding();
        let members = group.members.len();
        model.check_length(
            format_args!("series '{}'", panel_rows.id(index)),
            longest.longest(plan),
        )?;
        let cost = |origins: &Origins| model.method().cost(model, &origins.size(plan, members));
        let forecasts = 48 * plan.horizon * panel_rows.columns() * members;
        estimate.scratch = estimate.scratch.max(cost(longest).scratch + forecasts);
        for cost in sample.iter().filter(|origins| origins.count > 0).map(|origins| cost(origins)) {
            if let Some(host) = cost.beside_gpu {
                (estimate.portable, estimate.host) =
                    (estimate.portable + weight * cost.work, estimate.host + weight * host);
            }
        }
    }
    Ok(estimate)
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
