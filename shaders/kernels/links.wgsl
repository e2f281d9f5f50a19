// Lets units board links, and come out of them. The twin of src/backend/cpu/links.rs, which explains the claims.
//
// In `claim`, units ask for what they need. In `ride`, those that have won it act. `reset` then ends the links' step.

#import across
#import bindings
#import constants
#import features
#import guidance
#import hash_search
#import heading
#import link
#import random
#import records
#import step_buffers
#import threads
#import tiles
#import traits
#import unit_buffer
#import walls
#import workgroups

struct LinkState {
    lead: u32,
    is_backed_up: u32,
    backs_up: atomic<u32>,
    boarded: atomic<u32>,
}

@group(0) @binding(LINK_STATES_BINDING) var<storage, read_write> link_states: array<LinkState>;
@group(0) @binding(CLAIMS_BINDING) var<storage, read_write> claims: array<atomic<u32>>;

// What keeps a rider from a place. A rider reports the highest that it has met.
const BLOCKED_BY_NOTHING: u32 = 0;
// A wall, or a unit at rest.
const BLOCKED_FOR_GOOD: u32 = 1;
const BLOCKED_BY_WALKER: u32 = 2;
const BLOCKED_BY_BOARDER: u32 = 3;

fn noise_of(unit: Unit) -> u32 {
    return scramble(scramble(unit.id ^ params.seed) + counters.step);
}

// It is above 0, and no two units have the same.
fn claim_of(unit: Unit) -> u32 {
    return (1u << 31) | (noise_of(unit) & ~CLAIM_ID_MASK) | unit.id;
}

// The slot that a boarder claims. It is NONE if the link has none for it, or something has made the unit go on.
fn slot_for(unit: Unit) -> u32 {
    let number = unit.velocity & LINK_MASK;
    let link = link_record(number);
    let vacancies = (link.rate - min(link_states[number].lead, link.rate) + (1u << RATE_BITS) - 1) >> RATE_BITS;
    let may_board = link.is_open && link_states[number].is_backed_up == 0 && vacancies > 0
        && phase_of(unit.status) == MOVING && unit.heading == 0;
    return select(NONE, link.first_slot + noise_of(unit) % max(vacancies, 1), may_board);
}

// How another unit keeps one with this radius from a position, which is on these `floors`.
fn blocker_by(other: Unit, position: vec2<i32>, radius: i32, floors: u32) -> u32 {
    if is_shorter(project(other.position, 0) - project(position, 0), radius + unpack(other.body).x)
        && phase_of(other.status) != GONE && (floors_at(params.map_size, other.position) & floors) != 0 {
        let walks = select(BLOCKED_FOR_GOOD, BLOCKED_BY_WALKER, phase_of(other.status) == MOVING);
        return select(walks, BLOCKED_BY_BOARDER, (other.velocity & RIDE_MASK) == BOARDING);
    }
    return BLOCKED_BY_NOTHING;
}

fn blocker_at(unit: Unit, position: vec2<i32>) -> u32 {
    let radius = unpack(unit.body).x;
    if !fits(first_tile_of(unit.id, unit.status), position, radius) {
        return BLOCKED_FOR_GOOD;
    }
    let floors = floors_at(params.map_size, position);
    var met = BLOCKED_BY_NOTHING;
    // The hash is from before this step's moves, and its cells allow for those.
    for (var rest = floors_to_search(params.map_size, position, floors); rest != 0; rest &= rest - 1) {
        for (var run = Run(); run.next_part < END_OF_SEARCH;) {
            run = run_of(project(position, firstTrailingBit(rest)), radius, run.next_part);
            for (var index = run.start; index < run.end; index++) {
                met = max(met, blocker_by(units[index], position, radius, floors));
            }
        }
    }
    return met;
}

// The tiles under a unit, whatever its floor.
fn tiles_to_claim(unit: Unit) -> Area {
    let position = project(unit.position, 0);
    return Area(tile_of(position - unpack(unit.body).x), tile_of(position + unpack(unit.body).x - 1) + 1);
}

fn claim_index(x: i32, y: i32) -> u32 {
    return scramble((u32(y) << 16) ^ u32(x)) & (CLAIMED_TILES - 1);
}

// Moves a rider to a free place in its link's exit, and claims that. Without one, the link may back up.
fn claim_room(own: u32) {
    var unit = units[own];
    let area = tiles_at(link_record(unit.velocity & LINK_MASK).exit, width_of_square(unit));
    var met = BLOCKED_BY_NOTHING;
    for (var count = 0u; count < min(EXIT_TRIES, tile_count_of(area)); count++) {
        unit.position = square_centre(tile_to_try(area, noise_of(unit), count), width_of_square(unit));
        let blocker = blocker_at(unit, unit.position);
        if blocker == BLOCKED_BY_NOTHING {
            units[own].position = unit.position;
            let under = tiles_to_claim(unit);
            for (var y = under.first.y; y < under.end.y; y++) {
                for (var x = under.first.x; x < under.end.x; x++) {
                    atomicMax(&claims[claim_index(x, y)], claim_of(unit));
                }
            }
            return;
        }
        met = max(met, blocker);
    }
    // Two links whose queues block each other's exits would lock, so a link does not back up for boarders, or for long
    // for walkers.
    if met == BLOCKED_FOR_GOOD || (met == BLOCKED_BY_WALKER && (unit.velocity >> COUNTDOWN_SHIFT) > 0) {
        atomicMax(&link_states[unit.velocity & LINK_MASK].backs_up, u32(unpack(unit.body).x));
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn claim(@builtin(global_invocation_id) global_id: vec3<u32>) {
    let own = thread_index(global_id);
    if own >= counters.stepped {
        return;
    }
    let word = units[own].velocity;
    if (word & RIDE_MASK) == BOARDING {
        let slot = slot_for(units[own]);
        if slot != NONE {
            atomicMax(&claims[slot], claim_of(units[own]));
        }
    } else if (word & RIDE_MASK) == RIDING {
        let countdown = max(word >> COUNTDOWN_SHIFT, 1) - 1;
        units[own].velocity = RIDING | (word & LINK_MASK) | (countdown << COUNTDOWN_SHIFT);
        if countdown <= RIDE_OVER {
            claim_room(own);
        }
    }
}

fn board(own: u32) {
    let unit = units[own];
    let number = unit.velocity & LINK_MASK;
    let slot = slot_for(unit);
    units[own].velocity = 0;
    if slot == NONE || atomicLoad(&claims[slot]) != claim_of(unit) {
        return;
    }
    let link = link_record(number);
    let exit = exit_tile(link, orders[unit.status & ORDER_MASK].first_tile, width_of_square(unit));
    if exit.x != NO_TILE.x {
        units[own].position = square_centre(exit, width_of_square(unit));
        units[own].velocity = RIDING | HAS_JUST_BOARDED | number | ((RIDE_OVER + link.steps) << COUNTDOWN_SHIFT);
        atomicAdd(&link_states[number].boarded, 1);
    }
}

fn has_won_room(unit: Unit) -> bool {
    let under = tiles_to_claim(unit);
    var has_all = true;
    for (var y = under.first.y; y < under.end.y; y++) {
        for (var x = under.first.x; x < under.end.x; x++) {
            has_all &= atomicLoad(&claims[claim_index(x, y)]) == claim_of(unit);
        }
    }
    return has_all;
}

// Urges a unit at rest out of an exit in which a rider has found no room. It then makes way as it would for a walker.
fn clear_exits(own: u32) {
    let unit = units[own];
    let is_urged = has_flag(unit.status, IS_RETREATING) && jam_level_of(unit.status) > RUN_ON_PATIENCE;
    if is_urged || has_flag(traits_of(unit.id, unit.status).flags, HOLDS | IS_STEERED) {
        return;
    }
    let position = project(unit.position, 0);
    let features = features_at(params.map_size, tile_of(unit.position));
    for (var index = 0u; index < features.link_count; index++) {
        let number = tiles[features.first_link + index];
        let exit = link_record(number).exit;
        let rider_radius = i32(atomicLoad(&link_states[number].backs_up));
        let low = project(exit.first * ONE, 0);
        let high = project(exit.end * ONE, 0);
        if rider_radius > 0 && is_shorter(position - clamp(position, low, high), unpack(unit.body).x + rider_radius) {
            units[own].heading = pack(to_heading((position - ((low + high) >> vec2(1))) | vec2(1, 0)));
            let urge = IS_RETREATING | (u32(MAX_JAM_LEVEL - 1) << JAM_LEVEL_SHIFT);
            units[own].status = (unit.status & ~(JAM_STATE_MASK | IS_LEAVING)) | urge;
            return;
        }
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn ride(@builtin(global_invocation_id) global_id: vec3<u32>) {
    let own = thread_index(global_id);
    if own >= counters.stepped {
        return;
    }
    let word = units[own].velocity;
    if (word & RIDE_MASK) == BOARDING {
        board(own);
    } else if (word & RIDE_MASK) == RIDING && (word >> COUNTDOWN_SHIFT) <= RIDE_OVER && has_won_room(units[own]) {
        units[own].velocity = 0;
    } else if is_on_map(units[own]) && phase_of(units[own].status) != MOVING {
        clear_exits(own);
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn reset(@builtin(global_invocation_id) global_id: vec3<u32>) {
    let index = thread_index(global_id);
    if index < arrayLength(&claims) {
        atomicStore(&claims[index], 0);
    }
    // The buffer may be longer than the list of links. The states beyond that stay zero.
    if index < arrayLength(&link_states) {
        let state = &link_states[index];
        let lead = state.lead + (atomicExchange(&state.boarded, 0) << RATE_BITS);
        if lead > 0 {
            state.lead = lead - min(lead, link_record(index).rate);
        }
        state.is_backed_up = min(atomicExchange(&state.backs_up, 0), 1);
    }
}
