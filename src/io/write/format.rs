//! The formats that can be written.

use crate::base::{Error, Result};

/// A format to write.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// An id that a spreadsheet would run as a formula gets a leading apostrophe, which reading removes.
    #[default]
    Csv,
    /// As CSV, with tabs.
    Tsv,
    /// An object per line.
    JsonLines,
    /// An Arrow IPC file, also known as Feather.
    #[cfg(feature = "arrow")]
    Arrow,
    /// Compressed by Snappy.
    #[cfg(feature = "parquet")]
    Parquet,
}

impl Format {
    /// The format of a file name's extension, such as `jsonl`.
    ///
    /// # Errors
    ///
    /// [`Error::Argument`] if this build writes no such files. It lists the extensions that it does.
    pub fn from_extension(extension: &str) -> Result<Self> {
        let known = [
            ("csv", Self::Csv),
            ("txt", Self::Csv),
            ("tsv", Self::Tsv),
            ("jsonl", Self::JsonLines),
            ("ndjson", Self::JsonLines),
            #[cfg(feature = "parquet")]
            ("parquet", Self::Parquet),
            #[cfg(feature = "arrow")]
            ("arrow", Self::Arrow),
            #[cfg(feature = "arrow")]
            ("feather", Self::Arrow),
        ];
        let found = known.iter().find(|(name, _)| name.eq_ignore_ascii_case(extension));
        found.map(|&(_, format)| format).ok_or_else(|| {
            Error::Argument(format!(
                "cannot write .{extension} files; use .{}",
                known.map(|(name, _)| name).join(", .")
            ))
        })
    }
}
