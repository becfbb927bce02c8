//! `score`, `inspect` and `orders`.

use std::io::{self, Write};
use std::num::NonZeroUsize as Count;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use kernelcast::{Metric, Model, Predictions, Scorer};

use crate::args::{count, set};
use crate::input::{InputArgs, read_with};
use crate::output::OutputArgs;
use crate::{Usage, tell};

#[derive(Args)]
pub struct ScoreArgs {
    /// What forecast or backtest wrote; - for standard input
    forecasts: PathBuf,
    /// The actual values; a backtest carries its own
    #[arg(long, value_name = "FILE")]
    actual: Option<PathBuf>,
    /// The history, for mase, msis and relative_mae [default: the actual values]
    #[arg(long, value_name = "FILE")]
    train: Option<PathBuf>,
    /// Other forecasts of the same times, for the Diebold-Mariano test
    #[arg(long, value_name = "OTHER_FORECASTS")]
    against: Option<PathBuf>,
    /// The loss that the test compares: mse, mae or smape
    #[arg(long, default_value = "mse")]
    metric: Metric,
    /// Steps in a season [default: from the dates, else detected]
    #[arg(long, value_name = "N", value_parser = count)]
    season: Option<Count>,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    reading: InputArgs,
}

#[derive(Args)]
pub struct OrdersArgs {
    /// A file of series; - for standard input
    input: PathBuf,
    /// An autoregressive model with the highest order to try; any but ar gives its kernel's figures
    #[arg(long, value_name = "SPEC", default_value = "ar(order=12)")]
    model: Model,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    reading: InputArgs,
}

#[derive(Args)]
#[command(mut_arg("path", |path| path.help("Also write a row for every series here: .csv, .tsv, .jsonl, .parquet or .arrow")))]
pub struct InspectArgs {
    /// A file of series; - for standard input
    input: PathBuf,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    reading: InputArgs,
}

pub fn inspect(args: &InspectArgs) -> Result<()> {
    args.output.refuse_overwriting(&args.input)?;
    let reading = args.reading.reading(&args.input)?;
    if let Some(path) = &args.output.path {
        args.output.write(&reading)?;
        if path == Path::new("-") {
            return Ok(());
        }
    }
    Ok(writeln!(io::stdout(), "{reading}")?)
}

pub fn score(args: &ScoreArgs) -> Result<()> {
    let inputs =
        [Some(&args.forecasts), args.actual.as_ref(), args.train.as_ref(), args.against.as_ref()];
    inputs.into_iter().flatten().try_for_each(|input| args.output.refuse_overwriting(input))?;
    let predictions = |path: &Path| read_with(path, |reader| Predictions::read(reader));
    let panel = |path: &Path| args.reading.panel(path);
    let ours = predictions(&args.forecasts)?;
    let theirs = args.against.as_deref().map(predictions).transpose()?;
    let actual = args.actual.as_deref().map(panel).transpose()?;
    let train = args.train.as_deref().map(panel).transpose()?;

    let scorer = set(Scorer::new().metric(args.metric), Scorer::season, args.season);
    let scorer = train.iter().fold(actual.iter().fold(scorer, Scorer::actual), Scorer::train);
    let card = theirs.iter().fold(scorer, Scorer::against).score(&ours)?;
    let unscored: Vec<_> = card.series.iter().filter(|series| series.count == 0).collect();
    if let Some(first) = unscored.first() {
        tell(format_args!(
            "warning: nothing to score in {} of {} series, first in {:?}",
            unscored.len(),
            card.series.len(),
            first.id
        ));
    }
    if theirs.is_some() && card.overall.test.is_none() {
        tell(format_args!(
            "warning: the test needs several series, or a backtest with more origins"
        ));
    }
    args.output.write(&card)
}

pub fn orders(args: &OrdersArgs) -> Result<()> {
    args.output.refuse_overwriting(&args.input)?;
    if args.model.number("order").is_none() {
        return Err(Usage(format!("{} has no order to choose", args.model.name())).into());
    }
    let panel = args.reading.panel(&args.input)?;
    let mut output = args.output.open()?;
    let mut is_empty = true;
    for series in panel.iter() {
        match args.model.orders(series.values()) {
            Ok(orders) => {
                output.write(&(series.id(), &orders))?;
                is_empty = false;
            }
            Err(error @ kernelcast::Error::Fit { .. }) => {
                tell(format_args!("warning: series {:?}: {error}", series.id()))
            }
            Err(error) => return Err(error.into()),
        }
    }
    anyhow::ensure!(!is_empty, "no series has enough values for {}", args.model);
    output.finish()?.finish()
}
