//! Writes panels and results as long CSV.

use std::fmt::{self, Display};
use std::io::{BufWriter, Write};

use super::guard;
use crate::number::Number;
use crate::{Error, Forecasts, Orders, Panel, Ranking, Result, Scorecard, Series, Time};

/// Text, in quotes where CSV needs them.
fn quoted(text: &str) -> String {
    if text.contains([',', '"', '\n', '\r']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text.to_owned()
    }
}

fn id(id: &str) -> String {
    quoted(&guard(id))
}

/// A number, or nothing where there is none.
struct Cell(f64);

impl Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.is_finite() { Number(self.0).fmt(f) } else { Ok(()) }
    }
}

fn time(series: &Series, index: usize) -> Result<Time> {
    series.time(index).ok_or_else(|| {
        let problem = "runs past the last time that can be written; use a shorter horizon";
        Error::Argument(format!("series '{}' {problem}", series.id()))
    })
}

impl Panel {
    /// Writes the columns `unique_id,ds,y`.
    pub fn write_csv(&self, out: impl Write) -> Result<()> {
        let mut out = BufWriter::new(out);
        writeln!(out, "unique_id,ds,y")?;
        for series in self.iter() {
            let id = id(series.id());
            for (index, &value) in series.values.iter().enumerate() {
                writeln!(out, "{id},{},{}", time(&series, index)?, Cell(value))?;
            }
        }
        Ok(out.flush()?)
    }
}

impl Forecasts {
    /// Writes `unique_id,ds,forecast,model,status`, then `lo-80,hi-80` and so on for any levels. A
    /// backtest has `cutoff,y` after `ds`.
    pub fn write_csv(&self, out: impl Write) -> Result<()> {
        let mut out = BufWriter::new(out);
        write!(
            out,
            "unique_id,ds,{}forecast,model,status",
            if self.is_backtest { "cutoff,y," } else { "" }
        )?;
        self.levels.iter().try_for_each(|level| write!(out, ",lo-{level},hi-{level}"))?;
        writeln!(out)?;
        for forecast in self.iter() {
            let (series, origin, status) =
                (forecast.series(), forecast.origin(), forecast.status());
            let (id, model) = (
                id(series.id()),
                forecast.model().map(|model| quoted(&model.to_string())).unwrap_or_default(),
            );
            let cutoff = origin.checked_sub(1).and_then(|last| series.time(last));
            let cutoff = cutoff.map(|time| time.to_string()).unwrap_or_default();
            let end = if self.is_backtest { series.values.len() } else { usize::MAX };
            for (index, &value) in (origin..end).zip(forecast.values()) {
                write!(out, "{id},{},", time(&series, index)?)?;
                if self.is_backtest {
                    write!(out, "{cutoff},{},", Cell(series.values[index]))?;
                }
                write!(out, "{},{model},{status}", Cell(value))?;
                let mut bounds =
                    forecast.bounds.iter().skip(index - origin).step_by(forecast.values().len());
                bounds.try_for_each(|&bound| write!(out, ",{}", Cell(bound)))?;
                writeln!(out)?;
            }
        }
        Ok(out.flush()?)
    }
}

impl Ranking {
    /// Writes `unique_id,model,score,rank,status`, with the header if this is the panel's first
    /// series. So writing each ranking in turn makes one table.
    pub fn write_csv(&self, out: impl Write) -> Result<()> {
        let mut out = BufWriter::new(out);
        if self.index == 0 {
            writeln!(out, "unique_id,model,score,rank,status")?;
        }
        let id = id(self.id());
        for score in self.iter() {
            let (model, value) = (
                quoted(self.grid.spec(score.candidate())),
                Cell(score.value().unwrap_or(f64::NAN)),
            );
            writeln!(out, "{id},{model},{value},{},{}", score.rank(), score.status())?;
        }
        out.into_inner().map_err(|error| error.into_error())?;
        Ok(())
    }
}

impl Scorecard {
    /// Writes a row per series and then `overall`, with a column per measure.
    pub fn write_csv(&self, out: impl Write) -> Result<()> {
        let mut out = BufWriter::new(out);
        write!(out, "unique_id,n,mse,rmse,mae,smape,mase,trimmed_mse,relative_mae")?;
        self.overall
            .intervals
            .iter()
            .try_for_each(|interval| write!(out, ",coverage-{0},msis-{0}", interval.level))?;
        writeln!(out, "{}", if self.is_compared { ",dm,p_value" } else { "" })?;
        for row in self.series.iter().chain([&self.overall]) {
            write!(out, "{},{}", id(&row.id), row.count)?;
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
            for value in points
                .into_iter()
                .chain(intervals)
                .chain(test.into_iter().filter(|_| self.is_compared))
            {
                write!(out, ",{}", Cell(value.unwrap_or(f64::NAN)))?;
            }
            writeln!(out)?;
        }
        Ok(out.flush()?)
    }
}

impl Orders {
    /// Writes `unique_id,order,pacf,aic,bic` for each series, given with its id.
    pub fn write_csv<'a>(
        series: impl IntoIterator<Item = (&'a str, &'a Self)>,
        out: impl Write,
    ) -> Result<()> {
        let mut out = BufWriter::new(out);
        writeln!(out, "unique_id,order,pacf,aic,bic")?;
        for (name, orders) in series {
            let (id, aic, bic) = (id(name), orders.aic(), orders.bic());
            for (order, &partial) in orders.partial_autocorrelations().iter().enumerate() {
                writeln!(
                    out,
                    "{id},{order},{},{},{}",
                    Cell(partial),
                    Cell(aic[order]),
                    Cell(bic[order])
                )?;
            }
        }
        Ok(out.flush()?)
    }
}
