//! Output that replaces a file only once it is complete.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::Result;

const DRAFT_PREFIX: &str = ".kernelcast-";

/// Names for a stream that is already open, even if it leads to a regular file.
const STREAMS: [&str; 3] = ["/dev/fd", "/dev/stdout", "/dev/stderr"];

/// A file that takes the place of any old one in a single step, on [`commit`](Self::commit).
///
/// Until then the bytes go, unbuffered, to a hidden draft in the same folder. Dropping it removes
/// the draft and leaves the old file as it was. The new file keeps the old one's permissions, and a
/// link to the old file leads to the new. A pipe or a device cannot be replaced, so it is written
/// directly.
///
/// ```
/// use kernelcast::{AtomicFile, Format, Generator, Tabular};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("series.csv");
/// let mut file = AtomicFile::create(&path)?;
/// Generator::Sines.panel(2, 50, 0)?.write(&mut file, Format::Csv)?;
/// assert!(!path.exists());
/// file.commit()?;
/// assert!(path.exists());
/// # Ok::<(), kernelcast::Error>(())
/// ```
#[derive(Debug)]
#[must_use = "the file is not put in place until `commit`"]
pub struct AtomicFile {
    // Fields drop in order, so the file is closed before its draft is removed.
    file: File,
    draft: Option<Draft>,
}

/// The name of an unfinished file, which is removed on drop if it is still there.
#[derive(Debug)]
struct Draft {
    path: PathBuf,
    target: PathBuf,
}

impl AtomicFile {
    /// Starts a file that will be at `path`. Calling this before a long job finds a bad path early.
    ///
    /// # Errors
    ///
    /// [`Error::Io`](crate::Error::Io) if `path` is a folder, or its folder is absent or cannot be
    /// written to.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        // Each `RandomState` has its own keys, which start from the system's randomness.
        Self::create_numbered(path.as_ref(), RandomState::new().hash_one(std::process::id()))
    }

    /// As [`Self::create`], with the draft of this `number`. Nobody else may be using that, so one
    /// that is there was left by a process that was killed, and is cleared away.
    pub(crate) fn create_numbered(path: &Path, number: u64) -> Result<Self> {
        let existing = fs::metadata(path).ok();
        let is_stream = STREAMS.iter().any(|name| path.starts_with(name));
        if is_stream || existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
            return Ok(Self { file: File::options().append(true).open(path)?, draft: None });
        }
        let target = fs::canonicalize(path).or_else(|_| std::path::absolute(path))?;
        let draft_path = target.with_file_name(format!("{DRAFT_PREFIX}{number:016x}"));
        let _ = fs::remove_file(&draft_path);
        let file = File::create_new(&draft_path)?;
        let created = Self { file, draft: Some(Draft { path: draft_path, target }) };
        if let Some(metadata) = existing {
            created.file.set_permissions(metadata.permissions())?;
        }
        Ok(created)
    }

    /// Where the bytes are until the commit, for a signal handler to remove. A pipe or a device has
    /// no draft.
    pub fn draft_path(&self) -> Option<&Path> {
        self.draft.as_ref().map(|draft| draft.path.as_path())
    }

    /// Waits until the bytes are on the disk, and puts the file in place.
    ///
    /// # Errors
    ///
    /// [`Error::Io`](crate::Error::Io) if either step fails. The old file is then unchanged.
    pub fn commit(self) -> Result<()> {
        let Some(draft) = self.draft else { return Ok(()) };
        self.file.sync_all()?;
        drop(self.file);
        Ok(fs::rename(&draft.path, &draft.target)?)
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn started(path: &Path, text: &str) -> AtomicFile {
        let mut file = AtomicFile::create(path).unwrap();
        file.write_all(text.as_bytes()).unwrap();
        file
    }

    #[test]
    fn only_a_commit_replaces_the_file_and_no_draft_is_left() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a");
        fs::write(&path, "old").unwrap();
        let abandoned = started(&path, "abandoned");
        let finished = started(&path, "new");
        drop(abandoned);
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        finished.commit().unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "new");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }

    #[test]
    fn a_bad_path_fails_at_the_start() {
        let folder = tempfile::tempdir().unwrap();
        assert!(AtomicFile::create(folder.path()).is_err());
        assert!(AtomicFile::create(folder.path().join("absent/a")).is_err());
    }

    #[test]
    #[cfg(unix)]
    fn links_and_permissions_are_kept() {
        use std::os::unix::fs::{PermissionsExt, symlink};

        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("target");
        let link = folder.path().join("link");
        fs::write(&target, "old").unwrap();
        fs::set_permissions(&target, fs::Permissions::from_mode(0o640)).unwrap();
        symlink(&target, &link).unwrap();
        started(&link, "new").commit().unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read_to_string(&target).unwrap(), "new");
        assert_eq!(fs::metadata(&target).unwrap().permissions().mode() & 0o777, 0o640);
    }
}
