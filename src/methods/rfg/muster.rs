//! The group where it stands: a source in each region that holds units, and who takes which exit.

use std::collections::BTreeMap;

use glam::IVec2;

use super::legs::Legs;
use super::ways::Ways;
use crate::error::Result;
use crate::methods::fields::Fields;
use crate::methods::middle;
use crate::network::{ENDLESS, Link, Problem, Route, Source};

/// The units in one region.
struct Party {
    /// Places in the request.
    members: Vec<usize>,
    /// The passages that lead on from it: its exits, and its approach to the goal if it has one.
    exits: Vec<u32>,
    /// For each exit in turn, every member's distance to it.
    distances: Vec<u32>,
}

impl Party {
    fn distances_to(&self, exit: usize) -> &[u32] {
        &self.distances[exit * self.members.len()..][..self.members.len()]
    }
}

pub(super) struct Muster {
    unit_count: usize,
    /// The parties that have a way, in the order of the problem's sources.
    parties: Vec<Party>,
}

impl Muster {
    pub(super) fn new(book: &mut Fields, ways: &Ways, tiles: &[IVec2], problem: &Problem) -> Result<Self> {
        let mut by_region = BTreeMap::<u32, Vec<usize>>::new();
        for (member, &tile) in tiles.iter().enumerate() {
            let Some(region) = ways.regions.terrain.region_at(tile) else { continue };
            by_region.entry(region).or_default().push(member);
        }

        let (mut parties, mut cells) = (Vec::new(), Vec::new());
        for (region, members) in by_region {
            let (exits, fields): (Vec<_>, Vec<_>) = ways.passages_from(region, book, problem)?.into_iter().unzip();
            for field in fields {
                cells.extend(members.iter().map(|&member| field.cell(tiles[member])));
            }
            if !exits.is_empty() {
                parties.push(Party { members, exits, distances: Vec::new() });
            }
        }
        let mut distances = book.engine.read_cells(&cells)?.into_iter();
        for party in &mut parties {
            party.distances = distances.by_ref().take(party.exits.len() * party.members.len()).collect();
        }
        Ok(Self { unit_count: tiles.len(), parties })
    }

    /// A stream starts to flow when the first unit gets to its exit.
    pub(super) fn sources(&self) -> Vec<Source> {
        let source = |party: &Party| {
            let link = |(index, &passage)| {
                let length = party.distances_to(index).iter().copied().fold(u32::MAX, u32::min);
                Link { passage, length: length.into() }
            };
            Source { units: party.members.len() as u32, links: party.exits.iter().enumerate().map(link).collect() }
        };
        self.parties.iter().map(source).collect()
    }

    /// The tile of the unit in the middle of those that set off as a route does.
    pub(super) fn start_of(&self, route: &Route, tiles: &[IVec2], is_on_it: impl Fn(usize) -> bool) -> IVec2 {
        let members = self.parties[route.source].members.iter().filter(|&&member| is_on_it(member));
        middle(members.map(|&member| tiles[member])).expect("a route has units")
    }

    /// The shortest way of the unit that has farthest to go.
    pub(super) fn longest_walk(&self, problem: &Problem) -> i64 {
        let walks = self.parties.iter().flat_map(|party| {
            (0..party.members.len()).map(move |member| {
                let by_exit =
                    |(index, &exit)| i64::from(party.distances_to(index)[member]) + problem.remaining[exit as usize];
                party.exits.iter().enumerate().map(by_exit).fold(ENDLESS, i64::min)
            })
        });
        walks.max().unwrap_or(0)
    }

    /// Each unit's first leg. An exit gets its quota from the units that it suits best.
    pub(super) fn assign(&self, routes: &[Route], legs: &Legs) -> Vec<Option<u32>> {
        let mut first_legs = vec![None; self.unit_count];
        let mut quotas: Vec<_> = self.parties.iter().map(|party| vec![0; party.exits.len()]).collect();
        for route in routes {
            let exit = self.parties[route.source].exits.iter().position(|&exit| exit == route.passages[0]);
            quotas[route.source][exit.expect("a route starts at an exit of its source")] += route.units as usize;
        }

        for (party, quotas) in self.parties.iter().zip(quotas) {
            let mut exits: Vec<_> = (0..quotas.len()).filter(|&exit| quotas[exit] > 0).collect();
            exits.sort_by_key(|&exit| std::cmp::Reverse(quotas[exit]));
            let mut waiting: Vec<_> = (0..party.members.len()).collect();
            while let Some(exit) = exits.pop() {
                let distance = |exit: usize, member: usize| i64::from(party.distances_to(exit)[member]);
                let advantage = |&member: &usize| {
                    let elsewhere = exits.iter().map(|&other| distance(other, member)).min().unwrap_or(0);
                    (elsewhere - distance(exit, member), member)
                };
                let left = waiting.len() - quotas[exit];
                waiting.select_nth_unstable_by_key(left, advantage);
                for member in waiting.drain(left..) {
                    first_legs[party.members[member]] = Some(legs.to_exit(party.exits[exit]));
                }
            }
        }
        first_legs
    }
}
