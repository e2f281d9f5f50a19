use proptest::prelude::*;

use super::*;
use crate::testing::seeded;

/// A small network with integer lengths and rates, so that it can also be solved by brute force.
#[derive(Clone, Debug)]
struct Case {
    network: Network,
    rates: Vec<i64>,
    to_goal: Vec<i64>,
    sources: Vec<Source>,
}

impl Case {
    fn problem(&self) -> Problem<'_> {
        let mut problem =
            Problem::new(&self.network, self.rates.iter().map(|&rate| rate as f64).collect(), self.to_goal.clone());
        problem.sources =
            self.sources.iter().filter(|source| problem.shortest_from(source) < INFINITE).cloned().collect();
        problem
    }
}

fn any_case(sources: std::ops::Range<usize>) -> impl Strategy<Value = Case> {
    (2..8u32).prop_flat_map(move |count| {
        let links = move |sizes| {
            prop::collection::btree_map(0..count, 1..7i64, sizes).prop_map(|links| {
                links.into_iter().map(|(passage, length)| Link { passage, length }).collect::<Vec<_>>()
            })
        };
        let passages =
            prop::collection::vec((links(0..3), 1..4i64, prop_oneof![Just(INFINITE), 1..12i64]), count as usize);
        let source = (1..50u32, links(1..3)).prop_map(|(units, links)| Source { units, links });
        (passages, prop::collection::vec(source, sources.clone())).prop_map(|(passages, sources)| {
            let outgoing = (0..)
                .zip(&passages)
                .map(|(own, (links, ..))| links.iter().copied().filter(|link| link.passage != own).collect());
            Case {
                network: Network::new(outgoing.collect()),
                rates: passages.iter().map(|passage| passage.1).collect(),
                to_goal: passages.iter().map(|passage| passage.2).collect(),
                sources,
            }
        })
    })
}

/// The brute-force answer: how many units can be at the goal within `ticks`. It is a maximum flow in the time-expanded
/// network, which has a copy of every passage for every tick and lets units wait. It shares no algorithm with the
/// solver under test.
fn time_expanded_max_flow(problem: &Problem, ticks: i64) -> i64 {
    const START: usize = 0;
    const GOAL: usize = 1;
    let first_passage = 2 + problem.sources.len();
    let in_node = |passage: u32, tick: i64| first_passage + 2 * (passage as usize * ticks as usize + tick as usize);
    let mut arcs = Vec::new();
    for (index, source) in problem.sources.iter().enumerate() {
        arcs.push((START, 2 + index, i64::from(source.units)));
        let in_time = source.links.iter().filter(|link| link.length < ticks);
        arcs.extend(in_time.map(|link| (2 + index, in_node(link.passage, link.length), INFINITE)));
    }
    for (passage, tick) in
        (0..problem.rates.len() as u32).flat_map(|passage| (0..ticks).map(move |tick| (passage, tick)))
    {
        let here = in_node(passage, tick);
        arcs.push((here, here + 1, problem.rates[passage as usize] as i64));
        arcs.extend((tick + 1 < ticks).then(|| (here, in_node(passage, tick + 1), INFINITE)));
        arcs.extend((tick + problem.to_goal[passage as usize] < ticks).then_some((here + 1, GOAL, INFINITE)));
        let in_time = problem.network.outgoing[passage as usize].iter().filter(|link| tick + link.length < ticks);
        arcs.extend(in_time.map(|link| (here + 1, in_node(link.passage, tick + link.length), INFINITE)));
    }

    let mut out = vec![Vec::new(); in_node(problem.rates.len() as u32, 0)];
    let mut residual = Vec::new();
    for (from, to, capacity) in arcs {
        out[from].push((to, residual.len()));
        out[to].push((from, residual.len() + 1));
        residual.extend([capacity, 0]);
    }
    fn send_one(node: usize, out: &[Vec<(usize, usize)>], residual: &mut [i64], is_seen: &mut [bool]) -> bool {
        node == GOAL
            || !std::mem::replace(&mut is_seen[node], true)
                && out[node].iter().any(|&(next, arc)| {
                    let is_sent = residual[arc] > 0 && send_one(next, out, residual, is_seen);
                    residual[arc] -= i64::from(is_sent);
                    residual[arc ^ 1] += i64::from(is_sent);
                    is_sent
                })
    }
    (0..).take_while(|_| send_one(START, &out, &mut residual, &mut vec![false; out.len()])).count() as i64
}

#[test]
fn a_later_augmenting_path_reroutes_earlier_flow() {
    // The shortest path, through passages 0 and 3, blocks both other paths. The quickest flow does not use it.
    let link = |passage, length| Link { passage, length };
    let network = Network::new(vec![vec![link(2, 3), link(3, 1)], vec![link(3, 3)], vec![], vec![]]);
    let mut problem = Problem::new(&network, vec![1.0; 4], vec![INFINITE, INFINITE, 1, 1]);
    problem.sources = vec![Source { units: 100, links: vec![link(0, 1), link(1, 1)] }];
    let flow = quickest_flow(&problem);
    let mut routes: Vec<_> = flow.routes.iter().map(|route| (route.passages.clone(), route.units)).collect();
    routes.sort();
    assert_eq!((flow.finish, routes), (55.0, vec![(vec![0, 2], 50), (vec![1, 3], 50)]));
}

proptest! {
    #![proptest_config(seeded(400))]

    /// With integer lengths, the units delivered grow linearly between ticks, so the fraction of a tick can be checked
    /// too.
    #[test]
    fn the_finish_from_one_source_equals_brute_force(case in any_case(1..2)) {
        let mut problem = case.problem();
        prop_assume!(!problem.sources.is_empty());
        let (finish, units) = (quickest_flow(&problem).finish, i64::from(problem.sources[0].units));
        problem.sources[0].units = 1000;
        let ticks = (finish - 1e-9).ceil() as i64;
        let (before, after) = (time_expanded_max_flow(&problem, ticks - 1), time_expanded_max_flow(&problem, ticks));
        prop_assert!(before < units && units <= after);
        prop_assert!((finish - ((ticks - 1) as f64 + (units - before) as f64 / (after - before) as f64)).abs() < 1e-6);
    }

    #[test]
    fn the_finish_from_several_sources_equals_brute_force(case in any_case(2..7)) {
        let problem = case.problem();
        prop_assume!(!problem.sources.is_empty());
        let units: i64 = problem.sources.iter().map(|source| i64::from(source.units)).sum();
        let ticks = (quickest_flow(&problem).finish - 1e-9).ceil() as i64;
        prop_assert!(time_expanded_max_flow(&problem, ticks - 1) < units);
        prop_assert_eq!(time_expanded_max_flow(&problem, ticks), units);
    }

    #[test]
    fn an_open_set_gives_out_entries_as_a_heap_does(pushes in prop::collection::vec(prop::option::of(0..20), 0..60)) {
        let (mut open, mut heap) = (open_set::OpenSet::new(), BinaryHeap::new());
        for push in pushes {
            match push {
                Some(entry) => {
                    open.push(entry);
                    heap.push(entry);
                }
                None => prop_assert_eq!(open.pop(), heap.pop()),
            }
        }
        prop_assert!(std::iter::from_fn(|| open.pop()).eq(std::iter::from_fn(|| heap.pop())));
    }

    #[test]
    fn the_finish_alone_is_that_of_the_flow(case in any_case(0..6), time in 0.0..5.0) {
        let problem = Problem { slack: Slack { share: 0.0, time }, ..case.problem() };
        prop_assert_eq!(quickest_finish(&problem), quickest_flow(&problem).finish);
    }

    #[test]
    fn routes_follow_links_and_carry_every_unit_once(case in any_case(1..6)) {
        let problem = case.problem();
        let mut sent = vec![0; problem.sources.len()];
        for route in quickest_flow(&problem).routes {
            sent[route.source] += route.units;
            let (mut links, mut length) = (&problem.sources[route.source].links, 0);
            for &passage in &route.passages {
                length += links.iter().find(|link| link.passage == passage).unwrap().length;
                links = &problem.network.outgoing[passage as usize];
            }
            prop_assert_eq!(route.length, length + problem.to_goal[*route.passages.last().unwrap() as usize]);
        }
        prop_assert_eq!(sent, problem.sources.iter().map(|source| source.units).collect::<Vec<_>>());
    }

    #[test]
    fn constant_rates_from_one_source_exceed_no_capacity(case in any_case(1..2)) {
        let problem = case.problem();
        let flow = quickest_flow(&problem);
        let mut load = vec![0.0; problem.rates.len()];
        for route in &flow.routes {
            // Less one unit, for rounding.
            let rate = f64::from(route.units - 1) / (flow.finish - route.length as f64);
            route.passages.iter().for_each(|&passage| load[passage as usize] += rate);
        }
        prop_assert!(load.iter().zip(&problem.rates).all(|(load, rate)| load <= rate));
    }
}
