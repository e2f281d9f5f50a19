//! Converts orders and plan summaries to and from the types of a snapshot.

use crate::error::{Error, Result};
use crate::map::Map;
use crate::methods::{Ratios, Tuning};
use crate::sim::reports::PlanSummary;
use crate::sim::settings::{Follow, Formation, IfUnreachable, OnArrival, Order};
use crate::snapshot::{damaged, world};
use crate::unit_id::UnitId;

impl Order {
    pub(crate) fn to_saved(self) -> world::Order {
        // These patterns name every field, so a new one does not compile until it is saved too.
        let Self {
            goal,
            radius,
            method,
            on_arrival,
            min_stream_size,
            max_streams,
            tuning,
            extent,
            follow,
            formation,
            if_unreachable,
            floor,
        } = self;
        let Tuning { sector_size, sector_levels, ratios, catch_up, replan, replan_limit } = tuning;
        let on_arrival = match on_arrival {
            OnArrival::Leave => world::OnArrival::Leave,
            OnArrival::Stay => world::OnArrival::Stay,
        };
        let ratios = match ratios {
            Ratios::Static => world::Ratios::Static,
            Ratios::Dynamic => world::Ratios::Dynamic,
        };
        let tuning = world::Tuning { sector_size, sector_levels, ratios, catch_up, replan, replan_limit };
        let follow = follow.map(|follow| match follow {
            Follow::Unit(UnitId { index, generation }) => world::Follow::Unit([index, generation]),
            Follow::Point => world::Follow::Point,
        });
        let (goal, extent, method) = (goal.into(), extent.into(), method.to_string());
        let (keeps_formation, approaches) = (formation == Formation::Keep, if_unreachable == IfUnreachable::Approach);
        world::Order {
            goal,
            radius,
            method,
            on_arrival,
            min_stream_size,
            max_streams,
            tuning,
            extent,
            follow,
            keeps_formation,
            approaches,
            floor,
        }
    }

    pub(crate) fn from_saved(saved: world::Order, map: &Map) -> Result<Self> {
        let world::Order {
            goal,
            radius,
            method,
            on_arrival,
            min_stream_size,
            max_streams,
            tuning,
            extent,
            follow,
            keeps_formation,
            approaches,
            floor,
        } = saved;
        let world::Tuning { sector_size, sector_levels, ratios, catch_up, replan, replan_limit } = tuning;
        let method = method.parse().map_err(|_| {
            Error::Snapshot(format!("the snapshot has an order by the method {method:?}, which this Throng lacks"))
        })?;
        let on_arrival = match on_arrival {
            world::OnArrival::Leave => OnArrival::Leave,
            world::OnArrival::Stay => OnArrival::Stay,
        };
        let ratios = match ratios {
            world::Ratios::Static => Ratios::Static,
            world::Ratios::Dynamic => Ratios::Dynamic,
        };
        let tuning = Tuning { sector_size, sector_levels, ratios, catch_up, replan, replan_limit };
        let follow = follow.map(|follow| match follow {
            world::Follow::Unit([index, generation]) => Follow::Unit(UnitId { index, generation }),
            world::Follow::Point => Follow::Point,
        });
        let formation = if keeps_formation { Formation::Keep } else { Formation::Free };
        let if_unreachable = if approaches { IfUnreachable::Approach } else { IfUnreachable::Wait };
        let (goal, extent) = (goal.into(), extent.into());
        let order = Self {
            goal,
            radius,
            method,
            on_arrival,
            min_stream_size,
            max_streams,
            tuning,
            extent,
            follow,
            formation,
            if_unreachable,
            floor,
        };
        order.check(map).map(|()| order).map_err(|cause| damaged(&format!("in one of its orders, {cause}")))
    }
}

impl PlanSummary {
    pub(crate) fn to_saved(&self) -> world::PlanSummary {
        let Self { streams, predicted_duration, unreachable, moved_goal, moved_goal_floor } = *self;
        let (streams, unreachable, moved_goal) = (streams as u64, unreachable as u64, moved_goal.map(Into::into));
        world::PlanSummary { streams, predicted_duration, unreachable, moved_goal, moved_goal_floor }
    }

    pub(crate) fn from_saved(saved: world::PlanSummary) -> Result<Self> {
        let world::PlanSummary { streams, predicted_duration, unreachable, moved_goal, moved_goal_floor } = saved;
        // Neither can be more than the units, and the limit keeps their sums from overflowing.
        let count = |count: u64| (count <= Map::MAX_TILES).then_some(count as usize);
        let (streams, unreachable) =
            count(streams).zip(count(unreachable)).ok_or_else(|| damaged("a plan has too many units"))?;
        Ok(Self { streams, predicted_duration, unreachable, moved_goal: moved_goal.map(Into::into), moved_goal_floor })
    }
}
