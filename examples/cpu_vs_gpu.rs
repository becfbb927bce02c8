//! Runs one sweep on both devices, and compares the scores and the times.
//!
//! `cargo run --release --example cpu_vs_gpu`

use kernelcast::{Adapter, Device, Engine, Generator, Grid, Plan};

fn main() -> kernelcast::Result<()> {
    let panel = Generator::Sines.panel(50, 500, 0)?;
    let grid: Grid = "kem(order=1..5, sigma=log(0.3, 10, 6))".parse()?;
    let sweep = |device| -> kernelcast::Result<_> {
        let engine = Engine::builder().device(device).build()?;
        // A first small job builds the pipelines, which would otherwise be timed.
        engine.sweep(&Generator::Sines.panel(1, 50, 0)?, &grid, &Plan::new(1))?;
        engine.take_stats();
        let scores = engine.sweep(&panel, &grid, &Plan::new(24).windows(5))?.scores();
        Ok((scores, engine.take_stats()))
    };

    let (exact, cpu) = sweep(Device::Cpu)?;
    println!("CPU: {} fits in {:.2} s", cpu.fits, cpu.seconds);
    let Some(adapter) = Adapter::all().into_iter().next() else {
        println!("There is no GPU adapter to compare with.");
        return Ok(());
    };
    let (scores, gpu) = sweep(Device::Gpu)?;
    println!(
        "{adapter}: {} fits in {:.2} s, and {} redone in f64",
        gpu.gpu_fits, gpu.seconds, gpu.cpu_redone
    );
    let worst = ((scores - &exact) / exact).abs().fold(0.0, |worst, &gap| gap.max(worst));
    println!("Largest relative difference in a score: {worst:.1e}");
    if adapter.is_software() {
        println!("That adapter runs on the CPU, so its time says nothing about a GPU.");
    }
    Ok(())
}
