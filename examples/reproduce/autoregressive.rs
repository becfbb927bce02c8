//! The papers on kernel autoregression.

use kernelcast::Plan;
use kernelcast::ndarray::s;

use crate::Result;
use crate::bench::{Bench, PEER_NAMES, Rows, peer};
use crate::page::{Table, figure};
use crate::simulate::{self, Integrator};

const WIDTHS: &str = "order=1..5,sigma=[0.01,0.1,0.5,1,2,5]";

/// A label and a SPEC. The first three are the paper's AR, KAM and KEM.
fn models_2017() -> [(&'static str, String); 6] {
    [
        ("`ar`, toeplitz", "ar(order=1..5,estimator=toeplitz)".to_owned()),
        ("`kam`, toeplitz", format!("kam({WIDTHS},bandwidth=median,estimator=toeplitz)")),
        ("`kem`, median", format!("kem({WIDTHS},bandwidth=median)")),
        ("`ar`, covariance", "ar(order=1..5)".to_owned()),
        ("`kam`, covariance", format!("kam({WIDTHS},bandwidth=median)")),
        ("`kem`, sd", format!("kem({WIDTHS},bandwidth=sd)")),
    ]
}

/// The MSE and the trimmed MSE of one-step forecasts from a sliding window.
fn sliding(bench: &Bench, rows: &Rows, spec: &str, window: usize) -> Result<[String; 2]> {
    let plan = Plan::new(1)
        .windows(rows.nrows() - window)
        .train_size(window)
        .tune_windows(window / 2)
        .tune_train_size(window / 2);
    let accuracy = bench.backtest(rows, spec, &plan)?;
    Ok([accuracy.mse, accuracy.trimmed_mse].map(|value| figure(value.unwrap_or(f64::NAN))))
}

pub fn real_series_2017(bench: &Bench) -> Result<String> {
    let mut table =
        Table::new("series | model | published MSE | MSE | published trimmed MSE | trimmed MSE");
    let sets = [
        ("earthrot", 130, ["689.3", "313.6", "254.1"], ["", "182.3", "134.3"], "570.2", "827.8"),
        ("co2", 150, ["0.6572", "0.6122", "0.5188"], ["", "0.4107", "0.3177"], "0.4631", "0.6027"),
    ];
    for (name, length, published, published_trimmed, gp, network) in sets {
        let rows = bench.read(name, length)?;
        let mut add = |label: &str, published: &str, trimmed: &str, [mse, ours]: [String; 2]| {
            table.row([name.into(), label.into(), published.into(), mse, trimmed.into(), ours]);
        };
        for (index, (label, spec)) in models_2017().iter().enumerate() {
            let [mse, trimmed] = [published, published_trimmed]
                .map(|figures| figures.get(index).copied().unwrap_or(""));
            add(label, mse, trimmed, sliding(bench, &rows, spec, 50)?);
        }
        add("`gp`", "", gp, sliding(bench, &rows, "gp(lags=1..5)", 50)?);
        for (key, label) in PEER_NAMES {
            add(label, "", if key == "network" { network } else { "" }, peer(name, key)?);
        }
    }
    Ok(table.under(
        "One step ahead from a sliding window of 50, on the first 130 values of Earthrot and 150 of CO₂.\n\
         Each origin picks its order and sigma by the 25 forecasts before it, so all figures are **honest**.\n\
         The peers pick theirs once, inside the first window. One row is one command:\n\n```sh\n\
         head -131 earthrot.csv | kernelcast backtest - --horizon 1 --windows 80 --train-size 50 --tune-windows 25 \\\n  \
         --tune-train-size 25 --model 'kem(order=1..5,sigma=[0.01,0.1,0.5,1,2,5],bandwidth=sd)' | kernelcast score -\n```",
    ))
}

pub fn simulations_2017(bench: &Bench) -> Result<String> {
    let labels: Vec<_> = models_2017().iter().map(|(label, _)| *label).collect();
    let mut table =
        Table::new(&format!("series | published AR / KAM / KEM | {}", labels.join(" | ")));
    let lorenz = |column: usize| {
        simulate::lorenz(400, Integrator::RungeKutta).slice_move(s![.., column..=column])
    };
    let sets = [
        ("Mackey-Glass", simulate::mackey_glass(400)?, "3.72e-4 / 1.11e-5 / 2.39e-6"),
        ("Lorenz x", lorenz(0), "0.3051 / 0.0284 / 0.0239"),
        ("Lorenz y", lorenz(1), "0.9905 / 0.0454 / 0.0252"),
        ("Lorenz z", lorenz(2), "0.4371 / 0.1242 / 0.1276"),
    ];
    for (name, rows, published) in sets {
        let mut cells = vec![name.to_owned(), published.to_owned()];
        for (_, spec) in models_2017() {
            let [mse, _] = sliding(bench, &rows, &spec, 100)?;
            cells.push(mse);
        }
        table.row(cells);
    }
    Ok(table.under(
        "MSE by the same **honest** protocol, with 400 values and a window of 100. The paper gives no sampling\n\
         step, so the rows compare loosely; ours are those of `kernelcast generate`.",
    ))
}

pub fn protocol_2013(bench: &Bench) -> Result<String> {
    let mut table = Table::new(
        "series | published AR / Φ / hybrid | `ar` | `kam` | `hybrid` | `naive` | network | SVR | ARMA",
    );
    let mackey_glass = "0.0655 / 1e-5 / 0.0623";
    let lorenz = simulate::lorenz(600, Integrator::RungeKutta).slice_move(s![.., ..1]);
    let sets = [
        ("mg30", bench.read("mg30", 600)?, mackey_glass),
        ("our Mackey-Glass", simulate::mackey_glass(600)?, mackey_glass),
        ("our Lorenz x", lorenz, "0.2907 / 0.1498 / 0.0213"),
        ("ecg", bench.read("ecg", 600)?, "0.0332 / 6e-4 / 0.0290"),
        ("emg_neuropathy", bench.read("emg_neuropathy", 600)?, "0.1397 / 1e-4 / 0.0061"),
    ];
    let plan = Plan::new(1).windows(300).refit(false).tune_windows(100);
    for (name, rows, published) in sets {
        let mut cells = vec![name.to_owned(), published.to_owned()];
        for spec in [
            "ar(order=1..5)",
            "kam(order=1..5,sigma=log(0.25,8,6))",
            "hybrid(order=1..5,sigma=log(0.25,8,6))",
            "naive",
        ] {
            cells.push(figure(bench.backtest(&rows, spec, &plan)?.mse.unwrap_or(f64::NAN)));
        }
        for (key, _) in PEER_NAMES {
            // The peers were not run on every series.
            cells.push(peer(name, key).map(|[mse, _]| mse).unwrap_or_default());
        }
        table.row(cells);
    }
    Ok(table.under(
        "MSE of 300 one-step forecasts from one fit to the 300 values before them. Order and sigma are chosen on\n\
         the last 100 of those, so all figures are **honest**. The paper names neither its records nor their\n\
         units: `ecg` here is in raw converter units, so only the ratios between models compare.",
    ))
}
