//! Shortest paths from tile to tile.

mod grid;

use std::collections::HashMap;

use glam::IVec2;

pub(crate) use self::grid::{GridSearch, connection_length, octile};
use crate::backend::connections::Connection;
use crate::backend::constants::TILE_COST;
use crate::backend::tiles::Tiles;
use crate::error::{Result, require};
use crate::grid::Area;
use crate::map::Map;

/// A path of steps to one of the eight tiles around, from [`Map::shortest_path`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GridPath {
    /// From the start to the goal, both included.
    pub tiles: Vec<IVec2>,
    /// 1 for each straight step and √2 for each diagonal one, whatever the tiles cost.
    pub length: f64,
}

impl Map {
    /// The cheapest path between two tiles of floor 0 that cuts no corner, or none if walls part them.
    ///
    /// # Errors
    /// One of the tiles is outside the map, or a wall.
    pub fn shortest_path(&self, from: impl Into<IVec2>, to: impl Into<IVec2>) -> Result<Option<GridPath>> {
        let (from, to) = (from.into(), to.into());
        for (what, tile) in [("the start", from), ("the goal", to)] {
            self.require_inside(what, tile.as_vec2())?;
            require!(self.is_open_at(tile), "{what} at ({}, {}) is a wall", tile.x, tile.y);
        }
        let tiles =
            GridSearch::new(self.floors().area(0), |tile| self.cost(tile).into(), 1, [to], from).path_from(from);
        Ok(tiles.map(|tiles| {
            let diagonals = tiles.windows(2).filter(|step| step[0].distance_squared(step[1]) == 2).count();
            let length = (tiles.len() - 1 - diagonals) as f64 + diagonals as f64 * std::f64::consts::SQRT_2;
            GridPath { tiles, length }
        }))
    }
}

/// A search that keeps clear of walls as the fields do, over one region or `ANY_REGION`.
pub(crate) fn search_over(
    tiles: Tiles,
    (area, region): (Area, u32),
    ends: impl IntoIterator<Item = IVec2>,
    focus: IVec2,
) -> GridSearch<impl Fn(IVec2) -> u32> {
    GridSearch::new(area, move |tile| tiles.crossing_cost(tile, region), TILE_COST, ends, focus)
}

/// All connections of a size class, by the tile that they lead to. `class` is its width, and the max step for links.
pub(crate) fn connections_into(tiles: Tiles, class: (i32, i32)) -> HashMap<IVec2, Vec<Connection>> {
    let mut by_end = HashMap::<_, Vec<_>>::new();
    for connection in tiles.connections(tiles.area(), class) {
        by_end.entry(connection.to).or_default().push(connection);
    }
    by_end
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::grid::Grid;
    use crate::testing::{any_map, seeded};

    #[test]
    fn no_corner_is_cut() {
        let length = |rows| Map::from_ascii(rows).shortest_path([0, 0], [1, 1]).unwrap().map(|path| path.length);
        assert_eq!(length(&["..", ".."]), Some(std::f64::consts::SQRT_2));
        assert_eq!(length(&[".#", ".."]), Some(2.0));
        assert_eq!(length(&[".#", "#."]), None);
    }

    #[test]
    fn a_wall_or_a_place_outside_is_refused() {
        let refusal = |to| Map::from_ascii(&[".#"]).shortest_path([0, 0], to).unwrap_err().to_string();
        assert_eq!(refusal([1, 0]), "the goal at (1, 0) is a wall");
        assert_eq!(refusal([0, -1]), "the goal at (0, -1) is outside the 2×1 map");
    }

    proptest! {
        #![proptest_config(seeded(24))]

        #[test]
        fn a_resumed_search_gives_every_tile_the_length_that_relaxing_all_steps_does(map in any_map()) {
            let open: Vec<_> = map.area().tiles().filter(|&tile| map.is_open_at(tile)).collect();
            prop_assume!(!open.is_empty());
            let steps_from = |tile: IVec2| {
                let is_free = |near: &IVec2| Area::of_tile(tile).union(Area::of_tile(*near)).tiles().all(|at| map.is_open_at(at));
                Area::of_tile(tile).grown(1).tiles().filter(is_free).collect::<Vec<_>>()
            };
            let (mut lengths, mut changed) = (Grid::filled(map.size(), None), std::collections::VecDeque::from([(open[0], 0)]));
            while let Some((tile, length)) = changed.pop_front() {
                if lengths[tile].is_none_or(|known| length < known) {
                    lengths[tile] = Some(length);
                    changed.extend(steps_from(tile).into_iter().map(|near| (near, length + octile(tile, near, 1))));
                }
            }
            let mut search = GridSearch::new(map.area(), |tile| map.cost(tile).into(), 1, [open[0]], open[open.len() / 2]);
            for &tile in open.iter().rev() {
                let walked = search.path_from(tile).map(|path| path.windows(2).map(|step| octile(step[0], step[1], 1)).sum());
                prop_assert_eq!((search.length_from(tile), walked), (lengths[tile], lengths[tile]));
            }
        }
    }
}
