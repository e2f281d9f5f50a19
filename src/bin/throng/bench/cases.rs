//! The kinds of crowd and of map that the benchmark times.

use clap::ValueEnum;
use serde::Serialize;
use throng::glam::{Vec2, uvec2};
use throng::{Group, Landscape, Map, Order, Recipe, Result, Scenario, Simulation, UnitId};

use super::armies::{battle, camp, mixed_march};
use super::march::open_march;
use super::rooms::{crowded_rooms, hash_at, rooms};
use super::tower::tower;

/// The number of units in every map case.
pub(super) const UNITS: u32 = 2000;
/// The side of the smallest map that has room for those units.
pub(crate) const MIN_SIDE: u32 = 128;

#[derive(Clone, Copy, PartialEq, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum CrowdKind {
    /// A square block on open ground, heading for a far goal
    March,
    /// Full rooms, with a queue at every door
    Rooms,
    /// Up to 200 orders at once, in opposed pairs at walls with two doors
    Battle,
    /// Units at rest, with one in fifty running between them
    Camp,
    /// The built-in scenario of that name: two hosts, and many passes
    Highlands,
    /// Three floors that empty by stairs and lifts, over slow ground
    Tower,
    /// The open march, with a unit of radius 2 among each 900
    Mixed,
    /// The open march's block, with no order
    Rest,
}

impl CrowdKind {
    pub(super) fn title(self) -> &'static str {
        match self {
            Self::March => "Open march",
            Self::Rooms => "Crowded rooms",
            Self::Battle => "Battle",
            Self::Camp => "Camp",
            Self::Highlands => "Highlands",
            Self::Tower => "Tower",
            Self::Mixed => "Mixed march",
            Self::Rest => "Resting block",
        }
    }

    pub(crate) fn case_name(self, units: u32) -> String {
        format!("{} of {units} units", self.title())
    }

    /// `seed` chooses the doors of the rooms.
    pub(crate) fn scenario(self, units: u32, seed: u64) -> Result<Scenario> {
        match self {
            Self::March | Self::Rest => open_march(units),
            Self::Mixed => mixed_march(units),
            Self::Rooms => crowded_rooms(units, seed),
            Self::Battle => battle(units),
            Self::Camp => camp(units),
            Self::Highlands => Scenario::highlands(units as usize),
            Self::Tower => tower(units),
        }
    }

    /// Spawns the groups of this kind's `scenario`, and returns those that are to get their orders.
    pub(crate) fn spawn(self, world: &mut Simulation, scenario: &Scenario) -> Result<Vec<(Vec<UnitId>, Order)>> {
        let spawn = |group: &Group| Ok((world.spawn_on(group.floor, &group.positions, |_| group.body)?, group.order));
        let spawned = scenario.groups.iter().map(spawn);
        Ok(spawned.collect::<Result<Vec<_>>>()?.split_off(usize::from(matches!(self, Self::Camp | Self::Rest))))
    }
}

#[derive(Clone, Copy, PartialEq, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum MapKind {
    /// Chambers and winding ways, like a strategy game's map
    Caverns,
    /// Narrow passages
    Maze,
    /// Rooms of 16×16 tiles
    Rooms,
    /// Open ground with a wall on every tenth tile
    Scatter,
}

impl MapKind {
    pub(super) fn title(self) -> &'static str {
        match self {
            Self::Caverns => "Caverns",
            Self::Maze => "Maze",
            Self::Rooms => "Rooms",
            Self::Scatter => "Scatter",
        }
    }

    pub(crate) fn case_name(self, side: u32) -> String {
        format!("{} of {side}×{side} tiles", self.title())
    }

    /// A map of this kind, with one group that crosses most of it.
    pub(super) fn scenario(self, side: u32) -> Result<Scenario> {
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
            Self::Scatter => across(Map::from_fn(side, side, |x, y| !hash_at(uvec2(x, y), 0).is_multiple_of(10))?),
        };
        Scenario::with_one_group(map, UNITS as usize, start, Order::to(goal, 8.0))
    }
}
