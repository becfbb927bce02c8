// Two operands, which stay on the device or else are among the batch's values.

@group(0) @binding(7) var<storage, read> a_values: array<f32>;
@group(0) @binding(8) var<storage, read> b_values: array<f32>;

// Where the entries of a matrix lie.
struct Places {
    start: u32,
    row_step: u32,
    column_step: u32,
}

fn place(places: Places, row: u32, column: u32) -> u32 {
    return places.start + row * places.row_step + column * places.column_step;
}
