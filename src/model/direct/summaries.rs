//! A series' running summaries, and the inputs that they give for an origin and a step.
//!
//! Inputs are relative to the level and scale just before the origin, and use no value from it on.

use super::design::Design;
use super::frame::{Frame, in_phase, nearness};
use super::history::History;
use super::running::{back, by_phase, departures, median_by_phase, rolling, sizes, smooth};
use super::signals::Signals;
use super::source::Source;
use super::topics::{Sink, Topic};

/// The cycles over which a quick and a slow profile average, and the years for the climate.
const QUICK: usize = 3;
const SLOW: usize = 10;
const YEARS: usize = 6;

pub(super) struct Summaries<'a> {
    source: &'a Source<'a>,
    design: &'a Design,
    y: Vec<f64>,
    level: Vec<f64>,
    scale: Vec<f64>,
    /// Over rising spans.
    means: Vec<Vec<f64>>,
    /// The sizes of the latest changes, over two spans.
    changes: [Vec<f64>; 2],
    zeros: Vec<f64>,
    profiles: Vec<Profiles>,
    /// For a period that only this series shows: its profile, and that of what the others leave.
    own: Option<(usize, [Vec<f64>; 2])>,
    /// A mean over some two weeks around each time, and its profile. Only times a year back are read.
    climate: [Vec<f64>; 2],
    signals: Signals<'a>,
}

/// The summaries of one period.
struct Profiles {
    period: usize,
    /// Quick, slow and median.
    usual: [Vec<f64>; 3],
    /// The latest departures from those.
    anomalies: [Vec<f64>; 5],
}

impl Profiles {
    fn new(y: &[f64], period: usize, base: usize) -> Self {
        let (slow, median) = (by_phase(y, period, SLOW), median_by_phase(y, period));
        let [from_slow, from_median] = [&slow, &median].map(|usual| departures(y, usual, period));
        let anomalies = [
            smooth(&from_median, 4),
            smooth(&from_median, base),
            smooth(&from_slow, base),
            from_median,
            from_slow,
        ];
        Self { period, usual: [by_phase(y, period, QUICK), slow, median], anomalies }
    }

    fn departures(&self) -> &[f64] {
        &self.anomalies[4]
    }
}

impl<'a> Summaries<'a> {
    pub fn new(source: &'a Source, history: &History, design: &'a Design, ahead: usize) -> Self {
        let cycles = &design.cycles;
        let (season, base, horizon) = (cycles.season(), cycles.base(), design.horizon);
        let y = history.filled(season);
        let level = rolling(&y, base);
        let surprises = departures(&y, &level, 1);
        let mut spans = vec![2, 4, base, 3 * base, (8 * base).max(2 * horizon), 30 * base];
        spans.sort_unstable();
        spans.dedup();
        let seasonal_changes = sizes(departures(&y, &y, season));
        let is_zero: Vec<_> = y.iter().map(|&y| f64::from(y == 0.0)).collect();
        let profiles: Vec<_> =
            cycles.periods.iter().map(|&period| Profiles::new(&y, period, base)).collect();
        let rest = profiles.last().map_or(&*surprises, Profiles::departures);
        let own_profiles =
            |period| (period, [by_phase(&y, period, QUICK), by_phase(rest, period, SLOW)]);
        Self {
            source,
            design,
            scale: scale(&sizes(surprises.clone()), &level, base, horizon),
            means: spans.into_iter().map(|span| smooth(&y, span)).collect(),
            changes: [base, 6 * base].map(|span| smooth(&seasonal_changes, span)),
            zeros: smooth(&is_zero, 4 * base),
            own: cycles.own_period(&y).filter(|_| knob!("OWN", 1.0) > 0.0).map(own_profiles),
            climate: cycles.year.map(|year| climate(&y, year, base)).unwrap_or_default(),
            signals: Signals::new(source, design, &surprises, ahead),
            profiles,
            level,
            y,
        }
    }

    pub fn frame(&self, origin: usize) -> Frame {
        Frame { level: self.level[origin - 1], scale: self.scale[origin - 1] }
    }

    /// Adds the inputs for the value that is `step` rows after `origin`, which is the first unknown row.
    pub fn add_inputs(&self, origin: usize, step: usize, inputs: &mut impl Sink) {
        let (frame, target) = (self.frame(origin), origin + step);
        self.add_latest(origin - 1, frame, inputs);
        self.add_cycles(origin, target, frame, inputs);
        if let Some(year) = self.design.cycles.year {
            inputs.add(Topic::YearAgo, self.year_ago(origin, target, year, frame));
        }
        self.signals.add_inputs(self.design, origin, target, frame, inputs);
        self.design.cycles.add_dates(self.source.calendar, self.source.first_row + target, inputs);
        inputs.add(Topic::Step, nearness(step, self.design.horizon).map(|near| 2.0 * near));
    }

    fn add_latest(&self, last: usize, frame: Frame, inputs: &mut impl Sink) {
        let earlier_level = self.level[last.saturating_sub(self.design.cycles.base())];
        inputs.add(Topic::Latest, [last, back(last, 1, 1)].map(|t| frame.value(self.y[t])));
        inputs.add(Topic::Latest, self.means.iter().map(|mean| frame.value(mean[last])));
        inputs.add(
            Topic::Latest,
            self.changes.iter().map(|own| (own[last] / frame.scale + 0.1).ln() as f32),
        );
        inputs.add(Topic::Latest, [2.0 * self.zeros[last] as f32]);
        inputs.add(
            Topic::Latest,
            [0.5 * frame.value(0.0), frame.change(frame.level - earlier_level)],
        );
    }

    fn add_cycles(&self, origin: usize, target: usize, frame: Frame, inputs: &mut impl Sink) {
        let last = origin - 1;
        for Profiles { period, usual, anomalies } in &self.profiles {
            let like = in_phase(origin, target, *period);
            let topic = Topic::Cycle(*period);
            // A mean of the last four values is centred two steps back.
            let around = self.means[1][last.min(like + 2)];
            let values = [self.y[like], self.y[back(like, *period, 1)], around];
            inputs.add(topic, values.map(|value| frame.value(value)));
            inputs.add(topic, usual.iter().map(|usual| frame.value(usual[like])));
            inputs.add(topic, anomalies.iter().map(|anomaly| frame.change(anomaly[last])));
        }
        inputs.add(
            Topic::OwnCycle,
            self.own.as_ref().map_or([0.0; 2], |(period, [whole, rest])| {
                let like = in_phase(origin, target, *period);
                [frame.value(whole[like]), frame.change(rest[like])]
            }),
        );
    }

    /// What happened a year before, as far as the series goes back.
    fn year_ago(&self, origin: usize, target: usize, year: usize, frame: Frame) -> [f32; 6] {
        let mut inputs = [0.0; 6];
        let like = in_phase(origin, target, year);
        let [around, usual] = &self.climate;
        // Nearer the origin, the mean around a time would reach past it.
        let centre = like.min((origin - 1).saturating_sub(climate_reach(year)));
        if like > 0 {
            inputs[0] = frame.value(self.y[like]);
        }
        if let Some(then) = (origin - 1).checked_sub(year) {
            let changes = [
                self.y[like] - self.level[then],
                around[centre] - around[then],
                self.y[like] - around[centre],
                usual[centre] - usual[then],
                usual[centre] - frame.level,
            ];
            inputs[1..].copy_from_slice(&changes.map(|change| frame.change(change)));
        }
        inputs
    }
}

/// The usual size of a surprise, mostly of late. It is never quite zero.
fn scale(surprises: &[f64], level: &[f64], base: usize, horizon: usize) -> Vec<f64> {
    let recent = smooth(surprises, (4 * base).max(2 * horizon));
    let long = smooth(surprises, 40 * base);
    let least = |t: usize| (1e-3 * level[t].abs()).clamp(1e-6, 0.05);
    (0..level.len()).map(|t| recent[t] + 0.2 * long[t] + least(t)).collect()
}

/// The steps on each side of a time that the mean around it takes: a week.
fn climate_reach(year: usize) -> usize {
    year / 52
}

fn climate(y: &[f64], year: usize, base: usize) -> [Vec<f64>; 2] {
    let reach = (2 * climate_reach(year)) / base * base / 2;
    let trailing = rolling(y, 2 * reach + 1);
    let around: Vec<_> = (0..y.len()).map(|t| trailing[(t + reach).min(y.len() - 1)]).collect();
    let usual = by_phase(&around, year, YEARS);
    [around, usual]
}
