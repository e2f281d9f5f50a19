//! Moves every unit, a SIMD batch at a time. The twin of `advance.wgsl`.

use fearless_simd::{Level, dispatch};
use rayon::prelude::*;

use super::around::Neighbours;
use super::collide::{self, Contact};
use super::hash::SpatialHash;
use super::lanes::{Lanes, Pair};
use super::steer::{self, Senses};
use super::walker::Walker;
use super::wide::Wide;
use super::{UNITS_PER_TASK, walls};
use crate::backend::constants::*;
use crate::backend::layout::{Counters, Params, Unit, unpack};
use crate::backend::tiles::Tiles;

/// What a step reads.
#[derive(Clone, Copy)]
pub(super) struct Scene<'a> {
    pub hash: &'a SpatialHash,
    pub tiles: Tiles<'a>,
    pub params: &'a Params,
    pub counters: &'a Counters,
}

/// Writes the sorted units, moved, to `units`. With no SIMD `level` it works in plain integers.
pub(super) fn advance(scene: Scene, level: Option<Level>, units: &mut [Unit]) {
    in_tasks(scene, units, |first, task| match level {
        Some(level) => dispatch!(level, simd => advance_run(Wide::zero(simd), scene, first, task)),
        None => advance_run(0, scene, first, task),
    });
}

fn in_tasks(scene: Scene, units: &mut [Unit], run: impl Fn(usize, &mut [Unit]) + Sync) {
    let (present, gone) = units[..scene.hash.sorted.len()].split_at_mut(scene.counters.present as usize);
    gone.copy_from_slice(&scene.hash.sorted[present.len()..]);
    if present.len() < 2 * UNITS_PER_TASK {
        return run(0, present);
    }
    present.par_chunks_mut(UNITS_PER_TASK).enumerate().for_each(|(index, task)| run(index * UNITS_PER_TASK, task));
}

#[inline(always)]
fn advance_run<L: Lanes>(zero: L, scene: Scene, first: usize, units: &mut [Unit]) {
    let (sorted, shuffle) = (&scene.hash.sorted[..], steer::shuffle(scene.counters.step));
    let (mut neighbours, mut contacts, mut near_walls) = (Neighbours::new(), Vec::new(), Vec::new());
    let lanes = zero.load(&std::array::from_fn(|lane| lane as i32));
    for (start, moved) in (first..).step_by(L::COUNT).zip(units.chunks_mut(L::COUNT)) {
        // Spare lanes repeat the last unit.
        let (batch, last) = (&sorted[start..][..moved.len()], moved.len() - 1);
        let walker = Walker::gather(zero, shuffle, |lane| &batch[lane.min(last)]);
        let pinch = walls::find(batch, scene.tiles, &mut near_walls).map(|pinches| Pair::unpack(zero.load(&pinches)));
        let mut senses = Senses::new(zero);
        contacts.clear();
        for round in neighbours.find(scene, batch, lanes.least(zero.splat(last as i32)) + zero.splat(start as i32)) {
            let other = Walker::gather(zero, shuffle, |lane| &sorted[round[lane] as usize]);
            meet(&walker, pinch, &other, &mut senses, &mut contacts);
        }
        for wall in &near_walls {
            let (offset, is_wall) = (Pair::unpack(zero.load(&wall.offset)), zero.load(&wall.is_wall));
            let distance = offset.dot(offset).root();
            senses.notice_wall(&walker, offset, distance, is_wall);
            contacts.push(Contact::with_wall(offset, distance, walker.radius, is_wall));
        }
        let mut noise = walker.id.store();
        for lane in &mut noise[..L::COUNT] {
            *lane = steer::noise(scene.params.seed, *lane as u32, scene.counters.step) as i32;
        }

        let noise = zero.load(&noise);
        let wish = senses.steer(&walker, noise);
        let step = collide::resolve(wish, walker.stride, &contacts);
        let halted = senses.has_halted(&walker, step, noise) & zero.splat(HAS_HALTED as i32);
        let calm = walker.status & zero.splat((1 << TEMPER_SHIFT) - 1);
        let statuses = (calm | halted | senses.temper(&walker, step, noise) << TEMPER_SHIFT).store();
        for ((new, old), (velocity, status)) in
            moved.iter_mut().zip(batch).zip(step.pack().store().iter().zip(&statuses))
        {
            let (velocity, status) = (*velocity as u32, *status as u32);
            *new = Unit { position: old.position + unpack(velocity), velocity, status, ..*old };
        }
    }
}

/// Lets each unit of the batch sense its `other`, and notes a contact if it could touch that in this step.
#[inline(always)]
fn meet<L: Lanes>(
    walker: &Walker<L>,
    pinch: Option<Pair<L>>,
    other: &Walker<L>,
    senses: &mut Senses<L>,
    contacts: &mut Vec<Contact<L>>,
) {
    let offset = (other.position - walker.position).within(FAR);
    let distance_squared = offset.pack().packed_dot(offset.pack());
    let touching = walker.radius + other.radius;
    let is_other = !walker.id.equals(other.id);

    let gap = distance_squared.root() - touching;
    let mut is_seen = is_other & gap.under(SIGHT);
    if let Some(pinch) = pinch {
        is_seen = is_seen & !(((offset.x - pinch.x) * pinch.x).above(0) & ((offset.y - pinch.y) * pinch.y).above(0));
    }
    senses.notice_unit(walker, other, offset, gap, is_seen);
    let is_close = is_other & gap.below(walker.stride + other.stride);
    if is_close.any() {
        contacts.push(Contact::with_unit(offset, distance_squared, touching, is_close));
    }
}
