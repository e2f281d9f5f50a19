//! Works out where a crowd that stays at its goal comes to rest. Orders that are under way to one goal make one crowd.

use std::f64::consts::PI;

use glam::{DVec2, IVec2};

use super::simulation::Synced;
use super::target::Target;
use crate::backend::constants::ONE;
use crate::backend::records::to_fixed;
use crate::error::Result;
use crate::map::Map;
use crate::nav::goal::line_tiles;

/// The gap that units at rest keep between them.
const RESTING_GAP: f64 = 0.3;
/// The middle of a crowd at rest lies this share of its radius short of the point that it closes up on.
const REST_POINT_SHIFT: f64 = 0.7;
/// A crowd at rest is longer than it is wide, so it needs a goal this many times its own area.
const SPARE_ROOM: f64 = 1.15;
/// So many orders at most are counted as one crowd, which bounds the work for each new one.
const MAX_SHARING_ORDERS: usize = 1024;
/// An order's record is changed once the crowd's radius has outgrown it by its own, divided by this.
const GROWTH_DIVISOR: i32 = 16;

#[derive(Clone, Copy, Default)]
pub(super) struct RestingCrowd {
    /// In tiles.
    area: f64,
    /// The mean direction in which it comes to the goal.
    bearing: DVec2,
}

impl RestingCrowd {
    /// So many `units`, of up to this `radius`.
    pub(super) fn new(units: u32, radius: i32, bearing: DVec2) -> Self {
        let spacing = 2.0 * (f64::from(radius) / f64::from(ONE)) + RESTING_GAP;
        Self { area: f64::from(units) * spacing * spacing, bearing }
    }

    fn join(self, other: Self) -> Self {
        let area = self.area + other.area;
        Self { area, bearing: self.bearing.lerp(other.bearing, other.area / area.max(f64::MIN_POSITIVE)) }
    }

    fn own_radius(self) -> i32 {
        to_fixed((self.area / PI).sqrt() as f32)
    }

    /// The radius for an order's record. It is over the goal's just if the crowd does not fit the goal's area.
    pub(super) fn radius(self, goal_radius: i32, goal_area: f64) -> i32 {
        match SPARE_ROOM * self.area > goal_area {
            true => self.own_radius().max(goal_radius + 1),
            false => self.own_radius().min(goal_radius),
        }
    }

    /// The point that arrived units walk on to. `map` is that of their size class.
    pub(super) fn rest_point(self, map: &Map, target: Target) -> IVec2 {
        let shift = (self.bearing * (REST_POINT_SHIFT * f64::from(self.own_radius()) / f64::from(ONE))).as_ivec2();
        let in_sight = line_tiles(target.tile, target.tile + shift).take_while(|&tile| map.is_open_at(tile)).last();
        target.point + (in_sight.unwrap_or(target.tile) - target.tile) * ONE
    }
}

impl Synced<'_> {
    /// Makes the orders that are under way to stay at the same tile as this one leave room for each other.
    pub(super) fn share_goal(&mut self, number: u16) -> Result<()> {
        let sharing = self.orders.sharing_goal(number).take(MAX_SHARING_ORDERS);
        let plans: Vec<_> = sharing.filter_map(|own| Some((own, self.orders.get(own)?.plan()?.basis))).collect();
        if plans.len() < 2 {
            return Ok(());
        }
        let parts = plans.iter().map(|(_, basis)| RestingCrowd::new(basis.units, basis.body.x, basis.bearing));
        let crowd = parts.fold(RestingCrowd::default(), RestingCrowd::join);
        for (own, basis) in plans {
            let (active, reach) = (self.orders.get(own).expect("it was just listed"), basis.target.reach);
            let radius = crowd.radius(reach, PI * (f64::from(reach) / f64::from(ONE)).powi(2));
            if radius - radius / GROWTH_DIVISOR > active.record().rest_radius {
                let view = self.nav.view(self.engine.fields(), active.class)?;
                let point =
                    crowd.rest_point(&view.size_class.map, Target { point: active.record().goal, ..basis.target });
                let record = self.orders.get_mut(own).expect("it was just listed").edit_record();
                (record.rest_radius, record.rest_point) = (radius, point);
            }
        }
        self.orders.commit(&mut self.nav.pool);
        Ok(())
    }
}
