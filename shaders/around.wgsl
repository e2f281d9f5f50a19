// A unit unpacked, and the units round it in the spatial hash.

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read_write> counters: Counters;
@group(0) @binding(2) var<storage, read_write> units: array<Unit>;
@group(0) @binding(3) var<storage> sorted: array<Unit>;
@group(0) @binding(6) var<storage> starts: array<u32>;

struct Walker {
    position: vec2<i32>,
    radius: i32,
    stride: i32,
    id: u32,
    velocity: vec2<i32>,
    heading: vec2<i32>,
    order: u32,
    leg: u32,
    stuck: i32,
    is_moving: bool,
    retreats: bool,
    may_settle: bool,
    has_arrived: bool,
}

fn walker_of(unit: Unit, shuffle: u32) -> Walker {
    let body = unpack(unit.body);
    let temper = i32(unit.status >> TEMPER_SHIFT);
    return Walker(
        unit.position, body.x, body.y, unit.id, unpack(unit.velocity), unpack(unit.heading),
        (unit.status & ORDER_MASK) ^ shuffle, unit.leg, temper >> 1, unit.heading != 0, (temper & 1) == 1,
        (unit.status & MAY_SETTLE) != 0, phase_of(unit.status) == STAYING,
    );
}

// The units in the three rows of three cells round a unit, numbered from 0 as one list.
struct Neighbours {
    // Where each row begins among the sorted units, less the length of the rows before it.
    firsts: vec3<u32>,
    // The number at which each row ends.
    ends: vec3<u32>,
    present: u32,
}

fn neighbours_of(position: vec2<i32>) -> Neighbours {
    let present = counters.present;
    let middles = bucket_of(position, params) + vec3(0 - params.row_step, 0, params.row_step);
    let left = (middles - 1) & vec3(params.bucket_mask);
    let past_right = ((middles + 1) & vec3(params.bucket_mask)) + 1;
    let begins = vec3(starts[left.x], starts[left.y], starts[left.z]);
    // The table is a ring, and so a row can run past the last unit and on from the first.
    let wraps = select(vec3(0), vec3(present), past_right < left);
    let sizes = vec3(starts[past_right.x], starts[past_right.y], starts[past_right.z]) + wraps - begins;
    let ends = vec3(sizes.x, sizes.x + sizes.y, sizes.x + sizes.y + sizes.z);
    return Neighbours(begins - (ends - sizes), ends, present);
}

fn neighbour(list: Neighbours, number: u32) -> u32 {
    let later = select(list.firsts.z, list.firsts.y, number < list.ends.y);
    let index = number + select(later, list.firsts.x, number < list.ends.x);
    return select(index, index - list.present, index >= list.present);
}
