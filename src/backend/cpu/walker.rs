//! A batch of units unpacked, one to a lane. The twin of the `Walker` in `around.wgsl`.

use super::lanes::{Lanes, Pair};
use crate::backend::constants::*;
use crate::backend::layout::Unit;

#[derive(Clone, Copy)]
pub(super) struct Walker<L> {
    pub position: Pair<L>,
    pub radius: L,
    pub stride: L,
    pub id: L,
    pub velocity: Pair<L>,
    /// Packed.
    pub heading: L,
    /// The order's number, shuffled into its precedence.
    pub order: L,
    pub leg: L,
    pub status: L,
}

impl<L: Lanes> Walker<L> {
    #[inline(always)]
    pub(super) fn gather<'a>(zero: L, shuffle: i32, unit: impl Fn(usize) -> &'a Unit) -> Self {
        let halves = |lane| bytemuck::cast_ref::<Unit, [[u32; 4]; 2]>(unit(lane));
        let [x, y, body, id] = zero.gather(|lane| &halves(lane)[0]);
        let [velocity, heading, leg, status] = zero.gather(|lane| &halves(lane)[1]);
        Self {
            position: Pair { x, y },
            radius: body & zero.splat(0xffff),
            stride: body >> 16,
            id,
            velocity: Pair::unpack(velocity),
            heading,
            order: (status & zero.splat(ORDER_MASK as i32)) ^ zero.splat(shuffle),
            leg,
            status,
        }
    }

    #[inline(always)]
    pub(super) fn stuck(&self) -> L {
        (self.status >> (TEMPER_SHIFT + 1)) & self.id.splat(MAX_STUCK)
    }

    /// A mask of those with a heading.
    #[inline(always)]
    pub(super) fn is_moving(&self) -> L {
        !self.heading.equals(self.id.splat(0))
    }

    /// A mask of those that are backing out of a rival's way.
    #[inline(always)]
    pub(super) fn retreats(&self) -> L {
        (self.status << (31 - TEMPER_SHIFT)) >> 31
    }

    /// A mask of those with [`MAY_SETTLE`].
    #[inline(always)]
    pub(super) fn may_settle(&self) -> L {
        (self.status << MAY_SETTLE.leading_zeros()) >> 31
    }

    /// A mask of those that have arrived and stay.
    #[inline(always)]
    pub(super) fn has_arrived(&self) -> L {
        ((self.status >> PHASE_SHIFT) & self.id.splat(PHASE_MASK as i32)).equals(self.id.splat(STAYING as i32))
    }
}
