// One block of a matrix product, as src/backend/product.rs defines it. SIZE says what is summed.

const PRODUCTS = 0u;
const DISTANCES = 1u;
const DIFFERENCES = 2u;

// The columns in one stretch of a sum.
const STRETCH = 512u;
// A workgroup has a square tile of the result, and an invocation some rows of four entries.
const TILE = 64u;
const ROWS = 8u;
const INVOCATIONS = 128u;
// A vector holds four rows that lie this far apart, so that neighbouring invocations read and write
// neighbouring words.
const VECTORS = TILE / 4u;
const HALF = VECTORS / 2u;
// The columns of each operand that are in workgroup memory at a time.
const STAGE = 16u;
// One spare vector puts the columns on different banks.
const PITCH = VECTORS + 1u;

struct Block {
    kernel: Kernel,
    a: Places,
    b: Places,
    result: Places,
    rows: u32,
    columns: u32,
    depth: u32,
    // Each has its first row and column in `indices`.
    tiles: u32,
    // Only the lower triangle is computed. It is mirrored, or else packed by rows for the host to mirror.
    is_symmetric: u32,
    is_packed: u32,
    // The sums have several stretches. The table has a matrix for their total, and then one for each.
    is_long: u32,
    // Whether the sums begin and end in this block.
    is_first: u32,
    is_last: u32,
    // What is subtracted from each of the kernel's values.
    centre: f32,
    over_distance: u32,
}

@group(0) @binding(1) var<storage, read> block: Block;
// The factor on each column comes first.
@group(0) @binding(2) var<storage, read> values: array<f32>;

// The stage of `a`, and then that of `b`.
const B_STAGE = STAGE * PITCH;
var<workgroup> stages: array<vec4f, 2u * B_STAGE>;
// The squared lengths of the rows of `a`, and then of `b`.
var<workgroup> squares: array<f32, INVOCATIONS>;

// One invocation's share in filling a stage.
struct Load {
    places: vec4u,
    factor: f32,
    to: u32,
}

// Neighbouring indices go along whichever axis the operand's words do. Surplus rows repeat the last,
// and surplus columns are zero.
fn load_of(index: u32, places: Places, first_row: u32, rows: u32, first_column: u32) -> Load {
    let along_row = vec2(index / STAGE, index % STAGE);
    let own = select(vec2(index % VECTORS, index / VECTORS), along_row, places.column_step == 1u);
    let column = min(first_column + own.y, block.depth - 1u);
    let four = min(first_row + own.x + VECTORS * vec4(0u, 1u, 2u, 3u), vec4(rows - 1u));
    let factor = select(0.0, values[column], first_column + own.y < block.depth);
    return Load(place(places, 0u, column) + four * places.row_step, factor, own.y * PITCH + own.x);
}

fn fill_stages(lane: u32, corner: vec2u, first_column: u32) {
    for (var i = 0u; i < 2u; i++) { // unrolled
        let a = load_of(lane + i * INVOCATIONS, block.a, corner.x, block.rows, first_column);
        let b = load_of(lane + i * INVOCATIONS, block.b, corner.y, block.columns, first_column);
        let p = a.places;
        let q = b.places;
        stages[a.to] = a.factor * vec4(a_values[p.x], a_values[p.y], a_values[p.z], a_values[p.w]);
        stages[B_STAGE + b.to] = b.factor * vec4(b_values[q.x], b_values[q.y], b_values[q.z], b_values[q.w]);
    }
}

// `sums` plus the terms of two columns, between one row of `a` and four of `b`.
fn add_terms(sums: vec4f, a: f32, a_next: f32, b: vec4f, b_next: vec4f) -> vec4f {
    if SIZE == DIFFERENCES {
        let nearest = bitcast<vec4f>(bitcast<vec4u>(b - a) ^ vec4(dispatch.zero));
        let difference = nearest + (b_next - a_next);
        return fma(difference, difference, sums);
    }
    return fma(vec4(a_next), b_next, fma(vec4(a), b, sums));
}

fn is_wanted(row: u32, column: u32) -> bool {
    return row < block.rows && column < block.columns && (block.is_symmetric == 0u || column <= row);
}

fn in_table(matrix: u32, row: u32, column: u32) -> u32 {
    return (matrix * block.rows + row) * block.columns + column;
}

fn finish(row: u32, column: u32, sum: f32) {
    var entry = value(block.kernel, sum);
    if block.over_distance != 0u {
        entry *= inverseSqrt(sum);
    }
    entry -= block.centre;
    let packed = row * (row + 1u) / 2u + column;
    output[select(place(block.result, row, column), packed, block.is_packed != 0u)] = entry;
    if block.is_symmetric != block.is_packed {
        output[place(block.result, column, row)] = entry;
    }
}

fn deliver(row: u32, column: u32, stretch: u32, sum: f32) {
    if is_wanted(row, column) {
        if block.is_long != 0u {
            table[in_table(1u + stretch, row, column)] = sum;
        } else {
            finish(row, column, sum);
        }
    }
}

// An item is one stretch of one tile.
@compute @workgroup_size(INVOCATIONS)
fn product(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let tile = item_of(group) % block.tiles;
    let stretch = item_of(group) / block.tiles;
    let corner = vec2(indices[2u * tile], indices[2u * tile + 1u]);
    let end = min((stretch + 1u) * STRETCH, block.depth);
    // An invocation has this vector of `a` and the one `HALF` further on, and this one of `b`.
    let a_vector = lane / VECTORS;
    let b_vector = lane % VECTORS;

    var sums: array<vec4f, ROWS>;
    var square = 0.0;
    for (var first = stretch * STRETCH; first < end; first += STAGE) {
        fill_stages(lane, corner, first);
        workgroupBarrier();
        let filled = min(STAGE, end - first) * PITCH;
        for (var at = 0u; at < filled; at += 2u * PITCH) {
            let b = stages[B_STAGE + at + b_vector];
            let b_next = stages[B_STAGE + at + PITCH + b_vector];
            for (var h = 0u; h < 2u; h++) { // unrolled
                let a = stages[at + a_vector + h * HALF];
                let a_next = stages[at + PITCH + a_vector + h * HALF];
                for (var i = 0u; i < 4u; i++) { // unrolled
                    sums[4u * h + i] = add_terms(sums[4u * h + i], a[i], a_next[i], b, b_next);
                }
            }
            if SIZE == DISTANCES {
                // Summed just as the products are, so that equal rows cancel exactly.
                let own = lane / TILE * B_STAGE + at + lane % VECTORS;
                let x = stages[own][lane % TILE / VECTORS];
                let x_next = stages[own + PITCH][lane % TILE / VECTORS];
                square = fma(x_next, x_next, fma(x, x, square));
            }
        }
        workgroupBarrier();
    }
    if SIZE == DISTANCES {
        squares[lane] = square;
        workgroupBarrier();
    }

    // The rows take turns at the front, so that they stay in registers and this code is not repeated.
    for (var n = 0u; n < ROWS; n++) {
        let row = a_vector + n / 4u * HALF + n % 4u * VECTORS;
        for (var j = 0u; j < 4u; j++) { // unrolled
            let column = b_vector + j * VECTORS;
            var sum = sums[0][j];
            if SIZE == DISTANCES {
                sum = max(opaque(squares[row] + squares[TILE + column]) - 2.0 * sum, 0.0);
            }
            deliver(corner.x + row, corner.y + column, stretch, sum);
        }
        for (var i = 1u; i < ROWS; i++) { // unrolled
            sums[i - 1u] = sums[i];
        }
    }
    sign_off(lane);
}

// The row and column of an invocation, where each has one entry.
fn entry_of(group: vec3u, lane: u32) -> vec2u {
    let index = item_of(group) * WORKGROUP + lane;
    return vec2(index / block.columns, index % block.columns);
}

@compute @workgroup_size(WORKGROUP)
fn add_stretches(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let entry = entry_of(group, lane);
    if is_wanted(entry.x, entry.y) {
        var total = 0.0;
        if block.is_first == 0u {
            total = table[in_table(0u, entry.x, entry.y)];
        }
        let stretches = (block.depth + STRETCH - 1u) / STRETCH;
        for (var stretch = 0u; stretch < stretches; stretch++) {
            total = opaque(total + table[in_table(1u + stretch, entry.x, entry.y)]);
        }
        if block.is_last != 0u {
            finish(entry.x, entry.y, total);
        } else {
            table[in_table(0u, entry.x, entry.y)] = total;
        }
    }
    sign_off(lane);
}

@compute @workgroup_size(WORKGROUP)
fn copy(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let entry = entry_of(group, lane);
    if is_wanted(entry.x, entry.y) {
        output[place(block.result, entry.x, entry.y)] = a_values[place(block.a, entry.x, entry.y)];
    }
    sign_off(lane);
}
