//! Scenarios: a map, groups of units with their orders, and timed events.
//!
//! This folder reads scenario files ([`read`], with [`schema`] and [`syntax`]), writes them ([`mod@write`]), finds
//! start positions for units ([`placement`]), and plays a scenario on a simulation ([`run`]).

mod built_in;
mod from_units_file;
mod highlands;
mod placement;
mod read;
mod resize;
mod run;
mod scen_groups;
mod schema;
mod script;
mod summary;
mod syntax;
mod units_image;
mod write;

use std::cell::RefCell;
use std::path::{Path, PathBuf};

use glam::Vec2;
use serde::{Deserialize, Serialize};

use self::placement::Placer;
pub use self::run::Run;
pub use self::summary::Summary;
use crate::backend::constants::ORDER_MASK;
use crate::error::{Result, require};
use crate::files;
use crate::map::{Edit, Map};
use crate::sim::{Body, Order};

/// Units that have the same body and share an order.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Group {
    /// Each unit's start position.
    pub positions: Vec<Vec2>,
    /// Their size and speed.
    pub body: Body,
    /// Where they go, and how.
    pub order: Order,
}

impl Group {
    /// A group with one unit at each position.
    pub fn new(positions: Vec<Vec2>, body: Body, order: Order) -> Self {
        Self { positions, body, order }
    }
}

/// What an event does.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Action {
    /// Changes the map.
    Edit(Edit),
    /// Gives a group's units that are still on the map a new goal.
    Order {
        /// The group's index in [`Scenario::groups`].
        group: usize,
        /// Where to go.
        goal: Vec2,
        /// The goal's radius.
        radius: f32,
    },
}

/// Something that happens while a scenario runs.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// The time in simulated seconds. The event happens before the first step that starts at or after this time.
    pub time: f64,
    /// What happens.
    pub action: Action,
}

impl Event {
    /// An event that performs `action` at `time` seconds.
    pub fn new(time: f64, action: Action) -> Self {
        Self { time, action }
    }

    fn check(&self, map: &Map, group_count: usize) -> Result<()> {
        require!(
            self.time >= 0.0 && self.time.is_finite(),
            "an event's time must be 0 or more seconds, not {}",
            self.time
        );
        match self.action {
            Action::Edit(edit) => edit.area_on(map).map(drop),
            Action::Order { group, goal, radius } => {
                require!(
                    group < group_count,
                    "there is no group {group}; they count from 0, and there are {group_count}"
                );
                Order::to(goal, radius).check(map)
            }
        }
    }
}

/// A map, and the groups that start on it. Unit ids count from 0 through the groups in turn.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scenario {
    /// The map.
    pub map: Map,
    /// The groups.
    pub groups: Vec<Group>,
    /// The timed events. Events with the same time happen in the order of this list.
    pub events: Vec<Event>,
}

impl Scenario {
    /// The most groups in a scenario. It equals the most orders that a simulation can have active at once.
    pub const MAX_GROUPS: usize = ORDER_MASK as usize + 1;
    /// The most events in a scenario file.
    pub const MAX_EVENTS: usize = 1_000_000;

    /// Reads a scenario file, and the map and images that it names.
    ///
    /// # Errors
    /// One of the files cannot be read or is malformed, or units or a goal do not fit the map.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        read::parse(path.as_ref(), &files::read)
    }

    /// Like [`load`](Self::load), and also returns the paths of all the files read, so that a program can avoid
    /// overwriting them.
    ///
    /// # Errors
    /// As for [`load`](Self::load).
    pub fn load_with_sources(path: impl AsRef<Path>) -> Result<(Self, Vec<PathBuf>)> {
        let sources = RefCell::new(Vec::new());
        let read =
            |path: &Path, limit| files::read(path, limit).inspect(|_| sources.borrow_mut().push(path.to_owned()));
        let scenario = read::parse(path.as_ref(), &read)?;
        Ok((scenario, sources.into_inner()))
    }

    /// A scenario with no groups and no events.
    pub fn new(map: Map) -> Self {
        Self { map, groups: Vec::new(), events: Vec::new() }
    }

    /// A hash of the whole scenario, for telling whether two results come from the same one.
    pub fn fingerprint(&self) -> u64 {
        // Stored fingerprints were made when the default `replan_limit` was 100,000, so the two values swap places.
        let as_stored = |mut order: Order| {
            order.tuning.replan_limit = match order.tuning.replan_limit {
                u32::MAX => 100_000,
                100_000 => u32::MAX,
                other => other,
            };
            order
        };
        let group = |group: &'_ Group| {
            (group.body.radius(), group.body.speed(), as_stored(group.order), group.positions.clone())
        };
        let groups: Vec<_> = self.groups.iter().map(group).collect();
        let events: Vec<_> = self.events.iter().map(|event| (event.time, event.action)).collect();
        xxhash_rust::xxh3::xxh3_64(&crate::snapshot::encode_compact(&(self.map.costs(), groups, events)))
    }

    /// A scenario with one group of `count` default units, on the open tiles nearest to `around`.
    ///
    /// # Errors
    /// The units do not fit, or the goal is outside the map.
    pub fn with_one_group(map: Map, count: usize, around: Vec2, order: Order) -> Result<Self> {
        order.check(&map)?;
        let body = Body::default();
        let positions = Placer::new(&map).place_around(count, around, body)?;
        Ok(Self { map, groups: vec![Group { positions, body, order }], events: Vec::new() })
    }
}
