//! The stable part of a snapshot: what users gave, and what they can see.
//!
//! The names of these fields and variants are the file format. Never rename or remove one. A new field needs
//! a default, so that older snapshots still open: `#[serde(default)]`, or `= VALUE` for a field of a unit.
//!
//! Lengths that are integers count 4096ths of a tile, and those that are floats count tiles.

use std::time::Duration;

use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(crate) struct World {
    pub map: Map,
    /// What the user's seed was hashed to.
    pub seed: u32,
    pub step: u32,
    pub counts: Counts,
    pub units: UnitColumns,
    pub orders: Vec<ActiveOrder>,
    /// Earliest first.
    pub scheduled: Vec<ScheduledOrder>,
    /// `None` for a simulation that no scenario plays on.
    pub run: Option<Run>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Map {
    pub width: u32,
    pub height: u32,
    /// Row by row. A wall is 0.
    #[serde(with = "serde_bytes")]
    pub costs: Vec<u8>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Counts {
    pub arrived: u64,
    pub last_arrival_step: u32,
    pub soft_repaths: u32,
    pub hard_repaths: u32,
    pub plans_made: u64,
    pub edits_made: u64,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Status {
    /// No unit has this index now. Only its generation counts.
    Vacant,
    Idle,
    Waiting,
    Moving,
    Staying,
    Left,
}

/// Declares `Unit`, and `UnitColumns` with a list for each of its fields. Stored that way, a million units name each
/// field once. A field with a default value may be missing from a snapshot.
macro_rules! unit_columns {
    ($($(#[$doc:meta])* $field:ident: $kind:ty $(= $default:expr)?,)*) => {
        pub(crate) struct Unit {
            $($(#[$doc])* pub $field: $kind,)*
        }

        /// All units by index, vacant indices too.
        #[derive(Default, Serialize, Deserialize)]
        #[serde(default)]
        pub(crate) struct UnitColumns {
            $($field: Vec<$kind>,)*
        }

        impl FromIterator<Unit> for UnitColumns {
            fn from_iter<I: IntoIterator<Item = Unit>>(units: I) -> Self {
                let mut columns = Self::default();
                for unit in units {
                    $(columns.$field.push(unit.$field);)*
                }
                columns
            }
        }

        impl UnitColumns {
            /// `None` if the columns differ in length.
            pub(crate) fn into_rows(mut self) -> Option<impl ExactSizeIterator<Item = Unit>> {
                let count = self.status.len();
                $($(if self.$field.is_empty() {
                    self.$field = vec![$default; count];
                })?)*
                let is_even = [$(self.$field.len()),*].iter().all(|&length| length == count);
                is_even.then(|| (0..count).map(move |index| Unit { $($field: self.$field[index],)* }))
            }
        }
    };
}

unit_columns! {
    /// With its index, this is its handle.
    generation: u32,
    status: Status,
    /// The number of its order, while it is waiting, moving or staying.
    order: u16,
    position: [i32; 2],
    radius: i16,
    /// Its longest move in one step.
    max_step: i16,
    /// Its last move.
    velocity: [i16; 2] = [0, 0],
    /// Where it is heading, with a length of up to 1024.
    heading: [i16; 2] = [0, 0],
    /// The step at which it arrived, if it is staying or has left.
    arrival_step: u32,
    /// The step of an arrival that the user has yet to take, or 0.
    unreported_arrival: u32,
    /// Whether it is staying, and is to report its arrival again after the next step.
    arrives_again: bool = false,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Order {
    pub goal: [f32; 2],
    pub radius: f32,
    /// As in scenario files.
    pub method: String,
    pub on_arrival: OnArrival,
    pub min_stream_size: u32,
    pub max_streams: Option<u32>,
    pub tuning: Tuning,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum OnArrival {
    Leave,
    Stay,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Tuning {
    pub sector_size: u32,
    pub sector_levels: u32,
    pub ratios: Ratios,
    pub catch_up: bool,
    pub replan: bool,
    pub replan_limit: u32,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Ratios {
    Static,
    Dynamic,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ActiveOrder {
    pub number: u16,
    pub order: Order,
    /// A plan that the user has yet to be told of.
    pub unreported_plan: Option<PlanSummary>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ScheduledOrder {
    pub step: u32,
    pub order: Order,
    /// The indices of the units for which it has not been cancelled, in rising order.
    pub units: Vec<u32>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct PlanSummary {
    pub streams: u64,
    pub predicted_duration: Option<f64>,
    pub unreachable: u64,
    pub moved_goal: Option<[f32; 2]>,
}

/// What a scenario's run keeps beside its simulation.
#[derive(Serialize, Deserialize)]
pub(crate) struct Run {
    pub groups: Vec<Group>,
    /// Those to come, earliest first.
    pub events: Vec<Event>,
    /// Each group's.
    pub first_plans: Vec<PlanSummary>,
    pub prepare_time: Duration,
    pub plan_time: Duration,
    pub simulate_time: Duration,
    pub replan_time: Duration,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Group {
    /// The index and the generation of each.
    pub units: Vec<[u32; 2]>,
    /// Its latest.
    pub order: Order,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Event {
    pub step: u32,
    pub action: Action,
}

/// A `rect` is x0, y0, x1, y1 in whole tiles, with x1 and y1 excluded.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Action {
    Block { rect: [i32; 4] },
    Unblock { rect: [i32; 4] },
    Cost { rect: [i32; 4], cost: u8 },
    Order { group: u64, goal: [f32; 2], radius: f32 },
}
