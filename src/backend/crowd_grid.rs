//! The crowd grid: how dense the units of all orders are, and how they move, smoothed over space and time.
//!
//! It has a *node* at every second tile corner. An update fades the nodes that have units near them, and adds those
//! units. Any other node fades when it is next read or updated, so an update costs nothing where there are no units.

use bytemuck::{Pod, Zeroable};
use encase::ShaderType;
use glam::IVec2;
use serde::{Deserialize, Serialize};

use super::constants::*;

/// Sums over the units near a node and over past updates. Each unit is weighted by the area that it takes up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct CrowdNode {
    /// The number of the last update that reached it.
    pub stamp: u32,
    /// The sum of the weights. It is [`PACKED_DENSITY`] in a packed crowd.
    pub density: i32,
    /// The sum of the moves along the units' own headings, shifted down by [`PROGRESS_SCALE_BITS`].
    pub progress: i32,
    /// The sum of the headings, as vectors of length 1. A unit at rest has none.
    pub heading: [i32; 2],
}

/// What the kernels need to update or read the crowd grid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ShaderType)]
pub(crate) struct GridParams {
    pub map_size: IVec2,
    /// The number of the latest update.
    pub stamp: u32,
    /// A node with a lower stamp counts as empty. Raising this clears the grid without touching it.
    pub oldest: u32,
}

impl GridParams {
    /// The nodes in a row and in a column.
    pub(crate) fn size(&self) -> IVec2 {
        (self.map_size >> NODE_BITS) + 2
    }

    pub(crate) fn node_count(&self) -> usize {
        self.size().element_product() as usize
    }
}

impl CrowdNode {
    /// Whether anything is left of it after the latest update.
    #[inline(always)]
    pub(crate) fn is_live(&self, grid: &GridParams) -> bool {
        self.stamp >= grid.oldest && grid.stamp.wrapping_sub(self.stamp) < MAX_NODE_AGE
    }

    /// The node as it is after the latest update.
    #[inline(always)]
    pub(crate) fn faded(self, grid: &GridParams) -> Self {
        if !self.is_live(grid) {
            return Self { stamp: grid.stamp, ..Self::default() };
        }
        let age = grid.stamp - self.stamp;
        // Between two halvings the share falls in a straight line.
        let share = (SHARE_ONE - (age % HALF_LIFE) as i32 * SHARE_ONE / (2 * HALF_LIFE as i32)) >> (age / HALF_LIFE);
        let fade = |sum: i32| (sum.clamp(-MAX_NODE_SUM, MAX_NODE_SUM) * share) >> SHARE_BITS;
        Self {
            stamp: grid.stamp,
            density: fade(self.density),
            progress: fade(self.progress),
            heading: self.heading.map(fade),
        }
    }
}
