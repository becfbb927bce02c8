//! What a model sees of a panel's covariates, holidays and events.

use std::ops::Range;
use std::sync::Arc;

use super::*;

const NAN: f64 = f64::NAN;

fn seen(panel: &Panel, index: usize, origin: usize) -> String {
    let covariates = panel.covariates_of(index);
    let columns = covariates.columns(origin).map(|own| format!("{} {:?}", own.name, own.values));
    columns.collect::<Vec<_>>().join("; ")
}

fn with_price(values: &[f64], prices: &[f64]) -> Panel {
    let mut panel = Panel::new();
    panel.push("a", values);
    panel.add_covariate(0, Role::Known, Covariate::numbers("price", prices)).unwrap();
    panel
}

#[test]
fn the_past_is_filled_and_cut_at_the_origin_and_the_future_is_never_guessed() {
    let mut panel = with_price(&[1.0; 4], &[NAN, 2.0, f64::INFINITY, NAN, 5.0, NAN, 7.0]);
    let visits = Covariate::numbers("visits", &[1.0, NAN, 3.0, 4.0]);
    panel.add_covariate(0, Role::Past, visits).unwrap();
    panel.add_covariate(0, Role::Static, Covariate::numbers("area", &[9.0])).unwrap();
    let expected = "area [9.0]; price [NaN, 2.0, 2.0, 2.0, 5.0]; visits [1.0, 1.0]";
    assert_eq!(seen(&panel, 0, 2), expected);

    panel.push("b", &[1.0, 2.0]);
    let selected = panel.select([1, 0]).unwrap();
    assert_eq!(seen(&selected, 0, 1), "area [NaN]; price [NaN, NaN]; visits [NaN]");
    assert_eq!(seen(&selected, 1, 2), expected);
    assert_eq!(seen(&panel.padded(), 1, 0), "area [NaN]; price [NaN, NaN, NaN, NaN]; visits []");
}

#[test]
fn equal_neighbours_share_their_values() {
    let mut panel = with_price(&[1.0, 2.0], &[3.0, 4.0]);
    panel.push("b", &[5.0, 6.0]);
    panel.add_covariate(1, Role::Known, Covariate::numbers("price", &[3.0, 4.0])).unwrap();
    let mut future = Future::new();
    future.add(Covariate::numbers("price", &[7.0])).unwrap();
    panel.set_future(&future).unwrap();
    let price = &panel.covariate_table().columns[0];
    assert_eq!(price.filled(1), [3.0, 4.0, 7.0]);
    assert!(Arc::ptr_eq(price.given(0), price.given(1)));
}

/// Saved files hold these values.
#[test]
fn a_label_has_one_value_whatever_its_company_and_spelling() {
    let values = |labels: &[&str]| Covariate::categories("c", labels).values;
    assert_eq!(values(&["a", "é"]), values(&["b", "a", "e\u{301}"])[1..]);
    assert_eq!(values(&["a"]), [2_792_438_201_511_251.0]);
    assert!(values(&[""])[0].is_nan());
}

fn dated(times: &[&str]) -> Panel {
    let mut panel = Panel::new();
    let values = vec![1.0; times.len()];
    panel.push_dated("a", times.iter().map(|time| time.parse().unwrap()), &values).unwrap();
    panel
}

/// Each occasion as its days after and its rows.
fn occasions_in(panel: &Panel, rows: Range<usize>) -> Vec<(i8, Range<usize>)> {
    let covariates = panel.covariates_of(0);
    let all = covariates.occasions(panel.series(0).calendar, rows);
    all.into_iter().map(|own| (own.days_after, own.rows)).collect()
}

fn with_event(mut panel: Panel, id: &str, first: &str, last: &str) -> Panel {
    let mut events = Events::new();
    events.add_for(id, "sale", first.parse().unwrap()..=last.parse().unwrap()).unwrap();
    panel.add_events(&events);
    panel
}

#[test]
fn an_event_has_its_days_and_those_nearby() {
    let days = || dated(&["2024-01-01", "2024-01-02"]);
    let panel = with_event(days(), "a", "2024-01-05", "2024-01-07");
    assert_eq!(
        occasions_in(&panel, 0..99),
        [(-2, 2..3), (-1, 3..4), (0, 4..7), (1, 7..8), (2, 8..9)]
    );
    assert_eq!(occasions_in(&panel, 5..6), [(0, 5..6)]);
    assert_eq!(occasions_in(&panel, 8..20), [(2, 8..9)]);
    assert_eq!(occasions_in(&with_event(days(), "b", "2024-01-05", "2024-01-07"), 0..99), []);
    assert_eq!(
        occasions_in(&with_event(with_price(&[1.0], &[1.0]), "", "1970-01-01", "1970-01-01"), 0..9),
        []
    );
}

#[test]
fn a_day_covers_its_hours_by_the_wall_clock() {
    let hours = dated(&["2024-01-01T22:00:00-05:00", "2024-01-01T23:00:00-05:00"]);
    let panel = with_event(hours, "", "2024-01-02", "2024-01-02");
    assert_eq!(occasions_in(&panel, 0..30), [(-1, 0..2), (0, 2..26), (1, 26..30)]);
}

#[test]
fn a_row_stands_for_its_whole_period() {
    let cases = [
        (["2024-01-01", "2024-01-08", "2024-01-15"], 13),
        (["2024-01-01", "2024-02-01", "2024-03-01"], 3),
        (["2024-01-31", "2024-02-29", "2024-03-31"], 3),
        (["2024-01-01", "2024-04-01", "2024-07-01"], 1),
        (["2024-03-31", "2024-06-30", "2024-09-30"], 1),
    ];
    for (times, row) in cases {
        let panel = with_event(dated(&times), "", "2024-04-07", "2024-04-07");
        assert_eq!(occasions_in(&panel, 0..40), [(0, row..row + 1)], "{times:?}");
    }
}

#[test]
fn a_holiday_and_its_observed_day_count_once_in_a_week() {
    let mut panel = dated(&["2021-06-14", "2021-06-21", "2021-06-28"]);
    panel.set_holidays("US".parse().unwrap());
    // Juneteenth was a Saturday, observed the day before. The 4th of July was observed the Monday after.
    assert_eq!(occasions_in(&panel, 0..5), [(0, 0..1), (0, 2..3), (0, 3..4)]);
}
