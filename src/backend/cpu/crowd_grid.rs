//! Updates the crowd grid with where the units are now. The twin of `crowd_grid.wgsl`.

use glam::{IVec2, ivec2};

use crate::backend::constants::*;
use crate::backend::crowd_grid::{CrowdNode, GridParams};
use crate::backend::records::{Unit, unpack};

/// The shader fades all nodes before it adds any unit. Here the first unit to reach a node fades it.
pub(super) fn update(nodes: &mut [CrowdNode], grid: &GridParams, units: &[Unit]) {
    let size = grid.size();
    for unit in units.iter().filter(|unit| unit.phase() != GONE) {
        let (heading, spacing) =
            (unpack(unit.heading), (2 * unit.radius() + PACKED_GAP) >> (FRACTION_BITS - SHARE_BITS));
        let progress = (unpack(unit.velocity).dot(heading) >> HEADING_BITS).max(0);
        // A unit's weight spreads over a tent that reaches as many nodes each way as the unit is tiles wide.
        let reach = (2 * unit.radius() + ONE - 1) >> FRACTION_BITS;
        let area = (spacing * spacing / (reach * reach * reach * reach)) >> SHARE_BITS;
        let ahead = (unpack(unit.velocity) * LOOK_AHEAD_STEPS)
            .clamp(IVec2::splat(-MAX_LOOK_AHEAD), IVec2::splat(MAX_LOOK_AHEAD));
        let place = (unit.position + ahead) >> (FRACTION_BITS + NODE_BITS - TENT_BITS);
        let first = ((place >> TENT_BITS) + 1 - reach).max(IVec2::ZERO);
        let last = ((place >> TENT_BITS) + reach).min(size - 1);
        for y in first.y..=last.y {
            for x in first.x..=last.x {
                let tent = (reach << TENT_BITS) - ((ivec2(x, y) << TENT_BITS) - place).abs();
                let weight = (area * tent.x * tent.y) >> SHARE_BITS;
                let node = &mut nodes[(y * size.x + x) as usize];
                if node.stamp != grid.stamp {
                    *node = node.faded(grid);
                }
                node.density = node.density.wrapping_add(weight);
                node.progress = node.progress.wrapping_add((weight * progress) >> PROGRESS_SCALE_BITS);
                node.heading[0] = node.heading[0].wrapping_add((weight * heading.x) >> HEADING_BITS);
                node.heading[1] = node.heading[1].wrapping_add((weight * heading.y) >> HEADING_BITS);
            }
        }
    }
}
