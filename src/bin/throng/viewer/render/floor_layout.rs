//! Where the floors that a pane shows lie beside each other.

use std::ops::Range;

use throng::glam::{UVec2, Vec2, uvec2, vec2};

use super::display::FloorChoice;

/// The room between floors while all of them fit the pane, in points. A floor's label stands above it.
const GAP: Vec2 = vec2(10.0, 26.0);
/// The part of the gap that comes before a floor.
const GAP_BEFORE: Vec2 = vec2(0.5, 0.85);
/// In a small pane, the gap takes no more than this share of a floor's room.
const MAX_GAP_SHARE: f32 = 0.25;

/// A grid of floors in reading order. Its lengths are in tiles.
#[derive(Clone, Copy)]
pub(crate) struct FloorLayout {
    pub first: u32,
    pub count: u32,
    pub columns: u32,
    pub floor_size: Vec2,
    /// The top-left corner of the first floor.
    pub corner: Vec2,
    /// From a floor's corner to that of the next column and row.
    pub pitch: Vec2,
}

impl FloorLayout {
    /// Has as many columns as make the floors largest in a pane with this `room`, in points.
    pub(crate) fn new(choice: FloorChoice, floor_size: Vec2, floor_count: u32, room: Vec2) -> Self {
        let Range { start: first, end } = choice.floors(floor_count);
        let count = end - first;
        if count == 1 {
            return Self { first, count, columns: 1, floor_size, corner: Vec2::ZERO, pitch: floor_size };
        }
        let with_columns = |columns: u32| {
            let cell = room.max(Vec2::ONE) / uvec2(columns, count.div_ceil(columns)).as_vec2();
            let gap = GAP.min(cell * MAX_GAP_SHARE);
            let scale = ((cell - gap) / floor_size).min_element();
            let gap = gap / scale;
            (scale, Self { first, count, columns, floor_size, corner: gap * GAP_BEFORE, pitch: floor_size + gap })
        };
        // Of equal scales the last wins, which has the fewest columns and so the fullest last row.
        (1..=count).rev().map(with_columns).max_by(|a, b| a.0.total_cmp(&b.0)).expect("a map has a floor").1
    }

    pub(crate) fn floors(self) -> Range<u32> {
        self.first..self.first + self.count
    }

    /// The size of the whole grid.
    pub(crate) fn size(self) -> Vec2 {
        self.pitch * self.cells().as_vec2()
    }

    /// The top-left corner of a floor.
    pub(super) fn origin(self, floor: u32) -> Vec2 {
        let index = floor.saturating_sub(self.first);
        self.corner + self.pitch * uvec2(index % self.columns, index / self.columns).as_vec2()
    }

    /// The floor at a point of the grid, or one near it.
    pub(super) fn floor_at(self, point: Vec2) -> u32 {
        let cell = (point / self.pitch).as_uvec2().min(self.cells() - 1);
        self.first + (cell.y * self.columns + cell.x).min(self.count - 1)
    }

    fn cells(self) -> UVec2 {
        uvec2(self.columns, self.count.div_ceil(self.columns))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROOM: Vec2 = vec2(1200.0, 800.0);

    #[test]
    fn the_columns_suit_the_number_and_the_shape_of_the_floors() {
        let columns = |size, count| FloorLayout::new(FloorChoice::All, size, count, ROOM).columns;
        assert_eq!([2, 4, 6, 32].map(|count| columns(vec2(100.0, 100.0), count)), [2, 2, 3, 8]);
        assert_eq!([vec2(400.0, 50.0), vec2(50.0, 400.0)].map(|size| columns(size, 4)), [1, 4]);
    }

    #[test]
    fn every_floor_is_found_at_its_own_corners_however_small_the_pane() {
        for (count, room) in (1..=32).flat_map(|count| [ROOM, Vec2::ZERO].map(|room| (count, room))) {
            let layout = FloorLayout::new(FloorChoice::All, vec2(60.0, 40.0), count, room);
            for floor in 0..count {
                let corners = [Vec2::ZERO, layout.floor_size].map(|corner| layout.origin(floor) + corner);
                assert_eq!(corners.map(|corner| layout.floor_at(corner)), [floor; 2]);
                assert!(corners[1].cmple(layout.size()).all());
            }
            assert_eq!([-1e6, 1e6].map(|far| layout.floor_at(Vec2::splat(far))), [0, count - 1]);
        }
    }
}
