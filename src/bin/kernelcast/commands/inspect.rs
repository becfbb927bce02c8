//! `inspect`: how a file is understood.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::input::InputArgs;
use crate::options::is_standard_stream;
use crate::output::OutputArgs;
use crate::side_files::{EventsArgs, SideFiles};

#[derive(Args)]
#[command(mut_arg("path", |path| path.help("Also write a row for every series here: .csv, .tsv, .jsonl, .parquet or .arrow")))]
pub struct InspectArgs {
    /// A file of series; - for standard input
    input: PathBuf,
    #[command(flatten)]
    output: OutputArgs,
    #[command(flatten)]
    reading: InputArgs,
    #[command(flatten)]
    events: EventsArgs,
}

pub fn run(args: &InspectArgs) -> Result<()> {
    let beside = SideFiles::new(None, &args.events);
    for input in beside.with_input(&args.input)? {
        args.output.refuse_overwriting(input.path)?;
    }
    let reading = args.reading.reading(&args.input)?;
    // Only for its notes and errors.
    beside.add_to_panel(reading.panel().clone())?;
    if let Some(path) = &args.output.path {
        args.output.write(&reading)?;
        if is_standard_stream(path) {
            return Ok(());
        }
    }
    Ok(writeln!(io::stdout(), "{reading}")?)
}
