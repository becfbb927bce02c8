//! Looks a job over before it starts: refuses what is past a limit, and sizes the rest.

use super::group::Group;
use super::origins::Subjects;
use super::{Origins, Plan};
use crate::Result;

/// The series whose costs stand for all.
const SAMPLE: usize = 16;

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
    /// Whether the work repays opening a GPU, which takes as long as about two billion evaluations,
    /// and most of it can really move. The thread count plays no part, since the choice of device
    /// shows in the last digits.
    pub fn gains_from_gpu(&self) -> bool {
        self.portable > 1e10 && self.portable > 4.0 * self.host
    }
}

/// Each subject runs all groups at its `origins`, `repeats` times.
pub(super) fn survey(
    subjects: &Subjects,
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
        let (model, members) = (group.most_demanding(), group.members.len());
        model
            .check_length(format_args!("series '{}'", subjects.id(index)), longest.longest(plan))?;
        let cost = |origins: &Origins| model.method().cost(model, &origins.size(plan, members));
        let forecasts = 48 * plan.horizon * subjects.columns() * members;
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
