//! Output to a file or to standard output, and the check that it overwrites nothing in use.

use std::fs;
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};
use clap::Args;
use kernelcast::{AtomicFile, Checkpoint, Format, Tabular, Writer};

use crate::exit::{INTERRUPTED, Usage};
use crate::options::is_standard_stream;

/// The bytes that standard output gathers before a write, unless it is a terminal.
const PIPE_BUFFER: usize = 1 << 16;

#[derive(Args)]
pub struct OutputArgs {
    /// Write here, not as CSV to standard output: .csv, .tsv, .jsonl, .parquet or .arrow; the file is replaced only on success
    #[arg(short = 'o', long = "output", value_name = "FILE", value_parser = table_path, help_heading = "Output")]
    pub path: Option<PathBuf>,
}

fn format_of(path: &Path) -> kernelcast::Result<Format> {
    match path.extension() {
        Some(extension) => Format::from_extension(&extension.to_string_lossy()),
        None => Ok(Format::Csv),
    }
}

fn table_path(text: &str) -> kernelcast::Result<PathBuf> {
    format_of(Path::new(text))?;
    Ok(text.into())
}

impl OutputArgs {
    pub fn open(&self) -> Result<Writer<Output>> {
        self.open_beside(None)
    }

    pub fn open_beside(&self, checkpoint: Option<&Checkpoint>) -> Result<Writer<Output>> {
        Ok(match &self.path {
            Some(path) => Writer::new(Output::open_beside(path, checkpoint)?, format_of(path)?),
            None => Writer::new(Output::standard(), Format::Csv),
        })
    }

    pub fn write(&self, table: &impl Tabular) -> Result<()> {
        let mut writer = self.open()?;
        writer.write(table)?;
        writer.finish()?.finish()
    }

    pub fn refuse_overwriting(&self, input: &Path) -> Result<(), Usage> {
        let Some(path) = &self.path else { return Ok(()) };
        NamedFile::new("--output", path).refuse_overwriting(NamedFile::input(input))
    }
}

/// The unfinished files, for a signal to clear away.
static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Starts a file of which Ctrl-C, or a request to end, leaves nothing behind.
fn create_file(path: &Path, checkpoint: Option<&Checkpoint>) -> kernelcast::Result<AtomicFile> {
    // A second call finds the handler already there.
    let _ = ctrlc::set_handler(|| {
        let drafts = DRAFTS.lock().unwrap_or_else(PoisonError::into_inner);
        for draft in drafts.iter() {
            let _ = fs::remove_file(draft);
        }
        std::process::exit(INTERRUPTED);
    });
    // Opening a pipe waits for its reader. It has no draft, and the handler must not wait too.
    if path.exists() && !path.is_file() {
        return AtomicFile::create(path);
    }
    // The lock makes the handler wait until a new draft is on the list.
    let mut drafts = DRAFTS.lock().unwrap_or_else(PoisonError::into_inner);
    let file = match checkpoint {
        Some(checkpoint) => checkpoint.create_output(path)?,
        None => AtomicFile::create(path)?,
    };
    if let Some(draft) = file.draft_path() {
        drafts.push(draft.to_owned());
    }
    Ok(file)
}

pub enum Output {
    Standard(BufWriter<io::Stdout>),
    File { writer: BufWriter<AtomicFile>, path: PathBuf },
}

impl Output {
    fn standard() -> Self {
        // A person should see each row as it comes.
        let capacity = if io::stdout().is_terminal() { 0 } else { PIPE_BUFFER };
        Self::Standard(BufWriter::with_capacity(capacity, io::stdout()))
    }

    /// Opens a file, or standard output for `-`. Doing so before the work finds a bad path early.
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_beside(path, None)
    }

    /// With a `checkpoint`, the draft that a killed run left is cleared away.
    pub fn open_beside(path: &Path, checkpoint: Option<&Checkpoint>) -> Result<Self> {
        if is_standard_stream(path) {
            return Ok(Self::standard());
        }
        let file = create_file(path, checkpoint).with_context(|| cannot_write(path))?;
        Ok(Self::File { writer: BufWriter::new(file), path: path.to_owned() })
    }

    /// Puts a file in place. Without this call, it is as if nothing had been written to it.
    pub fn finish(mut self) -> Result<()> {
        self.flush()?;
        if let Self::File { writer, path } = self {
            let (file, _empty_buffer) = writer.into_parts();
            file.commit().with_context(|| cannot_write(&path))?;
        }
        Ok(())
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

/// A job may write several files, on several disks.
fn named(error: io::Error, path: &Path) -> io::Error {
    io::Error::new(error.kind(), format!("{}: {error}", cannot_write(path)))
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Standard(writer) => writer.write(bytes),
            Self::File { writer, path } => writer.write(bytes).map_err(|error| named(error, path)),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::Standard(writer) => writer.flush(),
            Self::File { writer, path } => writer.flush().map_err(|error| named(error, path)),
        }
    }
}

/// A path, and what a message calls it: an option, or words such as "the input".
#[derive(Clone, Copy)]
pub struct NamedFile<'a> {
    name: &'static str,
    pub path: &'a Path,
}

impl<'a> NamedFile<'a> {
    pub fn new(name: &'static str, path: &'a Path) -> Self {
        Self { name, path }
    }

    pub fn if_given(name: &'static str, path: Option<&'a Path>) -> Option<Self> {
        path.map(|path| Self::new(name, path))
    }

    pub fn input(path: &'a Path) -> Self {
        Self::new("the input", path)
    }

    /// Fails if writing this file would overwrite `other`.
    pub fn refuse_overwriting(self, other: NamedFile) -> Result<(), Usage> {
        if same_file(other.path, self.path) {
            let path = other.path.display();
            return Err(Usage(format!("{} would overwrite {}, {path}", self.name, other.name)));
        }
        Ok(())
    }
}

/// Whether two names lead to one regular file, which need not exist yet.
fn same_file(a: &Path, b: &Path) -> bool {
    let resolve = |path: &Path| fs::canonicalize(path).or_else(|_| std::path::absolute(path)).ok();
    let is_regular = !is_standard_stream(a) && (a.is_file() || !a.exists());
    is_regular && resolve(a) == resolve(b)
}
