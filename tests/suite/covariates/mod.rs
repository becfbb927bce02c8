//! Covariates through the jobs: every way to give them agrees, none looks ahead, and bad ones are refused.

mod agreement;
mod refusals;

use std::ops::Range;

use kernelcast::{Future, Panel, ReadOptions, Role};

/// The days of each shop's history.
const DAYS: usize = 60;
const HORIZON: usize = 4;

/// One day of a made-up shop.
#[derive(Clone)]
struct Row {
    shop: &'static str,
    day: usize,
    sold: Option<f64>,
    price: f64,
    promo: &'static str,
    visits: Option<f64>,
}

/// Two shops, whose sales follow their prices and promotions.
fn rows(days: Range<usize>) -> Vec<Row> {
    let row = |shop: &'static str, day: usize| {
        let noise = |seed: usize| ((day * day * seed + shop.len()) as f64 * 0.618).sin();
        let price = 3.0 + noise(1);
        let promo = ["none", "flyer", "none", "coupon", "none"][day % 5];
        let sold = 50.0 - 8.0 * price + 2.0 * promo.len() as f64 + noise(2);
        Row { shop, day, sold: Some(sold), price, promo, visits: Some(2.0 * sold + noise(3)) }
    };
    ["north", "west"]
        .into_iter()
        .flat_map(|shop| days.clone().map(move |day| row(shop, day)))
        .collect()
}

/// The same, with only what is known ahead from `DAYS` on.
fn rows_with_future() -> Vec<Row> {
    let hide =
        |row: Row| if row.day < DAYS { row } else { Row { sold: None, visits: None, ..row } };
    rows(0..DAYS + HORIZON).into_iter().map(hide).collect()
}

fn csv(rows: &[Row]) -> String {
    let line = |Row { shop, day, sold, price, promo, visits }: &Row| {
        let date = jiff::civil::date(2023, 11, 1) + jiff::Span::new().days(*day as i64);
        let [sold, visits] =
            [sold, visits].map(|own| own.map(|own| own.to_string()).unwrap_or_default());
        format!("{shop},{date},{sold},{price},{promo},{visits},{}\n", shop.len())
    };
    format!("shop,date,sold,price,promo,visits,area\n{}", rows.iter().map(line).collect::<String>())
}

fn options() -> ReadOptions {
    ReadOptions::new()
        .covariate("price", Role::Known)
        .covariate("promo", Role::Known)
        .covariate("visits", Role::Past)
        .covariate("area", Role::Static)
        .holidays("US".parse().unwrap())
}

fn read(rows: &[Row]) -> Panel {
    Panel::read(csv(rows).as_bytes(), &options()).unwrap()
}

fn future(rows: &[Row], panel: &Panel) -> Future {
    Future::read(csv(rows).as_bytes(), panel, &ReadOptions::new()).unwrap()
}
