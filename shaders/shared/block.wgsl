// Relaxes one block of a field in workgroup memory, with a thread for each cell.

#import constants
#import math

// The side of a block together with the ring of cells round it.
const PADDED_SIDE: u32 = BLOCK_SIDE + 2;

var<workgroup> block_values: array<u32, PADDED_SIDE * PADDED_SIDE>;
var<workgroup> last_change: atomic<u32>;

struct Relaxed {
    value: u32,
    sweeps: u32,
}

// A thread's cell, counted from the corner of its block.
fn place_in_block(thread: u32) -> vec2<i32> {
    return vec2<i32>(vec2(thread % BLOCK_SIDE, thread / BLOCK_SIDE));
}

// On each axis, the step that takes a thread's cell out of the block, or 0 if it is not on that edge.
fn outward_of(thread: u32) -> vec2<i32> {
    let local = place_in_block(thread);
    return vec2<i32>(local == vec2(i32(BLOCK_SIDE) - 1)) - vec2<i32>(local == vec2(0));
}

// The first-order upwind solution of the eikonal equation, rounded down, from the lower neighbour on each axis.
fn solve_eikonal(across: u32, down: u32, cost: u32) -> u32 {
    let difference = max(across, down) - min(across, down);
    if difference >= cost {
        return min(across, down) + cost;
    }
    return (across + down + u32(isqrt(i32(2 * cost * cost - difference * difference)))) / 2;
}

// Sweeps until no cell falls, or `max_sweeps` times. `beyond` has the values one step outward on each axis.
fn relax_block(thread: u32, old_value: u32, beyond: vec2<u32>, cost: u32, max_sweeps: u32) -> Relaxed {
    let local = place_in_block(thread);
    let outward = outward_of(thread);
    let slot = u32(local.y + 1) * PADDED_SIDE + u32(local.x + 1);
    block_values[slot] = old_value;
    if outward.x != 0 {
        block_values[i32(slot) + outward.x] = beyond.x;
    }
    if outward.y != 0 {
        block_values[i32(slot) + outward.y * i32(PADDED_SIDE)] = beyond.y;
    }
    if thread == 0 {
        atomicStore(&last_change, 0);
    }
    workgroupBarrier();

    var value = old_value;
    var sweep = 1u;
    loop {
        let across = min(block_values[slot - 1], block_values[slot + 1]);
        let down = min(block_values[slot - PADDED_SIDE], block_values[slot + PADDED_SIDE]);
        let candidate = solve_eikonal(across, down, cost);
        workgroupBarrier();
        if cost > 0 && candidate < value {
            value = candidate;
            block_values[slot] = value;
            atomicStore(&last_change, sweep);
        }
        if workgroupUniformLoad(&last_change) < sweep || sweep == max_sweeps {
            break;
        }
        sweep += 1;
    }
    return Relaxed(value, sweep);
}
