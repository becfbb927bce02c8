//! The columns and rows of each thing that can be written.

use super::{Columns, Field, Rows, Shown, Type};
use crate::base::{Error, Result};
use crate::data::{Panel, Series, TimeAxis};
use crate::io::Reading;
use crate::io::reading::Outline;
use crate::job::{Forecasts, Orders, Ranking, Sweep};
use crate::score::Scorecard;

type Each<'a> = &'a mut dyn FnMut(&[Field]) -> Result<()>;

/// `unique_id`, and then the columns of each run of names with one type.
fn columns(runs: &[(&str, Type)]) -> Columns {
    let named = runs.iter().flat_map(|(names, kind)| {
        names.split_whitespace().map(|name| (name.to_owned(), kind.clone()))
    });
    [("unique_id".to_owned(), Type::Id)].into_iter().chain(named).collect()
}

fn time_type<'a>(mut series: impl Iterator<Item = Series<'a>>) -> Type {
    let first = series.next().map(|series| series.calendar.shown()).unwrap_or_default();
    let common = series.try_fold(first, |common, series| {
        let own = series.calendar.shown();
        Some(TimeAxis {
            clock: common.clock.common(own.clock)?,
            zone: common.zone.filter(|zone| Some(zone) == own.zone.as_ref()),
            ..own
        })
    });
    Type::Time(common.map(|axis| Box::new(Shown(axis))))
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
    fn columns(&self) -> Columns {
        columns(&[("ds", time_type(self.iter())), ("y", Type::Number)])
    }

    fn rows(&self, each: Each) -> Result<()> {
        for series in self.iter() {
            for (index, &value) in series.values.iter().enumerate() {
                each(&[text(series.id()), time(&series, index)?, Field::Number(value)])?;
            }
        }
        Ok(())
    }
}

impl Rows for Forecasts {
    fn columns(&self) -> Columns {
        let bounds: String =
            self.levels.iter().map(|level| format!(" lo-{level} hi-{level}")).collect();
        let [times, numbers] =
            if self.is_backtest { ["ds cutoff", "y forecast"] } else { ["ds", "forecast"] };
        let time = time_type(self.iter().map(|forecast| forecast.series()));
        columns(&[
            (times, time),
            (numbers, Type::Number),
            ("model status", Type::Text),
            (&bounds, Type::Number),
        ])
    }

    fn rows(&self, each: Each) -> Result<()> {
        for forecast in self.iter() {
            let series = forecast.series();
            let origin = forecast.origin();
            let model = forecast.model().map(ToString::to_string);
            let mut fields = Vec::new();
            let cutoff = Field::Time(origin.checked_sub(1).and_then(|last| series.time(last)));
            let end = if self.is_backtest { series.values.len() } else { usize::MAX };
            for (index, &value) in (origin..end).zip(forecast.values()) {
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

fn ranking_columns() -> Columns {
    columns(&[
        ("model", Type::Text),
        ("score", Type::Number),
        ("rank", Type::Count),
        ("status", Type::Text),
    ])
}

impl Rows for Ranking {
    fn columns(&self) -> Columns {
        ranking_columns()
    }

    fn rows(&self, each: Each) -> Result<()> {
        self.iter().try_for_each(|score| {
            let model = text(self.grid.spec(score.candidate()));
            let value = Field::Number(score.value().unwrap_or(f64::NAN));
            each(&[
                text(self.id()),
                model,
                value,
                Field::Count(score.rank()),
                text(score.status().as_str()),
            ])
        })
    }
}

impl Rows for Sweep {
    fn columns(&self) -> Columns {
        ranking_columns()
    }

    fn rows(&self, each: Each) -> Result<()> {
        self.iter().try_for_each(|ranking| ranking.rows(each))
    }
}

impl Rows for Scorecard {
    fn columns(&self) -> Columns {
        let intervals: String = self
            .overall
            .intervals
            .iter()
            .map(|interval| format!(" coverage-{0} msis-{0}", interval.level))
            .collect();
        let test = if self.is_compared { "dm p_value" } else { "" };
        let measures =
            format!("mse rmse mae smape mase trimmed_mse relative_mae {intervals} {test}");
        columns(&[("n", Type::Count), (&measures, Type::Number)])
    }

    fn rows(&self, each: Each) -> Result<()> {
        self.series.iter().chain([&self.overall]).try_for_each(|row| {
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
            let test = [row.test.map(|test| test.statistic), row.test.map(|test| test.p_value)];
            let measures = points
                .into_iter()
                .chain(intervals)
                .chain(test.into_iter().filter(|_| self.is_compared));
            let measures = measures.map(|value| Field::Number(value.unwrap_or(f64::NAN)));
            each(
                &[text(&row.id), Field::Count(row.count)]
                    .into_iter()
                    .chain(measures)
                    .collect::<Vec<_>>(),
            )
        })
    }
}

impl Rows for (&str, &Orders) {
    fn columns(&self) -> Columns {
        columns(&[("order", Type::Count), ("pacf aic bic", Type::Number)])
    }

    fn rows(&self, each: Each) -> Result<()> {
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
    fn columns(&self) -> Columns {
        let time = time_type(self.panel().iter());
        columns(&[
            ("frequency", Type::Text),
            ("values gaps", Type::Count),
            ("first last", time.clone()),
            ("last_value", Type::Number),
            ("next", time),
        ])
    }

    fn rows(&self, each: Each) -> Result<()> {
        self.panel().iter().try_for_each(|series| {
            let Outline { known, values, missing, last_value } = Outline::of(&series);
            let (first, last) = known.unzip();
            let [first, last, next] = [first, last, Some(series.values.len())]
                .map(|index| Field::Time(index.and_then(|index| series.time(index))));
            let id = text(series.id());
            let frequency = series.calendar.to_string();
            each(&[
                id,
                text(&frequency),
                Field::Count(values),
                Field::Count(missing),
                first,
                last,
                Field::Number(last_value),
                next,
            ])
        })
    }
}
