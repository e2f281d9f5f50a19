//! Checks that a course from a snapshot names only legs, points and fields that there are.

use std::collections::BTreeSet;

use super::atlas::Layer;
use super::fields::Fields;
use super::{Course, Memory, Method, Stream};
use crate::backend::constants::{BY_FIELDS, GATE_ONE, NONE, UNREACHED};
use crate::backend::layout::{Branch, Leg};

impl Course {
    pub(crate) fn is_sound(&self, method: Method, layer: &Layer, book: &Fields) -> bool {
        let (area, leg_count) = (layer.map.area(), self.legs.len());
        let regions = layer.regions.as_ref().filter(|_| method == Method::Rfg).map(|regions| &regions.terrain.regions);
        let is_leg = |leg: &u32| (*leg as usize) < leg_count;
        let is_sound_leg = |leg: &Leg| {
            let ends = [leg.gate_start, leg.gate_start.saturating_add(leg.gate_span)];
            book.has(leg.field)
                && ends.iter().all(|&end| area.grown(1).contains(end))
                && (leg.stray_cost == NONE || leg.stray_cost <= UNREACHED)
                && leg.first_branch.saturating_add(leg.branch_count) as usize <= self.branches.len()
                && regions.is_none_or(|regions| (leg.field.region as usize) < regions.len())
        };
        let is_sound_branch = |(index, branch): (usize, &Branch)| {
            is_leg(&branch.leg)
                && index + branch.siblings as usize <= self.branches.len()
                && (0..=GATE_ONE).contains(&branch.rate)
                && (0..=GATE_ONE).contains(&branch.end)
                && (-GATE_ONE..=GATE_ONE).contains(&branch.credit)
                && branch.taken >= 0
        };
        let stops = if method.guidance() == BY_FIELDS { leg_count } else { self.paths.points.len() };
        let is_sound_stream = |Stream { start, legs, feeders, .. }: &Stream| {
            area.contains(*start) && !legs.is_empty() && legs.iter().chain(feeders).all(|&stop| (stop as usize) < stops)
        };
        let lane_fields = || self.lanes.values().flat_map(|lane| lane.onward.into_iter().chain(lane.detour));
        let own_fields = self.legs.iter().take(self.own_legs).map(|leg| leg.field).chain(lane_fields());
        let mut seen = BTreeSet::new();

        self.own_legs.max(self.planned_legs) <= leg_count
            && (method.guidance() == BY_FIELDS || leg_count == 0)
            && self.legs.iter().all(is_sound_leg)
            && self.branches.iter().enumerate().all(is_sound_branch)
            && self.lanes.keys().all(is_leg)
            && own_fields.into_iter().all(|field| book.has(field) && seen.insert(field.first_cell))
            && self.streams.iter().all(is_sound_stream)
            && self.forecast.iter().flat_map(|passing| passing.tiles).all(|tile| area.contains(tile))
            && self.paths.is_sound(area)
            && regions.map_or(method != Method::Rfg && self.region_legs.is_empty(), |regions| {
                self.lists_legs_for(regions.len())
            })
            && match (&self.memory, method) {
                (Memory::None, _) | (Memory::Corridor(_), Method::SectorField) => true,
                (Memory::SharedGates(gates), Method::Rwt) => gates.iter().all(|gate| gate.is_sound(stops)),
                (Memory::Flock(flock), Method::Flock) => flock.is_sound(stops, area),
                (Memory::Itinerary(itinerary), Method::Rfg) => itinerary.is_sound(self),
                _ => false,
            }
    }

    fn lists_legs_for(&self, regions: usize) -> bool {
        self.region_legs.split_at_checked(regions + 1).is_some_and(|(starts, legs)| {
            starts.is_sorted()
                && (starts[0] as usize, starts[regions] as usize) == (starts.len(), self.region_legs.len())
                && legs.iter().all(|&leg| self.legs.get(leg as usize).is_some_and(|leg| leg.stray_cost != NONE))
        })
    }
}
