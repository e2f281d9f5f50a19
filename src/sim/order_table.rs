//! The orders in force and their plans.
//!
//! Plans are private to this file, which notes every change to one. Before the next step, it gives the back end just
//! those changes.

use std::collections::BTreeMap;

use super::engine::{BufferedEngine, Uploaded};
use super::guidance_pool::{GuidancePool, Placement};
use super::reports::PlanSummary;
use super::settings::Order;
use super::unit_table::{UnitStatus, UnitTable};
use crate::backend::constants::{ORDER_MASK, seconds};
use crate::backend::records::{Field, OrderRecord, Section};
use crate::error::{Error, Result};
use crate::methods::MethodState;
use crate::methods::review::Outcome;
use crate::methods::route_plan::{PlanChange, PlanEditor, RoutePlan};
use crate::methods::summary_review::LegChoice;
use crate::nav::field_pool::FieldPool;
use crate::nav::gate_loads::GateLoad;
use std::ops::Range;

/// What a method made for an order.
#[derive(Clone)]
pub(super) struct MethodPlan {
    pub route_plan: RoutePlan,
    pub state: MethodState,
}

impl MethodPlan {
    /// The fields that were made for this plan and its order's record, and are freed with it.
    pub(super) fn own_fields<'a>(&'a mut self, record: &'a mut OrderRecord) -> impl Iterator<Item = &'a mut Field> {
        self.route_plan.own_fields().chain([&mut record.goal_field])
    }
}

/// An order in force, for those of its units that have one width.
#[derive(Clone)]
pub(super) struct ActiveOrder {
    pub order: Order,
    pub width_tiles: i32,
    /// The simulated time at which its latest plan expects the last arrival.
    pub predicted_finish: Option<f64>,
    /// The step after which its method next looks at its units.
    pub next_review: Option<u32>,
    /// The step at which its next summary is asked for, if it adapts.
    pub next_summary: Option<u32>,
    /// The step at which the summary that was last asked for is due, unless that has passed.
    pub awaited_summary: Option<u32>,
    /// Whether its detour fields are to be solved before the next step.
    pub needs_detours: bool,
    /// The steps of its reviews that count toward the plans made, if it still had units on their way then.
    pub uncounted_plans: Vec<u32>,
    /// The number of further reviews at which its method is told what other orders send through the gates.
    pub sharing_reviews: u8,
    /// Its latest plan, if the user has yet to be told of that.
    pub unreported_plan: Option<PlanSummary>,
    record: OrderRecord,
    /// `None` once no unit is on its way.
    plan: Option<MethodPlan>,
    placement: Placement,
    /// What the back end lacks of it.
    change: Option<PlanChange>,
}

impl ActiveOrder {
    pub(super) fn new(order: Order, width_tiles: i32, record: OrderRecord, plan: Option<MethodPlan>) -> Self {
        Self {
            order,
            width_tiles,
            predicted_finish: None,
            next_review: None,
            next_summary: None,
            awaited_summary: None,
            needs_detours: false,
            uncounted_plans: Vec::new(),
            sharing_reviews: 0,
            unreported_plan: None,
            record,
            plan,
            placement: Placement::default(),
            change: Some(PlanChange::Whole),
        }
    }

    pub(super) fn record(&self) -> &OrderRecord {
        &self.record
    }

    /// What its dividers have counted is as of the last [`OrderTable::refresh_dividers`].
    pub(super) fn plan(&self) -> Option<&MethodPlan> {
        self.plan.as_ref()
    }

    pub(super) fn route_plan(&self) -> Option<&RoutePlan> {
        Some(&self.plan()?.route_plan)
    }

    /// Where its sections are among those of all orders, once they have been uploaded.
    pub(super) fn sections(&self) -> Range<usize> {
        self.placement.sections.clone()
    }

    /// From a tile of its size class, which is the corner of a unit's square, to the middle of that square.
    pub(super) fn anchor_tiles(&self) -> i32 {
        (self.width_tiles - 1) / 2
    }

    /// Lends its plan and its method's state to `visit`. `None` if it has no plan.
    pub(super) fn with_plan<T>(
        &mut self,
        visit: impl FnOnce(&mut PlanEditor, &mut MethodState) -> Result<T>,
    ) -> Result<Option<T>> {
        let Some(MethodPlan { route_plan, state }) = &mut self.plan else { return Ok(None) };
        visit(&mut PlanEditor::new(route_plan, &mut self.change), state).map(Some)
    }

    /// Takes in what a review after `step` steps did.
    pub(super) fn note_outcome(&mut self, step: u32, outcome: Outcome) {
        let finish = outcome.new_plan.and_then(|plan| plan.predicted_duration).map(|duration| seconds(step) + duration);
        self.predicted_finish = finish.or(self.predicted_finish);
        self.uncounted_plans.extend(outcome.has_new_field.then_some(step));
        if outcome.leg_choice != LegChoice::Keep {
            self.record.choice_step = step + 1;
            self.record.has_new_legs = u32::from(outcome.leg_choice == LegChoice::Afresh);
            self.change = self.change.max(Some(PlanChange::Targets));
        }
    }

    /// Frees its plan's fields. The back end's tables need no update for that, as no unit looks at those entries.
    pub(super) fn drop_plan(&mut self, pool: &mut FieldPool) {
        if let Some(mut plan) = self.plan.take() {
            plan.own_fields(&mut self.record).for_each(|field| pool.free(*field));
        }
    }

    /// What its plan sends through gates, with times from the simulated second `now`.
    fn loads(&self, order: u16, now: f64) -> impl Iterator<Item = GateLoad> {
        self.route_plan().into_iter().flat_map(|route_plan| &route_plan.forecast).filter_map(move |forecast| {
            let left = self.predicted_finish? - now;
            let tiles = forecast.tiles.map(|tile| tile + self.anchor_tiles());
            Some(GateLoad { order, tiles, units: forecast.units, window: forecast.lead.map(|lead| left - lead) })
        })
    }
}

/// The orders in force by their numbers, which units and users know them by.
#[derive(Default)]
pub(super) struct OrderTable {
    orders: BTreeMap<u16, ActiveOrder>,
    pool: GuidancePool,
    /// `Some` unless an order may have changed since the back end was given the tables.
    uploaded: Option<Uploaded>,
}

impl OrderTable {
    pub(super) fn get(&self, number: u16) -> Option<&ActiveOrder> {
        self.orders.get(&number)
    }

    pub(super) fn get_mut(&mut self, number: u16) -> Option<&mut ActiveOrder> {
        self.uploaded = None;
        self.orders.get_mut(&number)
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (u16, &ActiveOrder)> {
        self.orders.iter().map(|(&number, active)| (number, active))
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut ActiveOrder> {
        self.numbered_mut().map(|(_, active)| active)
    }

    pub(super) fn numbered_mut(&mut self) -> impl Iterator<Item = (u16, &mut ActiveOrder)> {
        self.uploaded = None;
        self.orders.iter_mut().map(|(&number, active)| (number, active))
    }

    /// The orders that adapt, and may still have units on their way.
    pub(super) fn adapting(&self) -> impl Iterator<Item = (u16, &ActiveOrder)> {
        self.iter().filter(|(_, active)| active.plan.is_some() && active.next_summary.is_some())
    }

    /// The lowest number that no order has.
    pub(super) fn free_number(&self) -> Result<u16> {
        let found = (0..=u16::MAX).find(|number| !self.orders.contains_key(number));
        found.ok_or_else(|| Error::Invalid(format!("at most {} orders can be in force", ORDER_MASK + 1)))
    }

    /// What some of the orders send through gates, with times from the simulated second `now`.
    pub(super) fn loads(&self, now: f64, is_counted: impl Fn(u16) -> bool) -> Vec<GateLoad> {
        self.iter()
            .filter(|&(number, _)| is_counted(number))
            .flat_map(|(number, active)| active.loads(number, now))
            .collect()
    }

    /// The step and the order of each review to come.
    pub(super) fn reviews(&self) -> impl Iterator<Item = (u32, u16)> {
        let planned = self.iter().filter(|(_, active)| active.plan.is_some());
        planned.filter_map(|(number, active)| Some((active.next_review?, number)))
    }

    /// Adds an order, or replaces one whose plan has been dropped.
    pub(super) fn insert(&mut self, number: u16, active: ActiveOrder) {
        self.uploaded = None;
        if let Some(mut old) = self.orders.insert(number, active) {
            self.pool.free(&mut old.placement);
        }
    }

    /// Frees the plans that no unit follows, and the orders that no unit has.
    pub(super) fn drop_unused(&mut self, units: &UnitTable, fields: &mut FieldPool) {
        self.orders.retain(|&number, active| {
            let count = |status: fn(u16) -> UnitStatus| units.count(status(number));
            if count(UnitStatus::Moving) == 0 {
                active.drop_plan(fields);
                self.pool.free(&mut active.placement);
            }
            count(UnitStatus::Moving) + count(UnitStatus::Waiting) + count(UnitStatus::Staying) > 0
        });
    }

    /// Brings the host's copy of the dividers up to date, and returns the table to read them from.
    pub(super) fn refresh_dividers(&mut self, engine: &mut BufferedEngine) -> Result<&Self> {
        self.upload(engine)?;
        if self.orders.values().any(|active| !active.sections().is_empty()) {
            let latest: Vec<Section> = engine.read_sections()?;
            for ActiveOrder { plan, placement, .. } in self.orders.values_mut() {
                let own = plan.iter_mut().flat_map(|plan| &mut plan.route_plan.sections);
                own.zip(&latest[placement.sections.clone()]).for_each(|(own, latest)| *own = *latest);
            }
        }
        Ok(self)
    }

    /// Gives the back end what it lacks of the tables.
    pub(super) fn upload(&mut self, engine: &mut BufferedEngine) -> Result<&Uploaded> {
        let uploaded = match self.uploaded.take() {
            Some(uploaded) => uploaded,
            None => {
                for (&number, ActiveOrder { record, plan, placement, change, .. }) in &mut self.orders {
                    let Some(change) = change.take() else { continue };
                    plan.iter().try_for_each(|plan| self.pool.write(placement, record, &plan.route_plan, change))?;
                    self.pool.patch.orders.push((number.into(), vec![*record]));
                }
                engine.upload(&std::mem::take(&mut self.pool.patch))?
            }
        };
        Ok(self.uploaded.insert(uploaded))
    }
}
