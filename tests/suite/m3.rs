//! The models on lag vectors, on M3. Published figures are checked by `examples/reproduce`.

use kernelcast::{Device, Metric, ModelInfo, Panel, Plan};

use crate::grid;
use crate::reference::{check_agreement, read};
use crate::support::{engine, has_gpu, public_data};

#[test]
fn models_on_lag_vectors_need_no_tuning_to_rival_the_naive_forecast() {
    let Some(folder) = public_data() else { return };
    let mut sample = Panel::new();
    read(folder.join("m3_monthly_train.csv"))
        .iter()
        .step_by(6)
        .for_each(|series| sample.push(series.id(), series.values()));
    let names: Vec<_> = ModelInfo::all()
        .filter(|info| info.parameters().any(|p| p.name() == "lags"))
        .map(ModelInfo::name)
        .collect();
    let plan = Plan::new(18).season(12).metric(Metric::Smape);
    let smape = |name| {
        engine(Device::Cpu).sweep(&sample, &grid(&[name]), &plan).unwrap().scores().mean().unwrap()
    };
    for name in names {
        assert!(
            smape(name) < 1.15 * smape("naive"),
            "{name}: {} against {}",
            smape(name),
            smape("naive")
        );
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
