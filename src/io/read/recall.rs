//! Gives the columns of new rows the roles that they had in the file before.

use std::collections::HashSet;

use super::{Found, Frame};
use crate::io::text::date;
use crate::io::{Layout, ReadOptions, quote, unreadable};
use crate::{Panel, Result};

impl Frame<'_> {
    /// The options, with the earlier roles of such columns as this table has too.
    pub(super) fn recalled(&self, earlier: &Panel) -> ReadOptions {
        let (mut options, habits) = (self.options.clone(), earlier.habits());
        let titles: HashSet<_> = self.titles().into_iter().collect();
        let has = |names: &[String]| names.iter().any(|name| titles.contains(name));
        let [ids, times, mut values] = ["id", "time", "value"].map(|role| habits.all(role));
        let layout = habits.get("layout").filter(|&layout| match layout {
            Layout::Long => has(&ids) || (ids.is_empty() && has(&values)),
            Layout::Wide => {
                earlier.iter().any(|series| titles.contains(series.id()))
                    && self.stated_ids().is_ok_and(|ids| ids.is_empty())
            }
            Layout::Rows => {
                has(&ids)
                    && self.names.last().is_some_and(|last| is_period(last))
                    && options.times.len() + options.values.len() == 0
            }
        });
        if layout.is_none() || options.layout.is_some_and(|given| Some(given) != layout) {
            return options;
        }
        if layout != Some(Layout::Long) {
            options.layout = layout;
            values.retain(|name| titles.contains(name));
        }
        let is_counted = times.is_empty() && layout != Some(Layout::Rows);
        for (given, earlier) in
            [(&mut options.ids, ids), (&mut options.times, times), (&mut options.values, values)]
        {
            if given.is_empty() && has(&earlier) {
                *given = earlier;
            }
        }
        if is_counted && options.times.is_empty() && self.named("ds").is_none() {
            options.times.push("none".into());
        }
        options
    }
}

fn is_period(name: &str) -> bool {
    date::is_date(name) || date::counter(name).is_some()
}

impl Found {
    /// Refuses series that are all new and named after columns: those are ids that were overlooked.
    pub(super) fn check_follows(&self, earlier: &Panel, given: &ReadOptions) -> Result<()> {
        let known: HashSet<_> = earlier.iter().map(|series| series.id()).collect();
        let is_doubtful = self.ids.is_empty()
            && given.layout.is_none()
            && !self.panel.iter().any(|series| known.contains(series.id()));
        match self.panel.get(0).zip(earlier.get(0)).filter(|_| is_doubtful) {
            Some((new, old)) => Err(unreadable(format!(
                "these rows have series such as {}, and none of the earlier ones, such as {}; \
                 --id names a column of series, and --layout wide takes the columns as new series",
                quote(new.id()),
                quote(old.id())
            ))),
            None => Ok(()),
        }
    }
}
