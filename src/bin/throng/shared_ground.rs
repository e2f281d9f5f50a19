//! Which floors share each tile of a map's ramps.

use throng::glam::{IVec2, ivec2};
use throng::{Map, TileRect};

/// A set of floors, with a bit for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct FloorSet(u32);

impl FloorSet {
    pub(crate) fn of(floor: u32) -> Self {
        Self(1 << floor)
    }

    pub(crate) fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = u32> {
        (0..Map::MAX_FLOORS - self.0.leading_zeros()).filter(move |&floor| self.intersects(Self::of(floor)))
    }
}

pub(crate) fn tiles_of([x0, y0, x1, y1]: TileRect) -> impl Iterator<Item = IVec2> {
    (y0..y1).flat_map(move |y| (x0..x1).map(move |x| ivec2(x, y)))
}

/// For each tile of each floor, the floors that have it as their ground.
pub(crate) struct SharedGround {
    size: IVec2,
    /// By floor and then row by row. It is empty for a floor with no ramp.
    sets: Vec<Vec<FloorSet>>,
}

impl SharedGround {
    pub(crate) fn new(map: &Map) -> Self {
        let size = ivec2(map.width() as i32, map.height() as i32);
        let mut ground = Self { size, sets: vec![Vec::new(); map.floor_count() as usize] };
        for ramp in map.ramps() {
            for floor in ramp.floors {
                ground.sets[floor as usize].resize(size.element_product() as usize, FloorSet::of(floor));
            }
            for tile in tiles_of(ramp.rect) {
                let [lower, upper] = ramp.floors.map(|floor| ground.floors_at(floor, tile));
                let joined = FloorSet(lower.0 | upper.0);
                joined
                    .iter()
                    .for_each(|floor| ground.sets[floor as usize][(tile.y * size.x + tile.x) as usize] = joined);
            }
        }
        ground
    }

    /// The `floor` itself, and those that ramps join to it at the `tile`.
    pub(crate) fn floors_at(&self, floor: u32, tile: IVec2) -> FloorSet {
        let is_inside = tile.cmpge(IVec2::ZERO).all() && tile.cmplt(self.size).all();
        let sets = self.sets.get(floor as usize).filter(|_| is_inside);
        sets.and_then(|sets| sets.get((tile.y * self.size.x + tile.x) as usize)).copied().unwrap_or(FloorSet::of(floor))
    }
}

#[cfg(test)]
mod tests {
    use throng::Ramp;

    use super::*;

    #[test]
    fn ramps_that_overlap_join_all_their_floors() {
        let floor = Map::from_fn(4, 1, |_, _| true).unwrap();
        let mut map = floor.clone();
        (1..Map::MAX_FLOORS).for_each(|_| _ = map.add_floor(&floor).unwrap());
        map.add_ramp(Ramp::new([0, 1], [0, 0, 2, 1])).unwrap();
        map.add_ramp(Ramp::new([31, 1], [1, 0, 3, 1])).unwrap();
        let ground = SharedGround::new(&map);
        let row = |floor| Vec::from_iter((0..5).map(|x| Vec::from_iter(ground.floors_at(floor, ivec2(x, 0)).iter())));
        assert_eq!(row(0), [vec![0, 1], vec![0, 1, 31], vec![0], vec![0], vec![0]]);
        assert_eq!(row(31), [vec![31], vec![0, 1, 31], vec![1, 31], vec![31], vec![31]]);
        assert_eq!(row(2), vec![vec![2]; 5]);
    }
}
