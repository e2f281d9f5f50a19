//! Puts the patches of a level's ground on floors, and makes ramps of the ground that they share.

use std::collections::{BTreeMap, BTreeSet};

use glam::{IVec2, Vec2, ivec2};

use super::ground::Ground;
use super::patches::Patch;
use crate::error::{Error, Result, require};
use crate::grid::{Area, Grid, SIDES};
use crate::map::floors::Floors;
use crate::map::{Frame, Map, Ramp, TileRect};

pub(super) fn make_map(ground: &Ground, patches: &[Patch], frame: Frame) -> Result<Map> {
    let (floor_of_patch, floors) =
        choose_floors(ground, patches, frame, true).or_else(|_| choose_floors(ground, patches, frame, false))?;
    let lowest = ground.spans.iter().map(|span| span.height).fold(f32::INFINITY, f32::min);
    let (mut costs, mut heights) =
        (Grid::filled(floors.stacked_size(), 0), Grid::filled(floors.stacked_size(), lowest));
    let (mut own_floors, mut shared) = (vec![0; ground.spans.len()], BTreeMap::<_, BTreeSet<_>>::new());
    for (patch, floor) in patches.iter().zip(floor_of_patch) {
        for &span in patch.own.iter().chain(&patch.shared) {
            let tile = ground.tile_of(span) + floors.origin(floor);
            (costs[tile], heights[tile]) = (1, ground[span].height);
        }
        patch.own.iter().for_each(|&span| own_floors[span as usize] = floor as u8);
        for &span in &patch.shared {
            let (other, tile) = (u32::from(own_floors[span as usize]), ground.tile_of(span));
            shared.entry([other.min(floor), other.max(floor)]).or_default().insert((tile.y, tile.x));
        }
    }

    let cover = |(floors, tiles)| rectangles(tiles).into_iter().map(move |rect| Ramp::new(floors, rect));
    let ramps: Vec<_> = shared.into_iter().flat_map(cover).collect();
    require!(
        ramps.len() <= Map::MAX_FEATURES,
        "the level needs {} ramps, and a map can have at most {}; a larger tile size makes fewer",
        ramps.len(),
        Map::MAX_FEATURES
    );
    let mut map = Map::stacked(floors, costs);
    ramps.into_iter().try_for_each(|ramp| map.add_ramp(ramp))?;
    map.set_heights(frame, |floor, x, y| heights[ivec2(x as i32, y as i32) + floors.origin(floor)])?;
    Ok(map)
}

/// Gives each patch the lowest floor on which it touches no other. With `in_order`, that is also above the floors of
/// the ground under it, which is easier to read but can take more floors.
fn choose_floors(ground: &Ground, patches: &[Patch], frame: Frame, in_order: bool) -> Result<(Vec<u32>, Floors)> {
    let (mut floors_of_span, mut chosen) = (vec![0u32; ground.spans.len()], Vec::new());
    for patch in patches {
        let (spans, mut taken) = (patch.own.iter().chain(&patch.shared), 0u32);
        for &span in spans.clone() {
            let tile = ground.tile_of(span);
            for other in SIDES.into_iter().chain([IVec2::ZERO]).flat_map(|side| ground.in_tile(tile + side)) {
                taken |= floors_of_span[other as usize];
            }
            for under in (ground.in_tile(tile).start..span).filter(|_| in_order) {
                taken |= u32::MAX.unbounded_shr(floors_of_span[under as usize].leading_zeros());
            }
        }
        let floor = taken.trailing_ones();
        if let Some(&span) = spans.clone().next().filter(|_| floor >= Map::MAX_FLOORS) {
            let Vec2 { x, y: z } = frame.origin + ground.tile_of(span).as_vec2() * frame.tile_size;
            return Err(Error::Invalid(format!(
                "the level needs more than {} floors, near ({x:.1}, {:.1}, {z:.1}); a storey with open stairs takes \
                 two, so import fewer storeys at a time",
                Map::MAX_FLOORS,
                ground[span].height
            )));
        }
        spans.for_each(|&span| floors_of_span[span as usize] |= 1 << floor);
        chosen.push(floor);
    }
    let count = chosen.iter().max().map_or(1, |&highest| highest as usize + 1);
    let floors =
        Floors::new(ground.size, count).map_err(|error| Error::Invalid(format!("{error}; use a larger tile size")))?;
    Ok((chosen, floors))
}

/// Rectangles that together are just the `tiles`, which are given as (y, x).
fn rectangles(mut tiles: BTreeSet<(i32, i32)>) -> Vec<TileRect> {
    let mut rects = Vec::new();
    while let Some(&(y0, x0)) = tiles.first() {
        let x1 = x0 + (x0..).take_while(|&x| tiles.contains(&(y0, x))).count() as i32;
        let y1 = y0 + (y0..).take_while(|&y| (x0..x1).all(|x| tiles.contains(&(y, x)))).count() as i32;
        Area { min: ivec2(x0, y0), max: ivec2(x1, y1) }.tiles().for_each(|tile| _ = tiles.remove(&(tile.y, tile.x)));
        rects.push([x0, y0, x1, y1]);
    }
    rects
}
