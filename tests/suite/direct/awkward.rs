//! Short, sparse and spiky series, and columns with little to go by.

use kernelcast::{Events, Future};

use super::*;
use crate::values;

fn quantile(forecasts: &Forecasts, share: f64) -> Vec<f64> {
    forecasts.iter().flat_map(|own| own.quantile(share).unwrap().to_vec()).collect()
}

#[track_caller]
fn assert_within(values: &[f64], low: f64, high: f64) {
    assert!(values.iter().all(|value| (low..=high).contains(value)), "{values:?}");
}

#[test]
fn few_values_get_bands_of_a_sane_width() {
    for (seed, days) in (0..24).zip([6, 12, 30, 60].into_iter().cycle()) {
        let noise = forecast(&daily(1, days, |_, t| 100.0 + 4.0 * uniform(seed, t)), &plan());
        assert_within(&[quantile(&noise, 0.1), quantile(&noise, 0.9)].concat(), 85.0, 119.0);
    }
    let line = forecast(&daily(1, 6, |_, t| 10.0 + 2.0 * t as f64), &plan());
    assert_within(&quantile(&line, 0.9), 20.0, 100.0);
    let sparse = daily(30, 300, |shop, t| f64::from(uniform(shop, t) < 0.03));
    assert_within(&quantile(&forecast(&sparse, &plan().quantiles([0.99])), 0.99), 0.0, 3.0);
}

#[test]
fn one_wild_value_moves_nothing() {
    for (wild, place) in [(1e3, 197), (1e4, 190), (1e5, 150), (-1e4, 199)] {
        let panel = daily(1, 200, |shop, t| if t == place { wild } else { ordinary(shop, t) });
        let error = error(&forecast(&panel, &plan()), HORIZON, usual);
        assert!(error < 0.03, "{wild}: {error}");
    }
}

#[test]
fn a_column_may_be_blank_for_a_series_or_until_late() {
    for role in [Role::Known, Role::Past] {
        let late = |shop, t| if shop == 1 && t < 100 { f64::NAN } else { uniform(300 + shop, t) };
        let panel = with(daily(3, 100, ordinary), "late", role, late);
        assert!(error(&forecast(&panel, &plan()), HORIZON, usual) < 0.03);
    }
}

#[test]
fn a_fair_lifts_a_series_that_otherwise_sells_little_or_nothing() {
    let mut events = Events::new();
    (0..5)
        .for_each(|fair| events.add("fair", day(100 * fair + 20)..=day(100 * fair + 24)).unwrap());
    for chance in [0.0, 0.2, 0.5] {
        let at_fair =
            |t| if (20..25).contains(&(t % 100)) { 80.0 + 40.0 * uniform(1, t) } else { 0.0 };
        let mut panel = daily(1, 420, |_, t| at_fair(t) + f64::from(uniform(2, t) < chance));
        panel.add_events(&events);
        let forecasts = forecast(&panel, &plan());
        assert_within(&values(&forecasts)[..5], 90.0, 110.0);
        assert_within(&values(&forecasts)[5..], 0.0, 1.5);
        assert_within(&quantile(&forecasts, 0.9)[..5], 105.0, 130.0);
    }
}

#[test]
fn what_an_event_does_to_an_idle_series_does_not_blow_up_a_new_one() {
    let (mut panel, mut events) = (daily(1, 100, |_, t| f64::from(t % 50 == 1)), Events::new());
    panel.push_dated("new", (96..100).map(day), &[100.0, 103.0, 98.0, 101.0]).unwrap();
    [1, 51, 101].into_iter().for_each(|t| events.add("fair", day(t)..=day(t)).unwrap());
    panel.add_events(&events);
    assert_within(&values(&forecast(&panel, &plan()))[HORIZON..], 50.0, 700.0);
}

#[test]
fn the_effects_of_scarce_flags_are_learnt_and_add_up() {
    let flag =
        |stream, t| f64::from(if t < 400 { uniform(stream, t) < 0.05 } else { t % stream == 0 });
    let expected = |shop, t| usual(shop, t) * (1.0 + 2.0 * flag(2, t) + flag(3, t));
    let sales = daily(1, 400, |shop, t| expected(shop, t) * (0.95 + 0.1 * uniform(9, t)));
    let panel = with(sales, "leaflet", Role::Known, |_, t| flag(2, t));
    let panel = with(panel, "display", Role::Known, |_, t| flag(3, t));
    let error = error(&forecast(&panel, &plan()), HORIZON, expected);
    assert!(error < 0.04, "{error}");
}

#[test]
fn a_new_price_goes_by_the_rare_one_that_was_seen_and_a_far_one_gets_a_warning() {
    let is_cut = |t: usize| t % 50 == 9;
    let sales = daily(1, 400, |shop, t| ordinary(shop, t) * if is_cut(t) { 2.0 } else { 1.0 });
    let mut panel = with(sales, "price", Role::Known, |_, t| if is_cut(t) { 8.0 } else { 10.0 });
    for (price, lift, warnings) in [(8.01, 2.0, 0), (9.0, 1.5, 0), (10.0, 1.0, 0), (7.0, 2.5, 1)] {
        let (cpu, mut future) = (engine(Device::Cpu), Future::new());
        future.add(Covariate::numbers("price", &[price; HORIZON])).unwrap();
        panel.set_future(&future).unwrap();
        let forecasts = cpu.forecast(&panel, &grid(&[SPEC]), &plan()).unwrap();
        let error = error(&forecasts, HORIZON, |shop, t| lift * usual(shop, t));
        assert!(error < 0.05, "{price}: {error}");
        assert_eq!(cpu.take_stats().warnings.len(), warnings);
    }
}

#[test]
fn more_categories_than_get_a_flag_still_count() {
    let category = |t| (20.0 * uniform(7, t)) as usize;
    let expected = |_, t| 100.0 + 5.0 * category(t) as f64;
    let mut panel = daily(1, 1_000, |shop, t| expected(shop, t) + 4.0 * uniform(8, t) - 2.0);
    let labels: Vec<_> = (0..1_000 + HORIZON).map(|t| format!("theme {}", category(t))).collect();
    panel.add_covariate(0, Role::Known, Covariate::categories("theme", &labels)).unwrap();
    let error = error(&forecast(&panel, &plan()), HORIZON, expected);
    assert!(error < 0.04, "{error}");
}

#[test]
fn a_holiday_closes_a_shop_that_opens_on_the_day_observed_in_its_place() {
    let is_open = |t| !matches!(day(t).date(), Some((_, 12, 25))) && t % 7 != 6;
    // Up to 21 December 2023.
    let mut panel = daily(1, 2_181, |shop, t| ordinary(shop, t) * f64::from(is_open(t)));
    panel.set_holidays("US".parse().unwrap());
    for (t, value) in (2_181..).zip(values(&forecast(&panel, &plan()))) {
        assert_eq!(value > 0.0, is_open(t), "{}", day(t));
    }
}

#[test]
fn an_event_that_has_fallen_on_closed_days_closes_no_other() {
    let mut panel = daily(4, 140, |shop, t| ordinary(shop, t) * f64::from(t % 7 != 6));
    let mut events = Events::new();
    [13, 48, 90, 142].into_iter().for_each(|t| events.add("race", day(t)..=day(t)).unwrap());
    panel.add_events(&events);
    assert_within(&values(&forecast(&panel, &plan()))[..6], 80.0, 150.0);
}

#[test]
fn a_pause_like_earlier_ones_is_no_end_and_a_new_one_leaves_the_band_open() {
    let in_season = |t: usize| f64::from((150..240).contains(&(t % 364)));
    let sales = daily(1, 3 * 364 + 147, |shop, t| ordinary(shop, t) * in_season(t));
    let panel = with(sales, "warmth", Role::Known, |_, t| 10.0 * in_season(t) + uniform(5, t));
    assert_within(&values(&forecast(&panel, &plan()))[5..], 30.0, 200.0);

    let panel = daily(1, 210, |shop, t| ordinary(shop, t) * f64::from(t < 189 || t % 7 > 0));
    let forecasts = forecast(&panel, &plan());
    assert!(values(&forecasts)[0] == 0.0 && quantile(&forecasts, 0.9)[0] > 90.0);
}

#[test]
fn weekdays_stay_in_phase_where_business_days_skip_holidays() {
    // Up to Friday 2018-06-29. The holidays are those from New Year's Day to Independence Day.
    let days = (0..200).filter(|t| t % 7 < 5 && ![0, 14, 49, 147, 184].contains(t));
    let (past, future): (Vec<_>, Vec<_>) = days.partition(|&t| t < 180);
    let sales: Vec<_> = past.iter().map(|&t| 10.0 * (1 + t % 7) as f64 + uniform(0, t)).collect();
    let mut panel = Panel::new();
    panel.push_dated("desk", past.into_iter().map(day), &sales).unwrap();
    panel.set_holidays("US".parse().unwrap());
    for (t, value) in future.into_iter().zip(values(&forecast(&panel, &plan()))) {
        assert!((value - 10.0 * (1 + t % 7) as f64 - 0.5).abs() < 1.5, "{}: {value}", day(t));
    }
}
