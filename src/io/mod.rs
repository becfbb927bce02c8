//! Long CSV, in and out.

mod predictions;
mod read;
mod records;
mod write;

use std::borrow::Cow;

pub use read::ReadOptions;

/// A number, or NaN for a word that means missing.
fn parse_value(text: &str) -> Result<f64, String> {
    let missing = || {
        ["", "NA", "N/A", "null"]
            .iter()
            .any(|word| word.eq_ignore_ascii_case(text))
            .then_some(f64::NAN)
    };
    text.parse().ok().or_else(missing).ok_or_else(|| format!("'{text}' is not a number"))
}

/// Whether a spreadsheet would run `id` as a formula, or it looks like such an id once guarded.
fn needs_guard(id: &str) -> bool {
    let text = id.trim_start_matches('\'');
    let is_number = text.strip_prefix('-').is_some_and(|digits| digits.parse::<u64>().is_ok());
    text.starts_with(['=', '+', '-', '@', '\t', '\r']) && !is_number
}

/// Puts an apostrophe before an id that a spreadsheet would run.
fn guard(id: &str) -> Cow<'_, str> {
    if needs_guard(id) { format!("'{id}").into() } else { id.into() }
}

fn unguard(field: &str) -> &str {
    field.strip_prefix('\'').filter(|id| needs_guard(id)).unwrap_or(field)
}
