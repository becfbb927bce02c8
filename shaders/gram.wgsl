// One tile of a Gram matrix: an invocation per column and group of four rows.

struct Tile {
    kernel: Kernel,
    rows: u32,
    columns: u32,
    dimension: u32,
}

@group(0) @binding(1) var<storage, read> tile: Tile;
// The rows' points one after another, then the columns' points coordinate by coordinate.
@group(0) @binding(2) var<storage, read> values: array<vec2f>;

@compute @workgroup_size(WORKGROUP)
fn gram(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let id = vec2(item_of(group) * WORKGROUP + lane, group.y);
    // Surplus invocations and rows repeat the last one, and write nothing.
    let column = min(id.x, tile.columns - 1u);
    let rows = 4u * id.y + vec4(0u, 1u, 2u, 3u);
    let starts = min(rows, vec4(tile.rows - 1u)) * tile.dimension;
    var x = vec4f();
    for (var k = 0u; k < tile.dimension; k++) {
        let b = values[tile.rows * tile.dimension + k * tile.columns + column];
        x += vec4(
            term(values[starts.x + k], b),
            term(values[starts.y + k], b),
            term(values[starts.z + k], b),
            term(values[starts.w + k], b),
        );
    }
    for (var i = 0u; i < 4u; i++) {
        if id.x < tile.columns && rows[i] < tile.rows {
            output[rows[i] * tile.columns + column] = value(tile.kernel, x[i]);
        }
    }
    sign_off(lane);
}
