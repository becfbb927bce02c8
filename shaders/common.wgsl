// Opens every shader, after the constants that the host writes for each pipeline:
//   SHAPE  the kernel's formula, numbered as in kernel.wgsl
//   SIZE   which variant of the entry point this is: mostly how many lags or centres are in registers
//   PREIMAGE_STEPS, PREIMAGE_TOLERANCE  when a search ends, as on the CPU
//
// Every shader uses the same bindings:
//   0 health   1 jobs   2 values   3 indices   4 table (scratch)   5 output   6 dispatch
//   7, 8 operands that stay on the device
//
// Workgroup memory is not zeroed, and nothing guards against a loop without an end. Loops that are
// marked as unrolled are written out by src/backend/gpu/unroll.rs.

// Evidence that the work really ran: a failed dispatch reads back zeros, and lavapipe ends an
// invocation's loops silently after 65535 passes in all.
struct Health {
    two: u32,
    workgroups: atomic<u32>,
    cut_short: atomic<u32>,
    // Tells the host which batch these counts are of.
    serial: u32,
}

struct Dispatch {
    step: u32,
    first: u32,
    zero: u32,
}

@group(0) @binding(0) var<storage, read_write> health: Health;
@group(0) @binding(3) var<storage, read> indices: array<u32>;
@group(0) @binding(4) var<storage, read_write> table: array<f32>;
@group(0) @binding(5) var<storage, read_write> output: array<f32>;
@group(0) @binding(6) var<uniform> dispatch: Dispatch;

const WORKGROUP = 64u;
// Drivers may assume that infinity never occurs.
const HUGE = 1e30;
const TINY = 1e-30;

// The item that a workgroup is part of. The host may cut a pass's items into several dispatches.
fn item_of(group: vec3u) -> u32 {
    return dispatch.first + group.x;
}

// By the exponent's bits, since comparisons with NaN are not reliable.
fn is_moderate(x: f32) -> bool {
    return (bitcast<u32>(x) & 0x7fffffffu) < bitcast<u32>(f32(HUGE));
}

// `x`, but the compiler cannot know it, and so cannot rearrange arithmetic across the call.
fn opaque(x: f32) -> f32 {
    return bitcast<f32>(bitcast<u32>(x) ^ dispatch.zero);
}

fn scrambled(seed: u32) -> u32 {
    let bits = (seed ^ (seed >> 16u)) * 0x7feb352du;
    return (bits ^ (bits >> 15u)) * 0x846ca68bu;
}

// `kind` and `goal` are as in src/backend/scoring.rs: the actual value, its weight, and zero.
fn loss(kind: u32, goal: vec3f, forecast: f32) -> f32 {
    let error = abs(goal.x - forecast);
    let size = abs(goal.x - goal.z) + abs(forecast - goal.z);
    // At 0 / 0 the relative loss jumps, so no f32 can settle it.
    if kind == 2u && goal.y > 0.0 && size <= 1e-6 * abs(goal.z) + TINY {
        return 1e30;
    }
    return goal.y * select(select(error * error, error, kind == 1u), error / max(size, TINY), kind == 2u);
}

// Every invocation ends here. Once the passes are spent, a loop runs its body only once.
fn sign_off(lane: u32) {
    let two = health.two;
    var passes = 0u;
    for (var i = 0u; i < two; i++) {
        passes += i + 1u;
    }
    if passes != 3u {
        atomicStore(&health.cut_short, 1u);
    }
    if lane == 0u {
        atomicAdd(&health.workgroups, 1u);
    }
}
