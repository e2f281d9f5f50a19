//! What a unit senses of its neighbours and walls. The twin of `senses.wgsl`.
//!
//! `give_way.rs` has the rules between two walkers, and `make_way.rs` those for a unit at rest. `docs/unit-model.md`
//! explains them, and `constants/unit_model.rs` defines gap, push, pace, room and rival. A rule that seldom applies is
//! behind a test of `any`, so that most batches skip it.

use super::lanes::{Lanes, Pair};
use super::unpacked_unit::UnpackedUnit;
use crate::backend::constants::*;

/// For each lane, a unit and one of its neighbours.
#[derive(Clone, Copy)]
pub(super) struct Encounter<'a, L> {
    pub unit: &'a UnpackedUnit<L>,
    pub other: &'a UnpackedUnit<L>,
    /// From the unit to the other, packed.
    pub offset: L,
    pub gap: L,
    /// A mask of the lanes in which the two are of different teams.
    pub is_enemy: L,
    /// A mask of the lanes in which the other holds its position when it is at rest.
    pub other_holds: L,
}

impl<L: Lanes> Encounter<'_, L> {
    #[inline(always)]
    pub(super) fn touching(&self) -> L {
        self.unit.radius + self.other.radius
    }

    /// How far the other is along a packed heading, scaled by that heading's length.
    #[inline(always)]
    pub(super) fn along(&self, heading: L) -> L {
        self.offset.packed_dot(heading)
    }

    /// How far the other is to the right of a packed heading.
    #[inline(always)]
    pub(super) fn right_of(&self, heading: L) -> L {
        self.offset.packed_dot(Pair::unpack(heading).right().pack()) >> HEADING_BITS
    }

    /// The push that parts the two, as a multiple of their offset.
    #[inline(always)]
    pub(super) fn separation(&self) -> L {
        let soft = self.gap.short_of(SEPARATION_GAP).min(self.gap.splat(MAX_SOFT_DEPTH));
        let stiff = self.gap.short_of(TIGHT_GAP).min(self.gap.splat(MAX_STIFF_DEPTH));
        ((soft.packed_dot(soft) >> SOFT_PUSH_BITS) + stiff.times(STIFF_PUSH_WEIGHT)) >> SEPARATION_BITS
    }

    /// The strength with which a unit swerves round the other.
    #[inline(always)]
    pub(super) fn swerve(&self) -> L {
        self.gap.short_of(SENSE_GAP).min(self.gap.splat(SENSE_GAP)) >> SWERVE_BITS
    }
}

/// What a unit has sensed. Each field is a sum, a minimum, a maximum or an OR, so the order of the neighbours does not
/// matter.
pub(super) struct Surroundings<L> {
    /// The push away from neighbours and walls.
    pub push: Pair<L>,
    /// The push to the right of the unit's heading.
    pub sidestep: L,
    /// For a walker, the sum of the relative velocities of the neighbours that go the same way. For a unit at rest, the
    /// sum of the paths that it is in.
    pub drift: Pair<L>,
    /// For a unit at rest: positive if it is to the right of those paths.
    pub path_side: L,
    /// The free length ahead, up to the neighbours that the unit gives way to.
    pub room: L,
    /// The smallest gap to a neighbour that the unit gives way to, in any direction. A rival does not count, because it
    /// may be waiting too.
    pub leader_gap: L,
    /// The highest jam state passed on by a neighbour that the unit gives way to. For a unit at rest, the highest
    /// patience.
    pub passed_on: L,
    /// The flags that start with `MEETS_`.
    pub meets: L,
}

impl<L: Lanes> Surroundings<L> {
    #[inline(always)]
    pub(super) fn empty(zero: L) -> Self {
        let (none, far) = (Pair { x: zero, y: zero }, zero.splat(SENSE_GAP));
        let (sidestep, path_side, passed_on, meets) = (zero, zero, zero, zero);
        Self { push: none, sidestep, drift: none, path_side, room: far, leader_gap: far, passed_on, meets }
    }

    /// A mask of the units that have met what a flag stands for.
    #[inline(always)]
    pub(super) fn has(&self, flag: i32) -> L {
        (self.meets << flag.leading_zeros()) >> 31
    }

    #[inline(always)]
    pub(super) fn note(&mut self, flag: i32, mask: L) {
        self.meets = self.meets | (mask & mask.splat(flag));
    }

    /// Adds a push away from a neighbour, whose `strength` is a multiple of their offset and fits 15 bits.
    #[inline(always)]
    pub(super) fn push_from(&mut self, met: Encounter<L>, strength: L) {
        let push = Pair { x: met.offset.packed_dot(strength), y: met.offset.packed_dot(strength << 16) };
        self.push = self.push - push.div_pow2(FRACTION_BITS);
    }

    /// Adds one wall for each lane of the mask `is_wall`.
    #[inline(always)]
    pub(super) fn add_wall(&mut self, unit: &UnpackedUnit<L>, offset: Pair<L>, distance: L, is_wall: L) {
        let strength = ((distance - unit.radius).short_of(WALL_SENSE_GAP) >> WALL_PUSH_BITS) & is_wall;
        self.note(MEETS_WALL, is_wall);
        let weight = (strength << FRACTION_BITS).div(distance.max(distance.splat(MIN_WALL_DISTANCE)));
        self.push = self.push - (offset * weight).div_pow2(FRACTION_BITS);
    }
}

/// Twice the jam level, plus one where the mask `retreats` holds. A mask is -1 there, so it is subtracted.
#[inline(always)]
pub(super) fn jam_state<L: Lanes>(level: L, retreats: L) -> L {
    (level << 1) - retreats
}
