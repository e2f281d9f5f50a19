//! What a caller chooses: the back end, the units' bodies and their orders.

use std::fmt;

use glam::{IVec2, Vec2, ivec2};
use serde::{Deserialize, Serialize};

use crate::backend::constants::{ONE, STEP_SECONDS};
use crate::backend::records::to_fixed;
use crate::error::{Result, require};
use crate::methods::{Method, Tuning};

/// Where the shaders' work is done. Both give the same results, bit for bit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// A hardware GPU if there is one, otherwise the CPU.
    #[default]
    Auto,
    /// Compute shaders on the best adapter, even a software one. Never falls back.
    Gpu,
    /// SIMD on the threads of the current rayon pool.
    Cpu,
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::Gpu => "gpu",
            Self::Cpu => "cpu",
        })
    }
}

/// How a [`Simulation`](crate::Simulation) is set up.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Settings {
    /// Where it runs.
    pub backend: Backend,
    /// Chooses the small random moves with which units set off, and work loose from a jam.
    pub seed: u64,
}

impl Settings {
    /// The same settings on another back end.
    #[must_use]
    pub fn with_backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// The same settings with another seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }
}

/// A unit's size and speed. The default has radius 0.4 and walks 2 tiles a second.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Body {
    radius: f32,
    speed: f32,
}

impl Default for Body {
    fn default() -> Self {
        Self { radius: 0.4, speed: 2.0 }
    }
}

impl Body {
    /// The ends of the ranges of radius and max step, in fixed point.
    pub(super) const SMALLEST: IVec2 = ivec2(ONE / 5, ONE / 200);
    pub(super) const LARGEST: IVec2 = ivec2(2 * ONE, ONE / 2);

    /// A disc of `radius` tiles with a top speed of `speed` tiles a second.
    ///
    /// # Errors
    /// The radius is not from 0.2 to 2, or the speed not from 0.1 to 10.
    pub fn new(radius: f32, speed: f32) -> Result<Self> {
        require!((0.2..=2.0).contains(&radius), "a unit's radius must be from 0.2 to 2 tiles, not {radius}");
        require!((0.1..=10.0).contains(&speed), "a unit's speed must be from 0.1 to 10 tiles a second, not {speed}");
        Ok(Self { radius, speed })
    }

    /// In tiles.
    pub fn radius(self) -> f32 {
        self.radius
    }

    /// In tiles a second.
    pub fn speed(self) -> f32 {
        self.speed
    }

    /// Its radius and max step in fixed point.
    pub(super) fn to_fixed(self) -> IVec2 {
        ivec2(to_fixed(self.radius), to_fixed(self.speed * STEP_SECONDS as f32))
    }

    /// The whole tiles that it needs side by side.
    pub(crate) fn width_tiles(self) -> i32 {
        super::placement::width_tiles_of(self.to_fixed().x)
    }
}

/// What a unit does when it reaches its goal.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum OnArrival {
    /// It leaves the map.
    #[default]
    Leave,
    /// It settles round the goal, and makes way for others. Once the circle is full, a unit arrives
    /// by coming to rest against those that have.
    Stay,
}

/// An order to go somewhere.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Order {
    /// Where to go.
    pub goal: Vec2,
    /// A unit has arrived when its centre is this near the goal, with no wall between them.
    pub radius: f32,
    /// How to find the way.
    pub method: Method,
    /// What to do there.
    pub on_arrival: OnArrival,
    /// The fewest units that [`Method::Rfg`] may send down a route of their own. The default is 1.
    pub min_stream_size: u32,
    /// The most routes that it may split the units over. The default is no limit.
    ///
    /// Both limits hold for each width of unit apart. Units that stand far from the routes kept
    /// still come by their own way.
    pub max_streams: Option<u32>,
    /// The settings of single methods.
    pub tuning: Tuning,
}

impl Order {
    /// Go to within `radius` of `goal` by the default method, and leave the map there.
    pub fn to(goal: impl Into<Vec2>, radius: f32) -> Self {
        Self {
            goal: goal.into(),
            radius,
            method: Method::default(),
            on_arrival: OnArrival::default(),
            min_stream_size: 1,
            max_streams: None,
            tuning: Tuning::default(),
        }
    }

    /// The same order by another method.
    #[must_use]
    pub fn with_method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// The same order with another ending.
    #[must_use]
    pub fn with_on_arrival(self, on_arrival: OnArrival) -> Self {
        Self { on_arrival, ..self }
    }

    /// The same order with a least size for a stream.
    #[must_use]
    pub fn with_min_stream_size(self, min_stream_size: u32) -> Self {
        Self { min_stream_size, ..self }
    }

    /// The same order with a limit on the number of streams.
    #[must_use]
    pub fn with_max_streams(self, max_streams: u32) -> Self {
        Self { max_streams: Some(max_streams), ..self }
    }

    /// The same order with other settings for its method.
    #[must_use]
    pub fn with_tuning(self, tuning: Tuning) -> Self {
        Self { tuning, ..self }
    }

    /// The goal's radius. No two points of a map are farther apart than its limit, which keeps it within fixed point.
    pub(super) fn reach(&self) -> f32 {
        self.radius.min(2.0 * crate::Map::MAX_SIDE as f32)
    }

    pub(crate) fn check(&self, map: &crate::Map) -> Result<()> {
        let radius = self.radius;
        require!(
            radius >= 0.05 && radius.is_finite(),
            "a goal's radius must be at least 0.05 tiles, and finite, not {radius}"
        );
        require!(self.max_streams != Some(0), "`max_streams` must be at least 1");
        self.tuning.check()?;
        map.require_inside("the goal", self.goal)
    }
}
