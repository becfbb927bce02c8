// Free runs of the pre-image, an invocation per run. Each dispatch adds some steps; the path stays
// on the device.
//
// Buffers hold rows of `count` values, one per run, so that neighbours read neighbours:
//   values   SIZE rows of weights, then SIZE rows of lags, the latest first
//   output   a row per step, then a row of endings

struct Run {
    kernel: Kernel,
    order: u32,
}

@group(0) @binding(1) var<storage, read> runs: array<Run>;
@group(0) @binding(2) var<storage, read> values: array<f32>;

fn advance(index: u32, count: u32, horizon: u32, steps: u32) {
    let run = runs[index];
    let done = dispatch.step * steps;
    // Past its order, a run is padded with its latest value at no weight.
    for (var j = 0u; j < SIZE; j++) { // unrolled
        let back = select(0u, j, j < run.order);
        weights[j] = values[j * count + index];
        if back < done {
            lags[j] = output[(done - 1u - back) * count + index];
        } else {
            lags[j] = values[(SIZE + back - done) * count + index];
        }
    }
    let end = min(done + steps, horizon);
    var ending = output[horizon * count + index];
    for (var step = done; step < end; step++) {
        let answer = take_step(run.kernel, run.order);
        output[step * count + index] = answer.x;
        ending = max(ending, answer.ending);
    }
    output[horizon * count + index] = ending;
}

// `indices` holds the number of runs, the horizon, and the steps per dispatch.
@compute @workgroup_size(WORKGROUP)
fn free_run(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let index = item_of(group) * WORKGROUP + lane;
    if index < indices[0] {
        advance(index, indices[0], indices[1], indices[2]);
    }
    sign_off(lane);
}
