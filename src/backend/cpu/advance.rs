//! Moves every unit: it senses its surroundings, steers, and is then limited by its contacts.
//! The twin of `advance.wgsl`. A *batch* is as many consecutive sorted units as there are SIMD lanes.

use fearless_simd::{Level, dispatch};
use glam::{IVec2, ivec2};
use rayon::prelude::*;

use super::collide::{self, Contact};
use super::lanes::{Lanes, Pair};
use super::neighbours::Neighbours;
use super::senses::{Encounter, Surroundings};
use super::simd::SimdLanes;
use super::step_input::StepInput;
use super::tasks::UNITS_PER_TASK;
use super::unpacked_unit::UnpackedUnit;
use super::{across, dear_ground, give_way, make_way, random, settle, steer, walls};
use crate::backend::constants::*;
use crate::backend::records::{Traits, Unit, unpack};

/// Moves the sorted units and writes them to `units`. With no SIMD `level`, it works in plain integers. Returns how
/// many have become obstacles, or ceased to be.
pub(super) fn advance(input: StepInput, level: Option<Level>, units: &mut [Unit]) -> u32 {
    in_tasks(input, units, |first, task| match level {
        Some(level) => dispatch!(level, simd => advance_run(SimdLanes::zero(simd), input, first, task)),
        None => advance_run(0, input, first, task),
    })
}

/// Calls `run` on the units that are on the map, a task at a time, with the index of the task's first unit.
fn in_tasks(input: StepInput, units: &mut [Unit], run: impl Fn(usize, &mut [Unit]) -> u32 + Sync) -> u32 {
    let (present, gone) = units[..input.hash.sorted.len()].split_at_mut(input.counters.present as usize);
    gone.copy_from_slice(&input.hash.sorted[present.len()..]);
    if present.len() < 2 * UNITS_PER_TASK {
        return run(0, present);
    }
    present.par_chunks_mut(UNITS_PER_TASK).enumerate().map(|(index, task)| run(index * UNITS_PER_TASK, task)).sum()
}

/// Consecutive sorted units, one in each lane. Spare lanes repeat the last.
struct Batch<'a, L> {
    records: &'a [Unit],
    unit: UnpackedUnit<L>,
    /// A mask of the units at rest.
    rests: L,
    /// The flags among their traits.
    flags: L,
    noise: L,
}

/// Returns how many of the units have become obstacles, or ceased to be.
#[inline(always)]
fn advance_run<L: Lanes>(zero: L, input: StepInput, first: usize, units: &mut [Unit]) -> u32 {
    let (sorted, shuffle) = (&input.hash.sorted[..], random::precedence_shuffle(input.counters.step));
    let (mut neighbours, mut contacts, mut near_walls) = (Neighbours::new(), Vec::new(), Vec::new());
    let (mut on_other_floors, has_ramps) = (Vec::new(), !input.tiles.features.ramps.is_empty());
    let (lanes, mut obstacle_changes) = (zero.load(&std::array::from_fn(|lane| lane as i32)), 0);
    for (start, moved) in (first..).step_by(L::COUNT).zip(units.chunks_mut(L::COUNT)) {
        let (records, last) = (&sorted[start..][..moved.len()], moved.len() - 1);
        let unit = UnpackedUnit::gather(zero, shuffle, |lane| &records[lane.min(last)]);
        let mut noise = unit.id.store();
        for lane in &mut noise[..L::COUNT] {
            *lane = random::unit_noise(input.params.seed, *lane as u32, input.counters.step) as i32;
        }
        let flags = flags_of(&unit, input.traits, unit.has(HAS_TRAITS));
        let mut batch = Batch { records, unit, rests: unit.rests(), flags, noise: zero.load(&noise) };

        let corners = walls::find(records, input.tiles, input.traits, &mut near_walls);
        let corner = corners.map(|corners| Pair::unpack(zero.load(&corners)));
        let mut sensed = Surroundings::empty(zero);
        contacts.clear();
        let own = lanes.min(zero.splat(last as i32)) + zero.splat(start as i32);
        let is_barred = if has_ramps { zero.load(&across::find(input, records, &mut on_other_floors)) } else { zero };
        let rounds = neighbours.find(input.hash, input.params, records, own);
        // One loop serves both kinds of neighbour, as each copy of its body takes long to compile.
        for index in 0..rounds.len() + on_other_floors.len() {
            let other = match rounds.get(index) {
                Some(round) => UnpackedUnit::gather(zero, shuffle, |lane| &sorted[round[lane] as usize]),
                None => UnpackedUnit::gather(zero, shuffle, |lane| &on_other_floors[index - rounds.len()][lane]),
            };
            sense_neighbour(input, &batch, corner, &other, &mut sensed, &mut contacts);
        }
        for wall in &near_walls {
            let (offset, is_wall) = (Pair::unpack(zero.load(&wall.offset)), zero.load(&wall.is_wall));
            let distance = offset.dot(offset).isqrt();
            sensed.add_wall(&unit, offset, distance, is_wall);
            contacts.push(Contact::with_wall(offset, distance, unit.radius, is_wall));
        }

        let holds = batch.rests & !(flags & zero.splat(HOLDS as i32)).equals(zero);
        batch.make_way(input, &sensed, batch.rests & !holds & (sensed.passed_on | unit.jam_level()).above(0));
        let velocity = batch.velocity(input, &sensed, &contacts, holds);
        let velocity =
            batch.map_velocity(velocity, is_barred, |unit, velocity| across::keep_off_ramps(input, unit, velocity));
        obstacle_changes += batch.write(input, &sensed, velocity, holds, moved);
    }
    obstacle_changes
}

impl<L: Lanes> Batch<'_, L> {
    /// The lanes in which a mask holds, each with its unit's record from before this step.
    #[inline(always)]
    fn lanes_in(&self, mask: L) -> impl Iterator<Item = (usize, &Unit)> {
        let mask = mask.store();
        self.records.iter().enumerate().filter(move |&(lane, _)| mask[lane] != 0)
    }

    /// Updates the heading and the status of the units at rest in the mask `is_stirred`.
    #[inline(always)]
    fn make_way(&mut self, input: StepInput, sensed: &Surroundings<L>, is_stirred: L) {
        if !is_stirred.any() {
            return;
        }
        let (mut headings, mut statuses, noise) =
            (self.unit.heading.store(), self.unit.status.store(), self.noise.store());
        let [x, y, path_side, leader_gap, passed_on, meets] =
            [sensed.drift.x, sensed.drift.y, sensed.path_side, sensed.leader_gap, sensed.passed_on, sensed.meets]
                .map(L::store);
        for (lane, unit) in self.lanes_in(is_stirred) {
            let own = Surroundings {
                drift: Pair { x: x[lane], y: y[lane] },
                path_side: path_side[lane],
                leader_gap: leader_gap[lane],
                passed_on: passed_on[lane],
                meets: meets[lane],
                ..Surroundings::empty(0)
            };
            let (heading, status) = make_way::make_way(input, unit, &own, noise[lane]);
            (headings[lane], statuses[lane]) = (heading as i32, status as i32);
        }
        (self.unit.heading, self.unit.status) = (is_stirred.load(&headings), is_stirred.load(&statuses));
    }

    /// Changes the velocities of the units in a mask one by one. `change` gets each with its present heading and
    /// status.
    #[inline(always)]
    fn map_velocity(&self, velocity: Pair<L>, mask: L, change: impl Fn(&Unit, IVec2) -> IVec2) -> Pair<L> {
        if !mask.any() {
            return velocity;
        }
        let [mut x, mut y, heading, status] =
            [velocity.x, velocity.y, self.unit.heading, self.unit.status].map(L::store);
        for (lane, unit) in self.lanes_in(mask) {
            let unit = Unit { heading: heading[lane] as u32, status: status[lane] as u32, ..*unit };
            (x[lane], y[lane]) = change(&unit, ivec2(x[lane], y[lane])).into();
        }
        Pair { x: mask.load(&x), y: mask.load(&y) }
    }

    #[inline(always)]
    fn velocity(&self, input: StepInput, sensed: &Surroundings<L>, contacts: &[Contact<L>], holds: L) -> Pair<L> {
        let Self { unit, rests, noise, .. } = self;
        let steered = steer::desired_velocity(sensed, unit, *rests, *noise).masked(!holds | sensed.has(MEETS_OVERLAP));
        let mut desired = self.map_velocity(steered, unit.has(HAS_TRAITS), |unit, steered| {
            let traits = &input.traits[unit.id as usize];
            if input.counters.step < traits.knock_end { unpack(traits.knock) } else { steered }
        });
        let changes_tile = |velocity: Pair<L>| {
            let moved = unit.position + velocity;
            !(((moved.x ^ unit.position.x) | (moved.y ^ unit.position.y)) >> FRACTION_BITS).equals(noise.splat(0))
        };
        if input.has_costs {
            let keep_off = |unit: &Unit, desired| dear_ground::keep_off(unit, desired, input.tiles_of(unit));
            desired = self.map_velocity(desired, changes_tile(desired), keep_off);
        }
        let mut velocity = collide::resolve(desired, unit.max_step, contacts);
        if input.has_costs {
            // A slide can still lead there. To stand is the one other move that all contacts allow.
            let stop = |unit: &Unit, velocity| {
                velocity * i32::from(!dear_ground::strays(unit, velocity, input.tiles_of(unit)))
            };
            velocity = self.map_velocity(velocity, changes_tile(velocity), stop);
        }
        let is_tiny = velocity.abs().x.max(velocity.abs().y).below(LEAST_WEDGED_MOVE);
        velocity.masked(unit.has_heading() | !is_tiny | velocity.pack().equals(desired.pack()))
    }

    /// Writes the units after their moves. Returns how many have become obstacles, or ceased to be.
    #[inline(always)]
    fn write(
        &self,
        input: StepInput,
        sensed: &Surroundings<L>,
        velocity: Pair<L>,
        holds: L,
        moved: &mut [Unit],
    ) -> u32 {
        let (&Self { ref unit, rests, noise, .. }, zero) = (self, holds.splat(0));
        let walking = steer::next_jam_state(sensed, unit, velocity, noise) << JAM_STATE_SHIFT;
        let jam_state = rests.select(unit.status & zero.splat(JAM_STATE_MASK as i32), walking);
        let was_obstacle = rests & unit.has(IS_OBSTACLE);
        let is_obstacle = holds | (rests & jam_state.equals(zero) & (was_obstacle | sensed.has(MEETS_BLOCKED_ENEMY)));
        let keeps_right = unit.is_in(MOVING) & sensed.has(MEETS_COUNTERFLOW);
        let flags = (is_obstacle & zero.splat(IS_OBSTACLE as i32)) | (keeps_right & zero.splat(KEEPS_RIGHT as i32));
        let status = (unit.status & zero.splat(!(JAM_STATE_MASK | KEEPS_RIGHT) as i32)) | flags | jam_state;
        let [velocities, headings, statuses] = [velocity.pack(), unit.heading, status].map(L::store);
        for (lane, (new, old)) in (0..L::COUNT).zip(moved.iter_mut().zip(self.records)) {
            let (velocity, heading, status) = (velocities[lane] as u32, headings[lane] as u32, statuses[lane] as u32);
            *new = Unit { position: old.position + unpack(velocity), velocity, heading, status, ..*old };
        }

        let may_settle = unit.is_in(MOVING) & (sensed.has(MEETS_STOPPED) | unit.has(IS_SETTLING));
        if may_settle.any() {
            let (meets, noise) = (sensed.meets.store(), noise.store());
            for (lane, old) in self.lanes_in(may_settle) {
                settle::settle(input, &mut moved[lane], old, meets[lane], noise[lane]);
            }
        }
        let has_changed = is_obstacle ^ was_obstacle;
        if has_changed.any() { self.lanes_in(has_changed).count() as u32 } else { 0 }
    }
}

/// The flags among the traits of the units in the mask `is_wanted`, which must have traits. 0 for the others.
#[inline(always)]
fn flags_of<L: Lanes>(units: &UnpackedUnit<L>, traits: &[Traits], is_wanted: L) -> L {
    if !is_wanted.any() {
        return is_wanted;
    }
    let mut words = (units.id & is_wanted).store();
    words[..L::COUNT].iter_mut().for_each(|word| *word = traits[*word as usize].flags as i32);
    is_wanted.load(&words) & is_wanted
}

/// Lets each unit of the batch sense its `other`, and adds a contact if the two could touch in this step.
#[inline(always)]
fn sense_neighbour<L: Lanes>(
    input: StepInput,
    &Batch { ref unit, rests, flags, .. }: &Batch<L>,
    corner: Option<Pair<L>>,
    other: &UnpackedUnit<L>,
    sensed: &mut Surroundings<L>,
    contacts: &mut Vec<Contact<L>>,
) {
    let offset = (other.position - unit.position).clamp_axes(MAX_OFFSET);
    let distance_squared = offset.pack().packed_dot(offset.pack());
    let touching = unit.radius + other.radius;
    let (is_other, gap) = (!unit.id.equals(other.id), distance_squared.isqrt() - touching);
    let is_close = is_other & gap.less_than(unit.max_step + other.max_step);
    if is_close.any() {
        contacts.push(Contact::with_unit(offset, distance_squared, touching, is_close));
    }
    let mut is_sensed = is_other & gap.below(SENSE_GAP);
    if let Some(corner) = corner {
        let is_behind_corner =
            ((offset.x - corner.x) * corner.x).above(0) & ((offset.y - corner.y) * corner.y).above(0);
        is_sensed = is_sensed & !is_behind_corner;
    }
    sensed.note(MEETS_OVERLAP, is_sensed & (gap + (unit.radius >> STACKED_BITS)).below(0));

    let zero = gap.splat(0);
    let mut met = Encounter { unit, other, offset, gap, is_enemy: zero, other_holds: zero };
    if !input.traits.is_empty() {
        // Units on their way with one order count as one team, which spares most of the reads.
        let is_comrade = unit.is_in(MOVING) & other.is_in(MOVING) & unit.precedence.equals(other.precedence);
        let theirs = flags_of(other, input.traits, is_sensed & !is_comrade & other.has(HAS_TRAITS));
        met.is_enemy = is_sensed & !is_comrade & !((flags ^ theirs) & zero.splat(TEAM_MASK as i32)).equals(zero);
        met.other_holds = !(theirs & zero.splat(HOLDS as i32)).equals(zero);
    }
    if (is_sensed & (rests | !other.is_in(MOVING))).any() {
        // Units on their way home queue as walkers do.
        let (other_rests, is_homing) =
            (other.rests(), |unit: &UnpackedUnit<L>| unit.has_heading() & !unit.has(IS_RETREATING));
        let are_walkers = rests.select(other_rests & is_homing(unit) & is_homing(other), !other_rests);
        if (is_sensed & rests).any() {
            make_way::meet_at_rest(sensed, met, is_sensed & rests & !are_walkers, other_rests);
        }
        if (is_sensed & !rests).any() {
            give_way::meet_stopped(sensed, met, is_sensed & !rests, other_rests);
        }
        is_sensed = is_sensed & are_walkers;
        if !is_sensed.any() {
            return;
        }
    }
    give_way::meet_walker(sensed, met, is_sensed, rests);
}
