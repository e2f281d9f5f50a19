//! The trait that every navigation method implements.

use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::plan::{Plan, Request};
use super::review::{EditOutcome, EditReview, Outcome, Review};
use super::route_plan::RoutePlan;
use super::summary_review::{SummaryQuery, SummaryReview};
use super::tuning::Tuning;
use crate::backend::FieldEngine;
use crate::error::Result;
use crate::nav::cache::{NavCache, SizeClass};
use crate::nav::field_pool::BoundFieldPool;
use crate::nav::region_graph::RegionGraph;

/// A navigation method. The type that implements it is the method's *state*: what it remembers about one order from
/// one review to the next. A method that remembers nothing is a unit struct. Snapshots hold the state in their cache.
///
/// A method must give the same bits on every machine. So it may use integers, and floats with only + − × ÷ and `sqrt`.
/// It must not read a clock, or depend on the order of a `HashMap`.
pub(crate) trait NavMethod: Clone + Send + Sync + Serialize + DeserializeOwned {
    /// What it needs to be worked out from the map: `()` for nothing, or `Arc<RegionGraph>` for regions and gates.
    type Prepared: Prepare;

    /// What its units follow: `BY_FIELDS`, `BY_WAYPOINTS` or `BY_AIM`.
    const GUIDANCE: u32;

    /// If it adapts, how often its detour fields are solved for each summary: 1, or 2 to solve them when the summary is
    /// asked for as well.
    const DETOURS_PER_SUMMARY: u32 = 1;

    /// The layout version of the state, which is 0 for a unit struct. When the state's types change, the test
    /// `layout_versions_match_the_cached_types` fails and prints the new value.
    const STATE_LAYOUT: u64 = 0;

    /// Plans an order for units of one width.
    fn plan(prepared: &Self::Prepared, fields: &mut BoundFieldPool, request: &Request) -> Result<(Plan, Self)>;

    /// The steps from one review to the next, or `None` for no reviews. Each review reads the units back from the GPU.
    fn review_period(_tuning: Tuning) -> Option<u32> {
        None
    }

    /// Looks at the units that are on their way, of which there is at least one. It may change their plan.
    fn review(
        &mut self,
        _prepared: &Self::Prepared,
        _fields: &mut BoundFieldPool,
        _review: &mut Review,
    ) -> Result<Outcome> {
        Ok(Outcome::default())
    }

    /// Whether it adapts to the crowd by summaries and detour fields. Unlike a review, that never stalls the GPU.
    fn adapts(_tuning: Tuning) -> bool {
        false
    }

    /// What its order's next summary is to have, beside the count of units on each leg.
    fn summary_query(&self, _route_plan: &RoutePlan) -> SummaryQuery {
        SummaryQuery::default()
    }

    /// Looks at a summary of the units, and may change their plan. The detour fields that the plan asks for are then
    /// solved again. Here `fields` solves and reads on the host.
    fn review_summary(
        &mut self,
        _prepared: &Self::Prepared,
        _fields: &mut BoundFieldPool,
        _review: &mut SummaryReview,
    ) -> Result<Outcome> {
        Ok(Outcome::default())
    }

    /// Says whether the plan can be kept after an edit that only closed ways or made them more costly. The method may
    /// repair the plan for that.
    fn review_edit(
        &self,
        _prepared: &Self::Prepared,
        _fields: &mut BoundFieldPool,
        _edit: &mut EditReview,
    ) -> Result<EditOutcome> {
        Ok(EditOutcome::Unchecked)
    }

    /// Whether a state from a snapshot fits its plan, so that the method can use it without a panic.
    fn is_valid(&self, _prepared: &Self::Prepared, _size_class: &SizeClass, _route_plan: &RoutePlan) -> bool {
        true
    }

    /// Whether each order gets a field over the whole map. A scenario uses this to refuse early what cannot fit in
    /// memory.
    fn has_whole_map_field(_tuning: Tuning) -> bool {
        false
    }

    /// Whether it wants to know what other orders send through each gate.
    fn shares_gates(_tuning: Tuning) -> bool {
        false
    }
}

/// Something that a method needs from the navigation data.
pub(crate) trait Prepare: Send + Sized + 'static {
    /// Fetches it for units `width_tiles` tiles wide. The first call builds it.
    fn prepare(nav: &mut NavCache, engine: &mut dyn FieldEngine, width_tiles: i32, tuning: Tuning) -> Result<Self>;
}

impl Prepare for () {
    fn prepare(nav: &mut NavCache, engine: &mut dyn FieldEngine, width_tiles: i32, _: Tuning) -> Result<Self> {
        nav.view(engine, width_tiles).map(drop)
    }
}

impl Prepare for Arc<RegionGraph> {
    fn prepare(nav: &mut NavCache, engine: &mut dyn FieldEngine, width_tiles: i32, _: Tuning) -> Result<Self> {
        nav.regions(engine, width_tiles)
    }
}
