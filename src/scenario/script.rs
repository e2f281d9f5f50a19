//! What a run keeps beside its simulation, and how that goes into a snapshot.

use std::collections::VecDeque;
use std::time::Duration;

use super::{Action, Event};
use crate::error::Result;
use crate::map::{Edit, Map};
use crate::sim::{Order, PlanSummary};
use crate::snapshot::{damaged, world};
use crate::unit_id::UnitId;

#[derive(Debug)]
pub(super) struct RunningGroup {
    pub units: Vec<UnitId>,
    /// Its latest order, or the settings for its first.
    pub order: Order,
    /// Whether it has had no order yet.
    pub is_idle: bool,
}

#[derive(Debug, Default)]
pub(super) struct Script {
    pub groups: Vec<RunningGroup>,
    /// The events to come, each with its step, earliest first.
    pub events: VecDeque<(u32, Action)>,
    pub first_plans: Vec<PlanSummary>,
    pub prepare_time: Duration,
    pub plan_time: Duration,
    pub simulate_time: Duration,
    pub replan_time: Duration,
}

impl Script {
    pub(super) fn to_saved(&self) -> world::Run {
        let Self { ref groups, ref events, ref first_plans, prepare_time, plan_time, simulate_time, replan_time } =
            *self;
        let group = |RunningGroup { units, order, is_idle }: &RunningGroup| world::Group {
            is_idle: *is_idle,
            units: units.iter().map(|unit| [unit.index, unit.generation]).collect(),
            order: order.to_saved(),
        };
        world::Run {
            groups: groups.iter().map(group).collect(),
            events: events.iter().map(|&(step, action)| world::Event { step, action: saved_action(action) }).collect(),
            first_plans: first_plans.iter().map(PlanSummary::to_saved).collect(),
            prepare_time,
            plan_time,
            simulate_time,
            replan_time,
        }
    }

    pub(super) fn from_saved(saved: world::Run, map: &Map) -> Result<Self> {
        let world::Run { groups, events, first_plans, prepare_time, plan_time, simulate_time, replan_time } = saved;
        let group = |world::Group { units, order, is_idle }| {
            let units = units.into_iter().map(|[index, generation]| UnitId { index, generation });
            Ok(RunningGroup { units: units.collect(), order: Order::from_saved(order, map)?, is_idle })
        };
        let groups: Vec<_> = groups.into_iter().map(group).collect::<Result<_>>()?;
        let event = |world::Event { step, action }| {
            let action = loaded_action(action, map)?;
            let checked = Event::new(0.0, action).check(map, groups.len());
            checked.map(|()| (step, action)).map_err(|_| damaged("an event does not fit its map or groups"))
        };
        Ok(Self {
            events: events.into_iter().map(event).collect::<Result<_>>()?,
            groups,
            first_plans: first_plans.into_iter().map(PlanSummary::from_saved).collect::<Result<_>>()?,
            prepare_time,
            plan_time,
            simulate_time,
            replan_time,
        })
    }
}

fn saved_action(action: Action) -> world::Action {
    match action {
        Action::Edit(Edit::Block(rect)) => world::Action::Block { rect },
        Action::Edit(Edit::Unblock(rect)) => world::Action::Unblock { rect },
        Action::Edit(Edit::Cost(rect, cost)) => world::Action::Cost { rect, cost },
        Action::Order { group, goal, radius } => {
            world::Action::Order { group: group as u64, goal: goal.into(), radius }
        }
        Action::Edit(Edit::Surface(rect, surface)) => world::Action::Surface { rect, surface },
        Action::GoalOf { group, order } => world::Action::GoalOf { group: group as u64, order: order.to_saved() },
        Action::EditOn { floor, edit } => {
            let edit = match edit {
                Edit::Block(rect) => world::Edit::Block { rect },
                Edit::Unblock(rect) => world::Edit::Unblock { rect },
                Edit::Cost(rect, cost) => world::Edit::Cost { rect, cost },
                Edit::Surface(rect, surface) => world::Edit::Surface { rect, surface },
            };
            world::Action::EditOn { floor, edit }
        }
        Action::Link { link, is_open } => world::Action::Link { link, is_open },
    }
}

fn loaded_action(action: world::Action, map: &Map) -> Result<Action> {
    let index = |group: u64| group.try_into().unwrap_or(usize::MAX);
    Ok(match action {
        world::Action::Block { rect } => Action::Edit(Edit::Block(rect)),
        world::Action::Unblock { rect } => Action::Edit(Edit::Unblock(rect)),
        world::Action::Cost { rect, cost } => Action::Edit(Edit::Cost(rect, cost)),
        world::Action::Order { group, goal, radius } => {
            Action::Order { group: index(group), goal: goal.into(), radius }
        }
        world::Action::Surface { rect, surface } => Action::Edit(Edit::Surface(rect, surface)),
        world::Action::GoalOf { group, order } => {
            Action::GoalOf { group: index(group), order: Order::from_saved(order, map)? }
        }
        world::Action::EditOn { floor, edit } => {
            let edit = match edit {
                world::Edit::Block { rect } => Edit::Block(rect),
                world::Edit::Unblock { rect } => Edit::Unblock(rect),
                world::Edit::Cost { rect, cost } => Edit::Cost(rect, cost),
                world::Edit::Surface { rect, surface } => Edit::Surface(rect, surface),
            };
            Action::EditOn { floor, edit }
        }
        world::Action::Link { link, is_open } => Action::Link { link, is_open },
    })
}
