//! Measures the move that each unit on its way has just made. The twin of `meter.wgsl`.

use glam::IVec2;
use rayon::prelude::*;

use super::across::is_shorter;
use super::step_input::StepInput;
use super::tasks::{UNITS_PER_TASK, min_tasks};
use super::walls;
use crate::backend::constants::*;
use crate::backend::meter::{CrossingRecord, Meter, TileCounters, UnitCounters};
use crate::backend::records::{Unit, pack};
use crate::error::Result;

#[derive(Default)]
pub(super) struct CpuMeter {
    pub unit_counters: Vec<UnitCounters>,
    pub tile_counters: Vec<TileCounters>,
    pub crossings: Vec<CrossingRecord>,
}

impl CpuMeter {
    /// Adds one step to the counters. `moved` holds the sorted units after their moves.
    pub(super) fn measure(&mut self, input: StepInput, moved: &[Unit]) {
        let (present, sorted) = (input.counters.present as usize, &input.hash.sorted);
        let mut contacts = vec![[false; 2]; present];
        let tasks = contacts.par_chunks_mut(UNITS_PER_TASK).enumerate().with_min_len(min_tasks(present));
        tasks.for_each(|(task, contacts)| find_contacts(input, task * UNITS_PER_TASK, contacts));
        let tile_index = |position: IVec2| (position >> FRACTION_BITS).dot(IVec2::new(1, input.tiles.size.x)) as usize;

        for (place, (&Unit { position, .. }, [touches_unit, touches_wall])) in moved.iter().zip(contacts).enumerate() {
            let unit = sorted.unit(place);
            if unit.phase() != MOVING {
                continue;
            }
            // The root is twice the length, so adding one and halving rounds the length to the nearest whole number.
            let length = ((4 * position.distance_squared(unit.position)).isqrt() + 1) >> 1;
            let left_region = self.tile_counters[tile_index(unit.position)].region;
            let (counts, tile) =
                (&mut self.unit_counters[unit.id as usize], &mut self.tile_counters[tile_index(position)]);
            if counts.steps.is_multiple_of(STUCK_STEPS) {
                counts.checkpoint = unit.position;
            }
            counts.steps += 1;
            counts.distance = counts.distance.saturating_add(length as u32);
            counts.waiting += u32::from(unit.heading != 0 && length * WAITING_SLOWDOWN < unit.max_step());
            counts.unit_contacts += u32::from(touches_unit);
            counts.wall_contacts += u32::from(touches_wall);
            tile.visits = tile.visits.wrapping_add(1);
            let min_travel = unit.max_step() * STUCK_STEPS as i32 / STUCK_SLOWDOWN;
            if counts.steps.is_multiple_of(STUCK_STEPS) && is_shorter(position - counts.checkpoint, min_travel) {
                counts.stuck += STUCK_STEPS;
                tile.stuck = tile.stuck.wrapping_add(STUCK_STEPS);
            }

            if tile.region != left_region {
                let [left, entered] = [unit.position, position].map(|at| pack(at >> FRACTION_BITS));
                let (step, distance) = (input.counters.step + 1, counts.distance);
                self.crossings.push(CrossingRecord { step, id: unit.id, distance, left, entered });
            }
        }
        let riders = &moved[present..][..input.counters.riding as usize];
        for unit in riders.iter().filter(|unit| unit.velocity & HAS_JUST_BOARDED != 0) {
            let (step, distance) = (input.counters.step, self.unit_counters[unit.id as usize].distance);
            let entered = unit.velocity & LINK_MASK;
            self.crossings.push(CrossingRecord { step, id: unit.id, distance, left: NONE, entered });
        }
    }
}

/// Notes whether each unit on its way touches a unit and a wall, from the place `first` of the hash on.
fn find_contacts(input: StepInput, first: usize, contacts: &mut [[bool; 2]]) {
    let hash = input.hash;
    for places in hash.by_layer(first..first + contacts.len()) {
        let mut finder = hash.finder_at(places.start);
        for (own, unit) in places.map(|own| (own, hash.sorted.unit(own))).filter(|(_, unit)| unit.phase() == MOVING) {
            let touches = |other: Unit| {
                is_shorter(other.position - unit.position, unit.radius() + other.radius()) && other.id != unit.id
            };
            let mut touches_unit = false;
            finder.for_each_run(0, &hash.keys, [hash.keys[own]; 2], 0, |mut run, _| {
                touches_unit = touches_unit || run.any(|place| touches(hash.sorted.unit(place)));
            });
            contacts[own - first] = [touches_unit, walls::touches(&unit, input.tiles_of(&unit))];
        }
    }
}

impl Meter for CpuMeter {
    fn clear(&mut self, ids: &[u32]) -> Result<()> {
        ids.iter().for_each(|&id| self.unit_counters[id as usize] = UnitCounters::default());
        Ok(())
    }

    fn take_crossings(&mut self) -> Result<Vec<CrossingRecord>> {
        Ok(std::mem::take(&mut self.crossings))
    }

    fn write(&mut self, counters: &[UnitCounters]) -> Result<()> {
        self.unit_counters[..counters.len()].copy_from_slice(counters);
        Ok(())
    }

    fn read(&mut self) -> Result<(Vec<UnitCounters>, Vec<TileCounters>)> {
        Ok((self.unit_counters.clone(), self.tile_counters.clone()))
    }
}
