//! Cohesive flocking (Schneider): only the leader has a path. A follower goes after the leader, or a
//! chain of others to it, or where it last saw one of those, or the markers that the leader has left.

mod chain;
mod leader;
mod squares;

use glam::{DVec2, IVec2};
use serde::{Deserialize, Serialize};

use self::leader::Leader;
use self::squares::{Square, Squares};
use super::paths::{Paths, search_over};
use super::review::{Marcher, Outcome, Review};
use super::{Course, Memory, Plan, Request, Stream, astar};
use crate::backend::constants::{ANY_REGION, NONE, VIEW_RANGE};
use crate::backend::cpu::waypoints::{can_see, is_clear, look};
use crate::backend::layout::{pack, tile_centre, unpack};
use crate::backend::tiles::{Tiles, cost};

/// The weights of these two rules, against 1 for following.
const COHESION: f64 = 0.15;
const ALIGNMENT: f64 = 0.35;
/// How far ahead a follower aims, in tiles. It makes straight for anything nearer.
const AIM_DISTANCE: f64 = 6.0;
/// A remembered place counts as reached within this many widths, as a crowd cannot all stand on it.
const MEMORY_REACH: i32 = 2;
/// The nearest markers that a unit looks for.
const MARKERS_TRIED: usize = 8;
/// The reviews for which a unit with nothing to follow keeps its aim, before it counts as lost.
const PATIENCE: u8 = 4;

/// What the flock knows between two reviews.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Flock {
    /// Its id is [`NONE`] before the first review.
    leader: Leader,
    /// The first point of the leader's first path.
    trailhead: u32,
    /// In the order of their ids.
    minds: Vec<Mind>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Mind {
    id: u32,
    /// Where it last saw the one that it followed.
    last_seen: Option<IVec2>,
    /// The marker that it heads for, or [`NONE`].
    marker: u32,
    /// The reviews in a row at which it had nothing to follow.
    blind_for: u8,
}

pub(super) fn plan(request: &Request) -> Plan {
    let (goal, ground) = (request.goal.home, request.ground);
    let mut search =
        search_over(ground, (ground.area(), ANY_REGION), [goal], request.tiles.first().copied().unwrap_or(goal));
    let first_legs: Vec<_> = request.tiles.iter().map(|&tile| search.length_from(tile).map(|_| pack(tile))).collect();
    let mut course = Course { paths: Paths::to(goal), ..Course::default() };
    if let Some(path) = request.tiles.iter().find_map(|&tile| search.path_from(tile)) {
        let trailhead = course.paths.add(&super::paths::thin(ground, &path), NONE);
        course.paths.pin();
        course.streams.push(Stream::along(&course.paths, trailhead, first_legs.iter().flatten().count() as u32));
        course.memory =
            Memory::Flock(Flock { leader: Leader { id: NONE, point: trailhead }, trailhead, minds: Vec::new() });
    }
    Plan::along_paths(course, first_legs, request.goal)
}

pub(super) fn review(review: &mut Review) -> Outcome {
    let Memory::Flock(mut flock) = std::mem::take(&mut review.course.memory) else { return Outcome::default() };
    let hard_repaths = flock.steer(review);
    let held = flock.minds.iter_mut().map(|mind| &mut mind.marker);
    review.course.paths.sweep(held.chain([&mut flock.leader.point]));
    review.course.memory = Memory::Flock(flock);
    Outcome { hard_repaths, ..Outcome::default() }
}

impl Flock {
    /// Whether one from a snapshot knows only of so many points, and of places in `area`.
    pub(super) fn is_sound(&self, points: usize, area: crate::grid::Area) -> bool {
        let markers = self.minds.iter().map(|mind| mind.marker).filter(|&marker| marker != NONE);
        markers.chain([self.leader.point, self.trailhead]).all(|point| (point as usize) < points)
            && self.minds.iter().filter_map(|mind| mind.last_seen).all(|place| area.contains(place))
    }

    /// Gives every unit a tile to aim at, and returns the new searches that it took.
    fn steer(&mut self, review: &mut Review) -> u32 {
        let (ground, span) = (review.ground, review.layer.span);
        let squares = Squares::new(review.units, span);
        self.call_roll(review.units);
        let own = review.units.binary_search_by_key(&self.leader.id, |unit| unit.id).ok();
        let (leader, searches) = own.map(|own| self.leader.lead(review, &squares, own)).unzip();
        let (paths, units) = (&mut review.course.paths, &mut *review.units);
        // Once the leader has arrived, its whole trail is marked, and the goal stands in for it.
        let (head, last_marker) = leader.map_or((paths.goal, NONE), |own| (units[own].tile, self.leader.point));

        let mut targets = chain::link(ground, units, &squares, head);
        let linked: Vec<_> = units.iter().zip(&targets).filter_map(|(unit, link)| link.and(Some(unit.tile))).collect();
        for ((unit, mind), target) in units.iter().zip(&mut self.minds).zip(&mut targets) {
            let is_ahead = |&place: &IVec2| {
                (place - unit.tile).abs().max_element() > MEMORY_REACH * span && can_spot(ground, unit.place, place)
            };
            mind.last_seen = target.or(mind.last_seen.filter(is_ahead));
            mind.marker = match mind.last_seen {
                Some(_) => NONE,
                None => find_marker(paths, ground, unit, [self.trailhead, mind.marker, last_marker]).unwrap_or(NONE),
            };
            *target = mind.last_seen.or((mind.marker != NONE).then(|| paths.tile(mind.marker)));
        }
        chain::link_from_afar(ground, units, &linked, &mut targets);
        for ((unit, mind), target) in units.iter().zip(&mut self.minds).zip(&mut targets) {
            mind.blind_for = if target.is_some() { 0 } else { mind.blind_for.saturating_add(1) };
            *target = target.or((mind.blind_for <= PATIENCE).then(|| unpack(unit.leg)));
        }

        // The thesis leaves a unit that sees nothing lost. Here it lays markers of its own.
        let lost: Vec<_> = (0..units.len()).filter(|&unit| targets[unit].is_none()).collect();
        let berths = paths.lead_to_goal(ground, &lost.iter().map(|&unit| units[unit].tile).collect::<Vec<_>>());
        for (unit, berth) in lost.into_iter().zip(&berths).filter_map(|(unit, berth)| Some((unit, (*berth)?))) {
            (self.minds[unit].marker, targets[unit]) = (berth.leg, Some(paths.tile(berth.leg)));
        }

        let flock_width = (units.len() as f64).sqrt() * 2.0 * review.radius + AIM_DISTANCE;
        for (index, (unit, target)) in units.iter_mut().zip(targets).enumerate() {
            let square = &squares.list[squares.homes[index]];
            let follower_aim = || aim(ground, unit, target.unwrap_or(unit.tile), square);
            unit.leg = pack(if leader == Some(index) { paths.tile(self.leader.point) } else { follower_aim() });
            unit.hurries = review.tuning.catch_up && unit.tile.as_dvec2().distance(head.as_dvec2()) > flock_width;
        }
        searches.unwrap_or(0) + astar::count_paths(&berths)
    }

    /// Keeps a mind for each unit that is still on its way. At first, the first of them leads.
    fn call_roll(&mut self, units: &[Marcher]) {
        if self.leader.id == NONE {
            self.leader.id = units[0].id;
        }
        let mut known = std::mem::take(&mut self.minds).into_iter().peekable();
        let mind = |&Marcher { id, .. }: &Marcher| {
            while known.next_if(|mind| mind.id < id).is_some() {}
            known.next_if(|mind| mind.id == id).unwrap_or(Mind { id, last_seen: None, marker: NONE, blind_for: 0 })
        };
        self.minds = units.iter().map(mind).collect();
    }
}

/// Whether a unit sees a tile, if only past the very edge of a wall. Dear ground hides nothing:
/// what counts as dear changes from tile to tile, and followers would chase each other in circles.
fn can_spot(ground: Tiles, from: IVec2, to: IVec2) -> bool {
    is_clear(from, to, |tile| cost(ground.word(tile)).min(1))
}

/// The latest marker in sight, looking on from the `current` one or else from those nearest.
fn find_marker(paths: &Paths, ground: Tiles, unit: &Marcher, [first, current, last]: [u32; 3]) -> Option<u32> {
    let look_from = |marker: u32| look(&paths.points, ground, unit.place, marker, last);
    Some(current).filter(|&marker| marker != NONE).and_then(look_from).or_else(|| {
        let laid = (if last <= first { last } else { 0 })..=first;
        let mut near: Vec<_> = laid.map(|marker| (paths.tile(marker).distance_squared(unit.tile), marker)).collect();
        near.retain(|&(distance, _)| distance <= VIEW_RANGE * VIEW_RANGE);
        near.sort_unstable();
        let is_seen = |&marker: &u32| can_spot(ground, unit.place, paths.tile(marker));
        let spotted = near.into_iter().take(MARKERS_TRIED).map(|(_, marker)| marker).find(is_seen)?;
        look_from(spotted).or(Some(spotted))
    })
}

/// The way to `target`, bent by cohesion and alignment as far as walls allow.
fn aim(ground: Tiles, unit: &Marcher, target: IVec2, neighbours: &Square) -> IVec2 {
    let here = unit.tile.as_dvec2();
    let toward = |place: DVec2| (place - here).clamp_length_max(AIM_DISTANCE) / AIM_DISTANCE;
    let way = toward(target.as_dvec2()) + toward(neighbours.centre) * COHESION + neighbours.pace * ALIGNMENT;
    let bent = (here + 0.5 + way.normalize_or_zero() * AIM_DISTANCE).floor().as_ivec2();
    let is_free = || can_see(ground, unit.place, bent) && can_see(ground, tile_centre(bent), target);
    if here.distance(target.as_dvec2()) > AIM_DISTANCE && is_free() { bent } else { target }
}
