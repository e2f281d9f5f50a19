// Builds the spatial hash by a counting sort of the units: `count`, then the scan kernel, then `scatter`. The order
// within a bucket is left to the atomics, and nothing depends on it. The twin of src/backend/cpu/hash.rs.

#import bindings
#import broad_phase
#import constants
#import records
#import step_buffers
#import threads
#import traits
#import variant
#import walls
#import workgroups

@group(0) @binding(UNITS_BINDING) var<storage> units: array<Unit>;
@group(0) @binding(SORTED_BINDING) var<storage, read_write> sorted: array<Unit>;
@group(0) @binding(KEYS_BINDING) var<storage, read_write> keys: array<BroadPhaseKey>;
// For each unit, how many were counted in its bucket before it.
@group(0) @binding(RANKS_BINDING) var<storage, read_write> ranks: array<u32>;
// The scan sets these back to zero, ready for the next sort.
@group(0) @binding(BUCKET_COUNTS_BINDING) var<storage, read_write> bucket_counts: array<atomic<u32>>;
@group(0) @binding(BUCKET_STARTS_BINDING) var<storage> bucket_starts: array<u32>;
@group(0) @binding(SCAN_TOTALS_BINDING) var<storage, read_write> scan_totals: array<u32>;

@compute @workgroup_size(WORKGROUP_SIZE)
fn count(@builtin(global_invocation_id) global_id: vec3<u32>) {
    let index = thread_index(global_id);
    // This clears all the totals that the scan will use, because it uses fewer than there are threads here.
    if index < arrayLength(&scan_totals) {
        scan_totals[index] = 0;
    }
    if index >= counters.stepped {
        return;
    }
    if phase_of(units[index].status) == GONE {
        atomicAdd(&counters.leaving, 1);
    } else if !(HAS_FEATURES && (units[index].velocity & RIDE_MASK) == RIDING) {
        var radius = 0;
        if has_wide_layer() {
            radius = unpack(units[index].body).x;
        }
        ranks[index] = atomicAdd(&bucket_counts[bucket_of(units[index].position, radius)], 1);
    }
}

@compute @workgroup_size(WORKGROUP_SIZE)
fn scatter(@builtin(global_invocation_id) global_id: vec3<u32>) {
    let index = thread_index(global_id);
    if index >= counters.stepped {
        return;
    }
    let unit = units[index];
    var place: u32;
    if phase_of(unit.status) == GONE {
        place = counters.listed - atomicSub(&counters.leaving, 1);
    } else if HAS_FEATURES && is_riding(unit) {
        place = counters.present + atomicAdd(&counters.riding, 1);
    } else {
        place = bucket_starts[bucket_of(unit.position, unpack(unit.body).x)] + ranks[index];
    }
    sorted[place] = unit;
    var key = key_of(unit.position, unpack(unit.body), !sleeps_with(unit.status, unit.heading != 0));
    let first_tile = first_tile_of(unit.id, unit.status);
    if may_be_near_wall(unit.position, unit.body, first_tile) {
        key |= KEY_IS_NEAR_WALL | select(0, KEY_HAS_CLOSED_CORNER, is_corner_closed(unit.position, first_tile));
    }
    keys[place] = key;
}
