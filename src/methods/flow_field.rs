//! The plain flow field: one distance field over the whole map.

use glam::{DVec2, IVec2};

use super::atlas::Layer;
use super::fields::Fields;
use super::{BEARING_RANGE, Plan, Request, Stream, middle};
use crate::backend::FieldJob;
use crate::backend::constants::{ANY_REGION, TILE_COST, UNREACHED};
use crate::backend::cpu::heading::value_at;
use crate::backend::layout::{Field, Leg};
use crate::error::Result;
use crate::grid::SIDES;

pub(super) fn plan(layer: &Layer, fields: &mut Fields, request: &Request) -> Result<Plan> {
    let job = FieldJob::new(layer.first_tile, layer.map.area(), ANY_REGION, request.goal.seeds().collect());
    plan_down(FieldJob { tolls: request.tolls.to_vec(), ..job }, fields, request)
}

/// Sends every unit down one field.
pub(super) fn plan_down(job: FieldJob, fields: &mut Fields, request: &Request) -> Result<Plan> {
    let field = fields.solve(vec![job])?[0];
    let distances = fields.values_at(field, request.tiles)?;
    let first_legs: Vec<_> = distances.into_iter().map(|distance| (distance != UNREACHED).then_some(0)).collect();
    let setting_off = request.tiles.iter().zip(&first_legs).filter_map(|(&tile, leg)| leg.and(Some(tile)));
    let units = setting_off.clone().count() as u32;
    let stream = middle(setting_off).map(|start| Stream { units, start, legs: vec![0], feeders: Vec::new() });
    let mut plan = Plan { first_legs, ..Plan::default() };
    plan.course.streams.extend(stream);
    if request.needs_bearing {
        plan.bearing = bearing(field, &fields.values(field)?, request);
    }
    plan.course.legs.push(Leg { field, ..Leg::default() });
    (plan.course.own_legs, plan.course.planned_legs) = (1, 1);
    Ok(plan)
}

/// Follows a few units down the field, to see from where they come to the goal.
fn bearing(field: Field, values: &[u32], request: &Request) -> DVec2 {
    const SAMPLES: usize = 16;
    const NEAR: u32 = BEARING_RANGE as u32 * TILE_COST;

    let value = |tile: &IVec2| value_at(&Field { first_cell: 0, ..field }, values, *tile);
    let lower = |tile: &IVec2| {
        let steps = SIDES.into_iter().zip(SIDES.into_iter().cycle().skip(1));
        let is_open = |step: IVec2| value(&(tile + step)) != UNREACHED;
        // Diagonal steps too, or the path would end along an axis.
        let ways = steps.flat_map(|(a, b)| [Some(a), (is_open(a) && is_open(b)).then_some(a + b)]).flatten();
        ways.map(|step| tile + step).min_by_key(value).filter(|_| value(tile) > NEAR)
    };
    let starts =
        request.tiles.iter().step_by(request.tiles.len() / SAMPLES + 1).filter(|tile| value(tile) != UNREACHED);
    let ends: Vec<_> = starts.filter_map(|&start| std::iter::successors(Some(start), lower).last()).collect();
    ends.iter().map(|&end| request.goal.bearing_from(end)).sum::<DVec2>() / ends.len().max(1) as f64
}
