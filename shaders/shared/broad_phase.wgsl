// The broad phase: two cheap tests that rule out most pairs of units. First the spatial hash finds the units in nearby
// cells, and then their keys are compared. The twin of src/backend/cpu/broad_phase.rs.

#import constants
#import math
#import step_buffers

// One layer of the spatial hash. src/backend/params.rs explains the two.
struct Layer {
    cell_size: i32,
    first_bucket: u32,
    bucket_mask: u32,
    row_step: u32,
}

// The wide layer's buckets follow those of the narrow one.
fn layer_of(is_wide: bool) -> Layer {
    let bits = u32(is_wide) * WIDE_BUCKET_BITS;
    let cell_size = i32(select(params.cell_size, params.wide_cell_size, is_wide));
    let first_bucket = select(0, params.bucket_mask + 1, is_wide);
    return Layer(cell_size, first_bucket, params.bucket_mask >> bits, (params.row_step >> bits) | 1);
}

fn has_wide_layer() -> bool {
    return params.wide_cell_size != params.cell_size;
}

fn bucket_count() -> u32 {
    let last = layer_of(has_wide_layer());
    return last.first_bucket + last.bucket_mask + 1;
}

// The number of a position's cell. Cells that lie side by side get consecutive numbers, so a row of them is one run of
// the sorted units. A layer's buckets are a ring, round which these numbers wrap.
fn cell_number(layer: Layer, position: vec2<i32>) -> u32 {
    return u32(div(position.y, layer.cell_size)) * layer.row_step + u32(div(position.x, layer.cell_size));
}

fn bucket_of(position: vec2<i32>, radius: i32) -> u32 {
    let layer = layer_of(radius > params.narrow_radius);
    return layer.first_bucket + (cell_number(layer, position) & layer.bucket_mask);
}

// A unit's x, y and reach in one word, in 64ths of a tile, and some flags. The x and y have 11 bits each, and wrap.
// Two units that are farther apart than the sum of their reaches do not affect each other.
alias BroadPhaseKey = u32;

const KEY_DROPPED_BITS: u32 = FRACTION_BITS - 6;
const KEY_AXIS_MASK: u32 = 0x7ff;
const KEY_X_SHIFT: u32 = 21;
const KEY_Y_SHIFT: u32 = 10;
const KEY_IS_NEAR_WALL: u32 = 1 << 9;
const KEY_HAS_CLOSED_CORNER: u32 = 1 << 8;
const KEY_REACH_MASK: u32 = 0xff;
// This flag is the lowest bit of the reach, which is rounded up to have it or not.
const KEY_IS_AWAKE: u32 = 1;

// A key without the flags for walls.
fn key_of(position: vec2<i32>, body: vec2<i32>, is_awake: bool) -> BroadPhaseKey {
    let coarse = vec2<u32>(position >> vec2(KEY_DROPPED_BITS)) & vec2(KEY_AXIS_MASK);
    let reach = u32(((body.x + max(body.y, SENSE_GAP / 2)) >> KEY_DROPPED_BITS) + KEY_ROUNDING_MARGIN);
    return (coarse.x << KEY_X_SHIFT) | (coarse.y << KEY_Y_SHIFT) | (reach + ((reach ^ u32(is_awake)) & KEY_IS_AWAKE));
}

// True for every two units that affect each other, and for a few that do not.
fn may_interact(own: BroadPhaseKey, other: BroadPhaseKey) -> bool {
    // Each difference is formed in the top bits of a word, where it wraps round and has its sign.
    let x = (other & (KEY_AXIS_MASK << KEY_X_SHIFT)) - (own & (KEY_AXIS_MASK << KEY_X_SHIFT));
    let y = ((other >> KEY_Y_SHIFT) - (own >> KEY_Y_SHIFT)) << KEY_X_SHIFT;
    let offset = vec2<i32>(vec2(x, y)) >> vec2(KEY_X_SHIFT);
    let reach = i32((other & KEY_REACH_MASK) + (own & KEY_REACH_MASK));
    return dot(offset, offset) < reach * reach;
}
