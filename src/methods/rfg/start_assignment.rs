//! Makes a source of each region that holds units, and chooses which of its units takes which exit.

use std::collections::BTreeMap;

use glam::IVec2;

use super::goal_network::{GoalNetwork, Start};
use super::legs::Legs;
use crate::error::Result;
use crate::grid::middle;
use crate::nav::field_pool::BoundFieldPool;
use crate::nav::network::{INFINITE, Link, Problem, Route, Source};

/// The units of one cohort in one region.
struct SourceUnits {
    /// The units' indices in the request.
    members: Vec<usize>,
    /// The passages out of the region: its exits, and its approach to the goal if it has one.
    exits: Vec<u32>,
    /// For each exit in turn, every member's distance to it.
    distances: Vec<u32>,
}

impl SourceUnits {
    /// Every member's distance to `exits[exit]`.
    fn distances_to(&self, exit: usize) -> &[u32] {
        &self.distances[exit * self.members.len()..][..self.members.len()]
    }
}

pub(super) struct StartAssignment {
    unit_count: usize,
    /// The units of each region that can reach the goal, in the order of the problem's sources.
    groups: Vec<SourceUnits>,
}

impl StartAssignment {
    /// Groups the units by region, and reads each unit's distance to each passage out of its region.
    pub(super) fn new(fields: &mut BoundFieldPool, network: &GoalNetwork, starts: &[Start]) -> Result<Self> {
        let mut by_region = BTreeMap::<_, Vec<usize>>::new();
        for (member, &Start { tile, cohort, .. }) in starts.iter().enumerate() {
            let Some(region) = network.regions.region_map.region_at(tile) else { continue };
            by_region.entry((region, cohort)).or_default().push(member);
        }

        let (mut groups, mut cells) = (Vec::new(), Vec::new());
        for ((region, _), members) in by_region {
            let (exits, fields): (Vec<_>, Vec<_>) = network.passages_from(region, fields)?.into_iter().unzip();
            for field in fields {
                cells.extend(members.iter().map(|&member| field.nearest_cell(starts[member].tile)));
            }
            if !exits.is_empty() {
                groups.push(SourceUnits { members, exits, distances: Vec::new() });
            }
        }
        let mut distances = fields.read_cells(&cells)?.into_iter();
        for group in &mut groups {
            group.distances = distances.by_ref().take(group.exits.len() * group.members.len()).collect();
        }
        Ok(Self { unit_count: starts.len(), groups })
    }

    /// The problem's sources. A link's length is the nearest unit's distance, because a stream starts to flow when its
    /// first unit reaches the exit.
    pub(super) fn sources(&self, starts: &[Start]) -> Vec<Source> {
        let source = |group: &SourceUnits| {
            let link = |(index, &passage)| {
                let length = group.distances_to(index).iter().copied().fold(u32::MAX, u32::min);
                Link { passage, length: length.into() }
            };
            Source {
                units: group.members.iter().map(|&member| starts[member].units).sum(),
                links: group.exits.iter().enumerate().map(link).collect(),
            }
        };
        self.groups.iter().map(source).collect()
    }

    /// The tile of the middle unit among those of the route's source that `is_on_it` accepts.
    pub(super) fn start_of(&self, route: &Route, starts: &[Start], is_on_it: impl Fn(usize) -> bool) -> IVec2 {
        let members = self.groups[route.source].members.iter();
        let on_it = middle(members.clone().filter(|&&member| is_on_it(member)).map(|&member| starts[member].tile));
        on_it.or_else(|| middle(members.map(|&member| starts[member].tile))).expect("a source has units")
    }

    /// The greatest distance that any unit has to walk, by its shortest route.
    pub(super) fn longest_walk(&self, problem: &Problem) -> i64 {
        let walks = self.groups.iter().flat_map(|group| {
            (0..group.members.len()).map(move |member| {
                let by_exit = |(index, &exit)| {
                    i64::from(group.distances_to(index)[member]) + problem.shortest_to_goal[exit as usize]
                };
                group.exits.iter().enumerate().map(by_exit).fold(INFINITE, i64::min)
            })
        });
        walks.max().unwrap_or(0)
    }

    /// Each unit's first leg. An exit fills its quota with the units for which it is nearest, compared with other
    /// exits. Members that stand for several units each get about the right shares.
    pub(super) fn assign(&self, routes: &[Route], legs: &Legs) -> Vec<Option<u32>> {
        let mut cursors = vec![None; self.unit_count];
        let mut quotas: Vec<_> = self.groups.iter().map(|group| vec![0; group.exits.len()]).collect();
        for route in routes {
            let exit = self.groups[route.source].exits.iter().position(|&exit| exit == route.passages[0]);
            quotas[route.source][exit.expect("a route starts at an exit of its source")] += route.units as usize;
        }

        for (group, quotas) in self.groups.iter().zip(quotas) {
            let mut exits: Vec<_> = (0..quotas.len()).filter(|&exit| quotas[exit] > 0).collect();
            let units: usize = quotas.iter().sum();
            exits.sort_by_key(|&exit| std::cmp::Reverse(quotas[exit]));
            let mut unassigned: Vec<_> = (0..group.members.len()).collect();
            while let Some(exit) = exits.pop() {
                let distance = |exit: usize, member: usize| i64::from(group.distances_to(exit)[member]);
                let advantage = |&member: &usize| {
                    let elsewhere = exits.iter().map(|&other| distance(other, member)).min().unwrap_or(0);
                    (elsewhere - distance(exit, member), member)
                };
                let left = exits.iter().map(|&other| quotas[other]).sum::<usize>() * group.members.len() / units;
                if left < unassigned.len() {
                    unassigned.select_nth_unstable_by_key(left, advantage);
                }
                for member in unassigned.drain(left..) {
                    cursors[group.members[member]] = Some(legs.leg_to(group.exits[exit]));
                }
            }
        }
        cursors
    }
}
