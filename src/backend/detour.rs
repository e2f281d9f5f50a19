//! A detour field: a leg's plain field, solved again round its units with congestion costs from the crowd grid.
//!
//! The solve has a fixed number of rounds, so the host never has to ask whether it is done. The window's blocks are
//! coloured like a chessboard, and a round solves each block of one colour exactly, from the blocks beside it. No
//! block changes while another reads it, so both back ends have the same values after any number of rounds.
//!
//! A solve that stops early still leads downhill from every tile that it has reached. On the others, units follow the
//! plain field.

use encase::ShaderType;
use glam::IVec2;
use serde::{Deserialize, Serialize};

use super::connections::{self, Connection};
use super::constants::{ANY_REGION, BLOCK_SIDE};
use super::records::Field;
use super::tiles::Tiles;

/// What a packed crowd adds to the cost of crossing a tile. A thinner one adds less.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ShaderType, Serialize, Deserialize)]
pub(crate) struct CrowdCosts {
    /// What it adds however it moves.
    pub presence: i32,
    /// What it adds by standing still. This falls to nothing as its speed rises to `free_step`.
    pub jam: i32,
    /// The move in one step at which a crowd no longer counts as slow.
    pub free_step: i32,
    /// The limit on the sum of those two. A packed queue is at the limit everywhere, so its field is smooth.
    pub limit: i32,
    /// What it adds on top of that if it is at rest. It adds twice as much if it comes the other way.
    pub obstacle: i32,
}

/// A detour field to solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ShaderType)]
pub(crate) struct DetourJob {
    pub field: Field,
    /// The field that it lies over. Wherever that ends or leaves the window, its value is a seed.
    pub plain: Field,
    /// The plain field beyond the gate. The window is empty if there is none.
    pub next_plain: Field,
    /// The last detour field over that. What it adds to a tile of the gate is added to the seed there.
    pub next_detour: Field,
    /// The gate. The least that is added at any of some points along it is taken off all its seeds again.
    pub gate_start: IVec2,
    pub gate_vector: IVec2,
    pub costs: CrowdCosts,
    /// Where the tile words for the field's size class start.
    pub first_tile: u32,
    /// From a tile of that size class to the tile under a unit's centre, on both axes.
    pub anchor_tiles: i32,
    pub rounds: u32,
    /// As in the plain field's job.
    pub link_step: i32,
}

impl DetourJob {
    /// The ramps and links that it spreads over, given the tiles of all size classes. A field over one region needs
    /// none, as its units change floors by the plain field.
    pub(super) fn connections(&self, tiles: Tiles) -> Vec<Connection> {
        match self.field.region {
            ANY_REGION => {
                connections::of_field(tiles, self.field, (self.first_tile, self.link_step), std::iter::empty())
            }
            _ => Vec::new(),
        }
    }

    /// The size of the field's window, in blocks.
    pub(crate) fn blocks(&self) -> IVec2 {
        (self.field.size + BLOCK_SIDE as i32 - 1) / BLOCK_SIDE as i32
    }
}
