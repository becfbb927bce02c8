// KAM's row sums, by the walk of walk.wgsl. A piece's output has WORKGROUP rows for each window; the
// host keeps those that lie inside it.

fn walk(piece: Piece, side: u32, lane: u32) {
    let leg = leg_of(piece, side);
    let row = value_at(piece, i32(piece.first_row + lane));
    let carried = piece.carried + side * WORKGROUP + lane;
    var total = 0.0;
    if leg.first < leg.end && dispatch.step > 0u {
        total = table[carried];
    }
    var walked = leg.walked;
    for (var stop = leg.first; stop < leg.end; stop++) {
        // Summing each stretch apart keeps a long sum's digits.
        var stretch = 0.0;
        let distance = indices[piece.stops + stop];
        for (; walked < distance; walked++) {
            stretch += excess_at(piece, row, column_after(piece, side, i32(walked)));
        }
        total += stretch;
        let requests = requests_at(piece, 0u, stop);
        for (var at = requests.x; at < requests.y; at++) {
            let window = request_at(at).place;
            if touches(piece, window) {
                output[piece.output + (window - piece.first_window) * WORKGROUP + lane] += total;
            }
        }
    }
    if leg.first < leg.end && !leg.is_last {
        table[carried] = total;
    }
}

// One invocation takes both sides, since they add to the same words.
@compute @workgroup_size(WORKGROUP)
fn row_sums(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let piece = pieces[item_of(group)];
    for (var side = LEFT; side <= RIGHT; side++) {
        walk(piece, side, lane);
    }
    sign_off(lane);
}
