//! Solves detour fields, block by block in a fixed number of rounds. The twin of `detour.wgsl`.

use fearless_simd::{Level, dispatch};
use glam::{IVec2, ivec2};
use rayon::prelude::*;

use super::congestion::{Crowd, CrowdGrid, blend, congestion_cost, way_down};
use super::lanes::{Lanes, MAX_LANES};
use super::simd::SimdLanes;
use crate::backend::connections::Connection;
use crate::backend::constants::*;
use crate::backend::detour::DetourJob;
use crate::backend::records::value_at;
use crate::backend::tiles::{Tiles, crossing_cost, with_congestion_cost};
use crate::grid::{Area, Grid, SIDES};

const SIDE: usize = BLOCK_SIDE as usize;
/// The side of a block together with the ring of cells round it.
const PADDED_SIDE: usize = SIDE + 2;
/// A sweep goes over the block's rows as one run, with the ring's cells between them.
const SWEPT: usize = SIDE * PADDED_SIDE;
/// With fewer cells than this, one thread is done before others could be woken to help.
const CELLS_FOR_THREADS: usize = 1 << 14;

/// The values or the costs of a block and its ring, with room to load a whole vector at any cell.
type Padded = [i32; PADDED_SIDE * PADDED_SIDE + MAX_LANES];

/// What a solve reads.
#[derive(Clone, Copy)]
pub(super) struct DetourInput<'a> {
    pub tiles: Tiles<'a>,
    pub cells: &'a [u32],
    pub grid: CrowdGrid<'a>,
}

/// Each job's values, and how many relaxations they took.
pub(super) fn solve_all(jobs: &[DetourJob], input: DetourInput, level: Option<Level>) -> Vec<(Vec<u32>, u64)> {
    let is_small = jobs.iter().map(|job| job.field.cells().len()).sum::<usize>() < CELLS_FOR_THREADS;
    let solve = |job| {
        let solver = Solver::new(job, input);
        match level {
            Some(level) => dispatch!(level, simd => solver.solve(SimdLanes::zero(simd))),
            None => solver.solve(0),
        }
    };
    jobs.par_iter().with_min_len(if is_small { usize::MAX } else { 1 }).map(solve).collect()
}

struct Solver<'a> {
    job: &'a DetourJob,
    input: DetourInput<'a>,
    /// The window's values, filled up to whole blocks and with a ring round them.
    values: Grid<i32>,
    /// For each block, where its costs are in `costs`. They are worked out when the block is first relaxed.
    cost_indices: Grid<u32>,
    costs: Vec<[u16; SIDE * SIDE]>,
    is_active: Grid<bool>,
    /// The active blocks of each colour.
    active: [Vec<IVec2>; 2],
    connections: Vec<Connection>,
}

impl<'a> Solver<'a> {
    fn new(job: &'a DetourJob, input: DetourInput<'a>) -> Self {
        let mut solver = Self {
            job,
            input: DetourInput { tiles: input.tiles.starting_at(job.first_tile), ..input },
            values: Grid::filled(job.blocks() * SIDE as i32 + 2, UNREACHED as i32),
            cost_indices: Grid::filled(job.blocks(), NONE),
            costs: Vec::new(),
            is_active: Grid::filled(job.blocks(), false),
            active: Default::default(),
            connections: job.connections(input.tiles),
        };
        let least_ahead = solver.least_delay_ahead();
        let area = job.field.window().grown(-1).intersection(job.plain.window());
        for y in area.min.y..area.max.y {
            let row = &input.cells[job.plain.cell(ivec2(area.min.x, y)) as usize..][..area.size().x as usize];
            for (x, &value) in (area.min.x..).zip(row).filter(|&(_, &value)| value != UNREACHED) {
                let Some(seed) = solver.seed(ivec2(x, y), value, least_ahead) else { continue };
                solver.set_value(ivec2(x, y), seed);
            }
        }
        solver
    }

    /// What crossing a tile adds before congestion. It is 0 where the field does not spread.
    #[inline(always)]
    fn plain_cost(&self, tile: IVec2) -> u32 {
        let is_inside = self.job.field.window().grown(-FIELD_MARGIN).contains(tile);
        u32::from(is_inside) * self.input.tiles.crossing_cost(tile, self.job.field.region)
    }

    /// What congestion beyond the gate adds to the way on from a tile, if that is known.
    fn delay_ahead(&self, tile: IVec2) -> Option<u32> {
        let [plain, detour] =
            [&self.job.next_plain, &self.job.next_detour].map(|field| value_at(field, self.input.cells, tile));
        (detour != UNREACHED).then(|| detour.saturating_sub(plain))
    }

    fn least_delay_ahead(&self) -> u32 {
        let DetourJob { gate_start, gate_vector, .. } = *self.job;
        let points = (0..GATE_POINTS).map(|point| gate_start + gate_vector * (2 * point + 1) / (2 * GATE_POINTS));
        // The gate runs between two tiles, and either may be the one beyond it.
        let tiles = points.flat_map(|point| [point + 1, point - 1, point + ivec2(1, -1), point + ivec2(-1, 1)]);
        tiles.map(|tile| self.delay_ahead(tile).unwrap_or(NONE)).fold(NONE, Ord::min)
    }

    /// A tile is a seed if it is in the goal, or if the plain field leads to it from the tiles that are solved.
    #[inline(always)]
    fn seed(&self, tile: IVec2, value: u32, least_ahead: u32) -> Option<u32> {
        if self.plain_cost(tile) > 0 {
            return (value == 0).then_some(0);
        }
        let leads_here = |near| self.plain_cost(near) > 0 && value_at(&self.job.plain, self.input.cells, near) > value;
        let is_past_gate = crossing_cost(self.input.tiles.word(tile), self.job.field.region) == 0;
        let delay = self.delay_ahead(tile).filter(|_| is_past_gate).unwrap_or(0).saturating_sub(least_ahead);
        (is_past_gate || SIDES.into_iter().any(|side| leads_here(tile + side)))
            .then(|| Ord::min(value + delay, UNREACHED))
    }

    fn value(&self, tile: IVec2) -> u32 {
        self.values[tile - self.job.field.origin + 1] as u32
    }

    fn set_value(&mut self, tile: IVec2, value: u32) {
        let place = tile - self.job.field.origin;
        self.values[place + 1] = value as i32;
        SIDES.into_iter().for_each(|side| self.activate((place + side) / SIDE as i32));
    }

    /// Lowers the cells from which connections lead to lower ones. All read the values from before.
    fn carry_over(&mut self) {
        let offers: Vec<_> = self.connections.iter().map(|own| (own.from, self.value(own.to) + own.cost)).collect();
        for (tile, value) in offers {
            if value < self.value(tile) {
                self.set_value(tile, value);
            }
        }
    }

    fn activate(&mut self, block: IVec2) {
        if self.is_active.get(block) == Some(false) {
            self.is_active[block] = true;
            self.active[(block.element_sum() & 1) as usize].push(block);
        }
    }

    #[inline(always)]
    fn solve<L: Lanes>(mut self, zero: L) -> (Vec<u32>, u64) {
        let (mut blocks, mut sweeps) = (Vec::new(), 0);
        for round in 0..self.job.rounds as usize {
            std::mem::swap(&mut blocks, &mut self.active[round % 2]);
            for block in blocks.drain(..) {
                self.is_active[block] = false;
                sweeps += self.relax(zero, block);
            }
            if (round as u32 + 1).is_multiple_of(CONNECTION_ROUNDS) {
                self.carry_over();
            }
        }
        let (size, mut values) = (self.job.field.size, Vec::with_capacity(self.job.field.cells().len()));
        for y in 0..size.y {
            let row = &self.values.cells[self.values.index_of(ivec2(1, y + 1))..][..size.x as usize];
            values.extend_from_slice(bytemuck::cast_slice(row));
        }
        (values, sweeps * (SIDE * SIDE) as u64)
    }

    /// Solves one block from the ring round it, and activates the blocks that can fall in turn. Returns its sweeps.
    #[inline(always)]
    fn relax<L: Lanes>(&mut self, zero: L, block: IVec2) -> u64 {
        if self.cost_indices[block] == NONE {
            self.cost_indices[block] = self.costs.len() as u32;
            self.costs.push(self.block_costs(block));
        }
        let (first, width) = (self.values.index_of(block * SIDE as i32), self.values.size.x as usize);
        let (mut old, mut costs): (Padded, Padded) = ([0; _], [0; _]);
        for row in 0..PADDED_SIDE {
            old[row * PADDED_SIDE..][..PADDED_SIDE]
                .copy_from_slice(&self.values.cells[first + row * width..][..PADDED_SIDE]);
        }
        for (row, own) in self.costs[self.cost_indices[block] as usize].as_chunks::<SIDE>().0.iter().enumerate() {
            costs[(row + 1) * PADDED_SIDE + 1..][..SIDE].copy_from_slice(&own.map(i32::from));
        }

        let (mut values, mut spare, mut sweeps) = (old, old, 0);
        loop {
            sweeps += 1;
            if !sweep(zero, &values, &costs, &mut spare) {
                break;
            }
            sweeps += 1;
            if !sweep(zero, &spare, &costs, &mut values) {
                break;
            }
        }
        if sweeps == 1 {
            return sweeps;
        }

        for row in 1..=SIDE {
            self.values.cells[first + row * width + 1..][..SIDE]
                .copy_from_slice(&values[row * PADDED_SIDE + 1..][..SIDE]);
        }
        let (top_left, last) = (PADDED_SIDE + 1, SIDE - 1);
        for (side, start, along) in [
            (IVec2::NEG_Y, top_left, 1),
            (IVec2::Y, top_left + last * PADDED_SIDE, 1),
            (IVec2::NEG_X, top_left, PADDED_SIDE),
            (IVec2::X, top_left + last, PADDED_SIDE),
        ] {
            let outward = (side.y * PADDED_SIDE as i32 + side.x) as isize;
            let lowers_beyond =
                |cell: usize| values[cell] < Ord::min(old[cell], old[cell.wrapping_add_signed(outward)]);
            if (0..SIDE).any(|index| lowers_beyond(start + index * along)) {
                self.activate(block + side);
            }
        }
        sweeps
    }

    #[inline(always)]
    fn block_costs(&self, block: IVec2) -> [u16; SIDE * SIDE] {
        const NODES: usize = (SIDE >> NODE_BITS) + 2;

        let (job, corner) = (self.job, self.job.field.origin + block * SIDE as i32);
        let first_node = (corner + job.anchor_tiles) >> NODE_BITS;
        let mut nodes = [[Crowd::ZERO; NODES]; NODES];
        for node in (Area { min: IVec2::ZERO, max: IVec2::splat(NODES as i32) }).tiles() {
            nodes[node.y as usize][node.x as usize] = self.input.grid.at_node(first_node + node);
        }
        let is_empty = nodes.as_flattened().iter().all(|crowd| *crowd == Crowd::ZERO);
        let mut costs = [0; SIDE * SIDE];
        for (index, cost) in costs.iter_mut().enumerate() {
            let tile = corner + ivec2((index % SIDE) as i32, (index / SIDE) as i32);
            let plain_cost = self.plain_cost(tile);
            *cost = plain_cost as u16;
            if plain_cost > 0 && !is_empty {
                let at_node = |node: IVec2| nodes[(node.y - first_node.y) as usize][(node.x - first_node.x) as usize];
                let crowd = blend(tile + job.anchor_tiles, at_node);
                let added = congestion_cost(crowd, way_down(&job.plain, self.input.cells, tile), &job.costs);
                *cost = with_congestion_cost(plain_cost, Ord::min(added, MAX_CROSSING_COST)) as u16;
            }
        }
        costs
    }
}

/// Relaxes every cell of a block from `values` into `lowered`, and returns whether any fell.
#[inline(always)]
fn sweep<L: Lanes>(zero: L, values: &Padded, costs: &Padded, lowered: &mut Padded) -> bool {
    let mut has_fallen = zero;
    for index in 0..SWEPT / L::COUNT {
        let cell = PADDED_SIDE + index * L::COUNT;
        let (here, cost) = (load(zero, values, cell), load(zero, costs, cell));
        let across = load(zero, values, cell - 1).min(load(zero, values, cell + 1));
        let down = load(zero, values, cell - PADDED_SIDE).min(load(zero, values, cell + PADDED_SIDE));
        // With the difference capped at the cost, this one formula also covers a front along an axis.
        let difference = (across - down).abs().min(cost);
        let root = (cost * cost + (cost - difference) * (cost + difference)).isqrt();
        let value = across.min(down) + ((difference + root) >> 1);
        let falls = cost.above(0) & value.less_than(here);
        lowered[cell..][..L::COUNT].copy_from_slice(&falls.select(value, here).store()[..L::COUNT]);
        has_fallen = has_fallen | falls;
    }
    has_fallen.any()
}

#[inline(always)]
fn load<L: Lanes>(zero: L, cells: &Padded, first: usize) -> L {
    zero.load(cells[first..].first_chunk().expect("there is room after the last cell"))
}
