//! A second pooled model, `toy`, through every job and file. Its newest recipe is 2.

use super::*;
use crate::data::{Generator, Panel};
use crate::job::{Forecasts, JobKind};
use crate::model::{Grid, Point};
use crate::schedule::{Device, Plan};
use crate::testing::engine;

/// Series that end in 10, 20, 30 and 40, after 1, 2, 3 and 4.
fn panel() -> Panel {
    let mut panel = Panel::new();
    for size in [1.0, 2.0, 3.0, 4.0] {
        panel.push(size.to_string(), &[0.0, size, 10.0 * size]);
    }
    panel
}

fn grid(spec: &str) -> Grid {
    spec.parse().unwrap()
}

fn values(forecasts: Forecasts) -> Vec<f64> {
    forecasts.values().iter().copied().collect()
}

#[test]
fn each_candidate_and_origin_gets_its_own_pool() {
    let cpu = engine(Device::Cpu);
    let forecast = |spec| values(cpu.forecast(&panel(), &grid(spec), &Plan::new(1)).unwrap());
    assert_eq!(forecast("toy"), [150.0, 160.0, 170.0, 180.0]);
    assert_eq!(forecast("toy(sample=1,recipe=1)"), [50.0, 60.0, 70.0, 80.0]);

    // From one step before the end, the two largest values are 4 and 3.
    let backtest = cpu.backtest(&panel(), &grid("toy(recipe=1)"), &Plan::new(1)).unwrap();
    assert_eq!(values(backtest), [8.0, 9.0, 10.0, 11.0]);
    let sweep = cpu.sweep(&panel(), &grid("toy(sample=1..2,recipe=1)"), &Plan::new(1)).unwrap();
    assert_eq!(sweep.scores().row(0).to_vec(), [25.0, 4.0]);
}

#[test]
fn two_pooled_models_in_one_grid_can_be_split_and_saved() {
    let cpu = engine(Device::Cpu);
    let whole = Generator::Sines.panel(6, 40, 1).unwrap();
    let grid =
        Grid::from_specs(["toy(sample=1..2)", "auto", "auto(recipe=2)", "auto(recipe=1)"]).unwrap();
    let plan = Plan::new(2).windows(2).tune_windows(1).season(4);
    let scores = |panel: &Panel, plan: &Plan| cpu.sweep(panel, &grid, plan).unwrap().scores();

    let sample =
        whole.select(Pooled::sample(&whole, &grid, &plan, JobKind::Sweep).unwrap()).unwrap();
    let pooled = cpu.pool(&sample, &grid, &plan, JobKind::Sweep).unwrap();
    assert_eq!(pooled.0.candidates.len(), 4);
    let shared = plan.clone().pooled(Pooled::load(&bytes(&pooled)[..]).unwrap());
    let part = whole.select([5]).unwrap();
    assert_eq!(scores(&part, &shared).row(0), scores(&whole, &plan).row(5));
    assert_ne!(scores(&part, &plan)[[0, 1]], scores(&whole, &plan)[[5, 1]]);
    let error = cpu.sweep(&part, &"toy(sample=3)".parse().unwrap(), &shared).unwrap_err();
    assert_eq!(error.to_string(), "none of the pools is for toy(sample=3)");

    let state = State::load(&bytes(&cpu.fit(&whole, &grid, &plan).unwrap())[..]).unwrap();
    assert_eq!(
        values(cpu.predict(&state).unwrap()),
        values(cpu.forecast(&whole, &grid, &plan).unwrap())
    );
}

/// The files are those that bare `toy` would have left while its newest recipe was 1.
#[test]
fn what_was_saved_keeps_its_recipe_when_a_newer_one_comes() {
    let cpu = engine(Device::Cpu);
    let plan = Plan::new(1);
    let first_recipe = [80.0, 90.0, 100.0, 110.0];

    let mut old = cpu.fit(&panel(), &grid("toy"), &plan).unwrap().to_sections();
    for path in ["grid.candidates", "pools.candidates"] {
        set(part(&mut old, path), "recipe", Value::Whole(1));
    }
    let old = State::load(&of_sections::<State>(old)[..]).unwrap();
    let mut state = State::load(&bytes(&old)[..]).unwrap();
    assert_eq!(values(cpu.predict(&state).unwrap()), first_recipe);
    assert_eq!(cpu.predict_with(&state, 2, &[]).unwrap().values().column(1).to_vec(), first_recipe);
    cpu.refit(&mut state).unwrap();
    let forecasts = cpu.predict(&state).unwrap();
    assert!(
        forecasts.iter().all(|forecast| forecast.model().unwrap().to_string() == "toy(sample=2)")
    );
    assert_eq!(values(forecasts), first_recipe);

    let shared = plan.pooled(old.pooled);
    assert_eq!(values(cpu.forecast(&panel(), &grid("toy"), &shared).unwrap()), first_recipe);
    assert!(cpu.forecast(&panel(), &grid("toy(recipe=2)"), &shared).is_err());
}

#[test]
fn a_mean_widens_the_intervals_and_leaves_the_quantiles_alone() {
    let cpu = engine(Device::Cpu);
    let asked = Plan::new(1).levels([20.0]).quantiles([0.4, 0.5, 0.6]).point(Point::Mean);
    let first =
        |forecasts: Forecasts| [&[forecasts.at(0).values()[0]], forecasts.at(0).bounds].concat();
    let expected = [250.0, 130.0, 250.0, 130.0, 150.0, 190.0];
    assert_eq!(first(cpu.forecast(&panel(), &grid("toy"), &asked).unwrap()), expected);

    // A constant series falls back, and keeps nothing of the model's median.
    let mut constant = Panel::new();
    constant.push("flat", &[7.0; 5]);
    assert_eq!(first(cpu.forecast(&constant, &grid("toy"), &asked).unwrap()), [7.0; 6]);

    // The saved pool serves: one that was trained again would learn from the new rows.
    let mut state = cpu.fit(&panel(), &grid("toy"), &Plan::new(2).levels([80.0])).unwrap();
    let mut rows = Panel::new();
    rows.push("4", &[1000.0]);
    cpu.update(&mut state, &rows).unwrap();
    assert_eq!(first(cpu.predict_as(&state, &asked).unwrap()), expected);

    let state = State::load(&bytes(&cpu.fit(&panel(), &grid("toy"), &asked).unwrap())[..]).unwrap();
    assert_eq!(first(cpu.predict(&state).unwrap()), expected);
}
