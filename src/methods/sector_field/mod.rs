//! Sector flow fields, as in the Flow Field Pathfinder: HPA* picks the sectors on the way, and the
//! field spreads over those alone.

mod search;
mod sectors;

use std::collections::BTreeSet;

use glam::IVec2;

use self::search::sectors_between;
use self::sectors::Level;
pub(super) use self::sectors::Sectors;
use super::atlas::Layer;
use super::fields::Fields;
use super::review::{Outcome, Review};
use super::{Course, Memory, Plan, Request, Tuning, flow_field};
use crate::backend::FieldJob;
use crate::backend::constants::{ANY_REGION, CLOSED, UNREACHED};
use crate::error::Result;
use crate::grid::Area;

pub(super) fn plan(layer: &Layer, book: &mut Fields, request: &Request) -> Result<Plan> {
    let Some(sectors) = layer.sectors(request.tuning) else { return flow_field::plan(layer, book, request) };
    let (corridor, _) = sectors_between(sectors, request.ground, request.tiles, &request.goal.tiles);
    let job = job(layer, &sectors.levels[0], &corridor, request.goal.seeds().collect());
    let mut plan = flow_field::plan_down(job, book, request)?;
    plan.course.memory = Memory::Corridor(corridor);
    Ok(plan)
}

/// Extends the field to the units that have been pushed out of it.
pub(super) fn review(review: &mut Review) -> Result<Outcome> {
    let (Some(sectors), Memory::Corridor(corridor)) = (review.layer.sectors(review.tuning), &mut review.course.memory)
    else {
        return Ok(Outcome::default());
    };
    let field = &mut review.course.legs[0].field;
    let tiles: Vec<_> = review.units.iter().map(|unit| unit.tile).collect();
    let values = tiles.iter().zip(review.book.values_at(*field, &tiles)?);
    let strays: Vec<_> = values.filter(|&(_, value)| value == UNREACHED).map(|(&tile, _)| tile).collect();
    if strays.is_empty() {
        return Ok(Outcome::default());
    }

    let seeds = review.book.job(*field).seeds.clone();
    let goals: Vec<_> = seeds.iter().map(|&(tile, _)| tile).collect();
    let (more, hard_repaths) = sectors_between(sectors, review.ground, &strays, &goals);
    corridor.extend(more);
    review.book.free(*field);
    *field = review.book.solve(vec![job(review.layer, &sectors.levels[0], corridor, seeds)])?[0];
    Ok(Outcome { hard_repaths, has_new_tables: true, has_new_field: true, time_left: None })
}

/// Whether a course can stay through an edit that opened no better way: it must miss all its sectors.
pub(super) fn keep(layer: &Layer, course: &Course, tuning: Tuning, changed: &[Area]) -> bool {
    let (Some(sectors), Memory::Corridor(corridor)) = (layer.sectors(tuning), &course.memory) else { return false };
    let mut touched = changed.iter().flat_map(|area| sectors.levels[0].sectors_over(area.grown(layer.span)));
    touched.all(|sector| !corridor.contains(&sector))
}

/// A field over the `corridor`'s sectors, fenced in by closing the tiles round them.
fn job(layer: &Layer, level: &Level, corridor: &BTreeSet<usize>, seeds: Vec<(IVec2, u32)>) -> FieldJob {
    let areas = || corridor.iter().map(|&sector| level.area(sector));
    let bounds = areas().fold(Area::EMPTY, Area::union);
    let around =
        areas().flat_map(|area| area.grown(1).intersection(bounds).tiles().filter(move |&tile| !area.contains(tile)));
    let fence = around.filter(|&tile| layer.map.is_open_at(tile) && !corridor.contains(&level.sector_of(tile)));
    let fence: BTreeSet<_> = fence.map(|tile| tile.to_array()).collect();
    let tolls = fence.into_iter().map(|tile| (tile.into(), CLOSED)).collect();
    FieldJob { tolls, ..FieldJob::new(layer.first_tile, bounds, ANY_REGION, seeds) }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::backend::cpu::CpuEngine;
    use crate::methods::atlas::Atlas;
    use crate::testing::{any_edited_map, seeded};

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn repaired_sectors_equal_fresh_ones_and_join_just_the_tiles_that_have_a_path(
            (mut map, edits) in any_edited_map(), size in 4..12u32, levels in 1..3u32, pick in 0..5000usize,
        ) {
            let tuning = Tuning::default().with_sectors(size, levels);
            let mut atlas = Atlas::new(map.clone(), Box::new(CpuEngine::default())).unwrap();
            atlas.prepare_sectors(1, tuning).unwrap();
            for edit in edits {
                map.apply(edit).unwrap();
                atlas.update(&map, &[edit.area_on(&map).unwrap()]).unwrap();
            }
            let (layer, words) = (atlas.layers[0].clone(), atlas.words());
            let (ground, sectors) = (layer.ground(&words), layer.sectors(tuning).unwrap());
            prop_assert_eq!(sectors, &Sectors::new(ground, tuning));

            let open: Vec<_> = map.area().tiles().filter(|&tile| map.is_open_at(tile)).collect();
            prop_assume!(!open.is_empty());
            let (goal, starts) = (open[pick % open.len()], [open[0], open[open.len() / 2], open[open.len() - 1]]);
            let (corridor, _) = sectors_between(sectors, ground, &starts, &[goal]);
            let field = atlas.fields.solve(vec![job(&layer, &sectors.levels[0], &corridor, vec![(goal, 0)])]).unwrap()[0];
            for (start, value) in starts.into_iter().zip(atlas.fields.values_at(field, &starts).unwrap()) {
                prop_assert_eq!(value < UNREACHED, map.shortest_path(start, goal).unwrap().is_some());
            }
            let values = open.iter().zip(atlas.fields.values_at(field, &open).unwrap());
            prop_assert!(values.into_iter().all(|(&tile, value)| value == UNREACHED || corridor.contains(&sectors.levels[0].sector_of(tile))));
        }
    }
}
