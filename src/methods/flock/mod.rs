//! Cohesive flocking (Schneider): only the leader has a path. A follower heads for the first of these that it can see:
//! the leader, a chain of followers to the leader, the tile where it last saw one of those, or a *marker*. The markers
//! are the waypoints that the leader has passed.

mod chain;
mod leader;
mod proximity_grid;

use glam::{DVec2, IVec2};
use serde::{Deserialize, Serialize};

use self::leader::Leader;
use self::proximity_grid::{Cell, ProximityGrid};
use super::nav_method::NavMethod;
use super::paths::{Paths, simplify};
use super::plan::{Plan, Request};
use super::review::{Outcome, Review, UnitSample};
use super::route_plan::{RoutePlan, Stream};
use super::shared::grid_paths;
use super::tuning::Tuning;
use crate::backend::constants::{ANY_REGION, BY_AIM, NONE, VIEW_RANGE};
use crate::backend::records::{pack, tile_centre, unpack};
use crate::backend::sight::{can_see, is_clear, look};
use crate::backend::tiles::{Tiles, cost};
use crate::error::Result;
use crate::nav::cache::SizeClass;
use crate::nav::field_pool::BoundFieldPool;
use crate::nav::search::search_over;

const REVIEW_STEPS: u32 = 10;
/// The weights of cohesion and alignment. Heading for the target has a weight of 1.
const COHESION_WEIGHT: f64 = 0.15;
const ALIGNMENT_WEIGHT: f64 = 0.35;
/// How far ahead a follower aims, in tiles. It heads straight for a target that is nearer.
const AIM_DISTANCE: f64 = 6.0;
/// A follower has reached its `last_seen` tile within this many unit widths, because a crowd cannot all stand on it.
const LAST_SEEN_RADIUS: i32 = 2;
/// A follower looks for only this many of the nearest markers.
const MAX_MARKERS_TRIED: usize = 8;
/// A follower with nothing to follow keeps its aim for this many reviews. After that it is lost.
const MAX_REVIEWS_WITHOUT_TARGET: u8 = 4;

/// What the flock knows between two reviews.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Flock {
    /// Its id is [`NONE`] before the first review.
    leader: Leader,
    /// The leader's path, and those of followers that got lost. The back end never sees them, only each unit's aim.
    paths: Paths,
    /// The first waypoint of the leader's first path.
    first_waypoint: u32,
    /// One for each unit on its way, including the leader, in the order of their ids.
    followers: Vec<Follower>,
}

/// What one unit remembers between two reviews.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Follower {
    id: u32,
    /// The tile where it last saw the unit that it followed.
    last_seen: Option<IVec2>,
    /// The marker that it heads for, or [`NONE`].
    marker: u32,
    /// The reviews in a row at which it had nothing to follow.
    reviews_without_target: u8,
}

impl NavMethod for Flock {
    type Prepared = ();
    const GUIDANCE: u32 = BY_AIM;
    const STATE_LAYOUT: u64 = 0x8843_f326_8687_05cf;

    fn plan((): &(), _: &mut BoundFieldPool, request: &Request) -> Result<(Plan, Self)> {
        let (goal, tiles, starts) = (request.goal.home, request.tiles, request.unit_tiles);
        let mut search =
            search_over(tiles, (tiles.area(), ANY_REGION), [goal], starts.first().copied().unwrap_or(goal));
        let cursors: Vec<_> = starts.iter().map(|&tile| search.length_from(tile).map(|_| pack(tile))).collect();
        let (mut paths, mut streams, mut first_waypoint) = (Paths::to(goal), Vec::new(), NONE);
        if let Some(path) = starts.iter().find_map(|&tile| search.path_from(tile)) {
            first_waypoint = paths.add(&simplify(tiles, &path), NONE);
            paths.mark_permanent();
            streams.push(Stream::along(&paths, first_waypoint, cursors.iter().flatten().count() as u32));
        }
        let route_plan = RoutePlan { paths: paths.clone(), streams, ..RoutePlan::default() };
        let flock =
            Self { leader: Leader { id: NONE, cursor: first_waypoint }, paths, first_waypoint, followers: Vec::new() };
        Ok((Plan::along_paths(route_plan, cursors, request.goal), flock))
    }

    fn review_period(_: Tuning) -> Option<u32> {
        Some(REVIEW_STEPS)
    }

    fn review(&mut self, (): &(), _: &mut BoundFieldPool, review: &mut Review) -> Result<Outcome> {
        let hard_repaths = self.steer(review);
        let markers = self.followers.iter_mut().map(|follower| &mut follower.marker);
        self.paths.collect_garbage(markers.chain([&mut self.leader.cursor]));
        Ok(Outcome { hard_repaths, ..Outcome::default() })
    }

    fn is_valid(&self, (): &(), size_class: &SizeClass, _: &RoutePlan) -> bool {
        let (area, markers) = (size_class.map.area(), self.followers.iter().map(|follower| follower.marker));
        let mut points = markers.filter(|&marker| marker != NONE).chain([self.leader.cursor, self.first_waypoint]);
        self.paths.is_valid(area)
            && points.all(|point| (point as usize) < self.paths.points.len())
            && self.followers.iter().filter_map(|follower| follower.last_seen).all(|tile| area.contains(tile))
    }
}

impl Flock {
    /// Gives every unit a tile to aim at, and returns the number of hard repaths.
    fn steer(&mut self, review: &mut Review) -> u32 {
        let (tiles, width_tiles) = (review.tiles, review.size_class.class.width_tiles);
        let grid = ProximityGrid::new(review.units, width_tiles);
        self.update_followers(review.units);
        let index = review.units.binary_search_by_key(&self.leader.id, |unit| unit.id).ok();
        let (leader, leader_repaths) =
            index.map(|index| self.leader.advance(&mut self.paths, review, &grid, index)).unzip();
        let (paths, units) = (&mut self.paths, &mut *review.units);
        // Once the leader has arrived, all its waypoints are markers, and the goal takes its place.
        let (leader_tile, last_marker) =
            leader.map_or((paths.goal, NONE), |index| (units[index].tile, self.leader.cursor));

        let mut targets = chain::link(tiles, units, &grid, leader_tile);
        let linked: Vec<_> = units.iter().zip(&targets).filter_map(|(unit, link)| link.and(Some(unit.tile))).collect();
        for ((unit, follower), target) in units.iter().zip(&mut self.followers).zip(&mut targets) {
            let is_ahead = |&tile: &IVec2| {
                (tile - unit.tile).abs().max_element() > LAST_SEEN_RADIUS * width_tiles
                    && has_line_of_sight(tiles, unit.position, tile)
            };
            follower.last_seen = target.or(follower.last_seen.filter(is_ahead));
            follower.marker = match follower.last_seen {
                Some(_) => NONE,
                None => {
                    find_marker(paths, tiles, unit, [self.first_waypoint, follower.marker, last_marker]).unwrap_or(NONE)
                }
            };
            *target = follower.last_seen.or((follower.marker != NONE).then(|| paths.tile(follower.marker)));
        }
        chain::link_to_far_guides(tiles, units, &linked, &mut targets);
        for ((unit, follower), target) in units.iter().zip(&mut self.followers).zip(&mut targets) {
            follower.reviews_without_target =
                if target.is_some() { 0 } else { follower.reviews_without_target.saturating_add(1) };
            *target =
                target.or((follower.reviews_without_target <= MAX_REVIEWS_WITHOUT_TARGET).then(|| unpack(unit.cursor)));
        }

        // In the thesis, a follower that sees nothing stays lost. Here it gets its own path, to use as markers.
        let lost: Vec<_> = (0..units.len()).filter(|&unit| targets[unit].is_none()).collect();
        let entries = paths.find_paths_to_goal(tiles, &lost.iter().map(|&unit| units[unit].tile).collect::<Vec<_>>());
        for (unit, entry) in lost.into_iter().zip(&entries).filter_map(|(unit, entry)| Some((unit, (*entry)?))) {
            (self.followers[unit].marker, targets[unit]) = (entry.cursor, Some(paths.tile(entry.cursor)));
        }

        let flock_width = (units.len() as f64).sqrt() * 2.0 * review.radius + AIM_DISTANCE;
        for (index, (unit, target)) in units.iter_mut().zip(targets).enumerate() {
            let cell = &grid.cells[grid.unit_cells[index]];
            let follower_aim = || aim(tiles, unit, target.unwrap_or(unit.tile), cell);
            unit.cursor = pack(if leader == Some(index) { paths.tile(self.leader.cursor) } else { follower_aim() });
            unit.is_catching_up =
                review.tuning.catch_up && unit.tile.as_dvec2().distance(leader_tile.as_dvec2()) > flock_width;
        }
        leader_repaths.unwrap_or(0) + grid_paths::count_paths(&entries)
    }

    /// Makes `followers` match the units that are still on their way. At the first review, the first unit becomes the
    /// leader.
    fn update_followers(&mut self, units: &[UnitSample]) {
        if self.leader.id == NONE {
            self.leader.id = units[0].id;
        }
        let mut known = std::mem::take(&mut self.followers).into_iter().peekable();
        let follower = |&UnitSample { id, .. }: &UnitSample| {
            while known.next_if(|follower| follower.id < id).is_some() {}
            known.next_if(|follower| follower.id == id).unwrap_or(Follower {
                id,
                last_seen: None,
                marker: NONE,
                reviews_without_target: 0,
            })
        };
        self.followers = units.iter().map(follower).collect();
    }
}

/// Whether no wall hides a tile. Unlike [`can_see`], this allows grazing a wall and ignores terrain cost. What counts
/// as costly depends on where a unit stands, so followers would otherwise chase each other in circles.
fn has_line_of_sight(tiles: Tiles, from: IVec2, to: IVec2) -> bool {
    is_clear(from, to, |tile| cost(tiles.word(tile)).min(1))
}

/// The latest marker in sight. The search starts at the `current` marker, or failing that at the nearest ones.
fn find_marker(paths: &Paths, tiles: Tiles, unit: &UnitSample, [first, current, last]: [u32; 3]) -> Option<u32> {
    let look_from = |marker: u32| look(&paths.points, tiles, unit.position, marker, last);
    Some(current).filter(|&marker| marker != NONE).and_then(look_from).or_else(|| {
        let markers = (if last <= first { last } else { 0 })..=first;
        let mut near: Vec<_> = markers.map(|marker| (paths.tile(marker).distance_squared(unit.tile), marker)).collect();
        near.retain(|&(distance, _)| distance <= VIEW_RANGE * VIEW_RANGE);
        near.sort_unstable();
        let is_seen = |&marker: &u32| has_line_of_sight(tiles, unit.position, paths.tile(marker));
        let seen = near.into_iter().take(MAX_MARKERS_TRIED).map(|(_, marker)| marker).find(is_seen)?;
        look_from(seen).or(Some(seen))
    })
}

/// The tile to aim at: towards `target`, bent by cohesion and alignment unless a wall is in the way.
fn aim(tiles: Tiles, unit: &UnitSample, target: IVec2, neighbours: &Cell) -> IVec2 {
    let here = unit.tile.as_dvec2();
    let toward = |point: DVec2| (point - here).clamp_length_max(AIM_DISTANCE) / AIM_DISTANCE;
    let direction = toward(target.as_dvec2())
        + toward(neighbours.mean_tile) * COHESION_WEIGHT
        + neighbours.mean_velocity * ALIGNMENT_WEIGHT;
    let bent = (here + 0.5 + direction.normalize_or_zero() * AIM_DISTANCE).floor().as_ivec2();
    let is_free = || can_see(tiles, unit.position, bent) && can_see(tiles, tile_centre(bent), target);
    if here.distance(target.as_dvec2()) > AIM_DISTANCE && is_free() { bent } else { target }
}
