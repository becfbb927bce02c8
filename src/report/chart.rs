//! One series: its history, forecasts and bands.

use std::ops::Range;

use super::axis::Axis;
use super::canvas::{Canvas, LETTER};
use super::dates::TimeScale;
use super::row::SeriesRow;
use super::trace::{Coordinates, Sample, path, runs, thinned};
use crate::job::Forecast;

/// The room for the strip that shows the whole history.
const STRIP: f64 = 34.0;
/// More windows than this are drawn as one line.
const SEPARATE_WINDOWS: usize = 30;
/// A chart of at most this many steps has each one marked.
const FEW_STEPS: usize = 24;
/// The pixels that each label of the time axis needs.
const TICK_PITCH: f64 = 75.0;

/// A chart shows at least this many horizons before the first origin.
const HISTORY_HORIZONS: usize = 4;
/// A chart shows at least this many values before the first origin.
const LEAST_HISTORY: usize = 72;
/// A horizon under this gets half of [`LEAST_HISTORY`], or its forecast would be too narrow to see.
const SHORT_HORIZON: usize = 3;

/// The width and height of a sparkline.
const SPARKLINE: Coordinates = (132.0, 22.0);
/// A sparkline spans this many horizons, and at least [`SPARKLINE_STEPS`].
const SPARKLINE_HORIZONS: usize = 3;
const SPARKLINE_STEPS: usize = 36;
/// The most points in a sparkline's history. A page may hold thousands of sparklines.
const SPARKLINE_HISTORY: usize = 48;
/// The most points in a sparkline's span when its forecast is thinned.
const SPARKLINE_FORECAST: usize = 72;

/// One of the two intervals that a chart can show.
#[derive(Clone, Copy)]
pub enum Band {
    Outer,
    Inner,
}

impl Band {
    fn class(self) -> &'static str {
        match self {
            Self::Outer => "outer",
            Self::Inner => "inner",
        }
    }

    /// The classes that give it its colour: the inner band lies on the outer one.
    pub fn layers(self) -> &'static [&'static str] {
        match self {
            Self::Outer => &["outer"],
            Self::Inner => &["outer", "inner"],
        }
    }
}

/// The levels that are drawn, each with its band: the widest, then any narrowest.
pub fn bands(levels: &[f64]) -> Vec<(f64, Band)> {
    match *levels {
        [] => Vec::new(),
        [only] => vec![(only, Band::Outer)],
        [narrowest, .., widest] => vec![(widest, Band::Outer), (narrowest, Band::Inner)],
    }
}

/// The indices that a chart spans: those from the first origin on, and enough before for context.
pub fn view(tested: &Range<usize>, horizon: usize) -> Range<usize> {
    let least = if horizon < SHORT_HORIZON { LEAST_HISTORY / 2 } else { LEAST_HISTORY };
    let before = tested.len().max(horizon.saturating_mul(HISTORY_HORIZONS)).max(least);
    let start = tested.start.saturating_sub(before);
    // A short stretch is not worth leaving out, since that takes a strip to show the whole.
    let start = if start < before / 2 { 0 } else { start };
    start..tested.end
}

/// The latest forecast, and as many earlier ones as do not overlap. Cutting each short at the next
/// origin would show only the easy steps.
pub fn apart<'a>(forecasts: &[Forecast<'a>]) -> Vec<Forecast<'a>> {
    let mut drawn: Vec<Forecast> = Vec::new();
    for forecast in forecasts.iter().rev().filter(|forecast| forecast.model().is_some()) {
        let end = forecast.origin() + forecast.values().len();
        if drawn.last().is_none_or(|later| end <= later.origin()) {
            drawn.push(*forecast);
        }
    }
    drawn.reverse();
    drawn
}

fn history(values: &[f64], range: Range<usize>, most: usize) -> Vec<Sample> {
    let samples = values.iter().copied().enumerate().take(range.end).skip(range.start);
    thinned(samples, range.len(), most)
}

/// One unbroken line of forecasts, with the outline of each band.
struct Stretch {
    line: Vec<Sample>,
    outlines: Vec<(&'static str, Vec<Sample>)>,
}

impl Stretch {
    /// Each line sets out from the value before the first origin, so that one step still shows.
    fn new(windows: &[Forecast], levels: &[f64], span: usize, most: usize) -> Self {
        let start = windows.first().and_then(|first| {
            let last = first.origin().checked_sub(1)?;
            Some((last, *first.series().values.get(last).filter(|value| value.is_finite())?))
        });
        let trace = |values: &dyn Fn(&Forecast) -> Vec<f64>| {
            let samples = windows.iter().flat_map(|window| (window.origin()..).zip(values(window)));
            start.into_iter().chain(thinned(samples, span, most)).collect::<Vec<_>>()
        };
        let outline = |(level, band): (f64, Band)| {
            let [lower, upper] = [0, 1].map(|side| {
                trace(&|window| {
                    let bounds = window.band(level);
                    bounds.map(|(lower, upper)| [lower, upper][side].to_vec()).unwrap_or_default()
                })
            });
            (band.class(), lower.into_iter().chain(upper.into_iter().rev()).collect())
        };
        Self {
            line: trace(&|window| window.values().to_vec()),
            outlines: bands(levels).into_iter().map(outline).collect(),
        }
    }

    fn samples(&self) -> impl Iterator<Item = &Sample> {
        self.line.iter().chain(self.outlines.iter().flat_map(|(_, outline)| outline))
    }
}

/// Draws a row's history, forecasts and bands, `width` pixels wide.
pub fn chart(row: &SeriesRow, horizon: usize, levels: &[f64], width: f64) -> Canvas {
    let view = view(&row.tested, horizon);
    let most = width as usize;
    let times = TimeScale::new(row.series);
    let windows = apart(row.forecasts);
    let are_separate = horizon > 1 && windows.len() <= SEPARATE_WINDOWS;
    let stretches: Vec<_> = windows
        .chunks(if are_separate { 1 } else { usize::MAX })
        .map(|windows| Stretch::new(windows, levels, view.len(), most))
        .collect();
    let actual = history(row.series.values, view.clone(), most);

    let mut canvas = Canvas::new(width, 140.0 + (width / 6.0).round());
    let base = canvas.height - 24.0 - if view.start > 0 { STRIP } else { 0.0 };
    let samples = actual.iter().chain(stretches.iter().flat_map(Stretch::samples));
    let y = Axis::over(samples.map(|sample| sample.1)).onto(base - 8.0, 10.0);
    let left = canvas.value_axis(&y, 0.0);
    let last = view.clone().rev().map(|index| times.position(index)).find(|at| at.is_finite());
    let x = Axis::over([last.unwrap_or(f64::NAN), times.position(view.start)]);
    let x = x.onto(left + 3.0, width - 3.0);
    let across = |index: usize| x.pixel(times.position(index));
    let place = |samples: &[Sample]| -> Vec<Coordinates> {
        samples.iter().map(|&(index, value)| (across(index), y.pixel(value))).collect()
    };

    let cutoff = across(row.tested.start.saturating_sub(1));
    if cutoff.is_finite() {
        canvas.rectangle("tested", (cutoff, 2.0), (width - cutoff, base - 2.0));
    }
    for window in windows.iter().take(if are_separate { SEPARATE_WINDOWS } else { 1 }) {
        let x = across(window.origin().saturating_sub(1));
        canvas.line("origin", &[(x, 2.0), (x, base)]);
    }
    canvas.base_axis(&x, times.ticks(&x, (width / TICK_PITCH) as usize), (left, base));
    for (class, outline) in stretches.iter().flat_map(|stretch| &stretch.outlines) {
        canvas.line(class, &place(outline));
    }
    canvas.line("actual", &place(&actual));
    canvas.dots("actual", &place(&actual), view.len() <= FEW_STEPS);
    for (Stretch { line, .. }, first) in stretches.iter().zip(&windows) {
        let own = &line[line.partition_point(|sample| sample.0 < first.origin())..];
        canvas.line("forecast", &place(line));
        canvas.dots("forecast", &place(own), view.len() <= FEW_STEPS);
    }
    if view.start > 0 {
        strip(&mut canvas, row, &view, left);
    }
    canvas
}

/// The whole history, with a frame round the part that the chart shows.
fn strip(canvas: &mut Canvas, row: &SeriesRow, view: &Range<usize>, left: f64) {
    let top = canvas.height - STRIP + 4.0;
    let times = TimeScale::new(row.series);
    let whole = history(row.series.values, 0..view.end, canvas.width as usize);
    let x = Axis::over([0, view.start, view.end - 1].map(|index| times.position(index)));
    let x = x.onto(left, canvas.width - 1.0);
    let y = Axis::over(whole.iter().map(|sample| sample.1)).onto(canvas.height - 5.0, top + 3.0);
    let place = |&(index, value): &Sample| (x.pixel(times.position(index)), y.pixel(value));
    let start = x.pixel(times.position(view.start)).min(canvas.width - 4.0);
    canvas.rectangle("lens", (start, top), (canvas.width - 1.0 - start, STRIP - 6.0));
    canvas.line("whole", &whole.iter().map(place).collect::<Vec<_>>());
    canvas.text("end", (left - LETTER, top + 18.0), "all");
}

/// The paths of a small chart for the table: the latest values and the latest forecast.
pub fn sparkline(row: &SeriesRow, horizon: usize) -> String {
    let length = horizon.saturating_mul(SPARKLINE_HORIZONS).max(SPARKLINE_STEPS);
    let view = row.tested.end.saturating_sub(length)..row.tested.end;
    let actual = history(row.series.values, view.clone(), SPARKLINE_HISTORY);
    let latest = row.forecasts.last().map(std::slice::from_ref).unwrap_or_default();
    let forecast = Stretch::new(latest, &[], view.len(), SPARKLINE_FORECAST).line;
    let x = Axis::over([view.start as f64, view.end as f64 - 1.0]).onto(1.0, SPARKLINE.0 - 1.0);
    let y = Axis::over(actual.iter().chain(&forecast).map(|sample| sample.1));
    let y = y.onto(SPARKLINE.1 - 2.0, 2.0);
    let draw = |samples: Vec<Sample>| {
        let place = |(index, value): Sample| (x.pixel(index as f64), y.pixel(value));
        let points: Vec<_> = samples.into_iter().map(place).collect();
        format!(r#"<path d="{}"/>"#, path(runs(&points), 1.0))
    };
    draw(actual) + &draw(forecast)
}
