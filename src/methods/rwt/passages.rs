//! Gates that several routes share. Each route goes through a section of its own, whose middle is a firm point.

use std::collections::BTreeMap;

use glam::IVec2;
use serde::{Deserialize, Serialize};

use super::ratios::{Claim, best_split};
use crate::backend::constants::VIEW_RANGE;
use crate::methods::paths::Paths;
use crate::methods::review::Marcher;
use crate::methods::routing::{Laid, Routing, Stop};

/// A firm point lets units go this near it at least, in tiles, or they would queue for that one tile.
const LEAST_REACH: f64 = 2.0;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SharedGate {
    width: f64,
    lanes: u32,
    wait: f64,
    sections: Vec<Section>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Section {
    /// The first point of its route, and the point at its middle.
    points: [u32; 2],
    /// The units that had yet to pass at the last division.
    units: u32,
    walk: f64,
}

/// A shared gate whose routes are not yet laid out.
pub(super) struct Division {
    gate: SharedGate,
    /// For each section, its route and the hop of it that ends here.
    users: Vec<(usize, usize)>,
}

/// Moves each route to its own section of every gate that it shares.
pub(super) fn divide(routing: &mut Routing) -> Vec<Division> {
    let mut users = BTreeMap::<u32, Vec<_>>::new();
    for (number, route) in routing.routes.iter().enumerate() {
        for (hop, to) in route.hops.iter().map(|hop| hop.to).enumerate() {
            if let Stop::Gate(gate) = to {
                users.entry(gate).or_default().push((number, hop));
            }
        }
    }
    users
        .into_iter()
        .filter(|(_, users)| users.len() > 1)
        .map(|(gate, users)| divide_gate(routing, gate, users))
        .collect()
}

fn divide_gate(routing: &mut Routing, number: u32, mut users: Vec<(usize, usize)>) -> Division {
    let gate = &routing.terrain.gates[number as usize];
    let [start, end] = gate.ends.map(|end| end.as_dvec2());
    // A route that comes from and goes to the side of one end takes that end, so that few cross.
    let lean = |&(route, hop): &(usize, usize)| {
        let route = &routing.routes[route];
        let before = hop.checked_sub(1).map_or(routing.start, |hop| routing.place(route, hop));
        let lean_of = |tile: IVec2| tile.as_dvec2().distance(start) - tile.as_dvec2().distance(end);
        lean_of(before) + lean_of(routing.place(route, hop + 1))
    };
    users.sort_by(|a, b| lean(a).total_cmp(&lean(b)));

    let section = |&(route, _): &(usize, _)| Section {
        points: [0; 2],
        units: routing.routes[route].units,
        walk: routing.routes[route].length,
    };
    let (lanes, sections) = (routing.lanes[number as usize] as u32, users.iter().map(section).collect());
    let shared = SharedGate { width: gate.width, lanes, wait: routing.wait, sections };
    let mut covered = 0.0;
    for (&(route, hop), share) in users.iter().zip(shared.shares()) {
        let middle = start.lerp(end, covered + share / 2.0);
        let distance = |[a, b]: &[IVec2; 2]| ((a + b + 1).as_dvec2() / 2.0).distance_squared(middle);
        routing.routes[route].steps[hop] =
            gate.steps.iter().copied().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        covered += share;
    }
    Division { gate: shared, users }
}

impl Division {
    pub(super) fn mark(mut self, paths: &mut Paths, laid: &[Laid]) -> SharedGate {
        for (section, &(route, hop)) in self.gate.sections.iter_mut().zip(&self.users) {
            section.points = [laid[route].first, laid[route].stops[hop]];
        }
        self.gate.set_reaches(paths);
        self.gate
    }
}

impl SharedGate {
    /// Whether one from a snapshot is no wider than a map, and knows only of so many points.
    pub(crate) fn is_sound(&self, points: usize) -> bool {
        let is_sound = |&Section { points: [first, own], .. }: &Section| own <= first && (first as usize) < points;
        self.lanes <= 8 * crate::map::Map::MAX_SIDE && self.sections.iter().all(is_sound)
    }

    /// Each section's share of the width.
    fn shares(&self) -> Vec<f64> {
        let claims: Vec<_> =
            self.sections.iter().map(|section| Claim { units: section.units, walk: section.walk }).collect();
        let split = best_split(self.lanes, &claims, self.wait);
        let total = f64::from(split.iter().sum::<u32>().max(1));
        split.into_iter().map(|lanes| f64::from(lanes) / total).collect()
    }

    /// A route that has the gate to itself is not held to any part of it.
    fn set_reaches(&self, paths: &mut Paths) {
        for (section, share) in self.sections.iter().zip(self.shares()) {
            let reach = (share * self.width / 2.0).ceil().clamp(LEAST_REACH, VIEW_RANGE.into()) as i32;
            paths.points[section.points[1] as usize].set_reach(if share > 0.0 && share < 1.0 { reach } else { 0 });
        }
    }
}

/// Divides anew the gates that a route has finished with, and says whether there were any.
pub(super) fn redivide(gates: &mut Vec<SharedGate>, paths: &mut Paths, units: &[Marcher]) -> bool {
    // A unit that is still being led to its route counts where it will join that.
    let last_route = gates.iter().flat_map(|gate| &gate.sections).map(|section| section.points[0]).max();
    let on_route = |unit: &Marcher| paths.onward(unit.leg).find(|&point| Some(point) <= last_route);
    let mut legs: Vec<_> = units.iter().filter(|_| last_route.is_some()).filter_map(on_route).collect();
    legs.sort_unstable();
    let still_to_pass = |&Section { points: [first, own], .. }: &Section| {
        (legs.partition_point(|&leg| leg <= first) - legs.partition_point(|&leg| leg < own)) as u32
    };

    let mut has_changed = false;
    for gate in gates.iter_mut() {
        if gate.sections.iter().any(|section| section.units > 0 && still_to_pass(section) == 0) {
            gate.sections.iter_mut().for_each(|section| section.units = still_to_pass(section));
            gate.set_reaches(paths);
            has_changed = true;
        }
    }
    gates.retain(|gate| gate.sections.iter().filter(|section| section.units > 0).count() > 1);
    has_changed
}
