// Where free runs keep their forecasts. A run has three copies side by side: the real one, and the
// shadows, whose α is off by the solution for their random signs.
//
// A fit of more than SPAN pairs is spread over workgroups. Each stores its own part of a forecast, as
// a coarse and a fine sum, and whoever reads the forecast adds them up.

// As in src/backend/gpu/ridge/layout.rs. An invocation has 8 centres, or 4 of a refined run.
const CENTRES = SIZE;
const REFINED = CENTRES == 4u;
const LANES = 256u;
const SPAN = LANES * CENTRES;
const MOST_PARTS = 3u;

struct Run {
    solve: Solve,
    input: u32,   // in `values`, like `goal`
    goal: u32,
    path: u32,    // in `table`
    output: u32,
}

// As in split.wgsl, for each copy.
struct Sum {
    coarse: vec3f,
    fine: vec3f,
}

const SUM_WORDS = 6u;

fn run_at(index: u32) -> Run {
    let solve = solve_at(listed(RUNS, 5u, index, 0u));
    return Run(solve, listed(RUNS, 5u, index, 1u), listed(RUNS, 5u, index, 2u), listed(RUNS, 5u, index, 3u), listed(RUNS, 5u, index, 4u));
}

fn part_at(run: Run, place: u32, part: u32) -> u32 {
    let parts = round_up(run.solve.pairs, SPAN) / SPAN;
    return run.path + (place * parts + part) * SUM_WORDS;
}

fn store_part(run: Run, place: u32, part: u32, sum: Sum) {
    let at = part_at(run, place, part);
    for (var copy = 0u; copy < 3u; copy++) { // unrolled
        table[at + copy] = sum.coarse[copy];
        table[at + 3u + copy] = sum.fine[copy];
    }
}

// Changes the shadows' last bits at random, as rounding has the real copy's.
fn stirred(copies: vec3f, seed: u32) -> vec3f {
    let bits = (vec3(scrambled(seed + 1u)) >> vec3(0u, 28u, 30u)) & vec3(0u, 3u, 3u);
    return bitcast<vec3f>(bitcast<vec3u>(copies) ^ bits);
}

// A chaotic run magnifies even the rounding of its forecasts.
fn forecast_of(sum: Sum, place: u32) -> vec3f {
    return stirred(vec3(opaque(sum.coarse.x), opaque(sum.coarse.y), opaque(sum.coarse.z)) + sum.fine, place);
}

fn stored_forecast(run: Run, place: u32) -> vec3f {
    var sum = Sum();
    for (var part = 0u; part < MOST_PARTS; part++) { // unrolled
        if part * SPAN < run.solve.pairs {
            let at = part_at(run, place, part);
            sum.coarse += vec3(table[at], table[at + 1u], table[at + 2u]);
            sum.fine += vec3(table[at + 3u], table[at + 4u], table[at + 5u]);
        }
    }
    return forecast_of(sum, place);
}

fn error_of(s: System, solve: Solve, column: u32) -> f32 {
    return table[select(solution_at(solve, column), correction_at(s, solve, column), REFINED) + solve.pairs + ERROR];
}
