//! Finds the walls that a unit can feel or reach in one step. The twin of `walls.wgsl`.

use glam::{IVec2, ivec2};

use super::lanes::MAX_LANES;
use crate::backend::constants::*;
use crate::backend::layout::{Unit, pack};
use crate::backend::tiles::{Tiles, clearance};

/// At most one wall for each unit of a batch.
#[derive(Default)]
pub(super) struct NearWall {
    /// Packed: from the unit to the wall's nearest point.
    pub offset: [i32; MAX_LANES],
    /// A mask of the lanes that have one.
    pub is_wall: [i32; MAX_LANES],
}

/// Fills `walls`, and returns each lane's packed [`pinch`] if any has one.
#[inline(always)]
pub(super) fn find(batch: &[Unit], tiles: Tiles, walls: &mut Vec<NearWall>) -> Option<[i32; MAX_LANES]> {
    walls.clear();
    let mut pinches = None;
    for (lane, unit) in batch.iter().enumerate() {
        if clearance(tiles.word(unit.position >> FRACTION_BITS)) * ONE >= reach(unit) {
            continue;
        }
        if let Some(offset) = pinch(unit.position, tiles) {
            pinches.get_or_insert([pack(IVec2::splat(FAR)) as i32; MAX_LANES])[lane] = pack(offset) as i32;
        }
        let mut found = 0;
        each_near(unit, tiles, |offset| {
            if found == walls.len() {
                walls.push(NearWall::default());
            }
            walls[found].offset[lane] = pack(offset) as i32;
            walls[found].is_wall[lane] = -1;
            found += 1;
        });
    }
    pinches
}

#[inline(always)]
fn reach(unit: &Unit) -> i32 {
    unit.radius() + unit.stride().max(WALL_SIGHT)
}

pub(super) fn touches(unit: &Unit, tiles: Tiles) -> bool {
    let mut touches = false;
    each_near(unit, tiles, |offset| touches |= offset.length_squared() < unit.radius() * unit.radius());
    touches
}

/// Visits the offset from a unit to the nearest point of each wall that matters.
#[inline(always)]
fn each_near(unit: &Unit, tiles: Tiles, mut visit: impl FnMut(IVec2)) {
    let (reach, home) = (reach(unit), unit.position >> FRACTION_BITS);
    let (low, high) = ((unit.position - reach) >> FRACTION_BITS, (unit.position + reach) >> FRACTION_BITS);
    for y in low.y..=high.y {
        for x in low.x..=high.x {
            if !tiles.is_wall(x, y) {
                continue;
            }
            // A tile behind another adds nothing, and its corner would snag a unit sliding along both.
            let toward = (home - ivec2(x, y)).signum();
            if (toward.x != 0 && tiles.is_wall(x + toward.x, y)) || (toward.y != 0 && tiles.is_wall(x, y + toward.y)) {
                continue;
            }
            let corner = ivec2(x, y) * ONE;
            let offset = unit.position.clamp(corner, corner + ONE) - unit.position;
            if offset.length_squared() < reach * reach {
                visit(offset);
            }
        }
    }
}

/// From a unit to the nearest corner of its tile, if two walls touch there.
/// Only there can a unit be in sight of another with a wall between them.
#[inline(always)]
fn pinch(position: IVec2, tiles: Tiles) -> Option<IVec2> {
    let (home, corner) = (position >> FRACTION_BITS, (position + ONE / 2) >> FRACTION_BITS);
    let toward = 2 * (corner - home) - 1;
    let is_pinched = tiles.is_wall(home.x + toward.x, home.y) && tiles.is_wall(home.x, home.y + toward.y);
    is_pinched.then(|| corner * ONE - position)
}
