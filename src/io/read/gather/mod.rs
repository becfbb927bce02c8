//! Gathers events, or a finer series, into regular periods.
//!
//! `order` sorts them by series and time, `raw_rows` holds them so, `coverage` finds which periods
//! they cover in full, and `series` makes each series' values.

mod coverage;
mod order;
mod raw_rows;
mod series;

pub(super) use order::RowOrder;
pub(super) use raw_rows::{LocalTimes, RawCovariate, RawRows};
pub(super) use series::gather;

use crate::base::{Error, Message, Result};
use crate::io::ReadOptions;

/// Refuses an aggregate without a period, and either if the earlier rows had another.
pub(super) fn check(options: &ReadOptions) -> Result<()> {
    let problem = match options.earlier_aggregation() {
        None if options.every.is_none() && options.aggregate.is_some() => {
            Message::default().option("aggregate").then(" needs ").option("every")
        }
        Some(own)
            if (options.every, options.aggregate)
                != (Some(own.periods.every), Some(own.aggregate)) =>
        {
            Message::from("the earlier rows were read with ")
                .option_set("every", own.periods.every)
                .then(" and ")
                .option_set("aggregate", own.aggregate)
                .then("; to change that, fit again")
        }
        _ => return Ok(()),
    };
    Err(Error::data(None, problem))
}
