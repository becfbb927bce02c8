//! A table as typed columns and rows of fields, before it has a format.
//!
//! What is `pub` here is so only because a public trait names it. No path from outside leads to it.

use crate::base::Result;
use crate::data::{Time, TimeAxis};

#[derive(Clone, Debug, PartialEq)]
pub enum ColumnType {
    /// Text that came from a user.
    Id,
    Text,
    Count,
    Number,
    /// None if the series have different kinds of time.
    Time(Option<Box<ColumnAxis>>),
}

/// The kind of time and the zone that all series of a column share.
#[derive(Clone, Debug, PartialEq)]
pub struct ColumnAxis(pub(crate) TimeAxis);

/// The name and type of each column.
pub type ColumnList = Vec<(String, ColumnType)>;

#[derive(Clone, Copy)]
pub enum Field<'a> {
    Text(Option<&'a str>),
    Count(usize),
    /// Left empty unless it is finite.
    Number(f64),
    Time(Option<Time>),
}

pub trait Rows: Sync {
    fn columns(&self) -> ColumnList;

    /// The number of pieces that the rows are in. If there are several, each is small enough to hold.
    fn pieces(&self) -> usize {
        1
    }

    /// Calls `each` with the fields of every row of a piece.
    fn rows(&self, piece: usize, each: &mut dyn FnMut(&[Field]) -> Result<()>) -> Result<()>;
}

/// Turns rows into the bytes of one format.
pub(super) trait Encoder: Send {
    fn row(&mut self, fields: &[Field], out: &mut Vec<u8>) -> Result<()>;

    fn finish(self: Box<Self>, _out: &mut Vec<u8>) -> Result<()> {
        Ok(())
    }
}
