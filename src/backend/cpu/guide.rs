//! Arrivals, the choice of leg, and headings. The twin of `guide.wgsl`.

use fearless_simd::{Level, dispatch};
use glam::IVec2;
use rayon::prelude::*;

use super::heading::{Patch, descend, to_heading, to_headings, value_at};
use super::lanes::{Lanes, MAX_LANES, Pair};
use super::wide::Wide;
use super::{UNITS_PER_TASK, waypoints};
use crate::backend::Guidance;
use crate::backend::constants::*;
use crate::backend::layout::{Counters, Field, Leg, Logged, Order, Unit, pack, tile_centre, unpack};
use crate::backend::tiles::{self, Tiles};

/// What guiding a run of units adds to the shared counts.
#[derive(Default)]
struct Tally {
    arrivals: Vec<Logged>,
    soft_repaths: u32,
    /// A branch for each unit that took one.
    branches: Vec<u32>,
}

/// Where the units of a batch are to head: each straight along a vector, down a field, or as before.
#[derive(Default)]
struct Ways {
    straight: [[i32; MAX_LANES]; 2],
    patches: [Patch; MAX_LANES],
    anchors: [[i32; MAX_LANES]; 2],
    /// The bits by which a heading is shortened.
    slowing: [i32; MAX_LANES],
}

#[derive(Clone, Copy)]
struct Guide<'a> {
    guidance: &'a Guidance,
    tiles: Tiles<'a>,
    cells: &'a [u32],
    /// The step being completed, counted from 1.
    step: u32,
}

pub(super) fn guide(
    level: Option<Level>,
    units: &mut [Unit],
    guidance: &mut Guidance,
    tiles: Tiles,
    cells: &[u32],
    counters: &mut Counters,
    log: &mut Vec<Logged>,
) {
    let guide = Guide { guidance, tiles, cells, step: counters.step + 1 };
    let run = |task: &mut [Unit]| match level {
        Some(level) => dispatch!(level, simd => guide.run(Wide::zero(simd), task)),
        None => guide.run(0, task),
    };
    let present = &mut units[..counters.present as usize];
    let tallies = if present.len() < 2 * UNITS_PER_TASK {
        vec![run(present)]
    } else {
        present.par_chunks_mut(UNITS_PER_TASK).map(run).collect()
    };
    for tally in tallies {
        log.extend(tally.arrivals);
        counters.soft_repaths = counters.soft_repaths.wrapping_add(tally.soft_repaths);
        for branch in tally.branches {
            guidance.branches[branch as usize].taken += 1;
        }
    }
}

impl Guide<'_> {
    /// What differs from unit to unit is looked up one by one, and the arithmetic is then done in lanes.
    #[inline(always)]
    fn run<L: Lanes>(&self, zero: L, units: &mut [Unit]) -> Tally {
        let mut tally = Tally::default();
        for batch in units.chunks_mut(L::COUNT) {
            let mut ways = Ways::default();
            for (lane, unit) in (0..L::COUNT).zip(batch.iter_mut()) {
                match unit.phase() {
                    MOVING => self.lead(unit, &mut ways, lane, &mut tally),
                    STAYING if unit.heading != 0 => self.settle(unit),
                    _ => {}
                }
            }
            let anchor = Pair { x: zero.load(&ways.anchors[0]), y: zero.load(&ways.anchors[1]) };
            let straight = Pair { x: zero.load(&ways.straight[0]), y: zero.load(&ways.straight[1]) };
            let (heading, slowing) =
                (to_headings(straight + descend(&ways.patches, self.cells, anchor)), zero.load(&ways.slowing));
            let headings = Pair { x: heading.x.shifted(slowing), y: heading.y.shifted(slowing) }.pack().store();
            for (unit, &heading) in batch.iter_mut().zip(&headings).filter(|&(_, &heading)| heading != 0) {
                if unit.stuck() > 0 && !unit.retreats() && unpack(heading as u32).dot(unpack(unit.heading)) < 0 {
                    unit.status += (FLIP_BOOST.min(MAX_STUCK - unit.stuck()) as u32) << (TEMPER_SHIFT + 1);
                }
                unit.heading = heading as u32;
            }
        }
        tally
    }

    #[inline(always)]
    fn lead(&self, unit: &mut Unit, ways: &mut Ways, lane: usize, tally: &mut Tally) {
        let order = &self.guidance.orders[unit.order()];
        let anchor = unit.position - order.anchor;
        let home = anchor >> FRACTION_BITS;
        let word = self.tiles.layer(order.first_tile).word(home);

        // Two tiles' walk reaches every tile on the circle's rim, and none behind a wall.
        let to_rim = value_at(&order.goal_field, self.cells, home);
        let is_near = to_rim <= 2 * (tiles::cost(word) * TILE_COST + WALL_SIDE_COST);
        if (is_near && is_within(order.goal - unit.position, order.goal_radius)) || unit.status & HAS_HALTED != 0 {
            let goes_on = order.final_phase == STAYING;
            unit.set_hurry(false);
            unit.set_phase(order.final_phase);
            unit.status |= u32::from(goes_on) * MAY_SETTLE;
            (unit.leg, unit.heading) = (self.step, u32::from(goes_on) * unit.heading);
            tally.arrivals.push(Logged { step: self.step, id: unit.id });
            return;
        }
        // Outside the circle, a unit stops only if there is no room inside, or it cannot get to it.
        if order.final_phase == STAYING && (order.camp_radius > order.goal_radius || unit.stuck() > JIGGLE_AFTER) {
            unit.status |= MAY_SETTLE;
        }

        let way = match order.guidance {
            BY_FIELDS => {
                let field = self.follow_fields(order, unit, tiles::region(word), anchor, tally);
                if to_rim != 0 {
                    ways.patches[lane] = Patch::round(anchor, field);
                    (ways.anchors[0][lane], ways.anchors[1][lane]) = anchor.into();
                    return;
                }
                IVec2::ZERO
            }
            BY_WAYPOINTS => {
                let table = &self.guidance.tables[order.first_entry as usize..];
                let points = bytemuck::cast_slice(table.as_chunks::<3>().0);
                tile_centre(waypoints::follow(points, self.tiles.layer(order.first_tile), unit, anchor, self.step))
                    - anchor
            }
            _ => tile_centre(unpack(unit.leg)) - anchor,
        };
        let way = if to_rim == 0 { order.goal - unit.position } else { way };
        (ways.straight[0][lane], ways.straight[1][lane]) = way.into();
        // A shorter heading slows a fast unit at the goal, round which it would otherwise swing.
        ways.slowing[lane] = i32::from(to_rim == 0 && unit.stride() > 2 * WALKING_STRIDE) * 2;
    }

    /// Passes a unit on to its next leg where one is due, and returns the field that it is to go down.
    #[inline(always)]
    fn follow_fields(&self, order: &Order, unit: &mut Unit, region: u32, anchor: IVec2, tally: &mut Tally) -> &Field {
        // An edit can leave an order with fewer legs for strays.
        unit.leg = unit.leg.min(order.leg_count - 1);
        if order.first_entry != NONE && region != ANY_REGION && region != self.leg(order, unit.leg).field.region {
            unit.leg = self.next_leg(order, unit.leg, region, anchor, tally);
        }
        let Leg { field, detour, .. } = self.leg(order, unit.leg);
        let value = |field| value_at(field, self.cells, anchor >> FRACTION_BITS);
        let is_detour = value(detour) != UNREACHED && value(detour) > value(field);
        if is_detour { detour } else { field }
    }

    /// A unit that stays closes up for a while, which rounds the camp and makes room behind it.
    fn settle(&self, unit: &mut Unit) {
        let order = &self.guidance.orders[unit.order()];
        let way = order.camp_head - unit.position;
        let crossing = (order.camp_radius + order.goal_radius) / unit.stride().min(WALKING_STRIDE);
        let is_done =
            (self.step - unit.leg) / SETTLING_CROSSINGS > crossing as u32 || is_within(way, 2 * unit.radius());
        // It has nowhere to hurry to, so it does not get stuck.
        unit.set_phase(STAYING);
        unit.status |= u32::from(!is_done) * MAY_SETTLE;
        unit.heading = u32::from(!is_done) * pack(to_heading(way));
    }

    fn leg(&self, order: &Order, leg: u32) -> &Leg {
        &self.guidance.legs[(order.first_leg + leg) as usize]
    }

    /// The leg for a unit that has just come into `region`.
    fn next_leg(&self, order: &Order, current: u32, region: u32, anchor: IVec2, tally: &mut Tally) -> u32 {
        let leg = self.leg(order, current);
        if region != leg.next_region {
            tally.soft_repaths += 1;
        } else if leg.branch_count > 0 {
            let place = place_along(leg, anchor);
            let first = order.first_branch + leg.first_branch;
            let last = first + leg.branch_count - 1;
            let branch =
                (first..last).find(|&branch| place < self.guidance.branches[branch as usize].end).unwrap_or(last);
            tally.branches.push(branch);
            return self.guidance.branches[branch as usize].leg;
        }

        let table = &self.guidance.tables[order.first_entry as usize..];
        let (mut best, mut least) = (current, NONE);
        for &index in &table[table[region as usize] as usize..table[region as usize + 1] as usize] {
            let candidate = self.leg(order, index);
            let distance = value_at(&candidate.field, self.cells, anchor >> FRACTION_BITS);
            if distance != UNREACHED && distance + candidate.stray_cost < least {
                (best, least) = (index, distance + candidate.stray_cost);
            }
        }
        best
    }
}

/// How far along a leg's gate a point is, from 0 to just under [`GATE_ONE`].
fn place_along(leg: &Leg, point: IVec2) -> i32 {
    let axis = to_heading(leg.gate_span);
    let along = ((point - leg.gate_start * ONE) >> (FRACTION_BITS - 5)).dot(axis) >> HEADING_BITS;
    let length = (leg.gate_span.dot(axis) >> (HEADING_BITS - 5)).max(1);
    ((along.clamp(0, length - 1) as u32 * GATE_ONE as u32) / length as u32) as i32
}

/// Whether an offset is no longer than `radius`. Large circles drop low bits, never in the unit's favour.
fn is_within(offset: IVec2, radius: i32) -> bool {
    let bits = 18u32.saturating_sub(radius.leading_zeros());
    let size = (offset.abs().min(IVec2::splat(radius + 1)) + ((1 << bits) - 1)) >> bits;
    size.length_squared() <= (radius >> bits) * (radius >> bits)
}
