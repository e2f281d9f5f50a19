//! Times a whole-map field, preparing, planning and the step over map sizes.

use clap::ValueEnum;
use serde::Serialize;
use throng::glam::{Vec2, uvec2};
use throng::{Group, Landscape, Map, Method, Order, Recipe, Result, Scenario};

use super::contestant::{Contestant, advance};
use super::results::{MapResult, Results, Times};
use super::rooms::{roll, rooms};
use crate::measures::sheet::rounded;

const UNITS: u32 = 2000;
/// The least side that has room for them.
pub(crate) const MIN_SIDE: u32 = 128;
/// Steps before timing, and steps timed.
const STEPS: u32 = 3 * super::crowds::REVIEW_STEPS;

#[derive(Clone, Copy, PartialEq, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Terrain {
    /// Chambers and winding ways, like a strategy game's map
    Caverns,
    /// Narrow passages
    Maze,
    /// Rooms of 16×16 tiles
    Rooms,
    /// Open ground with a wall on every tenth tile
    Scatter,
}

impl Terrain {
    pub(super) fn title(self) -> &'static str {
        match self {
            Self::Caverns => "Caverns",
            Self::Maze => "Maze",
            Self::Rooms => "Rooms",
            Self::Scatter => "Scatter",
        }
    }

    pub(crate) fn case(self, side: u32) -> String {
        format!("{} of {side}×{side} tiles", self.title())
    }

    /// A group that crosses most of the map.
    fn scenario(self, side: u32) -> Result<Scenario> {
        let generated = |landscape| {
            let mut recipe = Recipe::new(landscape, side, side);
            recipe.units = UNITS;
            recipe.generate().map(|land| (land.map, land.start, land.goal))
        };
        let across = |map| (map, Vec2::splat(side as f32 / 8.0 + 0.5), Vec2::splat(side as f32 * 0.875 + 4.5));
        let (map, start, goal) = match self {
            Self::Caverns => generated(Landscape::Caverns)?,
            Self::Maze => generated(Landscape::Maze)?,
            Self::Rooms => across(rooms(side, 16, 0)?),
            Self::Scatter => across(Map::from_fn(side, side, |x, y| !roll(uvec2(x, y), 0).is_multiple_of(10))?),
        };
        Scenario::with_one_group(map, UNITS as usize, start, Order::to(goal, 8.0))
    }
}

struct Round {
    /// Of the field, preparing, planning and a step.
    times: [f64; 4],
    relaxations: u64,
    field_bytes: usize,
    state_hash: u64,
}

/// On a fresh world, as a map is prepared only once.
fn play_round(contestant: &Contestant, scenario: &Scenario) -> Result<Round> {
    let (mut world, Group { positions, body, order, .. }) = (contestant.world(&scenario.map)?, &scenario.groups[0]);
    let (army, by_field) = (world.spawn(positions, *body)?, order.with_method(Method::FlowField));
    // Once untimed, as a driver compiles a shader when it is first used.
    contestant.run(|| world.order(&army[..1], &by_field).and_then(|_| world.stop(&army)))?;
    let relaxations = world.work().relaxations;
    let field = contestant.time(|| world.order(&army[..1], &by_field))?;
    world.stop(&army)?;
    let prepare = contestant.time(|| world.prepare(order.method, *body))?;
    let plan = contestant.time(|| world.order(&army, order))?;
    contestant.run(|| advance(&mut world, STEPS))?;
    let step = contestant.time(|| advance(&mut world, STEPS))? / f64::from(STEPS);
    let (field_bytes, state_hash) = (world.footprint()?.field_bytes, world.state_hash()?);
    Ok(Round { times: [field, prepare, plan, step], relaxations, field_bytes, state_hash })
}

pub(crate) fn measure(terrain: Terrain, side: u32, contestants: &[Contestant], results: &mut Results) -> Result<()> {
    let scenario = terrain.scenario(side)?;
    let mut trials: Vec<_> = contestants.iter().map(|contestant| (contestant, Ok(Vec::new()))).collect();
    for _ in 0..results.rounds {
        for (contestant, trial) in &mut trials {
            if let Ok(rounds) = trial
                && let Err(fault) = play_round(contestant, &scenario).map(|round| rounds.push(round))
            {
                *trial = Err(fault);
            }
        }
    }
    let open_tiles =
        (0..side * side).filter(|tile| scenario.map.is_open((tile % side) as i32, (tile / side) as i32)).count();
    for (contestant, trial) in trials {
        let Some(rounds) = contestant.unless_refused(trial, &terrain.case(side), &mut results.left_out)? else {
            continue;
        };
        let [field_ms, prepare_ms, plan_ms, step_ms] =
            std::array::from_fn(|work| Times::of(rounds.iter().map(|round| round.times[work])));
        results.maps.push(MapResult {
            terrain,
            side,
            units: UNITS,
            contestant: contestant.name(),
            field_ms,
            relaxations_per_tile: rounded(rounds[0].relaxations as f64 / open_tiles as f64),
            prepare_ms,
            plan_ms,
            step_ms,
            field_bytes: rounds[0].field_bytes,
            state_hash: format!("{:016x}", rounds[0].state_hash),
        });
    }
    Ok(())
}
