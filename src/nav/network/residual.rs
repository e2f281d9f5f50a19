//! Min-cost flow by successive shortest paths on a residual network. The cost of an arc is its length.
//!
//! Capacities belong to passages and not to links, so each passage is split into an *in-node* and an *out-node*, joined
//! by an arc with the passage's capacity. An augmenting path may follow an arc backward, at negative cost, which
//! reroutes flow that was sent earlier.

use std::cmp::Reverse;

use super::open_set::OpenSet;
use super::{INFINITE, Problem};

/// The flow along one link. It is stored at the node that the link leads to.
#[derive(Clone, Copy)]
struct Inflow {
    from: usize,
    length: i64,
    amount: i64,
}

/// A sequence of passages from a source to the goal, and the flow along it.
pub(super) struct FlowPath {
    pub source: usize,
    pub passages: Vec<u32>,
    pub length: i64,
    pub amount: i64,
}

/// A flow, and the capacity that it leaves. Passage `p` has the in-node `2p` and the out-node `2p + 1`. The sources'
/// nodes come next, and the goal is the last node.
pub(super) struct ResidualNetwork<'a> {
    problem: &'a Problem<'a>,
    capacities: &'a [i64],
    /// What each source can still send.
    supplies: Vec<i64>,
    /// The flow through each passage.
    passage_flows: Vec<i64>,
    /// The flow into each node along links.
    inflows: Vec<Vec<Inflow>>,
    /// A lower bound on each node's distance to the goal. As the A* heuristic, it narrows the search and keeps the
    /// reduced costs of all arcs non-negative.
    potentials: Vec<i64>,
    /// The distance to each node in the last search.
    distances: Vec<i64>,
    /// Each node's predecessor in the last search, and the length of the arc from it. A start is its own predecessor.
    parents: Vec<(usize, i64)>,
    /// The nodes whose distances must be reset before the next search.
    visited: Vec<usize>,
    /// The search steps taken so far.
    pub work: u64,
}

impl<'a> ResidualNetwork<'a> {
    pub(super) fn new(problem: &'a Problem, capacities: &'a [i64], supplies: Vec<i64>) -> Self {
        let mut potentials: Vec<_> = problem.shortest_to_goal.iter().flat_map(|&length| [length; 2]).collect();
        potentials.extend(problem.sources.iter().map(|source| problem.shortest_from(source)));
        potentials.push(0);
        let nodes = potentials.len();
        Self {
            problem,
            capacities,
            supplies,
            passage_flows: vec![0; capacities.len()],
            inflows: vec![Vec::new(); nodes],
            potentials,
            distances: vec![INFINITE; nodes],
            parents: vec![(0, 0); nodes],
            visited: Vec::new(),
            work: nodes as u64,
        }
    }

    fn first_source(&self) -> usize {
        2 * self.passage_flows.len()
    }

    fn goal(&self) -> usize {
        self.potentials.len() - 1
    }

    /// Sends as much flow as possible along the shortest augmenting path, if that is shorter than `limit`. Returns the
    /// path's length and the amount sent.
    pub(super) fn augment(&mut self, limit: f64) -> Option<(i64, i64)> {
        let length = self.shortest_path(limit)?;
        let mut arcs = Vec::new();
        let mut node = self.goal();
        while self.parents[node].0 != node {
            arcs.push((self.parents[node].0, node, self.parents[node].1));
            node = self.parents[node].0;
        }
        let source = node - self.first_source();
        let amount =
            arcs.iter().map(|&(from, to, _)| self.residual_capacity(from, to)).fold(self.supplies[source], i64::min);
        self.supplies[source] -= amount;
        arcs.into_iter().for_each(|(from, to, length)| self.push_flow(from, to, length, amount));
        Some((length, amount))
    }

    /// A* from every source that has supply left. Returns the distance to the goal, if that is less than `limit`.
    fn shortest_path(&mut self, limit: f64) -> Option<i64> {
        self.visited.drain(..).for_each(|node| self.distances[node] = INFINITE);
        let mut open = OpenSet::new();
        for node in self.first_source()..self.goal() {
            if self.supplies[node - self.first_source()] > 0 {
                self.relax(&mut open, node, node, 0);
            }
        }
        while let Some((Reverse(estimate), length, node)) = open.pop() {
            if estimate as f64 >= limit {
                break;
            } else if node == self.goal() {
                for &node in &self.visited {
                    self.potentials[node] = self.potentials[node].max(length - self.distances[node]);
                }
                return Some(length);
            } else if length == self.distances[node] {
                self.expand(&mut open, node);
            }
        }
        None
    }

    fn expand(&mut self, open: &mut OpenSet<OpenNode>, node: usize) {
        let (problem, passage) = (self.problem, node / 2);
        for index in 0..self.inflows[node].len() {
            let inflow = self.inflows[node][index];
            self.relax(open, node, inflow.from, -inflow.length);
        }
        let links = if node >= self.first_source() {
            &problem.sources[node - self.first_source()].links[..]
        } else {
            if self.residual_capacity(node, node ^ 1) > 0 {
                self.relax(open, node, node ^ 1, 0);
            }
            if node.is_multiple_of(2) {
                return;
            }
            self.relax(open, node, self.goal(), problem.to_goal[passage]);
            &problem.network.outgoing[passage]
        };
        links.iter().for_each(|link| self.relax(open, node, 2 * link.passage as usize, link.length));
    }

    fn relax(&mut self, open: &mut OpenSet<OpenNode>, from: usize, to: usize, arc_length: i64) {
        self.work += 1;
        let length = if from == to { 0 } else { self.distances[from] + arc_length };
        if arc_length < INFINITE && length < self.distances[to] && self.potentials[to] < INFINITE {
            if self.distances[to] == INFINITE {
                self.visited.push(to);
            }
            (self.distances[to], self.parents[to]) = (length, (from, arc_length));
            open.push((Reverse(length + self.potentials[to]), length, to));
        }
    }

    fn is_within_passage(&self, from: usize, to: usize) -> bool {
        from ^ 1 == to && from < self.first_source()
    }

    /// Links lead only into in-nodes and the goal. So an arc that leaves an in-node, other than to its own out-node, is
    /// a link followed backward.
    fn is_in_node(&self, from: usize) -> bool {
        from < self.first_source() && from.is_multiple_of(2)
    }

    fn residual_capacity(&self, from: usize, to: usize) -> i64 {
        if self.is_within_passage(from, to) {
            if from < to {
                self.capacities[from / 2] - self.passage_flows[from / 2]
            } else {
                self.passage_flows[from / 2]
            }
        } else if self.is_in_node(from) {
            self.inflows[from].iter().find(|inflow| inflow.from == to).map_or(0, |inflow| inflow.amount)
        } else {
            INFINITE
        }
    }

    fn push_flow(&mut self, from: usize, to: usize, length: i64, amount: i64) {
        if self.is_within_passage(from, to) {
            self.passage_flows[from / 2] += if from < to { amount } else { -amount };
        } else if self.is_in_node(from) {
            self.add_inflow(from, Inflow { from: to, length: -length, amount: -amount });
        } else {
            self.add_inflow(to, Inflow { from, length, amount });
        }
    }

    fn add_inflow(&mut self, node: usize, change: Inflow) {
        let inflows = &mut self.inflows[node];
        match inflows.iter_mut().find(|inflow| inflow.from == change.from) {
            Some(inflow) => inflow.amount += change.amount,
            None => inflows.push(change),
        }
        inflows.retain(|inflow| inflow.amount > 0);
    }

    /// Decomposes the flow into paths, following the links with the most flow first. A min-cost flow has no cycles
    /// here, because every cycle has a positive length.
    pub(super) fn into_paths(mut self) -> Vec<FlowPath> {
        let mut paths = Vec::new();
        while !self.inflows[self.goal()].is_empty() {
            let (mut node, mut chain) = (self.goal(), Vec::new());
            let source = loop {
                let inflow = *self.inflows[node].iter().max_by_key(|inflow| inflow.amount).expect("flow is conserved");
                chain.push((node, inflow));
                if inflow.from >= self.first_source() {
                    break inflow.from - self.first_source();
                }
                node = inflow.from - 1;
            };
            let amount = chain.iter().map(|(_, inflow)| inflow.amount).fold(INFINITE, i64::min);
            chain.iter().for_each(|&(node, inflow)| self.add_inflow(node, Inflow { amount: -amount, ..inflow }));
            paths.push(FlowPath {
                source,
                passages: chain[1..].iter().rev().map(|&(in_node, _)| in_node as u32 / 2).collect(),
                length: chain.iter().map(|(_, inflow)| inflow.length).sum(),
                amount,
            });
        }
        paths
    }
}

/// A node to expand, as (estimate, distance, node). The lowest estimate comes first, and ties go to the greatest
/// distance.
type OpenNode = (Reverse<i64>, i64, usize);
