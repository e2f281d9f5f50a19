//! Splits a map into regions, joined by gates where the way narrows.

mod depth;
mod gates;
mod lattice;
mod mend;
mod regions;
mod water;

use glam::IVec2;
use serde::{Deserialize, Serialize};

pub(crate) use self::gates::Gate;
use self::gates::Joining;
pub(crate) use self::mend::Mended;
use crate::grid::{Area, Grid};
use crate::map::Map;

/// The label of a tile in no region or lake.
const NONE: u32 = u32::MAX;

/// A gate taken in one direction: `2 * gate + side`, out of the gate's region on that side.
pub(crate) type Exit = u32;

/// The same gate taken the other way.
pub(crate) fn reverse(exit: Exit) -> Exit {
    exit ^ 1
}

/// A connected set of open tiles. After edits, some numbers may stand for none.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Region {
    pub bounds: Area,
    pub tile_count: u32,
    pub exits: Vec<Exit>,
}

impl Region {
    const EMPTY: Self = Self { bounds: Area::EMPTY, tile_count: 0, exits: Vec::new() };
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Terrain {
    /// Each tile's region; [`NONE`] for a wall.
    pub labels: Grid<u32>,
    pub regions: Vec<Region>,
    pub gates: Vec<Gate>,
}

impl Terrain {
    pub(crate) fn new(map: &Map) -> Self {
        let cuts = water::find_cuts(&depth::nearest_walls(map));
        let (labels, count) = regions::label(map, &cuts);
        let gates = gates::find(&labels, regions::border_steps(&labels), vec![0; count], Joining::IfCrowded);
        let mut terrain = Self { labels, regions: vec![Region::EMPTY; count], gates };
        terrain.measure(map.area(), |_| true);
        terrain.list_exits();
        terrain.afford(map, map.area(), &mut (0..count as u32).collect());
        let used = terrain.regions.iter().take_while(|region| region.tile_count > 0).count();
        terrain.regions.truncate(used);
        terrain.regions.shrink_to_fit();
        terrain
    }

    /// Adds the tiles in `area` to the bounds and sizes of the regions that are new.
    fn measure(&mut self, area: Area, is_new: impl Fn(u32) -> bool) {
        for (tile, label) in area.tiles().map(|tile| (tile, self.labels[tile])) {
            if label != NONE && is_new(label) {
                let region = &mut self.regions[label as usize];
                region.bounds = region.bounds.union(Area::of_tile(tile));
                region.tile_count += 1;
            }
        }
    }

    fn list_exits(&mut self) {
        self.regions.iter_mut().for_each(|region| region.exits.clear());
        for (exit, region) in (0..).zip(self.gates.iter().flat_map(|gate| gate.regions)) {
            self.regions[region as usize].exits.push(exit);
        }
    }

    /// Whether one from a snapshot covers `map`, with regions and gates that agree with its labels.
    pub(crate) fn is_sound(&self, map: &Map) -> bool {
        let is_label = |(&label, &cost): (&u32, &u8)| {
            if cost == 0 { label == NONE } else { (label as usize) < self.regions.len() }
        };
        let is_gate = |Gate { regions, width, ends, steps }: &Gate| {
            let is_step = |step: &[IVec2; 2]| {
                step.map(|tile| self.region_at(tile)) == regions.map(Some) && step[0].manhattan_distance(step[1]) == 1
            };
            (regions[0] < regions[1] && *width > 0.0 && *width <= map.area().tile_count() as f64 && !steps.is_empty())
                && (ends.iter().all(|&end| map.area().grown(1).contains(end)) && steps.iter().all(is_step))
        };
        let is_measured = || {
            let mut again = Self { regions: vec![Region::EMPTY; self.regions.len()], ..self.clone() };
            again.measure(map.area(), |_| true);
            again.list_exits();
            again.regions == self.regions
        };
        (self.labels.size == map.size() && self.labels.is_whole())
            && self.labels.cells.iter().zip(&map.costs().cells).all(is_label)
            && self.gates.iter().all(is_gate)
            && is_measured()
    }

    pub(crate) fn region_at(&self, tile: IVec2) -> Option<u32> {
        self.labels.get(tile).filter(|&label| label != NONE)
    }

    pub(crate) fn exits(&self) -> std::ops::Range<Exit> {
        0..2 * self.gates.len() as Exit
    }

    pub(crate) fn gate(&self, exit: Exit) -> &Gate {
        &self.gates[exit as usize / 2]
    }

    /// The region that an exit leads out of.
    pub(crate) fn before(&self, exit: Exit) -> u32 {
        self.gate(exit).regions[exit as usize % 2]
    }

    /// The region that an exit leads into.
    pub(crate) fn beyond(&self, exit: Exit) -> u32 {
        self.before(reverse(exit))
    }

    /// The tile that a unit steps on to when it takes the middle of an exit.
    pub(crate) fn threshold(&self, exit: Exit) -> IVec2 {
        self.gate(exit).middle_tile(reverse(exit) as usize % 2)
    }
}

#[cfg(test)]
mod tests;
