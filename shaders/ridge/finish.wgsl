// After substitution: the bias, and how large the errors in α may be. An item is a solve, and
// workgroup y its side. The solution for the ones is only read.

// Rounding in the factor acts like errors of about this relative size in the matrix.
const BACKWARD_ERROR = 1.5e-7;
// The share of that which the split kernel still has.
const SPLIT_SHARE = 1.0 / 64.0;
// A fit goes unrefined only at half of what is allowed. This gives a refined one the same margin.
const REFINED_MARGIN = 2.0;

// Takes from a vector the multiple of the ones' solution that makes it sum to `wanted`.
fn remove_bias(s: System, solve: Solve, vector: u32, wanted: f32, lane: u32) {
    let ones = solution_at(solve, side_count(s) - 1u);
    let count = s.has_bias * solve.pairs;
    var sums = vec4f();
    for (var i = lane; i < count; i += WORKGROUP) {
        sums += vec4(table[vector + i], table[ones + i], 0.0, 0.0);
    }
    sums = total(sums, lane);
    let bias = select(0.0, (sums.x - wanted) / sums.y, s.has_bias != 0u);
    for (var i = lane; i < count; i += WORKGROUP) {
        table[vector + i] -= bias * table[ones + i];
    }
    if lane == 0u {
        table[vector + solve.pairs + BIAS] = bias;
    }
}

// The size of a vector times the matrix's diagonal, the sum of its own sizes, and its bad values.
fn measure(s: System, solve: Solve, vector: u32, lane: u32) -> vec3f {
    var sums = vec4f();
    for (var i = lane; i < solve.pairs; i += WORKGROUP) {
        let x = table[vector + i];
        let scaled = x * table[s.start + i];
        let is_good = is_moderate(x) && is_moderate(scaled * scaled);
        sums += select(vec4(0.0, 0.0, 1.0, 0.0), vec4(scaled * scaled, abs(x), 0.0, 0.0), is_good);
    }
    sums = total(sums, lane);
    return vec3(sqrt(sums.x), sums.yz);
}

@compute @workgroup_size(WORKGROUP)
fn finish(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let solve = solve_at(item_of(group));
    let s = systems[solve.system];
    if group.y < s.columns + SHADOWS {
        let alpha = solution_at(solve, group.y);
        // The errors follow the solution as it was found, before the bias cancels some of it.
        let found = measure(s, solve, alpha, lane);
        remove_bias(s, solve, alpha, 0.0, lane);
        let left = measure(s, solve, alpha, lane);
        if lane == 0u {
            table[alpha + solve.pairs + ERROR] = select(BACKWARD_ERROR * found.x, -1.0, found.z + left.z > 0.0);
            table[alpha + solve.pairs + GRID] = grid_for(left.y);
        }
    }
    sign_off(lane);
}

// The correction has errors of its own, in proportion to its size. The split sums and the targets'
// rounding add theirs.
@compute @workgroup_size(WORKGROUP)
fn finish_correction(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let solve = solve_at(item_of(group));
    let s = systems[solve.system];
    if group.y < s.columns {
        let alpha = solution_at(solve, group.y);
        let correction = correction_at(s, solve, group.y);
        let grid = table[alpha + solve.pairs + GRID];
        var sums = vec4f();
        for (var i = lane; i < solve.pairs; i += WORKGROUP) {
            let wanted = joined(split_row(s, (i + s.lags) * s.columns + group.y)) / s.scale;
            sums += vec4(split(table[alpha + i], grid), wanted * wanted, 0.0);
        }
        sums = total(sums, lane);
        let found = measure(s, solve, correction, lane);
        remove_bias(s, solve, correction, -joined(sums.xy), lane);
        if lane == 0u {
            let pairs = f32(solve.pairs);
            let own = BACKWARD_ERROR * (found.x + grid * sqrt(pairs) + sqrt(sums.z / pairs));
            let error = REFINED_MARGIN * (own + SPLIT_SHARE * table[alpha + solve.pairs + ERROR]);
            table[correction + solve.pairs + ERROR] = select(error, -1.0, found.z > 0.0);
        }
    }
    sign_off(lane);
}
