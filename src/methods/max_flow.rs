//! Saeidianmanesh's baseline: the routes of a maximum flow, each with units in proportion to its lanes.

use super::routing::graph::{Allocation, Graph, Way, apportion, opposite};

pub(super) fn allocate(graph: &Graph, units: u32, wait: f64) -> Allocation {
    let ways = ways(graph);
    let shares = apportion(units, &ways.iter().map(|way| way.lanes as f64).collect::<Vec<_>>());
    Allocation::in_ranks(graph, ways, shares, wait)
}

/// A maximum flow by Edmonds and Karp's method, split into ways from the shortest up.
pub(super) fn ways(graph: &Graph) -> Vec<Way> {
    // More than any way's length, so that the fewest edges win and length only breaks ties.
    let surcharge = graph.edges.iter().map(|edge| edge.length).sum();
    let mut flows = vec![0; 2 * graph.edges.len()];
    while let Some(way) = graph.shortest(|arc| graph.edge(arc).lanes - flows[arc as usize], surcharge) {
        for arc in way.arcs {
            flows[arc as usize] += way.lanes;
            flows[opposite(arc) as usize] -= way.lanes;
        }
    }
    let take_shortest = || {
        let way = graph.shortest(|arc| flows[arc as usize], 0)?;
        way.arcs.iter().for_each(|&arc| flows[arc as usize] -= way.lanes);
        Some(way)
    };
    std::iter::from_fn(take_shortest).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::methods::routing::graph::{SINK, SOURCE};
    use crate::methods::routing::tests::{any_graph, check_flow, graph};
    use crate::testing::seeded;

    #[test]
    fn units_follow_the_lanes_whatever_the_lengths() {
        let Allocation { ways, finish } = allocate(&graph(&[("ST", 30, 1), ("ST", 400, 3)]), 100, 0.5);
        assert_eq!((ways.iter().map(|(_, units)| *units).collect::<Vec<_>>(), finish), (vec![25, 75], 412.5));
    }

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn the_flow_fills_the_narrowest_cut(graph in any_graph()) {
            let cut = |side: u32| graph.edges.iter().filter(|edge| (side >> edge.ends[0] ^ side >> edge.ends[1]) & 1 == 1).map(|edge| edge.lanes).sum::<i64>();
            let narrowest = (0..1 << 10).filter(|side| side >> SOURCE & 1 > side >> SINK & 1).map(cut).min();
            let ways = ways(&graph);
            check_flow(&graph, &ways);
            prop_assert_eq!(Some(ways.iter().map(|way| way.lanes).sum()), narrowest);
        }
    }
}
