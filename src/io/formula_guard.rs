//! Keeps ids from being run as formulas by a spreadsheet, and lets them read back unchanged.

use std::borrow::Cow;

use super::text::trim;

/// Whether a spreadsheet would run `id`, reading would trim it, or it looks like a guarded id.
fn needs_guard(id: &str) -> bool {
    let text = id.trim_start_matches('\'');
    let is_number = text.strip_prefix('-').is_some_and(|digits| digits.parse::<u64>().is_ok());
    (text.starts_with(['=', '+', '-', '@']) && !is_number) || trim(text).len() < text.len()
}

/// With a leading apostrophe if it needs one.
pub(super) fn guard(id: &str) -> Cow<'_, str> {
    if needs_guard(id) { format!("'{id}").into() } else { id.into() }
}

/// The id in a field: without its guard, or else without padding.
pub(super) fn unguard(field: &str) -> &str {
    field.strip_prefix('\'').filter(|id| needs_guard(id)).unwrap_or_else(|| {
        let text = trim(field);
        // Exports write ="007" to keep the zeros.
        text.strip_prefix("=\"").and_then(|text| text.strip_suffix('"')).unwrap_or(text)
    })
}
