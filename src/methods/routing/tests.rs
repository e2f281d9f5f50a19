//! Graphs for the tests of each method, and all of them against the exact planner.

use proptest::prelude::*;

use super::graph::{Allocation, Arc, Edge, Graph, SINK, SOURCE, Way, opposite};
use crate::methods::{flow_graph, max_flow, rwt};
use crate::network::{ENDLESS, Link, Network, Problem, Source, quickest_flow};
use crate::testing::seeded;

/// A graph from edges such as `("SA", 10, 4)`: two nodes, a length and lanes. `S` is the source and `T` the sink.
pub(crate) fn graph(edges: &[(&str, i64, i64)]) -> Graph {
    let node = |letter: u8| match letter {
        b'S' => SOURCE,
        b'T' => SINK,
        _ => u32::from(letter - b'A') + 2,
    };
    let edge = |&(name, length, lanes): &(&str, _, _)| Edge {
        ends: [0, 1].map(|end| node(name.as_bytes()[end])),
        length,
        lanes,
    };
    Graph::new(edges.iter().map(edge).collect())
}

/// A way through such a graph by its letters, with its lanes.
pub(crate) fn spell(graph: &Graph, way: &Way) -> (String, i64) {
    let letter = |&arc: &Arc| if graph.head(arc) == SINK { 'T' } else { char::from(b'A' + graph.head(arc) as u8 - 2) };
    (['S'].into_iter().chain(way.arcs.iter().map(letter)).collect(), way.lanes)
}

/// Graphs of up to ten nodes in which the sink can be reached.
pub(crate) fn any_graph() -> impl Strategy<Value = Graph> {
    let edge = (0..10u32, 1..10u32, 1..40i64, 1..7i64).prop_map(|(from, skip, length, lanes)| Edge {
        ends: [from, (from + skip) % 10],
        length,
        lanes,
    });
    prop::collection::vec(edge, 8..36)
        .prop_map(Graph::new)
        .prop_filter("a way", |graph| graph.shortest(|_| 1, 0).is_some())
}

/// Holds ways to what any flow must be: real paths, within the lanes, and never against each other.
pub(crate) fn check_flow(graph: &Graph, ways: &[Way]) {
    for way in ways {
        let nodes: Vec<_> = way.arcs.iter().map(|&arc| graph.tail(arc)).chain([SINK]).collect();
        assert!(nodes[0] == SOURCE && way.arcs.iter().zip(&nodes[1..]).all(|(&arc, &next)| graph.head(arc) == next));
        assert!(way.lanes > 0 && (1..nodes.len()).all(|at| !nodes[..at].contains(&nodes[at])), "{way:?}");
    }
    let loads = graph.loads(ways);
    for (arc, &load) in (0..).zip(&loads) {
        assert!(load <= graph.edge(arc).lanes && load.min(loads[opposite(arc) as usize]) == 0, "{ways:?}");
    }
}

/// The exact finish, with a passage for each arc.
fn exact_finish(graph: &Graph, units: u32, wait: f64) -> f64 {
    let arcs = 0..2 * graph.edges.len() as Arc;
    let links_from = |node: u32| -> Vec<_> {
        let leaving = arcs.clone().filter(|&arc| graph.tail(arc) == node);
        leaving.map(|arc| Link { passage: arc, length: graph.edge(arc).length }).collect()
    };
    let network = Network::new(arcs.clone().map(|arc| links_from(graph.head(arc))).collect());
    let rates = arcs.clone().map(|arc| graph.edge(arc).lanes as f64 / wait).collect();
    let to_goal = arcs.clone().map(|arc| if graph.head(arc) == SINK { 0 } else { ENDLESS }).collect();
    let mut problem = Problem::new(&network, rates, to_goal);
    problem.sources.push(Source { units, links: links_from(SOURCE) });
    quickest_flow(&problem).finish
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn the_exact_planner_never_predicts_a_later_finish(graph in any_graph(), units in 1..3000u32, wait in 0.1..5.0) {
        let exact = exact_finish(&graph, units, wait);
        for allocate in [flow_graph::allocate, rwt::allocate, max_flow::allocate] {
            let Allocation { ways, finish } = allocate(&graph, units, wait);
            prop_assert!(exact <= finish * (1.0 + 1e-7), "{exact} > {finish}");
            prop_assert_eq!(ways.iter().map(|(_, units)| units).sum::<u32>(), units);
        }
    }
}
