//! Where a disc can stand: the tile that stands for it, and the nearest place for a goal that is out of reach.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::{IVec2, ivec2};
use serde::{Deserialize, Serialize};

use crate::backend::constants::*;
use crate::grid::Area;
use crate::map::Map;
use crate::nav::cache::MapView;
use crate::nav::reachable::Reachable;

/// The whole tiles that a disc needs side by side.
pub(super) fn width_tiles_of(radius: i32) -> i32 {
    (2 * radius + ONE - 1) / ONE
}

/// From the centre of a unit `width_tiles` tiles wide back to the middle of its square's top-left tile.
pub(super) fn anchor(width_tiles: i32) -> i32 {
    (width_tiles - 1) * ONE / 2
}

/// The centre of the square with this top-left tile.
pub(super) fn square_centre(corner: IVec2, width_tiles: i32) -> IVec2 {
    corner * ONE + width_tiles * ONE / 2
}

pub(super) fn squared_distance(a: IVec2, b: IVec2) -> i64 {
    a.as_i64vec2().distance_squared(b.into())
}

/// The tiles under the box round a disc.
pub(super) fn covered(centre: IVec2, radius: i32) -> Area {
    Area { min: (centre - radius) >> FRACTION_BITS, max: ((centre + radius - 1) >> FRACTION_BITS) + 1 }
}

/// Whether a disc is deeper in a wall than a moving one can get.
pub(super) fn is_in_wall(map: &Map, centre: IVec2, radius: i32) -> bool {
    let core = i64::from(radius - WALL_LIMIT_DEPTH);
    let is_deep = |tile: IVec2| squared_distance(centre, centre.clamp(tile * ONE, tile * ONE + ONE)) < core * core;
    covered(centre, radius).tiles().any(|tile| !map.is_open_at(tile) && is_deep(tile))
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

/// A goal as units of one size can reach it.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Target {
    /// The point to get near: the one asked for, unless no unit could get near enough to that.
    pub point: IVec2,
    /// The open tile of the size class from which the goal is in sight.
    pub tile: IVec2,
}

/// Finds the target for discs of `radius` that stand on `tiles` of the view. There is none if they stand nowhere.
pub(super) fn find_target(view: &MapView, radius: i32, goal: IVec2, reach: i32, tiles: &[IVec2]) -> Option<Target> {
    let (map, size_class, width_tiles) = (&*view.map, &*view.size_class.map, view.size_class.width_tiles);
    let is_open = map.is_open_at(goal >> FRACTION_BITS);
    let tile = match standing_tile(size_class, width_tiles, goal).filter(|_| is_open) {
        Some(tile) if !is_in_wall(map, goal, radius) => return Some(Target { point: goal, tile }),
        Some(tile) => tile,
        None => nearest_reachable(view, goal, tiles)?,
    };
    let middle = square_centre(tile, width_tiles);
    let is_in_reach = is_open && squared_distance(goal, middle) <= i64::from(reach).pow(2);
    Some(Target { point: if is_in_reach { goal } else { middle }, tile })
}

/// The tile nearest to `goal` among those that can be walked to from `starts`.
fn nearest_reachable(view: &MapView, goal: IVec2, starts: &[IVec2]) -> Option<IVec2> {
    let (map, width_tiles) = (&*view.size_class.map, view.size_class.width_tiles);
    let (mut reachable, mut open) = (Reachable::new(view, starts)?, BinaryHeap::new());
    let home = (goal - anchor(width_tiles)) >> FRACTION_BITS;
    for size in 0..2 * (map.size().max_element() + width_tiles) {
        let distance = |tile| squared_distance(goal, square_centre(tile, width_tiles));
        open.extend(
            ring(home, size)
                .filter(|&tile| map.is_open_at(tile))
                .map(|tile| Reverse((distance(tile), tile.to_array()))),
        );
        // No tile of a later ring is as near as this.
        let bound = (i64::from(size) * i64::from(ONE)).pow(2);
        while let Some(&Reverse((_, tile))) = open.peek().filter(|Reverse((distance, _))| *distance <= bound) {
            if reachable.has(tile.into()) {
                return Some(tile.into());
            }
            open.pop();
        }
    }
    None
}

/// The tiles `size` away from `centre` on the farther axis.
pub(super) fn ring(centre: IVec2, size: i32) -> impl Iterator<Item = IVec2> {
    let side = (-size..size)
        .flat_map(move |along| [ivec2(along, -size), ivec2(size, along), ivec2(-along, size), ivec2(-size, -along)]);
    side.chain((size == 0).then_some(IVec2::ZERO)).map(move |step| centre + step)
}
