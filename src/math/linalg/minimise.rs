//! The minimum of a function of one number, in few evaluations.

/// The smaller part of a golden section, (3 − √5) / 2.
const GOLDEN: f64 = 0.381_966;
/// The search ends at a bracket this many tolerances wide. A narrower one may have no room for a
/// step of one tolerance.
const FINAL_WIDTH: f64 = 3.0;

/// A place at which the function was evaluated.
#[derive(Clone, Copy)]
struct Probe {
    x: f64,
    value: f64,
}

/// The best of `points` evenly spaced values from `low` to `high`, refined between its neighbours
/// to within `tolerance`. Returns the place and the value. A NaN counts as infinite.
pub(crate) fn minimise(
    (low, high): (f64, f64),
    points: usize,
    tolerance: f64,
    mut f: impl FnMut(f64) -> f64,
) -> (f64, f64) {
    let mut at = |x: f64| {
        let value = f(x);
        Probe { x, value: if value.is_nan() { f64::INFINITY } else { value } }
    };
    let grid: Vec<_> =
        (0..points).map(|i| at(low + (high - low) * i as f64 / (points - 1) as f64)).collect();
    let index = (0..points).min_by(|&a, &b| grid[a].value.total_cmp(&grid[b].value)).unwrap_or(0);
    let mut left = grid[index.saturating_sub(1)];
    let mut best = grid[index];
    let mut right = grid[(index + 1).min(points - 1)];

    // A parabola's vertex while that keeps halving the bracket, and otherwise a golden section.
    let mut widths = [f64::INFINITY; 2];
    while best.value.is_finite() && right.x - left.x > FINAL_WIDTH * tolerance {
        let before = best.x - left.x;
        let after = right.x - best.x;
        let rise_left = (left.value - best.value) * after;
        let rise_right = (right.value - best.value) * before;
        let vertex = 0.5 * (after * rise_left - before * rise_right) / (rise_left + rise_right);
        let roomier = if after > before { after } else { -before };
        let step = match vertex.is_finite() && before + after < 0.5 * widths[0] {
            true if vertex.abs() < tolerance => tolerance.copysign(roomier),
            true => vertex,
            false => GOLDEN * roomier,
        };
        widths = [widths[1], before + after];
        let new = at(best.x + step);
        let is_better = new.value < best.value;
        match (is_better, step > 0.0) {
            (true, true) => left = best,
            (true, false) => right = best,
            (false, true) => right = new,
            (false, false) => left = new,
        }
        if is_better {
            best = new;
        }
    }
    (best.x, best.value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_finds_smooth_kinked_and_boundary_minima() {
        type Function = fn(f64) -> f64;
        let cases: [(Function, f64); 4] = [
            (|x| x.exp() - 2.0 * x, 2f64.ln()),
            (|x| (x - 1.3).abs(), 1.3),
            (|x| x, -4.0),
            (|x| x - x.ln(), 1.0),
        ];
        for (f, expected) in cases {
            let mut calls = 0;
            let (x, _) = minimise((-4.0, 5.0), 8, 1e-6, |x| {
                calls += 1;
                f(x)
            });
            assert!(
                (x - expected).abs() < 3e-6 && calls < 50,
                "{x} for {expected} in {calls} calls"
            );
        }
    }
}
