//! Moves every unit: it senses its surroundings, steers, and is then limited by its contacts.
//! The twin of `advance.wgsl`. A *batch* is as many consecutive sorted units as there are SIMD lanes.

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::collide::{self, Contact};
use super::hash::SpatialHash;
use super::lanes::{Lanes, Pair};
use super::neighbours::Neighbours;
use super::simd::SimdLanes;
use super::steer::Surroundings;
use super::tasks::UNITS_PER_TASK;
use super::unpacked_unit::UnpackedUnit;
use super::{random, walls};
use crate::backend::constants::*;
use crate::backend::records::{Counters, Params, Unit, unpack};
use crate::backend::tiles::Tiles;

/// What moving the units, and measuring their moves, has to read.
#[derive(Clone, Copy)]
pub(super) struct StepInput<'a> {
    pub hash: &'a SpatialHash,
    pub tiles: Tiles<'a>,
    pub params: &'a Params,
    pub counters: &'a Counters,
}

/// Moves the sorted units and writes them to `units`. With no SIMD `level`, it works in plain integers.
pub(super) fn advance(input: StepInput, level: Option<Level>, units: &mut [Unit]) {
    in_tasks(input, units, |first, task| match level {
        Some(level) => dispatch!(level, simd => advance_run(SimdLanes::zero(simd), input, first, task)),
        None => advance_run(0, input, first, task),
    });
}

/// Calls `run` on the units that are on the map, a task at a time, with the index of the task's first unit.
fn in_tasks(input: StepInput, units: &mut [Unit], run: impl Fn(usize, &mut [Unit]) + Sync) {
    let (present, gone) = units[..input.hash.sorted.len()].split_at_mut(input.counters.present as usize);
    gone.copy_from_slice(&input.hash.sorted[present.len()..]);
    if present.len() < 2 * UNITS_PER_TASK {
        return run(0, present);
    }
    present.par_chunks_mut(UNITS_PER_TASK).enumerate().for_each(|(index, task)| run(index * UNITS_PER_TASK, task));
}

#[inline(always)]
fn advance_run<L: Lanes>(zero: L, input: StepInput, first: usize, units: &mut [Unit]) {
    let (sorted, shuffle) = (&input.hash.sorted[..], random::precedence_shuffle(input.counters.step));
    let (mut neighbours, mut contacts, mut near_walls) = (Neighbours::new(), Vec::new(), Vec::new());
    let lanes = zero.load(&std::array::from_fn(|lane| lane as i32));
    for (start, moved) in (first..).step_by(L::COUNT).zip(units.chunks_mut(L::COUNT)) {
        // Spare lanes repeat the last unit.
        let (batch, last) = (&sorted[start..][..moved.len()], moved.len() - 1);
        let unit = UnpackedUnit::gather(zero, shuffle, |lane| &batch[lane.min(last)]);
        let corner = walls::find(batch, input.tiles, &mut near_walls).map(|corners| Pair::unpack(zero.load(&corners)));
        let mut sensed = Surroundings::empty(zero);
        contacts.clear();
        let own = lanes.min(zero.splat(last as i32)) + zero.splat(start as i32);
        for round in neighbours.find(input.hash, input.params, batch, own) {
            let other = UnpackedUnit::gather(zero, shuffle, |lane| &sorted[round[lane] as usize]);
            sense_neighbour(&unit, corner, &other, &mut sensed, &mut contacts);
        }
        for wall in &near_walls {
            let (offset, is_wall) = (Pair::unpack(zero.load(&wall.offset)), zero.load(&wall.is_wall));
            let distance = offset.dot(offset).isqrt();
            sensed.add_wall(&unit, offset, distance, is_wall);
            contacts.push(Contact::with_wall(offset, distance, unit.radius, is_wall));
        }
        let mut noise = unit.id.store();
        for lane in &mut noise[..L::COUNT] {
            *lane = random::unit_noise(input.params.seed, *lane as u32, input.counters.step) as i32;
        }

        let noise = zero.load(&noise);
        let desired = sensed.desired_velocity(&unit, noise);
        let velocity = collide::resolve(desired, unit.max_step, &contacts);
        let is_tiny = velocity.abs().x.max(velocity.abs().y).below(LEAST_WEDGED_MOVE);
        let velocity = velocity.masked(unit.is_moving() | !is_tiny | velocity.pack().equals(desired.pack()));
        let halted = sensed.has_halted(&unit, velocity, noise) & zero.splat(HAS_HALTED as i32);
        let other_bits = unit.status & zero.splat(!JAM_STATE_MASK as i32);
        let statuses = (other_bits | halted | sensed.next_jam_state(&unit, velocity, noise) << JAM_STATE_SHIFT).store();
        for ((new, old), (velocity, status)) in
            moved.iter_mut().zip(batch).zip(velocity.pack().store().iter().zip(&statuses))
        {
            let (velocity, status) = (*velocity as u32, *status as u32);
            *new = Unit { position: old.position + unpack(velocity), velocity, status, ..*old };
        }
    }
}

/// Lets each unit of the batch sense its `other`, and adds a contact if the two could touch in this step.
#[inline(always)]
fn sense_neighbour<L: Lanes>(
    unit: &UnpackedUnit<L>,
    corner: Option<Pair<L>>,
    other: &UnpackedUnit<L>,
    sensed: &mut Surroundings<L>,
    contacts: &mut Vec<Contact<L>>,
) {
    let offset = (other.position - unit.position).clamp_axes(MAX_OFFSET);
    let distance_squared = offset.pack().packed_dot(offset.pack());
    let touching = unit.radius + other.radius;
    let is_other = !unit.id.equals(other.id);

    let gap = distance_squared.isqrt() - touching;
    let mut is_sensed = is_other & gap.below(SENSE_GAP);
    if let Some(corner) = corner {
        let is_behind_corner =
            ((offset.x - corner.x) * corner.x).above(0) & ((offset.y - corner.y) * corner.y).above(0);
        is_sensed = is_sensed & !is_behind_corner;
    }
    sensed.add_neighbour(unit, other, offset, gap, is_sensed);
    let is_close = is_other & gap.less_than(unit.max_step + other.max_step);
    if is_close.any() {
        contacts.push(Contact::with_unit(offset, distance_squared, touching, is_close));
    }
}
