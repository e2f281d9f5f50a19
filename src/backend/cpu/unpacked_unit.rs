//! A batch of units with their packed words taken apart, one unit in each lane. The twin of `unpacked_unit.wgsl`.

use super::columns::UNIT_WORDS;
use super::lanes::{Lanes, Pair};
use crate::backend::constants::*;

#[derive(Clone, Copy)]
pub(super) struct UnpackedUnit<L> {
    pub position: Pair<L>,
    pub radius: L,
    pub max_step: L,
    pub id: L,
    pub velocity: Pair<L>,
    /// The heading stays packed, because `packed_dot` takes it in that form.
    pub heading: L,
    /// The number of the unit's order, shuffled. Of two rivals, the lower one has the right of way.
    pub precedence: L,
    pub cursor: L,
    pub status: L,
}

impl<L: Lanes> UnpackedUnit<L> {
    #[inline(always)]
    pub(super) fn new([x, y, body, id, velocity, heading, cursor, status]: [L; UNIT_WORDS], shuffle: i32) -> Self {
        let zero = id.splat(0);
        Self {
            position: Pair { x, y },
            radius: body & zero.splat(0xffff),
            max_step: body >> 16,
            id,
            velocity: Pair::unpack(velocity),
            heading,
            precedence: (status & zero.splat(ORDER_MASK as i32)) ^ zero.splat(shuffle),
            cursor,
            status,
        }
    }

    #[inline(always)]
    pub(super) fn jam_level(&self) -> L {
        (self.status >> JAM_LEVEL_SHIFT) & self.id.splat(MAX_JAM_LEVEL)
    }

    /// A mask of the units with a heading.
    #[inline(always)]
    pub(super) fn has_heading(&self) -> L {
        !self.heading.equals(self.id.splat(0))
    }

    /// A mask of the units whose status has a flag.
    #[inline(always)]
    pub(super) fn has(&self, flag: u32) -> L {
        (self.status << flag.leading_zeros()) >> 31
    }

    /// A mask of the units in a phase.
    #[inline(always)]
    pub(super) fn is_in(&self, phase: u32) -> L {
        let mask = self.id.splat((PHASE_MASK << PHASE_SHIFT) as i32);
        (self.status & mask).equals(self.id.splat((phase << PHASE_SHIFT) as i32))
    }

    /// The least dot product of its velocity and its heading that counts as progress.
    #[inline(always)]
    pub(super) fn min_progress(&self) -> L {
        self.max_step.min(self.id.splat(WALKING_STEP)) << (HEADING_BITS - PROGRESS_BITS)
    }

    /// A mask of the units that sleep.
    #[inline(always)]
    pub(super) fn sleeps(&self) -> L {
        !self.is_in(MOVING) & self.has(IS_ASLEEP) & !self.has_heading()
    }

    /// A mask of the units that have nowhere to go but home. The others *walk*.
    #[inline(always)]
    pub(super) fn rests(&self) -> L {
        !self.is_in(MOVING) & (!self.has_heading() | self.jam_level().above(0))
    }
}
