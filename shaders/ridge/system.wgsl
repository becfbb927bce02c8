// Opens each shader of kernel ridge regression. src/backend/gpu/ridge/mod.rs has the order of the passes.
//
// A system is one kernel and ridge on some pairs. A solve is a system on its leading pairs, which
// have a leading block of its factor. Its sides, the right-hand ones, are each column's targets, then
// random signs for each shadow, then ones if there is a bias.

struct System {
    kernel: Kernel,
    ridge: f32,
    scale: f32,  // what the rows were multiplied by
    has_bias: u32,
    pairs: u32,
    columns: u32,
    lags: u32,
    rows: u32,   // in `values`
    start: u32,  // in `table`: the matrix's diagonal, then L⁻¹ of each side, then the factor L
}

struct Solve {
    system: u32,
    pairs: u32,
    start: u32,  // in `table`: a vector per side, then two per column for refinement
}

// Up to SIDES consecutive sides of one system's solves, counted through them from `solve`.
struct Bundle {
    solve: u32,
    first: u32,
    count: u32,
}

@group(0) @binding(1) var<storage, read> systems: array<System>;
@group(0) @binding(2) var<storage, read> values: array<f32>;

// The words at the start of `indices`. The first four say where their lists begin.
const SOLVES = 0u;
const BUNDLES = 1u;
const RUNS = 2u;
const TEAMS = 3u;
const HORIZON = 4u;
const RUN_STEPS = 5u;
const LOSS = 6u;
const RESIDUAL_CENTRES = 7u;

// src/backend/gpu/ridge/layout.rs places things in the table by these.
const TILE = 128u;
const PANEL = 16u;
const SIDES = 16u;
const SHADOWS = 2u;
const SECTOR = 8u;
// The words after a vector's values.
const BIAS = 0u;
const ERROR = 1u;  // how much of a random side's solution a shadow adds; negative if there is no solution
const GRID = 2u;   // for split.wgsl
const TRAILER = 3u;

fn listed(list: u32, words: u32, index: u32, word: u32) -> u32 {
    return indices[indices[list] + words * index + word];
}

fn solve_at(index: u32) -> Solve {
    return Solve(listed(SOLVES, 3u, index, 0u), listed(SOLVES, 3u, index, 1u), listed(SOLVES, 3u, index, 2u));
}

fn bundle_at(index: u32) -> Bundle {
    return Bundle(listed(BUNDLES, 3u, index, 0u), listed(BUNDLES, 3u, index, 1u), listed(BUNDLES, 3u, index, 2u));
}

fn round_up(count: u32, unit: u32) -> u32 {
    return (count + unit - 1u) / unit * unit;
}

fn side_count(s: System) -> u32 {
    return s.columns + SHADOWS + s.has_bias;
}

fn halfway_at(s: System, side: u32) -> u32 {
    return s.start + (1u + side) * s.pairs;
}

// The factor has the sides as further rows. It is stored by column, each from the top of its tile.
fn column_length(s: System, column: u32) -> u32 {
    return round_up(s.pairs + side_count(s), SECTOR) - column / TILE * TILE;
}

fn factor_at(s: System, row: u32, column: u32) -> u32 {
    let top = column / TILE * TILE;
    let length = column_length(s, column);
    let first = round_up(halfway_at(s, side_count(s)), SECTOR);
    return first + column * length + top * (top + TILE) / 2u + row - top;
}

fn solution_at(solve: Solve, side: u32) -> u32 {
    return solve.start + side * (solve.pairs + TRAILER);
}

// A column's residual, which then becomes the correction of its solution.
fn correction_at(s: System, solve: Solve, column: u32) -> u32 {
    return solution_at(solve, side_count(s) + 2u * column);
}

// Near 1, the built-in exp may be several ulps off, and α magnifies each.
fn precise_value(k: Kernel, x: f32) -> f32 {
    let rough = value(k, x);
    return select(rough, 1.0 + opaque(excess(k, x)), SHAPE <= RATIONAL && rough > 0.5);
}
