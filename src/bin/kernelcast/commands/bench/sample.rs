//! The part of a benchmark that a software adapter gets. It is there to be checked, not timed.

use anyhow::Result;
use kernelcast::Grid;

use super::benchmark::{Benchmark, Measurement};

/// In kernel evaluations. A core does this in a fortieth of a second, and a software adapter in a few.
const MOST_WORK: f64 = 2.5e7;
/// Training windows are not cut below this.
const LEAST_LENGTH: usize = 32;

/// Shrinks a benchmark until it is small enough. It comes and goes with what the CPU makes of it.
pub fn sample(
    mut benchmark: Benchmark,
    mut on_cpu: Measurement,
    measure: impl Fn(&Benchmark) -> Result<Measurement>,
) -> Result<(Benchmark, Measurement)> {
    while let Some(smaller) = smaller(&benchmark, &on_cpu)? {
        let measured = measure(&smaller)?;
        // A job that makes no fit would check nothing.
        if !measured.has_score() {
            break;
        }
        (benchmark, on_cpu) = (smaller, measured);
    }
    Ok((benchmark, on_cpu))
}

/// With fewer series, or failing that fewer windows, candidates or values. None if its work is small
/// enough, or nothing is left to cut.
fn smaller(whole: &Benchmark, on_cpu: &Measurement) -> Result<Option<Benchmark>> {
    let parts = (on_cpu.stats.portable_work / MOST_WORK).ceil() as usize;
    if parts <= 1 {
        return Ok(None);
    }
    let mut part = whole.clone();
    let models = whole.grid.models();
    let longest = whole.panel.iter().map(|series| series.values().len()).max().unwrap_or(0);
    let length = longest.min(whole.train_size.unwrap_or(longest));
    if whole.panel.len() > 1 {
        let is_scored = |series: &usize| on_cpu.scores.row(*series).iter().any(|x| x.is_finite());
        let scored = (0..whole.panel.len()).filter(is_scored);
        part.panel = whole.panel.select(scored.step_by(parts))?;
    } else if whole.windows > 1 {
        part.windows = whole.windows.div_ceil(parts);
    } else if models.len() > 1 {
        part.grid = Grid::from_specs(models.iter().step_by(parts).map(ToString::to_string))?;
    } else if length / 2 >= LEAST_LENGTH {
        part.train_size = Some(length / 2);
    } else {
        return Ok(None);
    }
    Ok(Some(part))
}

#[cfg(test)]
mod tests {
    use kernelcast::ndarray::Array2;
    use kernelcast::{Generator, Plan, Stats};

    use super::*;

    #[test]
    fn a_sample_is_bounded_by_its_work_whatever_makes_that_large() {
        let whole = Benchmark {
            name: String::new(),
            panel: Generator::Sines.panel(9, 400, 0).unwrap(),
            grid: "kem(order=1..7)".parse().unwrap(),
            plan: Plan::new(1),
            windows: 5,
            train_size: None,
        };
        let shape = |own: &Benchmark| {
            [own.panel.len(), own.windows, own.grid.models().len(), own.train_size.unwrap_or(400)]
        };
        let sampled = |values_in_bound: f64| {
            let measure = |own: &Benchmark| {
                let mut stats = Stats::default();
                stats.portable_work =
                    shape(own).iter().product::<usize>() as f64 * MOST_WORK / values_in_bound;
                // The first series has no score, nor has any window under 60 values.
                let is_scored =
                    |series| own.panel.get(series).unwrap().id() != "s1" && shape(own)[3] >= 60;
                let score = |(series, _)| if is_scored(series) { 1.0 } else { f64::NAN };
                Ok(Measurement {
                    scores: Array2::from_shape_fn((own.panel.len(), 1), score),
                    stats,
                })
            };
            shape(&sample(whole.clone(), measure(&whole).unwrap(), measure).unwrap().0)
        };
        assert_eq!(sampled(200_000.0), [9, 5, 7, 400]);
        assert_eq!(sampled(50_000.0), [3, 5, 7, 400]);
        assert_eq!(sampled(6_000.0), [1, 2, 7, 400]);
        assert_eq!(sampled(150.0), [1, 1, 1, 100]);
        assert_eq!(sampled(1.0), [1, 1, 1, 100]);
    }
}
