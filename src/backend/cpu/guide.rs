//! Logs arrivals, passes units from leg to leg, and sets their headings. The twin of `guide.wgsl`.

use fearless_simd::{Level, dispatch};
use glam::IVec2;
use rayon::prelude::*;

use super::adjust::{GuideInput, TaskOutput, adjust, may_adjust, track};
use super::arrival::{is_at_goal, is_within, reach_goal};
use super::connections::{ask_to_board, change_floor};
use super::dear_ground::skirt;
use super::heading::{Patch, downhill_in_lanes, to_heading, to_heading_in_lanes};
use super::lanes::{Lanes, MAX_LANES, Pair};
use super::random::{top_bits, unit_key, unit_noise};
use super::simd::SimdLanes;
use super::tasks::UNITS_PER_TASK;
use super::waypoints;
use crate::backend::constants::*;
use crate::backend::guidance::Guidance;
use crate::backend::records::{
    ArrivalRecord, Counters, Field, Home, Leg, OrderRecord, Unit, loyalty, pack, unpack, value_at,
};
use crate::backend::tiles::{self, Tiles};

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

/// What the guide stage changes beside the units.
pub(super) struct GuideState<'a> {
    pub guidance: &'a mut Guidance,
    pub homes: &'a mut Vec<Home>,
    pub counters: &'a mut Counters,
    pub log: &'a mut Vec<ArrivalRecord>,
}

pub(super) fn guide(level: Option<Level>, units: &mut [Unit], tiles: Tiles, cells: &[u32], state: GuideState) {
    let GuideState { guidance, homes, counters, log } = state;
    let guide = GuideInput { guidance, tiles, cells, homes, step: counters.step + 1 };
    let run = |task: &mut [Unit]| match level {
        Some(level) => dispatch!(level, simd => guide.run(SimdLanes::zero(simd), task)),
        None => guide.run(0, task),
    };
    let (present, off_map) = units.split_at_mut(counters.present as usize);
    let mut outputs = if present.len() < 2 * UNITS_PER_TASK {
        vec![run(present)]
    } else {
        present.par_chunks_mut(UNITS_PER_TASK).map(run).collect()
    };
    let riders = off_map[..counters.riding as usize].iter();
    outputs
        .push(TaskOutput { counts: riders.filter_map(|unit| track(guide, unit)).collect(), ..TaskOutput::default() });
    for output in outputs {
        log.extend(output.arrivals);
        counters.soft_repaths = counters.soft_repaths.wrapping_add(output.soft_repaths);
        for section in output.sections {
            guidance.sections[section as usize].taken += 1;
        }
        for (id, home) in output.homes {
            homes.resize(homes.len().max(id as usize + 1), Home::default());
            homes[id as usize] = home;
        }
        for (tracker, counts) in output.counts {
            let sums = &mut guidance.trackers[tracker as usize].next;
            sums.offsets = [0, 1].map(|axis| sums.offsets[axis].wrapping_add(counts.offsets[axis]));
            (sums.members, sums.lag) = (sums.members + counts.members, Ord::max(sums.lag, counts.lag));
        }
    }
}

impl GuideInput<'_> {
    /// Looks up each unit's tables one unit at a time, and then works out a batch's headings in lanes.
    #[inline(always)]
    fn run<L: Lanes>(&self, zero: L, units: &mut [Unit]) -> TaskOutput {
        let mut output = TaskOutput::default();
        for batch in units.chunks_mut(L::COUNT) {
            let mut directions = Directions::default();
            for (lane, unit) in (0..L::COUNT).zip(batch.iter_mut()) {
                match unit.phase() {
                    MOVING => self.guide_unit(unit, &mut directions, lane, &mut output),
                    STAYING if unit.status & IS_SETTLING != 0 && !unit.rests() => self.close_up(unit),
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
            batch.iter_mut().filter(|unit| may_adjust(unit)).for_each(|unit| adjust(*self, unit, &mut output));
        }
        output
    }

    #[inline(always)]
    fn guide_unit(&self, unit: &mut Unit, directions: &mut Directions, lane: usize, output: &mut TaskOutput) {
        let order = &self.guidance.orders[unit.order()];
        let mut anchor = unit.position - order.anchor;
        let tile = anchor >> FRACTION_BITS;
        let word = self.tiles.starting_at(order.first_tile).word(tile);

        let to_goal = value_at(&order.goal_field, self.cells, tile);
        let has_halted = unit.status & IS_SETTLING != 0 && unit.heading == 0 && !order.is_following();
        if has_halted || (order.tracking == NO_TRACKING && is_at_goal(order, unit, word, to_goal)) {
            return output.arrivals.extend(reach_goal(unit, &self.guidance.orders, self.step, true));
        }

        let (mut field, mut direction) = (None, order.offset_to_goal(unit.position));
        match order.guidance {
            BY_FIELDS => field = self.follow_fields(order, unit, word, anchor, output),
            BY_WAYPOINTS => {
                let table = &self.guidance.tables[order.first_entry as usize..];
                let points = bytemuck::cast_slice(table.as_chunks::<{ WAYPOINT_WORDS as usize }>().0);
                let tiles = self.tiles.starting_at(order.first_tile);
                let aim = waypoints::follow_path(points, tiles, unit, anchor, self.step);
                direction = skirt(unit, anchor, aim, tiles);
            }
            _ => direction = skirt(unit, anchor, unpack(unit.cursor), self.tiles.starting_at(order.first_tile)),
        }
        let field = if to_goal <= order.handover { Some(&order.goal_field) } else { field };
        if let Some(mut field) = field.filter(|_| to_goal != 0) {
            if !self.tiles.features.is_plain() {
                let leg = self.leg(order, unit.cursor);
                let deciding = if field.region == ANY_REGION { field } else { &leg.field };
                if ask_to_board(unit, (order, leg, deciding), self.tiles, self.cells) {
                    return;
                } else if let Some(other) = change_floor(unit, (order, deciding), self.tiles, self.cells) {
                    (field, anchor) = (deciding, other);
                }
            }
            directions.patches[lane] = Patch::at(anchor, field);
            (directions.anchors[0][lane], directions.anchors[1][lane]) = anchor.into();
            return;
        }
        let direction = if to_goal == 0 { order.offset_to_goal(unit.position) } else { direction };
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
    fn close_up(&self, unit: &mut Unit) {
        let order = &self.guidance.orders[unit.order()];
        let (offset, pace) = (order.rest_point - unit.position, Ord::min(unit.max_step(), WALKING_STEP));
        let walks = |length: i32| (self.step - unit.cursor) / SETTLING_WALKS > (length / pace) as u32;
        // In a wide goal it could otherwise press on for minutes, and make way for nobody.
        let gives_up = walks(order.rest_radius)
            && unit.is_stalled()
            && top_bits(unit_noise(0, unit.id, self.step) as i32, STOP_CHANCE_BITS) == 0;
        let is_done = gives_up
            || walks(order.rest_radius + order.goal_radius + order.goal_extent.max_element())
            || is_within(offset, REST_POINT_RADII * unit.radius());
        unit.status = (unit.status & !IS_SETTLING) | (u32::from(!is_done) * IS_SETTLING);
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
