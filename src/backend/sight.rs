//! Lines of sight, and the farthest waypoint in sight. The twin of `sight.wgsl`.
//!
//! The navigation methods use these functions, and so does the CPU's `guide` kernel.

use glam::IVec2;

use super::constants::*;
use super::records::Waypoint;
use super::tiles::{Tiles, cost};

/// Whether the line from a point to the centre of the tile `to` is clear. Walls block it. So does terrain that costs
/// more than both ends of the line, because the path went round that on purpose. A tile beside a wall costs more, so
/// the line also keeps a unit's width from corners.
pub(crate) fn can_see(tiles: Tiles, from: IVec2, to: IVec2) -> bool {
    is_clear(from, to, |tile| tiles.crossing_cost(tile, ANY_REGION))
}

/// [`can_see`] with any `cost` function, which must give 0 for a wall.
pub(crate) fn is_clear(from: IVec2, to: IVec2, cost: impl Fn(IVec2) -> u32) -> bool {
    let mut tile = from >> FRACTION_BITS;
    let (apart, sign) = ((to - tile).abs(), (to - tile).signum());
    if apart.max_element() > VIEW_RANGE {
        return false;
    }
    let allowed_cost = if apart.max_element() > 1 { cost(tile).max(cost(to)) } else { MAX_CROSSING_COST };
    let start = from >> (FRACTION_BITS - LINE_BITS);
    let size = (to * LINE_ONE + LINE_ONE / 2 - start).abs();
    let to_edge = IVec2::select(sign.cmpgt(IVec2::ZERO), LINE_ONE - (start & (LINE_ONE - 1)), start & (LINE_ONE - 1));
    // Bresenham's error term. It is negative when the line leaves the tile sideways.
    let mut error = to_edge.x * size.y - to_edge.y * size.x;
    while tile != to {
        if tile.y == to.y || (tile.x != to.x && error < 0) {
            (tile.x, error) = (tile.x + sign.x, error + LINE_ONE * size.y);
        } else {
            (tile.y, error) = (tile.y + sign.y, error - LINE_ONE * size.x);
        }
        // Subtracting 1 makes a wall's cost of 0 wrap round to the highest of all.
        if cost(tile).wrapping_sub(1) >= allowed_cost {
            return false;
        }
    }
    true
}

/// The waypoint to head for: the farthest in sight from `target` up to `last`, or else an earlier one in sight.
pub(crate) fn look(points: &[Waypoint], tiles: Tiles, anchor: IVec2, target: u32, last: u32) -> Option<u32> {
    look_ahead(points, tiles, anchor, target, last).or_else(|| look_back(points, tiles, anchor, target))
}

/// The farthest waypoint in sight from `target` up to `last`.
pub(crate) fn look_ahead(points: &[Waypoint], tiles: Tiles, anchor: IVec2, target: u32, last: u32) -> Option<u32> {
    let is_seen = |index: &u32| can_see(tiles, anchor, points[*index as usize].tile());
    // Only a wall hides the target. Which terrain blocks the view changes as the unit walks, so it would go to and fro.
    let sees_target = is_clear(anchor, points[target as usize].tile(), |tile| cost(tiles.word(tile)).min(1));
    let (mut found, mut candidate, mut misses) = (sees_target.then_some(target), target, 0);
    for _ in 0..POINTS_AHEAD {
        let next = points[candidate as usize].next;
        if next == NONE
            || candidate == last
            || misses > MISSES_AHEAD
            || (found == Some(candidate) && must_visit(points, candidate, anchor))
        {
            break;
        }
        candidate = next;
        if is_seen(&candidate) { found = Some(candidate) } else { misses += 1 }
    }
    found
}

/// The last waypoint in sight before `target`.
pub(crate) fn look_back(points: &[Waypoint], tiles: Tiles, anchor: IVec2, target: u32) -> Option<u32> {
    // A path is stored backward, so the earlier points have higher indices.
    let earlier = (target..target + POINTS_BACK).take_while(|&index| !points[index as usize].is_first());
    earlier.map(|index| index + 1).find(|&index| can_see(tiles, anchor, points[index as usize].tile()))
}

/// Whether the unit may not skip a waypoint yet: the point has a reach, and the unit is neither within it nor past it.
fn must_visit(points: &[Waypoint], index: u32, anchor: IVec2) -> bool {
    let point = points[index as usize];
    let offset = (anchor >> FRACTION_BITS) - point.tile();
    point.reach() > 0
        && offset.length_squared() >= point.reach() * point.reach()
        && (point.is_first() || offset.dot(point.tile() - points[index as usize + 1].tile()) <= 0)
}
