//! Generates random maps, either mazes or caverns, from a seed. The same seed always gives the same map.

mod caverns;
pub(crate) mod highlands;
mod maze;
mod rng;

use std::ops::RangeInclusive;

use glam::{IVec2, Vec2};

use crate::error::{Result, require};
use crate::grid::{Grid, SIDES};
use crate::map::{Map, checked_size};

/// The crowd that the default passages suit.
const USUAL_UNITS: u32 = 2000;

/// A kind of random map.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Landscape {
    /// A maze after Saeidianmanesh: passages of random widths between junctions on a grid. It leads from an open yard
    /// on the left to another on the right.
    Maze,
    /// Chambers joined by winding tunnels, like a strategy game's map.
    Caverns,
}

/// The settings for a random map.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Recipe {
    /// The kind of map.
    pub landscape: Landscape,
    /// The width in tiles, from [`MIN_SIDE`](Self::MIN_SIDE) up to the limits of a [`Map`].
    pub width: u32,
    /// The height in tiles, with the same limits.
    pub height: u32,
    /// The random seed. The default is 0.
    pub seed: u64,
    /// How many units of the default size need room at the start. The default is one for every 64 tiles, up to 2000.
    pub units: u32,
    /// For a maze, how many routes from yard to yard are guaranteed to share no tile. The default is 3, or 2 if the
    /// height is under 36.
    pub routes: u32,
    /// The widths of passages, from 1 to 64 tiles, or on a large map to an eighth of its shorter side. The
    /// default is 2 to 8 in a maze, and 5 to 16 in caverns.
    pub passage_widths: RangeInclusive<u32>,
    /// The probability that a passage is open although no route needs it. The default is 0.4.
    pub openness: f64,
}

/// A random map. All its open tiles are connected.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Land {
    /// The map.
    pub map: Map,
    /// The centre of the open area where the units start.
    pub start: Vec2,
    /// An open place far from the start.
    pub goal: Vec2,
}

/// A generator's raw output. `start` and `goal` are connected, but other open tiles may be cut off from them.
struct Layout {
    is_open: Grid<bool>,
    start: IVec2,
    goal: IVec2,
}

impl Recipe {
    /// The smallest width or height, in tiles.
    pub const MIN_SIDE: u32 = 32;

    /// The settings for a map of this kind and size, with defaults for everything else.
    pub fn new(landscape: Landscape, width: u32, height: u32) -> Self {
        let passage_widths = if landscape == Landscape::Maze { 2..=8 } else { 5..=16 };
        let (units, routes) = ((width.saturating_mul(height) / 64).min(USUAL_UNITS), if height < 36 { 2 } else { 3 });
        Self { landscape, width, height, seed: 0, units, routes, passage_widths, openness: 0.4 }
    }

    /// How many times as large as the defaults a map and its passages must be, to suit a crowd of `units`. It is 1 for
    /// up to 2,000.
    pub fn scale_for(units: u32) -> f64 {
        (f64::from(units) / f64::from(USUAL_UNITS)).sqrt().max(1.0)
    }

    /// The same for `units`, with the passages widened to suit them, as far as the map has room.
    #[must_use]
    pub fn for_crowd(self, units: u32) -> Self {
        let (narrowest, widest) = self.passage_widths.clone().into_inner();
        let room = f64::from(self.width.min(self.height) / 8) / f64::from(widest.max(1));
        let widen = |width: u32| (f64::from(width) * Self::scale_for(units).min(room).max(1.0)) as u32;
        Self { units, passage_widths: widen(narrowest)..=widen(widest), ..self }
    }

    /// Makes the map.
    ///
    /// # Errors
    /// A setting is out of range, or the map is too small for the routes or the units.
    pub fn generate(&self) -> Result<Land> {
        let Self { width, height, units, openness, .. } = *self;
        let (size, narrowest, widest) =
            (checked_size(width, height)?, *self.passage_widths.start(), *self.passage_widths.end());
        require!(width.min(height) >= Self::MIN_SIDE, "a random map has at least {} tiles a side", Self::MIN_SIDE);
        let limit = (width.min(height) / 8).max(64);
        require!(
            1 <= narrowest && narrowest <= widest && widest <= limit,
            "passages must be from 1 to {limit} tiles wide, the narrowest first, not {narrowest} to {widest}"
        );
        require!((0.0..=1.0).contains(&openness), "the openness must be from 0 to 1, not {openness}");
        let max_units = width * height / 8;
        require!(units <= max_units, "a random {width}×{height} map has room for {max_units} units, not {units}");

        let Layout { mut is_open, start, goal } = match self.landscape {
            Landscape::Maze => maze::generate(self, size)?,
            Landscape::Caverns => caverns::generate(self, size),
        };
        // A flood fill keeps only the tiles that can be reached from the start.
        let (mut costs, mut queue) = (Grid::filled(size, 0), std::collections::VecDeque::from([start]));
        while let Some(tile) = queue.pop_front() {
            costs[tile] = 1;
            for next in SIDES.map(|side| tile + side) {
                if is_open.get(next) == Some(true) {
                    is_open[next] = false;
                    queue.push_back(next);
                }
            }
        }
        Ok(Land { map: Map::from_costs(costs), start: start.as_vec2() + 0.5, goal: goal.as_vec2() + 0.5 })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;
    use crate::{Order, Scenario};

    proptest! {
        #![proptest_config(seeded(200))]

        #[test]
        fn every_map_holds_its_units_and_joins_them_to_the_goal(
            is_maze: bool, width in 32..200u32, height in 32..200u32, seed: u64, fill in 0.0..=1.0, narrowest in 1..6u32, openness in 0.0..=1.0,
        ) {
            let mut recipe = Recipe::new(if is_maze { Landscape::Maze } else { Landscape::Caverns }, width, height);
            (recipe.seed, recipe.units, recipe.openness) = (seed, (f64::from(width * height / 8) * fill) as u32, openness);
            (recipe.routes, recipe.passage_widths) = (2, narrowest..=narrowest + 2);
            let Land { map, start, goal } = recipe.generate().unwrap();
            prop_assert!(map.shortest_path(start.as_ivec2(), goal.as_ivec2()).unwrap().is_some());
            prop_assert!(start.distance(goal) > width.min(height) as f32 / 4.0);
            prop_assert!(Scenario::with_one_group(map, recipe.units as usize, start, Order::to(goal, 2.0)).is_ok());
        }
    }

    #[test]
    fn a_seed_always_gives_the_same_map_and_another_seed_a_different_one() {
        let hash_of = |landscape, seed| {
            let recipe = Recipe { seed, ..Recipe::new(landscape, 200, 150) };
            xxhash_rust::xxh3::xxh3_64(&recipe.generate().unwrap().map.costs().cells) >> 32
        };
        assert_eq!([hash_of(Landscape::Maze, 1), hash_of(Landscape::Caverns, 1)], [910_373_493, 189_788_069]);
        assert!([Landscape::Maze, Landscape::Caverns].into_iter().all(|kind| hash_of(kind, 1) != hash_of(kind, 2)));
    }
}
