//! Files, in and out.
//!
//! `source` turns bytes into a `table` of cells, `text` reads one cell as a number or a date, and
//! `read` finds the series in a table. `write` goes the other way. Imports run one way, each module
//! using only those before it: `text`, `table`, `options`, `source`, `read`, `reading`, `write`.
//! Both ways share their rows among threads through `parts`.

mod following;
mod formula_guard;
mod inspect;
mod limits;
mod note;
mod options;
mod parts;
mod predictions;
mod read;
mod reading;
mod side_tables;
mod source;
mod stats;
mod table;
#[cfg(test)]
mod tests;
mod text;
mod write;

pub use note::{Note, NoteKind};
pub use options::{Duplicates, Layout, ReadOptions};
pub use reading::Reading;
pub use write::{Format, Tabular, Writer};

use crate::base::{Error, Message};

/// The characters of a user's text that a message shows.
const QUOTED_CHARACTERS: usize = 60;
/// The names of a list that a message shows.
const QUOTED_NAMES: usize = 8;

/// An error of the input as a whole.
fn unreadable(problem: impl Into<Message>) -> Error {
    Error::data(None, problem)
}

fn at_line(line: u64, problem: impl Into<Message>) -> Error {
    Error::data(Some(line), problem)
}

/// Users' text in a message: in quotes, short, and with nothing that a terminal would obey.
fn quote(text: &str) -> String {
    let shown = printable(text.chars().take(QUOTED_CHARACTERS));
    let is_cut = text.chars().nth(QUOTED_CHARACTERS).is_some();
    if is_cut { format!("'{shown}…'") } else { format!("'{shown}'") }
}

/// With control characters escaped.
fn printable(text: impl Iterator<Item = char>) -> String {
    text.map(|c| if c.is_control() { c.escape_default().to_string() } else { c.into() }).collect()
}

/// The first few of `names` in quotes, and a count of the rest.
fn quote_list<'a>(names: impl ExactSizeIterator<Item = &'a str>) -> String {
    let more = names.len().saturating_sub(QUOTED_NAMES);
    let shown = names.take(QUOTED_NAMES).map(quote).collect::<Vec<_>>().join(", ");
    if more > 0 { format!("{shown} and {more} more") } else { shown }
}
