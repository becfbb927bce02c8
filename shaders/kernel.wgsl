// The kernels: the twin of src/math/kernel.rs, which explains each function. `x` is d² or s.

const GAUSSIAN = 0u;
const LAPLACIAN = 1u;
const RATIONAL = 2u;
const MULTIQUADRIC = 3u;
const POLYNOMIAL = 4u;
const EXPONENTIAL = 5u;
const SIGMOID = 6u;
const RADIAL = SHAPE <= MULTIQUADRIC;

struct Kernel {
    rate: f32,
    offset: f32,
    level: f32,
    power: u32,
}

fn expm1(x: f32) -> f32 {
    let t = clamp(x, -1.0, 1.0);
    var series = 1.0 / 3628800.0 + t * (1.0 / 39916800.0);
    series = 1.0 / 5040.0 + t * (1.0 / 40320.0 + t * (1.0 / 362880.0 + t * series));
    series = 1.0 / 24.0 + t * (1.0 / 120.0 + t * (1.0 / 720.0 + t * series));
    series = t + t * t * (0.5 + t * (1.0 / 6.0 + t * series));
    return select(exp(x) - 1.0, series, abs(x) < 1.0);
}

// The built-in one is coarse near zero, and NaN for large arguments on some drivers.
fn safe_tanh(x: f32) -> f32 {
    let decay = expm1(-2.0 * abs(x));
    return -sign(x) * decay / (decay + 2.0);
}

// For a power under 32; `pow` is undefined for a negative base. FXC would take minutes over a loop here,
// once it is written out for each lag.
fn powi(x: f32, power: u32) -> f32 {
    var product = 1.0;
    var square = x;
    for (var bit = 0u; bit < 5u; bit++) { // unrolled
        product *= select(1.0, square, (power & (1u << bit)) != 0u);
        square *= square;
    }
    return product;
}

// A value comes as its nearest f32 and the remainder, so that near neighbours stay apart.
fn term(a: vec2f, b: vec2f) -> f32 {
    if RADIAL {
        let parts = a - b;
        let distance = opaque(parts.x) + parts.y;
        return distance * distance;
    }
    return a.x * b.x;
}

// The same for four values against one, each a single f32.
fn terms(a: vec4f, b: f32) -> vec4f {
    if RADIAL {
        return (a - b) * (a - b);
    }
    return a * b;
}

fn value(k: Kernel, x: f32) -> f32 {
    if SHAPE == GAUSSIAN {
        return exp(-k.rate * x);
    } else if SHAPE == LAPLACIAN {
        return exp(-k.rate * sqrt(x));
    } else if SHAPE == RATIONAL {
        return 1.0 / (k.rate * x + 1.0);
    } else if SHAPE == MULTIQUADRIC {
        return sqrt(x + k.offset);
    } else if SHAPE == POLYNOMIAL {
        return powi(x + k.offset, k.power);
    } else if SHAPE == EXPONENTIAL {
        return exp(k.rate * x);
    }
    return safe_tanh(k.rate * x + k.offset);
}

fn excess(k: Kernel, x: f32) -> f32 {
    if SHAPE == GAUSSIAN {
        return expm1(-k.rate * x);
    } else if SHAPE == LAPLACIAN {
        return expm1(-k.rate * sqrt(x));
    } else if SHAPE == RATIONAL {
        return -k.rate * x / (k.rate * x + 1.0);
    } else if SHAPE == MULTIQUADRIC {
        return x / (sqrt(x + k.offset) + k.level);
    } else if SHAPE == POLYNOMIAL {
        var sum = x;
        var level = k.offset;
        for (var i = 1u; i < k.power; i++) {
            sum = sum * (x + k.offset) + level * x;
            level *= k.offset;
        }
        return sum;
    } else if SHAPE == EXPONENTIAL {
        return expm1(k.rate * x);
    }
    return value(k, x);
}

fn radial_derivatives(k: Kernel, x: f32) -> vec2f {
    let u = k.rate * x;
    if SHAPE == RATIONAL {
        let inverse = 1.0 / (u + 1.0);
        return inverse * inverse * vec2(1.0, 1.0 - 4.0 * u * inverse);
    } else if SHAPE == MULTIQUADRIC {
        return inverseSqrt(x + k.offset) * vec2(1.0, k.offset / (x + k.offset));
    }
    return exp(-u) * vec2(1.0, 1.0 - 2.0 * u);
}

fn dot_derivatives(k: Kernel, x: f32) -> vec2f {
    if SHAPE == EXPONENTIAL {
        return exp(k.rate * x) * vec2(1.0, k.rate);
    } else if SHAPE == SIGMOID {
        let z = k.rate * x + k.offset;
        let decay = exp(-2.0 * abs(z));
        return decay / ((decay + 1.0) * (decay + 1.0)) * vec2(1.0, -2.0 * k.rate * safe_tanh(z));
    }
    return powi(x + k.offset, max(k.power, 2u) - 2u) * vec2(x + k.offset, f32(k.power - 1u));
}
