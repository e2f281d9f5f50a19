//! Natural caverns: chambers on a jittered grid, a random tree of winding ways with some more, and ragged edges.

use glam::{DVec2, IVec2, dvec2};
use rayon::prelude::*;

use super::dice::Dice;
use super::{Recipe, Sketch};
use crate::grid::{Area, Grid};
use crate::sets::Sets;

/// The usual distance between two chambers, in widths of the widest passage.
const SPACING: f64 = 4.5;
/// How far a chamber's edge wanders in and out, as a share of that distance.
const RAGGEDNESS: f64 = 0.11;
/// How far a way strays from the straight line, as a share of its length.
const WINDING: f64 = 0.25;
/// The chance of a rock in a chamber.
const ROCKY: f64 = 0.45;

struct Chamber {
    centre: DVec2,
    radius: f64,
}

pub(super) fn sketch(recipe: &Recipe, size: IVec2) -> Sketch {
    let (mut dice, extent) = (Dice::new(recipe.seed), size.as_dvec2());
    let [narrowest, widest] =
        [recipe.passage_widths.start(), recipe.passage_widths.end()].map(|&width| f64::from(width));
    let counts =
        (extent / (SPACING * widest).min(extent.min_element() / 3.0).max(24.0)).round().as_ivec2().max(IVec2::splat(2));
    let pitch = extent / counts.as_dvec2();
    let cells = Area { min: IVec2::ZERO, max: counts };
    let mut chamber = |cell: IVec2| Chamber {
        centre: (cell.as_dvec2() + dvec2(dice.between(0.3, 0.7), dice.between(0.3, 0.7))) * pitch,
        radius: pitch.min_element() * dice.between(0.22, 0.5),
    };
    let mut chambers: Vec<_> = cells.tiles().map(&mut chamber).collect();
    let camp = f64::from(recipe.units).sqrt() * 0.6 + 2.0;
    chambers[0].radius = chambers[0].radius.max(1.3 * camp);
    let [start, goal] = [0, chambers.len() - 1].map(|end| chambers[end].centre);

    // How far inside open ground each tile is, before its edge is roughened.
    let ragged = RAGGEDNESS * pitch.min_element();
    let mut depths = Grid::filled(size, f32::MIN);
    for &Chamber { centre, radius } in &chambers {
        in_disc(size, centre, radius + 2.0 * ragged, |tile, distance| {
            depths[tile] = depths[tile].max((radius - distance) as f32)
        });
    }
    for &Chamber { centre, radius } in &chambers[1..chambers.len() - 1] {
        let (rock, bulk) = (
            centre + dvec2(dice.between(-0.5, 0.5), dice.between(-0.5, 0.5)) * radius,
            radius * dice.between(0.15, 0.3),
        );
        if dice.share() < ROCKY {
            in_disc(size, rock, bulk + ragged, |tile, distance| {
                depths[tile] = depths[tile].min(2.0 * (distance - bulk) as f32)
            });
        }
    }
    let [broad, fine] = [0.3, 0.1].map(|share| dice.noise(share * pitch.min_element()));
    let is_inside = |(index, &depth): (usize, &f32)| {
        let (place, depth) = (depths.tile_at(index).as_dvec2(), f64::from(depth));
        let to_border = place.min(extent - place).min_element();
        let depth = depth.min(to_border - ragged);
        depth > -2.0 * ragged && depth + ragged * (broad.at(place) + 0.35 * fine.at(place)) > 0.0
    };
    let mut is_open = Grid { size, cells: depths.cells.par_iter().enumerate().map(is_inside).collect() };

    // Ways are cut last, so that nothing narrows them.
    for [from, to] in ways(cells, recipe.openness, &mut dice).into_iter().map(|way| way.map(|end| chambers[end].centre))
    {
        let (width, length) = (dice.between(narrowest, widest), from.distance(to));
        let (bends, bulges) = (dice.noise(length / 2.5), dice.noise(length / 6.0));
        for along in (0..=(4.0 * length) as u32).map(|quarter| f64::from(quarter) / 4.0) {
            let (share, place) = (along / length, dvec2(along, 0.0));
            let aside = (to - from).perp() * WINDING * 4.0 * share * (1.0 - share) * bends.at(place);
            let radius = (width * (1.0 + 0.3 * bulges.at(place).abs()) / 2.0).max(1.0);
            let centre = (from + (to - from) * share + aside).clamp(DVec2::ONE, extent - 1.0);
            in_disc(size, centre, radius, |tile, _| is_open[tile] = true);
        }
    }

    // The map's border may have left too little of the units' chamber.
    let (mut radius, mut room) = (camp, 0);
    while room <= recipe.units {
        room = 0;
        in_disc(size, start, radius, |tile, _| (is_open[tile], room) = (true, room + 1));
        radius *= 1.1;
    }
    Sketch { is_open, start: start.as_ivec2(), goal: goal.as_ivec2() }
}

/// Visits the tiles of the map in a disc, each with its distance from the centre.
fn in_disc(size: IVec2, centre: DVec2, radius: f64, mut visit: impl FnMut(IVec2, f64)) {
    let around = Area::of_tile(centre.as_ivec2()).grown(radius as i32 + 1);
    for tile in around.intersection(Area { min: IVec2::ZERO, max: size }).tiles() {
        let distance = (tile.as_dvec2() + 0.5).distance(centre);
        if distance <= radius {
            visit(tile, distance);
        }
    }
}

/// Pairs of neighbouring chambers: a random tree that joins all, and others by chance.
fn ways(cells: Area, openness: f64, dice: &mut Dice) -> Vec<[usize; 2]> {
    let number = |cell: IVec2| (cell.y * cells.max.x + cell.x) as usize;
    let pairs = cells.tiles().flat_map(|cell| [[cell, cell + IVec2::X], [cell, cell + IVec2::Y]]);
    let mut pairs: Vec<_> =
        pairs.filter(|pair| cells.contains(pair[1])).map(|pair| (dice.share(), pair.map(number))).collect();
    pairs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut sets = Sets::new(cells.tile_count());
    let is_open = |&[a, b]: &[usize; 2]| {
        let is_needed = sets.find(a as u32) != sets.find(b as u32);
        sets.merge(a as u32, b as u32);
        is_needed || dice.share() < openness
    };
    pairs.into_iter().map(|(_, pair)| pair).filter(is_open).collect()
}
