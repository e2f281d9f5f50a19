//! The world behind the window. It runs on a thread of its own, so that no plan or edit freezes the window.

pub(super) mod brush;
mod design;
pub(super) mod messages;
pub(super) mod pace;
mod player;
mod save;
mod session;
pub(super) mod worker;
