//! The groups of options that several commands share.

use std::path::PathBuf;

use clap::Args;
use kernelcast::{ByteSize, Device, Grid, Metric, Plan, Point, Scale};

use crate::exit::Usage;
use crate::input::InputArgs;
use crate::messages::warn;
use crate::options::{Builder, Count, count};
use crate::side_files::EventsArgs;

#[derive(Args)]
#[command(next_help_heading = None)]
pub struct FittingArgs {
    /// A file of series: CSV or TSV (perhaps gzipped), xlsx, Parquet, Arrow or .tsf; - for standard input
    pub input: PathBuf,
    /// Steps to forecast from each origin
    #[arg(long, value_name = "H", value_parser = count)]
    horizon: Count,
    /// Candidates, such as 'kem(order=1..5,sigma=log(0.1,10,8))'; may repeat; see `kernelcast models` [default: auto]
    #[arg(long, value_name = "SPEC")]
    pub model: Vec<String>,
    /// The distance between origins [default: the horizon]
    #[arg(long, value_name = "S", value_parser = count)]
    step: Option<Count>,
    /// Fit on the N values before each origin [default: all of them]
    #[arg(long, value_name = "N", value_parser = count)]
    train_size: Option<Count>,
    /// mse, rmse, mae, smape or mase
    #[arg(long, default_value = "mse")]
    metric: Metric,
    /// standard or none; parameters refer to the scaled values
    #[arg(long, default_value = "standard")]
    scale: Scale,
    /// Steps in a season [default: from the dates, else detected]
    #[arg(long, value_name = "N", value_parser = count)]
    season: Option<Count>,
    /// median or mean: what direct and auto forecast [default: the median; for intermittent series the mean]
    #[arg(long)]
    point: Option<Point>,
    /// Treat the series as the columns of one, in models that can
    #[arg(long)]
    joint: bool,

    #[command(flatten)]
    pub reading: InputArgs,
    #[command(flatten)]
    pub events: EventsArgs,
}

#[derive(Args)]
pub struct MachineArgs {
    /// auto, cpu or gpu; auto takes a hardware GPU for a job big enough to gain
    #[arg(long, default_value = "auto", help_heading = "Machine")]
    pub device: Device,
    /// Run on the adapter with this in its name; repeat for several at once; see `kernelcast devices`
    #[arg(long, value_name = "NAME", help_heading = "Machine")]
    pub adapter: Vec<String>,
    /// Let idle cores take some of a GPU's work; the last digits may then change from run to run
    #[arg(long, help_heading = "Machine")]
    pub with_cpu: bool,
    /// The most threads that fit and score on the CPU [default: one per core]
    #[arg(long, value_name = "N", value_parser = count, help_heading = "Machine")]
    pub threads: Option<Count>,
    /// The most working memory beyond input and results, such as 500M or 2G [default: 1G]
    #[arg(long, value_name = "SIZE", help_heading = "Machine")]
    pub memory: Option<ByteSize>,
    /// Write where the fits ran and why, and the GPU's traffic, here as JSON
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub stats: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Origins")]
pub struct RollingArgs {
    /// The number of origins; the last one's horizon ends on the last value
    #[arg(long, value_name = "W", value_parser = count)]
    windows: Count,
    /// Fit at the first origin only; later origins bring new lags
    #[arg(long)]
    no_refit: bool,
    /// Only here to tell someone who comes from `forecast` why it is not needed.
    #[arg(long = "future", value_name = "FILE", hide = true, value_parser = refuse_future)]
    _future: Option<PathBuf>,
}

fn refuse_future(_: &str) -> Result<PathBuf, &'static str> {
    Err("a backtest or sweep takes the known columns from its input, as they really were")
}

#[derive(Args)]
#[command(next_help_heading = "Choosing among candidates")]
pub struct TuningArgs {
    /// Pick by a sweep of K origins on the earlier data [default: 3]
    #[arg(long, value_name = "K", value_parser = count)]
    tune_windows: Option<Count>,
    /// The train size of that sweep [default: the train size]
    #[arg(long, value_name = "N", value_parser = count)]
    tune_train_size: Option<Count>,
    /// Add prediction intervals at these levels in percent, such as 80,95
    #[arg(long, value_name = "LEVELS", value_delimiter = ',', help_heading = "Output")]
    level: Vec<f64>,
    /// Add quantiles at these probabilities, such as 0.1,0.5,0.9
    #[arg(long, value_name = "PROBABILITIES", value_delimiter = ',', help_heading = "Output")]
    quantiles: Vec<f64>,
}

/// The candidates of `specs`, checked against `plan` before any work starts.
pub fn checked_grid(specs: &[String], plan: &Plan) -> Result<Grid, Usage> {
    let grid = Grid::from_specs(specs)?;
    plan.check(&grid)?;
    Ok(grid)
}

impl FittingArgs {
    /// Checks the candidates, and tells of anything doubtful in them.
    pub fn grid(&self, plan: &Plan) -> Result<Grid, Usage> {
        let grid = checked_grid(&self.model, plan)?;
        grid.warnings().iter().for_each(warn);
        Ok(grid)
    }

    pub fn plan(&self) -> Plan {
        Plan::new(self.horizon.get())
            .metric(self.metric)
            .scale(self.scale)
            .joint(self.joint)
            .set(Plan::point, self.point)
            .set_count(Plan::step, self.step)
            .set_count(Plan::train_size, self.train_size)
            .set_count(Plan::season, self.season)
    }
}

impl RollingArgs {
    pub fn apply(&self, plan: Plan) -> Plan {
        plan.windows(self.windows.get()).refit(!self.no_refit)
    }
}

impl TuningArgs {
    pub fn apply(&self, plan: Plan) -> Plan {
        plan.levels(self.level.iter().copied())
            .quantiles(self.quantiles.iter().copied())
            .set_count(Plan::tune_windows, self.tune_windows)
            .set_count(Plan::tune_train_size, self.tune_train_size)
    }
}
