//! Plans an order for units of one width. That needs nothing of the simulation, so any thread can do it.

use super::order_table::MethodPlan;
use super::placement::{anchor, find_target, standing_tile};
use super::reports::PlanSummary;
use super::settings::{OnArrival, Order};
use crate::backend::constants::*;
use crate::backend::records::{OrderRecord, Unit, point_from_fixed, point_to_fixed, to_fixed};
use crate::backend::{FieldEngine, FieldJob};
use crate::error::Result;
use crate::map::Map;
use crate::methods::PreparedMethod;
use crate::methods::plan::Request;
use crate::nav::cache::{MapView, NavCache};
use crate::nav::field_pool::BoundFieldPool;
use crate::nav::gate_loads::{GateLoad, GateLoads};
use crate::nav::goal::{GoalZone, line_tiles};
use crate::nav::network::StreamLimits;

/// The gap that units at rest keep between them.
const RESTING_GAP: f64 = 0.3;
/// The middle of a crowd at rest lies this share of its radius short of the point that it closes up on.
const REST_POINT_SHIFT: f64 = 0.7;

/// A plan that no unit follows yet.
pub(super) struct PendingPlan {
    /// `None` if the goal has no place that the units can stand on.
    pub planned: Option<(OrderRecord, MethodPlan)>,
    /// Where in the plan each unit starts. `None` if it has no way.
    pub cursors: Vec<Option<u32>>,
    pub summary: PlanSummary,
}

/// What a plan takes over from the one that it replaces, and from the plans of other orders.
#[derive(Default)]
pub(super) struct PlanContext {
    /// The units that are at the goal already.
    pub staying: u32,
    /// What the plans of other orders send through gates.
    pub others: Vec<GateLoad>,
}

/// An order, with the map as it is at one moment and all that the order's method needs from it.
pub(super) struct Planner {
    order: Order,
    method: PreparedMethod,
    view: MapView,
}

impl Planner {
    pub(super) fn new(
        nav: &mut NavCache,
        engine: &mut dyn FieldEngine,
        order: Order,
        width_tiles: i32,
    ) -> Result<Self> {
        let method = order.method.prepare(nav, engine, width_tiles, order.tuning)?;
        Ok(Self { order, method, view: nav.view(engine, width_tiles)? })
    }

    /// Plans for `units`. The plan's fields are made in `fields`.
    pub(super) fn plan(
        &self,
        fields: &mut BoundFieldPool,
        units: &[Unit],
        context: &PlanContext,
    ) -> Result<PendingPlan> {
        let (order, map, size_class) = (&self.order, &*self.view.map, &self.view.size_class);
        let goal = point_to_fixed(order.goal);
        // No two points of a map are farther apart, and it keeps the radius within fixed point.
        let reach = order.radius.min(2.0 * Map::MAX_SIDE as f32);
        let radius = units.iter().map(Unit::radius).fold(1, i32::max);
        let standing: Vec<_> =
            units.iter().map(|unit| standing_tile(&size_class.map, size_class.width_tiles, unit.position)).collect();
        let unit_tiles: Vec<_> = standing.iter().flatten().copied().collect();

        let summary = PlanSummary { unreachable: units.len(), ..PlanSummary::default() };
        let mut pending = PendingPlan { planned: None, cursors: vec![None; units.len()], summary };
        let Some(target) = find_target(map, &size_class.map, radius, goal, to_fixed(reach), &unit_tiles) else {
            return Ok(pending);
        };
        let zone = GoalZone::new(
            &size_class.map,
            target.tile,
            point_from_fixed(target.point - anchor(size_class.width_tiles)),
            reach.into(),
        );
        let stays = order.on_arrival == OnArrival::Stay;
        let others = GateLoads::new(context.others.clone());
        let request = Request {
            needs_bearing: stays,
            unit_tiles: &unit_tiles,
            radius: f64::from(radius) / f64::from(ONE),
            speed: f64::from(units.iter().map(Unit::own_max_step).fold(i32::MAX, i32::min))
                / f64::from(ONE)
                / STEP_SECONDS,
            goal: &zone,
            size_class,
            tiles: self.view.tiles(),
            tuning: order.tuning.for_crowd(units.len()),
            others: others.without(None),
            limits: StreamLimits {
                min_size: order.min_stream_size,
                max_count: order.max_streams.unwrap_or(u32::MAX) as usize,
            },
        };
        let (plan, state) = (self.method)(fields, &request)?;
        let mut cursors = plan.cursors.into_iter();
        pending.cursors = standing.iter().map(|tile| tile.and_then(|_| cursors.next()?)).collect();
        pending.summary = PlanSummary {
            streams: plan.route_plan.streams.len(),
            predicted_duration: plan.predicted_duration,
            unreachable: pending.cursors.iter().filter(|cursor| cursor.is_none()).count(),
            moved_goal: (target.point != goal).then(|| point_from_fixed(target.point).as_vec2()),
        };

        let goal_job = FieldJob::new(size_class.first_tile, zone.bounds, ANY_REGION, zone.seeds().collect());
        let goal_field = fields.solve(vec![goal_job])?[0];
        let spacing = 2.0 * request.radius + RESTING_GAP;
        let rest_area = (units.len() as f64 + f64::from(context.staying)) * spacing * spacing;
        let rest_radius = to_fixed((rest_area / std::f64::consts::PI).sqrt() as f32);
        // A crowd at rest is longer than it is wide, so it needs a circle with some room to spare.
        let is_overfull = 1.15 * rest_area > zone.tiles.len() as f64;
        let shift = (plan.bearing * (REST_POINT_SHIFT * f64::from(rest_radius) / f64::from(ONE))).as_ivec2();
        let in_sight =
            line_tiles(target.tile, target.tile + shift).take_while(|&tile| size_class.map.is_open_at(tile)).last();
        let rest_point = target.point + (in_sight.unwrap_or(target.tile) - target.tile) * ONE;
        let record = OrderRecord {
            goal_field,
            goal: target.point,
            goal_radius: to_fixed(reach),
            final_phase: if stays { STAYING } else { GONE },
            rest_radius: if is_overfull {
                rest_radius.max(to_fixed(reach) + 1)
            } else {
                rest_radius.min(to_fixed(reach))
            },
            rest_point,
            first_tile: size_class.first_tile,
            anchor: anchor(size_class.width_tiles),
            guidance: order.method.guidance(),
            ..OrderRecord::default()
        };
        pending.planned = Some((record, MethodPlan { route_plan: plan.route_plan, state }));
        Ok(pending)
    }
}
