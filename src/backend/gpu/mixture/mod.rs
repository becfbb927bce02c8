//! A mixture of Gaussian processes on time, as matrix products.
//!
//! The kernels do not depend on the data, so one product gives the innovations of many series under
//! several of them. A shader then adds those kernels' forecasts to running sums, which stay on the device.

mod tables;

use rayon::prelude::*;

use self::tables::Tables;
use super::batch::Batch;
use super::matrices::{Places, destination, receive, resident, send};
use super::passes::Pass;
use super::shaders::{EntryPoint, MATRICES, Shader};
use super::{GpuJob, KERNEL_WORK, WORD_WORK};
use crate::backend::mixture::{LEAST_AMPLITUDE, Mixed, Mixture, Request};
use crate::backend::{Backend, Fault, Matrix, Product};
use crate::base::threads::spread;
use crate::base::{batches, cut};

const SOURCES: &[&str] = &[MATRICES, include_str!("../../../../shaders/mixture.wgsl")];
const WEIGH: EntryPoint =
    EntryPoint { name: "weigh_kernels", sources: SOURCES, sizes: &[0], uses_kernel: false };
const ADD: EntryPoint = EntryPoint { name: "add_kernels", ..WEIGH };
#[cfg(test)]
pub(super) const ENTRY_POINTS: &[&EntryPoint] = &[&WEIGH, &ADD];

/// The kernels in a round. With more, a batch would hold fewer series to share their tables.
const MOST_KERNELS: usize = 8;
/// The times in one product. Each reads only the changes up to its end, which nearly halves the work.
const BAND: usize = 64;
/// The words before the steps' in an origin's sums, as in `shaders/mixture.wgsl`.
const HEAD: usize = 3;

/// `Round` of `shaders/mixture.wgsl`.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct ShaderRound {
    innovations: Places,
    earlier: Places,
    sums: Places,
    origins: u32,
    horizon: u32,
    length: u32,
    kernels: u32,
    factor_words: u32,
    general: u32,
    recent: u32,
    is_first: u32,
    least_amplitude: f32,
}

/// Some requests that go through all the kernels together.
struct Group<'a> {
    job: &'a GpuJob<'a>,
    mixture: &'a Mixture,
    horizon: usize,
    length: usize,
    /// A row per request, with 0 before its second value and after its last.
    changes: Matrix,
    /// Each origin, between the row and the length of its request.
    origins: Vec<[u32; 3]>,
}

pub(super) fn mix(
    job: &GpuJob,
    requests: &[Request],
    mixture: &Mixture,
    horizon: usize,
) -> Result<Vec<Vec<Mixed>>, Fault> {
    // Half of a batch is for the kernels, and half for the requests.
    let (length, room) = (longest(requests), job.batch_words() / 2);
    let kernel_words = Tables::factor_words(length, horizon).max(BAND * length);
    let kernels = (room / kernel_words).clamp(1, MOST_KERNELS);
    let origin_words = 2 * (sum_words(horizon) + kernels + 2);
    let words = |own: &Request| (kernels * length + own.origins.len() * origin_words) as f64;
    let mut all = Vec::with_capacity(requests.len());
    // A batch may pass its capacity by its last request.
    let capacity = room as f64 - requests.iter().map(words).fold(0.0, f64::max);
    for requests in batches(requests.iter().copied(), capacity, words) {
        let sums = Group::new(job, &requests, mixture, horizon)?.sums(kernels)?;
        let mut sums = sums.chunks(sum_words(horizon));
        all.extend(requests.iter().map(|request| {
            let own = request.origins.iter().zip(&mut sums);
            own.map(|(&origin, sums)| mixed(request, origin, sums)).collect()
        }));
    }
    Ok(all)
}

fn longest(requests: &[Request]) -> usize {
    requests.iter().map(|request| request.values.len()).max().unwrap_or(1)
}

fn sum_words(horizon: usize) -> usize {
    HEAD + 2 * horizon
}

fn mixed(request: &Request, origin: usize, sums: &[f32]) -> Mixed {
    let [least, weight, general] = [0, 1, 2].map(|index| f64::from(sums[index]));
    let (means, squares) = sums[HEAD..].split_at((sums.len() - HEAD) / 2);
    let (anchor, freedom) = (request.anchor(origin), (origin - 1).max(1) as f64);
    let bases = request.values[origin..].iter().copied().chain(std::iter::repeat(anchor));
    Mixed {
        mean: bases.zip(means).map(|(base, &mean)| base + f64::from(mean)).collect(),
        deviation: squares.iter().map(|&own| (f64::from(own) / weight).sqrt()).collect(),
        evidence: weight.ln() - freedom / 2.0 * least.ln(),
        general_share: general / weight,
    }
}

impl<'a> Group<'a> {
    fn new(
        job: &'a GpuJob,
        requests: &[Request],
        mixture: &'a Mixture,
        horizon: usize,
    ) -> Result<Self, Fault> {
        let length = longest(requests);
        let mut values = vec![0.0; requests.len() * length];
        let mut origins = Vec::new();
        for ((request, out), row) in requests.iter().zip(values.chunks_mut(length)).zip(0..) {
            let changes = request.values.windows(2).map(|pair| (pair[1] - pair[0]) as f32);
            out[1..].iter_mut().zip(changes).for_each(|(out, change)| *out = change);
            let own_length = request.values.len() as u32;
            origins.extend(request.origins.iter().map(|&origin| [row, origin as u32, own_length]));
        }
        let mut changes = job.matrix(requests.len(), length)?;
        job.copy(Matrix::from_rows(values, length).view(), changes.view_mut())?;
        Ok(Self { job, mixture, horizon, length, changes, origins })
    }

    /// The sums of each origin, after rounds of so many `kernels`.
    fn sums(&self, kernels: usize) -> Result<Vec<f32>, Fault> {
        let Self { job, mixture, horizon, length, .. } = *self;
        let (rows, columns) = (self.origins.len(), sum_words(horizon));
        let (mut earlier, mut sums) = (job.matrix(rows, columns)?, job.matrix(rows, columns)?);
        let mut innovations = job.matrix(self.changes.view().shape().0, length * kernels)?;
        for round in cut(0..mixture.kernels.len(), kernels) {
            let own = mixture.kernels[round.clone()].par_iter();
            let tables: Vec<_> =
                spread(|| own.map(|own| Tables::new(own, length, horizon)).collect());
            self.whiten(&tables, &mut innovations)?;
            std::mem::swap(&mut earlier, &mut sums);
            if round.end == mixture.kernels.len() {
                sums = Matrix::zeros(rows, columns);
            }
            self.add(round.start, &tables, &innovations, &earlier, &mut sums)?;
        }
        sums.into_values()
    }

    /// Writes each request's innovations, by time and then kernel.
    fn whiten(&self, tables: &[Tables], innovations: &mut Matrix) -> Result<(), Fault> {
        for times in cut(0..self.length, BAND) {
            let columns = times.start * tables.len()..times.end * tables.len();
            let mut values = Vec::with_capacity(columns.len() * times.end);
            for row in
                times.clone().flat_map(|t| tables.iter().map(move |own| own.whitening_row(t)))
            {
                values.extend(row);
                values.resize(values.len().next_multiple_of(times.end), 0.0);
            }
            let whitening = Matrix::from_rows(values, times.end);
            let product =
                Product::plain(self.changes.view().columns(0..times.end), whitening.view());
            self.job.product(&product, innovations.view_mut().columns(columns))?;
        }
        Ok(())
    }

    /// Writes the `earlier` sums plus the terms of the kernels from the `first` on, whose `tables` these are.
    fn add(
        &self,
        first: usize,
        tables: &[Tables],
        innovations: &Matrix,
        earlier: &Matrix,
        sums: &mut Matrix,
    ) -> Result<(), Fault> {
        let Self { job, mixture, horizon, length, .. } = *self;
        let (origins, kernels) = (self.origins.len(), tables.len());
        let mut values = tables.iter().map(|own| &*own.factor).collect::<Vec<_>>().concat();
        let operands = [innovations.view(), earlier.view()];
        let sums = sums.view_mut();
        let (places, output_words) = destination(&sums);
        let round = ShaderRound {
            innovations: send(operands[0], &mut values)?,
            earlier: send(operands[1], &mut values)?,
            sums: places,
            origins: origins as u32,
            horizon: horizon as u32,
            length: length as u32,
            kernels: kernels as u32,
            factor_words: Tables::factor_words(length, horizon) as u32,
            general: mixture.general.saturating_sub(first) as u32,
            recent: mixture.recent as u32,
            is_first: (first == 0).into(),
            least_amplitude: LEAST_AMPLITUDE as f32,
        };
        // Nearly all of their loads are shared within a workgroup.
        let kernel_work = length * WORD_WORK + KERNEL_WORK;
        let output = job.run(&Batch {
            jobs: bytemuck::bytes_of(&round),
            values: &values,
            indices: self.origins.as_flattened(),
            table_words: 2 * origins * kernels,
            output_words,
            result: resident(sums.store),
            operands: operands.map(|operand| resident(operand.store)),
            passes: &[
                Pass::over_entries(Shader::plain(&WEIGH), origins * kernels, kernel_work),
                Pass::over_entries(Shader::plain(&ADD), origins * horizon, kernels * kernel_work),
            ],
        })?;
        receive(&output, sums)
    }
}
