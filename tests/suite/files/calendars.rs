//! How times go on.

use jiff::ToSpan;
use jiff::civil::{Weekday, date};
use kernelcast::{Device, Panel, Plan, ReadOptions, State, Status};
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
fn a_time_of_day_that_daylight_saving_moved_stays_where_it_is() {
    let daily = |days: std::ops::Range<i8>, change: i8, [before, after]: [i64; 2], weekends| {
        let days = days.map(|day| date(2023, 3, day));
        let open = days.filter(|day| weekends || day.weekday().to_monday_one_offset() < 6);
        let hour = |day: jiff::civil::Date| if day.day() < change { before } else { after };
        let times = open.map(|day| (day.at(0, 0, 0, 0) + hour(day).hours()).to_string());
        times.collect::<Vec<_>>().join(" ")
    };
    assert_goes_on(
        &plain(),
        &[
            (&daily(1..29, 26, [7, 6], true), "2023-03-29T06:00:00"),
            (&daily(1..29, 26, [0, -1], true), "2023-03-28T23:00:00"),
            (&daily(1..18, 12, [21, 20], false), "2023-03-20T20:00:00"),
            // One late reading is no change of the clocks.
            (&daily(1..29, 1, [7, 7], true).replace("27T07", "27T08"), "2023-03-29T07:00:00"),
        ],
    );
}

#[test]
fn steps_may_be_under_a_second() {
    let at = |seconds: &str| {
        let times = seconds.split(' ').map(|own| format!("2024-05-01T10:00:{own}"));
        times.collect::<Vec<_>>().join(" ")
    };
    assert_goes_on(
        &plain(),
        &[
            (&at("00.7 00.8 00.9"), &at("01 01.1")),
            (&at("00.00025 00.0005 00.001 00.00125"), &format!("_ {}", at("00.0015"))),
            (&at("00 01.5 03 04.5"), &at("06 07.5")),
            (&at("00+02:00 00.5+02:00"), "2024-05-01T08:00:01Z"),
            (&at("00 00.101 00.2 00.299 00.4 00.5 00.602 00.7 00.8 00.901"), &at("01")),
            // These only wobble about whole seconds.
            (&at("00.02 09.98 20.3"), &at("30")),
        ],
    );
    assert_eq!(
        read("timestamp,v\n1700000000000,1\n1700000000250,2\n"),
        "v: 1 2 > 2023-11-14T22:13:20.5Z"
    );
}

#[test]
fn a_month_may_have_two_or_three_days() {
    assert_goes_on(
        &plain(),
        &[
            ("2023-12-15 2023-12-31 2024-01-15 2024-01-31", "2024-02-15 2024-02-29 2024-03-15"),
            (
                "2023-01-15 2023-01-30 2023-02-15 2023-02-28 2023-03-15 2023-03-30",
                "2023-04-15 2023-04-30 2023-05-15 2023-05-30",
            ),
            ("2023-03-01 2023-03-16 2023-04-01 2023-05-01 2023-05-16", "_ 2023-06-01 2023-06-16"),
            (
                "2023-01-01 2023-01-11 2023-01-21 2023-02-01 2023-02-11 2023-02-21",
                "2023-03-01 2023-03-11",
            ),
            // Paid on the Friday before a weekend.
            (
                "2024-04-01 2024-04-15 2024-05-01 2024-05-15 2024-05-31 2024-06-14 2024-07-01 2024-07-15",
                "2024-08-01 2024-08-15",
            ),
            ("2023-02-01 2023-02-15 2023-03-01 2023-03-15", "2023-03-29"),
        ],
    );
}

/// The ends of a retailer's periods. Its years end on the Saturday nearest to the end of January.
fn retail_periods(cycle: &[i32], first_year: i16) -> Vec<String> {
    let end_of = |year| date(year, 2, 4).nth_weekday(-1, Weekday::Saturday).unwrap();
    let year = |year| {
        let mut ends = vec![end_of(year)];
        for weeks in cycle.iter().cycle() {
            let next = ends[ends.len() - 1] + weeks.weeks();
            if next + 1.week() >= end_of(year + 1) {
                break;
            }
            ends.push(next);
        }
        ends
    };
    (first_year..2031).flat_map(year).map(|end| end.to_string()).collect()
}

#[test]
fn fiscal_weeks_go_on_in_their_order_and_keep_their_long_years() {
    for cycle in [&[4, 4, 5][..], &[4, 5, 4], &[5, 4, 4], &[4], &[13]] {
        // The years to early 2018, 2024 and 2029 have 53 weeks.
        let ends = retail_periods(cycle, 2015);
        let seen = ends.partition_point(|end| **end < *"2020");
        for first in 0..3 {
            assert_goes_on(&plain(), &[(&ends[first..seen].join(" "), &ends[seen..].join(" "))]);
        }
    }
}

#[test]
fn new_calendars_are_saved_and_take_updates() {
    let fiscal = retail_periods(&[4, 4, 5], 2020);
    let tenths: Vec<_> = (1..10).map(|tenth| format!("2024-05-01T10:00:00.{tenth}")).collect();
    let paydays: Vec<_> =
        (1..10).flat_map(|month| [10, 25].map(|day| format!("2024-{month:02}-{day}"))).collect();
    let cpu = engine(Device::Cpu);
    for (times, fitted, updated) in [(fiscal, 40, 52), (tenths, 4, 8), (paydays, 8, 12)] {
        let panel = dated(&times[..fitted].join(" "), &plain()).unwrap();
        let reloaded = |state: State| {
            let mut file = Vec::new();
            state.save(&mut file).unwrap();
            State::load(&file[..]).unwrap()
        };
        let mut state = reloaded(cpu.fit(&panel, &grid(&["naive"]), &Plan::new(1)).unwrap());
        let rows = dated(&times[fitted..updated].join(" "), &plain().following(state.panel()));
        assert_eq!(cpu.update(&mut state, &rows.unwrap()).unwrap().appended, updated - fitted);
        let state = reloaded(state);
        let series = state.panel().get(0).unwrap();
        assert_eq!(series.values().len(), updated);
        let ours = (0..times.len()).map(|index| series.time(index).unwrap().to_string());
        assert_eq!(ours.collect::<Vec<_>>(), times);
    }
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
        ("2020-01-15 2020-01-31 2020-02-15 2020-02-29", 24),
        (
            "2021-01-30 2021-02-27 2021-03-27 2021-05-01 2021-05-29 2021-06-26 2021-07-31 2021-08-28 2021-09-25 2021-10-30 2021-11-27 2021-12-25 2022-01-29 2022-02-26 2022-03-26 2022-04-30 2022-05-28 2022-06-25 2022-07-30 2022-08-27 2022-09-24",
            12,
        ),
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
