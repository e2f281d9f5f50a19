//! Sets up orders that keep a formation or follow something. The back end steers those by a [`Tracker`].

use std::collections::{BTreeMap, BTreeSet};

use glam::IVec2;

use super::assignment::Assignment;
use super::backlog::Reason;
use super::order_table::List;
use super::settings::{Follow, IfUnreachable, Order};
use super::simulation::Synced;
use super::trackers::{Tracking, mean, tracker_at};
use super::unit_table::UnitStatus;
use crate::backend::constants::*;
use crate::backend::records::{Tracker, Unit, to_fixed};
use crate::error::{Result, require};

/// The most units in one formation. The sums in its tracker have room for no more.
const MAX_MEMBERS: usize = (i32::MAX / (MAX_TRACKER_OFFSET >> TRACKER_SHIFT)) as usize;
/// Followers keep at least this gap to the unit that they follow.
const FOLLOWING_GAP: i32 = ONE / 4;
/// The gap for followers that are too many for their radius, and would hem the unit in.
const CROWD_GAP: i32 = ONE;
/// So few cannot hem it in.
const FEW_FOLLOWERS: usize = 4;

impl Synced<'_> {
    /// Makes what `units` need for an order, and returns the order with the goal to plan for. The units' records have
    /// yet to be written.
    pub(super) fn start_tracking(&mut self, units: &mut [Unit], order: Order) -> Result<(Order, Tracking)> {
        let Some(first) = units.first().map(|unit| unit.position) else { return Ok((order, Tracking::default())) };
        let (reach, floors) = (to_fixed(order.reach()), self.nav.map().floors());
        let is_crowded =
            units.iter().map(|unit| i64::from(unit.radius()).pow(2)).sum::<i64>() > i64::from(reach).pow(2) / 2;
        let gap = if is_crowded && units.len() > FEW_FOLLOWERS { CROWD_GAP } else { FOLLOWING_GAP };
        let distance = |touching: i32| (reach / 2).max(touching);
        let (goal, tracking) = match order.follow {
            None if order.keeps_formation() => return self.form_up(units).map(|tracking| (order, tracking)),
            None => return Ok((order, Tracking::default())),
            Some(Follow::Point) => {
                let (tracker, point) = (self.new_tracker(IVec2::ZERO, 0)?, floors.position_of(order.place()));
                (order.place(), Tracking { tracker, point, distance: distance(0), ..Tracking::default() })
            }
            Some(Follow::Unit(followed)) => {
                let found = self.units.contains(followed).then(|| self.units_on_map(&[followed])).transpose()?;
                let (tracker, position, radius) = match found.unwrap_or_default().pop() {
                    Some(unit) => (self.tracker_of(unit)?, unit.position, unit.radius()),
                    None => (self.new_tracker(first, 0)?, first, 0),
                };
                let distance = distance(radius + units.iter().map(Unit::radius).fold(0, i32::max) + gap);
                (floors.place_of(position), Tracking { tracker, distance, ..Tracking::default() })
            }
        };
        units.iter_mut().try_for_each(|unit| self.change_traits(unit, |_| ()))?;
        Ok((order.with_place(goal), tracking))
    }

    /// Gives units their places. If they are all in one formation already, they keep those, as they may be in a
    /// narrows.
    fn form_up(&mut self, units: &mut [Unit]) -> Result<Tracking> {
        require!(units.len() <= MAX_MEMBERS, "a formation has at most {MAX_MEMBERS} units, not {}", units.len());
        let formation_of = |unit: &Unit| self.formation_of(unit.id).filter(|_| unit.phase() == MOVING);
        let first = formation_of(&units[0]);
        let is_formed = first.is_some() && units.iter().all(|unit| formation_of(unit) == first);
        let flat: Vec<_> = units.iter().map(|unit| self.nav.features().project(unit.position, 0)).collect();
        let place_of = |unit: &Unit| self.units.traits.of(unit).place << PLACE_SHIFT;
        let points: Vec<_> = if is_formed { units.iter().map(place_of).collect() } else { flat.clone() };
        let (middle, limit) = (mean(points.iter().copied()), IVec2::splat(i16::MAX.into()));
        for (unit, point) in units.iter_mut().zip(points) {
            let place = ((point - middle + (1 << (PLACE_SHIFT - 1))) >> PLACE_SHIFT).clamp(-limit, limit);
            self.change_traits(unit, |traits| traits.place = place)?;
        }
        let common_step = units.iter().map(|unit| self.units.traits.of(unit).max_step).fold(i32::MAX, i32::min);
        let tracker = self.new_tracker(mean(flat.into_iter()), 1)?;
        Ok(Tracking { tracker, common_step, ..Tracking::default() })
    }

    /// The tracker of the formation that the unit with this index has been ordered to keep.
    fn formation_of(&self, index: u32) -> Option<u32> {
        let active = self.orders.get(self.units.status(index).order()?)?;
        active.order.keeps_formation().then_some(active.tracking.tracker)
    }

    /// Makes a `change` that may take some units out of their formations or change their speeds. Those formations then
    /// go at the pace of their slowest remaining unit.
    pub(super) fn updating_paces<T>(
        &mut self,
        indices: &[u32],
        change: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let formations: BTreeSet<_> = indices.iter().filter_map(|&index| self.formation_of(index)).collect();
        let result = change(self)?;
        if formations.is_empty() {
            return Ok(result);
        }
        let (mut paces, mut numbers) = (BTreeMap::new(), Vec::new());
        for (number, active) in self.orders.iter().filter(|(_, active)| formations.contains(&active.tracking.tracker)) {
            numbers.push((number, active.tracking));
            let members = active.units(number, self.units, UnitStatus::is_under_way);
            for traits in members.into_iter().filter_map(|index| self.units.traits.get(index)) {
                let pace = paces.entry(active.tracking.tracker).or_insert(traits.max_step);
                *pace = traits.max_step.min(*pace);
            }
        }
        for (number, Tracking { tracker, common_step, .. }) in numbers {
            if let Some(&pace) = paces.get(&tracker).filter(|&&pace| common_step != 0 && pace != common_step) {
                let active = self.orders.get_mut(number).expect("it was just listed");
                (active.tracking.common_step, active.edit_record().common_step) = (pace, pace);
            }
        }
        self.orders.commit(&mut self.nav.pool);
        Ok(result)
    }

    /// The tracker by which a unit is followed.
    fn tracker_of(&mut self, mut unit: Unit) -> Result<u32> {
        let own = self.units.traits.of(&unit).tracker;
        let mut followers = self.orders.listed(List::Following).filter_map(|(_, number)| self.orders.get(number));
        // One that has merely not been collected yet counts as none, as a snapshot does not hold it.
        if own != 0 && followers.any(|active| active.tracking.tracker == own) {
            return Ok(own);
        }
        drop(followers);
        let tracker = if own == 0 { self.new_tracker(unit.position, 1)? } else { own };
        self.orders.trackers.followed.insert(tracker, self.units.id(unit.id));
        self.change_traits(&mut unit, |traits| traits.tracker = tracker)?;
        self.track(&unit);
        self.engine.write_units([unit]);
        Ok(tracker)
    }

    /// Tells the followers of a unit, if it has any, where the host has put it.
    pub(super) fn track(&mut self, unit: &Unit) {
        if let tracker @ 1.. = self.units.traits.of(unit).tracker {
            self.engine.write_trackers(tracker, vec![tracker_at(unit.position, 1)]);
        }
    }

    fn new_tracker(&mut self, centre: IVec2, members: i32) -> Result<u32> {
        if self.orders.trackers.free.is_empty() {
            self.collect_trackers()?;
        }
        let index = self.orders.trackers.free.pop().expect("some are free now");
        self.engine.write_trackers(index, vec![tracker_at(centre, members)]);
        Ok(index)
    }

    /// Frees the trackers that no order has, and adds new ones until half are free.
    fn collect_trackers(&mut self) -> Result<()> {
        let used: BTreeSet<_> = self.orders.iter().map(|(_, active)| active.tracking.tracker).chain([0]).collect();
        let pool = &mut self.orders.trackers;
        let unfollowed: Vec<_> = pool.followed.extract_if(.., |tracker, _| !used.contains(tracker)).collect();
        let count = pool.count.max(2 * used.len() as u32);
        self.engine.write_trackers(pool.count, vec![Tracker::default(); (count - pool.count) as usize]);
        (pool.count, pool.free) = (count, (0..count).rev().filter(|index| !used.contains(index)).collect());
        for (_, unit) in unfollowed {
            if let Some(mut traits) = self.units.traits.get(unit.index).filter(|_| self.units.contains(unit)) {
                traits.tracker = 0;
                self.units.traits.set((self.engine, self.nav), unit.index, traits)?;
            }
        }
        Ok(())
    }

    /// Plans for an order's followers to go to where the `followed` unit or point was seen. If the unit has gone, any
    /// plan will do: followers arrive where they are as soon as they have one.
    pub(super) fn chase(&mut self, number: u16, followed: Option<IVec2>) -> Result<()> {
        let Some(active) = self.orders.get(number).filter(|_| self.units.of_order(number).under_way() > 0) else {
            return Ok(());
        };
        let floors = self.nav.map().floors();
        let order = match followed.map(|at| (at, floors.area_at(at >> FRACTION_BITS))) {
            Some((at, floor)) => {
                active.order.with_place(floors.place_of(at.clamp(floor.min * ONE, floor.max * ONE - ONE / 16)))
            }
            None => Order { if_unreachable: IfUnreachable::Approach, ..active.order },
        };
        let units = self.units_under_way(number)?;
        let assignment = Assignment { order, ..self.assignment_of(number, units, Reason::FollowedMoved) };
        match self.move_goal(&assignment)? {
            Some(_) => Ok(()),
            None => self.plan(assignment).map(drop),
        }
    }
}
