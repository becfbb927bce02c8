//! Every way to give a future agrees, for every model that uses one, and nothing looks ahead.

use kernelcast::{
    Covariate, Device, Forecasts, Grid, JobKind, ModelInfo, Plan, Pooled, State, Status,
};

use super::*;
use crate::support::{assert_close, engine};
use crate::{grid, values};

/// Each model that uses covariates, and then a grid that has to be tuned.
fn grids() -> Vec<Grid> {
    let users = ModelInfo::all().filter(|info| info.uses_covariates());
    let alone = users.map(|info| grid(&[info.name()]));
    alone.chain([grid(&["lssvr(lags=[1,3])", "naive"])]).collect()
}

fn plan() -> Plan {
    Plan::new(HORIZON).levels([80.0])
}

/// The values and the bounds of the forecasts from row `DAYS` or before.
fn numbers(forecasts: &Forecasts) -> Vec<f64> {
    let mut all = Vec::new();
    for forecast in forecasts.iter().filter(|forecast| forecast.origin() <= DAYS) {
        let (low, high) = forecast.interval(80.0).unwrap();
        all.extend(forecast.values().iter().chain(&low).chain(&high));
    }
    assert!(!all.is_empty());
    all
}

fn reloaded(state: &State) -> State {
    let mut file = Vec::new();
    state.save(&mut file).unwrap();
    State::load(&file[..]).unwrap()
}

#[test]
fn a_future_in_the_file_one_apart_a_prediction_and_a_backtest_agree() {
    let cpu = engine(Device::Cpu);
    let (history, in_file) = (read(&rows(0..DAYS)), read(&rows_with_future()));
    let planned = future(&rows(DAYS..DAYS + HORIZON), &history);
    let mut apart = history.clone();
    apart.set_future(&planned).unwrap();
    for (grid, plan) in grids().into_iter().zip([plan(), plan().train_size(45)].into_iter().cycle())
    {
        let expected = numbers(&cpu.forecast(&in_file, &grid, &plan).unwrap());
        let mut state = reloaded(&cpu.fit(&history, &grid, &plan).unwrap());
        state.set_future(&planned).unwrap();
        let others = [
            cpu.forecast(&apart, &grid, &plan),
            cpu.backtest(&read(&rows(0..DAYS + HORIZON)), &grid, &plan.clone().windows(1)),
            cpu.predict(&state),
            cpu.predict(&reloaded(&cpu.fit(&in_file, &grid, &plan).unwrap())),
        ];
        for (way, forecasts) in others.into_iter().enumerate() {
            println!("{} in way {way}", grid.models()[0]);
            assert_close(&numbers(&forecasts.unwrap()), &expected, 1e-7);
        }
    }
}

#[test]
fn nothing_but_the_known_columns_counts_from_an_origin_on() {
    let cpu = engine(Device::Cpu);
    let plan = plan().windows(3).step(HORIZON);
    let changed = |change: fn(Row) -> Row| {
        let all = rows(0..DAYS + 2 * HORIZON).into_iter();
        read(&all.map(|row| if row.day < DAYS { row } else { change(row) }).collect::<Vec<_>>())
    };
    for grid in grids() {
        let backtest = |panel: Panel| numbers(&cpu.backtest(&panel, &grid, &plan).unwrap());
        let expected = backtest(changed(|row| row));
        let name = grid.models()[0].name();
        let unknown = changed(|row| Row { sold: Some(900.0), visits: Some(-5.0), ..row });
        assert_eq!(backtest(unknown), expected, "{name}");
        assert_ne!(backtest(changed(|row| Row { price: 2.0, ..row })), expected, "{name}");
    }
}

#[test]
fn a_lower_price_needs_no_refit() {
    let cpu = engine(Device::Cpu);
    let mut state = cpu.fit(&read(&rows(0..DAYS)), &grid(&["lssvr(lags=1)"]), &plan()).unwrap();
    assert!(cpu.fit_statuses(&state).unwrap().iter().all(|own| own.status == Status::Ok));
    let mut planned = future(&rows(DAYS..DAYS + HORIZON), state.panel());
    let [dear, cheap] = [3.8, 2.2].map(|price| {
        planned.add(Covariate::numbers("price", &[price; HORIZON])).unwrap();
        state.set_future(&planned).unwrap();
        values(&cpu.predict(&state).unwrap())
    });
    assert!(dear.iter().zip(&cheap).all(|(dear, cheap)| cheap > dear), "{dear:?} and {cheap:?}");
}

#[test]
fn an_update_and_a_refit_equal_one_fit() {
    let cpu = engine(Device::Cpu);
    let grid = grid(&["lssvr(lags=2)"]);
    let mut state = reloaded(&cpu.fit(&read(&rows(0..50)), &grid, &plan()).unwrap());
    let mut later = rows_with_future();
    later.retain(|row| row.day >= 48);
    let later = Panel::read(csv(&later).as_bytes(), &ReadOptions::new().following(state.panel()));
    let update = cpu.update(&mut state, &later.unwrap()).unwrap();
    assert_eq!((update.appended, update.seen, update.missing), (20, 4, 0));
    cpu.refit(&mut state).unwrap();
    let expected = cpu.forecast(&read(&rows_with_future()), &grid, &plan()).unwrap();
    assert_close(&numbers(&cpu.predict(&state).unwrap()), &numbers(&expected), 1e-7);
}

#[test]
fn parts_that_are_read_apart_give_the_results_of_the_whole() {
    let cpu = engine(Device::Cpu);
    let all = rows_with_future();
    let whole = read(&all);
    for grid in grids() {
        let sample = Pooled::sample(&whole, &grid, &plan(), JobKind::Forecast).unwrap();
        let pooled = cpu.pool(&whole.select(sample).unwrap(), &grid, &plan(), JobKind::Forecast);
        let shared = plan().pooled(pooled.unwrap());
        let of_part = |part| numbers(&cpu.forecast(&read(part), &grid, &shared).unwrap());
        let parts: Vec<_> = all.chunks(DAYS + HORIZON).flat_map(of_part).collect();
        assert_eq!(parts, numbers(&cpu.forecast(&whole, &grid, &plan()).unwrap()));
    }
}

#[test]
fn joint_series_may_come_in_any_order_and_start_apart() {
    let cpu = engine(Device::Cpu);
    let mut all = rows_with_future();
    let prices: Vec<_> = all.iter().map(|row| row.price).collect();
    for row in &mut all {
        (row.price, row.visits) = (prices[row.day], Some(1.0));
    }
    all.retain(|row| row.shop == "west" || row.day >= 7);
    let forecast = |panel: &Panel| {
        values(&cpu.forecast(panel, &grid(&["lssvr(lags=2)"]), &plan().joint(true)).unwrap())
    };
    let mut reversed = forecast(&read(&all).select([1, 0]).unwrap());
    reversed.rotate_left(HORIZON);
    assert_close(&forecast(&read(&all)), &reversed, 1e-7);
}
