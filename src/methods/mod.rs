//! Navigation methods. Each turns an order into fields, paths or aims for the back end to follow.

mod astar;
pub(crate) mod atlas;
pub(crate) mod capacity;
mod catalogue;
mod congestion_field;
pub(crate) mod fields;
mod flock;
mod flow_field;
mod flow_graph;
pub(crate) mod goal;
mod lra_star;
mod max_flow;
pub(crate) mod paths;
pub(crate) mod regions;
pub(crate) mod review;
mod rfg;
mod routing;
mod rwt;
mod sector_field;
mod soundness;
mod tolls;
mod tuning;

use std::collections::{BTreeMap, BTreeSet};

use glam::{DVec2, I64Vec2, IVec2};
use serde::{Deserialize, Serialize};

pub use self::catalogue::Method;
use self::goal::GoalZone;
use self::paths::Paths;
pub use self::tuning::{Ratios, Tuning};
use crate::backend::Toll;
use crate::backend::layout::{Branch, Field, Leg};
use crate::backend::tiles::Tiles;
use crate::network::StreamLimits;

/// How many tiles from a goal the direction in which units come to it is taken.
const BEARING_RANGE: i32 = 8;

/// An order for units of one width.
pub(crate) struct Request<'a> {
    /// The tile that stands for each unit.
    pub tiles: &'a [IVec2],
    /// The widest unit's radius, in tiles.
    pub radius: f64,
    /// The slowest unit's speed, in tiles a second.
    pub speed: f64,
    pub goal: &'a GoalZone,
    /// The words of the units' layer.
    pub ground: Tiles<'a>,
    pub limits: StreamLimits,
    pub tuning: Tuning,
    /// Those of the course that this plan replaces.
    pub tolls: &'a [Toll],
    /// What the plans of other orders send through gates.
    pub others: &'a [review::Load],
    /// Whether the plan's `bearing` is wanted.
    pub needs_bearing: bool,
}

/// The one of `tiles` that is nearest to their mean.
pub(crate) fn middle(tiles: impl Iterator<Item = IVec2> + Clone) -> Option<IVec2> {
    let mean = tiles.clone().map(I64Vec2::from).sum::<I64Vec2>() / tiles.clone().count().max(1) as i64;
    tiles.min_by_key(|tile| mean.distance_squared((*tile).into()))
}

/// What the back end follows for one order.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Course {
    /// Where units on two legs meet head-on, the earlier leg has the right of way.
    pub legs: Vec<Leg>,
    /// How many of the first legs have fields that were made for this order, and go with it.
    pub own_legs: usize,
    /// How many of the first legs units are sent down. The rest are for strays.
    pub planned_legs: usize,
    /// As in [`Guidance`](crate::backend::Guidance). Empty if legs ignore regions.
    pub region_legs: Vec<u32>,
    pub branches: Vec<Branch>,
    /// By leg: fields that take the place of its own for a while.
    pub lanes: BTreeMap<u32, Lane>,
    /// Largest first. Units do not follow these; they say what the legs add up to.
    pub streams: Vec<Stream>,
    /// When the plan expects units at each gate. Nothing follows this either.
    pub forecast: Vec<Passing>,
    /// In place of legs, for a method with paths.
    pub paths: Paths,
    memory: Memory,
}

impl Course {
    /// The sections of a leg's gate.
    fn forks(&self, leg: u32) -> &[Branch] {
        &self.branches[self.legs[leg as usize].branches()]
    }

    /// The field that a leg's units follow outside any detour.
    fn plain_field(&self, leg: u32) -> Field {
        self.lanes.get(&leg).and_then(|lane| lane.onward).unwrap_or(self.legs[leg as usize].field)
    }

    /// The legs as the back end gets them.
    pub(crate) fn current_legs(&self) -> impl Iterator<Item = Leg> {
        (0..).zip(&self.legs).map(|(number, leg)| {
            let detour = self.lanes.get(&number).and_then(|lane| lane.detour).unwrap_or_default();
            Leg { field: self.plain_field(number), detour, ..*leg }
        })
    }
}

/// Fields that were made for a leg while units are on it.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Lane {
    onward: Option<Field>,
    detour: Option<Field>,
}

impl Lane {
    pub(crate) fn fields(&mut self) -> impl Iterator<Item = &mut Field> {
        self.onward.iter_mut().chain(&mut self.detour)
    }
}

/// What a method keeps from one review to the next.
#[derive(Clone, Default, Serialize, Deserialize)]
enum Memory {
    #[default]
    None,
    /// The sectors that the field spreads over.
    Corridor(BTreeSet<usize>),
    SharedGates(Vec<rwt::SharedGate>),
    Flock(flock::Flock),
    Itinerary(rfg::Itinerary),
}

/// Units that a plan sends the same way.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Stream {
    pub units: u32,
    /// A tile among those that it starts from.
    pub start: IVec2,
    /// The legs or points from there to the goal.
    pub legs: Vec<u32>,
    /// The legs of its units that start elsewhere.
    pub feeders: Vec<u32>,
}

/// The units of one route going through one gate, at an even rate.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Passing {
    /// A tile before the gate, and one beyond it.
    pub tiles: [IVec2; 2],
    pub units: u32,
    /// How many seconds before the plan's finish the first and the last of them pass.
    pub lead: [f64; 2],
}

impl Stream {
    /// The stream down the path from the point `first`.
    fn along(paths: &Paths, first: u32, units: u32) -> Self {
        Self { units, start: paths.tile(first), legs: paths.onward(first).collect(), feeders: Vec::new() }
    }
}

/// A method's answer.
#[derive(Default)]
pub(crate) struct Plan {
    pub course: Course,
    /// The leg that each unit starts on; none if it cannot reach the goal.
    pub first_legs: Vec<Option<u32>>,
    /// The mean of the directions in which units come to the goal.
    pub bearing: DVec2,
    /// Seconds until the last unit is expected to arrive.
    pub predicted_duration: Option<f64>,
}

impl Plan {
    /// The plan for a course whose streams are paths.
    fn along_paths(course: Course, first_legs: Vec<Option<u32>>, goal: &GoalZone) -> Self {
        let near = goal.bounds.grown(BEARING_RANGE);
        let pull = |stream: &Stream| {
            let outside = stream.legs.iter().map(|&point| course.paths.tile(point)).rfind(|&tile| !near.contains(tile));
            goal.bearing_from(outside.unwrap_or(stream.start)) * f64::from(stream.units)
        };
        let bearing = course.streams.iter().map(pull).sum::<DVec2>() / first_legs.len().max(1) as f64;
        Self { course, first_legs, bearing, predicted_duration: None }
    }
}
