//! Logs arrivals, passes units from leg to leg, and sets their headings. The twin of `guide.wgsl`.

use fearless_simd::{Level, dispatch};
use glam::IVec2;
use rayon::prelude::*;

use super::heading::{Patch, downhill_in_lanes, to_heading, to_heading_in_lanes};
use super::lanes::{Lanes, MAX_LANES, Pair};
use super::random::unit_key;
use super::simd::SimdLanes;
use super::tasks::UNITS_PER_TASK;
use super::waypoints;
use crate::backend::constants::*;
use crate::backend::guidance::Guidance;
use crate::backend::records::{
    ArrivalRecord, Counters, Field, Leg, OrderRecord, Unit, loyalty, pack, tile_centre, unpack, value_at,
};
use crate::backend::tiles::{self, Tiles};

/// What one task adds to the shared log and counts. It is added after all tasks are done.
#[derive(Default)]
struct TaskOutput {
    arrivals: Vec<ArrivalRecord>,
    soft_repaths: u32,
    /// The divider section of each unit that went through one.
    sections: Vec<u32>,
}

/// Where each unit of a batch is to head. A lane has a straight vector, or a patch of a field to go down. If it has
/// neither, its unit keeps its heading.
#[derive(Default)]
struct Directions {
    straight: [[i32; MAX_LANES]; 2],
    patches: [Patch; MAX_LANES],
    anchors: [[i32; MAX_LANES]; 2],
    /// The bits by which each heading is shifted down.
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
    log: &mut Vec<ArrivalRecord>,
) {
    let guide = Guide { guidance, tiles, cells, step: counters.step + 1 };
    let run = |task: &mut [Unit]| match level {
        Some(level) => dispatch!(level, simd => guide.run(SimdLanes::zero(simd), task)),
        None => guide.run(0, task),
    };
    let present = &mut units[..counters.present as usize];
    let outputs = if present.len() < 2 * UNITS_PER_TASK {
        vec![run(present)]
    } else {
        present.par_chunks_mut(UNITS_PER_TASK).map(run).collect()
    };
    for output in outputs {
        log.extend(output.arrivals);
        counters.soft_repaths = counters.soft_repaths.wrapping_add(output.soft_repaths);
        for section in output.sections {
            guidance.sections[section as usize].taken += 1;
        }
    }
}

impl Guide<'_> {
    /// Looks up each unit's tables one unit at a time, and then works out a batch's headings in lanes.
    #[inline(always)]
    fn run<L: Lanes>(&self, zero: L, units: &mut [Unit]) -> TaskOutput {
        let mut output = TaskOutput::default();
        for batch in units.chunks_mut(L::COUNT) {
            let mut directions = Directions::default();
            for (lane, unit) in (0..L::COUNT).zip(batch.iter_mut()) {
                match unit.phase() {
                    MOVING => self.guide_unit(unit, &mut directions, lane, &mut output),
                    STAYING if unit.heading != 0 => self.settle(unit),
                    _ => {}
                }
            }
            let anchor = Pair { x: zero.load(&directions.anchors[0]), y: zero.load(&directions.anchors[1]) };
            let straight = Pair { x: zero.load(&directions.straight[0]), y: zero.load(&directions.straight[1]) };
            let (heading, slowing) = (
                to_heading_in_lanes(straight + downhill_in_lanes(&directions.patches, self.cells, anchor)),
                zero.load(&directions.slowing),
            );
            let headings = Pair { x: heading.x.shr_each(slowing), y: heading.y.shr_each(slowing) }.pack().store();
            for (unit, &heading) in batch.iter_mut().zip(&headings).filter(|&(_, &heading)| heading != 0) {
                if unit.jam_level() > 0 && !unit.retreats() && unpack(heading as u32).dot(unpack(unit.heading)) < 0 {
                    unit.status +=
                        (Ord::min(HEADING_FLIP_JAM, MAX_JAM_LEVEL - unit.jam_level()) as u32) << JAM_LEVEL_SHIFT;
                }
                unit.heading = heading as u32;
            }
        }
        output
    }

    #[inline(always)]
    fn guide_unit(&self, unit: &mut Unit, directions: &mut Directions, lane: usize, output: &mut TaskOutput) {
        let order = &self.guidance.orders[unit.order()];
        let anchor = unit.position - order.anchor;
        let tile = anchor >> FRACTION_BITS;
        let word = self.tiles.starting_at(order.first_tile).word(tile);

        let to_goal = value_at(&order.goal_field, self.cells, tile);
        let is_near = to_goal <= ARRIVAL_WALK_TILES * (tiles::cost(word) * TILE_COST + WALL_SIDE_COST);
        if (is_near && is_within(order.goal - unit.position, order.goal_radius)) || unit.status & HAS_HALTED != 0 {
            let stays = order.final_phase == STAYING;
            unit.set_catching_up(false);
            unit.set_phase(order.final_phase);
            unit.status |= u32::from(stays) * MAY_SETTLE;
            (unit.cursor, unit.heading) = (self.step, u32::from(stays) * unit.heading);
            output.arrivals.push(ArrivalRecord { step: self.step, id: unit.id });
            return;
        }
        // A unit may stop outside the goal's circle only if the group does not fit inside, or the unit is jammed.
        if order.final_phase == STAYING && (order.rest_radius > order.goal_radius || unit.jam_level() > JIGGLE_LEVEL) {
            unit.status |= MAY_SETTLE;
        }

        let (mut field, mut direction) = (None, order.goal - unit.position);
        match order.guidance {
            BY_FIELDS => field = self.follow_fields(order, unit, word, anchor, output),
            BY_WAYPOINTS => {
                let table = &self.guidance.tables[order.first_entry as usize..];
                let points = bytemuck::cast_slice(table.as_chunks::<{ WAYPOINT_WORDS as usize }>().0);
                let tiles = self.tiles.starting_at(order.first_tile);
                direction = tile_centre(waypoints::follow_path(points, tiles, unit, anchor, self.step)) - anchor;
            }
            _ => direction = tile_centre(unpack(unit.cursor)) - anchor,
        }
        let field = if to_goal <= order.handover { Some(&order.goal_field) } else { field };
        if let Some(field) = field.filter(|_| to_goal != 0) {
            directions.patches[lane] = Patch::at(anchor, field);
            (directions.anchors[0][lane], directions.anchors[1][lane]) = anchor.into();
            return;
        }
        let direction = if to_goal == 0 { order.goal - unit.position } else { direction };
        (directions.straight[0][lane], directions.straight[1][lane]) = direction.into();
        directions.slowing[lane] = i32::from(to_goal == 0 && unit.max_step() > FAST_STEP) * GOAL_SLOWING_BITS as i32;
    }

    /// Returns the field that a unit is to go down, or `None` if it is lost and heads straight for the goal. A unit
    /// that has left its leg's region first gets its next leg. `word` is that of its tile.
    #[inline(always)]
    fn follow_fields(
        &self,
        order: &OrderRecord,
        unit: &mut Unit,
        word: u32,
        anchor: IVec2,
        output: &mut TaskOutput,
    ) -> Option<&Field> {
        let region = tiles::region(word);
        // An edit of the map can remove legs that were only for strays, so the cursor may be out of range.
        unit.cursor = unit.cursor.min(order.leg_count - 1);
        if order.first_entry != NONE && region != ANY_REGION {
            let is_choosing = self.step == order.choice_step;
            if is_choosing && order.has_new_legs != 0 {
                let as_stray = self.cheapest_leg(order, unit.cursor, region, anchor, |_, leg| leg.stray_cost);
                unit.cursor = self.cheapest_leg(order, as_stray, region, anchor, |_, leg| leg.price);
            } else if region != self.leg(order, unit.cursor).field.region {
                unit.cursor = self.next_leg(order, unit.cursor, region, anchor, output);
            } else if is_choosing && self.leg(order, unit.cursor).price != NONE {
                let (current, loyalty) = (unit.cursor, loyalty(unit_key(unit.id)));
                let cost = |index, leg: &Leg| leg.price.saturating_add(u32::from(index != current) * loyalty);
                unit.cursor = self.cheapest_leg(order, current, region, anchor, cost);
            }
        }
        let Leg { field, detour, .. } = self.leg(order, unit.cursor);
        let value = |field| value_at(field, self.cells, anchor >> FRACTION_BITS);
        let (by_field, by_detour) = (value(field), value(detour));
        // A wide unit at a corner may have a wall for its tile. The tiles round that still give it a heading.
        let is_lost = by_field == UNREACHED && (tiles::cost(word) > 0 || field.size.x == 0);
        unit.status = (unit.status & !IS_LOST) | (u32::from(is_lost) * IS_LOST);
        (!is_lost).then_some(if by_detour != UNREACHED && by_detour > by_field { detour } else { field })
    }

    /// A unit that has arrived and stays walks toward the rest point for a while. That keeps the resting crowd round,
    /// and makes room for the units behind.
    fn settle(&self, unit: &mut Unit) {
        let order = &self.guidance.orders[unit.order()];
        let offset = order.rest_point - unit.position;
        let walk_steps = (order.rest_radius + order.goal_radius) / Ord::min(unit.max_step(), WALKING_STEP);
        let is_done = (self.step - unit.cursor) / SETTLING_WALKS > walk_steps as u32
            || is_within(offset, REST_POINT_RADII * unit.radius());
        // This also clears the jam state, because a settling unit is in no hurry.
        unit.set_phase(STAYING);
        unit.status |= u32::from(!is_done) * MAY_SETTLE;
        unit.heading = u32::from(!is_done) * pack(to_heading(offset));
    }

    fn leg(&self, order: &OrderRecord, leg: u32) -> &Leg {
        &self.guidance.legs[(order.first_leg + leg) as usize]
    }

    /// The leg for a unit that has just entered `region`.
    fn next_leg(&self, order: &OrderRecord, current: u32, region: u32, anchor: IVec2, output: &mut TaskOutput) -> u32 {
        let leg = self.leg(order, current);
        if region == leg.next_region && leg.section_count > 0 {
            let place = place_along(leg, anchor);
            let first = order.first_section + leg.first_section;
            let last = first + leg.section_count - 1;
            let section =
                (first..last).find(|&section| place < self.guidance.sections[section as usize].end).unwrap_or(last);
            output.sections.push(section);
            return self.guidance.sections[section as usize].leg;
        }

        // The unit has strayed, or its gate has no sections.
        let next = self.cheapest_leg(order, current, region, anchor, |_, leg| leg.stray_cost);
        output.soft_repaths += u32::from(region != leg.next_region && next != current);
        next
    }

    /// The leg of a region with the lowest sum of its field's value and its `cost`, or `fallback` if none has both.
    fn cheapest_leg(
        &self,
        order: &OrderRecord,
        fallback: u32,
        region: u32,
        anchor: IVec2,
        cost: impl Fn(u32, &Leg) -> u32,
    ) -> u32 {
        let table = &self.guidance.tables[order.first_entry as usize..][..order.leg_count as usize];
        let (mut best, mut best_cost) = (fallback, NONE);
        let first = table.partition_point(|&index| self.leg(order, index).field.region < region);
        for &index in table[first..].iter().take_while(|&&index| self.leg(order, index).field.region == region) {
            let leg = self.leg(order, index);
            let (cost, distance) = (cost(index, leg), value_at(&leg.field, self.cells, anchor >> FRACTION_BITS));
            if cost != NONE && distance != UNREACHED && distance + cost < best_cost {
                (best, best_cost) = (index, distance + cost);
            }
        }
        best
    }
}

/// How far along a leg's gate a point is, from 0 to just under [`GATE_ONE`].
fn place_along(leg: &Leg, point: IVec2) -> i32 {
    let axis = to_heading(leg.gate_vector);
    let along = ((point - leg.gate_start * ONE) >> (FRACTION_BITS - GATE_PLACE_BITS)).dot(axis) >> HEADING_BITS;
    let length = Ord::max(leg.gate_vector.dot(axis) >> (HEADING_BITS - GATE_PLACE_BITS), 1);
    ((Ord::clamp(along, 0, length - 1) as u32 * GATE_ONE as u32) / length as u32) as i32
}

/// Whether an offset is no longer than `radius`. A large circle drops low bits, which can only make it smaller.
fn is_within(offset: IVec2, radius: i32) -> bool {
    let bits = (32 - SQUARABLE_BITS).saturating_sub(radius.leading_zeros());
    let size = (offset.abs().min(IVec2::splat(radius + 1)) + ((1 << bits) - 1)) >> bits;
    size.length_squared() <= (radius >> bits) * (radius >> bits)
}
