//! Public holidays by country.

mod countries;
mod rule;
#[cfg(test)]
mod tests;

use std::fmt;
use std::str::FromStr;
use std::sync::OnceLock;

use countries::COUNTRIES;
pub(crate) use rule::Holiday;

use crate::base::{Error, Result};

/// The public holidays of a country, from 1900 to 2199.
///
/// It parses from the country's code in any letter case, and prints as that code. Where regions
/// differ, it has the days on which most of the country stops work.
///
/// | code | the days |
/// | --- | --- |
/// | `AU` | those of most states and territories, with the King's Birthday in June |
/// | `BR` | the national holidays, and Carnival and Corpus Christi |
/// | `CA` | the federal general holidays, with Victoria Day, Thanksgiving and Boxing Day |
/// | `DE` | those of every state; before 1990, West Germany's |
/// | `FR` | those of the whole country |
/// | `GB` or `UK` | those of England and Wales, with Easter Monday and the August bank holiday |
/// | `JP` | the national holidays since 1949, and any single day between two of them |
/// | `US` | the federal holidays |
///
/// A weekday that is given for a holiday on a weekend counts too, and so do days that were given once,
/// as for a coronation. Later years follow today's rules, and years before 1970 lack some days.
///
/// ```
/// let holidays: kernelcast::Holidays = "uk".parse()?;
/// assert_eq!(holidays.to_string(), "GB");
/// # Ok::<(), kernelcast::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Holidays {
    /// An index among [`COUNTRIES`].
    country: usize,
}

impl Holidays {
    /// By rising day. A day comes once for each holiday that falls on it.
    pub(crate) fn all(self) -> &'static [Holiday] {
        static DAYS: [OnceLock<Vec<Holiday>>; COUNTRIES.len()] =
            [const { OnceLock::new() }; COUNTRIES.len()];
        DAYS[self.country].get_or_init(|| rule::holidays(COUNTRIES[self.country].1))
    }
}

impl FromStr for Holidays {
    type Err = Error;

    fn from_str(given: &str) -> Result<Self> {
        let wanted = if given.eq_ignore_ascii_case("UK") { "GB" } else { given };
        let codes = COUNTRIES.map(|(code, _)| code);
        let country = codes.iter().position(|code| code.eq_ignore_ascii_case(wanted));
        country.map(|country| Self { country }).ok_or_else(|| {
            Error::Argument(format!(
                "no holidays are known for '{}'; the countries are {}",
                given.escape_debug(),
                codes.join(", ")
            ))
        })
    }
}

impl fmt::Display for Holidays {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(COUNTRIES[self.country].0)
    }
}

impl fmt::Debug for Holidays {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Holidays({self})")
    }
}
