//! Plans in which all units follow one distance field.

use std::collections::HashMap;

use glam::{DVec2, IVec2};

use crate::backend::FieldJob;
use crate::backend::constants::{TILE_COST, UNREACHED};
use crate::backend::records::{Field, Leg, value_at};
use crate::error::Result;
use crate::grid::{SIDES, middle};
use crate::methods::plan::{BEARING_RANGE, Plan, Request};
use crate::methods::route_plan::Stream;
use crate::nav::field_pool::BoundFieldPool;

/// Makes a plan with one field over the whole map.
pub(in crate::methods) fn plan_whole_map(fields: &mut BoundFieldPool, request: &Request) -> Result<Plan> {
    plan_with_field(request.whole_map_job(), fields, request)
}

/// Solves `job`, and makes a plan in which every unit follows that field.
pub(in crate::methods) fn plan_with_field(
    job: FieldJob,
    fields: &mut BoundFieldPool,
    request: &Request,
) -> Result<Plan> {
    let field = fields.solve(vec![job])?[0];
    let distances = fields.values_at(field, request.unit_tiles)?;
    let cursors: Vec<_> = distances.into_iter().map(|distance| (distance != UNREACHED).then_some(0)).collect();
    let reachable_tiles = request.unit_tiles.iter().zip(&cursors).filter_map(|(&tile, cursor)| cursor.and(Some(tile)));
    let units = reachable_tiles.clone().count() as u32;
    let stream = middle(reachable_tiles).map(|start| Stream { units, start, legs: vec![0], feeders: Vec::new() });
    let mut plan = Plan { cursors, ..Plan::default() };
    plan.route_plan.streams.extend(stream);
    if request.needs_bearing {
        plan.bearing = bearing(field, &fields.values(field)?, request);
    }
    plan.route_plan.legs.push(Leg { field, ..Leg::default() });
    (plan.route_plan.own_legs, plan.route_plan.planned_legs) = (1, 1);
    Ok(plan)
}

/// The mean direction in which units come to the goal, found by following the field from a few of them.
fn bearing(field: Field, values: &[u32], request: &Request) -> DVec2 {
    const SAMPLES: usize = 16;
    const NEAR_GOAL: u32 = BEARING_RANGE as u32 * TILE_COST;

    let value = |tile: &IVec2| value_at(&Field { first_cell: 0, ..field }, values, *tile);
    let (class, mut connections) =
        ((request.size_class.class.width_tiles, request.link_step()), HashMap::<_, Vec<_>>::new());
    for own in request.tiles.connections(field.window(), class) {
        connections
            .entry(own.from)
            .or_default()
            .extend((value(&own.to) + own.cost <= value(&own.from)).then_some(own.to));
    }
    let step_downhill = |tile: &IVec2| {
        let steps = SIDES.into_iter().zip(SIDES.into_iter().cycle().skip(1));
        let is_open = |step: IVec2| value(&(tile + step)) != UNREACHED;
        // Without diagonal steps, every path would reach the goal along an axis.
        let open_steps = steps.flat_map(|(a, b)| [Some(a), (is_open(a) && is_open(b)).then_some(a + b)]).flatten();
        let connected = connections.get(tile).into_iter().flatten().copied();
        let lowest = open_steps.map(|step| tile + step).chain(connected).min_by_key(value);
        lowest.filter(|lowest| value(tile) > NEAR_GOAL && value(lowest) < value(tile))
    };
    let starts = request
        .unit_tiles
        .iter()
        .step_by(request.unit_tiles.len() / SAMPLES + 1)
        .filter(|tile| value(tile) != UNREACHED);
    let ends: Vec<_> = starts.filter_map(|&start| std::iter::successors(Some(start), step_downhill).last()).collect();
    ends.iter().map(|&end| request.goal.direction_from(end)).sum::<DVec2>() / ends.len().max(1) as f64
}
