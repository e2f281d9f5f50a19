//! Checks that a snapshot's cache fits its world, before any part of it is used as an index or a size.

use std::borrow::Cow;
use std::collections::BTreeMap;

use glam::IVec2;

use super::cache::{CacheContents, CachedOrder, CachedSizeClass, CachedState};
use super::load_world::{CachedPlans, LoadedWorld, is_possible, is_within, require_valid};
use crate::backend::constants::*;
use crate::backend::records::{OrderRecord, Unit, unpack};
use crate::backend::{FieldEngine, FieldJob};
use crate::error::Result;
use crate::grid::Area;
use crate::map::Map;
use crate::methods::route_plan::RoutePlan;
use crate::methods::short_walk;
use crate::nav::cache::NavCache;
use crate::nav::region_graph::RegionGraph;
use crate::sim::active_order::{ActiveOrder, OrderPlan, PlanBasis, PlanState};
use crate::sim::placement::{anchor, width_tiles_of};
use crate::sim::reports::PlanSummary;
use crate::sim::schedule::ScheduledOrder;
use crate::sim::settings::{Body, OnArrival};
use crate::sim::simulation::Synced;
use crate::snapshot::damaged;

/// Loads the cache's navigation data into an empty simulation, and returns the plans that rest on that.
pub(super) fn check(cache: CacheContents, world: &LoadedWorld, synced: &mut Synced) -> Result<CachedPlans> {
    let CacheContents { size_classes, fields, unit_words, largest_body, orders, shared_plans, scheduled_from, ticks } =
        cache;
    let lengths = [unit_words.len(), orders.len(), scheduled_from.len()];
    require_valid("the plans", lengths == [world.units.len(), world.orders.len(), world.scheduled.len()])?;
    require_valid("the units", largest_body.clamp(IVec2::ZERO, Body::LARGEST) == largest_body)?;
    let (nav, engine) = (&mut *synced.nav, synced.engine.fields());
    restore_nav(
        nav,
        engine,
        size_classes,
        fields.into_iter().map(|(job, values)| (job.into_owned(), values)).collect(),
    )?;

    let tasks: Vec<_> =
        world.orders.keys().zip(&orders).filter_map(|(&number, cached)| Some((number, cached.task?))).collect();
    require_valid(
        "the plans",
        shared_plans.leading_zeros() > 0 && tasks.iter().all(|&(number, _)| world.is_under_way(number)),
    )?;
    let orders = world.orders.iter().zip(orders);
    let orders = orders.map(|((&number, bare), cached)| Ok((number, active_order(nav, engine, bare, cached)?)));
    let (orders, area) = (orders.collect::<Result<_>>()?, nav.map().area());
    let units = world.units.iter().zip(unit_words).map(|(bare, words)| unit(bare, words, &orders, area));
    let units = units.collect::<Option<Vec<_>>>().ok_or_else(|| damaged("a unit does not fit its plan"))?;
    let fits = |(scheduled, then): (_, &Option<(Vec<_>, _)>)| {
        then.as_ref().is_none_or(|(then, _)| was_given_to(scheduled, then, &units, area))
    };
    require_valid("the orders to come", world.scheduled.iter().zip(&scheduled_from).all(fits))?;
    ticks.into_iter().try_for_each(|ticks| ticks.restore(synced))?;
    Ok(CachedPlans { units, largest_body, orders, tasks, shared_plans, scheduled_from })
}

fn restore_nav(
    nav: &mut NavCache,
    engine: &mut dyn FieldEngine,
    size_classes: Vec<CachedSizeClass>,
    fields: Vec<(FieldJob, Option<Vec<u32>>)>,
) -> Result<()> {
    for (index, CachedSizeClass { width_tiles, regions }) in size_classes.iter().enumerate() {
        require_valid("the map", (1..=width_tiles_of(Body::LARGEST.x)).contains(width_tiles))?;
        let size_class = nav.view(engine, *width_tiles)?.size_class;
        require_valid("the map", size_class.first_tile as usize == index * size_class.map.area().tile_count())?;
        if let Some((region_map, _)) = regions {
            require_valid("the regions", region_map.is_valid(&size_class.map))?;
            nav.write_words(engine, &size_class, Some(region_map), size_class.map.area())?;
        }
    }
    let first_tiles: Vec<_> = nav.size_classes().map(|(size_class, _)| size_class.first_tile).collect();
    let jobs: Vec<_> = fields.iter().map(|(job, _)| job).collect();
    let fits = |(job, values): &(FieldJob, Option<Vec<u32>>)| {
        values.as_ref().is_none_or(|values| {
            values.len() == job.field.cells().len() && values.iter().all(|&value| value <= UNREACHED)
        })
    };
    require_valid("the fields", FieldJob::are_valid(&jobs, nav.map().area(), &first_tiles) && fields.iter().all(fits))?;
    nav.pool.on(engine).load(fields)?;
    for CachedSizeClass { width_tiles, regions } in size_classes {
        if let Some((region_map, links)) = regions {
            require_valid("the regions", RegionGraph::are_valid_links(&region_map, &links))?;
            nav.restore_regions(engine, width_tiles, region_map.into_owned(), links)?;
        }
    }
    Ok(())
}

/// Adds what the cache has to an order of the world.
fn active_order(
    nav: &mut NavCache,
    engine: &mut dyn FieldEngine,
    bare: &ActiveOrder,
    CachedOrder { record, plan, timing, summary, is_frozen, task }: CachedOrder,
) -> Result<ActiveOrder> {
    let (&ActiveOrder { order, width_tiles, .. }, area) = (bare, nav.map().area());
    let is_timed =
        timing.predicted_finish.is_none_or(f64::is_finite) && (timing.next_summary.is_some() || !timing.adapts);
    let will_thaw = !is_frozen || task.is_some_and(|task| task.reason.is_some());
    require_valid("the plans", is_timed && will_thaw && is_in_range(&record, area.grown(width_tiles)))?;
    let order_plan = |(route_plan, state, basis): (Cow<RoutePlan>, CachedState, PlanBasis)| -> Result<_> {
        let unreadable = || damaged("a method's state cannot be read");
        let state = match state {
            CachedState::Walk(walk) => PlanState::Walk(walk.into_owned()),
            CachedState::Method(bytes) => PlanState::Method(order.method.decode_state(&bytes).ok_or_else(unreadable)?),
        };
        let plan = OrderPlan { route_plan: route_plan.into_owned(), state, basis };
        require_valid("the plans", is_valid_plan(nav, engine, bare, (&record, is_frozen), &plan)?).map(|()| plan)
    };
    let mut active = ActiveOrder::new(order, width_tiles, record, plan.map(order_plan).transpose()?);
    (active.timing, active.summary) = (timing, PlanSummary::from_saved(summary.to_saved())?);
    (active.is_unreported, active.members) = (bare.is_unreported, bare.members.clone());
    if is_frozen {
        active.freeze();
    }
    Ok(active)
}

fn is_in_range(record: &OrderRecord, area: Area) -> bool {
    let longest = 2 * Map::MAX_SIDE as i32;
    [record.goal, record.rest_point].into_iter().all(|point| area.contains(point >> FRACTION_BITS))
        && [record.goal_radius, record.rest_radius].iter().all(|radius| (0..=longest * ONE + 1).contains(radius))
        && [record.goal_field.origin, record.goal_field.size].into_iter().all(|part| is_within(part, longest))
}

fn is_valid_plan(
    nav: &mut NavCache,
    engine: &mut dyn FieldEngine,
    &ActiveOrder { order, width_tiles, .. }: &ActiveOrder,
    (record, is_frozen): (&OrderRecord, bool),
    OrderPlan { route_plan, state, basis }: &OrderPlan,
) -> Result<bool> {
    let known = nav.size_classes().find(|(size_class, _)| size_class.width_tiles == width_tiles);
    let Some(size_class) = known.map(|(size_class, _)| size_class.clone()) else { return Ok(false) };
    let area = size_class.map.area();
    let is_valid_basis = area.grown(width_tiles).contains(basis.target.point >> FRACTION_BITS)
        && (area.contains(basis.target.tile) && (1..=Map::MAX_TILES).contains(&basis.units.into()))
        && basis.body.clamp(Body::SMALLEST, Body::LARGEST) == basis.body
        && basis.bearing.length() <= 2.0
        && (basis.origin == Area::EMPTY || basis.origin.intersection(area) == basis.origin);
    let is_valid = is_valid_basis
        && record.guidance == order.method.guidance()
        && (record.first_tile, record.anchor) == (size_class.first_tile, anchor(width_tiles))
        && record.final_phase == if order.on_arrival == OnArrival::Stay { STAYING } else { GONE }
        && [record.goal_field, basis.goal_field].into_iter().all(|field| nav.pool.find(field).is_some())
        && record.handover < UNREACHED
        && route_plan.is_valid(record.guidance, area, &nav.pool);
    Ok(is_valid
        && match state {
            PlanState::Walk(walk) => {
                walk.is_valid(route_plan, area)
                    && basis.units as usize <= short_walk::MAX_UNITS
                    && (1..=short_walk::MAX_SAMPLE_SLOTS).contains(&basis.sample_slots)
            }
            // A frozen plan is of regions that are gone, and its method never sees it again.
            PlanState::Method(state) => {
                !route_plan.is_walked_straight()
                    && (is_frozen || state.is_valid(nav, engine, (&size_class, order.tuning), route_plan)?)
            }
        })
}

/// Adds the cache's words to a unit of the world. `None` if they contradict it, or point outside its order's plan.
fn unit(bare: &Unit, [cursor, status]: [u32; 2], orders: &BTreeMap<u16, ActiveOrder>, map: Area) -> Option<Unit> {
    if bare.is_removed() {
        return Some(*bare);
    }
    let mut unit = *bare;
    unit.set_catching_up(status & IS_CATCHING_UP != 0);
    (unit.cursor, unit.status) = (cursor, status);
    let is_same = (unit.phase(), unit.arrival_step()) == (bare.phase(), bare.arrival_step())
        && (unit.order() == bare.order() || matches!(unit.phase(), IDLE | GONE));
    let is_on_plan = || {
        let active = orders.get(&(unit.order() as u16))?;
        let route_plan = active.route_plan()?;
        Some(match active.record().guidance {
            BY_FIELDS => !route_plan.legs.is_empty(),
            BY_WAYPOINTS => (cursor as usize) < route_plan.paths.points.len(),
            _ => map.contains(unpack(cursor)),
        })
    };
    (is_same && is_possible(&unit, map) && (unit.phase() != MOVING || is_on_plan()?)).then_some(unit)
}

/// Whether a scheduled order could have been given to the units `then`. They must include all that it still has.
fn was_given_to(scheduled: &ScheduledOrder, then: &[Unit], now: &[Unit], map: Area) -> bool {
    let width_tiles = |unit: &Unit| width_tiles_of(unit.radius());
    let was_there = |&index: &u32| {
        let found = then.binary_search_by_key(&index, |unit| unit.id);
        found.is_ok_and(|place| width_tiles(&then[place]) == width_tiles(&now[index as usize]))
    };
    then.is_sorted_by(|a, b| a.id < b.id && width_tiles(a) == width_tiles(b))
        && then.iter().all(|unit| is_possible(unit, map))
        && scheduled.units.iter().all(was_there)
}
