// A prefix sum that turns each bucket's count into its start. It reduces and then scans, in two dispatches, because
// Apple's GPUs do not let one workgroup wait for another. It is part of the twin of src/backend/cpu/hash.rs.

#import bindings
#import broad_phase
#import step_buffers
#import threads
#import workgroups

@group(0) @binding(BUCKET_COUNTS_BINDING) var<storage, read_write> bucket_counts: array<vec4<u32>>;
@group(0) @binding(BUCKET_STARTS_BINDING) var<storage, read_write> bucket_starts: array<vec4<u32>>;
// A tree, stored level by level: the total of each chunk, then of each WORKGROUP_SIZE chunks, and so on. With a tree,
// no thread's work grows with the crowd.
@group(0) @binding(SCAN_TOTALS_BINDING) var<storage, read_write> scan_totals: array<atomic<u32>>;

// A chunk is the buckets of one workgroup.
const CHUNK_SIZE: u32 = WORKGROUP_SIZE * BUCKETS_PER_THREAD;
const FAN_OUT_BITS: u32 = firstLeadingBit(WORKGROUP_SIZE);

var<workgroup> sums: array<u32, WORKGROUP_SIZE>;
var<workgroup> shared_total: atomic<u32>;

// The sum of `value` over the workgroup.
fn workgroup_total(thread: u32, value: u32) -> u32 {
    if thread == 0 {
        atomicStore(&shared_total, 0);
    }
    workgroupBarrier();
    atomicAdd(&shared_total, value);
    workgroupBarrier();
    return atomicLoad(&shared_total);
}

// The sum of `value` over this thread and those before it in the workgroup.
fn running_total(thread: u32, value: u32) -> u32 {
    var total = value;
    for (var distance = 1u; distance < WORKGROUP_SIZE; distance *= 2) {
        sums[thread] = total;
        workgroupBarrier();
        if thread >= distance {
            total += sums[thread - distance];
        }
        workgroupBarrier();
    }
    return total;
}

fn level_size(level: u32) -> u32 {
    return (((bucket_count() - 1) / CHUNK_SIZE) >> (FAN_OUT_BITS * level)) + 1;
}

// The counts are read in fours. This is how many fours there are to scan.
fn four_count() -> u32 {
    return select(bucket_count() / 4, 0, counters.stepped == 0);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn sum_chunks(@builtin(workgroup_id) group_id: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let chunk = group_index(group_id);
    var own = 0u;
    let end = min((chunk + 1) * CHUNK_SIZE / 4, four_count());
    for (var four = chunk * CHUNK_SIZE / 4 + thread; four < end; four += WORKGROUP_SIZE) {
        own += dot(bucket_counts[four], vec4(1));
    }
    let total = workgroup_total(thread, own);
    var first = 0u;
    for (var level = 0u; level < SCAN_LEVELS && thread == 0; level++) {
        atomicAdd(&scan_totals[first + (chunk >> (FAN_OUT_BITS * level))], total);
        first += level_size(level);
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn scan_buckets(@builtin(workgroup_id) group_id: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    // The units before a chunk are the total of its earlier siblings on each level of the tree.
    let chunk = group_index(group_id);
    var before = 0u;
    var first = 0u;
    for (var level = 0u; level < SCAN_LEVELS; level++) {
        let node = chunk >> (FAN_OUT_BITS * level);
        if thread < node % WORKGROUP_SIZE {
            before += atomicLoad(&scan_totals[first + node - 1 - thread]);
        }
        first += level_size(level);
    }

    // A thread's buckets are either all in use, or none of them is.
    let first_four = (chunk * CHUNK_SIZE + thread * BUCKETS_PER_THREAD) / 4;
    let end = four_count();
    var counts: array<vec4<u32>, BUCKETS_PER_THREAD / 4>;
    var own = 0u;
    if first_four < end {
        for (var index = 0u; index < BUCKETS_PER_THREAD / 4; index++) {
            counts[index] = bucket_counts[first_four + index];
            own += dot(counts[index], vec4(1));
        }
    }
    var start = workgroup_total(thread, before) + running_total(thread, own) - own;
    if first_four >= end {
        return;
    }
    for (var index = 0u; index < BUCKETS_PER_THREAD / 4; index++) {
        let four = counts[index];
        bucket_starts[first_four + index] = start + vec4(0, four.x, four.x + four.y, four.x + four.y + four.z);
        bucket_counts[first_four + index] = vec4(0);
        start += dot(four, vec4(1));
    }
    // The thread with the last bucket also writes where that bucket ends.
    if first_four + BUCKETS_PER_THREAD / 4 == end {
        bucket_starts[end] = vec4(start);
        counters.present = start;
    }
}
