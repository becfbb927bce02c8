//! The columns and rows of each thing that can be written.

use std::slice;

use super::rows::{ColumnAxis, ColumnList, ColumnType, Field, Rows};
use crate::base::{Error, Result};
use crate::data::{Panel, Series, TimeAxis};
use crate::io::Reading;
use crate::io::inspect::SeriesSummary;
use crate::io::parts::PART_ROWS;
use crate::job::{Forecasts, Orders, Ranking, Sweep};
use crate::score::Scorecard;

type Each<'a> = &'a mut dyn FnMut(&[Field]) -> Result<()>;

/// `unique_id`, and then the columns of each run of names with one type.
fn columns(runs: &[(&str, ColumnType)]) -> ColumnList {
    let named = runs.iter().flat_map(|(names, kind)| {
        names.split_whitespace().map(|name| (name.to_owned(), kind.clone()))
    });
    [("unique_id".to_owned(), ColumnType::Id)].into_iter().chain(named).collect()
}

/// The type that holds the times of all these series.
fn time_type<'a>(mut series: impl Iterator<Item = Series<'a>>) -> ColumnType {
    let first = series.next().map(|series| series.calendar.shown()).unwrap_or_default();
    let common = series.try_fold(first, |common, series| {
        let own = series.calendar.shown();
        Some(TimeAxis {
            clock: common.clock.common(own.clock)?,
            zone: common.zone.filter(|zone| Some(zone) == own.zone.as_ref()),
            ..own
        })
    });
    ColumnType::Time(common.map(|axis| Box::new(ColumnAxis(axis))))
}

fn text(text: &str) -> Field<'_> {
    Field::Text(Some(text))
}

fn time(series: &Series, index: usize) -> Result<Field<'static>> {
    series.time(index).map(|time| Field::Time(Some(time))).ok_or_else(|| {
        let problem = "runs past the last time that can be written; use a shorter horizon";
        Error::Argument(format!("series '{}' {problem}", series.id()))
    })
}

impl Rows for Panel {
    fn columns(&self) -> ColumnList {
        columns(&[("ds", time_type(self.iter())), ("y", ColumnType::Number)])
    }

    fn rows(&self, _piece: usize, each: Each) -> Result<()> {
        for series in self.iter() {
            for (index, &value) in series.values.iter().enumerate() {
                each(&[text(series.id()), time(&series, index)?, Field::Number(value)])?;
            }
        }
        Ok(())
    }
}

impl Rows for Forecasts {
    fn columns(&self) -> ColumnList {
        let bounds: String =
            self.levels.iter().map(|level| format!(" lo-{level} hi-{level}")).collect();
        let quantiles: String = self.quantiles.iter().map(|own| format!(" q{own}")).collect();
        let times = if self.is_backtest { "ds cutoff" } else { "ds" };
        let numbers = if self.is_backtest { "y forecast" } else { "forecast" };
        let time = time_type(self.iter().map(|forecast| forecast.series()));
        columns(&[
            (times, time),
            (numbers, ColumnType::Number),
            ("model status", ColumnType::Text),
            (&bounds, ColumnType::Number),
            (&quantiles, ColumnType::Number),
        ])
    }

    fn pieces(&self) -> usize {
        self.values().len().div_ceil(PART_ROWS)
    }

    fn rows(&self, piece: usize, each: Each) -> Result<()> {
        let (count, horizon) = self.values().dim();
        // The steps of all forecasts, counted through.
        let steps = piece * PART_ROWS..(count * horizon).min((piece + 1) * PART_ROWS);
        for place in steps.start / horizon..steps.end.div_ceil(horizon) {
            let forecast = self.at(place);
            let first = steps.start.saturating_sub(place * horizon);
            let values = forecast.values().into_iter().take(steps.end - place * horizon);
            let series = forecast.series();
            let origin = forecast.origin();
            let model = forecast.candidate().or(forecast.model()).map(ToString::to_string);
            let mut fields = Vec::new();
            let cutoff = Field::Time(origin.checked_sub(1).and_then(|last| series.time(last)));
            let end = if self.is_backtest { series.values.len() } else { usize::MAX };
            for (index, &value) in (origin..end).zip(values).skip(first) {
                fields.clear();
                fields.extend([text(series.id()), time(&series, index)?]);
                if self.is_backtest {
                    fields.extend([cutoff, Field::Number(series.values[index])]);
                }
                fields.extend([
                    Field::Number(value),
                    Field::Text(model.as_deref()),
                    text(forecast.status().as_str()),
                ]);
                let bounds =
                    forecast.bounds.iter().skip(index - origin).step_by(forecast.values().len());
                fields.extend(bounds.map(|&bound| Field::Number(bound)));
                each(&fields)?;
            }
        }
        Ok(())
    }
}

fn ranking_columns() -> ColumnList {
    columns(&[
        ("model", ColumnType::Text),
        ("score", ColumnType::Number),
        ("rank", ColumnType::Count),
        ("status", ColumnType::Text),
    ])
}

impl Rows for Ranking {
    fn columns(&self) -> ColumnList {
        ranking_columns()
    }

    fn rows(&self, _piece: usize, each: Each) -> Result<()> {
        self.iter().try_for_each(|score| {
            let model = self.grid.spec(score.candidate());
            let value = Field::Number(score.value().unwrap_or(f64::NAN));
            each(&[
                text(self.id()),
                text(&model),
                value,
                Field::Count(score.rank()),
                text(score.status().as_str()),
            ])
        })
    }
}

impl Rows for Sweep {
    fn columns(&self) -> ColumnList {
        ranking_columns()
    }

    fn rows(&self, _piece: usize, each: Each) -> Result<()> {
        self.iter().try_for_each(|ranking| ranking.rows(0, each))
    }
}

impl Rows for Scorecard {
    fn columns(&self) -> ColumnList {
        let intervals: String = self
            .overall
            .intervals
            .iter()
            .map(|interval| format!(" coverage-{0} msis-{0}", interval.level))
            .collect();
        let quantiles: String = self
            .overall
            .quantiles
            .iter()
            .map(|quantile| format!(" coverage-q{0} pinball-q{0}", quantile.probability))
            .collect();
        let test = if self.is_compared { "dm p_value" } else { "" };
        let measures = format!(
            "mse rmse mae smape mase trimmed_mse relative_mae {intervals} {quantiles} {test}"
        );
        let [model, rank] = if self.models.is_empty() { ["", ""] } else { ["model", "rank"] };
        columns(&[
            // A file of forecasts may call its models anything.
            (model, ColumnType::Id),
            (rank, ColumnType::Count),
            ("n", ColumnType::Count),
            (&measures, ColumnType::Number),
        ])
    }

    fn rows(&self, _piece: usize, each: Each) -> Result<()> {
        let overall =
            if self.models.is_empty() { slice::from_ref(&self.overall) } else { &self.models };
        self.series.iter().chain(overall).try_for_each(|row| {
            let points = [
                row.mse,
                row.rmse,
                row.mae,
                row.smape,
                row.mase,
                row.trimmed_mse,
                row.relative_mae,
            ];
            let intervals =
                row.intervals.iter().flat_map(|interval| [interval.coverage, interval.msis]);
            let quantiles =
                row.quantiles.iter().flat_map(|quantile| [quantile.coverage, quantile.pinball]);
            let mut measures: Vec<_> =
                points.into_iter().chain(intervals).chain(quantiles).collect();
            if self.is_compared {
                measures.push(row.test.map(|test| test.statistic));
                measures.push(row.test.map(|test| test.p_value));
            }
            let mut fields = vec![text(&row.id)];
            if !self.models.is_empty() {
                fields.extend([
                    Field::Text(row.model.as_deref()),
                    Field::Count(row.rank.unwrap_or(0)),
                ]);
            }
            fields.push(Field::Count(row.count));
            fields.extend(measures.iter().map(|value| Field::Number(value.unwrap_or(f64::NAN))));
            each(&fields)
        })
    }
}

impl Rows for (&str, &Orders) {
    fn columns(&self) -> ColumnList {
        columns(&[("order", ColumnType::Count), ("pacf aic bic", ColumnType::Number)])
    }

    fn rows(&self, _piece: usize, each: Each) -> Result<()> {
        let id = text(self.0);
        let aic = self.1.aic();
        let bic = self.1.bic();
        self.1.partial_autocorrelations().iter().enumerate().try_for_each(|(order, &partial)| {
            let [partial, aic, bic] = [partial, aic[order], bic[order]].map(Field::Number);
            each(&[id, Field::Count(order), partial, aic, bic])
        })
    }
}

impl Rows for Reading {
    fn columns(&self) -> ColumnList {
        let time = time_type(self.panel().iter());
        columns(&[
            ("frequency", ColumnType::Text),
            ("values gaps", ColumnType::Count),
            ("first last", time.clone()),
            ("last_value", ColumnType::Number),
            ("next", time),
        ])
    }

    fn rows(&self, _piece: usize, each: Each) -> Result<()> {
        self.panel().iter().try_for_each(|series| {
            let summary = SeriesSummary::of(&series);
            each(&[
                text(series.id()),
                text(&series.calendar.to_string()),
                Field::Count(summary.values),
                Field::Count(summary.gaps),
                Field::Time(summary.first),
                Field::Time(summary.last),
                Field::Number(summary.last_value.unwrap_or(f64::NAN)),
                Field::Time(summary.next),
            ])
        })
    }
}
