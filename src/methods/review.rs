//! What a method sees when it looks at its units on the way, which it does at fixed steps.

use glam::{DVec2, IVec2};

use super::atlas::Layer;
use super::fields::Fields;
use super::{Course, Tuning};
use crate::backend::tiles::Tiles;

/// A unit on its way. A review may change its `leg` and whether it `hurries`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Marcher {
    pub id: u32,
    /// Its anchor on the layer, in fixed point.
    pub place: IVec2,
    /// The open tile that stands for it.
    pub tile: IVec2,
    /// Its last move, in strides.
    pub pace: DVec2,
    /// Of length 1, or 0 before its first step.
    pub heading: DVec2,
    /// Whether it can see no point of its path.
    pub is_lost: bool,
    pub leg: u32,
    pub hurries: bool,
}

impl Marcher {
    /// The share of its top speed that it fails to make along its heading.
    pub(super) fn slowness(&self) -> f64 {
        (self.heading.length_squared() - self.pace.dot(self.heading)).clamp(0.0, 1.0)
    }
}

pub(crate) struct Review<'a> {
    pub layer: &'a Layer,
    /// The layer's words.
    pub ground: Tiles<'a>,
    pub book: &'a mut Fields,
    pub course: &'a mut Course,
    /// In the order of their ids.
    pub units: &'a mut [Marcher],
    /// The widest one's radius, in tiles.
    pub radius: f64,
    pub tuning: Tuning,
    /// The seconds until its latest plan expects the last arrival.
    pub time_left: f64,
    /// What the plans of other orders send through gates, if one of them is new. Otherwise it is empty.
    pub others: &'a [Load],
}

/// Units that go through a gate at an even rate.
pub(crate) struct Load {
    /// A tile before the gate, and one beyond it.
    pub tiles: [IVec2; 2],
    pub units: u32,
    /// The seconds until the first and the last do.
    pub window: [f64; 2],
}

/// What a review did, beside changing units.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Outcome {
    /// New grid searches.
    pub hard_repaths: u32,
    /// Whether the course's legs or paths have changed.
    pub has_new_tables: bool,
    pub has_new_field: bool,
    /// The seconds until the last arrival, by a new plan.
    pub time_left: Option<f64>,
}
