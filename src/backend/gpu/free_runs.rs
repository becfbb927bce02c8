//! Free runs: lags and coefficients go up once, and whole paths come back.

use super::batch::Batch;
use super::passes::Pass;
use super::shaders::{EntryPoint, Shader};
use super::{GpuJob, KERNEL_WORK, LOOP_PASSES, MOST_WORK, ShaderKernel, WORKGROUP};
use crate::backend::runs::PREIMAGE_STEPS;
use crate::backend::{Ending, Fault, MAX_GPU_ORDER, Paths, Run, single};
use crate::base::Random;
use crate::math::kernel::Shape;

pub(super) const PREIMAGE: &str = include_str!("../../../shaders/preimage.wgsl");
const FREE_RUN: EntryPoint = EntryPoint {
    name: "free_run",
    sources: &[PREIMAGE, include_str!("../../../shaders/free_run.wgsl")],
    sizes: &[4, MAX_GPU_ORDER],
    uses_kernel: true,
};
#[cfg(test)]
pub(super) const ENTRY_POINTS: &[&EntryPoint] = &[&FREE_RUN];

/// The usual number of steps in one search, which sizes a dispatch.
const TYPICAL_STEPS: usize = 8;

/// `Run` of `shaders/free_run.wgsl`.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct ShaderRun {
    kernel: ShaderKernel,
    order: u32,
}

/// The steps of a free run that an invocation's loop budget allows.
pub(super) fn steps_in_budget(shape: Shape, size: usize, power: u32) -> usize {
    // Each trial point loops over the lags, and for a polynomial each lag over the power.
    let trials = if shape == Shape::Laplacian { size } else { PREIMAGE_STEPS };
    let per_lag = if shape == Shape::Polynomial { power.max(2) as usize } else { 1 };
    (LOOP_PASSES / ((trials + 3) * (size + 3) * per_lag)).max(1)
}

/// The usual operations in one step of one run.
pub(super) fn run_work(size: usize) -> usize {
    TYPICAL_STEPS * size * KERNEL_WORK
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
        let (shape, size) = variant(&alike[0]);
        let power = alike.iter().map(|&index| runs[index].kernel.power).max().unwrap_or(1);
        let steps = steps_in_budget(shape, size, power).min(horizon);
        let most_runs = (job.batch_words() / (2 * size + horizon + size_of::<ShaderRun>() / 4 + 2))
            .min(MOST_WORK / (steps * run_work(size)))
            .min(WORKGROUP * job.gpu.most_workgroups());
        let shader = Shader::new(&FREE_RUN, shape, size);
        for chosen in alike.chunks(most_runs.max(1)) {
            run_batch(job, shader, runs, chosen, steps, &mut paths)?;
        }
    }
    Ok(paths)
}

/// What is subtracted from a run's values. Radial kernels see only differences, which f32 keeps
/// best around the latest value.
fn anchor(run: &Run) -> f64 {
    if run.kernel.shape.is_radial() { run.lag(0) } else { 0.0 }
}

fn run_batch(
    job: &GpuJob,
    shader: Shader,
    runs: &[Run],
    chosen: &[usize],
    steps: usize,
    paths: &mut Paths,
) -> Result<(), Fault> {
    let count = chosen.len();
    let lags = Shader::size_for(runs[chosen[0]].weights.len());
    let horizon = paths.values.len() / runs.len();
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
    let items = count.div_ceil(WORKGROUP);
    let item_work = WORKGROUP * steps * run_work(lags);
    let output = job.run(&Batch {
        jobs: bytemuck::cast_slice(&jobs),
        values: &values,
        indices: &[count, horizon, steps].map(|number| number as u32),
        output_words: (horizon + 1) * count,
        passes: &(0..horizon.div_ceil(steps))
            .map(|step| Pass { shader, items, height: 1, item_work, step })
            .collect::<Vec<_>>(),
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
