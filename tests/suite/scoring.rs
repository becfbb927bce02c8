//! Measures of accuracy, the Diebold-Mariano test, and the aids for choosing an order.

use kernelcast::{
    Device, DieboldMariano, Format, Metric, Panel, Plan, Predictions, ReadOptions, Scorer, Tabular,
};

use crate::reference::{FIXTURES, read};
use crate::support::{assert_close, engine, kernels, slow, wavy};
use crate::{grid, model, panel};

fn predictions(text: &str) -> Predictions {
    Predictions::read(text.as_bytes()).unwrap()
}

fn table(rows: &str) -> Panel {
    Panel::read(format!("unique_id,ds,y\n{rows}").as_bytes(), &ReadOptions::new()).unwrap()
}

#[test]
fn measures_follow_their_formulas() {
    let train = table("a,1,1\na,2,3\na,3,2\na,4,6\nflat,1,5\nflat,2,5\n");
    let actual = table("a,5,10\na,6,4\na,7,0\na,8,8\na,9,\nflat,3,5\n");
    let forecasts = predictions(
        "unique_id,ds,forecast,lo-80,hi-80\na,6,6,4,7\na,5,9,8,9\na,7,3,1,5\na,8,4,0,9\na,9,1,0,2\nflat,3,5,5,5\nlost,1,1,0,2\n",
    );
    let card = Scorer::new().actual(&actual).train(&train).season(2).score(&forecasts).unwrap();
    // The errors are 1, 2, 3 and 4; the naive ones 4, 2, 6 and 2; the seasonal differences 1 and 3.
    let [a, flat, lost] = &card.series[..] else { panic!("three series") };
    let smape = 50.0 * (1.0 / 19.0 + 0.2 + 1.0 + 1.0 / 3.0);
    let ours = [
        a.mse,
        a.rmse,
        a.mae,
        a.smape,
        a.mase,
        a.trimmed_mse,
        a.relative_mae,
        a.intervals[0].coverage,
        a.intervals[0].msis,
    ];
    assert_close(
        &ours.map(Option::unwrap),
        &[7.5, 7.5f64.sqrt(), 2.5, smape, 1.25, 6.5, 10.0 / 14.0, 50.0, 37.0 / 8.0],
        1e-12,
    );
    assert_eq!(
        (flat.mase, flat.smape, flat.relative_mae, flat.intervals[0].msis),
        (Some(0.0), Some(0.0), Some(1.0), Some(0.0))
    );
    assert_eq!((a.count, lost.count, lost.mse, card.overall.count), (4, 0, None, 5));
    let overall = [
        card.overall.mse,
        card.overall.mase,
        card.overall.relative_mae,
        card.overall.intervals[0].coverage,
    ];
    assert_close(
        &overall.map(Option::unwrap),
        &[3.75, 0.625, (10.0f64 / 14.0).sqrt(), 75.0],
        1e-12,
    );
}

#[test]
fn a_backtest_scores_as_its_sweep_does_from_memory_or_from_csv() {
    let series = panel(&[&wavy(70, 1), &wavy(50, 2)]);
    let grid = grid(&["ar(order=2)"]);
    let engine = engine(Device::Cpu);
    let plan = Plan::new(4).windows(5).step(3).season(3);
    let mut text = Vec::new();
    let backtest = engine.backtest(&series, &grid, &plan).unwrap();
    backtest.write(&mut text, Format::Csv).unwrap();
    for forecasts in [Predictions::from(&backtest), Predictions::read(&text[..]).unwrap()] {
        let overall = Scorer::new().train(&series).season(3).score(&forecasts).unwrap().overall;
        for (ours, metric) in [
            (overall.mse, Metric::Mse),
            (overall.smape, Metric::Smape),
            (overall.mase, Metric::Mase),
        ] {
            let sweep = engine.sweep(&series, &grid, &plan.clone().metric(metric)).unwrap();
            assert_close(&[ours.unwrap()], &[sweep.scores().mean().unwrap()], 1e-12);
        }
    }
    let naive =
        Predictions::from(&engine.backtest(&series, &crate::grid(&["naive"]), &plan).unwrap());
    for scorer in [Scorer::new(), Scorer::new().train(&series)] {
        assert_eq!(scorer.score(&naive).unwrap().overall.relative_mae, Some(1.0));
    }
}

/// The expected values are those of the `dieboldmariano` package on PyPI.
#[test]
fn the_test_matches_an_independent_implementation() {
    let y = read(format!("{FIXTURES}/series.csv")).get(1).unwrap().values().to_vec();
    let differences: Vec<_> =
        (20..60).map(|t| (y[t] - y[t - 1]).powi(2) - (y[t] - y[t - 3]).powi(2)).collect();
    for (horizon, expected) in [
        (1, [-3.238011373743111, 0.002460053476055279]),
        (4, [-2.4643696924449254, 0.018237089057334004]),
    ] {
        let test = DieboldMariano::test(&differences, horizon).unwrap();
        assert_close(&[test.statistic, test.p_value], &expected, 1e-10);

        // Each origin repeats one error over `horizon` steps, so that many origins overlap.
        let backtest = |lag: usize| {
            let rows = (20..60).flat_map(|t| (0..horizon).map(move |step| (t, step)));
            let rows: String = rows
                .map(|(t, step)| format!("{},{},0,{}\n", t + step, t - 1, y[t] - y[t - lag]))
                .collect();
            predictions(&format!("ds,cutoff,y,forecast\n{rows}"))
        };
        let test =
            Scorer::new().against(&backtest(3)).score(&backtest(1)).unwrap().overall.test.unwrap();
        assert_close(&[test.statistic, test.p_value], &expected, 1e-10);
    }
    let test = |differences: &[f64]| {
        DieboldMariano::test(differences, 1).map(|test| (test.statistic, test.p_value))
    };
    assert_eq!(
        [test(&[0.0; 5]), test(&[2.0; 5]), test(&[1.0])],
        [Some((0.0, 1.0)), Some((f64::INFINITY, 0.0)), None]
    );
}

#[test]
fn over_many_series_each_counts_once_whatever_its_scale() {
    let forecasts = |errors: [f64; 3]| {
        predictions(&format!(
            "unique_id,ds,y,forecast\na,1,0,{}\nb,1,0,{}\nc,1,0,{}\n",
            errors[0], errors[1], errors[2]
        ))
    };
    let card = Scorer::new()
        .metric(Metric::Mae)
        .against(&forecasts([3.0, 2e9, 1.0]))
        .score(&forecasts([1.0, 1e9, 1.0]))
        .unwrap();
    assert_eq!(card.overall.test, DieboldMariano::test(&[-0.5, -1.0 / 3.0, 0.0], 1));
}

#[test]
fn a_history_that_stops_short_gives_no_naive_forecast() {
    let train = table("a,1,1\na,2,5\n");
    let forecasts = predictions("unique_id,ds,forecast\na,4,7\na,5,7\n");
    let score = |actual| {
        Scorer::new()
            .train(&train)
            .actual(&table(actual))
            .against(&forecasts)
            .score(&forecasts)
            .unwrap()
            .overall
    };
    assert_eq!(score("a,3,7\na,4,9\na,5,8\n").relative_mae, Some(1.0));
    let alone = score("a,4,9\na,5,8\n");
    assert_eq!((alone.relative_mae, alone.test), (None, None), "and one origin gives no test");
}

#[test]
fn what_cannot_be_scored_is_named() {
    let cases = [
        ("ds,y\n1,1\n", "line 1: no column is named 'forecast'"),
        ("ds,forecast,lo-80\n1,1,1\n", "no column is named 'hi-80'"),
        ("ds,forecast,lo-100,hi-100\n1,1,1,1\n", "above 0 and under 100"),
        ("ds,forecast\n1,1\n2,x\n", "line 3: column 'forecast': 'x' is not a number"),
        (
            "ds,forecast\n1,1\n1,2\n",
            "line 3: series 'y' already has a forecast of this time and cutoff, on line 2",
        ),
        ("ds,forecast\n1,1\n", "give them with --actual"),
        ("ds,y,forecast\n2,1,1\n", "no id, cutoff and time in common"),
    ];
    let other = predictions("ds,forecast\n1,1\n");
    for (text, expected) in cases {
        let error = Predictions::read(text.as_bytes())
            .and_then(|ours| Scorer::new().against(&other).score(&ours))
            .unwrap_err();
        assert!(error.to_string().contains(expected), "{text:?}: {error}");
    }
}

/// The expected values are from statsmodels' `pacf` and `levinson_durbin`.
#[test]
fn linear_aids_match_statsmodels() {
    let orders = model("ar(order=4)")
        .orders(read(format!("{FIXTURES}/series.csv")).get(0).unwrap().values())
        .unwrap();
    assert_close(
        &orders.partial_autocorrelations().to_vec(),
        &[1.0, 0.890800086, -0.69217747, -0.333605353, 0.036410772],
        1e-8,
    );
    assert_close(
        &orders.aic().to_vec(),
        &[0.0, -218.8604913, -308.170692, -322.6888936, -320.874621],
        1e-6,
    );
    assert_close(&[orders.bic()[3] - orders.aic()[3]], &[3.0 * (140f64.ln() - 2.0)], 1e-10);
    assert_eq!((orders.best_by_aic(), orders.best_by_bic()), (3, 3));
}

#[test]
fn kernel_partial_autocorrelations_are_each_orders_last_coefficient() {
    let y = slow::standardise(&wavy(60, 1)).0;
    for case in kernels() {
        let expected: Vec<_> =
            (1..=5).map(|order| slow::kam(&y, order, &case, true)[order - 1]).collect();
        let orders = model(&format!("kem(order=5,{})", case.spec)).orders(&y).unwrap();
        assert_close(&orders.partial_autocorrelations().to_vec()[1..], &expected, 1e-9);
    }
    assert!(model("lssvr").orders(&y).is_err() && model("ar").orders(&[1.0; 30]).is_err());
}
