//! The contents of a forecast's or a backtest's report.

use super::bars::{self, Wins};
use super::chart::bands;
use super::contents::{Contents, Fact, Key, Listing, Row, sort};
use super::latent;
use super::measure::{Yardstick, departure, hits, width};
use super::text::{counted, percent};
use crate::base::Status;
use crate::job::{Forecast, Forecasts};
use crate::schedule::Plan;

/// What puts the series in order.
#[derive(Clone, Copy)]
enum Measure {
    Mase,
    /// Of the interval at this level.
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
    let levels = &forecasts.levels;
    let horizon = forecasts.values().ncols();
    let measure = match levels.last() {
        _ if forecasts.is_backtest => Measure::Mase,
        Some(&level) => Measure::Width(level),
        None => Measure::Departure,
    };
    let all: Vec<_> = forecasts.iter().collect();
    let indices = forecasts.series_indices().collect::<Vec<_>>();
    let mut rest = &all[..];
    let by_series = indices.chunk_by(|a, b| a == b).filter_map(|own| rest.split_off(..own.len()));
    let (mut rows, beats_naive): (Vec<_>, Vec<_>) =
        by_series.map(|own| judge(own, measure, plan)).unzip();
    let joint = latent::joint(&rows, plan);
    sort(&mut rows);

    let mut facts = vec![Fact::fallbacks(&rows)];
    facts.extend(Fact::median(&rows, measure.name()));
    let mut subtitle = format!("{} ahead", counted(horizon, "step"));
    if forecasts.is_backtest {
        let origins = rows.iter().map(|row| row.forecasts.len()).max().unwrap_or(0);
        subtitle += &format!(", from {}", counted(origins, "origin"));
        facts.extend(share(beats_naive.into_iter().flatten(), "of series beat seasonal naive"));
        facts.extend(bands(levels).into_iter().rev().filter_map(|(level, _)| {
            let hits = all.iter().flat_map(|forecast| hits(forecast, level));
            share(hits, &format!("of values in the {level}% interval"))
        }));
    }
    let mut wins = Wins::default();
    for (model, status) in all.iter().filter_map(|one| Some((one.model()?, one.status()))) {
        wins.add(model, status.is_failure() || status == Status::Constant);
    }
    let (job, actual) =
        if forecasts.is_backtest { ("Backtest", "actual") } else { ("Forecast", "history") };
    let lines = [Key::Line("actual", actual), Key::Line("forecast", "forecast")];
    Contents {
        title: format!("{job} of {}", counted(rows.len(), "series")),
        subtitle: subtitle + if plan.joint { ", jointly" } else { "" },
        facts,
        order: measure.order(),
        legend: lines.into_iter().chain(Key::bands(levels)).collect(),
        listing: Listing::new(&rows, measure.name(), horizon, levels),
        sections: vec![
            bars::section(&wins, "forecast", &rows),
            latent::section(&rows, joint, plan),
        ],
    }
}

/// The row of one series' forecasts, of which there is at least one, and for a backtest whether they
/// beat seasonal naive.
fn judge<'a>(own: &'a [Forecast<'a>], measure: Measure, plan: &Plan) -> (Row<'a>, Option<bool>) {
    let first = &own[0];
    let last = &own[own.len() - 1];
    let series = first.series();
    let status = own.iter().map(Forecast::status).fold(Status::Ok, Status::worst);
    let mut end = last.origin() + last.values().len();
    let (value, beats_naive) = match measure {
        Measure::Mase => {
            end = series.values.len();
            let yardstick = Yardstick::new(series, first.origin(), plan);
            (yardstick.mase(own), yardstick.beats_naive(own))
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
    (Row { series, tested, forecasts: own, model, status, measure: value, is_flagged }, beats_naive)
}

fn share(outcomes: impl Iterator<Item = bool>, label: &str) -> Option<Fact> {
    let (part, whole) =
        outcomes.fold((0, 0), |(part, all), yes| (part + usize::from(yes), all + 1));
    (whole > 0).then(|| Fact::new(percent(part, whole), label))
}
