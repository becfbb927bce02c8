//! The papers on regression with lag vectors.

use kernelcast::ndarray::s;
use kernelcast::{Model, Plan};

use crate::Result;
use crate::bench::{Bench, PEER_NAMES, Rows, mean_forecast, peer};
use crate::page::{Table, figure};
use crate::simulate::{self, Integrator};

const SEARCH_HEADER: &str = "model | published | best | its settings | honest | its settings";

pub fn known_settings(bench: &Bench) -> Result<String> {
    let mut table = Table::new("data | model | published | MSE | chosen on");
    let laser = [
        (
            "mvrkm(lags=71,sigma=2.1856,components=144,published=true)",
            "127.83",
            "the scored data, by the authors",
        ),
        ("mvrkm(lags=71,sigma=2.1856,components=144)", "127.83", "the scored data, by the authors"),
        ("lssvr(lags=25,sigma=2.2,ridge=0.01)", "113.78", "the scored data"),
        ("mvrkm(lags=25,sigma=1.5,components=300)", "127.83", "the scored data"),
        (
            "mvrkm(lags=50,sigma=5,components=300,preimage=smoother,sigma_y=3)",
            "90.23",
            "the scored data",
        ),
        (
            "mvrkm(lags=35,sigma=2.2,components=300,preimage=ridge,sigma_y=6,sigma_h=1,ridge=0.001)",
            "90.23",
            "the scored data",
        ),
    ];
    let chickenpox = [
        ("lssvr(lags=66,sigma=52.9,ridge=1)", "15541.28", "the scored data"),
        ("mvrkm(lags=96,sigma=55.8,components=150)", "16807.56", "the scored data"),
        (
            "mvrkm(lags=52,sigma=32.2,components=100,preimage=smoother,sigma_y=8,neighbors=60)",
            "15479.93",
            "the scored data",
        ),
        (
            "mvrkm(lags=61,sigma=17.8,components=100,preimage=ridge,sigma_y=10.9,sigma_h=1,ridge=1)",
            "15479.93",
            "the scored data",
        ),
        ("lssvr(lags=78,sigma=39.5,ridge=1)", "15541.28", "training rows"),
    ];
    for (name, length, horizon, cases) in
        [("santafe", 1_100, 100, &laser[..]), ("chickenpox", 522, 104, &chickenpox)]
    {
        let rows = bench.read(name, length)?;
        let mut add = |model: &str, published: &str, mse, choice: &str| {
            table.row([name.into(), model.into(), published.into(), mse, choice.into()])
        };
        for (spec, published, choice) in cases {
            add(&format!("`{spec}`"), published, figure(bench.run(&rows, spec, horizon)?), choice);
        }
        if name == "santafe" {
            let grid = "lssvr(lags=[25,50,71],sigma=[1.5,2.2,3.3,5],ridge=[1e-6,1e-4,0.01,0.1])";
            let mse = bench.backtest(&rows, grid, &Plan::new(horizon))?.mse;
            add(&format!("`{grid}`"), "113.78", figure(mse.unwrap_or(f64::NAN)), "training rows");
        }
        for (key, label) in PEER_NAMES {
            add(label, "", peer(name, key)?[0].clone(), "training rows");
        }
        add("the training mean", "", figure(mean_forecast(&rows, horizon)), "");
    }
    Ok(table.under(
        "One free run: 100 steps of the Santa Fe laser after 1000, and 104 weeks of chickenpox in 20 joint\n\
         columns after 418. MSE is summed over columns. The paper gives one figure for its Gaussian output\n\
         kernel without naming the pre-image. It standardises by the sample deviation and kernelcast by the\n\
         population's, which turns 127.86 into 127.9.",
    ))
}

/// A row for each family, which is a label, its published MSE and the SPECs to choose among.
fn search(
    bench: &Bench,
    rows: &Rows,
    horizon: usize,
    windows: usize,
    families: Vec<(&str, &str, Vec<String>)>,
) -> Result<Table> {
    let mut table = Table::new(SEARCH_HEADER);
    for (label, published, specs) in families {
        table.row(
            [label.to_owned(), published.to_owned()]
                .into_iter()
                .chain(bench.best_and_honest(rows, &specs, horizon, windows)?),
        );
    }
    let mean = figure(mean_forecast(rows, horizon));
    table.row(["the training mean", "", "", "", &mean, ""].map(str::to_owned));
    Ok(table)
}

/// A SPEC for each of `lags`, with sigma at these multiples of √(lags × columns).
fn scaled(
    name: &str,
    rest: &str,
    lags: &[usize],
    columns: usize,
    multiples: &[f64],
) -> Vec<String> {
    let spec = |lags: &usize| {
        let sigmas: Vec<_> = multiples
            .iter()
            .map(|multiple| format!("{:.1}", multiple * ((lags * columns) as f64).sqrt()))
            .collect();
        format!("{name}(lags={lags},sigma=[{}],{rest})", sigmas.join(","))
    };
    lags.iter().map(spec).collect()
}

pub fn honest_settings(bench: &Bench) -> Result<String> {
    let laser = |name, rest| vec![format!("{name}(lags=[25,50,71],sigma=[1.5,2.2,3.3,5],{rest})")];
    let families = vec![
        ("`lssvr`", "113.78", laser("lssvr", "ridge=[1e-6,1e-4,0.01,0.1]")),
        ("`mvrkm` linear", "127.83", laser("mvrkm", "components=[50,100,150,300]")),
        (
            "`mvrkm` smoother",
            "90.23",
            laser(
                "mvrkm",
                "components=[50,100,150,300],preimage=smoother,sigma_y=[1,3],neighbors=[1,4]",
            ),
        ),
        ("`mvrkm` ridge", "90.23", laser("mvrkm", "components=150,preimage=ridge,sigma_y=[1,3]")),
    ];
    let laser_table = search(bench, &bench.read("santafe", 1_100)?, 100, 3, families)?;
    let counties = |name, rest| scaled(name, rest, &[13, 26, 52, 78], 20, &[0.2, 0.3, 0.5, 1.0]);
    let families = vec![
        ("`lssvr`", "15541.28", counties("lssvr", "ridge=[0.01,0.1,1,10]")),
        ("`mvrkm` linear", "16807.56", counties("mvrkm", "components=[3,5,10,20,50,100]")),
        (
            "`mvrkm` smoother",
            "15479.93",
            counties(
                "mvrkm",
                "components=[3,5,10,20,50,100],preimage=smoother,sigma_y=[3,8],neighbors=[5,20,60]",
            ),
        ),
        (
            "`mvrkm` ridge",
            "15479.93",
            counties("mvrkm", "components=20,preimage=ridge,sigma_y=[3,8],sigma_h=1,ridge=0.01"),
        ),
    ];
    let chickenpox_table = search(bench, &bench.read("chickenpox", 522)?, 104, 1, families)?;
    Ok(laser_table.under("The laser, over grids of 24 to 192 candidates. The honest choice is by runs after rows 700, 800 and 900.")
        + &chickenpox_table.under("\nChickenpox, over grids of 32 to 576. The honest choice is by one run after row 314."))
}

pub fn large_sets(bench: &Bench) -> Result<String> {
    let sets = [
        (
            "Lorenz: 2801 + 1200 Euler steps of 0.01 (the paper gives no step).",
            simulate::lorenz(4_001, Integrator::Euler),
            1_200,
            10,
            ["131.87", "182.65", "163.66"],
        ),
        (
            "Energy: the first 4000 + 1000 rows (the paper does not say which), 28 columns.",
            bench.read("energy", 5_000)?,
            1_000,
            36,
            ["10635.00", "10385.07", "10474.06"],
        ),
        (
            "Turbine: 5929 + 1482 rows, 11 columns.",
            bench.read("turbine", 7_411)?,
            1_482,
            24,
            ["1226.87", "1126.55", "1291.72"],
        ),
    ];
    let mut text = "One free run over the whole test part; the honest choice is by one run as long just before it. The\n\
                    grids are modest: `mvrkm` has one lag count and two widths.\n".to_owned();
    for (prose, rows, horizon, lags, [lssvr, gaussian, linear]) in sets {
        let mvrkm = |rest| scaled("mvrkm", rest, &[lags], rows.ncols(), &[0.3, 1.0]);
        let families = vec![
            (
                "`lssvr`",
                lssvr,
                scaled("lssvr", "ridge=[0.01,1,100]", &[lags / 3, lags], rows.ncols(), &[0.3, 1.0]),
            ),
            (
                "`mvrkm` Gaussian",
                gaussian,
                mvrkm(
                    "components=[3,10,30,100],preimage=smoother,sigma_y=4,neighbors=[10,100,1000]",
                ),
            ),
            ("`mvrkm` linear", linear, mvrkm("components=[1,3,10,30,100,300]")),
        ];
        text += &search(bench, &rows, horizon, 1, families)?.under(&format!("\n{prose}"));
    }
    Ok(text)
}

pub fn filters_on_the_laser(bench: &Bench) -> Result<String> {
    let mut table = Table::new("model | centres | RMSE over 100 steps | over 500");
    let short = bench.read("santafe", 1_100)?;
    let long = bench.read("santafe", 1_500)?;
    let models = [
        "lssvr(ridge=0.01",
        "krels(ridge=0.01",
        "krels(ridge=0.01,nu=0.1",
        "kols(nu=0.1",
        "knlms(step=0.5",
        "krls_t(ridge=0.01,budget=200",
        "krls_t(ridge=0.01,budget=200,forgetting=0.999",
        "fb_krls(ridge=0.01,budget=200",
        "sw_krls(ridge=0.01,budget=200",
        "sw_krls(ridge=0.01,budget=500",
    ];
    for start in models {
        let spec = format!("{start},lags=50,sigma=2)");
        let fit = spec.parse::<Model>()?.fit(short.slice(s![..1_000, 0]))?;
        let errors = [bench.run(&short, &spec, 100)?, bench.run(&long, &spec, 500)?]
            .map(|mse| figure(mse.sqrt()));
        table.row(
            [format!("`{start})`"), fit.coefficients().len().to_string()].into_iter().chain(errors),
        );
    }
    table.row([
        "the training mean".to_owned(),
        String::new(),
        figure(mean_forecast(&short, 100).sqrt()),
        figure(mean_forecast(&long, 500).sqrt()),
    ]);
    Ok(table.under(
        "Free runs of the laser after 1000 rows, with `lags=50`. The talk has only plots, so there is nothing to\n\
         match; Pandey et al. give an RMSE of 20.4 for `krls_t` over 100 steps. `sigma=2` was chosen **on the\n\
         scored data** for `lssvr`, and nothing else is tuned.",
    ))
}
