//! The days of the month on which a daily series stands far out, such as the last. They become marks.

use super::cycles::Cycles;
use super::source::Source;
use crate::math::statistics::median;

/// The latest days that are looked at.
const DAYS: usize = 400;
/// A day is set against those up to this many weeks on each side.
const WEEKS: usize = 2;
/// This many days are also counted from a month's end.
const FROM_END: i8 = 3;
/// A day stands out if it is this many times the median departure from those, on one side, in this share of
/// at least so many months.
const FAR: f64 = 4.0;
const MONTHS: (f64, usize) = (0.75, 3);
/// With more such days than this, the month is a cycle like any other.
const MOST_DAYS: usize = 6;

/// Each place, up to `ahead` of the end, that is on such a day. With it is the day, from −1 for the last.
pub(super) fn odd_days(source: &Source, cycles: &Cycles, ahead: usize) -> Vec<(usize, i8)> {
    let Some((1, week)) = cycles.day_and_week().filter(|_| cycles.pace.is_dated) else {
        return Vec::new();
    };
    let days = |place: usize| {
        let both =
            source.time(place).map(|time| [time.day() - time.days_in_month() - 1, time.day()]);
        both.into_iter().flatten().filter(|&day| day >= -FROM_END)
    };
    let (values, mut near, mut scratch) = (&*source.values, Vec::new(), Vec::new());
    let departure = |place: usize| {
        let around =
            (1..=WEEKS).flat_map(|n| [place.checked_sub(n * week), Some(place + n * week)]);
        near.clear();
        near.extend(around.filter_map(|other| values.get(other?)).filter(|own| own.is_finite()));
        let is_known = values[place].is_finite() && !near.is_empty();
        is_known.then(|| (place, values[place] - median(&near, &mut scratch)))
    };
    let departures = (values.len().saturating_sub(DAYS)..values.len()).filter_map(departure);
    let mut departures: Vec<_> =
        departures.flat_map(|(place, own)| days(place).map(move |day| (day, own))).collect();
    let sizes: Vec<_> = departures.iter().map(|(_, own)| own.abs()).collect();
    let least = if sizes.is_empty() { 0.0 } else { FAR * median(&sizes, &mut scratch) };
    let stands_out = |months: &&[(i8, f64)]| {
        let count = |side: f64| months.iter().filter(|(_, own)| side * own > least).count();
        let most = count(1.0).max(count(-1.0));
        most >= MONTHS.1 && most as f64 >= MONTHS.0 * months.len() as f64
    };
    departures.sort_by_key(|(day, _)| *day);
    let by_day = departures.chunk_by(|a, b| a.0 == b.0);
    let odd: Vec<_> = by_day.filter(stands_out).map(|months| months[0].0).collect();
    if !(1..=MOST_DAYS).contains(&odd.len()) {
        return Vec::new();
    }
    let on_odd_day = |place| days(place).find(|day| odd.contains(day)).map(|day| (place, day));
    (0..source.len() + ahead).filter_map(on_odd_day).collect()
}
