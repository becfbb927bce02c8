// y − (K + ridge) α − bias in split sums, with K worked out afresh. An item is a bundle of columns,
// which share each entry, and workgroup y is a tile of rows. Each step takes some more centres; between
// steps, a sum's two parts wait in the correction's two vectors.

// The centres whose weights are staged together, and those whose distances are summed together.
const BLOCK = 32u;
const CENTRES = 8u;

// Per centre of the block and side: α's coarse part, its fine part, and both.
var<workgroup> weights: array<array<vec3f, SIDES>, BLOCK>;

struct Column {
    pairs: u32,
    number: u32,
    alpha: u32,
    sums: vec2u,
}

// One past the bundle's end has no pairs.
fn column_of(s: System, bundle: Bundle, index: u32) -> Column {
    let number = bundle.first + min(index, bundle.count - 1u);
    let solve = solve_at(bundle.solve + number / s.columns);
    let column = number % s.columns;
    let sums = correction_at(s, solve, column) + vec2(0u, solve.pairs + TRAILER);
    return Column(select(0u, solve.pairs, index < bundle.count), column, solution_at(solve, column), sums);
}

// α at `index`, or with its pairs for an index its bias.
fn split_weight(column: Column, index: u32) -> vec2f {
    return split(table[column.alpha + index], table[column.alpha + column.pairs + GRID]);
}

var<workgroup> columns: array<Column, SIDES>;

fn stage_weights(first: u32, lane: u32) {
    for (var side = lane / BLOCK; side < SIDES; side += TILE / BLOCK) {
        var parts = vec2f();
        if first + lane % BLOCK < columns[side].pairs {
            parts = split_weight(columns[side], first + lane % BLOCK);
        }
        weights[lane % BLOCK][side] = vec3(parts, parts.x + parts.y);
    }
}

// Consecutive centres have the same values a lag apart, so each is loaded once and passed along.
fn arguments_from(s: System, row: u32, first: u32) -> array<vec2f, CENTRES> {
    var arguments = array<vec2f, CENTRES>();
    let last = s.pairs + s.lags - 1u;
    for (var column = 0u; column < s.columns; column++) {
        var centres: array<vec2f, CENTRES>;
        for (var j = 1u; j < CENTRES; j++) { // unrolled
            centres[j] = split_row(s, min(first + j - 1u, last) * s.columns + column);
        }
        for (var lag = 0u; lag < s.lags; lag++) {
            for (var j = 1u; j < CENTRES; j++) { // unrolled
                centres[j - 1u] = centres[j];
            }
            centres[CENTRES - 1u] = split_row(s, min(first + CENTRES - 1u + lag, last) * s.columns + column);
            let own = split_row(s, (row + lag) * s.columns + column);
            for (var j = 0u; j < CENTRES; j++) { // unrolled
                arguments[j] += split_term(own, centres[j]);
            }
        }
    }
    return arguments;
}

var<private> sums: array<vec2f, SIDES>;

fn add_block(s: System, row: u32, first: u32) {
    // The block's own sums come first, which keeps the fine ones short.
    var block = array<vec2f, SIDES>();
    for (var start = 0u; start < BLOCK; start += CENTRES) {
        var arguments = arguments_from(s, row, first + start);
        for (var centre = start; centre < start + CENTRES; centre++) {
            let k = split_value(arguments[0]);
            for (var j = 1u; j < CENTRES; j++) { // unrolled
                arguments[j - 1u] = arguments[j];
            }
            for (var side = 0u; side < SIDES; side++) { // unrolled
                let weight = weights[centre][side];
                block[side] += vec2(k.x * weight.x, k.x * weight.y + k.y * weight.z);
            }
        }
    }
    for (var side = 0u; side < SIDES; side++) { // unrolled
        sums[side] += block[side];
    }
}

fn residual_of(s: System, column: Column, row: u32, sum: vec2f) -> f32 {
    let wanted = joined(split_row(s, (row + s.lags) * s.columns + column.number)) / s.scale;
    let fitted = opaque(joined(sum + split_weight(column, column.pairs)));
    return wanted - fitted - s.ridge * table[column.alpha + row];
}

@compute @workgroup_size(TILE)
fn residual(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let bundle = bundle_at(item_of(group));
    let s = systems[solve_at(bundle.solve).system];
    let size = column_of(s, bundle, bundle.count - 1u).pairs;
    let first = dispatch.step * indices[RESIDUAL_CENTRES];
    let end = min(first + indices[RESIDUAL_CENTRES], size);
    if first < size && group.y * TILE < size {
        if lane < SIDES {
            columns[lane] = column_of(s, bundle, lane);
        }
        workgroupBarrier();
        let row = group.y * TILE + lane;
        for (var side = 0u; side < SIDES; side++) { // unrolled
            if first > 0u && row < columns[side].pairs {
                sums[side] = vec2(table[columns[side].sums.x + row], table[columns[side].sums.y + row]);
            }
        }
        for (var block = first; block < end; block += BLOCK) {
            workgroupBarrier();
            stage_weights(block, lane);
            workgroupBarrier();
            add_block(s, min(row, size - 1u), block);
        }
        for (var side = 0u; side < SIDES; side++) { // unrolled
            if row < columns[side].pairs {
                let column = columns[side];
                table[column.sums.x + row] = select(sums[side].x, residual_of(s, column, row, sums[side]), end == size);
                table[column.sums.y + row] = sums[side].y;
            }
        }
    }
    sign_off(lane);
}
