// Solves detour fields, block by block in a fixed number of rounds. The twin of src/backend/cpu/detour.rs.
// src/backend/detour.rs explains the method and documents the job.
//
// `prepare` gives each cell its cost and its first value. In each round, `next_round` then sizes the dispatch of
// `relax`, in which a workgroup solves one active block of that round's colour. Every few rounds, `make_offers` and
// `take_offers` carry the values over ramps and links.

#import bindings
#import block
#import congestion
#import constants
#import crowd_node
#import features
#import job_connection
#import records
#import threads
#import tiles
#import variant
#import workgroups

struct DetourJob {
    field: Field,
    plain: Field,
    next_plain: Field,
    next_detour: Field,
    gate_start: vec2<i32>,
    gate_vector: vec2<i32>,
    costs: CrowdCosts,
    first_tile: u32,
    anchor_tiles: i32,
    rounds: u32,
    link_step: i32,
}

struct PlacedJob {
    job: DetourJob,
    blocks: vec2<i32>,
    first_block: u32,
}

struct Rounds {
    started: u32,
    current: u32,
    waiting: array<atomic<u32>, 2>,
    job_count: u32,
    block_count: u32,
}

@group(0) @binding(WAVEFRONT_BINDING) var<storage, read_write> rounds: Rounds;
@group(0) @binding(JOBS_BINDING) var<storage> jobs: array<PlacedJob>;
@group(0) @binding(CELLS_BINDING) var<storage, read_write> cells: array<u32>;
// The cost of crossing each cell, block by block.
@group(0) @binding(CONGESTION_COSTS_BINDING) var<storage, read_write> costs: array<u32>;
// A list of (job, block) for each colour.
@group(0) @binding(ACTIVE_BLOCKS_BINDING) var<storage, read_write> active_blocks: array<vec2<u32>>;
// For each block, 1 while it is in a list.
@group(0) @binding(BLOCK_MARKS_BINDING) var<storage, read_write> is_listed: array<atomic<u32>>;
@group(0) @binding(DISPATCH_SIZE_BINDING) var<storage, read_write> dispatch_size: vec3<u32>;

var<workgroup> is_active: bool;

fn value_in(field: Field, tile: vec2<i32>) -> u32 {
    if !is_in_window(field, tile, 0) {
        return UNREACHED;
    }
    return cells[cell_of(field, tile)];
}

// Activates the block that holds `place`, a tile counted from the corner of the job's window.
fn activate(job: u32, place: vec2<i32>) {
    let at = place / i32(BLOCK_SIDE);
    if any(place < vec2(0)) || any(at >= jobs[job].blocks) {
        return;
    }
    let block = u32(at.y * jobs[job].blocks.x + at.x);
    if atomicExchange(&is_listed[jobs[job].first_block + block], 1) == 0 {
        let colour = u32(at.x + at.y) & 1;
        active_blocks[colour * rounds.block_count + atomicAdd(&rounds.waiting[colour], 1)] = vec2(job, block);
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
fn place_in(job: u32, block: u32, thread: u32) -> vec2<i32> {
    let across = u32(jobs[job].blocks.x);
    return vec2<i32>(vec2(block % across, block / across) * BLOCK_SIDE) + place_in_block(thread);
}

fn region_cost(job: DetourJob, tile: vec2<i32>) -> u32 {
    return crossing_cost(tile_word(job.first_tile, grid.map_size, tile), job.field.region);
}

// What crossing a tile adds before congestion. It is 0 where the field does not spread.
fn plain_cost(job: DetourJob, tile: vec2<i32>) -> u32 {
    return region_cost(job, tile) * u32(is_in_window(job.field, tile, FIELD_MARGIN));
}

// What congestion beyond the gate adds to the way on from a tile, or NONE if that is not known.
fn delay_ahead(job: DetourJob, tile: vec2<i32>) -> u32 {
    let detour = value_in(job.next_detour, tile);
    return select(detour - min(detour, value_in(job.next_plain, tile)), NONE, detour == UNREACHED);
}

fn least_delay_ahead(job: DetourJob) -> u32 {
    var least = NONE;
    for (var index = 0; index < GATE_POINTS; index++) {
        // The gate runs between two tiles, and either may be the one beyond it.
        let point = job.gate_start + job.gate_vector * (2 * index + 1) / (2 * GATE_POINTS);
        least = min(least, min(delay_ahead(job, point + 1), delay_ahead(job, point - 1)));
        least = min(least, min(delay_ahead(job, point + vec2(1, -1)), delay_ahead(job, point + vec2(-1, 1))));
    }
    return least;
}

fn leads_from(job: DetourJob, near: vec2<i32>, value: u32) -> bool {
    return plain_cost(job, near) > 0 && value_in(job.plain, near) > value;
}

// A tile is a seed if it is in the goal, or if the plain field leads to it from the tiles that are solved. For any
// other tile this is UNREACHED.
fn seed(job: DetourJob, tile: vec2<i32>) -> u32 {
    let value = value_in(job.plain, tile);
    if value == UNREACHED || !is_in_window(job.field, tile, 1) {
        return UNREACHED;
    }
    if plain_cost(job, tile) > 0 {
        return select(UNREACHED, 0, value == 0);
    }
    if region_cost(job, tile) == 0 {
        let delay = delay_ahead(job, tile);
        return min(value + select(delay - min(delay, least_delay_ahead(job)), 0, delay == NONE), UNREACHED);
    }
    let leads_here = leads_from(job, tile + vec2(1, 0), value) || leads_from(job, tile - vec2(1, 0), value)
        || leads_from(job, tile + vec2(0, 1), value) || leads_from(job, tile - vec2(0, 1), value);
    return select(UNREACHED, value, leads_here);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn prepare(@builtin(workgroup_id) group_id: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let block = group_index(group_id);
    if block >= rounds.block_count {
        return;
    }
    // A binary search for the job that the block belongs to.
    var low = 0u;
    var high = rounds.job_count;
    while high - low > 1 {
        let middle = (low + high) / 2;
        if jobs[middle].first_block <= block { low = middle; } else { high = middle; }
    }
    let job = jobs[low].job;
    let place = place_in(low, block - jobs[low].first_block, thread);
    let tile = job.field.origin + place;

    var cost = plain_cost(job, tile);
    if HAS_FEATURES {
        cost = slowed_cost(grid.map_size, tile, cost);
    }
    if cost > 0 {
        let before = vec2(value_in(job.plain, tile - vec2(1, 0)), value_in(job.plain, tile - vec2(0, 1)));
        let after = vec2(value_in(job.plain, tile + vec2(1, 0)), value_in(job.plain, tile + vec2(0, 1)));
        let way = way_down(value_in(job.plain, tile), before, after);
        cost = min(cost + congestion_cost(crowd_at_tile(tile + job.anchor_tiles), way, job.costs), MAX_CROSSING_COST);
    }
    costs[block * WORKGROUP_SIZE + thread] = cost;

    let value = seed(job, tile);
    if is_in_window(job.field, tile, 0) {
        cells[cell_of(job.field, tile)] = value;
    }
    if value != UNREACHED {
        activate_round(low, place);
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn make_offers(@builtin(global_invocation_id) global_id: vec3<u32>) {
    if thread_index(global_id) < connections.count {
        let connection = &connections.list[thread_index(global_id)];
        connection.offer = value_in(jobs[connection.job].job.field, connection.end) + connection.cost;
    }
}

fn has_same_start(index: u32, other: u32) -> bool {
    return other < connections.count && connections.list[other].job == connections.list[index].job
        && all(connections.list[other].start == connections.list[index].start);
}

// The first connection from each cell gives that the lowest offer of them all, if that is lower than its value.
@compute @workgroup_size(WORKGROUP_SIZE)
fn take_offers(@builtin(global_invocation_id) global_id: vec3<u32>) {
    let first = thread_index(global_id);
    if first >= connections.count || has_same_start(first, first - 1) {
        return;
    }
    var value = UNREACHED;
    for (var index = first; has_same_start(first, index); index++) {
        value = min(value, connections.list[index].offer);
    }
    let connection = connections.list[first];
    let field = jobs[connection.job].job.field;
    if rounds.started <= jobs[connection.job].job.rounds && value < value_in(field, connection.start) {
        cells[cell_of(field, connection.start)] = value;
        activate_round(connection.job, connection.start - field.origin);
    }
}

// Takes the list of the next colour, and sizes the dispatch of `relax` for it.
@compute @workgroup_size(1)
fn next_round() {
    let count = atomicExchange(&rounds.waiting[rounds.started & 1], 0);
    rounds.current = count;
    rounds.started += 1;
    dispatch_size = dispatch_size_for(count);
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn relax(@builtin(workgroup_id) group_id: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let listed = ((rounds.started - 1) & 1) * rounds.block_count + group_index(group_id);
    if thread == 0 {
        // Each job has its own number of rounds, so its result does not depend on the others in the batch.
        is_active = group_index(group_id) < rounds.current
            && rounds.started <= jobs[active_blocks[listed].x].job.rounds;
    }
    if !workgroupUniformLoad(&is_active) {
        return;
    }
    let entry = active_blocks[listed];
    let block = jobs[entry.x].first_block + entry.y;
    if thread == 0 {
        atomicStore(&is_listed[block], 0);
    }
    let field = jobs[entry.x].job.field;
    let place = place_in(entry.x, entry.y, thread);
    let tile = field.origin + place;
    let outward = outward_of(thread);
    let old_value = value_in(field, tile);
    var beyond = vec2(0u);
    if outward.x != 0 {
        beyond.x = value_in(field, tile + vec2(outward.x, 0));
    }
    if outward.y != 0 {
        beyond.y = value_in(field, tile + vec2(0, outward.y));
    }

    let value = relax_block(thread, old_value, beyond, costs[block * WORKGROUP_SIZE + thread], NONE).value;
    if value < old_value {
        cells[cell_of(field, tile)] = value;
        // The cell beyond the edge can fall only if its value is higher than this one.
        if value < beyond.x {
            activate(entry.x, place + vec2(outward.x, 0));
        }
        if value < beyond.y {
            activate(entry.x, place + vec2(0, outward.y));
        }
    }
}
