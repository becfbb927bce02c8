//! Lines of any length, cut down to what the pixels can show.

use std::fmt::Write;

/// An index in a series, and the value there. One that is not finite breaks the line.
pub type Sample = (usize, f64);
/// A place or a size, across and then down.
pub type Coordinates = (f64, f64);

/// At most `most` of the samples that lie in a range of `span` indices: the least and the greatest
/// of each stretch, so that no spike is lost.
pub fn thinned(samples: impl Iterator<Item = Sample>, span: usize, most: usize) -> Vec<Sample> {
    if span <= most {
        return samples.collect();
    }
    let stretch = span.div_ceil(most / 2);
    let mut samples = samples.peekable();
    let mut extremes = Vec::new();
    while let Some(first) = samples.next() {
        let mut low = first;
        let mut high = first;
        while let Some(next) = samples.next_if(|next| next.0 < first.0 + stretch) {
            if !low.1.is_finite() {
                low = next;
                high = next;
            } else if next.1.is_finite() {
                low = if next.1 < low.1 { next } else { low };
                high = if next.1 >= high.1 { next } else { high };
            }
        }
        extremes.extend(if low.0 < high.0 { [low, high] } else { [high, low] });
    }
    extremes.dedup_by_key(|sample| sample.0);
    extremes
}

/// The unbroken stretches of a line.
pub fn runs(points: &[Coordinates]) -> impl Iterator<Item = &[Coordinates]> {
    points.split(|(x, y)| !(x.is_finite() && y.is_finite())).filter(|run| !run.is_empty())
}

/// SVG path data in steps of 1/`fineness` pixel. A lone point is a line of no length, which round
/// caps show as a dot.
pub fn path<'a>(runs: impl IntoIterator<Item = &'a [Coordinates]>, fineness: f64) -> String {
    let mut data = String::new();
    for run in runs {
        let mut pen = (0.0, 0.0);
        for (index, (x, y)) in run.iter().enumerate() {
            let next = ((x * fineness).round(), (y * fineness).round());
            let across = (next.0 - pen.0) / fineness;
            let down = (next.1 - pen.1) / fineness;
            let command = match index {
                0 => "M",
                1 => "l",
                _ => " ",
            };
            let _ = write!(data, "{command}{across} {down}");
            pen = next;
        }
        if run.len() == 1 {
            data.push_str("h0");
        }
    }
    data.replace(" -", "-")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_spikes_and_long_gaps() {
        let mut values = vec![0.0; 1_000_000];
        values[123_456] = 9.0;
        values[123_457] = -9.0;
        values[7] = f64::NAN;
        values[500_000..600_000].fill(f64::NAN);
        let extremes = thinned(values.iter().copied().enumerate(), values.len(), 500);
        assert!(extremes.len() <= 500 && extremes.is_sorted_by_key(|sample| sample.0));
        assert!(extremes.contains(&(123_456, 9.0)) && extremes.contains(&(123_457, -9.0)));
        let points: Vec<_> = extremes.iter().map(|&(index, value)| (index as f64, value)).collect();
        assert_eq!(runs(&points).count(), 2);
    }

    #[test]
    fn a_path_is_relative_and_lifts_at_gaps() {
        let points = [(1.0, 5.0), (2.52, 3.0), (4.0, 4.0), (5.0, f64::NAN), (6.0, 1.0)];
        assert_eq!(path(runs(&points), 10.0), "M1 5l1.5-2 1.5 1M6 1h0");
    }
}
