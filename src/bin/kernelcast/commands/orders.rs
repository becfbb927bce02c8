//! `orders`: the figures by which to choose an autoregression's order.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use kernelcast::Model;

use crate::exit::Usage;
use crate::input::InputArgs;
use crate::messages::warn;
use crate::output::OutputArgs;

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

pub fn run(args: &OrdersArgs) -> Result<()> {
    args.output.refuse_overwriting(&args.input)?;
    if args.model.number("order").is_none() {
        return Err(Usage(format!("{} has no order to choose", args.model.name())).into());
    }
    let panel = args.reading.panel(&args.input)?;
    let mut table = args.output.open()?;
    let mut is_empty = true;
    for series in panel.iter() {
        match args.model.orders(series.values()) {
            Ok(orders) => {
                table.write(&(series.id(), &orders))?;
                is_empty = false;
            }
            Err(error @ kernelcast::Error::Fit { .. }) => {
                warn(format_args!("series {:?}: {error}", series.id()));
            }
            Err(error) => return Err(error.into()),
        }
    }
    anyhow::ensure!(!is_empty, "no series has enough values for {}", args.model);
    table.finish()?.finish()
}
