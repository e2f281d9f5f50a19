//! What the scene shows.

use std::collections::BTreeSet;
use std::ops::Range;

use clap::ValueEnum;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum Colouring {
    /// The route that the plan sends a unit down
    #[default]
    Stream,
    /// The group that it was spawned or ordered with
    Group,
    /// How much of its top speed it makes
    Speed,
    /// How long it has been jammed
    Stuck,
    /// Its team
    Team,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum)]
pub(crate) enum Overlay {
    /// The regions that the map is split into
    Regions,
    /// The gates between them, with their widths and the units a second that they pass
    Gates,
    /// The walks from gate to gate that the planner chooses among
    Network,
    /// The plans' routes, with their counts of units
    Routes,
    /// The sections of the gates at which a plan forks, with the units that each has yet to take
    Dividers,
    /// One stream's distance to its goal, and the way down it
    Field,
    /// The terrain cost of each tile
    Cost,
    /// Units to a tile
    Density,
    /// Where units have walked
    Trail,
}

/// Which of a map's floors to show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FloorChoice {
    /// Side by side.
    All,
    /// With those below it dimmed.
    One(u32),
}

impl FloorChoice {
    /// The chosen floors of a map that has `count`. If it lacks the one chosen, that is its highest.
    pub(crate) fn floors(self, count: u32) -> Range<u32> {
        match self {
            Self::All => 0..count,
            Self::One(floor) => floor.min(count - 1)..floor.min(count - 1) + 1,
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DisplayOptions {
    pub colouring: Colouring,
    pub overlays: BTreeSet<Overlay>,
    /// The stream whose field is shown, as an index into the streams of all plans.
    pub stream: usize,
    pub floors: FloorChoice,
}

impl DisplayOptions {
    pub(crate) fn shows(&self, overlay: Overlay) -> bool {
        self.overlays.contains(&overlay)
    }

    pub(crate) fn toggle(&mut self, overlay: Overlay) {
        if !self.overlays.remove(&overlay) {
            self.overlays.insert(overlay);
        }
    }
}
