//! Reads the stable part of a snapshot, and puts it into a simulation.
//!
//! The checksum finds damage. The checks here are for a file that some other program wrote with a right checksum.

use std::collections::{BTreeMap, BTreeSet};

use glam::{I16Vec2, IVec2};

use crate::backend::Selection;
use crate::backend::constants::*;
use crate::backend::records::{OrderRecord, Unit, pack, point_to_fixed, to_fixed, unpack};
use crate::error::Result;
use crate::grid::{Area, Grid};
use crate::map::{Map, checked_size};
use crate::nav::cache::NavCache;
use crate::sim::active_order::ActiveOrder;
use crate::sim::backlog::{Reason, Task};
use crate::sim::engine::Clock;
use crate::sim::placement::width_tiles_of;
use crate::sim::reports::PlanSummary;
use crate::sim::schedule::{BackgroundPlan, ScheduledOrder};
use crate::sim::settings::{Body, Order};
use crate::sim::simulation::{Counts, Simulation, Synced};
use crate::sim::unit_table::{Entry, UnitStatus, UnitTable};
use crate::snapshot::{damaged, world};

/// Returns the error for a damaged snapshot unless `part` is valid.
pub(super) fn require_valid(part: &str, is_valid: bool) -> Result<()> {
    if is_valid { Ok(()) } else { Err(damaged(&format!("its record of {part} does not fit the rest"))) }
}

/// Whether neither axis of a vector is beyond `limit`.
pub(super) fn is_within(vector: IVec2, limit: i32) -> bool {
    vector.clamp(IVec2::splat(-limit), IVec2::splat(limit)) == vector
}

/// Whether a unit has a body, a place on the `map` and a motion that a unit can have.
pub(super) fn is_possible(unit: &Unit, map: Area) -> bool {
    IVec2::new(unit.radius(), unit.own_max_step()).cmpge(Body::SMALLEST).all()
        && unpack(unit.body).cmple(Body::LARGEST).all()
        && map.contains(unit.position >> FRACTION_BITS)
        && is_within(unpack(unit.velocity), 2 * Body::LARGEST.y)
        && is_within(unpack(unit.heading), HEADING_ONE)
}

/// A snapshot's world in the simulation's own types. Its parts fit together, but nothing is planned.
pub(super) struct LoadedWorld {
    pub clock: Clock,
    counts: Counts,
    table: UnitTable,
    /// By index.
    pub units: Vec<Unit>,
    pub orders: BTreeMap<u16, ActiveOrder>,
    pub scheduled: Vec<ScheduledOrder>,
}

/// What a valid cache makes of the parts of a [`LoadedWorld`].
pub(super) struct CachedPlans {
    pub units: Vec<Unit>,
    pub largest_body: IVec2,
    pub orders: BTreeMap<u16, ActiveOrder>,
    pub tasks: Vec<(u16, Task)>,
    pub shared_plans: u64,
    /// As in the cache.
    pub scheduled_from: Vec<Option<(Vec<Unit>, u32)>>,
}

impl LoadedWorld {
    pub(super) fn check(saved: world::World) -> Result<(Map, Self)> {
        let size = checked_size(saved.map.width, saved.map.height).unwrap_or_default();
        let costs = Grid { size, cells: saved.map.costs };
        require_valid("the map", size != IVec2::ZERO && costs.is_valid())?;
        let map = Map::from_costs(costs);

        let world::Counts { arrived, last_arrival_step, soft_repaths, hard_repaths, plans_made, edits_made } =
            saved.counts;
        let can_grow = [arrived, plans_made, edits_made].iter().all(|count| count.leading_zeros() > 0);
        require_valid("the clock", saved.step < u32::MAX && can_grow)?;

        let rows = saved.units.into_rows().filter(|rows| rows.len() <= Simulation::MAX_UNITS);
        let mut arriving_again = BTreeSet::new();
        let note = |(id, row): (u32, world::Unit)| {
            arriving_again.extend((row.arrives_again && matches!(row.status, world::Status::Staying)).then_some(id));
            unit(id, row, map.area(), saved.step)
        };
        let units = rows.and_then(|rows| (0..).zip(rows).map(note).collect());
        require_valid("the units", units.is_some())?;
        let (entries, units): (Vec<Entry>, Vec<Unit>) = units.unwrap_or_default();

        let orders = active_orders(saved.orders, &entries, &units, &map)?;
        let scheduled = saved.scheduled.into_iter().map(|scheduled| scheduled_order(scheduled, &units, &map));
        let world = Self {
            clock: Clock { seed: saved.seed, step: saved.step, soft_repaths },
            counts: Counts { arrived, last_arrival_step, hard_repaths, plans_made, edits_made },
            scheduled: scheduled.collect::<Result<_>>()?,
            table: UnitTable::from_entries(&entries, arriving_again, saved.step),
            units,
            orders,
        };
        Ok((map, world))
    }

    /// Puts the world into an empty simulation, with the plans that it was saved with.
    pub(super) fn install(mut self, plans: CachedPlans, synced: &mut Synced) -> Result<()> {
        for (scheduled, units) in self.scheduled.iter_mut().zip(plans.scheduled_from) {
            let start = |(units, other_plans)| {
                BackgroundPlan::start(synced.nav, synced.engine.fields(), scheduled.order, units, other_plans)
            };
            scheduled.planning = units.map(start).transpose()?;
        }
        synced.engine.allow_for(plans.largest_body);
        Self { units: plans.units, orders: plans.orders, ..self }.move_into(synced)?;
        plans.tasks.into_iter().for_each(|(number, task)| synced.orders.backlog.add(number, task));
        synced.orders.shared_plans = plans.shared_plans;
        Ok(())
    }

    /// Whether any unit of an order has yet to arrive.
    pub(super) fn is_under_way(&self, number: u16) -> bool {
        self.table.of_order(number).under_way() > 0
    }

    /// Puts the world into an empty simulation, and plans each order from where its units are.
    pub(super) fn install_and_plan(mut self, synced: &mut Synced) -> Result<()> {
        // A cache may have been loaded in part before its fault was found.
        *synced.nav = NavCache::new(synced.nav.map().clone(), synced.engine.fields())?;
        // Without a plan there is no point to close up on, so units that are still settling stop where they are.
        let is_unguided =
            |unit: &&mut Unit| unit.phase() == STAYING && self.table.of_order(unit.order() as u16).moving == 0;
        self.units.iter_mut().filter(is_unguided).for_each(|unit| unit.heading = 0);
        let under_way = self.orders.iter().filter(|&(&number, _)| self.is_under_way(number));
        let to_plan: Vec<_> =
            under_way.map(|(&number, active)| (number, active.is_unreported.then(|| active.summary.clone()))).collect();
        let (counts, velocities) = (self.counts, self.units.iter().map(|unit| unit.velocity).collect::<Vec<_>>());
        self.move_into(synced)?;

        // Users gave no new order, so all that they can see stays as it was saved.
        for (number, unreported_plan) in to_plan {
            synced.replan(number, Reason::CacheDropped)?;
            if let Some(active) = synced.orders.get_mut(number) {
                active.is_unreported = unreported_plan.is_some();
                active.summary = unreported_plan.unwrap_or(active.summary.clone());
            }
        }
        synced.orders.commit(&mut synced.nav.pool);
        *synced.counts = counts;
        let planned = synced.engine.read_units(Selection::All)?.into_iter().zip(velocities);
        let nudged = planned.filter(|(unit, velocity)| unit.velocity != *velocity);
        synced.engine.write_units(nudged.map(|(unit, velocity)| Unit { velocity, ..unit }));
        Ok(())
    }

    fn move_into(self, synced: &mut Synced) -> Result<()> {
        (*synced.counts, *synced.units) = (self.counts, self.table);
        synced.engine.add_units(self.units)?;
        self.scheduled.into_iter().for_each(|scheduled| synced.schedule.insert(scheduled));
        self.orders.into_iter().for_each(|(number, active)| synced.orders.insert(number, active));
        synced.orders.commit(&mut synced.nav.pool);
        Ok(())
    }
}

/// `None` if no unit on this map could be like that at the step `now`.
fn unit(id: u32, saved: world::Unit, map: Area, now: u32) -> Option<(Entry, Unit)> {
    let (status, phase, order) = match saved.status {
        world::Status::Vacant => {
            let entry = Entry { generation: saved.generation, status: UnitStatus::Vacant, unreported_arrival: 0 };
            return Some((entry, Unit::removed(id)));
        }
        world::Status::Idle => (UnitStatus::Idle, IDLE, 0),
        world::Status::Waiting => (UnitStatus::Waiting(saved.order), IDLE, 0),
        world::Status::Moving => (UnitStatus::Moving(saved.order), MOVING, saved.order),
        world::Status::Staying => (UnitStatus::Staying(saved.order), STAYING, saved.order),
        world::Status::Left => (UnitStatus::Left, GONE, 0),
    };
    let packed = |pair: [i16; 2]| pack(I16Vec2::from(pair).max(-I16Vec2::MAX).into());
    let unit = Unit {
        position: saved.position.into(),
        body: packed([saved.radius, saved.max_step]),
        id,
        velocity: packed(saved.velocity),
        heading: packed(saved.heading),
        cursor: saved.arrival_step,
        status: u32::from(order) | phase << PHASE_SHIFT,
    };
    let entry = Entry { generation: saved.generation, status, unreported_arrival: saved.unreported_arrival };
    (is_possible(&unit, map) && saved.arrival_step.max(saved.unreported_arrival) <= now).then_some((entry, unit))
}

/// Each order must have units, all of one width, and each unit's order must be there.
fn active_orders(
    saved: Vec<world::ActiveOrder>,
    entries: &[Entry],
    units: &[Unit],
    map: &Map,
) -> Result<BTreeMap<u16, ActiveOrder>> {
    let mut widths = BTreeMap::new();
    for (entry, unit) in entries.iter().zip(units) {
        if let UnitStatus::Waiting(number) | UnitStatus::Moving(number) | UnitStatus::Staying(number) = entry.status {
            let width_tiles = width_tiles_of(unit.radius());
            let (first_width, members) = widths.entry(number).or_insert((width_tiles, Vec::new()));
            require_valid("the orders", *first_width == width_tiles)?;
            members.push(unit.id);
        }
    }
    require_valid("the orders", saved.iter().map(|active| &active.number).eq(widths.keys()))?;
    let active_order = |saved: world::ActiveOrder| {
        let order = Order::from_saved(saved.order, map)?;
        let (width_tiles, members) = &widths[&saved.number];
        // Without a cache, this is what tells whether a unit at rest is still at its goal.
        let (goal, goal_radius) = (point_to_fixed(order.goal), to_fixed(order.reach()));
        let mut active =
            ActiveOrder::new(order, *width_tiles, OrderRecord { goal, goal_radius, ..OrderRecord::default() }, None);
        (active.members, active.is_unreported) = (members[..].into(), saved.unreported_plan.is_some());
        active.summary = saved.unreported_plan.map(PlanSummary::from_saved).transpose()?.unwrap_or_default();
        Ok((saved.number, active))
    };
    saved.into_iter().map(active_order).collect()
}

fn scheduled_order(saved: world::ScheduledOrder, units: &[Unit], map: &Map) -> Result<ScheduledOrder> {
    let exists = |&index: &u32| units.get(index as usize).is_some_and(|unit| !unit.is_removed());
    let is_list = !saved.units.is_empty() && saved.units.is_sorted_by(|a, b| a < b);
    require_valid("the orders to come", is_list && saved.units.iter().all(exists))?;
    let order = Order::from_saved(saved.order, map)?;
    Ok(ScheduledOrder { step: saved.step, order, units: saved.units, planning: None })
}
