//! Measures the move that each unit on its way has just made. The twin of `meter.wgsl`.

use glam::IVec2;
use rayon::prelude::*;

use super::UNITS_PER_TASK;
use super::advance::Scene;
use super::walls;
use crate::backend::constants::*;
use crate::backend::layout::{Unit, pack};
use crate::backend::meter::{Crossed, Meter, Spot, Tally};
use crate::error::Result;

#[derive(Default)]
pub(super) struct CpuMeter {
    pub tallies: Vec<Tally>,
    pub spots: Vec<Spot>,
    pub crossings: Vec<Crossed>,
}

impl CpuMeter {
    /// `moved` are the sorted units after their moves.
    pub(super) fn measure(&mut self, scene: Scene, moved: &[Unit]) {
        let before = &scene.hash.sorted[..scene.counters.present as usize];
        let contacts = |unit: &Unit| [touches_unit(scene, unit), walls::touches(unit, scene.tiles)];
        let contacts: Vec<_> = before.par_iter().with_min_len(UNITS_PER_TASK).map(contacts).collect();
        let spot_of = |position: IVec2| (position >> FRACTION_BITS).dot(IVec2::new(1, scene.tiles.size.x)) as usize;

        for ((unit, &Unit { position, .. }), [touches_unit, touches_wall]) in before.iter().zip(moved).zip(contacts) {
            if unit.phase() != MOVING {
                continue;
            }
            let length = ((4 * position.distance_squared(unit.position)).isqrt() + 1) >> 1;
            let left_region = self.spots[spot_of(unit.position)].region;
            let (tally, spot) = (&mut self.tallies[unit.id as usize], &mut self.spots[spot_of(position)]);
            if tally.steps.is_multiple_of(STUCK_STEPS) {
                tally.mark = unit.position;
            }
            tally.steps += 1;
            tally.distance = tally.distance.saturating_add(length as u32);
            tally.waiting += u32::from(unit.heading != 0 && length * WAITING_SLOWDOWN < unit.stride());
            tally.unit_contacts += u32::from(touches_unit);
            tally.wall_contacts += u32::from(touches_wall);
            spot.visits = spot.visits.wrapping_add(1);
            let due = unit.stride() * STUCK_STEPS as i32 / STUCK_SLOWDOWN;
            if tally.steps.is_multiple_of(STUCK_STEPS) && is_shorter(position - tally.mark, due) {
                tally.stuck += STUCK_STEPS;
                spot.stuck = spot.stuck.wrapping_add(STUCK_STEPS);
            }

            if spot.region != left_region {
                let [left, entered] = [unit.position, position].map(|at| pack(at >> FRACTION_BITS));
                let (step, distance) = (scene.counters.step + 1, tally.distance);
                self.crossings.push(Crossed { step, id: unit.id, distance, left, entered });
            }
        }
    }
}

fn is_shorter(offset: IVec2, length: i32) -> bool {
    offset.clamp(IVec2::splat(-FAR), IVec2::splat(FAR)).length_squared() < length * length
}

fn touches_unit(scene: Scene, unit: &Unit) -> bool {
    let touches = |other: &Unit| {
        is_shorter(other.position - unit.position, unit.radius() + other.radius()) && other.id != unit.id
    };
    let runs = scene.hash.around(std::slice::from_ref(unit), scene.params);
    runs.into_iter().any(|run| scene.hash.sorted[run].iter().any(touches))
}

impl Meter for CpuMeter {
    fn clear(&mut self, ids: &[u32]) -> Result<()> {
        ids.iter().for_each(|&id| self.tallies[id as usize] = Tally::default());
        Ok(())
    }

    fn take_crossings(&mut self) -> Result<Vec<Crossed>> {
        Ok(std::mem::take(&mut self.crossings))
    }

    fn read(&mut self) -> Result<(Vec<Tally>, Vec<Spot>)> {
        Ok((self.tallies.clone(), self.spots.clone()))
    }
}
