//! Plans how a group should split over routes to arrive soonest. This is the *quickest flow* problem.
//!
//! The network's nodes are *passages*: places that let only so many units through in a given time, such as a gate in
//! one direction. Its arcs are *links*, which have a length but no capacity limit. Time is measured as the distance
//! that a unit walks, so one network serves units of every speed.
//!
//! - [`quickest`] finds the finish time and the routes.
//! - [`residual`] is the min-cost flow solver that it uses, and [`open_set`] is the queue of that solver's searches.
//! - [`streams`] groups the routes into streams, and limits their number.

mod open_set;
mod quickest;
mod residual;
mod streams;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};

pub(crate) use self::quickest::{Flow, Route, quickest_finish, quickest_flow};
pub(crate) use self::streams::{StreamLimits, limit_streams};

/// The distance to a place that cannot be reached. A few of these can be added without overflow.
pub(crate) const INFINITE: i64 = i64::MAX / 8;

/// An arc to or from `passage`. Any number of units can walk along it at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Link {
    pub passage: u32,
    pub length: i64,
}

/// Passages and the one-way links between them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Network {
    /// The links out of each passage.
    pub outgoing: Vec<Vec<Link>>,
    /// The links into each passage.
    incoming: Vec<Vec<Link>>,
}

/// Units that start at the same place.
#[derive(Clone, Debug, Default)]
pub(crate) struct Source {
    pub units: u32,
    /// Links to the passages that the units can walk to directly.
    pub links: Vec<Link>,
}

/// A quickest flow problem: how soon can the units of all sources be at the goal?
#[derive(Clone, Debug)]
pub(crate) struct Problem<'a> {
    pub network: &'a Network,
    /// Each passage's capacity, in units per unit of time. All are above zero.
    pub rates: Vec<f64>,
    pub sources: Vec<Source>,
    /// The distance from each passage to the goal through no other passage, or [`INFINITE`].
    pub to_goal: Vec<i64>,
    /// The shortest distance from each passage to the goal, or [`INFINITE`].
    pub shortest_to_goal: Vec<i64>,
    pub slack: Slack,
}

/// How much later than the earliest possible time a flow may finish, if it then needs fewer or shorter routes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Slack {
    pub share: f64,
    pub time: f64,
}

impl Slack {
    fn after(self, finish: f64) -> f64 {
        finish * (1.0 + self.share) + self.time
    }
}

impl Network {
    pub(crate) fn new(outgoing: Vec<Vec<Link>>) -> Self {
        let mut incoming = vec![Vec::new(); outgoing.len()];
        for (passage, links) in (0..).zip(&outgoing) {
            links.iter().for_each(|link| incoming[link.passage as usize].push(Link { passage, length: link.length }));
        }
        Self { outgoing, incoming }
    }

    /// The same network with a length added to every link into each passage.
    pub(crate) fn lengthened(&self, added: &[i64]) -> Self {
        let mut network = self.clone();
        network.outgoing.iter_mut().flatten().for_each(|link| link.length += added[link.passage as usize]);
        for (links, added) in network.incoming.iter_mut().zip(added) {
            links.iter_mut().for_each(|link| link.length += added);
        }
        network
    }

    /// The distance along `route` from each of its passages to its last passage.
    pub(crate) fn distances_to_end(&self, route: &[u32]) -> Vec<i64> {
        let mut lengths = vec![0; route.len()];
        for (index, pair) in route.windows(2).enumerate().rev() {
            let link = self.outgoing[pair[0] as usize].iter().find(|link| link.passage == pair[1]);
            lengths[index] = lengths[index + 1] + link.expect("a route follows links").length;
        }
        lengths
    }

    /// The shortest distance from each passage to the goal, given the direct distances `to_goal`.
    pub(crate) fn shortest_to_goal(&self, to_goal: Vec<i64>) -> Vec<i64> {
        dijkstra(&self.incoming, to_goal)
    }
}

impl<'a> Problem<'a> {
    /// A problem with no sources yet.
    #[cfg(test)]
    pub(crate) fn new(network: &'a Network, rates: Vec<f64>, to_goal: Vec<i64>) -> Self {
        let shortest_to_goal = network.shortest_to_goal(to_goal.clone());
        Self { network, rates, sources: Vec::new(), to_goal, shortest_to_goal, slack: Slack::default() }
    }

    /// The shortest distance to each passage from any source, which is the earliest time that a unit can reach it.
    pub(crate) fn distances_from_sources(&self) -> Vec<i64> {
        self.earliest_from(&self.sources)
    }

    fn earliest_from<'s>(&self, sources: impl IntoIterator<Item = &'s Source>) -> Vec<i64> {
        let mut earliest = vec![INFINITE; self.rates.len()];
        for link in sources.into_iter().flat_map(|source| &source.links) {
            earliest[link.passage as usize] = earliest[link.passage as usize].min(link.length);
        }
        dijkstra(&self.network.outgoing, earliest)
    }

    /// The shortest distance from `source` to the goal, or [`INFINITE`].
    pub(crate) fn shortest_from(&self, source: &Source) -> i64 {
        source
            .links
            .iter()
            .map(|link| link.length + self.shortest_to_goal[link.passage as usize])
            .fold(INFINITE, i64::min)
    }
}

/// Dijkstra's algorithm from many starts. `lengths` holds each start's initial distance, and [`INFINITE`] for the other
/// passages. Returns the shortest distances along `links`.
fn dijkstra(links: &[Vec<Link>], mut lengths: Vec<i64>) -> Vec<i64> {
    let starts = lengths.iter().enumerate().filter(|&(_, &length)| length < INFINITE);
    let mut open: BinaryHeap<_> = starts.map(|(passage, &length)| Reverse((length, passage))).collect();
    while let Some(Reverse((length, passage))) = open.pop() {
        if length > lengths[passage] {
            continue;
        }
        for link in &links[passage] {
            let next = link.passage as usize;
            if length + link.length < lengths[next] {
                lengths[next] = length + link.length;
                open.push(Reverse((lengths[next], next)));
            }
        }
    }
    lengths
}

#[cfg(test)]
mod tests;
