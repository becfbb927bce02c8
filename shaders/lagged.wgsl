// Kernel ridge regression on lag vectors, from the series to the score without leaving the device,
// and centred Gram matrices. Workgroup x is an item of a list in `indices`, whose first words say
// where the lists begin.
//
//   arguments       per set: d² or s between all lag vectors, for every kernel to share
//   panel           per system: PANEL more columns of the Cholesky factor; `step` says which
//   substitute      per solve: back substitution on a leading block, SWEEP columns per `step`
//   finish          per solve: the bias, and how large the rounding errors in α may be
//   run             per run: some steps of a free run, and its loss
//   gram_means, gram_centred    per system: the centred matrix and its row means
//
// Right-hand sides are extra rows under a system's matrix, so factoring it also solves L z = y.
// They are the targets, then ones, then a row of random signs for each shadow.

// Fields named after a matrix or list say where it begins in `table` or `values`.
struct System {
    kernel: Kernel,
    ridge: f32,
    has_bias: u32,
    pairs: u32,
    columns: u32,
    dimension: u32,
    rows: u32,       // in `values`
    arguments: u32,  // by column; the lower triangle is set
    factor: u32,     // by column, with the right-hand sides as rows; for a Gram matrix, in `output`
}

@group(0) @binding(1) var<storage, read> systems: array<System>;
@group(0) @binding(2) var<storage, read> values: array<f32>;

// The words at the start of `indices`.
const SETS = 0u;       // a system each
const SOLVES = 1u;     // system, pairs, and the place in `table` of its solutions
const RUNS = 2u;       // solve, input, target, path and output
const HORIZON = 3u;
const RUN_STEPS = 4u;
const LOSS = 5u;       // as in src/backend/scoring.rs, or NO_LOSS
const NO_LOSS = 3u;

const PANEL = 16u;
const SWEEP = 512u;
const SHADOWS = 2u;
// Rounding in the factor acts like errors of about this relative size in the matrix, several times
// over so that shadows stray further than the real run does.
const BACKWARD_ERROR = 1.5e-7;

var<workgroup> block: array<array<f32, PANEL>, PANEL>;
var<workgroup> lower: array<array<f32, PANEL>, PANEL>;
// The panel's own rows in WORKGROUP earlier columns, which every invocation needs.
var<workgroup> pivots: array<array<vec4f, 4>, WORKGROUP>;
var<workgroup> partial: array<f32, WORKGROUP>;

fn item(list: u32, words: u32, index: u32, word: u32) -> u32 {
    return indices[indices[list] + words * index + word];
}

fn side_count(s: System) -> u32 {
    return s.columns + 1u + SHADOWS;
}

fn factor_at(s: System, row: u32, column: u32) -> u32 {
    return s.factor + column * (s.pairs + side_count(s)) + row;
}

fn argument(s: System, i: u32, j: u32) -> f32 {
    return table[s.arguments + min(i, j) * s.pairs + max(i, j)];
}

// The sum over the workgroup, in its first invocation.
fn total_in_first(x: f32, lane: u32) -> f32 {
    workgroupBarrier();
    partial[lane] = x;
    workgroupBarrier();
    var sum = vec4f();
    for (var i = select(WORKGROUP, 0u, lane == 0u); i < WORKGROUP; i += 4u) {
        sum += vec4(partial[i], partial[i + 1u], partial[i + 2u], partial[i + 3u]);
    }
    return (sum.x + sum.y) + (sum.z + sum.w);
}

// The same, in every invocation.
fn total(x: f32, lane: u32) -> f32 {
    let sum = total_in_first(x, lane);
    if lane == 0u {
        partial[0] = sum;
    }
    workgroupBarrier();
    return partial[0];
}

// Near 1, the built-in exp may be several ulps off, and α magnifies each.
fn precise_value(k: Kernel, x: f32) -> f32 {
    let rough = value(k, x);
    return select(rough, 1.0 + opaque(excess(k, x)), SHAPE <= RATIONAL && rough > 0.5);
}

fn terms(a: f32, b: vec4f) -> vec4f {
    return select(a * b, (b - a) * (b - a), RADIAL);
}

// Workgroup y is a tile of WORKGROUP rows and four columns.
@compute @workgroup_size(WORKGROUP)
fn arguments(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let s = systems[item(SETS, 1u, item_of(group), 0u)];
    let row_tiles = (s.pairs + WORKGROUP - 1u) / WORKGROUP;
    let row = group.y % row_tiles * WORKGROUP + lane;
    let first = group.y / row_tiles * 4u;
    if first <= row && row < s.pairs {
        let own = s.rows + row * s.columns;
        let others = s.rows + min(first + vec4(0u, 1u, 2u, 3u), vec4(row)) * s.columns;
        var x = vec4f();
        for (var k = 0u; k < s.dimension; k++) {
            let at = others + k;
            x += terms(values[own + k], vec4(values[at.x], values[at.y], values[at.z], values[at.w]));
        }
        for (var c = 0u; c < 4u; c++) {
            if first + c <= row {
                table[s.arguments + (first + c) * s.pairs + row] = x[c];
            }
        }
    }
    sign_off(lane);
}

fn random_sign(seed: u32) -> f32 {
    return select(-1.0, 1.0, scrambled(seed) >= 0x80000000u);
}

// The matrix and its extra rows, before factoring. Columns past the end repeat the last.
fn original(s: System, row: u32, any_column: u32) -> f32 {
    let column = min(any_column, s.pairs - 1u);
    let side = row - s.pairs;
    if row < s.pairs {
        return precise_value(s.kernel, argument(s, row, column)) + select(0.0, s.ridge, row == column);
    } else if side < s.columns {
        return values[s.rows + column * s.columns + s.dimension + side];
    }
    return select(random_sign(column * SHADOWS + side - s.columns), 1.0, side == s.columns);
}

// Workgroup y is a tile of rows from the diagonal down. Each workgroup factors the diagonal block
// for itself, which saves a dispatch per panel. A failed pivot is left as −1. The factor is also
// stored transposed above the diagonal, so that `substitute` reads down columns too.
@compute @workgroup_size(WORKGROUP)
fn panel(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let s = systems[item_of(group)];
    let first = dispatch.step * PANEL;
    let height = s.pairs + side_count(s);
    if first < s.pairs && first + group.y * WORKGROUP < height {
        let row = first + group.y * WORKGROUP + lane;
        let safe_row = min(row, height - 1u);
        // Besides its own row, an invocation takes four entries of the diagonal block.
        let block_row = min(first + lane % PANEL, height - 1u);
        let quad = lane / PANEL;
        var x: array<f32, PANEL>;
        for (var c = 0u; c < PANEL; c++) {
            x[c] = original(s, safe_row, first + c);
        }
        var x0 = vec4(x[0], x[1], x[2], x[3]);
        var x1 = vec4(x[4], x[5], x[6], x[7]);
        var x2 = vec4(x[8], x[9], x[10], x[11]);
        var x3 = vec4(x[12], x[13], x[14], x[15]);
        var share = vec4f();
        for (var c = 0u; c < 4u; c++) {
            share[c] = original(s, block_row, first + 4u * quad + c);
        }
        for (var tile = 0u; tile < first; tile += WORKGROUP) {
            let depth = min(WORKGROUP, first - tile);
            workgroupBarrier();
            // Neighbours read neighbouring rows of one column.
            for (var k = lane / 4u; k < depth; k += WORKGROUP / 4u) {
                let at = s.factor + (tile + k) * height + min(first + lane % 4u * 4u + vec4(0u, 1u, 2u, 3u), vec4(height - 1u));
                pivots[k][lane % 4u] = vec4(table[at.x], table[at.y], table[at.z], table[at.w]);
            }
            workgroupBarrier();
            for (var k = 0u; k < depth; k++) {
                let own = table[s.factor + (tile + k) * height + safe_row];
                x0 -= own * pivots[k][0];
                x1 -= own * pivots[k][1];
                x2 -= own * pivots[k][2];
                x3 -= own * pivots[k][3];
                share -= pivots[k][lane % PANEL / 4u][lane % 4u] * pivots[k][quad];
            }
        }
        for (var c = 0u; c < 4u; c++) {
            x[c] = x0[c];
            x[4u + c] = x1[c];
            x[8u + c] = x2[c];
            x[12u + c] = x3[c];
            block[lane % PANEL][4u * quad + c] = share[c];
        }

        for (var c = 0u; c < PANEL; c++) {
            workgroupBarrier();
            // All lanes run the inner loop alike: FXC refuses a barrier in a loop where they do not.
            var pivot = block[c][c];
            var entry = block[lane % PANEL][c];
            for (var m = 0u; m < c; m++) {
                pivot -= lower[c][m] * lower[c][m];
                entry -= lower[lane % PANEL][m] * lower[c][m];
            }
            if c <= lane && lane < PANEL {
                let root = select(-1.0, sqrt(abs(pivot)), is_moderate(pivot) && pivot > TINY);
                lower[lane][c] = select(entry / root, root, lane == c);
            }
        }
        workgroupBarrier();
        for (var c = 0u; c < PANEL; c++) {
            for (var m = 0u; m < c; m++) {
                x[c] -= x[m] * lower[c][m];
            }
            x[c] /= lower[c][c];
            if first + c < s.pairs && first + c <= row && row < height {
                table[factor_at(s, row, first + c)] = select(x[c], lower[c][c], row == first + c);
            }
            if first + c < row && row < s.pairs {
                table[factor_at(s, first + c, row)] = x[c];
            }
        }
    }
    sign_off(lane);
}

// One right-hand side's solution: `pairs` values, then its bias and the size of its errors, then
// room for what rounding drops from each value.
struct Solve {
    system: u32,
    pairs: u32,
    start: u32,
}

fn solve_at(index: u32) -> Solve {
    return Solve(item(SOLVES, 3u, index, 0u), item(SOLVES, 3u, index, 1u), item(SOLVES, 3u, index, 2u));
}

fn solution(solve: Solve, side: u32) -> u32 {
    return solve.start + side * (2u * solve.pairs + 2u);
}

// Workgroup y is the right-hand side. Entries are left times their pivot, for `finish` to divide:
// dividing here would race with the invocations that read them.
@compute @workgroup_size(WORKGROUP)
fn substitute(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let solve = solve_at(item_of(group));
    let s = systems[solve.system];
    if group.y < side_count(s) && dispatch.step * SWEEP < solve.pairs {
        let z = solution(solve, group.y);
        let dropped = z + solve.pairs + 2u;
        for (var i = select(solve.pairs, lane, dispatch.step == 0u); i < solve.pairs; i += WORKGROUP) {
            table[z + i] = table[factor_at(s, s.pairs + group.y, i)];
            table[dropped + i] = 0.0;
        }
        let top = solve.pairs - dispatch.step * SWEEP;
        for (var k = top - 1u; k > 0u && k + SWEEP >= top; k--) {
            storageBarrier();
            let known = table[z + k] / table[factor_at(s, k, k)];
            // Kahan's sum. Residuals come in runs of one sign, so partial sums grow far beyond
            // their total, and their rounding would be the largest error in the forecast.
            // As in `panel`, all lanes loop alike for FXC's sake.
            for (var base = 0u; base < k; base += WORKGROUP) {
                let i = base + lane;
                if i < k {
                    let before = table[z + i];
                    let change = opaque(table[dropped + i] - table[factor_at(s, i, k)] * known);
                    let after = opaque(before + change);
                    table[dropped + i] = change - opaque(after - before);
                    table[z + i] = after;
                }
            }
        }
    }
    sign_off(lane);
}

// Workgroup y is the right-hand side; that of the ones is only read. An error size of −1 marks a
// failed factor.
@compute @workgroup_size(WORKGROUP)
fn finish(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let solve = solve_at(item_of(group));
    let s = systems[solve.system];
    if group.y < side_count(s) && group.y != s.columns {
        let z = solution(solve, group.y);
        let ones = solution(solve, s.columns);
        var sums = vec2f();
        var squares = 0.0;
        var failures = 0.0;
        for (var i = lane; i < solve.pairs; i += WORKGROUP) {
            let pivot = table[factor_at(s, i, i)];
            let x = vec2(table[z + i], table[ones + i]) / pivot;
            let scaled = x.x * original(s, i, i);
            sums += x;
            squares += scaled * scaled;
            failures += select(1.0, 0.0, pivot > 0.0 && is_moderate(scaled * scaled));
        }
        let ratio = total(sums.x, lane) / total(sums.y, lane);
        let bias = select(0.0, ratio, s.has_bias != 0u);
        let error = BACKWARD_ERROR * sqrt(total(squares, lane));
        let failed = total(failures, lane) > 0.0;
        for (var i = lane; i < solve.pairs; i += WORKGROUP) {
            table[z + i] = (table[z + i] - bias * table[ones + i]) / table[factor_at(s, i, i)];
        }
        if lane == 0u {
            table[z + solve.pairs] = bias;
            table[z + solve.pairs + 1u] = select(error, -1.0, failed);
        }
    }
    sign_off(lane);
}

// Workgroup y is the copy: 0 for the real run, and then the shadows, whose α is off by the solution
// for their random signs. Each copy has, in `table`, its lags and path and then its kernel vector;
// and in `output`, whether it is unresolved and then its loss or its path.
@compute @workgroup_size(WORKGROUP)
fn run(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let solve = solve_at(item(RUNS, 5u, item_of(group), 0u));
    let s = systems[solve.system];
    let width = indices[HORIZON] * s.columns;
    let is_scored = indices[LOSS] != NO_LOSS;
    let input = item(RUNS, 5u, item_of(group), 1u);
    let goal = item(RUNS, 5u, item_of(group), 2u);
    let path = item(RUNS, 5u, item_of(group), 3u) + group.y * (s.dimension + width + solve.pairs);
    let similarities = path + s.dimension + width;
    let out = item(RUNS, 5u, item_of(group), 4u) + group.y * (1u + select(width, 1u, is_scored));
    let noise = solution(solve, s.columns + max(group.y, 1u));

    for (var k = select(s.dimension, lane, dispatch.step == 0u); k < s.dimension; k += WORKGROUP) {
        table[path + k] = values[input + k];
    }
    let first = dispatch.step * indices[RUN_STEPS];
    for (var t = first; t < min(first + indices[RUN_STEPS], indices[HORIZON]); t++) {
        storageBarrier();
        for (var i = lane; i < solve.pairs; i += WORKGROUP) {
            var x = 0.0;
            for (var k = 0u; k < s.dimension; k++) {
                x += terms(table[path + t * s.columns + k], vec4(values[s.rows + i * s.columns + k])).x;
            }
            table[similarities + i] = precise_value(s.kernel, x);
        }
        for (var c = 0u; c < s.columns; c++) {
            let alpha = solution(solve, c);
            let error = table[alpha + solve.pairs + 1u];
            let stray = select(0.0, error, group.y > 0u);
            var sum = 0.0;
            for (var i = lane; i < solve.pairs; i += WORKGROUP) {
                sum += table[similarities + i] * (table[alpha + i] + stray * table[noise + i]);
            }
            let forecast = total_in_first(sum, lane) + table[alpha + solve.pairs] + stray * table[noise + solve.pairs];
            if lane == 0u {
                let place = t * s.columns + c;
                var resolved = error >= 0.0 && is_moderate(forecast);
                table[path + s.dimension + place] = forecast;
                if is_scored {
                    resolved = resolved && values[goal] < forecast && forecast < values[goal + 1u];
                    let aim = goal + 2u + 3u * place;
                    output[out + 1u] += loss(indices[LOSS], vec3(values[aim], values[aim + 1u], values[aim + 2u]), forecast);
                    resolved = resolved && is_moderate(output[out + 1u]);
                } else {
                    output[out + 1u + place] = forecast;
                }
                output[out] = select(1.0, output[out], resolved);
            }
        }
    }
    sign_off(lane);
}

// Workgroup y is a tile of rows. The output is the means, and then the matrix. The kernel's level
// is left out of both: centring would remove it anyway, along with digits.
@compute @workgroup_size(WORKGROUP)
fn gram_means(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let s = systems[item_of(group)];
    let row = group.y * WORKGROUP + lane;
    if row < s.pairs {
        // Short partial sums keep the error from growing with the length.
        var sum = 0.0;
        for (var first = 0u; first < s.pairs; first += 32u) {
            var part = 0.0;
            for (var column = first; column < min(first + 32u, s.pairs); column++) {
                let entry = excess(s.kernel, argument(s, row, column));
                output[s.factor + (column + 1u) * s.pairs + row] = entry;
                part += entry;
            }
            sum += part;
        }
        output[s.factor + row] = sum / f32(s.pairs);
    }
    sign_off(lane);
}

@compute @workgroup_size(WORKGROUP)
fn gram_centred(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let s = systems[item_of(group)];
    var sum = 0.0;
    for (var i = lane; i < s.pairs; i += WORKGROUP) {
        sum += output[s.factor + i];
    }
    let grand = total(sum, lane) / f32(s.pairs);
    let row = group.y * WORKGROUP + lane;
    for (var column = select(s.pairs, 0u, row < s.pairs); column < s.pairs; column++) {
        output[s.factor + (column + 1u) * s.pairs + row] -= (output[s.factor + row] + output[s.factor + column]) - grand;
    }
    sign_off(lane);
}
