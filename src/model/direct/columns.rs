//! How each covariate column becomes numbers of about unit size, as decided from the whole sample.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::running::squash;
use super::source::Source;
use crate::base::{Loaded, Record, require};
use crate::data::{CovariateValues, Role};
use crate::math::statistics::mean_and_deviation;

/// A column of numbers with no more values than this is a flag or a grade.
const FEW_VALUES: usize = 3;
/// A value in a smaller share of the rows is rare: a kernel would give it no centre.
const RARE: f64 = 0.02;
/// Rare values stand out only if the common ones have this share of the rows.
const MOSTLY: f64 = 0.7;
/// The categories of one column that get a signal each.
const MOST_CATEGORIES: usize = 12;
/// The signal of a flag that is on, and of a static category.
const ON: f64 = 2.0;
const STATIC_ON: f64 = 1.0;
/// Signals are as good as linear up to this size.
const LINEAR_RANGE: f64 = 4.0;
/// No series' unit is below about this share of the usual one.
const LEAST_UNIT_SHARE: f64 = 0.3;

pub(super) struct Column {
    pub name: String,
    pub role: Role,
    coding: Coding,
    /// For a column of few values or categories, the common ones, the commonest first.
    common: Option<Vec<f64>>,
    has_rare_values: bool,
    /// For a past column, the steps by which it runs ahead of the series.
    pub lead: usize,
}

#[derive(Clone, Copy)]
enum Coding {
    /// A signal for each common value.
    Categories,
    /// The same for all series.
    Fixed { centre: f64, unit: f64 },
    /// By each series' own mean and deviation.
    Own { least_unit: f64 },
}

/// The columns that vary in the sample. Only rows before the origin are looked at.
pub(super) fn survey(sample: &[&Source]) -> Vec<Column> {
    let first: Vec<_> = sample.first().into_iter().flat_map(|source| source.columns()).collect();
    first.par_iter().filter_map(|column| Column::survey(column, sample)).collect()
}

impl Column {
    fn survey(column: &CovariateValues, sample: &[&Source]) -> Option<Self> {
        let known = |source: &&Source| {
            let own = source.column(column.name);
            let mut values = own.map_or_else(Vec::new, |own| match own.role {
                Role::Static => own.values.to_vec(),
                _ => source.read(&own, 0),
            });
            values.retain(|value| value.is_finite());
            values
        };
        let most = if column.is_category { usize::MAX } else { FEW_VALUES };
        let shares = shares(sample.iter().flat_map(known), most);
        let coding = match &shares {
            Some(shares) if shares.len() < 2 => return None,
            Some(_) if column.is_category => Coding::Categories,
            Some(shares) => {
                let centre = shares[0].0;
                let gaps = shares.iter().map(|(value, _)| (value - centre).abs());
                Coding::Fixed { centre, unit: gaps.fold(0.0, f64::max) / ON }
            }
            None => Coding::of_numbers(sample.iter().map(known)),
        };
        let common = shares.as_ref().map(|all| &all[..all.partition_point(|own| own.1 >= RARE)]);
        let covered: f64 = common.into_iter().flatten().map(|(_, share)| share).sum();
        Some(Self {
            name: column.name.into(),
            role: column.role,
            coding,
            common: common.map(|common| common.iter().map(|(value, _)| *value).collect()),
            has_rare_values: covered >= MOSTLY,
            lead: 0,
        })
    }

    /// Whether it is known ahead, and each of its values is a kind of row.
    pub fn is_discrete(&self) -> bool {
        self.role == Role::Known && self.common.is_some()
    }

    pub fn is_rare(&self, value: f64) -> bool {
        let is_common = self.common.as_ref().is_none_or(|common| common.contains(&value));
        self.has_rare_values && value.is_finite() && !is_common
    }

    /// Its values in a series' rows and `ahead` more. A static column has one.
    pub fn values(&self, source: &Source, ahead: usize) -> Vec<f64> {
        let column = source.column(&self.name);
        match self.role {
            Role::Static => vec![column.map_or(f64::NAN, |column| column.at(0))],
            _ => column.map_or_else(
                || vec![f64::NAN; source.len() + ahead],
                |column| source.read(&column, ahead),
            ),
        }
    }

    /// Those values as one or more signals. Where a value is missing they are 0.
    pub fn signals(&self, source: &Source, ahead: usize) -> Vec<Vec<f64>> {
        let values = self.values(source, ahead);
        let (centre, unit) = match self.coding {
            Coding::Categories => {
                let on = if self.role == Role::Static { STATIC_ON } else { ON };
                let signal = |category: &f64| {
                    values.iter().map(|value| if value == category { on } else { 0.0 }).collect()
                };
                return self.common.iter().flatten().take(MOST_CATEGORIES).map(signal).collect();
            }
            Coding::Fixed { centre, unit } => (centre, unit),
            Coding::Own { least_unit } => {
                let past = values.iter().take(source.len()).filter(|value| value.is_finite());
                let (centre, deviation) = mean_and_deviation(&past.copied().collect::<Vec<_>>());
                (centre, deviation.hypot(least_unit))
            }
        };
        let signal = |value: &f64| match (value - centre) / unit {
            x if x.is_nan() => 0.0,
            x if x.abs() <= LINEAR_RANGE => x,
            x => LINEAR_RANGE.copysign(x) + f64::from(squash(x - LINEAR_RANGE.copysign(x))),
        };
        vec![values.iter().map(signal).collect()]
    }

    pub fn save(&self) -> Record {
        let record = Record::new().with_text("name", &self.name).with_text("role", self.role);
        let record = match self.coding {
            Coding::Categories => record,
            Coding::Fixed { centre, unit } => record.with("centre", centre).with("unit", unit),
            Coding::Own { least_unit } => record.with("unit", least_unit),
        };
        let record = record.with_optional("common", self.common.clone());
        record.with("has_rare_values", self.has_rare_values).with("lead", self.lead)
    }

    pub fn load(saved: &mut Record) -> Loaded<Self> {
        let roles = [("known", Role::Known), ("past", Role::Past), ("static", Role::Static)];
        let coding = match (saved.optional("centre")?, saved.optional("unit")?) {
            (Some(centre), Some(unit)) => Coding::Fixed { centre, unit },
            (None, Some(least_unit)) => Coding::Own { least_unit },
            (centre, None) => {
                require(centre.is_none(), "has no unit").map(|()| Coding::Categories)?
            }
        };
        Ok(Self {
            name: saved.take("name")?,
            role: saved.choice("role", &roles)?,
            coding,
            common: saved.optional("common")?,
            has_rare_values: saved.take("has_rare_values")?,
            lead: saved.take("lead")?,
        })
    }
}

impl Coding {
    fn of_numbers(series: impl Iterator<Item = Vec<f64>>) -> Self {
        let moments = series.filter(|own| !own.is_empty()).map(|own| mean_and_deviation(&own));
        let (means, deviations): (Vec<_>, Vec<_>) = moments.unzip();
        let usual = mean_and_deviation(&deviations).0;
        if usual > 0.0 {
            return Self::Own { least_unit: LEAST_UNIT_SHARE * usual };
        }
        let (centre, unit) = mean_and_deviation(&means);
        Self::Fixed { centre, unit }
    }
}

/// Each value with its share, the commonest first and then the earliest. None if there are over `most`.
fn shares(values: impl Iterator<Item = f64>, most: usize) -> Option<Vec<(f64, f64)>> {
    let mut places = BTreeMap::new();
    let mut counts = Vec::new();
    for value in values {
        let place = *places.entry((value + 0.0).to_bits()).or_insert(counts.len());
        if place == most {
            return None;
        } else if place == counts.len() {
            counts.push((value, 0.0));
        }
        counts[place].1 += 1.0;
    }
    let total: f64 = counts.iter().map(|(_, count)| count).sum();
    counts.sort_by(|a, b| b.1.total_cmp(&a.1));
    Some(counts.into_iter().map(|(value, count)| (value, count / total)).collect())
}
