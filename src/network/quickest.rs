//! The quickest flow: the soonest that all units can be at the goal, and routes that get them there.
//!
//! For one source, steady streams along a least-length flow are optimal (Ford and Fulkerson). For
//! several, the finish is set by the set of sources that is slowest when it has the network to
//! itself (Klinz, in Hoppe and Tardos).

use std::cell::Cell;

use super::residual::{Path, Residual};
use super::{ENDLESS, Problem};

/// Rates become whole numbers in this many parts, so that flows cancel exactly.
const RATE_PARTS: f64 = (1u64 << 32) as f64;
/// Search steps after which no further set of sources is tried: a few milliseconds' worth. A count,
/// unlike a clock, ends every machine's search at the same place.
const EFFORT_LIMIT: u64 = 400_000;

/// A chain of passages, and the units to send down it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Route {
    pub source: usize,
    pub passages: Vec<u32>,
    pub length: i64,
    pub units: u32,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Flow {
    /// When the last unit reaches the goal. If the search over sets of sources was cut short, a lower bound.
    pub finish: f64,
    /// Every unit of every source is on one.
    pub routes: Vec<Route>,
}

/// Solves a problem whose sources all hold units and can all reach the goal.
pub(crate) fn quickest_flow(problem: &Problem) -> Flow {
    let capacities: Vec<_> = problem.rates.iter().map(|rate| ((rate * RATE_PARTS) as i64).max(1)).collect();
    let mut nearest_first: Vec<_> = (0..problem.sources.len()).collect();
    nearest_first.sort_by_key(|&source| problem.shortest_from(&problem.sources[source]));
    let planner = Planner { problem, capacities, effort: Cell::new(0) };

    match nearest_first[..] {
        [] => Flow::default(),
        [only] => {
            let (finish, residual) = planner.race(&[only]);
            Flow { finish, routes: fill_streams(residual.into_paths(), finish, problem.sources[only].units) }
        }
        _ => {
            let mut slowest = Slowest { finish: 0.0, sources: Vec::new() };
            // First the likely sets, which are all the sources from some one outward.
            for first in (0..nearest_first.len()).take_while(|_| planner.may_go_on()) {
                slowest.consider(&nearest_first[first..], planner.race(&nearest_first[first..]).0);
            }
            planner.find_slowest(&mut Vec::new(), &nearest_first, &mut slowest);
            nearest_first.retain(|source| !slowest.sources.contains(source));
            let mut routes = Vec::new();
            for sources in [&slowest.sources, &nearest_first] {
                planner.fill_windows(sources, slowest.finish, &mut routes);
            }
            Flow { finish: slowest.finish, routes }
        }
    }
}

struct Planner<'a> {
    problem: &'a Problem<'a>,
    capacities: Vec<i64>,
    effort: Cell<u64>,
}

/// The slowest set of sources so far.
struct Slowest {
    finish: f64,
    sources: Vec<usize>,
}

impl Planner<'_> {
    fn may_go_on(&self) -> bool {
        self.effort.get() < EFFORT_LIMIT
    }

    fn units(&self, sources: &[usize]) -> f64 {
        sources.iter().map(|&source| f64::from(self.problem.sources[source].units)).sum()
    }

    fn supplies(&self, sources: &[usize], supply: impl Fn(usize) -> i64) -> Vec<i64> {
        let mut supplies = vec![0; self.problem.sources.len()];
        sources.iter().for_each(|&source| supplies[source] = supply(source));
        supplies
    }

    /// How soon `sources` could finish if any of them could send the others' units.
    fn race(&self, sources: &[usize]) -> (f64, Residual<'_>) {
        self.race_for(sources, self.units(sources))
    }

    fn race_for(&self, sources: &[usize], units: f64) -> (f64, Residual<'_>) {
        let mut residual = Residual::new(self.problem, &self.capacities, self.supplies(sources, |_| ENDLESS));
        // By time T, streams deliver the sum of rate × (T − length). One longer than T adds nothing.
        let (mut rate, mut under_way, mut finish) = (0.0, 0.0, f64::INFINITY);
        while let Some((length, amount)) = residual.augment(finish) {
            rate += amount as f64 / RATE_PARTS;
            under_way += amount as f64 / RATE_PARTS * length as f64;
            finish = (units + under_way) / rate;
        }
        self.effort.set(self.effort.get() + residual.effort);
        (finish, residual)
    }

    /// Tries `chosen` with every non-empty subset of `rest`, by branch and bound.
    fn find_slowest(&self, chosen: &mut Vec<usize>, rest: &[usize], slowest: &mut Slowest) {
        for (index, &source) in rest.iter().enumerate().take_while(|_| self.may_go_on()) {
            chosen.push(source);
            // More sources only open more ways, so none can be slower than these sending everyone's units.
            let later = &rest[index + 1..];
            if self.race_for(chosen, self.units(chosen) + self.units(later)).0 > slowest.finish {
                slowest.consider(chosen, self.race(chosen).0);
                self.find_slowest(chosen, later, slowest);
            }
            chosen.pop();
        }
    }

    /// Adds the shortest routes for `sources` on which no passage gets more units than it can pass
    /// between their first chance to reach it and their last to leave it.
    fn fill_windows(&self, sources: &[usize], finish: f64, routes: &mut Vec<Route>) {
        let problem = self.problem;
        let earliest = problem.earliest_from(sources.iter().map(|&source| &problem.sources[source]));
        let window = |passage: usize| (finish - (earliest[passage] + problem.remaining[passage]) as f64).max(0.0);
        let mut room: Vec<_> = (0..earliest.len()).map(|at| (problem.rates[at] * window(at)).ceil() as i64).collect();
        for route in routes.iter() {
            route
                .passages
                .iter()
                .for_each(|&at| room[at as usize] = (room[at as usize] - i64::from(route.units)).max(0));
        }

        // Any units that the windows leave out take their shortest way.
        let mut supplies = self.supplies(sources, |source| i64::from(problem.sources[source].units));
        for room in [room, vec![ENDLESS; earliest.len()]] {
            let mut residual = Residual::new(problem, &room, supplies.clone());
            while residual.augment(f64::INFINITY).is_some() {}
            for Path { source, passages, length, amount } in residual.into_paths() {
                supplies[source] -= amount;
                routes.push(Route { source, passages, length, units: amount as u32 });
            }
        }
    }
}

impl Slowest {
    fn consider(&mut self, sources: &[usize], finish: f64) {
        if finish > self.finish {
            (self.finish, self.sources) = (finish, sources.to_vec());
        }
    }
}

/// Gives each stream the units that it can deliver by `finish`, in whole numbers that sum to `units`.
fn fill_streams(paths: Vec<Path>, finish: f64, units: u32) -> Vec<Route> {
    let delivered = |path: &Path| path.amount as f64 * (finish - path.length as f64).max(f64::MIN_POSITIVE);
    let total: f64 = paths.iter().map(delivered).sum();
    let (mut so_far, mut given) = (0.0, 0);
    let mut routes = Vec::new();
    for path in paths {
        so_far += delivered(&path);
        let share = (so_far / total * f64::from(units)).round() as u32 - given;
        given += share;
        if share > 0 {
            routes.push(Route { source: path.source, passages: path.passages, length: path.length, units: share });
        }
    }
    routes
}
