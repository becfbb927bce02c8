//! What goes up for one round of a batch, and what comes back.

use super::super::ShaderKernel;
use super::super::batch::reserve;
use super::layout::{Fit, LANES, Layout, Precision, SIDES, side_count};
use crate::backend::ridge::{RidgeOrigin, RidgeSet};
use crate::backend::{COPIES, Ending, Paths};
use crate::math::kernel::Shape;

/// As in `shaders/ridge/run.wgsl`.
pub(super) const SQUAD: usize = 16;
const RING: usize = 512;
/// As in `shaders/ridge/split.wgsl`.
const INPUT_GRID: f64 = 1.0 / 256.0;
/// In place of a loss's number, asks for the paths themselves.
const NO_LOSS: u32 = 3;
/// As in `shaders/common.wgsl`.
const HUGE: f32 = 1e30;
/// The words at the start of `indices`.
const HEADER: usize = 8;

/// `System` of `shaders/ridge/system.wgsl`.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub(super) struct ShaderSystem {
    kernel: ShaderKernel,
    ridge: f32,
    scale: f32,
    has_bias: u32,
    pairs: u32,
    columns: u32,
    lags: u32,
    rows: u32,
    start: u32,
}

/// What the runs that share a workgroup have in common.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct TeamShape {
    lags: usize,
    columns: usize,
    /// The invocations of each run.
    pub lanes: usize,
    /// The lags that each run keeps in workgroup memory: none if they do not fit.
    pub ring: usize,
}

impl TeamShape {
    pub fn of(set: &RidgeSet, precision: Precision) -> Self {
        let lanes =
            set.pairs.count().div_ceil(precision.centres()).next_multiple_of(SQUAD).min(LANES);
        let ring = set.pairs.dimension().next_power_of_two();
        let ring = if ring <= RING { ring } else { 0 };
        Self { lags: set.pairs.lags, columns: set.pairs.columns, lanes, ring }
    }

    pub fn most_runs(&self) -> usize {
        (LANES / self.lanes).min(RING / self.ring.max(1))
    }
}

/// How much of the work that goes on over several passes each pass does.
#[derive(Clone, Copy)]
pub(super) struct Steps {
    pub of_runs: usize,
    pub residual_centres: usize,
}

/// The lists are of the structures of those names in `shaders/ridge`.
pub(super) struct Round<'a> {
    pub layout: &'a Layout<'a>,
    pub fits: &'a [Fit],
    pub precision: Precision,
    pub systems: Vec<ShaderSystem>,
    pub solves: Vec<[u32; 3]>,
    pub bundles: Vec<[u32; 3]>,
    pub runs: Vec<[u32; 5]>,
    pub teams: Vec<[u32; 4]>,
    pub values: Vec<f32>,
    pub output_words: usize,
}

impl<'a> Round<'a> {
    /// `fits` are some of the layout's, in its order.
    pub fn new(layout: &'a Layout<'a>, fits: &'a [Fit], precision: Precision) -> Self {
        let mut round = Self {
            layout,
            fits,
            precision,
            systems: Vec::new(),
            solves: Vec::new(),
            bundles: Vec::new(),
            runs: Vec::with_capacity(fits.len()),
            teams: Vec::new(),
            values: Vec::new(),
            output_words: 0,
        };
        fits.chunk_by(|a, b| a.set == b.set).for_each(|fits| round.add_set(fits));
        round.form_teams();
        round
    }

    /// The formula of all the kernels.
    pub fn shape(&self) -> Shape {
        self.layout.sets[self.fits[0].set].settings[0].0.shape
    }

    /// Each set that has a fit here.
    pub fn sets(&self) -> impl Iterator<Item = &RidgeSet<'a>> {
        self.fits.chunk_by(|a, b| a.set == b.set).map(|fits| &self.layout.sets[fits[0].set])
    }

    fn upload(&mut self, values: impl IntoIterator<Item = f64>) -> u32 {
        let start = self.values.len();
        self.values.extend(values.into_iter().map(|value| value as f32));
        start as u32
    }

    fn upload_origin(&mut self, origin: &RidgeOrigin) -> [u32; 2] {
        let input = self.upload(origin.input.iter().copied());
        let goal = self.values.len() as u32;
        if let Some((actuals, origin)) = origin.target {
            actuals.write_goal(origin, self.layout.horizon, 0.0, &mut self.values);
        }
        [input, goal]
    }

    fn add_set(&mut self, fits: &[Fit]) {
        let set = &self.layout.sets[fits[0].set];
        let is_refined = self.precision == Precision::Refined;
        let plain_rows = (!is_refined).then(|| self.upload(set.pairs.rows.iter().copied()));
        let sides = if is_refined { set.pairs.columns } else { side_count(set) };
        let results = 1 + COPIES * set.width(self.layout.horizon);
        let mut origins = vec![None; set.origins.len()];
        for fits in fits.chunk_by(|a, b| a.system == b.system) {
            let system = self.add_system(set, &fits[0], plain_rows);
            let first_solve = self.solves.len();
            for fits in fits.chunk_by(|a, b| a.solve == b.solve) {
                let solve = self.solves.len() as u32;
                self.solves.push([system, set.origins[fits[0].origin].pairs as u32, fits[0].solve]);
                for fit in fits {
                    let [input, goal] = *origins[fit.origin]
                        .get_or_insert_with(|| self.upload_origin(&set.origins[fit.origin]));
                    let output = reserve(&mut self.output_words, results);
                    self.runs.push([solve, input, goal, fit.path, output]);
                }
            }
            let count = (self.solves.len() - first_solve) * sides;
            let bundle = |first| [first_solve, first, SIDES.min(count - first)].map(|x| x as u32);
            self.bundles.extend((0..count).step_by(SIDES).map(bundle));
        }
    }

    /// Without `plain_rows`, the system gets rows of its own, in the kernel's units and split.
    fn add_system(&mut self, set: &RidgeSet, fit: &Fit, plain_rows: Option<u32>) -> u32 {
        let (kernel, ridge) = set.settings[fit.setting];
        let scale = kernel.rate().sqrt() as f32;
        let split = |value: &f64| {
            let scaled = value * f64::from(scale);
            let coarse = (scaled / INPUT_GRID).round() * INPUT_GRID;
            [coarse, scaled - coarse]
        };
        let rows = plain_rows.unwrap_or_else(|| self.upload(set.pairs.rows.iter().flat_map(split)));
        self.systems.push(ShaderSystem {
            kernel: kernel.into(),
            ridge: ridge as f32,
            scale,
            has_bias: set.has_bias.into(),
            pairs: set.pairs.count() as u32,
            columns: set.pairs.columns as u32,
            lags: set.pairs.lags as u32,
            rows,
            start: fit.system,
        });
        self.systems.len() as u32 - 1
    }

    fn form_teams(&mut self) {
        let (sets, precision) = (self.layout.sets, self.precision);
        let shape = |fit: &Fit| TeamShape::of(&sets[fit.set], precision);
        let mut runs = 0;
        for alike in self.fits.chunk_by(|a, b| a.set == b.set || shape(a) == shape(b)) {
            let shape = shape(&alike[0]);
            for team in alike.chunks(shape.most_runs()) {
                let first = reserve(&mut runs, team.len());
                self.teams.push([first, team.len() as u32, shape.lanes as u32, shape.ring as u32]);
            }
        }
    }

    pub fn indices(&self, steps: Steps) -> Vec<u32> {
        let lists = [
            self.solves.as_flattened(),
            self.bundles.as_flattened(),
            self.runs.as_flattened(),
            self.teams.as_flattened(),
        ];
        let mut words = HEADER;
        let mut indices = Vec::from(lists.map(|list| reserve(&mut words, list.len())));
        let target = self.layout.sets[self.fits[0].set].origins[0].target;
        indices.extend([
            self.layout.horizon as u32,
            steps.of_runs as u32,
            target.map_or(NO_LOSS, |(actuals, _)| actuals.loss() as u32),
            steps.residual_centres as u32,
        ]);
        lists.iter().for_each(|list| indices.extend_from_slice(list));
        indices
    }

    /// Writes each fit's results to its set's paths. Gives the size of the errors in each one's equations.
    pub fn read(&self, output: &[f32], paths: &mut [Paths]) -> Vec<f64> {
        let read = |(fit, &[.., start]): (&Fit, &[u32; 5])| {
            let set = &self.layout.sets[fit.set];
            let paths = &mut paths[fit.set];
            let (first, width) = (fit.number(set) * COPIES, set.width(self.layout.horizon));
            let unit = set.origins[fit.origin].target.map_or(1.0, |(actuals, _)| actuals.unit());
            let (error, results) = (output[start as usize], &output[start as usize + 1..]);
            let ending = if error < HUGE { Ending::Found } else { Ending::Unresolved };
            paths.endings[first..][..COPIES].fill(ending);
            let values = paths.values[first * width..][..COPIES * width].iter_mut();
            values.zip(results).for_each(|(out, &x)| *out = unit * f64::from(x));
            error.into()
        };
        self.fits.iter().zip(&self.runs).map(read).collect()
    }
}
