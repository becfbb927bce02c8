//! What `auto` learns from a whole panel, before it forecasts any series.

use std::collections::BTreeMap;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::correction::{Correction, ROWS, fingerprint};
use super::history::{History, season_of};
use super::kernels::Cycles;
use crate::backend::{Backend, Fault};
use crate::base::Random;

/// A correction for each season in a panel that has been cut at one origin per series.
#[derive(Serialize, Deserialize)]
pub(crate) struct Pool {
    /// The season that many of the series show, where it had to be detected.
    usual_season: usize,
    corrections: BTreeMap<Cycles, Correction>,
}

pub(crate) struct Member<'a> {
    /// Some are known.
    pub values: &'a [f64],
    /// Unless it has to be detected.
    pub season: Option<usize>,
    /// The steps in a day, if there are several.
    pub day: Option<usize>,
}

impl Pool {
    /// The members to learn from. Fingerprints pick them and fix their order, so the panel's own order
    /// cannot matter.
    pub(crate) fn sample(members: &[Member]) -> Vec<usize> {
        let key = |&Member { values, season, day }: &Member| {
            let history = History::new(values, Cycles::NONE);
            let exact =
                values.iter().fold(0, |hash, value| Random::new(hash ^ value.to_bits()).bits());
            (fingerprint(&history), exact, season, day)
        };
        let mut keys: Vec<_> = members.par_iter().map(key).zip(0..members.len()).collect();
        keys.par_sort_unstable();
        keys.into_iter().take(ROWS).map(|(_, index)| index).collect()
    }

    pub(crate) fn train(
        members: &[Member],
        horizon: usize,
        levels: &[f64],
        backend: &dyn Backend,
    ) -> Result<Self, Fault> {
        let sample: Vec<_> =
            Self::sample(members).into_iter().map(|index| &members[index]).collect();
        let detected: Vec<_> = sample
            .par_iter()
            .map(|Member { values, season, .. }| season.is_none().then(|| season_of(values)))
            .collect();
        let mut pool = Self {
            usual_season: usual(detected.iter().flatten().copied().collect()),
            corrections: BTreeMap::new(),
        };
        let history = |(member, detected): (&&Member, Option<usize>)| {
            let season = member.season.or(detected.map(|own| pool.season_for(own))).unwrap_or(1);
            History::new(member.values, Cycles::new(season, member.day))
        };
        let histories: Vec<_> = sample.par_iter().zip(detected).map(history).collect();
        let mut histories: Vec<_> = histories.iter().collect();
        histories.sort_by_key(|history| history.cycles);
        for alike in histories.chunk_by(|a, b| a.cycles == b.cycles) {
            pool.corrections.extend(
                Correction::train(alike, horizon, levels, backend)?
                    .map(|correction| (alike[0].cycles, correction)),
            );
        }
        Ok(pool)
    }

    /// A weak season escapes detection, and a short series may show a multiple or a fraction of it.
    pub(super) fn season_for(&self, detected: usize) -> usize {
        let usual = self.usual_season;
        if usual > 1
            && (usual.is_multiple_of(detected)
                || detected.is_multiple_of(usual)
                || detected.abs_diff(usual) == 1)
        {
            usual
        } else {
            detected
        }
    }

    pub(super) fn correction(&self, cycles: Cycles) -> Option<&Correction> {
        self.corrections.get(&cycles)
    }
}

/// The season of most of the series that show one, if at least a tenth of all show it.
fn usual(mut seasons: Vec<usize>) -> usize {
    seasons.sort_unstable();
    let seasonal = &seasons[seasons.partition_point(|&season| season == 1)..];
    let commonest = seasonal.chunk_by(|a, b| a == b).max_by_key(|same| same.len());
    commonest
        .filter(|same| 2 * same.len() > seasonal.len() && 10 * same.len() >= seasons.len())
        .map_or(1, |same| same[0])
}
