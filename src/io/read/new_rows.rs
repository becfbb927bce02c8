//! Gives the columns of new rows the roles that they had in the file before.

use std::collections::{HashMap, HashSet};

use super::{DescribedPanel, Frame};
use crate::base::{Message, Result};
use crate::data::{Panel, ReadSettings};
use crate::io::options::NO_TIME_COLUMN;
use crate::io::table::Table;
use crate::io::text::date;
use crate::io::text::names::Matching;
use crate::io::{Layout, ReadOptions, quote, unreadable};

/// Stricter than for a name that the user gives: a new column such as `A-` may be a new series,
/// and must not pass for an earlier `A+`.
const MATCHING: Matching = Matching::AnyCase;

/// The names of the earlier file's columns. For the rows layout, only those of its ids and covariates were kept.
fn earlier_names(earlier: &Panel) -> Vec<String> {
    let settings = earlier.read_settings();
    let covariates = earlier.covariates().map(|(name, _)| name.to_owned()).collect();
    [settings.all(ReadSettings::COLUMN), settings.all(ReadSettings::ID), covariates].concat()
}

/// The `options`, with the first row as the header if it is one; and whether it is.
pub(super) fn with_header(
    table: &dyn Table,
    options: &ReadOptions,
    earlier: &Panel,
) -> (ReadOptions, bool) {
    let has_header = starts_with_header(table, earlier);
    let mut options = options.clone();
    if has_header && options.header.is_none() {
        options.header = table.line(0).and_then(|line| line.try_into().ok());
    }
    (options, has_header)
}

/// Whether the first row is full and has the name of an earlier column. A few rows below a year do
/// not show that it is a header.
fn starts_with_header(table: &dyn Table, earlier: &Panel) -> bool {
    let known: HashSet<_> = earlier_names(earlier).iter().map(|name| MATCHING.key(name)).collect();
    let is_known = |column| {
        let name = table.cell(0, column).text();
        name.contains(char::is_alphabetic) && known.contains(&MATCHING.key(&name))
    };
    table.rows() > 0
        && (0..table.width(0)).any(is_known)
        && table.width(0) >= table.width(table.rows().min(2) - 1)
        && (1..table.width(0)).all(|column| !table.cell(0, column).is_blank())
}

impl Frame<'_> {
    /// Spells its columns' names as they were, or takes them by position if it has no header.
    pub(super) fn take_names(&mut self, earlier: &Panel) {
        let columns = earlier.read_settings().all(ReadSettings::COLUMN);
        if self.names.iter().all(String::is_empty) && self.names.len() == columns.len() {
            self.names = columns;
            return;
        }
        let own: HashSet<_> = self.names.iter().cloned().collect();
        let absent = earlier_names(earlier).into_iter().filter(|name| !own.contains(name));
        let mut absent: HashMap<_, _> = absent.map(|name| (MATCHING.key(&name), name)).collect();
        for name in &mut self.names {
            if let Some(earlier_name) = absent.remove(&MATCHING.key(name)) {
                *name = earlier_name;
            }
        }
    }

    /// The options, with the earlier roles of such columns as this table has too.
    pub(super) fn with_earlier_roles(&self, earlier: &Panel) -> ReadOptions {
        let mut options = self.options.clone();
        let settings = earlier.read_settings();
        let unique_names: HashSet<_> = self.unique_names().into_iter().collect();
        let has = |names: &[String]| names.iter().any(|name| unique_names.contains(name));
        let ids = settings.all(ReadSettings::ID);
        let times = settings.all(ReadSettings::TIME);
        let mut values = settings.all(ReadSettings::VALUE);
        let layout = settings.get(ReadSettings::LAYOUT).filter(|&layout| match layout {
            Layout::Long => has(&ids) || (ids.is_empty() && has(&values)),
            Layout::Wide => {
                earlier.iter().any(|series| unique_names.contains(series.id()))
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
            values.retain(|name| unique_names.contains(name));
        }
        // Another column must not pass for the values, unless it has our own name for them.
        if options.values.is_empty() && (has(&values) || self.column_named("y").is_none()) {
            options.values = values;
        }
        if options.ids.is_empty() && has(&ids) {
            options.ids = ids;
        }
        let was_counted = times.is_empty() && layout != Some(Layout::Rows);
        if options.times.is_empty() && has(&times) {
            options.times = times;
        }
        if was_counted && options.times.is_empty() && self.column_named("ds").is_none() {
            options.times.push(NO_TIME_COLUMN.into());
        }
        options
    }
}

fn is_period(name: &str) -> bool {
    date::is_date(name) || date::numbered_label(name).is_some()
}

impl DescribedPanel {
    /// Refuses series that are all new and named after columns: those are ids that were overlooked.
    pub(super) fn check_follows(&self, earlier: &Panel, given: &ReadOptions) -> Result<()> {
        let known: HashSet<_> = earlier.iter().map(|series| series.id()).collect();
        let is_doubtful = self.ids.is_none()
            && given.layout.is_none()
            && !self.panel.iter().any(|series| known.contains(series.id()));
        if is_doubtful
            && let Some(new) = self.panel.get(0)
            && let Some(old) = earlier.get(0)
        {
            let problem = format!(
                "these rows have series such as {}, and none of the earlier ones, such as {}; \
                 check the header. If the columns are new series, say so with ",
                quote(new.id()),
                quote(old.id())
            );
            return Err(unreadable(Message::from(problem).option_set("layout", Layout::Wide)));
        }
        Ok(())
    }
}
