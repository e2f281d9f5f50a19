//! The one unit that follows the path, and the passing on of that task.

use glam::IVec2;
use serde::{Deserialize, Serialize};

use super::squares::Squares;
use crate::backend::constants::{NONE, ONE};
use crate::backend::cpu::waypoints::look;
use crate::backend::layout::tile_centre;
use crate::methods::review::Review;

/// A follower blocks the leader if it is ahead, and the gap between them is under this, in tiles.
const BLOCKING_GAP: f64 = 1.0;

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Leader {
    pub id: u32,
    /// The point that it heads for. Those before it are the markers.
    pub point: u32,
}

impl Leader {
    /// Moves on along the path, and returns its place among the units and the new searches that it needed.
    pub(super) fn lead(&mut self, review: &mut Review, squares: &Squares, mut own: usize) -> (usize, u32) {
        let (paths, units, ground) = (&mut review.course.paths, &*review.units, review.ground);
        let seen = look(&paths.points, ground, units[own].place, self.point, NONE);
        let found = seen.or_else(|| Some(paths.lead_to_goal(ground, &[units[own].tile])[0]?.leg));
        self.point = found.unwrap_or(self.point);

        let range = (2.0 * review.radius + BLOCKING_GAP) * f64::from(ONE);
        // Each change is to a unit nearer the point or with a later one, so it ends; a long row takes several.
        loop {
            let left = |place: IVec2| place.as_dvec2().distance(tile_centre(paths.tile(self.point)).as_dvec2());
            let is_in_way = |&unit: &usize| {
                let distance = units[unit].place.as_dvec2().distance(units[own].place.as_dvec2());
                distance < range && left(units[own].place) - left(units[unit].place) > distance / 2.0
            };
            let takes_over = |unit: usize| {
                let point = look(&paths.points, ground, units[unit].place, self.point, NONE)?;
                (point <= self.point).then_some((unit, point))
            };
            let Some(heir) = squares.near(own).filter(is_in_way).find_map(takes_over) else { break };
            (own, self.point) = heir;
        }
        self.id = units[own].id;
        (own, u32::from(seen.is_none()))
    }
}
