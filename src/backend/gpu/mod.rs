//! The GPU back end: f32 shaders through wgpu, within core WebGPU features.

mod batch;
mod buffers;
mod centred;
mod device;
mod free_runs;
mod kem;
mod matrices;
mod mixture;
mod pace;
mod passes;
mod pipeline_cache;
mod pipelines;
mod product;
mod queue;
mod ridge;
mod route;
mod shaders;
mod sums;
#[cfg(test)]
mod tests;
mod unroll;

use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, OnceLock};

pub(crate) use device::{Found, adapters};
pub(crate) use kem::scores_kem;

use self::buffers::BufferPool;
use self::pipelines::Pipelines;
use self::queue::Queue;
use super::matrix::{Matrix, View, ViewMut};
use super::mixture::{Mixed, Mixture, Request};
use super::ridge::{CentredGram, RidgeSet};
use super::scoring::{KemSet, Total};
use super::single::in_two_parts;
use super::{Adapter, Backend, Fault, Paths, Points, Product, Run, Segment, Traffic};
use crate::base::CancelToken;
use crate::math::Kernel;
use crate::math::lagged::Pairs;

/// Invocations per workgroup, as in `shaders/common.wgsl`.
const WORKGROUP: usize = 64;
/// Loop passes that an invocation may plan on. Lavapipe silently ends loops after 65,535.
const LOOP_PASSES: usize = 60_000;
/// The most operations in one submission. A weak integrated GPU of 400 GFlop/s takes a fifth of a second
/// over them at a twentieth of its peak. Windows resets a device after two.
const MOST_WORK: usize = 4_000_000_000;
/// Roughly the operations in one evaluation of a kernel.
const KERNEL_WORK: usize = 30;
/// What it costs to move a word in the device's memory, in operations.
const WORD_WORK: usize = 16;

/// An open device.
pub(crate) struct Gpu {
    pub adapter: Adapter,
    device: wgpu::Device,
    queue: Queue,
    bindings: wgpu::BindGroupLayout,
    buffers: BufferPool,
    pipelines: Pipelines,
    /// The words of the matrices that are on the device now.
    kept_words: Arc<AtomicUsize>,
    /// Why the device stopped working, once it has.
    lost: Arc<OnceLock<String>>,
    #[cfg(test)]
    sabotage: tests::Sabotage,
}

/// A GPU as one job uses it.
struct GpuJob<'a> {
    gpu: &'a Gpu,
    cancel: &'a CancelToken,
    traffic: &'a Traffic,
    memory: usize,
}

impl Gpu {
    /// `memory` is the bytes for all batches in flight, on the device and in their copies on the host.
    pub fn backend<'a>(
        &'a self,
        cancel: &'a CancelToken,
        traffic: &'a Traffic,
        memory: usize,
    ) -> Box<dyn Backend + 'a> {
        Box::new(GpuJob { gpu: self, cancel, traffic, memory })
    }
}

impl Backend for GpuJob<'_> {
    fn is_single_precision(&self) -> bool {
        true
    }

    fn gram(&self, kernel: Kernel, a: Points, b: Points, out: &mut [f64]) -> Result<(), Fault> {
        product::gram(self, kernel, a, b, out)
    }

    fn kem_sums(&self, segments: &[Segment]) -> Result<Vec<f64>, Fault> {
        sums::compute(self, segments)
    }

    fn kem_totals(
        &self,
        sets: &[KemSet],
        horizon: usize,
    ) -> Result<Vec<Option<Vec<Total>>>, Fault> {
        kem::totals(self, sets, horizon)
    }

    fn row_means(&self, segments: &[Segment]) -> Result<Vec<f64>, Fault> {
        sums::compute(self, segments)
    }

    fn ridge_runs(&self, sets: &[RidgeSet], horizon: usize) -> Result<Vec<Paths>, Fault> {
        ridge::runs(self, sets, horizon)
    }

    fn centred_grams(&self, items: &[(Pairs, Kernel)]) -> Result<Vec<CentredGram>, Fault> {
        centred::grams(self, items)
    }

    fn mix(
        &self,
        requests: &[Request],
        mixture: &Mixture,
        horizon: usize,
    ) -> Result<Vec<Vec<Mixed>>, Fault> {
        mixture::mix(self, requests, mixture, horizon)
    }

    fn matrix(&self, rows: usize, columns: usize) -> Result<Matrix, Fault> {
        matrices::zeros(self, rows, columns)
    }

    fn copy(&self, from: View, to: ViewMut) -> Result<(), Fault> {
        product::copy(self, from, to)
    }

    fn product(&self, product: &Product, out: ViewMut) -> Result<(), Fault> {
        product::fill(self, product, out)
    }

    fn cancel_token(&self) -> &CancelToken {
        self.cancel
    }

    fn free_runs(&self, runs: &[Run], horizon: usize) -> Result<Paths, Fault> {
        free_runs::compute(self, runs, horizon)
    }
}

/// `Kernel` of `shaders/kernel.wgsl`.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct ShaderKernel {
    rate: f32,
    offset: f32,
    level: f32,
    power: u32,
}

impl From<Kernel> for ShaderKernel {
    fn from(kernel: Kernel) -> Self {
        let [rate, offset, level] =
            [kernel.rate(), kernel.offset, kernel.level()].map(|x| x as f32);
        Self { rate, offset, level, power: kernel.power }
    }
}
