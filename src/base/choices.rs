//! Finds a word among the ones allowed, or says which was meant.

use super::{Error, Result};

/// Says that `given` is no known `what`, suggests the nearest name and lists them all.
pub(crate) fn unknown(what: &str, given: &str, known: &[&str]) -> String {
    let lower = given.to_lowercase();
    let nearest = known
        .iter()
        .map(|name| (strsim::damerau_levenshtein(&lower, name), name))
        .filter(|(edits, name)| {
            *edits <= name.len().div_ceil(3) || (lower.len() > 1 && name.starts_with(&lower))
        })
        .min_by_key(|(edits, _)| *edits);
    let hint = nearest.map_or(String::new(), |(_, name)| format!("; did you mean '{name}'?"));
    format!("unknown {what} '{given}'{hint} (choices: {})", known.join(", "))
}

/// Finds `given` among named choices.
pub(crate) fn choose<T: Copy>(what: &str, given: &str, choices: &[(&str, T)]) -> Result<T> {
    let found = choices.iter().find(|(name, _)| *name == given);
    found.map(|(_, choice)| *choice).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        Error::Argument(unknown(what, given, &names))
    })
}
