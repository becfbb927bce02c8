//! `--plot` and `--report`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::Args;
use kernelcast::{Checkpoint, Forecasts, Plan, Ranking, Report};

use crate::output::Output;

#[derive(Args)]
pub struct PictureArgs {
    /// Draw the worst series, the winners and any sweep in one SVG picture
    #[arg(long, value_name = "FILE.svg", value_parser = svg_path, help_heading = "Output")]
    pub plot: Option<PathBuf>,
    /// Write a page with more charts and a searchable table; it needs no network
    #[arg(long, value_name = "FILE.html", value_parser = html_path, help_heading = "Output")]
    pub report: Option<PathBuf>,
}

fn svg_path(text: &str) -> Result<PathBuf, &'static str> {
    with_extension(text, &["svg"]).ok_or("a plot is SVG, so its name must end in .svg")
}

fn html_path(text: &str) -> Result<PathBuf, &'static str> {
    with_extension(text, &["html", "htm"]).ok_or("a report is HTML, so its name must end in .html")
}

fn with_extension(text: &str, allowed: &[&str]) -> Option<PathBuf> {
    let extension = Path::new(text).extension()?;
    allowed.iter().any(|known| extension.eq_ignore_ascii_case(known)).then(|| text.into())
}

/// The pictures of one job. If none was asked for, it gathers nothing.
pub struct Pictures {
    svg: Option<Output>,
    html: Option<Output>,
    report: Option<Report>,
}

impl Pictures {
    pub fn open(args: &PictureArgs, checkpoint: Option<&Checkpoint>) -> Result<Self> {
        let open = |path| Output::open_beside(path, checkpoint);
        let svg = args.plot.as_deref().map(open).transpose()?;
        let html = args.report.as_deref().map(open).transpose()?;
        Ok(Self { svg, html, report: None })
    }

    fn are_wanted(&self) -> bool {
        self.svg.is_some() || self.html.is_some()
    }

    pub fn note_forecasts(&mut self, forecasts: &Forecasts, plan: &Plan) {
        if self.are_wanted() {
            self.report = Some(Report::of_forecasts(forecasts, plan));
        }
    }

    pub fn note_ranking(&mut self, ranking: &Ranking, plan: &Plan) -> kernelcast::Result<()> {
        if !self.are_wanted() {
            return Ok(());
        }
        self.report.get_or_insert_with(|| Report::for_sweep(plan)).add(ranking)
    }

    /// Writes the pictures, but leaves putting them in place to the caller.
    pub fn draw(self) -> Result<Vec<Output>> {
        // Only a sweep of no series has noted nothing.
        let report = self.report.unwrap_or_else(|| Report::for_sweep(&Plan::new(1)));
        let mut drawn = Vec::new();
        if let Some(mut output) = self.svg {
            report.write_svg(&mut output)?;
            drawn.push(output);
        }
        if let Some(mut output) = self.html {
            report.write_html(&mut output)?;
            drawn.push(output);
        }
        Ok(drawn)
    }
}
