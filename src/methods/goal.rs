//! The tiles that count as being at a goal.

use glam::{DVec2, IVec2, ivec2};

use crate::grid::{Area, Grid};
use crate::map::Map;

/// The goal's own tile, and those wholly inside its circle that no wall hides from it.
pub(crate) struct GoalZone {
    pub centre: DVec2,
    /// The open tile from which the rest are in sight.
    pub home: IVec2,
    pub tiles: Vec<IVec2>,
    /// Every tile of the map that the circle can touch.
    pub bounds: Area,
}

impl GoalZone {
    /// The zone of a circle, as seen from the open tile `home`.
    pub(crate) fn new(map: &Map, home: IVec2, centre: DVec2, radius: f64) -> Self {
        let circle = Area::of_tile(centre.floor().as_ivec2()).grown(radius.ceil() as i32);
        let bounds = circle.union(Area::of_tile(home)).intersection(map.area());
        let is_inside =
            |tile: IVec2| ((tile.as_dvec2() + 0.5 - centre).abs() + 0.5).length_squared() <= radius * radius;

        // Rays to every tile round the edge leave no tile between them.
        let mut is_seen = Grid::filled(bounds.size(), false);
        let (min, last) = (bounds.min, bounds.max - 1);
        let rows = (min.x..=last.x).flat_map(|x| [ivec2(x, min.y), ivec2(x, last.y)]);
        let columns = (min.y..=last.y).flat_map(|y| [ivec2(min.x, y), ivec2(last.x, y)]);
        for target in rows.chain(columns) {
            for tile in walk(home, target).take_while(|&tile| map.is_open_at(tile)) {
                is_seen[tile - min] = true;
            }
        }
        let tiles = bounds.tiles().filter(|&tile| tile == home || (is_seen[tile - min] && is_inside(tile))).collect();
        Self { centre, home, tiles, bounds }
    }

    /// The direction from a tile to the goal.
    pub(crate) fn bearing_from(&self, tile: IVec2) -> DVec2 {
        (self.centre - tile.as_dvec2() - 0.5).normalize_or_zero()
    }

    pub(crate) fn seeds(&self) -> impl Iterator<Item = (IVec2, u32)> {
        self.tiles.iter().map(|&tile| (tile, 0))
    }
}

/// The tiles along a straight line, each sharing an edge with the last.
pub(crate) fn walk(from: IVec2, to: IVec2) -> impl Iterator<Item = IVec2> {
    let (span, sign) = ((to - from).abs(), (to - from).signum());
    let next = move |&gone: &IVec2| {
        let is_across = (2 * gone.x + 1) * span.y < (2 * gone.y + 1) * span.x;
        (gone != span).then(|| gone + if is_across { IVec2::X } else { IVec2::Y })
    };
    std::iter::successors(Some(IVec2::ZERO), next).map(move |gone| from + gone * sign)
}

#[cfg(test)]
mod tests {
    use glam::dvec2;

    use super::*;

    #[test]
    fn in_the_open_the_zone_is_every_tile_wholly_inside_the_circle() {
        let map = Map::from_fn(60, 60, |_, _| true).unwrap();
        let centre = dvec2(30.3, 25.5);
        let is_inside = |tile: &IVec2| {
            Area::of_tile(*tile).grown(0).tiles().all(|tile| {
                [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE]
                    .iter()
                    .all(|&corner| (tile + corner).as_dvec2().distance(centre) <= 20.0)
            })
        };
        assert_eq!(
            GoalZone::new(&map, ivec2(30, 25), centre, 20.0).tiles,
            map.area().tiles().filter(is_inside).collect::<Vec<_>>()
        );
    }

    #[test]
    fn a_wall_hides_the_tiles_behind_it() {
        let map = Map::sketch(&["..#..", "..#..", "..#.."]);
        let zone = GoalZone::new(&map, ivec2(0, 1), dvec2(0.5, 1.5), 9.0);
        assert_eq!(zone.tiles.len(), 6);
        assert!(zone.tiles.iter().all(|tile| tile.x < 2));
    }

    #[test]
    fn a_tiny_goal_keeps_its_own_tile() {
        assert_eq!(GoalZone::new(&Map::sketch(&["..."]), ivec2(1, 0), dvec2(1.1, 0.9), 0.05).tiles, [ivec2(1, 0)]);
    }
}
