//! What the operations of `shaders/lagged.wgsl` have in common, and its centred Gram matrices.

use faer::Mat;

use super::batch::{Batch, reserve};
use super::passes::Pass;
use super::shaders::{EntryPoint, Shader};
use super::{GpuJob, MOST_WORK, ShaderKernel, WORKGROUP};
use crate::backend::Fault;
use crate::backend::ridge::CentredGram;
use crate::math::Kernel;
use crate::math::kernel::Shape;
use crate::math::lagged::Pairs;

const LAGGED: &str = include_str!("../../../shaders/lagged.wgsl");
pub(super) const ARGUMENTS: EntryPoint =
    EntryPoint { name: "arguments", sources: &[LAGGED], sizes: &[0], uses_kernel: true };
pub(super) const PANEL: EntryPoint =
    EntryPoint { name: "panel", sources: &[LAGGED], sizes: &[0], uses_kernel: true };
pub(super) const SUBSTITUTE: EntryPoint =
    EntryPoint { name: "substitute", sources: &[LAGGED], sizes: &[0], uses_kernel: false };
pub(super) const FINISH: EntryPoint =
    EntryPoint { name: "finish", sources: &[LAGGED], sizes: &[0], uses_kernel: true };
pub(super) const RUN: EntryPoint =
    EntryPoint { name: "run", sources: &[LAGGED], sizes: &[0], uses_kernel: true };
pub(super) const GRAM_MEANS: EntryPoint =
    EntryPoint { name: "gram_means", sources: &[LAGGED], sizes: &[0], uses_kernel: true };
pub(super) const GRAM_CENTRED: EntryPoint =
    EntryPoint { name: "gram_centred", sources: &[LAGGED], sizes: &[0], uses_kernel: true };
#[cfg(test)]
pub(super) const ENTRY_POINTS: &[&EntryPoint] =
    &[&ARGUMENTS, &PANEL, &SUBSTITUTE, &FINISH, &RUN, &GRAM_MEANS, &GRAM_CENTRED];

/// The words at the start of `indices`.
pub(super) const HEADER: usize = 6;

/// `System` of `shaders/lagged.wgsl`.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct ShaderSystem {
    pub kernel: ShaderKernel,
    pub ridge: f32,
    pub has_bias: u32,
    pub pairs: u32,
    pub columns: u32,
    pub dimension: u32,
    pub rows: u32,
    pub arguments: u32,
    pub factor: u32,
}

/// The buffers of a batch that is being filled.
#[derive(Default)]
pub(super) struct LaggedBuffers {
    pub systems: Vec<ShaderSystem>,
    /// The first system of each set of pairs.
    pub sets: Vec<u32>,
    pub values: Vec<f32>,
    pub table_words: usize,
    pub output_words: usize,
    pub argument_work: usize,
}

pub(super) fn argument_work(pairs: Pairs) -> usize {
    pairs.count().pow(2) * pairs.dimension()
}

impl LaggedBuffers {
    pub fn words(&self) -> usize {
        self.values.len()
            + self.table_words
            + self.output_words
            + self.systems.len() * size_of::<ShaderSystem>() / 4
    }

    pub fn upload(&mut self, values: impl IntoIterator<Item = f64>) -> u32 {
        let start = self.values.len();
        self.values.extend(values.into_iter().map(|value| value as f32));
        start as u32
    }

    /// Adds a set of pairs, and returns what its systems have in common. One must follow.
    pub fn add_set(&mut self, pairs: Pairs) -> ShaderSystem {
        self.sets.push(self.systems.len() as u32);
        self.argument_work += argument_work(pairs);
        ShaderSystem {
            pairs: pairs.count() as u32,
            columns: pairs.columns as u32,
            dimension: pairs.dimension() as u32,
            rows: self.upload(pairs.rows.iter().copied()),
            arguments: reserve(&mut self.table_words, pairs.count().pow(2)),
            ..ShaderSystem::default()
        }
    }

    pub fn most(&self, size: impl Fn(&ShaderSystem) -> u32) -> usize {
        self.systems.iter().map(size).max().unwrap_or(0) as usize
    }

    pub fn arguments_pass(&self, shape: Shape) -> Pass {
        let pairs = self.most(|system| system.pairs);
        pass(&ARGUMENTS, shape, [self.sets.len(), pairs.div_ceil(WORKGROUP) * pairs.div_ceil(4)], 0)
    }

    pub fn run(&self, job: &GpuJob, indices: &[u32], passes: &[Pass]) -> Result<Vec<f32>, Fault> {
        let Self { table_words, output_words, .. } = *self;
        let jobs = bytemuck::cast_slice(&self.systems);
        job.run(&Batch {
            jobs,
            values: &self.values,
            indices,
            table_words,
            output_words,
            passes,
            ..Batch::default()
        })
    }
}

pub(super) fn pass(
    entry: &'static EntryPoint,
    shape: Shape,
    [items, height]: [usize; 2],
    step: usize,
) -> Pass {
    Pass { shader: Shader::new(entry, shape, 0), items, height, item_work: MOST_WORK / items, step }
}

pub(super) fn centred_grams(
    job: &GpuJob,
    mut items: &[(Pairs, Kernel)],
) -> Result<Vec<CentredGram>, Fault> {
    let mut grams = Vec::new();
    while let Some((_, first)) = items.first() {
        let mut buffers = LaggedBuffers::default();
        let shape = first.shape;
        for &(pairs, kernel) in items {
            let fits = buffers.words() + 2 * (pairs.count() + 4).pow(2) + pairs.rows.len()
                <= job.batch_words()
                && buffers.argument_work + argument_work(pairs) <= MOST_WORK
                && buffers.sets.len() < job.gpu.most_workgroups();
            if !(buffers.sets.is_empty() || (fits && kernel.shape == shape)) {
                break;
            }
            let factor = reserve(&mut buffers.output_words, pairs.count() * (pairs.count() + 1));
            let system = ShaderSystem { kernel: kernel.into(), factor, ..buffers.add_set(pairs) };
            buffers.systems.push(system);
        }
        let workgroups =
            [buffers.systems.len(), buffers.most(|system| system.pairs).div_ceil(WORKGROUP)];
        let [means, centred] =
            [&GRAM_MEANS, &GRAM_CENTRED].map(|entry| pass(entry, shape, workgroups, 0));
        let indices = [&[HEADER as u32; HEADER][..], &buffers.sets].concat();
        let output =
            buffers.run(job, &indices, &[buffers.arguments_pass(shape), means, centred])?;

        for (system, (_, kernel)) in buffers.systems.iter().zip(items) {
            let n = system.pairs as usize;
            let (means, matrix) = output[system.factor as usize..].split_at(n);
            grams.push(CentredGram {
                matrix: Mat::from_fn(n, n, |i, j| matrix[j * n + i].into()),
                means: means.iter().map(|&mean| f64::from(mean) + kernel.level()).collect(),
            });
        }
        items = &items[buffers.systems.len()..];
    }
    Ok(grams)
}
