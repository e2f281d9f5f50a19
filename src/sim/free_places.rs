//! Finds free places for units that are in a wall.

use std::collections::{BTreeMap, HashMap};

use glam::IVec2;

use super::placement::{anchor, covered, ring, square_centre, squared_distance, standing_tile, width_tiles_of};
use crate::backend::constants::{FRACTION_BITS, MAX_CLEARANCE, NONE, ONE};
use crate::backend::records::Unit;
use crate::error::{Error, Result};
use crate::grid::{Area, Grid};
use crate::map::Map;

/// The tiles round the units in which places are sought at first.
const FIRST_MARGIN: i32 = 16;

/// Moves each of `misplaced` to the nearest open square that is clear of the others and of each other. `others_in`
/// gives the other units with their centres in a box.
///
/// If edits have built over them, `originals` has the parts of the map from before. A unit then goes to a place that it
/// could have walked to, unless those are all taken.
pub(super) fn move_to_free_places(
    map: &Map,
    originals: &[(Area, Map)],
    misplaced: &mut [Unit],
    mut others_in: impl FnMut(IVec2, IVec2) -> Result<Vec<Unit>>,
) -> Result<()> {
    let bounds = Area::around(misplaced.iter().map(|unit| unit.position >> FRACTION_BITS));
    let mut margin = FIRST_MARGIN;
    loop {
        let area = bounds.grown(margin).intersection(map.area());
        let (near, is_whole_map) = (area.grown(MAX_CLEARANCE as i32), area == map.area());
        let mut old_map = map.crop(area);
        for (part, original) in originals.iter().filter(|(part, _)| part.overlaps(area)) {
            let common = part.intersection(area);
            old_map.paste(
                original,
                part.min - area.min,
                Area { min: common.min - area.min, max: common.max - area.min },
            );
        }
        let mut window = Window {
            area,
            is_whole_map,
            // A place beyond this ring might lose to a nearer one outside the window.
            last_ring: if is_whole_map { map.size().max_element() + MAX_CLEARANCE as i32 } else { margin / 2 },
            is_free: Grid::from_fn(area.size(), |tile| map.is_open_at(area.min + tile)),
            old_map,
            old_ground: BTreeMap::new(),
            first_rings: HashMap::new(),
        };
        others_in(near.min * ONE, near.max * ONE)?.iter().for_each(|unit| window.take_place(unit));
        let mut moved = misplaced.to_vec();
        match moved.iter_mut().try_for_each(|unit| window.place(unit)) {
            Err(_) if !is_whole_map => margin *= 4,
            outcome => return outcome.map(|()| misplaced.copy_from_slice(&moved)),
        }
    }
}

/// The part of the map in which places are sought. Its grids start at the corner of `area`.
struct Window {
    area: Area,
    is_whole_map: bool,
    last_ring: i32,
    is_free: Grid<bool>,
    old_map: Map,
    /// For each width: that size class of the old map, and its connected pieces.
    old_ground: BTreeMap<i32, (Map, Grid<u32>)>,
    /// By a tile, a width and a piece. Rings found full stay full, so units from one tile do not search them again.
    first_rings: HashMap<(IVec2, i32, u32), i32>,
}

impl Window {
    fn take_place(&mut self, unit: &Unit) {
        let tiles = covered(unit.position, unit.radius()).intersection(self.area).tiles();
        tiles.for_each(|tile| self.is_free[tile - self.area.min] = false);
    }

    fn place(&mut self, unit: &mut Unit) -> Result<()> {
        let width_tiles = width_tiles_of(unit.radius());
        let (size_class, pieces) = self.old_ground.entry(width_tiles).or_insert_with(|| {
            let size_class = self.old_map.for_width(width_tiles);
            let is_open = Grid::from_fn(size_class.size(), |tile| size_class.is_open_at(tile));
            (size_class, is_open.pieces(|is_open| is_open).0)
        });
        let standing = standing_tile(size_class, width_tiles, unit.position - self.area.min * ONE);
        let piece = standing.map_or(NONE, |tile| pieces[tile]);
        let mut place = self.nearest_place(unit, piece);
        if place.is_none() && self.is_all_in_reach(unit, piece) {
            place = self.nearest_place(unit, NONE);
        }
        unit.position = place.ok_or_else(|| {
            let size = format!("{width_tiles}×{width_tiles}");
            Error::Invalid(format!("a unit is in a wall, and the map has no free {size} square for it"))
        })?;
        unit.velocity = 0;
        self.take_place(unit);
        Ok(())
    }

    /// Whether a search from a unit has seen the whole of a piece, so that a larger window would find no more of it.
    fn is_all_in_reach(&self, unit: &Unit, piece: u32) -> bool {
        let width_tiles = width_tiles_of(unit.radius());
        let home = Area::of_tile((unit.position >> FRACTION_BITS) - self.area.min);
        let (pieces, rim) = (&self.old_ground[&width_tiles].1, self.last_ring - width_tiles);
        self.is_whole_map || ring(home.min, rim).all(|tile| pieces.get(tile) != Some(piece))
    }

    /// The nearest free place in a piece of the old map, or in any if that is [`NONE`].
    fn nearest_place(&mut self, unit: &Unit, piece: u32) -> Option<IVec2> {
        let width_tiles = width_tiles_of(unit.radius());
        let (home, pieces) = ((unit.position - anchor(width_tiles)) >> FRACTION_BITS, &self.old_ground[&width_tiles].1);
        let fits = |&corner: &IVec2| {
            let min = corner - self.area.min;
            (piece == NONE || pieces.get(min) == Some(piece))
                && Area { min, max: min + width_tiles }.tiles().all(|tile| self.is_free.get(tile) == Some(true))
        };
        let first = self.first_rings.entry((home, width_tiles, piece)).or_insert(0);
        let found = (*first..=self.last_ring).find(|&size| ring(home, size).any(|corner| fits(&corner)));
        *first = found.unwrap_or(self.last_ring + 1);
        // A ring is a square, so the nearest place may lie in one up to √2 times as large.
        let corners = (found?..=found? * 3 / 2 + 1).flat_map(|size| ring(home, size)).filter(fits);
        let places = corners.map(|corner| square_centre(corner, width_tiles));
        places.min_by_key(|&place| squared_distance(place, unit.position))
    }
}
