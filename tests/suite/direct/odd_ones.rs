//! One series that is unlike the others, and marks that meet.

use kernelcast::{Events, ReadOptions};

use super::*;
use crate::values;

const DAYS: usize = 400;

fn is_fair(t: usize) -> bool {
    t % 80 == 2
}

/// The largest relative error of one shop's forecast.
fn worst(panel: &Panel, shop: usize, expected: impl Fn(usize) -> f64) -> f64 {
    let all = values(&forecast(panel, &plan()));
    let own = all[shop * HORIZON..][..HORIZON].iter().zip(DAYS..);
    own.map(|(value, t)| (value / expected(t) - 1.0).abs()).fold(0.0, f64::max)
}

#[test]
fn a_flag_that_is_rare_in_the_panel_counts_once_where_it_stays_on() {
    let habits: [fn(usize) -> bool; 3] = [|_| true, |t| t % 7 == 5, |t| t < DAYS + 3];
    for is_on_in_first in habits {
        let is_on = |shop, t| if shop == 0 { is_on_in_first(t) } else { is_fair(t) };
        let lift = |shop, t| 1.0 + f64::from(is_on(shop, t));
        let sales = daily(10, DAYS, |shop, t| ordinary(shop, t) * lift(shop, t));
        let panel = with(sales, "flag", Role::Known, |shop, t| is_on(shop, t).into());
        let worst = worst(&panel, 0, |t| usual(0, t) * lift(0, t));
        assert!(worst < 0.1, "{worst}");
    }
}

#[test]
fn a_mistyped_price_or_a_dear_product_does_not_hide_what_prices_do() {
    let factors: [fn(usize, usize) -> f64; 3] = [
        |shop, t| if (shop, t) == (0, 100) { 5e3 } else { 1.0 },
        |shop, _| if shop == 5 { 1e4 } else { 1.0 },
        |shop, _| 5f64.powi(shop as i32),
    ];
    for factor in factors {
        let sales = daily(6, DAYS, |shop, t| ordinary(shop, t) / price(shop, t));
        let panel = with(sales, "price", Role::Known, |shop, t| price(shop, t) * factor(shop, t));
        let worst = worst(&panel, 0, |t| usual(0, t) / price(0, t));
        assert!(worst < 0.08, "{worst}");
    }
}

#[test]
fn a_short_event_within_a_long_one_leaves_it_in_force() {
    let is_long = |t: usize| t % 100 < 14;
    let is_short = |t: usize| (t % 37 == 20 && !is_long(t)) || t == DAYS + 2;
    let mut events = Events::new();
    for t in 0..=DAYS + 2 {
        if t % 100 == 0 {
            events.add("long", day(t)..=day(t + 13)).unwrap();
        } else if is_short(t) {
            events.add("short", day(t)..=day(t)).unwrap();
        }
    }
    let with_events = |lift: &dyn Fn(usize) -> f64| {
        let mut panel = daily(2, DAYS, |shop, t| ordinary(shop, t) * lift(t));
        panel.add_events(&events);
        panel
    };
    let sale = |t| 1.0 + f64::from(is_long(t)) + 0.2 * f64::from(is_short(t));
    assert!(worst(&with_events(&sale), 0, |t| usual(0, t) * sale(t)) < 0.08);
    let shut = with_events(&|t| if is_long(t) { 0.0 } else { sale(t) });
    assert_eq!(values(&forecast(&shut, &plan())), [0.0; 2 * HORIZON]);
}

#[test]
fn a_series_without_noise_does_not_decide_the_panels_effects() {
    let lift = |t| 1.0 + f64::from(is_fair(t));
    for wobble in [0.0, 1e-4] {
        let sales = daily(6, DAYS, |shop, t| match shop {
            0 if t < DAYS - 60 => f64::NAN,
            5 => 5.0 + wobble * f64::from(t % 100 < 2 || t % 80 == 2),
            _ => ordinary(shop, t) * lift(t),
        });
        let panel = with(sales, "fair", Role::Known, |_, t| is_fair(t).into());
        let worst = worst(&panel, 0, |t| usual(0, t) * lift(t));
        assert!(worst < 0.25, "{wobble}: {worst}");
    }
}

#[test]
fn a_promotion_does_not_bring_back_what_has_stopped_selling() {
    let sold = |shop, t| (4.0 * uniform(shop, t)).round() + 10.0 * f64::from(is_fair(t));
    let sales = daily(5, DAYS, |shop, t| if shop == 0 && t > 200 { 0.0 } else { sold(shop, t) });
    let panel = with(sales, "fair", Role::Known, |_, t| is_fair(t).into());
    assert_eq!(values(&forecast(&panel, &plan()))[..HORIZON], [0.0; HORIZON]);
}

#[test]
fn what_cannot_act_as_it_was_meant_gets_a_warning() {
    let cpu = engine(Device::Cpu);
    let assert_warns = |panel: &Panel, words: &str| {
        cpu.backtest(panel, &grid(&[SPEC]), &plan().windows(1)).unwrap();
        let warnings = cpu.take_stats().warnings;
        assert!(warnings.len() == 1 && warnings[0].contains(words), "{warnings:?}");
    };
    let with_event = |mut panel: Panel, id: &str, t: usize| {
        let mut events = Events::new();
        events.add_for(id, "storm", day(t)..=day(t)).unwrap();
        panel.add_events(&events);
        panel
    };
    let mut panel = daily(2, 60, ordinary);
    assert_warns(&with_event(panel.clone(), "shop 9", 9), "such as 'shop 9'");
    assert_warns(&with_event(panel.clone(), "shop 1", 62), "'storm' is only in the future");
    panel.push_dated("early", (0..40).map(day), &[1.0; 40]).unwrap();
    assert_warns(&with_event(panel, "", 9), "end on different days");

    let text = (10..20).map(|hour| format!("2018-01-01T{hour}:00-07:00,{hour}\n"));
    let text = "ds,y\n".to_owned() + &text.collect::<String>();
    let hourly = Panel::read(text.as_bytes(), &ReadOptions::new()).unwrap();
    assert_warns(&with_event(hourly, "", 0), "by the days of UTC");
}
