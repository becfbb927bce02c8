//! A sweep's scores, summed over the series for each pair of a model's parameter values.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::text::rounded;
use crate::job::{Ranking, Scope};
use crate::model::{Grid, Model, Parameter};

/// Past this many columns, neighbouring values share one.
const MOST_COLUMNS: usize = 24;
/// Past this many rows, neighbouring values share one.
const MOST_ROWS: usize = 16;
/// Whole values under this are labelled with all their digits.
const LARGEST_EXACT_LABEL: f64 = 1e6;

/// The landscape of each model that has a parameter that varies.
#[derive(Default)]
pub struct Landscapes {
    pub all: Vec<Landscape>,
    /// For each candidate, its landscape and its cell there.
    homes: Vec<Option<(usize, usize)>>,
    /// The series that count. Nothing is relative to a best score of 0.
    pub series: usize,
    /// The length of the rankings, if they leave out some candidates.
    pub top: Option<usize>,
    /// Whether its one ranking is of the means over the series.
    pub is_overall: bool,
}

/// One model's scores over one or two of its parameters.
pub struct Landscape {
    pub model: String,
    pub across: Side,
    pub down: Option<Side>,
    /// The parameters that vary too, of which a cell takes the best.
    pub others: Vec<&'static str>,
    /// The cells, row after row; none where there is no candidate.
    pub cells: Vec<Option<MapCell>>,
}

/// The scores of the candidates that share one place on a map.
#[derive(Clone, Copy, Default)]
pub struct MapCell {
    /// The series for which it has a score.
    pub series: usize,
    /// The sum, over those series, of the logarithm of its score over their best.
    log_ratios: f64,
    /// The number of the last series to count, which only its best candidate here may do.
    latest: usize,
}

impl MapCell {
    /// The geometric mean of its score over each series' best, which no one series can swamp.
    pub fn ratio(&self) -> Option<f64> {
        (self.series > 0).then(|| (self.log_ratios / self.series as f64).exp())
    }
}

/// One parameter as a side of a map.
pub struct Side {
    parameter: &'static Parameter,
    /// The values, rising, with none first if some candidates do not use the parameter.
    values: Vec<Option<f64>>,
    /// How many values share a column or a row.
    pub merged: usize,
}

fn setting(model: &Model, parameter: &Parameter) -> Option<f64> {
    model.settings().find(|(own, _)| own.name() == parameter.name()).map(|(_, value)| value)
}

impl Side {
    /// A side for each parameter that varies, those with the most values first.
    fn all(models: &[&Model]) -> Vec<Self> {
        let side = |parameter: &'static Parameter| {
            let bits = models.iter().map(|model| setting(model, parameter).map(f64::to_bits));
            let distinct: BTreeSet<_> = bits.collect();
            let mut values: Vec<_> =
                distinct.into_iter().map(|bits| bits.map(f64::from_bits)).collect();
            values.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
            (values.iter().flatten().count() > 1).then_some(Self { parameter, values, merged: 1 })
        };
        let Some(first) = models.first() else { return Vec::new() };
        let parameters = first.method().info().parameters();
        let mut sides: Vec<_> = parameters.filter_map(side).collect();
        sides.sort_by_key(|side| Reverse(side.values.len()));
        sides
    }

    /// Merges neighbouring values to fit `most` places. None keeps a place to itself.
    fn fitted(mut self, most: usize) -> Self {
        let unused = usize::from(self.values[0].is_none());
        self.merged = (self.values.len() - unused).div_ceil(most - unused);
        self.values.splice(..unused, vec![None; unused * self.merged]);
        self
    }

    pub fn name(&self) -> &'static str {
        self.parameter.name()
    }

    pub fn len(&self) -> usize {
        self.values.len().div_ceil(self.merged)
    }

    fn place(&self, model: &Model) -> usize {
        let own = setting(model, self.parameter);
        self.values.partition_point(|value| *value < own) / self.merged
    }

    fn show(&self, value: Option<f64>) -> String {
        let Some(value) = value else { return "unused".to_owned() };
        match self.parameter.word(value) {
            Some(word) => word.to_owned(),
            None if value.fract() == 0.0 && value.abs() < LARGEST_EXACT_LABEL => value.to_string(),
            None => rounded(value),
        }
    }

    /// The first value at a place.
    pub fn label(&self, place: usize) -> String {
        self.show(self.values[place * self.merged])
    }

    /// The values at a place, such as `sigma=0.5`, or `order=3 to 4`.
    pub fn describe(&self, place: usize) -> String {
        let last = ((place + 1) * self.merged).min(self.values.len()) - 1;
        let first = self.label(place);
        let last = self.show(self.values[last]);
        let range = if first == last { first } else { format!("{first} to {last}") };
        format!("{}={range}", self.name())
    }
}

impl Landscape {
    fn new(name: &str, models: &[&Model]) -> Option<Self> {
        let mut sides = Side::all(models).into_iter();
        let across = sides.next()?.fitted(MOST_COLUMNS);
        let down = sides.next().map(|side| side.fitted(MOST_ROWS));
        let others = sides.map(|side| side.name()).collect();
        let cells = vec![None; across.len() * down.as_ref().map_or(1, Side::len)];
        Some(Self { model: name.to_owned(), across, down, others, cells })
    }

    fn cell_of(&self, model: &Model) -> usize {
        let row = self.down.as_ref().map_or(0, |down| down.place(model));
        row * self.across.len() + self.across.place(model)
    }

    /// Of the cells that have a score on the most series, the one with the least ratio.
    pub fn best(&self) -> Option<usize> {
        let scored = self.cells.iter().enumerate().filter_map(|(index, cell)| {
            Some((index, cell.as_ref()?.series, cell.as_ref()?.ratio()?))
        });
        scored.min_by(|a, b| b.1.cmp(&a.1).then(a.2.total_cmp(&b.2))).map(|(index, ..)| index)
    }

    pub fn describe(&self, cell: usize) -> String {
        let row = cell / self.across.len();
        let column = cell % self.across.len();
        let down = self.down.as_ref().map(|down| format!(", {}", down.describe(row)));
        self.across.describe(column) + &down.unwrap_or_default()
    }
}

impl Landscapes {
    pub fn new(grid: &Grid) -> Self {
        let mut families: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for (candidate, model) in grid.models().iter().enumerate() {
            families.entry(model.name()).or_default().push((candidate, model));
        }
        let mut families: Vec<_> = families.into_iter().collect();
        families.sort_by_key(|(_, members)| members[0].0);

        let mut all = Vec::new();
        let mut homes = vec![None; grid.models().len()];
        for (name, members) in families {
            let models: Vec<_> = members.iter().map(|&(_, model)| model).collect();
            let Some(mut landscape) = Landscape::new(name, &models) else { continue };
            for (candidate, model) in members {
                let cell = landscape.cell_of(model);
                landscape.cells[cell] = Some(MapCell::default());
                homes[candidate] = Some((all.len(), cell));
            }
            all.push(landscape);
        }
        Self { all, homes, series: 0, top: None, is_overall: false }
    }

    pub fn add(&mut self, ranking: &Ranking) {
        self.top = Some(ranking.iter().len()).filter(|&listed| listed < self.homes.len());
        self.is_overall = matches!(ranking.scope, Scope::Overall { .. });
        let best = ranking.best().and_then(|best| best.value());
        let Some(log_best) = best.filter(|&best| best > 0.0).map(f64::ln) else { return };
        let most_series = ranking.best().map_or(0, |best| best.series_count());
        self.series += 1;
        for score in ranking.iter() {
            if let Some((landscape, cell)) = self.homes[score.candidate()]
                && let Some(cell) = &mut self.all[landscape].cells[cell]
                && cell.latest < self.series
                // Overall, the mean of a candidate that failed on some series is not comparable.
                && score.series_count() == most_series
                && let Some(value) = score.value()
            {
                cell.series += 1;
                cell.latest = self.series;
                cell.log_ratios += value.ln() - log_best;
            }
        }
    }
}
