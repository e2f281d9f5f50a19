//! A* over tiles, outward from where the paths end. It can be resumed for further starts
//! (Silver's Reverse Resumable A*), so that any number of them cost one search.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::{IVec2, ivec2};

use crate::grid::Area;

/// A step along an axis and a diagonal one. Their ratio is √2 to seven places.
const STRAIGHT: u64 = 2378;
const DIAGONAL: u64 = 3363;
/// The four sides, then the corner after each.
const STEPS: [IVec2; 8] =
    [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y, IVec2::ONE, ivec2(-1, 1), IVec2::NEG_ONE, ivec2(1, -1)];
/// In a tile's mark, beside the step that found it.
const IS_END: u8 = 0x40;
const IS_CLOSED: u8 = 0x80;

/// The length of the shortest path between two tiles over open ground of `cost`.
pub(crate) fn octile(from: IVec2, to: IVec2, cost: u32) -> u64 {
    let apart = (to - from).abs().as_u64vec2();
    2 * u64::from(cost) * (STRAIGHT * apart.max_element() + (DIAGONAL - STRAIGHT) * apart.min_element())
}

/// Shortest paths to the nearest of some tiles, with no corner cut.
pub(crate) struct GridSearch<C> {
    area: Area,
    cost: C,
    least_cost: u32,
    focus: IVec2,
    /// One more than each tile's length, so that fresh pages of zeroes need no filling.
    lengths: Vec<u64>,
    marks: Vec<u8>,
    open: BinaryHeap<(Reverse<u64>, u64, [i32; 2])>,
}

impl<C: Fn(IVec2) -> u32> GridSearch<C> {
    /// A search within `area`, where a tile's `cost` is 0 for a wall and otherwise at least
    /// `least_cost`. It is quickest for starts near `focus`.
    pub(crate) fn new(
        area: Area,
        cost: C,
        least_cost: u32,
        ends: impl IntoIterator<Item = IVec2>,
        focus: IVec2,
    ) -> Self {
        let (lengths, marks) = (vec![0; area.tile_count()], vec![0; area.tile_count()]);
        let mut search = Self { area, cost, least_cost, focus, lengths, marks, open: BinaryHeap::new() };
        for end in ends {
            if search.cost_at(end) > 0 {
                search.reach(end, 1, IS_END);
            }
        }
        search
    }

    /// The length of the shortest path from `start`, in the measure of [`octile`].
    pub(crate) fn length_from(&mut self, start: IVec2) -> Option<u64> {
        let index = (self.cost_at(start) > 0).then(|| self.index(start))?;
        while self.marks[index] & IS_CLOSED == 0 {
            let (_, length, tile) = self.open.pop()?;
            self.expand(tile.into(), length);
        }
        Some(self.lengths[index] - 1)
    }

    /// The tiles of that path, from `start` to its end.
    pub(crate) fn path_from(&mut self, start: IVec2) -> Option<Vec<IVec2>> {
        self.length_from(start)?;
        let next = |&tile: &IVec2| {
            let mark = self.marks[self.index(tile)];
            (mark & IS_END == 0).then(|| tile - STEPS[usize::from(mark) % STEPS.len()])
        };
        Some(std::iter::successors(Some(start), next).collect())
    }

    fn expand(&mut self, tile: IVec2, length: u64) {
        let index = self.index(tile);
        if self.marks[index] & IS_CLOSED != 0 {
            return;
        }
        self.marks[index] |= IS_CLOSED;
        let (own, costs) = ((self.cost)(tile), STEPS.map(|step| self.cost_at(tile + step)));
        for (way, &cost) in costs.iter().enumerate() {
            let is_diagonal = way >= 4;
            if cost > 0 && (!is_diagonal || (costs[way % 4] > 0 && costs[(way + 1) % 4] > 0)) {
                let step = u64::from(own + cost) * if is_diagonal { DIAGONAL } else { STRAIGHT };
                self.reach(tile + STEPS[way], length + step, way as u8);
            }
        }
    }

    fn reach(&mut self, tile: IVec2, length: u64, mark: u8) {
        let index = self.index(tile);
        if length <= self.lengths[index].wrapping_sub(1) {
            (self.lengths[index], self.marks[index]) = (length, mark);
            self.open.push((Reverse(length + octile(tile, self.focus, self.least_cost)), length, tile.into()));
        }
    }

    fn cost_at(&self, tile: IVec2) -> u32 {
        if self.area.contains(tile) { (self.cost)(tile) } else { 0 }
    }

    fn index(&self, tile: IVec2) -> usize {
        let local = tile - self.area.min;
        (local.y * (self.area.max.x - self.area.min.x) + local.x) as usize
    }
}
