//! The file from which a sweep is resumed. `docs/checkpoints.md` describes it.
//!
//! It is a run of `frames`. The first holds the job's `identity`, and the rest its `milestones`. The
//! `log` reads and writes them for a sweep.

mod frames;
mod identity;
mod log;
mod milestones;

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use self::frames::{Frames, checksum};
use self::log::Log;
use crate::base::{AtomicFile, Error, Result};
use crate::data::Panel;
use crate::engine::Engine;
use crate::job::{self, Ranking, Sweep};
use crate::model::Grid;
use crate::schedule::Plan;

/// A file in which a sweep keeps its progress, so that it can go on after a kill or a full disk.
///
/// Run the same sweep again with the same file, and it gives what one unbroken run would have. The
/// threads and the memory cap may differ. Once the results are safe, [`remove`](Self::remove) the file.
///
/// ```
/// use kernelcast::{Checkpoint, Engine, Format, Generator, Plan, Tabular};
///
/// # let folder = tempfile::tempdir()?;
/// # let (path, ranks) = (folder.path().join("sweep.checkpoint"), folder.path().join("ranks.csv"));
/// let (panel, grid) = (Generator::Sines.panel(20, 100, 0)?, "ar(order=1..9)".parse()?);
/// let mut checkpoint = Checkpoint::open(&path)?;
/// let sweep = checkpoint.sweep(&Engine::new()?, &panel, &grid, &Plan::new(6).windows(3))?;
///
/// let mut file = checkpoint.create_output(&ranks)?;
/// sweep.write(&mut file, Format::Csv)?;
/// file.commit()?;
/// checkpoint.remove()?;
/// # Ok::<(), kernelcast::Error>(())
/// ```
#[derive(Debug)]
pub struct Checkpoint {
    frames: Frames,
    /// Where the file is, past any links.
    place: PathBuf,
    is_new: bool,
}

impl Checkpoint {
    /// Opens the checkpoint at `path`, or starts one. No other process can use it until this is dropped.
    ///
    /// # Errors
    ///
    /// - [`Error::Data`] if something else is at `path`, or a checkpoint of a later format. It is left as
    ///   it is.
    /// - [`Error::Io`] if the file cannot be read or written, or another sweep is using it.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let failure = |error| frames::failure(path, "open", error);
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return Err(frames::foreign(path));
        }
        let file = File::options().read(true).write(true).create(true).truncate(false).open(path);
        let file = file.map_err(failure)?;
        // Some file systems have no locks, and a sweep on those goes without.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            let busy = io::Error::new(io::ErrorKind::ResourceBusy, "another sweep is using it");
            return Err(failure(busy));
        }
        let place = fs::canonicalize(path).map_err(failure)?;
        let mut checkpoint =
            Self { frames: Frames::new(file, path), place, is_new: existing.is_none() };
        checkpoint.frames.rewind()?;
        Ok(checkpoint)
    }

    /// As [`Engine::sweep`], but it goes on from what the file has, and adds to that as it goes.
    ///
    /// # Errors
    ///
    /// - [Those of any job](Engine#errors).
    /// - [`Error::Data`] if the file is of other data, candidates or options; the message says which.
    /// - [`Error::Io`] if it cannot be read or written. What it has so far stays good.
    pub fn sweep(
        &mut self,
        engine: &Engine,
        panel: &Panel,
        grid: &Grid,
        plan: &Plan,
    ) -> Result<Sweep> {
        Sweep::gather(grid, |each| self.sweep_each(engine, panel, grid, plan, each))
    }

    /// As [`Self::sweep`], but as [`Engine::sweep_each`] hands each ranking to `each`. Those of earlier
    /// runs are handed on again.
    ///
    /// # Errors
    ///
    /// Those of [`Self::sweep`], and the first that `each` returns.
    pub fn sweep_each(
        &mut self,
        engine: &Engine,
        panel: &Panel,
        grid: &Grid,
        plan: &Plan,
        mut each: impl FnMut(Ranking) -> Result<()>,
    ) -> Result<()> {
        let (mut log, grid) = Log::open(&mut self.frames, panel, grid, plan)?;
        job::sweep(&engine.machine, panel, &grid, plan, Some(&mut log), &mut each)
    }

    /// As [`AtomicFile::create`], for the sweep's results. A kill leaves a file's draft behind, and this
    /// clears away the draft that an earlier run with this checkpoint left for `path`.
    ///
    /// # Errors
    ///
    /// Those of [`AtomicFile::create`], and [`Error::Argument`] if `path` is the checkpoint's own.
    pub fn create_output(&self, path: impl AsRef<Path>) -> Result<AtomicFile> {
        let path = path.as_ref();
        if fs::canonicalize(path).is_ok_and(|place| place == self.place) {
            return Err(Error::Argument("the results would overwrite the checkpoint".into()));
        }
        let names = [self.place.as_os_str(), path.file_name().unwrap_or_default()];
        let [own, other] = names.map(|name| u64::from(checksum([name.as_encoded_bytes()])));
        AtomicFile::create_numbered(path, own << u32::BITS | other)
    }

    /// Deletes the file.
    ///
    /// # Errors
    ///
    /// [`Error::Io`] if it is there and cannot be deleted.
    pub fn remove(self) -> Result<()> {
        match fs::remove_file(&self.place) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => {
                Err(self.frames.failure("remove", error))
            }
            _ => Ok(()),
        }
    }
}

/// A job that fails before it starts leaves no file behind.
impl Drop for Checkpoint {
    fn drop(&mut self) {
        if self.is_new && self.frames.is_blank() {
            let _ = fs::remove_file(&self.place);
        }
    }
}
