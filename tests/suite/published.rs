//! Known errors on the data of Pandey et al. (2023).

use std::fs::{self, File};

use kernelcast::{Device, Panel, Plan, ReadOptions};
use ndarray::s;

use crate::reference::{check_agreement, read};
use crate::support::{engine, has_gpu, public_data};
use crate::{grid, panel};

/// Of the last `horizon` rows: summed over columns, and averaged over steps.
fn mse(series: &Panel, horizon: usize, spec: &str) -> f64 {
    let forecasts = engine(Device::Cpu)
        .backtest(series, &grid(&[spec]), &Plan::new(horizon).joint(true))
        .unwrap();
    let squares = forecasts
        .iter()
        .map(|f| (&f.values() - &f.series().values().slice(s![f.origin()..])).powi(2).sum());
    squares.sum::<f64>() / horizon as f64
}

#[test]
fn the_santa_fe_laser() {
    let Some(folder) = public_data() else { return };
    let laser =
        panel(&[&read(folder.join("santafe.csv")).get(0).unwrap().values().to_vec()[..1_100]]);
    assert!(
        (mse(&laser, 100, "mvrkm(lags=71,sigma=2.1856,components=144,published=true)") - 127.94)
            .abs()
            < 0.01
    );
    assert!((mse(&laser, 100, "mvrkm(lags=71,sigma=2.1856,components=144)") - 116.40).abs() < 0.01);
    // Chosen by three runs inside the training rows.
    assert!(
        mse(&laser, 100, "lssvr(lags=[25,50,71],sigma=[1.5,2.2,3.3,5],ridge=[1e-6,1e-4,0.01,0.1])")
            < 90.0
    );
}

#[test]
fn hungarian_chickenpox() {
    let Some(path) = public_data().map(|folder| folder.join("chickenpox.csv")) else { return };
    let text = fs::read_to_string(&path).unwrap();
    let columns = text
        .lines()
        .next()
        .unwrap()
        .split(',')
        .skip(1)
        .fold(ReadOptions::new(), ReadOptions::value);
    let counties = Panel::read_csv(File::open(path).unwrap(), &columns).unwrap();
    // Those figures standardise by the sample deviation, which is 0.12% larger.
    let cases = [
        ("lssvr(lags=66,sigma=52.9,ridge=1)", 15324.16),
        ("lssvr(lags=78,sigma=39.5,ridge=1)", 16482.28),
        ("mvrkm(lags=96,sigma=55.8,components=150)", 16797.30),
        ("mvrkm(lags=78,sigma=39.5,components=100)", 17633.06),
        (
            "mvrkm(lags=52,sigma=32.2,components=100,preimage=smoother,sigma_y=8,neighbors=60)",
            15595.04,
        ),
        (
            "mvrkm(lags=61,sigma=17.8,components=100,preimage=ridge,sigma_y=10.9,sigma_h=1,ridge=1)",
            15455.50,
        ),
    ];
    for (spec, expected) in cases {
        let ours = mse(&counties, 104, spec);
        assert!((ours / expected - 1.0).abs() < 2e-3, "{spec}: {ours}");
    }
}

#[test]
fn the_gpu_sweeps_lssvr_on_m3_as_the_cpu_does() {
    if let Some(folder) = public_data().filter(|_| has_gpu()) {
        let mut sample = Panel::new();
        read(folder.join("m3_monthly_train.csv"))
            .iter()
            .step_by(30)
            .for_each(|series| sample.push(series.id(), series.values()));
        let ridges = grid(&["lssvr(lags=[6,12],sigma=log(1,16,5),ridge=[0.01,0.1])"]);
        check_agreement(&engine(Device::Gpu), &sample, &ridges, &Plan::new(18).windows(2), 0.9);
    }
}
