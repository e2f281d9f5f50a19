//! Solves the quickest flow problem: the earliest time at which all units can be at the goal, and routes for them.
//!
//! For one source, it is optimal to send units at a constant rate along each path of a min-cost flow (Ford and
//! Fulkerson's *temporally repeated flow*). For several sources, the finish time is that of the subset of sources that
//! is slowest when it has the network to itself (Klinz's criterion, in Hoppe and Tardos).

use std::cell::Cell;

use super::residual::{FlowPath, ResidualNetwork};
use super::{INFINITE, Problem};

/// Rates are multiplied by this and cut to integers, so that opposite flows cancel exactly.
const RATE_SCALE: f64 = (1u64 << 32) as f64;
/// No further subset of sources is tried after this many search steps, which take a few milliseconds. The limit is a
/// count and not a time, so that the search stops at the same point on every machine.
const WORK_LIMIT: u64 = 400_000;

/// A sequence of passages from a source to the goal, and the number of units that take it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Route {
    /// An index into [`Problem::sources`].
    pub source: usize,
    pub passages: Vec<u32>,
    pub length: i64,
    pub units: u32,
}

/// The solution of a [`Problem`].
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Flow {
    /// The time at which the last unit reaches the goal. It is only a lower bound if the search over subsets of sources
    /// hit its work limit.
    pub finish: f64,
    /// Every unit of every source is on exactly one route.
    pub routes: Vec<Route>,
}

/// Solves `problem`. Every source must hold units and be able to reach the goal.
pub(crate) fn quickest_flow(problem: &Problem) -> Flow {
    let (solver, mut nearest_first) = (Solver::new(problem), sources_nearest_first(problem));
    if let [only] = nearest_first[..] {
        let (finish, residual) = solver.solve_with_slack(only);
        return Flow { finish, routes: apportion_units(residual.into_paths(), finish, problem.sources[only].units) };
    }
    let slowest = solver.slowest_subset(&nearest_first);
    // The slowest subset is routed first, and the other sources share the capacity that it leaves.
    nearest_first.retain(|source| !slowest.sources.contains(source));
    let mut routes = Vec::new();
    for sources in [&slowest.sources, &nearest_first].into_iter().filter(|sources| !sources.is_empty()) {
        solver.route_within_time_windows(sources, problem.slack.after(slowest.finish), &mut routes);
    }
    Flow { finish: slowest.finish, routes }
}

/// The finish time of [`quickest_flow`] without its routes, which are most of the work if there are many sources.
pub(crate) fn quickest_finish(problem: &Problem) -> f64 {
    let solver = Solver::new(problem);
    match &sources_nearest_first(problem)[..] {
        &[only] => solver.solve_with_slack(only).0,
        nearest_first => solver.slowest_subset(nearest_first).finish,
    }
}

fn sources_nearest_first(problem: &Problem) -> Vec<usize> {
    let mut sources: Vec<_> = (0..problem.sources.len()).collect();
    sources.sort_by_key(|&source| problem.shortest_from(&problem.sources[source]));
    sources
}

struct Solver<'a> {
    problem: &'a Problem<'a>,
    /// The problem's rates, times [`RATE_SCALE`].
    capacities: Vec<i64>,
    /// The search steps taken so far.
    work: Cell<u64>,
}

/// The slowest subset of sources found so far.
struct SlowestSubset {
    finish: f64,
    sources: Vec<usize>,
}

impl<'a> Solver<'a> {
    fn new(problem: &'a Problem) -> Self {
        let capacities = problem.rates.iter().map(|rate| ((rate * RATE_SCALE) as i64).max(1)).collect();
        Self { problem, capacities, work: Cell::new(0) }
    }

    fn is_within_work_limit(&self) -> bool {
        self.work.get() < WORK_LIMIT
    }

    fn units(&self, sources: &[usize]) -> f64 {
        sources.iter().map(|&source| f64::from(self.problem.sources[source].units)).sum()
    }

    fn supplies(&self, sources: &[usize], supply: impl Fn(usize) -> i64) -> Vec<i64> {
        let mut supplies = vec![0; self.problem.sources.len()];
        sources.iter().for_each(|&source| supplies[source] = supply(source));
        supplies
    }

    /// The finish time and the flow for `sources` alone, with their units pooled: any of them may send any unit.
    fn solve_pooled(&self, sources: &[usize]) -> (f64, ResidualNetwork<'_>) {
        self.solve_pooled_until(sources, self.units(sources), 0.0)
    }

    /// The same for a number of `units`. It adds no more paths once they finish by the time `good_enough`.
    fn solve_pooled_until(&self, sources: &[usize], units: f64, good_enough: f64) -> (f64, ResidualNetwork<'_>) {
        let mut residual = ResidualNetwork::new(self.problem, &self.capacities, self.supplies(sources, |_| INFINITE));
        // By time T, the paths deliver the sum of rate × (T − length). A path longer than T adds nothing.
        let (mut rate, mut in_transit, mut finish) = (0.0, 0.0, f64::INFINITY);
        while finish > good_enough
            && let Some((length, amount)) = residual.augment(finish)
        {
            rate += amount as f64 / RATE_SCALE;
            in_transit += amount as f64 / RATE_SCALE * length as f64;
            finish = (units + in_transit) / rate;
        }
        self.work.set(self.work.get() + residual.work);
        (finish, residual)
    }

    /// The finish time and the flow for a single source, on as few paths as the problem's slack allows.
    fn solve_with_slack(&self, source: usize) -> (f64, ResidualNetwork<'_>) {
        let (finish, residual) = self.solve_pooled(&[source]);
        let good_enough = self.problem.slack.after(finish);
        if good_enough > finish {
            return self.solve_pooled_until(&[source], self.units(&[source]), good_enough);
        }
        (finish, residual)
    }

    fn slowest_subset(&self, nearest_first: &[usize]) -> SlowestSubset {
        let mut slowest = SlowestSubset { finish: 0.0, sources: Vec::new() };
        // Try the likeliest subsets first: each source together with all that are farther from the goal.
        for first in (0..nearest_first.len()).take_while(|_| self.is_within_work_limit()) {
            slowest.consider(&nearest_first[first..], self.solve_pooled(&nearest_first[first..]).0);
        }
        self.find_slowest_subset(&mut Vec::new(), nearest_first, &mut slowest);
        slowest
    }

    /// Tries `chosen` with every non-empty subset of `rest`, by branch and bound.
    fn find_slowest_subset(&self, chosen: &mut Vec<usize>, rest: &[usize], slowest: &mut SlowestSubset) {
        for (index, &source) in rest.iter().enumerate().take_while(|_| self.is_within_work_limit()) {
            chosen.push(source);
            // Adding a source only adds paths. So no superset of `chosen` is slower than `chosen` would be if it had to
            // send the units of all later sources too.
            let later = &rest[index + 1..];
            if self.solve_pooled_until(chosen, self.units(chosen) + self.units(later), 0.0).0 > slowest.finish {
                slowest.consider(chosen, self.solve_pooled(chosen).0);
                self.find_slowest_subset(chosen, later, slowest);
            }
            chosen.pop();
        }
    }

    /// Adds routes for `sources` by a min-cost flow. A passage takes at most the units that it can let through in its
    /// time window, less those of the existing `routes`. The window opens when the first unit can reach the passage,
    /// and closes when a unit must leave it to arrive by `finish`.
    fn route_within_time_windows(&self, sources: &[usize], finish: f64, routes: &mut Vec<Route>) {
        let problem = self.problem;
        let earliest = problem.earliest_from(sources.iter().map(|&source| &problem.sources[source]));
        let window =
            |passage: usize| (finish - (earliest[passage] + problem.shortest_to_goal[passage]) as f64).max(0.0);
        let mut limits: Vec<_> =
            (0..earliest.len()).map(|passage| (problem.rates[passage] * window(passage)).ceil() as i64).collect();
        for route in routes.iter() {
            route.passages.iter().for_each(|&passage| {
                limits[passage as usize] = (limits[passage as usize] - i64::from(route.units)).max(0)
            });
        }

        // A second pass, with no capacity limits, sends any units that did not fit along their shortest paths.
        let mut supplies = self.supplies(sources, |source| i64::from(problem.sources[source].units));
        for limits in [limits, vec![INFINITE; earliest.len()]] {
            let mut residual = ResidualNetwork::new(problem, &limits, supplies.clone());
            while residual.augment(f64::INFINITY).is_some() {}
            for FlowPath { source, passages, length, amount } in residual.into_paths() {
                supplies[source] -= amount;
                routes.push(Route { source, passages, length, units: amount as u32 });
            }
        }
    }
}

impl SlowestSubset {
    fn consider(&mut self, sources: &[usize], finish: f64) {
        if finish > self.finish {
            (self.finish, self.sources) = (finish, sources.to_vec());
        }
    }
}

/// Divides `units` among the paths, in proportion to what each can deliver by `finish`. The shares are whole numbers
/// that sum to `units`.
fn apportion_units(paths: Vec<FlowPath>, finish: f64, units: u32) -> Vec<Route> {
    let delivered = |path: &FlowPath| path.amount as f64 * (finish - path.length as f64).max(f64::MIN_POSITIVE);
    let total: f64 = paths.iter().map(delivered).sum();
    let (mut cumulative, mut assigned) = (0.0, 0);
    let mut routes = Vec::new();
    for path in paths {
        cumulative += delivered(&path);
        let share = (cumulative / total * f64::from(units)).round() as u32 - assigned;
        assigned += share;
        if share > 0 {
            routes.push(Route { source: path.source, passages: path.passages, length: path.length, units: share });
        }
    }
    routes
}
