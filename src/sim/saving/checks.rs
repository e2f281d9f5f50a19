//! Checks that all parts of a snapshot share.

use glam::IVec2;

use crate::backend::constants::{FRACTION_BITS, HEADING_ONE};
use crate::backend::records::{Unit, unpack};
use crate::error::Result;
use crate::grid::Area;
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
        && is_within(unpack(unit.velocity), 2 * Body::LARGEST.y)
        && is_within(unpack(unit.heading), HEADING_ONE)
}
