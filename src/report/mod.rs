//! Pictures of a job's results.
//!
//! `forecasts` and `sweep` each turn their results into a `row` per series and then into `contents`,
//! which `sheet` lays out as SVG and `page` as HTML. `chart`, `heat_map`, `bars`, `standings` and
//! `latent` draw the figures on a `canvas`.

mod axis;
mod bars;
mod canvas;
mod chart;
mod contents;
mod dates;
mod forecasts;
mod heat_map;
mod landscape;
mod latent;
mod measure;
mod page;
mod row;
mod sheet;
mod standings;
mod sweep;
mod text;
mod trace;

use std::fmt;
use std::io::{BufWriter, Write};

use self::contents::Contents;
use self::sweep::SweepSummary;
use crate::base::{Error, Result};
use crate::job::{Forecasts, Ranking};
use crate::schedule::Plan;

/// Pictures that show whether to trust a forecast, a backtest or a sweep: the worst series, which
/// models won, what fell back and why, a sweep's heat maps and `mvrkm`'s latent paths.
///
/// Its size is bounded for any number of series, and the same results give the same bytes.
///
/// ```
/// use kernelcast::{Engine, Generator, Plan, Report};
///
/// let engine = Engine::new()?;
/// let panel = Generator::Sines.panel(4, 120, 0)?;
/// let grid = "kem(order=1..3, sigma=[1, 3])".parse()?;
/// let plan = Plan::new(6).windows(2);
///
/// let mut svg = Vec::new();
/// Report::of_forecasts(&engine.backtest(&panel, &grid, &plan)?, &plan).write_svg(&mut svg)?;
/// assert!(svg.starts_with(b"<svg"));
///
/// let mut report = Report::for_sweep(&plan);
/// engine.sweep_each(&panel, &grid, &plan, |ranking| report.add(&ranking))?;
/// let mut html = Vec::new();
/// report.write_html(&mut html)?;
/// assert!(html.starts_with(b"<!doctype html>"));
/// # Ok::<(), kernelcast::Error>(())
/// ```
pub struct Report(ReportSource);

enum ReportSource {
    Forecasts(Box<Contents>),
    Sweep(Box<SweepSummary>),
}

impl Report {
    /// The report of a forecast or a backtest that was made by `plan`. Under [`Plan::each`] it compares
    /// the candidates, and draws the best.
    pub fn of_forecasts(forecasts: &Forecasts, plan: &Plan) -> Self {
        Self(ReportSource::Forecasts(Box::new(forecasts::contents(forecasts, plan))))
    }

    /// An empty report of a sweep by `plan`, to which to [`add`](Self::add) its rankings.
    pub fn for_sweep(plan: &Plan) -> Self {
        Self(ReportSource::Sweep(Box::new(SweepSummary::new(plan))))
    }

    /// Takes in one series' ranking. Only its winner and the heat maps' sums stay in memory.
    /// Some of a sweep's rankings may be left out.
    ///
    /// # Errors
    ///
    /// [`Error::Argument`] if the report is of forecasts, or if the ranking is from another sweep
    /// than the last one added, or does not come after it.
    pub fn add(&mut self, ranking: &Ranking) -> Result<()> {
        match &mut self.0 {
            ReportSource::Sweep(summary) => summary.add(ranking),
            ReportSource::Forecasts(_) => {
                Err(Error::Argument("a report of forecasts cannot take a sweep's ranking".into()))
            }
        }
    }

    /// Writes one picture on a white background, with charts of the six worst series.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if writing to `out` fails.
    pub fn write_svg(&self, out: impl Write) -> Result<()> {
        self.write(out, sheet::write)
    }

    /// Writes one page that needs no other file and no network, with charts of the 48 worst series
    /// and a table of the worst 10,000.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if writing to `out` fails.
    pub fn write_html(&self, out: impl Write) -> Result<()> {
        self.write(out, page::write)
    }

    fn write(
        &self,
        out: impl Write,
        lay_out: fn(&Contents, &mut dyn Write) -> std::io::Result<()>,
    ) -> Result<()> {
        let mut out = BufWriter::new(out);
        match &self.0 {
            ReportSource::Forecasts(contents) => lay_out(contents, &mut out)?,
            ReportSource::Sweep(summary) => lay_out(&summary.contents(), &mut out)?,
        }
        Ok(out.flush()?)
    }
}

impl fmt::Debug for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Report").finish_non_exhaustive()
    }
}
