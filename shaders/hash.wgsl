// The spatial hash: a counting sort of the units by cell, with scan.wgsl between its two halves.
// The order within a bucket is left to the atomics, and nothing depends on it.

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read_write> counters: Counters;
@group(0) @binding(2) var<storage> units: array<Unit>;
@group(0) @binding(3) var<storage, read_write> sorted: array<Unit>;
@group(0) @binding(4) var<storage, read_write> outlines: array<u32>;
// They are back at zero after each sort.
@group(0) @binding(5) var<storage, read_write> counts: array<atomic<u32>>;
@group(0) @binding(6) var<storage> starts: array<u32>;
@group(0) @binding(7) var<storage, read_write> totals: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn count(@builtin(global_invocation_id) thread: vec3<u32>) {
    let index = thread_index(thread);
    // The scan uses fewer of these than there are threads here.
    if index < arrayLength(&totals) {
        totals[index] = 0;
    }
    if index >= counters.listed {
        return;
    }
    if phase_of(units[index].status) == GONE {
        atomicAdd(&counters.leaving, 1);
    } else {
        atomicAdd(&counts[bucket_of(units[index].position, params)], 1);
    }
}

@compute @workgroup_size(WORKGROUP)
fn scatter(@builtin(global_invocation_id) thread: vec3<u32>) {
    let index = thread_index(thread);
    if index >= counters.listed {
        return;
    }
    let unit = units[index];
    var place: u32;
    if phase_of(unit.status) == GONE {
        place = counters.present + atomicSub(&counters.leaving, 1) - 1;
    } else {
        let bucket = bucket_of(unit.position, params);
        place = starts[bucket] + atomicSub(&counts[bucket], 1) - 1;
    }
    sorted[place] = unit;
    outlines[place] = outline_of(unit);
}
