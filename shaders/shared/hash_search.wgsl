// Goes through the cells of the spatial hash round a position. The twin of `RunFinder` in
// src/backend/cpu/broad_phase.rs.

#import bindings
#import broad_phase
#import math
#import records
#import step_buffers

@group(0) @binding(SORTED_BINDING) var<storage> sorted: array<Unit>;
@group(0) @binding(BUCKET_STARTS_BINDING) var<storage> bucket_starts: array<u32>;

// A search takes the rows of the narrow layer, and then those of the wide one. Each row has two *parts*. The second is
// what wraps round the end of the layer's buckets, and is mostly skipped.
const FIRST_WIDE_PART: u32 = 32;
const END_OF_SEARCH: u32 = 2 * FIRST_WIDE_PART;

// Some units that lie together in `sorted`.
struct Run {
    start: u32,
    end: u32,
    // The part of the search that comes next.
    next_part: u32,
}

// One part of the search for the units that could affect one with this position and radius. The first part is 0.
fn run_of(position: vec2<i32>, radius: i32, part: u32) -> Run {
    let is_wide = part >= FIRST_WIDE_PART;
    let layer = layer_of(is_wide);
    var rings = 1u;
    if radius > params.narrow_radius && !is_wide {
        rings = u32(div(i32(params.cell_size + params.wide_cell_size - 1) / 2, layer.cell_size)) + 1;
    }
    let row = (part % FIRST_WIDE_PART) / 2;
    let left = (cell_number(layer, position) + (row - rings) * layer.row_step - rings) & layer.bucket_mask;
    let right = left + 2 * rings;
    let is_second = part % 2 == 1;
    let first = select(left, 0, is_second);
    let last = select(min(right, layer.bucket_mask), right & layer.bucket_mask, is_second);

    let next_layer = select(END_OF_SEARCH, FIRST_WIDE_PART, has_wide_layer() & !is_wide);
    let next_row = select((part | 1) + 1, next_layer, row == 2 * rings);
    let next_part = select(next_row, part + 1, !is_second & (right > layer.bucket_mask));
    return Run(bucket_starts[layer.first_bucket + first], bucket_starts[layer.first_bucket + last + 1], next_part);
}
