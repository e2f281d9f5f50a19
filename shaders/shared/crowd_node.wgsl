// The size of the crowd grid, and how its nodes fade. The twin of src/backend/crowd_grid.rs.

#import bindings
#import constants

struct GridParams {
    map_size: vec2<i32>,
    stamp: u32,
    oldest: u32,
}

@group(0) @binding(GRID_PARAMS_BINDING) var<uniform> grid: GridParams;

// The nodes in a row and in a column.
fn grid_size() -> vec2<i32> {
    return (grid.map_size >> vec2(NODE_BITS)) + 2;
}

// A node's density, progress and heading as they are after the latest update.
fn faded(stamp: u32, sums: vec4<i32>) -> vec4<i32> {
    let age = grid.stamp - stamp;
    if stamp < grid.oldest || age >= MAX_NODE_AGE {
        return vec4(0);
    }
    // Between two halvings the share falls in a straight line.
    let share = (SHARE_ONE - i32(age % HALF_LIFE) * SHARE_ONE / i32(2 * HALF_LIFE)) >> (age / HALF_LIFE);
    return (clamp(sums, vec4(-MAX_NODE_SUM), vec4(MAX_NODE_SUM)) * share) >> vec4(SHARE_BITS);
}
