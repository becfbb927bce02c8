//! Time zones by name.

use jiff::tz::{Offset, TimeZone};

use super::hours;

/// By its IANA name, or as an offset.
pub(in crate::io) fn zone_named(name: &str) -> Option<TimeZone> {
    TimeZone::get(name).ok().or_else(|| fixed_zone(hours::offset(name)?))
}

/// The zone that is always so many seconds east of UTC.
pub(in crate::io) fn fixed_zone(seconds: i32) -> Option<TimeZone> {
    Some(Offset::from_seconds(seconds).ok()?.to_time_zone())
}
