//! Steering: the move that a unit would like to make. The twin of `steer.wgsl`.
//!
//! `docs/unit-model.md` explains the rules. Pushes are in shares of a stride, gaps in lengths.

use super::collide::cap;
use super::lanes::{Lanes, Pair};
use super::roster::scramble;
use super::walker::Walker;
use crate::backend::constants::*;

/// What a unit makes of its surroundings: only sums, minima and maxima, so order does not matter.
pub(super) struct Senses<L> {
    /// Away from neighbours and walls.
    push: Pair<L>,
    /// To the right of its heading.
    sidestep: L,
    /// How the velocities of those going its way differ from its own.
    drift: Pair<L>,
    /// The free length ahead, up to those that it gives way to.
    room: L,
    least_gap: L,
    /// The least gap to a unit that it gives way to, in any direction. A rival does not count, as it may be waiting too.
    leader_gap: L,
    /// The strongest temper passed on by a unit that it gives way to.
    caught_temper: L,
    /// A mask of those that have come up to a comrade that has arrived.
    meets_settled: L,
    /// A mask of those near a wall.
    feels_wall: L,
}

impl<L: Lanes> Senses<L> {
    #[inline(always)]
    pub(super) fn new(zero: L) -> Self {
        let (none, far) = (Pair { x: zero, y: zero }, zero.splat(SIGHT));
        Self {
            push: none,
            sidestep: zero,
            drift: none,
            room: far,
            least_gap: far,
            leader_gap: far,
            caught_temper: zero,
            meets_settled: zero,
            feels_wall: zero,
        }
    }

    #[inline(always)]
    pub(super) fn notice_unit(&mut self, walker: &Walker<L>, other: &Walker<L>, offset: Pair<L>, gap: L, is_seen: L) {
        let zero = gap.splat(0);
        let touching = walker.radius + other.radius;
        let ahead = offset.pack().packed_dot(walker.heading);
        let aside = offset.pack().packed_dot(Pair::unpack(walker.heading).right().pack()) >> HEADING_BITS;

        // Who gives way. Rivals go by precedence; others by who is behind along their two headings.
        let agreement = walker.heading.packed_dot(other.heading);
        let is_comrade = other.order.equals(walker.order);
        let sees_moving = is_seen & other.is_moving();
        let both_move = sees_moving & walker.is_moving();
        let leads = (ahead + offset.pack().packed_dot(other.heading) - other.id.below(walker.id)).above(0);
        let (mut is_rival, mut is_along, mut gives_way) = (zero, both_move, sees_moving & leads);
        if (both_move & agreement.under(CROSSING)).any() {
            let is_opposed = agreement.under(OPPOSED);
            is_rival =
                both_move & is_comrade.pick(is_opposed & !other.leg.equals(walker.leg), agreement.under(CROSSING));
            is_along = both_move & !is_rival & !is_opposed;
            let outranks = is_comrade.pick(other.leg.below(walker.leg), other.order.below(walker.order));
            gives_way = is_rival.pick(outranks, gives_way);
        }

        // Near its goal, a unit queues behind comrades at rest and does not push through them.
        if walker.may_settle().any() {
            let has_arrived = is_seen & is_comrade & walker.may_settle() & other.has_arrived();
            let is_settled = has_arrived & !other.is_moving();
            (is_along, gives_way) = (is_along | is_settled, gives_way | is_settled);
            self.meets_settled = self.meets_settled | (has_arrived & gap.under(SETTLED_GAP));
        }

        // Separation, and braking. One off to the side leaves more room.
        let soft = gap.short_of(ROOMY_GAP).least(zero.splat(ONE));
        let stiff = gap.short_of(TIGHT_GAP).least(zero.splat(ONE / 4));
        let mut strength = ((soft.packed_dot(soft) >> 13) + stiff.times(3)) >> 3;
        let clearing = (aside.magnitude() - (touching >> 1)).most(zero);
        let is_ahead = is_seen & ahead.above(0);
        let follows = is_ahead & is_along & gives_way;
        let (mut room, mut brakes) = (gap + clearing + clearing, follows);
        if (walker.stuck() | other.stuck()).above(0).any() {
            // A stuck unit stops feeling those that give way to it. They feel it double, and it leaves them no room.
            let their_urgency = other.stuck().least(zero.splat(URGENT)) & gives_way;
            let own_urgency = walker.stuck().least(zero.splat(URGENT)) & !gives_way;
            strength = (strength * (zero.splat(URGENT) + their_urgency - own_urgency)) >> URGENT_BITS;
            room = gap + ((clearing * (zero.splat(URGENT) - their_urgency)) >> (URGENT_BITS - 1));
            brakes = follows | their_urgency.above(URGENT / 2);
            self.catch_temper(other, gap, gives_way, is_rival);
        }
        self.push = self.push - (offset * (strength & is_seen)).shrink(FRACTION_BITS);
        self.least_gap = self.least_gap.least(is_seen.pick(gap, self.least_gap));
        self.room = self.room.least(brakes.pick(room, self.room));
        self.leader_gap = self.leader_gap.least((gives_way & !is_rival).pick(gap, self.leader_gap));

        // Side-stepping: round one that it follows too closely, and keeping right of the oncoming.
        let dodge = (room.short_of(DODGE_ROOM).least(zero.splat(ONE)) & follows).times(DODGE_SHARE) >> SHARE_BITS;
        self.sidestep = self.sidestep - (dodge * aside.within(-ONE / 8, ONE / 8)).shrink(9);
        if (is_ahead & !is_along).any() {
            let is_in_way = is_ahead & !is_along & aside.magnitude().below(touching + zero.splat(TIGHT_GAP));
            let urge = (gap.short_of(SIGHT).least(zero.splat(SIGHT)) >> 3) & is_in_way;
            let is_well_right = (touching - (touching >> 2)).below(aside);
            self.sidestep = self.sidestep + is_well_right.pick(-urge, urge);
        }

        self.drift = self.drift + (other.velocity - walker.velocity).only(is_along);
    }

    /// Temper passes back through a jam, and a stuck rival turns it into a retreat.
    #[inline(always)]
    fn catch_temper(&mut self, other: &Walker<L>, gap: L, gives_way: L, is_rival: L) {
        let (stuck, retreats) = (other.stuck(), other.retreats());
        let routs = stuck.above(URGENT / 4) & !retreats;
        let rout = (((stuck + gap.splat(ROUT_BOOST)).least(gap.splat(MAX_STUCK)) << 1) + gap.splat(1)) & routs;
        let temper = is_rival.pick(rout, ((stuck - gap.splat(TEMPER_FADE)) << 1) - retreats);
        let is_pressed = gives_way & gap.below(retreats.pick(gap.splat(RETREAT_GAP), gap.splat(STANDING_GAP)));
        self.caught_temper = self.caught_temper.most(temper & is_pressed);
    }

    #[inline(always)]
    pub(super) fn notice_wall(&mut self, walker: &Walker<L>, offset: Pair<L>, distance: L, is_wall: L) {
        let strength = ((distance - walker.radius).short_of(WALL_SIGHT) >> 4) & is_wall;
        self.feels_wall = self.feels_wall | is_wall;
        let weight = (strength << FRACTION_BITS).over(distance.most(distance.splat(ONE / 16)));
        self.push = self.push - (offset * weight).shrink(FRACTION_BITS);
    }

    /// The move that the unit wishes to make.
    #[inline(always)]
    pub(super) fn steer(&self, walker: &Walker<L>, noise: L) -> Pair<L> {
        let zero = noise.splat(0);
        let pace = walker.stride.least(zero.splat(WALKING_STRIDE));

        let crawl = (self.room - zero.splat(STANDING_GAP)).times(ROOM_SHARE) >> SHARE_BITS;
        let run = walker.stride - self.room.short_of(SIGHT);
        let top = walker.stuck().above(URGENT / 4).pick(pace, walker.stride);
        // A retreat bears right, to leave a lane. At a wall it goes straight back, or it would wedge in a corner.
        let bears_right = walker.retreats() & !self.feels_wall;
        let speed = walker.retreats().pick(-bears_right.pick(pace >> 1, pace), crawl.most(run).most(zero).least(top));
        let seek = (Pair::unpack(walker.heading) * speed).shrink(HEADING_BITS);

        let sidestep =
            walker.retreats().pick(bears_right & zero.splat(SHARE_ONE), self.sidestep).within(-SHARE_ONE, SHARE_ONE);
        let sidestep = (Pair::unpack(walker.heading).right() * sidestep).shrink(HEADING_BITS);
        let is_jammed = walker.stuck().above(JIGGLE_AFTER) & !walker.retreats();
        // A ring of units that all give way has no head to get stuck, so a waiting one stirs now and then.
        let stirs = walker.is_moving() & walker.velocity.pack().equals(zero) & (noise >> 22).equals(zero);
        let is_stacked = (self.least_gap + (walker.radius >> 2)).under(0);
        let jiggle = Pair { x: (noise << 24) >> 23, y: (noise << 16) >> 23 }.only(is_jammed | stirs | is_stacked);
        let push = ((self.push.within(4 * SHARE_ONE) + sidestep + jiggle) * pace).shrink(SHARE_BITS);

        let wish = cap(seek + push + self.drift.within(FAR).shrink(ALIGNMENT_BITS), walker.stride);
        let calm = pace.times(CALM_SHARE) >> SHARE_BITS;
        let wish = wish.only(!wish.dot(wish).below(calm * calm));
        (walker.velocity * zero.splat(INERTIA_SHARE) + wish * zero.splat(SHARE_ONE - INERTIA_SHARE)).shrink(SHARE_BITS)
    }

    /// A mask of the units that stop here for good. They first get some time to find a way round.
    #[inline(always)]
    pub(super) fn has_halted(&self, walker: &Walker<L>, step: Pair<L>, noise: L) -> L {
        let slow = walker.stride.least(noise.splat(WALKING_STRIDE)) >> 2;
        // One that keeps moving stops too, only later, or it could circle a lone comrade for good.
        self.meets_settled & step.dot(step).below(slow * slow).pick(noise >> 29, noise >> 27).equals(noise.splat(0))
    }

    /// The unit's temper after making `step`. Only the head of a jam gets stuck by itself.
    #[inline(always)]
    pub(super) fn temper(&self, walker: &Walker<L>, step: Pair<L>, noise: L) -> L {
        let zero = step.x.splat(0);
        let slow = walker.stride.least(zero.splat(WALKING_STRIDE)) << (HEADING_BITS - 3);
        let progress = step.dot(Pair::unpack(walker.heading));
        let is_stuck = progress.below(slow) & !walker.retreats() & self.leader_gap.above(TIGHT_GAP);
        // A step back outweighs one forward, or rocking on the spot would pass for progress.
        let growth = progress.below(-slow).pick(zero.splat(4), zero.splat(1));
        let stuck = (walker.stuck() + is_stuck.pick(growth, zero.splat(-2))).within(0, MAX_STUCK);
        // When asserting itself has failed for long, as against a rival with its back to a wall, it backs off.
        let gives_up = is_stuck & walker.stuck().equals(zero.splat(MAX_STUCK)) & (noise >> 28).equals(zero);
        ((stuck << 1) - (gives_up | (walker.retreats() & stuck.above(0)))).most(self.caught_temper) & walker.is_moving()
    }
}

/// Shuffles the orders' precedence anew for each turn, so that crowds that it has locked come free.
#[inline(always)]
pub(super) fn shuffle(step: u32) -> i32 {
    (((step / TURN_STEPS).wrapping_mul(0x9e37_79b9) >> 16) & ORDER_MASK) as i32
}

/// Random bits for a unit, which hold for eight steps so that a jiggle gets somewhere.
#[inline(always)]
pub(super) fn noise(seed: u32, id: u32, step: u32) -> u32 {
    scramble(id.wrapping_mul(0x9e37_79b9) ^ (step.wrapping_add(id) >> 3).wrapping_mul(0x85eb_ca6b) ^ seed)
}
