//! Works out what crossing each tile of a detour field costs. The twin of `prepare` in `detour.wgsl`, but for the seeds.

use glam::{IVec2, ivec2};

use super::congestion::{Crowd, CrowdGrid, NODE_WEIGHT_BITS, congestion_cost, node_weights, way_down};
use super::lanes::{Lanes, MAX_LANES, Pair};
use crate::backend::constants::*;
use crate::backend::detour::DetourJob;
use crate::backend::records::Field;
use crate::backend::tiles::{Tiles, crossing_cost};
use crate::grid::Grid;

/// What a solve reads.
#[derive(Clone, Copy)]
pub(super) struct DetourInput<'a> {
    pub tiles: Tiles<'a>,
    pub cells: &'a [u32],
    pub grid: CrowdGrid<'a>,
}

/// Each of the four numbers of a crowd, for a row of tiles.
type CrowdRow = [Vec<i32>; 4];

/// The costs for the job's window, filled up to whole blocks. They are 0 where the field does not spread. The tiles of
/// `input` are those of the job's size class.
#[inline(always)]
pub(super) fn crossing_costs<L: Lanes>(zero: L, job: &DetourJob, input: DetourInput) -> Grid<i32> {
    let mut costs = Grid::filled(job.blocks() * BLOCK_SIDE as i32, 0);
    let area = job.field.window().grown(-FIELD_MARGIN).intersection(input.tiles.area());
    if area.size().min_element() <= 0 {
        return costs;
    }
    let width = area.size().x as usize;
    let row = || vec![0; width + 2 + MAX_LANES];
    let (mut own, mut plain, mut crowds) = (row(), [row(), row(), row()], [(); 2].map(|()| [(); 4].map(|()| row())));
    let (mut node_row, mut has_crowd) = (i32::MIN, [false; 2]);
    copy_values(&job.plain, input.cells, area.min - 1, &mut plain[1]);
    copy_values(&job.plain, input.cells, area.min - IVec2::X, &mut plain[2]);
    for y in area.min.y..area.max.y {
        let (first, centre) = (ivec2(area.min.x, y), ivec2(area.min.x, y) + job.anchor_tiles);
        plain.rotate_left(1);
        copy_values(&job.plain, input.cells, first + ivec2(-1, 1), &mut plain[2]);
        for next in Ord::max(node_row + 1, centre.y >> NODE_BITS)..=(centre.y >> NODE_BITS) + 1 {
            crowds.swap(0, 1);
            has_crowd = [has_crowd[1], blend_along(input.grid, (centre.x, next), width, &mut crowds[1])];
            node_row = next;
        }
        let words = &input.tiles.words[(y * input.tiles.size.x + first.x) as usize..][..width];
        own.iter_mut().zip(words).for_each(|(cost, &word)| *cost = crossing_cost(word, job.field.region) as i32);
        if input.tiles.features.has_slow_ground {
            for (x, cost) in (first.x..).zip(&mut own[..width]) {
                *cost = input.tiles.features.slowed_cost(ivec2(x, y), *cost as u32) as i32;
            }
        }
        if has_crowd != [false; 2] {
            add_congestion(zero, job, (&crowds, node_weights(centre.y)), &plain, &mut own[..width + MAX_LANES]);
        }
        let place = costs.index_of(first - job.field.origin);
        costs.cells[place..][..width].copy_from_slice(&own[..width]);
    }
    costs
}

/// Fills `values` with a field's, from the tile `first` along its row.
fn copy_values(field: &Field, cells: &[u32], first: IVec2, values: &mut [i32]) {
    let window = field.window();
    let (start, end) = (Ord::max(first.x, window.min.x), Ord::min(first.x + values.len() as i32, window.max.x));
    values.fill(UNREACHED as i32);
    if start < end && (window.min.y..window.max.y).contains(&first.y) {
        let own = &cells[field.cell(ivec2(start, first.y)) as usize..][..(end - start) as usize];
        values[(start - first.x) as usize..][..own.len()].copy_from_slice(bytemuck::cast_slice(own));
    }
}

/// Blends a row of nodes for `width` tiles from `first_x` on. Returns whether there is any crowd.
#[inline(always)]
fn blend_along(grid: CrowdGrid, (first_x, node_y): (i32, i32), width: usize, row: &mut CrowdRow) -> bool {
    let node = |x: i32| grid.at_node(ivec2(x, node_y));
    let (mut nodes, mut any) = ([node(first_x >> NODE_BITS), node((first_x >> NODE_BITS) + 1)], glam::IVec4::ZERO);
    let [density, progress, along, across] = row.each_mut().map(|values| &mut values[..width]);
    for (index, x) in (0..width).zip(first_x..) {
        let [left, right] = node_weights(x);
        let crowd = nodes[0] * left + nodes[1] * right;
        [density[index], progress[index], along[index], across[index]] = crowd.to_array();
        any |= crowd;
        if (x + 1) >> NODE_BITS != x >> NODE_BITS {
            nodes = [nodes[1], node((x >> NODE_BITS) + 2)];
        }
    }
    any != glam::IVec4::ZERO
}

/// Adds to the `costs` of a row, which end with a spare vector. `plain` has the plain field's values in the row above
/// it, in its own and in the one below, each from one tile before its start.
#[inline(always)]
fn add_congestion<L: Lanes>(
    zero: L,
    job: &DetourJob,
    ([upper, lower], [top, bottom]): (&[CrowdRow; 2], [i32; 2]),
    [above, own, below]: &[Vec<i32>; 3],
    costs: &mut [i32],
) {
    for x in (0..costs.len() - MAX_LANES).step_by(L::COUNT) {
        let mut crowd = [zero; 4];
        for (number, blend) in crowd.iter_mut().enumerate() {
            let sum =
                zero.load_from(&upper[number][x..]).times(top) + zero.load_from(&lower[number][x..]).times(bottom);
            *blend = sum >> NODE_WEIGHT_BITS;
        }
        let before = Pair { x: zero.load_from(&own[x..]), y: zero.load_from(&above[x + 1..]) };
        let after = Pair { x: zero.load_from(&own[x + 2..]), y: zero.load_from(&below[x + 1..]) };
        let added =
            congestion_cost(Crowd::from(crowd), way_down(zero.load_from(&own[x + 1..]), before, after), &job.costs);
        let cost = zero.load_from(&costs[x..]);
        ((cost + added).min(zero.splat(MAX_CROSSING_COST as i32)) & cost.above(0)).store_in(&mut costs[x..]);
    }
}
