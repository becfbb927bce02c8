// KEM's sums and KAM's row means, fused with the kernel so that no Gram matrix is stored.
// src/backend/segment.rs explains stops and the pivot, and src/backend/products.rs the products.
//
// A piece is WORKGROUP rows of one segment, and workgroup x is its number. Three passes:
//   kem_spans, mean_spans    sum each product between neighbouring stops, into the table
//   scan                     accumulates those sums outwards from the pivot
//   kem_entries, row_means   add each window's left and right parts

// Fields named after a buffer, or after a list in `indices`, say where the piece's part begins.
struct Piece {
    kernel: Kernel,
    values: u32,
    length: u32,
    first_row: u32,
    stops: u32,        // a column each
    stop_count: u32,
    pivot: u32,
    chunks: u32,       // the slots at which one invocation hands over to the next
    chunk_count: u32,
    windows: u32,      // start, end, and the slots of both
    window_count: u32,
    entries: u32,      // product, skip, trim and order, a byte each
    entry_count: u32,
    table: u32,        // by slot, then product, then row
    output: u32,
    is_kept: u32,      // whether `output` is in the table, for kem.wgsl
}

@group(0) @binding(1) var<storage, read> pieces: array<Piece>;
@group(0) @binding(2) var<storage, read> values: array<vec2f>;

const PRODUCTS = select(4u + 3u * SIZE, 1u, SIZE == 0u);
const LAGS = max(SIZE, 1u);

fn cell(piece: Piece, slot: u32, product: u32, lane: u32) -> u32 {
    return piece.table + (slot * PRODUCTS + product) * WORKGROUP + lane;
}

// A span's sum goes to its end that is further from the pivot.
fn span_cell(piece: Piece, span: u32, lane: u32) -> u32 {
    return cell(piece, span + u32(span >= piece.pivot), 0u, lane);
}

fn row_value(piece: Piece, lane: u32) -> vec2f {
    return values[piece.values + min(piece.first_row + lane, piece.length - 1u)];
}

fn excess_at(piece: Piece, row: vec2f, column: u32) -> f32 {
    return excess(piece.kernel, term(row, values[piece.values + column]));
}

// The first span of a chunk and the one after its last. A surplus workgroup gets none.
fn chunk_spans(piece: Piece, chunk: u32) -> vec2u {
    let bounds = piece.chunks + min(vec2(chunk, chunk + 1u), vec2(piece.chunk_count));
    return vec2(indices[bounds.x], indices[bounds.y]);
}

fn window_at(piece: Piece, index: u32) -> vec4u {
    let at = piece.windows + 4u * index;
    return vec4(indices[at], indices[at + 1u], indices[at + 2u], indices[at + 3u]);
}

@compute @workgroup_size(WORKGROUP)
fn kem_spans(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let piece = pieces[item_of(group)];
    let row = row_value(piece, lane);
    let spans = chunk_spans(piece, group.y);
    var column = indices[piece.stops + spans.x];

    // E(t − 1), d(t − 1), and s(t − 1), s(t − 2), … Columns before the segment are made up: no
    // entry reads a product of theirs.
    var e1 = 0.0;
    var d1 = 0.0;
    var s: array<f32, LAGS>;
    for (var back = select(0u, LAGS + 1u, spans.x < spans.y); back > 0u; back--) {
        let e0 = excess_at(piece, row, max(column, back) - back);
        var carried = (e0 - e1) - d1;
        for (var lag = 0u; lag < LAGS; lag++) {
            let older = s[lag];
            s[lag] = carried;
            carried = older;
        }
        d1 = e0 - e1;
        e1 = e0;
    }

    for (var span = spans.x; span < spans.y; span++) {
        var first = vec4f();
        var lagged = array<vec3f, LAGS>();
        let end = indices[piece.stops + span + 1u];
        for (; column < end; column++) {
            let e0 = excess_at(piece, row, column);
            let d0 = e0 - e1;
            let g1 = e1 + piece.kernel.level;
            first += vec4(g1, g1, d1, g1) * vec4(g1, d1, d1, d0);
            let factors = vec3(g1, d1, d0 - d1);
            var carried = factors.z;
            for (var lag = 0u; lag < LAGS; lag++) {
                lagged[lag] += factors * carried;
                let older = s[lag];
                s[lag] = carried;
                carried = older;
            }
            d1 = d0;
            e1 = e0;
        }
        let at = span_cell(piece, span, lane);
        for (var k = 0u; k < 4u; k++) {
            table[at + k * WORKGROUP] = first[k];
        }
        for (var lag = 0u; lag < LAGS; lag++) {
            table[at + (4u + 3u * lag) * WORKGROUP] = lagged[lag].x;
            table[at + (5u + 3u * lag) * WORKGROUP] = lagged[lag].y;
            table[at + (6u + 3u * lag) * WORKGROUP] = lagged[lag].z;
        }
    }
    sign_off(lane);
}

@compute @workgroup_size(WORKGROUP)
fn mean_spans(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let piece = pieces[item_of(group)];
    let row = row_value(piece, lane);
    let spans = chunk_spans(piece, group.y);
    for (var span = spans.x; span < spans.y; span++) {
        var sum = 0.0;
        let end = indices[piece.stops + span + 1u];
        for (var column = indices[piece.stops + span]; column < end; column++) {
            sum += excess_at(piece, row, column);
        }
        table[span_cell(piece, span, lane)] = sum;
    }
    sign_off(lane);
}

// Workgroup y is the product.
@compute @workgroup_size(WORKGROUP)
fn scan(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let piece = pieces[item_of(group)];
    table[cell(piece, piece.pivot, group.y, lane)] = 0.0;
    var right = 0.0;
    for (var slot = piece.pivot + 1u; slot < piece.stop_count; slot++) {
        right += table[cell(piece, slot, group.y, lane)];
        table[cell(piece, slot, group.y, lane)] = right;
    }
    var left = 0.0;
    for (var slot = piece.pivot; slot > 0u; slot--) {
        left += table[cell(piece, slot - 1u, group.y, lane)];
        table[cell(piece, slot - 1u, group.y, lane)] = left;
    }
    sign_off(lane);
}

// Each entry's cells: left, right, its window's start and its last row.
var<workgroup> wanted: array<vec4u, WORKGROUP>;
// Half of the rows for each entry. The spare column keeps entries in different banks.
var<workgroup> staged: array<array<f32, WORKGROUP / 2u + 1u>, WORKGROUP>;

// An invocation per window and entry. They read the table together, since an entry's rows are
// neighbours and two entries are not.
@compute @workgroup_size(WORKGROUP)
fn kem_entries(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    const HALF = WORKGROUP / 2u;
    let piece = pieces[item_of(group)];
    let count = piece.window_count * piece.entry_count;
    if group.y * WORKGROUP < count {
        let item = min(group.y * WORKGROUP + lane, count - 1u);
        let window = window_at(piece, item / piece.entry_count);
        let packed = indices[piece.entries + item % piece.entry_count];
        let entry = (vec4(packed) >> vec4(0u, 8u, 16u, 24u)) & vec4(255u);
        let left = cell(piece, window.z + entry.y, entry.x, 0u);
        wanted[lane] = vec4(left, cell(piece, window.w - entry.z, entry.x, 0u), window.x, window.y - 1u);
        var sum = 0.0;
        for (var first = piece.first_row; first < piece.first_row + WORKGROUP; first += HALF) {
            workgroupBarrier();
            let row = first + lane % HALF;
            for (var other = lane / HALF; other < WORKGROUP; other += 2u) {
                let cells = wanted[other];
                if cells.z <= row && row < cells.w {
                    staged[other][lane % HALF] = table[cells.x + row - piece.first_row] + table[cells.y + row - piece.first_row];
                }
            }
            workgroupBarrier();
            for (var row = max(window.x, first); row < min(window.y - 1u, first + HALF); row++) {
                let weight = min(entry.w, min(row + 1u - window.x, window.y - 1u - row));
                sum += f32(weight) * staged[lane][row - first];
            }
        }
        if group.y * WORKGROUP + lane < count && piece.is_kept != 0u {
            table[piece.output + item] = sum;
        } else if group.y * WORKGROUP + lane < count {
            output[piece.output + item] = sum;
        }
    }
    sign_off(lane);
}

// Workgroup y is the window. The host keeps the rows that lie inside it.
@compute @workgroup_size(WORKGROUP)
fn row_means(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let piece = pieces[item_of(group)];
    if group.y < piece.window_count {
        let window = window_at(piece, group.y);
        let sum = table[cell(piece, window.z, 0u, lane)] + table[cell(piece, window.w, 0u, lane)];
        output[piece.output + group.y * WORKGROUP + lane] = sum / f32(window.y - window.x);
    }
    sign_off(lane);
}
