//! Origins, scaling, metrics, ranks and tuning.

use kernelcast::{Device, Grid, Metric, Plan, Scale, Status};
use proptest::prelude::*;

use crate::support::{assert_close, engine, seeded, slow, wavy};
use crate::{grid, model, panel, values};

const MIXED: [&str; 8] = [
    "kem(order=[1,4],sigma=[1,5])",
    "kam(order=[3,2])",
    "ar(order=1..3)",
    "hybrid(order=2)",
    "naive",
    "lssvr(lags=[3,5],sigma=[1,2],ridge=[0.1,1])",
    "krels(lags=3,sigma=2,nu=[none,0.1],ridge=[0.1,1])",
    "sw_krls(lags=2,sigma=1,budget=30)",
];

proptest! {
    #![proptest_config(seeded(24))]
    #[test]
    fn a_sweep_scores_what_separate_fits_forecast(
        (horizon, windows, step) in (1usize..5, 1usize..30, 1usize..4),
        train_size in prop::option::of(25usize..45),
        seed: u64,
    ) {
        let y: Vec<_> = wavy(140, seed).iter().map(|y| 10.0 + 3.0 * y).collect();
        let plan = Plan::new(horizon).windows(windows).step(step).train_size(train_size.unwrap_or(1000));
        let grid = grid(&MIXED);
        let panel = panel(&[&y]);
        let scores = engine(Device::Cpu).sweep(&panel, &grid, &plan).unwrap().scores();

        let origins: Vec<_> = (0..windows).rev().map(|back| y.len() - horizon - back * step).collect();
        let window = |origin: usize| origin.saturating_sub(train_size.unwrap_or(1000))..origin;
        let (_, mean, deviation) = slow::standardise(&y[window(origins[0])]);
        let z: Vec<_> = y.iter().map(|y| (y - mean) / deviation).collect();
        for (model, score) in grid.models().iter().zip(scores) {
            let errors = origins.iter().flat_map(|&origin| {
                let fit = model.fit_with(&z[window(origin)], &Plan::new(1).scale(Scale::None)).unwrap();
                fit.forecast(horizon).unwrap().into_iter().zip(&z[origin..]).map(|(f, z)| ((f - z) * deviation).powi(2))
            });
            assert_close(&[score], &[slow::mean(&errors.collect::<Vec<_>>())], 1e-7 * score);
        }
    }
}

#[test]
fn many_origins_span_several_tasks() {
    let y = wavy(9_000, 1);
    let engine = engine(Device::Cpu);
    let panel = panel(&[&y]);
    let grid = grid(&["kem(order=2)"]);
    let plan = Plan::new(1).windows(8_950).train_size(30).scale(Scale::None);
    let forecasts = values(&engine.backtest(&panel, &grid, &plan).unwrap());
    let alone = |origin: usize| {
        grid.models()[0].fit_with(&y[..origin], &plan).unwrap().forecast(1).unwrap()[0]
    };
    assert_close(&forecasts, &(50..9_000).map(alone).collect::<Vec<_>>(), 1e-8);
    let squares: Vec<_> = forecasts.iter().zip(&y[50..]).map(|(f, y)| (f - y).powi(2)).collect();
    assert_close(
        &[engine.sweep(&panel, &grid, &plan).unwrap().scores()[[0, 0]]],
        &[slow::mean(&squares)],
        1e-12,
    );
}

#[test]
fn metrics_follow_their_formulas() {
    // The naive forecast is 4, so the errors are 2 and 4; the differences at lag 2 are 1 and 1.
    let score = |y: &[f64], metric| {
        let plan = Plan::new(2).season(2).metric(metric);
        engine(Device::Cpu).sweep(&panel(&[y]), &grid(&["naive"]), &plan).unwrap().scores()[[0, 0]]
    };
    let y = [1.0, 3.0, 2.0, 4.0, 6.0, 0.0];
    let ours = [Metric::Mse, Metric::Rmse, Metric::Mae, Metric::Smape, Metric::Mase]
        .map(|metric| score(&y, metric));
    assert_close(&ours, &[10.0, 10f64.sqrt(), 3.0, 120.0, 3.0], 1e-12);
    assert_close(&[score(&y.map(|y| y * 2.5e307), Metric::Smape)], &[120.0], 1e-12);
    assert_eq!(score(&[0.0; 6], Metric::Smape), 0.0);
    assert_eq!(
        score(&[1.0, 3.0, 1.0, 3.0, 1.0, 3.0], Metric::Mase),
        0.5,
        "first differences stand in"
    );
    assert_eq!(score(&[1.0, 1.0, 1.0, 1.0, 4.0, 4.0], Metric::Mase), 3.0, "then 1");
}

#[test]
fn ties_go_to_the_earlier_candidate_and_failures_come_last() {
    let panel = panel(&[&wavy(20, 1)]);
    let grid = grid(&["ar(order=15)", "seasonal_naive", "naive"]);
    let sweep = |plan| engine(Device::Cpu).sweep(&panel, &grid, &plan).unwrap();
    let all = sweep(Plan::new(2).season(1));
    let scores = all.iter().next().unwrap().iter();
    let rows: Vec<_> = scores
        .map(|score| (score.rank(), score.candidate(), score.value().is_some(), score.status()))
        .collect();
    assert_eq!(
        rows,
        [(1, 1, true, Status::Ok), (2, 2, true, Status::Ok), (3, 0, false, Status::TooShort)]
    );
    assert_eq!(sweep(Plan::new(2).top(2)).iter().next().unwrap().iter().len(), 2);
}

#[test]
fn each_origin_takes_the_winner_of_a_sweep_on_the_data_before_it() {
    let y = wavy(120, 3);
    let grid = grid(&MIXED);
    let engine = engine(Device::Cpu);
    let plan = Plan::new(2)
        .windows(12)
        .step(3)
        .train_size(60)
        .tune_windows(4)
        .tune_train_size(25)
        .metric(Metric::Mae);
    let backtest = engine.backtest(&panel(&[&y]), &grid, &plan).unwrap();
    assert_eq!(engine.take_stats().fits as usize, 12 * (4 * grid.models().len() + 1));

    let mut winners = Vec::new();
    for (index, forecast) in backtest.iter().enumerate() {
        let before = panel(&[&y[..forecast.origin()]]);
        let sweep = engine.sweep(&before, &grid, &plan.clone().windows(4).train_size(25)).unwrap();
        let winner = sweep.iter().next().unwrap().best().unwrap().model().clone();
        assert_eq!(forecast.model(), Some(&winner));
        assert_eq!(
            engine.forecast(&before, &grid, &plan).unwrap().iter().next().unwrap().model(),
            Some(&winner)
        );
        let fixed = engine.backtest(&panel(&[&y]), &Grid::from(winner.clone()), &plan).unwrap();
        assert_close(&forecast.values().to_vec(), &fixed.values().row(index).to_vec(), 1e-9);
        winners.push(winner);
    }
    assert!(
        winners.iter().any(|winner| *winner != winners[0]),
        "the case must exercise a change of winner"
    );
}

#[test]
fn without_refitting_later_origins_only_bring_new_lags() {
    let y = wavy(90, 4);
    let case = crate::support::kernels()[0];
    let spec = format!("kem(order=3,{})", case.spec);
    let plan = Plan::new(1).windows(30).train_size(40).refit(false).scale(Scale::None);
    let alpha = slow::kem(&y[20..60], 3, &case);
    let expected: Vec<_> = (60..90)
        .map(|t| slow::preimage(&alpha, &[y[t - 1], y[t - 2], y[t - 3]], &case).unwrap())
        .collect();
    for device in crate::support::devices() {
        assert_close(
            &values(&engine(device).backtest(&panel(&[&y]), &grid(&[&spec]), &plan).unwrap()),
            &expected,
            1e-4,
        );
    }
    let tuned = engine(Device::Cpu).backtest(&panel(&[&y]), &grid(&MIXED), &plan).unwrap();
    assert!(tuned.iter().all(|forecast| forecast.model() == tuned.iter().next().unwrap().model()));
}

#[test]
fn a_short_series_is_tuned_on_the_windows_that_fit() {
    let line: Vec<_> = (0..14).map(f64::from).collect();
    let forecasts = engine(Device::Cpu)
        .forecast(&panel(&[&line]), &grid(&["ar(order=2..3)"]), &Plan::new(6))
        .unwrap();
    assert_eq!(forecasts.iter().next().unwrap().status(), Status::Ok);
    assert_close(&values(&forecasts), &[14.0, 15.0, 16.0, 17.0, 18.0, 19.0], 1e-8);
}

#[test]
fn one_tiny_tuning_window_rules_no_candidate_out() {
    let cycle = [3.0, 1.0, 4.0, 1.0, 5.0, 9.0].repeat(10);
    let engine = engine(Device::Cpu);
    let choice = |y: &[f64], horizon, specs: &[&str]| {
        let forecasts =
            engine.forecast(&panel(&[y]), &grid(specs), &Plan::new(horizon).season(6)).unwrap();
        crate::makers(&forecasts)
            .into_iter()
            .map(|(name, status)| format!("{name} {status}"))
            .collect::<String>()
    };
    for length in 14..60 {
        assert_eq!(
            choice(&cycle[..length], 12, &["naive", "seasonal_naive"]),
            "seasonal_naive ok",
            "{length}"
        );
        assert!(
            length < 20 || choice(&cycle[..length], 12, &["naive", "ar(order=6)"]) == "ar ok",
            "{length}"
        );
    }
    assert_eq!(
        choice(&[&cycle[..], &[f64::NAN; 20]].concat(), 2, &["ar(order=1..2)"]),
        "ar filled"
    );
}

#[test]
fn units_do_not_matter_after_a_constant_first_window() {
    let y = [vec![0.0; 30], wavy(60, 1)].concat();
    let backtest = |unit: f64| -> Vec<_> {
        let y = y.iter().map(|y| y * unit).collect::<Vec<_>>();
        let plan = Plan::new(1).windows(7).step(10);
        let forecasts =
            engine(Device::Cpu).backtest(&panel(&[&y]), &grid(&["kem(order=3)"]), &plan).unwrap();
        values(&forecasts).iter().map(|forecast| forecast / unit).collect()
    };
    assert_close(&backtest(1e3), &backtest(1.0), 1e-9);
}

#[test]
fn options_past_their_limits_are_refused_at_once() {
    let engine = engine(Device::Cpu);
    let long = wavy(50_010, 1);
    let refusal = |plan: Plan| {
        engine.sweep(&panel(&[&long]), &model("kem").into(), &plan).unwrap_err().to_string()
    };
    assert_eq!(refusal(Plan::new(0)), "horizon must be at least 1");
    assert!(refusal(Plan::new(usize::MAX)).contains("over the limit of 100000"));
    assert!(refusal(Plan::new(1).windows(usize::MAX)).contains("over the limit of 1000000"));
    assert!(
        refusal(Plan::new(1))
            .contains("is 50009, over the limit of 50000; fit on fewer values with --train-size")
    );
    assert_eq!(engine.take_stats().fits, 0);
    let plan = Plan::new(1).train_size(50).windows(2).step(usize::MAX);
    assert!(
        engine.sweep(&panel(&[&long]), &model("kem").into(), &plan).unwrap().scores()[[0, 0]]
            .is_nan()
    );
}
