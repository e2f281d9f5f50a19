//! Navigation methods. Each turns an order into legs for the back end to follow.

pub(crate) mod atlas;
pub(crate) mod fields;
mod flow_field;
pub(crate) mod goal;
pub(crate) mod rfg;

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;

use glam::{DVec2, I64Vec2, IVec2};
use serde::{Deserialize, Serialize};

use self::atlas::{Atlas, Layer};
use self::fields::Fields;
use self::goal::GoalZone;
use crate::backend::layout::{Branch, Leg};
use crate::error::{Error, Result};
use crate::network::StreamLimits;

/// How a group finds its way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// The Regional Flow Graph (Koblížek): splits the group over the routes that get it there soonest.
    #[default]
    Rfg,
    /// One field over the whole map: every unit takes its own shortest path.
    FlowField,
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[Self::Rfg, Self::FlowField];

    /// Its name in scenario files and on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Rfg => "rfg",
            Self::FlowField => "flow-field",
        }
    }

    /// Does the work that needs only the map, for units `span` tiles wide.
    pub(crate) fn prepare(self, atlas: &mut Atlas, span: i32) -> Result<()> {
        atlas.layer(span)?;
        match self {
            Self::Rfg => atlas.regions(span).map(drop),
            Self::FlowField => Ok(()),
        }
    }

    pub(crate) fn plan(self, layer: &Layer, book: &mut Fields, request: &Request) -> Result<Plan> {
        match self {
            Self::Rfg => rfg::plan(layer, book, request),
            Self::FlowField => flow_field::plan(layer, book, request),
        }
    }

    /// Tries to keep a course through an edit that opened no better way. Otherwise it needs a new plan.
    pub(crate) fn keep(
        self,
        layer: &Layer,
        book: &mut Fields,
        course: &mut Course,
        touched: &BTreeSet<u32>,
    ) -> Result<bool> {
        match self {
            Self::Rfg => rfg::keep(layer, book, course, touched),
            Self::FlowField => Ok(false),
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.iter().copied().find(|method| method.name() == name).ok_or_else(|| {
            let known: Vec<_> = Self::ALL.iter().map(|method| method.name()).collect();
            Error::Invalid(format!("unknown method `{name}`; the methods are {}", known.join(", ")))
        })
    }
}

/// An order for units of one width.
pub(crate) struct Request<'a> {
    /// The tile that stands for each unit.
    pub tiles: &'a [IVec2],
    /// The widest unit's radius, in tiles.
    pub radius: f64,
    /// The slowest unit's speed, in tiles a second.
    pub speed: f64,
    pub goal: &'a GoalZone,
    pub limits: StreamLimits,
    /// Whether the plan's `bearing` is wanted.
    pub needs_bearing: bool,
}

/// The one of `tiles` that is nearest to their mean.
fn middle(tiles: impl Iterator<Item = IVec2> + Clone) -> Option<IVec2> {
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
    /// Largest first. Units do not follow these; they say what the legs add up to.
    pub streams: Vec<Stream>,
}

/// Units that a plan sends the same way.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Stream {
    pub units: u32,
    /// A tile among those that it starts from.
    pub start: IVec2,
    /// The legs from there to the goal.
    pub legs: Vec<u32>,
    /// The legs of its units that start elsewhere.
    pub feeders: Vec<u32>,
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
