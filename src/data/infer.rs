//! Finds the pattern that rising times follow.

use std::iter::once_with;

use super::closed_days::BUSINESS_DAYS;
use super::pattern::{MonthDay, Pattern, month_number};
use super::time::{Clock, DAY, WEEK, civil};

const MINUTE: i64 = 60;
const HOUR: i64 = 60 * MINUTE;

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
    pub fn infer(clock: Clock, ticks: &[i64], sparse: bool) -> Option<(Self, Misfit)> {
        if clock == Clock::Real {
            return None;
        }
        let is_dated = clock >= Clock::Date;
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
        let snapped = once_with(|| if is_dated { fit(snapped(ticks)?) } else { None })
            .flatten()
            .filter(|(misfit, pattern)| {
                // Scattered dates are always near some weekday.
                let by_days = matches!(pattern, Self::Ticks { slack, .. } if *slack >= DAY);
                are_few(misfit.absent) && (!by_days || are_few(misfit.moved))
            });

        let mut best = None::<(Self, Misfit)>;
        for (misfit, pattern) in monthly.chain(stepped.flatten()).chain(weekly).chain(snapped) {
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

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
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
fn snapped(ticks: &[i64]) -> Option<Pattern> {
    let mut gaps: Vec<_> = gaps(ticks).collect();
    if gaps.len() < LEAST_GAPS_TO_SNAP {
        return None;
    }
    let middle = gaps.len() / 2;
    let median = *gaps.select_nth_unstable(middle).1;
    let parts = [1, 2, 5, 10, 15, 20, 30];
    let hours = [1, 2, 3, 4, 6, 8, 12, 24, 168].map(|hours| HOUR * hours);
    let mut steps = parts.into_iter().chain(parts.map(|minutes| MINUTE * minutes)).chain(hours);
    let step =
        steps.find(|&step: &i64| STEP_PARTS * median.abs_diff(step as u64) <= step as u64)?;
    let phase = commonest(ticks.iter().map(|ticks| ticks.rem_euclid(step)).collect());
    let slack = if step == WEEK { WEEKLY_SLACK } else { step / SLACK_PARTS };
    Some(Pattern::Ticks { step, phase, slack })
}
