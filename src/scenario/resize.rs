//! The same scenario with a crowd of another size.

use glam::Vec2;

use super::Scenario;
use super::placement::Ground;
use crate::error::{Error, Result, require};
use crate::methods::middle;

impl Scenario {
    /// The same with `count` units in all, which the groups share as they did before. A group that
    /// shrinks keeps the units nearest to its middle, and one that grows takes the free places nearest to that.
    ///
    /// # Errors
    /// It has no units, or so many do not fit.
    pub fn with_unit_count(mut self, count: usize) -> Result<Self> {
        let total: usize = self.groups.iter().map(|group| group.positions.len()).sum();
        require!(total > 0, "the scenario has no units to make {count} of");
        let (mut ground, mut growth, mut passed) = (Ground::new(&self.map), Vec::new(), 0);
        let share_of = |units: usize| (units as u128 * count as u128 / total as u128) as usize;
        for group in &mut self.groups {
            let wanted = share_of(passed + group.positions.len()) - share_of(passed);
            passed += group.positions.len();
            let centre = middle(group.positions.iter().map(|at| at.as_ivec2())).unwrap_or_default().as_vec2() + 0.5;
            let mut positions = std::mem::take(&mut group.positions);
            if wanted < positions.len() {
                let distance = |at: &Vec2| at.distance_squared(centre);
                positions.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
                positions.truncate(wanted);
            }
            growth.push((wanted - positions.len(), centre));
            group.positions = ground.at(positions, group.body)?;
        }
        for (group, (more, centre)) in self.groups.iter_mut().zip(growth).filter(|&(_, (more, _))| more > 0) {
            let too_many = |_| {
                Error::Invalid(format!("not all of {count} units fit on the ground round ({}, {})", centre.x, centre.y))
            };
            group.positions.extend(ground.around(more, centre, group.body).map_err(too_many)?);
        }
        Ok(self)
    }
}
