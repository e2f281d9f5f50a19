//! Takes a unit at rest back to where it stood before it made way. The twin of `homing.wgsl`.

use glam::{IVec2, ivec2};

use super::heading::to_heading;
use crate::backend::constants::*;
use crate::backend::records::{Home, Unit, pack, tile_centre, unpack};
use crate::backend::sight::is_clear;
use crate::backend::tiles::{Tiles, cost};

/// Sets the heading of a unit at rest that has a home, or has just made way. `tiles` give its walls.
pub(super) fn go_home(unit: &mut Unit, home: &mut Home, tiles: Tiles) {
    if unit.status & HAS_HOME == 0 {
        *home = Home { position: unit.position - unpack(unit.velocity), turns: [0; 2] };
        unit.status |= HAS_HOME;
    }
    note_turns(unit, home, tiles);
    if unit.retreats() {
        return;
    }

    let offset = point_at(home, home.turns[0]) - unit.position;
    let (distance, pace, patience) = (offset.abs().max_element(), unit.max_step().min(WALKING_STEP), unit.jam_level());
    if patience == 0 || (home.turns[0] == 0 && distance <= pace) {
        (unit.heading, unit.status) = (0, unit.status & !(JAM_STATE_MASK | HAS_HOME));
        return;
    }
    if patience < PUSHING_PATIENCE && unit.is_stalled() && distance > NEAR_HOME_RADII * unit.radius() {
        unit.status |= IS_RETREATING;
    }
    // It slows for the last few steps, so as not to overshoot.
    let heading = to_heading(along_wall(unit, offset, tiles)) >> i32::from(distance < 4 * pace);
    unit.heading = u32::from(patience <= WAITING_PATIENCE) * pack(heading);
}

/// An offset without its longer axis if a wall is in the way on that. A unit that has been jostled beside the mouth of
/// a pass would otherwise hardly slide along the wall.
fn along_wall(unit: &Unit, offset: IVec2, tiles: Tiles) -> IVec2 {
    let (axis, reach) =
        (if offset.x.abs() > offset.y.abs() { IVec2::X } else { IVec2::Y }, unit.radius() + WALL_SENSE_GAP);
    let ahead = (unit.position + offset.signum() * axis * reach) >> FRACTION_BITS;
    let is_walled = offset.abs().max_element() > reach && tiles.is_wall(ahead.x, ahead.y);
    offset - offset * axis * i32::from(is_walled)
}

/// Remembers where a unit that is being moved lost sight of its way back, and forgets a turn that it has no need of.
fn note_turns(unit: &Unit, home: &mut Home, tiles: Tiles) {
    let (here, before) = (tile_centre(unit.position >> FRACTION_BITS), unit.position - unpack(unit.velocity));
    let sees = |point: IVec2| is_clear(here, point >> FRACTION_BITS, |tile| cost(tiles.word(tile)).min(1));
    let [latest, earlier] = home.turns;
    // A unit that was jostled on its way home can have a turn from which it does not see the next.
    let is_at_turn = !unit.retreats() && here == point_at(home, latest);
    if latest != 0 && (is_at_turn || sees(point_at(home, latest >> TURN_BITS))) {
        home.turns = [latest >> TURN_BITS | earlier << TURN_BITS, earlier >> TURN_BITS];
    } else if (unit.retreats() || unit.heading == 0) && !sees(point_at(home, latest)) {
        let offset = (before >> FRACTION_BITS) - (home.position >> FRACTION_BITS);
        let turn = (offset.x as u32 & 0xff) | (offset.y as u32 & 0xff) << 8;
        if earlier >> TURN_BITS != 0 || offset.abs().max_element() > MAX_TURN_OFFSET {
            // It cannot remember so long a way, and makes do with this place.
            *home = Home { position: before, turns: [0; 2] };
        } else if turn != latest & 0xffff && turn != 0 {
            home.turns = [latest << TURN_BITS | turn, earlier << TURN_BITS | latest >> TURN_BITS];
        }
    }
}

/// The point for the turn in the low bits of `turns`, or the home itself if there is none.
fn point_at(home: &Home, turns: u32) -> IVec2 {
    let offset = ivec2((turns as i8).into(), ((turns >> 8) as i8).into());
    if offset == IVec2::ZERO { home.position } else { tile_centre((home.position >> FRACTION_BITS) + offset) }
}
