//! Updates the crowd grid with where the units are now. The twin of `crowd_grid.wgsl`.

use glam::{IVec2, ivec2};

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
pub(super) fn update(nodes: &mut CrowdNodes, grid: &GridParams, units: &[Unit], features: &Features) {
    for unit in units.iter().filter(|unit| unit.is_on_map()) {
        if features.is_plain() {
            nodes.add(grid, unit, FULL_PACE);
            continue;
        }
        let pace = features.at(unit.position >> FRACTION_BITS).pace;
        for floor in floors_in(features.floors_at(unit.position)) {
            nodes.add(grid, &Unit { position: features.project(unit.position, floor), ..*unit }, pace);
        }
    }
}

impl CrowdNodes {
    /// Adds a unit that is on ground with this `pace`.
    #[inline(always)]
    fn add(&mut self, grid: &GridParams, unit: &Unit, pace: u32) {
        let (Self { nodes, run_stamps }, size) = (self, grid.size());
        // A unit that only makes way is still part of a crowd at rest.
        let heading = unpack(unit.heading) * i32::from(unit.phase() == MOVING);
        let spacing = (2 * unit.radius() + PACKED_GAP) >> (FRACTION_BITS - SHARE_BITS);
        let progress = (unpack(unit.velocity).dot(heading) >> HEADING_BITS).max(0);
        // Slow ground is no jam.
        let progress =
            if pace < FULL_PACE { ((progress << PACE_BITS) / pace as i32).min(MAX_MAX_STEP) } else { progress };
        // A unit's weight spreads over a tent that reaches as many nodes each way as the unit is tiles wide.
        let reach = unit.width_tiles();
        let area = (spacing * spacing / (reach * reach * reach * reach)) >> SHARE_BITS;
        let ahead = (unpack(unit.velocity) * LOOK_AHEAD_STEPS)
            .clamp(IVec2::splat(-MAX_LOOK_AHEAD), IVec2::splat(MAX_LOOK_AHEAD));
        let place = (unit.position + ahead) >> (FRACTION_BITS + NODE_BITS - TENT_BITS);
        let first = ((place >> TENT_BITS) + 1 - reach).max(IVec2::ZERO);
        let last = ((place >> TENT_BITS) + reach).min(size - 1);
        for y in first.y..=last.y {
            for x in first.x..=last.x {
                let tent = (reach << TENT_BITS) - ((ivec2(x, y) << TENT_BITS) - place).abs();
                let weight = (area * tent.x * tent.y) >> SHARE_BITS;
                let node = &mut nodes[(y * size.x + x) as usize];
                if node.stamp != grid.stamp {
                    *node = node.faded(grid);
                    run_stamps[(y * size.x + x) as usize / RUN_LENGTH] = grid.stamp;
                }
                node.density = node.density.wrapping_add(weight);
                node.progress = node.progress.wrapping_add((weight * progress) >> PROGRESS_SCALE_BITS);
                node.heading[0] = node.heading[0].wrapping_add((weight * heading.x) >> HEADING_BITS);
                node.heading[1] = node.heading[1].wrapping_add((weight * heading.y) >> HEADING_BITS);
            }
        }
    }
}
