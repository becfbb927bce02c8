//! Kernel ridge regression: series go up, and losses or paths come back.

use super::batch::reserve;
use super::lagged::{
    FINISH, HEADER, LaggedBuffers, PANEL as PANEL_ENTRY, RUN, SUBSTITUTE, ShaderSystem,
    argument_work, pass,
};
use super::passes::Pass;
use super::{GpuJob, KERNEL_WORK, LOOP_PASSES, MOST_WORK, WORKGROUP};
use crate::backend::ridge::{RidgeOrigin, RidgeSet, step_passes};
use crate::backend::{COPIES, Ending, Fault, Paths};
use crate::math::kernel::Shape;

/// The columns of a factor that one dispatch finishes, as in `shaders/lagged.wgsl`.
const PANEL: usize = 16;
/// The columns that one dispatch substitutes, as in `shaders/lagged.wgsl`.
const SWEEP: usize = 512;
/// In place of a loss's number, asks the shader for the paths themselves.
const NO_LOSS: u32 = 3;

/// One setting of one set at one origin.
#[derive(Clone, Copy)]
struct RidgeFit {
    set: usize,
    setting: usize,
    origin: usize,
}

pub(super) fn runs(job: &GpuJob, sets: &[RidgeSet], horizon: usize) -> Result<Vec<Paths>, Fault> {
    let mut paths: Vec<_> =
        sets.iter().map(|set| Paths::new(set.fits() * COPIES, set.width(horizon))).collect();
    // A batch runs as many panels as its largest system needs, so like sizes go together.
    let shape = |&set: &usize| sets[set].settings[0].0.shape;
    let mut order: Vec<_> = (0..sets.len()).collect();
    order.sort_by_key(|set| (shape(set), sets[*set].pairs.count()));
    for alike in order.chunk_by(|a, b| shape(a) == shape(b)) {
        let mut pending = PendingRidge::new(sets, horizon);
        for &set in alike {
            let origins = sets[set].origins.len();
            for fit in (0..sets[set].fits()).map(|fit| RidgeFit {
                set,
                setting: fit / origins,
                origin: fit % origins,
            }) {
                if !pending.has_room(job, fit) {
                    pending.finish(job, shape(&set), &mut paths)?;
                }
                pending.add(fit);
            }
        }
        pending.finish(job, shape(&alike[0]), &mut paths)?;
    }
    Ok(paths)
}

/// A batch being filled. Neighbouring fits share their set, system and solve where they can.
struct PendingRidge<'a> {
    sets: &'a [RidgeSet<'a>],
    horizon: usize,
    buffers: LaggedBuffers,
    fits: Vec<RidgeFit>,
    solves: Vec<[u32; 3]>,
    runs: Vec<[u32; 5]>,
    /// Where the input and target of each origin of the latest set are, once uploaded.
    uploaded: Vec<Option<[u32; 2]>>,
    /// The operations in one step of all runs.
    step_work: usize,
}

/// The number of right-hand sides: the targets, ones, and random signs for each shadow.
fn sides(set: &RidgeSet) -> usize {
    set.pairs.columns + COPIES
}

impl<'a> PendingRidge<'a> {
    fn new(sets: &'a [RidgeSet<'a>], horizon: usize) -> Self {
        Self {
            sets,
            horizon,
            buffers: LaggedBuffers::default(),
            fits: Vec::new(),
            solves: Vec::new(),
            runs: Vec::new(),
            uploaded: Vec::new(),
            step_work: 0,
        }
    }

    /// Whether `fit` needs a new set, a new system and a new solve.
    fn needs(&self, fit: RidgeFit) -> [bool; 3] {
        let Some(last) = self.fits.last().filter(|last| last.set == fit.set) else {
            return [true; 3];
        };
        let origins = &self.sets[fit.set].origins;
        let new_system = last.setting != fit.setting;
        [false, new_system, new_system || origins[last.origin].pairs != origins[fit.origin].pairs]
    }

    fn has_room(&self, job: &GpuJob, fit: RidgeFit) -> bool {
        let set = &self.sets[fit.set];
        let [new_set, new_system, _] = self.needs(fit);
        let n = set.pairs.count() + 2;
        let width = self.horizon * set.pairs.columns;
        let needed = usize::from(new_set) * (n * n + set.pairs.rows.len())
            + usize::from(new_system) * n * (n + sides(set))
            + 2 * n * sides(set)
            + (COPIES + 1) * (set.pairs.dimension() + 3 * width + n + 8);
        self.fits.is_empty()
            || (self.buffers.words() + 8 * self.fits.len() + needed <= job.batch_words()
                && self.fits.len() < job.gpu.most_workgroups()
                && self.buffers.argument_work + usize::from(new_set) * argument_work(set.pairs)
                    <= MOST_WORK.max(self.buffers.argument_work)
                && self.step_work <= MOST_WORK)
    }

    fn add(&mut self, fit: RidgeFit) {
        let set = &self.sets[fit.set];
        let [new_set, new_system, new_solve] = self.needs(fit);
        let pairs = set.pairs;
        let origin = &set.origins[fit.origin];
        let buffers = &mut self.buffers;
        if new_system {
            let common = if new_set {
                buffers.add_set(pairs)
            } else {
                buffers.systems[buffers.systems.len() - 1]
            };
            let (kernel, ridge) = set.settings[fit.setting];
            let factor =
                reserve(&mut buffers.table_words, pairs.count() * (pairs.count() + sides(set)));
            buffers.systems.push(ShaderSystem {
                kernel: kernel.into(),
                ridge: ridge as f32,
                has_bias: set.has_bias.into(),
                factor,
                ..common
            });
        }
        if new_set {
            self.uploaded = vec![None; set.origins.len()];
        }
        if new_solve {
            let start = reserve(&mut buffers.table_words, sides(set) * (2 * origin.pairs + 2));
            self.solves.push([buffers.systems.len() as u32 - 1, origin.pairs as u32, start]);
        }
        let [input, target] =
            *self.uploaded[fit.origin].get_or_insert_with(|| upload(buffers, origin, self.horizon));
        let path = reserve(
            &mut buffers.table_words,
            COPIES * (pairs.dimension() + self.horizon * pairs.columns + origin.pairs),
        );
        let output = reserve(&mut buffers.output_words, COPIES * (1 + set.width(self.horizon)));
        self.runs.push([self.solves.len() as u32 - 1, input, target, path, output]);
        self.step_work += COPIES * origin.pairs * (2 * pairs.dimension() + KERNEL_WORK);
        self.fits.push(fit);
    }

    /// The steps of a free run that one dispatch takes.
    fn run_steps(&self) -> usize {
        let passes = self.buffers.most(|s| {
            step_passes(s.pairs as usize, (s.dimension / s.columns) as usize, s.columns as usize)
                as u32
        });
        (LOOP_PASSES / passes).min(MOST_WORK / self.step_work).max(1)
    }

    fn passes(&self, shape: Shape) -> Vec<Pass> {
        let size = self.buffers.most(|s| s.pairs);
        let sides = self.buffers.most(|s| s.columns) + COPIES;
        let panel = |step: usize| {
            [self.buffers.systems.len(), (size + sides - step * PANEL).div_ceil(WORKGROUP)]
        };
        let solves = [self.solves.len(), sides];
        let runs = [self.runs.len(), COPIES];
        std::iter::once(self.buffers.arguments_pass(shape))
            .chain(
                (0..size.div_ceil(PANEL)).map(|step| pass(&PANEL_ENTRY, shape, panel(step), step)),
            )
            .chain(
                (0..size.div_ceil(SWEEP))
                    .map(|step| pass(&SUBSTITUTE, Shape::Gaussian, solves, step)),
            )
            .chain([pass(&FINISH, shape, solves, 0)])
            .chain(
                (0..self.horizon.div_ceil(self.run_steps()))
                    .map(|step| pass(&RUN, shape, runs, step)),
            )
            .collect()
    }

    /// Runs the batch, writes each fit's results to its set's paths, and starts afresh.
    fn finish(&mut self, job: &GpuJob, shape: Shape, paths: &mut [Paths]) -> Result<(), Fault> {
        let actuals = |fit: &RidgeFit| Some(self.sets[fit.set].origins[fit.origin].target?.0);
        let loss = actuals(&self.fits[0]).map_or(NO_LOSS, |actuals| actuals.loss() as u32);
        let solves: usize = HEADER + self.buffers.sets.len();
        let header = [
            HEADER,
            solves,
            solves + 3 * self.solves.len(),
            self.horizon,
            self.run_steps(),
            loss as usize,
        ];
        let indices = [
            &header.map(|word| word as u32)[..],
            &self.buffers.sets,
            self.solves.as_flattened(),
            self.runs.as_flattened(),
        ];
        let output = self.buffers.run(job, &indices.concat(), &self.passes(shape))?;

        for (fit, [.., start]) in self.fits.iter().zip(&self.runs) {
            let set = &self.sets[fit.set];
            let paths = &mut paths[fit.set];
            let width = set.width(self.horizon);
            let unit = actuals(fit).map_or(1.0, |actuals| actuals.unit());
            let first = (fit.setting * set.origins.len() + fit.origin) * COPIES;
            for (run, result) in
                (first..first + COPIES).zip(output[*start as usize..].chunks(1 + width))
            {
                paths.endings[run] =
                    if result[0] == 0.0 { Ending::Found } else { Ending::Unresolved };
                paths.values[run * width..]
                    .iter_mut()
                    .zip(&result[1..])
                    .for_each(|(out, &x)| *out = unit * f64::from(x));
            }
        }
        *self = Self::new(self.sets, self.horizon);
        Ok(())
    }
}

fn upload(buffers: &mut LaggedBuffers, origin: &RidgeOrigin, horizon: usize) -> [u32; 2] {
    let input = buffers.upload(origin.input.iter().copied());
    let goal = buffers.values.len() as u32;
    if let Some((actuals, origin)) = origin.target {
        actuals.write_goal(origin, horizon, 0.0, &mut buffers.values);
    }
    [input, goal]
}
