// Triangular solves. An item is a bundle, whose sides share each load of the factor. An invocation has
// one unknown of a TILE, for all sides, and the unknowns before it go by a PANEL at a time.
//
// A solve on fewer pairs than its neighbours has zeros for the rest, which change no bit of it.

// The steps.
const SOLVE = 0u;  // Lᵀ α = z
const CORRECT_FORWARDS = 1u;
const CORRECT_BACKWARDS = 2u;

// Per side: its pairs, and where it is read and written.
var<workgroup> places: array<vec3u, SIDES>;
// Per unknown of the tile, its coefficients on the panel's. The spare word parts the banks.
var<workgroup> coefficients: array<array<f32, PANEL + 1u>, TILE>;
var<workgroup> known: array<array<f32, SIDES + 1u>, PANEL>;

fn goes_forwards() -> bool {
    return dispatch.step == CORRECT_FORWARDS;
}

// The number that comes `index`-th of `count`, in this direction.
fn in_turn(index: u32, count: u32) -> u32 {
    return select(count - 1u - index, index, goes_forwards());
}

fn sides_per_solve(s: System) -> u32 {
    return select(s.columns, side_count(s), dispatch.step == SOLVE);
}

fn place_of(s: System, bundle: Bundle, index: u32) -> vec3u {
    let number = bundle.first + min(index, bundle.count - 1u);
    let solve = solve_at(bundle.solve + number / sides_per_solve(s));
    let side = number % sides_per_solve(s);
    let pairs = select(0u, solve.pairs, index < bundle.count);
    let solved = vec2(halfway_at(s, side), solution_at(solve, side));
    return vec3(pairs, select(vec2(correction_at(s, solve, side)), solved, dispatch.step == SOLVE));
}

fn value_at(pairs: u32, start: u32, index: u32) -> f32 {
    if index < pairs {
        return table[start + index];
    }
    return 0.0;
}

// Neighbours read down a column. A failure in later pairs must not reach a solve that lacks them.
fn stage_coefficients(s: System, size: u32, tile: u32, panel: u32, lane: u32) {
    let left = select(tile, panel, goes_forwards());
    let corner = factor_at(s, 0u, left);
    for (var j = 0u; j < PANEL; j++) { // unrolled
        let cell = select(vec2(j * (TILE / PANEL) + lane / PANEL, lane % PANEL), vec2(lane, j), goes_forwards());
        let unknowns = cell + vec2(tile, panel);
        let at = select(unknowns.yx, unknowns, goes_forwards());
        // With a branch around each load, SwiftShader's compiler never finishes.
        let is_stored = all(vec2(at.y <= at.x, at.x < size));
        let entry = table[corner + select(0u, (at.y - left) * column_length(s, left) + at.x, is_stored)];
        coefficients[cell.x][cell.y] = select(0.0, entry, is_stored & is_moderate(entry));
    }
}

fn stage_known(panel: u32, lane: u32) {
    for (var turn = 0u; turn < 2u; turn++) { // unrolled
        let side = turn * SIDES / 2u + lane / PANEL;
        known[lane % PANEL][side] = value_at(places[side].x, places[side].z, panel + lane % PANEL);
    }
}

// Solves for the panel's own unknowns, for one side. A failed pivot makes them HUGE.
fn solve_panel(panel: u32, side: u32) {
    let place = places[side];
    var x: array<f32, PANEL>;
    for (var j = 0u; j < PANEL; j++) { // unrolled
        let own = in_turn(j, PANEL);
        let row = panel % TILE + own;
        var others = 0.0;
        for (var m = 0u; m < j; m++) { // unrolled
            others += coefficients[row][in_turn(m, PANEL)] * x[m];
        }
        x[j] = 0.0;
        if panel + own < place.x {
            let pivot = coefficients[row][own];
            x[j] = select(HUGE, (known[own][side] - others) / pivot, pivot > 0.0);
            table[place.z + panel + own] = x[j];
        }
        known[own][side] = x[j];
    }
}

fn solve_tile(s: System, size: u32, tile: u32, lane: u32) {
    var sums: array<f32, SIDES>;
    var dropped = array<f32, SIDES>();
    for (var side = 0u; side < SIDES; side++) { // unrolled
        sums[side] = value_at(places[side].x, places[side].y, tile + lane);
    }
    let panels = round_up(size, PANEL) / PANEL;
    let count = select(panels - tile / PANEL, min(panels, (tile + TILE) / PANEL), goes_forwards());
    for (var index = 0u; index < count; index++) {
        let panel = in_turn(index, panels) * PANEL;
        let is_inside = panel / TILE == tile / TILE;
        workgroupBarrier();
        stage_coefficients(s, size, tile, panel, lane);
        if !is_inside {
            stage_known(panel, lane);
        } else if tile + lane - panel < PANEL {
            for (var side = 0u; side < SIDES; side++) { // unrolled
                known[lane % PANEL][side] = sums[side] + dropped[side];
            }
        }
        workgroupBarrier();
        if is_inside && lane < SIDES {
            solve_panel(panel, lane);
        }
        workgroupBarrier();
        // Kahan's sum. Residuals come in runs of one sign, so partial sums grow far beyond their
        // total, and their rounding would be the largest error in the forecast.
        for (var k = 0u; k < PANEL; k += 2u) {
            for (var side = 0u; side < SIDES; side++) { // unrolled
                let pair = coefficients[lane][k] * known[k][side] + coefficients[lane][k + 1u] * known[k + 1u][side];
                let change = opaque(dropped[side] - pair);
                let after = opaque(sums[side] + change);
                dropped[side] = change - opaque(after - sums[side]);
                sums[side] = after;
            }
        }
    }
}

@compute @workgroup_size(TILE)
fn substitute(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let bundle = bundle_at(item_of(group));
    let s = systems[solve_at(bundle.solve).system];
    if lane < SIDES {
        places[lane] = place_of(s, bundle, lane);
    }
    let size = place_of(s, bundle, bundle.count - 1u).x;
    let tiles = round_up(size, TILE) / TILE;
    for (var index = 0u; index < tiles; index++) {
        workgroupBarrier();
        storageBarrier();
        solve_tile(s, size, in_turn(index, tiles) * TILE, lane);
    }
    sign_off(lane);
}
