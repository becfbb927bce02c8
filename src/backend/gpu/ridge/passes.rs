//! The passes of one round, with the work of each and loops within the budget.

use super::super::passes::Pass;
use super::super::shaders::{EntryPoint, Shader, TOTAL};
use super::super::{KERNEL_WORK, LOOP_PASSES, MOST_WORK};
use super::layout::{LANES, Precision, SIDES, TILE, side_count};
use super::round::{Round, SQUAD, Steps, TeamShape};
use crate::backend::COPIES;
use crate::backend::ridge::RidgeSet;

macro_rules! sources {
    ($($name:literal),+) => {
        &[TOTAL, $(include_str!(concat!("../../../../shaders/ridge/", $name, ".wgsl"))),+]
    };
}

const fn entry(name: &'static str, sources: &'static [&'static str]) -> EntryPoint {
    EntryPoint { name, sources, sizes: &[0], uses_kernel: false }
}

const FACTOR: EntryPoint =
    EntryPoint { uses_kernel: true, ..entry("factor", sources!("system", "factor")) };
const SUBSTITUTE: EntryPoint = entry("substitute", sources!("system", "substitute"));
const FINISH: EntryPoint = entry("finish", sources!("system", "split", "finish"));
const FINISH_CORRECTION: EntryPoint = entry("finish_correction", FINISH.sources);
const RESIDUAL: EntryPoint =
    EntryPoint { uses_kernel: true, ..entry("residual", sources!("system", "split", "residual")) };
const RUN_SIZES: &[usize] = &[Precision::Single.centres(), Precision::Refined.centres()];
const FREE_STEPS: EntryPoint = EntryPoint {
    uses_kernel: true,
    sizes: RUN_SIZES,
    ..entry("free_steps", sources!("system", "split", "path", "run"))
};
const REPORT: EntryPoint =
    EntryPoint { sizes: RUN_SIZES, ..entry("report", sources!("system", "path", "report")) };
#[cfg(test)]
pub(in super::super) const ENTRY_POINTS: &[&EntryPoint] =
    &[&FACTOR, &SUBSTITUTE, &FINISH, &FINISH_CORRECTION, &RESIDUAL, &FREE_STEPS, &REPORT];

/// The steps of `shaders/ridge/substitute.wgsl`.
const SOLVE: usize = 0;
const CORRECT_FORWARDS: usize = 1;
const CORRECT_BACKWARDS: usize = 2;
/// As in `shaders/ridge/residual.wgsl`.
const BLOCK: usize = 32;
const CENTRES: usize = 8;

/// The operations in one term of a distance, and in one split term and kernel.
const TERM_WORK: usize = 3;
const SPLIT_TERM_WORK: usize = 7;
const SPLIT_KERNEL_WORK: usize = 60;
/// A lone workgroup has only part of even the smallest GPU.
const MOST_WORKGROUP_WORK: usize = MOST_WORK / 8;

pub(super) fn plan(round: &Round) -> (Vec<Pass>, Steps) {
    let steps = Steps { of_runs: run_steps(round), residual_centres: residual_centres(round) };
    let mut passes = Vec::new();
    if round.precision == Precision::Refined {
        passes.extend(residuals(round, steps.residual_centres));
        passes.extend([CORRECT_FORWARDS, CORRECT_BACKWARDS].map(|step| substitution(round, step)));
        passes.push(finish(round, &FINISH_CORRECTION, |set| set.pairs.columns));
    } else {
        passes.extend(factors(round));
        passes.push(substitution(round, SOLVE));
        passes.push(finish(round, &FINISH, |set| set.pairs.columns + COPIES - 1));
    }
    passes.extend(runs(round, steps.of_runs));
    (passes, steps)
}

fn most(round: &Round, of: impl Fn(&RidgeSet) -> usize) -> usize {
    round.sets().map(of).max().unwrap_or(0)
}

fn size(round: &Round) -> usize {
    most(round, |set| set.pairs.count())
}

fn shader(round: &Round, entry: &'static EntryPoint) -> Shader {
    Shader::new(entry, round.shape(), 0)
}

/// For an entry point that is built for each of `RUN_SIZES`.
fn run_shader(round: &Round, entry: &'static EntryPoint) -> Shader {
    Shader::new(entry, round.shape(), round.precision.centres())
}

fn factors(round: &Round) -> impl Iterator<Item = Pass> {
    let pass = |step: usize| {
        let left = step / 2 * TILE;
        let tiles = |set: &RidgeSet| match step % 2 {
            _ if left >= set.pairs.count() => 0,
            0 => 1,
            _ => (set.pairs.count() + side_count(set) - left).div_ceil(TILE) - 1,
        };
        // Tiles that hold only sides have no distances.
        let work = |set: &RidgeSet| {
            let of_pairs = tiles(set).min(set.pairs.count().saturating_sub(left).div_ceil(TILE));
            let distances = of_pairs * TERM_WORK * set.pairs.dimension();
            TILE * TILE * (distances + tiles(set) * (2 * (left + TILE) + KERNEL_WORK))
        };
        Pass {
            shader: shader(round, &FACTOR),
            items: round.systems.len(),
            height: most(round, tiles),
            item_work: most(round, work),
            step,
        }
    };
    (0..2 * size(round).div_ceil(TILE)).map(pass)
}

fn substitution(round: &Round, step: usize) -> Pass {
    let item_work = 2 * SIDES * size(round).next_multiple_of(TILE).pow(2);
    Pass {
        shader: shader(round, &SUBSTITUTE),
        items: round.bundles.len(),
        height: 1,
        item_work,
        step,
    }
}

fn finish(round: &Round, entry: &'static EntryPoint, sides: fn(&RidgeSet) -> usize) -> Pass {
    let height = most(round, sides);
    let item_work = height * size(round).max(TILE) * KERNEL_WORK;
    Pass { shader: shader(round, entry), items: round.solves.len(), height, item_work, step: 0 }
}

/// The work of one centre for all rows of a bundle.
fn residual_work(set: &RidgeSet) -> usize {
    let entry = SPLIT_TERM_WORK * set.pairs.dimension() + SPLIT_KERNEL_WORK + 6 * SIDES;
    set.pairs.count().next_multiple_of(TILE) * entry
}

fn residual_centres(round: &Round) -> usize {
    let block_loops = most(round, |set| BLOCK / CENTRES * (lag_loops(set) + 2 * CENTRES));
    let block_work = BLOCK * round.bundles.len() * most(round, residual_work);
    let blocks = (LOOP_PASSES / block_loops).min(MOST_WORK / block_work);
    BLOCK * blocks.clamp(1, size(round).div_ceil(BLOCK))
}

fn residuals(round: &Round, centres: usize) -> impl Iterator<Item = Pass> {
    let first = Pass {
        shader: shader(round, &RESIDUAL),
        items: round.bundles.len(),
        height: size(round).div_ceil(TILE),
        item_work: centres * most(round, residual_work),
        step: 0,
    };
    (0..size(round).div_ceil(centres)).map(move |step| Pass { step, ..first })
}

/// The loop passes that go through one lag vector.
fn lag_loops(set: &RidgeSet) -> usize {
    set.pairs.columns * (set.pairs.lags + 2)
}

/// The work of one step of a team.
fn step_work(round: &Round, set: &RidgeSet) -> usize {
    let (term, kernel) = match round.precision {
        Precision::Single => (TERM_WORK, KERNEL_WORK),
        Precision::Refined => (SPLIT_TERM_WORK, SPLIT_KERNEL_WORK),
    };
    let centre = term * set.pairs.dimension() + kernel + KERNEL_WORK * set.pairs.columns;
    COPIES * round.precision.parts(set.pairs.count()) * LANES * round.precision.centres() * centre
}

fn run_steps(round: &Round) -> usize {
    let precision = round.precision;
    // Only the end of a dispatch lets one workgroup read what another has stored.
    if round.sets().any(|set| {
        precision.parts(set.pairs.count()) > 1 || TeamShape::of(set, precision).ring == 0
    }) {
        return 1;
    }
    let loops = |set: &RidgeSet| {
        let sums = set.pairs.columns * (TeamShape::of(set, precision).lanes / SQUAD + 4);
        lag_loops(set) + sums
    };
    let work = most(round, |set| step_work(round, set));
    (LOOP_PASSES / most(round, loops))
        .min(MOST_WORK / (round.teams.len() * work))
        .min(MOST_WORKGROUP_WORK / work)
        .clamp(1, round.layout.horizon)
}

fn runs(round: &Round, steps: usize) -> impl Iterator<Item = Pass> {
    let horizon = round.layout.horizon;
    let first = Pass {
        shader: run_shader(round, &FREE_STEPS),
        items: round.teams.len(),
        height: round.precision.parts(size(round)),
        item_work: steps * most(round, |set| step_work(round, set)),
        step: 0,
    };
    let report = Pass {
        shader: run_shader(round, &REPORT),
        items: round.runs.len(),
        height: 1,
        item_work: COPIES * KERNEL_WORK * most(round, |set| horizon * set.pairs.columns).max(TILE),
        step: 0,
    };
    (0..horizon.div_ceil(steps)).map(move |step| Pass { step, ..first }).chain([report])
}
