//! The records of links. The twin of `link.wgsl`.

use bytemuck::{Pod, Zeroable};
use glam::{IVec2, ivec2};

use super::constants::*;
use crate::grid::Area;
use crate::map::Map;

/// A link as the user has set it up.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LinkRecord {
    pub entrance: Area,
    pub exit: Area,
    /// The steps that a ride takes.
    pub steps: u32,
    /// In units a step, with [`RATE_BITS`] fractional bits.
    pub rate: u32,
    /// Where its slots start among the claims. Each unit that boards in one step needs a slot of its own.
    pub first_slot: u32,
    pub is_open: bool,
}

/// What steps change of a link.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct LinkState {
    /// How far it is ahead of its rate, in units with [`RATE_BITS`] fractional bits.
    pub lead: u32,
    /// 1 if it takes nobody in this step, because riders could not come out in the last.
    pub is_backed_up: u32,
    /// The radius of the widest rider that has found no room in this step, or 0.
    pub backs_up: u32,
    /// The units that have boarded in this step.
    pub boarded: u32,
}

impl LinkRecord {
    pub(super) fn all_of(map: &Map) -> Vec<Self> {
        let mut first_slot = CLAIMED_TILES;
        let record = |link: &crate::map::Link| {
            let record = Self {
                entrance: link.from.area(map.floors()),
                exit: link.to.area(map.floors()),
                steps: ((f64::from(link.time) / STEP_SECONDS).round() as u32).max(1),
                rate: (f64::from(link.rate) * STEP_SECONDS * f64::from(1 << RATE_BITS)) as u32,
                first_slot,
                is_open: link.is_open,
            };
            first_slot += record.vacancies(LinkState::default());
            record
        };
        map.links().iter().map(record).collect()
    }

    /// The length of the table of claims for these links.
    pub(super) fn claim_count(links: &[Self]) -> usize {
        links.last().map_or(0, |last| (last.first_slot + last.vacancies(LinkState::default())) as usize)
    }

    /// How many units its rate allows to board in a step.
    pub(crate) fn vacancies(&self, state: LinkState) -> u32 {
        self.rate.saturating_sub(state.lead).div_ceil(1 << RATE_BITS)
    }

    pub(crate) fn units_per_second(&self) -> f64 {
        f64::from(self.rate) / f64::from(1 << RATE_BITS) / STEP_SECONDS
    }

    /// What a ride adds to a field for units with this max step: the walk that takes as long.
    pub(crate) fn cost(&self, max_step: i32) -> u32 {
        (self.steps * max_step as u32 / (ONE as u32 / TILE_COST)).max(TILE_COST)
    }

    /// The tile of a size class at which routes go on from the link, if the class fits any of those tried.
    pub(crate) fn exit_tile(&self, width_tiles: i32, is_open: impl Fn(IVec2) -> bool) -> Option<IVec2> {
        let tiles = tiles_at(self.exit, width_tiles);
        let middle = (tiles.size().y / 2 * tiles.size().x + tiles.size().x / 2) as u32;
        (0..PLANNED_EXIT_TRIES).map(|count| tile_to_try(tiles, middle, count)).find(|&tile| is_open(tile))
    }
}

/// The tiles of a size class whose squares have their middles in an `area`, or on its edge.
pub(crate) fn tiles_at(area: Area, width_tiles: i32) -> Area {
    Area { max: area.max + (1 - (width_tiles & 1)), ..area }.moved(IVec2::splat(-(width_tiles / 2)))
}

/// The tile for the try with this `count`, in a search that starts at the tile with the index `first`.
pub(crate) fn tile_to_try(tiles: Area, first: u32, count: u32) -> IVec2 {
    let (width, all) = (tiles.size().x as u32, tiles.tile_count() as u32);
    let index = (first % all + count * EXIT_STRIDE) % all;
    tiles.min + ivec2((index % width) as i32, (index / width) as i32)
}
