//! Which floors share a tile, because ramps join them there.

use throng::glam::{IVec2, ivec2};
use throng::{Map, Place, TileRect};

/// A set of floors has a bit for each.
pub(crate) struct SharedGround {
    floor_size: IVec2,
    /// The set for each tile of each floor, which is empty off the ramps. A map without ramps has no entries.
    pub(super) sets: Vec<u32>,
    /// The most floors that any tile is on.
    pub(super) most_floors: u32,
}

pub(super) fn floors_in(set: u32) -> impl Iterator<Item = u32> {
    (0..u32::BITS - set.leading_zeros()).filter(move |floor| set & 1 << floor != 0)
}

pub(super) fn tiles_in([x0, y0, x1, y1]: TileRect) -> impl Iterator<Item = IVec2> {
    (y0..y1).flat_map(move |y| (x0..x1).map(move |x| ivec2(x, y)))
}

impl SharedGround {
    pub(super) fn new(map: &Map) -> Self {
        let floor_size = ivec2(map.width() as i32, map.height() as i32);
        let entries = if map.ramps().is_empty() { 0 } else { map.width() * map.height() * map.floor_count() };
        let mut shared = Self { floor_size, sets: vec![0; entries as usize], most_floors: 1 };
        for ramp in map.ramps() {
            for tile in tiles_in(ramp.rect) {
                let set = shared.floors_at(ramp.floors[0], tile) | shared.floors_at(ramp.floors[1], tile);
                for floor in floors_in(set) {
                    let index = shared.index(floor, tile);
                    shared.sets[index] = set;
                }
                shared.most_floors = shared.most_floors.max(set.count_ones());
            }
        }
        shared
    }

    /// Whether a place is on a floor, as its own or by a ramp.
    pub(crate) fn is_on(&self, place: Place, floor: u32) -> bool {
        self.floors_at(place.floor, place.point.as_ivec2()) & 1 << floor != 0
    }

    /// The set of floors that a tile of a floor is on.
    pub(super) fn floors_at(&self, floor: u32, tile: IVec2) -> u32 {
        let index = self.index(floor, tile.clamp(IVec2::ZERO, self.floor_size - 1));
        self.sets.get(index).unwrap_or(&0) | 1 << floor
    }

    fn index(&self, floor: u32, tile: IVec2) -> usize {
        ((floor as i32 * self.floor_size.y + tile.y) * self.floor_size.x + tile.x) as usize
    }
}

#[cfg(test)]
mod tests {
    use throng::Ramp;

    use super::*;

    #[test]
    fn ramps_that_overlap_on_a_floor_make_one_ground() {
        let floor = Map::from_fn(4, 1, |_, _| true).unwrap();
        let mut map = floor.clone();
        (1..4).for_each(|_| _ = map.add_floor(&floor).unwrap());
        for (floors, rect) in [([0, 1], [0, 0, 2, 1]), ([3, 2], [0, 0, 3, 1]), ([1, 2], [1, 0, 2, 1])] {
            map.add_ramp(Ramp::new(floors, rect)).unwrap();
        }
        let shared = SharedGround::new(&map);
        let row = |floor| [0, 1, 2, 3].map(|x| shared.floors_at(floor, ivec2(x, 0)));
        assert_eq!([row(0), row(3)], [[0b0011, 0b1111, 0b0001, 0b0001], [0b1100, 0b1111, 0b1100, 0b1000]]);
        assert_eq!(shared.most_floors, 4);
    }
}
