//! Lets a knock, or the user's steering, override a unit's heading and speed. The twin of `drive.wgsl`.

use super::heading::to_heading;
use crate::backend::constants::*;
use crate::backend::records::{Traits, Unit, pack, unpack};

/// Sets a unit up for the step after `steps_taken`, if it has a drive then. Its max step must not be a knock's.
pub(crate) fn drive(unit: &mut Unit, traits: &Traits, steps_taken: u32) {
    let is_knocked = steps_taken < traits.knock_end;
    if !is_knocked && traits.flags & IS_STEERED == 0 {
        return;
    }
    let velocity = unpack(if is_knocked { traits.knock } else { traits.steering });
    let (heading, length) = (pack(to_heading(velocity)), velocity.length_squared().isqrt() + 1);
    if unit.phase() == MOVING {
        (unit.heading, unit.status) = (heading, unit.status & !(JAM_STATE_MASK | IS_SETTLING));
    } else if heading != 0 {
        unit.heading = heading;
        unit.status &= !(JAM_STATE_MASK | IS_SETTLING | IS_OBSTACLE | HAS_HOME);
    }
    if heading != 0 {
        let limit = if is_knocked { MAX_MAX_STEP } else { traits.max_step };
        unit.body = pack(glam::ivec2(unit.radius(), length.clamp(MIN_MAX_STEP, limit)));
    }
}
