//! `gauss_markov` and `local_poly`.

use kernelcast::{Device, Panel, Plan, ReadOptions, Scale, Status};
use proptest::prelude::*;

use crate::reference::{FIXTURES, read};
use crate::support::{assert_close, engine, seeded, wavy};
use crate::{grid, makers, model, panel, values};

fn unscaled(horizon: usize) -> Plan {
    Plan::new(horizon).scale(Scale::None).joint(true)
}

fn forecast(series: &Panel, spec: &str, horizon: usize) -> Vec<f64> {
    values(&engine(Device::Cpu).forecast(series, &grid(&[spec]), &unscaled(horizon)).unwrap())
}

#[test]
fn the_test_vectors_hold() {
    let a = [1.0, 2.0, 4.0, 3.0, 5.0, 8.0, 7.0];
    let b = [2.0, 1.0, 1.0, 3.0, 2.0, 4.0, 6.0];
    type Row<'a> = &'a [f64];
    let cases: [(&str, &[Row], Row); 6] = [
        ("gauss_markov(window=3)", &[&[0.0, 1.0, 3.0, 4.0]], &[5.25, 6.5]),
        ("gauss_markov(window=3)", &[&[0.0, 4.0, -2.0, 1.0]], &[-0.527591, -0.465342]),
        ("gauss_markov(window=3)", &[&[1.0, 3.0, 2.0, 1.0]], &[1.0, 1.0]),
        ("gauss_markov(window=3,degree=2)", &[&a], &[7.333333, 7.833333]),
        ("gauss_markov(window=3,degree=2)", &[&a, &b], &[7.818661, 8.792857, 6.848207, 7.751953]),
        ("local_poly(window=3,degree=2)", &[&a], &[5.75, 2.75]),
    ];
    for (spec, series, expected) in cases {
        assert_close(&forecast(&panel(series), spec, 2), expected, 1e-6);
    }
}

fn wobbly(length: usize) -> Vec<f64> {
    (0..length).map(|t| t as f64 + 0.45 * ((t * t) as f64).sin()).collect()
}

#[test]
fn both_match_numpy_on_even_and_uneven_times() {
    let source = read(format!("{FIXTURES}/series.csv"));
    for row in csv::Reader::from_path(format!("{FIXTURES}/trend.csv")).unwrap().records() {
        let row = row.unwrap();
        let mut series = Panel::new();
        let length = row[3].parse().unwrap();
        let times = if &row[2] == "uneven" {
            wobbly(length)
        } else {
            (0..length).map(|t| t as f64).collect()
        };
        for column in source.iter().take(row[1].parse().unwrap()) {
            series.push_at(column.id(), &times, &column.values().to_vec()[..length]).unwrap();
        }
        let ours = forecast(&series, &row[0], 3);
        let expected = row.iter().skip(4).map(|value| value.parse().unwrap());
        assert_close(&ours[ours.len() - 3..], &expected.collect::<Vec<_>>(), 1e-6);
    }
}

#[test]
fn a_line_goes_on_over_uneven_times_and_gaps() {
    let times = wobbly(40);
    let mut uneven = Panel::new();
    let line: Vec<_> = times.iter().map(|t| 3.0 - 0.5 * t).collect();
    uneven.push_at("line", &times, &line).unwrap();
    let rows: String = (0..40)
        .filter(|t| t % 5 != 3)
        .map(|t| format!("{t},{}\n", 3.0 - 0.5 * f64::from(t)))
        .collect();
    let gappy = Panel::read(format!("ds,y\n{rows}40,\n").as_bytes(), &ReadOptions::new()).unwrap();
    for spec in ["gauss_markov(window=4,degree=3)", "local_poly(window=4,degree=3)"] {
        let backtest = engine(Device::Cpu)
            .backtest(&uneven, &grid(&[spec]), &Plan::new(3).windows(4))
            .unwrap();
        assert_close(&values(&backtest), &line[28..], 1e-9);
        assert!(backtest.iter().all(|forecast| forecast.status() == Status::Ok));
        assert_close(&forecast(&gappy, spec, 2), &[-17.5, -18.0], 1e-9);
    }
    let lagged = engine(Device::Cpu).forecast(&uneven, &grid(&["ar"]), &Plan::new(1)).unwrap();
    assert_eq!(makers(&lagged), [("ar", Status::Uneven)]);
    assert!(uneven.push_at("twice", &[1.0, 1.0], &[1.0, 2.0]).is_err());
}

proptest! {
    #![proptest_config(seeded(20))]
    #[test]
    fn shared_origins_and_degrees_give_what_each_would_alone(
        (window, step, train_size) in (3usize..7, 1usize..4, 8usize..60),
        name in prop::sample::select(vec!["gauss_markov", "local_poly"]),
        seed: u64,
    ) {
        let mut y = wavy(50, seed);
        let engine = engine(Device::Cpu);
        y[44] = f64::NAN;
        let plan = unscaled(2).windows(12).step(step).train_size(train_size);
        let grid = grid(&[&format!("{name}(window={window},degree=0..3)")]);
        let scores = engine.sweep(&panel(&[&y]), &grid, &plan).unwrap().scores();
        for (model, score) in grid.models().iter().zip(scores) {
            let alone = model.clone().into();
            prop_assert_eq!(engine.sweep(&panel(&[&y]), &alone, &plan).unwrap().scores()[[0, 0]], score);
            for forecast in engine.backtest(&panel(&[&y]), &alone, &plan).unwrap().iter() {
                let fit = model.fit_with(&y[..forecast.origin()], &plan).unwrap();
                prop_assert_eq!(fit.forecast(2).unwrap(), forecast.values());
                prop_assert_eq!(fit.forecast_at(2.0).unwrap()[0], forecast.values()[1]);
            }
        }
    }
}

#[test]
fn updates_give_what_a_new_fit_would() {
    let y = wavy(40, 1);
    let model = model("gauss_markov(window=5,degree=3)");
    let mut fit = model.fit_with(&y[..6], &unscaled(1)).unwrap();
    for end in 7..=40 {
        fit.update(y[end - 1]).unwrap();
        assert_eq!(
            fit.forecast_at(2.5).unwrap(),
            model.fit_with(&y[..end], &unscaled(1)).unwrap().forecast_at(2.5).unwrap()
        );
    }
    assert!(
        fit.forecast_at(0.0).is_err()
            && crate::model("ar").fit(&y).unwrap().forecast_at(1.0).is_err()
    );
}

#[test]
fn tuning_never_picks_a_candidate_that_is_still_warming_up() {
    let y = (0..25).map(|t| f64::from(t * t)).collect::<Vec<_>>();
    let grid = grid(&["naive", "gauss_markov(window=10,degree=3)"]);
    let sweep = engine(Device::Cpu).sweep(&panel(&[&y]), &grid, &Plan::new(1).windows(3)).unwrap();
    assert_eq!(sweep.iter().next().unwrap().best().unwrap().candidate(), 1);
    assert_eq!(
        makers(&engine(Device::Cpu).forecast(&panel(&[&y]), &grid, &Plan::new(1)).unwrap()),
        [("naive", Status::Ok)]
    );
}
