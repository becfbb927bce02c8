// Sums with some 30 bits, for refinement, from f32 alone.
//
// A number is split into a coarse part on a grid and a small, fine remainder. The grids are chosen so that
// the coarse parts' products and sums are exact, in any order and fused or not. Only the fine parts round.

// Inputs are scaled by the root of the kernel's rate, which makes their d² exact up to 256. The kernel is
// next to nothing beyond.
const INPUT_GRID = 1.0 / 256.0;
const KERNEL_GRID = 1.0 / 128.0;
// The most steps of its grid that α's sizes add up to. Times a kernel's 128, and twice over for
// rounding, they fill an f32's 24 bits.
const ALPHA_STEPS = 65536.0;

// `grid` is a power of two.
fn split(x: f32, grid: f32) -> vec2f {
    let coarse = round(x * reciprocal(grid)) * grid;
    return vec2(coarse, opaque(x - coarse));
}

// Of a power of two, and exact as a division need not be.
fn reciprocal(grid: f32) -> f32 {
    return bitcast<f32>(0x7f000000u - bitcast<u32>(grid));
}

fn joined(parts: vec2f) -> f32 {
    return opaque(parts.x) + opaque(parts.y);
}

// The grid for an α whose sizes have this sum.
fn grid_for(sum: f32) -> f32 {
    return 2.0 * bitcast<f32>(bitcast<u32>(max(sum, 1e-20) / ALPHA_STEPS) & 0x7f800000u);
}

fn split_row(s: System, index: u32) -> vec2f {
    return vec2(values[s.rows + 2u * index], values[s.rows + 2u * index + 1u]);
}

fn split_term(a: vec2f, b: vec2f) -> vec2f {
    let d = a - b;
    return vec2(d.x * d.x, d.y * (2.0 * d.x + d.y));
}

// The Gaussian or rational kernel of a scaled d².
fn split_value(argument: vec2f) -> vec2f {
    let parts = vec2(opaque(argument.x), opaque(argument.y));
    let x = select(vec2f(), parts, is_moderate(parts.x + parts.y));
    if SHAPE == RATIONAL {
        let rough = 1.0 / (1.0 + x.x + x.y);
        let coarse = split(rough, KERNEL_GRID).x;
        // Halves of twelve bits have exact products.
        let whole = opaque(1.0 + x.x);
        let high = bitcast<f32>(bitcast<u32>(whole) & 0xfffff000u);
        let left = opaque(opaque(1.0 - coarse * high) - coarse * opaque(whole - high));
        return vec2(coarse, (left - coarse * x.y) * rough);
    }
    // exp(−x) = exp(−r) / 2ⁿ, where r = x − n ln 2. With r's coarse part, 1 − r + r² / 2 is exact.
    const LN2 = vec2f(0.693145751953125, 1.4286068203e-6);
    const FAR = 80.0;
    let near = select(vec2(FAR, 0.0), x, x.x + x.y < FAR);
    let n = round((near.x + near.y) * 1.442695);
    let reduced = vec2(opaque(near.x - n * LN2.x), opaque(near.y - n * LN2.y));
    let r = reduced.x + reduced.y;
    let coarse = split(r, 1.0 / 2048.0).x;
    let fine = opaque(reduced.x - coarse) + reduced.y;
    var series = 1.0 / 720.0 - r * (1.0 / 5040.0 - r * (1.0 / 40320.0 - r * (1.0 / 362880.0)));
    series = 1.0 / 6.0 - r * (1.0 / 24.0 - r * (1.0 / 120.0 - r * series));
    let power = bitcast<f32>((127u - u32(n)) << 23u);
    let head = opaque(power * (1.0 - coarse + 0.5 * coarse * coarse));
    let tail = opaque(power * (fine * (coarse + 0.5 * fine - 1.0) - r * r * r * series));
    let rounded = split(head + tail, KERNEL_GRID).x;
    return vec2(rounded, opaque(head - rounded) + tail);
}
