//! Counts and samples the units on each leg, and probes routes for obstacles. The twin of `summary.wgsl`.

use glam::IVec2;

use super::congestion::{CrowdGrid, density_at_rest, obstacle, way_down};
use super::lanes::Pair;
use super::random::unit_key;
use crate::backend::constants::*;
use crate::backend::records::{Section, Unit, value_at};
use crate::backend::summary::{Obstruction, RouteProbe, Sample, Summary, SummaryRequest};
use crate::backend::tiles::Tiles;

pub(super) fn summarise(
    request: &SummaryRequest,
    units: &[Unit],
    sections: &[Section],
    probe: impl Fn(&RouteProbe) -> Obstruction,
) -> Summary {
    let (mut tallies, mut samples) = (request.tallies.clone(), vec![Sample::default(); request.sample_count()]);
    for unit in units.iter().filter(|unit| unit.phase() == MOVING) {
        let Some(run) = request.runs.get(unit.order()).filter(|run| run.count > 0) else { continue };
        let index =
            if unit.status & IS_LOST != 0 { run.count - 1 } else { unit.cursor.min(run.count.saturating_sub(2)) };
        let tally = &mut tallies[(run.first + index) as usize];
        tally.units += 1;
        tally.blocked += u32::from(unit.is_blocked());
        let tile = (unit.position >> FRACTION_BITS).as_uvec2();
        let edges = [tile.x, tile.y, MAX_COORDINATE - tile.x, MAX_COORDINATE - tile.y];
        tally.extent = std::array::from_fn(|edge| tally.extent[edge].max(edges[edge]));
        if tally.sample_count > 0 {
            let (slot, key) =
                (&mut samples[(tally.first_sample + unit.id % tally.sample_count) as usize], unit_key(unit.id));
            if key > slot.key {
                *slot = Sample { key, position: unit.position.into() };
            }
        }
    }
    Summary {
        tallies,
        samples,
        sections: request.sections.iter().flat_map(|run| &sections[run.clone()]).copied().collect(),
        obstructions: request.probes.iter().map(probe).collect(),
    }
}

pub(super) fn probe_route(probe: &RouteProbe, tiles: Tiles, cells: &[u32], grid: CrowdGrid) -> Obstruction {
    let (field, tiles) = (&probe.field, tiles.starting_at(probe.first_tile));
    let (mut tile, mut found, halfway) = (probe.start, Obstruction::default(), value_at(field, cells, probe.start) / 2);
    for _ in 0..MAX_PROBE_TILES {
        let value = |offset: IVec2| value_at(field, cells, tile + offset) as i32;
        let beside = |side: i32| Pair { x: value(IVec2::X * side), y: value(IVec2::Y * side) };
        let (here, down) = (value_at(field, cells, tile), way_down(value(IVec2::ZERO), beside(-1), beside(1)));
        let way = IVec2::new(down.x, down.y);
        if way == IVec2::ZERO || here == UNREACHED {
            break;
        }
        let obstacle_at = |tile: IVec2| obstacle(grid.at_tile(tile + probe.anchor_tiles), down).min(CROWD_ONE);
        if obstacle_at(tile) >= MIN_PROBED_DENSITY {
            // The mean over the line across the way, out to the first wall on each side.
            let (mut sum, mut count) = (obstacle_at(tile), 1);
            for side in [way.perp(), -way.perp()] {
                let line =
                    (1..=PROBE_SIDE_POINTS).map(|point| tile + ((2 * point * side + HEADING_ONE / 2) >> HEADING_BITS));
                for near in line.take_while(|near| !tiles.is_wall(near.x, near.y)) {
                    (sum, count) = (sum + obstacle_at(near), count + 1);
                }
            }
            let share = sum / count * SHARE_ONE / CROWD_ONE;
            let (half, amount) = (usize::from(here < halfway), (share * share / SHARE_ONE) as u32);
            found.total[half] += amount;
            if density_at_rest(grid.at_tile(tile + probe.anchor_tiles)) >= MIN_PROBED_DENSITY {
                found.at_rest[half] += amount;
            }
        }
        tile += way.signum() * if way.x.abs() >= way.y.abs() { IVec2::X } else { IVec2::Y };
    }
    found
}
