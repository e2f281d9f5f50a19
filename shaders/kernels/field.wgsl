// Solves distance fields by a parallel wavefront, after Jeong and Whitaker's fast iterative method.
// The twin of src/backend/cpu/field.rs. src/backend/gpu/field.rs documents the records.
//
// In each round, a workgroup relaxes one active block of one field in workgroup memory. It then activates, for the next
// round, the blocks beside the edges that it changed. The update is monotone, so any order ends at the same values.

#import bindings
#import block
#import constants
#import features
#import job_connection
#import records
#import threads
#import tiles
#import variant
#import workgroups

struct Job {
    field: Field,
    map_size: vec2<i32>,
    blocks: vec2<u32>,
    first_block: u32,
    first_tile: u32,
    first_congestion_cost: u32,
}

struct Seed {
    place: vec2<i32>,
    job: u32,
    value: u32,
}

struct Wavefront {
    round: u32,
    current: u32,
    upcoming: atomic<u32>,
    job_count: u32,
    seed_count: u32,
    block_count: u32,
    sweeps: atomic<u32>,
}

@group(0) @binding(WAVEFRONT_BINDING) var<storage, read_write> wavefront: Wavefront;
@group(0) @binding(JOBS_BINDING) var<storage> jobs: array<Job>;
@group(0) @binding(SEEDS_BINDING) var<storage> seeds: array<Seed>;
@group(0) @binding(CELLS_BINDING) var<storage, read_write> cells: array<atomic<u32>>;
// Two lists of (job, block): one for even rounds and one for odd rounds.
@group(0) @binding(ACTIVE_BLOCKS_BINDING) var<storage, read_write> active_blocks: array<vec2<u32>>;
// For each block, the last round for which it was activated. This keeps a block from being listed twice.
@group(0) @binding(BLOCK_MARKS_BINDING) var<storage, read_write> last_active_round: array<atomic<u32>>;
@group(0) @binding(DISPATCH_SIZE_BINDING) var<storage, read_write> dispatch_size: vec3<u32>;
// A cost for every cell of each job that has congestion costs.
@group(0) @binding(CONGESTION_COSTS_BINDING) var<storage> congestion_costs: array<u32>;

// A wavefront crosses a block from corner to corner in this many sweeps. A block that needs more is activated again.
const MAX_SWEEPS: u32 = 2 * BLOCK_SIDE;

var<workgroup> is_active: bool;

// Activates a block for the next round: the one that holds `place`, a tile counted from the corner of the job's window.
fn activate(job: u32, place: vec2<i32>) {
    if any(vec2<u32>(place) >= vec2<u32>(jobs[job].field.size)) {
        return;
    }
    let at = vec2<u32>(place) / BLOCK_SIDE;
    let block = at.y * jobs[job].blocks.x + at.x;
    let next = wavefront.round + 1;
    if atomicMax(&last_active_round[jobs[job].first_block + block], next) < next {
        let slot = atomicAdd(&wavefront.upcoming, 1);
        active_blocks[(next & 1) * wavefront.block_count + slot] = vec2(job, block);
    }
}

// Activates the blocks that hold the four tiles beside a place.
fn activate_round(job: u32, place: vec2<i32>) {
    activate(job, place + vec2(1, 0));
    activate(job, place - vec2(1, 0));
    activate(job, place + vec2(0, 1));
    activate(job, place - vec2(0, 1));
}

// The tile that a thread works on, counted from the corner of the job's window.
fn place_in(job: Job, block: u32, thread: u32) -> vec2<i32> {
    let corner = vec2(block % job.blocks.x, block / job.blocks.x) * BLOCK_SIDE;
    return vec2<i32>(corner) + place_in_block(thread);
}

// Sets every cell of every job to UNREACHED.
@compute @workgroup_size(WORKGROUP_SIZE)
fn clear(@builtin(workgroup_id) group_id: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let block = group_index(group_id);
    if block >= wavefront.block_count {
        return;
    }
    // A binary search for the job that the block belongs to.
    var low = 0u;
    var high = wavefront.job_count;
    while high - low > 1 {
        let middle = (low + high) / 2;
        if jobs[middle].first_block <= block { low = middle; } else { high = middle; }
    }
    let job = jobs[low];
    let tile = job.field.origin + place_in(job, block - job.first_block, thread);
    if is_in_window(job.field, tile, 0) {
        atomicStore(&cells[cell_of(job.field, tile)], UNREACHED);
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn write_seeds(@builtin(global_invocation_id) global_id: vec3<u32>) {
    if thread_index(global_id) >= wavefront.seed_count {
        return;
    }
    let seed = seeds[thread_index(global_id)];
    let field = jobs[seed.job].field;
    atomicStore(&cells[cell_of(field, field.origin + seed.place)], seed.value);
    activate_round(seed.job, seed.place);
}

// Lowers the cells from which ramps and links lead to lower ones.
@compute @workgroup_size(WORKGROUP_SIZE)
fn carry_over(@builtin(global_invocation_id) global_id: vec3<u32>) {
    if thread_index(global_id) >= connections.count {
        return;
    }
    let connection = connections.list[thread_index(global_id)];
    let field = jobs[connection.job].field;
    let value = atomicLoad(&cells[cell_of(field, connection.end)]) + connection.cost;
    if value < atomicMin(&cells[cell_of(field, connection.start)], value) {
        activate_round(connection.job, connection.start - field.origin);
    }
}

// Makes the upcoming list of active blocks the current one, and sizes the dispatch of `relax` for it.
@compute @workgroup_size(1)
fn next_round() {
    let count = atomicExchange(&wavefront.upcoming, 0);
    wavefront.current = count;
    wavefront.round += 1;
    dispatch_size = dispatch_size_for(count);
}

fn load_value(field: Field, tile: vec2<i32>) -> u32 {
    if !is_in_window(field, tile, 0) {
        return UNREACHED;
    }
    return atomicLoad(&cells[cell_of(field, tile)]);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn relax(@builtin(workgroup_id) group_id: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    if thread == 0 {
        is_active = group_index(group_id) < wavefront.current;
    }
    if !workgroupUniformLoad(&is_active) {
        return;
    }
    let entry = active_blocks[(wavefront.round & 1) * wavefront.block_count + group_index(group_id)];
    let job = jobs[entry.x];
    let place = place_in(job, entry.y, thread);
    let tile = job.field.origin + place;
    let word = tile_word(job.first_tile, job.map_size, tile);
    var cost = crossing_cost(word, job.field.region) * u32(is_in_window(job.field, tile, FIELD_MARGIN));
    if HAS_FEATURES {
        cost = slowed_cost(job.map_size, tile, cost);
    }
    if job.first_congestion_cost != NONE && cost > 0 {
        let index = job.first_congestion_cost + cell_of(job.field, tile) - job.field.first_cell;
        cost = with_congestion_cost(cost, congestion_costs[index]);
    }

    // Threads on the block's edge also fetch the cell beyond it.
    let outward = outward_of(thread);
    let old_value = load_value(job.field, tile);
    var beyond = vec2(0u);
    if outward.x != 0 {
        beyond.x = load_value(job.field, tile + vec2(outward.x, 0));
    }
    if outward.y != 0 {
        beyond.y = load_value(job.field, tile + vec2(0, outward.y));
    }

    let relaxed = relax_block(thread, old_value, beyond, cost, MAX_SWEEPS);
    let value = relaxed.value;
    if thread == 0 {
        atomicAdd(&wavefront.sweeps, relaxed.sweeps);
        if relaxed.sweeps == MAX_SWEEPS {
            activate(entry.x, place);
        }
    }
    if value < old_value {
        atomicStore(&cells[cell_of(job.field, tile)], value);
        // The cell beyond the edge can fall only if its value is higher than this one.
        if value < beyond.x {
            activate(entry.x, place + vec2(outward.x, 0));
        }
        if value < beyond.y {
            activate(entry.x, place + vec2(0, outward.y));
        }
    }
}
