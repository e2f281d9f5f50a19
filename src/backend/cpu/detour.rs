//! Solves detour fields, block by block in a fixed number of rounds. The twin of `detour.wgsl`.
//!
//! Each lane solves a block of its own, and the blocks of several jobs share a vector.

use std::sync::LazyLock;

use fearless_simd::Level;
use glam::{IVec2, ivec2};
use rayon::prelude::*;

use super::detour_costs::{DetourInput, crossing_costs};
use super::lanes::{Lanes, MAX_LANES, lanes_of};
use super::simd::with_lanes;
use crate::backend::connections::Connection;
use crate::backend::constants::*;
use crate::backend::detour::DetourJob;
use crate::backend::records::value_at;
use crate::backend::tiles::crossing_cost;
use crate::grid::{Grid, SIDES};

const SIDE: usize = BLOCK_SIDE as usize;
/// The side of a block together with the ring of cells round it.
const PADDED_SIDE: usize = SIDE + 2;
/// With fewer cells than this, one thread is done before others could be woken to help.
const CELLS_FOR_THREADS: usize = 1 << 14;
/// So many jobs are solved together. That is enough to fill the lanes, and few enough for their cells to stay in the
/// cache.
const MAX_JOBS_TOGETHER: usize = 8;

/// The values of a block and its ring, row by row.
type Padded<L> = [L; PADDED_SIDE * PADDED_SIDE];

/// Each job's values, and how many relaxations they all took.
pub(super) fn solve_all(jobs: &[DetourJob], input: DetourInput, level: Option<Level>) -> (Vec<Vec<u32>>, u64) {
    let is_small = jobs.iter().map(|job| job.field.cells().len()).sum::<usize>() < CELLS_FOR_THREADS;
    let threads = if is_small { 1 } else { rayon::current_num_threads() };
    let groups = jobs.par_chunks(Ord::clamp(jobs.len().div_ceil(threads), 1, MAX_JOBS_TOGETHER));
    let solve = |jobs| with_lanes!(level, zero => solve_together(zero, jobs, input));
    let (values, relaxations): (Vec<_>, Vec<u64>) =
        groups.with_min_len(if is_small { usize::MAX } else { 1 }).map(solve).unzip();
    (values.into_iter().flatten().collect(), relaxations.iter().sum())
}

#[inline(always)]
fn solve_together<L: Lanes>(zero: L, jobs: &[DetourJob], input: DetourInput) -> (Vec<Vec<u32>>, u64) {
    let (mut solvers, mut blocks, mut sweeps, mut corner) = (Vec::new(), Vec::new(), 0, 0);
    for job in jobs {
        let own = DetourInput { tiles: input.tiles.starting_at(job.first_tile), ..input };
        solvers.push(Solver::new(job, own, crossing_costs(zero, job, own), job.connections(input.tiles)));
    }
    for round in 0..jobs.iter().map(|job| job.rounds).fold(0, Ord::max) {
        blocks.clear();
        for (index, solver) in solvers.iter_mut().enumerate().filter(|(_, solver)| round < solver.job.rounds) {
            for block in solver.active[round as usize % 2].drain(..) {
                solver.is_active[block] = false;
                blocks.push((index, block));
            }
        }
        for blocks in blocks.chunks(L::COUNT) {
            sweeps += relax(zero, &mut solvers, blocks, &mut corner) * blocks.len();
        }
        if (round + 1).is_multiple_of(CONNECTION_ROUNDS) {
            solvers.iter_mut().filter(|solver| round < solver.job.rounds).for_each(Solver::carry_over);
        }
    }
    (solvers.iter().map(Solver::field_values).collect(), (sweeps * SIDE * SIDE) as u64)
}

struct Solver<'a> {
    job: &'a DetourJob,
    input: DetourInput<'a>,
    /// The window's values, filled up to whole blocks and with a ring round them.
    values: Grid<i32>,
    costs: Grid<i32>,
    is_active: Grid<bool>,
    /// The active blocks of each colour.
    active: [Vec<IVec2>; 2],
    connections: Vec<Connection>,
}

impl<'a> Solver<'a> {
    fn new(job: &'a DetourJob, input: DetourInput<'a>, costs: Grid<i32>, connections: Vec<Connection>) -> Self {
        let mut solver = Self {
            job,
            input,
            values: Grid::filled(job.blocks() * SIDE as i32 + 2, UNREACHED as i32),
            costs,
            is_active: Grid::filled(job.blocks(), false),
            active: Default::default(),
            connections,
        };
        let (least_ahead, mut seeds) = (solver.least_delay_ahead(), Vec::new());
        let area = job.field.window().grown(-1).intersection(job.plain.window());
        for y in area.min.y..area.max.y {
            let first = ivec2(area.min.x, y);
            let row = &input.cells[job.plain.cell(first) as usize..][..area.size().x as usize];
            let costs = &solver.costs.cells[solver.costs.index_of(first - job.field.origin)..];
            for (x, (&value, &cost)) in (area.min.x..).zip(row.iter().zip(costs)) {
                if (value != UNREACHED) & ((cost == 0) | (value == 0)) {
                    seeds.extend(solver.seed(ivec2(x, y), value, least_ahead).map(|seed| (ivec2(x, y), seed)));
                }
            }
        }
        seeds.into_iter().for_each(|(tile, seed)| solver.set_value(tile, seed));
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

    fn field_values(&self) -> Vec<u32> {
        let (size, mut values) = (self.job.field.size, Vec::with_capacity(self.job.field.cells().len()));
        for y in 0..size.y {
            let row = &self.values.cells[self.values.index_of(ivec2(1, y + 1))..][..size.x as usize];
            values.extend_from_slice(bytemuck::cast_slice(row));
        }
        values
    }
}

/// Solves a block in each lane from the ring round it, and activates the blocks that can fall in turn. Each block comes
/// with the index of its solver. Returns the number of sweeps.
///
/// `corner` is the one that the first sweep starts from. It becomes that of the last sweep which lowered a cell.
#[inline(always)]
fn relax<L: Lanes>(zero: L, solvers: &mut [Solver], blocks: &[(usize, IVec2)], corner: &mut usize) -> usize {
    let block_at = |lane: usize| blocks[Ord::min(lane, blocks.len() - 1)];
    let (mut old, mut costs): (Padded<L>, Padded<L>) = ([zero; _], [zero; _]);
    load_block(zero, (0, PADDED_SIDE), &mut old, |lane| (&solvers[block_at(lane).0].values, block_at(lane).1));
    load_block(zero, (PADDED_SIDE + 1, SIDE), &mut costs, |lane| (&solvers[block_at(lane).0].costs, block_at(lane).1));

    let (mut values, mut sweeps, mut has_fallen, first_corner) = (old, 0_usize, zero, *corner);
    loop {
        // The second sweep from a corner shows whether the first was enough.
        let own = (first_corner + sweeps.saturating_sub(1)) % SWEEPS.len();
        let falls = sweep(&SWEEPS[own], &costs, &mut values);
        sweeps += 1;
        if !falls.any() {
            break;
        }
        (has_fallen, *corner) = (has_fallen | falls, own);
    }

    let lanes = has_fallen.bits() & (u32::MAX >> (32 - blocks.len()));
    for row in 1..=SIDE {
        let mut cells = [0; SIDE * MAX_LANES];
        let vectors = L::interleave(*values[row * PADDED_SIDE + 1..].first_chunk().expect("a row has so many"));
        vectors.into_iter().zip(cells.chunks_mut(L::COUNT)).for_each(
            #[inline(always)]
            |(vector, cells)| vector.store_in(cells),
        );
        for (lane, (index, block)) in lanes_of(lanes).map(|lane| (lane, blocks[lane])) {
            let grid = &mut solvers[index].values;
            let first = grid.index_of(block * SIDE as i32 + ivec2(1, row as i32));
            grid.cells[first..][..SIDE].copy_from_slice(&cells[lane * SIDE..][..SIDE]);
        }
    }
    let (top_left, last) = (PADDED_SIDE + 1, SIDE - 1);
    for (side, start, along) in [
        (IVec2::NEG_Y, top_left, 1),
        (IVec2::Y, top_left + last * PADDED_SIDE, 1),
        (IVec2::NEG_X, top_left, PADDED_SIDE),
        (IVec2::X, top_left + last, PADDED_SIDE),
    ] {
        let (outward, mut lowers_beyond) = ((side.y * PADDED_SIDE as i32 + side.x) as isize, zero);
        for cell in (0..SIDE).map(|index| start + index * along) {
            lowers_beyond =
                lowers_beyond | values[cell].less_than(old[cell].min(old[cell.wrapping_add_signed(outward)]));
        }
        lanes_of(lowers_beyond.bits() & lanes).for_each(|lane| solvers[blocks[lane].0].activate(blocks[lane].1 + side));
    }
    sweeps
}

/// Copies a square with this `side` into `cells`, from the cell `first` on. `source` gives each lane's grid and block.
#[inline(always)]
fn load_block<'a, L: Lanes>(
    zero: L,
    (first, side): (usize, usize),
    cells: &mut Padded<L>,
    source: impl Fn(usize) -> (&'a Grid<i32>, IVec2),
) {
    let rows: [(&[u32], usize); MAX_LANES] = std::array::from_fn(|lane| {
        let (grid, block) = source(lane);
        (bytemuck::cast_slice(&grid.cells[grid.index_of(block * SIDE as i32)..]), grid.size.x as usize)
    });
    for y in 0..side {
        for x in (0..side).step_by(4).map(|x| Ord::min(x, side - 4)) {
            let four =
                zero.gather(|lane| rows[lane].0[y * rows[lane].1 + x..].first_chunk().expect("it is in the grid"));
            cells[first + y * PADDED_SIDE + x..][..4].copy_from_slice(&four);
        }
    }
}

/// For each corner of a block, its cells in the order of their distance from there. Cells at one distance do not depend
/// on each other, so the processor can overlap their work.
static SWEEPS: LazyLock<[[u8; SIDE * SIDE]; 4]> = LazyLock::new(|| {
    [(0, 0), (SIDE - 1, 0), (SIDE - 1, SIDE - 1), (0, SIDE - 1)].map(|(x, y)| {
        let mut cells: [usize; SIDE * SIDE] = std::array::from_fn(|cell| cell);
        cells.sort_by_key(|cell| (cell % SIDE).abs_diff(x) + (cell / SIDE).abs_diff(y));
        cells.map(|cell| ((cell / SIDE + 1) * PADDED_SIDE + cell % SIDE + 1) as u8)
    })
});

/// Relaxes the cells of a block in this `order`, and returns a mask of the lanes in which any fell.
#[inline(always)]
fn sweep<L: Lanes>(order: &[u8], costs: &Padded<L>, values: &mut Padded<L>) -> L {
    let mut drop = costs[0].splat(0);
    for cell in order.iter().map(|&cell| Ord::clamp(usize::from(cell), PADDED_SIDE, (SIDE + 1) * PADDED_SIDE - 1)) {
        let (here, cost) = (values[cell], costs[cell]);
        let across = values[cell - 1].min(values[cell + 1]);
        let down = values[cell - PADDED_SIDE].min(values[cell + PADDED_SIDE]);
        // With the difference capped at the cost, this one formula also covers a front along an axis.
        let difference = (across - down).abs().min(cost);
        let root = ((cost.packed_dot(cost) << 1) - difference.packed_dot(difference)).isqrt();
        let least = cost.above(0).select(across.min(down), here);
        values[cell] = here.min(least + ((difference + root) >> 1));
        drop = drop | (here ^ values[cell]);
    }
    drop.above(0)
}
