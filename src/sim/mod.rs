//! [`Simulation`], the object that users hold.
//!
//! `simulation.rs` declares it and its parts. Each part guards its own consistency:
//!
//! - `engine.rs` has the back end, which alone knows where units are.
//! - `unit_table.rs` has the units' handles and statuses.
//! - `order_table.rs` has the orders in force, `backlog.rs` those whose plans an edit has outdated, and
//!   `schedule.rs` those to come.
//! - `adapting.rs` has the ticks at which orders adapt, and `summaries.rs` what they wait for.
//!
//! The other files add one topic each to its API, through [`Synced`](simulation::Synced). `saving/` converts it to
//! and from a snapshot.

mod active_order;
mod adapting;
mod assignment;
mod backlog;
mod checkpoint;
mod edits;
mod embed;
mod engine;
mod free_places;
mod guidance_pool;
mod kept_plans;
mod map_change;
mod metrics;
mod metrics_baseline;
mod order_table;
mod orders;
mod outdated_plans;
mod placement;
mod plan_info;
mod planning;
mod queries;
mod readback;
mod reports;
mod reviews;
mod saving;
mod schedule;
mod settings;
mod simulation;
mod spawn;
mod stepping;
mod stream_path;
mod summaries;
mod unit_table;

pub use self::checkpoint::Checkpoint;
pub use self::embed::UnitBuffer;
pub use self::plan_info::{DistanceField, DividerInfo, PlanInfo, SectionInfo, StreamInfo};
pub use self::readback::{HashReadback, Readback};
pub use self::reports::{Activity, Arrival, Footprint, PlanSummary, Progress, StageTimes, UnitState};
pub use self::settings::{Backend, Body, OnArrival, Order, Settings};
pub use self::simulation::Simulation;
pub use crate::backend::constants::STEP_SECONDS;
