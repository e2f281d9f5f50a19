//! What a simulation reports.

use std::time::Duration;

use glam::Vec2;
use serde::{Deserialize, Serialize};

use super::settings::{Body, Stance};
use crate::map::Place;
use crate::unit_id::UnitId;

/// What a unit is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Activity {
    /// It has no order.
    Idle,
    /// It has an order but no way to the goal, and goes on when an edit opens one.
    Waiting,
    /// It is on its way.
    Moving,
    /// It has arrived, and is still on the map.
    Arrived,
    /// It has arrived, and left the map. It can be asked about until it is removed.
    Left,
}

/// One unit at one step.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct UnitState {
    /// Which unit it is.
    pub id: UnitId,
    /// Its centre; for one that has left, where it did.
    pub position: Vec2,
    /// In tiles a second.
    pub velocity: Vec2,
    /// In tiles.
    pub radius: f32,
    /// What it is doing.
    pub activity: Activity,
    /// The step, counted from 1, at the end of which it had arrived.
    pub arrival_step: Option<u32>,
    /// Its radius, top speed and mobility, as the simulation has rounded them.
    pub body: Body,
    /// As [`set_team`](crate::Simulation::set_team) set it.
    pub team: u16,
    /// As [`set_stance`](crate::Simulation::set_stance) set it.
    pub stance: Stance,
    /// The floor that it is on. On a ramp that is either of the two.
    pub floor: u32,
    /// The link that it is riding, if any. It is off the map meanwhile, and its place is where it is to come out.
    pub link: Option<u32>,
}

impl UnitState {
    /// Its position, with the floor.
    pub fn place(&self) -> Place {
        Place::new(self.position, self.floor)
    }

    /// Whether it has neither left nor is in a link.
    pub fn is_on_map(&self) -> bool {
        self.activity != Activity::Left && self.link.is_none()
    }
}

/// A unit reaching its goal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Arrival {
    /// Which unit.
    pub unit: UnitId,
    /// The step, counted from 1, at the end of which it had arrived.
    pub step: u32,
}

/// The counts that a simulation keeps, which are cheap to ask for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Steps taken.
    pub step: u32,
    /// Units on the map, or in its links.
    pub on_map: u32,
    /// Units on their way.
    pub moving: u32,
    /// Units with an order but no way to its goal.
    pub waiting: u32,
    /// Units with an order from [`order_at`](crate::Simulation::order_at) still to come, once for each such order.
    pub scheduled: u32,
    /// Arrivals so far.
    pub arrived: u64,
    /// The step of the latest arrival; 0 before the first.
    pub last_arrival_step: u32,
    /// How often a unit was pushed into a region off its route, and took up another from there.
    pub soft_repaths: u32,
    /// New searches for units that had lost their way or were blocked.
    pub hard_repaths: u32,
    /// Plans made so far, and fields solved anew on the way. [`plans`](crate::Simulation::plans) has nothing new until
    /// this grows.
    pub plans_made: u64,
    /// Edits so far that changed the map.
    pub edits_made: u64,
}

/// What a simulation holds on to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Footprint {
    /// Records for units, those kept for reuse too.
    pub unit_records: usize,
    /// The bytes that the back end holds for those, and for sorting them.
    pub unit_bytes: usize,
    /// Plans that some unit follows.
    pub plans: usize,
    /// Distance fields, the map's own included.
    pub fields: usize,
    /// The bytes that those span.
    pub field_bytes: usize,
    /// All the device memory that counts against the [budget](crate::Settings::memory_budget). It is 0 on the CPU.
    pub device_bytes: u64,
}

/// How an order will be carried out.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PlanSummary {
    /// The routes that the units are split over.
    pub streams: usize,
    /// The seconds until the last is expected to arrive, if the method makes an estimate.
    pub predicted_duration: Option<f64>,
    /// Units with no way to the goal. They wait for one.
    pub unreachable: usize,
    /// Where the units go instead, if the goal is in a wall or too near one for them to reach, or if they only
    /// [approach](crate::IfUnreachable::Approach) it.
    pub moved_goal: Option<Vec2>,
    /// The floor of that place, or 0 if there is none.
    #[serde(default)]
    pub moved_goal_floor: u32,
}

impl PlanSummary {
    pub(crate) fn moved_place(&self) -> Option<Place> {
        Some(Place::new(self.moved_goal?, self.moved_goal_floor))
    }

    pub(super) fn set_moved_goal(&mut self, place: Option<Place>) {
        (self.moved_goal, self.moved_goal_floor) = (place.map(|place| place.point), place.unwrap_or_default().floor);
    }

    /// Adds the plan for units of another size or mobility.
    pub(super) fn merge(&mut self, other: &Self) {
        self.streams += other.streams;
        self.unreachable += other.unreachable;
        self.set_moved_goal(self.moved_place().or(other.moved_place()));
        self.predicted_duration = self.predicted_duration.into_iter().chain(other.predicted_duration).reduce(f64::max);
    }
}

/// The total time of each stage over some steps. On a GPU with timestamp queries it is the device's
/// own time; otherwise it is wall time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct StageTimes {
    /// The steps timed.
    pub steps: u32,
    /// Sorting the units by cell.
    pub hash: Duration,
    /// Steering, collision and moving.
    pub advance: Duration,
    /// Arrivals and headings.
    pub guide: Duration,
    /// Resizing the dividers' sections.
    pub divide: Duration,
}

impl StageTimes {
    pub(super) fn add_step(&mut self, [hash, advance, guide, divide]: [Duration; 4]) {
        self.steps += 1;
        self.hash += hash;
        self.advance += advance;
        self.guide += guide;
        self.divide += divide;
    }
}
