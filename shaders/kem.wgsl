// KEM from its sums to its score, after sums.wgsl has left each piece's entries in the table.
// Workgroup x is a segment. A run is one order, window and copy, and has an invocation.
//
//   kem_solve   the twin of `solve_single` in src/model/autoregressive/kem.rs
//   kem_run     some steps of a free run, and their loss
//   kem_total   per order: each copy's loss and the worst ending over the resolved windows, then
//               a bit for each of the others

// The words at the start of `indices`.
const PARTS = 0u;
const HORIZON = 1u;
const RUN_STEPS = 2u;
const LOSS = 3u;

const COPIES = 3u;
const FLAGS = 24u;
// As in src/backend/single.rs.
const JITTER = 4.76837e-7;

struct Part {
    first_piece: u32,
    piece_count: u32,
    windows: u32,
    members: u32,
    orders: u32,  // in `indices`
    goals: u32,   // in `indices`, per window: its lowest and highest value, then its goal
    state: u32,   // in `table`, a row of all runs for each weight, each lag, the loss and the ending
    output: u32,
}

fn part_at(index: u32) -> Part {
    let at = indices[PARTS] + 8u * index;
    return Part(
        indices[at], indices[at + 1u], indices[at + 2u], indices[at + 3u],
        indices[at + 4u], indices[at + 5u], indices[at + 6u], indices[at + 7u],
    );
}

fn run_count(part: Part) -> u32 {
    return part.members * part.windows * COPIES;
}

fn state(part: Part, row: u32, run: u32) -> u32 {
    return part.state + row * run_count(part) + run;
}

fn goal(part: Part, window: u32, word: u32) -> f32 {
    return bitcast<f32>(indices[part.goals + window * (4u + 3u * indices[HORIZON]) + word]);
}

var<private> seed: u32;
// The upper triangle of [A | b], by rows.
var<private> system: array<f32, SIZE * (SIZE + 3u) / 2u>;

// A relative error for a shadow, and none for the real copy.
fn jitter(copy: u32) -> f32 {
    seed += 0x9e3779b9u;
    return select(JITTER * (f32(scrambled(seed) >> 8u) / 8388608.0 - 1.0), 0.0, copy == 0u);
}

fn at(order: u32, i: u32, j: u32) -> u32 {
    return i * (2u * order + 3u - i) / 2u + j - i;
}

fn gather(part: Part, member: u32, window: u32) {
    var offset = 0u;
    for (var earlier = 0u; earlier < member; earlier++) {
        let order = indices[part.orders + earlier];
        offset += order * (order + 3u) / 2u;
    }
    let order = indices[part.orders + member];
    for (var index = 0u; index < part.piece_count; index++) {
        let piece = pieces[part.first_piece + index];
        // It wraps round for a window before the piece's first.
        let own = window - (piece.windows - pieces[part.first_piece].windows) / 4u;
        for (var e = select(0xffffu, 0u, own < piece.window_count); e < order * (order + 3u) / 2u; e++) {
            system[e] += table[piece.output + own * piece.entry_count + offset + e];
        }
    }
}

// Sets `weights`, and says whether f32 resolves them. `noise` is the energy of the sums' rounding.
fn solve(order: u32, copy: u32, noise: f32) -> bool {
    var scales: array<f32, SIZE>;
    var resolved = true;
    for (var i = 0u; i < order; i++) {
        let energy = system[at(order, i, i)];
        resolved = resolved && is_moderate(energy) && 1e-24 < energy && energy < 1e24 && noise < 1e-3 * energy;
        scales[i] = inverseSqrt(max(energy, TINY));
    }
    for (var i = 0u; i < order; i++) {
        for (var j = i; j < order; j++) {
            system[at(order, i, j)] = system[at(order, i, j)] * scales[i] * scales[j] + jitter(copy);
        }
        system[at(order, i, i)] -= select(noise * scales[i] * scales[i], 0.0, copy == 0u);
        let right = system[at(order, i, order)] * scales[i];
        system[at(order, i, order)] = right + jitter(copy) * max(abs(right), 1.0 / scales[order - 1u]);
    }
    for (var k = 0u; k < order; k++) {
        let pivot = system[at(order, k, k)];
        resolved = resolved && pivot > 10.0 * JITTER;
        for (var i = k + 1u; i < order; i++) {
            let factor = system[at(order, k, i)] / max(pivot, TINY);
            for (var j = i; j <= order; j++) {
                system[at(order, i, j)] -= factor * system[at(order, k, j)];
            }
        }
    }
    var x = array<f32, SIZE + 3u>();
    for (var left = order; left > 0u; left--) {
        let k = left - 1u;
        var sum = system[at(order, k, order)];
        for (var j = left; j < order; j++) {
            sum -= system[at(order, k, j)] * x[j];
        }
        x[k] = sum / max(system[at(order, k, k)], TINY);
    }
    for (var j = 0u; j < order; j++) {
        x[j] *= scales[j];
    }
    // Back from the basis of differences, as src/backend/products.rs has it.
    for (var j = 2u; j < order; j++) {
        weights[j] = x[j] - 2.0 * x[j + 1u] + x[j + 2u];
    }
    weights[0] = x[0] + x[1] + x[2] + select(2.0, 1.0, order == 1u);
    weights[1] = select(x[3] - x[1] - 2.0 * x[2] - 1.0, 0.0, order == 1u);
    return resolved;
}

fn start_run(part: Part, run: u32) {
    let copy = run % COPIES;
    let window = run / COPIES % part.windows;
    let member = run / (COPIES * part.windows);
    let order = indices[part.orders + member];
    let piece = pieces[part.first_piece];
    let span = window_at(piece, window).xy;
    let latest = values[piece.values + span.y - 1u];
    seed = scrambled(bitcast<u32>(latest.x) + span.y - span.x) + copy;

    // Differences of rounded kernel values carry noise, whose energy lands on the diagonal.
    let low = vec2(goal(part, window, 0u), 0.0);
    let high = vec2(goal(part, window, 1u), 0.0);
    let k = piece.kernel;
    let corners = vec3(excess(k, term(low, high)), excess(k, term(low, low)), excess(k, term(high, high)));
    let size = JITTER * f32(span.y - span.x - order) * max(abs(corners.x), max(abs(corners.y), abs(corners.z)));
    gather(part, member, window);
    var resolved = solve(order, copy, f32(order) * size * size);

    // Past its order, a run is padded with its latest value at no weight.
    for (var j = 0u; j < SIZE; j++) {
        let parts = values[piece.values + span.y - 1u - select(0u, j, j < order)] - select(vec2f(), latest, RADIAL);
        resolved = resolved && is_moderate(weights[j]);
        table[state(part, j, run)] = weights[j] * (1.0 + jitter(copy));
        table[state(part, SIZE + j, run)] = (opaque(parts.x) + parts.y) * (1.0 + jitter(select(0u, copy, j < order)));
    }
    table[state(part, 2u * SIZE, run)] = 0.0;
    table[state(part, 2u * SIZE + 1u, run)] = select(UNRESOLVED, FOUND, resolved);
}

@compute @workgroup_size(WORKGROUP)
fn kem_solve(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let part = part_at(item_of(group));
    if group.y * WORKGROUP + lane < run_count(part) {
        start_run(part, group.y * WORKGROUP + lane);
    }
    sign_off(lane);
}

fn go_on(part: Part, run: u32) {
    let window = run / COPIES % part.windows;
    let order = indices[part.orders + run / (COPIES * part.windows)];
    for (var j = 0u; j < SIZE; j++) {
        weights[j] = table[state(part, j, run)];
        lags[j] = table[state(part, SIZE + j, run)];
    }
    var sum = table[state(part, 2u * SIZE, run)];
    var ending = table[state(part, 2u * SIZE + 1u, run)];
    let first = dispatch.step * indices[RUN_STEPS];
    for (var step = first; step < min(first + indices[RUN_STEPS], indices[HORIZON]); step++) {
        let answer = take_step(pieces[part.first_piece].kernel, order);
        let word = 4u + 3u * step;
        let aim = vec3(goal(part, window, word), goal(part, window, word + 1u), goal(part, window, word + 2u));
        sum += loss(indices[LOSS], aim, answer.x);
        let is_sane = is_moderate(sum) && goal(part, window, 2u) < answer.x && answer.x < goal(part, window, 3u);
        ending = max(ending, select(UNRESOLVED, answer.ending, is_sane));
    }
    for (var j = 0u; j < SIZE; j++) {
        table[state(part, SIZE + j, run)] = lags[j];
    }
    table[state(part, 2u * SIZE, run)] = sum;
    table[state(part, 2u * SIZE + 1u, run)] = ending;
}

@compute @workgroup_size(WORKGROUP)
fn kem_run(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let part = part_at(item_of(group));
    if group.y * WORKGROUP + lane < run_count(part) {
        go_on(part, group.y * WORKGROUP + lane);
    }
    sign_off(lane);
}

// An invocation per order and copy. Copies that end differently leave their window unresolved.
@compute @workgroup_size(WORKGROUP)
fn kem_total(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let part = part_at(item_of(group));
    let member = lane / COPIES;
    if member < part.members {
        let out = part.output + member * (COPIES + 1u + (part.windows + FLAGS - 1u) / FLAGS);
        var sum = 0.0;
        var worst = FOUND;
        for (var window = 0u; window < part.windows; window++) {
            let first = (member * part.windows + window) * COPIES;
            let endings = state(part, 2u * SIZE + 1u, first);
            let ending = table[endings];
            if ending != UNRESOLVED && ending == table[endings + 1u] && ending == table[endings + 2u] {
                sum += table[state(part, 2u * SIZE, first + lane % COPIES)];
                worst = max(worst, ending);
            } else if lane % COPIES == 0u {
                output[out + COPIES + 1u + window / FLAGS] += f32(1u << (window % FLAGS));
            }
        }
        output[out + lane % COPIES] = sum;
        if lane % COPIES == 0u {
            output[out + COPIES] = worst;
        }
    }
    sign_off(lane);
}
