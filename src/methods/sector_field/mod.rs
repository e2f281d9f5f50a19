//! Sector flow fields, as in the Flow Field Pathfinder: HPA* picks the sectors between the units and the goal, and the
//! field covers only those.

use std::collections::BTreeSet;
use std::sync::Arc;

use glam::IVec2;
use serde::{Deserialize, Serialize};

use super::nav_method::{NavMethod, Prepare};
use super::plan::{Plan, Request};
use super::review::{EditOutcome, EditReview, Outcome, Review};
use super::route_plan::RoutePlan;
use super::shared::single_field;
use super::tuning::Tuning;
use crate::backend::constants::{ANY_REGION, BY_FIELDS, CLOSED, UNREACHED};
use crate::backend::{FieldEngine, FieldJob};
use crate::error::Result;
use crate::grid::Area;
use crate::nav::cache::{NavCache, SizeClass};
use crate::nav::class::NavClass;
use crate::nav::field_pool::BoundFieldPool;
use crate::nav::sectors::{Level, SectorLayout, Sectors, sectors_between};

const REVIEW_STEPS: u32 = 10;

/// With `sector_levels` at 0 there are no sectors, and the method uses a field over the whole map.
impl Prepare for Option<Arc<Sectors>> {
    fn prepare(nav: &mut NavCache, engine: &mut dyn FieldEngine, class: NavClass, tuning: Tuning) -> Result<Self> {
        let layout = SectorLayout { side: tuning.sector_size, levels: tuning.sector_levels };
        match layout.levels {
            0 => nav.view(engine, class).map(|_| None),
            _ => nav.sectors(engine, class, layout).map(Some),
        }
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct SectorField {
    /// The sectors that the field covers.
    corridor: BTreeSet<usize>,
}

impl NavMethod for SectorField {
    type Prepared = Option<Arc<Sectors>>;
    const GUIDANCE: u32 = BY_FIELDS;
    const STATE_LAYOUT: u64 = 0x561e_5a6d_42d4_18be;

    fn plan(sectors: &Self::Prepared, fields: &mut BoundFieldPool, request: &Request) -> Result<(Plan, Self)> {
        let Some(sectors) = sectors else {
            return Ok((single_field::plan_whole_map(fields, request)?, Self::default()));
        };
        let corridor = match sectors.suit_speed(request.tiles, request.link_step()) {
            true => sectors_between(sectors, request.tiles, request.unit_tiles, &request.goal.tiles).0,
            false => sectors.finest().sectors_over(request.tiles.area()).collect(),
        };
        let job = corridor_job(request.size_class, sectors.finest(), &corridor, request.goal.seeds().collect());
        let job = FieldJob { link_step: request.link_step(), ..job };
        Ok((single_field::plan_with_field(job, fields, request)?, Self { corridor }))
    }

    fn review_period(_: Tuning) -> Option<u32> {
        Some(REVIEW_STEPS)
    }

    /// Extends the field to the units that have been pushed out of it.
    fn review(
        &mut self,
        sectors: &Self::Prepared,
        fields: &mut BoundFieldPool,
        review: &mut Review,
    ) -> Result<Outcome> {
        let Some(sectors) = sectors else { return Ok(Outcome::default()) };
        let field = review.route_plan.legs[0].field;
        let unit_tiles: Vec<_> = review.units.iter().map(|unit| unit.tile).collect();
        let values = unit_tiles.iter().zip(fields.values_at(field, &unit_tiles)?);
        let strays: Vec<_> = values.filter(|&(_, value)| value == UNREACHED).map(|(&tile, _)| tile).collect();
        if strays.is_empty() {
            return Ok(Outcome::default());
        }

        let old = fields.get(field);
        let (new_sectors, hard_repaths) = sectors_between(sectors, review.tiles, &strays, &old.seed_tiles());
        self.corridor.extend(new_sectors);
        let job = corridor_job(review.size_class, sectors.finest(), &self.corridor, old.seeds.clone());
        review.route_plan.edit().legs[0].field = fields.solve(vec![FieldJob { link_step: old.link_step, ..job }])?[0];
        Ok(Outcome { hard_repaths, has_new_field: true, ..Outcome::default() })
    }

    /// The plan survives an edit that misses all its sectors.
    fn review_edit(&self, sectors: &Self::Prepared, route_plan: &RoutePlan, edit: &EditReview) -> EditOutcome {
        let Some(sectors) = sectors else { return EditOutcome::RoutesTouched };
        let mut touched = edit.changed.iter().flat_map(|area| sectors.finest().sectors_over(area.grown(1)));
        if touched.any(|sector| self.corridor.contains(&sector)) {
            EditOutcome::RoutesTouched
        } else if edit.touches(route_plan.legs[0].field.window()) {
            EditOutcome::NeedsRepair
        } else {
            EditOutcome::PlanHolds
        }
    }

    fn is_valid(&self, sectors: &Self::Prepared, size_class: &SizeClass, _: &RoutePlan) -> bool {
        let last = sectors.as_ref().and_then(|sectors| sectors.finest().sectors_over(size_class.map.area()).last());
        self.corridor.last().copied() <= last
    }

    fn has_whole_map_field(tuning: Tuning) -> bool {
        tuning.sector_levels == 0
    }
}

/// The job for a field over the `corridor`'s sectors. It closes the tiles around them, so that the field stays inside.
fn corridor_job(
    size_class: &SizeClass,
    level: &Level,
    corridor: &BTreeSet<usize>,
    seeds: Vec<(IVec2, u32)>,
) -> FieldJob {
    let areas = || corridor.iter().map(|&sector| level.area(sector));
    let bounds = areas().fold(Area::EMPTY, Area::union);
    let neighbours =
        areas().flat_map(|area| area.grown(1).intersection(bounds).tiles().filter(move |&tile| !area.contains(tile)));
    let border =
        neighbours.filter(|&tile| size_class.map.is_open_at(tile) && !corridor.contains(&level.sector_of(tile)));
    let border: BTreeSet<_> = border.map(|tile| tile.to_array()).collect();
    let congestion_costs = border.into_iter().map(|tile| (tile.into(), CLOSED)).collect();
    FieldJob { congestion_costs, ..FieldJob::new(size_class.first_tile, bounds, ANY_REGION, seeds) }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::backend::cpu::CpuEngine;
    use crate::testing::{any_edited_map, area_of, seeded};

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn rebuilt_sectors_equal_fresh_ones_and_connect_only_the_tiles_that_have_a_path(
            (mut map, edits) in any_edited_map(), size in 4..12u32, levels in 1..3u32, goal_index in 0..5000usize,
        ) {
            let (layout, engine) = (SectorLayout { side: size, levels }, &mut CpuEngine::default());
            let mut nav = NavCache::new(map.clone(), engine).unwrap();
            nav.sectors(engine, NavClass::default(), layout).unwrap();
            for edit in edits {
                map.apply(edit).unwrap();
                nav.map_mut(nav.map().area()).apply(edit).unwrap();
                nav.update(engine, &[area_of(edit, &map)], true).unwrap();
            }
            let (view, sectors) = (nav.view(engine, NavClass::default()).unwrap(), &*nav.sectors(engine, NavClass::default(), layout).unwrap());
            let (tiles, mut fields) = (view.tiles(), nav.pool.on(engine));
            prop_assert_eq!(sectors, &Sectors::new(tiles, 1, layout));

            let open: Vec<_> = map.area().tiles().filter(|&tile| map.is_open_at(tile)).collect();
            prop_assume!(!open.is_empty());
            let (goal, starts) = (open[goal_index % open.len()], [open[0], open[open.len() / 2], open[open.len() - 1]]);
            let (corridor, _) = sectors_between(sectors, tiles, &starts, &[goal]);
            let field = fields.solve(vec![corridor_job(&view.size_class, sectors.finest(), &corridor, vec![(goal, 0)])]).unwrap()[0];
            for (start, value) in starts.into_iter().zip(fields.values_at(field, &starts).unwrap()) {
                prop_assert_eq!(value < UNREACHED, map.shortest_path(start, goal).unwrap().is_some());
            }
            let values = open.iter().zip(fields.values_at(field, &open).unwrap());
            prop_assert!(values.into_iter().all(|(&tile, value)| value == UNREACHED || corridor.contains(&sectors.finest().sector_of(tile))));
        }
    }
}
