//! Which floors share each tile of a map's ramps.

use throng::glam::{IVec2, ivec2};
use throng::{Map, TileRect};

/// A set of floors, with a bit for each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct FloorSet(u32);

impl FloorSet {
    pub(crate) fn of(floor: u32) -> Self {
        Self(1 << floor)
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub(crate) fn contains(self, floor: u32) -> bool {
        self.intersects(Self::of(floor))
    }

    pub(crate) fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub(crate) fn iter(self) -> impl Iterator<Item = u32> {
        (0..Map::MAX_FLOORS - self.0.leading_zeros()).filter(move |&floor| self.contains(floor))
    }
}

pub(crate) fn tiles_of([x0, y0, x1, y1]: TileRect) -> impl Iterator<Item = IVec2> {
    (y0..y1).flat_map(move |y| (x0..x1).map(move |x| ivec2(x, y)))
}

/// For each tile of each floor, the floors that have it as their ground.
pub(crate) struct SharedGround {
    size: IVec2,
    /// The bits of each tile's set, by floor and then row by row. They are 0 off the ramps, and a map without ramps has
    /// no entries.
    pub(crate) sets: Vec<u32>,
    /// The most floors that any tile is on.
    pub(crate) most_floors: u32,
}

impl SharedGround {
    pub(crate) fn new(map: &Map) -> Self {
        let size = ivec2(map.width() as i32, map.height() as i32);
        let entries = if map.ramps().is_empty() { 0 } else { map.width() * map.height() * map.floor_count() };
        let mut ground = Self { size, sets: vec![0; entries as usize], most_floors: 1 };
        for (ramp, tile) in map.ramps().iter().flat_map(|ramp| tiles_of(ramp.rect).map(move |tile| (ramp, tile))) {
            let joined = ground.floors_at(ramp.floors[0], tile).union(ground.floors_at(ramp.floors[1], tile));
            for floor in joined.iter() {
                let index = ground.index(floor, tile);
                ground.sets[index] = joined.0;
            }
            ground.most_floors = ground.most_floors.max(joined.0.count_ones());
        }
        ground
    }

    /// The `floor` itself, and those that ramps join to it at the `tile`.
    pub(crate) fn floors_at(&self, floor: u32, tile: IVec2) -> FloorSet {
        let is_inside = tile.cmpge(IVec2::ZERO).all() && tile.cmplt(self.size).all();
        let shared = is_inside.then(|| self.sets.get(self.index(floor, tile))).flatten();
        FloorSet::of(floor).union(FloorSet(shared.copied().unwrap_or(0)))
    }

    fn index(&self, floor: u32, tile: IVec2) -> usize {
        ((floor as i32 * self.size.y + tile.y) * self.size.x + tile.x) as usize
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
        assert_eq!(ground.most_floors, 3);
    }
}
