//! Turns traffic into legs: one for each exit, with a divider wherever the traffic forks.

use glam::IVec2;

use super::approach::{Approach, Approaches};
use super::traffic::{Fork, Traffic};
use crate::backend::constants::{GATE_ONE, NONE};
use crate::backend::divider;
use crate::backend::records::{Leg, Section};
use crate::nav::region_graph::RegionGraph;
use crate::nav::regions::{Exit, RegionMap};

/// A tile before a gate, and one beyond it. Unlike an exit's number, they hold through edits.
pub(super) type GateTiles = [IVec2; 2];

pub(super) struct Legs<'a> {
    region_map: &'a RegionMap,
    approaches: &'a Approaches,
    /// In order of right of way: the approaches, then the exits from the goal back.
    pub legs: Vec<Leg>,
    pub sections: Vec<Section>,
    /// The gate of each leg. An approach has none.
    pub gates: Vec<Option<GateTiles>>,
    /// The leg to each passage, or [`NONE`].
    passage_legs: Vec<u32>,
}

impl<'a> Legs<'a> {
    pub(super) fn new(regions: &'a RegionGraph, approaches: &'a Approaches, traffic: &Traffic) -> Self {
        let region_map = &regions.region_map;
        let last_leg =
            |approach: &Approach| Leg { field: approach.field, next_region: NONE, price: NONE, ..Leg::default() };
        let mut legs = Self {
            region_map,
            approaches,
            legs: approaches.list.iter().map(last_leg).collect(),
            sections: Vec::new(),
            gates: vec![None; approaches.list.len()],
            passage_legs: region_map.exits().map(|_| NONE).chain(0..approaches.list.len() as u32).collect(),
        };
        // A stray in a region with traffic joins the nearest stream.
        for &exit in traffic.downstream_first.iter().filter(|exit| !traffic.forks[exit].is_empty()) {
            let is_at_goal = approaches.passage_in(region_map.region_before(exit)).is_some();
            legs.passage_legs[exit as usize] = legs.legs.len() as u32;
            legs.legs.push(regions.leg(exit, if is_at_goal { NONE } else { 0 }));
            legs.gates.push(Some(regions.tiles_at(exit)));
            legs.add_divider(exit, &traffic.forks[&exit]);
        }
        legs
    }

    /// The leg to a passage, or [`NONE`] if the passage is not in use.
    pub(super) fn leg_to(&self, passage: u32) -> u32 {
        self.passage_legs[passage as usize]
    }

    /// Gives the leg to `exit` one section for each branch of `fork`.
    fn add_divider(&mut self, exit: Exit, fork: &Fork) {
        let region_map = self.region_map;
        let mut sections: Vec<_> = fork.iter().map(|(&next, &branch)| (next, branch)).collect();
        // Each branch takes the side of the gate that is nearer to its next passage, so that branches do not cross.
        let [start, end] = region_map.gate(exit).ends.map(|end| end.as_dvec2());
        let side = |next: u32| {
            let target =
                self.approaches.get(next).map_or_else(|| region_map.gate(next).centre(), |approach| approach.centre);
            target.distance(start) - target.distance(end)
        };
        sections.sort_by(|a, b| side(a.0).total_cmp(&side(b.0)));

        let first = self.sections.len();
        let total: f64 = sections.iter().map(|(_, branch)| branch.rate).sum();
        for &(next, branch) in &sections {
            self.sections.push(Section {
                leg: self.leg_to(next),
                rate: ((branch.rate / total * f64::from(GATE_ONE)) as i32).max(1),
                quota: branch.units as i32,
                ..Section::default()
            });
        }
        self.sections[first].siblings = sections.len() as u32;
        divider::resize(&mut self.sections[first..]);
        let leg = &mut self.legs[self.passage_legs[exit as usize] as usize];
        (leg.first_section, leg.section_count) = (first as u32, sections.len() as u32);
    }
}
