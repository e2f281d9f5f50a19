//! Plans with what other orders leave of each gate.

use std::collections::BTreeMap;

use glam::IVec2;

use crate::methods::Passing;
use crate::methods::regions::Regions;
use crate::methods::review::Load;
use crate::network::{Flow, Problem, quickest_flow};
use crate::terrain::{Exit, reverse};

/// Others' units count once they are this share of a group's own at one of its gates.
const NOTICEABLE: f64 = 0.1;
/// The least of a gate's rate that a group can count on, as units do not wait for a plan's leave.
const LEAST_SHARE: f64 = 0.1;
/// The finish sets how thinly others' units are spread, and that sets the finish. This many turns settle both.
const TURNS: usize = 4;
/// The most that one turn lengthens the finish. The first sees others' units at their densest, and would overshoot.
const MOST_GROWTH: f64 = 1.6;
/// A gate that is too far to be of use is judged over this share of the time.
const LEAST_WINDOW: f64 = 0.125;

/// Other orders' loads by exit. One that goes through a gate takes room from both its directions.
pub(super) struct Sharing<'a>(BTreeMap<Exit, Vec<&'a Load>>);

fn exit_between(regions: &Regions, [from, to]: [IVec2; 2]) -> Option<Exit> {
    let terrain = &regions.terrain;
    let (before, beyond) = (terrain.region_at(from)?, terrain.region_at(to)?);
    let exits = terrain.regions[before as usize].exits.iter().copied().filter(|&exit| terrain.beyond(exit) == beyond);
    exits.min_by_key(|&exit| regions.thresholds[exit as usize].distance_squared(to))
}

impl<'a> Sharing<'a> {
    pub(super) fn new(regions: &Regions, others: &'a [Load]) -> Self {
        let mut loads = BTreeMap::<_, Vec<_>>::new();
        for load in others.iter().filter(|load| load.window[1] > 0.0) {
            let exits = exit_between(regions, load.tiles).into_iter().flat_map(|exit| [exit, reverse(exit)]);
            exits.for_each(|exit| loads.entry(exit).or_default().push(load));
        }
        Self(loads)
    }

    /// Whether others are noticeable at a gate of a plan that has `seconds` to go.
    pub(super) fn concerns(&self, regions: &Regions, forecast: &[Passing], seconds: f64) -> bool {
        !self.0.is_empty()
            && forecast.iter().any(|passing| {
                let met = exit_between(regions, passing.tiles)
                    .map_or(0.0, |exit| self.units(exit, passing.lead.map(|lead| seconds - lead)));
                met > NOTICEABLE * f64::from(passing.units)
            })
    }

    /// The others' units through an exit between two times.
    fn units(&self, exit: Exit, [opens, closes]: [f64; 2]) -> f64 {
        let overlap = |&&Load { units, window: [from, until], .. }: &&Load| {
            let until = until.max(from + 1.0);
            f64::from(units) * (until.min(closes) - from.max(opens).max(0.0)).max(0.0) / (until - from)
        };
        self.0.get(&exit).into_iter().flatten().map(overlap).sum()
    }

    /// Lowers the problem's rates, and solves it. A unit walks `per_second` in a second.
    pub(super) fn solve(&self, problem: &mut Problem, per_second: f64) -> Flow {
        let mut flow = quickest_flow(problem);
        if self.0.is_empty() {
            return flow;
        }
        let (whole, earliest, mut finish) = (problem.rates.clone(), problem.earliest(), flow.finish);
        for _ in 0..TURNS {
            for exit in self.0.keys().map(|&exit| exit as usize) {
                let window = [earliest[exit] as f64, finish - problem.remaining[exit] as f64];
                let window = [window[0], window[1].max(window[0] + finish * LEAST_WINDOW + 1.0)];
                let taken = self.units(exit as Exit, window.map(|time| time / per_second)) / (window[1] - window[0]);
                problem.rates[exit] = (whole[exit] - taken).max(whole[exit] * LEAST_SHARE);
            }
            flow = quickest_flow(problem);
            finish = (finish * flow.finish).sqrt().min(MOST_GROWTH * finish);
        }
        flow
    }
}
