//! Finds a unit's neighbours on other floors. The twin of `across.wgsl`.
//!
//! A unit on a ramp is on both its floors, and two units must not overlap if they are on any floor together. Two that
//! are only about to be so already keep apart. If they overlap, because one was over the other, neither may step onto
//! the ramp until they have parted.

use glam::IVec2;

use super::lanes::MAX_LANES;
use super::step_input::StepInput;
use crate::backend::constants::*;
use crate::backend::features::floors_in;
use crate::backend::records::Unit;

/// At most one neighbour for each unit of a batch, at its position as seen from that unit's floor. A lane with none has
/// its own unit.
pub(super) type Round = [Unit; MAX_LANES];

/// Fills `rounds` for a batch, and returns a mask of the lanes whose units must not step onto a ramp.
pub(super) fn find(input: StepInput, batch: &[Unit], rounds: &mut Vec<Round>) -> [i32; MAX_LANES] {
    let (features, mut barred) = (input.tiles.features, [0; MAX_LANES]);
    rounds.clear();
    for (lane, unit) in batch.iter().enumerate() {
        if features.at(unit.position >> FRACTION_BITS).nearby_floors == 0 {
            continue;
        }
        let (own, in_reach) =
            (features.floors.floor_of(unit.position >> FRACTION_BITS), features.floors_in_reach(unit));
        let mut found = 0;
        for floor in floors_in(features.floors_to_search(unit.position, in_reach) & !(1 << own)) {
            let seen_from = features.project(unit.position, floor);
            for other in input.hash.places_round(seen_from, input.params).map(|place| &input.hash.sorted[place]) {
                let (offset, touching) = (other.position - seen_from, unit.radius() + other.radius());
                let range = touching + SENSE_GAP.max(unit.max_step() + other.max_step());
                if !is_shorter(offset, range) || features.floors_in_reach(other) & in_reach == 0 {
                    continue;
                }
                let is_apart = features.floors_at(unit.position) & features.floors_at(other.position) == 0;
                barred[lane] |= -i32::from(is_apart && is_shorter(offset, (touching * LIMIT_SHARE) >> SHARE_BITS));
                if found == rounds.len() {
                    rounds.push(std::array::from_fn(|lane| batch[lane.min(batch.len() - 1)]));
                }
                rounds[found][lane] = Unit { position: unit.position + offset, ..*other };
                found += 1;
            }
        }
    }
    barred
}

/// A unit's move, or none if it would take the unit onto a ramp.
pub(super) fn keep_off_ramps(input: StepInput, unit: &Unit, velocity: IVec2) -> IVec2 {
    let floors_at = |position| input.tiles.features.floors_at(position);
    velocity * i32::from(floors_at(unit.position + velocity) & !floors_at(unit.position) == 0)
}

pub(super) fn is_shorter(offset: IVec2, length: i32) -> bool {
    offset.clamp(IVec2::splat(-MAX_OFFSET), IVec2::splat(MAX_OFFSET)).length_squared() < length * length
}
