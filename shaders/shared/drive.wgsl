// Lets a knock, or the user's steering, override a unit's heading and speed. The twin of src/backend/cpu/drive.rs.

#import constants
#import heading
#import math
#import records

// Sets a unit up for the step after `steps_taken`, if it has a drive then. Its max step must not be a knock's.
fn drive(unit: ptr<function, Unit>, traits: Traits, steps_taken: u32) {
    let is_knocked = steps_taken < traits.knock_end;
    if !is_knocked && !has_flag(traits.flags, IS_STEERED) {
        return;
    }
    let velocity = unpack(select(traits.steering, traits.knock, is_knocked));
    let heading = pack(to_heading(velocity));
    if phase_of(unit.status) == MOVING {
        unit.heading = heading;
        unit.status &= ~(JAM_STATE_MASK | IS_SETTLING);
    } else if heading != 0 {
        unit.heading = heading;
        unit.status &= ~(JAM_STATE_MASK | IS_SETTLING | IS_OBSTACLE | HAS_HOME);
    }
    if heading != 0 {
        let limit = select(traits.max_step, MAX_MAX_STEP, is_knocked);
        unit.body = with_max_step(unit.body, clamp(isqrt(dot(velocity, velocity)) + 1, MIN_MAX_STEP, limit));
    }
}
