//! Free runs: lags and coefficients go up once, and whole paths come back.

use super::batch::Batch;
use super::pace::Pace;
use super::shaders::{EntryPoint, Shader};
use super::{GpuJob, ShaderKernel, WORKGROUP};
use crate::backend::{Ending, Fault, MAX_GPU_ORDER, Paths, Run, single};
use crate::base::Random;
use crate::math::Kernel;

pub(super) const PREIMAGE: &str = include_str!("../../../shaders/preimage.wgsl");
const FREE_RUN: EntryPoint = EntryPoint {
    name: "free_run",
    sources: &[PREIMAGE, include_str!("../../../shaders/free_run.wgsl")],
    sizes: &[4, MAX_GPU_ORDER],
    uses_kernel: true,
};
#[cfg(test)]
pub(super) const ENTRY_POINTS: &[&EntryPoint] = &[&FREE_RUN];

/// `Run` of `shaders/free_run.wgsl`.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct ShaderRun {
    kernel: ShaderKernel,
    order: u32,
}

/// The ending that has this number in `shaders/preimage.wgsl`.
pub(super) fn ending(number: f32) -> Ending {
    match number {
        0.0 => Ending::Found,
        1.0 => Ending::NoMinimum,
        _ => Ending::Unresolved,
    }
}

pub(super) fn compute(job: &GpuJob, runs: &[Run], horizon: usize) -> Result<Paths, Fault> {
    let variant =
        |&index: &usize| (runs[index].kernel.shape, Shader::size_for(runs[index].weights.len()));
    let mut order: Vec<_> = (0..runs.len()).collect();
    order.sort_by_key(variant);

    let mut paths = Paths::new(runs.len(), horizon);
    for alike in order.chunk_by(|a, b| variant(a) == variant(b)) {
        let size = variant(&alike[0]).1;
        let most_runs = job.batch_words() / (size_of::<ShaderRun>() / 4 + 2 * size + horizon + 1);
        for chosen in alike.chunks(most_runs.max(1)) {
            run_batch(job, runs, chosen, horizon, &mut paths)?;
        }
    }
    Ok(paths)
}

/// What is subtracted from the values of a run that starts from `latest`. Radial kernels see only
/// differences, which f32 keeps best around that.
pub(super) fn anchor(kernel: &Kernel, latest: f64) -> f64 {
    if kernel.shape.is_radial() { latest } else { 0.0 }
}

fn run_batch(
    job: &GpuJob,
    runs: &[Run],
    chosen: &[usize],
    horizon: usize,
    paths: &mut Paths,
) -> Result<(), Fault> {
    let count = chosen.len();
    let shape = runs[chosen[0]].kernel.shape;
    let lags = Shader::size_for(runs[chosen[0]].weights.len());
    let anchor = |run: &Run| anchor(&run.kernel, run.lag(0));
    let mut values = vec![0.0; 2 * lags * count];
    let mut jobs = Vec::with_capacity(count);
    for (place, &index) in chosen.iter().enumerate() {
        let run = &runs[index];
        jobs.push(ShaderRun { kernel: run.kernel.into(), order: run.weights.len() as u32 });
        let mut random = Random::new((run.history.len() << 8 | run.shadow) as u64);
        let size = if run.shadow == 0 { 0.0 } else { single::JITTER };
        let mut disturbed = |x: f64| (x * (1.0 + random.between(-size, size))) as f32;
        for (j, &weight) in run.weights.iter().enumerate() {
            values[j * count + place] = disturbed(weight);
            values[(lags + j) * count + place] = disturbed(run.lag(j) - anchor(run));
        }
    }
    let pace = Pace::new(shape, lags, count.div_ceil(WORKGROUP), horizon);
    let output = job.run(&Batch {
        jobs: bytemuck::cast_slice(&jobs),
        values: &values,
        indices: &[count, horizon, pace.steps].map(|number| number as u32),
        output_words: (horizon + 1) * count,
        passes: &pace.passes(Shader::new(&FREE_RUN, shape, lags)).collect::<Vec<_>>(),
        ..Batch::default()
    })?;
    for (place, &index) in chosen.iter().enumerate() {
        let path = &mut paths.values[index * horizon..][..horizon];
        for (out, &value) in path.iter_mut().zip(output[place..].iter().step_by(count)) {
            *out = anchor(&runs[index]) + f64::from(value);
        }
        paths.endings[index] = ending(output[horizon * count + place]);
    }
    Ok(())
}
