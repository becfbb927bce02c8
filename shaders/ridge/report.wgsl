// What comes back of a run: for each copy, whether it is unresolved, and then its loss or its path.

// In place of a loss's number in src/backend/scoring.rs.
const NO_LOSS = 3u;

@compute @workgroup_size(WORKGROUP)
fn report(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = run_at(item_of(group));
    let s = systems[run.solve.system];
    let width = indices[HORIZON] * s.columns;
    let is_scored = indices[LOSS] != NO_LOSS;
    let outputs = run.output + vec3(0u, 1u, 2u) * (1u + select(width, 1u, is_scored));
    // Each copy's loss, and the number of faults.
    var sums = vec4f();
    for (var place = lane; place < width; place += WORKGROUP) {
        let forecasts = stored_forecast(run, place);
        var is_good = error_of(s, run.solve, place % s.columns) >= 0.0;
        for (var copy = 0u; copy < 3u; copy++) { // unrolled
            let forecast = forecasts[copy];
            is_good = is_good && is_moderate(forecast);
            if is_scored {
                let aim = run.goal + 2u + 3u * place;
                sums[copy] += loss(indices[LOSS], vec3(values[aim], values[aim + 1u], values[aim + 2u]), forecast);
                is_good = is_good && is_moderate(sums[copy]) && values[run.goal] < forecast && forecast < values[run.goal + 1u];
            } else {
                output[outputs[copy] + 1u + place] = forecast;
            }
        }
        sums.w += select(1.0, 0.0, is_good);
    }
    sums = total(sums, lane);
    for (var copy = 0u; copy < 3u; copy++) { // unrolled
        if lane == copy {
            output[outputs[copy]] = sums.w;
        }
        if lane == copy && is_scored {
            output[outputs[copy] + 1u] = sums[copy];
        }
    }
    sign_off(lane);
}
