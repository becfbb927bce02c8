// KEM from its sums to its score: what kem_solve.wgsl and kem_run.wgsl share.
//
// An item is a bundle: one order at up to WINDOWS windows of a segment. Each window has a run for each
// copy, and each run an invocation.

const COPIES = 3u;
const WINDOWS = WORKGROUP / COPIES;

// `indices` starts with four words for each SIZE, which say:
const HEADER = SIZE - 4u;
const BUNDLES = HEADER;        // where the list of its bundles begins
const RUN_STEPS = HEADER + 1u; // the steps that one pass adds to a run
const HORIZON = HEADER + 2u;
const LOSS = HEADER + 3u;

// The rows of a bundle's state. Each lag has two, the first for its weight.
const LOSS_ROW = 0u;
const ENDING_ROW = 1u;
const LAG_ROWS = 2u;

struct Bundle {
    first_piece: u32,
    piece_count: u32,
    order: u32,
    first_entry: u32,  // of its order, among those of a window
    first_window: u32,
    window_count: u32,
    goals: u32,        // in `indices`, per window of the segment: its lowest and highest value, then its goal
    state: u32,        // in `table`
    output: u32,
}

fn bundle_at(index: u32) -> Bundle {
    let at = indices[BUNDLES] + 9u * index;
    return Bundle(
        indices[at], indices[at + 1u], indices[at + 2u], indices[at + 3u], indices[at + 4u],
        indices[at + 5u], indices[at + 6u], indices[at + 7u], indices[at + 8u],
    );
}

fn has_run(bundle: Bundle, lane: u32) -> bool {
    return lane < bundle.window_count * COPIES;
}

// `lag < order`. SIZE is the order rounded up, so for most lags the compiler can tell.
fn is_within(order: u32, lag: u32) -> bool {
    return (lag < SIZE - 3u) | (lag < order);
}

fn state(bundle: Bundle, row: u32, lane: u32) -> u32 {
    return bundle.state + row * WORKGROUP + lane;
}

fn goal(bundle: Bundle, lane: u32, word: u32) -> f32 {
    let window = bundle.first_window + lane / COPIES;
    return bitcast<f32>(indices[bundle.goals + window * (4u + 3u * indices[HORIZON]) + word]);
}
