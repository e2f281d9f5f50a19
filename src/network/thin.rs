//! Groups a flow's routes into streams, and folds the smallest into the others, so that an army is not cut into handfuls.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{ENDLESS, Flow, Problem, Route, shortest_lengths};

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct StreamLimits {
    pub min_size: u32,
    pub max_count: usize,
}

/// Keeps the largest streams within `limits`, and returns the routes of each that is left, all largest first.
pub(crate) fn thin(problem: &Problem, flow: &mut Flow, limits: StreamLimits) -> Vec<Vec<Route>> {
    let streams = streams_of(&flow.routes);
    let large = streams.iter().take_while(|routes| size(routes) >= limits.min_size).count();
    let count = large.min(limits.max_count).max(1);
    if count >= streams.len() {
        return streams;
    }

    let (kept, dropped) = (streams[..count].concat(), streams[count..].concat());
    flow.routes.clear();
    for (source, units) in problem.sources.iter().map(|source| source.units).enumerate() {
        let own = |routes: &[Route]| routes.iter().filter(|route| route.source == source).cloned().collect::<Vec<_>>();
        let mut routes = own(&kept);
        if routes.is_empty() {
            routes.extend(join(problem, source, &kept).or_else(|| own(&dropped).into_iter().next()));
        }
        let (mut left, mut weight_left) = (u64::from(units), u64::from(size(&routes)));
        for route in routes {
            let share = left * u64::from(route.units) / weight_left;
            (left, weight_left) = (left - share, weight_left - u64::from(route.units));
            flow.routes.push(Route { units: share as u32, ..route });
        }
    }
    flow.finish = flow.finish.max(slowest_queue(problem, &flow.routes));
    streams_of(&flow.routes)
}

fn size(routes: &[Route]) -> u32 {
    routes.iter().map(|route| route.units).sum()
}

/// Two routes from one source are two streams. From two sources they are one if most of the shorter is shared.
fn streams_of(routes: &[Route]) -> Vec<Vec<Route>> {
    let mut distinct = BTreeMap::new();
    for route in routes {
        distinct.entry((route.source, &route.passages)).or_insert(Route { units: 0, ..route.clone() }).units +=
            route.units;
    }
    let mut routes: Vec<_> = distinct.into_values().collect();
    routes.sort_by_key(|route| Reverse(route.units));

    let mut streams = Vec::<Vec<Route>>::new();
    for route in routes {
        let shared = |stream: &[Route]| {
            let (own, main) = (&route.passages, &stream[0].passages);
            let tail = own.iter().rev().zip(main.iter().rev()).take_while(|(a, b)| a == b).count();
            let belongs = 2 * tail > own.len().min(main.len()) && stream.iter().all(|it| it.source != route.source);
            belongs.then_some(tail)
        };
        let best = (0..streams.len()).filter_map(|index| Some((Reverse(shared(&streams[index])?), index))).min();
        match best {
            Some((_, index)) => streams[index].push(route),
            None => streams.push(vec![route]),
        }
    }
    streams.sort_by_key(|routes| Reverse(size(routes)));
    streams
}

/// The way from a source to the nearest passage of any of `routes`, and on along that route.
fn join(problem: &Problem, source: usize, routes: &[Route]) -> Option<Route> {
    let mut direct = vec![ENDLESS; problem.rates.len()];
    problem.sources[source].links.iter().for_each(|link| direct[link.passage as usize] = link.length);
    let walks = shortest_lengths(&problem.network.onward, direct.clone());
    let tails = routes.iter().flat_map(|route| (0..route.passages.len()).map(|first| &route.passages[first..]));
    let tail = tails.min_by_key(|tail| walks[tail[0] as usize]).filter(|tail| walks[tail[0] as usize] < ENDLESS)?;

    let before = |&passage: &u32| {
        let (walk, links) = (walks[passage as usize], &problem.network.backward[passage as usize]);
        let link = links.iter().find(|link| walks[link.passage as usize] + link.length == walk);
        link.filter(|_| walk < direct[passage as usize]).map(|link| link.passage)
    };
    let mut passages: Vec<_> = std::iter::successors(Some(tail[0]), before).collect();
    passages.reverse();
    passages.extend(&tail[1..]);
    let route = Route { source, passages, length: 0, units: problem.sources[source].units };
    let (last, walked) = milestones(problem, &route).last()?;
    Some(Route { length: walked + problem.to_goal[last as usize], ..route })
}

/// Each passage of a route, with the length walked up to it.
fn milestones<'a>(problem: &'a Problem, route: &'a Route) -> impl Iterator<Item = (u32, i64)> + 'a {
    route.passages.iter().scan((&problem.sources[route.source].links, 0), |(links, walked), &passage| {
        *walked += links.iter().find(|link| link.passage == passage)?.length;
        *links = &problem.network.onward[passage as usize];
        Some((passage, *walked))
    })
}

/// The soonest that the busiest passage's last unit can be at the goal.
fn slowest_queue(problem: &Problem, routes: &[Route]) -> f64 {
    // For each passage: its units, and the least length before it and after it.
    let mut loads = BTreeMap::new();
    for route in routes {
        for (passage, walked) in milestones(problem, route) {
            let (units, before, after) = loads.entry(passage).or_insert((0.0, ENDLESS, ENDLESS));
            (*units, *before, *after) =
                (*units + f64::from(route.units), walked.min(*before), (route.length - walked).min(*after));
        }
    }
    let finish = |(passage, (units, before, after)): (u32, (f64, i64, i64))| {
        (before + after) as f64 + units / problem.rates[passage as usize]
    };
    loads.into_iter().map(finish).fold(0.0, f64::max)
}
