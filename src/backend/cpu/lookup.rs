//! Reads a field, or the map, at a tile in each lane.
//!
//! The units of a batch mostly stand side by side. Their cells are then in a few short rows, from which it is far
//! quicker to pick them than to load them one by one.

use glam::{IVec2, ivec2};

use super::lanes::{Lanes, MAX_TABLE, Pair, Table, lanes_of};
use crate::backend::constants::*;
use crate::backend::records::Field;
use crate::backend::tiles::Tiles;

/// The side of a [`Patch`].
pub(super) const PATCH_SIDE: usize = 4;
/// Tiles that lie close together are within so many rows.
const CLOSE_ROWS: usize = 3;
/// With fewer lanes than this, picking from a table is no quicker than loading.
const MIN_LANES_TO_PICK: usize = 8;

/// A square of cells in each lane, row by row.
pub(super) type PatchValues<L> = [[L; PATCH_SIDE]; PATCH_SIDE];

/// A tile in each lane of a mask.
#[derive(Clone, Copy)]
pub(super) struct Lookup<L> {
    tile: Pair<L>,
    is_wanted: L,
    /// If the tiles lie close together, the top-left corner of a box that holds them.
    corner: Option<IVec2>,
}

impl<L: Lanes> Lookup<L> {
    /// The tiles under some positions.
    #[inline(always)]
    pub(super) fn at(position: Pair<L>, is_wanted: L) -> Self {
        let tile = Pair { x: position.x >> FRACTION_BITS, y: position.y >> FRACTION_BITS };
        let (Some(first), true) = (lanes_of(is_wanted.bits()).next(), L::COUNT >= MIN_LANES_TO_PICK) else {
            return Self { tile, is_wanted, corner: None };
        };
        // The lanes are in nearly the order of x.
        let corner = ivec2(tile.x.store()[first] - 1, is_wanted.select(tile.y, tile.y.splat(i32::MAX)).least());
        let (x, y) = (tile.x - tile.x.splat(corner.x), tile.y - tile.y.splat(corner.y));
        let is_close = x.above(-1) & x.below((L::TABLE - PATCH_SIDE + 1) as i32) & y.below(CLOSE_ROWS as i32);
        Self { tile, is_wanted, corner: (!(is_wanted & !is_close).any()).then_some(corner) }
    }

    /// The index of each tile's cell, and a mask of the lanes in which the square with this `side` and that tile at its
    /// top left is inside the field's window. The index is 0 in the others.
    #[inline(always)]
    fn cells_in(&self, field: &Field, side: i32) -> (L, L) {
        let zero = self.is_wanted.splat(0);
        let (x, y) = (self.tile.x - zero.splat(field.origin.x), self.tile.y - zero.splat(field.origin.y));
        let is_inside =
            self.is_wanted & (x | y).above(-1) & x.below(field.size.x - side + 1) & y.below(field.size.y - side + 1);
        ((zero.splat(field.first_cell as i32) + (y & is_inside).times(field.size.x) + x) & is_inside, is_inside)
    }

    /// So many rows of cells from the corner on, and each tile's column and row among them.
    #[inline(always)]
    fn close_rows<'a, const ROWS: usize>(
        &self,
        field: &Field,
        cells: &'a [u32],
    ) -> Option<([&'a Table; ROWS], Pair<L>)> {
        let (corner, width) = (self.corner?, field.size.x as usize);
        let local = (corner - field.origin).as_i64vec2();
        let first = usize::try_from(i64::from(field.first_cell) + local.y * width as i64 + local.x).ok()?;
        let cells: &[i32] = bytemuck::cast_slice(cells.get(first..first + (ROWS - 1) * width + MAX_TABLE)?);
        let mut rows = [&[0; MAX_TABLE]; ROWS];
        for (index, row) in rows.iter_mut().enumerate() {
            *row = cells[index * width..].first_chunk()?;
        }
        Some((rows, self.tile - Pair { x: self.tile.x.splat(corner.x), y: self.tile.y.splat(corner.y) }))
    }

    /// The field's values. A lane that is not wanted, or is outside the window, gets `outside`.
    #[inline(always)]
    fn read(&self, field: &Field, cells: &[u32], outside: u32) -> L {
        let ((index, is_inside), outside) = (self.cells_in(field, 1), self.is_wanted.splat(outside as i32));
        if !is_inside.any() {
            return outside;
        }
        let values = match self.close_rows::<CLOSE_ROWS>(field, cells) {
            Some((rows, place)) => pick_from(&rows, place),
            None => index.look_up(cells),
        };
        is_inside.select(values, outside)
    }

    /// [`value_at`](crate::backend::records::value_at) for each tile.
    #[inline(always)]
    pub(super) fn values(&self, field: &Field, cells: &[u32]) -> L {
        self.read(field, cells, UNREACHED)
    }

    /// [`Tiles::word`] for each tile, in the map whose words start at `first_tile`.
    #[inline(always)]
    pub(super) fn words(&self, tiles: Tiles, first_tile: u32) -> L {
        let map = Field { origin: IVec2::ZERO, size: tiles.size, first_cell: first_tile, region: ANY_REGION };
        self.read(&map, tiles.words, ANY_REGION << REGION_SHIFT)
    }

    /// The patches of a field that have these tiles at their top left.
    #[inline(always)]
    pub(super) fn patch(&self, field: &Field) -> Patch<L> {
        let (first, is_inside) = self.cells_in(field, PATCH_SIDE as i32);
        Patch { first, width: is_inside & first.splat(field.size.x) }
    }

    /// The values of those patches, if they lie close together. Those outside the window are of no use.
    #[inline(always)]
    pub(super) fn close_patch_values(&self, field: &Field, cells: &[u32]) -> Option<PatchValues<L>> {
        let (rows, place) = self.close_rows::<{ CLOSE_ROWS + PATCH_SIDE - 1 }>(field, cells)?;
        let mut values = [[place.x; PATCH_SIDE]; PATCH_SIDE];
        for (y, row) in values.iter_mut().enumerate() {
            for (x, value) in (0..).zip(row) {
                *value = pick_from(&rows[y..], Pair { x: place.x + place.x.splat(x), ..place });
            }
        }
        Some(values)
    }
}

#[inline(always)]
fn pick_from<L: Lanes>(rows: &[&Table], place: Pair<L>) -> L {
    let mut value = place.x.pick(rows[0]);
    for (row, table) in (1..).zip(&rows[1..CLOSE_ROWS]) {
        value = place.y.equals(place.y.splat(row)).select(place.x.pick(table), value);
    }
    value
}

/// Where a square of cells is in each lane.
#[derive(Clone, Copy)]
pub(super) struct Patch<L> {
    /// The index of the top-left cell.
    pub first: L,
    /// The cells from one row to the next. Both are 0 in a lane that has no patch.
    pub width: L,
}

impl<L: Lanes> Patch<L> {
    /// Some lane must have a patch. The values in the others are of no use.
    #[inline(always)]
    pub(super) fn values(self, cells: &[u32]) -> PatchValues<L> {
        let mut values = [[self.first; PATCH_SIDE]; PATCH_SIDE];
        for (y, row) in (0..).zip(&mut values) {
            let firsts = (self.first + self.width.times(y)).store();
            *row = self
                .first
                .gather(|lane| cells[firsts[lane] as u32 as usize..].first_chunk().expect("it has whole rows"));
        }
        values
    }
}
