//! The user's own named days.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::Time;
use crate::base::{Error, Message, Result};

/// Named days that act as holidays do, such as a sale or a strike. Give those to come as well.
///
/// ```
/// use kernelcast::{Events, Panel, Time};
///
/// let day = |day| Time::from_date(2024, 11, day);
/// let mut events = Events::new();
/// events.add("sale", day(25)?..=day(29)?)?;
/// events.add_for("north", "strike", day(4)?..=day(4)?)?;
///
/// let mut panel = Panel::new();
/// panel.add_events(&events);
/// # Ok::<(), kernelcast::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Events {
    /// Those of every series are under the empty id.
    by_id: Arc<BTreeMap<String, BTreeSet<Event>>>,
    pub(crate) notes: Vec<Message>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Event {
    /// Days since 1970.
    pub first: i64,
    pub last: i64,
    pub name: String,
}

impl Events {
    /// No events.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an event of every series. Those of one name are taken to have one effect.
    ///
    /// # Errors
    ///
    /// [`Error::Argument`] if the name is empty, a time is a number, or the last day is before the first.
    pub fn add(&mut self, name: &str, days: RangeInclusive<Time>) -> Result<()> {
        self.add_for("", name, days)
    }

    /// Adds an event of one series.
    ///
    /// # Errors
    ///
    /// Those of [`Self::add`].
    pub fn add_for(&mut self, id: &str, name: &str, days: RangeInclusive<Time>) -> Result<()> {
        let (start, end) = days.into_inner();
        let problem = match (start.day(), end.day()) {
            _ if name.is_empty() => return Err(Error::Argument("an event needs a name".into())),
            (Some(first), Some(last)) if first <= last => {
                self.insert(id, Event { first, last, name: name.into() });
                return Ok(());
            }
            (Some(_), Some(_)) => format!("ends on {end}, before it starts on {start}"),
            (None, _) => format!("needs a date, not {start}"),
            (_, None) => format!("needs a date, not {end}"),
        };
        Err(Error::Argument(format!("the event '{}' {problem}", name.escape_debug())))
    }

    /// What [`Self::read`] skipped or assumed. Show these to whoever gave the file.
    pub fn notes(&self) -> &[Message] {
        &self.notes
    }

    pub(crate) fn insert(&mut self, id: &str, event: Event) {
        Arc::make_mut(&mut self.by_id).entry(id.into()).or_default().insert(event);
    }

    pub(crate) fn add_all(&mut self, other: &Self) {
        if self.is_empty() {
            self.by_id = Arc::clone(&other.by_id);
            return;
        }
        for (id, event) in other.iter() {
            self.insert(id, event.clone());
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.by_id.is_empty()
    }

    /// Each event, with the id that it is under.
    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, &Event)> + Clone {
        self.by_id.iter().flat_map(|(id, events)| events.iter().map(move |event| (&**id, event)))
    }

    pub(crate) fn under<'a>(&'a self, id: &str) -> impl Iterator<Item = &'a Event> + use<'a> {
        self.by_id.get(id).into_iter().flatten()
    }
}
