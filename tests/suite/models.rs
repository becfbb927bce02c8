//! Each model against its definition.

use kernelcast::{Device, Error, Plan, Scale, Status};
use proptest::prelude::*;

use crate::support::{assert_close, devices, engine, kernels, seeded, slow, wavy};
use crate::{grid, model, panel, values};

fn unscaled(horizon: usize) -> Plan {
    Plan::new(horizon).scale(Scale::None)
}

fn coefficients(spec: &str, y: &[f64]) -> Vec<f64> {
    model(spec).fit_with(y, &unscaled(1)).unwrap().coefficients().to_vec()
}

proptest! {
    #![proptest_config(seeded(60))]
    #[test]
    fn coefficients_equal_the_slow_forms(case in 0usize..10, order in 1usize..7, length in 30usize..70, seed: u64) {
        let case = kernels()[case];
        let y = wavy(length, seed);
        let settings = format!("order={order},{}", case.spec);
        assert_close(&coefficients(&format!("kem({settings})"), &y), &slow::kem(&y, order, &case), 1e-8);
        for (estimator, toeplitz) in [("covariance", false), ("toeplitz", true)] {
            let ours = coefficients(&format!("kam({settings},estimator={estimator})"), &y);
            assert_close(&ours, &slow::kam(&y, order, &case, toeplitz), 1e-7);
            let ours = coefficients(&format!("ar(order={order},estimator={estimator})"), &y);
            assert_close(&ours, &slow::kam(&y, order, &kernels()[4], toeplitz), 1e-8);
        }
        for (name, weighted) in [("hybrid", true), ("kvar", false)] {
            let ours = model(&format!("{name}({settings})")).fit_with(&y, &unscaled(1)).unwrap().forecast(1).unwrap();
            let expected = slow::hybrid(&y, order, &case, weighted);
            assert_close(&[ours[0]], &[expected], 1e-6 * expected.abs().max(1.0));
        }
    }

    #[test]
    fn standard_scaling_makes_units_irrelevant(shift in -1e4..1e4, exponent in -100..100, seed: u64) {
        let y = wavy(60, seed);
        let unit = 10f64.powi(exponent);
        let moved: Vec<_> = y.iter().map(|y| (y + shift) * unit).collect();
        for spec in ["ar", "kam(order=3)", "kem(order=3,kernel=polynomial)", "hybrid(order=2)"] {
            let forecast = |y: &[f64]| model(spec).fit(y).unwrap().forecast(3).unwrap().to_vec();
            let back: Vec<_> = forecast(&moved).iter().map(|f| f / unit - shift).collect();
            assert_close(&back, &forecast(&y), 1e-6);
        }
    }
}

#[test]
fn every_kernel_forecasts_by_its_preimage_on_both_devices() {
    let y = wavy(80, 7);
    for device in devices() {
        let engine = engine(device);
        for case in kernels() {
            for (name, alpha) in
                [("kem", slow::kem(&y, 3, &case)), ("kam", slow::kam(&y, 3, &case, false))]
            {
                let mut latest_first: Vec<_> = y.iter().rev().copied().collect();
                for _ in 0..3 {
                    latest_first.insert(0, slow::preimage(&alpha, &latest_first, &case).unwrap());
                }
                let spec = format!("{name}(order=3,{})", case.spec);
                let ours =
                    values(&engine.forecast(&panel(&[&y]), &grid(&[&spec]), &unscaled(3)).unwrap());
                assert_close(&ours, &[latest_first[2], latest_first[1], latest_first[0]], 1e-4);
            }
        }
        assert_eq!(engine.take_stats().gpu_fits, if device == Device::Gpu { 20 } else { 0 });
    }
}

#[test]
fn bandwidth_rules_scale_sigma_by_each_window() {
    let y: Vec<_> =
        wavy(71, 1).iter().enumerate().map(|(t, y)| y * (1.0 + t as f64 / 20.0) - 4.0).collect();
    let median = |window: &[f64]| {
        let mut sorted = window.to_vec();
        sorted.sort_by(f64::total_cmp);
        sorted[sorted.len() / 2].abs()
    };
    for device in devices() {
        let engine = engine(device);
        let plan = Plan::new(1).windows(3).step(10).train_size(41);
        for (name, rule) in [("kem", "sd"), ("kem", "median"), ("kam", "sd"), ("kvar", "median")] {
            let spec = format!("{name}(order=2,sigma=0.5,bandwidth={rule})");
            for forecast in engine.backtest(&panel(&[&y]), &grid(&[&spec]), &plan).unwrap().iter() {
                let window = &y[forecast.origin() - 41..forecast.origin()];
                let width =
                    0.5 * if rule == "sd" { slow::standardise(window).2 } else { median(window) };
                let fit =
                    model(&format!("{name}(order=2,sigma={width})")).fit_with(window, &unscaled(1));
                assert_close(
                    &[forecast.values()[0]],
                    &[fit.unwrap().forecast(1).unwrap()[0]],
                    1e-4,
                );
            }
        }
    }
}

#[test]
fn a_zero_median_gives_way_to_the_deviation() {
    let y: Vec<_> = wavy(60, 2).iter().map(|y| (y - 0.5).max(0.0)).collect();
    assert_eq!(coefficients("kem(bandwidth=median)", &y), coefficients("kem(bandwidth=sd)", &y));
}

#[test]
fn exactly_periodic_data_takes_the_solution_of_least_norm() {
    let y = [1.0, 3.0, 0.5].repeat(20);
    // Lags 3 and 6 are the same column, so they share the weight.
    assert_close(&coefficients("kem(order=7)", &y), &[0.0, 0.0, 0.5, 0.0, 0.0, 0.5, 0.0], 1e-9);
    // Centring also makes any three lags in a row sum to zero.
    let centred = [-1.0, -1.0, 2.0, -1.0, -1.0, 2.0].map(|x| x / 6.0);
    assert_close(&coefficients("ar(order=6)", &y), &centred, 1e-9);
    // Of those solutions, `kam` needs the one that sums to one.
    assert_close(&coefficients("kam(order=6)", &y), &centred.map(|x| x + 1.0 / 6.0), 1e-9);
    for device in devices() {
        for spec in [
            "kem(order=7)",
            "kem(order=7,sigma=100)",
            "kam(order=3,sigma=100)",
            "kam(order=13,sigma=10)",
            "ar(order=6)",
        ] {
            let forecasts =
                engine(device).forecast(&panel(&[&y]), &grid(&[spec]), &Plan::new(6)).unwrap();
            assert_eq!(forecasts.iter().next().unwrap().status(), Status::Ok, "{spec}");
            assert_close(&values(&forecasts), &y[..6], 1e-6);
        }
    }
}

#[test]
fn a_straight_line_goes_on() {
    let line: Vec<_> = (0..60).map(|t| 5.0 + 0.1 * f64::from(t)).collect();
    for spec in ["ar(order=5)", "kem(order=5,kernel=linear)"] {
        assert_close(
            &model(spec).fit(&line[..50]).unwrap().forecast(10).unwrap().to_vec(),
            &line[50..],
            1e-8,
        );
    }
}

#[test]
fn baselines_repeat_values_exactly() {
    let y = [0.1, 0.7, 0.3, 0.2, 0.9, 0.4, 0.6];
    let forecast = |spec| {
        model(spec).fit_with(&y, &Plan::new(1).season(3)).unwrap().forecast(5).unwrap().to_vec()
    };
    assert_eq!(forecast("naive"), [0.6; 5]);
    assert_eq!(forecast("seasonal_naive"), [0.9, 0.4, 0.6, 0.9, 0.4]);
    let cycle = [4.0, 1.0, 2.0, 8.0, 3.0].repeat(6);
    assert_eq!(
        model("seasonal_naive").fit(&cycle).unwrap().forecast(5).unwrap().to_vec(),
        cycle[..5]
    );
}

#[test]
fn a_single_fit_reports_failure_as_an_error() {
    for (y, expected) in
        [(&[][..], Status::Empty), (&[1.0, 2.0], Status::TooShort), (&[2.0; 30], Status::Constant)]
    {
        assert!(
            matches!(model("kem").fit(y), Err(Error::Fit { status, .. }) if status == expected)
        );
    }
}
