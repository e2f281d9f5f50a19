//! Chaining: a follower that cannot see the leader follows one that can, directly or through others.

use std::collections::VecDeque;

use glam::IVec2;

use super::can_spot;
use super::squares::Squares;
use crate::backend::tiles::Tiles;
use crate::methods::review::Marcher;

/// The units of one square that others may follow. With a limit, each is looked for a fixed number of times.
const GUIDES_PER_SQUARE: u8 = 3;
/// The units of the whole chain that one with nothing else to follow looks for.
const FAR_GUIDES: usize = 32;

/// For each unit, the tile of the leader or of the follower that links it to the leader, if it sees one.
pub(super) fn link(ground: Tiles, units: &[Marcher], squares: &Squares, leader: IVec2) -> Vec<Option<IVec2>> {
    let mut links: Vec<_> = units.iter().map(|unit| can_spot(ground, unit.place, leader).then_some(leader)).collect();
    let mut linked: Vec<_> = (0..units.len()).filter(|&unit| links[unit].is_some()).collect();
    // Nearest first, or a chain would draw units back toward the tail of the flock.
    linked.sort_by_key(|&unit| units[unit].tile.distance_squared(leader));
    let (mut linked, mut guides) = (VecDeque::from(linked), vec![0; squares.list.len()]);
    while let Some(guide) = linked.pop_front() {
        let count = &mut guides[squares.homes[guide]];
        if *count < GUIDES_PER_SQUARE {
            *count += 1;
            for unit in squares.near(guide) {
                if links[unit].is_none() && can_spot(ground, units[unit].place, units[guide].tile) {
                    links[unit] = Some(units[guide].tile);
                    linked.push_back(unit);
                }
            }
        }
    }
    links
}

/// Gives each unit with no target the nearest of some `linked` tiles that it sees, however far that is.
pub(super) fn link_from_afar(ground: Tiles, units: &[Marcher], linked: &[IVec2], targets: &mut [Option<IVec2>]) {
    for (unit, target) in units.iter().zip(targets).filter(|(_, target)| target.is_none()) {
        let guides = linked.iter().copied().step_by(linked.len() / FAR_GUIDES + 1);
        let seen = guides.filter(|&guide| can_spot(ground, unit.place, guide));
        *target = seen.min_by_key(|guide| guide.distance_squared(unit.tile));
    }
}
