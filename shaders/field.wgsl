// Distance fields by a parallel wavefront, after Jeong and Whitaker's fast iterative method.
//
// A workgroup relaxes one block of one field in its own memory, then lists the blocks whose
// edge it changed for the next round. The update is monotone, so any order ends at the same values.

struct Job {
    field: Field,
    map_size: vec2<i32>,
    blocks: vec2<u32>,
    first_block: u32,
    first_tile: u32,
    first_toll: u32,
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

@group(0) @binding(0) var<storage, read_write> wavefront: Wavefront;
@group(0) @binding(1) var<storage> jobs: array<Job>;
@group(0) @binding(2) var<storage> seeds: array<Seed>;
@group(0) @binding(3) var<storage, read_write> cells: array<atomic<u32>>;
// Two lists of (job, block), for odd and even rounds.
@group(0) @binding(4) var<storage, read_write> lists: array<vec2<u32>>;
// The last round for which each block was listed.
@group(0) @binding(5) var<storage, read_write> listed_for: array<atomic<u32>>;
@group(0) @binding(6) var<storage, read_write> dispatch_size: vec3<u32>;
// One for each cell of the jobs that have any.
@group(0) @binding(7) var<storage> tolls: array<u32>;

// A block with the ring of cells round it.
const PATCH: u32 = BLOCK + 2;
// A front crosses a block corner to corner in this many sweeps. One that needs more is listed again.
const MAX_SWEEPS: u32 = 2 * BLOCK;

var<workgroup> values: array<u32, PATCH * PATCH>;
var<workgroup> last_change: atomic<u32>;
var<workgroup> is_listed: bool;

// Lists the block that holds a place of a job's window for the next round.
fn wake(job: u32, place: vec2<i32>) {
    if any(vec2<u32>(place) >= vec2<u32>(jobs[job].field.size)) {
        return;
    }
    let at = vec2<u32>(place) / BLOCK;
    let block = at.y * jobs[job].blocks.x + at.x;
    let next = wavefront.round + 1;
    if atomicMax(&listed_for[jobs[job].first_block + block], next) < next {
        lists[(next & 1) * wavefront.block_count + atomicAdd(&wavefront.upcoming, 1)] = vec2(job, block);
    }
}

// The place in its window of a thread's cell.
fn place_in(job: Job, block: u32, thread: u32) -> vec2<i32> {
    return vec2<i32>(vec2(block % job.blocks.x, block / job.blocks.x) * BLOCK + vec2(thread % BLOCK, thread / BLOCK));
}

@compute @workgroup_size(WORKGROUP)
fn clear(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    let block = group_index(group);
    if block >= wavefront.block_count {
        return;
    }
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

@compute @workgroup_size(WORKGROUP)
fn sow(@builtin(global_invocation_id) thread: vec3<u32>) {
    if thread_index(thread) >= wavefront.seed_count {
        return;
    }
    let seed = seeds[thread_index(thread)];
    let field = jobs[seed.job].field;
    atomicStore(&cells[cell_of(field, field.origin + seed.place)], seed.value);
    wake(seed.job, seed.place + vec2(1, 0));
    wake(seed.job, seed.place - vec2(1, 0));
    wake(seed.job, seed.place + vec2(0, 1));
    wake(seed.job, seed.place - vec2(0, 1));
}

// Makes the upcoming list the current one.
@compute @workgroup_size(1)
fn turn() {
    let count = atomicExchange(&wavefront.upcoming, 0);
    wavefront.current = count;
    wavefront.round += 1;
    dispatch_size = vec3(min(count, DISPATCH_ROW), (count + DISPATCH_ROW - 1) / DISPATCH_ROW, 1);
}

fn load(field: Field, tile: vec2<i32>) -> u32 {
    if !is_in_window(field, tile, 0) {
        return UNREACHED;
    }
    return atomicLoad(&cells[cell_of(field, tile)]);
}

// The first-order upwind solution of the eikonal equation, rounded down.
fn upwind(across: u32, down: u32, cost: u32) -> u32 {
    let spread = max(across, down) - min(across, down);
    if spread >= cost {
        return min(across, down) + cost;
    }
    return (across + down + u32(root(i32(2 * cost * cost - spread * spread)))) / 2;
}

@compute @workgroup_size(WORKGROUP)
fn relax(@builtin(workgroup_id) group: vec3<u32>, @builtin(local_invocation_index) thread: u32) {
    if thread == 0 {
        is_listed = group_index(group) < wavefront.current;
        atomicStore(&last_change, 0);
    }
    if !workgroupUniformLoad(&is_listed) {
        return;
    }
    let entry = lists[(wavefront.round & 1) * wavefront.block_count + group_index(group)];
    let job = jobs[entry.x];
    let place = place_in(job, entry.y, thread);
    let tile = job.field.origin + place;
    let word = tile_word(job.first_tile, job.map_size, tile);
    var cost = crossing_cost(word, job.field.region) * u32(is_in_window(job.field, tile, FIELD_MARGIN));
    if job.first_toll != NONE && cost > 0 {
        cost = with_toll(cost, tolls[job.first_toll + cell_of(job.field, tile) - job.field.first_cell]);
    }

    // Threads on the block's edge also fetch the cell beyond it.
    let local = vec2(thread % BLOCK, thread / BLOCK);
    let outward = vec2<i32>(local == vec2(BLOCK - 1)) - vec2<i32>(local == vec2(0));
    let slot = (local.y + 1) * PATCH + local.x + 1;
    let first = load(job.field, tile);
    var beyond = vec2(0u);
    values[slot] = first;
    if outward.x != 0 {
        beyond.x = load(job.field, tile + vec2(outward.x, 0));
        values[i32(slot) + outward.x] = beyond.x;
    }
    if outward.y != 0 {
        beyond.y = load(job.field, tile + vec2(0, outward.y));
        values[i32(slot) + outward.y * i32(PATCH)] = beyond.y;
    }
    workgroupBarrier();

    var value = first;
    var sweep = 1u;
    loop {
        let across = min(values[slot - 1], values[slot + 1]);
        let lower = upwind(across, min(values[slot - PATCH], values[slot + PATCH]), cost);
        workgroupBarrier();
        if cost > 0 && lower < value {
            value = lower;
            values[slot] = value;
            atomicMax(&last_change, sweep);
        }
        if workgroupUniformLoad(&last_change) < sweep {
            break;
        }
        if sweep == MAX_SWEEPS {
            if thread == 0 {
                wake(entry.x, place);
            }
            break;
        }
        sweep += 1;
    }

    if thread == 0 {
        atomicAdd(&wavefront.sweeps, sweep);
    }
    if value < first {
        atomicStore(&cells[cell_of(job.field, tile)], value);
        // A cell can only lower one that is above it.
        if value < beyond.x {
            wake(entry.x, place + vec2(outward.x, 0));
        }
        if value < beyond.y {
            wake(entry.x, place + vec2(0, outward.y));
        }
    }
}
