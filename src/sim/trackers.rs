//! What the host keeps of the back end's trackers: which are in use, and how each order steers by its own.

use std::collections::BTreeMap;

use glam::{I64Vec2, IVec2};
use serde::{Deserialize, Serialize};

use super::settings::{Follow, Order};
use crate::backend::constants::*;
use crate::backend::records::{OrderRecord, Tracker, TrackerCounts};
use crate::unit_id::UnitId;

/// What an order's units steer by, beside their plan. It is all zero if the order has no formation and follows nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Tracking {
    /// The index of its tracker.
    pub tracker: u32,
    /// For a formation, its slowest unit's max step.
    pub common_step: i32,
    /// For followers, the distance at which they stop.
    pub distance: i32,
    /// For followers of a point, where that is now. The order's goal is where it was when they were last planned.
    pub point: IVec2,
}

impl Tracking {
    pub(super) fn write_to(self, record: &mut OrderRecord, order: &Order) {
        record.tracking = match order.follow {
            Some(Follow::Unit(_)) => FOLLOWING_UNIT,
            Some(Follow::Point) => FOLLOWING_POINT,
            None if order.keeps_formation() => IN_FORMATION,
            None => NO_TRACKING,
        };
        (record.tracker, record.common_step) = (self.tracker, self.common_step);
        (record.follow_distance, record.followed_point) = (self.distance, self.point);
    }
}

/// Hands out the indices of trackers. Index 0 stands for none.
#[derive(Clone, Default)]
pub(super) struct TrackerPool {
    /// How many the back end holds.
    pub count: u32,
    pub free: Vec<u32>,
    /// The unit that each has been given to, to be followed by.
    pub followed: BTreeMap<u32, UnitId>,
}

/// A tracker's centre moves in whole multiples of its precision, so it starts on one.
pub(super) fn tracker_at(centre: IVec2, members: i32) -> Tracker {
    let (centre, last) =
        (centre >> TRACKER_SHIFT << TRACKER_SHIFT, TrackerCounts { members, ..TrackerCounts::default() });
    Tracker { centre, last, next: TrackerCounts::default() }
}

pub(super) fn mean(points: impl ExactSizeIterator<Item = IVec2>) -> IVec2 {
    let count = points.len().max(1) as i64;
    (points.map(I64Vec2::from).sum::<I64Vec2>() / count).as_ivec2()
}
