//! Finds a unit's neighbours on other floors. The twin of `across.wgsl`.
//!
//! A unit on a ramp is on both its floors, and two units must not overlap if they are on any floor together. Two that
//! are only about to be so already keep apart. If they overlap, because one was over the other, neither may step onto
//! the ramp until they have parted.

use std::ops::Range;

use glam::IVec2;

use super::columns::{UNIT_WORDS, UnitTable};
use super::lanes::{Lanes, MAX_LANES, Table};
use super::step_input::StepInput;
use crate::backend::constants::*;
use crate::backend::features::floors_in;
use crate::backend::records::Unit;

/// At most one neighbour for each unit of a batch, at its position as seen from that unit's floor.
#[derive(Default)]
pub(super) struct Round {
    words: [Table; UNIT_WORDS],
    near: [i32; MAX_LANES],
}

impl Round {
    /// The neighbours, and in each lane a bit for its own if it has one.
    #[inline(always)]
    pub(super) fn table<L: Lanes>(&self, zero: L) -> (UnitTable<'_>, L) {
        (self.words.each_ref(), zero.load(&self.near))
    }
}

/// What a batch has found on other floors.
#[derive(Default)]
pub(super) struct Across {
    pub rounds: Vec<Round>,
    /// A mask of the lanes whose units must not step onto a ramp.
    pub is_barred: [i32; MAX_LANES],
    /// Whether any of its units is near a ramp.
    pub is_near_ramp: bool,
}

impl Across {
    /// Searches for the units at the places `batch` of the hash.
    pub(super) fn find(&mut self, input: StepInput, batch: Range<usize>) {
        let (features, sorted) = (input.tiles.features, &input.hash.sorted);
        let [x, y, ..] = sorted.table(batch.start);
        self.rounds.clear();
        (self.is_barred, self.is_near_ramp) = Default::default();
        for (lane, place) in batch.enumerate() {
            let tile = IVec2::new(x[lane], y[lane]) >> FRACTION_BITS;
            if features.at(tile).nearby_floors == 0 {
                continue;
            }
            let (unit, mut found) = (&sorted.unit(place), 0);
            let (own, in_reach) = (features.floors.floor_of(tile), features.floors_in_reach(unit));
            self.is_near_ramp = true;
            for floor in floors_in(features.floors_to_search(unit.position, in_reach) & !(1 << own)) {
                let seen_from = features.project(unit.position, floor);
                input.hash.for_each_round(seen_from, unit.radius(), |place| {
                    let other = &sorted.unit(place);
                    let (offset, touching) = (other.position - seen_from, unit.radius() + other.radius());
                    let range = touching + Ord::max(SENSE_GAP, unit.max_step() + other.max_step());
                    if !is_shorter(offset, range) || features.floors_in_reach(other) & in_reach == 0 {
                        return;
                    }
                    let is_apart = features.floors_at(unit.position) & features.floors_at(other.position) == 0;
                    let overlaps = is_shorter(offset, (touching * LIMIT_SHARE) >> SHARE_BITS);
                    self.is_barred[lane] |= -i32::from(is_apart && overlaps);
                    self.add((found, lane), Unit { position: unit.position + offset, ..*other });
                    found += 1;
                });
            }
        }
    }

    fn add(&mut self, (round, lane): (usize, usize), other: Unit) {
        if round == self.rounds.len() {
            self.rounds.push(Round::default());
        }
        let Round { words, near } = &mut self.rounds[round];
        for (column, word) in words.iter_mut().zip(bytemuck::cast::<_, [i32; UNIT_WORDS]>(other)) {
            column[lane] = word;
        }
        near[lane] = 1 << lane;
    }
}

/// A unit's move, or none if it would take the unit onto a ramp.
pub(super) fn keep_off_ramps(input: StepInput, unit: &Unit, velocity: IVec2) -> IVec2 {
    let floors_at = |position| input.tiles.features.floors_at(position);
    velocity * i32::from(floors_at(unit.position + velocity) & !floors_at(unit.position) == 0)
}

pub(super) fn is_shorter(offset: IVec2, length: i32) -> bool {
    offset.clamp(IVec2::splat(-MAX_OFFSET), IVec2::splat(MAX_OFFSET)).length_squared() < length * length
}
