//! Updates the crowd grid with where the units are now. The twin of `crowd_grid.wgsl`.

use std::ops::Range;

use glam::{IVec2, IVec4, ivec2, ivec4};
use rayon::prelude::*;

use super::tasks::{UNITS_PER_TASK, is_worth_threads, min_tasks};
use crate::backend::constants::*;
use crate::backend::crowd_grid::{CrowdNode, GridParams};
use crate::backend::features::{Features, floors_in};
use crate::backend::records::{Unit, unpack};

/// A checkpoint copies the nodes in runs of this many.
const RUN_LENGTH: usize = 32;

#[derive(Default)]
pub(super) struct CrowdNodes {
    /// Empty until it is first used.
    pub nodes: Vec<CrowdNode>,
    /// The highest stamp in each run of nodes.
    run_stamps: Vec<u32>,
}

/// The runs of nodes that have not faded away.
pub(super) struct LiveNodes {
    /// The index and the stamp of each run.
    runs: Vec<(usize, u32)>,
    nodes: Vec<CrowdNode>,
}

impl CrowdNodes {
    pub(super) fn new(nodes: Vec<CrowdNode>) -> Self {
        let highest = |run: &[CrowdNode]| run.iter().map(|node| node.stamp).fold(0, u32::max);
        Self { run_stamps: nodes.chunks(RUN_LENGTH).map(highest).collect(), nodes }
    }

    pub(super) fn reserve(&mut self, grid: &GridParams) {
        if self.nodes.is_empty() {
            // Zeroed memory is not taken from the system until units come near it.
            self.nodes = bytemuck::zeroed_vec(grid.node_count());
            self.run_stamps = vec![0; grid.node_count().div_ceil(RUN_LENGTH)];
        }
    }

    fn run(&mut self, index: usize) -> &mut [CrowdNode] {
        self.nodes.chunks_mut(RUN_LENGTH).nth(index).expect("each stamp has a run")
    }

    /// The runs that can count at the grid's stamp or a later one, each with its own stamp.
    fn live_runs(&self, grid: &GridParams) -> Vec<(usize, u32)> {
        let faded = grid.stamp.saturating_sub(MAX_NODE_AGE);
        self.run_stamps.iter().copied().enumerate().filter(|&(_, stamp)| stamp > faded).collect()
    }

    pub(super) fn checkpoint(&mut self, grid: &GridParams) -> LiveNodes {
        let runs = self.live_runs(grid);
        let mut nodes = Vec::with_capacity(runs.len() * RUN_LENGTH);
        runs.iter().for_each(|&(index, _)| nodes.extend_from_slice(self.run(index)));
        LiveNodes { runs, nodes }
    }

    pub(super) fn restore(&mut self, live: &LiveNodes, grid: &GridParams) {
        for (index, _) in self.live_runs(grid) {
            self.run(index).fill(CrowdNode::default());
            self.run_stamps[index] = 0;
        }
        for (&(index, stamp), nodes) in live.runs.iter().zip(live.nodes.chunks(RUN_LENGTH)) {
            self.run(index).copy_from_slice(nodes);
            self.run_stamps[index] = stamp;
        }
    }
}

/// The shader fades all nodes before it adds any unit. Here the first unit to reach a node fades it.
///
/// Each thread takes a *band* of nodes, and goes through those tasks of units that can reach it.
pub(super) fn update(nodes: &mut CrowdNodes, grid: &GridParams, units: &[Unit], features: &Features) {
    let tasks = units.par_chunks(UNITS_PER_TASK).with_min_len(min_tasks(units.len()));
    let reached: Vec<_> = tasks.map(|units| nodes_reached(grid, units, features)).collect();
    let band_count = if is_worth_threads(units.len()) { rayon::current_num_threads() } else { 1 };
    let mut middles: Vec<_> =
        reached.iter().filter(|own| !own.is_empty()).map(|own| own.start.midpoint(own.end)).collect();
    middles.sort_unstable();

    let (mut rest, mut stamps, mut bands) = (&mut nodes.nodes[..], &mut nodes.run_stamps[..], Vec::new());
    for band in (1..band_count).rev().filter(|_| !middles.is_empty()) {
        let first_run = middles[band * middles.len() / band_count] / RUN_LENGTH;
        let own = rest.split_off_mut(first_run * RUN_LENGTH..).zip(stamps.split_off_mut(first_run..));
        bands.extend(own.map(|(nodes, run_stamps)| Band { first: first_run * RUN_LENGTH, nodes, run_stamps }));
    }
    bands.push(Band { first: 0, nodes: rest, run_stamps: stamps });
    bands.into_par_iter().for_each(|mut band| {
        let own = band.first..band.first + band.nodes.len();
        let tasks = units.chunks(UNITS_PER_TASK).zip(&reached);
        for (units, _) in tasks.filter(|(_, reached)| reached.start < own.end && own.start < reached.end) {
            for_each_on_floors(units, features, |unit, pace| band.add(grid, unit, pace));
        }
    });
}

/// Visits each unit on the map once for each floor that it is on, with the pace of its ground.
#[inline(always)]
fn for_each_on_floors(units: &[Unit], features: &Features, mut visit: impl FnMut(&Unit, u32)) {
    for unit in units.iter().filter(|unit| unit.is_on_map()) {
        if features.is_plain() {
            visit(unit, FULL_PACE);
            continue;
        }
        let pace = features.at(unit.position >> FRACTION_BITS).pace;
        for floor in floors_in(features.floors_at(unit.position)) {
            visit(&Unit { position: features.project(unit.position, floor), ..*unit }, pace);
        }
    }
}

/// The indices of all nodes that some units can add to.
fn nodes_reached(grid: &GridParams, units: &[Unit], features: &Features) -> Range<usize> {
    /// No unit is wider than this many tiles.
    const MAX_REACH: i32 = 4;

    let (mut top, mut bottom) = (i32::MAX, i32::MIN);
    for_each_on_floors(units, features, |unit, _| {
        (top, bottom) = (top.min(unit.position.y), bottom.max(unit.position.y))
    });
    let first_of = |y: i32, rows: i32| {
        (((y >> (FRACTION_BITS + NODE_BITS)) + rows).clamp(0, grid.size().y) * grid.size().x) as usize
    };
    first_of(top - MAX_LOOK_AHEAD, -MAX_REACH)..first_of(bottom + MAX_LOOK_AHEAD, MAX_REACH + 1)
}

/// Some whole runs of nodes.
struct Band<'a> {
    /// The index of the first node.
    first: usize,
    nodes: &'a mut [CrowdNode],
    run_stamps: &'a mut [u32],
}

impl Band<'_> {
    /// Adds a unit that is on ground with this `pace`, as far as it reaches these nodes.
    #[inline(always)]
    fn add(&mut self, grid: &GridParams, unit: &Unit, pace: u32) {
        // A unit that only makes way is still part of a crowd at rest.
        let heading = unpack(unit.heading) * i32::from(unit.phase() == MOVING);
        let spacing = (2 * unit.radius() + PACKED_GAP) >> (FRACTION_BITS - SHARE_BITS);
        let progress = (unpack(unit.velocity).dot(heading) >> HEADING_BITS).max(0);
        // Slow ground is no jam.
        let progress =
            if pace < FULL_PACE { ((progress << PACE_BITS) / pace as i32).min(MAX_MAX_STEP) } else { progress };
        // A unit's weight spreads over a tent that reaches as many nodes each way as the unit is tiles wide.
        let reach = unit.width_tiles();
        let area = if reach == 1 { spacing * spacing } else { spacing * spacing / reach.pow(4) } >> SHARE_BITS;
        let ahead = (unpack(unit.velocity) * LOOK_AHEAD_STEPS)
            .clamp(IVec2::splat(-MAX_LOOK_AHEAD), IVec2::splat(MAX_LOOK_AHEAD));
        let place = (unit.position + ahead) >> (FRACTION_BITS + NODE_BITS - TENT_BITS);
        let shares = ivec4(HEADING_ONE, progress << (HEADING_BITS - PROGRESS_SCALE_BITS), heading.x, heading.y);
        // With the usual reach as a constant, the loops are unrolled.
        match reach {
            1 => self.add_tent(grid, (place, 1), area, shares),
            _ => self.add_tent(grid, (place, reach), area, shares),
        }
    }

    /// `shares` has what a weight of [`HEADING_ONE`] adds to each of a node's sums.
    #[inline(always)]
    fn add_tent(&mut self, grid: &GridParams, (place, reach): (IVec2, i32), area: i32, shares: IVec4) {
        let (size, first) = (grid.size(), (place >> TENT_BITS) + 1 - reach);
        for y in 0..2 * reach {
            for node in (0..2 * reach).map(|x| first + ivec2(x, y)) {
                let index = ((node.y * size.x + node.x) as usize).wrapping_sub(self.first);
                let Some(own) = self.nodes.get_mut(index).filter(|_| (node.x as u32) < size.x as u32) else { continue };
                if own.stamp != grid.stamp {
                    *own = own.faded(grid);
                    self.run_stamps[index / RUN_LENGTH] = grid.stamp;
                }
                let weight = (area * ((reach << TENT_BITS) - ((node << TENT_BITS) - place).abs()).element_product())
                    >> SHARE_BITS;
                let CrowdNode { density, progress, heading: [x, y], .. } = own;
                [*density, *progress, *x, *y] =
                    ivec4(*density, *progress, *x, *y).wrapping_add((shares * weight) >> HEADING_BITS).into();
            }
        }
    }
}
