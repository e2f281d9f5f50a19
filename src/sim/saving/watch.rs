//! The part of a snapshot's cache that has the watch, and what the back end keeps beside the units.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::checks::{is_within, require_valid};
use super::traits::MAX_TRACKERS;
use crate::backend::Watch;
use crate::backend::constants::*;
use crate::backend::later::Later;
use crate::backend::records::{Home, Tracker, TrackerCounts, Unit};
use crate::error::Result;
use crate::grid::Area;
use crate::sim::simulation::Synced;
use crate::sim::spawn_log::SpawnLog;

/// The counts of changes to obstacles are relative to the back end's, which starts from zero on loading.
#[derive(Serialize, Deserialize)]
pub(super) struct CachedWatch {
    pending: Option<(u32, Watch)>,
    obstacle_changes: u32,
    allows_obstacles: bool,
    obstacles: BTreeMap<u32, Area>,
    spawns: SpawnLog,
    pub trackers: Vec<Tracker>,
    /// Of the units that have one, by index.
    homes: BTreeMap<u32, Home>,
}

impl CachedWatch {
    /// `units` are all of the simulation's, by index.
    pub(super) fn of(synced: &mut Synced, units: &[Unit]) -> Result<Self> {
        let Watch { obstacle_changes: now, trackers } =
            synced.engine.request_watch(synced.orders.trackers.count)?.wait()?;
        let relative = |answer: Watch| Watch { obstacle_changes: answer.obstacle_changes.wrapping_sub(now), ..answer };
        let pending =
            synced.watch.pending.as_ref().map(|(step, answer)| answer.wait().map(|answer| (*step, relative(answer))));
        let away: Vec<_> = units.iter().filter(|unit| unit.rests() && unit.status & HAS_HOME != 0).collect();
        let homes = if away.is_empty() { Vec::new() } else { synced.engine.read_homes()? };
        Ok(Self {
            pending: pending.transpose()?,
            obstacle_changes: synced.watch.obstacle_changes.wrapping_sub(now),
            allows_obstacles: synced.units.traits.allows_obstacles,
            obstacles: BTreeMap::clone(&synced.watch.obstacles),
            spawns: synced.watch.spawns.clone(),
            trackers,
            homes: away.into_iter().map(|unit| (unit.id, homes[unit.id as usize])).collect(),
        })
    }

    /// Checks it against the step and the number of units, and puts the obstacles on the map. The rest of the cache was
    /// worked out with them there.
    pub(super) fn check(&self, now: u32, units: usize, synced: &mut Synced) -> Result<()> {
        let map = synced.nav.map().area();
        let is_small = |area: &Area| map.grown(2).intersection(*area) == *area && (1..=25).contains(&area.tile_count());
        let is_possible = |tracker: &Tracker| {
            is_within(tracker.centre, 2 * FOLLOW_RANGE)
                && (0..=FOLLOW_RANGE).contains(&tracker.last.lag)
                && tracker.next == TrackerCounts::default()
        };
        let is_pending = |(step, answer): &(u32, Watch)| *step <= now && answer.trackers.iter().all(is_possible);
        let is_valid = self.obstacles.values().all(is_small)
            && self.pending.iter().all(is_pending)
            && self.trackers.len() <= MAX_TRACKERS as usize
            && self.trackers.iter().all(is_possible)
            && self.spawns.is_valid(map)
            && self
                .homes
                .iter()
                .all(|(&index, home)| (index as usize) < units && map.contains(home.position >> FRACTION_BITS));
        require_valid("the units", is_valid)?;
        let (tiles, features) =
            (self.obstacles.values().flat_map(|area| area.intersection(map).tiles()), synced.nav.features().clone());
        for tile in tiles.flat_map(|tile| features.shared_tiles(tile)) {
            synced.nav.count_obstacle(tile, true);
        }
        synced.nav.update(synced.engine.fields(), &[map][..self.obstacles.len().min(1)], true).map(drop)
    }

    /// Puts all but the trackers into a simulation that has its units.
    pub(super) fn restore(self, synced: &mut Synced) -> Result<()> {
        let Self { pending, obstacle_changes, allows_obstacles, obstacles, spawns, homes, trackers: _ } = self;
        let watch = &mut *synced.watch;
        watch.pending = pending.map(|(step, answer)| (step, Later::ready(answer)));
        (watch.obstacle_changes, watch.obstacles, watch.spawns) = (obstacle_changes, obstacles.into(), spawns);
        synced.units.traits.allows_obstacles |= allows_obstacles;
        let mut all = vec![Home::default(); homes.keys().last().map_or(0, |&last| last as usize + 1)];
        homes.into_iter().for_each(|(index, home)| all[index as usize] = home);
        synced.engine.write_homes(&all)
    }
}
