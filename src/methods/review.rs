//! What a method sees when it looks at an order in force: at a review, which comes at fixed steps, or after an edit.

use std::collections::BTreeSet;

use glam::{DVec2, IVec2};

use super::route_plan::PlanEditor;
use super::summary_review::LegChoice;
use super::tuning::Tuning;
use crate::backend::tiles::Tiles;
use crate::grid::Area;
use crate::nav::cache::SizeClass;
use crate::nav::class::NavClass;

/// A unit on its way. A review may change its `cursor` and whether it `is_catching_up`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct UnitSample {
    pub id: u32,
    /// Its position on the size class's map, in fixed point.
    pub position: IVec2,
    /// The open tile that stands for it.
    pub tile: IVec2,
    /// Its last move, as a share of its top speed.
    pub velocity: DVec2,
    /// Of length 1, or 0 before its first step.
    pub heading: DVec2,
    /// Whether it can see no waypoint of its path.
    pub is_lost: bool,
    /// Its leg, its waypoint or the packed tile that it aims at, by the method's kind of guidance.
    pub cursor: u32,
    /// Whether it may go at twice its speed.
    pub is_catching_up: bool,
}

impl UnitSample {
    /// The share of its top speed that it fails to make along its heading.
    pub(super) fn slowness(&self) -> f64 {
        (self.heading.length_squared() - self.velocity.dot(self.heading)).clamp(0.0, 1.0)
    }
}

/// An order and its units on their way.
pub(crate) struct Review<'a, 'p> {
    pub size_class: &'a SizeClass,
    pub tiles: Tiles<'a>,
    pub route_plan: &'a mut PlanEditor<'p>,
    /// In the order of their ids.
    pub units: &'a mut [UnitSample],
    /// The widest one's radius, in tiles.
    pub radius: f64,
    pub tuning: Tuning,
}

/// What a review did, beside changing the units and their plan.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Outcome {
    /// New grid searches.
    pub hard_repaths: u32,
    /// Whether the way that users see has changed. It counts toward `Progress::plans_made`.
    pub has_new_field: bool,
    pub leg_choice: LegChoice,
    /// Set if the method planned the whole order again.
    pub new_plan: Option<NewPlan>,
    /// Set if some unit has no way, which only a plan from all the units' places can put right.
    pub needs_plan: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct NewPlan {
    /// Why, for the log.
    pub reason: &'static str,
    /// Seconds until the last unit is expected to arrive.
    pub predicted_duration: Option<f64>,
}

/// An edit of the map, as it looks to one order.
pub(crate) struct EditReview<'a> {
    pub class: NavClass,
    pub tuning: Tuning,
    /// The areas in which the size class's tiles changed.
    pub changed: &'a [Area],
    /// The size class's regions that were rebuilt.
    pub rebuilt_regions: &'a BTreeSet<u32>,
}

impl EditReview<'_> {
    /// Whether any tile of `area` has changed, if only in lying beside a wall or not.
    pub(crate) fn touches(&self, area: Area) -> bool {
        self.changed.iter().any(|changed| changed.grown(1).overlaps(area))
    }
}

/// What a method makes of an [`EditReview`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum EditOutcome {
    PlanHolds,
    /// The routes hold, but their fields have to be repaired.
    NeedsRepair,
    /// As that, and the legs for strays lie in regions that are gone.
    StraysTouched,
    /// The order has to be planned again.
    RoutesTouched,
}

impl EditOutcome {
    pub(super) fn holds_if(is_clear: bool) -> Self {
        if is_clear { Self::PlanHolds } else { Self::RoutesTouched }
    }
}
