// What comes back of a run: the sum of its columns' error sizes, or HUGE if it is unresolved, and then
// each copy's loss or path.

// In place of a loss's number in src/backend/scoring.rs.
const NO_LOSS = 3u;

@compute @workgroup_size(WORKGROUP)
fn report(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let run = run_at(item_of(group));
    let s = systems[run.solve.system];
    let width = indices[HORIZON] * s.columns;
    let is_scored = indices[LOSS] != NO_LOSS;
    let outputs = run.output + 1u + vec3(0u, 1u, 2u) * select(width, 1u, is_scored);
    // Each copy's loss, and the error.
    var sums = vec4f();
    for (var place = lane; place < width; place += WORKGROUP) {
        let forecasts = stored_forecast(run, place);
        let error = error_of(s, run.solve, place % s.columns);
        var is_good = error >= 0.0;
        for (var copy = 0u; copy < 3u; copy++) { // unrolled
            let forecast = forecasts[copy];
            is_good = is_good && is_moderate(forecast);
            if is_scored {
                let aim = run.goal + 2u + 3u * place;
                sums[copy] += loss(indices[LOSS], vec3(values[aim], values[aim + 1u], values[aim + 2u]), forecast);
                is_good = is_good && is_moderate(sums[copy]) && values[run.goal] < forecast && forecast < values[run.goal + 1u];
            } else {
                output[outputs[copy] + place] = forecast;
            }
        }
        sums.w += select(HUGE, select(0.0, error, place < s.columns), is_good);
    }
    sums = total(sums, lane);
    if lane == 0u {
        output[run.output] = sums.w;
    }
    if lane < 3u && is_scored {
        output[run.output + 1u + lane] = select(select(sums.z, sums.y, lane == 1u), sums.x, lane == 0u);
    }
    sign_off(lane);
}
