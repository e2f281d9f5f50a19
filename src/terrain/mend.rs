//! Splits anew only the regions that an edit touched.

use std::collections::BTreeSet;

use glam::IVec2;

use super::{Gate, Joining, NONE, Region, Terrain, depth, gates, regions, water};
use crate::grid::{Area, Grid};
use crate::map::Map;

/// The least ground beyond the touched regions that their depth is measured on.
const MIN_CONTEXT: i32 = 8;

/// What mending changed.
#[derive(Default)]
pub(crate) struct Mended {
    /// The regions whose tiles, costs or numbers are not as they were.
    pub regions: BTreeSet<u32>,
    /// For each old gate, whether it is still there. Those that are come first, in the same order.
    pub is_kept: Vec<bool>,
    /// Where tiles changed region, if any did.
    pub relabelled: Option<Area>,
}

impl Terrain {
    /// Brings the terrain up to date with `map`, which differs from before only in `changed`.
    pub(crate) fn mend(&mut self, map: &Map, changed: &[Area]) -> Mended {
        let mut mended = Mended { is_kept: vec![true; self.gates.len()], ..Mended::default() };
        // A tile's cost depends on the walls beside it.
        let touched = |area: &Area| area.grown(1).tiles().filter_map(|tile| self.region_at(tile)).collect::<Vec<_>>();
        mended.regions = changed.iter().flat_map(touched).collect();
        let is_relaid = |tile| map.is_open_at(tile) != self.region_at(tile).is_some();
        if !changed.iter().flat_map(|area| area.tiles()).any(is_relaid) {
            return mended;
        }

        let bounds = mended.regions.iter().map(|&region| self.regions[region as usize].bounds);
        let window = bounds.chain(changed.iter().copied()).fold(Area::EMPTY, Area::union);
        let is_touched = |gate: &Gate| gate.regions.iter().any(|region| mended.regions.contains(region));
        mended.is_kept = self.gates.iter().map(|gate| !is_touched(gate)).collect();

        let context = window.grown((window.size().min_element() / 4).max(MIN_CONTEXT)).intersection(map.area());
        let cuts = water::find_cuts(&depth::nearest_walls(&map.crop(context)));
        let cuts: Vec<_> = cuts.into_iter().map(|cut| cut.map(|end| end + context.min - window.min)).collect();
        let pieces = regions::label(&self.ground_of(map, window, &mended.regions), &cuts);
        self.replace(window, &mut mended.regions, pieces, Joining::IfCrowded);
        self.afford(map, window, &mut mended.regions);
        mended.relabelled = Some(window);
        mended
    }

    /// A test for the labels of the `loose` regions, and of tiles that are in none.
    fn is_among(&self, loose: &BTreeSet<u32>) -> impl Fn(u32) -> bool + use<> {
        let mut is_loose = vec![false; self.regions.len()];
        loose.iter().for_each(|&region| is_loose[region as usize] = true);
        move |label| label == NONE || is_loose[label as usize]
    }

    /// The map in `window`, with only the `loose` regions and the newly opened tiles open.
    pub(super) fn ground_of(&self, map: &Map, window: Area, loose: &BTreeSet<u32>) -> Map {
        let is_loose = self.is_among(loose);
        let cost = |tile: IVec2| map.cost(tile) * u8::from(is_loose(self.labels[tile]));
        Map::from_costs(Grid::from_fn(window.size(), |tile| cost(window.min + tile)))
    }

    /// Puts the labelled pieces of their ground in place of the `loose` regions, and adds the numbers used.
    pub(super) fn replace(
        &mut self,
        window: Area,
        loose: &mut BTreeSet<u32>,
        (labels, count): (Grid<u32>, usize),
        joining: Joining,
    ) {
        let was_loose = self.is_among(loose);
        loose.iter().for_each(|&region| self.regions[region as usize] = Region::EMPTY);
        let is_unused = |&number: &u32| self.regions.get(number as usize).is_none_or(|region| region.tile_count == 0);
        let numbers: Vec<_> = (0..).filter(is_unused).take(count).collect();
        self.regions.resize(self.regions.len().max(numbers.last().map_or(0, |&last| last as usize + 1)), Region::EMPTY);
        for (tile, &label) in window.tiles().zip(&labels.cells) {
            if was_loose(self.labels[tile]) {
                self.labels[tile] = numbers.get(label as usize).copied().unwrap_or(NONE);
            }
        }
        loose.extend(numbers);

        let is_new = self.is_among(loose);
        let is_touched = |regions: [u32; 2]| regions.into_iter().any(&is_new);
        self.measure(window, &is_new);
        self.gates.retain(|gate| !is_touched(gate.regions));
        let new_gates = self.find_gates(window, is_touched, joining);
        self.gates.extend(new_gates);
        self.list_exits();
    }

    fn find_gates(&self, window: Area, is_wanted: impl Fn([u32; 2]) -> bool, joining: Joining) -> Vec<Gate> {
        let around = window.grown(1).intersection(self.labels.area());
        let labels = Grid::from_fn(around.size(), |tile| self.labels[around.min + tile]);
        let steps = regions::border_steps(&labels).filter(|step| is_wanted(step.map(|tile| labels[tile])));
        let mut counts = vec![0; self.regions.len()];
        self.gates.iter().flat_map(|gate| gate.regions).for_each(|region| counts[region as usize] += 1);
        gates::find(&self.labels, steps.map(|step| step.map(|tile| tile + around.min)), counts, joining)
    }
}
