// Centred Gram matrices of lag vectors. An item's output is its row means, and then its matrix. The
// kernel's level is left out of both: centring would remove it anyway, along with digits.

struct Matrix {
    kernel: Kernel,
    pairs: u32,
    columns: u32,
    dimension: u32,
    rows: u32,  // in `values`
    output: u32,
}

@group(0) @binding(1) var<storage, read> matrices: array<Matrix>;
@group(0) @binding(2) var<storage, read> values: array<f32>;

// The columns that one step fills.
const BAND = 64u;
// Short partial sums keep the error from growing with the length.
const SHORT_SUM = 32u;

fn entry_at(m: Matrix, row: u32, column: u32) -> u32 {
    return m.output + (column + 1u) * m.pairs + row;
}

// Workgroup y is WORKGROUP rows by four columns of the band.
@compute @workgroup_size(WORKGROUP)
fn gram_entries(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let m = matrices[item_of(group)];
    let row = group.y / (BAND / 4u) * WORKGROUP + lane;
    let columns = dispatch.step * BAND + group.y % (BAND / 4u) * 4u + vec4(0u, 1u, 2u, 3u);
    if row < m.pairs && columns.x < m.pairs {
        let others = m.rows + min(columns, vec4(m.pairs - 1u)) * m.columns;
        var x = vec4f();
        for (var k = 0u; k < m.dimension; k++) {
            let at = others + k;
            x += terms(vec4(values[at.x], values[at.y], values[at.z], values[at.w]), values[m.rows + row * m.columns + k]);
        }
        for (var c = 0u; c < 4u; c++) { // unrolled
            if columns[c] < m.pairs {
                output[entry_at(m, row, columns[c])] = excess(m.kernel, x[c]);
            }
        }
    }
    sign_off(lane);
}

// Workgroup y is a tile of rows.
@compute @workgroup_size(WORKGROUP)
fn gram_means(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let m = matrices[item_of(group)];
    let row = group.y * WORKGROUP + lane;
    if row < m.pairs {
        var sum = 0.0;
        for (var first = 0u; first < m.pairs; first += SHORT_SUM) {
            var part = 0.0;
            for (var column = first; column < min(first + SHORT_SUM, m.pairs); column++) {
                part += output[entry_at(m, row, column)];
            }
            sum += part;
        }
        output[m.output + row] = sum / f32(m.pairs);
    }
    sign_off(lane);
}

@compute @workgroup_size(WORKGROUP)
fn gram_centred(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let m = matrices[item_of(group)];
    var sum = 0.0;
    for (var i = lane; i < m.pairs; i += WORKGROUP) {
        sum += output[m.output + i];
    }
    let grand = total(vec4(sum), lane).x / f32(m.pairs);
    let row = group.y * WORKGROUP + lane;
    for (var column = select(m.pairs, 0u, row < m.pairs); column < m.pairs; column++) {
        output[entry_at(m, row, column)] -= (output[m.output + row] + output[m.output + column]) - grand;
    }
    sign_off(lane);
}
