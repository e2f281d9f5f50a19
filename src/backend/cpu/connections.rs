//! Takes a unit over the ramps and into the links that its way leads by. The twin of `connections.wgsl`.

use glam::IVec2;

use super::walls::fits;
use crate::backend::constants::*;
use crate::backend::features::floors_in;
use crate::backend::link::tiles_at;
use crate::backend::records::{Field, Leg, OrderRecord, Unit, unpack, value_at};
use crate::backend::tiles::Tiles;

/// Makes a unit ask to board a link, if it is at the entrance of one that its `field` or its `leg` leads through.
/// Returns whether it does.
pub(super) fn ask_to_board(
    unit: &mut Unit,
    (order, leg, field): (&OrderRecord, &Leg, &Field),
    tiles: Tiles,
    cells: &[u32],
) -> bool {
    let (tile, width) = ((unit.position - order.anchor) >> FRACTION_BITS, unit.width_tiles());
    let is_on_way = |&&number: &&u32| {
        let link = &tiles.features.links[number as usize];
        let class = tiles.starting_at(order.first_tile);
        let leads_through = |exit| {
            let (here, beyond) = (value_at(field, cells, tile), value_at(field, cells, exit));
            here != UNREACHED && beyond + link.cost(order.link_step) <= here
        };
        tiles_at(link.entrance, width).contains(tile)
            && match field.region {
                ANY_REGION => {
                    link.is_open
                        && link.exit_tile(width, |tile| !class.is_wall(tile.x, tile.y)).is_some_and(leads_through)
                }
                _ => leg.link == number + 1,
            }
    };
    let Some(number) = tiles.features.at(unit.position >> FRACTION_BITS).links.iter().find(is_on_way) else {
        return false;
    };
    (unit.velocity, unit.heading) = (BOARDING | number, 0);
    unit.status &= !(JAM_STATE_MASK | IS_SETTLING);
    true
}

/// If a unit is on a ramp and its `field` goes on by another floor, returns its anchor on that floor. The unit changes
/// to that floor as soon as it is clear of the walls there.
pub(super) fn change_floor(
    unit: &mut Unit,
    (order, field): (&OrderRecord, &Field),
    tiles: Tiles,
    cells: &[u32],
) -> Option<IVec2> {
    let (features, position) = (tiles.features, unit.position);
    let value = |position: IVec2| value_at(field, cells, (position - order.anchor) >> FRACTION_BITS);
    let shared =
        floors_in(features.at(position >> FRACTION_BITS).floors).map(|floor| features.project(position, floor));
    let best = shared.min_by_key(|&other| value(other))?;
    if value(position) == UNREACHED || value(best) + FLOOR_CHANGE_COST > value(position) {
        return None;
    }
    if fits(tiles.starting_at(order.first_wall_tile), best, unit.radius()) {
        unit.position = best;
    }
    Some(best - order.anchor)
}

/// Where a follower is to look for a `target`. If a ramp under either of them gives them a floor in common, both are
/// taken to be on that floor.
pub(super) fn meet_on_one_floor(unit: &mut Unit, target: IVec2, walls: Tiles) -> IVec2 {
    let features = walls.features;
    let common = features.floors_at(unit.position) & features.floors_at(target);
    let mut own = features.floors.floor_of(unit.position >> FRACTION_BITS);
    if common == 0 {
        return target;
    } else if common & 1 << own == 0 {
        own = common.trailing_zeros();
        if !fits(walls, features.project(unit.position, own), unit.radius()) {
            return target;
        }
        unit.position = features.project(unit.position, own);
    }
    features.project(target, own)
}

/// Puts a driven unit on a ramp's other floor, if it heads for a wall that is not there on that floor. `walls` are the
/// tiles for its mobility.
pub(super) fn follow_drive(unit: &mut Unit, walls: Tiles) {
    let features = walls.features;
    let ahead = (unpack(unit.heading) * (unit.radius() + ONE / 2)) >> HEADING_BITS;
    let is_open_ahead = |position: IVec2| {
        let tile = (position + ahead) >> FRACTION_BITS;
        !walls.is_wall(tile.x, tile.y)
    };
    if !is_open_ahead(unit.position) {
        let floors = floors_in(features.at(unit.position >> FRACTION_BITS).floors);
        let mut shared = floors.map(|floor| features.project(unit.position, floor));
        let found = shared.find(|&other| is_open_ahead(other) && fits(walls, other, unit.radius()));
        unit.position = found.unwrap_or(unit.position);
    }
}
