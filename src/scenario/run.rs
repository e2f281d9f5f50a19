//! Plays a scenario to its end, and sums it up.

use std::collections::BTreeSet;
use std::path::Path;
use std::time::{Duration, Instant};

use super::script::{RunningGroup, Script};
use super::summary::Summary;
use super::{Action, Group, Scenario, walled_features};
use crate::backend::constants::seconds;
use crate::error::{Error, Result, require};
use crate::files;
use crate::map::Place;
use crate::methods::Method;
use crate::nav::field_pool::require_cells;
use crate::sim::{
    Activity, Backend, Follow, IfUnreachable, Order, PlanSummary, Progress, STEP_SECONDS, Settings, Simulation, Stance,
};
use crate::snapshot::{self, MAX_RECORD_BYTES};
use crate::unit_id::UnitId;

/// A run ends only at a multiple of this many steps, or at its limit. Units that stay or are cut
/// off may still be moving then, so the end must not depend on how the caller divides the steps.
const END_CHECK_STEPS: u32 = 20;
/// Keeps a time that is a whole number of steps from rounding to the next or the last.
const STEP_TOLERANCE: f64 = 1e-6;

/// A scenario being played.
#[derive(Debug)]
pub struct Run {
    simulation: Simulation,
    script: Script,
    warnings: Vec<String>,
    progress: Progress,
    step_limit: u32,
}

impl Run {
    /// Prepares the map, spawns the groups and plans their orders. The run will stop after
    /// `max_time` simulated seconds.
    ///
    /// # Errors
    /// As for [`Simulation::new`], [`Simulation::spawn`] and [`Simulation::order`].
    pub fn start(scenario: &Scenario, settings: &Settings, max_time: f64) -> Result<Self> {
        Self::start_in(Simulation::new(scenario.map.clone(), settings)?, scenario, settings.seed, max_time)
    }

    /// As [`start`](Self::start), on the GPU back end and a device that the caller has.
    ///
    /// # Errors
    /// As for [`start`](Self::start) and [`Simulation::on_device`].
    pub fn start_on_device(
        scenario: &Scenario,
        settings: &Settings,
        max_time: f64,
        device: &wgpu::Device,
        queue: &wgpu::Queue,
    ) -> Result<Self> {
        Self::start_in(
            Simulation::on_device(scenario.map.clone(), settings, device, queue)?,
            scenario,
            settings.seed,
            max_time,
        )
    }

    fn start_in(simulation: Simulation, scenario: &Scenario, seed: u64, max_time: f64) -> Result<Self> {
        scenario.check()?;
        simulation.require_room(scenario.groups.iter().map(|group| group.positions.len()).sum())?;
        let ordered = || scenario.groups.iter().filter(|group| !group.is_idle);
        let whole_fields = ordered().filter(|group| group.order.method.has_whole_map_field(group.order.tuning));
        require_cells(whole_fields.count() * scenario.map.area().tile_count())?;
        let mut events: Vec<_> = scenario
            .events
            .iter()
            .map(|event| ((event.time / STEP_SECONDS - STEP_TOLERANCE).ceil() as u32, event.action))
            .collect();
        events.sort_by_key(|&(step, _)| step);
        let script = Script { events: events.into(), ..Script::default() };
        let mut run = Self::new(simulation, script, max_time)?;

        let clock = Instant::now();
        for Group { order, body, .. } in ordered() {
            run.simulation.prepare_tuned(order.method, order.tuning, *body)?;
        }
        run.script.prepare_time = clock.elapsed();
        for (group, ids) in scenario.groups.iter().zip(scenario.unit_ids()) {
            let is_drawn = group.radii.or(group.speeds).is_some();
            let body = |index| if is_drawn { group.body_of(ids.start + index, seed) } else { group.body };
            let units = run.simulation.spawn_on(group.floor, &group.positions, body)?;
            if group.team != 0 {
                run.simulation.set_team(&units, group.team)?;
            }
            run.script.groups.push(RunningGroup { units, order: group.order, is_idle: group.is_idle });
        }
        run.warnings.extend(walled_features::warning(&scenario.map));
        run.warn_of_placement(scenario)?;
        // The first routes are to go round the units that hold where they start, and no others.
        run.hold(scenario, true)?;

        let clock = Instant::now();
        for (number, group) in scenario.groups.iter().enumerate() {
            let plan = if group.is_idle { PlanSummary::default() } else { run.give_order(number, &group.via)? };
            run.script.first_plans.push(plan);
        }
        run.hold(scenario, false)?;
        run.play_due_events()?;
        (run.script.plan_time, run.simulation.replan_time) = (clock.elapsed(), Duration::ZERO);
        Ok(run)
    }

    /// Sets the stance of the groups that hold their position, and are idle or not.
    fn hold(&mut self, scenario: &Scenario, are_idle: bool) -> Result<()> {
        let groups = scenario.groups.iter().zip(&self.script.groups);
        let holding = groups.filter(|(group, _)| group.stance == Stance::Hold && group.is_idle == are_idle);
        self.simulation
            .set_stance(&holding.flat_map(|(_, group)| &group.units).copied().collect::<Vec<_>>(), Stance::Hold)
    }

    /// Goes on from a snapshot made by [`save`](Self::save). `max_time` counts from the first start.
    ///
    /// # Errors
    /// As for [`Simulation::load`], or the snapshot is of a simulation alone.
    pub fn resume(snapshot: &[u8], backend: Backend, max_time: f64) -> Result<Self> {
        let mut snapshot = snapshot::read(snapshot)?;
        let no_run =
            || Error::Snapshot("the snapshot is of a program's own simulation, not of a scenario's run".into());
        let script = snapshot.world.run.take().ok_or_else(no_run)?;
        let loaded = Simulation::from_snapshot(snapshot, backend)?;
        let script = Script::from_saved(script, loaded.simulation.map())?;
        let mut run = Self::new(loaded.simulation, script, max_time)?;
        run.warnings.extend(loaded.cache_fault.map(|cause| {
            format!("the snapshot's orders were planned again, so the run may differ from the saved one: {cause}")
        }));
        Ok(run)
    }

    /// As [`resume`](Self::resume), from a file.
    ///
    /// # Errors
    /// As for [`resume`](Self::resume), or the file cannot be read.
    pub fn resume_file(path: impl AsRef<Path>, backend: Backend, max_time: f64) -> Result<Self> {
        let path = path.as_ref();
        Self::resume(&files::read(path, MAX_RECORD_BYTES)?, backend, max_time)
            .map_err(|error| error.in_file(path, None))
    }

    fn new(mut simulation: Simulation, script: Script, max_time: f64) -> Result<Self> {
        require!(max_time >= 0.0, "the time limit must be 0 or more, not {max_time}");
        let step_limit = (max_time / STEP_SECONDS + STEP_TOLERANCE) as u32;
        Ok(Self { progress: simulation.progress()?, simulation, script, warnings: Vec::new(), step_limit })
    }

    /// A snapshot of the simulation, with the events to come and what the summary needs.
    ///
    /// # Errors
    /// The GPU was lost.
    pub fn save(&mut self) -> Result<Vec<u8>> {
        let mut snapshot = self.simulation.take_snapshot()?;
        snapshot.world.run = Some(self.script.to_saved());
        Ok(snapshot::write(&snapshot))
    }

    /// The simulation, to look at. After changing it, go on with [`step`](Self::step).
    pub fn simulation(&mut self) -> &mut Simulation {
        &mut self.simulation
    }

    /// Each group's latest order. That of an idle group has its settings, and a goal that means nothing.
    pub fn orders(&self) -> impl Iterator<Item = &Order> {
        self.script.groups.iter().map(|group| &group.order)
    }

    /// The latest orders of the groups that have been sent to a place, and neither are idle nor follow a unit.
    pub fn goals(&self) -> impl Iterator<Item = &Order> {
        let has_goal = |group: &&RunningGroup| !group.is_idle && !matches!(group.order.follow, Some(Follow::Unit(_)));
        self.script.groups.iter().filter(has_goal).map(|group| &group.order)
    }

    /// Each group's units.
    pub fn groups(&self) -> impl Iterator<Item = &[UnitId]> {
        self.script.groups.iter().map(|group| &group.units[..])
    }

    /// What was not as the scenario asked, since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
    }

    /// The counts after the last [`advance`](Self::advance) or [`step`](Self::step).
    pub fn progress(&self) -> Progress {
        self.progress
    }

    /// Whether time is up, or no unit is on its way and no event could set one going.
    pub fn is_over(&self) -> bool {
        self.progress.step >= self.step_limit
            || (self.is_at_rest() && self.progress.step.is_multiple_of(END_CHECK_STEPS))
    }

    fn is_at_rest(&self) -> bool {
        let could_start = |(_, action): &(u32, Action)| match action {
            Action::Edit(_) | Action::EditOn { .. } | Action::Link { .. } => self.progress.waiting > 0,
            Action::Order { .. } | Action::GoalOf { .. } => self.progress.on_map > 0,
        };
        self.progress.moving == 0 && !self.script.events.iter().any(could_start)
    }

    /// Takes `steps` steps, or fewer if the run is over sooner.
    ///
    /// # Errors
    /// The GPU was lost. An edit that cannot be made is left out, with a warning.
    pub fn advance(&mut self, steps: u32) -> Result<()> {
        let target = self.progress.step.saturating_add(steps).min(self.step_limit);
        while self.progress.step < target && !self.is_over() {
            let step = self.progress.step;
            self.step((END_CHECK_STEPS - step % END_CHECK_STEPS).min(target - step))?;
        }
        Ok(())
    }

    /// Takes `steps` steps with their events, whether or not the run is over.
    ///
    /// # Errors
    /// As for [`advance`](Self::advance).
    pub fn step(&mut self, steps: u32) -> Result<()> {
        let clock = Instant::now();
        let target = self.simulation.steps_taken().saturating_add(steps);
        loop {
            let pause = self.script.events.front().map_or(target, |&(due, _)| due.min(target));
            self.simulation.step(pause.saturating_sub(self.simulation.steps_taken()))?;
            self.play_due_events()?;
            if self.progress.step == target {
                break;
            }
        }
        self.script.simulate_time = self.script.simulate_time.saturating_add(clock.elapsed());
        self.script.replan_time =
            self.script.replan_time.saturating_add(std::mem::take(&mut self.simulation.replan_time));
        Ok(())
    }

    fn play_due_events(&mut self) -> Result<()> {
        let now = self.simulation.steps_taken();
        while let Some(&(_, action)) = self.script.events.front().filter(|&&(step, _)| step <= now) {
            self.script.events.pop_front();
            match action {
                Action::Edit(_) | Action::EditOn { .. } => {
                    let (floor, edit) = action.edit().expect("it is one");
                    match self.simulation.edit_on(floor, &[edit]) {
                        // The results so far are worth more than this one event.
                        Err(Error::Invalid(cause)) => {
                            self.warnings.push(format!("the event at {} s is left out: {cause}", seconds(now)))
                        }
                        other => other?,
                    }
                }
                Action::Link { link, is_open } => self.simulation.set_link_open(link, is_open)?,
                Action::Order { .. } | Action::GoalOf { .. } => {
                    let (number, with_goal) = action.new_goal().expect("it has one");
                    let group = &mut self.script.groups[number];
                    (group.order, group.is_idle) = (group.order.with_goal_of(with_goal), false);
                    match self.give_order(number, &[]) {
                        Err(Error::StaleUnit(id)) => self
                            .warnings
                            .push(format!("the event at {} s is left out: unit {id} is gone", seconds(now))),
                        other => _ = other?,
                    }
                }
            }
        }
        for (order, plan) in self.simulation.take_new_plans()? {
            let (goal, time) = (order.place(), seconds(now));
            let moved = moved_goal(&order, &plan);
            self.warnings.extend(
                moved.map(|moved| format!("at {time} s, a wall keeps units from the goal {goal}; they go to {moved}")),
            );
        }
        self.progress = self.simulation.progress()?;
        Ok(())
    }

    fn give_order(&mut self, group: usize, via: &[Place]) -> Result<PlanSummary> {
        let _span = tracing::info_span!("group", number = group).entered();
        let RunningGroup { units, order, .. } = &mut self.script.groups[group];
        units.retain(|&unit| self.simulation.contains(unit));
        let plan = self.simulation.order_via(units, via, order)?;
        if let Some(goal) = moved_goal(order, &plan) {
            self.warnings.push(format!("group {group}: a wall keeps its units from the goal; they go to {goal}"));
        }
        Ok(plan)
    }

    fn warn_of_placement(&mut self, scenario: &Scenario) -> Result<()> {
        let mut units = self.simulation.units()?.into_iter();
        self.warnings.extend((units.len() == 0).then(|| "the scenario has no units".to_owned()));
        let mut displaced = Vec::new();
        for (number, group) in scenario.groups.iter().enumerate() {
            let moved = group
                .positions
                .iter()
                .zip(units.by_ref())
                .filter(|(at, unit)| at.distance(unit.position) > 0.01)
                .count();
            displaced.extend((moved > 0).then_some((number, moved)));
        }
        let moved: usize = displaced.iter().map(|&(_, moved)| moved).sum();
        let whose = match displaced[..] {
            [] => return Ok(()),
            [(number, _)] => format!("group {number}"),
            [(number, _), ..] => format!("group {number} and {} more", displaced.len() - 1),
        };
        self.warnings.push(format!(
            "{whose}: {moved} units were in a wall or on top of each other, and start at the nearest free places"
        ));
        Ok(())
    }

    /// Plays to the end, and sums the run up.
    ///
    /// # Errors
    /// As for [`advance`](Self::advance).
    pub fn finish(&mut self) -> Result<Summary> {
        self.advance(u32::MAX)?;
        let mut units = self.simulation.units()?;
        let idle: BTreeSet<_> =
            self.script.groups.iter().filter(|group| group.is_idle).flat_map(|group| &group.units).collect();
        units.retain(|unit| unit.activity != Activity::Idle || !idle.contains(&unit.id));
        let mut arrivals: Vec<_> = units.iter().filter_map(|unit| unit.arrival_step).collect();
        arrivals.sort_unstable();
        let time_for =
            |count: usize| if count == 0 { Some(0.0) } else { arrivals.get(count - 1).copied().map(seconds) };
        let milliseconds = |time: Duration| time.as_micros() as f64 / 1000.0;
        let plans = &self.script.first_plans;
        let predictions = plans.iter().filter(|plan| plan.streams > 0).map(|plan| plan.predicted_duration);
        let predicted = predictions.reduce(|one, other| Some(one?.max(other?))).flatten();
        let mut methods = Vec::new();
        for name in self.script.groups.iter().filter(|group| !group.is_idle).map(|group| group.order.method.name()) {
            methods.extend((!methods.contains(&name)).then_some(name));
        }

        Ok(Summary {
            version: 1,
            method: if methods.is_empty() { Method::default().to_string() } else { methods.join("+") },
            backend: self.simulation.backend().to_string(),
            adapter: self.simulation.adapter().map(|adapter| adapter.name.clone()),
            units: units.len(),
            arrived: arrivals.len(),
            unreachable: units.iter().filter(|unit| unit.activity == Activity::Waiting).count(),
            steps: if self.is_at_rest() { self.progress.last_arrival_step } else { self.progress.step },
            finish_time: time_for(units.len()),
            finish_time_90: time_for((units.len() * 9).div_ceil(10)),
            predicted_finish_time: predicted.map(|seconds| (seconds * 100.0).round() / 100.0),
            streams: plans.iter().map(|plan| plan.streams).sum(),
            soft_repaths: self.progress.soft_repaths,
            hard_repaths: self.progress.hard_repaths,
            prepare_ms: milliseconds(self.script.prepare_time),
            plan_ms: milliseconds(self.script.plan_time),
            simulate_ms: milliseconds(self.script.simulate_time),
            replan_ms: milliseconds(self.script.replan_time),
            state_hash: format!("{:016x}", self.simulation.state_hash()?),
        })
    }
}

/// Where the units go instead, if an order is for its very goal and its plan leads elsewhere.
fn moved_goal(order: &Order, plan: &PlanSummary) -> Option<String> {
    let is_exact = order.follow.is_none() && order.if_unreachable == IfUnreachable::Wait;
    let moved = plan.moved_place().filter(|_| is_exact)?;
    // A place does not name floor 0 by itself.
    Some(if moved.floor == 0 && order.place().floor != 0 { format!("{moved} on floor 0") } else { moved.to_string() })
}
