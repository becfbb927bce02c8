//! Values so far from all others that one of them would sway every running mean.

/// The share of the values, on each side, that may lie outside their usual range; and at least two.
const OUTSIDE: f64 = 0.01;
/// A spike is this many times the width of that range beyond it.
const REACH: f64 = 2.0;
/// A longer run is a change of level.
const LONGEST_RUN: usize = 2;
/// Fewer values than this have no usual range.
const FEWEST: usize = 12;

/// The values, with NaN for the spikes.
pub(super) fn without_spikes(values: &[f64]) -> Vec<f64> {
    let mut calm = values.to_vec();
    let Some([low, high]) = usual_range(values) else { return calm };
    let reach = REACH * (high - low);
    let is_far = |value: &f64| *value < low - reach || *value > high + reach;
    for run in calm.chunk_by_mut(|a, b| is_far(a) == is_far(b)) {
        if is_far(&run[0]) && run.len() <= LONGEST_RUN {
            run.fill(f64::NAN);
        }
    }
    calm
}

/// None if it is one value, as in a series that is nearly always zero.
fn usual_range(values: &[f64]) -> Option<[f64; 2]> {
    let mut known: Vec<_> = values.iter().copied().filter(|value| value.is_finite()).collect();
    if known.len() < FEWEST {
        return None;
    }
    let outside = ((OUTSIDE * known.len() as f64) as usize).max(LONGEST_RUN);
    let places = [outside, known.len() - 1 - outside];
    let [low, high] = places.map(|place| *known.select_nth_unstable_by(place, f64::total_cmp).1);
    (low < high).then_some([low, high])
}
