//! Walks down a stream's fields or along its path as a lone unit would, to show its way.

use std::collections::HashSet;
use std::collections::hash_map::{Entry, HashMap};

use glam::IVec2;

use crate::backend::FieldEngine;
use crate::backend::connections::Connection;
use crate::backend::constants::*;
use crate::backend::cpu::heading::{downhill, to_heading};
use crate::backend::records::{Field, OrderRecord, tile_centre, value_at};
use crate::backend::sight::look;
use crate::backend::tiles::Tiles;
use crate::error::Result;
use crate::grid::SIDES;
use crate::methods::paths::Paths;
use crate::nav::cache::NavCache;

/// A field read back from the back end.
pub(super) struct FieldCopy {
    /// With its first cell at the start of `values`.
    pub field: Field,
    values: Vec<u32>,
    seeds: HashSet<IVec2>,
    /// In the order of the tiles that they start from.
    connections: Vec<Connection>,
}

/// Reads each field once, however many streams share it.
#[derive(Default)]
pub(super) struct FieldCopies(HashMap<u32, FieldCopy>);

impl FieldCopies {
    pub(super) fn get(&mut self, nav: &mut NavCache, engine: &mut dyn FieldEngine, field: Field) -> Result<&FieldCopy> {
        Ok(match self.0.entry(field.first_cell) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => place.insert(FieldCopy {
                field: Field { first_cell: 0, ..field },
                values: nav.pool.on(engine).values(field)?,
                seeds: HashSet::from_iter(nav.pool.get(field).seed_tiles()),
                connections: nav.pool.get(field).connections(nav.all_tiles()),
            }),
        })
    }
}

impl FieldCopy {
    pub(super) fn value(&self, tile: IVec2) -> u32 {
        value_at(&self.field, &self.values, tile)
    }

    /// A point in each tile on the way from `start` to a seed, without `start` itself.
    pub(super) fn descend(&self, start: IVec2) -> impl Iterator<Item = IVec2> {
        std::iter::successors(Some(start), |&from| self.leave_tile(from)).skip(1)
    }

    fn leave_tile(&self, from: IVec2) -> Option<IVec2> {
        /// Quarter-tile steps enough to cross a tile on its diagonal.
        const TRIES: usize = 8;

        let home = Some(from >> FRACTION_BITS).filter(|home| !self.seeds.contains(home))?;
        let first = self.connections.partition_point(|own| own.from.to_array() < home.to_array());
        let mut connections = self.connections[first..].iter().take_while(|own| own.from == home);
        if let Some(taken) = connections.find(|own| self.value(own.to) + own.cost <= self.value(home)) {
            return Some(taken.to * ONE + (from & (ONE - 1)));
        }
        let onward =
            |&at: &IVec2| Some(at + to_heading(downhill(&self.field, &self.values, at)) * ONE / HEADING_ONE / 4);
        let stepped = std::iter::successors(Some(from), onward).take(TRIES).find(|&at| at >> FRACTION_BITS != home);
        // Every point is in a lower tile than the last, so the walk ends.
        let is_lower = |at: &IVec2| self.value(*at >> FRACTION_BITS) < self.value(home);
        let lowest_side = SIDES.map(|side| home + side).into_iter().min_by_key(|&tile| self.value(tile));
        stepped.filter(is_lower).or(lowest_side.map(|tile| tile * ONE + ONE / 2).filter(is_lower))
    }
}

/// A point about every tile on the way from a path's `first` point to the goal's rim, without that one.
pub(super) fn walk_path(paths: &Paths, tiles: Tiles, order: &OrderRecord, first: u32) -> impl Iterator<Item = IVec2> {
    let onward = move |&(at, target): &(IVec2, u32)| {
        let is_outside = (at + order.anchor).as_dvec2().distance(order.goal.as_dvec2()) > order.goal_radius.into();
        // Later points have lower numbers. It never turns back, so the walk ends.
        let target = (is_outside && target != NONE)
            .then(|| look(&paths.points, tiles, at, target, NONE).unwrap_or(target).min(target))?;
        let way = tile_centre(paths.tile(target)) - at;
        Some(match way.abs().max_element() {
            ..=ONE => (at + way, paths.points[target as usize].next),
            _ => (at + to_heading(way) * (ONE / HEADING_ONE), target),
        })
    };
    std::iter::successors(Some((tile_centre(paths.tile(first)), first)), onward).skip(1).map(|(at, _)| at)
}

/// The same for a straight line from `start`.
pub(super) fn walk_straight(order: &OrderRecord, start: IVec2) -> impl Iterator<Item = IVec2> {
    let way = (order.goal - order.anchor - start).as_dvec2();
    let length = (way.length() - f64::from(order.goal_radius)).max(0.0);
    let points = (length / f64::from(ONE)).ceil() as u32;
    (1..=points).map(move |point| start + (way.normalize() * length * f64::from(point) / f64::from(points)).as_ivec2())
}
