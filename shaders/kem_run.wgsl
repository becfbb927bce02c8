// Some steps of a bundle's free runs, and their losses. The last pass writes the bundle's output: each
// copy's loss and the worst ending over the resolved windows, then a bit for each of the others.

var<workgroup> losses: array<f32, WORKGROUP>;
var<workgroup> endings: array<f32, WORKGROUP>;

// Takes the steps `first..end`, and leaves the run where the next pass or `add_up` will look for it.
fn go_on(bundle: Bundle, lane: u32, first: u32, end: u32) {
    // Past its order, a run is padded with its latest value at no weight.
    for (var j = 0u; j < SIZE; j++) { // unrolled
        lags[j] = lags[0];
        if is_within(bundle.order, j) {
            weights[j] = table[state(bundle, LAG_ROWS + 2u * j, lane)];
            lags[j] = table[state(bundle, LAG_ROWS + 2u * j + 1u, lane)];
        }
    }
    var sum = table[state(bundle, LOSS_ROW, lane)];
    var ending = table[state(bundle, ENDING_ROW, lane)];
    let kernel = pieces[bundle.first_piece].kernel;
    let sane = vec2(goal(bundle, lane, 2u), goal(bundle, lane, 3u));
    for (var step = first; step < end; step++) {
        let answer = take_step(kernel, bundle.order);
        let word = 4u + 3u * step;
        let aim = vec3(goal(bundle, lane, word), goal(bundle, lane, word + 1u), goal(bundle, lane, word + 2u));
        sum += loss(indices[LOSS], aim, answer.x);
        let is_sane = is_moderate(sum) && sane.x < answer.x && answer.x < sane.y;
        ending = max(ending, select(UNRESOLVED, answer.ending, is_sane));
    }
    losses[lane] = sum;
    endings[lane] = ending;
    if end < indices[HORIZON] {
        for (var j = 0u; j < SIZE; j++) { // unrolled
            if is_within(bundle.order, j) {
                table[state(bundle, LAG_ROWS + 2u * j + 1u, lane)] = lags[j];
            }
        }
        table[state(bundle, LOSS_ROW, lane)] = sum;
        table[state(bundle, ENDING_ROW, lane)] = ending;
    }
}

// Copies that end differently leave their window unresolved.
fn add_up(bundle: Bundle, copy: u32) {
    var sum = 0.0;
    var worst = FOUND;
    var unresolved = 0u;
    for (var window = 0u; window < bundle.window_count; window++) {
        let first = window * COPIES;
        let ending = endings[first];
        if ending != UNRESOLVED && ending == endings[first + 1u] && ending == endings[first + 2u] {
            sum += losses[first + copy];
            worst = max(worst, ending);
        } else {
            unresolved |= 1u << window;
        }
    }
    output[bundle.output + copy] = sum;
    if copy == 0u {
        output[bundle.output + COPIES] = worst;
        output[bundle.output + COPIES + 1u] = f32(unresolved);
    }
}

@compute @workgroup_size(WORKGROUP)
fn kem_run(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let bundle = bundle_at(item_of(group));
    let first = dispatch.step * indices[RUN_STEPS];
    let end = min(first + indices[RUN_STEPS], indices[HORIZON]);
    if has_run(bundle, lane) {
        go_on(bundle, lane, first, end);
    }
    workgroupBarrier();
    if end == indices[HORIZON] && lane < COPIES {
        add_up(bundle, lane);
    }
    sign_off(lane);
}
