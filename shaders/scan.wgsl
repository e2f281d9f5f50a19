// Turns the buckets' counts into their starts, by reduce-then-scan: no workgroup waits on
// another, which Apple's GPUs do not allow. A chunk is the buckets of one workgroup.

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read_write> counters: Counters;
@group(0) @binding(5) var<storage> counts: array<u32>;
@group(0) @binding(6) var<storage, read_write> starts: array<u32>;
// A tree, level by level: each chunk's total, then that of each 64 chunks, and so on. So no
// thread's work grows with the crowd.
@group(0) @binding(7) var<storage, read_write> totals: array<atomic<u32>>;

const CHUNK: u32 = WORKGROUP * SCAN_RUN;
const FAN_BITS: u32 = firstLeadingBit(WORKGROUP);

var<workgroup> sums: array<u32, WORKGROUP>;
var<workgroup> gathered: atomic<u32>;

// The sum of `value` over the workgroup.
fn total_of(lane: u32, value: u32) -> u32 {
    if lane == 0 {
        atomicStore(&gathered, 0);
    }
    workgroupBarrier();
    atomicAdd(&gathered, value);
    workgroupBarrier();
    return atomicLoad(&gathered);
}

// The sum of `value` over this thread and those before it in the workgroup.
fn running_total(lane: u32, value: u32) -> u32 {
    var total = value;
    for (var reach = 1u; reach < WORKGROUP; reach *= 2) {
        sums[lane] = total;
        workgroupBarrier();
        if lane >= reach {
            total += sums[lane - reach];
        }
        workgroupBarrier();
    }
    return total;
}

fn level_size(level: u32) -> u32 {
    return ((params.bucket_mask / CHUNK) >> (FAN_BITS * level)) + 1;
}

@compute @workgroup_size(WORKGROUP)
fn sum_chunks(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    let chunk = group_index(group);
    var own = 0u;
    for (var bucket = chunk * CHUNK + lane; bucket < min((chunk + 1) * CHUNK, params.bucket_mask + 1); bucket += WORKGROUP) {
        own += counts[bucket];
    }
    let total = total_of(lane, own);
    var first = 0u;
    for (var level = 0u; level < SCAN_LEVELS && lane == 0; level++) {
        atomicAdd(&totals[first + (chunk >> (FAN_BITS * level))], total);
        first += level_size(level);
    }
}

@compute @workgroup_size(WORKGROUP)
fn scan_buckets(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) lane: u32) {
    // What comes before a chunk is its earlier siblings on each level.
    let chunk = group_index(group);
    var before = 0u;
    var first = 0u;
    for (var level = 0u; level < SCAN_LEVELS; level++) {
        let node = chunk >> (FAN_BITS * level);
        if lane < node % WORKGROUP {
            before += atomicLoad(&totals[first + node - 1 - lane]);
        }
        first += level_size(level);
    }

    let run = min(chunk * CHUNK + (lane + vec2(0, 1)) * SCAN_RUN, vec2(params.bucket_mask + 1));
    var own = 0u;
    for (var bucket = run.x; bucket < run.y; bucket++) {
        own += counts[bucket];
    }
    var start = total_of(lane, before) + running_total(lane, own) - own;
    for (var bucket = run.x; bucket < run.y; bucket++) {
        starts[bucket] = start;
        start += counts[bucket];
    }
    if run.x < run.y && run.y > params.bucket_mask {
        starts[run.y] = start;
        counters.present = start;
    }
}
