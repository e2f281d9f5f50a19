//! What the stages that move and measure the units read.

use super::hash::SpatialHash;
use crate::backend::params::Params;
use crate::backend::records::{Counters, OrderRecord, Traits, Unit};
use crate::backend::tiles::Tiles;

#[derive(Clone, Copy)]
pub(super) struct StepInput<'a> {
    pub hash: &'a SpatialHash,
    pub tiles: Tiles<'a>,
    pub orders: &'a [OrderRecord],
    pub traits: &'a [Traits],
    pub params: &'a Params,
    pub counters: &'a Counters,
    /// False only if no tile costs more than 1.
    pub has_costs: bool,
}

impl<'a> StepInput<'a> {
    /// The tiles that give a unit's walls and costs.
    pub(super) fn tiles_of(&self, unit: &Unit) -> Tiles<'a> {
        self.tiles.starting_at(Traits::of(unit, self.traits).first_tile)
    }
}
