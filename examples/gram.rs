//! A Gaussian Gram matrix of 4,096 points in 16 dimensions, on one thread.
//!
//! `cargo run --release --example gram`, and with `-- f32` for half the memory.

use kernelcast::ndarray::Array2;
use kernelcast::{Device, Engine, Kernel};

const POINTS: usize = 4_096;
const DIMENSIONS: usize = 16;

fn main() -> kernelcast::Result<()> {
    let points =
        Array2::from_shape_fn((POINTS, DIMENSIONS), |(i, j)| ((DIMENSIONS * i + j) as f64).sin());
    let engine = Engine::builder().device(Device::Cpu).threads(1).build()?;
    let kernel = Kernel::gaussian(3.0);
    if std::env::args().any(|argument| argument == "f32") {
        println!("{}", engine.gram_f32(&points, &points, kernel)?[[1, POINTS - 1]]);
    } else {
        println!("{}", engine.gram(&points, &points, kernel)?[[1, POINTS - 1]]);
    }
    Ok(())
}
