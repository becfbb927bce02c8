// KEM's sums, by the walk of walk.wgsl. src/backend/kem_terms.rs lists the products.
//
// Workgroup y is a side and a band. A band has the products of SIZE lags, and so any order's sums fit
// in registers. At a stop the invocations turn from rows to requests, each of which weights and adds
// one product over all the rows. Only that leaves the workgroup.

const PRODUCTS = 4u + SIZE + SIZE + SIZE;
// The columns that the second differences of a band's lags need.
const HELD = SIZE + 2u;
// Rows are added in blocks, since most lie where a window's weight is flat, or outside it.
const BLOCK = 16u;
const BLOCKS = 4u;
// The spare word keeps products in different banks.
const STRIDE = WORKGROUP + 1u;

// The kernel's excess at column t and those before it, and the same from the band's first lag back.
var<private> near: vec3f;
var<private> far: array<f32, HELD>;
// Each product's sum since the last stop, and up to it. Two levels keep a long sum's digits.
var<private> stretch: array<f32, PRODUCTS>;
var<private> total: array<f32, PRODUCTS>;

var<workgroup> staged: array<f32, PRODUCTS * STRIDE>;

// Moves on to column t. New values come in at the front, which on the left is the oldest end.
fn move_to(piece: Piece, row: vec2f, side: u32, first_lag: u32, t: i32) {
    let is_left = side == LEFT;
    let fresh = excess_at(piece, row, t - i32(first_lag + select(0u, HELD - 1u, is_left)));
    var later = fresh;
    for (var j = 0u; j < HELD - 1u; j++) { // unrolled
        let own = far[j];
        far[j] = select(later, far[j + 1u], is_left);
        later = own;
    }
    far[HELD - 1u] = select(later, fresh, is_left);

    if first_lag == 0u {
        near = vec3(far[0], far[1], far[2]);
    } else {
        let nearest = excess_at(piece, row, t - select(0, 2, is_left));
        near = select(vec3(nearest, near.xy), vec3(near.yz, nearest), is_left);
    }
}

fn add_products(level: f32) {
    let g1 = near.y + level;
    let d0 = near.x - near.y;
    let d1 = near.y - near.z;
    stretch[0] += g1 * g1;
    stretch[1] += g1 * d1;
    stretch[2] += d1 * d1;
    stretch[3] += g1 * d0;
    for (var lag = 0u; lag < SIZE; lag++) { // unrolled
        let lagged = (far[lag] - far[lag + 1u]) - (far[lag + 1u] - far[lag + 2u]);
        stretch[4u + 3u * lag] += g1 * lagged;
        stretch[5u + 3u * lag] += d1 * lagged;
        stretch[6u + 3u * lag] += (d0 - d1) * lagged;
    }
}

// A row's weight is its depth in the window, up to the order. `edges` count from the piece's first row.
fn over_rows(request: Request, edges: vec2f) -> f32 {
    let order = f32(request.order);
    var sum = 0.0;
    for (var block = 0u; block < BLOCKS; block++) { // unrolled
        let at = request.product * STRIDE + block * BLOCK;
        let rising = f32(block * BLOCK + 1u) - edges.x;
        let falling = edges.y - f32(block * BLOCK + 1u);
        var part = 0.0;
        if min(rising, falling - f32(BLOCK - 1u)) >= order {
            for (var i = 0u; i < BLOCK; i++) { // unrolled
                part += staged[at + i];
            }
            part *= order;
        } else if min(rising + f32(BLOCK - 1u), falling) > 0.0 {
            for (var i = 0u; i < BLOCK; i++) { // unrolled
                let depth = min(rising + f32(i), falling - f32(i));
                // Rows outside the window may hold infinities, which a weight of zero would not cancel.
                part += min(depth, order) * select(0.0, staged[at + i], depth > 0.0);
            }
        }
        sum += part;
    }
    return sum;
}

fn serve(piece: Piece, side: u32, request: Request) {
    let window = request.place / piece.entry_count;
    if touches(piece, window) {
        let sum = over_rows(request, vec2f(window_at(piece, window)) - f32(piece.first_row));
        if piece.is_kept != 0u {
            table[part_at(piece, side, request.place)] = sum;
        } else {
            output[part_at(piece, side, request.place)] = sum;
        }
    }
}

fn walk(piece: Piece, leg: Leg, side: u32, band: u32, lane: u32) {
    let row = value_at(piece, i32(piece.first_row + lane));
    var walked = i32(leg.walked);
    for (var behind = i32(HELD) - 1; behind > 0; behind--) {
        move_to(piece, row, side, band * SIZE, column_after(piece, side, walked - behind));
    }
    for (var stop = leg.first; stop < leg.end; stop++) {
        let distance = i32(indices[piece.stops + stop]);
        for (; walked < distance; walked++) {
            move_to(piece, row, side, band * SIZE, column_after(piece, side, walked));
            add_products(piece.kernel.level);
        }
        workgroupBarrier();
        for (var k = 0u; k < PRODUCTS; k++) { // unrolled
            total[k] += stretch[k];
            stretch[k] = 0.0;
            staged[k * STRIDE + lane] = total[k];
        }
        workgroupBarrier();
        // FXC allows no loop that depends on the lane inside one with a barrier.
        let requests = requests_at(piece, band, stop);
        for (var first = requests.x; first < requests.y; first += WORKGROUP) {
            if first + lane < requests.y {
                serve(piece, side, request_at(first + lane));
            }
        }
    }
}

@compute @workgroup_size(WORKGROUP)
fn kem_sums(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let piece = pieces[item_of(group)];
    let side = group.y % 2u;
    let leg = leg_of(piece, side);
    let carried = piece.carried + group.y * PRODUCTS * WORKGROUP + lane;
    if leg.first < leg.end {
        if dispatch.step > 0u {
            for (var k = 0u; k < PRODUCTS; k++) { // unrolled
                total[k] = table[carried + k * WORKGROUP];
            }
        }
        walk(piece, leg, side, group.y / 2u, lane);
        if !leg.is_last {
            for (var k = 0u; k < PRODUCTS; k++) { // unrolled
                table[carried + k * WORKGROUP] = total[k];
            }
        }
    }
    sign_off(lane);
}
