//! The hard limit on overlap. The twin of `collide.wgsl`.
//!
//! A contact at `offset` allows the velocities `v` with `v · offset ≤ limit`. Two units that both obey it end the step
//! no closer than the distance that the limit was made for. So one pass is enough, and the order of units does not
//! matter.

use super::lanes::{Lanes, Pair};
use crate::backend::constants::*;

/// For each lane, a neighbour or a wall that its unit could touch in this step. A lane without one has a zero offset,
/// which allows any velocity.
#[derive(Clone, Copy)]
pub(super) struct Contact<L> {
    /// The offset from the unit to the contact, packed.
    offset: L,
    /// The length of that offset, but at least 1, so that it can be a divisor.
    length: L,
    /// A velocity beyond this limit is turned to slide along the contact.
    slide_limit: L,
    /// The hard limit, which is a little higher. No velocity passes it.
    limit: L,
}

impl<L: Lanes> Contact<L> {
    /// Each of the two units may use half of the room between them.
    #[inline(always)]
    pub(super) fn with_unit(offset: L, distance: L, touching: L, is_close: L) -> Self {
        let offset = offset & is_close;
        let limit = |share| {
            let least = touching.packed_dot(touching.splat(share)) >> SHARE_BITS;
            (offset.packed_dot(offset) - least.packed_dot(least)).max(least.splat(0)) >> UNIT_LIMIT_BITS
        };
        Self {
            offset,
            length: distance.max(distance.splat(1)),
            slide_limit: limit(SLIDE_SHARE),
            limit: limit(LIMIT_SHARE),
        }
    }

    #[inline(always)]
    pub(super) fn with_wall(offset: Pair<L>, distance: L, radius: L, is_wall: L) -> Self {
        Self {
            offset: offset.pack() & is_wall,
            length: distance.max(distance.splat(1)),
            slide_limit: distance * (radius - distance).short_of(WALL_SLIDE_DEPTH),
            limit: distance * (radius - distance).short_of(WALL_LIMIT_DEPTH),
        }
    }

    /// For a packed velocity: a mask of the lanes in which this forbids it, and the highest approach that is safe.
    #[inline(always)]
    fn judge(&self, velocity: L) -> (L, L) {
        // The most that rounding a velocity can add to its approach.
        let size = Pair::unpack(self.offset).abs();
        let rounding = size.x + size.y;
        let most = self.limit.min(self.slide_limit + (rounding << SLIDE_TOLERANCE_BITS));
        let is_over = most.less_than(velocity.packed_dot(self.offset));
        // A blocked unit stops short of the sliding limit, which leaves room for rounding in the next step.
        (is_over, (self.limit - rounding).min(is_over.select(self.slide_limit, self.limit)))
    }
}

/// A batch's contacts. Which of them matter is a matter of chance, so the lists are filled without a branch: an entry
/// is always written, and is overwritten unless it counts.
pub(super) struct Contacts<L> {
    all: Vec<Contact<L>>,
    count: usize,
    /// Indices into `all`.
    chosen: Vec<usize>,
}

impl<L: Lanes> Contacts<L> {
    pub(super) fn new() -> Self {
        Self { all: Vec::new(), count: 0, chosen: Vec::new() }
    }

    /// Empties the list, and makes room for so many.
    #[inline(always)]
    pub(super) fn clear(&mut self, zero: L, room: usize) {
        if self.all.len() < room {
            self.all.resize(room, Contact { offset: zero, length: zero, slide_limit: zero, limit: zero });
            self.chosen.resize(room, 0);
        }
        self.count = 0;
    }

    #[inline(always)]
    pub(super) fn add(&mut self, contact: Contact<L>, counts: bool) {
        self.all[self.count] = contact;
        self.count += usize::from(counts);
    }

    /// Chooses the contacts for which a mask holds in any lane, and returns how many those are.
    #[inline(always)]
    fn choose(&mut self, mut mask: impl FnMut(&Contact<L>) -> L) -> usize {
        let mut count = 0;
        for (index, contact) in self.all[..self.count].iter().enumerate() {
            self.chosen[count] = index;
            count += usize::from(mask(contact).any());
        }
        count
    }

    /// Slides and then shortens the `desired` velocity, so that every contact allows it.
    #[inline(always)]
    pub(super) fn resolve(&mut self, desired: Pair<L>, max_step: L) -> Pair<L> {
        let (zero, packed) = (max_step.splat(0), desired.pack());
        let hit = self.choose(
            #[inline(always)]
            |contact| contact.slide_limit.less_than(packed.packed_dot(contact.offset)),
        );
        if hit == 0 && !(max_step * max_step).less_than(packed.packed_dot(packed)).any() {
            return desired;
        }

        let velocity = clamp_length(self.slide(desired, hit), max_step);
        let (packed, mut is_blocked) = (velocity.pack(), zero);
        let tight = self.choose(
            #[inline(always)]
            |contact| {
                let (is_over, safe) = contact.judge(packed);
                is_blocked = is_blocked | is_over;
                safe.less_than(packed.packed_dot(contact.offset).max(zero))
            },
        );
        if !is_blocked.any() {
            return velocity;
        }
        let mut share = zero.splat(SHARE_ONE);
        for contact in self.chosen[..tight].iter().map(|&index| &self.all[index]) {
            let ((_, safe), approach) = (contact.judge(packed), packed.packed_dot(contact.offset).max(zero));
            let is_tight = safe.less_than(approach);
            let allowed =
                ((safe.max(zero) & is_tight) << HALF_SHARE_BITS).div((approach >> HALF_SHARE_BITS) + zero.splat(1));
            share = share.min(is_tight.select(allowed, share));
        }
        (velocity * is_blocked.select(share, zero.splat(SHARE_ONE))).div_pow2(SHARE_BITS)
    }

    /// Turns a velocity along the contact that it runs deepest into, among the first `hit` chosen ones. If the contacts
    /// all touch the unit, either that is the best velocity that they allow, or they allow none.
    #[inline(always)]
    fn slide(&self, velocity: Pair<L>, hit: usize) -> Pair<L> {
        let zero = velocity.x.splat(0);
        let (mut depth, mut deepest, mut length) = (zero, zero, zero);
        for contact in self.chosen[..hit].iter().map(|&index| &self.all[index]) {
            let excess = velocity.pack().packed_dot(contact.offset) - contact.slide_limit;
            let own = (excess.max(zero).div(contact.length) + zero.splat(SLIDE_MARGIN)) & excess.above(0);
            // The offset breaks ties, so that the order of the contacts does not matter.
            let is_deeper = depth.less_than(own) | (depth.equals(own) & deepest.less_than(contact.offset));
            (deepest, length) = (is_deeper.select(contact.offset, deepest), is_deeper.select(contact.length, length));
            depth = depth.max(own);
        }
        let back = Pair::unpack(deepest) * (depth << SLIDE_BITS).div(length.max(zero.splat(MIN_SLIDE_OFFSET)));
        velocity - back.div_pow2(SLIDE_BITS)
    }
}

/// Shortens a velocity that is longer than `max_step`.
#[inline(always)]
pub(super) fn clamp_length<L: Lanes>(velocity: Pair<L>, max_step: L) -> Pair<L> {
    let velocity = velocity.clamp_axes(MAX_OFFSET);
    let length_squared = velocity.dot(velocity);
    let is_long = (max_step * max_step).less_than(length_squared);
    if !is_long.any() {
        return velocity;
    }
    let length = is_long.select(length_squared.isqrt() + max_step.splat(1), max_step);
    (velocity * (max_step << FRACTION_BITS).div(length)).div_pow2(FRACTION_BITS)
}
