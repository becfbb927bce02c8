// Walks along rows of a Gram matrix, which is never stored: what sums.wgsl and means.wgsl share.
// src/backend/segment.rs explains stops and the pivot, and src/backend/gpu/route.rs plans the walks.
//
// An item is a piece: WORKGROUP rows of one segment, with an invocation for each. It walks outwards
// from the pivot, to each side, with its sums in registers. At each stop it serves the requests of
// the windows that have an edge there. A long walk is cut into legs, one for each `dispatch.step`.

const LEFT = 0u;
const RIGHT = 1u;

// Fields named after a buffer, or after a list in `indices`, say where the piece's part begins.
// Stops are numbered as they are reached: those on the left, then those on the right.
struct Piece {
    kernel: Kernel,
    values: u32,
    length: u32,
    pivot: u32,        // a column
    stops: u32,        // each one's distance from the pivot
    stop_count: u32,
    legs: u32,         // the stops at which each begins, to the left and to the right
    leg_count: u32,
    requests: u32,     // by band and stop, where its list begins
    windows: u32,      // start, end, and the stops of both
    entry_count: u32,
    first_row: u32,
    first_window: u32, // of those that hold some of its rows
    window_count: u32,
    carried: u32,      // in `table`, the sums between two legs
    output: u32,
    is_kept: u32,      // whether `output` is in the table, for kem_solve.wgsl
}

@group(0) @binding(1) var<storage, read> pieces: array<Piece>;
@group(0) @binding(2) var<storage, read> values: array<vec2f>;

// The stops `first..end` of a walk, which is `walked` columns from the pivot when they begin.
struct Leg {
    first: u32,
    end: u32,
    walked: u32,
    is_last: bool,
}

// One entry of one window. `place` counts the entries of all the segment's windows.
struct Request {
    place: u32,
    order: u32,
    product: u32,
}

// It has no stops once the piece has passed the edge of its furthest window.
fn leg_of(piece: Piece, side: u32) -> Leg {
    let furthest = piece.first_window + side * (piece.window_count - 1u);
    let last = indices[piece.windows + 4u * furthest + 2u + side];
    let bounds = piece.legs + side + 2u * min(dispatch.step + vec2(0u, 1u), vec2(piece.leg_count));
    let first = indices[bounds.x];
    let end = min(indices[bounds.y], last + 1u);
    let walked = indices[piece.stops + first - min(dispatch.step, 1u)];
    return Leg(first, end, walked, end > last);
}

// The column that a walk takes in after `walked` others.
fn column_after(piece: Piece, side: u32, walked: i32) -> i32 {
    return i32(piece.pivot) + select(walked, -1 - walked, side == LEFT);
}

// Where a stop's requests begin and end in `indices`.
fn requests_at(piece: Piece, band: u32, stop: u32) -> vec2u {
    let at = piece.requests + band * piece.stop_count + stop;
    return vec2(indices[at], indices[at + 1u]);
}

fn request_at(at: u32) -> Request {
    let word = indices[at];
    return Request(word >> 12u, (word >> 5u) & 127u, word & 31u);
}

// A window's start and end.
fn window_at(piece: Piece, window: u32) -> vec2u {
    let at = piece.windows + 4u * window;
    return vec2(indices[at], indices[at + 1u]);
}

// The difference wraps round for an earlier window.
fn touches(piece: Piece, window: u32) -> bool {
    return window - piece.first_window < piece.window_count;
}

// Values outside the segment are made up: no result uses them.
fn value_at(piece: Piece, column: i32) -> vec2f {
    return values[piece.values + u32(clamp(column, 0, i32(piece.length) - 1))];
}

fn excess_at(piece: Piece, row: vec2f, column: i32) -> f32 {
    return excess(piece.kernel, term(row, value_at(piece, column)));
}

// Where a piece of KEM puts the part of an entry that lies to one side of the pivot.
fn part_at(piece: Piece, side: u32, place: u32) -> u32 {
    return piece.output + place + (side * piece.window_count - piece.first_window) * piece.entry_count;
}
