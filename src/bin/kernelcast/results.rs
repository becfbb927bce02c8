//! The table and the pictures that a job writes.

use anyhow::Result;
use clap::Args;
use kernelcast::{Checkpoint, Writer};

use crate::output::{NamedFile, Output, OutputArgs};
use crate::pictures::{PictureArgs, Pictures};

#[derive(Args)]
pub struct ResultsArgs {
    #[command(flatten)]
    pub output: OutputArgs,
    #[command(flatten)]
    pictures: PictureArgs,
    /// Exit with 3 if any series fell back or failed
    #[arg(long, help_heading = "Output")]
    pub strict: bool,
}

impl ResultsArgs {
    /// The files that will be written.
    pub fn files(&self) -> Vec<NamedFile<'_>> {
        let files = [
            NamedFile::if_given("--output", self.output.path.as_deref()),
            NamedFile::if_given("--plot", self.pictures.plot.as_deref()),
            NamedFile::if_given("--report", self.pictures.report.as_deref()),
        ];
        files.into_iter().flatten().collect()
    }

    pub fn open(&self, checkpoint: Option<&Checkpoint>) -> Result<Results> {
        let table = self.output.open_beside(checkpoint)?;
        Ok(Results { table, pictures: Pictures::open(&self.pictures, checkpoint)? })
    }
}

/// A job's table and pictures, opened before it starts so that a bad path fails early.
pub struct Results {
    pub table: Writer<Output>,
    pub pictures: Pictures,
}

impl Results {
    /// No file is replaced until all are written.
    pub fn finish(self) -> Result<()> {
        let table = self.table.finish()?;
        for picture in self.pictures.draw()? {
            picture.finish()?;
        }
        table.finish()
    }
}
