//! Maps that the tests of several topics share.

use throng::{Map, Order};

/// A wall at x = 30 with five doors, from 1 to 5 tiles wide.
pub(crate) fn five_doors() -> Map {
    Map::from_fn(60, 50, |x, y| x != 30 || (3..4 + y / 10).contains(&(y % 10))).unwrap()
}

/// An order to a goal beyond the wall of [`five_doors`].
pub(crate) fn east() -> Order {
    Order::to([52.0, 25.0], 5.0)
}

pub(crate) fn open(width: u32, height: u32) -> Map {
    Map::from_fn(width, height, |_, _| true).unwrap()
}

/// A wall from x = 30 with one pass, whose middle is at about y = 20.
pub(crate) fn pass(width: u32, depth: u32) -> Map {
    let rows = 20 - width / 2..20 + width.div_ceil(2);
    Map::from_fn(70, 40, |x, y| !(30..30 + depth).contains(&x) || rows.contains(&y)).unwrap()
}

/// A wall at x = 20, with a door at y = 8 and 9 and a far one at y = 26 to 28.
pub(crate) fn near_and_far_door() -> Map {
    Map::from_fn(40, 30, |x, y| x != 20 || (8..10).contains(&y) || (26..29).contains(&y)).unwrap()
}

pub(crate) const NEAR_DOOR: [i32; 4] = [20, 8, 21, 10];
pub(crate) const FAR_DOOR: [i32; 4] = [20, 26, 21, 29];

/// A wide gate at x = 30, and then a wall at x = 60 with a door near the top and one near the bottom.
pub(crate) fn fork(top_width: u32, bottom_width: u32) -> Map {
    let is_door = |y: u32| (15 - top_width..15).contains(&y) || (45..45 + bottom_width).contains(&y);
    Map::from_fn(100, 60, |x, y| (x != 30 || (23..37).contains(&y)) && (x != 60 || is_door(y))).unwrap()
}
