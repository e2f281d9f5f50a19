//! Times the step over crowd sizes.

use std::time::Duration;

use clap::ValueEnum;
use serde::Serialize;
use throng::{Group, Result, Scenario, Simulation, Tuning};

use super::contestant::{Contestant, advance};
use super::march::open_march;
use super::results::{CrowdResult, Results, Stages, Times};
use super::rooms::crowded_rooms;
use crate::measures::sheet::rounded;

/// Steps before timing, in which the units get up to speed.
const WARM_UP: u32 = 20;
/// From one of `rfg`'s reviews to the next. A shorter round would let the median leave them out.
pub(super) const REVIEW_STEPS: u32 = 40;

/// Whether `rfg` adapts on the way for an order of this size.
pub(crate) fn replans(units: u32) -> bool {
    units <= Tuning::default().replan_limit
}

#[derive(Clone, Copy, PartialEq, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Crowd {
    /// A square block on open ground, heading for a far goal
    March,
    /// Full rooms, with a queue at every door
    Rooms,
}

impl Crowd {
    pub(super) fn title(self) -> &'static str {
        match self {
            Self::March => "Open march",
            Self::Rooms => "Crowded rooms",
        }
    }

    pub(crate) fn case(self, units: u32) -> String {
        format!("{} of {units} units", self.title())
    }
}

/// One contestant's world, and what its steps have taken.
struct Trial<'a> {
    contestant: &'a Contestant,
    world: Simulation,
    times: Vec<f64>,
    dispatches: u64,
    read_backs: u64,
}

impl<'a> Trial<'a> {
    fn start(contestant: &'a Contestant, scenario: &Scenario) -> Result<Self> {
        let (mut world, Group { positions, body, order, .. }) = (contestant.world(&scenario.map)?, &scenario.groups[0]);
        contestant.run(|| {
            let army = world.spawn(positions, *body)?;
            world.order(&army, order)?;
            advance(&mut world, WARM_UP)
        })?;
        Ok(Self { contestant, world, times: Vec::new(), dispatches: 0, read_backs: 0 })
    }

    fn play_round(&mut self, steps: u32) -> Result<()> {
        let Self { contestant, world, times, dispatches, read_backs } = self;
        let time = contestant.time(|| {
            let before = world.work();
            world.step(steps)?;
            *dispatches += world.work().step_dispatches - before.step_dispatches;
            *read_backs += world.work().read_backs - before.read_backs;
            // This wait is the stopwatch's, and so is not counted as the steps' own.
            world.progress()
        })?;
        times.push(time / f64::from(steps));
        Ok(())
    }

    /// Stages are timed in a round of their own, as that makes a GPU wait after every step.
    fn finish(self, crowd: Crowd, units: u32, steps: u32) -> Result<CrowdResult> {
        let Self { contestant, mut world, times, dispatches, read_backs } = self;
        world.start_timing();
        contestant.run(|| world.step(steps))?;
        let (stages, all_steps) = (world.stop_timing(), f64::from(steps) * times.len() as f64);
        let [hash, advance, guide, divide] = [stages.hash, stages.advance, stages.guide, stages.divide]
            .map(|total: Duration| rounded(total.as_secs_f64() * 1e3 / f64::from(steps)));
        let step_ms = Times::of(times);
        Ok(CrowdResult {
            crowd,
            units,
            contestant: contestant.name(),
            replans: replans(units),
            step_ms,
            unit_steps_per_second: (f64::from(units) / step_ms.median * 1e3).round(),
            stage_ms: Stages { hash, advance, guide, divide },
            dispatches_per_step: rounded(dispatches as f64 / all_steps),
            read_backs_per_step: rounded(read_backs as f64 / all_steps),
            bytes_per_unit: rounded(world.footprint()?.unit_bytes as f64 / f64::from(units)),
            state_hash: format!("{:016x}", contestant.run(|| world.state_hash())?),
        })
    }
}

pub(crate) fn measure(crowd: Crowd, units: u32, contestants: &[Contestant], results: &mut Results) -> Result<()> {
    let scenario = match crowd {
        Crowd::March => open_march(units)?,
        Crowd::Rooms => crowded_rooms(units, 0)?,
    };
    let mut trials = Vec::new();
    for contestant in contestants {
        let trial = Trial::start(contestant, &scenario);
        trials.extend(contestant.unless_refused(trial, &crowd.case(units), &mut results.left_out)?);
    }
    // Otherwise just enough that the wait at a round's end hardly counts.
    let steps = if replans(units) { REVIEW_STEPS } else { (4_000_000 / units).clamp(2, 20) };
    // They take turns, so that a noisy moment hits them all.
    for _ in 0..results.rounds {
        trials.iter_mut().try_for_each(|trial| trial.play_round(steps))?;
    }
    for trial in trials {
        results.crowds.push(trial.finish(crowd, units, steps)?);
    }
    Ok(())
}
