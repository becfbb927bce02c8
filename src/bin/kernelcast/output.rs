//! Output that replaces a file only once it is whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use anyhow::{Context, Result};
use clap::Args;
use kernelcast::{Format, Tabular, Writer};
use tempfile::TempPath;

use crate::Usage;

#[derive(Args)]
pub struct OutputArgs {
    /// Write here, not as CSV to standard output: .csv, .tsv, .jsonl, .parquet or .arrow; the file is replaced only on success
    #[arg(short = 'o', long = "output", value_name = "FILE", value_parser = table_path, help_heading = "Output")]
    pub path: Option<PathBuf>,
}

fn format_of(path: &Path) -> kernelcast::Result<Format> {
    path.extension()
        .map_or(Ok(Format::Csv), |extension| Format::from_extension(&extension.to_string_lossy()))
}

fn table_path(text: &str) -> kernelcast::Result<PathBuf> {
    format_of(Path::new(text)).map(|_| text.into())
}

impl OutputArgs {
    pub fn open(&self) -> Result<Writer<Output>> {
        let format = self.path.as_deref().map_or(Ok(Format::Csv), format_of)?;
        Ok(Writer::new(Output::open(self.path.as_deref())?, format))
    }

    pub fn write(&self, table: &impl Tabular) -> Result<()> {
        let mut writer = self.open()?;
        writer.write(table)?;
        writer.finish()?.finish()
    }

    pub fn refuse_overwriting(&self, input: &PathBuf) -> Result<(), Usage> {
        refuse_overwriting(("the input", Some(input)), ("--output", self.path.as_ref()))
    }
}

/// The unfinished files, for a signal to clear away.
static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// Makes Ctrl-C and a request to end leave no unfinished file behind.
fn clear_drafts_on_signal() {
    // A second call finds the handler already there.
    let _ = ctrlc::set_handler(|| {
        let drafts = DRAFTS.lock().unwrap_or_else(PoisonError::into_inner);
        drafts.iter().for_each(|draft| drop(fs::remove_file(draft)));
        std::process::exit(130);
    });
}

pub struct Output {
    writer: BufWriter<Sink>,
    /// The file being written, and the one that it will replace.
    swap: Option<(TempPath, PathBuf)>,
}

enum Sink {
    Standard(io::Stdout),
    File(File),
}

impl Output {
    /// Opens `path`, or standard output. Doing so before the work finds a bad path early.
    pub fn open(path: Option<&Path>) -> Result<Self> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else {
            // A person should see each row as it comes.
            let size = if io::stdout().is_terminal() { 0 } else { 1 << 16 };
            return Ok(Self {
                writer: BufWriter::with_capacity(size, Sink::Standard(io::stdout())),
                swap: None,
            });
        };
        Self::open_file(path).with_context(|| format!("cannot write {}", path.display()))
    }

    fn open_file(path: &Path) -> io::Result<Self> {
        clear_drafts_on_signal();
        let existing = fs::metadata(path).ok();
        // A pipe, a device or a name like /dev/stderr cannot be swapped.
        let is_stream =
            ["/dev/fd", "/dev/stdout", "/dev/stderr"].iter().any(|name| path.starts_with(name));
        if is_stream || existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            let file = File::options().append(true).open(path)?;
            return Ok(Self { writer: BufWriter::new(Sink::File(file)), swap: None });
        }
        // Writing to a link means writing to its target.
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let folder = target.parent().unwrap_or(&target);
        fs::metadata(folder)?;
        let mut drafts = DRAFTS.lock().unwrap_or_else(PoisonError::into_inner);
        // `File::create_new` gives the usual permissions, where a temporary file's are private.
        let (file, draft) = tempfile::Builder::new()
            .prefix(".kernelcast-")
            .make_in(folder, |path| File::create_new(path))?
            .into_parts();
        drafts.push(draft.to_path_buf());
        if let Some(metadata) = existing {
            file.set_permissions(metadata.permissions())?;
        }
        Ok(Self { writer: BufWriter::new(Sink::File(file)), swap: Some((draft, target)) })
    }

    /// Puts the file in place. Without this call, it is as if nothing had been written.
    pub fn finish(mut self) -> Result<()> {
        self.writer.flush()?;
        let (Sink::File(file), Some((draft, target))) = (self.writer.into_parts().0, self.swap)
        else {
            return Ok(());
        };
        file.sync_all()?;
        drop(file);
        draft.persist(&target).with_context(|| format!("cannot write {}", target.display()))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.writer.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Standard(out) => out.write(bytes),
            Self::File(file) => file.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match self {
            Self::Standard(out) => out.flush(),
            Self::File(file) => file.flush(),
        }
    }
}

/// Each of the two is a description and perhaps a path; the second would be written.
pub fn refuse_overwriting(
    (what, path): (&str, Option<&PathBuf>),
    (writer, other): (&str, Option<&PathBuf>),
) -> Result<(), Usage> {
    match path.zip(other).filter(|(path, other)| same_file(path, other)) {
        Some((path, _)) => {
            Err(Usage(format!("{writer} would overwrite {what}, {}", path.display())))
        }
        None => Ok(()),
    }
}

/// Whether two names lead to one regular file, which need not exist yet.
fn same_file(a: &Path, b: &Path) -> bool {
    let resolve = |path: &Path| fs::canonicalize(path).or_else(|_| std::path::absolute(path)).ok();
    let is_regular = a != Path::new("-") && (a.is_file() || !a.exists());
    is_regular && resolve(a) == resolve(b)
}
