//! Centred Gram matrices of lag vectors.

use faer::Mat;

use super::batch::{Batch, reserve};
use super::passes::Pass;
use super::shaders::{EntryPoint, Shader, TOTAL};
use super::{GpuJob, KERNEL_WORK, ShaderKernel, WORKGROUP};
use crate::backend::Fault;
use crate::backend::ridge::CentredGram;
use crate::math::Kernel;
use crate::math::lagged::Pairs;

const SOURCES: &[&str] = &[TOTAL, include_str!("../../../shaders/centred.wgsl")];
const ENTRIES: EntryPoint =
    EntryPoint { name: "gram_entries", sources: SOURCES, sizes: &[0], uses_kernel: true };
const MEANS: EntryPoint = EntryPoint { name: "gram_means", uses_kernel: false, ..ENTRIES };
const CENTRED: EntryPoint = EntryPoint { name: "gram_centred", ..MEANS };
#[cfg(test)]
pub(super) const ENTRY_POINTS: &[&EntryPoint] = &[&ENTRIES, &MEANS, &CENTRED];

/// The columns that one pass fills, as in `shaders/centred.wgsl`.
const BAND: usize = 64;

/// `Matrix` of `shaders/centred.wgsl`.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct ShaderMatrix {
    kernel: ShaderKernel,
    pairs: u32,
    columns: u32,
    dimension: u32,
    rows: u32,
    output: u32,
}

fn output_words(pairs: Pairs) -> usize {
    pairs.count() * (pairs.count() + 1)
}

pub(super) fn grams(job: &GpuJob, items: &[(Pairs, Kernel)]) -> Result<Vec<CentredGram>, Fault> {
    let mut grams = Vec::new();
    for mut alike in items.chunk_by(|a, b| a.1.shape == b.1.shape) {
        while !alike.is_empty() {
            let mut words = 0;
            let fits = |&&(pairs, _): &&(Pairs, Kernel)| {
                words += output_words(pairs) + pairs.rows.len() + size_of::<ShaderMatrix>() / 4;
                job.holds(0, words)
            };
            let (batch, rest) = alike.split_at(alike.iter().take_while(fits).count().max(1));
            grams.extend(run_batch(job, batch)?);
            alike = rest;
        }
    }
    Ok(grams)
}

fn run_batch(job: &GpuJob, items: &[(Pairs, Kernel)]) -> Result<Vec<CentredGram>, Fault> {
    let mut values = Vec::new();
    let mut words = 0;
    let mut matrices = Vec::new();
    for &(pairs, kernel) in items {
        matrices.push(ShaderMatrix {
            kernel: kernel.into(),
            pairs: pairs.count() as u32,
            columns: pairs.columns as u32,
            dimension: pairs.dimension() as u32,
            rows: values.len() as u32,
            output: reserve(&mut words, output_words(pairs)),
        });
        values.extend(pairs.rows.iter().map(|&value| value as f32));
    }
    let output = job.run(&Batch {
        jobs: bytemuck::cast_slice(&matrices),
        values: &values,
        output_words: words,
        passes: &passes(items),
        ..Batch::default()
    })?;

    let gram = |(matrix, (_, kernel)): (&ShaderMatrix, &(Pairs, Kernel))| {
        let n = matrix.pairs as usize;
        let (means, entries) = output[matrix.output as usize..].split_at(n);
        CentredGram {
            matrix: Mat::from_fn(n, n, |i, j| entries[j * n + i].into()),
            means: means.iter().map(|&mean| f64::from(mean) + kernel.level()).collect(),
        }
    };
    Ok(matrices.iter().zip(items).map(gram).collect())
}

fn passes(items: &[(Pairs, Kernel)]) -> Vec<Pass> {
    let most = |of: fn(Pairs) -> usize| items.iter().map(|item| of(item.0)).max().unwrap_or(0);
    let size = most(|pairs| pairs.count());
    let column_work = most(|pairs| pairs.count() * (3 * pairs.dimension() + KERNEL_WORK));
    let row_tiles = size.div_ceil(WORKGROUP);
    let pass = |entry, height, item_work, step| {
        let shader = Shader::new(entry, items[0].1.shape, 0);
        Pass { shader, items: items.len(), height, item_work, step }
    };
    let entries = |step| pass(&ENTRIES, row_tiles * BAND / 4, BAND * column_work, step);
    let centring =
        [&MEANS, &CENTRED].map(|entry| pass(entry, row_tiles, size * size * KERNEL_WORK, 0));
    (0..size.div_ceil(BAND)).map(entries).chain(centring).collect()
}
