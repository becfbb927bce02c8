// The pre-image: the twin of src/backend/cpu/preimage.rs, which explains the search.

// Endings, from best to worst.
const FOUND = 0.0;
const NO_MINIMUM = 1.0;
const UNRESOLVED = 2.0;

// Newton's error after a step this short is its square, which is below f32's rounding.
const NEWTON_TOLERANCE = 1e-4;

var<private> weights: array<f32, SIZE>;
var<private> lags: array<f32, SIZE>;

struct Slope {
    pull: f32,
    curvature: f32,
    length: f32,
}

struct Answer {
    x: f32,
    ending: f32,
}

fn slope(k: Kernel, x: f32) -> Slope {
    if RADIAL {
        var sums = vec2f();
        var nearest = f32(HUGE);
        for (var j = 0u; j < SIZE; j++) { // unrolled
            let distance = lags[j] - x;
            sums += weights[j] * vec2(distance, 1.0) * radial_derivatives(k, distance * distance);
            nearest = min(nearest, distance * distance);
        }
        if SHAPE == GAUSSIAN {
            return Slope(sums.x, sums.y, sqrt(0.5 / k.rate));
        }
        let floor = select(k.offset, 1.0 / k.rate, SHAPE == RATIONAL);
        return Slope(sums.x, sums.y, 0.5 * sqrt(nearest + floor));
    }
    let own = dot_derivatives(k, x * x);
    var sums = vec2(-own.x * x, own.x + 2.0 * own.y * x * x);
    var reach = abs(x);
    for (var j = 0u; j < SIZE; j++) { // unrolled
        sums += weights[j] * lags[j] * vec2(1.0, -lags[j]) * dot_derivatives(k, lags[j] * x);
        reach = max(reach, abs(lags[j]));
    }
    return Slope(sums.x, sums.y, 0.5 * reach);
}

fn bounds(k: Kernel) -> vec2f {
    if SHAPE != GAUSSIAN {
        return vec2(-HUGE, HUGE);
    }
    var range = vec2(lags[0]);
    for (var j = 1u; j < SIZE; j++) { // unrolled
        range = vec2(min(range.x, lags[j]), max(range.y, lags[j]));
    }
    return range + vec2(-4.0, 4.0) * sqrt(0.5 / k.rate);
}

fn best_lag(k: Kernel) -> Answer {
    var best = lags[0];
    var best_gain = f32(-HUGE);
    for (var i = 0u; i < SIZE; i++) {
        // `lags[i]` would put all the lags in memory.
        var lag = lags[0];
        for (var j = 1u; j < SIZE; j++) { // unrolled
            lag = select(lag, lags[j], j == i);
        }
        var gain = 0.0;
        for (var j = 0u; j < SIZE; j++) { // unrolled
            gain += weights[j] * value(k, (lags[j] - lag) * (lags[j] - lag));
        }
        if gain > best_gain {
            best = lag;
            best_gain = gain;
        }
    }
    return Answer(best, FOUND);
}

fn root(k: Kernel) -> Answer {
    var sum = 0.0;
    for (var j = 0u; j < SIZE; j++) { // unrolled
        sum += weights[j] * powi(lags[j], k.power);
    }
    let odd = k.power % 2u == 1u;
    let size = select(pow(max(abs(sum), TINY), 1.0 / f32(k.power)), abs(sum), k.power == 1u);
    let x = select(select(size, -size, select(lags[0], sum, odd) < 0.0), 0.0, !odd && sum < 0.0);
    let resolved = is_moderate(sum) && abs(sum) > TINY;
    return Answer(select(lags[0], x, resolved), select(UNRESOLVED, FOUND, resolved));
}

fn minimum(k: Kernel) -> Answer {
    if SHAPE == LAPLACIAN {
        return best_lag(k);
    }
    if SHAPE == POLYNOMIAL && (k.offset == 0.0 || k.power == 1u) {
        return root(k);
    }
    let allowed = bounds(k);
    var x = lags[0];
    var behind = x;
    var ahead = x;
    var direction = 0.0;
    var bracketed = false;
    var last_stride = f32(HUGE);
    var least_stride = 1.0 / 32.0;
    var ending = UNRESOLVED;

    for (var step = 0u; step < PREIMAGE_STEPS; step++) {
        let at = slope(k, x);
        let underflow = abs(at.pull) < TINY && at.curvature < TINY;
        // On a summit, rounding alone would pick the side to go down.
        let summit = step == 0u && abs(at.pull) < -1e-5 * at.curvature * at.length;
        if underflow || summit || !is_moderate(at.pull) || !is_moderate(at.curvature) {
            break;
        }
        if step == 0u {
            direction = select(1.0, -1.0, at.pull < 0.0);
        }
        let turned = at.pull * direction < 0.0;
        behind = select(x, behind, turned);
        ahead = select(ahead, x, turned);
        bracketed = bracketed || turned;

        let convex = at.curvature > TINY;
        let newton = at.pull / select(1.0, at.curvature, convex);
        let size = select(HUGE, abs(newton), convex);
        let slow = size > 0.25 * last_stride;
        let rounding = 2.4e-7 * abs(x);
        let converged = size <= at.length * NEWTON_TOLERANCE + rounding && (bracketed || !slow);
        let pinned = bracketed && abs(ahead - behind) <= at.length * PREIMAGE_TOLERANCE + rounding;
        let aim = x + newton;
        let middle = 0.5 * (behind + ahead);
        if converged || pinned {
            x = select(middle, aim, converged);
            ending = select(NO_MINIMUM, FOUND, allowed.x <= x && x <= allowed.y);
            break;
        }
        if !bracketed && (x < allowed.x || x > allowed.y) {
            ending = NO_MINIMUM;
            break;
        }

        let stride = min(select(size, max(size, least_stride * at.length), slow), 0.5 * at.length);
        least_stride *= select(1.0, 2.0, slow && convex);
        let trusted = min(behind, ahead) < aim && aim < max(behind, ahead) && size <= 0.5 * last_stride;
        let next = select(x + direction * stride, select(middle, aim, trusted), bracketed);
        last_stride = abs(next - x);
        x = next;
    }
    return Answer(select(lags[0], x, ending == FOUND), ending);
}

// Finds the next value, and makes it the latest lag.
fn take_step(k: Kernel, order: u32) -> Answer {
    let answer = minimum(k);
    for (var moved = 1u; moved < SIZE; moved++) { // unrolled
        const j = SIZE - moved;
        lags[j] = select(answer.x, lags[j - 1u], j < order);
    }
    lags[0] = answer.x;
    return answer;
}
