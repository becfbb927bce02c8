//! Amounts of memory, as people write them.

use std::str::FromStr;

use super::{Error, Result};

/// Each unit is [`UNIT_STEP`] times the one before.
const UNITS: [&str; 5] = ["", "k", "m", "g", "t"];
const UNIT_STEP: f64 = 1024.0;

/// A number of bytes parsed from text, as for [`EngineBuilder::memory`](crate::EngineBuilder::memory).
///
/// ```
/// use kernelcast::ByteSize;
///
/// assert_eq!("1.5K".parse::<ByteSize>()?.bytes(), 1_536);
/// # Ok::<(), kernelcast::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ByteSize(usize);

impl ByteSize {
    /// The whole bytes, which are at least 1. A size too large to count gives `usize::MAX`.
    pub fn bytes(self) -> usize {
        self.0
    }
}

impl FromStr for ByteSize {
    type Err = Error;

    /// Reads a number, then perhaps `K`, `M`, `G` or `T` for a power of 1024, then perhaps `B` or
    /// `iB`. The letters may be in either case.
    ///
    /// # Errors
    ///
    /// [`Error::Argument`] if the text has another form, or comes to less than one byte.
    fn from_str(text: &str) -> Result<Self> {
        match count_bytes(&text.to_lowercase()) {
            Some(bytes) if bytes >= 1.0 => Ok(Self(bytes as usize)),
            _ => Err(Error::Argument("expected a size such as 500M or 2G".into())),
        }
    }
}

fn count_bytes(text: &str) -> Option<f64> {
    let (number, suffix) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let number: f64 = number.trim().parse().ok()?;
    let unit = suffix.strip_suffix("ib").or(suffix.strip_suffix('b')).unwrap_or(suffix);
    let power = UNITS.iter().position(|known| *known == unit)?;
    Some(number * UNIT_STEP.powi(power as i32))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_in_each_spelling() {
        let sizes = [
            ("512", 512),
            ("512B", 512),
            ("2.k", 2 << 10),
            (".5M", 1 << 19),
            ("+3 MiB", 3 << 20),
            (" 2gb", 2 << 30),
            ("99999999999T", usize::MAX),
        ];
        for (text, bytes) in sizes {
            assert_eq!(text.parse::<ByteSize>().unwrap().bytes(), bytes, "{text}");
        }
        for text in ["", "G", "lots", "0", "0.5", "-1K", "1e9", "2P", "inf", "2G!"] {
            assert!(text.parse::<ByteSize>().is_err(), "{text}");
        }
    }
}
