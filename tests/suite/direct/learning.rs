use kernelcast::{Events, Point, Status};

use super::*;
use crate::{makers, panel, values};

#[test]
fn prices_and_promotions_are_learnt_and_idle_columns_do_no_harm() {
    let expected = |shop, t| usual(shop, t) * lift(shop, t);
    let error_of = |panel: &Panel| error(&forecast(panel, &plan()), HORIZON, expected);
    let blind = error_of(&daily(6, 300, |shop, t| ordinary(shop, t) * lift(shop, t)));
    let informed = error_of(&priced(6, 300));
    assert!(informed < 0.05 && blind > 3.0 * informed, "{informed}, {blind}");

    let idle = with(priced(6, 300), "same", Role::Known, |_, _| 3.0);
    let idle = with(idle, "twin", Role::Known, |shop, t| 100.0 * price(shop, t));
    let [plain, with_idle] = [&priced(6, 300), &idle].map(|own| values(&forecast(own, &plan())));
    assert!(plain.iter().zip(with_idle).all(|(a, b)| (a / b - 1.0).abs() < 1e-3));
    let noisy = error_of(&with(idle, "noise", Role::Known, |shop, t| uniform(300 + shop, t)));
    assert!(noisy < 1.2 * informed, "{noisy}, {informed}");
}

#[test]
fn a_past_column_that_runs_ahead_is_used() {
    let visits = |shop, t| uniform(400 + shop, t);
    let lift = |shop, t: usize| 0.5 + visits(shop, t.saturating_sub(5));
    let sales = daily(6, 300, |shop, t| ordinary(shop, t) * lift(shop, t));
    let error_of = |panel: &Panel| {
        error(&forecast(panel, &plan()), 5, |shop, t| usual(shop, t) * lift(shop, t))
    };
    let (blind, informed) =
        (error_of(&sales), error_of(&with(sales, "visits", Role::Past, visits)));
    assert!(informed < 0.6 * blind, "{informed}, {blind}");
}

#[test]
fn a_rare_day_is_learnt_from_four_as_a_holiday_an_event_or_a_flag() {
    // Thanksgiving, from 2018 to 2022.
    const DAYS: [usize; 5] = [325, 696, 1060, 1424, 1788];
    let is_rare = |t| DAYS.contains(&t);
    let sales =
        daily(1, DAYS[4] - 3, |shop, t| ordinary(shop, t) * if is_rare(t) { 0.2 } else { 1.0 });
    let (mut by_holiday, mut by_event, mut events) = (sales.clone(), sales.clone(), Events::new());
    by_holiday.set_holidays("US".parse().unwrap());
    DAYS.iter().for_each(|&t| events.add("fair", day(t)..=day(t)).unwrap());
    by_event.add_events(&events);
    let by_flag = with(sales, "flag", Role::Known, |_, t| is_rare(t).into());
    for panel in [by_holiday, by_event, by_flag] {
        for (step, value) in values(&forecast(&panel, &plan())).into_iter().enumerate() {
            let share = value / usual(0, DAYS[4] - 3 + step);
            assert!((share - if step == 3 { 0.2 } else { 1.0 }).abs() < 0.06, "{step}: {share}");
        }
    }
}

#[test]
fn days_that_stand_out_every_year_are_found_without_a_list() {
    let is_holiday = |t| match day(t).date().unwrap() {
        (_, 11, date) => date == 17 || (t % 7 == 3 && (22..29).contains(&date)),
        _ => false,
    };
    let expected = |shop, t| usual(shop, t) * if is_holiday(t) { 0.5 } else { 1.0 };
    // Up to 15 November 2025, so that the next two weeks have both.
    let sales = daily(1, 2_876, |shop, t| expected(shop, t) * (0.95 + 0.1 * uniform(shop, t)));
    let forecasts = engine(Device::Cpu).forecast(&sales, &grid(&["direct"]), &plan()).unwrap();
    for (t, value) in (2_876..).zip(values(&forecasts)) {
        assert!((value / expected(0, t) - 1.0).abs() < 0.25, "{}: {value}", day(t));
    }
}

#[test]
fn a_closed_shop_gets_zero() {
    let is_open = |shop, t| uniform(500 + shop, t) > 0.15;
    let sells = |shop, t| is_open(shop, t) && (shop > 0 || t % 7 != 6) && (shop != 2 || t < 150);
    let sales = daily(4, 200, |shop, t| ordinary(shop, t) * f64::from(sells(shop, t)));
    let panel = with(sales, "open", Role::Known, |shop, t| is_open(shop, t).into());
    for (shop, forecast) in forecast(&panel, &plan()).iter().enumerate() {
        for (step, value) in forecast.values().iter().enumerate() {
            let expected = usual(shop, 200 + step) * f64::from(sells(shop, 200 + step));
            assert!((value - expected).abs() <= 0.1 * expected, "{shop}, {step}: {value}");
            assert!(is_open(shop, 200 + step) || forecast.quantile(0.9).unwrap()[step] == 0.0);
        }
    }
}

#[test]
fn quantiles_are_skewed_and_cover_what_they_say() {
    let sales = |shop, t| 10.0 - 20.0 * (1.0 - uniform(shop, t)).ln();
    let forecasts = forecast(&daily(100, 120, sales), &plan());
    let (mut below, mut sides) = ([0.0; 3], [0.0; 2]);
    for (shop, forecast) in forecasts.iter().enumerate() {
        for step in 0..HORIZON {
            let [low, median, high] = [0.1, 0.5, 0.9].map(|q| forecast.quantile(q).unwrap()[step]);
            for (share, quantile) in below.iter_mut().zip([low, median, high]) {
                *share += f64::from(sales(shop, 120 + step) < quantile) / (100 * HORIZON) as f64;
            }
            sides = [sides[0] + median - low, sides[1] + high - median];
        }
    }
    crate::support::assert_close(&below, &[0.1, 0.5, 0.9], 0.05);
    assert!(sides[1] > 2.0 * sides[0], "{sides:?}");
}

#[test]
fn intermittent_series_get_their_mean_unless_the_median_is_asked_for() {
    let panel = daily(60, 150, |shop, t| if uniform(shop, t) < 0.2 { 5.0 } else { 0.0 });
    let mean_of = |plan: Plan| {
        let all = values(&forecast(&panel, &plan));
        assert!(all.iter().all(|&value| value >= 0.0));
        all.iter().sum::<f64>() / all.len() as f64
    };
    let mean = mean_of(plan());
    assert!((mean - 1.0).abs() < 0.15 && mean == mean_of(plan().point(Point::Mean)), "{mean}");
    assert!(mean_of(plan().point(Point::Median)) < 0.15);
}

#[test]
fn a_period_that_no_calendar_gives_is_found() {
    let cycle = |shop, t: usize| 50.0 + 40.0 * uniform(shop, t % 23);
    let undated: Vec<_> = (0..400).map(|t| cycle(0, t) + uniform(9, t)).collect();
    let dated = daily(1, 400, |shop, t| cycle(shop, t) + uniform(9, t));
    for panel in [panel(&[&undated]), dated] {
        let error = error(&forecast(&panel, &plan()), HORIZON, |shop, t| cycle(shop, t) + 0.5);
        assert!(error < 0.03, "{error}");
    }
}

#[test]
fn any_calendar_and_any_series_gets_a_sound_forecast() {
    let mut all = Panel::new();
    let wave: Vec<_> = (0..90).map(|t| ordinary(0, t)).collect();
    for seconds in [1, 10, 60, 900, 3_600, 7 * 86_400] {
        let times = (0..90).map(|t| Time::from_unix_seconds(seconds * t).unwrap());
        all.push_dated(format!("{seconds} s"), times, &wave).unwrap();
    }
    for months in [1, 3, 12] {
        let first_of = |month: u32| Time::from_date(1900 + month as i32 / 12, 1 + month % 12, 1);
        let times = (0..90).map(|t| first_of(t * months).unwrap());
        all.push_dated(format!("{months} months"), times, &wave).unwrap();
    }
    all.push_dated("business", (0..126).filter(|t| t % 7 < 5).map(day), &wave).unwrap();
    for length in [2, 3, 5, 9] {
        all.push(format!("{length} values"), &wave[..length]);
    }
    for unit in [1e-200, 1e200] {
        all.push(format!("in {unit}"), &wave.iter().map(|y| y * unit).collect::<Vec<_>>());
    }
    for panel in (0..all.len()).map(|index| all.select([index]).unwrap()).chain([all.clone()]) {
        let forecasts = forecast(&panel, &plan());
        assert!(makers(&forecasts).iter().all(|maker| *maker == ("direct", Status::Ok)));
        for forecast in forecasts.iter() {
            let first = forecast.series().values()[0];
            let is_near = |value: &f64| (0.4..2.0).contains(&(value / first));
            assert!(forecast.values().iter().all(is_near), "{}", forecast.series().id());
        }
    }
}
