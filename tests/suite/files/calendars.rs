//! How times go on.

use jiff::ToSpan;
use jiff::civil::{Weekday, date};
use kernelcast::{Device, Panel, Plan, ReadOptions, Status};
use proptest::prelude::*;

use super::{assert_all, plain, read};
use crate::support::{engine, seeded};
use crate::{grid, makers, values};

fn dated(times: &str, options: &ReadOptions) -> kernelcast::Result<Panel> {
    let rows = times.split(' ').enumerate().map(|(index, time)| format!("{time},{index}\n"));
    Panel::read(format!("ds,y\n{}", rows.collect::<String>()).as_bytes(), options)
}

/// Each case is some times and the next ones, with `_` for each gap.
fn assert_goes_on(options: &ReadOptions, cases: &[(&str, &str)]) {
    assert_all(cases, |times, expected| {
        let panel = dated(times, options).map_err(|error| error.to_string())?;
        let series = panel.get(0).unwrap();
        let wanted = expected.split(' ').filter(|&time| time != "_");
        let gaps = series.values().into_iter().filter(|y| y.is_nan()).map(|_| "_".to_owned());
        let next = (series.values().len()..)
            .zip(wanted)
            .map(|(index, _)| series.time(index).unwrap().to_string());
        Some(gaps.chain(next).collect::<Vec<_>>().join(" "))
            .filter(|ours| ours != expected)
            .map_or(Ok(()), Err)
    });
}

#[test]
fn future_times_continue_the_pattern() {
    assert_goes_on(
        &plain(),
        &[
            ("1995 1990", "2000"),
            ("1 1.1", "1.2"),
            ("1821-01-01 1822-01-01", "1823-01-01"),
            ("2023-12-31 2024-01-31", "2024-02-29 2024-03-31"),
            ("2023-06-30 2023-09-30", "2023-12-31"),
            ("2024-01-30 2024-02-29", "2024-03-30"),
            ("2023-01-15 2023-03-15 2023-07-15", "_ 2023-09-15"),
            ("2023-02-01 2023-03-01 2023-03-29", "2023-04-26"),
            ("2024-02-21 2024-02-28", "2024-03-06"),
            ("2024-02-28T23:00:00 2024-02-28T23:00:07", "2024-02-28T23:00:14"),
            (
                "2024-01-03 2024-01-04 2024-01-05 2024-01-08 2024-01-10 2024-01-11",
                "_ 2024-01-12 2024-01-15",
            ),
            ("2024-01-05 2024-01-06 2024-01-07 2024-01-09", "_ 2024-01-10"),
            ("2023-08-31 2023-09-29 2023-10-31 2023-11-30", "2023-12-29 2024-01-31"),
            ("2023-09-29 2023-12-29 2024-03-28", "2024-06-28"),
            (
                "2023-10-02 2023-11-01 2023-12-01 2024-01-02 2024-02-01 2024-03-01 2024-04-01 2024-05-01",
                "2024-06-03",
            ),
            ("2021-12-31 2022-12-30", "2023-12-29"),
            (
                "2024-02-02 2024-02-09 2024-02-16 2024-02-23 2024-03-01 2024-03-08 2024-03-15 2024-03-22 2024-03-28",
                "2024-04-05",
            ),
            (
                "2024-01-04T09:00 2024-01-04T10:00 2024-01-05T09:00 2024-01-05T10:00 2024-01-08T09:00",
                "2024-01-08T10:00:00 2024-01-09T09:00:00",
            ),
            (
                "2024-01-19 2024-02-16 2024-03-15 2024-04-19 2024-05-17 2024-06-21",
                "2024-07-19 2024-08-16",
            ),
            ("0 2 5 9", "12"),
            ("1 3 6", "8.5"),
            ("-0.5 1 1.25 3", "4.5"),
            ("2020-01-01 2020-01-03 2020-01-08 2020-01-18", "2020-01-23"),
        ],
    );
    assert_eq!(dated("9000-01-01 9900-01-01", &plain()).unwrap().get(0).unwrap().time(2), None);
}

#[test]
fn offsets_and_daylight_saving_keep_the_step() {
    assert_goes_on(
        &plain(),
        &[
            ("2024-03-31T01:00+01:00 2024-03-31T03:00+02:00", "2024-03-31T02:00:00Z"),
            (
                "2024-10-27T01:00+02:00 2024-10-27T02:00+02:00 2024-10-27T02:00+01:00",
                "2024-10-27T02:00:00Z",
            ),
            ("2024-01-01T00:00+09:00 2024-02-01T00:00+09:00", "2024-03-01T00:00:00+09:00"),
            (
                "2024-03-09T00:00-05:00 2024-03-10T00:00-05:00 2024-03-11T00:00-04:00",
                "2024-03-12T00:00:00-04:00",
            ),
            (
                "2024-01-01T00:00+01:00 2024-04-01T00:00+02:00 2024-07-01T00:00+02:00",
                "2024-10-01T00:00:00+02:00 2025-01-01T00:00:00+01:00",
            ),
            ("2024-03-31T00:00 2024-03-31T01:00 2024-03-31T03:00", "_ 2024-03-31T04:00:00"),
        ],
    );
    let autumn = "2024-10-27T01:00 2024-10-27T02:00 2024-10-27T02:00 2024-10-27T03:00";
    assert!(dated(autumn, &plain()).unwrap_err().to_string().contains("--time-zone"));
    assert_goes_on(
        &plain().time_zone("Europe/Berlin"),
        &[
            (autumn, "2024-10-27T04:00:00+01:00"),
            ("2024-03-31T00:00 2024-03-31T01:00", "2024-03-31T03:00:00+02:00"),
        ],
    );
}

#[test]
fn short_and_sparse_series_take_the_panels_step() {
    let full = "unique_id,ds,y\nb,2020-01-01,1\nb,2020-02-01,1\nb,2020-03-01,1\n";
    assert!(read(format!("{full}a,2020-03-01,1\n")).ends_with("a: 1 > 2020-04-01"));
    assert!(
        read(format!("{full}a,2020-01-01,1\na,2020-04-01,2\n"))
            .ends_with("a: 1 _ _ 2 > 2020-05-01")
    );
    assert!(
        read(format!("{full}a,2020-01-01,1\na,2020-01-02,2\n")).ends_with("a: 1 2 > 2020-01-03")
    );
}

#[test]
fn a_gap_is_filled_from_the_past_reported_and_not_scored() {
    let panel = Panel::read("ds,y\n1,1\n2,2\n3,3\n5,50\n6,6\n".as_bytes(), &plain()).unwrap();
    let engine = engine(Device::Cpu);
    let naive = grid(&["naive"]);
    let plan = Plan::new(1).windows(3);
    let backtest = engine.backtest(&panel, &naive, &plan).unwrap();
    assert_eq!(values(&backtest), [3.0, 3.0, 50.0]);
    assert_eq!(makers(&backtest)[1], ("naive", Status::Filled));
    let score = engine.sweep(&panel, &naive, &plan).unwrap().scores()[(0, 0)];
    assert_eq!(score, (47.0 * 47.0 + 44.0 * 44.0) / 2.0);
}

#[test]
fn the_season_comes_from_the_dates() {
    for (times, season) in [
        ("2020-01-01 2020-02-01", 12),
        ("2020-01-01 2020-04-01", 4),
        ("2020-01-01 2021-01-01", 1),
        ("2020-01-01 2020-01-02", 7),
        ("2020-01-02 2020-01-03 2020-01-06", 5),
        ("2020-01-01 2020-01-08", 52),
        ("2020-01-01T00:00 2020-01-01T01:00", 24),
    ] {
        let pattern = dated(times, &plain()).unwrap();
        let times: Vec<_> =
            (0..60).map(|t| pattern.get(0).unwrap().time(t).unwrap().to_string()).collect();
        let panel = dated(&times.join(" "), &plain()).unwrap();
        let forecasts =
            engine(Device::Cpu).forecast(&panel, &grid(&["seasonal_naive"]), &Plan::new(1));
        assert_eq!(values(&forecasts.unwrap()), [60.0 - f64::from(season)]);
    }
}

/// The obvious way: walk the days, and keep those that a rule picks.
fn days_by_rule(rule: u8, every: i8, from: i64) -> Vec<String> {
    let is_business =
        |day: jiff::civil::Date| ![Weekday::Saturday, Weekday::Sunday].contains(&day.weekday());
    let days =
        (date(1990, 1, 1) + from.days()).series(1.day()).enumerate().filter(|&(index, day)| {
            let mut month = day
                .first_of_month()
                .series(1.day())
                .take(day.days_in_month() as usize)
                .filter(|&day| is_business(day));
            match rule {
                0 => index % every as usize == 0,
                1 => is_business(day),
                2 => day.weekday() != Weekday::Sunday,
                _ if day.month() % every != 0 => false,
                3 => day.day() == 1,
                4 => day == day.last_of_month(),
                5 => month.next() == Some(day),
                _ => month.last() == Some(day),
            }
        });
    days.take(45).map(|(_, day)| day.to_string()).collect()
}

proptest! {
    #![proptest_config(seeded(150))]
    #[test]
    fn any_calendar_survives_holes_and_shuffling(
        rule in 0u8..7, every in prop::sample::select(&[1i8, 2, 3, 6, 12]), from in 0i64..4000,
        holes in prop::collection::vec(1usize..39, 0..3),
        order in Just((0..40).collect::<Vec<usize>>()).prop_shuffle(),
    ) {
        let days = days_by_rule(rule, every, from);
        let kept: Vec<_> = order.iter().filter(|index| !holes.contains(index)).map(|&index| &*days[index]).collect();
        let panel = dated(&kept.join(" "), &plain())?;
        let series = panel.get(0).unwrap();
        prop_assert_eq!((0..45).map(|index| series.time(index).unwrap().to_string()).collect::<Vec<_>>(), days);
        prop_assert!(series.values().indexed_iter().all(|(index, y)| y.is_nan() == holes.contains(&index)));
    }
}
