//! `score` and `orders`.

use std::num::NonZeroUsize as Count;
use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use kernelcast::{Metric, Model, Orders, Panel, Predictions, ReadOptions, Scorer};

use crate::args::{Columns, count, csv_path, set};
use crate::input::read_with;
use crate::output::{Output, refuse_overwriting};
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
    /// Write CSV here, not to standard output
    #[arg(short, long, value_name = "FILE", value_parser = csv_path)]
    output: Option<PathBuf>,
    #[command(flatten)]
    columns: Columns,
}

#[derive(Args)]
pub struct OrdersArgs {
    /// A CSV file of series; - for standard input
    input: PathBuf,
    /// An autoregressive model with the highest order to try; any but ar gives its kernel's figures
    #[arg(long, value_name = "SPEC", default_value = "ar(order=12)")]
    model: Model,
    /// Write CSV here, not to standard output
    #[arg(short, long, value_name = "FILE", value_parser = csv_path)]
    output: Option<PathBuf>,
    #[command(flatten)]
    columns: Columns,
}

fn read_panel(path: &Path, options: &ReadOptions) -> Result<Panel> {
    read_with(path, |reader| Panel::read_csv(reader, options))
}

pub fn score(args: &ScoreArgs) -> Result<()> {
    let inputs =
        [Some(&args.forecasts), args.actual.as_ref(), args.train.as_ref(), args.against.as_ref()];
    inputs.into_iter().try_for_each(|input| {
        refuse_overwriting(("an input", input), ("--output", args.output.as_ref()))
    })?;
    let predictions = |path: &Path| read_with(path, |reader| Predictions::read_csv(reader));
    let panel = |path: &Path| read_panel(path, &args.columns.options());
    let (ours, theirs) =
        (predictions(&args.forecasts)?, args.against.as_deref().map(predictions).transpose()?);
    let (actual, train) = (
        args.actual.as_deref().map(panel).transpose()?,
        args.train.as_deref().map(panel).transpose()?,
    );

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
    let mut output = Output::open(args.output.as_deref())?;
    card.write_csv(output.writer())?;
    output.finish()
}

pub fn orders(args: &OrdersArgs) -> Result<()> {
    refuse_overwriting(("the input", Some(&args.input)), ("--output", args.output.as_ref()))?;
    if args.model.number("order").is_none() {
        return Err(Usage(format!("{} has no order to choose", args.model.name())).into());
    }
    let panel = read_panel(&args.input, &args.columns.options())?;
    let mut rows = Vec::new();
    for series in panel.iter() {
        match args.model.orders(series.values()) {
            Ok(orders) => rows.push((series.id(), orders)),
            Err(error @ kernelcast::Error::Fit { .. }) => {
                tell(format_args!("warning: series {:?}: {error}", series.id()))
            }
            Err(error) => return Err(error.into()),
        }
    }
    let mut output = Output::open(args.output.as_deref())?;
    Orders::write_csv(rows.iter().map(|(id, orders)| (*id, orders)), output.writer())?;
    output.finish()
}
