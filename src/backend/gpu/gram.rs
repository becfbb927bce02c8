//! Gram matrices, in tiles that fit the device.

use super::batch::Batch;
use super::passes::Pass;
use super::shaders::{EntryPoint, Shader};
use super::{GpuJob, KERNEL_WORK, LOOP_PASSES, MOST_WORK, ShaderKernel, WORKGROUP, in_two_parts};
use crate::backend::{Fault, Points, single};
use crate::math::Kernel;

const GRAM: EntryPoint = EntryPoint {
    name: "gram",
    sources: &[include_str!("../../../shaders/gram.wgsl")],
    sizes: &[0],
    uses_kernel: true,
};
#[cfg(test)]
pub(super) const ENTRY_POINTS: &[&EntryPoint] = &[&GRAM];

/// `Tile` of `shaders/gram.wgsl`.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct ShaderTile {
    kernel: ShaderKernel,
    rows: u32,
    columns: u32,
    dimension: u32,
}

pub(super) fn fill(
    job: &GpuJob,
    kernel: Kernel,
    a: Points,
    b: Points,
    out: &mut [f64],
) -> Result<(), Fault> {
    let dimension = a.dimension;
    if dimension > LOOP_PASSES {
        return Err(Fault::Device(format!("points have over {LOOP_PASSES} coordinates")));
    }
    let out_of_range = || Fault::Device("the values or the kernel lie outside f32's range".into());
    let largest = |points: Points| points.values.iter().fold(0.0, |most, x| x.abs().max(most));
    if !(single::covers_kernel(&kernel) && single::covers(largest(a)) && single::covers(largest(b)))
    {
        return Err(out_of_range());
    }

    let words = job.batch_words();
    let side = (words.min(MOST_WORK / (4 * dimension + KERNEL_WORK)).isqrt())
        .min(words / (4 * dimension))
        .min(4 * job.gpu.most_workgroups())
        .max(1);
    let shader = Shader::new(&GRAM, kernel.shape, 0);
    for (row_points, out) in a.values.chunks(side * dimension).zip(out.chunks_mut(side * b.count()))
    {
        for (index, column_points) in b.values.chunks(side * dimension).enumerate() {
            let rows = row_points.len() / dimension;
            let columns = column_points.len() / dimension;
            let transposed =
                (0..dimension).flat_map(|k| column_points[k..].iter().step_by(dimension));
            let values: Vec<_> =
                row_points.iter().chain(transposed).flat_map(|&x| in_two_parts(x)).collect();
            let tile = ShaderTile {
                kernel: kernel.into(),
                rows: rows as u32,
                columns: columns as u32,
                dimension: dimension as u32,
            };
            let output = job.run(&Batch {
                jobs: bytemuck::bytes_of(&tile),
                values: &values,
                output_words: rows * columns,
                passes: &[Pass {
                    shader,
                    items: columns.div_ceil(WORKGROUP),
                    height: rows.div_ceil(4),
                    item_work: WORKGROUP * rows * (4 * dimension + KERNEL_WORK),
                    step: 0,
                }],
                ..Batch::default()
            })?;
            if !output.iter().all(|value| value.is_finite()) {
                return Err(out_of_range());
            }
            for (out, row) in out.chunks_mut(b.count()).zip(output.chunks(columns)) {
                out[index * side..].iter_mut().zip(row).for_each(|(out, &x)| *out = x.into());
            }
        }
    }
    Ok(())
}
