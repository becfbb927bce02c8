//! Prediction intervals, for every model.

use kernelcast::{Device, ModelInfo, Panel, Plan, Predictions, Scorer};

use crate::auto::noise;
use crate::support::{devices, engine, wavy};
use crate::{grid, panel};

#[test]
fn intervals_are_nested_and_contain_the_forecast() {
    let mut gappy = wavy(50, 2);
    gappy[40..47].fill(f64::NAN);
    let long = wavy(90, 1);
    let ends_early = wavy(17, 3);
    for device in devices() {
        let engine = engine(device);
        let plan = Plan::new(7).levels([95.0, 50.0, 80.0]);
        for info in ModelInfo::all() {
            let alone = panel(&[&long, &gappy, &ends_early, &[1.0, 3.0], &[4.0], &[2.0; 30]]);
            let joint = panel(&[&long[..50], &gappy]);
            let runs = [
                Some((alone, plan.clone())),
                info.takes_joint().then(|| (joint, plan.clone().joint(true))),
            ];
            for (series, plan) in runs.into_iter().flatten() {
                for forecast in
                    engine.forecast(&series, &grid(&[info.name()]), &plan).unwrap().iter()
                {
                    let [narrow, middle, wide] =
                        [50.0, 80.0, 95.0].map(|level| forecast.interval(level).unwrap());
                    // One value says nothing of how far the next may be.
                    if forecast.series().values().len() == 1 {
                        assert!(wide.0.iter().chain(wide.1).all(|y| y.is_nan()), "{forecast:?}");
                        continue;
                    }
                    let rows =
                        [wide.0, middle.0, narrow.0, forecast.values(), narrow.1, middle.1, wide.1];
                    assert!(
                        (0..7).all(|step| rows.iter().map(|row| row[step]).is_sorted()),
                        "{forecast:?}"
                    );
                    let varies = forecast
                        .series()
                        .values()
                        .iter()
                        .any(|y| *y != forecast.series().values()[0]);
                    assert_eq!(wide.1[6] > wide.0[6], varies, "{forecast:?}");
                    assert!(forecast.interval(90.0).is_none());
                }
            }
        }
    }
}

#[test]
fn intervals_from_earlier_errors_cover_as_they_claim() {
    let mut walks = Panel::new();
    for series in 0..300 {
        let shock = |t: usize| (0..4).map(|draw| noise(4 * (200 * series + t) + draw)).sum::<f64>();
        walks.push(
            series.to_string(),
            &(0..200)
                .scan(0.0, |y, t| Some(std::mem::replace(y, *y + shock(t))))
                .collect::<Vec<_>>(),
        );
    }
    for spec in ["naive", "ar(order=2)"] {
        let backtest = engine(Device::Cpu)
            .backtest(&walks, &grid(&[spec]), &Plan::new(6).windows(3).levels([80.0, 95.0]))
            .unwrap();
        let overall = Scorer::new().score(&Predictions::from(&backtest)).unwrap().overall;
        for interval in overall.intervals {
            assert!(
                (interval.coverage.unwrap() - interval.level).abs() < 3.0,
                "{spec}: {interval:?}"
            );
        }
    }
}
