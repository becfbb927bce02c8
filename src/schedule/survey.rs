//! Looks a job over before it starts: refuses what is past a limit, and sizes the rest.

use super::group::{FORECAST_COPIES, Groups};
use super::{Estimate, Origins, Plan, RawPanel};
use crate::base::Result;

/// The series whose costs stand for all.
const SAMPLE: usize = 16;
/// Each series runs all groups at its `origins`, `repeats` times.
pub(crate) fn survey(
    raw: &RawPanel,
    groups: &Groups,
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
    if longest.count == 0 {
        return Ok(estimate);
    }
    let sample: Vec<_> = origins.iter().step_by(origins.len().div_ceil(SAMPLE)).collect();
    let weight = repeats as f64 * origins.len() as f64 / sample.len() as f64;
    for group in groups.iter() {
        let model = group.most_demanding();
        let members = group.members.len();
        model.check_length(format_args!("series '{}'", raw.id(index)), longest.longest(plan))?;
        let cost = |origins: &Origins| model.method().cost(model, &origins.size(plan, members));
        let forecasts = size_of::<f64>() * FORECAST_COPIES * plan.horizon * raw.columns() * members;
        estimate.scratch = estimate.scratch.max(cost(longest).scratch + forecasts);
        for origins in sample.iter().filter(|origins| origins.count > 0) {
            estimate.add(&cost(origins), weight);
        }
    }
    Ok(estimate)
}
