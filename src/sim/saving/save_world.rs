//! Writes the stable part of a snapshot.

use crate::backend::records::{Unit, unpack};
use crate::sim::active_order::ActiveOrder;
use crate::sim::engine::Clock;
use crate::sim::schedule::ScheduledOrder;
use crate::sim::simulation::{Counts, Synced};
use crate::sim::unit_table::{Entry, UnitStatus};
use crate::snapshot::world;

/// `units` are all of the simulation's, by index.
pub(super) fn world(synced: &Synced, units: &[Unit]) -> world::World {
    let (map, Clock { seed, step, soft_repaths }) = (synced.nav.map(), synced.engine.clock());
    let Counts { arrived, last_arrival_step, hard_repaths, plans_made, edits_made } = *synced.counts;
    let active_order = |(number, active): (u16, &ActiveOrder)| world::ActiveOrder {
        number,
        order: active.order.to_saved(),
        unreported_plan: active.is_unreported.then(|| active.summary.to_saved()),
    };
    let scheduled_order = |ScheduledOrder { step, order, units, .. }: &ScheduledOrder| world::ScheduledOrder {
        step: *step,
        order: order.to_saved(),
        units: units.clone(),
    };
    world::World {
        map: world::Map { width: map.width(), height: map.height(), costs: map.costs().cells.clone() },
        seed,
        step,
        counts: world::Counts { arrived, last_arrival_step, soft_repaths, hard_repaths, plans_made, edits_made },
        units: units
            .iter()
            .zip(synced.units.entries().iter())
            .map(|(own, entry)| unit(own, entry, synced.units.is_arriving_again(own.id)))
            .collect(),
        orders: synced.orders.iter().map(active_order).collect(),
        scheduled: synced.schedule.iter().map(scheduled_order).collect(),
        run: None,
    }
}

fn unit(unit: &Unit, &Entry { generation, status, unreported_arrival }: &Entry, arrives_again: bool) -> world::Unit {
    let (status, order) = match status {
        UnitStatus::Vacant => (world::Status::Vacant, 0),
        UnitStatus::Idle => (world::Status::Idle, 0),
        UnitStatus::Waiting(order) => (world::Status::Waiting, order),
        UnitStatus::Moving(order) => (world::Status::Moving, order),
        UnitStatus::Staying(order) => (world::Status::Staying, order),
        UnitStatus::Left => (world::Status::Left, 0),
    };
    world::Unit {
        generation,
        status,
        order,
        position: unit.position.into(),
        radius: unit.radius() as i16,
        max_step: unit.own_max_step() as i16,
        velocity: unpack(unit.velocity).as_i16vec2().into(),
        heading: unpack(unit.heading).as_i16vec2().into(),
        arrival_step: unit.arrival_step().unwrap_or(0),
        unreported_arrival,
        arrives_again,
    }
}
