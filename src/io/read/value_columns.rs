//! Which columns hold the values.

use super::Frame;
use super::kind::Kind;
use super::parsed_times::ParsedTimes;
use crate::base::{Message, Result};
use crate::io::Layout;
use crate::io::text::names;

impl Frame<'_> {
    /// The columns of values, of those not `taken`.
    pub(super) fn value_columns(
        &self,
        taken: &[usize],
        layout: Layout,
        times: Option<&ParsedTimes>,
    ) -> Result<Vec<usize>> {
        let free = self.columns().filter(|column| !taken.contains(column));
        let named = |list| free.clone().find(|&column| names::is(&self.names[column], list));
        if layout == Layout::Long
            && let Some(column) = named("y").or(named(names::VALUE))
        {
            return Ok(vec![column]);
        }
        let measures_nothing = |column| self.is_bookkeeping(column, layout, times);
        let numbers = free.clone().filter(|&column| self.kinds[column] == Kind::Number);
        let has_others = numbers.clone().any(|column| !measures_nothing(column));
        let has_numbers = numbers.clone().next().is_some();
        let is_series = |&column: &usize| match self.kinds[column] {
            Kind::Number => !(has_others && measures_nothing(column)),
            Kind::Empty => {
                !self.names[column].is_empty()
                    && (!has_numbers || (layout == Layout::Wide && !measures_nothing(column)))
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
