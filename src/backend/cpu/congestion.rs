//! Reads the crowd grid, and turns it into congestion costs. The twin of `congestion.wgsl`.

use glam::{IVec2, IVec4, Vec4Swizzles, ivec2, ivec4};

use crate::backend::constants::*;
use crate::backend::crowd_grid::{CrowdNode, GridParams};
use crate::backend::detour::CrowdCosts;
use crate::backend::records::{Field, value_at};

/// The crowd at one place, as its density, its progress and the two axes of its heading. A packed crowd has a density
/// of [`CROWD_ONE`].
pub(super) type Crowd = IVec4;

#[derive(Clone, Copy)]
pub(super) struct CrowdGrid<'a> {
    pub nodes: &'a [CrowdNode],
    pub params: &'a GridParams,
}

impl CrowdGrid<'_> {
    #[inline(always)]
    pub(super) fn at_node(&self, node: IVec2) -> Crowd {
        let size = self.params.size();
        let node = node.clamp(IVec2::ZERO, size - 1);
        let CrowdNode { density, progress, heading: [x, y], .. } =
            self.nodes[(node.y * size.x + node.x) as usize].faded(self.params);
        ivec4(density, progress, x, y) >> CROWD_SCALE_BITS
    }

    pub(super) fn at_tile(&self, tile: IVec2) -> Crowd {
        blend(tile, |node| self.at_node(node))
    }
}

/// The crowd at a tile's centre, from the four nodes round it.
#[inline(always)]
pub(super) fn blend(tile: IVec2, at_node: impl Fn(IVec2) -> Crowd) -> Crowd {
    let (corner, high) = (tile >> NODE_BITS, 1 + 2 * (tile & 1));
    let row = |y| at_node(corner + ivec2(0, y)) * (4 - high.x) + at_node(corner + ivec2(1, y)) * high.x;
    (row(0) * (4 - high.y) + row(1) * high.y) >> 4
}

/// The way down a field from a tile, as a heading whose length is only roughly 1.
#[inline(always)]
pub(super) fn way_down(field: &Field, cells: &[u32], tile: IVec2) -> IVec2 {
    let here = value_at(field, cells, tile);
    let drop = |axis: IVec2| {
        let [before, after] = [tile - axis, tile + axis].map(|near| value_at(field, cells, near));
        let drop = here.saturating_sub(before.min(after)).min(MAX_DROP as u32) as i32;
        if before < after { -drop } else { drop }
    };
    let slope = ivec2(drop(IVec2::X), drop(IVec2::Y));
    let length = slope.abs().max_element() + ((3 * slope.abs().min_element()) >> 3);
    slope * HEADING_ONE / length.max(1)
}

/// How much of an obstacle a crowd is to a unit that goes `way`: [`CROWD_ONE`] if it is packed and at rest, and twice
/// that if it comes the other way. A crowd with one heading is none unless that is over 120° off the way.
#[inline(always)]
pub(super) fn obstacle(crowd: Crowd, way: IVec2) -> i32 {
    let opposed = -(crowd.zw().dot(way) >> (HEADING_BITS - 2)) - 2 * crowd.x;
    density_at_rest(crowd).max(opposed).clamp(0, 2 * CROWD_ONE)
}

/// The part of a crowd's density that heads nowhere. It is negative if most of the crowd has one heading.
#[inline(always)]
pub(super) fn density_at_rest(crowd: Crowd) -> i32 {
    let size = crowd.zw().abs();
    crowd.x - 2 * size.max_element() - size.min_element()
}

/// What a crowd adds to the cost of crossing its tile, for a unit that goes `way`.
#[inline(always)]
pub(super) fn congestion_cost(crowd: Crowd, way: IVec2, costs: &CrowdCosts) -> u32 {
    let density = crowd.x.max(0);
    let slow = (density - (crowd.y.max(0) << PROGRESS_SCALE_BITS) / costs.free_step).max(0);
    let queueing = ((density * costs.presence + slow * costs.jam) >> CROWD_BITS).min(costs.limit);
    (queueing + ((obstacle(crowd, way) * costs.obstacle) >> CROWD_BITS)) as u32
}
