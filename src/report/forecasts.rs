//! The contents of a forecast's or a backtest's report.

use super::bars::{self, Wins};
use super::chart::bands;
use super::contents::{Contents, Fact, Key, Listing};
use super::measure::{ErrorScale, departure, hits, width};
use super::row::{SeriesRow, sort};
use super::text::{counted, percent};
use super::{latent, standings};
use crate::base::Status;
use crate::job::{Forecast, Forecasts};
use crate::model::Model;
use crate::schedule::Plan;
use crate::score::{Predictions, Scorecard, Scorer};

/// What puts the series in order.
#[derive(Clone, Copy)]
enum Measure {
    Mase,
    /// The width of the interval at this level.
    Width(f64),
    Departure,
}

impl Measure {
    fn name(self) -> &'static str {
        match self {
            Self::Mase => "MASE",
            Self::Width(_) => "band width",
            Self::Departure => "departure",
        }
    }

    /// The sentences that say how the series are ordered.
    fn order(self) -> String {
        const UNIT: &str = "in standard deviations of the history drawn";
        const CAUTION: &str = "That is a sign of doubt, not an error: a backtest measures those.";
        match self {
            Self::Mase => "Series with no score come first, then by MASE: the mean absolute error \
                over the mean seasonal change before the first origin."
                .to_owned(),
            Self::Width(level) => format!(
                "Fallbacks come first, then by band width: the mean width of the {level}% \
                 interval, {UNIT}. {CAUTION}"
            ),
            Self::Departure => format!(
                "Fallbacks come first, then by departure: how far the forecast gets from the \
                 recent mean, {UNIT}. {CAUTION}"
            ),
        }
    }
}

pub fn contents(forecasts: &Forecasts, plan: &Plan) -> Contents {
    let levels = &forecasts.band_levels();
    let horizon = forecasts.values().ncols();
    let measure = match levels.last() {
        _ if forecasts.is_backtest => Measure::Mase,
        Some(&level) => Measure::Width(level),
        None => Measure::Departure,
    };
    let card = forecasts.is_comparison().then(|| compare(forecasts, plan)).flatten();
    let shown = shown_candidate(forecasts, card.as_ref());
    let is_shown = |own: &Forecast| own.candidate().is_none_or(|own| std::ptr::eq(own, shown));
    let (all, indices): (Vec<_>, Vec<_>) =
        forecasts.iter().zip(forecasts.series_indices()).filter(|(own, _)| is_shown(own)).unzip();
    let mut rest = &all[..];
    let by_series = indices.chunk_by(|a, b| a == b).filter_map(|own| rest.split_off(..own.len()));
    let (mut rows, beats_naive): (Vec<_>, Vec<_>) =
        by_series.map(|own| measure_series(own, measure, plan)).unzip();
    let joint = latent::joint(&rows, plan);
    sort(&mut rows);

    let mut facts = vec![Fact::fallbacks(&rows)];
    if let Some(median) = Fact::median(&rows, measure.name()) {
        facts.push(median);
    }
    let mut subtitle = format!("{} ahead", counted(horizon, "step"));
    if forecasts.is_backtest {
        let origins = rows.iter().map(|row| row.forecasts.len()).max().unwrap_or(0);
        subtitle += &format!(", from {}", counted(origins, "origin"));
        if let Some(fact) =
            share(beats_naive.into_iter().flatten(), "of series beat seasonal naive")
        {
            facts.push(fact);
        }
        facts.extend(bands(levels).into_iter().rev().filter_map(|(level, _)| {
            let hits = all.iter().flat_map(|forecast| hits(forecast, level));
            share(hits, &format!("of values in the {level}% interval"))
        }));
    }
    let mut wins = Wins::default();
    // Side by side, the standings say which models won.
    let made = all.iter().filter(|_| !forecasts.is_comparison());
    for (model, status) in made.filter_map(|one| Some((one.model()?, one.status()))) {
        wins.add(model, status.is_failure() || status == Status::Constant);
    }
    let job = if forecasts.is_backtest { "Backtest" } else { "Forecast" };
    let actual = if forecasts.is_backtest { "actual" } else { "history" };
    let lines = [Key::Line("actual", actual), Key::Line("forecast", "forecast")];
    Contents {
        title: format!("{job} of {}", counted(rows.len(), "series")),
        subtitle: subtitle + if plan.joint { ", jointly" } else { "" },
        facts,
        standings: card.map(|card| standings::side_by_side(&card, plan.metric)),
        order: measure.order(),
        legend: lines.into_iter().chain(Key::bands(levels)).collect(),
        listing: Listing::new(&rows, measure.name(), horizon, levels),
        sections: vec![
            bars::section(&wins, "forecast", &rows),
            bars::members(&forecasts.explanations),
            bars::inputs(&forecasts.explanations),
            latent::section(&rows, joint, plan),
        ],
    }
}

/// What `score` makes of several candidates' forecasts. None if there is nothing to score.
fn compare(forecasts: &Forecasts, plan: &Plan) -> Option<Scorecard> {
    let scorer = Scorer::new().train(&forecasts.panel).metric(plan.metric);
    let scorer = plan.season.map_or(scorer, |season| scorer.season(season));
    scorer.score(&Predictions::from(forecasts)).ok()
}

/// The candidate that is drawn if each has its own forecasts: the best, or else the first.
fn shown_candidate<'a>(forecasts: &'a Forecasts, card: Option<&Scorecard>) -> &'a Model {
    let models = forecasts.grid.models();
    let best = card.and_then(|card| card.overall.model.as_ref());
    best.and_then(|best| models.iter().find(|own| own.to_string() == *best)).unwrap_or(&models[0])
}

/// The row of one series' forecasts, of which there is at least one, and for a backtest whether they
/// beat seasonal naive.
fn measure_series<'a>(
    own: &'a [Forecast<'a>],
    measure: Measure,
    plan: &Plan,
) -> (SeriesRow<'a>, Option<bool>) {
    let first = &own[0];
    let last = &own[own.len() - 1];
    let series = first.series();
    let status = own.iter().map(Forecast::status).fold(Status::Ok, Status::worst);
    let mut end = last.origin() + last.values().len();
    let (value, beats_naive) = match measure {
        Measure::Mase => {
            end = series.values.len();
            let scale = ErrorScale::new(series, first.origin(), plan);
            (scale.mase(own), scale.beats_naive(own))
        }
        Measure::Width(level) => (width(last, level), None),
        Measure::Departure => (departure(last), None),
    };
    let is_flagged = match measure {
        Measure::Mase => value.is_none(),
        _ => status.fell_back(),
    };
    let tested = first.origin().min(end)..end;
    let model = last.model();
    (
        SeriesRow { series, tested, forecasts: own, model, status, measure: value, is_flagged },
        beats_naive,
    )
}

/// The percentage of `outcomes` that are true, if there are any.
fn share(outcomes: impl Iterator<Item = bool>, label: &str) -> Option<Fact> {
    let mut part = 0;
    let mut whole = 0;
    for outcome in outcomes {
        part += usize::from(outcome);
        whole += 1;
    }
    (whole > 0).then(|| Fact::new(percent(part, whole), label))
}
