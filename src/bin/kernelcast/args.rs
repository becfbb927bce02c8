//! The command line.

use std::num::NonZeroUsize as Count;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use kernelcast::{Device, Generator, Grid, Metric, Plan, Scale};

use crate::analyse::{InspectArgs, OrdersArgs, ScoreArgs};
use crate::bench::BenchArgs;
use crate::input::InputArgs;
use crate::output::OutputArgs;
use crate::pictures::PictureArgs;
use crate::saved::{FitArgs, PredictArgs, UpdateArgs};
use crate::{Usage, examples, tell};

/// Forecast thousands of time series with kernel methods, on any GPU or on the CPU
#[derive(Parser)]
#[command(version, after_help = examples::OVERALL)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Forecast each series past its end, with its best candidate
    #[command(after_help = examples::FORECAST)]
    Forecast {
        #[command(flatten)]
        job: Job,
        #[command(flatten)]
        tuning: Tuning,
    },
    /// Replay forecasts from past origins, beside what really happened
    #[command(after_help = examples::BACKTEST)]
    Backtest {
        #[command(flatten)]
        job: Job,
        #[command(flatten)]
        rolling: Rolling,
        #[command(flatten)]
        tuning: Tuning,
    },
    /// Score and rank every candidate on every series
    #[command(mut_arg("model", |model| model.required(true)), after_help = examples::SWEEP)]
    Sweep {
        #[command(flatten)]
        job: Job,
        #[command(flatten)]
        rolling: Rolling,
        /// Keep only the best K candidates of each series
        #[arg(long, value_name = "K", value_parser = count)]
        top: Option<Count>,
    },
    /// Choose and fit each series' model, and save them
    #[command(after_help = examples::SAVED)]
    Fit {
        #[command(flatten)]
        fit: FitArgs,
        #[command(flatten)]
        tuning: Tuning,
    },
    /// Forecast with saved models
    #[command(after_help = examples::SAVED)]
    Predict(PredictArgs),
    /// Add new rows to saved models, with no new sweep
    #[command(after_help = examples::SAVED)]
    Update(UpdateArgs),
    /// Measure forecasts against actual values, and test them against others
    #[command(after_help = examples::SCORE)]
    Score(ScoreArgs),
    /// Show how a file is understood: its layout, series, frequency and gaps
    #[command(after_help = examples::INSPECT)]
    Inspect(InspectArgs),
    /// Show partial autocorrelations, AIC and BIC for each order of an autoregression
    #[command(after_help = examples::ORDERS)]
    Orders(OrdersArgs),
    /// Write simulated series
    #[command(after_help = examples::GENERATE)]
    Generate {
        /// mackey-glass, lorenz or sines
        kind: Generator,
        /// The number of series
        #[arg(long, value_name = "N", default_value = "1", value_parser = count)]
        series: Count,
        /// The number of values in each
        #[arg(long, value_name = "N", default_value = "500", value_parser = count)]
        length: Count,
        /// The same seed gives the same series
        #[arg(long, value_name = "N", default_value_t = 0)]
        seed: u64,
        #[command(flatten)]
        output: OutputArgs,
    },
    /// List the models, their parameters and where they run
    Models,
    /// List the CPU and the GPU adapters
    Devices,
    /// Time jobs on the CPU and on every adapter, and compare their answers
    #[command(after_help = examples::BENCH)]
    Bench(BenchArgs),
    /// Write a script that completes the commands and options in a shell
    #[command(after_help = examples::COMPLETIONS)]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
#[command(next_help_heading = None)]
pub struct Fitting {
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
    /// Treat the series as the columns of one, in models that can
    #[arg(long)]
    joint: bool,

    #[command(flatten)]
    pub reading: InputArgs,
}

#[derive(Args)]
pub struct Job {
    #[command(flatten)]
    pub fitting: Fitting,
    #[command(flatten)]
    pub results: Results,
    #[command(flatten)]
    pub machine: Machine,
}

#[derive(Args)]
pub struct Results {
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    pub pictures: PictureArgs,
    /// Exit with 3 if any series fell back or failed
    #[arg(long, help_heading = "Output")]
    pub strict: bool,
}

#[derive(Args)]
pub struct Machine {
    /// auto, cpu or gpu; auto takes a hardware GPU for a job big enough to gain
    #[arg(long, default_value = "auto", help_heading = "Machine")]
    pub device: Device,
    /// Run on the adapter with this in its name; see `kernelcast devices`
    #[arg(long, value_name = "NAME", help_heading = "Machine")]
    pub adapter: Option<String>,
    /// The most threads to use [default: one per core]
    #[arg(long, value_name = "N", value_parser = count, help_heading = "Machine")]
    pub threads: Option<Count>,
    /// The most working memory beyond input and results, such as 500M or 2G [default: 1G]
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = "Machine")]
    pub memory: Option<usize>,
    /// Write counts of fits and GPU traffic here, as JSON
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    pub stats: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Origins")]
pub struct Rolling {
    /// The number of origins; the last one's horizon ends on the last value
    #[arg(long, value_name = "W", value_parser = count)]
    windows: Count,
    /// Fit at the first origin only; later origins bring new lags
    #[arg(long)]
    no_refit: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Choosing among candidates")]
pub struct Tuning {
    /// Pick by a sweep of K origins on the earlier data [default: 3]
    #[arg(long, value_name = "K", value_parser = count)]
    tune_windows: Option<Count>,
    /// The train size of that sweep [default: the train size]
    #[arg(long, value_name = "N", value_parser = count)]
    tune_train_size: Option<Count>,
    /// Add prediction intervals at these levels in percent, such as 80,95
    #[arg(long, value_name = "LEVELS", value_delimiter = ',', help_heading = "Output")]
    level: Vec<f64>,
}

/// Calls a builder's `setter` if its option was given.
pub fn set<B, T>(builder: B, setter: fn(B, usize) -> B, value: Option<T>) -> B
where
    usize: From<T>,
{
    match value {
        Some(value) => setter(builder, value.into()),
        None => builder,
    }
}

impl Fitting {
    /// The candidates, checked against `plan` before any work starts.
    pub fn grid(&self, plan: &Plan) -> Result<Grid, Usage> {
        let grid = Grid::from_specs(&self.model).and_then(|grid| plan.check(&grid).map(|()| grid));
        let grid = grid.map_err(|error| Usage(error.to_string()))?;
        grid.warnings().iter().for_each(|warning| tell(format_args!("warning: {warning}")));
        Ok(grid)
    }

    pub fn plan(&self) -> Plan {
        let plan =
            Plan::new(self.horizon.get()).metric(self.metric).scale(self.scale).joint(self.joint);
        let plan = set(plan, Plan::step, self.step);
        let plan = set(plan, Plan::train_size, self.train_size);
        set(plan, Plan::season, self.season)
    }
}

impl Rolling {
    pub fn apply(&self, plan: Plan) -> Plan {
        plan.windows(self.windows.get()).refit(!self.no_refit)
    }
}

impl Tuning {
    pub fn apply(&self, plan: Plan) -> Plan {
        let plan =
            set(plan.levels(self.level.iter().copied()), Plan::tune_windows, self.tune_windows);
        set(plan, Plan::tune_train_size, self.tune_train_size)
    }
}

pub fn count(text: &str) -> Result<Count, &'static str> {
    text.parse().map_err(|_| "expected a whole number from 1")
}

/// Bytes, with K, M, G or T for powers of 1024.
fn size(text: &str) -> Result<usize, &'static str> {
    let lower = text.to_lowercase();
    let (number, unit) = lower.split_at(lower.find(char::is_alphabetic).unwrap_or(lower.len()));
    let prefix = unit.strip_suffix("ib").or(unit.strip_suffix('b')).unwrap_or(unit);
    let power = ["", "k", "m", "g", "t"].iter().position(|known| *known == prefix);
    let bytes = number
        .trim()
        .parse::<f64>()
        .ok()
        .zip(power)
        .map(|(number, power)| number * 1024f64.powi(power as i32));
    bytes
        .filter(|&bytes| bytes >= 1.0)
        .map(|bytes| bytes as usize)
        .ok_or("expected a size such as 500M or 2G")
}
