// Some steps of free runs. An item is a team: runs on the same series, as many as fit a workgroup.
// Workgroup y is the part of a long fit.
//
// An invocation has CENTRES consecutive centres of one run, whose weights stay in registers. They have
// the same values a lag apart, so a single load serves all of them and all three copies.

// The invocations that are summed first. A run has a whole number of these, so its sums do not
// depend on its team.
const SQUAD = 16u;
// The lags that the rings of a team's runs hold in all.
const RING = 512u;

struct Team {
    first: u32,
    count: u32,
    lanes: u32,  // of each run
    ring: u32,   // a power of two, or 0 if the lags must be read from the path
}

// A weight as in split.wgsl. Without refinement, the fine part is all of it.
struct Weight {
    coarse: f32,
    fine: vec3f,
}

var<workgroup> rings: array<vec3f, RING>;
// A row for each word of the invocations' sums. A spare place after each squad parts the banks.
// FXC fails on it as an array of arrays.
const ROW = LANES + LANES / SQUAD;
var<workgroup> partial: array<f32, SUM_WORDS * ROW>;
// Each run's, at its first squad, for its first invocation alone. In registers it would spill on Intel's GPUs.
var<workgroup> biases: array<Weight, LANES / SQUAD>;

var<private> weights: array<Weight, CENTRES>;
// That of the coarse sums.
var<private> sum_grid: f32;
// The kernel's arguments, and then its values.
var<private> kernels: array<Sum, CENTRES>;

// The run's input, and then its forecasts.
fn stored_lag(s: System, run: Run, index: u32) -> vec3f {
    let dimension = s.lags * s.columns;
    if index < dimension {
        return vec3(values[run.input + index]);
    }
    return stored_forecast(run, index - dimension);
}

// The weight of a centre, or with the number of pairs for an index the bias.
fn weight_at(s: System, solve: Solve, column: u32, index: u32) -> Weight {
    let alpha = solution_at(solve, column);
    let noise = vec2(solution_at(solve, s.columns), solution_at(solve, s.columns + 1u)) + index;
    let strays = error_of(s, solve, column) * vec3(0.0, table[noise.x], table[noise.y]);
    if REFINED {
        let parts = split(table[alpha + index], table[alpha + solve.pairs + GRID]);
        return Weight(parts.x, parts.y + table[correction_at(s, solve, column) + index] + strays);
    }
    // Under a wide kernel, the rounding of α itself shifts every forecast alike.
    return Weight(0.0, stirred(table[alpha + index] + strays, index));
}

fn load_weights(s: System, solve: Solve, column: u32, first: u32, lane: u32) {
    for (var j = 0u; j < CENTRES; j++) { // unrolled
        weights[j] = Weight();
        if first + j < solve.pairs {
            weights[j] = weight_at(s, solve, column, first + j);
        }
    }
    sum_grid = KERNEL_GRID * table[solution_at(solve, column) + solve.pairs + GRID];
    if first == 0u {
        biases[lane / SQUAD] = weight_at(s, solve, column, solve.pairs);
    }
}

// Centres past the last are made up from the solve's own rows, so nothing later can reach it.
fn centre_at(s: System, solve: Solve, row: u32, column: u32) -> vec2f {
    let index = min(row, solve.pairs + s.lags - 1u) * s.columns + column;
    if REFINED {
        return split_row(s, index);
    }
    return vec2(0.0, values[s.rows + index]);
}

fn add_terms(s: System, lag: vec3f, centres: array<vec2f, CENTRES>) {
    for (var copy = 0u; copy < 3u; copy++) { // unrolled
        let parts = split(lag[copy] * s.scale, INPUT_GRID);
        for (var j = 0u; j < CENTRES; j++) { // unrolled
            if REFINED {
                let own = split_term(parts, centres[j]);
                kernels[j].coarse[copy] += own.x;
                kernels[j].fine[copy] += own.y;
            } else {
                kernels[j].fine[copy] += terms(vec4(centres[j].y), lag[copy]).x;
            }
        }
    }
}

fn compare(s: System, run: Run, team: Team, ring: u32, step: u32, first: u32) {
    kernels = array<Sum, CENTRES>();
    for (var column = 0u; column < s.columns; column++) {
        var centres: array<vec2f, CENTRES>;
        for (var j = 1u; j < CENTRES; j++) { // unrolled
            centres[j] = centre_at(s, run.solve, first + j - 1u, column);
        }
        for (var lag = 0u; lag < s.lags; lag++) {
            for (var j = 1u; j < CENTRES; j++) { // unrolled
                centres[j - 1u] = centres[j];
            }
            let index = (step + lag) * s.columns + column;
            var value: vec3f;
            if team.ring > 0u {
                value = rings[ring + (index & (team.ring - 1u))];
            } else {
                value = stored_lag(s, run, index);
            }
            centres[CENTRES - 1u] = centre_at(s, run.solve, first + CENTRES - 1u + lag, column);
            add_terms(s, value, centres);
        }
    }
    for (var j = 0u; j < CENTRES; j++) { // unrolled
        for (var copy = 0u; copy < 3u; copy++) { // unrolled
            if REFINED {
                let parts = split_value(vec2(kernels[j].coarse[copy], kernels[j].fine[copy]));
                kernels[j].coarse[copy] = parts.x;
                kernels[j].fine[copy] = parts.y;
            } else {
                kernels[j].fine[copy] = precise_value(s.kernel, kernels[j].fine[copy]);
            }
        }
    }
}

// α comes in runs of one sign, so partial sums grow far beyond their total. Even without refinement
// they are split, or their rounding would be the largest error in the forecast.
fn weighted_sum(is_first: bool, lane: u32) -> Sum {
    var sum = Sum();
    if is_first {
        sum = Sum(vec3(biases[lane / SQUAD].coarse), biases[lane / SQUAD].fine);
    }
    for (var j = 0u; j < CENTRES; j++) { // unrolled
        let k = kernels[j];
        if REFINED {
            sum.coarse += k.coarse * weights[j].coarse;
            sum.fine += k.coarse * weights[j].fine + k.fine * (weights[j].coarse + weights[j].fine);
        } else {
            for (var copy = 0u; copy < 3u; copy++) { // unrolled
                let parts = split(k.fine[copy] * weights[j].fine[copy], sum_grid);
                sum.coarse[copy] += parts.x;
                sum.fine[copy] += parts.y;
            }
        }
    }
    return sum;
}

// Leaves each squad's sum in the place of its first invocation. All invocations call it.
fn add_up_squads(own: Sum, lane: u32) {
    workgroupBarrier();
    for (var copy = 0u; copy < 3u; copy++) { // unrolled
        partial[copy * ROW + lane + lane / SQUAD] = own.coarse[copy];
        partial[(3u + copy) * ROW + lane + lane / SQUAD] = own.fine[copy];
    }
    workgroupBarrier();
    let word = lane / (LANES / SQUAD);
    let first = word * ROW + lane % (LANES / SQUAD) * (SQUAD + 1u);
    if word < SUM_WORDS {
        var sum = 0.0;
        for (var i = 0u; i < SQUAD; i++) { // unrolled
            sum += partial[first + i];
        }
        partial[first] = sum;
    }
    workgroupBarrier();
}

// For the first invocation of a run.
fn sum_of_squads(team: Team, lane: u32) -> Sum {
    var sum = Sum();
    for (var squad = 0u; squad < team.lanes / SQUAD; squad++) {
        let at = (lane / SQUAD + squad) * (SQUAD + 1u);
        sum.coarse += vec3(partial[at], partial[ROW + at], partial[2u * ROW + at]);
        sum.fine += vec3(partial[3u * ROW + at], partial[4u * ROW + at], partial[5u * ROW + at]);
    }
    return sum;
}

@compute @workgroup_size(LANES)
fn free_steps(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let item = item_of(group);
    let team = Team(listed(TEAMS, 4u, item, 0u), listed(TEAMS, 4u, item, 1u), listed(TEAMS, 4u, item, 2u), listed(TEAMS, 4u, item, 3u));
    // The runs have these in common, and the barriers below depend on them.
    let shape = systems[run_at(team.first).solve.system];
    let dimension = shape.lags * shape.columns;

    let member = lane / team.lanes;
    let run = run_at(team.first + min(member, team.count - 1u));
    let s = systems[run.solve.system];
    let first = group.y * SPAN + lane % team.lanes * CENTRES;
    let has_centres = member < team.count && first < run.solve.pairs;
    let ring = member * team.ring;
    let start = dispatch.step * indices[RUN_STEPS];
    for (var base = 0u; base < min(dimension, team.ring); base += team.lanes) {
        let k = base + lane % team.lanes;
        let index = start * s.columns + k;
        if member < team.count && k < dimension {
            rings[ring + (index & (team.ring - 1u))] = stored_lag(s, run, index);
        }
    }

    for (var step = start; step < min(start + indices[RUN_STEPS], indices[HORIZON]); step++) {
        workgroupBarrier();
        if has_centres {
            compare(s, run, team, ring, step, first);
        }
        for (var column = 0u; column < shape.columns; column++) {
            if has_centres && (step == start || s.columns > 1u) {
                load_weights(s, run.solve, column, first, lane);
            }
            add_up_squads(weighted_sum(has_centres && first == 0u, lane), lane);
            if has_centres && lane % team.lanes == 0u {
                let sum = sum_of_squads(team, lane);
                let place = step * s.columns + column;
                store_part(run, place, group.y, sum);
                // Every lag of this step has been read by now, so the oldest can go.
                if team.ring > 0u {
                    rings[ring + ((dimension + place) & (team.ring - 1u))] = forecast_of(sum, place);
                }
            }
        }
    }
    sign_off(lane);
}
