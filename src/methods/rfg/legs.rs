//! Turns traffic into legs: one for each exit, with a divider wherever the traffic forks.

use super::approach::{Approach, Approaches};
use super::traffic::{Fork, Traffic};
use crate::backend::constants::{GATE_ONE, NONE};
use crate::backend::cpu::divide;
use crate::backend::layout::{Branch, Leg};
use crate::methods::regions::Regions;
use crate::terrain::{Exit, Terrain};

pub(super) struct Legs<'a> {
    terrain: &'a Terrain,
    approaches: &'a Approaches,
    /// In order of right of way: the approaches, then the exits from the goal back.
    pub legs: Vec<Leg>,
    pub branches: Vec<Branch>,
    exit_legs: Vec<u32>,
}

impl<'a> Legs<'a> {
    pub(super) fn new(regions: &'a Regions, approaches: &'a Approaches, traffic: &Traffic) -> Self {
        let terrain = &regions.terrain;
        let last_leg = |approach: &Approach| Leg { field: approach.field, next_region: NONE, ..Leg::default() };
        let mut legs = Self {
            terrain,
            approaches,
            legs: approaches.list.iter().map(last_leg).collect(),
            branches: Vec::new(),
            exit_legs: terrain.exits().map(|_| NONE).chain(0..approaches.list.len() as u32).collect(),
        };
        // A stray in a region with traffic joins the nearest stream.
        for &exit in traffic.downstream_first.iter().filter(|exit| !traffic.forks[exit].is_empty()) {
            let is_at_goal = approaches.passage_in(terrain.before(exit)).is_some();
            legs.exit_legs[exit as usize] = legs.legs.len() as u32;
            legs.legs.push(regions.leg(exit, if is_at_goal { NONE } else { 0 }));
            legs.add_divider(exit, &traffic.forks[&exit]);
        }
        legs
    }

    /// The leg to a passage that is in use.
    pub(super) fn to_exit(&self, exit: Exit) -> u32 {
        self.exit_legs[exit as usize]
    }

    fn add_divider(&mut self, exit: Exit, fork: &Fork) {
        let terrain = self.terrain;
        let mut sections: Vec<_> = fork.iter().map(|(&next, &share)| (next, share)).collect();
        // A way that is nearer to one end of the gate than to the other leaves from that end.
        let [start, end] = terrain.gate(exit).ends.map(|end| end.as_dvec2());
        let lean = |next: u32| {
            let target =
                self.approaches.get(next).map_or_else(|| terrain.gate(next).centre(), |approach| approach.centre);
            target.distance(start) - target.distance(end)
        };
        sections.sort_by(|a, b| lean(a.0).total_cmp(&lean(b.0)));

        let first = self.branches.len();
        let total: f64 = sections.iter().map(|(_, share)| share.rate).sum();
        for &(next, share) in &sections {
            self.branches.push(Branch {
                leg: self.to_exit(next),
                rate: ((share.rate / total * f64::from(GATE_ONE)) as i32).max(1),
                wanted: share.units as i32,
                ..Branch::default()
            });
        }
        self.branches[first].siblings = sections.len() as u32;
        divide::resize(&mut self.branches[first..]);
        let leg = &mut self.legs[self.exit_legs[exit as usize] as usize];
        (leg.first_branch, leg.branch_count) = (first as u32, sections.len() as u32);
    }
}
