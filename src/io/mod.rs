//! Files, in and out.
//!
//! `source` turns bytes into a table of cells, `text` reads one cell as a number or a date, and
//! `read` finds the series in a table. `write` goes the other way.

mod atomic_file;
mod following;
mod formula;
mod limits;
mod note;
mod options;
mod predictions;
mod read;
mod reading;
mod source;
mod stats;
mod table;
mod text;
mod write;

pub use atomic_file::AtomicFile;
pub use note::{Note, NoteKind};
pub use options::{Duplicates, Layout, ReadOptions};
pub use reading::Reading;
pub use write::{Format, Tabular, Writer};

use crate::base::{Error, Message};

/// A fault of the input as a whole.
fn unreadable(problem: impl Into<Message>) -> Error {
    Error::data(None, problem)
}

fn at_line(line: u64, problem: impl Into<Message>) -> Error {
    Error::data(Some(line), problem)
}

/// Users' text in a message: in quotes, short, and with nothing that a terminal would obey.
fn quote(text: &str) -> String {
    let mut shown = printable(text.chars().take(60));
    shown.extend(text.chars().nth(60).map(|_| '…'));
    format!("'{shown}'")
}

fn printable(text: impl Iterator<Item = char>) -> String {
    text.map(|c| if c.is_control() { c.escape_default().to_string() } else { c.into() }).collect()
}

/// The first few of `names`, in quotes.
fn some_of<'a>(names: impl ExactSizeIterator<Item = &'a str>) -> String {
    let more = names.len().saturating_sub(8);
    let shown = names.take(8).map(quote).collect::<Vec<_>>().join(", ");
    if more > 0 { format!("{shown} and {more} more") } else { shown }
}
