//! Chooses what an order's next summary samples and probes.

use glam::IVec2;
use serde::{Deserialize, Serialize};

use super::effort::{Effort, Level};
use super::legs::GateTiles;
use crate::backend::summary::Obstruction;
use crate::grid::{Area, middle};
use crate::methods::route_plan::RoutePlan;
use crate::methods::summary_review::{LegSummary, SummaryQuery};

/// The most units to sample on one leg.
const MAX_SAMPLES: u32 = 192;
/// The samples on a leg that had no units at the last summary, and none just before it.
const MIN_SAMPLES: u32 = 4;

/// A stretch of a route to probe: from a tile down a leg's field to its gate.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Stretch {
    start: IVec2,
    pub leg: u32,
    /// The leg at whose gate it starts, if any.
    pub after: Option<u32>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Query {
    /// The units to sample on each planned leg, and on all others.
    sample_counts: Vec<u32>,
    /// The routes ahead of the units.
    pub stretches: Vec<Stretch>,
}

/// The planned legs that have units, and those up to `horizon` legs ahead of them, from the last to the first.
pub(super) fn legs_ahead(route_plan: &RoutePlan, legs: &[LegSummary], horizon: u32) -> impl Iterator<Item = u32> {
    let mut depths: Vec<_> =
        legs[..route_plan.planned_legs].iter().map(|leg| if leg.units > 0 { 0 } else { u32::MAX }).collect();
    // Later legs lead to earlier ones.
    (0..route_plan.planned_legs as u32).rev().filter(move |&leg| {
        let depth = depths[leg as usize];
        for next in route_plan.forks(leg).iter().map(|section| section.leg as usize).filter(|_| depth < horizon) {
            depths[next] = depths[next].min(depth + 1);
        }
        depth <= horizon
    })
}

impl Query {
    /// The query for a plan whose units were last seen as in `legs`. `gates` has the gate of each planned leg.
    pub(super) fn new(
        route_plan: &RoutePlan,
        gates: &[Option<GateTiles>],
        legs: &[LegSummary],
        effort: Effort,
    ) -> Self {
        // Units whose ids pick the same slot share one sample, so a small leg gets spare slots.
        let mut sample_counts: Vec<_> =
            legs.iter().map(|leg| (2 * leg.units).clamp(MIN_SAMPLES, MAX_SAMPLES)).collect();
        let mut stretches = Vec::new();
        for leg in legs_ahead(route_plan, legs, effort.horizon() - 1).map(|leg| leg as usize) {
            let summary = &legs[leg];
            if effort.level() == Level::Sparse && !summary.is_held_up() {
                continue;
            }
            let start = middle(summary.samples.iter().map(|unit| unit.tile));
            stretches.extend(start.map(|start| Stretch { start, leg: leg as u32, after: None }));
            if let Some([_, beyond]) = gates[leg] {
                for next in route_plan.forks(leg as u32).iter().map(|section| section.leg) {
                    stretches.push(Stretch { start: beyond, leg: next, after: Some(leg as u32) });
                    let count = &mut sample_counts[next as usize];
                    *count = (*count).max(summary.units.min(MAX_SAMPLES / 4));
                }
            }
        }
        Self { sample_counts, stretches }
    }

    /// The legs on which its probes `found` a crowd between the units and the gate.
    pub(super) fn legs_with_crowds_ahead(&self, found: &[Obstruction]) -> Vec<u32> {
        let from_units = self.stretches.iter().zip(found).filter(|(stretch, _)| stretch.after.is_none());
        from_units.filter(|(_, found)| found.total != [0; 2]).map(|(stretch, _)| stretch.leg).collect()
    }

    pub(super) fn on(&self, route_plan: &RoutePlan) -> SummaryQuery {
        let probes = self.stretches.iter().map(|stretch| (route_plan.legs[stretch.leg as usize].field, stretch.start));
        SummaryQuery { sample_counts: self.sample_counts.clone(), probes: probes.collect() }
    }

    /// Whether one from a snapshot fits its plan and the `map`.
    pub(super) fn is_valid(&self, route_plan: &RoutePlan, map: Area) -> bool {
        let is_planned = |leg: u32| (leg as usize) < route_plan.planned_legs;
        let is_valid = |stretch: &Stretch| {
            is_planned(stretch.leg) && stretch.after.is_none_or(is_planned) && map.contains(stretch.start)
        };
        self.sample_counts.iter().all(|&count| count <= MAX_SAMPLES) && self.stretches.iter().all(is_valid)
    }
}
