//! The hard limit on overlap. The twin of `collide.wgsl`.
//!
//! A contact at `offset` allows the moves `m` with `m · offset ≤ limit`. Two units that both keep
//! to it end no closer than the limit's distance, so one pass is enough and order does not matter.

use super::lanes::{Lanes, Pair};
use crate::backend::constants::*;

/// A neighbour or wall for each lane. A lane without one has a zero offset, which allows any move.
pub(super) struct Contact<L> {
    /// Packed.
    offset: L,
    /// Beyond this a move is turned to slide along the contact.
    slide_limit: L,
    /// A little more, which no move passes.
    limit: L,
}

impl<L: Lanes> Contact<L> {
    /// Each unit of the two may use half of the room between them.
    #[inline(always)]
    pub(super) fn with_unit(offset: Pair<L>, distance_squared: L, touching: L, is_close: L) -> Self {
        let (slide, least) = (touching.times(SLIDE_SHARE) >> SHARE_BITS, touching.times(LIMIT_SHARE) >> SHARE_BITS);
        Self {
            offset: offset.pack() & is_close,
            slide_limit: (slide * slide - distance_squared).short_of(0) >> 2,
            limit: (least * least - distance_squared).short_of(0) >> 2,
        }
    }

    #[inline(always)]
    pub(super) fn with_wall(offset: Pair<L>, distance: L, radius: L, is_wall: L) -> Self {
        Self {
            offset: offset.pack() & is_wall,
            slide_limit: distance * (radius - distance).short_of(WALL_SLIDE_DEPTH),
            limit: distance * (radius - distance).short_of(WALL_LIMIT_DEPTH),
        }
    }
}

/// The nearest thing to `wish` that every contact allows.
#[inline(always)]
pub(super) fn resolve<L: Lanes>(wish: Pair<L>, stride: L, contacts: &[Contact<L>]) -> Pair<L> {
    let zero = stride.splat(0);
    let mut is_hindered = (stride * stride).below(wish.dot(wish));
    for contact in contacts {
        is_hindered = is_hindered | contact.slide_limit.below(wish.pack().packed_dot(contact.offset));
    }
    if !is_hindered.any() {
        return wish;
    }

    let step = cap(slide(wish, contacts), stride);
    let (mut is_barred, mut share) = (zero, zero.splat(SHARE_ONE));
    for contact in contacts {
        let approach = step.pack().packed_dot(contact.offset);
        // The most that rounding a move can add to its approach.
        let size = Pair::unpack(contact.offset).magnitudes();
        let rounding = size.x + size.y;
        let is_over = contact.limit.least(contact.slide_limit + (rounding << 1)).below(approach);
        // A barred move stops short of the sliding limit, which keeps room for rounding next time.
        let safe = (contact.limit - rounding).least(is_over.pick(contact.slide_limit, contact.limit));
        let is_tight = safe.below(approach.most(zero));
        if is_tight.any() {
            is_barred = is_barred | is_over;
            let allowed = ((safe.most(zero) & is_tight) << 4).over((approach >> 4).most(zero) + zero.splat(1));
            share = share.least(is_tight.pick(allowed, share));
        }
    }
    (step * is_barred.pick(share, zero.splat(SHARE_ONE))).shrink(SHARE_BITS)
}

/// Turns a move along the contact that it runs deepest into. Among touching contacts that is
/// the best move there is, or else none is free.
#[inline(always)]
fn slide<L: Lanes>(step: Pair<L>, contacts: &[Contact<L>]) -> Pair<L> {
    let zero = step.x.splat(0);
    let (mut depth, mut deepest) = (zero, zero);
    for contact in contacts {
        let excess = step.pack().packed_dot(contact.offset) - contact.slide_limit;
        let is_over = excess.above(0);
        if is_over.any() {
            let own = ((excess & is_over).over(length(contact.offset)) + zero.splat(2)) & is_over;
            let is_deeper = depth.below(own) | (depth.equals(own) & deepest.below(contact.offset));
            (depth, deepest) = (depth.most(own), is_deeper.pick(contact.offset, deepest));
        }
    }
    let back = Pair::unpack(deepest) * (depth << 14).over(length(deepest).most(zero.splat(64)));
    step - back.shrink(14)
}

/// Of a packed offset. Never zero, so that it can divide.
#[inline(always)]
fn length<L: Lanes>(offset: L) -> L {
    offset.packed_dot(offset).root().most(offset.splat(1))
}

/// Shortens a move that is longer than `stride`.
#[inline(always)]
pub(super) fn cap<L: Lanes>(step: Pair<L>, stride: L) -> Pair<L> {
    let step = step.within(FAR);
    let length_squared = step.dot(step);
    let is_long = (stride * stride).below(length_squared);
    if !is_long.any() {
        return step;
    }
    let length = is_long.pick(length_squared.root() + stride.splat(1), stride);
    (step * (stride << FRACTION_BITS).over(length)).shrink(FRACTION_BITS)
}
