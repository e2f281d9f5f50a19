//! Runs the simulations that the window shows. They have their own thread, so that a slow plan or edit does not
//! freeze the window.
//!
//! The window sends commands through a `Worker`. On the other thread, a `Player` applies them to a `Session`.

pub(super) mod brush;
mod building;
pub(super) mod clock;
mod edited_scenario;
mod history;
pub(super) mod messages;
mod orders;
mod player;
mod save;
pub(super) mod session;
mod undo;
pub(super) mod worker;
