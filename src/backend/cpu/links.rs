//! Lets units board links, and come out of them. The twin of `links.wgsl`.
//!
//! Units first *claim* what they need: a boarder one of its link's slots, and a rider the tiles that it would come out
//! on. The highest claim on each wins, so the outcome does not depend on the order of the units.

use glam::IVec2;
use rayon::prelude::*;

use super::across::is_shorter;
use super::heading::to_heading;
use super::random::scramble;
use super::step_input::StepInput;
use super::tasks::{UNITS_PER_TASK, min_tasks};
use super::walls::fits;
use crate::backend::constants::*;
use crate::backend::features::floors_in;
use crate::backend::link::{LinkRecord, LinkState, tile_to_try, tiles_at};
use crate::backend::records::{Traits, Unit, pack, square_centre};
use crate::grid::Area;

/// What keeps a rider from a place. A rider reports the last in this order that it has met.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Blocker {
    Nothing,
    /// A wall, or a unit at rest.
    Fixed,
    Walker,
    Boarder,
}

/// `units` are the listed ones, in the order of the step's hash. `claims` is all zero before and after. Returns
/// whether it may have changed a unit at rest.
pub(super) fn ride(input: StepInput, units: &mut [Unit], states: &mut [LinkState], claims: &mut [u32]) -> bool {
    let links = &input.tiles.features.links;
    let is_at_link = |&own: &usize| units[own].is_boarding() || units[own].is_riding();
    let places = (0..units.len()).into_par_iter().with_min_len(UNITS_PER_TASK.saturating_mul(min_tasks(units.len())));
    let at_links: Vec<_> = places.filter(is_at_link).collect();
    let mut claimed = Vec::new();
    for &own in &at_links {
        let number = (units[own].velocity & LINK_MASK) as usize;
        let (link, state) = (&links[number], &mut states[number]);
        let first = claimed.len();
        if units[own].is_boarding() {
            claimed.extend(slot_for(input, &units[own], link, *state));
        } else if count_down(&mut units[own]) {
            match find_room(input, units, own, link) {
                Ok(position) => {
                    units[own].position = position;
                    claimed.extend(tiles_to_claim(input, &units[own]));
                }
                Err(blocker) if backs_up(&units[own], blocker) => {
                    state.backs_up = state.backs_up.max(units[own].radius() as u32)
                }
                Err(_) => {}
            }
        }
        claimed[first..].iter().for_each(|&index| claims[index] = claims[index].max(claim_of(input, &units[own])));
    }

    let is_any_backed_up = states.iter().any(|state| state.backs_up > 0);
    if is_any_backed_up {
        let rests = |unit: &&mut Unit| unit.is_on_map() && unit.phase() != MOVING && !unit.is_boarding();
        units.iter_mut().filter(rests).for_each(|unit| clear_exits(input, unit, states));
    }
    for own in at_links {
        let (unit, number) = (units[own], (units[own].velocity & LINK_MASK) as usize);
        let is_won = |index: usize| claims[index] == claim_of(input, &unit);
        if unit.is_boarding() {
            let has_slot = slot_for(input, &unit, &links[number], states[number]).is_some_and(is_won);
            let rider = has_slot.then(|| as_rider(input, unit, &links[number])).flatten();
            states[number].boarded += u32::from(rider.is_some());
            units[own] = rider.unwrap_or(Unit { velocity: 0, ..unit });
        } else if tiles_to_claim(input, &unit).all(is_won) {
            units[own].velocity = 0;
        }
    }
    claimed.into_iter().for_each(|index| claims[index] = 0);
    for (link, state) in links.iter().zip(states) {
        let lead = (state.lead + (state.boarded << RATE_BITS)).saturating_sub(link.rate);
        *state = LinkState { lead, is_backed_up: state.backs_up.min(1), ..LinkState::default() };
    }
    is_any_backed_up
}

fn noise_of(input: StepInput, unit: &Unit) -> u32 {
    scramble(scramble(unit.id ^ input.params.seed).wrapping_add(input.counters.step))
}

/// It is above 0, and no two units have the same.
fn claim_of(input: StepInput, unit: &Unit) -> u32 {
    1 << 31 | (noise_of(input, unit) & !CLAIM_ID_MASK) | unit.id
}

/// The slot that a boarder claims, unless the link has none for it or something has made the unit go on.
fn slot_for(input: StepInput, unit: &Unit, link: &LinkRecord, state: LinkState) -> Option<usize> {
    let vacancies = link.vacancies(state);
    let may_board = link.is_open && state.is_backed_up == 0 && unit.phase() == MOVING && unit.heading == 0;
    (may_board && vacancies > 0).then(|| (link.first_slot + noise_of(input, unit) % vacancies) as usize)
}

/// A boarder once it has boarded, unless the exit has no place for its size.
fn as_rider(input: StepInput, unit: Unit, link: &LinkRecord) -> Option<Unit> {
    let class = input.tiles.starting_at(input.orders[unit.order()].first_tile);
    let exit = link.exit_tile(unit.width_tiles(), |tile| !class.is_wall(tile.x, tile.y))?;
    let ride = RIDING | HAS_JUST_BOARDED | (unit.velocity & LINK_MASK) | (RIDE_OVER + link.steps) << COUNTDOWN_SHIFT;
    Some(Unit { position: square_centre(exit, unit.width_tiles()), velocity: ride, ..unit })
}

/// Takes a step off a rider's countdown, and returns whether its ride is over.
fn count_down(unit: &mut Unit) -> bool {
    let countdown = (unit.velocity >> COUNTDOWN_SHIFT).saturating_sub(1);
    unit.velocity = RIDING | (unit.velocity & LINK_MASK) | countdown << COUNTDOWN_SHIFT;
    countdown <= RIDE_OVER
}

/// A free place in a link's exit for the rider `units[own]`.
fn find_room(input: StepInput, units: &[Unit], own: usize, link: &LinkRecord) -> Result<IVec2, Blocker> {
    let (unit, mut met) = (&units[own], Blocker::Nothing);
    let tiles = tiles_at(link.exit, unit.width_tiles());
    for count in 0..EXIT_TRIES.min(tiles.tile_count() as u32) {
        let position = square_centre(tile_to_try(tiles, noise_of(input, unit), count), unit.width_tiles());
        match blocker_at(input, units, unit, position) {
            Blocker::Nothing => return Ok(position),
            blocker => met = met.max(blocker),
        }
    }
    Err(met)
}

fn blocker_at(input: StepInput, units: &[Unit], unit: &Unit, position: IVec2) -> Blocker {
    if !fits(input.tiles_of(unit), position, unit.radius()) {
        return Blocker::Fixed;
    }
    let (features, mut met) = (input.tiles.features, Blocker::Nothing);
    let floors = features.floors_at(position);
    for floor in floors_in(features.floors_to_search(position, floors)) {
        // The hash is from before this step's moves, and its cells allow for those.
        input.hash.for_each_round(features.project(position, floor), unit.radius(), |place| {
            let other = &units[place];
            let offset = features.project(other.position, 0) - features.project(position, 0);
            if is_shorter(offset, unit.radius() + other.radius())
                && other.phase() != GONE
                && features.floors_at(other.position) & floors != 0
            {
                let walks = if other.phase() == MOVING { Blocker::Walker } else { Blocker::Fixed };
                met = met.max(if other.is_boarding() { Blocker::Boarder } else { walks });
            }
        });
    }
    met
}

/// Whether a rider that cannot come out keeps others from boarding. Two links whose queues block each other's exits
/// would lock, so it does not if it waits for boarders, or has long waited for walkers.
fn backs_up(rider: &Unit, blocker: Blocker) -> bool {
    blocker == Blocker::Fixed || (blocker == Blocker::Walker && rider.velocity >> COUNTDOWN_SHIFT > 0)
}

/// Urges a unit at rest out of an exit in which a rider has found no room. It then makes way as it would for a walker.
fn clear_exits(input: StepInput, unit: &mut Unit, states: &[LinkState]) {
    let (features, is_urged) = (input.tiles.features, unit.retreats() && unit.jam_level() > RUN_ON_PATIENCE);
    if is_urged || Traits::of(unit, input.traits).flags & (HOLDS | IS_STEERED) != 0 {
        return;
    }
    let position = features.project(unit.position, 0);
    for &number in &features.at(unit.position >> FRACTION_BITS).links {
        let (exit, rider_radius) = (features.links[number as usize].exit, states[number as usize].backs_up as i32);
        let [min, max] = [exit.min, exit.max].map(|corner| features.project(corner * ONE, 0));
        if rider_radius > 0 && is_shorter(position - position.clamp(min, max), unit.radius() + rider_radius) {
            unit.heading = pack(to_heading((position - ((min + max) >> 1)) | IVec2::X));
            unit.status &= !(JAM_STATE_MASK | IS_LEAVING);
            unit.status |= IS_RETREATING | (MAX_JAM_LEVEL as u32 - 1) << JAM_LEVEL_SHIFT;
            return;
        }
    }
}

/// The indices among the claims of the tiles under a unit, whatever its floor.
fn tiles_to_claim(input: StepInput, unit: &Unit) -> impl Iterator<Item = usize> + use<> {
    let position = input.tiles.features.project(unit.position, 0);
    let [min, last] = [position - unit.radius(), position + unit.radius() - 1].map(|corner| corner >> FRACTION_BITS);
    let index = |tile: IVec2| (scramble((tile.y as u32) << 16 ^ tile.x as u32) & (CLAIMED_TILES - 1)) as usize;
    Area { min, max: last + 1 }.tiles().map(index)
}
