//! How much work a group is worth.
//!
//! A large group gets all that could help it, since its steps cost far more. So does a small one while there are few
//! orders. A game has hundreds, and then small groups get what they are seen to need. That keeps the cost of adapting
//! in proportion to the cost of moving, however the units are divided among orders.

use serde::{Deserialize, Serialize};

use crate::grid::Area;
use crate::methods::plan::Request;
use crate::methods::summary_review::SUMMARY_PERIOD;

/// A group is worth its units, and an equal share of this many more among all the plans in force.
const SPARE_WORTH: u32 = 6000;
/// The least worth for [`Level::Full`].
const FULL_WORTH: u32 = 200;
/// The least worth for [`Level::AsNeeded`].
const AS_NEEDED_WORTH: u32 = 40;
/// A field of this many cells takes about as long to solve as one unit takes to move for three seconds.
const CELLS_PER_UNIT: usize = 256;
/// A group with full effort looks this many legs ahead of its units.
pub(super) const FULL_HORIZON: u32 = 48;
/// With less, it plans again for other orders at most once in this many reviews, after the first two times.
const REVIEWS_PER_REROUTE: u32 = 5;
/// With the least, its summaries are this many periods apart.
const SPARSE_PERIODS: u32 = 3;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
    /// As the next, but it has fewer summaries, probes only when it is held up, and ignores other orders' plans.
    Sparse,
    /// It has detour fields only where it is held up or has a crowd ahead, and looks one leg ahead.
    AsNeeded,
    Full,
}

/// What a group was worth when it got its order.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Effort {
    pub units: u32,
    worth: u32,
    /// The reviews' worth of planning that it has used and has yet to earn back.
    debt: u32,
}

impl Effort {
    pub(super) fn new(request: &Request) -> Self {
        let units = request.unit_tiles.len() as u32;
        Self { units, worth: units + SPARE_WORTH / request.other_plans.saturating_add(1), debt: 0 }
    }

    pub(super) fn level(self) -> Level {
        match self.worth {
            FULL_WORTH.. => Level::Full,
            AS_NEEDED_WORTH.. => Level::AsNeeded,
            _ => Level::Sparse,
        }
    }

    /// Whether its field to the goal is to cover all of `bounds`, and not only the ways that it comes by.
    pub(super) fn affords_approach(self, bounds: Area) -> bool {
        bounds.tile_count() <= CELLS_PER_UNIT * self.units as usize
    }

    /// Whether it gets an onward field over `bounds`.
    pub(super) fn affords_onward(self, bounds: Area) -> bool {
        self.units >= FULL_WORTH || bounds.tile_count() <= CELLS_PER_UNIT * self.worth as usize
    }

    /// The legs ahead of its units that get probes and onward fields.
    pub(super) fn horizon(self) -> u32 {
        if self.level() == Level::Full { FULL_HORIZON } else { 1 }
    }

    /// The steps from one of its summaries to the next.
    pub(super) fn summary_period(self) -> u32 {
        SUMMARY_PERIOD * if self.level() == Level::Sparse { SPARSE_PERIODS } else { 1 }
    }

    /// Notes a review, and returns whether the group may plan again for other orders at it.
    pub(super) fn may_reroute(&mut self) -> bool {
        self.debt = self.debt.saturating_sub(1);
        self.level() == Level::Full || (self.level() == Level::AsNeeded && self.debt < REVIEWS_PER_REROUTE)
    }

    pub(super) fn note_reroute(&mut self) {
        self.debt = self.debt.saturating_add(REVIEWS_PER_REROUTE);
    }
}
