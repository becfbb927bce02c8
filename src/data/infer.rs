//! Finds the pattern that rising times follow.

use std::iter::once_with;

use super::pattern::{BUSINESS_DAYS, MonthDay, Pattern, month_number};
use super::time::{Clock, DAY, WEEK, civil};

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
    /// None unless each of the rising `ticks` has a slot of its own.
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
        let fit = |pattern: Self| Some((pattern.misfit(ticks)?, pattern));
        let monthly = is_dated.then(|| monthly(ticks, sparse)).into_iter().flatten().flatten();
        let stepped = once_with(|| Some(Self::through(ticks[0], usual_step(ticks, sparse)?)));
        let weekly = once_with(|| weekly(ticks))
            .flatten()
            .filter_map(fit)
            .filter(|(misfit, _)| sparse || 3 * misfit.absent <= ticks.len() as u64);
        let snapped =
            once_with(|| snapped(ticks)).flatten().filter_map(fit).filter(|(misfit, pattern)| {
                // Scattered dates are always near some weekday.
                let by_days = matches!(pattern, Self::Ticks { slack, .. } if *slack >= DAY);
                let count = ticks.len() as u64;
                3 * misfit.absent <= count && !(by_days && 3 * misfit.moved > count)
            });
        let plain = monthly.chain(stepped.flatten()).filter_map(fit);
        let mut best = None::<(Self, Misfit)>;
        for (misfit, pattern) in
            plain.chain(weekly.chain(snapped).take(if is_dated { 3 } else { 0 }))
        {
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

fn commonest(mut values: Vec<i64>) -> i64 {
    values.sort_unstable();
    values.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map_or(0, |run| run[0])
}

/// The least gap, if it is common and most of the span is not one hole.
fn usual_step(positions: &[i64], sparse: bool) -> Option<i64> {
    if sparse {
        let divisor = |mut a: u64, mut b: u64| {
            while b > 0 {
                (a, b) = (b, a % b);
            }
            a
        };
        return gaps(positions).reduce(divisor)?.try_into().ok().filter(|&step| step > 0);
    }
    let step = gaps(positions).min().filter(|&step| step > 0)?;
    let count = positions.len();
    let usual = gaps(positions).filter(|&gap| gap == step).count();
    let is_common = 2 * usual >= count - 1 || (usual >= 3 && 4 * usual >= count);
    let span = positions[count - 1].abs_diff(positions[0]) / step;
    (is_common && span <= 20 * count as u64).then(|| step.try_into().ok())?
}

fn monthly(ticks: &[i64], sparse: bool) -> Option<impl Iterator<Item = Pattern>> {
    if gaps(ticks).any(|gap| gap < 20 * DAY as u64) {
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
    // A few times four or five weeks apart are weekly, not on the nth weekday.
    let first = civil(ticks[0]).filter(|_| ticks.len() > 5);
    let nth = first.into_iter().flat_map(|time| {
        [(time.day() + 6) / 7, -1]
            .map(|nth| MonthDay::Nth(nth, time.weekday().to_monday_zero_offset()))
    });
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
    // A few slots that are always empty may be chance.
    let full = WEEK as u64 / gaps(ticks).min().unwrap_or(1).max(1);
    [(daily, 2), (in_week, 20)]
        .into_iter()
        .filter(|(seconds, days): &(Vec<_>, _)| {
            last - first >= *days && 10 * seconds.len() as u64 <= 9 * full
        })
        .map(|(seconds, _)| Pattern::Weekly(seconds.into()))
        .collect()
}

/// For a logger whose clock wobbles, and for weeks whose day a holiday moves.
fn snapped(ticks: &[i64]) -> Option<Pattern> {
    let mut gaps: Vec<_> = gaps(ticks).collect();
    let middle = Some(gaps.len() / 2).filter(|&middle| middle >= 4)?;
    let median = *gaps.select_nth_unstable(middle).1;
    let parts = [1, 2, 5, 10, 15, 20, 30];
    let hours = [1, 2, 3, 4, 6, 8, 12, 24, 168].map(|hours| 3600 * hours);
    let mut steps = parts.into_iter().chain(parts.map(|minutes| 60 * minutes)).chain(hours);
    let step = steps.find(|&step: &i64| 20 * median.abs_diff(step as u64) <= step as u64)?;
    let phase = commonest(ticks.iter().map(|ticks| ticks.rem_euclid(step)).collect());
    Some(Pattern::Ticks { step, phase, slack: if step == WEEK { 3 * DAY } else { step / 5 } })
}
