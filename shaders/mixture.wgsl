// Adds a round of kernels to a mixture of Gaussian processes on time, as src/backend/mixture.rs defines it.
//
// A kernel's table has a column for each time t. That holds, for the origin just after t, its penalty and
// the variance of each step; and then the Cholesky factor's entries from row t on.
//
// A kernel's misfit is its amplitude times its penalty. Its likelihood is a power of that, so weights come
// from ratios of misfits, which keep their digits where differences of log likelihoods would not.
//
// An origin's sums are the least misfit so far, the weight relative to that, the general kernels' part of
// it, each step's mean less its base, and each step's weighted squares around its mean.
// A step's base is the value at its time if the request has that, and otherwise the last before the origin.

const HEAD = 3u;
// A kernel with less weight than this, beside the best so far, is passed over.
const NEGLIGIBLE = 1e-14;

struct Round {
    // In `a_values`: a row per request, by time and then kernel.
    innovations: Places,
    // In `b_values` and in `output`: a row per origin.
    earlier: Places,
    sums: Places,
    // Each has its request, its time and its request's length in `indices`.
    origins: u32,
    horizon: u32,
    length: u32,
    kernels: u32,
    factor_words: u32,
    // How many of the round's first kernels are general.
    general: u32,
    recent: u32,
    is_first: u32,
    least_amplitude: f32,
}

@group(0) @binding(1) var<storage, read> this_round: Round;
// The kernels' tables come first.
@group(0) @binding(2) var<storage, read> values: array<f32>;

// The start of a column in `values`.
fn column_of(kernel: u32, time: u32) -> u32 {
    let first_words = 1u + 2u * this_round.horizon + this_round.length;
    return kernel * this_round.factor_words + time * first_words - (time * time - time) / 2u;
}

fn innovation(request: u32, kernel: u32, time: u32) -> f32 {
    return a_values[place(this_round.innovations, request, time * this_round.kernels + kernel)];
}

fn freedom(origin: u32) -> f32 {
    return f32(max(origin, 2u) - 1u);
}

// An invocation has one origin and kernel. It notes the misfit, and the moving mean of the squared innovations.
@compute @workgroup_size(WORKGROUP)
fn weigh_kernels(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let index = item_of(group) * WORKGROUP + lane;
    let row = index / this_round.kernels;
    let kernel = index % this_round.kernels;
    if row < this_round.origins {
        let request = indices[3u * row];
        let origin = indices[3u * row + 1u];
        var squares = 0.0;
        var recent = 0.0;
        for (var time = 1u; time < origin; time++) {
            let own = innovation(request, kernel, time);
            squares += own * own;
            recent += (own * own - recent) / f32(min(time, this_round.recent));
        }
        let amplitude = squares / freedom(origin) + this_round.least_amplitude;
        table[2u * index] = amplitude * values[column_of(kernel, origin - 1u)];
        table[2u * index + 1u] = recent;
    }
    sign_off(lane);
}

// One kernel's forecast, less the last value.
fn change_ahead(request: u32, kernel: u32, origin: u32, ahead: u32) -> f32 {
    var sum = 0.0;
    for (var time = 1u; time < origin; time++) {
        let last = column_of(kernel, time) + this_round.horizon + origin - time;
        sum += (values[last + 1u + ahead] - values[last]) * innovation(request, kernel, time);
    }
    return sum;
}

// One kernel's forecast, less the value that came. Only the innovations since the origin count in that.
fn error_ahead(request: u32, kernel: u32, origin: u32, ahead: u32) -> f32 {
    let end = origin + ahead + 1u;
    var sum = 0.0;
    for (var time = origin; time < end; time++) {
        sum -= values[column_of(kernel, time) + this_round.horizon + end - time] * innovation(request, kernel, time);
    }
    return sum;
}

// An invocation has one origin and step. It takes the kernels in order, so their rounds make no difference.
@compute @workgroup_size(WORKGROUP)
fn add_kernels(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let index = item_of(group) * WORKGROUP + lane;
    let row = index / this_round.horizon;
    let ahead = index % this_round.horizon;
    if row < this_round.origins {
        let request = indices[3u * row];
        let origin = indices[3u * row + 1u];
        let has_value = origin + ahead < indices[3u * row + 2u];
        let own = HEAD + vec2(ahead, this_round.horizon + ahead);
        var least = HUGE;
        // Of all the kernels, and of the general ones.
        var weights = vec2f();
        var mean = 0.0;
        var squares = 0.0;
        if this_round.is_first == 0u {
            let at = place(this_round.earlier, row, 0u);
            least = b_values[at];
            weights = vec2(b_values[at + 1u], b_values[at + 2u]);
            mean = b_values[at + own.x];
            squares = b_values[at + own.y];
        }
        for (var kernel = 0u; kernel < this_round.kernels; kernel++) {
            let noted = 2u * (row * this_round.kernels + kernel);
            let misfit = table[noted];
            let ratio = max(min(misfit, least) / max(misfit, least), TINY);
            let lesser = pow(ratio, freedom(origin) / 2.0);
            let fade = select(1.0, lesser, misfit < least);
            let weight = select(lesser, 1.0, misfit < least);
            if weight > NEGLIGIBLE {
                var change: f32;
                if has_value {
                    change = error_ahead(request, kernel, origin, ahead);
                } else {
                    change = change_ahead(request, kernel, origin, ahead);
                }
                let variance = table[noted + 1u] * values[column_of(kernel, origin - 1u) + 1u + ahead];
                least = min(misfit, least);
                let before = weights.x * fade;
                weights = weights * fade + vec2(weight, select(0.0, weight, kernel < this_round.general));
                let gap = change - mean;
                squares = squares * fade + weight * (variance + gap * gap * before / weights.x);
                mean = (before * mean + weight * change) / weights.x;
            }
        }
        let at = place(this_round.sums, row, 0u);
        output[at + own.x] = mean;
        output[at + own.y] = squares;
        if ahead == 0u {
            output[at] = least;
            output[at + 1u] = weights.x;
            output[at + 2u] = weights.y;
        }
    }
    sign_off(lane);
}
