//! A* on the tile grid, searching backward from the goals. The search can be resumed for further start tiles (Silver's
//! Reverse Resumable A*), so any number of starts share one search.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use glam::{IVec2, ivec2};

use crate::backend::connections::Connection;
use crate::grid::Area;

/// The lengths of a straight step and a diagonal step. Their ratio is √2 to seven places.
const STRAIGHT_LENGTH: u64 = 2378;
const DIAGONAL_LENGTH: u64 = 3363;
/// The four straight steps, then the four diagonal ones. Diagonal `4 + i` lies between straight steps `i` and `i + 1`.
const STEPS: [IVec2; 8] =
    [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y, IVec2::ONE, ivec2(-1, 1), IVec2::NEG_ONE, ivec2(1, -1)];
/// Flags in a tile's state. The low bits hold the index of the step that reached the tile.
const IS_CONNECTED: u8 = 0x20;
const IS_GOAL: u8 = 0x40;
const IS_CLOSED: u8 = 0x80;

/// The octile distance: the length of the shortest path between two tiles if there are no walls and every tile costs
/// `cost`. It is doubled, because a step costs the sum of its two tiles' costs.
pub(crate) fn octile(from: IVec2, to: IVec2, cost: u32) -> u64 {
    let offset = (to - from).abs().as_u64vec2();
    2 * u64::from(cost)
        * (STRAIGHT_LENGTH * offset.max_element() + (DIAGONAL_LENGTH - STRAIGHT_LENGTH) * offset.min_element())
}

/// The length of a ramp or a link, in the same units as [`octile`].
pub(crate) fn connection_length(connection: Connection) -> u64 {
    octile(IVec2::ZERO, IVec2::X, connection.cost)
}

/// Finds shortest paths to the nearest of a set of goal tiles. A diagonal step never cuts the corner of a wall.
pub(crate) struct GridSearch<C> {
    area: Area,
    cost: C,
    min_cost: u32,
    heuristic_target: IVec2,
    /// Each tile's distance to a goal plus one, or 0 if it has not been reached. Zeroed memory is cheap to allocate.
    lengths: Vec<u64>,
    states: Vec<u8>,
    open: BinaryHeap<(Reverse<u64>, u64, [i32; 2])>,
    /// The ramps and links that lead to each tile.
    connections: HashMap<IVec2, Vec<Connection>>,
    /// The connection that each tile with the flag [`IS_CONNECTED`] is left by.
    taken: HashMap<IVec2, Connection>,
}

impl<C: Fn(IVec2) -> u32> GridSearch<C> {
    /// Starts a search within `area`. A tile's `cost` must be 0 for a wall, and otherwise at least `min_cost`. The
    /// search is fastest for starts near `heuristic_target`.
    pub(crate) fn new(
        area: Area,
        cost: C,
        min_cost: u32,
        goals: impl IntoIterator<Item = IVec2>,
        heuristic_target: IVec2,
    ) -> Self {
        let (lengths, states) = (vec![0; area.tile_count()], vec![0; area.tile_count()]);
        let (open, connections, taken) = Default::default();
        let mut search = Self { area, cost, min_cost, heuristic_target, lengths, states, open, connections, taken };
        for goal in goals {
            if search.cost_at(goal) > 0 {
                search.relax(goal, 1, IS_GOAL);
            }
        }
        search
    }

    /// The same search with ramps and links, which are listed by the tile that they lead to. Their costs must be in the
    /// measure of the tiles' costs.
    pub(crate) fn with_connections(self, connections: HashMap<IVec2, Vec<Connection>>) -> Self {
        if connections.is_empty() {
            return self;
        }
        // A way can now be shorter than any straight line, so the search goes without an estimate.
        let open = self.open.iter().map(|&(_, length, tile)| (Reverse(length), length, tile)).collect();
        Self { connections, open, min_cost: 0, ..self }
    }

    /// The ramp or link by which the shortest path leaves a tile whose length is known, if it does.
    pub(crate) fn connection_from(&self, tile: IVec2) -> Option<Connection> {
        (self.states[self.index(tile)] & IS_CONNECTED != 0).then(|| self.taken[&tile])
    }

    /// The length of the shortest path from `start`, in the same units as [`octile`], or `None` if there is no path.
    pub(crate) fn length_from(&mut self, start: IVec2) -> Option<u64> {
        let index = (self.cost_at(start) > 0).then(|| self.index(start))?;
        while self.states[index] & IS_CLOSED == 0 {
            let (_, length, tile) = self.open.pop()?;
            self.expand(tile.into(), length);
        }
        Some(self.lengths[index] - 1)
    }

    /// The tiles of the shortest path, from `start` to a goal.
    pub(crate) fn path_from(&mut self, start: IVec2) -> Option<Vec<IVec2>> {
        self.length_from(start)?;
        let next = |&tile: &IVec2| {
            let state = self.states[self.index(tile)];
            let beside = tile - STEPS[usize::from(state) % STEPS.len()];
            (state & IS_GOAL == 0).then(|| self.connection_from(tile).map_or(beside, |connection| connection.to))
        };
        Some(std::iter::successors(Some(start), next).collect())
    }

    fn expand(&mut self, tile: IVec2, length: u64) {
        let index = self.index(tile);
        if self.states[index] & IS_CLOSED != 0 {
            return;
        }
        self.states[index] |= IS_CLOSED;
        let (own_cost, costs) = ((self.cost)(tile), STEPS.map(|step| self.cost_at(tile + step)));
        for (direction, &cost) in costs.iter().enumerate() {
            let is_diagonal = direction >= 4;
            if cost > 0 && (!is_diagonal || (costs[direction % 4] > 0 && costs[(direction + 1) % 4] > 0)) {
                let step = u64::from(own_cost + cost) * if is_diagonal { DIAGONAL_LENGTH } else { STRAIGHT_LENGTH };
                self.relax(tile + STEPS[direction], length + step, direction as u8);
            }
        }
        if !self.connections.is_empty() {
            for connection in self.connections.remove(&tile).unwrap_or_default() {
                if self.relax(connection.from, length + connection_length(connection), IS_CONNECTED) {
                    self.taken.insert(connection.from, connection);
                }
            }
        }
    }

    /// Returns whether this is the tile's shortest way so far.
    fn relax(&mut self, tile: IVec2, length: u64, state: u8) -> bool {
        let index = self.index(tile);
        let is_shorter = length <= self.lengths[index].wrapping_sub(1);
        if is_shorter {
            (self.lengths[index], self.states[index]) = (length, state);
            self.open.push((Reverse(length + octile(tile, self.heuristic_target, self.min_cost)), length, tile.into()));
        }
        is_shorter
    }

    fn cost_at(&self, tile: IVec2) -> u32 {
        if self.area.contains(tile) { (self.cost)(tile) } else { 0 }
    }

    fn index(&self, tile: IVec2) -> usize {
        let local = tile - self.area.min;
        (local.y * (self.area.max.x - self.area.min.x) + local.x) as usize
    }
}
