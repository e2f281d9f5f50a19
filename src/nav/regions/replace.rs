//! Replaces a selection of regions by a new labelling of their tiles. Rebuilding and subdividing both use this.

use std::collections::BTreeSet;

use glam::IVec2;

use super::gates::{self, Gate, PillarMerging};
use super::{ClassGround, NO_LABEL, RebuildReport, Region, RegionMap, labelling, reverse};
use crate::grid::{Area, Grid};
use crate::map::Map;

impl RegionMap {
    /// Returns a predicate that accepts the labels of the `selected` regions, and [`NO_LABEL`].
    fn selection_filter(&self, selected: &BTreeSet<u32>) -> impl Fn(u32) -> bool + use<> {
        let mut is_selected = vec![false; self.regions.len()];
        selected.iter().for_each(|&region| is_selected[region as usize] = true);
        move |label| label == NO_LABEL || is_selected[label as usize]
    }

    /// The part of `map` in `window`, with the tiles of all unselected regions turned into walls. Newly opened tiles,
    /// which have no region yet, stay open.
    pub(super) fn masked_map(&self, map: &Map, window: Area, selected: &BTreeSet<u32>) -> Map {
        let is_selected = self.selection_filter(selected);
        let cost = |tile: IVec2| map.cost(tile) * u8::from(is_selected(self.labels[tile]));
        Map::from_costs(Grid::from_fn(window.size(), |tile| cost(window.min + tile)))
    }

    /// Replaces the report's regions by a labelling of their [`masked_map`](Self::masked_map), and finds their gates
    /// again. The new regions take the lowest free numbers, which are added to the report.
    pub(super) fn replace(
        &mut self,
        ground: ClassGround,
        window: Area,
        report: &mut RebuildReport,
        pieces: (Grid<u32>, usize),
        merging: PillarMerging,
    ) {
        let (labels, count) = ground.fit_regions(window, pieces);
        let RebuildReport { regions: selected, gates: replaced, neighbours, .. } = report;
        let was_selected = self.selection_filter(selected);
        for exit in selected.iter().flat_map(|&region| self.exits_of(region)).copied().collect::<Vec<_>>() {
            if self.gate(exit).exists() {
                let neighbour = self.region_beyond(exit);
                self.regions[neighbour as usize].exits.retain(|&other| other != reverse(exit));
                self.gates[exit as usize / 2] = Gate::NONE;
                replaced.insert(exit / 2);
                neighbours.insert(neighbour);
            }
        }
        selected.iter().for_each(|&region| self.regions[region as usize] = Region::EMPTY);
        let is_unused = |&number: &u32| self.regions.get(number as usize).is_none_or(|region| region.tile_count == 0);
        let numbers: Vec<_> = (0..).filter(is_unused).take(count).collect();
        self.regions.grow_to(numbers.last().map_or(0, |&last| last as usize + 1), Region::EMPTY);
        for (tile, &label) in window.tiles().zip(&labels.cells) {
            if was_selected(self.labels[tile]) {
                self.labels[tile] = numbers.get(label as usize).copied().unwrap_or(NO_LABEL);
            }
        }
        selected.extend(numbers);

        let is_new = self.selection_filter(selected);
        let is_touched = |regions: [u32; 2]| regions.into_iter().any(&is_new);
        self.add_tiles(window, &is_new);
        for gate in self.find_gates(ground, window, is_touched, merging) {
            let number = self.free_gates.pop_first().unwrap_or(self.gates.len() as u32);
            for (exit, region) in (2 * number..).zip(gate.regions) {
                let exits = &mut self.regions[region as usize].exits;
                exits.insert(exits.partition_point(|&other| other < exit), exit);
            }
            self.gates.grow_to(number as usize + 1, Gate::NONE);
            self.gates[number as usize] = gate;
            replaced.insert(number);
        }
    }

    /// The gates in and round `window` between the pairs of regions that `is_wanted` accepts.
    fn find_gates(
        &self,
        ground: ClassGround,
        window: Area,
        is_wanted: impl Fn([u32; 2]) -> bool,
        merging: PillarMerging,
    ) -> Vec<Gate> {
        let padded = window.grown(1).intersection(self.labels.area());
        let labels = Grid::from_fn(padded.size(), |tile| self.labels[padded.min + tile]);
        let tile_pairs = labelling::border_pairs(&labels).filter(|pair| is_wanted(pair.map(|tile| labels[tile])));
        let gate_count = |region| self.exits_of(region).len();
        let tile_pairs = tile_pairs.map(|pair| pair.map(|tile| tile + padded.min));
        let mut gates = gates::find(ground, &self.labels, tile_pairs, gate_count, merging);
        gates.extend(gates::of_links(ground, &self.labels, window).into_iter().filter(|gate| is_wanted(gate.regions)));
        gates
    }
}
