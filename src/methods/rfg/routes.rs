//! Solves the quickest flow for a group, and turns it into a plan.

use glam::IVec2;

use super::balancer::Balancer;
use super::goal_network::{GoalNetwork, Start};
use super::legs::{GateTiles, Legs};
use super::sharing::GateSharing;
use super::start_assignment::StartAssignment;
use super::traffic::Traffic;
use crate::error::Result;
use crate::methods::plan::Plan;
use crate::nav::capacity::CrowdSpread;
use crate::nav::field_pool::BoundFieldPool;
use crate::nav::network::{Route, StreamLimits, limit_streams};

/// A large crowd takes this share longer than its flow, because it has depth and its units swerve and brake.
const CROWD_DELAY_SHARE: f64 = 0.1;
/// For a crowd that spreads out, the time in queues counts this much towards that delay. The walk counts in full.
const QUEUE_WEIGHT: f64 = 1.0 / 3.0;
/// A group of this size has half that delay.
const HALF_DELAY_UNITS: f64 = 50.0;

/// The result of planning a group's routes.
pub(super) struct Routes {
    /// The plan, with no bearing yet.
    pub plan: Plan,
    pub balancer: Balancer,
    /// The units that other orders have yet to send through each gate of its forecast.
    pub others: Vec<f64>,
    /// The gate of each planned leg.
    pub gates: Vec<Option<GateTiles>>,
    /// For each planned leg, the units that start on it, and those that take it at all.
    pub leg_units: Vec<[u32; 2]>,
    /// For each route, the tile from which it starts its last leg, and its number of units.
    pub goal_entries: Vec<(IVec2, u32)>,
}

impl Routes {
    /// Plans the routes for units that are at `places`.
    pub(super) fn find(
        network: &mut GoalNetwork,
        fields: &mut BoundFieldPool,
        places: &[Start],
        limits: StreamLimits,
        sharing: &GateSharing,
    ) -> Result<Self> {
        let starts = StartAssignment::new(fields, network, places)?;
        let (units, sources) = (places.iter().map(|place| f64::from(place.units)).sum::<f64>(), starts.sources(places));
        sharing.avoid_opposed(network, &sources);
        let mut problem = network.problem(&sources);
        let mut flow = sharing.solve(network, &mut problem);
        let streams = limit_streams(&problem, &mut flow, limits);
        let finish = flow.finish.max(starts.longest_walk(&problem) as f64);
        let walks: f64 = flow.routes.iter().map(|route| route.length as f64 * f64::from(route.units)).sum();
        let delayed_part = match network.spread {
            CrowdSpread::Narrow => finish,
            CrowdSpread::Wide => QUEUE_WEIGHT * finish + (1.0 - QUEUE_WEIGHT) * walks / units.max(1.0),
        };
        let delay = delayed_part * CROWD_DELAY_SHARE * units / (units + HALF_DELAY_UNITS);

        let legs = Legs::new(network, network.approach_fields(fields, &flow)?, &Traffic::new(&flow));
        let cursors = starts.assign(&flow.routes, &legs);
        let start_of = |route: &Route| {
            starts.start_of(route, places, |member| cursors[member] == Some(legs.leg_to(route.passages[0])))
        };
        let entry = |route: &Route| {
            let last_exit = route.passages.iter().rev().find_map(|&passage| network.exit(passage));
            (last_exit.map_or_else(|| start_of(route), |exit| network.regions.entry_tiles[exit as usize]), route.units)
        };
        let goal_entries = flow.routes.iter().map(entry).collect();
        let mut route_plan = legs.route_plan((&flow, finish + delay), &streams, start_of);
        route_plan.bind_exits(network.regions, fields)?;
        let predicted_duration = (!streams.is_empty()).then_some((finish + delay) / network.length_per_second);
        let others = sharing.units_to_come(network.regions, &route_plan.forecast);
        let mut leg_units = vec![[0; 2]; legs.legs.len()];
        for route in &flow.routes {
            for (index, &passage) in route.passages.iter().enumerate() {
                let Some([starting, all]) = leg_units.get_mut(legs.leg_to(passage) as usize) else { continue };
                (*starting, *all) = (*starting + u32::from(index == 0) * route.units, *all + route.units);
            }
        }
        Ok(Self {
            plan: Plan { route_plan, cursors, predicted_duration, ..Plan::default() },
            balancer: Balancer::new(network, &problem, &flow.routes, &legs),
            others,
            gates: legs.gates,
            leg_units,
            goal_entries,
        })
    }
}
