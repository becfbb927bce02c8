//! What is kept of a sweep's rankings, and the contents of its report.

use std::collections::BTreeMap;
use std::ops::Range;

use super::bars::{self, Wins};
use super::contents::{Contents, Fact, Key, Listing, Row, sort};
use super::landscape::Landscapes;
use super::measure::{Yardstick, metric_name, scaled_name};
use super::text::{counted, grouped, rounded};
use super::{heat_map, latent};
use crate::base::{Error, Result, Status};
use crate::data::{Panel, Series};
use crate::job::Ranking;
use crate::model::Grid;
use crate::schedule::Plan;
use crate::score::Metric;

pub struct Tally {
    plan: Plan,
    /// These three come with the first ranking.
    panel: Panel,
    grid: Grid,
    landscapes: Landscapes,
    leaders: Vec<Leader>,
    /// Pairs of a series and a candidate: all that were listed, and by status those with no score.
    pairs: usize,
    failures: BTreeMap<u8, (Status, usize)>,
}

/// The head of one ranking.
struct Leader {
    series: usize,
    /// The candidate and its score.
    winner: Option<(usize, f64)>,
    status: Status,
}

impl Tally {
    pub fn new(plan: &Plan) -> Self {
        let (panel, grid, landscapes, leaders, pairs, failures) = Default::default();
        Self { plan: plan.clone(), panel, grid, landscapes, leaders, pairs, failures }
    }

    pub fn add(&mut self, ranking: &Ranking) -> Result<()> {
        let Ranking { panel, grid, index, .. } = ranking;
        match self.leaders.last() {
            None => {
                (self.panel, self.grid) = (panel.clone(), grid.clone());
                self.landscapes = Landscapes::new(grid);
            }
            Some(latest)
                if latest.series < *index
                    && panel.len() == self.panel.len()
                    && std::ptr::eq(grid.models(), self.grid.models()) => {}
            Some(_) => {
                let problem = "a report takes the rankings of one sweep, once each and in order";
                return Err(Error::Argument(problem.into()));
            }
        }
        self.leaders.push(Leader {
            series: *index,
            winner: ranking.best().and_then(|best| Some((best.candidate(), best.value()?))),
            status: ranking.iter().next().map_or(Status::Empty, |first| first.status()),
        });
        self.pairs += ranking.iter().len();
        for status in ranking.iter().map(|score| score.status()).filter(|s| s.is_failure()) {
            self.failures.entry(status as u8).or_insert((status, 0)).1 += 1;
        }
        self.landscapes.add(ranking);
        Ok(())
    }

    fn tested(&self, series: Series) -> Range<usize> {
        let Plan { horizon, windows, step, .. } = &self.plan;
        let end = series.values.len();
        let held_back = windows.saturating_sub(1).saturating_mul(*step).saturating_add(*horizon);
        end.saturating_sub(held_back)..end
    }

    /// A joint ranking gives a row to each column, with no measure of its own.
    fn rows(&self, leader: &Leader) -> impl Iterator<Item = Row<'_>> {
        let &Leader { series, winner, status } = leader;
        let plan = &self.plan;
        let indices = if plan.joint { 0..self.panel.len() } else { series..series + 1 };
        indices.filter_map(|index| self.panel.get(index)).map(move |series| {
            let tested = self.tested(series);
            let scale =
                |(_, score)| Yardstick::new(series, tested.start, plan).scaled(score, plan.metric);
            Row {
                series,
                measure: winner.filter(|_| !plan.joint).map(scale),
                tested,
                forecasts: &[],
                model: winner.map(|(candidate, _)| &self.grid.models()[candidate]),
                status,
                is_flagged: winner.is_none(),
            }
        })
    }

    pub fn contents(&self) -> Contents {
        let plan = &self.plan;
        let measure = scaled_name(self.plan.metric);
        let mut rows: Vec<_> = self.leaders.iter().flat_map(|leader| self.rows(leader)).collect();
        let joint = latent::joint(&rows, plan);
        sort(&mut rows);

        let mut wins = Wins::default();
        let mut facts = vec![Fact::fallbacks(&rows)];
        for (candidate, score) in self.leaders.iter().filter_map(|leader| leader.winner) {
            wins.add(&self.grid.models()[candidate], false);
            let label = || format!("best {}", metric_name(plan.metric));
            facts.extend((self.leaders.len() == 1).then(|| Fact::new(rounded(score), label())));
        }
        facts.extend(Fact::median(&rows, &format!("best {measure}")));
        let candidates = if rows.is_empty() { 0 } else { self.grid.models().len() };
        let fits =
            [candidates, plan.windows].into_iter().fold(self.leaders.len(), usize::saturating_mul);
        facts.push(Fact::new(grouped(fits), "forecasts compared"));

        let maps = heat_map::section(&self.landscapes, metric_name(plan.metric));
        let mut models = bars::section(&wins, if plan.joint { "ranking" } else { "series" }, &rows);
        models.figures.extend(bars::failures(self.failures.values().copied(), self.pairs));
        Contents {
            title: format!("Sweep of {}", counted(rows.len(), "series")),
            subtitle: format!(
                "{} by {}, {} ahead, from {}{}",
                counted(candidates, "candidate"),
                metric_name(plan.metric),
                counted(plan.horizon, "step"),
                counted(plan.windows, "origin"),
                if plan.joint { ", jointly" } else { "" },
            ),
            facts,
            order: self.order(),
            legend: vec![Key::Line("actual", "history"), Key::Area(&["tested"], "scored".into())],
            listing: Listing::new(&rows, measure, plan.horizon, &[]),
            sections: vec![maps, models, latent::section(&rows, joint, plan)],
        }
    }

    fn order(&self) -> String {
        if self.plan.joint {
            return "The series share one score, so they are in the order of the input.".to_owned();
        }
        let measure = match self.plan.metric {
            Metric::Mse | Metric::Rmse => {
                "RMSE over the mean seasonal change before the first origin"
            }
            Metric::Mae => "MAE over the mean seasonal change before the first origin",
            own @ (Metric::Smape | Metric::Mase) => metric_name(own),
        };
        format!(
            "Series with no score come first, then by the winner's {measure}. \
             A winner is picked by that same score, so it will tend to do worse on new data."
        )
    }
}
