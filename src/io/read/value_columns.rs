//! Which columns hold the values.

use super::Frame;
use super::kind::Kind;
use crate::base::{Message, Result};
use crate::io::Layout;
use crate::io::table::Structure;
use crate::io::text::names;

impl Frame<'_> {
    /// The columns of values, of those not `taken`.
    pub(super) fn value_columns(&self, taken: &[usize], layout: Layout) -> Result<Vec<usize>> {
        let free = self.columns().filter(|column| !taken.contains(column));
        let named = |list| free.clone().find(|&column| names::is(&self.names[column], list));
        if layout == Layout::Long
            && let Some(column) = named("y").or(named(names::VALUE))
        {
            return Ok(vec![column]);
        }
        let is_index = |column: usize| {
            let name = &self.names[column];
            let is_unnamed = name.is_empty() && self.header.is_some();
            let is_rising =
                || self.whole_numbers(column).is_some_and(|rows| rows.is_sorted_by(|a, b| a < b));
            (is_unnamed
                && (column == 0 || self.table.structure() == Structure::Schema)
                && is_rising())
                || (names::is(name, "id index idx row rownames no nr") && self.is_count(column))
                || (layout == Layout::Long
                    && self.is_code(column)
                    && (is_unnamed
                        || names::ends_in(name, "id code")
                        || self.distinct(column) == 1))
        };
        let numbers = free.clone().filter(|&column| self.kinds[column] == Kind::Number);
        let has_others = numbers.clone().any(|column| !is_index(column));
        let has_numbers = numbers.clone().next().is_some();
        let is_series = |&column: &usize| match self.kinds[column] {
            Kind::Number => !(has_others && is_index(column)),
            Kind::Empty => {
                !self.names[column].is_empty() && (layout == Layout::Wide || !has_numbers)
            }
            Kind::Text | Kind::Date => false,
        };
        let series: Vec<_> = free.clone().filter(is_series).collect();
        if !series.is_empty() {
            return Ok(series);
        }
        // Reading the likeliest column says what is wrong with it.
        let last_filled = free.clone().rfind(|&column| self.kinds[column] != Kind::Empty);
        let likeliest = named(names::VALUE).or(last_filled).ok_or_else(|| {
            let problem = Message::from("no column holds values; ").option("value");
            self.header_error(problem.then(" names one"))
        })?;
        Ok(vec![likeliest])
    }
}
