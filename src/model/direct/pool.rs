//! What `direct` learns from a panel: a design and a machine for each pace.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::cycles::Pace;
use super::design::Design;
use super::machine::{Machine, Settings};
use super::rows::{self, Rows};
use super::source::Source;
use super::survey::survey;
use super::topics::{self, Topic};
use super::{RIDGE, centres, most_rows};
use crate::backend::{Backend, Fault};
use crate::base::threads::spread;
use crate::base::{Loaded, Random, Record, require};
use crate::data::Clock;
use crate::math::statistics::{detect_season, usual_season};
use crate::model::{Influence, Model, PastSeries};

/// A panel has a usual season only if at least one series in this many shows it.
const USUAL_ONE_IN: usize = 5;
/// A sampled series gives at least this many rows, which repays its summaries.
const ROWS_PER_SERIES: usize = 4;
/// A machine needs this many early rows, and as many late ones.
const FEWEST_ROWS: usize = 4;
/// A centre needs this many rows.
const ROWS_PER_CENTRE: usize = 4;

pub(in crate::model) struct Pool {
    /// For the series that have neither a season nor dates.
    usual_season: usize,
    by_pace: BTreeMap<Pace, Learnt>,
}

/// What the series of one pace have taught.
pub(super) struct Learnt {
    pub design: Design,
    /// None if the rows were too few.
    pub fit: Option<Fit>,
}

pub(super) struct Fit {
    /// The places of the inputs that the machine takes.
    pub kept: Vec<usize>,
    pub machine: Machine,
    influences: Vec<Influence>,
}

/// The series to learn from. Fingerprints pick them and fix their order, so the panel's own cannot matter.
pub(super) fn sample(model: &Model, panel: &[PastSeries]) -> Vec<usize> {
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
    let most = most_rows(model).div_ceil(ROWS_PER_SERIES);
    let paces = keys.chunk_by(|(a, _), (b, _)| a.0 == b.0);
    paces.flat_map(|alike| alike.iter().take(most).map(|(_, index)| *index)).collect()
}

impl Pool {
    pub(super) fn train(
        model: &Model,
        sample: &[&Source],
        horizon: usize,
        memory: usize,
        backend: &dyn Backend,
    ) -> Result<Self, Fault> {
        let detect = |source: &&Source| {
            let is_bare = source.season.is_none() && source.calendar.axis.clock < Clock::Date;
            let known = source.values.iter().copied().filter(|value| value.is_finite());
            is_bare.then(|| detect_season(&known.collect::<Vec<_>>()))
        };
        let detected = spread(|| sample.par_iter().filter_map(detect).collect());
        let usual_season = usual_season(detected, USUAL_ONE_IN);
        let mut alike = BTreeMap::<Pace, Vec<&Source>>::new();
        for source in sample {
            alike.entry(Pace::of(source, usual_season)).or_default().push(source);
        }
        let mut by_pace = BTreeMap::new();
        for (pace, sample) in alike {
            let design = spread(|| survey(pace, &sample, horizon));
            let fit = Fit::new(model, &sample, &design, memory, backend)?;
            by_pace.insert(pace, Learnt { design, fit });
        }
        Ok(Self { usual_season, by_pace })
    }

    pub(super) fn learnt_for(&self, source: &Source) -> Option<&Learnt> {
        self.by_pace.get(&Pace::of(source, self.usual_season))
    }

    /// Those of each pace in turn.
    pub(super) fn influences(&self) -> Vec<Vec<Influence>> {
        self.by_pace.values().filter_map(|own| Some(own.fit.as_ref()?.influences.clone())).collect()
    }

    pub(super) fn save(&self) -> Record {
        let save = |Learnt { design, fit }: &Learnt| {
            design.save().with_optional("machine", fit.as_ref().map(Fit::save))
        };
        let record = Record::new().with("usual_season", self.usual_season);
        record.with_parts("paces", self.by_pace.values().map(save))
    }

    pub(super) fn load(saved: &mut Record, horizon: usize) -> Loaded<Self> {
        let learnt = saved.parts("paces", |_, saved| {
            let design = Design::load(saved, horizon)?;
            Ok((
                design.cycles.pace,
                Learnt { design, fit: saved.optional_part("machine", Fit::load)? },
            ))
        })?;
        require(learnt.is_sorted_by(|a, b| a.0 < b.0), "has paces out of order")?;
        Ok(Self {
            usual_season: saved.take("usual_season")?,
            by_pace: learnt.into_iter().collect(),
        })
    }
}

impl Fit {
    fn new(
        model: &Model,
        sample: &[&Source],
        design: &Design,
        memory: usize,
        backend: &dyn Backend,
    ) -> Result<Option<Self>, Fault> {
        let mut rows = spread(|| Rows::draw(sample, design, most_rows(model)));
        if rows.early.min(rows.len() - rows.early) < FEWEST_ROWS {
            return Ok(None);
        }
        let kept = spread(|| rows.keep_distinct_inputs());
        if kept.is_empty() {
            return Ok(None);
        }
        let centres = centres(model, rows.len()).min(rows.len() / ROWS_PER_CENTRE);
        let settings = Settings { centres, ridge: model.given(&RIDGE), memory };
        let (machine, squares) = Machine::fit(&rows, design.horizon, &settings, backend)?;

        let names = rows::topics(sample[0], design);
        let squares = kept.iter().map(|&index| names[index].clone()).zip(squares);
        let removed = rows.removed.iter().map(|(column, &square)| {
            let topic = column.map(|place| Topic::Column(&design.columns[place].name));
            (topic.unwrap_or(Topic::Occasions).name(), square)
        });
        let influences = topics::influences(squares.chain(removed));
        Ok(Some(Self { kept, machine, influences }))
    }

    fn save(&self) -> Record {
        let influence = |Influence { topic, share }: &Influence| {
            Record::new().with_text("topic", topic).with("share", *share)
        };
        let kept: Vec<_> = self.kept.iter().map(|&index| index as i64).collect();
        let record = self.machine.save().with("inputs", kept);
        record.with_parts("influences", self.influences.iter().map(influence))
    }

    fn load(saved: &mut Record) -> Loaded<Self> {
        let kept: Vec<i64> = saved.take("inputs")?;
        require(!kept.is_empty() && kept.iter().all(|&own| own >= 0), "has no such inputs")?;
        let influences = saved.parts("influences", |_, saved| {
            let share = saved.take_if("share", |share| (0.0..=1.0).contains(share))?;
            Ok(Influence { topic: saved.take("topic")?, share })
        })?;
        Ok(Self {
            machine: Machine::load(saved, kept.len())?,
            kept: kept.into_iter().map(|index| index as usize).collect(),
            influences,
        })
    }
}
