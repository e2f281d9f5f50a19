//! Reads the crowd grid, and turns it into congestion costs. The twin of `congestion.wgsl`.

use glam::{IVec2, IVec4, ivec2, ivec4};

use super::lanes::{Lanes, Pair};
use crate::backend::constants::*;
use crate::backend::crowd_grid::{CrowdNode, GridParams};
use crate::backend::detour::CrowdCosts;

/// The crowd at one place. A packed crowd has a density of [`CROWD_ONE`].
#[derive(Clone, Copy)]
pub(super) struct Crowd<L> {
    pub density: L,
    pub progress: L,
    pub heading: Pair<L>,
}

impl<L> From<[L; 4]> for Crowd<L> {
    #[inline(always)]
    fn from([density, progress, x, y]: [L; 4]) -> Self {
        Self { density, progress, heading: Pair { x, y } }
    }
}

#[derive(Clone, Copy)]
pub(super) struct CrowdGrid<'a> {
    pub nodes: &'a [CrowdNode],
    pub params: &'a GridParams,
}

impl CrowdGrid<'_> {
    /// The four numbers of a [`Crowd`].
    #[inline(always)]
    pub(super) fn at_node(&self, node: IVec2) -> IVec4 {
        let size = self.params.size();
        let node = node.clamp(IVec2::ZERO, size - 1);
        let CrowdNode { density, progress, heading: [x, y], .. } =
            self.nodes[(node.y * size.x + node.x) as usize].faded(self.params);
        ivec4(density, progress, x, y) >> CROWD_SCALE_BITS
    }

    /// The crowd at a tile's centre, from the four nodes round it.
    pub(super) fn at_tile(&self, tile: IVec2) -> Crowd<i32> {
        let node = |x, y| self.at_node((tile >> NODE_BITS) + ivec2(x, y));
        let ([left, right], [top, bottom]) = (node_weights(tile.x), node_weights(tile.y));
        let row = |y| node(0, y) * left + node(1, y) * right;
        ((row(0) * top + row(1) * bottom) >> NODE_WEIGHT_BITS).to_array().into()
    }
}

/// The fractional bits of the product of two of [`node_weights`].
pub(super) const NODE_WEIGHT_BITS: u32 = 4;

/// On one axis, the weights of the nodes before and after a tile's centre.
#[inline(always)]
pub(super) fn node_weights(tile: i32) -> [i32; 2] {
    [3 - 2 * (tile & 1), 1 + 2 * (tile & 1)]
}

/// The way down a field from a tile, as a heading whose length is only roughly 1. `before` and `after` are the values
/// beside it on each axis.
#[inline(always)]
pub(super) fn way_down<L: Lanes>(here: L, before: Pair<L>, after: Pair<L>) -> Pair<L> {
    let x = (here - before.x.min(after.x)).clamp(0, MAX_DROP);
    let y = (here - before.y.min(after.y)).clamp(0, MAX_DROP);
    let length = (x.max(y) + (x.min(y).times(3) >> 3)).max(x.splat(1));
    Pair {
        x: (x << HEADING_BITS).div(length).negated_where(before.x.less_than(after.x)),
        y: (y << HEADING_BITS).div(length).negated_where(before.y.less_than(after.y)),
    }
}

/// How much of an obstacle a crowd is to a unit that goes `way`: [`CROWD_ONE`] if it is packed and at rest, and twice
/// that if it comes the other way. A crowd with one heading is none unless that is over 120° off the way.
#[inline(always)]
pub(super) fn obstacle<L: Lanes>(crowd: Crowd<L>, way: Pair<L>) -> L {
    let opposed = -(crowd.heading.dot(way) >> (HEADING_BITS - 2)) - crowd.density.times(2);
    density_at_rest(crowd).max(opposed).clamp(0, 2 * CROWD_ONE)
}

/// The part of a crowd's density that heads nowhere. It is negative if most of the crowd has one heading.
#[inline(always)]
pub(super) fn density_at_rest<L: Lanes>(crowd: Crowd<L>) -> L {
    let size = crowd.heading.abs();
    crowd.density - size.x.max(size.y).times(2) - size.x.min(size.y)
}

/// What a crowd adds to the cost of crossing its tile, for a unit that goes `way`.
#[inline(always)]
pub(super) fn congestion_cost<L: Lanes>(crowd: Crowd<L>, way: Pair<L>, costs: &CrowdCosts) -> L {
    let zero = way.x.splat(0);
    let density = crowd.density.max(zero);
    let progress = (crowd.progress.max(zero) << PROGRESS_SCALE_BITS).min(density.times(costs.free_step));
    let slow = density - progress.div(zero.splat(costs.free_step));
    let queueing = ((density.times(costs.presence) + slow.times(costs.jam)) >> CROWD_BITS).min(zero.splat(costs.limit));
    queueing + (obstacle(crowd, way).times(costs.obstacle) >> CROWD_BITS)
}
