//! Each batched operation on each device, through a job that is mostly that operation.
//!
//! `cargo bench`. A software adapter is labelled `software`: its times are not a GPU's.

use std::time::Duration;

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use kernelcast::ndarray::Array2;
use kernelcast::{Adapter, Device, Engine, Generator, Grid, Kernel, Plan};

/// The side of the matrices.
const POINTS: usize = 1_024;
const DIRECT_ROWS: usize = 8_000;

fn engines() -> Vec<(&'static str, Engine)> {
    let open = |device| Engine::builder().device(device).build().unwrap();
    let mut engines = vec![("cpu", open(Device::Cpu))];
    if let Some(adapter) = Adapter::all().first() {
        let label = if adapter.is_software() { "software" } else { "gpu" };
        engines.push((label, open(Device::Gpu)));
    }
    engines
}

fn operations(criterion: &mut Criterion) {
    let engines = engines();
    let mut bench = |name: &str, elements: usize, job: &dyn Fn(&Engine)| {
        let mut group = criterion.benchmark_group(name);
        group.throughput(Throughput::Elements(elements as u64));
        for (label, engine) in &engines {
            group.bench_function(*label, |bencher| bencher.iter(|| job(engine)));
        }
    };

    // An element is an entry of the matrix.
    let points = Array2::from_shape_fn((POINTS, 16), |(i, j)| ((17 * i + j) as f64).sin());
    bench("gram", POINTS * POINTS, &|engine| {
        drop(engine.gram(&points, &points, Kernel::gaussian(4.0)).unwrap())
    });
    bench("gram_f32", POINTS * POINTS, &|engine| {
        drop(engine.gram_f32(&points, &points, Kernel::gaussian(4.0)).unwrap())
    });
    // An element is a term of a sum. With this many columns the matrix product dominates.
    let wide = Array2::from_shape_fn((POINTS, POINTS), |(i, j)| ((i * j + j) as f64).sin());
    bench("product/general", POINTS.pow(3), &|engine| {
        drop(engine.gram_f32(&wide, wide.t(), Kernel::linear()).unwrap())
    });
    bench("product/symmetric", POINTS.pow(3), &|engine| {
        drop(engine.gram_f32(&wide, &wide, Kernel::linear()).unwrap())
    });
    // An element is an entry of the matrix.
    bench("kem_blocks", POINTS * POINTS, &|engine| {
        drop(engine.kem_blocks(points.column(0), 5, Kernel::gaussian(1.0)).unwrap())
    });

    // An element is a fit. Long windows make the sums dominate, and a long horizon the pre-images.
    let sweeps = [
        ("kem_sums/long", "kem", 1_000, 1, 1),
        ("kem_sums/sliding", "kem", 100, 100, 1),
        ("row_means/long", "kam", 1_000, 1, 1),
        ("row_means/sliding", "kam", 100, 100, 1),
        ("free_runs", "kem", 30, 10, 200),
        ("ridge_runs/factors", "lssvr", 300, 1, 1),
        ("ridge_runs/steps", "lssvr", 50, 1, 50),
        ("centred_grams", "mvrkm", 100, 1, 1),
    ];
    for (name, model, length, windows, horizon) in sweeps {
        let panel = Generator::Sines.panel(8, length + windows + horizon, 0).unwrap();
        let lags = if ["kem", "kam"].contains(&model) { "order" } else { "lags" };
        let grid: Grid = format!("{model}({lags}=1..5, sigma=[1, 3])").parse().unwrap();
        let plan = Plan::new(horizon).windows(windows).step(1).train_size(length);
        let fits = panel.len() * grid.models().len() * windows;
        bench(name, fits, &|engine| drop(engine.sweep(&panel, &grid, &plan).unwrap()));
    }

    // An element is a training row.
    let (panel, plan) = (Generator::Sines.panel(40, 200, 0).unwrap(), Plan::new(12).season(12));
    let grid: Grid = format!("direct(rows={DIRECT_ROWS})").parse().unwrap();
    bench("direct", DIRECT_ROWS, &|engine| drop(engine.forecast(&panel, &grid, &plan).unwrap()));
}

criterion_group! {
    name = benches;
    config = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_secs(1))
        .measurement_time(Duration::from_secs(3));
    targets = operations
}
criterion_main!(benches);
