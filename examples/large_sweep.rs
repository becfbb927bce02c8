//! Two million fits, with a progress report, keeping only each series' winner.
//!
//! `cargo run --release --example large_sweep`

use kernelcast::{Engine, Generator, Grid, Plan};

fn main() -> kernelcast::Result<()> {
    let panel = Generator::MackeyGlass.panel(20, 400, 0)?;
    let grid = Grid::from_specs([
        "kem(order=1..8, kernel=[gaussian, rational], sigma=log(0.1, 100, 40))",
        "kam(order=1..8, sigma=log(0.1, 100, 40))",
        "ar(order=1..40)",
    ])?;
    let plan = Plan::new(6).windows(100).step(1).train_size(100).top(1);
    let engine = Engine::builder()
        .on_progress(|progress| eprint!("\r{:3}%", 100 * progress.done / progress.total))
        .build()?;

    let sweep = engine.sweep(&panel, &grid, &plan)?;
    eprintln!();
    for ranking in sweep.iter() {
        if let Some(best) = ranking.best()
            && let Some(mse) = best.value()
        {
            println!("{:>4}  MSE {mse:.2e}  {}", ranking.id(), best.model());
        }
    }
    let stats = engine.take_stats();
    println!("{} fits in {:.1} s on the {}", stats.fits, stats.seconds, stats.device());
    Ok(())
}
