//! Keeps a crowd from pushing its units onto ground that is far more costly. The twin of `dear_ground.wgsl`.

use glam::IVec2;

use super::heading::to_heading;
use crate::backend::constants::*;
use crate::backend::records::{Unit, tile_centre, unpack};
use crate::backend::tiles::{Tiles, cost};

/// Whether a move takes a unit's centre onto such a tile, and its heading does not lead there. A jammed unit may go
/// anywhere, as that may be its only way out.
pub(super) fn strays(unit: &Unit, velocity: IVec2, tiles: Tiles) -> bool {
    let (from, to) = (unit.position >> FRACTION_BITS, (unit.position + velocity) >> FRACTION_BITS);
    if from == to {
        return false;
    }
    let is_led = (unpack(unit.heading) * (to - from)).cmpge(MIN_LEADING_HEADING * (to - from).abs()).all();
    let is_free = if unit.rests() { is_led && !unit.retreats() } else { is_led || unit.jam_level() > JIGGLE_LEVEL };
    let own_cost = cost(tiles.word(from));
    !is_free && own_cost > 0 && cost(tiles.word(to)) >= DEAR_FACTOR * own_cost
}

/// A velocity without the axes on which it [strays], so that the unit slides along that ground.
pub(super) fn keep_off(unit: &Unit, velocity: IVec2, tiles: Tiles) -> IVec2 {
    let keeps = |axis: IVec2| i32::from(!strays(unit, velocity * axis, tiles));
    velocity * IVec2::new(keeps(IVec2::X), keeps(IVec2::Y))
}

/// The direction from a point to a tile. Where that leads onto ground far more costly than both, it runs along the edge
/// instead, as long as that gets nearer. A wide unit never does: its `tiles` are not those that [`keep_off`] goes by, and
/// the two rules could trap it between them.
pub(super) fn skirt(unit: &Unit, from: IVec2, to: IVec2, tiles: Tiles) -> IVec2 {
    let (way, tile) = (tile_centre(to) - from, from >> FRACTION_BITS);
    let (sign, limit) = ((to - tile).signum(), DEAR_FACTOR * cost(tiles.word(tile)).max(cost(tiles.word(to))));
    let costs = [IVec2::X, IVec2::Y].map(|axis| cost(tiles.word(tile + sign * axis)));
    let is_cheap = IVec2::from(costs.map(|cost| i32::from(cost > 0 && cost < limit)));
    if costs[0].max(costs[1]) < limit || sign * is_cheap == IVec2::ZERO || unit.is_wide() {
        return way;
    }
    // A slow unit turns by degrees. If its heading flipped at the tile's edge, two units could wait for each other in
    // turn.
    let (along, old) = (to_heading(way * is_cheap), unpack(unit.heading));
    let is_slow = 4 * unpack(unit.velocity).length_squared() <= unit.max_step().min(WALKING_STEP).pow(2);
    along + old * OLD_HEADING_WEIGHT * i32::from(is_slow && along.dot(old) >= 0)
}
