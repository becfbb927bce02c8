//! Tables on their way in and out.

use kernelcast::{Forecasts, Format, Plan, ReadOptions, Reading, Report, Scorer, Tabular};
use pyo3::prelude::*;

use crate::error::reworded;
use crate::options::Options;
use crate::running::released;

#[pyclass(frozen)]
pub struct Panel {
    pub series: kernelcast::Panel,
    #[pyo3(get)]
    notes: Vec<String>,
}

#[pymethods]
impl Panel {
    #[new]
    #[pyo3(signature = (table, options, earlier=None))]
    fn new(py: Python, table: &[u8], options: Options, earlier: Option<&Self>) -> PyResult<Self> {
        let earlier = earlier.iter().map(|panel| &panel.series);
        let reading = earlier.fold(options.reading()?, ReadOptions::following);
        let reading = released(py, options.get("threads")?, || Reading::new(table, &reading))?;
        let notes = reading.notes().iter().map(|note| reworded(note)).collect();
        Ok(Self { series: reading.panel().clone(), notes })
    }

    #[staticmethod]
    fn empty() -> Self {
        Self::from(&kernelcast::Panel::new())
    }

    fn ids(&self) -> Vec<&str> {
        self.series.iter().map(|series| series.id()).collect()
    }
}

impl From<&kernelcast::Panel> for Panel {
    fn from(series: &kernelcast::Panel) -> Self {
        Self { series: series.clone(), notes: Vec::new() }
    }
}

#[pyclass(frozen)]
pub struct Predictions(kernelcast::Predictions);

#[pymethods]
impl Predictions {
    #[new]
    fn new(py: Python, table: &[u8]) -> PyResult<Self> {
        released(py, None, || kernelcast::Predictions::read(table)).map(Self)
    }

    fn score(
        &self,
        py: Python,
        actual: Option<&Panel>,
        train: Option<&Panel>,
        against: Option<&Self>,
        options: Options,
    ) -> PyResult<Vec<u8>> {
        let scorer = options.fill(Scorer::new());
        let scorer = scorer.choose("metric", Scorer::metric)?.set("season", Scorer::season)?;
        let scorer = actual.iter().map(|panel| &panel.series).fold(scorer.builder, Scorer::actual);
        let scorer = train.iter().map(|panel| &panel.series).fold(scorer, Scorer::train);
        let scorer = against.iter().map(|other| &other.0).fold(scorer, Scorer::against);
        released(py, None, || arrow(&scorer.score(&self.0)?))
    }
}

/// A job's table, and those of its pictures that were asked for.
#[pyclass(frozen, get_all)]
pub struct Output {
    table: Vec<u8>,
    plot: Vec<u8>,
    report: Vec<u8>,
}

#[derive(Clone, Copy)]
pub struct Pictures {
    plot: bool,
    report: bool,
}

impl Pictures {
    pub fn new(options: &Options) -> PyResult<Self> {
        let is_given = |name| options.get::<Bound<PyAny>>(name).map(|path| path.is_some());
        Ok(Self { plot: is_given("plot")?, report: is_given("report")? })
    }

    pub fn are_wanted(self) -> bool {
        self.plot || self.report
    }

    pub fn beside(self, table: Vec<u8>, report: Option<Report>) -> kernelcast::Result<Output> {
        let mut output = Output { table, plot: Vec::new(), report: Vec::new() };
        if let Some(report) = report.as_ref().filter(|_| self.plot) {
            report.write_svg(&mut output.plot)?;
        }
        if let Some(report) = report.as_ref().filter(|_| self.report) {
            report.write_html(&mut output.report)?;
        }
        Ok(output)
    }

    pub fn beside_forecasts(
        self,
        forecasts: &Forecasts,
        plan: &Plan,
    ) -> kernelcast::Result<Output> {
        let report = self.are_wanted().then(|| Report::of_forecasts(forecasts, plan));
        self.beside(arrow(forecasts)?, report)
    }
}

pub fn arrow(table: &impl Tabular) -> kernelcast::Result<Vec<u8>> {
    written(|out| table.write(out, Format::Arrow))
}

pub fn written(
    write: impl FnOnce(&mut Vec<u8>) -> kernelcast::Result<()>,
) -> kernelcast::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    write(&mut bytes).map(|()| bytes)
}
