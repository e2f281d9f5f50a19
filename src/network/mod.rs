//! A network of passages, and the quickest flow of units through it.
//!
//! Time is measured in the length that a unit walks, so one network serves every speed.

mod quickest;
mod residual;
mod thin;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub(crate) use self::quickest::{Flow, Route, quickest_flow};
pub(crate) use self::thin::{StreamLimits, thin};

/// The length to a place that cannot be reached. Sums of a few never overflow.
pub(crate) const ENDLESS: i64 = i64::MAX / 8;

/// A way to a passage, which any number of units can walk at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Link {
    pub passage: u32,
    pub length: i64,
}

/// Passages and the one-way links between them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Network {
    /// The links out of each passage.
    pub onward: Vec<Vec<Link>>,
    /// The links into each passage.
    backward: Vec<Vec<Link>>,
}

/// Units that start together.
#[derive(Clone, Debug, Default)]
pub(crate) struct Source {
    pub units: u32,
    /// The passages that they can walk to directly.
    pub links: Vec<Link>,
}

/// One question put to a network: how soon can all these units be at the goal?
#[derive(Clone, Debug)]
pub(crate) struct Problem<'a> {
    pub network: &'a Network,
    /// The units that each passage lets through in a unit of time. All are above zero.
    pub rates: Vec<f64>,
    pub sources: Vec<Source>,
    /// From each passage straight to the goal, or [`ENDLESS`].
    pub to_goal: Vec<i64>,
    /// From each passage to the goal by the shortest way, or [`ENDLESS`].
    pub remaining: Vec<i64>,
}

impl Network {
    pub(crate) fn new(onward: Vec<Vec<Link>>) -> Self {
        let mut backward = vec![Vec::new(); onward.len()];
        for (passage, links) in (0..).zip(&onward) {
            links.iter().for_each(|link| backward[link.passage as usize].push(Link { passage, length: link.length }));
        }
        Self { onward, backward }
    }

    /// For each passage of a way, the length from there to its last.
    pub(crate) fn lengths_left(&self, way: &[u32]) -> Vec<i64> {
        let mut left = vec![0; way.len()];
        for (index, pair) in way.windows(2).enumerate().rev() {
            let link = self.onward[pair[0] as usize].iter().find(|link| link.passage == pair[1]);
            left[index] = left[index + 1] + link.expect("a way follows links").length;
        }
        left
    }

    /// From each passage to the goal by the shortest way, given the lengths straight there.
    pub(crate) fn remaining(&self, to_goal: Vec<i64>) -> Vec<i64> {
        shortest_lengths(&self.backward, to_goal)
    }
}

impl<'a> Problem<'a> {
    /// A problem with no sources yet.
    pub(crate) fn new(network: &'a Network, rates: Vec<f64>, to_goal: Vec<i64>) -> Self {
        let remaining = network.remaining(to_goal.clone());
        Self { network, rates, sources: Vec::new(), to_goal, remaining }
    }

    /// The length to each passage from the nearest source.
    pub(crate) fn earliest(&self) -> Vec<i64> {
        self.earliest_from(&self.sources)
    }

    fn earliest_from<'s>(&self, sources: impl IntoIterator<Item = &'s Source>) -> Vec<i64> {
        let mut earliest = vec![ENDLESS; self.rates.len()];
        for link in sources.into_iter().flat_map(|source| &source.links) {
            earliest[link.passage as usize] = earliest[link.passage as usize].min(link.length);
        }
        shortest_lengths(&self.network.onward, earliest)
    }

    /// The length of the shortest way from a source to the goal, or [`ENDLESS`].
    pub(crate) fn shortest_from(&self, source: &Source) -> i64 {
        source.links.iter().map(|link| link.length + self.remaining[link.passage as usize]).fold(ENDLESS, i64::min)
    }
}

/// Lowers each passage's length to the least that following `links` can give it (Dijkstra).
fn shortest_lengths(links: &[Vec<Link>], mut lengths: Vec<i64>) -> Vec<i64> {
    let starts = lengths.iter().enumerate().filter(|&(_, &length)| length < ENDLESS);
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
