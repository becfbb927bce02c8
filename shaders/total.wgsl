// Sums over a workgroup of WORKGROUP invocations, by a tree of fours.

var<workgroup> leaves: array<vec4f, WORKGROUP>;

fn four_leaves(first: u32, stride: u32) -> vec4f {
    return (leaves[first] + leaves[first + stride]) + (leaves[first + 2u * stride] + leaves[first + 3u * stride]);
}

// Every invocation calls it, and gets the same answer.
fn total(x: vec4f, lane: u32) -> vec4f {
    workgroupBarrier();
    leaves[lane] = x;
    for (var stride = WORKGROUP / 4u; stride > 1u; stride /= 4u) {
        workgroupBarrier();
        if lane < stride {
            leaves[lane] = four_leaves(lane, stride);
        }
    }
    workgroupBarrier();
    return four_leaves(0u, 1u);
}
