//! Finds a corridor: the sectors that lie between some units and their goal.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use glam::IVec2;

use super::graph::Sectors;
use super::level::Level;
use super::portal_search::{PortalSearch, focus};
use crate::backend::constants::ANY_REGION;
use crate::backend::tiles::Tiles;
use crate::nav::search::search_over;

/// The smallest sectors on the ways from `starts` to the nearest of `goals`, and how many ways were searched for.
pub(crate) fn sectors_between(
    sectors: &Sectors,
    tiles: Tiles,
    starts: &[IVec2],
    goals: &[IVec2],
) -> (BTreeSet<usize>, u32) {
    let (fine, coarse) = (&sectors.levels[0], &sectors.levels[sectors.levels.len() - 1]);
    let by_sector = |tiles: &[IVec2]| {
        let mut parts = BTreeMap::<_, Vec<_>>::new();
        tiles.iter().for_each(|&tile| parts.entry(fine.sector_of(tile)).or_default().push(tile));
        parts
    };
    let within =
        |sector: usize, ends: &[IVec2]| search_over(tiles, (fine.area(sector), ANY_REGION), ends.to_vec(), ends[0]);
    let (goal_parts, mut ends) = (by_sector(goals), Vec::new());
    for (&sector, goals) in &goal_parts {
        let mut inside = within(sector, goals);
        ends.extend(
            fine.sector(sector)
                .portals
                .iter()
                .filter_map(|portal| Some((portal.tile, inside.length_from(portal.tile)?))),
        );
    }
    // Large sectors serve only where no way starts or ends.
    let detailed: HashSet<_> = starts.iter().chain(goals).map(|&tile| coarse.sector_of(tile)).collect();
    let level_at = |portal| if detailed.contains(&coarse.sector_of(portal)) { fine } else { coarse };
    let mut search =
        PortalSearch::new(tiles.area(), level_at, ends, focus(tiles, starts.first().copied().unwrap_or_default()));

    let (mut found, mut passed, mut searches) =
        (goal_parts.keys().copied().collect::<BTreeSet<_>>(), HashSet::new(), 0);
    for (sector, mut waiting) in by_sector(starts) {
        // Walls may cut a sector into parts, each with its own way.
        while let Some(start) = waiting.pop() {
            let mut inside = within(sector, &[start]);
            waiting.retain(|&tile| inside.length_from(tile).is_none());
            if goal_parts.get(&sector).into_iter().flatten().any(|&goal| inside.length_from(goal).is_some()) {
                continue;
            }
            searches += 1;
            let whole_way =
                |portal: IVec2| Some((inside.length_from(portal)? + search.length_from(portal)?, portal.to_array()));
            let Some((_, first)) =
                fine.sector(sector).portals.iter().map(|portal| portal.tile).filter_map(whole_way).min()
            else {
                continue;
            };
            let mut last = IVec2::from(first);
            for portal in search.path_from(last) {
                found
                    .extend(refine(tiles, fine, coarse, last, portal).into_iter().map(|portal| fine.sector_of(portal)));
                last = portal;
                if !passed.insert(portal) {
                    break;
                }
            }
        }
    }
    (found, searches)
}

/// The portals of small sectors that one link stands for.
fn refine(tiles: Tiles, fine: &Level, coarse: &Level, from: IVec2, to: IVec2) -> Vec<IVec2> {
    if coarse.sector_of(from) != coarse.sector_of(to)
        || fine.sector_of(from) == fine.sector_of(to) && std::ptr::eq(fine, coarse)
    {
        return vec![to];
    }
    let mut search = PortalSearch::new(coarse.area(coarse.sector_of(to)), |_| fine, [(to, 0)], focus(tiles, from));
    search.length_from(from).map(|_| search.path_from(from).collect()).unwrap_or_default()
}
