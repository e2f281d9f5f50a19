//! The plans for an order and its waypoints, before they are installed.

use super::active_order::OrderPlan;
use super::planning::PendingPlan;
use super::reports::PlanSummary;
use crate::backend::records::{OrderRecord, Unit};

/// The plans of an order's stages, and last its own.
pub(super) struct Journey {
    pub stages: Vec<Stage>,
    /// For each unit, the index of its stage, and its cursor there if it has a way to the end.
    pub starts: Vec<(usize, Option<u32>)>,
    pub summary: PlanSummary,
}

pub(super) struct Stage {
    pub planned: Option<(OrderRecord, OrderPlan)>,
    /// The cursor for units that come from the stage before.
    pub entry_cursor: u32,
    /// The seconds from now until the last unit is expected at its end.
    pub finish_after: Option<f64>,
}

impl Journey {
    /// For an order without waypoints.
    pub(super) fn direct(PendingPlan { planned, cursors, summary }: PendingPlan) -> Self {
        let stages = vec![Stage { planned, entry_cursor: 0, finish_after: summary.predicted_duration }];
        Self { stages, starts: cursors.into_iter().map(|cursor| (0, cursor)).collect(), summary }
    }

    /// If `is_wanted` and some of its `units` have a way, takes out and returns those that have none.
    pub(super) fn take_cut_off(&mut self, units: &mut Vec<Unit>, is_wanted: bool) -> Vec<Unit> {
        if !is_wanted || self.summary.unreachable == units.len() {
            return Vec::new();
        }
        let mut has_way = self.starts.iter().map(|(_, cursor)| cursor.is_some());
        let cut_off = units.extract_if(.., |_| has_way.next() == Some(false)).collect();
        self.starts.retain(|(_, cursor)| cursor.is_some());
        self.summary.unreachable = 0;
        cut_off
    }
}
