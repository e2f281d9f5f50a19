//! A scenario's groups of units.

use glam::Vec2;

use super::spread::Spread;
use crate::error::{Result, require};
use crate::map::{Map, Place};
use crate::sim::{Body, Follow, Order, Stance};

/// Units of one kind that share an order.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Group {
    /// Each unit's start position.
    pub positions: Vec<Vec2>,
    /// Their size, speed and mobility. Where one of those is drawn, this has its highest value.
    pub body: Body,
    /// Where they go, and how. To follow a unit, name it by [`Scenario::unit_id`](crate::Scenario::unit_id).
    pub order: Order,
    /// How each unit's radius is drawn, if they differ.
    pub radii: Option<Spread>,
    /// How each unit's speed is drawn, if they differ.
    pub speeds: Option<Spread>,
    /// Their team.
    pub team: u16,
    /// Whether they make way while they are at rest.
    pub stance: Stance,
    /// The places that they pass on their way, in turn.
    pub via: Vec<Place>,
    /// Whether they start without their order, and are not waited for. An event can still give them a goal.
    pub is_idle: bool,
    /// The floor that they start on.
    pub floor: u32,
}

impl Group {
    /// A group with one unit at each position.
    pub fn new(positions: Vec<Vec2>, body: Body, order: Order) -> Self {
        let (radii, speeds, team, stance, via, is_idle, floor) = Default::default();
        Self { positions, body, order, radii, speeds, team, stance, via, is_idle, floor }
    }

    /// A group that has no order.
    pub fn idle(positions: Vec<Vec2>, body: Body) -> Self {
        Self { is_idle: true, ..Self::new(positions, body, Order::to(Vec2::ZERO, 1.0)) }
    }

    /// The body of one of its units, which has this id in the scenario.
    pub(super) fn body_of(&self, id: usize, seed: u64) -> Body {
        let radius = self.radii.map_or(self.body.radius(), |radii| radii.draw(seed, 2 * id as u64, Body::RADII));
        let speed = self.speeds.map_or(self.body.speed(), |speeds| speeds.draw(seed, 2 * id as u64 + 1, Body::SPEEDS));
        Body::new(radius, speed).unwrap_or(self.body).with_mobility(self.body.mobility())
    }

    /// Checks what does not depend on the other groups.
    pub(super) fn check(&self, map: &Map) -> Result<()> {
        self.radii.iter().chain(&self.speeds).try_for_each(|spread| spread.check().map(drop))?;
        map.floors().require("the group", self.floor)?;
        self.order.method.require_support(map)?;
        self.via.iter().try_for_each(|&point| map.require_inside("a waypoint", point))
    }
}

/// Checks that an order for the units with these `ids` follows one of the other `units` of a scenario, if any.
pub(super) fn check_followed(order: &Order, ids: std::ops::Range<usize>, units: usize) -> Result<()> {
    let Some(Follow::Unit(unit)) = order.follow else { return Ok(()) };
    let id = unit.index as usize;
    require!(
        id < units && unit.generation == 0,
        "there is no unit {id} to follow; ids count from 0, and there are {units}"
    );
    require!(!ids.contains(&id), "a group cannot follow its own unit {id}");
    Ok(())
}
