//! Plans an order for units of one width. It needs nothing of the simulation, so any thread can do it.

use std::sync::Arc;

use super::footing::{anchor, find_target, standing_tile};
use super::{OnArrival, Order, PlanSummary, STEP_SECONDS};
use crate::backend::constants::*;
use crate::backend::layout::{self, Field, Unit, point_from_fixed, point_to_fixed, to_fixed};
use crate::backend::tiles::Tiles;
use crate::backend::{FieldJob, Toll};
use crate::error::Result;
use crate::map::Map;
use crate::methods::atlas::{Atlas, Layer};
use crate::methods::fields::Fields;
use crate::methods::goal::{GoalZone, walk};
use crate::methods::review::Load;
use crate::methods::{Course, Request};
use crate::network::StreamLimits;

/// The gap that units at rest keep between them.
const RESTING_GAP: f64 = 0.3;
/// A pile's middle lies this share of its radius short of the point that it closes up on.
const CAMP_SHIFT: f64 = 0.7;

/// A plan that no unit follows yet.
pub(super) struct Draft {
    /// The order's record and its legs. There are none if the goal has no place that the units can stand on.
    pub way: Option<(layout::Order, Course)>,
    /// The leg that each unit starts on; none if it has no way.
    pub first_legs: Vec<Option<u32>>,
    pub summary: PlanSummary,
}

/// The fields that were made for one order, and go with it.
pub(super) fn own_fields<'a>(
    record: &'a mut layout::Order,
    course: &'a mut Course,
) -> impl Iterator<Item = &'a mut Field> {
    course.legs[..course.own_legs]
        .iter_mut()
        .map(|leg| &mut leg.field)
        .chain(course.lanes.values_mut().flat_map(|lane| lane.fields()))
        .chain([&mut record.goal_field])
}

/// The map as it is at one moment, for units of one width.
pub(super) struct Survey {
    map: Arc<Map>,
    layer: Layer,
    words: Arc<Vec<u32>>,
}

impl Survey {
    /// With all that the order's method needs of it.
    pub(super) fn new(atlas: &mut Atlas, span: i32, order: &Order) -> Result<Self> {
        order.method.prepare(atlas, span, order.tuning)?;
        Ok(Self { layer: atlas.layer(span)?.clone(), map: atlas.layers[0].map.clone(), words: atlas.words() })
    }

    pub(super) fn layer(&self) -> (&Layer, Tiles<'_>) {
        (&self.layer, self.layer.ground(&self.words))
    }
}

/// What a plan takes over from the one that it replaces, and from those beside it.
#[derive(Default)]
pub(super) struct Legacy {
    /// The units that are at the goal already.
    pub staying: u32,
    /// Where crowds have lately been.
    pub tolls: Vec<Toll>,
    /// What the plans of other orders send through gates.
    pub others: Vec<Load>,
}

pub(super) fn draft(
    survey: &Survey,
    book: &mut Fields,
    units: &[Unit],
    legacy: &Legacy,
    order: &Order,
) -> Result<Draft> {
    let (map, (layer, ground)) = (&*survey.map, survey.layer());
    let goal = point_to_fixed(order.goal);
    // No two points of a map are farther apart, and it keeps the radius within fixed point.
    let reach = order.radius.min(2.0 * Map::MAX_SIDE as f32);
    let radius = units.iter().map(Unit::radius).fold(1, i32::max);
    let standing: Vec<_> = units.iter().map(|unit| standing_tile(&layer.map, layer.span, unit.position)).collect();
    let tiles: Vec<_> = standing.iter().flatten().copied().collect();

    let summary = PlanSummary { unreachable: units.len(), ..PlanSummary::default() };
    let mut draft = Draft { way: None, first_legs: vec![None; units.len()], summary };
    let Some(target) = find_target(map, &layer.map, radius, goal, to_fixed(reach), &tiles) else { return Ok(draft) };
    let zone =
        GoalZone::new(&layer.map, target.tile, point_from_fixed(target.point - anchor(layer.span)), reach.into());
    let stays = order.on_arrival == OnArrival::Stay;
    let request = Request {
        needs_bearing: stays,
        tiles: &tiles,
        radius: f64::from(radius) / f64::from(ONE),
        speed: f64::from(units.iter().map(Unit::own_stride).fold(i32::MAX, i32::min)) / f64::from(ONE) / STEP_SECONDS,
        goal: &zone,
        ground,
        tuning: order.tuning.for_crowd(units.len()),
        tolls: &legacy.tolls,
        others: &legacy.others,
        limits: StreamLimits {
            min_size: order.min_stream_size,
            max_count: order.max_streams.unwrap_or(u32::MAX) as usize,
        },
    };
    let plan = order.method.plan(layer, book, &request)?;
    let mut legs = plan.first_legs.into_iter();
    draft.first_legs = standing.iter().map(|tile| tile.and_then(|_| legs.next()?)).collect();
    draft.summary = PlanSummary {
        streams: plan.course.streams.len(),
        predicted_duration: plan.predicted_duration,
        unreachable: draft.first_legs.iter().filter(|leg| leg.is_none()).count(),
        moved_goal: (target.point != goal).then(|| point_from_fixed(target.point).as_vec2()),
    };

    let goal_job = FieldJob::new(layer.first_tile, zone.bounds, ANY_REGION, zone.seeds().collect());
    let goal_field = book.solve(vec![goal_job])?[0];
    let spacing = 2.0 * request.radius + RESTING_GAP;
    let ground = (units.len() as f64 + f64::from(legacy.staying)) * spacing * spacing;
    let camp_radius = to_fixed((ground / std::f64::consts::PI).sqrt() as f32);
    // A pile is longer than it is wide, so it needs a circle with some room to spare.
    let is_overfull = 1.15 * ground > zone.tiles.len() as f64;
    let shift = (plan.bearing * (CAMP_SHIFT * f64::from(camp_radius) / f64::from(ONE))).as_ivec2();
    let in_sight = walk(target.tile, target.tile + shift).take_while(|&tile| layer.map.is_open_at(tile)).last();
    let camp_head = target.point + (in_sight.unwrap_or(target.tile) - target.tile) * ONE;
    let record = layout::Order {
        goal_field,
        goal: target.point,
        goal_radius: to_fixed(reach),
        final_phase: if stays { STAYING } else { GONE },
        camp_radius: if is_overfull { camp_radius.max(to_fixed(reach) + 1) } else { camp_radius.min(to_fixed(reach)) },
        camp_head,
        first_tile: layer.first_tile,
        anchor: anchor(layer.span),
        guidance: order.method.guidance(),
        ..layout::Order::default()
    };
    draft.way = Some((record, plan.course));
    Ok(draft)
}
