//! What a panel has taught, for each pace among its series.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::cycles::Pace;
use super::source::Source;
use crate::backend::Fault;
use crate::base::threads::spread;
use crate::base::{Loaded, Random, Record, require};
use crate::data::Clock;
use crate::math::statistics::{detect_season, usual_season};
use crate::model::{Case, Model, PastSeries, ScaledSeries};

/// A panel has a usual season only if at least one series in this many shows it.
const USUAL_ONE_IN: usize = 5;
/// A sampled series gives at least this many rows, which repays its summaries.
const ROWS_PER_SERIES: usize = 4;

pub(in crate::model) struct Paces<T> {
    /// For the series that have neither a season nor dates.
    usual_season: usize,
    by_pace: BTreeMap<Pace, T>,
}

/// The series to learn so many `rows` from. Fingerprints pick them and fix their order, so the panel's
/// own cannot matter.
pub(in crate::model) fn sample(rows: usize, panel: &[PastSeries]) -> Vec<usize> {
    let key = |series: &PastSeries| {
        let source = Source::of_past(series);
        let values = source.values.iter().map(|value| value.to_bits());
        let columns = source.columns().flat_map(|column| source.read(&column, 0));
        let first_time = source.time(0);
        let occasions = source.covariates.occasions(source.calendar, source.rows(0));
        let occasions = occasions.iter().map(|own| own.rows.start as u64);
        let exact = Random::hash(values.chain(columns.map(f64::to_bits)).chain(occasions));
        (Pace::of(&source, 0), source.fingerprint(), exact, first_time)
    };
    let mut keys: Vec<_> = panel.par_iter().map(key).zip(0..panel.len()).collect();
    keys.par_sort_unstable();
    let most = rows.div_ceil(ROWS_PER_SERIES);
    let paces = keys.chunk_by(|(a, _), (b, _)| a.0 == b.0);
    paces.flat_map(|alike| alike.iter().take(most).map(|(_, index)| *index)).collect()
}

impl<T> Paces<T> {
    pub fn train(
        sample: &[PastSeries],
        learn: impl Fn(Pace, &[&Source]) -> Result<T, Fault>,
    ) -> Result<Self, Fault> {
        let sources: Vec<_> = sample.iter().map(Source::of_past).collect();
        let seasons = spread(|| sources.par_iter().filter_map(detected).collect());
        let usual_season = usual_season(seasons, USUAL_ONE_IN);
        let mut alike = BTreeMap::<Pace, Vec<&Source>>::new();
        for source in &sources {
            alike.entry(Pace::of(source, usual_season)).or_default().push(source);
        }
        let learn = |(pace, sample): (Pace, Vec<_>)| Ok((pace, learn(pace, &sample)?));
        Ok(Self { usual_season, by_pace: alike.into_iter().map(learn).collect::<Result<_, _>>()? })
    }

    pub fn all(&self) -> impl Iterator<Item = &T> {
        self.by_pace.values()
    }

    /// A forecast per case. Those that share what was learnt go to `forecast` together. A series that
    /// has no pool, or another pace than any in it, is first learnt from `alone`.
    pub fn apply<F>(
        cases: &[Case<Self>],
        alone: impl Fn(&Model, Pace, &Source) -> Result<T, Fault>,
        forecast: impl Fn(&T, &[(&ScaledSeries, &Source)]) -> Result<Vec<F>, Fault>,
    ) -> Result<Vec<F>, Fault>
    where
        T: Sync,
    {
        let sources = cases.par_iter().map(|case| Source::at_origin(case.series, case.origin));
        let sources: Vec<_> = spread(|| sources.collect());
        let mut together = Vec::<(&T, Vec<usize>)>::new();
        let mut forecasts = Vec::with_capacity(cases.len());
        let mut add = |learnt: &T, indices: Vec<usize>| {
            let own: Vec<_> =
                indices.iter().map(|&index| (cases[index].series, &sources[index])).collect();
            forecast(learnt, &own).map(|own| forecasts.extend(indices.into_iter().zip(own)))
        };
        for (index, (case, source)) in cases.iter().zip(&sources).enumerate() {
            let pace = |pool: &Self| Pace::of(source, pool.usual_season);
            if let Some(learnt) = case.pool.and_then(|pool| pool.by_pace.get(&pace(pool))) {
                match together.iter_mut().find(|(own, _)| std::ptr::eq(*own, learnt)) {
                    Some((_, indices)) => indices.push(index),
                    None => together.push((learnt, vec![index])),
                }
            } else {
                let pace = Pace::of(source, detected(source).unwrap_or(1));
                add(&alone(case.model, pace, source)?, vec![index])?;
            }
        }
        together.into_iter().try_for_each(|(learnt, indices)| add(learnt, indices))?;
        forecasts.sort_by_key(|(index, _)| *index);
        Ok(forecasts.into_iter().map(|(_, forecast)| forecast).collect())
    }

    pub fn save(&self, save: impl Fn(&T) -> Record) -> Record {
        let save = |(pace, own): (&Pace, &T)| save(own).with("pace", pace.save());
        let record = Record::new().with("usual_season", self.usual_season);
        record.with_parts("paces", self.by_pace.iter().map(save))
    }

    pub fn load(saved: &mut Record, load: impl Fn(Pace, &mut Record) -> Loaded<T>) -> Loaded<Self> {
        let learnt = saved.parts("paces", |_, saved| {
            let pace = saved.part("pace", Pace::load)?;
            Ok((pace, load(pace, saved)?))
        })?;
        require(learnt.is_sorted_by(|a, b| a.0 < b.0), "has paces out of order")?;
        Ok(Self {
            usual_season: saved.take("usual_season")?,
            by_pace: learnt.into_iter().collect(),
        })
    }
}

/// The season that a series shows, if it has neither one nor dates.
fn detected(source: &Source) -> Option<usize> {
    let is_bare = source.season.is_none() && source.calendar.axis.clock < Clock::Date;
    let known = source.values.iter().copied().filter(|value| value.is_finite());
    is_bare.then(|| detect_season(&known.collect::<Vec<_>>()))
}
