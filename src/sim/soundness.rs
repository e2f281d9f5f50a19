//! Checks that a snapshot's parts fit together, before any of them is used as an index or a size.
//!
//! The checksum finds damage. This is for a file that some other program wrote with a right one.

use glam::IVec2;

use super::footing::{anchor, span_of};
use super::missions::Mission;
use super::roll::Duty;
use super::snapshot::damaged;
use super::{Body, OnArrival, State};
use crate::backend::constants::*;
use crate::backend::layout::{Unit, unpack};
use crate::error::Result;
use crate::grid::Area;
use crate::map::Map;
use crate::methods::atlas::Atlas;

/// Returns the error for a damaged snapshot unless `part` is sound.
pub(super) fn require_sound(part: &str, is_sound: bool) -> Result<()> {
    if is_sound { Ok(()) } else { Err(damaged(&format!("its record of {part} does not fit the rest"))) }
}

pub(super) fn is_span(span: i32) -> bool {
    (1..=span_of(Body::LARGEST.x)).contains(&span)
}

fn is_within(vector: IVec2, limit: i32) -> bool {
    vector.clamp(IVec2::splat(-limit), IVec2::splat(limit)) == vector
}

impl State {
    pub(super) fn check(&self, units: &[Unit], atlas: &Atlas) -> Result<()> {
        let counts = [self.arrived, self.plans_made, self.edits_made];
        require_sound("the clock", self.step < u32::MAX && counts.iter().all(|count| count.leading_zeros() > 0))?;
        require_sound("the units", self.roll.is_sound() && self.roll.len() == units.len())?;
        require_sound("the units", self.largest.clamp(IVec2::ZERO, Body::LARGEST) == self.largest)?;
        require_sound("the plans", self.missions.values().all(|mission| mission.is_sound(atlas)))?;
        let ground = atlas.map().area();
        let is_sound = |(id, unit): (u32, &Unit)| {
            unit.id == id && self.does_its_duty(unit, ground) && (unit.is_removed() || self.could_be(unit, ground))
        };
        require_sound("the units", (0..).zip(units).all(is_sound))?;
        let is_known = |unit: &Unit| units.get(unit.id as usize).is_some() && self.could_be(unit, ground);
        require_sound("the orders to come", self.schedule.iter().all(|due| due.is_sound(atlas.map(), units, is_known)))
    }

    fn could_be(&self, unit: &Unit, ground: Area) -> bool {
        let body = IVec2::new(unit.radius(), unit.own_stride());
        body.cmpge(Body::SMALLEST).all()
            && unpack(unit.body).cmple(self.largest).all()
            && ground.contains(unit.position >> FRACTION_BITS)
            && is_within(unpack(unit.velocity), 2 * Body::LARGEST.y)
            && is_within(unpack(unit.heading), HEADING_ONE)
    }

    fn does_its_duty(&self, unit: &Unit, ground: Area) -> bool {
        let mission = |number| self.missions.get(&number).filter(|mission| mission.span == span_of(unit.radius()));
        let has = |phase, number: u16| unit.phase() == phase && unit.order() == usize::from(number);
        match self.roll.duty(unit.id) {
            Duty::Vacant => *unit == Unit::removed(unit.id),
            _ if unit.is_removed() => false,
            Duty::Idle => unit.phase() == IDLE,
            Duty::Left => unit.phase() == GONE,
            Duty::Waiting(number) => unit.phase() == IDLE && mission(number).is_some(),
            Duty::Staying(number) => has(STAYING, number) && mission(number).is_some() && unit.leg <= self.step,
            Duty::Moving(number) => {
                let Some(Mission { record, course: Some(course), .. }) = mission(number) else { return false };
                has(MOVING, number)
                    && match record.guidance {
                        BY_FIELDS => !course.legs.is_empty(),
                        BY_WAYPOINTS => (unit.leg as usize) < course.paths.points.len(),
                        _ => ground.contains(unpack(unit.leg)),
                    }
            }
        }
    }
}

impl Mission {
    fn is_sound(&self, atlas: &Atlas) -> bool {
        let Self { order, span, record, course, .. } = self;
        let Some(layer) = atlas.layers.iter().find(|layer| layer.span == *span) else { return false };
        let is_point = |point: IVec2| layer.map.area().grown(*span).contains(point >> FRACTION_BITS);
        let is_radius = |radius| (0..=2 * Map::MAX_SIDE as i32 * ONE + 1).contains(&radius);
        let is_followed = |course: &crate::methods::Course| {
            record.guidance == order.method.guidance()
                && (record.first_tile, record.anchor) == (layer.first_tile, anchor(*span))
                && record.final_phase == if order.on_arrival == OnArrival::Stay { STAYING } else { GONE }
                && atlas.fields.has(record.goal_field)
                && course.is_sound(order.method, layer, &atlas.fields)
        };
        order.check(atlas.map()).is_ok()
            && [record.goal, record.camp_head].into_iter().all(is_point)
            && [record.goal_radius, record.camp_radius].into_iter().all(is_radius)
            && [record.goal_field.origin, record.goal_field.size]
                .iter()
                .all(|&part| is_within(part, 2 * Map::MAX_SIDE as i32))
            && self.predicted_finish.is_none_or(f64::is_finite)
            && course.as_ref().is_none_or(is_followed)
    }
}
