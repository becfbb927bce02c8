//! The tables that go with a panel's own: its future and its events.

use std::io::Read;

use super::note::Notes;
use super::table::Table;
use super::{ReadOptions, read, source, unreadable};
use crate::base::{Message, Result};
use crate::data::{Events, Future, Panel};

impl Future {
    /// Reads the known columns of `panel` from a table of any format, by id and time. With no column of
    /// ids, its rows are for every series. It is read as the panel's own file was, where `options` do not
    /// say otherwise.
    ///
    /// ```
    /// use kernelcast::{Future, Panel, ReadOptions, Role};
    ///
    /// let history = "ds,y,price\n2024-01,30,2\n2024-02,42,1.5\n";
    /// let options = ReadOptions::new().covariate("price", Role::Known);
    /// let mut panel = Panel::read(history.as_bytes(), &options)?;
    ///
    /// let future = Future::read(&b"ds,price\n2024-03,2\n"[..], &panel, &ReadOptions::new())?;
    /// panel.set_future(&future)?;
    /// # Ok::<(), kernelcast::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Reading::new`](crate::Reading::new). Also [`Error::Data`](crate::Error::Data) if the
    /// panel has no known column, or the table lacks one, lacks times, or has a series' time twice.
    pub fn read(reader: impl Read, panel: &Panel, options: &ReadOptions) -> Result<Self> {
        let (future, notes) = read_beside(reader, panel, options, read::future::read)?;
        Ok(Self { notes, ..future })
    }
}

impl Events {
    /// Reads the columns `date` and `name`, and any `end` and id, from a table of any format. A row with
    /// no id is for every series. Ids and dates are read as in the file of `panel`, where `options` do not
    /// say otherwise.
    ///
    /// # Errors
    ///
    /// Those of [`Reading::new`](crate::Reading::new). Also [`Error::Data`](crate::Error::Data) if an
    /// event lacks a date or a name, or ends before it starts.
    pub fn read(reader: impl Read, panel: &Panel, options: &ReadOptions) -> Result<Self> {
        let (mut events, notes) = read_beside(reader, panel, options, read::events::read)?;
        events.notes = notes;
        Ok(events)
    }
}

fn read_beside<T>(
    mut reader: impl Read,
    panel: &Panel,
    options: &ReadOptions,
    read: fn(&dyn Table, &Panel, &ReadOptions, &mut Notes) -> Result<T>,
) -> Result<(T, Vec<Message>)> {
    let of_any_table =
        ReadOptions { values: Vec::new(), covariates: Vec::new(), layout: None, ..options.clone() };
    let options = of_any_table.following(panel);
    let mut source = source::open(&mut reader, &options)?;
    if source.is_tsf {
        return Err(unreadable("a .tsf file holds only series"));
    }
    let contents = read(&*source.table, panel, &options, &mut source.notes)?;
    Ok((contents, source.notes.into_vec().iter().map(|note| note.message().clone()).collect()))
}
