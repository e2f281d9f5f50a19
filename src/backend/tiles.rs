//! The map as the back ends hold it: one word for each tile, with its cost, clearance and region.
//! The twin of `tiles.wgsl`.

use std::sync::Arc;

use glam::{IVec2, ivec2};

use super::constants::*;
use super::features::Features;
use crate::grid::{Area, Grid};
use crate::map::Map;

/// The words of a map that has no regions yet.
pub(crate) fn encode(map: &Map) -> Grid<u32> {
    let mut words = Grid::from_fn(map.size(), |tile| u32::from(map.cost(tile)) | ANY_REGION << REGION_SHIFT);
    let width = map.size().x as usize;
    let mut clear: Vec<bool> = words.cells.iter().map(|&word| cost(word) > 0).collect();
    for _ in 0..MAX_CLEARANCE {
        clear = erode(&erode_rows(&clear, width), width);
        for (word, &is_clear) in words.cells.iter_mut().zip(&clear) {
            *word += u32::from(is_clear) << CLEARANCE_SHIFT;
        }
    }
    words
}

/// Keeps a cell true only if the cells `spacing` before it and after it are true too.
fn erode(cells: &[bool], spacing: usize) -> Vec<bool> {
    let mut eroded = vec![false; cells.len()];
    if cells.len() > 2 * spacing {
        let triples = cells.iter().zip(&cells[spacing..]).zip(&cells[2 * spacing..]);
        for (out, ((before, here), after)) in eroded[spacing..].iter_mut().zip(triples) {
            *out = before & here & after;
        }
    }
    eroded
}

fn erode_rows(cells: &[bool], width: usize) -> Vec<bool> {
    let mut eroded = erode(cells, 1);
    for row in eroded.chunks_mut(width) {
        row[0] = false;
        row[width - 1] = false;
    }
    eroded
}

pub(crate) fn with_region(word: u32, region: u32) -> u32 {
    (word & !(ANY_REGION << REGION_SHIFT)) | region << REGION_SHIFT
}

pub(crate) fn cost(word: u32) -> u32 {
    word & COST_MASK
}

/// How many rings of tiles round this one hold no wall, up to [`MAX_CLEARANCE`].
pub(crate) fn clearance(word: u32) -> i32 {
    ((word >> CLEARANCE_SHIFT) & MAX_CLEARANCE) as i32
}

pub(crate) fn region(word: u32) -> u32 {
    word >> REGION_SHIFT
}

/// What crossing a tile adds to a field over `field_region`. It is 0 where the field does not spread.
pub(crate) fn crossing_cost(word: u32, field_region: u32) -> u32 {
    let spreads = cost(word) > 0 && (field_region == ANY_REGION || field_region == region(word));
    u32::from(spreads) * (cost(word) * TILE_COST + u32::from(clearance(word) == 0) * WALL_SIDE_COST)
}

/// What it adds to a field to board a link from a tile, beside the ride. A way that ends on the tile does not cross
/// it, so costly ground and holding units there would otherwise count for nothing.
pub(crate) fn boarding_cost(word: u32) -> u32 {
    cost(word).saturating_sub(1) * TILE_COST
}

/// Adds a congestion cost to a crossing cost. The result is 0 if the tile is [`CLOSED`] or the field does not spread
/// there.
pub(crate) fn with_congestion_cost(cost: u32, congestion_cost: u32) -> u32 {
    u32::from(cost > 0 && congestion_cost != CLOSED) * (cost + congestion_cost).min(MAX_CROSSING_COST)
}

/// The words of one map. Everything outside the map reads as a wall.
#[derive(Clone, Copy)]
pub(crate) struct Tiles<'a> {
    pub size: IVec2,
    pub words: &'a [u32],
    pub features: &'a Features,
}

/// The words of all size classes, one after another with the default class first, and the map's features.
#[derive(Clone, Default)]
pub(crate) struct TileStore {
    pub features: Arc<Features>,
    pub words: Arc<Vec<u32>>,
}

impl TileStore {
    /// Those of a map with only the default size class.
    #[cfg(test)]
    pub(crate) fn of(map: &Map) -> Self {
        Self { features: Arc::new(Features::new(map)), words: Arc::new(encode(map).cells) }
    }

    #[inline(always)]
    pub(crate) fn tiles(&self) -> Tiles<'_> {
        Tiles { size: self.features.floors.stacked_size(), words: &self.words, features: &self.features }
    }

    pub(crate) fn write(&mut self, first: usize, words: &[u32]) {
        Arc::make_mut(&mut self.words)[first..][..words.len()].copy_from_slice(words);
    }
}

impl Tiles<'_> {
    pub(crate) fn area(&self) -> Area {
        Area { min: IVec2::ZERO, max: self.size }
    }

    #[inline(always)]
    pub(crate) fn word(&self, tile: IVec2) -> u32 {
        let inside = (tile.x as u32) < self.size.x as u32 && (tile.y as u32) < self.size.y as u32;
        if inside { self.words[(tile.y * self.size.x + tile.x) as usize] } else { ANY_REGION << REGION_SHIFT }
    }

    #[inline(always)]
    pub(crate) fn is_wall(&self, x: i32, y: i32) -> bool {
        cost(self.word(ivec2(x, y))) == 0
    }

    /// [`crossing_cost`], allowing for slow ground.
    #[inline(always)]
    pub(crate) fn crossing_cost(&self, tile: IVec2, field_region: u32) -> u32 {
        self.features.slowed_cost(tile, crossing_cost(self.word(tile), field_region))
    }

    /// The map of another size class, whose words start at `first_tile`.
    pub(crate) fn starting_at(self, first_tile: u32) -> Self {
        Self { words: &self.words[first_tile as usize..], ..self }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{any_map, seeded};

    proptest! {
        #![proptest_config(seeded(32))]

        #[test]
        fn clearance_counts_the_rings_without_a_wall(map in any_map()) {
            let words = encode(&map);
            for tile in words.area().tiles() {
                let is_clear = |&rings: &i32| Area::of_tile(tile).grown(rings).tiles().all(|near| map.is_open_at(near));
                prop_assert_eq!(clearance(words[tile]), (1..=3).take_while(is_clear).count() as i32);
            }
        }
    }
}
