// Resizes the sections of divider gates, and ends the step. The twin of cpu/divide.rs.

@group(0) @binding(1) var<storage, read_write> counters: Counters;
@group(0) @binding(13) var<storage, read_write> branches: array<Branch>;

fn rate_of(branch: u32) -> i32 {
    return select(0, branches[branch].rate, branches[branch].wanted > 0);
}

fn total_rate(first: u32, end: u32) -> i32 {
    var total = 0;
    for (var branch = first; branch < end; branch++) {
        total += rate_of(branch);
    }
    return max(total, 1);
}

fn width_of(branch: u32, flow: i32) -> i32 {
    let width = max(over(rate_of(branch) * GATE_ONE, flow) + branches[branch].credit, 1);
    return select(0, width, branches[branch].wanted > 0);
}

// Lays out a gate's sections: each gets its share of the flow, and more while it is behind.
fn resize(first: u32, end: u32, crossed: i32) {
    let old_flow = total_rate(first, end);
    for (var branch = first; branch < end; branch++) {
        let taken = atomicExchange(&branches[branch].taken, 0);
        let due = crossed * over(rate_of(branch) * GATE_ONE, old_flow) / (GATE_ONE / SECTION_GAIN);
        let credit = branches[branch].credit + due - min(taken, crossed) * SECTION_GAIN;
        branches[branch].credit = clamp(credit, -GATE_ONE, GATE_ONE);
        branches[branch].wanted -= taken;
    }

    let flow = total_rate(first, end);
    var total = 0;
    for (var branch = first; branch < end; branch++) {
        total += width_of(branch, flow);
    }
    // With every quota met, the sections stay as they are: the last one open takes the stragglers.
    var covered = 0;
    for (var branch = first; branch < end && total > 0; branch++) {
        covered += width_of(branch, flow);
        branches[branch].end = over(covered * GATE_ONE, total);
    }
}

@compute @workgroup_size(WORKGROUP)
fn divide(@builtin(global_invocation_id) thread: vec3<u32>) {
    let first = thread_index(thread);
    if first == 0 {
        counters.step += 1;
        counters.listed = counters.present;
    }
    if first >= arrayLength(&branches) || branches[first].siblings < 2 {
        return;
    }
    let end = first + branches[first].siblings;
    var crossed = 0;
    for (var branch = first; branch < end; branch++) {
        crossed += atomicLoad(&branches[branch].taken);
    }
    if crossed > 0 {
        resize(first, end, min(crossed, 0x7fff));
    }
}
