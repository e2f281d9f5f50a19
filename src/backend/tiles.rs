//! The map as the back ends hold it: one word a tile, with its cost, clearance and region.

use glam::{IVec2, ivec2};

use super::constants::*;
use crate::grid::{Area, Grid};
use crate::map::Map;

/// The words of a map that has no regions yet.
pub(crate) fn encode(map: &Map) -> Grid<u32> {
    let mut words = Grid::from_fn(map.size(), |tile| u32::from(map.cost(tile)) | ANY_REGION << REGION_SHIFT);
    let width = map.size().x as usize;
    let mut clear: Vec<bool> = words.cells.iter().map(|&word| cost(word) > 0).collect();
    for _ in 0..MAX_CLEARANCE {
        clear = shrink(&shrink_rows(&clear, width), width);
        for (word, &is_clear) in words.cells.iter_mut().zip(&clear) {
            *word += u32::from(is_clear) << CLEARANCE_SHIFT;
        }
    }
    words
}

/// True where a cell and those `step` before and after it all are.
fn shrink(cells: &[bool], step: usize) -> Vec<bool> {
    let mut shrunk = vec![false; cells.len()];
    if cells.len() > 2 * step {
        let triples = cells.iter().zip(&cells[step..]).zip(&cells[2 * step..]);
        for (out, ((before, here), after)) in shrunk[step..].iter_mut().zip(triples) {
            *out = before & here & after;
        }
    }
    shrunk
}

fn shrink_rows(cells: &[bool], width: usize) -> Vec<bool> {
    let mut shrunk = shrink(cells, 1);
    for row in shrunk.chunks_mut(width) {
        row[0] = false;
        row[width - 1] = false;
    }
    shrunk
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

/// What crossing a tile adds to a field over `field_region`; 0 where the field does not spread.
pub(crate) fn crossing_cost(word: u32, field_region: u32) -> u32 {
    let spreads = cost(word) > 0 && (field_region == ANY_REGION || field_region == region(word));
    u32::from(spreads) * (cost(word) * TILE_COST + u32::from(clearance(word) == 0) * WALL_SIDE_COST)
}

/// A crossing cost with a toll on top.
pub(crate) fn with_toll(cost: u32, toll: u32) -> u32 {
    u32::from(cost > 0 && toll != CLOSED) * (cost + toll).min(MAX_CROSSING_COST)
}

/// The words of one map, with walls all round it.
#[derive(Clone, Copy)]
pub(crate) struct Tiles<'a> {
    pub size: IVec2,
    pub words: &'a [u32],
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

    /// The map that starts at `first_tile`.
    pub(crate) fn layer(self, first_tile: u32) -> Self {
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
