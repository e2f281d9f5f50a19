//! Saeidianmanesh's maze: random walks mark the routes, and chance opens other passages. Each walk
//! keeps to its own band of junctions, which is what keeps the routes apart.

use glam::{IVec2, ivec2};

use super::dice::Dice;
use super::{Recipe, Sketch};
use crate::error::{Result, require};
use crate::grid::{Area, Grid};

/// The least wall between two passages side by side.
const WALL: i32 = 4;
/// The chance that a route goes on to the right, and does not turn to a random row first.
const STRAIGHT: f64 = 0.45;
/// The most rows that it goes up or down at once.
const SWERVE: i32 = 3;

struct Maze<'a> {
    recipe: &'a Recipe,
    dice: Dice,
    is_open: Grid<bool>,
    /// The ground between the two yards.
    ground: Area,
    junctions: IVec2,
}

pub(super) fn sketch(recipe: &Recipe, size: IVec2) -> Result<Sketch> {
    let (pitch, routes) = (*recipe.passage_widths.end() as i32 + WALL, recipe.routes);
    // Room for the units in one square block, or else over the whole height.
    let yard =
        (recipe.units.isqrt() as i32 + 2).min(size.x / 5).max(recipe.units.div_ceil(size.y as u32) as i32).max(4);
    let ground = Area { min: ivec2(yard, 0), max: size - ivec2(yard, 0) };
    let junctions = ground.size() / pitch;
    require!(routes > 0, "a maze needs at least one route");
    require!(
        junctions.x > 0 && junctions.y as u32 >= routes,
        "{routes} routes with passages up to {} tiles wide need a map of at least {}×{}",
        pitch - WALL,
        2 * yard + pitch,
        u64::from(routes) * pitch as u64
    );

    let is_open = Grid::from_fn(size, |tile| !ground.contains(tile));
    let mut maze = Maze { recipe, dice: Dice::new(recipe.seed), is_open, ground, junctions };
    let band_edge = |route: u32| (route * junctions.y as u32 / routes) as i32;
    (0..routes).for_each(|route| maze.walk(band_edge(route), band_edge(route + 1) - 1));
    for junction in (Area { min: IVec2::NEG_X, max: junctions }).tiles() {
        let goes_down = junction.x >= 0 && junction.y + 1 < junctions.y;
        for step in [IVec2::X].into_iter().chain(goes_down.then_some(IVec2::Y)) {
            if maze.dice.share() < recipe.openness {
                maze.open(junction, junction + step);
            }
        }
    }
    Ok(Sketch {
        is_open: maze.is_open,
        start: ivec2(yard / 2, size.y / 2),
        goal: ivec2(size.x - 1 - yard / 2, size.y / 2),
    })
}

impl Maze<'_> {
    /// Opens a route from yard to yard within the rows from `top` to `bottom`.
    fn walk(&mut self, top: i32, bottom: i32) {
        let mut row = self.dice.pick(top, bottom);
        for column in 0..=self.junctions.x {
            self.open(ivec2(column - 1, row), ivec2(column, row));
            if column < self.junctions.x && self.dice.share() > STRAIGHT {
                let target = self.dice.pick(top.max(row - SWERVE), bottom.min(row + SWERVE));
                (row.min(target)..row.max(target))
                    .for_each(|row| self.open(ivec2(column, row), ivec2(column, row + 1)));
                row = target;
            }
        }
    }

    /// The columns just outside the grid are in the yards.
    fn centre(&self, junction: IVec2) -> IVec2 {
        let centre = self.ground.min + self.ground.size() * (2 * junction + 1) / (2 * self.junctions);
        centre.clamp(self.ground.min - IVec2::X, self.ground.max)
    }

    /// Opens the passage between two neighbouring junctions at a random width, unless it is open.
    fn open(&mut self, from: IVec2, to: IVec2) {
        let [from, to] = [from, to].map(|junction| self.centre(junction));
        let widths = &self.recipe.passage_widths;
        let width = self.dice.pick(*widths.start() as i32, *widths.end() as i32);
        let passage = Area { min: from - width / 2, max: to - width / 2 + width }.intersection(self.is_open.area());
        if !(Area { min: from, max: to + 1 }).tiles().all(|tile| self.is_open[tile]) {
            passage.tiles().for_each(|tile| self.is_open[tile] = true);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use crate::testing::seeded;
    use crate::{Edit, Landscape, Recipe};

    proptest! {
        #![proptest_config(seeded(40))]

        #[test]
        fn each_route_is_a_way_through_on_its_own_for_the_narrowest_width(seed: u64, routes in 1..6u32, bands in 1..4u32, narrowest in 1..5u32) {
            let band = 12 * bands as i32;
            let recipe = Recipe { seed, routes, units: 50, openness: 0.0, passage_widths: narrowest..=8, ..Recipe::new(Landscape::Maze, 150, (routes + 2) * 12 * bands) };
            let land = Recipe { routes: routes + 2, ..recipe }.generate().unwrap();
            for top in (0..land.map.height() as i32).step_by(band as usize) {
                let mut map = land.map.crop(crate::grid::Area { min: [0, top].into(), max: [150, top + band].into() });
                prop_assert!(map.for_span(narrowest as i32).shortest_path([0, 0], [145, 0]).unwrap().is_some());
                map.apply(Edit::Block([70, 0, 71, band])).unwrap();
                prop_assert!(map.shortest_path([0, 0], [145, 0]).unwrap().is_none());
            }
        }
    }
}
