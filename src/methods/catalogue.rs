//! The list of methods, and which code does each one's work.

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::atlas::{Atlas, Layer};
use super::fields::Fields;
use super::review::{Outcome, Review};
use super::routing::{Nodes, Routing};
use super::{
    Course, Plan, Request, Tuning, astar, congestion_field, flock, flow_field, flow_graph, lra_star, max_flow, rfg,
    rwt, sector_field,
};
use crate::backend::constants::{BY_AIM, BY_FIELDS, BY_WAYPOINTS};
use crate::error::{Error, Result};
use crate::grid::Area;
use crate::suggest;

/// How a group finds its way. `docs/methods.md` says when to choose which.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// The Regional Flow Graph (Koblížek): splits the group over the routes that get it there soonest.
    #[default]
    Rfg,
    /// One field over the whole map: every unit takes its own shortest path.
    FlowField,
    /// The same, solved again at intervals with a cost for crowding.
    CongestionField,
    /// A field over only the sectors that a hierarchical search finds on the way.
    SectorField,
    /// Grid paths, shared among the units that can see one.
    Astar,
    /// The same, but a unit that others block searches for a way round them.
    LraStar,
    /// The Flow Graph (Pacovský): fixed routes from a flow over the gates.
    FlowGraph,
    /// The same over the gates and the centres of the regions.
    FlowGraphCentered,
    /// Reduced Wait Time (Saeidianmanesh): a longer route when that beats waiting on a shorter one.
    Rwt,
    /// The routes of a maximum flow, with units in proportion to their widths.
    MaxFlow,
    /// Cohesive flocking (Schneider): one unit has a path, and the rest follow it.
    Flock,
}

impl Method {
    /// Every method.
    pub const ALL: &[Self] = &[
        Self::Rfg,
        Self::FlowField,
        Self::CongestionField,
        Self::SectorField,
        Self::Astar,
        Self::LraStar,
        Self::FlowGraph,
        Self::FlowGraphCentered,
        Self::Rwt,
        Self::MaxFlow,
        Self::Flock,
    ];

    /// Its name in scenario files and on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Rfg => "rfg",
            Self::FlowField => "flow-field",
            Self::CongestionField => "congestion-field",
            Self::SectorField => "sector-field",
            Self::Astar => "astar",
            Self::LraStar => "lra-star",
            Self::FlowGraph => "flow-graph",
            Self::FlowGraphCentered => "flow-graph-centered",
            Self::Rwt => "rwt",
            Self::MaxFlow => "max-flow",
            Self::Flock => "flock",
        }
    }

    /// How the back end moves its units.
    pub(crate) fn guidance(self) -> u32 {
        match self {
            Self::Rfg | Self::FlowField | Self::CongestionField | Self::SectorField => BY_FIELDS,
            Self::Astar | Self::LraStar | Self::FlowGraph | Self::FlowGraphCentered | Self::Rwt | Self::MaxFlow => {
                BY_WAYPOINTS
            }
            Self::Flock => BY_AIM,
        }
    }

    /// Does the work that needs only the map, for units `span` tiles wide.
    pub(crate) fn prepare(self, atlas: &mut Atlas, span: i32, tuning: Tuning) -> Result<()> {
        match self {
            Self::Rfg | Self::FlowGraph | Self::FlowGraphCentered | Self::Rwt | Self::MaxFlow => {
                atlas.regions(span).map(drop)
            }
            Self::SectorField => atlas.prepare_sectors(span, tuning),
            Self::FlowField | Self::CongestionField | Self::Astar | Self::LraStar | Self::Flock => {
                atlas.layer(span).map(drop)
            }
        }
    }

    pub(crate) fn plan(self, layer: &Layer, book: &mut Fields, request: &Request) -> Result<Plan> {
        let routed =
            |book, nodes, allocate| Ok(Routing::new(layer, book, request, nodes, allocate)?.plan(request, |_, _| ()));
        match self {
            Self::Rfg => rfg::plan(layer, book, request),
            Self::FlowField | Self::CongestionField => flow_field::plan(layer, book, request),
            Self::SectorField => sector_field::plan(layer, book, request),
            Self::Astar | Self::LraStar => Ok(astar::plan(request)),
            Self::FlowGraph => routed(book, Nodes::Gates, flow_graph::allocate),
            Self::FlowGraphCentered => routed(book, Nodes::GatesAndCentres, flow_graph::allocate),
            Self::Rwt => rwt::plan(layer, book, request),
            Self::MaxFlow => routed(book, Nodes::Mouths, max_flow::allocate),
            Self::Flock => Ok(flock::plan(request)),
        }
    }

    /// Whether each order has a field over the whole map.
    pub(crate) fn has_whole_field(self, tuning: Tuning) -> bool {
        matches!(self, Self::FlowField | Self::CongestionField)
            || (self == Self::SectorField && tuning.sector_levels == 0)
    }

    /// Whether it plans with what other orders leave of each gate.
    pub(crate) fn heeds_others(self, tuning: Tuning) -> bool {
        self == Self::Rfg && tuning.replan
    }

    /// The step of its next review after `step`. Orders share those steps, and so the wait for the GPU.
    pub(crate) fn review_after(self, step: u32, tuning: Tuning) -> Option<u32> {
        let period = match self {
            Self::FlowField => return None,
            Self::Rfg if !tuning.replan => return None,
            Self::Rfg => rfg::REVIEW_STEPS,
            Self::CongestionField => congestion_field::REVIEW_STEPS,
            Self::SectorField | Self::Flock => 10,
            Self::Astar | Self::LraStar | Self::FlowGraph | Self::FlowGraphCentered | Self::Rwt | Self::MaxFlow => 20,
        };
        (step / period + 1).checked_mul(period)
    }

    /// Looks at units on their way, of which there is at least one.
    pub(crate) fn review(self, review: &mut Review) -> Result<Outcome> {
        match self {
            Self::FlowField => Ok(Outcome::default()),
            Self::Rfg => rfg::review(review),
            Self::CongestionField => congestion_field::review(review),
            Self::SectorField => sector_field::review(review),
            Self::Astar | Self::FlowGraph | Self::FlowGraphCentered | Self::MaxFlow => Ok(astar::review(review)),
            Self::LraStar => Ok(lra_star::review(review)),
            Self::Rwt => Ok(rwt::review(review)),
            Self::Flock => Ok(flock::review(review)),
        }
    }

    /// Tries to keep a course through an edit that opened no better way. Otherwise it needs a new plan.
    pub(crate) fn keep(
        self,
        layer: &Layer,
        book: &mut Fields,
        course: &mut Course,
        tuning: Tuning,
        (changed, touched): (&[Area], &BTreeSet<u32>),
    ) -> Result<bool> {
        match self {
            Self::Rfg => rfg::keep(layer, book, course, touched),
            Self::SectorField => Ok(sector_field::keep(layer, course, tuning, changed)),
            _ => Ok(false),
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.iter().copied().find(|method| method.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            let known: Vec<_> = Self::ALL.iter().map(|method| method.name()).collect();
            Error::Invalid(suggest::unknown("method", name, &known))
        })
    }
}
