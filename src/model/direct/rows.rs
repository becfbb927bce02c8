//! The training rows: a series, an origin and a step each.
//!
//! Each series draws its own from its fingerprint, so neither the panel's order nor threads matter.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::design::Design;
use super::frame::Frame;
use super::history::History;
use super::source::Source;
use super::summaries::{Plain, Summaries};
use crate::base::Random;
use crate::math::statistics::{mean_and_deviation, median};

/// Origins are drawn as this power of a uniform number back from the end, so recent ones come oftener.
const RECENCY: f64 = 1.5;
/// Rows whose targets lie in this last share of their series are late.
const LATE: f64 = 0.1;
/// The draws for each row that is wanted, since some find a gap or a flat stretch.
const DRAWS: usize = 3;
/// Under a long season, this share of the origins is in phase with the one that is forecast from.
const IN_PHASE: f64 = 0.7;
/// A season is long if it has more steps than this.
const LONG_SEASON: usize = 12;
/// Where the scale is under this share of the series' unit, nothing is happening.
const LEAST_SCALE: f64 = 1e-3;
/// No row is more important than this many times the median.
const MOST_IMPORTANCE: f64 = 3.0;
/// The rows of one series that a thread takes.
const ROWS_AT_A_TIME: usize = 512;

/// The early rows come first, and within each part the order is random.
pub(super) struct Rows {
    /// Row after row.
    pub inputs: Vec<f32>,
    pub width: usize,
    pub steps: Vec<usize>,
    pub targets: Vec<f32>,
    /// What an error in a target costs, in its series' unit.
    pub importances: Vec<f32>,
    pub early: usize,
    /// The distinct values that all rows aim at, and that the late ones do.
    pub distinct: usize,
    pub distinct_late: usize,
}

/// What drawing the rows shows beside them.
pub(super) struct Sights {
    pub late: Vec<Late>,
    /// For each series of the sample. Empty where it gave no row.
    pub plains: Vec<Plain>,
    /// How many of the series are.
    pub intermittent: usize,
    /// The mean square of the effects that were taken out of the targets, by their marks' column.
    pub removed: BTreeMap<Option<usize>, f64>,
}

/// A late row. Its numbers are in its series' unit.
pub(in crate::model) struct Late {
    /// Its series' place in the sample.
    pub series: usize,
    pub origin: usize,
    pub step: usize,
    pub actual: f64,
    /// Whether its origin is late too. Otherwise some early rows aim past that.
    pub is_unseen: bool,
    /// What an error costs.
    pub weight: f64,
    pub(super) frame: Frame,
}

struct Row {
    order: (bool, u64),
    series: usize,
    origin: usize,
    step: usize,
    is_unseen: bool,
    actual: f64,
    target: f32,
    frame: Frame,
}

/// The rows of one series.
#[derive(Default)]
struct Drawn {
    rows: Vec<Row>,
    inputs: Vec<f32>,
    removed: Vec<(Option<usize>, f32)>,
    plain: Plain,
    is_intermittent: bool,
    distinct: usize,
    distinct_late: usize,
}

impl Rows {
    /// Up to `count` rows, shared equally among the series, and `plain` values of each.
    pub fn draw(sample: &[&Source], design: &Design, count: usize, plain: usize) -> (Self, Sights) {
        let draw = |(index, source): (usize, &&Source)| {
            let share = count / sample.len() + usize::from(index < count % sample.len());
            draw(source, design, share, plain, index)
        };
        let mut drawn: Vec<_> = sample.par_iter().enumerate().map(draw).collect();
        let plains = drawn.iter_mut().map(|own| std::mem::take(&mut own.plain)).collect();
        let mut widths =
            drawn.iter().filter_map(|own| own.inputs.len().checked_div(own.rows.len()));
        let width = widths.next().unwrap_or(1);
        let rows = drawn.iter().flat_map(|own| own.rows.iter().zip(own.inputs.chunks(width)));
        let mut all: Vec<_> = rows.map(|(row, inputs)| (row.order, (row, inputs))).collect();
        all.par_sort_by_key(|(order, _)| *order);
        let all: Vec<_> = all.into_iter().map(|(_, own)| own).collect();
        let mut inputs = vec![0.0; all.len() * width];
        inputs.par_chunks_mut(width).zip(&all).for_each(|(out, (_, own))| out.copy_from_slice(own));
        let importances: Vec<_> = all.iter().map(|(row, _)| row.frame.scale).collect();
        let usual = if all.is_empty() { 1.0 } else { median(&importances, &mut Vec::new()) };
        let mut removed = BTreeMap::new();
        for &(column, effect) in drawn.iter().flat_map(|own| &own.removed) {
            *removed.entry(column).or_default() += f64::from(effect.powi(2)) / all.len() as f64;
        }
        let importance = |row: &Row| (row.frame.scale / usual).min(MOST_IMPORTANCE);
        let early = all.partition_point(|(row, _)| !row.order.0);
        let late = |&(row, _): &(&Row, _)| {
            let Row { series, origin, step, actual, frame, .. } = *row;
            Late {
                is_unseen: row.is_unseen,
                series,
                origin,
                step,
                actual,
                weight: importance(row) / frame.scale,
                frame,
            }
        };
        let late = all[early..].iter().map(late).collect();
        let intermittent = drawn.iter().filter(|own| own.is_intermittent).count();
        let rows = Self {
            inputs,
            width,
            steps: all.iter().map(|(row, _)| row.step).collect(),
            targets: all.iter().map(|(row, _)| row.target).collect(),
            importances: all.iter().map(|(row, _)| importance(row) as f32).collect(),
            early,
            distinct: drawn.iter().map(|own| own.distinct).sum(),
            distinct_late: drawn.iter().map(|own| own.distinct_late).sum(),
        };
        (rows, Sights { late, plains, intermittent, removed })
    }

    /// Only the first so many of the early rows, and all the late ones.
    pub fn thinned(&self, early: usize) -> Self {
        fn kept<T: Copy>(all: &[T], width: usize, [first, late]: [usize; 2]) -> Vec<T> {
            [&all[..first * width], &all[late * width..]].concat()
        }
        let cuts = [early.min(self.early), self.early];
        let targets = kept(&self.targets, 1, cuts);
        Self {
            inputs: kept(&self.inputs, self.width, cuts),
            steps: kept(&self.steps, 1, cuts),
            importances: kept(&self.importances, 1, cuts),
            early: cuts[0],
            distinct: self.distinct.min(targets.len()),
            targets,
            ..*self
        }
    }

    pub fn len(&self) -> usize {
        self.targets.len()
    }

    /// How often a value is aimed at. Rows that repeat one are worth less.
    pub fn repeats(&self) -> f64 {
        self.len() as f64 / self.distinct as f64
    }

    fn column(&self, index: usize) -> impl Iterator<Item = f32> + Clone {
        self.inputs[index..].iter().step_by(self.width).copied()
    }

    /// Of one input, over the first `count` rows.
    pub fn variance(&self, index: usize, count: usize) -> f64 {
        let values: Vec<_> = self.column(index).take(count).map(f64::from).collect();
        mean_and_deviation(&values).1.powi(2)
    }

    /// Drops the inputs that never vary, or that follow an earlier one. Gives the places of the others.
    pub fn keep_distinct_inputs(&mut self) -> Vec<usize> {
        const TOLERANCE: f32 = 1e-4;
        let changes = |index: usize| {
            let first = self.inputs[index];
            self.column(index).map(move |x| (x - first).abs())
        };
        let is_distinct = |&index: &usize| {
            let follows = |other: usize| {
                changes(index).zip(changes(other)).all(|(a, b)| (a - b).abs() < TOLERANCE)
            };
            changes(index).any(|change| change > TOLERANCE) && !(0..index).any(follows)
        };
        let kept: Vec<_> = (0..self.width).into_par_iter().filter(is_distinct).collect();
        if !kept.is_empty() {
            self.inputs = select(&self.inputs, self.width, &kept);
            self.width = kept.len();
        }
        kept
    }
}

/// The name of each input's topic.
pub(super) fn topics(source: &Source, design: &Design) -> Vec<String> {
    let history = History::new(source, design, 1);
    let mut topics = Vec::new();
    Summaries::new(source, &history, design, 1).add_inputs(source.len(), 0, &mut topics);
    topics
}

/// The `kept` columns of rows that are `width` long.
pub(super) fn select(inputs: &[f32], width: usize, kept: &[usize]) -> Vec<f32> {
    let mut selected = vec![0.0; inputs.len() / width * kept.len()];
    let rows = selected.par_chunks_mut(kept.len()).zip(inputs.par_chunks(width));
    rows.with_min_len(ROWS_AT_A_TIME).for_each(|(out, row)| {
        out.iter_mut().zip(kept).for_each(|(out, &index)| *out = *row.get(index).unwrap_or(&0.0));
    });
    selected
}

fn draw(source: &Source, design: &Design, count: usize, plain: usize, series: usize) -> Drawn {
    let (end, base) = (source.len(), design.cycles.base());
    let earliest = (2 * base).min(end / 4).max(1);
    let steps = design.horizon.min(end.saturating_sub(earliest));
    let count = count.min(steps * (end.saturating_sub(earliest) - steps / 2));
    if count == 0 {
        return Drawn::default();
    }
    let history = History::new(source, design, 0);
    let summaries = Summaries::new(source, &history, design, 0);
    let first_late = end - ((LATE * (end - earliest) as f64).ceil() as usize);
    let can_align = base > LONG_SEASON && design.horizon >= base;

    let mut random = Random::new(source.fingerprint() ^ series as u64);
    let mut drawn = Drawn::default();
    let mut is_aimed_at = vec![false; end];
    let mut picks = Vec::with_capacity(count);
    for _ in 0..DRAWS * count {
        let step = (random.bits() % steps as u64) as usize;
        let room = end - step - earliest;
        let age = room as f64 * random.between(0.0, 1.0).powf(RECENCY);
        let mut origin = end - step - 1 - age as usize;
        if random.between(0.0, 1.0) < IN_PHASE && can_align {
            origin = end.saturating_sub((end - origin).next_multiple_of(base));
        }
        let row = origin + step;
        if origin < earliest || history.values[row].is_nan() {
            continue;
        }
        let frame = summaries.aim(origin, step);
        if frame.scale > LEAST_SCALE {
            let order = (row >= first_late, random.bits());
            let (actual, target) = (history.values[row], frame.target(history.values[row]));
            if let Some(&column) = history.effects.columns.get(&row) {
                let effect = frame.target(source.values[row] / history.unit) - target;
                drawn.removed.push((column, effect));
            }
            drawn.rows.push(Row {
                is_unseen: origin >= first_late,
                order,
                series,
                origin,
                step,
                actual,
                target,
                frame,
            });
            picks.push((origin, step));
            is_aimed_at[row] = true;
        }
        if picks.len() == count {
            break;
        }
    }
    let inputs = picks.par_chunks(ROWS_AT_A_TIME).map(|own| summaries.inputs(own.iter().copied()));
    drawn.inputs = inputs.collect::<Vec<_>>().concat();
    let distinct = |rows: &[bool]| rows.iter().filter(|is_aimed_at| **is_aimed_at).count();
    Drawn {
        plain: summaries.plain(&history, plain, 0),
        is_intermittent: history.is_intermittent(),
        distinct: distinct(&is_aimed_at),
        distinct_late: distinct(&is_aimed_at[first_late..]),
        ..drawn
    }
}
