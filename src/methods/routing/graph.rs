//! The undirected graph, in lanes, on which the methods with fixed routes plan.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub(crate) const SOURCE: u32 = 0;
pub(crate) const SINK: u32 = 1;

/// An edge taken in one direction: `2 * edge + end`, away from that end.
pub(crate) type Arc = u32;

pub(crate) fn opposite(arc: Arc) -> Arc {
    arc ^ 1
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    pub ends: [u32; 2],
    /// Above zero. Time is measured in the length that a unit walks.
    pub length: i64,
    /// The units that can walk it side by side.
    pub lanes: i64,
}

#[derive(Clone, Debug)]
pub(crate) struct Graph {
    pub edges: Vec<Edge>,
    /// The arcs out of each node.
    leaving: Vec<Vec<Arc>>,
}

/// A path from the source to the sink, and the lanes that it takes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Way {
    pub arcs: Vec<Arc>,
    pub lanes: i64,
}

/// A method's answer.
#[derive(Clone, Debug, Default)]
pub(crate) struct Allocation {
    /// The ways in use, each with its units.
    pub ways: Vec<(Way, u32)>,
    /// When the last unit has passed the sink.
    pub finish: f64,
}

impl Graph {
    pub(crate) fn new(edges: Vec<Edge>) -> Self {
        let mut leaving = vec![Vec::new(); edges.iter().flat_map(|edge| edge.ends).fold(SINK, u32::max) as usize + 1];
        (0..).zip(edges.iter().flat_map(|edge| edge.ends)).for_each(|(arc, node)| leaving[node as usize].push(arc));
        Self { edges, leaving }
    }

    pub(crate) fn edge(&self, arc: Arc) -> &Edge {
        &self.edges[arc as usize / 2]
    }

    pub(crate) fn tail(&self, arc: Arc) -> u32 {
        self.edge(arc).ends[arc as usize % 2]
    }

    pub(crate) fn head(&self, arc: Arc) -> u32 {
        self.tail(opposite(arc))
    }

    pub(crate) fn length(&self, way: &Way) -> i64 {
        way.arcs.iter().map(|&arc| self.edge(arc).length).sum()
    }

    /// The lanes that `ways` take along each arc.
    pub(crate) fn loads<'a>(&self, ways: impl IntoIterator<Item = &'a Way>) -> Vec<i64> {
        let mut loads = vec![0; 2 * self.edges.len()];
        ways.into_iter().for_each(|way| way.arcs.iter().for_each(|&arc| loads[arc as usize] += way.lanes));
        loads
    }

    /// The shortest way over arcs with `room`, with all the lanes that fit. Each arc adds `surcharge` to its length.
    pub(crate) fn shortest(&self, room: impl Fn(Arc) -> i64, surcharge: i64) -> Option<Way> {
        let mut came_by = vec![None; self.leaving.len()];
        let mut open = BinaryHeap::from([Reverse((0, SOURCE, Arc::MAX))]);
        while came_by[SINK as usize].is_none() {
            let Reverse((length, node, last)) = open.pop()?;
            if came_by[node as usize].is_none() {
                came_by[node as usize] = Some(last);
                let free = self.leaving[node as usize].iter().filter(|&&arc| room(arc) > 0);
                let new = free.filter(|&&arc| came_by[self.head(arc) as usize].is_none());
                open.extend(new.map(|&arc| Reverse((length + self.edge(arc).length + surcharge, self.head(arc), arc))));
            }
        }
        let earlier = |&arc: &Arc| came_by[self.tail(arc) as usize].filter(|_| self.tail(arc) != SOURCE);
        let mut arcs: Vec<_> = std::iter::successors(came_by[SINK as usize], earlier).collect();
        arcs.reverse();
        Some(Way { lanes: arcs.iter().map(|&arc| room(arc)).min()?, arcs })
    }

    /// When the last of `units` on a way comes to its end, if they walk in ranks `wait` apart.
    pub(crate) fn last_arrival(&self, way: &Way, units: u32, wait: f64) -> f64 {
        last_arrival(self.length(way) as f64, units, way.lanes as u32, wait)
    }
}

/// When the last of `units` has walked `length`, in ranks of `lanes` that are `wait` apart.
pub(crate) fn last_arrival(length: f64, units: u32, lanes: u32, wait: f64) -> f64 {
    length + f64::from(units.div_ceil(lanes).saturating_sub(1)) * wait
}

/// Whole numbers in the proportions of `weights`, which sum to `total`.
pub(crate) fn apportion(total: u32, weights: &[f64]) -> Vec<u32> {
    let sum: f64 = weights.iter().sum();
    let (mut so_far, mut given) = (0.0, 0);
    let share = |weight: &f64| {
        so_far += weight;
        let due = (so_far / sum * f64::from(total)).round() as u32;
        due - std::mem::replace(&mut given, due)
    };
    weights.iter().map(share).collect()
}

impl Allocation {
    /// Units in ranks: the last has passed one `wait` after it arrives.
    pub(crate) fn in_ranks(graph: &Graph, ways: Vec<Way>, units: Vec<u32>, wait: f64) -> Self {
        let ways: Vec<_> = ways.into_iter().zip(units).filter(|&(_, units)| units > 0).collect();
        let finish = ways.iter().map(|(way, units)| graph.last_arrival(way, *units, wait) + wait).fold(0.0, f64::max);
        Self { ways, finish }
    }
}
