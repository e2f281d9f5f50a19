//! Pacovský's Flow Graph: a flow built up by augmenting paths, and the stage of it that is quickest.

mod crossing;

use super::routing::graph::{Allocation, Graph, Way, apportion, opposite};

pub(super) fn allocate(graph: &Graph, units: u32, wait: f64) -> Allocation {
    let timed = path_sets(graph).map(|ways| (finish(graph, &ways, f64::from(units) * wait), ways));
    let Some((finish, ways)) = timed.min_by(|a, b| a.0.total_cmp(&b.0)) else { return Allocation::default() };
    let delivered = |way: &Way| way.lanes as f64 * (finish - graph.length(way) as f64).max(0.0);
    let shares = apportion(units, &ways.iter().map(delivered).collect::<Vec<_>>());
    Allocation { ways: ways.into_iter().zip(shares).filter(|&(_, units)| units > 0).collect(), finish }
}

/// The paths after each augmentation, up to a maximum flow.
fn path_sets(graph: &Graph) -> impl Iterator<Item = Vec<Way>> {
    let augment = |ways: &Vec<Way>| {
        let loads = graph.loads(ways);
        // Against a flow there is room only to undo it, so that a path is crossed whole or not at all.
        let room = |arc| match loads[opposite(arc) as usize] {
            0 => graph.edge(arc).lanes - loads[arc as usize],
            against => against,
        };
        let mut ways = ways.clone();
        crossing::add_crossed(graph, &mut ways, graph.shortest(room, 0)?);
        Some(ways)
    };
    std::iter::successors(Some(Vec::new()), augment).skip(1)
}

/// The time T at which the sum of lanes × (T − length), over the ways shorter than T, comes to `work`.
fn finish(graph: &Graph, ways: &[Way], work: f64) -> f64 {
    let mut streams: Vec<_> = ways.iter().map(|way| (graph.length(way), way.lanes)).collect();
    streams.sort_unstable();
    let (mut width, mut under_way, mut finish) = (0, 0, f64::INFINITY);
    for (length, lanes) in streams {
        if (length as f64) < finish {
            (width, under_way) = (width + lanes, under_way + lanes * length);
            finish = (work + under_way as f64) / width as f64;
        }
    }
    finish
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::methods::max_flow;
    use crate::methods::routing::tests::{any_graph, check_flow, graph, spell};
    use crate::testing::seeded;

    /// The shortest way takes the rung between two longer ones, and so blocks both.
    fn ladder() -> Graph {
        graph(&[("SA", 1, 2), ("AB", 1, 2), ("BT", 1, 2), ("SB", 10, 2), ("AT", 10, 2)])
    }

    #[test]
    fn a_path_against_another_swaps_tails_with_it() {
        let graph = ladder();
        let sets: Vec<Vec<_>> =
            path_sets(&graph).map(|ways| ways.iter().map(|way| spell(&graph, way)).collect()).collect();
        assert_eq!(sets, [vec![("SABT".into(), 2)], vec![("SAT".into(), 2), ("SBT".into(), 2)]]);
    }

    #[test]
    fn a_small_group_keeps_the_set_from_before_the_crossing() {
        let outcome = |units| {
            let Allocation { ways, finish } = allocate(&ladder(), units, 1.0);
            (ways.into_iter().map(|(_, units)| units).collect::<Vec<_>>(), finish)
        };
        assert_eq!(outcome(10), (vec![10], 8.0));
        assert_eq!(outcome(100), (vec![50, 50], 36.0));
    }

    proptest! {
        #![proptest_config(seeded(1000))]

        #[test]
        fn crossing_keeps_the_total_flow_and_leaves_no_edge_used_both_ways(graph in any_graph()) {
            let total = |ways: &[Way]| ways.iter().map(|way| way.lanes).sum::<i64>();
            let mut ways = Vec::new();
            loop {
                let loads = graph.loads(&ways);
                let room = |arc| graph.edge(arc).lanes - loads[arc as usize];
                // Any path will do, so take ones that go against the flow wherever they can.
                let Some(new) = graph.shortest(room, 0) else { break };
                let expected = total(&ways) + new.lanes;
                crossing::add_crossed(&graph, &mut ways, new);
                prop_assert_eq!(total(&ways), expected);
                check_flow(&graph, &ways);
            }
            path_sets(&graph).for_each(|ways| check_flow(&graph, &ways));
            prop_assert_eq!(total(&path_sets(&graph).last().unwrap()), total(&max_flow::ways(&graph)));
        }
    }
}
