//! Forecasts sales from a price, a promotion and holidays, then tries another price with no refit.
//!
//! `cargo run --release --example prices`

use kernelcast::{Covariate, Engine, Future, Panel, Plan, Result, Role, Time};

const SHOPS: usize = 5;
const HORIZON: usize = 14;

fn main() -> Result<()> {
    let plan = Plan::new(HORIZON).quantiles([0.1, 0.9]);
    let engine = Engine::new()?;
    let mut state = engine.fit(&sales()?, &"direct".parse()?, &plan)?;

    for price in [2.2, 2.8] {
        let mut future = Future::new();
        future.add(Covariate::numbers("price", &[price; HORIZON]))?;
        future.add(Covariate::numbers("promo", &[0.0; HORIZON]))?;
        state.set_future(&future)?;
        let forecasts = engine.predict(&state)?;
        let (units, first_shop) = (forecasts.values().sum(), forecasts.values().row(0).to_owned());
        println!("at {price:.2}: {units:.0} units; from 18 December, shop 1 sells {first_shop:.0}");
    }
    Ok(())
}

/// Sales fall as the price rises, a promotion adds 40%, and Christmas Day takes 70% away.
fn sales() -> Result<Panel> {
    let dates = dates();
    let mut panel = Panel::new();
    for shop in 0..SHOPS {
        // A chirp stands in for random numbers from -1 to 1.
        let chance = |stream: usize, day: usize| ((day * day * (3 * shop + stream)) as f64).sin();
        let days = 0..dates.len();
        let prices: Vec<_> = days.clone().map(|day| 2.5 + 0.5 * chance(1, day)).collect();
        let promos: Vec<_> = days.clone().map(|day| f64::from(chance(2, day) > 0.9)).collect();
        let sold = |day: usize| {
            let usual = (1 + shop) as f64 * (100.0 + 5.0 * chance(3, day));
            let christmas = if matches!(dates[day], (_, 12, 25)) { 0.3 } else { 1.0 };
            usual * 2.5 / prices[day] * (1.0 + 0.4 * promos[day]) * christmas
        };
        let times =
            dates.iter().filter_map(|&(year, month, day)| Time::from_date(year, month, day).ok());
        panel.push_dated(
            format!("shop {}", shop + 1),
            times,
            &days.map(sold).collect::<Vec<_>>(),
        )?;
        panel.add_covariate(shop, Role::Known, Covariate::numbers("price", &prices))?;
        panel.add_covariate(shop, Role::Known, Covariate::numbers("promo", &promos))?;
    }
    panel.set_holidays("US".parse()?);
    Ok(panel)
}

/// The year, month and day of each date from 2021 to 17 December 2024.
fn dates() -> Vec<(i32, u32, u32)> {
    const FIRST: i64 = 1_609_459_200;
    const DAY: i64 = 86_400;
    (0..1_447).filter_map(|day| Time::from_unix_seconds(FIRST + DAY * day).ok()?.date()).collect()
}
