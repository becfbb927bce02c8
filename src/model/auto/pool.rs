//! What `auto` learns from a whole panel, before it forecasts any series.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::correction::Correction;
use super::history::{History, season_of};
use super::kernels::Cycles;
use super::recipe::Recipe;
use crate::backend::{Backend, Fault};
use crate::base::{Loaded, Random, Record, require};
use crate::math::statistics::usual_season;
use crate::model::{PastSeries, PoolGoal};

/// A correction for each season in a panel that has been cut at one origin per series.
pub(in crate::model) struct Corrections {
    /// The season that many of the series show, where it had to be detected.
    usual_season: usize,
    by_cycles: BTreeMap<Cycles, Correction>,
}

/// The series to learn from. Fingerprints pick them and fix their order, so the panel's own order
/// cannot matter.
pub(super) fn sample(panel: &[PastSeries], recipe: &'static Recipe) -> Vec<usize> {
    let key = |series: &PastSeries| {
        let values = series.values();
        let fingerprint = History::new(values, Cycles::NONE, recipe).fingerprint();
        let exact = Random::hash(values.iter().map(|value| value.to_bits()));
        (fingerprint, exact, series.season, series.calendar.steps_in_day())
    };
    let mut keys: Vec<_> = panel.par_iter().map(key).zip(0..panel.len()).collect();
    keys.par_sort_unstable();
    keys.into_iter().take(recipe.correction.rows).map(|(_, index)| index).collect()
}

impl Corrections {
    pub(super) fn train(
        sample: &[PastSeries],
        recipe: &'static Recipe,
        goal: &PoolGoal,
        backend: &dyn Backend,
    ) -> Result<Self, Fault> {
        let detect = |series: &PastSeries| {
            series.season.is_none().then(|| season_of(series.values(), recipe))
        };
        let detected: Vec<_> = sample.par_iter().map(detect).collect();
        let seasons = detected.iter().flatten().copied().collect();
        let usual_season = usual_season(seasons, recipe.seasons.usual_one_in);
        let mut pool = Self { usual_season, by_cycles: BTreeMap::new() };

        let history = |(series, detected): (&PastSeries, Option<usize>)| {
            let season = series.season.or(detected.map(|own| pool.season_for(own))).unwrap_or(1);
            History::new(
                series.values(),
                Cycles::new(season, series.calendar.steps_in_day(), recipe),
                recipe,
            )
        };
        let histories: Vec<_> = sample.par_iter().zip(detected).map(history).collect();
        let mut histories: Vec<_> = histories.iter().collect();
        histories.sort_by_key(|history| history.cycles);
        for alike in histories.chunk_by(|a, b| a.cycles == b.cycles) {
            if let Some(correction) = Correction::train(alike, goal.horizon, &goal.levels, backend)?
            {
                pool.by_cycles.insert(alike[0].cycles, correction);
            }
        }
        Ok(pool)
    }

    /// A weak season escapes detection, and a short series may show a multiple or a fraction of it.
    pub(super) fn season_for(&self, detected: usize) -> usize {
        let usual = self.usual_season;
        let is_related = usual.is_multiple_of(detected)
            || detected.is_multiple_of(usual)
            || detected.abs_diff(usual) == 1;
        if usual > 1 && is_related { usual } else { detected }
    }

    pub(super) fn correction(&self, cycles: Cycles) -> Option<&Correction> {
        self.by_cycles.get(&cycles)
    }

    pub(super) fn save(&self) -> Record {
        let save = |(cycles, correction): (&Cycles, &Correction)| {
            correction.save().with("season", cycles.season).with_optional("week", cycles.week)
        };
        Record::new()
            .with("usual_season", self.usual_season)
            .with_parts("corrections", self.by_cycles.iter().map(save))
    }

    pub(super) fn load(
        saved: &mut Record,
        recipe: &'static Recipe,
        goal: &PoolGoal,
    ) -> Loaded<Self> {
        // A history outlasts its season.
        let is_season = |season: &usize| (1..recipe.history.longest).contains(season);
        let corrections = saved.parts("corrections", |_, saved| {
            let season = saved.take_if("season", is_season)?;
            let cycles = Cycles { season, week: saved.optional("week")? };
            require(cycles.is_consistent(), "has a week that is not seven seasons")?;
            Ok((cycles, Correction::load(saved, cycles, recipe, goal)?))
        })?;
        require(corrections.is_sorted_by(|a, b| a.0 < b.0), "has corrections out of order")?;
        Ok(Self {
            usual_season: saved.take_if("usual_season", is_season)?,
            by_cycles: corrections.into_iter().collect(),
        })
    }
}
