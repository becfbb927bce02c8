//! The ways of reading times that a caller can ask for.

use super::date::DateOrder;
use super::{NumericDate, WeekSystem};
use crate::base::{Error, Result};

#[derive(Clone, Copy, PartialEq)]
pub(in crate::io) enum DateFormat<'a> {
    Detected,
    Ordered(DateOrder),
    Numeric(NumericDate),
    /// For times that are weeks. Any others are detected.
    Weeks(WeekSystem),
    /// Numbers stay numbers, even if they look like dates.
    Number,
    /// As for `strptime`.
    Pattern(&'a str),
}

/// Saved files hold these names, so they must never change.
const NAMED: [(&str, DateFormat); 8] = [
    ("dmy", DateFormat::Ordered(DateOrder::Dmy)),
    ("mdy", DateFormat::Ordered(DateOrder::Mdy)),
    ("ymd", DateFormat::Ordered(DateOrder::Ymd)),
    ("serial", DateFormat::Numeric(NumericDate::Spreadsheet)),
    ("unix", DateFormat::Numeric(NumericDate::Unix)),
    ("number", DateFormat::Number),
    ("iso-week", DateFormat::Weeks(WeekSystem::Iso)),
    ("epi-week", DateFormat::Weeks(WeekSystem::Epidemiological)),
];

impl<'a> DateFormat<'a> {
    /// From a name or a pattern. An order may be in any case, as in `DMY`.
    pub fn parse(text: &'a str) -> Result<Self> {
        let is_meant = |&(name, format): &(&str, DateFormat)| match format {
            DateFormat::Ordered(_) => name.eq_ignore_ascii_case(text),
            _ => name == text,
        };
        match NAMED.into_iter().find(is_meant) {
            Some((_, format)) => Ok(format),
            None if text.contains('%') => Ok(Self::Pattern(text)),
            None => {
                let names = NAMED.map(|(name, _)| name).join(", ");
                let choices = format!("{names}, or a pattern such as %d%b%Y");
                Err(Error::Argument(format!("unknown date format '{text}' (choices: {choices})")))
            }
        }
    }

    /// The name by which a caller would ask for it, if it has one.
    pub fn name(self) -> Option<&'static str> {
        NAMED.into_iter().find(|&(_, format)| format == self).map(|(name, _)| name)
    }
}
