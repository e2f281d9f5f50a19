//! Reduced Wait Time (Saeidianmanesh): a unit takes a longer route when that is quicker than
//! waiting its turn on a shorter one.

mod passages;
mod ratios;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub(super) use self::passages::SharedGate;
use super::atlas::Layer;
use super::fields::Fields;
use super::review::{Outcome, Review};
use super::routing::graph::{Allocation, Graph, Way};
use super::routing::{Nodes, Routing};
use super::{Memory, Plan, Ratios, Request, astar};
use crate::error::Result;

pub(super) fn plan(layer: &Layer, book: &mut Fields, request: &Request) -> Result<Plan> {
    let mut routing = Routing::new(layer, book, request, Nodes::Mouths, allocate)?;
    let divisions = passages::divide(&mut routing);
    Ok(routing.plan(request, |course, laid| {
        let gates = divisions.into_iter().map(|division| division.mark(&mut course.paths, laid));
        course.memory = Memory::SharedGates(gates.collect());
    }))
}

pub(super) fn review(review: &mut Review) -> Outcome {
    let mut outcome = astar::review(review);
    if let (Ratios::Dynamic, Memory::SharedGates(gates)) = (review.tuning.ratios, &mut review.course.memory) {
        outcome.has_new_tables |= passages::redivide(gates, &mut review.course.paths, review.units);
    }
    outcome
}

/// Gives each rank of units the route on which it arrives soonest.
pub(super) fn allocate(graph: &Graph, units: u32, wait: f64) -> Allocation {
    let ways = ways(graph);
    let mut shares = vec![0; ways.len()];
    // The bits of numbers above zero are in the order of the numbers.
    let next_rank = |way: usize, sent: u32| Reverse((graph.last_arrival(&ways[way], sent + 1, wait).to_bits(), way));
    let (mut ranks, mut left): (BinaryHeap<_>, _) = ((0..ways.len()).map(|way| next_rank(way, 0)).collect(), units);
    while let Some(Reverse((_, way))) = ranks.pop().filter(|_| left > 0) {
        let rank = left.min(ways[way].lanes as u32);
        (shares[way], left) = (shares[way] + rank, left - rank);
        ranks.push(next_rank(way, shares[way]));
    }
    Allocation::in_ranks(graph, ways, shares, wait)
}

/// The shortest way with all the lanes that it can have, then the shortest over the lanes left, and so on.
fn ways(graph: &Graph) -> Vec<Way> {
    let mut room: Vec<_> = graph.edges.iter().map(|edge| edge.lanes).collect();
    let take_shortest = || {
        let way = graph.shortest(|arc| room[arc as usize / 2], 0)?;
        way.arcs.iter().for_each(|&arc| room[arc as usize / 2] -= way.lanes);
        Some(way)
    };
    std::iter::from_fn(take_shortest).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::methods::routing::tests::graph;

    /// The thesis's units walk 5 metres a second, 0.1 s apart.
    const SPEED: f64 = 5.0;

    #[test]
    fn the_thesis_divides_100_units_50_30_10_10_and_finishes_at_10_9_seconds() {
        let graph = graph(&[("ST", 30, 1), ("ST", 40, 1), ("ST", 50, 1), ("ST", 50, 1)]);
        let ways = allocate(&graph, 100, 0.1 * SPEED).ways;
        assert_eq!(ways.iter().map(|(_, units)| *units).collect::<Vec<_>>(), [50, 30, 10, 10]);
        assert!(ways.iter().all(|(way, units)| graph.last_arrival(way, *units, 0.1 * SPEED) / SPEED == 10.9));
    }

    #[test]
    fn the_routes_on_the_thesis_graph_overbook_no_edge() {
        #[rustfmt::skip]
        let graph = graph(&[
            ("SA", 10, 4), ("SD", 15, 4), ("AB", 12, 1), ("AC", 10, 1), ("BT", 10, 3), ("CB", 13, 2),
            ("CT", 17, 1), ("CF", 12, 1), ("DC", 15, 2), ("DF", 10, 2), ("FT", 15, 2),
        ]);
        let ways = ways(&graph);
        let found: Vec<_> = ways.iter().map(|way| (graph.length(way), way.lanes)).collect();
        assert_eq!(found, [(32, 1), (37, 1), (40, 2), (53, 2)]);
        crate::methods::routing::tests::check_flow(&graph, &ways);
    }
}
