// Resizes the sections of dividers, moves the trackers, and ends the step. The twin of src/backend/cpu/divide.rs.

#import constants
#import guidance
#import math
#import records
#import step_buffers
#import threads
#import workgroups

fn is_open(section: u32) -> bool {
    return sections[section].passed < sections[section].quota;
}

// A section's planned share of the flow, or 0 once it has taken all its units.
fn rate_of(section: u32) -> i32 {
    return select(0, sections[section].rate, is_open(section));
}

fn total_rate(first: u32, end: u32) -> i32 {
    var total = 0;
    for (var section = first; section < end; section++) {
        total += rate_of(section);
    }
    return max(total, 1);
}

fn width_of(section: u32, flow: i32) -> i32 {
    let width = max(div(rate_of(section) * GATE_ONE, flow) + sections[section].credit, 1);
    return select(0, width, is_open(section));
}

// Sets the widths of a gate's sections. Each gets its share of the flow, and more while it has taken too few units.
fn resize(first: u32, end: u32, crossed: i32) {
    let old_flow = total_rate(first, end);
    for (var section = first; section < end; section++) {
        let taken = atomicExchange(&sections[section].taken, 0);
        let due = crossed * div(rate_of(section) * GATE_ONE, old_flow) / (GATE_ONE / SECTION_GAIN);
        let credit = sections[section].credit + due - min(taken, crossed) * SECTION_GAIN;
        sections[section].credit = clamp(credit, -GATE_ONE, GATE_ONE);
        sections[section].passed += taken;
        sections[section].is_changed = 0;
    }

    let flow = total_rate(first, end);
    var total = 0;
    for (var section = first; section < end; section++) {
        total += width_of(section, flow);
    }
    // Once every section has taken its units, the widths stay as they are, and the last open one takes any stragglers.
    var covered = 0;
    for (var section = first; section < end && total > 0; section++) {
        covered += width_of(section, flow);
        sections[section].end = div(covered * GATE_ONE, total);
    }
}

fn move_tracker(index: u32) {
    let sums = &trackers[index].next;
    let offsets = vec2(atomicExchange(&sums.offsets[0], 0), atomicExchange(&sums.offsets[1], 0));
    let counts = TrackerCounts(offsets, atomicExchange(&sums.members, 0), atomicExchange(&sums.lag, 0));
    trackers[index].last = counts;
    trackers[index].centre += (offsets / max(counts.members, 1)) << vec2(TRACKER_SHIFT);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn divide(@builtin(global_invocation_id) global_id: vec3<u32>) {
    let first = thread_index(global_id);
    if first == 0 {
        counters.step += 1;
        let riding = atomicExchange(&counters.riding, 0);
        counters.listed = counters.present + riding;
        counters.stepped = select(0, counters.listed, atomicExchange(&counters.is_stirring, 0) + riding > 0);
    }
    if first < arrayLength(&trackers) {
        move_tracker(first);
    }
    if first >= arrayLength(&sections) || sections[first].siblings < 2 {
        return;
    }
    let end = first + sections[first].siblings;
    var crossed = 0;
    var is_changed = false;
    for (var section = first; section < end; section++) {
        crossed += atomicLoad(&sections[section].taken);
        is_changed |= sections[section].is_changed != 0;
    }
    if crossed > 0 || is_changed {
        resize(first, end, min(crossed, MAX_CROSSINGS_PER_STEP));
    }
}
