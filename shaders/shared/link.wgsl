// Reads the record of a link. The twin of src/backend/link.rs, which documents it.

#import constants
#import features
#import records
#import step_buffers
#import tiles

// The tiles from `first` up to, but not including, `end`.
struct Area {
    first: vec2<i32>,
    end: vec2<i32>,
}

struct LinkRecord {
    entrance: Area,
    exit: Area,
    steps: u32,
    rate: u32,
    first_slot: u32,
    is_open: bool,
}

// The tile that stands for none.
const NO_TILE: vec2<i32> = vec2(-MAX_OFFSET);

fn link_record(number: u32) -> LinkRecord {
    let at = first_feature_word() + FEATURE_HEADER_WORDS + number * LINK_WORDS;
    let entrance = Area(unpack(tiles[at]), unpack(tiles[at + 1]));
    let exit = Area(unpack(tiles[at + 2]), unpack(tiles[at + 3]));
    return LinkRecord(entrance, exit, tiles[at + 4], tiles[at + 5], tiles[at + 6], tiles[at + 7] != 0);
}

// What a ride adds to a field for units with this max step.
fn link_cost(link: LinkRecord, max_step: i32) -> u32 {
    return max(link.steps * u32(max_step) / (u32(ONE) / TILE_COST), TILE_COST);
}

// The tiles of a size class whose squares have their middles in an area, or on its edge.
fn tiles_at(area: Area, width_tiles: i32) -> Area {
    return Area(area.first - width_tiles / 2, area.end + 1 - (width_tiles & 1) - width_tiles / 2);
}

fn tile_count_of(area: Area) -> u32 {
    return u32((area.end.x - area.first.x) * (area.end.y - area.first.y));
}

// The tile for the try with this `count`, in a search that starts at the tile with the index `first`.
fn tile_to_try(area: Area, first: u32, count: u32) -> vec2<i32> {
    let width = u32(area.end.x - area.first.x);
    let index = (first % tile_count_of(area) + count * EXIT_STRIDE) % tile_count_of(area);
    return area.first + vec2<i32>(vec2(index % width, index / width));
}

// The tile of a size class at which routes go on from a link, or NO_TILE.
fn exit_tile(link: LinkRecord, first_tile: u32, width_tiles: i32) -> vec2<i32> {
    let area = tiles_at(link.exit, width_tiles);
    let size = area.end - area.first;
    for (var count = 0u; count < PLANNED_EXIT_TRIES; count++) {
        let tile = tile_to_try(area, u32(size.y / 2 * size.x + size.x / 2), count);
        if cost_of(tile_word(first_tile, params.map_size, tile)) > 0 {
            return tile;
        }
    }
    return NO_TILE;
}
