//! Where a disc can stand, and the tile that stands for it.

use glam::{IVec2, ivec2};

use crate::backend::constants::*;
use crate::backend::records::square_centre;
use crate::grid::Area;
use crate::map::{Map, Mobility};

/// From the centre of a unit `width_tiles` tiles wide back to the middle of its square's top-left tile.
pub(super) fn anchor(width_tiles: i32) -> i32 {
    (width_tiles - 1) * ONE / 2
}

pub(super) fn squared_distance(a: IVec2, b: IVec2) -> i64 {
    a.as_i64vec2().distance_squared(b.into())
}

/// The tiles under the box round a disc.
pub(super) fn covered(centre: IVec2, radius: i32) -> Area {
    Area { min: (centre - radius) >> FRACTION_BITS, max: ((centre + radius - 1) >> FRACTION_BITS) + 1 }
}

/// Whether a disc is deeper in a wall than a moving one can get.
pub(super) fn is_in_wall(map: &Map, mobility: Mobility, centre: IVec2, radius: i32) -> bool {
    let core = i64::from(radius - WALL_LIMIT_DEPTH);
    let is_deep = |tile: IVec2| squared_distance(centre, centre.clamp(tile * ONE, tile * ONE + ONE)) < core * core;
    covered(centre, radius).tiles().any(|tile| map.cost_for(mobility, tile) == 0 && is_deep(tile))
}

/// The open tile of a size class that best stands for a unit at `position`. A disc gets nearer to a
/// corner than its square does, so the tile under its anchor may be closed.
pub(super) fn standing_tile(size_class: &Map, width_tiles: i32, position: IVec2) -> Option<IVec2> {
    let home = (position - anchor(width_tiles)) >> FRACTION_BITS;
    if size_class.is_open_at(home) {
        return Some(home);
    }
    let covering = Area { min: (position >> FRACTION_BITS) + 1 - width_tiles, max: (position >> FRACTION_BITS) + 1 };
    let open = covering.tiles().filter(|&tile| size_class.is_open_at(tile));
    open.min_by_key(|&tile| squared_distance(position, square_centre(tile, width_tiles)))
}

/// The tiles `size` away from `centre` on the farther axis.
pub(super) fn ring(centre: IVec2, size: i32) -> impl Iterator<Item = IVec2> {
    let side = (-size..size)
        .flat_map(move |along| [ivec2(along, -size), ivec2(size, along), ivec2(-along, size), ivec2(-size, -along)]);
    side.chain((size == 0).then_some(IVec2::ZERO)).map(move |step| centre + step)
}
