//! Plans with the capacity that other orders leave at each gate, and round the gates where they come the other way.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::goal_network::GoalNetwork;
use crate::methods::route_plan::{GateForecast, RoutePlan};
use crate::nav::gate_loads::{GateLoad, LoadsByExit, OtherLoads};
use crate::nav::network::{Flow, Problem, Source, quickest_finish, quickest_flow};
use crate::nav::region_graph::RegionGraph;
use crate::nav::regions::{Exit, reverse};

/// Other orders affect a plan once they hold up this share of its units.
const NOTICEABLE_SHARE: f64 = 0.1;
/// A group always gets at least this share of a gate's rate, because its units push through whatever others planned.
const MIN_RATE_SHARE: f64 = 0.1;
/// The finish time decides how much of a gate others take on average, and that in turn decides the finish time. This
/// many iterations settle both.
const ITERATIONS: usize = 4;
/// One iteration lengthens the finish time by at most this factor. The first sees other orders' units at their densest,
/// and would overshoot.
const MAX_FINISH_GROWTH: f64 = 1.6;
/// Other orders' use of a gate is averaged over at least this share of the finish time. This matters for a gate that is
/// too far away to be of use.
const MIN_WINDOW_SHARE: f64 = 0.125;
/// Units that come the other way hold a gate up for this many times as long as they need to pass it alone.
const OPPOSED_DELAY_FACTOR: f64 = 1.5;
/// With their delays this many times as long, a group keeps to just the gates that they need least.
const AVERSION: i64 = 16;
/// It does so even if that looks this many times as slow, as a meeting in a gate often goes worse than expected.
const PARTING_FACTOR: f64 = 1.15;

/// The loads of other orders.
#[derive(Default)]
pub(super) struct GateSharing<'a> {
    loads: Arc<LoadsByExit>,
    others: OtherLoads<'a>,
}

impl<'a> GateSharing<'a> {
    pub(super) fn new(regions: &RegionGraph, others: OtherLoads<'a>) -> Self {
        Self { loads: others.by_exit(regions), others }
    }

    /// The units that other orders have yet to send through each gate of a plan, either way.
    pub(super) fn units_to_come(&self, regions: &RegionGraph, forecast: &[GateForecast]) -> Vec<f64> {
        forecast.iter().map(|gate| self.units_met(regions, gate, [0.0, f64::INFINITY])).collect()
    }

    fn units_met(&self, regions: &RegionGraph, gate: &GateForecast, window: [f64; 2]) -> f64 {
        if self.loads.is_empty() {
            return 0.0;
        }
        let exits = regions.exit_between(gate.tiles).into_iter().flat_map(|exit| [exit, reverse(exit)]);
        exits.map(|exit| self.units_through(exit, window)).sum()
    }

    /// Whether a plan that finishes in `seconds` meets noticeably many units beyond the `expected` ones to come. Those
    /// that it knew of do not count, or two orders would each plan again for the other, and swap their gates.
    pub(super) fn affects(
        &self,
        regions: &RegionGraph,
        route_plan: &RoutePlan,
        expected: &[f64],
        seconds: f64,
    ) -> bool {
        let forecast = &route_plan.forecast;
        let extra =
            forecast.iter().zip(self.units_to_come(regions, forecast)).zip(expected).map(|((gate, now), then)| {
                let met = self.units_met(regions, gate, gate.lead.map(|lead| seconds - lead));
                met.min(now - then).clamp(0.0, f64::from(gate.units))
            });
        let units: f64 = route_plan.streams.iter().map(|stream| f64::from(stream.units)).sum();
        extra.sum::<f64>() > NOTICEABLE_SHARE * units
    }

    /// The number of other orders' units that go through an exit between two times, in seconds from now.
    fn units_through(&self, exit: Exit, window: [f64; 2]) -> f64 {
        self.loads_at(exit).map(|load| units_within(load, window)).sum()
    }

    /// The loads that have yet to pass an exit, with times in seconds from now.
    fn loads_at(&self, exit: Exit) -> impl Iterator<Item = GateLoad> {
        let OtherLoads { own, now, .. } = self.others;
        let is_to_come = move |load: &&GateLoad| load.window[1] > now && own.binary_search(&load.order).is_err();
        let from_now = move |load: &GateLoad| GateLoad { window: load.window.map(|time| time - now), ..*load };
        self.loads.get(&exit).into_iter().flatten().filter(is_to_come).map(from_now)
    }

    /// Adds a delay to each exit of `network` at which the group would meet others head-on.
    ///
    /// Two crowds that both split over the same two doors block both. So the group also tries leaving most such gates
    /// to the others. It expects no delay at the rest, which the others leave to it when they next plan.
    pub(super) fn avoid_opposed(&self, network: &mut GoalNetwork, sources: &[Source]) {
        if self.loads.is_empty() {
            return;
        }
        let problem = network.problem(sources);
        let (flow, earliest) = (quickest_flow(&problem), problem.distances_from_sources());
        let delay = |passage: u32| {
            let window =
                time_window(&problem, &earliest, passage, flow.finish).map(|time| time / network.length_per_second);
            let opposed = self.units_through(reverse(network.exit(passage)?), window);
            let delay = OPPOSED_DELAY_FACTOR * opposed / problem.rates[passage as usize];
            Some((passage, delay as i64)).filter(|&(_, delay)| delay > 0)
        };
        let wanted: BTreeSet<_> = flow.routes.iter().flat_map(|route| &route.passages).collect();
        if !wanted.iter().any(|&&passage| delay(passage).is_some()) {
            return;
        }
        let delays: Vec<_> = (0..network.subnetwork.exits.len() as u32).filter_map(delay).collect();

        let finish_with = |delays: &[_]| quickest_finish(&network.delayed(delays).problem(sources));
        let averse: Vec<_> = delays.iter().map(|&(exit, delay)| (exit, AVERSION * delay)).collect();
        let by_exit = delays.iter().copied().collect();
        // It may keep to some of the routes that it would take anyway, or look for others.
        let parting = |flow: &Flow| {
            let (claimed, mut left) = (own_share(flow, &by_exit, &wanted), averse.clone());
            left.retain(|(exit, _)| !claimed.contains(exit));
            left.iter().any(|(exit, _)| wanted.contains(exit)).then(|| (finish_with(&left), left))
        };
        let averse_flow = quickest_flow(&network.delayed(&averse).problem(sources));
        let best = [&flow, &averse_flow].into_iter().filter_map(parting).min_by(|a, b| a.0.total_cmp(&b.0));
        let best = best.filter(|(finish, _)| *finish <= PARTING_FACTOR * finish_with(&delays));
        *network = network.delayed(&best.map_or(delays, |(_, left)| left));
    }

    /// Lowers the problem's rates by what other orders use in the same direction, and solves it.
    pub(super) fn solve(&self, network: &GoalNetwork, problem: &mut Problem) -> Flow {
        let flow = quickest_flow(problem);
        let is_shared = |&passage: &u32| network.exit(passage).is_some_and(|exit| self.loads_at(exit).next().is_some());
        if !flow.routes.iter().flat_map(|route| &route.passages).any(is_shared) {
            return flow;
        }
        let (full_rates, earliest, mut finish) = (problem.rates.clone(), problem.distances_from_sources(), flow.finish);
        let shared =
            (0..).zip(&network.subnetwork.exits).map(|(passage, &exit)| (passage, self.loads_at(exit).collect()));
        let shared: Vec<(u32, Vec<_>)> = shared.filter(|(_, loads): &(_, Vec<_>)| !loads.is_empty()).collect();
        let lower_rates = |problem: &mut Problem, finish: f64| {
            for &(passage, ref loads) in &shared {
                let (window, full_rate) =
                    (time_window(problem, &earliest, passage, finish), full_rates[passage as usize]);
                let seconds = window.map(|time| time / network.length_per_second);
                let taken =
                    loads.iter().map(|&load| units_within(load, seconds)).sum::<f64>() / (window[1] - window[0]);
                problem.rates[passage as usize] = (full_rate - taken).max(full_rate * MIN_RATE_SHARE);
            }
        };
        lower_rates(problem, finish);
        for _ in 1..ITERATIONS {
            finish = (finish * quickest_finish(problem)).sqrt().min(MAX_FINISH_GROWTH * finish);
            lower_rates(problem, finish);
        }
        quickest_flow(problem)
    }
}

/// How many units of a load pass between two times.
fn units_within(GateLoad { units, window: [from, until], .. }: GateLoad, [opens, closes]: [f64; 2]) -> f64 {
    let until = until.max(from + 1.0);
    f64::from(units) * (until.min(closes) - from.max(opens).max(0.0)).max(0.0) / (until - from)
}

/// The passages that a group claims for itself: those of the least delayed routes of its `flow`, up to half of all the
/// `delays` on them and on the passages that it `wanted`.
fn own_share(flow: &Flow, delays: &BTreeMap<u32, i64>, wanted: &BTreeSet<&u32>) -> BTreeSet<u32> {
    let delay_at = |passage: &u32| delays.get(passage).copied().unwrap_or(0);
    let mut routes: Vec<_> = flow.routes.iter().map(|route| &route.passages).collect();
    routes.sort_by_key(|passages| passages.iter().map(delay_at).sum::<i64>());
    let contested: BTreeSet<_> = routes.iter().copied().flatten().chain(wanted.iter().copied()).collect();
    let (mut claimed, mut room) = (BTreeSet::new(), contested.into_iter().map(delay_at).sum::<i64>() / 2);
    for passages in routes {
        let delay: i64 = passages.iter().filter(|passage| !claimed.contains(*passage)).map(delay_at).sum();
        if claimed.is_empty() || delay <= room.max(0) {
            claimed.extend(passages);
            room -= delay;
        }
    }
    claimed
}

/// The times between which a group that is to be done by `finish` can use a passage.
fn time_window(problem: &Problem, earliest: &[i64], passage: u32, finish: f64) -> [f64; 2] {
    let [opens, closes] =
        [earliest[passage as usize] as f64, finish - problem.shortest_to_goal[passage as usize] as f64];
    [opens, closes.max(opens + finish * MIN_WINDOW_SHARE + 1.0)]
}
