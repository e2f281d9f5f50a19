//! Checks that all parts of a snapshot share.

use glam::IVec2;

use crate::backend::constants::{FRACTION_BITS, HEADING_ONE, ONE};
use crate::backend::records::{Unit, unpack};
use crate::error::Result;
use crate::grid::Area;
use crate::map::floors::Floors;
use crate::sim::settings::Body;
use crate::snapshot::damaged;

/// Returns the error for a damaged snapshot unless `part` is valid.
pub(super) fn require_valid(part: &str, is_valid: bool) -> Result<()> {
    if is_valid { Ok(()) } else { Err(damaged(&format!("its record of {part} does not fit the rest"))) }
}

/// Whether neither axis of a vector is beyond `limit`.
pub(super) fn is_within(vector: IVec2, limit: i32) -> bool {
    vector.clamp(IVec2::splat(-limit), IVec2::splat(limit)) == vector
}

/// Whether a unit has a body, a place on the `map` and a motion that a unit can have.
pub(super) fn is_possible(unit: &Unit, map: Area) -> bool {
    unpack(unit.body).cmpge(Body::SMALLEST).all()
        && unpack(unit.body).cmple(Body::LARGEST).all()
        && map.contains(unit.position >> FRACTION_BITS)
        && is_within(unit.last_move(), 2 * Body::LARGEST.y)
        && is_within(unpack(unit.heading), HEADING_ONE)
}

/// A stacked position as a floor and a position on that, which is how a snapshot holds it.
pub(super) fn split_position(floors: Floors, position: IVec2) -> (u8, [i32; 2]) {
    let floor = floors.floor_of(position >> FRACTION_BITS);
    (floor as u8, (position - floors.origin(floor) * ONE).into())
}

/// The reverse of that. `None` if the position is outside the map.
pub(super) fn stacked_position(floors: Floors, floor: u8, position: [i32; 2]) -> Option<IVec2> {
    let (floor, position) = (u32::from(floor), IVec2::from(position));
    (floor < floors.count && floors.area(0).contains(position >> FRACTION_BITS))
        .then(|| position + floors.origin(floor) * ONE)
}
