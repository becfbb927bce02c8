//! What is known ahead of a row, as the further coordinates of its lag vector.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::hash::Hash;
use std::ops::Range;

use crate::base::{Loaded, Record};
use crate::data::{CovariateValues, Occasion, Role};
use crate::model::{ScaledSeries, Scaling};

/// Only the commonest categories of a column get a feature, and the commonest holidays and events.
const MOST_CATEGORIES: usize = 24;
const MOST_OCCASIONS: usize = 48;
/// All features together have at most this share of the lags' variance, so that the automatic
/// sigma suits them still.
const MOST_VARIANCE: f64 = 0.25;
/// Values whose range is under this share of their size differ by rounding alone.
const ROUNDING: f64 = 1e-12;
/// Features that agree to this share of their range are one, even if one was kept in f32.
const SAME: f64 = 1e-6;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Kind {
    Number,
    Category,
    AnyHoliday,
    Holiday,
    Event,
}

const KINDS: [(&str, Kind); 5] = [
    ("number", Kind::Number),
    ("category", Kind::Category),
    ("any_holiday", Kind::AnyHoliday),
    ("holiday", Kind::Holiday),
    ("event", Kind::Event),
];

/// Where a feature's values come from. All but a number are 1 where they hold, and otherwise 0.
#[derive(Clone)]
struct Source {
    kind: Kind,
    /// Of the column, holiday or event.
    name: String,
    /// A category's value in its column.
    category: Option<f64>,
}

#[derive(Clone)]
struct Feature {
    source: Source,
    /// By the mean and the range. A deviation would put a rare flag far from all other pairs.
    scaling: Scaling,
}

/// The features that one training window gives, and their scales.
#[derive(Clone)]
pub(super) struct Encoding {
    features: Vec<Feature>,
    /// The range of each feature in that window.
    span: f64,
}

/// For a series of which nothing is known ahead.
pub(super) static NO_FEATURES: Encoding = Encoding { features: Vec::new(), span: 1.0 };

impl Encoding {
    /// From the rows that are `targets`, whose lag vectors have this root mean square `length`.
    pub fn new(series: &ScaledSeries, targets: Range<usize>, length: f64) -> Self {
        let known = Known::new(series, targets);
        let mut features = Vec::new();
        let mut kept = Vec::<Vec<f64>>::new();
        for source in known.sources() {
            let values = known.values(&source);
            let Some(scaling) = by_range(&values) else { continue };
            let scaled = scale(values, scaling, 1.0);
            if !kept.iter().any(|other| are_duplicates(other, &scaled)) {
                features.push(Feature { source, scaling });
                kept.push(scaled);
            }
        }
        let variance = kept.iter().flatten().map(|x| x * x).sum::<f64>() / known.rows.len() as f64;
        Self { features, span: length * (MOST_VARIANCE / variance).sqrt().min(1.0) }
    }

    pub fn len(&self) -> usize {
        self.features.len()
    }

    /// Each feature's values at `rows`, which may lie in the future.
    pub fn values(&self, series: &ScaledSeries, rows: Range<usize>) -> Vec<Vec<f64>> {
        if self.features.is_empty() {
            return Vec::new();
        }
        let known = Known::new(series, rows);
        let values = |own: &Feature| scale(known.values(&own.source), own.scaling, self.span);
        self.features.iter().map(values).collect()
    }

    /// None if there are no features.
    pub fn save(&self) -> Option<Record> {
        let save = |Feature { source, scaling }: &Feature| {
            let kind = KINDS.iter().find(|(_, kind)| *kind == source.kind).map(|(name, _)| *name);
            Record::new()
                .with_text("kind", kind.unwrap_or_default())
                .with_text("name", &source.name)
                .with_optional("category", source.category)
                .with("centre", scaling.centre)
                .with("unit", scaling.unit)
        };
        (!self.features.is_empty()).then(|| {
            Record::new()
                .with_parts("features", self.features.iter().map(save))
                .with("span", self.span)
        })
    }

    pub fn load(saved: &mut Record) -> Loaded<Self> {
        let is_positive = |value: &f64| value.is_finite() && *value > 0.0;
        let features = saved.parts("features", |_, saved| {
            let kind = saved.choice("kind", &KINDS)?;
            let category = (kind == Kind::Category).then(|| saved.take("category")).transpose()?;
            Ok(Feature {
                source: Source { kind, name: saved.take("name")?, category },
                scaling: Scaling {
                    centre: saved.take_if("centre", |centre: &f64| centre.is_finite())?,
                    unit: saved.take_if("unit", is_positive)?,
                },
            })
        })?;
        Ok(Self { features, span: saved.take_if("span", is_positive)? })
    }
}

/// What is known ahead at some rows.
struct Known<'a> {
    columns: Vec<CovariateValues<'a>>,
    occasions: Vec<Occasion<'a>>,
    /// Among the rows of the whole series.
    rows: Range<usize>,
}

impl<'a> Known<'a> {
    fn new(series: &'a ScaledSeries, rows: Range<usize>) -> Self {
        let rows = series.first_row + rows.start..series.first_row + rows.end;
        let columns = series.covariates.columns(rows.start);
        let mut occasions = series.covariates.occasions(&series.calendar, rows.clone());
        occasions.retain(|occasion| occasion.days_after == 0);
        let columns = columns.filter(|column| column.role == Role::Known).collect();
        Self { columns, occasions, rows }
    }

    /// All that may give a feature. Of duplicates, the first is kept.
    fn sources(&self) -> Vec<Source> {
        let source = |kind, name: &str, category| Source { kind, name: name.into(), category };
        let mut sources = Vec::new();
        for column in &self.columns {
            if !column.is_category {
                sources.push(source(Kind::Number, column.name, None));
                continue;
            }
            let values = self.rows.clone().map(|row| column.at(row));
            let values = values.filter(|value| !value.is_nan()).map(f64::to_bits);
            // Of two categories the rarer is kept, so that a new one is taken for the usual one.
            sources.extend(commonest(values, MOST_CATEGORIES).into_iter().rev().map(|category| {
                source(Kind::Category, column.name, Some(f64::from_bits(category)))
            }));
        }
        // This one serves a holiday that the window lacks.
        sources.push(source(Kind::AnyHoliday, "", None));
        let occasions = self.occasions.iter().map(|occasion| (kind_of(occasion), occasion.name));
        let occasions = commonest(occasions, MOST_OCCASIONS).into_iter();
        sources.extend(occasions.map(|(kind, name)| source(kind, name, None)));
        sources
    }

    /// NaN where a column has no value.
    fn values(&self, source: &Source) -> Vec<f64> {
        if let Kind::Number | Kind::Category = source.kind {
            let column = self.columns.iter().find(|column| column.name == source.name);
            let value = |row| {
                let value = column.map_or(f64::NAN, |column| column.at(row));
                let category = source.category.filter(|_| !value.is_nan());
                category.map_or(value, |category| f64::from(value == category))
            };
            return self.rows.clone().map(value).collect();
        }
        let holds = |occasion: &&Occasion| match source.kind {
            Kind::AnyHoliday => occasion.is_holiday,
            kind => kind == kind_of(occasion) && occasion.name == source.name,
        };
        let mut values = vec![0.0; self.rows.len()];
        for Occasion { rows, .. } in self.occasions.iter().filter(holds) {
            values[rows.start - self.rows.start..rows.end - self.rows.start].fill(1.0);
        }
        values
    }
}

fn kind_of(occasion: &Occasion) -> Kind {
    if occasion.is_holiday { Kind::Holiday } else { Kind::Event }
}

/// Up to `most` distinct items, the commonest first. Ties go to the one that came first.
fn commonest<T: Eq + Hash>(items: impl Iterator<Item = T>, most: usize) -> Vec<T> {
    let mut tallies = HashMap::new();
    for (place, item) in items.enumerate() {
        tallies.entry(item).or_insert((0_usize, place)).0 += 1;
    }
    let mut tallies: Vec<_> = tallies.into_iter().collect();
    tallies.sort_unstable_by_key(|&(_, (count, first))| (Reverse(count), first));
    tallies.into_iter().take(most).map(|(item, _)| item).collect()
}

/// None if the values are constant.
fn by_range(values: &[f64]) -> Option<Scaling> {
    let given = || values.iter().copied().filter(|value| value.is_finite());
    let low = given().reduce(f64::min)?;
    let unit = given().reduce(f64::max)? - low;
    // Summed as shares of the range, which cannot overflow.
    let share = given().map(|value| (value - low) / unit).sum::<f64>() / given().count() as f64;
    (unit.is_normal() && unit > ROUNDING * low.abs())
        .then_some(Scaling { centre: low + share * unit, unit })
}

/// A missing value becomes the mean.
fn scale(values: Vec<f64>, scaling: Scaling, span: f64) -> Vec<f64> {
    let scale = |value: f64| if value.is_finite() { span * scaling.apply(value) } else { 0.0 };
    values.into_iter().map(scale).collect()
}

/// Whether scaled features are the same, or each other's opposites.
fn are_duplicates(a: &[f64], b: &[f64]) -> bool {
    [1.0, -1.0].iter().any(|sign| a.iter().zip(b).all(|(a, b)| (a - sign * b).abs() <= SAME))
}
