//! What `auto` learns from a whole panel, before it forecasts any series.

use std::collections::{BTreeMap, HashMap};

use rayon::prelude::*;

use super::analysis::{Analysis, Identity};
use super::correction::Correction;
use super::history::{History, season_of};
use super::kernels::Cycles;
use super::recipe::Recipe;
use super::study::{Study, Subject};
use crate::backend::{Backend, Fault};
use crate::base::{Loaded, Random, Record, require};
use crate::math::statistics::usual_season;
use crate::model::{PastSeries, PoolGoal, Room};

/// A correction for each season in a panel that has been cut at one origin per series.
pub(in crate::model) struct Corrections {
    /// The season that many of the series show, where it had to be detected.
    usual_season: usize,
    by_cycles: BTreeMap<Cycles, Correction>,
    /// Of series that it learnt from, which are about to be forecast. They only save time.
    analyses: HashMap<Identity, Analysis>,
}

/// What the mixture sees of a series.
pub(super) struct Seen<'a> {
    /// Some are known.
    pub values: &'a [f64],
    /// None if it has to be detected.
    pub season: Option<usize>,
    /// The steps in a day, where the dates show that there are several.
    pub day: Option<usize>,
}

impl<'a> Seen<'a> {
    fn of(series: &PastSeries<'a>) -> Self {
        Self { values: series.values(), season: series.season, day: series.calendar.steps_in_day() }
    }
}

/// The indices of the subjects that have each set of cycles.
pub(super) fn alike(subjects: &[Subject]) -> BTreeMap<Cycles, Vec<usize>> {
    let mut alike = BTreeMap::<_, Vec<_>>::new();
    for (index, subject) in subjects.iter().enumerate() {
        alike.entry(subject.history.cycles).or_default().push(index);
    }
    alike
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
        room: Room,
        backend: &dyn Backend,
    ) -> Result<Self, Fault> {
        let series: Vec<_> = sample.iter().map(Seen::of).collect();
        let (mut pool, histories) = Self::untrained(&series, recipe);
        let subject = |history| Subject { history, checks: Vec::new() };
        let subjects: Vec<_> = histories.into_iter().map(subject).collect();
        for (cycles, indices) in alike(&subjects) {
            let own: Vec<_> = indices.into_iter().map(|index| &subjects[index]).collect();
            let study = pool.study(&own, goal.horizon, room.for_each_of(sample.len()), backend)?;
            pool.learn(cycles, &study, &goal.levels, backend)?;
        }
        Ok(pool)
    }

    /// A pool that knows only the usual season of some `series`, and their histories under that.
    pub(super) fn untrained(series: &[Seen], recipe: &'static Recipe) -> (Self, Vec<History>) {
        let detect = |own: &Seen| own.season.is_none().then(|| season_of(own.values, recipe));
        let detected: Vec<_> = series.par_iter().map(detect).collect();
        let seasons = detected.iter().flatten().copied().collect();
        let usual_season = usual_season(seasons, recipe.seasons.usual_one_in);
        let pool = Self { usual_season, by_cycles: BTreeMap::new(), analyses: HashMap::new() };
        let history = |(own, detected): (&Seen, Option<usize>)| {
            let season = own.season.or(detected.map(|own| pool.season_for(own))).unwrap_or(1);
            History::new(own.values, Cycles::new(season, own.day, recipe), recipe)
        };
        let histories = series.par_iter().zip(detected).map(history).collect();
        (pool, histories)
    }

    /// Studies some `subjects`, and keeps the analysis of each for its forecast if that has `room`.
    pub(super) fn study(
        &mut self,
        subjects: &[&Subject],
        horizon: usize,
        room: Room,
        backend: &dyn Backend,
    ) -> Result<Study, Fault> {
        let (study, analyses) = Study::new(subjects, horizon, room, backend)?;
        self.analyses.extend(analyses);
        Ok(study)
    }

    pub(super) fn analysis_of(&self, identity: &Identity) -> Option<&Analysis> {
        self.analyses.get(identity)
    }

    pub(super) fn learn(
        &mut self,
        cycles: Cycles,
        study: &Study,
        levels: &[f64],
        backend: &dyn Backend,
    ) -> Result<(), Fault> {
        self.by_cycles.extend(Correction::train(study, levels, backend)?.map(|own| (cycles, own)));
        Ok(())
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
            analyses: HashMap::new(),
        })
    }
}
