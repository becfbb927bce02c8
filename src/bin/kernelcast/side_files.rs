//! The files that go with the series: a future and events.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::Args;
use kernelcast::{Events, Future, Panel, ReadOptions, State};

use crate::covariates::HEADING;
use crate::exit::Usage;
use crate::input::{name, read_with, tell_notes};
use crate::options::is_standard_stream;
use crate::output::NamedFile;

#[derive(Args)]
pub struct FutureArgs {
    /// The known columns at the steps to forecast, by id and time; with no id column, for every series
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    future: Option<PathBuf>,
}

#[derive(Args)]
pub struct EventsArgs {
    /// Your own named days, past and future: the columns date and name, and perhaps end and an id
    #[arg(long, value_name = "FILE", help_heading = HEADING)]
    events: Option<PathBuf>,
}

/// The files that are read beside a command's input.
#[derive(Clone, Copy)]
pub struct SideFiles<'a> {
    future: Option<&'a Path>,
    events: Option<&'a Path>,
}

impl<'a> SideFiles<'a> {
    pub fn new(future: Option<&'a FutureArgs>, events: &'a EventsArgs) -> Self {
        let future = future.and_then(|args| args.future.as_deref());
        Self { future, events: events.events.as_deref() }
    }

    /// All that the command reads, of which only one can be standard input.
    pub fn with_input(self, input: &'a Path) -> Result<Vec<NamedFile<'a>>, Usage> {
        let files = [
            Some(NamedFile::input(input)),
            NamedFile::if_given("--future", self.future),
            NamedFile::if_given("--events", self.events),
        ];
        let files: Vec<_> = files.into_iter().flatten().collect();
        if files.iter().filter(|file| is_standard_stream(file.path)).count() > 1 {
            return Err(Usage("only one file can come from standard input".into()));
        }
        Ok(files)
    }

    pub fn add_to_panel(self, mut panel: Panel) -> Result<Panel> {
        if let Some(path) = self.events {
            panel.add_events(&read_events(path, &panel)?);
        }
        if let Some(path) = self.future {
            panel.set_future(&read_future(path, &panel)?).with_context(|| name(path))?;
        }
        Ok(panel)
    }

    pub fn add_to_state(self, mut state: State) -> Result<State> {
        if let Some(path) = self.events {
            state.add_events(&read_events(path, state.panel())?);
        }
        if let Some(path) = self.future {
            state.set_future(&read_future(path, state.panel())?).with_context(|| name(path))?;
        }
        Ok(state)
    }
}

fn read_future(path: &Path, panel: &Panel) -> Result<Future> {
    let future = read_with(path, |reader| Future::read(reader, panel, &ReadOptions::new()))?;
    tell_notes(path, future.notes());
    Ok(future)
}

fn read_events(path: &Path, panel: &Panel) -> Result<Events> {
    let events = read_with(path, |reader| Events::read(reader, panel, &ReadOptions::new()))?;
    tell_notes(path, events.notes());
    Ok(events)
}
