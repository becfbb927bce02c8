//! Finds the pattern that rising times follow.

use std::iter::once_with;

use super::pattern::{MonthDay, Pattern};
use super::time::month_number;
use super::{
    BUSINESS_DAYS, Clock, DAY, FiscalYear, HOUR, MINUTE, MonthDays, TimeAxis, WEEK, civil,
};

/// Absent or moved slots are few if there is at most one for this many times.
const TIMES_PER_FLAW: u64 = 3;
/// With more slots than this for each time, most of the span is holes and the step is chance.
const MOST_SLOTS_PER_TIME: u64 = 20;
/// Monthly times are at least this far apart, even where their day moves.
const LEAST_MONTHLY_GAP: u64 = 20 * DAY as u64;
/// Fewer times than this, four or five weeks apart, are weekly and not on a month's nth weekday.
const LEAST_FOR_NTH_WEEKDAY: usize = 6;
/// The days from the first time to the last that it takes to see the same times on every day.
const LEAST_DAILY_SPAN: i64 = 2;
/// The days from the first time to the last that it takes to see a week repeat: three weeks.
const LEAST_WEEKLY_SPAN: i64 = 20;
/// A weekly pattern fills at most this percentage of a week's slots. A few that are always empty
/// may be chance.
const FULLEST_WEEK_PERCENT: u64 = 90;
/// Fewer gaps than this have no median that shows a wobbling clock's step.
const LEAST_GAPS_TO_SNAP: usize = 8;
/// The median gap must be within one part in this many of a round step.
const STEP_PARTS: u64 = 20;
/// A time may be one part in this many of a step from its slot.
const SLACK_PARTS: i64 = 5;
/// A holiday may move a week's day this far, which is still nearer than the next week's.
const WEEKLY_SLACK: i64 = 3 * DAY;
/// The round steps under a second, in milliseconds.
const FINE_STEPS: [i64; 14] = [1, 2, 4, 5, 10, 20, 25, 40, 50, 100, 125, 200, 250, 500];
/// Times on some days of the month are at least this far apart, even where weekends move them.
const LEAST_MONTH_DAYS_GAP: u64 = 4 * DAY as u64;
/// Fewer times than this do not show a cycle of weeks.
const LEAST_FOR_FISCAL: usize = 6;
/// Fewer times than this do not show that their time of day has moved.
const LEAST_FOR_CLOCK_CHANGE: usize = 4;
/// Summer time, and the time between two of them, last longer than this.
const SHORTEST_SEASON: i64 = 60 * DAY;

/// How well times lie on a pattern.
#[derive(Clone, Copy)]
pub(crate) struct Misfit {
    /// Slots with no time, between the first and the last.
    pub absent: u64,
    /// Times that are only near their slots.
    pub moved: u64,
}

impl Misfit {
    pub fn total(self) -> u64 {
        self.absent.saturating_add(self.moved)
    }
}

impl Pattern {
    /// How well the rising `ticks` lie on this pattern. None unless each has a slot of its own.
    pub fn misfit(&self, ticks: &[i64]) -> Option<Misfit> {
        let mut misfit = Misfit { absent: 0, moved: 0 };
        let mut previous = None::<i64>;
        for &ticks in ticks {
            let (slot, is_exact) = self.slot(ticks)?;
            misfit.moved += u64::from(!is_exact);
            if let Some(previous) = previous.replace(slot) {
                misfit.absent += slot.abs_diff(previous).checked_sub(1)?;
            }
        }
        Some(misfit)
    }

    /// The pattern that fits two or more rising `ticks` best. Unless they are known to be `sparse`,
    /// its step must be a usual distance between them.
    pub fn infer(axis: &TimeAxis, ticks: &[i64], sparse: bool) -> Option<(Self, Misfit)> {
        let across_clock_changes = || {
            let steady = at_latest_time_of_day(ticks).filter(|_| axis.counts_seconds())?;
            let pattern = match Self::best_fit(axis, &steady, sparse)?.0 {
                Self::Ticks { step, phase, slack } => {
                    Self::Ticks { step, phase, slack: slack.max(DAY / SLACK_PARTS) }
                }
                weekly @ Self::Weekly(_) => weekly,
                _ => return None,
            };
            pattern.misfit(ticks).map(|misfit| (pattern, misfit))
        };
        across_clock_changes().or_else(|| Self::best_fit(axis, ticks, sparse))
    }

    fn best_fit(axis: &TimeAxis, ticks: &[i64], sparse: bool) -> Option<(Self, Misfit)> {
        if axis.clock == Clock::Real {
            return None;
        }
        let is_dated = axis.counts_seconds();
        let are_few = |slots: u64| TIMES_PER_FLAW * slots <= ticks.len() as u64;
        let fit = |pattern: Self| Some((pattern.misfit(ticks)?, pattern));

        // The candidates are made lazily, since the first that fits exactly ends the search.
        let monthly = if is_dated { monthly(ticks, sparse) } else { None };
        let monthly = monthly.into_iter().flatten().filter_map(fit);
        let stepped = once_with(|| fit(Self::through(ticks[0], usual_step(ticks, sparse)?)));
        let weekly = once_with(|| if is_dated { weekly(ticks) } else { Vec::new() })
            .flatten()
            .filter_map(fit)
            .filter(|(misfit, _)| sparse || are_few(misfit.absent));
        let uneven = once_with(|| if is_dated { uneven_periods(ticks) } else { Vec::new() })
            .flatten()
            .filter_map(fit)
            .filter(|(misfit, _)| are_few(misfit.absent) && 2 * misfit.moved <= ticks.len() as u64);
        let snapped =
            once_with(|| fit(snapped(axis, ticks)?)).flatten().filter(|(misfit, pattern)| {
                // Scattered dates are always near some weekday.
                let by_days = matches!(pattern, Self::Ticks { slack, .. } if *slack >= DAY);
                are_few(misfit.absent) && (!by_days || are_few(misfit.moved))
            });

        let mut best = None::<(Self, Misfit)>;
        let candidates =
            monthly.chain(stepped.flatten()).chain(weekly).chain(snapped).chain(uneven);
        for (misfit, pattern) in candidates {
            if best.as_ref().is_none_or(|(_, best)| misfit.total() < best.total()) {
                best = Some((pattern, misfit));
            }
            if misfit.total() == 0 {
                break;
            }
        }
        best
    }
}

fn gaps(positions: &[i64]) -> impl Iterator<Item = u64> + Clone {
    positions.windows(2).map(|pair| pair[1].abs_diff(pair[0]))
}

pub(crate) fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

fn commonest(mut values: Vec<i64>) -> i64 {
    values.sort_unstable();
    values.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map_or(0, |run| run[0])
}

/// The least gap, if it is common and most of the span is not one hole. For `sparse` positions,
/// the greatest step that divides every gap.
fn usual_step(positions: &[i64], sparse: bool) -> Option<i64> {
    if sparse {
        return gaps(positions)
            .reduce(greatest_common_divisor)?
            .try_into()
            .ok()
            .filter(|&step| step > 0);
    }
    let step = gaps(positions).min().filter(|&step| step > 0)?;
    let count = positions.len();
    let usual = gaps(positions).filter(|&gap| gap == step).count();
    let is_half_of_gaps = 2 * usual >= count - 1;
    let is_quarter_of_times = 4 * usual >= count;
    // A quarter of a few times could be chance, so it must be more than a pair.
    let is_common = is_half_of_gaps || (is_quarter_of_times && usual > 2);
    let span = positions[count - 1].abs_diff(positions[0]) / step;
    if !is_common || span > MOST_SLOTS_PER_TIME * count as u64 {
        return None;
    }
    step.try_into().ok()
}

/// A pattern for each day of the month that the times might keep to, if they are months apart.
fn monthly(ticks: &[i64], sparse: bool) -> Option<impl Iterator<Item = Pattern>> {
    if gaps(ticks).any(|gap| gap < LEAST_MONTHLY_GAP) {
        return None;
    }
    let months: Vec<_> = ticks.iter().map(|&ticks| month_number(ticks)).collect::<Option<_>>()?;
    let step = usual_step(&months, sparse)?;
    let last = ticks[ticks.len() - 1];
    let phase = months[0].rem_euclid(step);
    let second = last.rem_euclid(DAY);
    let days = || ticks.iter().filter_map(|&ticks| Some(civil(ticks)?.day()));
    let latest = MonthDay::Number(days().max()?);
    let usual =
        once_with(move || MonthDay::Number(commonest(days().map(i64::from).collect()) as i8));
    let ends = [
        MonthDay::Number(31),
        MonthDay::Number(1),
        MonthDay::LastBusiness,
        MonthDay::FirstBusiness,
    ];
    let mut nth = Vec::new();
    if ticks.len() >= LEAST_FOR_NTH_WEEKDAY
        && let Some(first) = civil(ticks[0])
    {
        let weekday = first.weekday().to_monday_zero_offset();
        // The first time's weekday, counted from the month's start, or as the month's last.
        nth.push(MonthDay::Nth((first.day() + 6) / 7, weekday));
        nth.push(MonthDay::Nth(-1, weekday));
    }
    let days = ends.into_iter().chain([latest]).chain(nth);
    Some(days.chain(usual).map(move |day| Pattern::Months { step, phase, day, second }))
}

/// The patterns whose periods differ in length: some days of every month, and fiscal weeks.
fn uneven_periods(ticks: &[i64]) -> Vec<Pattern> {
    let mut patterns = Vec::new();
    if ticks.len() >= LEAST_FOR_FISCAL && gaps(ticks).all(|gap| gap % WEEK as u64 == 0) {
        patterns.extend(FiscalYear::candidates(ticks).into_iter().map(Pattern::Fiscal));
    }
    if gaps(ticks).all(|gap| gap >= LEAST_MONTH_DAYS_GAP) {
        patterns.extend(MonthDays::candidates(ticks).into_iter().map(Pattern::MonthDays));
    }
    patterns
}

/// The ticks with the last one's time of day, if that moved by an hour with the seasons, as a local
/// time does in UTC.
fn at_latest_time_of_day(ticks: &[i64]) -> Option<Vec<i64>> {
    let last = *ticks.last().filter(|_| ticks.len() >= LEAST_FOR_CLOCK_CHANGE)?;
    let shift = |own: i64| (last % DAY - own % DAY + HOUR).rem_euclid(DAY) - HOUR;
    let other = ticks.iter().map(|&own| shift(own)).find(|&shift| shift != 0)?;
    let is_daily = gaps(ticks).all(|gap| gap >= (DAY - HOUR) as u64);
    if other.abs() != HOUR
        || !is_daily
        || ticks.iter().any(|&own| ![0, other].contains(&shift(own)))
    {
        return None;
    }
    let changes = ticks.windows(2).filter(|pair| shift(pair[0]) != shift(pair[1]));
    let are_seasons = changes.is_sorted_by(|a, b| b[1].saturating_sub(a[1]) >= SHORTEST_SEASON);
    are_seasons.then(|| ticks.iter().map(|&own| own.saturating_add(shift(own))).collect())
}

/// The same times on every day or business day; and, given three weeks, whatever times a week has.
fn weekly(ticks: &[i64]) -> Vec<Pattern> {
    let distinct = |period: i64| {
        let mut seconds: Vec<_> = ticks.iter().map(|ticks| ticks.rem_euclid(period)).collect();
        seconds.sort_unstable();
        seconds.dedup();
        seconds
    };
    let in_day = distinct(DAY);
    let in_week = distinct(WEEK);
    let first = ticks[0].div_euclid(DAY);
    let last = ticks[ticks.len() - 1].div_euclid(DAY);
    let is_business = |day: i64| BUSINESS_DAYS.contains(&day.rem_euclid(7));
    let skips_weekends =
        in_week.iter().all(|second| is_business(second / DAY)) && !(first..=last).all(is_business);
    let days = (0..7).filter(|&day| !skips_weekends || is_business(day));
    let daily = days.flat_map(|day| in_day.iter().map(move |second| day * DAY + second)).collect();
    let full = WEEK as u64 / gaps(ticks).min().unwrap_or(1).max(1);
    [(daily, LEAST_DAILY_SPAN), (in_week, LEAST_WEEKLY_SPAN)]
        .into_iter()
        .filter(|(seconds, days): &(Vec<_>, _)| {
            last - first >= *days && 100 * seconds.len() as u64 <= FULLEST_WEEK_PERCENT * full
        })
        .map(|(seconds, _)| Pattern::Weekly(seconds.into()))
        .collect()
}

/// A round step that the times lie near: for a logger whose clock wobbles, and for weeks whose day
/// a holiday moves.
fn snapped(axis: &TimeAxis, ticks: &[i64]) -> Option<Pattern> {
    if axis.clock < Clock::Date || ticks.len() <= LEAST_GAPS_TO_SNAP {
        return None;
    }
    let mut gaps: Vec<_> = gaps(ticks).collect();
    let middle = gaps.len() / 2;
    let median = *gaps.select_nth_unstable(middle).1;
    let parts = [1, 2, 5, 10, 15, 20, 30];
    let hours = [1, 2, 3, 4, 6, 8, 12, 24, 168].map(|hours| HOUR * hours);
    let steps = if axis.is_fine {
        FINE_STEPS.map(|millis| 1000 * millis).to_vec()
    } else {
        [&parts[..], &parts.map(|minutes| MINUTE * minutes), &hours].concat()
    };
    let step =
        steps.into_iter().find(|&step| median.abs_diff(step as u64) <= step as u64 / STEP_PARTS)?;
    let phase = commonest(ticks.iter().map(|ticks| ticks.rem_euclid(step)).collect());
    let slack = if step == WEEK { WEEKLY_SLACK } else { step / SLACK_PARTS };
    Some(Pattern::Ticks { step, phase, slack })
}
