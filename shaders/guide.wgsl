// Arrivals, the choice of leg, and headings. The twin of cpu/guide.rs.

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read_write> counters: Counters;
@group(0) @binding(2) var<storage, read_write> units: array<Unit>;
@group(0) @binding(10) var<storage> orders: array<Order>;
@group(0) @binding(11) var<storage> legs: array<Leg>;
@group(0) @binding(12) var<storage> tables: array<u32>;
@group(0) @binding(13) var<storage, read_write> branches: array<Branch>;

// Whether an offset is no longer than a radius. Large circles drop low bits, never in the unit's favour.
fn is_within(offset: vec2<i32>, radius: i32) -> bool {
    let bits = excess_bits(radius);
    let size = (min(abs(offset), vec2(radius + 1)) + ((1 << bits) - 1)) >> vec2(bits);
    return dot(size, size) <= (radius >> bits) * (radius >> bits);
}

// How far along a leg's gate a point is, from 0 to just under GATE_ONE.
fn place_along(leg: Leg, point: vec2<i32>) -> i32 {
    let axis = to_heading(leg.gate_span);
    let along = dot((point - leg.gate_start * ONE) >> vec2(FRACTION_BITS - 5), axis) >> HEADING_BITS;
    let length = max(dot(leg.gate_span, axis) >> (HEADING_BITS - 5), 1);
    return i32(u32(clamp(along, 0, length - 1)) * u32(GATE_ONE) / u32(length));
}

// The leg for a unit that has just come into a region.
fn next_leg(order: Order, current: u32, region: u32, anchor: vec2<i32>) -> u32 {
    let leg = legs[order.first_leg + current];
    if region != leg.next_region {
        atomicAdd(&counters.soft_repaths, 1);
    } else if leg.branch_count > 0 {
        let place = place_along(leg, anchor);
        var branch = order.first_branch + leg.first_branch;
        let last = branch + leg.branch_count - 1;
        while branch < last && place >= branches[branch].end {
            branch++;
        }
        atomicAdd(&branches[branch].taken, 1);
        return branches[branch].leg;
    }

    var best = current;
    var least = NONE;
    let table = order.first_entry;
    for (var entry = tables[table + region]; entry < tables[table + region + 1]; entry++) {
        let index = tables[table + entry];
        let distance = value_at(legs[order.first_leg + index].field, tile_of(anchor));
        let cost = distance + legs[order.first_leg + index].stray_cost;
        if distance != UNREACHED && cost < least {
            best = index;
            least = cost;
        }
    }
    return best;
}

// Passes a unit on to its next leg where one is due, and returns the way down its field.
fn follow_fields(order: Order, own: u32, region: u32, anchor: vec2<i32>) -> vec2<i32> {
    // An edit can leave an order with fewer legs for strays.
    var leg = min(units[own].leg, order.leg_count - 1);
    if order.first_entry != NONE && region != ANY_REGION && region != legs[order.first_leg + leg].field.region {
        leg = next_leg(order, leg, region, anchor);
    }
    units[own].leg = leg;
    var field = legs[order.first_leg + leg].field;
    let detour = legs[order.first_leg + leg].detour;
    let by_detour = value_at(detour, tile_of(anchor));
    if by_detour != UNREACHED && by_detour > value_at(field, tile_of(anchor)) {
        field = detour;
    }
    return downhill(field, anchor);
}

fn stuck_of(status: u32) -> i32 {
    return i32(status >> (TEMPER_SHIFT + 1));
}

// A unit that stays closes up for a while, which rounds the camp and makes room behind it.
fn settle(own: u32) {
    let unit = units[own];
    let order = orders[unit.status & ORDER_MASK];
    let way = order.camp_head - unit.position;
    let body = unpack(unit.body);
    // This quotient can be too large for `over`.
    let crossing = (order.camp_radius + order.goal_radius) / min(body.y, WALKING_STRIDE);
    let is_done = (counters.step + 1 - unit.leg) / SETTLING_CROSSINGS > u32(crossing) || is_within(way, 2 * body.x);
    // It has nowhere to hurry to, so it does not get stuck.
    units[own].status = (unit.status & ORDER_MASK) | (STAYING << PHASE_SHIFT) | (u32(!is_done) * MAY_SETTLE);
    units[own].heading = u32(!is_done) * pack(to_heading(way));
}

@compute @workgroup_size(WORKGROUP)
fn guide(@builtin(global_invocation_id) thread: vec3<u32>) {
    lead(thread_index(thread), true);
}

// For worlds in which nobody follows a path. Without that code, it needs fewer registers.
@compute @workgroup_size(WORKGROUP)
fn guide_without_paths(@builtin(global_invocation_id) thread: vec3<u32>) {
    lead(thread_index(thread), false);
}

fn lead(own: u32, has_paths: bool) {
    if own >= counters.present {
        return;
    }
    let status = units[own].status;
    if phase_of(status) != MOVING {
        if phase_of(status) == STAYING && units[own].heading != 0 {
            settle(own);
        }
        return;
    }
    let position = units[own].position;
    let number = status & ORDER_MASK;
    let order = orders[number];
    let anchor = position - order.anchor;
    let word = tile_word(order.first_tile, params.map_size, tile_of(anchor));

    // Two tiles' walk reaches every tile on the circle's rim, and none behind a wall.
    let to_rim = value_at(order.goal_field, tile_of(anchor));
    let is_near = to_rim <= 2 * (cost_of(word) * TILE_COST + WALL_SIDE_COST);
    let has_halted = (status & HAS_HALTED) != 0;
    if (is_near && is_within(order.goal - position, order.goal_radius)) || has_halted {
        let goes_on = u32(order.final_phase == STAYING);
        units[own].body = pack(unpack(units[own].body) >> vec2(0, u32((status & HURRIES) != 0)));
        units[own].status = number | (order.final_phase << PHASE_SHIFT) | (goes_on * MAY_SETTLE);
        units[own].leg = counters.step + 1;
        units[own].heading *= goes_on;
        counters.log[atomicAdd(&counters.logged, 1)] = vec2(counters.step + 1, units[own].id);
        return;
    }
    // Outside the circle, a unit stops only if there is no room inside, or it cannot get to it.
    if order.final_phase == STAYING && (order.camp_radius > order.goal_radius || stuck_of(status) > JIGGLE_AFTER) {
        units[own].status = status | MAY_SETTLE;
    }

    var way: vec2<i32>;
    if order.guidance == BY_FIELDS {
        way = follow_fields(order, own, region_of(word), anchor);
    } else if has_paths && order.guidance == BY_WAYPOINTS {
        way = follow(order, own, anchor) * ONE + ONE / 2 - anchor;
    } else {
        way = unpack(units[own].leg) * ONE + ONE / 2 - anchor;
    }
    way = select(way, order.goal - position, to_rim == 0);
    if any(way != vec2(0)) {
        // A shorter heading slows a fast unit at the goal, round which it would otherwise swing.
        let slowing = u32(to_rim == 0 && unpack(units[own].body).y > 2 * WALKING_STRIDE) * 2;
        let heading = to_heading(way) >> vec2(slowing);
        let retreats = (status & (1u << TEMPER_SHIFT)) != 0;
        if stuck_of(status) > 0 && !retreats && dot(heading, unpack(units[own].heading)) < 0 {
            units[own].status += u32(min(FLIP_BOOST, MAX_STUCK - stuck_of(status))) << (TEMPER_SHIFT + 1);
        }
        units[own].heading = pack(heading);
    }
}
