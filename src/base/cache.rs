//! The folder in which kernelcast keeps what it has learnt about this machine.

use std::env;
use std::fs::{self, DirBuilder, Metadata};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::{AtomicFile, Result};

const VARIABLE: &str = "KERNELCAST_CACHE";

/// Where the file of this name belongs. None if there is no folder, or the variable is set to nothing.
pub(crate) fn path(name: &str) -> Option<PathBuf> {
    let folder = match env::var_os(VARIABLE) {
        Some(folder) if folder.is_empty() => return None,
        Some(folder) => folder.into(),
        None => users_folder()?.join("kernelcast"),
    };
    Some(folder.join(name))
}

fn users_folder() -> Option<PathBuf> {
    let named = |name| env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    match env::consts::OS {
        "windows" => named("LOCALAPPDATA"),
        "macos" => Some(env::home_dir()?.join("Library/Caches")),
        _ => named("XDG_CACHE_HOME").or_else(|| Some(env::home_dir()?.join(".cache"))),
    }
}

/// The bytes of a file, or None if it is absent.
pub(crate) fn read(path: &Path, most_bytes: usize) -> io::Result<Option<Vec<u8>>> {
    match regular_file(path)? {
        None => Ok(None),
        Some(file) if file.len() > most_bytes as u64 => Err(io::Error::other("it is too large")),
        Some(_) => fs::read(path).map(Some),
    }
}

/// Replaces a file in one step, so that other processes see either version whole.
pub(crate) fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    regular_file(path)?;
    let mut folders = DirBuilder::new();
    // A driver runs what it finds here.
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut folders, 0o700);
    path.parent().map(|folder| folders.recursive(true).create(folder)).transpose()?;
    let mut file = AtomicFile::create(path)?;
    file.write_all(bytes)?;
    file.commit()
}

/// Refuses anything else, since opening a pipe could wait for ever.
fn regular_file(path: &Path) -> io::Result<Option<Metadata>> {
    match fs::metadata(path) {
        Ok(file) if file.is_file() => Ok(Some(file)),
        Ok(_) => Err(io::Error::other("it is not a regular file")),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error),
    }
}
