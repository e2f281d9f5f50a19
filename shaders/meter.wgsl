// Measures the move that each unit on its way has just made. The twin of cpu/meter.rs.

struct Tally {
    mark: vec2<i32>,
    steps: u32,
    distance: u32,
    waiting: u32,
    stuck: u32,
    unit_contacts: u32,
    wall_contacts: u32,
}

struct Spot {
    region: u32,
    visits: atomic<u32>,
    stuck: atomic<u32>,
}

struct Crossed {
    step: u32,
    id: u32,
    distance: u32,
    left: u32,
    entered: u32,
}

struct Crossings {
    count: atomic<u32>,
    log: array<Crossed>,
}

@group(0) @binding(14) var<storage, read_write> tallies: array<Tally>;
@group(0) @binding(15) var<storage, read_write> spots: array<Spot>;
@group(0) @binding(16) var<storage, read_write> crossings: Crossings;

fn touches_unit(walker: Walker, own: u32) -> bool {
    let list = neighbours_of(walker.position);
    for (var number = 0u; number < list.ends.z; number++) {
        let index = neighbour(list, number);
        let offset = within(sorted[index].position - walker.position, FAR);
        let touching = walker.radius + unpack(sorted[index].body).x;
        if index != own && dot(offset, offset) < touching * touching {
            return true;
        }
    }
    return false;
}

fn touches_wall(walker: Walker) -> bool {
    let walls = wall_window(walker);
    for (var y = walls.y; y < walls.w; y++) {
        for (var x = walls.x; x < walls.z; x++) {
            let offset = wall_offset(walker, vec2(x, y));
            if dot(offset, offset) < walker.radius * walker.radius {
                return true;
            }
        }
    }
    return false;
}

fn spot_of(position: vec2<i32>) -> u32 {
    let tile = tile_of(position);
    return u32(tile.y * params.map_size.x + tile.x);
}

@compute @workgroup_size(WORKGROUP)
fn meter(@builtin(global_invocation_id) thread: vec3<u32>) {
    let own = thread_index(thread);
    if own >= counters.present || phase_of(sorted[own].status) != MOVING {
        return;
    }
    let walker = walker_of(sorted[own], 0);
    let position = units[own].position;
    let step = position - walker.position;
    let length = (root(4 * dot(step, step)) + 1) >> 1;
    let spot = spot_of(position);

    var tally = tallies[walker.id];
    tally.mark = select(tally.mark, walker.position, tally.steps % STUCK_STEPS == 0);
    tally.steps += 1;
    tally.distance += min(u32(length), NONE - tally.distance);
    tally.waiting += u32(walker.is_moving && length * WAITING_SLOWDOWN < walker.stride);
    tally.unit_contacts += u32(touches_unit(walker, own));
    tally.wall_contacts += u32(touches_wall(walker));
    atomicAdd(&spots[spot].visits, 1);
    let gone = within(position - tally.mark, FAR);
    let due = walker.stride * i32(STUCK_STEPS) / STUCK_SLOWDOWN;
    if tally.steps % STUCK_STEPS == 0 && dot(gone, gone) < due * due {
        tally.stuck += STUCK_STEPS;
        atomicAdd(&spots[spot].stuck, STUCK_STEPS);
    }
    tallies[walker.id] = tally;

    if spots[spot].region != spots[spot_of(walker.position)].region {
        let left = pack(tile_of(walker.position));
        let crossed = Crossed(counters.step + 1, walker.id, tally.distance, left, pack(tile_of(position)));
        crossings.log[atomicAdd(&crossings.count, 1)] = crossed;
    }
}
