//! Several series as the columns of one.

use kernelcast::{Device, Panel, Plan, ReadOptions, Status};
use ndarray::{Array2, s};

use crate::reference::{FIXTURES, read};
use crate::support::{assert_close, devices, engine, slow, wavy};
use crate::{grid, makers, model, panel, values};

#[test]
fn every_model_on_lag_vectors_matches_numpy() {
    let series = read(format!("{FIXTURES}/series.csv"));
    let rows =
        Array2::from_shape_fn((140, 3), |(t, column)| series.get(column).unwrap().values()[t]);
    let scalings: Vec<_> =
        series.iter().map(|series| slow::standardise(&series.values().to_vec())).collect();
    let standardised = |ours: Vec<f64>| -> Vec<_> {
        ours.iter().enumerate().map(|(i, f)| (f - scalings[i / 2].1) / scalings[i / 2].2).collect()
    };
    let engines: Vec<_> = devices().into_iter().map(engine).collect();
    let plan = Plan::new(2).joint(true);
    for row in csv::Reader::from_path(format!("{FIXTURES}/regression_joint.csv")).unwrap().records()
    {
        let row = row.unwrap();
        let expected: Vec<f64> = row.iter().skip(1).map(|value| value.parse().unwrap()).collect();
        let fit = model(&row[0]).fit_joint(&rows, &plan).unwrap();
        assert_close(
            &standardised(fit.forecast(2).unwrap().t().iter().copied().collect()),
            &expected,
            1e-6,
        );
        for (engine, tolerance) in engines.iter().zip([1e-6, 1e-3]) {
            assert_close(
                &standardised(values(&engine.forecast(&series, &grid(&[&row[0]]), &plan).unwrap())),
                &expected,
                tolerance,
            );
        }
    }
}

#[test]
fn a_joint_sweep_ranks_by_the_mean_over_columns() {
    let series = panel(&[&wavy(60, 1), &wavy(60, 2)]);
    let engine = engine(Device::Cpu);
    let grid = grid(&["lssvr(lags=[2,8])", "naive"]);
    let plan = Plan::new(3).windows(2).joint(true);
    let sweep = engine.sweep(&series, &grid, &plan).unwrap();
    assert_eq!(sweep.iter().map(|ranking| ranking.id()).collect::<Vec<_>>(), ["joint"]);
    for (model, score) in grid.models().iter().zip(sweep.scores()) {
        let backtest = engine.backtest(&series, &model.clone().into(), &plan).unwrap();
        let errors = backtest
            .iter()
            .flat_map(|f| &f.values() - &f.series().values().slice(s![f.origin()..f.origin() + 3]));
        assert_close(
            &[score],
            &[slow::mean(&errors.map(|error| error * error).collect::<Vec<_>>())],
            1e-12,
        );
    }
}

#[test]
fn a_column_is_forecast_from_the_one_that_leads_it() {
    let noise: Vec<_> = (0..203).map(|t| (f64::from(t * t) * 0.618).sin()).collect();
    let series = panel(&[&noise[2..202], &noise[..200]]);
    let grid = grid(&["krels(lags=2,kernel=linear,ridge=1e-6)"]);
    let forecasts =
        engine(Device::Cpu).forecast(&series, &grid, &Plan::new(2).joint(true)).unwrap();
    assert_close(&values(&forecasts)[2..], &noise[200..202], 0.02);
}

#[test]
fn columns_may_start_apart_but_must_end_together() {
    let table = |last: usize| {
        let rows: String = (1..=30)
            .map(|t| format!("a,{t},{}\n", t % 3))
            .chain((11..=last).map(|t| format!("b,{t},{}\n", t % 2)))
            .collect();
        Panel::read(format!("unique_id,ds,y\n{rows}").as_bytes(), &ReadOptions::new()).unwrap()
    };
    let run = |last, spec| {
        engine(Device::Cpu).forecast(
            &table(last),
            &grid(&[spec]),
            &Plan::new(2).season(1).joint(true),
        )
    };
    let forecasts = run(30, "lssvr(lags=3,ridge=1e-6)").unwrap();
    assert_eq!(forecasts.iter().map(|forecast| forecast.origin()).collect::<Vec<_>>(), [30, 20]);
    assert_close(&values(&forecasts), &[1.0, 2.0, 1.0, 0.0], 1e-4);
    assert_eq!(makers(&run(30, "lssvr(lags=25)").unwrap()), [("naive", Status::TooShort); 2]);
    assert!(run(29, "lssvr").unwrap_err().to_string().contains("series 'b' differs from 'a'"));
    assert!(run(30, "kem").unwrap_err().to_string().contains("kem cannot treat series jointly"));
}

#[test]
fn a_joint_filter_takes_a_row_at_a_time() {
    let rows = Array2::from_shape_vec((40, 2), wavy(80, 3)).unwrap();
    let model = model("krls(lags=2,sigma=2)");
    let plan = Plan::new(1).scale(kernelcast::Scale::None);
    let mut fit = model.fit_joint(rows.slice(s![..39, ..]), &plan).unwrap();
    assert!(fit.update(&[1.0]).is_err());
    fit.update(rows.row(39)).unwrap();
    assert_eq!(
        fit.forecast(3).unwrap(),
        model.fit_joint(&rows, &plan).unwrap().forecast(3).unwrap()
    );
    assert_eq!(fit.coefficients().dim(), (fit.dictionary().unwrap().nrows(), 2));
}

#[test]
fn columns_in_opposite_phase_keep_their_season() {
    let share = [0.2, 0.5, 0.9, 0.4, 0.1].repeat(8);
    let series = panel(&[&share, &share.iter().map(|share| 1.0 - share).collect::<Vec<_>>()]);
    let forecasts = engine(Device::Cpu).forecast(
        &series,
        &grid(&["seasonal_naive"]),
        &Plan::new(2).joint(true),
    );
    assert_close(&values(&forecasts.unwrap()), &[0.2, 0.5, 0.8, 0.5], 1e-15);
}
