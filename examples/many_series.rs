//! Forecasts 5,000 series held in an array, each with the candidate that suits it best.
//!
//! `cargo run --release --example many_series`

use std::collections::BTreeMap;

use kernelcast::ndarray::{Array2, s};
use kernelcast::{Engine, Grid, Panel, Plan};

const SERIES: usize = 5_000;
const HISTORY: usize = 120;
const HORIZON: usize = 12;

fn main() -> kernelcast::Result<()> {
    // A row per series: cycles of many periods, with a chirp for noise.
    let data = Array2::from_shape_fn((SERIES, HISTORY + HORIZON), |(series, t)| {
        let period = 6.0 + series as f64 / 200.0;
        let t = t as f64;
        (std::f64::consts::TAU * t / period).sin() + 0.05 * (t * t + series as f64).sin()
    });
    let past = data.slice(s![.., ..HISTORY]);
    let future = data.slice(s![.., HISTORY..]);

    let grid = Grid::from_specs([
        "kem(order=[4,8,12], sigma=[2,10])",
        "ar(order=[4,8,12])",
        "seasonal_naive",
    ])?;
    let engine = Engine::new()?;
    let forecasts = engine.forecast(&Panel::from_rows(past), &grid, &Plan::new(HORIZON))?;

    let mut wins = BTreeMap::new();
    for model in forecasts.iter().filter_map(|forecast| forecast.model()) {
        *wins.entry(model.to_string()).or_insert(0) += 1;
    }
    for (model, count) in wins {
        println!("{count:>5}  {model}");
    }
    let mae = (&forecasts.values() - &future).abs().sum() / future.len() as f64;
    let stats = engine.take_stats();
    println!("MAE {mae:.3} on held-out values; {} fits in {:.1} s", stats.fits, stats.seconds);
    Ok(())
}
