//! What reading a file skipped, assumed or found missing.

use std::fmt;

use crate::base::Message;

/// Something that reading a file skipped, assumed or found missing. It prints as the command does.
///
/// ```
/// use kernelcast::{NoteKind, ReadOptions, Reading};
///
/// let reading = Reading::new("ds,a,b\n1,4,\n2,5,\n".as_bytes(), &ReadOptions::new())?;
/// let note = &reading.typed_notes()[0];
/// assert_eq!(note.kind(), NoteKind::EmptySeries);
/// assert_eq!(note.to_string(), "series with no values: 1, first 'b'");
/// # Ok::<(), kernelcast::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Note {
    kind: NoteKind,
    message: Message,
}

/// What a [`Note`] is about, for a program that treats some notes apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NoteKind {
    /// Some series have no values at all.
    EmptySeries,
    /// Anything else. A later release may give such a note a kind of its own.
    Other,
}

impl Note {
    /// What it is about.
    pub fn kind(&self) -> NoteKind {
        self.kind
    }

    /// What it prints, with the options that it names kept as data.
    pub fn message(&self) -> &Message {
        &self.message
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.message.fmt(f)
    }
}

/// The notes on a file so far, in the order in which they are shown.
#[derive(Default)]
pub(super) struct Notes(Vec<Note>);

impl Notes {
    pub fn add(&mut self, message: impl Into<Message>) {
        self.add_kind(NoteKind::Other, message);
    }

    pub fn add_kind(&mut self, kind: NoteKind, message: impl Into<Message>) {
        self.0.push(Note { kind, message: message.into() });
    }

    /// Moves all of `later` to the end of these.
    pub fn append(&mut self, later: &mut Self) {
        self.0.append(&mut later.0);
    }

    pub fn into_vec(self) -> Vec<Note> {
        self.0
    }
}
