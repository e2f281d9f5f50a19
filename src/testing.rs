//! Helpers for the unit tests: seeded property tests and random maps.

use std::sync::LazyLock;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::backend::features::Features;
use crate::grid::Area;
use crate::map::{Edit, Map};
use crate::nav::regions::ClassGround;

/// A proptest configuration that generates the same cases on every run.
pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 64,
        ..Default::default()
    }
}

/// Random maps of 1 to 69 tiles a side, with rectangles, discs, thin walls and scattered single wall tiles.
pub(crate) fn any_map() -> impl Strategy<Value = Map> {
    let shape = (0..4u8, 0..70i32, 0..70i32, 1..16i32, 1..16i32);
    (1..70u32, 1..70u32, prop::collection::vec(shape, 0..24), prop_oneof![Just(0), 0..30u64]).prop_map(
        |(width, height, shapes, noise_percent)| {
            let is_open = |x: u32, y: u32| {
                let covers = |&(kind, left, top, shape_width, shape_height): &(u8, i32, i32, i32, i32)| {
                    let (x, y) = (x as i32 - left, y as i32 - top);
                    match kind {
                        0 => (0..shape_width).contains(&x) && (0..shape_height).contains(&y),
                        1 => x * x + y * y < shape_width * shape_height / 2,
                        2 => x == 0 && y.abs() < 2 * shape_height,
                        _ => x == y && x.abs() < shape_width,
                    }
                };
                let noise = xxhash_rust::xxh3::xxh3_64_with_seed(&[x as u8, y as u8], noise_percent);
                !shapes.iter().any(covers) && noise % 100 >= noise_percent
            };
            Map::from_fn(width, height, is_open).unwrap()
        },
    )
}

/// A map, and up to five edits for it.
pub(crate) fn any_edited_map() -> impl Strategy<Value = (Map, Vec<Edit>)> {
    (any_map(), prop::collection::vec((0..5u8, 0..70i32, 0..70i32, 1..20i32, 1..20i32), 0..6)).prop_map(
        |(map, edits)| {
            let size = map.size();
            let edit = |(kind, x, y, rect_width, rect_height): (u8, i32, i32, i32, i32)| {
                let (x, y) = (x % size.x, y % size.y);
                let rect = [x, y, (x + rect_width).min(size.x), (y + rect_height).min(size.y)];
                [Edit::Block(rect), Edit::Unblock(rect), Edit::Cost(rect, 12 * rect_width as u8)][usize::from(kind / 2)]
            };
            (map, edits.into_iter().map(edit).collect())
        },
    )
}

/// The features of a plain map.
pub(crate) static NO_FEATURES: LazyLock<Features> = LazyLock::new(Features::default);

/// A plain map as the regions of the default size class see it.
pub(crate) fn plain(map: &Map) -> ClassGround<'_> {
    ClassGround::new(map, &NO_FEATURES, 1)
}

/// The tiles that an edit covers on a plain map.
pub(crate) fn area_of(edit: Edit, map: &Map) -> Area {
    edit.areas_on(map, 0).unwrap()[0]
}
