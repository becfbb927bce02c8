// The Cholesky factor, a TILE of rows and columns per workgroup. An item is a system. Step 2j does the
// tile on the diagonal of column j of tiles, and step 2j + 1 those below it.
//
// The tile stays in registers from its distances to its last column, so the matrix is never stored and
// the factor is written once. The sides are rows under the matrix, so factoring also solves L z = y.
// A failed pivot is left as −1.

const LANES = 256u;
// The fours of rows in a tile, and in half of one.
const QUADS = TILE / 4u;
const HALF = QUADS / 2u;

// An invocation's four rows and four columns in each quarter of the tile, going down and then across.
var<private> quarters: array<mat4x4f, 4>;
// PANEL columns, or coordinates, of the tile's rows, and then of the rows that match its columns.
var<workgroup> staged: array<array<array<vec4f, QUADS>, PANEL>, 2>;

struct Tile {
    top: u32,
    left: u32,
    // Where `staged` has the rows that match the columns. On the diagonal, they are the tile's own.
    other: u32,
    // The quarters that hold some of the factor.
    wanted: vec4<bool>,
}

fn four_from(first: u32) -> vec4u {
    return first + vec4(0u, 1u, 2u, 3u);
}

// An invocation stages the same four rows of two columns. Rows past the end repeat earlier ones.
fn stage_inputs(s: System, to: u32, top: u32, first: u32, lane: u32) {
    let starts = s.rows + min(four_from(top + lane % QUADS * 4u), vec4(s.pairs - 1u)) * s.columns;
    for (var k = lane / QUADS; k < PANEL; k += LANES / QUADS) {
        let at = starts + min(first + k, s.lags * s.columns - 1u);
        staged[to][k][lane % QUADS] = vec4(values[at.x], values[at.y], values[at.z], values[at.w]);
    }
}

fn stage_factor(s: System, to: u32, top: u32, first: u32, lane: u32) {
    // Rows above the diagonal are not fetched either: they would reach only finished columns.
    let row = clamp(top + lane % QUADS * 4u, first, column_length(s, 0u) - 4u);
    for (var k = lane / QUADS; k < PANEL; k += LANES / QUADS) {
        let at = factor_at(s, row, min(first + k, s.pairs - 1u));
        staged[to][k][lane % QUADS] = vec4(table[at], table[at + 1u], table[at + 2u], table[at + 3u]);
    }
}

// Adds the kernel's terms of the staged coordinates, or takes away the products of the staged columns.
fn accumulate(tile: Tile, depth: u32, are_inputs: bool, lane: u32) {
    for (var k = 0u; k < depth; k++) {
        let rows = array(staged[0][k][lane % HALF], staged[0][k][HALF + lane % HALF]);
        let columns = array(staged[tile.other][k][lane / HALF], staged[tile.other][k][HALF + lane / HALF]);
        for (var q = 0u; q < 4u; q++) { // unrolled
            if tile.wanted[q] {
                for (var c = 0u; c < 4u; c++) { // unrolled
                    if are_inputs {
                        quarters[q][c] += terms(rows[q % 2u], columns[q / 2u][c]);
                    } else {
                        quarters[q][c] -= rows[q % 2u] * columns[q / 2u][c];
                    }
                }
            }
        }
    }
}

fn side_value(s: System, side: u32, column: u32) -> f32 {
    let wanted = values[s.rows + (min(column, s.pairs - 1u) + s.lags) * s.columns + min(side, s.columns - 1u)];
    let shadow = side - s.columns;
    let is_negative = shadow < SHADOWS && scrambled(column * SHADOWS + shadow) < 0x80000000u;
    return select(select(1.0, -1.0, is_negative), wanted, side < s.columns);
}

// Turns the kernel's arguments into the matrix and its sides.
fn to_entries(s: System, arguments: mat4x4f, top: u32, left: u32) -> mat4x4f {
    var entries = arguments;
    for (var c = 0u; c < 4u; c++) { // unrolled
        for (var r = 0u; r < 4u; r++) { // unrolled
            entries[c][r] = precise_value(s.kernel, arguments[c][r]);
        }
        if top == left && top + c < s.pairs {
            entries[c][c] += s.ridge;
            table[s.start + top + c] = entries[c][c];
        }
    }
    for (var r = 0u; r < 4u; r++) { // unrolled
        if top + r >= s.pairs {
            for (var c = 0u; c < 4u; c++) { // unrolled
                entries[c][r] = side_value(s, top + r - s.pairs, left + c);
            }
        }
    }
    return entries;
}

fn fill(s: System, tile: Tile, lane: u32) {
    let dimension = select(0u, s.lags * s.columns, tile.top < s.pairs);
    for (var first = 0u; first < dimension; first += PANEL) {
        workgroupBarrier();
        stage_inputs(s, 0u, tile.top, first, lane);
        if tile.other == 1u {
            stage_inputs(s, 1u, tile.left, first, lane);
        }
        workgroupBarrier();
        accumulate(tile, min(PANEL, dimension - first), true, lane);
    }
    // The quarters take turns in one place, so that the kernel's code is there only once.
    var wanted = tile.wanted;
    for (var q = 0u; q < 4u; q++) {
        var entries = quarters[0];
        if wanted.x {
            let top = tile.top + 4u * (q % 2u * HALF + lane % HALF);
            entries = to_entries(s, entries, top, tile.left + 4u * (q / 2u * HALF + lane / HALF));
        }
        quarters = array(quarters[1], quarters[2], quarters[3], entries);
        wanted = wanted.yzwx;
    }
}

fn subtract_earlier_columns(s: System, tile: Tile, lane: u32) {
    for (var first = 0u; first < tile.left; first += PANEL) {
        workgroupBarrier();
        stage_factor(s, 0u, tile.top, first, lane);
        if tile.other == 1u {
            stage_factor(s, 1u, tile.left, first, lane);
        }
        workgroupBarrier();
        accumulate(tile, PANEL, false, lane);
    }
}

// An entry of the diagonal tile, in a staged column.
fn on_diagonal(tile: Tile, row: u32, k: u32) -> f32 {
    return staged[tile.other][k][row / 4u][row % 4u];
}

// The factor's entry on the diagonal. The diagonal tile has yet to take the root.
fn root_of(tile: Tile, pivot: f32) -> f32 {
    let root = select(-1.0, sqrt(abs(pivot)), is_moderate(pivot) && pivot > TINY);
    return opaque(select(root, pivot, tile.other == 1u));
}

// Finishes the PANEL columns from the tile's column `first`, stores them, and leaves them staged.
fn finish_panel(s: System, tile: Tile, first: u32, lane: u32) {
    workgroupBarrier();
    let is_right = first >= TILE / 2u;
    let own = 4u * (lane / HALF) - first % (TILE / 2u);
    if own < PANEL {
        for (var c = 0u; c < 4u; c++) { // unrolled
            staged[0][own + c][lane % HALF] = select(quarters[0][c], quarters[2][c], is_right);
            staged[0][own + c][HALF + lane % HALF] = select(quarters[1][c], quarters[3][c], is_right);
        }
    }
    if tile.other == 1u {
        stage_factor(s, 1u, tile.left, tile.left + first, lane);
    }

    let quad = lane % QUADS;
    let width = min(PANEL, s.pairs - tile.left - first);
    for (var c = 0u; c + 1u < width; c++) {
        workgroupBarrier();
        let root = root_of(tile, on_diagonal(tile, first + c, c));
        for (var turn = 0u; turn < 2u; turn++) { // unrolled
            let k = lane / QUADS + turn * PANEL / 2u;
            if k > c {
                // Rounded as it will be stored, so that a side's bits do not depend on its tile.
                let found = on_diagonal(tile, first + k, c);
                let entry = opaque(select(found / root, found, tile.other == 1u));
                staged[0][k][quad] -= entry / root * staged[0][c][quad];
            }
        }
    }
    workgroupBarrier();
    let ks = lane / QUADS + vec2(0u, PANEL / 2u);
    let pivots = vec2(on_diagonal(tile, first + ks.x, ks.x), on_diagonal(tile, first + ks.y, ks.y));
    workgroupBarrier();
    for (var turn = 0u; turn < 2u; turn++) { // unrolled
        let root = root_of(tile, pivots[turn]);
        let rows = four_from(tile.top + 4u * quad);
        let column = tile.left + first + ks[turn];
        let entries = select(staged[0][ks[turn]][quad] / root, vec4(root), rows == vec4(column));
        staged[0][ks[turn]][quad] = entries;
        store(s, rows, column, entries);
    }
    workgroupBarrier();
}

fn store(s: System, rows: vec4u, column: u32, entries: vec4f) {
    if column < s.pairs && rows.w >= column && rows.x < column_length(s, 0u) {
        let at = factor_at(s, rows.x, column);
        for (var r = 0u; r < 4u; r++) { // unrolled
            table[at + r] = entries[r];
            if rows[r] - s.pairs < side_count(s) {
                table[halfway_at(s, rows[r] - s.pairs) + column] = entries[r];
            }
        }
    }
}

@compute @workgroup_size(LANES)
fn factor(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let s = systems[item_of(group)];
    let is_below = dispatch.step % 2u;
    let left = dispatch.step / 2u * TILE;
    let top = left + (is_below + group.y) * TILE;
    let height = s.pairs + side_count(s);
    if left < s.pairs && top < height {
        let has_bottom = top + TILE / 2u < height;
        let has_right = left + TILE / 2u < s.pairs;
        let wanted = vec4(true, has_bottom, has_right && is_below == 1u, has_right && has_bottom);
        var tile = Tile(top, left, is_below, wanted);
        fill(s, tile, lane);
        subtract_earlier_columns(s, tile, lane);

        let width = min(TILE, s.pairs - left);
        for (var first = 0u; first < width; first += PANEL) {
            finish_panel(s, tile, first, lane);
            let next = first + PANEL;
            tile.wanted = wanted & vec4(vec2(next < TILE / 2u), vec2(true));
            accumulate(tile, select(0u, PANEL, next < width), false, lane);
        }
    }
    sign_off(lane);
}
