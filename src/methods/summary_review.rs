//! What a method that adapts asks to know about its units, and what it is told a fixed number of steps later.

use glam::IVec2;

use super::plan::Plan;
use super::route_plan::PlanEditor;
use super::tuning::Tuning;
use crate::backend::records::{Field, Section};
use crate::backend::summary::Obstruction;
use crate::grid::Area;
use crate::nav::cache::SizeClass;
use crate::nav::gate_loads::OtherLoads;

/// The steps from one tick to the next. The period and the delay of summaries are multiples of it.
pub(crate) const TICK_STEPS: u32 = 10;
/// The steps from one summary of an order to its next.
pub(crate) const SUMMARY_PERIOD: u32 = 40;
/// The steps from asking for a summary to acting on it. The GPU works on those while the summary comes back.
pub(crate) const SUMMARY_DELAY: u32 = 20;

/// What a method wants in its order's next summary.
#[derive(Default)]
pub(crate) struct SummaryQuery {
    /// The most units to sample on each planned leg, and last on all other legs together. A leg that is left out is
    /// only counted.
    pub sample_counts: Vec<u32>,
    /// Fields to probe for obstacles, each from a tile.
    pub probes: Vec<(Field, IVec2)>,
}

/// The units on one leg.
#[derive(Clone, Debug)]
pub(crate) struct LegSummary {
    pub units: u32,
    /// How many of them hardly move.
    pub blocked: u32,
    /// The rectangle round their tiles.
    pub bounds: Area,
    /// Some of them, chosen by a hash of their ids.
    pub samples: Vec<SampledUnit>,
}

impl LegSummary {
    /// Whether a good part of its units is blocked.
    pub(super) fn is_held_up(&self) -> bool {
        const ONE_IN: u32 = 8;
        ONE_IN * self.blocked >= self.units
    }

    /// What a summary would say of the `units` of a new plan.
    pub(super) fn of_new_plan(plan: &Plan, units: impl Iterator<Item = SampledUnit>) -> Vec<Self> {
        let empty = Self { units: 0, blocked: 0, bounds: Area::EMPTY, samples: Vec::new() };
        let mut legs = vec![empty; plan.route_plan.planned_legs + 1];
        for (unit, cursor) in units.zip(&plan.cursors) {
            let Some(leg) = cursor.and_then(|cursor| legs.get_mut(cursor as usize)) else { continue };
            (leg.units, leg.bounds) = (leg.units + unit.weight, leg.bounds.union(Area::of_tile(unit.tile)));
            leg.samples.push(unit);
        }
        legs
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct SampledUnit {
    /// The open tile that stands for it.
    pub tile: IVec2,
    /// What it must save to change its leg.
    pub loyalty: u32,
    /// How many units it stands for. The weights of a leg's samples add up to its units.
    pub weight: u32,
}

/// An order, and its units as they were [`SUMMARY_DELAY`] steps ago.
pub(crate) struct SummaryReview<'a, 'p> {
    pub size_class: &'a SizeClass,
    pub route_plan: &'a mut PlanEditor<'p>,
    /// One for each planned leg, and a last one for all other legs. They have at least one unit in all.
    pub legs: &'a [LegSummary],
    /// The tiles of a few of the units that had no field to follow. They count among the last of those.
    pub lost: &'a [IVec2],
    /// The plan's sections, with what they had counted.
    pub sections: &'a [Section],
    /// What each of the query's probes found.
    pub obstructions: &'a [Obstruction],
    /// With `replan` off if the order does not adapt.
    pub tuning: Tuning,
    /// The seconds until the latest plan expects the last arrival.
    pub time_left: f64,
    /// What the plans of other orders send through gates.
    pub others: OtherLoads<'a>,
    /// Whether one of those plans is new.
    pub has_new_others: bool,
}

/// How units are to choose their legs in the step after a review.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum LegChoice {
    #[default]
    Keep,
    /// Those on legs with a price change to another where that is cheaper.
    ByPrice,
    /// All choose afresh, as the legs are new.
    Afresh,
}
