// Solves a bundle's systems and starts its runs: the twin of `solve_single` in
// src/model/autoregressive/kem.rs.

// As in src/backend/single.rs.
const JITTER = 4.76837e-7;
// Room for a window's entries. An odd number keeps windows in different banks.
const STRIDE = (SIZE * (SIZE + 3u) / 2u) | 1u;

// For each window, the upper triangle of [A | b] by rows.
var<workgroup> gathered: array<f32, WINDOWS * STRIDE>;

// Where the run's window begins in `gathered`.
var<private> first_gathered: u32;
var<private> is_shadow: bool;
var<private> seed: u32;
// The upper triangle of A, and b, scaled to a unit diagonal. Past the order, A is the identity.
var<private> system: array<array<f32, SIZE>, SIZE>;
var<private> right: array<f32, SIZE>;

// A relative error for a shadow, and none for the real copy.
fn jitter() -> f32 {
    // A congruential generator is cheap, and a float keeps only its good, high bits.
    seed = seed * 747796405u + 2891336453u;
    return f32(bitcast<i32>(seed)) * select(0.0, JITTER / 2147483648.0, is_shadow);
}

// Adds up the pieces' parts, once for all copies. Neighbours take neighbouring entries.
fn gather(bundle: Bundle, lane: u32) {
    let entries = bundle.order * (bundle.order + 3u) / 2u;
    for (var item = lane; item < bundle.window_count * entries; item += WORKGROUP) {
        let window = bundle.first_window + item / entries;
        var sum = 0.0;
        for (var index = 0u; index < bundle.piece_count; index++) {
            let piece = pieces[bundle.first_piece + index];
            let place = window * piece.entry_count + bundle.first_entry + item % entries;
            if touches(piece, window) {
                sum += table[part_at(piece, LEFT, place)] + table[part_at(piece, RIGHT, place)];
            }
        }
        gathered[item / entries * STRIDE + item % entries] = sum;
    }
}

fn entry(order: u32, i: u32, j: u32) -> f32 {
    return gathered[first_gathered + i * order + j - ((i * i - i) >> 1u)];
}

fn scale_of(order: u32, j: u32) -> f32 {
    return inverseSqrt(max(entry(order, j, j), TINY));
}

// Sets the system, and says whether each column stands clear of `noise`, the energy of its rounding.
fn load(order: u32, noise: f32) -> bool {
    let target_length = 1.0 / scale_of(order, order - 1u);
    var scales: array<f32, SIZE>;
    var resolved = true;
    for (var j = 0u; j < SIZE; j++) { // unrolled
        system[j][j] = 1.0;
        if is_within(order, j) {
            let energy = entry(order, j, j);
            resolved &= is_moderate(energy) & (1e-24 < energy) & (energy < 1e24) & (noise < 1e-3 * energy);
            scales[j] = scale_of(order, j);
            for (var i = 0u; i < j + 1u; i++) { // unrolled
                system[i][j] = entry(order, i, j) * scales[i] * scales[j] + jitter();
            }
            system[j][j] -= select(0.0, noise * scales[j] * scales[j], is_shadow);
            let own = entry(order, j, order) * scales[j];
            right[j] = own + jitter() * max(abs(own), target_length);
        }
    }
    return resolved;
}

// Leaves the solution in `right`, and says whether each pivot stood clear of rounding.
fn eliminate() -> bool {
    var resolved = true;
    for (var k = 0u; k < SIZE; k++) { // unrolled
        resolved &= system[k][k] > 10.0 * JITTER;
        for (var i = k + 1u; i < SIZE; i++) { // unrolled
            let factor = system[k][i] / max(system[k][k], TINY);
            for (var j = i; j < SIZE; j++) { // unrolled
                system[i][j] -= factor * system[k][j];
            }
            right[i] -= factor * right[k];
        }
    }
    for (var done = 0u; done < SIZE; done++) { // unrolled
        const k = SIZE - 1u - done;
        for (var j = k + 1u; j < SIZE; j++) { // unrolled
            right[k] -= system[k][j] * right[j];
        }
        right[k] /= max(system[k][k], TINY);
    }
    return resolved;
}

// Back from the basis of differences, as src/backend/kem_terms.rs has it.
fn set_weights(order: u32) {
    var x: array<f32, SIZE + 2u>;
    for (var j = 0u; j < SIZE; j++) { // unrolled
        x[j] = select(0.0, right[j] * scale_of(order, min(j, order - 1u)), is_within(order, j));
    }
    weights[0] = x[0] + x[1] + x[2] + select(2.0, 1.0, order == 1u);
    weights[1] = x[3] - x[1] - 2.0 * x[2] - 1.0;
    for (var j = 2u; j < SIZE; j++) { // unrolled
        weights[j] = x[j] - 2.0 * x[j + 1u] + x[j + 2u];
    }
}

// Differences of rounded kernel values carry noise, whose energy lands on the diagonal.
fn noise_of(bundle: Bundle, lane: u32, k: Kernel, length: u32) -> f32 {
    let low = vec2(goal(bundle, lane, 0u), 0.0);
    let high = vec2(goal(bundle, lane, 1u), 0.0);
    let corners = abs(vec3(excess(k, term(low, high)), excess(k, term(low, low)), excess(k, term(high, high))));
    let size = JITTER * f32(length - bundle.order) * max(corners.x, max(corners.y, corners.z));
    return f32(bundle.order) * size * size;
}

fn start_run(bundle: Bundle, lane: u32) {
    let order = bundle.order;
    let piece = pieces[bundle.first_piece];
    let window = window_at(piece, bundle.first_window + lane / COPIES);
    let latest = values[piece.values + window.y - 1u];
    first_gathered = lane / COPIES * STRIDE;
    is_shadow = lane % COPIES > 0u;
    seed = scrambled(scrambled(bitcast<u32>(latest.x) + window.y - window.x) + lane % COPIES);

    var resolved = load(order, noise_of(bundle, lane, piece.kernel, window.y - window.x));
    resolved &= eliminate();
    set_weights(order);
    for (var j = 0u; j < SIZE; j++) { // unrolled
        if is_within(order, j) {
            let parts = values[piece.values + window.y - 1u - j] - select(vec2f(), latest, RADIAL);
            resolved &= is_moderate(weights[j]);
            table[state(bundle, LAG_ROWS + 2u * j, lane)] = weights[j] * (1.0 + jitter());
            table[state(bundle, LAG_ROWS + 2u * j + 1u, lane)] = (opaque(parts.x) + parts.y) * (1.0 + jitter());
        }
    }
    table[state(bundle, LOSS_ROW, lane)] = 0.0;
    table[state(bundle, ENDING_ROW, lane)] = select(UNRESOLVED, FOUND, resolved);
}

@compute @workgroup_size(WORKGROUP)
fn kem_solve(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let bundle = bundle_at(item_of(group));
    gather(bundle, lane);
    workgroupBarrier();
    if has_run(bundle, lane) {
        start_run(bundle, lane);
    }
    sign_off(lane);
}
