//! Learns what the steps have changed that calls for new plans: which units are obstacles, and where followed units
//! have gone.
//!
//! A few words are asked for once a second, and acted on a fixed number of steps later. So the host waits for the GPU
//! only when there is something to do, and all peers do it in the same step.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::IVec2;

use super::engine::BufferedEngine;
use super::order_table::{List, OrderTable};
use super::settings::Follow;
use super::spawn_log::SpawnLog;
use super::unit_table::UnitTable;
use crate::backend::Watch;
use crate::backend::constants::{FOLLOW_RANGE, ONE};
use crate::backend::later::Later;
use crate::error::Result;
use crate::grid::Area;
use crate::nav::cache::NavCache;

/// The steps from one request to the next.
const PERIOD: u32 = 20;
/// The steps from a request to acting on it.
const DELAY: u32 = 10;
/// Followers that cannot see what they follow get a new plan once that is farther from their goal than their own
/// distance from it, divided by this.
const DRIFT_DIVISOR: i32 = 4;
/// Followers without a way look for one whenever it has moved this far.
const WAITING_DRIFT: i32 = 4 * ONE;

#[derive(Clone, Default)]
pub(super) struct WatchState {
    /// The answer that has yet to be acted on, with the step of its request.
    pub pending: Option<(u32, Later<Watch>)>,
    /// The back end's count of changes to obstacles, as of the last time that they were all read.
    pub obstacle_changes: u32,
    /// The tiles under each unit that routes go round, by its index.
    pub obstacles: Arc<BTreeMap<u32, Area>>,
    pub spawns: SpawnLog,
}

/// What calls for a look at the units.
#[derive(Default)]
pub(super) struct Findings {
    /// The new count of changes to obstacles, if there were any.
    pub obstacle_changes: Option<u32>,
    /// The orders whose followers need a new plan, each with the place of what they follow, unless that has gone.
    pub chases: Vec<(u16, Option<IVec2>)>,
}

/// The parts of a simulation that the watch works on. The arrivals may not have been applied to them.
pub(super) struct Watching<'a> {
    pub engine: &'a mut BufferedEngine,
    pub nav: &'a mut NavCache,
    pub units: &'a UnitTable,
    pub orders: &'a mut OrderTable,
    pub watch: &'a mut WatchState,
}

impl Watching<'_> {
    fn is_needed(&self) -> bool {
        self.units.traits.allows_obstacles || self.orders.has_listed(List::Following)
    }

    /// The steps until it next has something to do, after this step's.
    pub(super) fn steps_to_next(&self) -> u32 {
        if self.is_needed() { DELAY - self.engine.clock().step % DELAY } else { u32::MAX }
    }

    /// Asks, or takes the answer, if either is due.
    pub(super) fn do_what_is_due(&mut self) -> Result<Option<Findings>> {
        let step = self.engine.clock().step;
        if !self.is_needed() {
            self.watch.pending = None;
        } else if step.is_multiple_of(PERIOD) && self.watch.pending.is_none() {
            self.watch.pending = Some((step, self.engine.request_watch(self.orders.trackers.count)?));
        } else if let Some((asked, answer)) = self.watch.pending.take_if(|(asked, _)| step - *asked >= DELAY) {
            let findings = self.findings(asked, &answer.wait()?);
            return Ok((findings.obstacle_changes.is_some() || !findings.chases.is_empty()).then_some(findings));
        }
        Ok(None)
    }

    fn findings(&mut self, asked: u32, Watch { obstacle_changes, trackers }: &Watch) -> Findings {
        let mut chases = Vec::new();
        for number in self.orders.due(List::Following, 0) {
            let Some(active) = self.orders.get(number).filter(|active| active.timing.planned_at < asked) else {
                continue;
            };
            let Some(tracker) = trackers.get(active.tracking.tracker as usize) else { continue };
            let is_waiting = self.units.of_order(number).waiting > 0;
            let followed = match active.order.follow {
                Some(Follow::Unit(_)) if tracker.last.members == 0 => {
                    chases.extend(is_waiting.then_some((number, None)));
                    continue;
                }
                Some(Follow::Unit(_)) => tracker.centre,
                _ => active.tracking.point,
            };
            let drift = (followed - self.nav.map().floors().position_of(active.order.place())).abs().max_element();
            let is_in_sight = tracker.last.lag <= 0;
            let is_off = !is_in_sight && drift > ((FOLLOW_RANGE - tracker.last.lag) / DRIFT_DIVISOR).max(ONE);
            if is_off || (is_waiting && drift > WAITING_DRIFT) {
                chases.push((number, Some(followed)));
            } else if is_in_sight != active.timing.has_no_need_of_plan {
                self.orders.get_mut(number).expect("it was there").timing.has_no_need_of_plan = is_in_sight;
            }
        }
        self.orders.commit(&mut self.nav.pool);
        Findings {
            obstacle_changes: Some(*obstacle_changes).filter(|&count| count != self.watch.obstacle_changes),
            chases,
        }
    }
}
