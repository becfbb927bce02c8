//! Shared by the unit tests and the suite; each uses a part.
#![allow(dead_code)]

pub mod slow;

use std::io::Write;
use std::path::PathBuf;

use kernelcast::{Adapter, Device, Engine, Kernel};
use proptest::test_runner::{Config, RngSeed};

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(2013), failure_persistence: None, ..Config::default() }
}

#[track_caller]
pub fn assert_close(ours: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(ours.len(), expected.len());
    for (index, (ours, expected)) in ours.iter().zip(expected).enumerate() {
        let close = (ours - expected).abs() <= tolerance;
        assert!(close, "at {index}: {ours} is not within {tolerance:e} of {expected}");
    }
}

/// Written past the harness's capture, so that a passing run shows it too.
fn left_out(what: &str) {
    let thread = std::thread::current();
    let line = format!("left out of {}: {what}\n", thread.name().unwrap_or("a test"));
    std::io::stderr().write_all(line.as_bytes()).unwrap();
}

/// Whether GPU cases can run. With `KERNELCAST_REQUIRE_GPU` set, as in CI, they must.
pub fn has_gpu() -> bool {
    let found = !Adapter::all().is_empty();
    if !found {
        assert!(std::env::var_os("KERNELCAST_REQUIRE_GPU").is_none(), "there is no GPU adapter");
        left_out("the GPU cases, since there is no adapter");
    }
    found
}

/// The folder of public data sets, if `KERNELCAST_DATA` names one.
pub fn public_data() -> Option<PathBuf> {
    let folder = std::env::var_os("KERNELCAST_DATA").map(PathBuf::from);
    if folder.is_none() {
        left_out("the public data, since KERNELCAST_DATA is not set");
    }
    folder
}

/// The CPU, and the GPU if there is one.
pub fn devices() -> Vec<Device> {
    if has_gpu() { vec![Device::Cpu, Device::Gpu] } else { vec![Device::Cpu] }
}

pub fn engine(device: Device) -> Engine {
    Engine::builder().device(device).build().unwrap()
}

/// One thread, and the least memory that the device works in. On the CPU each batch is one series.
pub fn cramped(device: Device) -> Engine {
    let memory = if device == Device::Cpu { 1 } else { 1 << 20 };
    Engine::builder().device(device).threads(1).memory(memory).build().unwrap()
}

/// One kernel three ways: typed, as in a SPEC, and as its plain formula of d² and s.
#[derive(Clone, Copy)]
pub struct KernelCase {
    pub kernel: Kernel,
    pub spec: &'static str,
    formula: fn(f64, f64) -> f64,
}

impl KernelCase {
    /// A polynomial of the highest power.
    pub fn steep() -> Self {
        let spec = "kernel=polynomial,offset=1,power=16";
        Self { kernel: Kernel::polynomial(1.0, 16), spec, formula: |_, s| (1.0 + s).powi(16) }
    }

    pub fn between(&self, a: &[f64], b: &[f64]) -> f64 {
        let pairs = || a.iter().zip(b);
        (self.formula)(
            pairs().map(|(a, b)| (a - b).powi(2)).sum(),
            pairs().map(|(a, b)| a * b).sum(),
        )
    }

    pub fn of(&self, a: f64, b: f64) -> f64 {
        self.between(&[a], &[b])
    }
}

pub fn kernels() -> Vec<KernelCase> {
    let case = |kernel, spec, formula| KernelCase { kernel, spec, formula };
    vec![
        case(Kernel::gaussian(1.5), "kernel=gaussian,sigma=1.5", |d2, _| (-d2 / 4.5).exp()),
        case(Kernel::laplacian(2.0), "kernel=laplacian,sigma=2", |d2, _| (-d2.sqrt() / 2.0).exp()),
        case(Kernel::rational(3.0), "kernel=rational,sigma=3", |d2, _| 1.0 - d2 / (d2 + 3.0)),
        case(Kernel::multiquadric(2.0), "kernel=multiquadric,offset=2", |d2, _| (d2 + 2.0).sqrt()),
        case(Kernel::linear(), "kernel=linear", |_, s| s),
        case(Kernel::monomial(2), "kernel=monomial,power=2", |_, s| s * s),
        case(Kernel::monomial(3), "kernel=monomial,power=3", |_, s| s * s * s),
        case(Kernel::polynomial(2.0, 3), "kernel=polynomial,offset=2,power=3", |_, s| {
            (2.0 + s).powi(3)
        }),
        case(Kernel::exponential(4.0), "kernel=exponential,sigma=4", |_, s| (s / 4.0).exp()),
        case(Kernel::sigmoid(0.1, -0.2), "kernel=sigmoid,slope=0.1,offset=-0.2", |_, s| {
            (0.1 * s - 0.2).tanh()
        }),
    ]
}

/// A noisy, roughly standardised cycle that differs by `seed`.
pub fn wavy(length: usize, seed: u64) -> Vec<f64> {
    let panel = kernelcast::Generator::Sines.panel(1, length, seed).unwrap();
    let values = panel.get(0).unwrap().values().to_vec();
    let noise = |t: usize| ((t * t) as f64 * 0.618 + seed as f64).sin() * 0.2;
    slow::standardise(&values).0.iter().enumerate().map(|(t, y)| y + noise(t)).collect()
}
